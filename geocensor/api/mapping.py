"""A fit on a grid: which cells, at what depth, and the work of one tile."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from geocensor.api.fit import Fit
from geocensor.api.quantities import Quantities
from geocensor.api.surroundings import Surroundings
from geocensor.base.arrays import Bools, Floats
from geocensor.base.errors import InputError, require_choice
from geocensor.base.notices import notify
from geocensor.methods.sites import Sites
from geocensor.raster.grid import Window
from geocensor.raster.planning import Region, plan_grid
from geocensor.raster.tiles import TILE, Tiles
from geocensor.wells.crs import parse_crs

_CELLS_AT_ONCE = 98_304
"""Larger tables would come fresh from the system each time, which is slow."""


@dataclass(frozen=True, eq=False)
class Cells:
    """The cells of a map as sites, tile by tile."""

    fit: Fit
    region: Region
    depth: float

    @classmethod
    def plan(cls, fit: Fit, at_depth: float | None = None, **extent: Any) -> "Cells":
        """`extent` holds `resolution`, `like`, `bounds`, `mask` and `output_crs`."""
        fit.surroundings.verify()
        region = plan_region(fit.surroundings, fit.x, fit.y, extent)
        return cls(fit, region, chosen_depth(fit, at_depth))

    def sites(self, window: Window) -> tuple[Bools, Sites | None]:
        """Which cells of a window get a value, and those as sites if there are any."""
        inside, fit = self.region.inside(window), self.fit
        if not inside.any():
            return inside, None
        needed = fit.method.neighbourhoods
        return inside, fit.surroundings.on(self.region.grid, window, inside, self.depth, needed)

    @property
    def provenance(self) -> dict[str, Any]:
        """How the map was made, for its attributes."""
        lines = self.fit.lines
        attrs = {title.lower().replace(" ", "_").replace("-", "_"): lines[title] for title in lines}
        attrs["seed"] = str(self.fit.settings.seed)
        return attrs | ({"depth": f"{self.depth:g}"} if math.isfinite(self.depth) else {})


def plan_region(surroundings: Surroundings, x: Floats, y: Floats, extent: dict[str, Any]) -> Region:
    if (crs := extent.get("output_crs")) is not None:
        extent = extent | {"output_crs": parse_crs(crs)}
    layer = surroundings.land_use.layer if surroundings.land_use else None
    return plan_grid(x, y, surroundings.ground.crs, land_use=layer, **extent)


def chosen_depth(fit: Fit, at_depth: float | None) -> float:
    """The depth to predict at, or NaN for a model without depth."""
    usual, logs = fit.surroundings.usual_depth, fit.wells.sites.depth
    if usual is None or logs is None:
        if at_depth is not None:
            raise InputError("--at-depth needs a model with depth. Name its column with --depth.")
        return math.nan
    if at_depth is None:
        notify(f"Predictions are for the wells' median depth, {usual:g}. --at-depth sets another.")
        return usual
    if not 0 < at_depth < math.inf:
        raise InputError(f"--at-depth cannot be {at_depth:g}. Give a depth above 0.")
    least, most = np.exp([logs.min(), logs.max()])
    if not 0.999 * least <= at_depth <= 1.001 * most:
        notify(f"--at-depth {at_depth:g} lies outside the wells' depths, {least:g} to {most:g}.")
    return float(at_depth)


def require_support(support: str, exact: bool) -> None:
    require_choice("--support", support, ["point", "block"])
    if exact and support == "block":
        raise InputError("--exact describes a well, and --support block a whole cell. Choose one.")


def map_tiles(
    cells: Cells,
    quantities: Quantities,
    exact: bool = False,
    tile: int = TILE,
    support: str = "point",
) -> Tiles:
    require_support(support, exact)
    if support == "block":
        from geocensor.api.blocks import block_tiles

        return block_tiles(cells, quantities, tile)
    quantities.notify_undefined(cells.fit.settings.method, cells.fit.method)
    bands = quantities.bands(cells.fit.subject, cells.fit.unit)
    compute = _Bands(cells, quantities, len(bands), exact)
    return Tiles(cells.region.grid, bands, compute, tile, cells.provenance)


@dataclass(frozen=True, eq=False)
class _Bands:
    cells: Cells
    quantities: Quantities
    count: int
    exact: bool

    def __call__(self, window: Window) -> Floats:
        inside, sites = self.cells.sites(window)
        values = np.full((self.count, *window.shape), np.nan, np.float32)
        if sites is None:
            return values
        found = np.empty((self.count, len(sites)), np.float32)
        for start in range(0, len(sites), _CELLS_AT_ONCE):
            rows = slice(start, start + _CELLS_AT_ONCE)
            law = self.cells.fit.predict(sites.take(rows), self.exact)
            found[:, rows] = self.quantities.of(law, np.float32)
        for band, cells in zip(values, found, strict=True):
            band[inside] = cells
        return values
