"""The compiled loops that count groups of cells in neighbourhoods.

A neighbourhood is a list of spans: (rows up and down, columns to each side). With running sums
along each row, a span costs two look-ups however wide it is. The sums are 16 bits wide, so that
many fit a vector register. They may wrap round, as their differences still come out right.
Indices are unsigned wherever a loop must vectorise.
"""

import numpy as np

from geocensor.base.arrays import Floats, Ints
from geocensor.base.compiled import kernel

CAPACITY = 2**16 - 1
# A row is swept whole if at least one cell in this many is wanted.
SWEEP_DENSITY = 24
# Sweeps run on to a multiple of this, because a loop's remainder is not vectorised.
LANES = 64


@kernel
def fill_shares(
    groups: Ints, rows: Ints, columns: Ints, spans: Ints, starts: Ints, shares: Floats
) -> None:
    """Fill zeroed shares[neighbourhood, group, cell], for cells sorted by row.

    `groups` holds each cell's group, or -1, as far as the spans reach. Neighbourhood k is
    spans[starts[k]:starts[k + 1]].
    """
    stride = groups.shape[1] + 1
    sums = np.zeros(groups.shape[0] * stride + LANES, np.uint16)
    runs = _runs(rows, columns)
    totals = np.ones((shares.shape[0], len(rows)), np.float32)
    gapless = _running_sums(groups, 0, shares.shape[1], sums) == groups.size
    for k in range(shares.shape[0]):
        own, total = spans[starts[k] : starts[k + 1]], totals[k]
        if gapless:
            total[:] = _count_one(sums, rows[0] * stride + columns[0], stride, own)
        else:
            _divide_counts(sums, stride, runs, columns, own, total.copy(), total)
            for i in range(np.uint64(len(total))):
                total[i] = max(total[i], np.float32(1))
    for group in range(shares.shape[1]):
        if _running_sums(groups, group, 1, sums):
            for k in range(shares.shape[0]):
                own = spans[starts[k] : starts[k + 1]]
                _divide_counts(sums, stride, runs, columns, own, totals[k], shares[k, group])


@kernel
def _runs(rows: Ints, columns: Ints) -> Ints:
    """Describe the cells of each row.

    Gives the row, its first cell, the cell after its last, its left column, its width, and
    whether its cells are side by side in order.
    """
    runs = np.empty((rows[-1] - rows[0] + 1, 6), np.int64)
    count = first = 0
    while first < len(rows):
        last, left, right, solid = first, columns[first], columns[first], True
        while last < len(rows) and rows[last] == rows[first]:
            left, right = min(left, columns[last]), max(right, columns[last])
            solid &= columns[last] - columns[first] == last - first
            last += 1
        runs[count, 0], runs[count, 1], runs[count, 2] = rows[first], first, last
        runs[count, 3], runs[count, 4], runs[count, 5] = left, right - left + 1, solid
        count, first = count + 1, last
    return runs[:count]


@kernel
def _running_sums(groups: Ints, lowest: int, count: int, sums: Ints) -> int:
    """Count the cells of `count` groups from `lowest` left of each position, and in all."""
    height, width = groups.shape
    found = 0
    for row in range(height):
        start, total = np.uint64(row * (width + 1) + 1), 0
        for column in range(np.uint64(width)):
            total += int(np.uint64(groups[row, column] - lowest) < np.uint64(count))
            sums[start + column] = total
        found += total
    return found


@kernel
def _divide_counts(
    sums: Ints, stride: int, runs: Ints, columns: Ints, spans: Ints, totals: Floats, out: Floats
) -> None:
    """Set each cell to the count in its neighbourhood over its total."""
    partial, swept = np.zeros(stride + LANES, np.uint16), np.zeros(stride + LANES, np.int32)
    for run in range(len(runs)):
        line, left, width = runs[run, 0] * stride, runs[run, 3], runs[run, 4]
        first, last = np.uint64(runs[run, 1]), np.uint64(runs[run, 2])
        if (runs[run, 2] - runs[run, 1]) * SWEEP_DENSITY < width + LANES:
            for i in range(first, last):
                out[i] = np.float32(_count_one(sums, line + columns[i], stride, spans)) / totals[i]
            continue
        _sweep(sums, line + left, -(-width // LANES) * LANES, stride, spans, partial, swept)
        if runs[run, 5]:
            for x in range(last - first):
                out[first + x] = np.float32(swept[x]) / totals[first + x]
        else:
            for i in range(first, last):
                out[i] = np.float32(swept[np.uint64(columns[i] - left)]) / totals[i]


@kernel
def _count_one(sums: Ints, centre: int, stride: int, spans: Ints) -> int:
    total = np.int64(0)
    for s in range(len(spans)):
        up, down, side = centre - spans[s, 0] * stride, centre + spans[s, 0] * stride, spans[s, 1]
        total += (np.int64(sums[up + side + 1]) - np.int64(sums[up - side])) & CAPACITY
        if down != up:
            total += (np.int64(sums[down + side + 1]) - np.int64(sums[down - side])) & CAPACITY
    return int(total)


@kernel
def _sweep(
    sums: Ints, start: int, width: int, stride: int, spans: Ints, partial: Ints, swept: Ints
) -> None:
    """Count for `width` cells side by side."""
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
