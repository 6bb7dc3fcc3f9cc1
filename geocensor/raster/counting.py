"""The compiled loops that count groups of cells in neighbourhoods.

A neighbourhood is a list of spans: (rows up and down, columns to each side). With running sums
along each row, a span costs two look-ups however wide it is. The sums are 16 bits wide, so that
many fit a vector register. They may wrap round, as their differences still come out right.
"""

import numpy as np

from geocensor.base.arrays import Floats, Ints
from geocensor.base.compiled import kernel

CAPACITY = 2**16 - 1
# A row is swept whole if at least one cell in this many is wanted.
SWEEP_DENSITY = 16


@kernel
def count_groups(
    groups: Ints, rows: Ints, columns: Ints, spans: Ints, starts: Ints, counts: Floats
) -> None:
    """Fill counts[neighbourhood, group, cell] for cells sorted by row, whose spans fit in `groups`.

    `groups` holds each cell's group, or -1. Neighbourhood k is spans[starts[k]:starts[k + 1]].
    """
    stride = groups.shape[1] + 1
    sums = np.zeros(groups.shape[0] * stride, np.uint16)
    partial, swept = np.zeros(stride, np.uint16), np.zeros(stride, np.int32)
    runs = _runs(rows, columns)
    for group in range(counts.shape[1]):
        if not _running_sums(groups, group, sums):
            continue
        for k in range(counts.shape[0]):
            own, out = spans[starts[k] : starts[k + 1]], counts[k, group]
            for run in range(len(runs)):
                first, last, left, width = runs[run, 0], runs[run, 1], runs[run, 2], runs[run, 3]
                line = rows[first] * stride
                if (last - first) * SWEEP_DENSITY < width + 64:
                    for i in range(first, last):
                        out[i] = _count_one(sums, line + columns[i], stride, own)
                else:
                    _sweep(sums, line + left, width, stride, own, partial, swept)
                    for i in range(first, last):
                        out[np.uint64(i)] = swept[np.uint64(columns[np.uint64(i)] - left)]


@kernel
def _runs(rows: Ints, columns: Ints) -> Ints:
    """List for each row its first cell, the cell after its last, its left column and its width."""
    runs = np.empty((rows[-1] - rows[0] + 1, 4), np.int64)
    count = first = 0
    while first < len(rows):
        last, left, right = first, columns[first], columns[first]
        while last < len(rows) and rows[last] == rows[first]:
            left, right = min(left, columns[last]), max(right, columns[last])
            last += 1
        runs[count, 0], runs[count, 1] = first, last
        runs[count, 2], runs[count, 3] = left, right - left + 1
        count, first = count + 1, last
    return runs[:count]


@kernel
def _running_sums(groups: Ints, group: int, sums: Ints) -> bool:
    """Count a group's cells left of each position, and tell whether there are any."""
    height, width = groups.shape
    found = 0
    for row in range(height):
        start, total = np.uint64(row * (width + 1) + 1), 0
        for column in range(np.uint64(width)):
            total += groups[row, column] == group
            sums[start + column] = total
        found += total
    return found > 0


@kernel
def _count_one(sums: Ints, centre: int, stride: int, spans: Ints) -> int:
    total = 0
    for s in range(len(spans)):
        up, down, side = centre - spans[s, 0] * stride, centre + spans[s, 0] * stride, spans[s, 1]
        total += (np.int64(sums[up + side + 1]) - np.int64(sums[up - side])) & CAPACITY
        if down != up:
            total += (np.int64(sums[down + side + 1]) - np.int64(sums[down - side])) & CAPACITY
    return total


@kernel
def _sweep(
    sums: Ints, start: int, width: int, stride: int, spans: Ints, partial: Ints, swept: Ints
) -> None:
    """Count for `width` cells side by side. Unsigned indices let the loops vectorise."""
    cells = np.uint64(width)
    for x in range(cells):
        swept[x] = 0
    held = 0
    for s in range(len(spans)):
        up, down, side = start - spans[s, 0] * stride, start + spans[s, 0] * stride, spans[s, 1]
        held += 4 * side + 2
        if held > CAPACITY:
            _flush(partial, swept, cells)
            held = 4 * side + 2
        a, b = np.uint64(up + side + 1), np.uint64(up - side)
        c, d = np.uint64(down + side + 1), np.uint64(down - side)
        if down == up:
            for x in range(cells):
                partial[x] += sums[a + x] - sums[b + x]
        else:
            for x in range(cells):
                partial[x] += sums[a + x] - sums[b + x] + sums[c + x] - sums[d + x]
    _flush(partial, swept, cells)


@kernel
def _flush(partial: Ints, swept: Ints, cells: np.uint64) -> None:
    for x in range(cells):
        swept[x] += partial[x]
        partial[x] = 0
