"""Normal scores in which tied wells are ranked by the values around them, after Verly (1984)."""

import numpy as np
from scipy import special, stats
from scipy.spatial import KDTree

from geocensor.base.arrays import Floats, Ints
from geocensor.dependence.kriging import Kriging

WINDOW = np.minimum(0.75 ** (np.arange(48) - 7.0), 1.0)
"""The weights of a well's neighbours, nearest first. Eight count in full, the rest break ties."""


class Despiked:
    """Wells that tie in their surroundings too share their mid-rank."""

    def __init__(self, plane: Floats, values: Floats) -> None:
        _, tie, sizes = np.unique(values, return_inverse=True, return_counts=True)
        self._values, self._tied = values, np.flatnonzero(sizes[tie] > 1)
        self._weights = WINDOW[: len(values) - 2]
        self._near = _neighbours(plane, self._tied, len(self._weights) + 1)
        self._excess = values[self._near] - values[self._tied, None]
        self._around = np.zeros(len(values))
        self._around[self._tied] = np.cumsum(self._excess[:, :-1] * self._weights, axis=1)[:, -1]
        ranks = stats.rankdata(_places_in_order(values, self._around))
        self.scores = special.ndtri((ranks - 0.5) / len(values))

    def left_out(self, kriging: Kriging) -> Floats:
        """Each well's kriged score from the others, its neighbours' ties broken without it.

        Otherwise a high well would raise its tied neighbours' scores, and so predict itself.
        """
        count = len(self._values)
        wells, others = self._near[:, :-1].ravel(), self._tied.repeat(len(self._weights))
        places = _places_in_order(
            np.append(self._values, self._values[others]),
            np.append(self._around, self._around_without_each().ravel()),
        )
        old, new, group = places[:count], places[count:], wells * len(places)
        # A neighbour's rank among all wells, less the one left out, and with the others that move.
        ranks = _below(old, new) - (np.sign(new - old[wells]) + 1) / 2
        ranks += _below(group + new, group + new) - _below(group + old[others], group + new)
        changes = special.ndtri(ranks / (count - 1)) - self.scores[others]
        shifts = kriging.left_out_weights(wells, others) * changes
        return kriging.left_out[0][:, 0] + np.bincount(wells, shifts, count)

    def _around_without_each(self) -> Floats:
        """Each tied well's window sum with one neighbour gone, and those behind it moved up."""
        before = np.cumsum(self._excess[:, :-2] * self._weights[:-1], axis=1)
        behind = np.cumsum((self._excess[:, 1:] * self._weights)[:, ::-1], axis=1)[:, ::-1]
        return np.pad(before, [(0, 0), (1, 0)]) + behind


def _places_in_order(values: Floats, around: Floats) -> Ints:
    """Whole numbers that sort by value and then by surroundings, as complex numbers do."""
    return np.unique(values + 1j * around, return_inverse=True)[1]


def _below(places: Ints, asked: Ints) -> Floats:
    """How many places lie below each one asked about. Equal ones count half."""
    places = np.sort(places)
    return (np.searchsorted(places, asked) + np.searchsorted(places, asked, side="right")) / 2


def _neighbours(plane: Floats, wells: Ints, count: int) -> Ints:
    nearest = KDTree(plane).query(plane[wells], count + 1)[1]
    # Among coincident wells, a well need not come first in its own list.
    others = nearest != wells[:, None]
    others[others.all(axis=1), -1] = False
    return nearest[others].reshape(-1, count)
