"""Passing blocks of places down a forest.

Neighbouring cells agree at most splits. So a block goes down each tree as one list of weighted
places, which is divided only where a split cuts through the block's range of that feature.
"""

import numpy as np
from numpy import float32 as f4
from numpy import uint32 as u4

from geocensor.base.arrays import Floats, Ints
from geocensor.base.compiled import fast_kernel

BLOCK = 256
COLUMNS = 32
"""The width of a leaf. As a constant, it lets the compiler unroll the sums."""

_DEEPEST = 42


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
    result = np.empty((len(order), COLUMNS), f4)
    block, ranges = np.empty((len(table), BLOCK), f4), np.empty((len(table), 2), f4)
    sums, common = np.empty(BLOCK * COLUMNS, f4), np.empty(COLUMNS, f4)
    # List 0 is the whole block. A division leaves the right part in place, and the left one above.
    places, weights = np.empty((_DEEPEST + 2) * BLOCK, u4), np.empty((_DEEPEST + 2) * BLOCK, f4)
    waiting = np.empty((_DEEPEST + 2, 2), np.int32)
    places[:BLOCK], weights[:BLOCK] = np.arange(BLOCK), 1
    for start in range(0, len(order), BLOCK):
        rows = order[start : start + BLOCK]
        _load(table, rows, ramps, block, ranges)
        sums[:], common[:] = 0, 0
        for root in roots:
            node, level, count = root, 0, len(rows)
            while True:
                feature = features[node]
                if feature < 0:
                    leaf = leaves[links[node]]
                    if level == 0:
                        common += leaf
                        break
                    _add(sums, leaf, places, weights, u4(level * BLOCK), u4(count))
                    level -= 1
                    if level == 0:
                        break
                    node, count = waiting[level, 0], waiting[level, 1]
                elif ranges[feature, 1] <= thresholds[node]:
                    node += 1
                elif ranges[feature, 0] > thresholds[node]:
                    node = links[node]
                else:
                    source, level = u4(level * BLOCK), max(level, 1)
                    split = block[feature], thresholds[node], ramps[feature]
                    left, right = _divide(*split, places, weights, source, u4(level * BLOCK), count)
                    if left == 0:
                        node, count = links[node], right
                    elif right == 0:
                        _move_down(places, weights, u4(level * BLOCK), u4(left))
                        node, count = node + 1, left
                    else:
                        waiting[level, 0], waiting[level, 1] = links[node], right
                        node, level, count = node + 1, level + 1, left
        for i in range(len(rows)):
            for column in range(COLUMNS):
                result[rows[i], column] = (sums[i * COLUMNS + column] + common[column]) / len(roots)
    return result


@fast_kernel
def _load(table: Floats, rows: Ints, ramps: Floats, block: Floats, ranges: Floats) -> None:
    """Copy the block's features, and find their ranges, widened by half a ramp."""
    for feature in range(len(table)):
        source, target = table[feature], block[feature]
        lowest = highest = source[rows[0]]
        for i in range(len(rows)):
            value = target[i] = source[u4(rows[i])]
            lowest, highest = min(lowest, value), max(highest, value)
        ranges[feature, 0] = lowest - ramps[feature] / 2
        ranges[feature, 1] = highest + ramps[feature] / 2


@fast_kernel
def _divide(
    values: Floats,
    threshold: f4,
    ramp: f4,
    places: Ints,
    weights: Floats,
    source: u4,
    target: u4,
    count: int,
) -> tuple[int, int]:
    """Both parts are written for every place, and only their ends move: nothing to mispredict."""
    right, left = np.uint64(target), np.uint64(target + BLOCK)
    if ramp == 0:
        for i in range(source, source + u4(count)):
            place, weight = places[u4(i)], weights[u4(i)]
            places[left], weights[left], places[right], weights[right] = (
                place,
                weight,
                place,
                weight,
            )
            beyond = np.uint64(values[place] > threshold)
            left, right = left + (np.uint64(1) - beyond), right + beyond
    else:
        slope = f4(1) / ramp
        for i in range(source, source + u4(count)):
            place, weight = places[u4(i)], weights[u4(i)]
            share = min(max(f4(0.5) + (values[place] - threshold) * slope, f4(0)), f4(1))
            places[left], weights[left] = place, weight - weight * share
            places[right], weights[right] = place, weight * share
            left, right = left + np.uint64(share < 1), right + np.uint64(share > 0)
    return np.int64(left) - np.int64(target) - BLOCK, np.int64(right) - np.int64(target)


@fast_kernel
def _move_down(places: Ints, weights: Floats, target: u4, count: u4) -> None:
    for i in range(target, target + count):
        places[u4(i)], weights[u4(i)] = places[u4(i + BLOCK)], weights[u4(i + BLOCK)]


@fast_kernel
def _add(sums: Floats, leaf: Floats, places: Ints, weights: Floats, source: u4, count: u4) -> None:
    for i in range(source, source + count):
        first, weight = np.uint64(places[u4(i)]) * np.uint64(COLUMNS), weights[u4(i)]
        for column in range(COLUMNS):
            sums[first + np.uint64(column)] += weight * leaf[column]
