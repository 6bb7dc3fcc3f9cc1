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
