"""One band of cells, in a file or in memory, read a window at a time."""

import hashlib
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from affine import Affine

from geocensor.base.arrays import Bools, Ints
from geocensor.base.errors import InputError
from geocensor.base.limits import MAX_CELLS, require_at_most
from geocensor.base.stored import stored
from geocensor.raster.grid import Grid, Window
from geocensor.raster.projection import as_crs, crs_from_text

BLOCK = 512
"""Scattered cells are read in squares of this side, which bounds the memory."""
GDAL_CACHE_BYTES = 128 * 2**20
HASH_PIECE, HASH_PIECES = 2**20, 128
SIDE_FILES = (".aux.xml", ".ovr", ".qml", ".aux", ".rrd")

# A GDAL handle serves one thread at a time. Sharing one lets all threads share its cache.
_READING = threading.RLock()


@dataclass(frozen=True, eq=False)
class Raster:
    """What files and arrays have in common."""

    transform: tuple[float, ...]
    shape: tuple[int, int]
    wkt: str
    nodata: str
    """As text, because it can be NaN or infinite. Empty for none."""
    fingerprint: str

    @cached_property
    def grid(self) -> Grid:
        return Grid(Affine(*self.transform), self.shape, crs_from_text(self.wkt))

    def verify(self, what: str) -> None:
        """Refuse to go on if the cells are no longer what they were."""

    def _read(self, window: Window) -> tuple[np.ndarray, Bools | None]:
        raise NotImplementedError

    def read(self, window: Window) -> tuple[np.ndarray, Bools]:
        """Return a window's values and which of them are valid. None are beyond the raster."""
        part = window.overlap(self.grid.whole)
        if 0 in part.shape:
            return np.zeros(window.shape, np.uint8), np.zeros(window.shape, bool)
        values, unmasked = self._read(part)
        valid = np.isfinite(values) if unmasked is None else unmasked & np.isfinite(values)
        if self.nodata:
            valid &= ~_is_nodata(values, float(self.nodata))
        if part == window:
            return values, valid
        padded = np.zeros(window.shape, values.dtype), np.zeros(window.shape, bool)
        padded[0][part.slices(window)], padded[1][part.slices(window)] = values, valid
        return padded

    def sample(self, rows: Ints, columns: Ints) -> tuple[np.ndarray, Bools]:
        """As `read`, for cells anywhere. `rows` and `columns` broadcast against each other."""
        shape = np.broadcast_shapes(rows.shape, columns.shape)
        if 0 not in shape:
            window = Window.around(rows, columns)
            if window.shape == shape and _consecutive(rows, columns, window):
                return self.read(window)
            if window.height * window.width <= (2 * BLOCK) ** 2:
                return self._take(rows, columns)
        rows, columns = (np.broadcast_to(cells, shape).ravel() for cells in (rows, columns))
        values, valid = np.zeros(rows.size), np.zeros(rows.size, bool)
        on = np.flatnonzero(self.grid.holds(rows, columns))
        for members in by_block(rows[on], columns[on]):
            chosen = on[members]
            values[chosen], valid[chosen] = self._take(rows[chosen], columns[chosen])
        return values.reshape(shape), valid.reshape(shape)

    def _take(self, rows: Ints, columns: Ints) -> tuple[np.ndarray, Bools]:
        window = Window.around(rows, columns)
        flat = (rows - window.row) * window.width + (columns - window.column)
        values, valid = self.read(window)
        return values.take(flat), valid.take(flat)


@stored("raster-array")
@dataclass(frozen=True, eq=False)
class RasterArray(Raster):
    values: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray, grid: Grid, nodata: float | None) -> "RasterArray":
        values = np.array(values, dtype=np.uint8 if values.dtype == bool else None, order="C")
        fingerprint = hashlib.sha256(values.data).hexdigest()
        return cls(*_placement(grid, nodata), fingerprint, values)

    def _read(self, window: Window) -> tuple[np.ndarray, None]:
        return self.values[window.slices()], None


@stored("raster-file")
@dataclass(frozen=True, eq=False)
class RasterFile(Raster):
    path: str
    band: int = 1

    @classmethod
    def of(cls, path: Path, dataset: Any, band: int, what: str) -> "RasterFile":
        grid = grid_of_file(dataset, f"The {what} {path}")
        placement = _placement(grid, dataset.nodatavals[band - 1])
        return cls(*placement, _fingerprint(dataset.files), str(path.resolve()), band)

    def verify(self, what: str) -> None:
        path = Path(self.path)
        if not path.exists():
            raise InputError(
                f"The {what} {path} is missing. Put it back, or if it is the land use, give its "
                "new place with --land-use."
            )
        with opened(path, what) as dataset:
            if _fingerprint(dataset.files) != self.fingerprint:
                raise InputError(
                    f"The {what} {path} has changed or been damaged since the model was fitted. "
                    "Restore it, or fit the model again."
                )

    def _read(self, window: Window) -> tuple[np.ndarray, Bools | None]:
        import rasterio
        from rasterio.enums import MaskFlags

        area = tuple((part.start, part.stop) for part in window.slices())
        try:
            status = Path(self.path).stat()
            with _READING, rasterio.Env(GDAL_CACHEMAX=GDAL_CACHE_BYTES):
                dataset = _handle(self.path, self.fingerprint, status.st_mtime_ns, status.st_size)
                values = dataset.read(self.band, window=area)
                if MaskFlags.per_dataset not in dataset.mask_flag_enums[self.band - 1]:
                    return values, None
                return values, dataset.read_masks(self.band, window=area) > 0
        except FileNotFoundError as error:
            raise InputError(
                f"The raster {self.path} is missing. It must stay at that path while a map is "
                "made, and on a cluster every worker must see it there."
            ) from error
        except OSError as error:
            raise InputError(
                f"The raster {self.path} cannot be read near row {window.row}: it is damaged, "
                "incomplete or locked. Copy or export it again."
            ) from error


@lru_cache(maxsize=16)
def _handle(path: str, fingerprint: str, *version: int) -> Any:
    """Open a file once per process and version, after checking that it is the expected one."""
    import rasterio

    dataset = rasterio.open(path)
    if _fingerprint(dataset.files) != fingerprint:
        dataset.close()
        raise InputError(
            f"The raster {path} has changed since it was first read. Restore it, or start again."
        )
    return dataset


@contextmanager
def opened(path: Path, what: str) -> Iterator[Any]:
    """Open a raster file, or say why not."""
    dataset = try_open(path)
    if dataset is None:
        problem = "is damaged, or is no raster" if path.exists() else "does not exist"
        raise InputError(f"The {what} {path} {problem}. Give a raster such as a GeoTIFF.")
    with dataset:
        yield dataset


def try_open(path: Path) -> Any:
    """Open a raster file. Return None if GDAL does not take it for one."""
    import rasterio

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            return rasterio.open(path) if path.exists() else None
    except (rasterio.errors.RasterioIOError, rasterio.errors.CRSError, UnicodeError):
        return None


def grid_of_file(dataset: Any, name: str) -> Grid:
    if not dataset.crs:
        raise InputError(f"{name} has no CRS. Assign one in your GIS, or with `rio edit-info`.")
    if dataset.transform.is_identity or not dataset.transform.determinant:
        raise InputError(f"{name} does not say where its cells lie. Georeference it in your GIS.")
    require_at_most(dataset.height * dataset.width, MAX_CELLS, "cells", f"{name} needs clipping.")
    return Grid(dataset.transform, dataset.shape, as_crs(dataset.crs.to_wkt(version="WKT2_2019")))


def by_block(rows: Ints, columns: Ints, side: int = BLOCK) -> Iterator[Ints | slice]:
    """Group cells by the square they lie in. Each group comes sorted by row."""
    if rows.size == 0:
        return
    if is_one_block(rows, columns, side):
        yield slice(None)
        return
    window = Window.around(rows, columns)
    down, across = rows - window.row, (columns - window.column) // side
    block = down // side * (window.width // side + 1) + across
    key = block * side + down % side
    order = np.argsort(key.astype(np.min_scalar_type(key.max())), kind="stable")
    yield from np.split(order, np.flatnonzero(np.diff(block[order])) + 1)


def is_one_block(rows: Ints, columns: Ints, side: int) -> bool:
    """Tell whether cells are sorted by row and fit one square."""
    return bool(
        rows[-1] - rows[0] < side and np.all(rows[1:] >= rows[:-1]) and np.ptp(columns) < side
    )


def _consecutive(rows: Ints, columns: Ints, window: Window) -> bool:
    return np.array_equal(rows, window.rows[:, None]) and np.array_equal(columns, [window.columns])


def _is_nodata(values: np.ndarray, nodata: float) -> Bools:
    if values.dtype.kind != "f":
        return values == (int(nodata) if nodata.is_integer() else nodata)
    if abs(nodata) > 1e38:  # The extreme float32, which files state with varying digits.
        return np.abs(values) > 1e38
    return values == nodata


def _placement(grid: Grid, nodata: float | None) -> tuple[Any, tuple[int, int], str, str]:
    text = "" if nodata is None or np.isnan(nodata) else repr(float(nodata))
    return tuple(map(float, tuple(grid.transform)[:6])), grid.shape, grid.crs.to_wkt(), text


def _fingerprint(files: list[str]) -> str:
    """Hash a dataset's files: small ones whole, large ones by size and evenly spread pieces."""
    digest = hashlib.sha256()
    for path in map(Path, files):
        if path.is_file() and not path.name.lower().endswith(SIDE_FILES):
            size = path.stat().st_size
            digest.update(str(size).encode())
            with path.open("rb") as file:
                for start in range(0, size, max(HASH_PIECE, size // HASH_PIECES)):
                    file.seek(start)
                    digest.update(file.read(HASH_PIECE))
    return digest.hexdigest()
