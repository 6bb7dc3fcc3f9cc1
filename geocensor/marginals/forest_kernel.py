"""Passing blocks of places down a forest.

Neighbouring cells agree at most splits. So a block goes down each tree as one vector of weights,
which is divided only where a split cuts through the block's range of that feature. The leaves it
reaches are summed by a matrix product.
"""

import numpy as np
from numpy import float32 as f4
from numpy import uint64 as u8

from geocensor.base.arrays import Floats, Ints
from geocensor.base.compiled import fast_kernel

DEEPEST = 40

_BLOCK = 128
_BATCH = 64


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
    """One long loop, because handing arrays to another kernel costs more than a node does."""
    columns = leaves.shape[1]
    result = np.empty((len(order), columns), f4)
    block, ranges = np.empty((len(table), _BLOCK), f4), np.empty((len(table), 2), f4)
    slopes = (1 / np.maximum(ramps, f4(1e-30))).astype(f4)
    # The right sides of the splits passed on the way down: their weights and their nodes.
    weights, waiting = np.empty((DEEPEST + 2, _BLOCK), f4), np.empty(DEEPEST + 2, np.uint32)
    arrived, reached = np.empty((_BATCH, _BLOCK), f4), np.empty((_BATCH, columns), f4)
    sums, product = np.empty((_BLOCK, columns), f4), np.empty((_BLOCK, columns), f4)
    current = np.empty(_BLOCK, f4)
    for start in range(0, len(order), _BLOCK):
        rows, count = order[start : start + _BLOCK], u8(0)
        _load(table, rows, ramps, block, ranges)
        sums[:] = 0
        for root in roots:
            node, level = u8(root), u8(0)
            for i in range(_BLOCK):
                current[i] = 1
            while True:
                if features[node] < 0:
                    leaf = u8(links[node])
                    for i in range(_BLOCK):
                        arrived[count, i] = current[i]
                    for column in range(columns):
                        reached[count, u8(column)] = leaves[leaf, u8(column)]
                    count += u8(1)
                    if count == _BATCH:
                        _add_product(arrived, reached, product, sums)
                        count = u8(0)
                    if level == 0:
                        break
                    level -= u8(1)
                    node = u8(waiting[level])
                    for i in range(_BLOCK):
                        current[i] = weights[level, i]
                    continue
                feature, threshold = u8(features[node]), thresholds[node]
                if ranges[feature, 1] < threshold:
                    node += u8(1)
                elif ranges[feature, 0] > threshold:
                    node = u8(links[node])
                else:
                    slope, left, right = slopes[feature], f4(0), f4(0)
                    for i in range(_BLOCK):
                        share = f4(0.5) + (block[feature, i] - threshold) * slope
                        share, weight = min(max(share, f4(0)), f4(1)), current[i]
                        current[i], weights[level, i] = weight * (f4(1) - share), weight * share
                        left += weight * (f4(1) - share)
                        right += weight * share
                    if left > 0:
                        waiting[level] = links[node]
                        node, level = node + u8(1), level + u8(right > 0)
                    else:
                        node = u8(links[node])
                        for i in range(_BLOCK):
                            current[i] = weights[level, i]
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
def _add_product(arrived: Floats, reached: Floats, product: Floats, sums: Floats) -> None:
    np.dot(arrived.T, reached, product)
    for i in range(_BLOCK):
        for column in range(sums.shape[1]):
            sums[i, column] += product[i, column]
