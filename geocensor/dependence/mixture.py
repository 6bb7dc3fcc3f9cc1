"""Tabulating a mixture of many normal distributions that share one standard deviation."""

import numpy as np
from scipy import special

from geocensor.base.arrays import Floats
from geocensor.base.compiled import fast_kernel
from geocensor.marginals.table_kernels import normals_outside

_MOST_ONE_BY_ONE = 16
_BINS_PER_SD = 5
_REACH = 28
_MOST_BINS = 4_096
# Binning, and then interpolating between bins, each add a sixth of a bin squared to the variance.
_NARROWED = np.sqrt(_BINS_PER_SD**2 - 1 / 3)
_KERNEL = np.diff(special.ndtr(np.arange(-_REACH - 1, _REACH + 1) / _NARROWED))


def outside_chances(means: Floats, sd: Floats, weights: Floats, arms: Floats) -> Floats:
    """For each row of means, the chance of a value below `arms[0]` or above `arms[1]`.

    `weights` has one row for all, or one for each. Each row of it adds up to 1.
    """
    arms = np.clip(arms, -1e3, 1e3)
    means, weights = (np.ascontiguousarray(a, dtype=np.float32) for a in (means, weights))
    if len(weights) == 1 and means.shape[1] <= _MOST_ONE_BY_ONE:
        return normals_outside(means, sd.astype(np.float32), weights[0], arms.astype(np.float32))
    return _outside(means, sd.astype(float), weights, arms, _KERNEL)


@fast_kernel
def _outside(means: Floats, sd: Floats, weights: Floats, arms: Floats, kernel: Floats) -> Floats:
    chances = np.empty((len(means), arms.shape[1]), np.float32)
    bins, below = np.empty(_MOST_BINS + 2), np.empty(_MOST_BINS + 2 + len(kernel))
    for i in range(len(means)):
        row, shares = means[i], weights[i if len(weights) > 1 else 0]
        lowest, highest = row[0], row[0]
        for d in range(len(row)):
            lowest, highest = min(lowest, row[d]), max(highest, row[d])
        per_bin = 1 / max(sd[i] / _BINS_PER_SD, (highest - lowest) / (_MOST_BINS - 1), 1e-9)
        count = int((highest - lowest) * per_bin) + 2
        size = count + len(kernel)
        bins[:count], below[:size] = 0.0, 0.0
        for d in range(len(row)):
            place = (row[d] - lowest) * per_bin
            left = np.uint32(place)
            ahead = shares[d] * (place - left)
            bins[left] += shares[d] - ahead
            bins[left + np.uint32(1)] += ahead
        for b in range(count):
            mass, target = bins[b], below[b + 1 : b + 1 + len(kernel)]
            for k in range(len(kernel)):
                target[k] += mass * kernel[k]
        for b in range(1, size):
            below[b] += below[b - 1]
        for k in range(arms.shape[1]):
            between = 0.0
            for side in range(2):
                place = min(max((arms[side, k] - lowest) * per_bin + _REACH + 1, 0.0), size - 1.001)
                b = int(place)
                between = below[b] + (place - b) * (below[b + 1] - below[b]) - between
            chances[i, k] = 1.0 - between / below[size - 1]
    return chances
