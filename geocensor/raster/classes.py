"""A layer of classes, such as land use, and the shares of its classes around any place."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
from pyproj import CRS

from geocensor.base.arrays import Bools, Floats, Ints
from geocensor.base.errors import InputError, require_choice
from geocensor.base.limits import MAX_NNEIB, require_at_most
from geocensor.base.stored import stored
from geocensor.raster.grid import Grid, Window, pick
from geocensor.raster.layer import Layer
from geocensor.raster.projection import unit_size
from geocensor.raster.sources import BLOCK, by_block, is_one_block

if TYPE_CHECKING:
    from geocensor.raster.planning import Region

Groups = Sequence[Sequence[int]]

KERNELS = ("disc", "decay")
DECAY_STEPS = 4
# Cells' width over height is rounded to powers of this, so that many rows share one disc.
ASPECT_STEP = 1.005
NARROWEST_CELL = 0.1
FREQUENCY_CELLS = 50_000_000


@stored("class-layer")
@dataclass(frozen=True, eq=False)
class ClassLayer(Layer):
    """Cells with whole-number codes, which are never interpolated.

    A neighbourhood of radius r holds the cells whose centres lie within r cell heights, on the
    ground, of its own cell's centre. The kernel "disc" weighs them alike. "decay" is a stepped
    cone: weights 4, 3, 2 and 1 out to a quarter, half, three quarters and all of r, then 0.
    """

    classes: tuple[int, ...]
    names: tuple[str, ...]
    """The label of each class."""

    @property
    def labels(self) -> dict[int, str]:
        return dict(zip(self.classes, self.names, strict=True))

    @property
    def cell_size(self) -> float:
        """The height of a cell in ground metres: the unit of a radius."""
        return self.grid.cell_metres[1]

    def frequencies(self, region: "Region") -> Floats:
        """Return each class's share of a region's cells. Huge regions are sampled evenly."""
        region = region.thinned(math.ceil(math.sqrt(region.grid.size / FREQUENCY_CELLS)))
        counts = np.zeros(len(self.classes))
        for window in region.grid.windows(BLOCK):
            if (inside := region.inside(window)).any():
                codes, valid = self.raster.sample(*self.grid.cells_under(region.grid, window))
                found = self._group_of(codes, valid & inside, [[code] for code in self.classes])
                counts += np.bincount(found.ravel() + 1, minlength=len(counts) + 1)[1:]
        return counts / max(counts.sum(), 1)

    def shares_at(
        self, x: Any, y: Any, crs: CRS, radii: Sequence[int], kernel: str, groups: Groups
    ) -> Floats:
        """Return float32 (radii, groups, points): the shares around the cell each point lies in.

        Shares are of the cells that are in some group, and all zero where there are none.
        """
        rows, columns = self.grid.cells_at(x, y, crs)
        return self._shares(rows.ravel(), columns.ravel(), radii, kernel, groups)

    def shares_on(
        self,
        grid: Grid,
        window: Window,
        radii: Sequence[int],
        kernel: str,
        groups: Groups,
        where: Bools | None = None,
    ) -> Floats:
        """As `shares_at`, for a window's cell centres in row-major order, or those in `where`."""
        rows, columns = (pick(c, window, where) for c in self.grid.cells_under(grid, window))
        return self._shares(rows, columns, radii, kernel, groups)

    def _shares(
        self, rows: Ints, columns: Ints, radii: Sequence[int], kernel: str, groups: Groups
    ) -> Floats:
        from geocensor.raster.counting import fill_shares

        radii = tuple(int(radius) for radius in radii)
        require_neighbourhoods(radii, kernel)
        shares = np.zeros((len(radii), len(groups), len(rows)), np.float32)
        if shares.size == 0:
            return shares
        for chosen, aspect in self._batches(rows, columns, max(radii)):
            spans, starts = _spans(radii, kernel, aspect)
            down, across = rows[chosen], columns[chosen]
            window = Window.around(down, across, tuple(spans.max(axis=0).tolist()))
            found = self._group_of(*self.raster.read(window), groups)
            whole = isinstance(chosen, slice)
            part = shares if whole else np.zeros((*shares.shape[:2], len(down)), np.float32)
            fill_shares(found, down - window.row, across - window.column, spans, starts, part)
            if not whole:
                for index in np.ndindex(shares.shape[:2]):  # Faster than one index in 3-D.
                    shares[index][chosen] = part[index]
        return shares

    def _batches(
        self, rows: Ints, columns: Ints, radius: int
    ) -> Iterator[tuple[Ints | slice, float]]:
        """Split the cells within reach of the raster into small blocks of one aspect each."""
        side = max(BLOCK * 3 // 2, 2 * radius)  # A tile in another CRS lies at a slant.
        for aspect, members in self._by_aspect(rows):
            if members is True and is_one_block(rows, columns, side):  # The usual tile.
                yield slice(None), aspect
                return
            halo = radius, math.ceil(radius / aspect)
            near = np.flatnonzero(members & self.grid.holds(rows, columns, halo))
            for block in by_block(rows[near], columns[near], side):
                yield near[block], aspect

    def _by_aspect(self, rows: Ints) -> list[tuple[float, Any]]:
        """Split cells by their width over height on the ground, which in degrees varies by row."""
        grid = self.grid
        aspect = grid.cell_metres[0] / grid.cell_metres[1]
        if not grid.crs.is_geographic or grid.rotated:
            square = abs(aspect - 1) < 0.01
            return [(1.0 if square else max(aspect, NARROWEST_CELL), True)]
        used = np.clip(rows, 0, grid.shape[0] - 1)
        top = int(used.min())
        latitudes = grid.coordinates(np.arange(top, used.max() + 1) + 0.5, 0)[1]
        radians = unit_size(grid.crs)
        aspects = aspect * np.cos(latitudes * radians) / math.cos(grid.middle[1] * radians)
        steps = np.rint(np.log(np.maximum(aspects, NARROWEST_CELL)) / math.log(ASPECT_STEP))
        own = steps[used - top]
        return [(ASPECT_STEP ** int(step), own == step) for step in np.unique(steps)]

    def _group_of(self, codes: np.ndarray, valid: Bools, groups: Groups) -> Ints:
        """Number each cell by its group, or -1."""
        group_of = {code: number for number, group in enumerate(groups) for code in group}
        numbers = np.array([group_of.get(code, -1) for code in self.classes], np.int16)
        if not valid.any():
            return np.full(codes.shape, -1, np.int16)
        if codes.dtype.kind in "iu" and codes.dtype.itemsize <= 2:
            table = np.full(2**16, -1, np.int16)
            table[list(self.classes)] = numbers
            found = table.take(codes)
        else:
            found = numbers.take(np.searchsorted(self.classes, codes), mode="clip")
        np.copyto(found, -1, where=~valid)
        return found


def require_neighbourhoods(radii: Sequence[int], kernel: str) -> None:
    """Refuse an unknown kernel, and radii out of range."""
    require_choice("--kernel", kernel, KERNELS)
    if min(radii, default=0) < 0:
        raise InputError(f"--nneib cannot be {min(radii)}. Give a radius of 0 or more.")
    remedy = "Give a smaller --nneib, or a coarser land-use raster."
    require_at_most(max(radii, default=0), MAX_NNEIB, "cells of radius", remedy)


@lru_cache(maxsize=256)
def _spans(radii: tuple[int, ...], kernel: str, aspect: float) -> tuple[Ints, Ints]:
    """List the spans of all neighbourhoods, and where each starts. A cone is a stack of discs."""
    steps = DECAY_STEPS if kernel == "decay" else 1
    spans: list[tuple[int, int]] = []
    starts = [0]
    for radius in radii:
        for reach in (radius * step / steps for step in range(1, steps + 1)):
            for up in range(int(reach) + 1):
                spans.append((up, int(math.sqrt(reach**2 - up**2) / aspect + 1e-9)))
        starts.append(len(spans))
    return np.array(spans, np.int64), np.array(starts, np.int64)
