"""Where the cells of a raster lie."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from affine import Affine
from pyproj import CRS

from geocensor.base.arrays import Bools, Floats, Ints
from geocensor.raster.projection import as_crs, metres_per_unit, reproject, same_crs

LATTICE_METRES = 10_000
LATTICE_CELLS = 64
# A point on the edge between two cells belongs to the later one, despite rounding.
ON_EDGE = 1e-7
# Interpolated positions this near an edge, in cells, are converted exactly.
NEAR_EDGE = 2e-3
FAR_OUTSIDE = 2**30


class Window(NamedTuple):
    """A rectangle of cells. It may reach beyond its grid."""

    row: int
    column: int
    height: int
    width: int

    @property
    def shape(self) -> tuple[int, int]:
        return self.height, self.width

    @property
    def rows(self) -> Ints:
        return np.arange(self.row, self.row + self.height)

    @property
    def columns(self) -> Ints:
        return np.arange(self.column, self.column + self.width)

    @classmethod
    def around(cls, rows: Ints, columns: Ints, halo: tuple[int, int] = (0, 0)) -> "Window":
        """Return the smallest window that holds some cells, widened by rows and columns."""
        top, left = int(rows.min()) - halo[0], int(columns.min()) - halo[1]
        bottom, right = int(rows.max()) + halo[0], int(columns.max()) + halo[1]
        return cls(top, left, bottom - top + 1, right - left + 1)

    def overlap(self, other: "Window") -> "Window":
        """Return the cells in both, which may be none."""
        top, left = max(self.row, other.row), max(self.column, other.column)
        bottom = min(self.row + self.height, other.row + other.height)
        right = min(self.column + self.width, other.column + other.width)
        return Window(top, left, max(bottom - top, 0), max(right - left, 0))

    def slices(self, within: "Window | None" = None) -> tuple[slice, slice]:
        """Index this window in an array of the whole grid, or of a window around it."""
        top = self.row - (within.row if within else 0)
        left = self.column - (within.column if within else 0)
        return slice(top, top + self.height), slice(left, left + self.width)


@dataclass(frozen=True)
class Grid:
    """Cells in a CRS: `transform` takes (column, row) to (x, y), `shape` is (rows, columns).

    >>> grid = Grid(Affine(10, 0, 500, 0, -10, 900), (3, 5), CRS(25832))
    >>> grid.bounds
    (500.0, 870.0, 550.0, 900.0)
    >>> [window.shape for window in grid.windows(4)]
    [(3, 4), (3, 1)]
    """

    transform: Affine
    shape: tuple[int, int]
    crs: CRS

    def __post_init__(self) -> None:
        object.__setattr__(self, "shape", (int(self.shape[0]), int(self.shape[1])))
        object.__setattr__(self, "crs", as_crs(self.crs))

    @property
    def size(self) -> int:
        return self.shape[0] * self.shape[1]

    @property
    def whole(self) -> Window:
        return Window(0, 0, *self.shape)

    @property
    def rotated(self) -> bool:
        return bool(self.transform.b or self.transform.d)

    @property
    def middle(self) -> tuple[float, float]:
        return self.coordinates(self.shape[0] / 2, self.shape[1] / 2)

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """West, south, east and north."""
        height, width = self.shape
        x, y = self.coordinates(np.array([0, 0, height, height]), np.array([0, width, 0, width]))
        return float(x.min()), float(y.min()), float(x.max()), float(y.max())

    @cached_property
    def cell_metres(self) -> tuple[float, float]:
        """The width and height on the ground of the middle cell."""
        east, north = metres_per_unit(*self.middle, self.crs)
        t = self.transform
        return math.hypot(t.a * east, t.d * north), math.hypot(t.b * east, t.e * north)

    def windows(self, tile: int) -> Iterator[Window]:
        """Cut the grid into tiles, row by row."""
        for row in range(0, self.shape[0], tile):
            for column in range(0, self.shape[1], tile):
                yield Window(row, column, tile, tile).overlap(self.whole)

    def part(self, window: Window) -> "Grid":
        """Return the grid of a window's cells."""
        t, (x, y) = self.transform, self.coordinates(window.row, window.column)
        return Grid(Affine(t.a, t.b, x, t.d, t.e, y), window.shape, self.crs)

    def coordinates(self, rows: Any, columns: Any) -> tuple[Any, Any]:
        """Return x and y of positions counted in cells from the grid's corner."""
        t = self.transform
        if not self.rotated:
            return t.c + t.a * columns, t.f + t.e * rows
        return t.c + t.a * columns + t.b * rows, t.f + t.d * columns + t.e * rows

    def positions(self, x: Any, y: Any) -> tuple[Floats, Floats]:
        """Return fractional rows and columns: the inverse of `coordinates`."""
        t = self.transform
        x, y = x - t.c, y - t.f
        if not self.rotated:
            return y / t.e, x / t.a
        with np.errstate(invalid="ignore"):
            return (t.a * y - t.d * x) / t.determinant, (t.e * x - t.b * y) / t.determinant

    def centres(self, window: Window) -> tuple[Floats, Floats]:
        """Return x and y of a window's cell centres, flat and in row-major order."""
        x, y = self.centres_in(self.crs, window)
        return pick(x, window), pick(y, window)

    def centres_in(self, crs: CRS, window: Window) -> tuple[Floats, Floats]:
        """Return a window's cell centres in any CRS, as arrays that broadcast to its shape.

        In another CRS they are exact on a lattice anchored to the grid and cubic in between:
        good to a millimetre, and the same for a cell whatever the window.
        """
        rows, columns = window.rows[:, None], window.columns[None, :]
        if same_crs(self.crs, crs):
            return self.coordinates(rows + 0.5, columns + 0.5)
        step = min(LATTICE_CELLS, int(LATTICE_METRES / max(self.cell_metres)))
        if step < 3:
            return self._exact_centres(crs, rows, columns)
        nodes = Window.around(rows // step, columns // step, (2, 2))
        exact = self._exact_centres(crs, nodes.rows[:, None] * step, nodes.columns * step)
        x, y = (_cubic(_cubic(v.T, window.columns, step).T, window.rows, step) for v in exact)
        if (rough := np.isnan(x + y)).any():
            down, across = np.nonzero(rough)
            x[rough], y[rough] = self._exact_centres(crs, rows[down, 0], columns[0, across])
        return x, y

    def _exact_centres(self, crs: CRS, rows: Ints, columns: Ints) -> tuple[Floats, Floats]:
        x, y = self.coordinates(*np.broadcast_arrays(rows + 0.5, columns + 0.5))
        return reproject(x, y, self.crs, crs)

    def cells_at(self, x: Any, y: Any, crs: CRS) -> tuple[Ints, Ints]:
        """Return the row and column that each point lies in, even beyond the grid."""
        rows, columns = self.positions(*reproject(x, y, as_crs(crs), self.crs))
        return cell_of(rows), cell_of(columns)

    def cells_under(self, other: "Grid", window: Window) -> tuple[Ints, Ints]:
        """As `cells_at` for the centres of another grid's window. The arrays broadcast to it."""
        rows, columns = self.positions(*other.centres_in(self.crs, window))
        if not same_crs(self.crs, other.crs):
            with np.errstate(invalid="ignore"):
                gap = np.minimum(np.abs(rows - np.rint(rows)), np.abs(columns - np.rint(columns)))
            near = np.nonzero(gap < NEAR_EDGE)
            exact = other._exact_centres(self.crs, near[0] + window.row, near[1] + window.column)
            rows[near], columns[near] = self.positions(*exact)
        return cell_of(rows), cell_of(columns)

    def holds(self, rows: Ints, columns: Ints, halo: tuple[int, int] = (0, 0)) -> Bools:
        """Tell which cells lie on the grid, or within some rows and columns of it."""
        down = (rows >= -halo[0]) & (rows < self.shape[0] + halo[0])
        return down & ((columns >= -halo[1]) & (columns < self.shape[1] + halo[1]))


def pick(values: np.ndarray, window: Window, where: Bools | None = None) -> np.ndarray:
    """Spread values over a window, and return them flat: all, or those that `where` marks."""
    values = np.broadcast_to(values, window.shape)
    return values.flatten() if where is None else values[where.reshape(window.shape)]


def cell_of(positions: Floats) -> Ints:
    """Round positions down to cells. Those that are not finite land far outside any grid."""
    bounded = np.fmin(np.fmax(positions + ON_EDGE, -FAR_OUTSIDE), FAR_OUTSIDE)
    return np.floor(bounded).astype(np.int64)


def _cubic(nodes: Floats, cells: Ints, step: int) -> Floats:
    """Interpolate along axis 0 between nodes `step` cells apart, which start two nodes early.

    The result is NaN where the nodes are not smooth, as across the antimeridian.
    """
    with np.errstate(invalid="ignore"):
        third = np.abs(np.diff(nodes, 3, axis=0))
        smooth = third <= 1e-2 * np.abs(np.diff(nodes, axis=0))[1:-1] + 1e-7 * np.abs(nodes[1:-2])
    nodes = np.ascontiguousarray(np.where(np.isfinite(nodes), nodes, np.nan))
    guarded = np.where(smooth, nodes[:-3], np.nan)
    count = cells[-1] // step - cells[0] // step + 1
    t = (np.arange(step) / step)[:, None]
    result = guarded[1 : count + 1, None] * (-t * (t - 1) * (t - 2) / 6)
    result += nodes[2 : count + 2, None] * ((t + 1) * (t - 1) * (t - 2) / 2)
    result += nodes[3 : count + 3, None] * (-(t + 1) * t * (t - 2) / 2)
    result += nodes[4 : count + 4, None] * ((t + 1) * t * (t - 1) / 6)
    return result.reshape(count * step, -1)[cells[0] % step :][: len(cells)]
