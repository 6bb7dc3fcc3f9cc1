"""The plugin's files, pointing at this installation's executable."""

import json
import os
import shutil
import sys
import sysconfig
import zipfile
from pathlib import Path

from geocensor import __version__
from geocensor.base.errors import InputError
from geocensor.base.files import atomic_output
from geocensor.methods.settings import METHODS

NAME = "geocensor_qgis"

_METADATA = f"""\
[general]
name=geocensor
version={__version__}
description=Groundwater quality maps with honest uncertainty, from wells with non-detects
about=Adds map, validate and zones to the Processing Toolbox. They run the geocensor command.
author=The geocensor project
category=Analysis
tags=groundwater,interpolation,kriging,copula,detection limit
qgisMinimumVersion=3.22
qgisMaximumVersion=4.99
hasProcessingProvider=yes
"""


def own_executable() -> Path:
    """The `geocensor` of this Python, which need not be the first on the PATH."""
    user = sysconfig.get_path("scripts", sysconfig.get_preferred_scheme("user"))
    folders = [sysconfig.get_path("scripts"), user]
    if Path(sys.argv[0]).stem == "geocensor":
        folders.insert(0, str(Path(sys.argv[0]).parent))
    found = shutil.which("geocensor", path=os.pathsep.join(folders))
    if found is None:
        raise InputError(
            f"{sys.executable} has no geocensor executable for the plugin to run. Install it with "
            "`pip install .` in a clone of the project, and run this again."
        )
    return Path(found).absolute()


def plugin_files(executable: Path) -> dict[str, bytes]:
    sources = sorted(Path(__file__).with_name(NAME).glob("*.py"))
    facts = {"executable": str(executable), "methods": list(METHODS)}
    return {path.name: path.read_bytes() for path in sources} | {
        "metadata.txt": _METADATA.encode(),
        "installed.json": json.dumps(facts, indent=2).encode(),
    }


def write_zip(files: dict[str, bytes], path: Path, overwrite: bool) -> None:
    if path.suffix.lower() != ".zip":
        raise InputError(f"QGIS installs a plugin from a zip file, so {path} must end in .zip.")
    with (
        atomic_output(path, overwrite) as draft,
        zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as archive,
    ):
        for name, content in files.items():
            archive.writestr(f"{NAME}/{name}", content)
