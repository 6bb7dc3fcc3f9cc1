"""geocensor in QGIS's Processing Toolbox.

This folder is copied into QGIS, whose Python may be 3.8 and lacks geocensor's dependencies. So it
imports only `qgis`, the standard library and itself. Enums go by their full names, as Qt 6 needs.
"""

from typing import Any


def classFactory(iface: Any) -> Any:
    from .provider import Plugin

    return Plugin()
