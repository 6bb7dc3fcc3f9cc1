"""Normal scores in which tied wells are ranked by the values around them, after Verly (1984)."""

import numpy as np
from scipy import special
from scipy.spatial import KDTree

from geocensor.base.arrays import Floats, Ints
from geocensor.dependence.kriging import Kriging

WINDOW = np.minimum(0.75 ** (np.arange(48) - 7.0), 1.0)
"""The weights of a well's neighbours, nearest first. Eight count in full, the rest break ties."""


class Despiked:
    """Wells that tie in their surroundings too share their mid-rank."""

    def __init__(self, plane: Floats, values: Floats) -> None:
        _, tie, sizes = np.unique(values, return_inverse=True, return_counts=True)
        self._tie, self._sizes, self._count = tie, sizes, len(values)
        self._tied = np.flatnonzero(sizes[tie] > 1)
        self._weights = WINDOW[: len(values) - 2]
        self._near = _neighbours(plane, self._tied, len(self._weights) + 1)
        self._excess = values[self._near] - values[self._tied, None]
        self._means = np.cumsum(self._excess[:, :-1] * self._weights, axis=1)
        self.scores = special.ndtri((np.cumsum(sizes) - sizes / 2)[tie] / len(values))
        self.scores[self._tied] = self._scores_at(self._means[:, -1:])[:, 0]

    def left_out(self, kriging: Kriging) -> Floats:
        """Each well's kriged score from the others, whose ties are broken without it.

        Otherwise a high well would raise its tied neighbours' scores, and so predict itself.
        """
        moved_up = self._excess[:, 1:] * self._weights
        before = np.pad(self._means[:, :-1], [(0, 0), (1, 0)])
        without = before + np.cumsum(moved_up[:, ::-1], axis=1)[:, ::-1]
        changes = self._scores_at(without) - self.scores[self._tied, None]
        wells, others = self._near[:, :-1].ravel(), self._tied.repeat(len(self._weights))
        shifts = kriging.left_out_weights(wells, others) * changes.ravel()
        return kriging.left_out[0][:, 0] + np.bincount(wells, shifts, self._count)

    def _scores_at(self, means: Floats) -> Floats:
        """The scores that the tied wells (rows) would get with these means around them."""
        own, ties = self._means[:, -1], self._tie[self._tied]
        ranks, starts = np.empty(means.shape), np.cumsum(self._sizes) - self._sizes
        order = np.argsort(ties, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(ties[order])) + 1) if len(order) else ():
            rivals, asked = np.sort(own[rows]), means[rows]
            passed = np.searchsorted(rivals, asked) + np.searchsorted(rivals, asked, side="right")
            itself = np.sign(asked - own[rows, None])
            ranks[rows] = starts[ties[rows[0]]] + (passed - itself) / 2
        return special.ndtri(ranks / self._count)


def _neighbours(plane: Floats, wells: Ints, count: int) -> Ints:
    nearest = KDTree(plane).query(plane[wells], count + 1)[1]
    # Among coincident wells, a well need not come first in its own list.
    others = nearest != wells[:, None]
    others[others.all(axis=1), -1] = False
    return nearest[others].reshape(-1, count)
