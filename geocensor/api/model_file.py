"""Model files: a zip archive of one JSON document and NumPy arrays. Nothing in them is code."""

import json
import math
import pkgutil
import zipfile
import zlib
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from geocensor import __version__
from geocensor.base.errors import InputError
from geocensor.base.files import PathLike, atomic_output
from geocensor.base.limits import MAX_UNPACKED_BYTES, require_at_most
from geocensor.base.stored import Packer, is_known, unpack

if TYPE_CHECKING:
    from geocensor.api.fit import Fit

FORMAT = 1
_DOCUMENT = "geocensor-model.json"
_STORING_FOLDERS = ("marginals", "dependence", "methods", "raster", "api")
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, LookupError, TypeError, ValueError)


def is_model_file(path: PathLike) -> bool:
    if Path(path).suffix.lower() == ".model":
        return True
    try:
        with zipfile.ZipFile(path) as archive:
            return _DOCUMENT in archive.namelist()
    except (OSError, zipfile.BadZipFile):
        return False


def write_model(fit: "Fit", path: PathLike, overwrite: bool) -> None:
    packer = Packer()
    try:
        root = packer.pack(fit)
    except TypeError as error:
        raise InputError(
            f"This model holds an object of your own making, which a model file cannot keep "
            f"({error}). Use geocensor's classes, and one of scipy's own distributions."
        ) from None
    document = {"format": FORMAT, "version": __version__, "root": root, "objects": packer.objects}
    document["arrays"] = len(packer.arrays)
    with atomic_output(path, overwrite) as draft, zipfile.ZipFile(draft, "w") as archive:
        archive.writestr(_entry(_DOCUMENT), json.dumps(document))
        for number, array in enumerate(packer.arrays):
            with archive.open(_entry(f"arrays/{number}.npy"), "w", force_zip64=True) as file:
                np.save(file, array, allow_pickle=False)


def read_model(path: PathLike) -> "Fit":
    from geocensor.api.fit import Fit  # late, so that `inspect` on a table does not wait for it

    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(entry.file_size for entry in archive.infolist())
            require_at_most(size, MAX_UNPACKED_BYTES, "unpacked bytes", f"{path} is no model file.")
            document = json.loads(archive.read(_DOCUMENT))
            _require_readable(document, path)
            arrays = [_array(archive, f"arrays/{n}.npy") for n in range(document["arrays"])]
        fit = unpack(document["root"], document["objects"], arrays)
        if not isinstance(fit, Fit):
            raise TypeError("it holds no fit")
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from None
    except (*_DAMAGE, AttributeError, NotImplementedError, RuntimeError):
        raise InputError(
            f"{path} is damaged, or is no geocensor model file. Copy it again, or make it anew "
            "with `geocensor fit`."
        ) from None
    return fit


def _entry(name: str) -> zipfile.ZipInfo:
    """An entry without a date, so that the same model gives the same bytes."""
    entry = zipfile.ZipInfo(name)
    entry.compress_type = zipfile.ZIP_DEFLATED
    return entry


def _array(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    with archive.open(name) as file:
        np.lib.format.read_magic(file)
        shape, by_column, dtype = np.lib.format.read_array_header_1_0(file)
        # Reading what is there, and not what the header claims, bounds the memory.
        values = np.frombuffer(bytearray(file.read()), dtype)
    if values.size != math.prod(shape):
        raise ValueError(f"{name} is cut short")
    return values.reshape(shape, order="F" if by_column else "C")


def _require_readable(document: dict[str, Any], path: PathLike) -> None:
    if document["format"] > FORMAT or not _register({o["tag"] for o in document["objects"]}):
        raise InputError(
            f"{path} was written by a newer geocensor ({document['version']}) than this one "
            f"({__version__}). Upgrade geocensor, or fit the model again."
        )


def _register(tags: set[str]) -> bool:
    """Import the modules that define these tags. The rest stay out, as some load a compiler."""
    for folder in _STORING_FOLDERS:
        package = import_module(f"geocensor.{folder}")
        for module in pkgutil.iter_modules(package.__path__):
            missing = [tag for tag in tags if not is_known(tag)]
            if not missing:
                return True
            source = Path(package.__path__[0], f"{module.name}.py")
            text = source.read_text(encoding="utf-8") if source.exists() else None
            if text is None or any(f'@stored("{tag}")' in text for tag in missing):
                import_module(f"{package.__name__}.{module.name}")
    return all(map(is_known, tags))
