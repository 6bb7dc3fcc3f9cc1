"""Groundwater quality maps with honest uncertainty, from wells with non-detects."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Names load on first use, so that `geocensor --help` does not wait for GDAL and numba.
_HOMES = {
    "InputError": "base.errors",
    "Notice": "base.notices",
    "read_wells": "wells.read",
    "CopulaModel": "api.model",
    "load_model": "api.model",
    "validate": "api.validation",
    "diagnose": "api.diagnostics",
    "plot": "report.plotting",
    "GaussianCopula": "dependence.copulas",
    "VCopula": "dependence.copulas",
    "ChiSquareCopula": "dependence.copulas",
    "Exponential": "dependence.correlation",
    "Spherical": "dependence.correlation",
    "Gaussian": "dependence.correlation",
    "Matern": "dependence.correlation",
    "write_geotiff": "raster.geotiff",
    "difference": "api.difference",
    "composition": "api.composition",
    "SeriesModel": "api.indicators",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'geocensor' has no attribute {name!r}")
    return getattr(import_module(f"geocensor.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
