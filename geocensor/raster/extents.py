"""Laying cells over a rectangle, and explaining why wells miss one."""

import math
from typing import Any

import numpy as np
from affine import Affine
from pyproj import CRS

from geocensor.base.errors import InputError
from geocensor.base.limits import MAX_CELLS, require_at_most
from geocensor.raster.grid import Grid, Window
from geocensor.raster.projection import as_crs, metres_per_unit, reproject

Bounds = tuple[float, ...]
"""West, south, east and north."""

ROUND_SIZES = (1, 2, 2.5, 3, 4, 5, 7.5, 10)
# An extent that passes a cell's edge by less than this share of a cell gains no further cell.
SLACK = 1e-6
# So many cells under a metre wide come from a size typed in degrees.
MAX_TINY_CELLS = 50_000_000


def round_cell_size(bounds: Bounds, crs: CRS, cells: int) -> float:
    """Return a round size in metres that cuts a rectangle into about so many cells."""
    east, north = _scale(bounds, crs)
    exact = math.sqrt((bounds[2] - bounds[0]) * east * (bounds[3] - bounds[1]) * north / cells)
    power = 10.0 ** math.floor(math.log10(exact))
    return min((size * power for size in ROUND_SIZES), key=lambda size: abs(math.log(size / exact)))


def grid_over(bounds: Bounds, crs: CRS, size: float, anchor: tuple[float, float] = (0, 0)) -> Grid:
    """Cover a rectangle with north-up cells of `size` ground metres, with a corner at `anchor`."""
    east, north = _scale(bounds, crs)
    transform = Affine(size / east, 0, anchor[0], 0, -size / north, anchor[1])
    count = (bounds[2] - bounds[0]) / size * east * (bounds[3] - bounds[1]) / size * north
    remedy = f"--resolution is in metres, whatever the CRS: give more than {size:g}, or less area."
    require_at_most(
        count, MAX_CELLS if size >= 1 else MAX_TINY_CELLS, f"cells of {size:g} m", remedy
    )
    lattice = Grid(transform, (1, 1), crs)
    return lattice.part(window_over(lattice, bounds))


def window_over(grid: Grid, bounds: Bounds) -> Window:
    """Return the cells, on a grid or beyond it, that cover a rectangle wholly."""
    rows, columns = grid.positions(np.array(bounds)[[0, 0, 2, 2]], np.array(bounds)[[1, 3, 1, 3]])
    top, left = math.floor(rows.min() + SLACK), math.floor(columns.min() + SLACK)
    bottom, right = math.ceil(rows.max() - SLACK), math.ceil(columns.max() - SLACK)
    return Window(top, left, max(bottom - top, 1), max(right - left, 1))


def distance_to(bounds: Bounds, x: Any, y: Any) -> float:
    """Return how far the nearest point lies from a rectangle."""
    across = np.maximum(np.maximum(bounds[0] - x, x - bounds[2]), 0)
    down = np.maximum(np.maximum(bounds[1] - y, y - bounds[3]), 0)
    return float(np.nan_to_num(np.hypot(across, down), nan=np.inf, posinf=np.inf).min())


def likely_cause(x: Any, y: Any, crs: CRS, bounds: Bounds, bounds_crs: CRS) -> str:
    """Suggest why wells miss a rectangle, by trying the usual mistakes."""
    crs = as_crs(crs)

    def hits(east: Any, north: Any, assumed: CRS) -> bool:
        try:
            return distance_to(bounds, *reproject(east, north, assumed, bounds_crs)) == 0
        except InputError:
            return False

    if hits(y, x, crs):
        return "They would with x and y exchanged: check --x and --y."
    if hits(x, y, bounds_crs):
        return f"They would if they were in {bounds_crs.name}, not {crs.name}: check --crs."
    if hits(x, y, as_crs("EPSG:4326")):
        return "They would if they were longitude and latitude: try --crs EPSG:4326."
    east, north = reproject(np.median(x), np.median(y), crs, bounds_crs)
    return (
        f"In {bounds_crs.name} it spans x {bounds[0]:.7g} to {bounds[2]:.7g} and y {bounds[1]:.7g} "
        f"to {bounds[3]:.7g}, and the wells lie around {east:.7g}, {north:.7g}. Check the CRS of "
        "both, and that x and y are not exchanged."
    )


def _scale(bounds: Bounds, crs: CRS) -> tuple[float, float]:
    return metres_per_unit((bounds[0] + bounds[2]) / 2, (bounds[1] + bounds[3]) / 2, crs)
