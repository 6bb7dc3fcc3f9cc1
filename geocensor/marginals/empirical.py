"""The empirical distribution of intervals (Turnbull 1976).

With non-detects alone it is the reverse Kaplan-Meier estimate.
"""

from dataclasses import dataclass

import numpy as np

from geocensor.base.arrays import Floats


@dataclass(frozen=True)
class Empirical:
    """Masses in rising order, each on one value (`low` equals `high`) or an open interval."""

    low: Floats
    high: Floats
    mass: Floats

    def cdf(self, values: Floats) -> Floats:
        """The share of mass that lies wholly at or below each value."""
        total = np.concatenate([[0.0], np.cumsum(self.mass)])
        return total[np.searchsorted(self.high, values, side="right")]


def turnbull(lower: Floats, upper: Floats) -> Empirical:
    """Estimate the distribution of measured values and open intervals.

    >>> turnbull(np.array([-np.inf, 1.0, 3.0, 4.0]), np.array([2.0, 1.0, 3.0, 4.0])).mass.round(3)
    array([0.5 , 0.25, 0.25])
    """
    ends = np.unique(np.concatenate([lower, upper]))
    # Cell 2i is the value ends[i], and cell 2i + 1 the gap after it.
    is_open = lower < upper
    first = 2 * np.searchsorted(ends, lower) + is_open
    last = 2 * np.searchsorted(ends, upper) - is_open
    # Mass can lie only where one interval starts and the next event is an end.
    starts, stops = np.unique(first), np.unique(last)
    stop_after = stops[np.searchsorted(stops, starts)]
    innermost = np.append(starts[1:], np.inf) > stop_after
    starts, stops = starts[innermost], stop_after[innermost]
    spans = np.column_stack([np.searchsorted(starts, first), np.searchsorted(stops, last, "right")])
    spans, counts = np.unique(spans, axis=0, return_counts=True)
    mass = _self_consistent(spans[:, 0], spans[:, 1], counts / len(lower), len(starts))
    return Empirical(ends[starts // 2], ends[(stops + 1) // 2], mass)


def _self_consistent(begin: np.ndarray, end: np.ndarray, share: Floats, cells: int) -> Floats:
    """Let each interval hand its share to its cells, in their proportion, until nothing moves."""
    mass = np.full(cells, 1.0 / cells)
    for _ in range(2_000):
        total = np.concatenate([[0.0], np.cumsum(mass)])
        rate = share / np.maximum(total[end] - total[begin], 1e-300)
        steps = np.bincount(begin, rate, cells + 1) - np.bincount(end, rate, cells + 1)
        before, mass = mass, mass * np.cumsum(steps)[:-1]
        if np.abs(mass - before).sum() < 1e-8:
            break
    return mass / mass.sum()
