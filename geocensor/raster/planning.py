"""Choosing a map's grid, and which of its cells get a value."""

import math
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from affine import Affine
from pyproj import CRS

from geocensor.base.arrays import Bools, Floats
from geocensor.base.errors import InputError
from geocensor.base.limits import MAX_CELLS, require_at_most
from geocensor.raster.classes import ClassLayer
from geocensor.raster.extents import (
    Bounds,
    distance_to,
    grid_over,
    likely_cause,
    round_cell_size,
    window_over,
)
from geocensor.raster.grid import Grid, Window
from geocensor.raster.ground import Ground
from geocensor.raster.labelled import grid_of_array, is_xarray
from geocensor.raster.polygons import read_outline, read_polygons, reproject_shapes
from geocensor.raster.projection import as_crs, reproject, same_crs, unit_size
from geocensor.raster.sources import grid_of_file, opened

__all__ = ["Region", "plan_grid", "read_polygons"]

DEFAULT_CELLS = 1_000_000
MARGIN = 0.03
"""The margin around the wells' hull, as a share of the diagonal of their extent."""
LONE_WELL_MARGIN = 1_000.0


@dataclass(frozen=True, eq=False)
class Region:
    """A grid, and the cells of it whose centres lie in an outline and on land use."""

    grid: Grid
    edges: Floats | None = None
    """The outline's edges as (top row, its column, bottom row, its column), in cells."""
    land_use: ClassLayer | None = None

    def inside(self, window: Window) -> Bools:
        """Tell which cells of a window get a value, as (height, width)."""
        inside = np.ones(window.shape, bool) if self.edges is None else _fill(self.edges, window)
        if self.land_use is not None and inside.any():
            inside &= self.land_use.valid_on(self.grid, window)
        return inside

    def thinned(self, step: int) -> "Region":
        """Return the region on cells `step` times as large."""
        if step <= 1:
            return self
        t, (height, width) = self.grid.transform, self.grid.shape
        transform = Affine(t.a * step, t.b * step, t.c, t.d * step, t.e * step, t.f)
        grid = Grid(transform, (math.ceil(height / step), math.ceil(width / step)), self.grid.crs)
        return Region(grid, None if self.edges is None else self.edges / step, self.land_use)


def plan_grid(
    wells_x: Any,
    wells_y: Any,
    wells_crs: CRS,
    *,
    land_use: ClassLayer | None = None,
    resolution: float | None = None,
    like: Any = None,
    bounds: Any = None,
    mask: Any = None,
    output_crs: CRS | None = None,
) -> Region:
    """Choose the cells of a map.

    `like` (a raster's path, or an xarray object) gives them exactly. Otherwise they are
    `resolution` ground metres wide, or the land use's own, or about a million of a round size.
    They cover `bounds` (in the output CRS), else `mask` (a path, a GeoDataFrame, or a shapely
    geometry in the wells' CRS), else the wells' hull with a margin. With None for the wells'
    coordinates, the land use's extent stands in for the hull.
    """
    wells_crs = as_crs(wells_crs)
    if like is not None and (resolution is not None or bounds is not None):
        raise InputError("--like gives the whole grid. Leave out --resolution and --bounds.")
    pattern = _like(like) if like is not None else _north_up(land_use.grid) if land_use else None
    crs = as_crs(output_crs) if output_crs is not None else pattern.crs if pattern else wells_crs
    outline = None if mask is None else _mask(mask, wells_crs, crs)
    if like is not None and pattern is not None:
        what, extent = "grid of --like", _footprint(pattern, crs)
    elif bounds is not None:
        what, extent = "rectangle of --bounds", _checked_bounds(bounds)
    elif outline is not None:
        what, extent = "mask", outline.bounds
    elif wells_x is None and pattern is not None:
        what, extent = "land use", _footprint(pattern, crs)
    else:
        outline = _hull(wells_x, wells_y, wells_crs, crs)
        what, extent = "wells' hull", _clipped(outline.bounds, pattern, crs)
    if wells_x is not None:
        _require_near(wells_x, wells_y, wells_crs, extent, crs, what)
    if outline is not None and not outline.intersects(shapely.box(*extent)):
        raise InputError(f"The mask lies outside the {what}. Check the CRS of both.")
    grid = _cells(extent, crs, _checked_resolution(resolution), pattern)
    if land_use is not None:
        _require_land_use(grid, land_use, what)
    return Region(grid, None if outline is None else _edges(outline, grid), land_use)


def _cells(extent: Bounds, crs: CRS, resolution: float | None, pattern: Grid | None) -> Grid:
    if pattern is None:
        return grid_over(extent, crs, resolution or round_cell_size(extent, crs, DEFAULT_CELLS))
    if not same_crs(pattern.crs, crs):
        return grid_over(extent, crs, resolution or float(f"{pattern.cell_metres[1]:.3g}"))
    if resolution is not None or (pattern.rotated and extent != pattern.bounds):
        corner = pattern.bounds[0], pattern.bounds[3]
        return grid_over(extent, crs, resolution or pattern.cell_metres[1], corner)
    grid = pattern if extent == pattern.bounds else pattern.part(window_over(pattern, extent))
    require_at_most(grid.size, MAX_CELLS, "cells", "Give a --resolution in metres, or less area.")
    return Grid(grid.transform, grid.shape, crs)


def _north_up(grid: Grid) -> Grid:
    """Return the same cells with the northern row first."""
    t = grid.transform
    if grid.rotated or t.e < 0:
        return grid
    return Grid(Affine(t.a, 0, t.c, 0, -t.e, t.f + t.e * grid.shape[0]), grid.shape, grid.crs)


def _like(like: Any) -> Grid:
    if isinstance(like, Grid):
        return like
    if is_xarray(like):
        return grid_of_array(like, "The grid to copy")[0]
    if not isinstance(like, str | os.PathLike):
        raise InputError("like must be the path of a raster, or an xarray object with a CRS.")
    with opened(Path(like), "--like raster") as dataset:
        return grid_of_file(dataset, f"The --like raster {like}")


def _mask(mask: Any, wells_crs: CRS, crs: CRS) -> Any:
    if isinstance(mask, shapely.Geometry):
        mask = read_polygons(mask, "mask", wells_crs)
    return read_outline(mask, "mask", crs)


def _hull(x: Any, y: Any, wells_crs: CRS, crs: CRS) -> Any:
    ground = Ground.around(x, y, wells_crs)
    points = ground.project(x, y, wells_crs)
    margin = MARGIN * math.hypot(*np.ptp(points, axis=0)) or LONE_WELL_MARGIN
    unit = unit_size(ground.plane)
    hull = shapely.linestrings(np.vstack([points, points[:1]]) / unit).convex_hull
    return reproject_shapes(hull.buffer(margin / unit), ground.plane, crs, "The wells' hull")


def _footprint(grid: Grid, crs: CRS) -> Bounds:
    """Return a grid's bounds in any CRS."""
    if same_crs(grid.crs, crs):
        return grid.bounds
    rows, columns = np.meshgrid(*(np.linspace(0, count, 101) for count in grid.shape))
    x, y = reproject(*grid.coordinates(rows, columns), grid.crs, crs)
    found = np.isfinite(x) & np.isfinite(y)
    if not found.any():
        raise InputError(f"A raster in {grid.crs.name} has no place in {crs.name}. Check both.")
    return x[found].min(), y[found].min(), x[found].max(), y[found].max()


def _clipped(extent: Bounds, pattern: Grid | None, crs: CRS) -> Bounds:
    if pattern is None or not same_crs(pattern.crs, crs):
        return extent
    common = shapely.box(*extent).intersection(shapely.box(*pattern.bounds))
    return common.bounds if common.area else extent


def _checked_bounds(bounds: Any) -> Bounds:
    try:
        west, south, east, north = (float(edge) for edge in bounds)
    except (TypeError, ValueError):
        west = south = east = north = math.nan
    if not (west < east and south < north and math.isfinite((east - west) * (north - south))):
        raise InputError(
            f"--bounds cannot be {bounds}. Give west, south, east and north, in the output's CRS."
        )
    return west, south, east, north


def _checked_resolution(resolution: Any) -> float | None:
    try:
        if resolution is None or 0 < float(resolution) < math.inf:
            return resolution and float(resolution)
    except (TypeError, ValueError):
        pass
    raise InputError(f"--resolution cannot be {resolution}. Give a cell size in metres, above 0.")


def _require_near(x: Any, y: Any, wells_crs: CRS, extent: Bounds, crs: CRS, what: str) -> None:
    """Refuse an extent that lies further from every well than it, or their network, is wide."""
    east, north = reproject(x, y, wells_crs, crs)
    found = np.isfinite(east) & np.isfinite(north)
    spread = math.hypot(np.ptp(east[found]), np.ptp(north[found])) if found.any() else 0
    if distance_to(extent, east, north) > max(spread, math.dist(extent[:2], extent[2:])):
        cause = likely_cause(x, y, wells_crs, extent, crs)
        raise InputError(f"No wells lie in or near the {what}. {cause}")


def _require_land_use(grid: Grid, land_use: ClassLayer, what: str) -> None:
    ours = shapely.box(*_footprint(grid, land_use.grid.crs))
    if not ours.intersection(shapely.box(*land_use.grid.bounds)).area:
        raise InputError(
            f"The {what} lies outside the land use {land_use.name}, so the map would be empty. "
            f"Check their CRSs. Bounds are in the output's, {grid.crs.name}."
        )


def _edges(outline: Any, grid: Grid) -> Floats:
    rings = shapely.get_rings(shapely.get_parts(outline))
    points, ring = shapely.get_coordinates(rings, return_index=True)
    cells = np.column_stack(grid.positions(points[:, 0], points[:, 1]))
    edges = np.hstack([cells[:-1], cells[1:]])[ring[:-1] == ring[1:]]
    return np.where(edges[:, :1] < edges[:, 2:3], edges, edges[:, [2, 3, 0, 1]])


def _fill(edges: Floats, window: Window) -> Bools:
    """Mark the centres that have an odd number of edges to their left.

    GDAL would rasterise in each window's own coordinates, so that rounding could make a cell
    depend on the tile size. Here all arithmetic is in the grid's.
    """
    edges = edges[(edges[:, 2] > window.row) & (edges[:, 0] < window.row + window.height)]
    limits = window.row, window.row + window.height
    first, last = np.clip(np.ceil(edges[:, [0, 2]] - 0.5), *limits).astype(np.int64).T
    counts = last - first
    top, start, bottom, end = np.repeat(edges, counts, axis=0).T
    rows = np.arange(counts.sum()) + np.repeat(first - (np.cumsum(counts) - counts), counts)
    crossing = start + (rows + 0.5 - top) / (bottom - top) * (end - start)
    columns = np.clip(np.ceil(crossing - 0.5) - window.column, 0, window.width).astype(np.int64)
    # A closed outline crosses each row an even number of times, so runs alternate throughout.
    changes = np.sort((rows - window.row) * window.width + columns)
    lengths = np.diff(changes, prepend=0, append=window.height * window.width)
    return np.repeat(np.arange(len(lengths)) % 2 == 1, lengths).reshape(window.shape)
