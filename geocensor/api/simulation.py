"""Conditional realisations of a fit, on a grid or at points."""

import dataclasses
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from geocensor.analysis.realisations import Realisations, require_field
from geocensor.api.fit import Fit
from geocensor.api.mapping import Cells
from geocensor.base.arrays import Floats
from geocensor.base.limits import MAX_CELLS, MAX_UNPACKED_BYTES, require_at_most
from geocensor.methods.sites import Sites
from geocensor.raster.grid import Window
from geocensor.raster.pyramid import SMALL_BLOCK
from geocensor.raster.tiles import Band, Tiles

if TYPE_CHECKING:
    import geopandas
    import xarray

NAME = "simulated"


def realisations_of(fit: Fit, count: int, seed: int | None, job: str) -> Realisations:
    """With no `seed`, that of the fit."""
    settings = fit.settings if seed is None else dataclasses.replace(fit.settings, seed=seed)
    field = require_field(fit.method, settings.method, job)
    return Realisations.of(fit.method, field, len(fit.wells), count, settings.seed)


def sites_in(cells: Cells, rows: Floats, columns: Floats) -> Sites:
    """Describe positions that are counted in cells from the grid's corner."""
    fit, grid = cells.fit, cells.region.grid
    where = *grid.coordinates(rows, columns), grid.crs
    sites = fit.surroundings.at(*where, cells.depth, fit.method.neighbourhoods)
    return dataclasses.replace(sites, spacing=fit.surroundings.ground.spacing(grid))


def tile_holding(cells: int) -> int:
    """The largest power of two whose square is at most this many cells."""
    return 2 ** int(math.log2(max(cells, 1)) / 2)


def simulated_tiles(
    cells: Cells, count: int, seed: int | None, exact: bool, tile: int | None = None
) -> Tiles:
    fit, grid = cells.fit, cells.region.grid
    remedy = "Ask for fewer realisations, or a coarser --resolution."
    require_at_most(grid.size * count, MAX_CELLS, "cells in all realisations", remedy)
    open_blocks = 2 + max(math.log2(max(grid.shape) / SMALL_BLOCK), 0)
    held = 4 * count * min(grid.size, SMALL_BLOCK**2) * open_blocks
    require_at_most(held, MAX_UNPACKED_BYTES, "bytes of memory for writing", remedy)
    drawn = realisations_of(fit, count, seed, "a simulation")
    bands = [Band(name, fit.unit, f"A realisation of {fit.subject}") for name in _names(count)]
    tile = tile_holding(drawn.sites_at_once) if tile is None else tile
    attrs = cells.provenance | {"simulation_seed": str(drawn.seed)}
    return Tiles(grid, bands, _Realised(cells, drawn, exact), tile, attrs)


def simulated_array(tiles: Tiles) -> "xarray.DataArray":
    """One lazy array (realisation, y, x). A variable for each would be slow with thousands."""
    first = dataclasses.replace(tiles, bands=tiles.bands[:1]).dataset()[tiles.bands[0].name]
    numbers = np.arange(1, len(tiles.bands) + 1)
    array = first.expand_dims(realisation=numbers).copy(data=tiles.lazy())
    array.encoding = dict(first.encoding)
    return array.rename(NAME).assign_attrs(tiles.attrs or {})


def simulated_table(
    fit: Fit,
    points: Any,
    count: int,
    seed: int | None,
    exact: bool,
    at_depth: float | None,
    reading: dict[str, Any],
) -> "geopandas.GeoDataFrame":
    import pandas as pd

    from geocensor.api.columns import with_columns
    from geocensor.api.points import locate_points

    places, sites = locate_points(fit, points, at_depth, reading)
    remedy = "Ask for fewer realisations, or fewer points at a time."
    require_at_most(4 * len(places.frame) * count, MAX_UNPACKED_BYTES, "bytes of results", remedy)
    drawn = realisations_of(fit, count, seed, "a simulation")
    same = pd.DataFrame(sites.points.round(3))
    repeats = same.groupby(list(same.columns)).cumcount().to_numpy()
    values = np.full((len(places.frame), count), np.nan, np.float32)
    placed = np.flatnonzero(places.placed)
    for start in range(0, len(sites), drawn.sites_at_once):
        rows = slice(start, start + drawn.sites_at_once)
        part = sites.take(rows)
        law = fit.predict(part, exact, by_depth=places.depth is not None)
        values[placed[rows]] = drawn.values(part, law, repeats[rows])
    return with_columns(places.frame, _names(count), values, fit)


def _names(count: int) -> list[str]:
    return [f"{NAME}_{number + 1}" for number in range(count)]


@dataclass(frozen=True, eq=False)
class _Realised:
    cells: Cells
    drawn: Realisations
    exact: bool

    def __call__(self, window: Window) -> Floats:
        inside, sites = self.cells.sites(window)
        values = np.full((self.drawn.count, *window.shape), np.nan, np.float32)
        if sites is not None:
            values[:, inside] = self.drawn.values(
                sites, self.cells.fit.predict(sites, self.exact)
            ).T
        return values
