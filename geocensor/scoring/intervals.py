"""Whether central intervals hold results that are themselves intervals."""

import numpy as np

from geocensor.base.arrays import Floats


def coverage(below_lower: Floats, below_upper: Floats, level: float) -> Floats:
    """The chance that each result lies in the central interval of this level.

    The arguments are the predicted CDF at the result's two bounds. Between them the probability
    integral transform is uniform.

    >>> coverage(np.array([0.5, 0.95, 0.0]), np.array([0.5, 0.95, 0.2]), 0.8).round(2)
    array([1. , 0. , 0.5])
    """
    low, high = (1 - level) / 2, (1 + level) / 2
    width = below_upper - below_lower
    overlap = np.clip(below_upper, low, high) - np.clip(below_lower, low, high)
    inside = (below_upper >= low) & (below_upper <= high)
    return np.where(width > 1e-9, overlap / np.maximum(width, 1e-9), inside)


def pit_shares(below_lower: Floats, below_upper: Floats, bins: int) -> Floats:
    """Each result's share in equal bins of the probability integral transform, (results, bins).

    This is the non-randomised histogram of Czado, Gneiting and Held (2009).

    >>> pit_shares(np.array([0.0, 0.7]), np.array([0.5, 0.7]), 4)
    array([[0.5, 0.5, 0. , 0. ],
           [0. , 0. , 1. , 0. ]])
    """
    edges = np.arange(1, bins) / bins
    width = np.maximum(below_upper - below_lower, 1e-12)[:, None]
    below = np.clip((edges - below_lower[:, None]) / width, 0.0, 1.0)
    return np.diff(below, axis=1, prepend=0.0, append=1.0)


def stand_ins(lower: Floats, upper: Floats) -> Floats:
    """One number a result: half a detection limit, a range limit, or an interval's middle.

    >>> stand_ins(np.array([-np.inf, 3, 4, 90]), np.array([1, 3, 6, np.inf]))
    array([ 0.5,  3. ,  5. , 90. ])
    """
    low = np.where(np.isneginf(lower), np.minimum(upper, 0.0), lower)
    return (low + np.where(np.isposinf(upper), lower, upper)) / 2
