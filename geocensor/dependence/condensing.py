"""Grouping draws that predict alike, so that a cell mixes a few normals and not a thousand."""

import numpy as np

from geocensor.base.arrays import Floats, Ints
from geocensor.base.compiled import fast_kernel

_WITHIN = 0.02
"""The variance that groups may hide at any probe, over that of one draw's prediction. It is given
back as if it were normal, which moves a probability by less than 0.005."""


def group_draws(means: Floats, variances: Floats) -> Ints:
    """Number the draws' groups, from their means (probes, draws) and the probes' variances."""
    scaled = (means.T - means.mean(axis=1)) / np.sqrt(np.maximum(variances, 1e-12))
    return _split_until(np.ascontiguousarray(scaled, dtype=np.float32), _WITHIN * len(scaled))


@fast_kernel
def _split_until(values: Floats, allowed: float) -> Ints:
    """Keep halving the group that hides most at the probe where most is hidden."""
    count, probes = values.shape
    order, groups = np.arange(count), np.zeros(count, np.intp)
    starts, stops = np.zeros(count, np.intp), np.full(count, count)
    centres, hidden = np.empty((count, probes), np.float32), np.empty((count, probes), np.float32)
    _measure(values, order, centres[0], hidden[0])
    total = hidden[0].copy()
    for new in range(1, count):
        probe = total.argmax()
        if total[probe] <= allowed:
            break
        old = hidden[:new, probe].argmax()
        middle = starts[old]
        for i in range(starts[old], stops[old]):
            if values[order[i], probe] <= centres[old, probe]:
                order[i], order[middle] = order[middle], order[i]
                middle += 1
        if middle in (starts[old], stops[old]):
            break
        starts[new], stops[new], stops[old] = middle, stops[old], middle
        for i in range(middle, stops[new]):
            groups[order[i]] = new
        _measure(values, order[middle : stops[new]], centres[new], hidden[new])
        for p in range(probes):
            total[p] += hidden[new, p] - hidden[old, p]
        _measure(values, order[starts[old] : middle], centres[old], hidden[old])
        for p in range(probes):
            total[p] += hidden[old, p]
    return groups


@fast_kernel
def _measure(values: Floats, rows: Ints, centre: Floats, squares: Floats) -> None:
    centre[:], squares[:] = 0, 0
    for row in rows:
        for p in range(len(centre)):
            centre[p] += values[row, p]
    for p in range(len(centre)):
        centre[p] /= len(rows)
    for row in rows:
        for p in range(len(centre)):
            squares[p] += (values[row, p] - centre[p]) ** 2
