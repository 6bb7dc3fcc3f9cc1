"""A map as a recipe: a grid, its bands, and a function that computes any window of them."""

import sys
import threading
import uuid
import weakref
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from threadpoolctl import ThreadpoolController

from geocensor.base.arrays import Floats
from geocensor.base.errors import InputError
from geocensor.raster.grid import Grid, Window

if TYPE_CHECKING:
    import xarray

TILE = 512
MAX_LAZY_TILES = 100_000
"""Beyond this a Dataset's chunks hold several tiles each, which keeps dask's graph small."""


@dataclass(frozen=True)
class Band:
    """One quantity of a map.

    `style` picks its colours: "concentration", "spread", "probability", "share" or "difference".
    """

    name: str
    unit: str = ""
    description: str = ""
    style: str = "concentration"


@dataclass(frozen=True, eq=False)
class Tiles:
    """A map not yet computed. `write_geotiff` takes it as it is, which spares importing xarray.

    `compute(window)` returns float32 (bands, height, width). It is picklable and thread-safe.
    """

    grid: Grid
    bands: Sequence[Band]
    compute: Callable[[Window], Floats]
    tile: int = TILE
    attrs: Mapping[str, Any] | None = None
    token: str = field(default_factory=lambda: uuid.uuid4().hex, init=False)

    def __post_init__(self) -> None:
        if self.tile < 1:
            raise InputError(f"tile cannot be {self.tile}. Give a side of 1 cell or more.")
        if len({band.name for band in self.bands}) < len(self.bands):
            raise InputError("Two bands have the same name. Ask for each quantity once.")

    def __dask_tokenize__(self) -> str:
        return self.token

    def run(self, window: Window) -> Floats:
        """Compute one tile, with BLAS held to one thread."""
        with _BLAS.held():
            values = np.asarray(self.compute(window), np.float32)
        return values.reshape(len(self.bands), *window.shape)

    def dataset(self) -> "xarray.Dataset":
        """Return the map as a lazy Dataset with a CRS and one variable for each band."""
        import rioxarray  # noqa: F401  (adds .rio)
        import xarray

        variables = {}
        for band, values in zip(self.bands, self._lazy_bands(), strict=True):
            _ORIGINS[values.name] = self
            attrs = {"units": band.unit, "long_name": band.description, "style": band.style}
            variables[band.name] = (("y", "x"), values, {k: v for k, v in attrs.items() if v})
        whole, coords = self.grid.whole, {}
        if not self.grid.rotated:
            x, y = self.grid.coordinates(whole.rows + 0.5, whole.columns + 0.5)
            coords = {"y": y, "x": x}
        stack = xarray.Dataset(variables, coords, dict(self.attrs or {}))
        stack.rio.write_crs(self.grid.crs.to_wkt(), inplace=True)
        stack.rio.write_transform(self.grid.transform, inplace=True)
        for variable in stack.data_vars.values():
            variable.encoding["_FillValue"] = np.nan
        return stack

    def lazy(self) -> Any:
        """Return all bands as one dask array."""
        import dask
        import dask.array

        side = self.tile * int(np.ceil(np.sqrt(self.grid.size / self.tile**2 / MAX_LAZY_TILES)))
        shape = (len(self.bands), *self.grid.shape)
        return dask.array.map_blocks(
            _run_chunk,
            dask.delayed(self, name=f"model-{self.token}", traverse=False),
            side,
            name=f"tile-{self.token}",
            chunks=dask.array.core.normalize_chunks((-1, side, side), shape),
            meta=np.empty((0, 0, 0), np.float32),
        )

    def _lazy_bands(self) -> list[Any]:
        stack = self.lazy()
        return [stack[index] for index in range(len(self.bands))]

    def _band_names(self) -> list[str]:
        return [values.name for values in self._lazy_bands()]


def origin_of(arrays: Sequence[Any]) -> Tiles | None:
    """Return the recipe behind a Dataset's arrays, if they are still all its bands, untouched."""
    names = [getattr(array, "name", "") for array in arrays]
    tiles = _ORIGINS.get(names[0])
    if tiles is None or names != tiles._band_names():
        return None
    # A persisted array keeps its name, but has its values already.
    return tiles if f"model-{tiles.token}" in arrays[0].dask.layers else None


def _run_chunk(tiles: Tiles, side: int, block_id: tuple[int, ...] = ()) -> Floats:
    chunk = Window(block_id[1] * side, block_id[2] * side, side, side).overlap(tiles.grid.whole)
    if side == tiles.tile:
        return tiles.run(chunk)
    values = np.empty((len(tiles.bands), *chunk.shape), np.float32)
    for part in tiles.grid.part(chunk).windows(tiles.tile):
        window = Window(chunk.row + part.row, chunk.column + part.column, *part.shape)
        values[:, *part.slices()] = tiles.run(window)
    return values


class _SingleThreadedBlas:
    """BLAS's thread count belongs to the process: the first tile in sets it, the last restores."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._limits = ExitStack()
        self._users = self._modules = 0

    @contextmanager
    def held(self) -> Iterator[None]:
        with self._lock:
            # Finding the libraries is slow, but a late import may have brought another.
            imported = self._modules != len(sys.modules)
            if imported:
                self._libraries, self._modules = ThreadpoolController(), len(sys.modules)
            if imported or not self._users:
                self._limits.enter_context(self._libraries.limit(limits=1, user_api="blas"))
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if not self._users:
                    self._limits.close()


_BLAS = _SingleThreadedBlas()
_ORIGINS: weakref.WeakValueDictionary[str, Tiles] = weakref.WeakValueDictionary()
