"""Dividing many wells into overlapping patches, so that no step holds an all-pairs matrix."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from geocensor.base.arrays import Floats, Ints, Rows

MOST_TOGETHER = 4_000
"""Up to this many wells form one patch."""

_CORE = 400
_PROBES, _NEAR_A_SIDE, _NEAR_A_WELL = 8, 120, 60
_EVERYWHERE = np.array([[-np.inf, -np.inf], [np.inf, np.inf]])


@dataclass(frozen=True)
class Patch:
    box: Floats
    """The lowest and the highest corner. The boxes of all patches tile the plane."""
    members: Ints
    """The wells in the box, and then those around it."""
    owned: int
    margins: Floats
    """How far beyond each side of the box the patch's weight takes to fall to 0."""

    @property
    def core(self) -> Ints:
        return self.members[: self.owned]


def split(points: Floats, most: int) -> list[tuple[Ints, Floats]]:
    """Halve the points until no part has more than `most`. Return each part and its box."""
    parts: list[tuple[Ints, Floats]] = []
    pending = [(np.arange(len(points)), _EVERYWHERE)]
    while pending:
        rows, box = pending.pop()
        if len(rows) <= most:
            parts.append((np.sort(rows), box))
            continue
        axis = int(np.argmax(points[rows, :2].std(axis=0)))
        rows, half = rows[np.argsort(points[rows, axis], kind="stable")], len(rows) // 2
        low, high = box.copy(), box.copy()
        low[1, axis] = high[0, axis] = points[rows[half - 1 : half + 1], axis].mean()
        pending += [(rows[half:], high), (rows[:half], low)]
    return parts


def patches_of(points: Floats) -> list[Patch]:
    if len(points) <= MOST_TOGETHER:
        return [Patch(_EVERYWHERE, np.arange(len(points)), len(points), np.ones((2, 2)))]
    tree = KDTree(points[:, :2])
    return [_surround(tree, core, box) for core, box in split(points, _CORE)]


def weighted(patches: list[Patch], points: Floats) -> Iterator[tuple[int, Rows, Floats | float]]:
    """Yield each patch that reaches some points, those points, and weights that add up to 1."""
    if len(patches) == 1:
        yield 0, slice(None), 1.0
    if len(patches) == 1 or not len(points):
        return
    plane, found, total = points[:, :2], [], np.zeros(len(points))
    low, high = plane.min(axis=0), plane.max(axis=0)
    for number, patch in enumerate(patches):
        start, stop = patch.box[0] - patch.margins[0], patch.box[1] + patch.margins[1]
        if (start >= high).any() or (stop <= low).any():
            continue
        x, y = plane.T
        rows = np.flatnonzero((x > start[0]) & (x < stop[0]) & (y > start[1]) & (y < stop[1]))
        inward = np.minimum(
            (plane[rows] - start) / patch.margins[0], (stop - plane[rows]) / patch.margins[1]
        ).clip(max=1.0)
        weights = (inward * inward * (3 - 2 * inward)).prod(axis=1)
        total[rows] += weights
        found.append((number, rows, weights))
    for number, rows, weights in found:
        if len(rows):
            yield number, rows, weights / total[rows]


def _surround(tree: KDTree, core: Ints, box: Floats) -> Patch:
    """Take the wells near the core's, and those near the box's sides where the core has none."""
    low, high = np.maximum(box[0], tree.mins), np.minimum(box[1], tree.maxes)
    along = np.linspace(low, high, _PROBES)
    probes = np.tile(along, (2, 2, 1, 1))
    for axis in range(2):
        probes[0, axis, :, axis], probes[1, axis, :, axis] = low[axis], high[axis]
    distances, by_sides = tree.query(probes, k=_NEAR_A_SIDE)
    by_wells = tree.query(tree.data[core], k=_NEAR_A_WELL)[1]
    around = np.setdiff1d(np.append(by_sides[np.isfinite(box)], by_wells), core)
    margins = np.maximum(distances[..., -1].min(axis=2) / 3, 1e-3)
    return Patch(box, np.concatenate([core, around]), len(core), margins)
