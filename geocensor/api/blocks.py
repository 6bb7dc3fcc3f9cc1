"""A map of cell averages."""

from dataclasses import dataclass

import numpy as np
from affine import Affine

from geocensor.analysis.blocks import Blocks
from geocensor.analysis.realisations import require_field
from geocensor.analysis.zones import averaging
from geocensor.api.mapping import Cells
from geocensor.api.quantities import Quantities
from geocensor.base.arrays import Floats
from geocensor.raster.grid import Grid, Window
from geocensor.raster.tiles import Tiles

_POINTS_ACROSS_A_TILE = 128


def block_tiles(cells: Cells, quantities: Quantities, tile: int) -> Tiles:
    fit, grid, around = cells.fit, cells.region.grid, cells.fit.surroundings
    field = require_field(fit.method, fit.settings.method, "block support")
    layers = [*(cover.layer for cover in around.all_covers), *around.covariates.values()]
    sides = np.array(grid.cell_metres)
    fewest = max((round(sides.max() / layer.grid.cell_metres[1]) for layer in layers), default=1)
    blocks = Blocks.plan(fit.method, field, sides, fewest, len(fit.wells), fit.settings.seed)
    bands = quantities.bands(f"{fit.subject} averaged over a cell", fit.unit)
    compute = _Averages(cells, quantities, len(bands), blocks)
    tile = min(tile, _POINTS_ACROSS_A_TILE // blocks.across)
    return Tiles(grid, bands, compute, tile, cells.provenance | {"support": "block"})


@dataclass(frozen=True, eq=False)
class _Averages:
    cells: Cells
    quantities: Quantities
    count: int
    blocks: Blocks

    def __call__(self, window: Window) -> Floats:
        region, fit, k = self.cells.region, self.cells.fit, self.blocks.across
        inside = region.inside(window)
        values = np.full((self.count, *window.shape), np.nan, np.float32)
        if not inside.any():
            return values
        t, (height, width) = region.grid.transform, region.grid.shape
        transform = Affine(t.a / k, t.b / k, t.c, t.d / k, t.e / k, t.f)
        grid = Grid(transform, (height * k, width * k), region.grid.crs)
        points = Window(*(k * number for number in window))
        owners = np.where(inside, np.cumsum(inside).reshape(inside.shape) - 1, -1)
        owners = owners.repeat(k, axis=0).repeat(k, axis=1)
        used = owners >= 0
        if region.land_use is not None:
            valid = used & region.land_use.valid_on(grid, points)
            used = valid | (used & ~np.isin(owners, owners[valid]))
        sites = fit.surroundings.on(grid, points, used, self.cells.depth, fit.method.neighbourhoods)
        owners = owners[used]
        matrix = averaging(owners, 1 / np.bincount(owners)[owners], int(inside.sum()))
        values[:, inside] = self.quantities.of(self.blocks.predict(sites, matrix), np.float32)
        return values
