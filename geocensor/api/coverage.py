"""Which cells a polygon covers, and how much of each. Shapes are given in a grid's cells."""

import math
from collections.abc import Iterator

import numpy as np
import shapely
from pyproj import CRS

from geocensor.base.arrays import Floats
from geocensor.raster.grid import Grid, Window
from geocensor.raster.polygons import reproject_shapes
from geocensor.raster.projection import ground_per_unit, reproject, same_crs, unit_size
from geocensor.raster.tiles import TILE

Covered = tuple[Floats, Floats, Floats]
"""The rows and columns of cell centres, and the area covered in each, all in the grid's cells."""

_SLIVER = 1e-7
_RIM = 0.02


def in_cells(shapes: np.ndarray, crs: CRS, grid: Grid, name: str) -> tuple[np.ndarray, Floats]:
    """Clip shapes to a grid, as x = column and y = row. Also return the share kept of each."""
    whole = shapely.area(shapes)
    # A shape that spans the globe has no place in a local projection, so it is cut down first.
    if not same_crs(crs, grid.crs) and (reach := _footprint(grid, crs)) is not None:
        shapes = clipped(shapes, reach)
    kept, present = shapely.area(shapes) / whole, ~shapely.is_empty(shapes)
    if not present.any():
        return shapes, kept
    shapes = shapes.copy()
    moved = reproject_shapes(shapes[present], crs, grid.crs, name)
    moved = shapely.transform(moved, lambda xy: np.column_stack(grid.positions(*xy.T)[::-1]))
    moved = shapely.make_valid(moved)
    shapes[present] = clipped(moved, shapely.box(0, 0, *grid.shape[::-1]))
    kept[present] *= shapely.area(shapes[present]) / np.maximum(shapely.area(moved), 1e-300)
    return shapes, kept


def clipped(shapes: np.ndarray, outline: shapely.Geometry) -> np.ndarray:
    """The polygons that an outline leaves of each shape."""
    shapes = np.array(shapes, dtype=object)
    for index in np.flatnonzero(~shapely.covers(outline, shapely.envelope(shapes))):
        shapes[index] = shapely.intersection(shapes[index], outline)
    mixed = shapely.get_type_id(shapes) == shapely.GeometryType.GEOMETRYCOLLECTION
    for index in np.flatnonzero(mixed | (shapely.area(shapes) == 0)):
        parts = shapely.get_parts(shapely.get_parts(shapes[index]))
        shapes[index] = shapely.MultiPolygon(list(parts[shapely.area(parts) > 0]))
    return shapes


def box_of(window: Window) -> shapely.Polygon:
    row, column, height, width = window
    return shapely.box(column, row, column + width, row + height)


def coverage(shape: shapely.Geometry, window: Window) -> Floats:
    """The share of each of a window's cells that lies in a shape."""
    from exactextract import exact_extract
    from exactextract.feature import JSONFeatureSource
    from exactextract.raster import NumPyRasterSource

    shares = np.zeros(window.shape)
    if not shape.is_empty:
        cells = NumPyRasterSource(np.zeros(window.shape, np.uint8), *box_of(window).bounds)
        feature = JSONFeatureSource({"type": "Feature", "geometry": shape.__geo_interface__})
        found = exact_extract(cells, feature, ["cell_id", "coverage"])[0]["properties"]
        shares.ravel()[found["cell_id"]] = found["coverage"]
    return np.where(shares > _SLIVER * min(shape.area, 1), shares, 0.0)[::-1]


def window_of(shape: shapely.Geometry) -> Window:
    left, top, right, bottom = shape.bounds
    row, column = math.floor(top), math.floor(left)
    return Window(row, column, max(math.ceil(bottom) - row, 1), max(math.ceil(right) - column, 1))


def nodes_in(shape: shapely.Geometry, count: int) -> Covered:
    """Cover a shape with about `count` cells of a size of its own. A thin one gets a few more."""
    side = max(math.sqrt(shape.area / count), shape.length / (4 * count))
    corner = np.array(shape.bounds[:2])
    scaled = shapely.make_valid(shapely.transform(shape, lambda xy: (xy - corner) / side))
    rows, columns, shares = (np.concatenate(p) for p in zip(*_pieces(scaled), strict=True))
    return corner[1] + side * rows, corner[0] + side * columns, shares * side**2


def _pieces(shape: shapely.Geometry) -> Iterator[Covered]:
    """Halve a shape until its parts fit a tile, so that empty space between them costs nothing."""
    row, column, height, width = window = window_of(shape)
    if height * width <= TILE**2:
        shares = coverage(clipped(np.array([shape]), box_of(window))[0], window)
        rows, columns = np.nonzero(shares)
        yield rows + row + 0.5, columns + column + 0.5, shares[rows, columns]
        return
    down, across = (height // 2, 0) if height > width else (0, width // 2)
    first = Window(row, column, down or height, across or width)
    for half in (first, Window(row + down, column + across, height - down, width - across)):
        if not (part := clipped(np.array([shape]), box_of(half))[0]).is_empty:
            yield from _pieces(part)


def ground_areas(grid: Grid, rows: Floats) -> Floats:
    """The square metres of a cell in each row. In degrees or Web Mercator they vary."""
    nominal = abs(grid.transform.e) * unit_size(grid.crs)
    if grid.rotated or (not grid.crs.is_geographic and np.isclose(grid.cell_metres[1], nominal)):
        return np.full(len(rows), math.prod(grid.cell_metres))
    some = np.linspace(rows.min(), rows.max(), 32)
    x, y = np.broadcast_arrays(*grid.coordinates(some, grid.shape[1] / 2))
    east, north = (ground_per_unit(x, y, grid.crs, axis) for axis in ((1, 0), (0, 1)))
    return np.interp(rows, some, np.nan_to_num(east * north)) * abs(grid.transform.determinant)


def _footprint(grid: Grid, crs: CRS) -> shapely.Geometry | None:
    """A rectangle in another CRS that holds the grid."""
    rows, columns = np.meshgrid(*(n * np.linspace(-_RIM, 1 + _RIM, 41) for n in grid.shape))
    x, y = reproject(*grid.coordinates(rows, columns), grid.crs, crs)
    if not (np.isfinite(x) & np.isfinite(y)).all():
        return None
    return shapely.box(x.min(), y.min(), x.max(), y.max())
