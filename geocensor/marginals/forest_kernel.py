"""Passing blocks of places down a forest.

Neighbouring cells agree at most splits. So a block goes down each tree as one vector of weights,
which is divided only where a split cuts through the block's range of that feature. The leaves it
reaches are summed by a matrix product.
"""

import numpy as np
from numpy import float32 as f4

from geocensor.base.arrays import Floats, Ints
from geocensor.base.compiled import fast_kernel

DEEPEST = 40

_BLOCK = 64
_BATCH = 96


@fast_kernel
def average_leaves(
    table: Floats,
    order: Ints,
    roots: Ints,
    features: Ints,
    thresholds: Floats,
    links: Ints,
    leaves: Floats,
    ramps: Floats,
) -> Floats:
    columns = leaves.shape[1]
    result = np.empty((len(order), columns), f4)
    block, ranges = np.empty((len(table), _BLOCK), f4), np.empty((len(table), 2), f4)
    slopes = (1 / np.maximum(ramps, f4(1e-30))).astype(f4)
    weights, waiting = np.empty((DEEPEST + 2, _BLOCK), f4), np.empty(DEEPEST + 2, np.int32)
    arrived, reached = np.empty((_BATCH, _BLOCK), f4), np.empty((_BATCH, columns), f4)
    sums, product = np.empty((_BLOCK, columns), f4), np.empty((_BLOCK, columns), f4)
    for start in range(0, len(order), _BLOCK):
        rows, count = order[start : start + _BLOCK], 0
        _load(table, rows, ramps, block, ranges)
        sums[:] = 0
        for root in roots:
            node, level = root, 0
            for i in range(_BLOCK):
                weights[0, i] = 1
            while level >= 0:
                feature = features[node]
                if feature < 0:
                    leaf = links[node]
                    for i in range(_BLOCK):
                        arrived[count, i] = weights[level, i]
                    for column in range(columns):
                        reached[count, column] = leaves[leaf, column]
                    count, level = count + 1, level - 1
                    if count == _BATCH:
                        _add_product(arrived, reached, product, sums)
                        count = 0
                    node = waiting[max(level, 0)]
                elif ranges[feature, 1] < thresholds[node]:
                    node += 1
                elif ranges[feature, 0] > thresholds[node]:
                    node = links[node]
                else:
                    threshold, slope, left, right = thresholds[node], slopes[feature], f4(0), f4(0)
                    for i in range(_BLOCK):
                        share = min(
                            max(f4(0.5) + (block[feature, i] - threshold) * slope, f4(0)), f4(1)
                        )
                        left += weights[level, i] * (f4(1) - share)
                        right += weights[level, i] * share
                        weights[DEEPEST + 1, i] = share
                    if left > 0 and right > 0:
                        _divide(weights.reshape(-1), level)
                        waiting[level], level = links[node], level + 1
                    node = node + 1 if left > 0 else links[node]
        if count:
            _add_product(arrived[:count], reached[:count], product, sums)
        for i in range(len(rows)):
            for column in range(columns):
                result[rows[i], column] = sums[i, column] / f4(len(roots))
    return result


@fast_kernel
def _load(table: Floats, rows: Ints, ramps: Floats, block: Floats, ranges: Floats) -> None:
    """Copy the block's features, and find their ranges, widened by half a ramp."""
    for feature in range(len(table)):
        lowest = highest = table[feature, rows[0]]
        for i in range(_BLOCK):
            value = table[feature, np.uint32(rows[min(i, len(rows) - 1)])]
            block[feature, i] = value
            lowest, highest = min(lowest, value), max(highest, value)
        ranges[feature, 0] = lowest - ramps[feature] / 2
        ranges[feature, 1] = highest + ramps[feature] / 2


@fast_kernel
def _divide(weights: Floats, level: int) -> None:
    """Leave the right part of a level's weights in place, and put the left part one level up."""
    first = np.uint64(level * _BLOCK)
    for i in range(_BLOCK):
        here = first + np.uint64(i)
        weight, share = weights[here], weights[(DEEPEST + 1) * _BLOCK + i]
        weights[here], weights[here + np.uint64(_BLOCK)] = weight * share, weight * (f4(1) - share)


@fast_kernel
def _add_product(arrived: Floats, reached: Floats, product: Floats, sums: Floats) -> None:
    np.dot(arrived.T, reached, product)
    for i in range(_BLOCK):
        for column in range(sums.shape[1]):
            sums[i, column] += product[i, column]
