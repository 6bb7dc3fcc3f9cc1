"""The compiled moves of the sampler. Each leaves the distribution of the latent values as it is.

`sets` has a row per well: the ends of its interval on the left arm, then on the right arm. Where
the two join, both hold the whole interval. `values` has a row per chain, and `pull` is `values`
times the precision matrix: every move keeps it up to date.
"""

import math

import numpy as np
from numpy.random import Generator

from geocensor.base.arrays import Floats, Ints
from geocensor.base.compiled import fast_kernel, kernel

_OVERRELAXATION = 0.8
"""Stepping to the far side of the conditional mean moves wide areas of non-detects much faster."""
_RENEWAL = math.sqrt(1 - _OVERRELAXATION**2)
_BLOCK = 48


@kernel
def advance(
    values: Floats,
    precisions: Floats,
    sets: Floats,
    fold: float,
    slope: float,
    links: Ints,
    sweeps: int,
    kept: Floats,
    rng: Generator,
) -> None:
    """Run the chains, and fill `kept` (round, chain, well) from the first rung after each round.

    `values` and `precisions` have a first axis for the rungs of a tempering ladder. A round is
    `sweeps` sweeps, one flip of clusters over `links`, and an exchange between rungs.
    """
    rungs, chains, wells = values.shape
    pull = np.empty((rungs, chains, wells), precisions.dtype)
    for step in range(len(kept)):
        for rung in range(rungs):
            if step % 32 == 0:  # Rounding errors must not pile up.
                _multiply(values[rung], precisions[rung], pull[rung])
            for _ in range(sweeps):
                _sweep(values[rung], pull[rung], precisions[rung], sets, slope, rng)
            for chain in range(chains if len(links) else 0):
                _flip_clusters(
                    values[rung, chain],
                    pull[rung, chain],
                    precisions[rung],
                    fold,
                    slope,
                    links,
                    rng,
                )
        for rung in range(step % 2, rungs - 1, 2):
            _exchange(values, pull, precisions, rung, rng)
        for chain in range(chains):
            for well in range(wells):
                kept[step, chain, well] = values[0, chain, well]


@fast_kernel
def _add_row(
    pull: Floats, chain: int, precision: Floats, well: int | np.intp, start: int, change: float
) -> None:
    """Add `change` times the well's row, from column `start` on, to the chain's `pull`."""
    factor = precision.dtype.type(change)
    for other in range(pull.shape[1]):
        # An unsigned index needs no check for wrapping round, so the loop vectorises.
        pull[chain, other] += factor * precision[well, np.uintp(start + other)]


@kernel
def _multiply(values: Floats, precision: Floats, pull: Floats) -> None:
    np.dot(values.astype(precision.dtype), precision, pull)


@kernel
def _sweep(
    values: Floats, pull: Floats, precision: Floats, sets: Floats, slope: float, rng: Generator
) -> None:
    """Redraw each well given the others.

    Within a block only its own part of `pull` is kept up to date. The rest follows in one product.
    """
    for start in range(0, len(sets), _BLOCK):
        rows = precision[start : start + _BLOCK]
        changes = np.zeros((len(values), len(rows)), precision.dtype)
        near = pull[:, start : start + _BLOCK].copy()
        for index in range(len(rows)):
            well = start + index
            a, b, c, d = sets[well, 0], sets[well, 1], sets[well, 2], sets[well, 3]
            variance = 1.0 / precision[well, well]
            for chain in range(len(values) if a != d else 0):
                old = values[chain, well]
                mean = old - near[chain, index] * variance
                if a == b:
                    odds = (d - a) * (mean - 0.5 * (a + d)) / variance
                    right = odds > -40 and rng.random() * (1 + slope * math.exp(-odds)) < 1
                    new = d if right else a
                else:
                    new = _redraw(old, mean, math.sqrt(variance), a, b, c, d, rng)
                if new != old:
                    values[chain, well], changes[chain, index] = new, new - old
                    _add_row(near, chain, precision, well, start, new - old)
        _spread(changes, rows, pull)


@kernel
def _spread(changes: Floats, rows: Floats, pull: Floats) -> None:
    """Add ``changes @ rows`` to `pull`."""
    if np.count_nonzero(changes) > changes.size // 8:
        product = np.dot(changes, rows)
        for chain in range(len(pull)):
            _add_row(pull, chain, product, chain, 0, 1.0)
        return
    for index in range(len(rows)):
        for chain in range(len(pull)):
            if changes[chain, index] != 0:
                _add_row(pull, chain, rows, index, 0, changes[chain, index])


@kernel
def _redraw(
    old: float, mean: float, sd: float, a: float, b: float, c: float, d: float, rng: Generator
) -> float:
    """The next value of a normal variable that must lie from `a` to `b` or from `c` to `d`."""
    if a == c and a + 0.5 * sd < mean < d - 0.5 * sd and d - a > 3 * sd:
        new = mean - _OVERRELAXATION * (old - mean) + _RENEWAL * sd * rng.standard_normal()
        return new if a <= new <= d else old
    low, high = (a - mean) / sd, (b - mean) / sd
    if a != c:
        other_low, other_high = (c - mean) / sd, (d - mean) / sd
        odds = _log_mass(other_low, other_high) - _log_mass(low, high)
        if rng.random() * (1 + math.exp(-odds)) < 1:
            low, high = other_low, other_high
    return mean + sd * _truncated_normal(low, high, rng)


@kernel
def _log_mass(low: float, high: float) -> float:
    """The log of twice the probability of a standard normal between `low` and `high`."""
    if low + high < 0:
        low, high = -high, -low
    if low < 30:
        return math.log(math.erfc(low / math.sqrt(2)) - math.erfc(high / math.sqrt(2)))
    within = -math.expm1(-0.5 * (high - low) * (high + low))
    return math.log(within * math.sqrt(2 / math.pi) / low) - 0.5 * low * low


@kernel
def _truncated_normal(low: float, high: float, rng: Generator) -> float:
    """Rejection from a uniform, normal or exponential proposal, after Robert (1995)."""
    sign = 1.0
    if low + high < 0:
        sign, low, high = -1.0, -high, -low
    peak = max(low, 0.0)
    rate = 0.5 * (low + math.sqrt(low * low + 4))
    while True:
        if high * high - peak * peak < 2.5:
            draw = low + (high - low) * rng.random()
            accepted = 2 * rng.standard_exponential() >= draw * draw - peak * peak
        elif low < -0.4:
            draw = rng.standard_normal()
            accepted = low <= draw <= high
        else:
            draw = low + rng.standard_exponential() / rate
            accepted = draw <= high and 2 * rng.standard_exponential() >= (draw - rate) ** 2
        if accepted or math.isnan(draw):
            return sign * draw


@kernel
def _flip_clusters(
    values: Floats,
    pull: Floats,
    precision: Floats,
    fold: float,
    slope: float,
    links: Ints,
    rng: Generator,
) -> None:
    """Move whole clusters of wells to the other arm, keeping their heights.

    Linked wells on one arm are bonded at random, as by Swendsen and Wang (1987). The bonds carry
    only part of the dependence, so each flip is accepted by its exact ratio.
    """
    wells = len(values)
    jump = np.empty(wells)
    for well in range(wells):
        beyond = values[well] - fold
        jump[well] = -beyond * (1 + (slope if beyond > 0 else 1 / slope))
    first, second, tension, root = _bond(jump, precision, links, rng)
    following = _chain_up(root, wells)
    border = _chain_up(np.where(root[first] != root[second], root[first], -1), wells)
    members, moves = np.empty(wells, np.uint32), np.empty(wells, precision.dtype)
    for cluster in range(wells):
        size, well, gain = 0, following[wells + cluster], 0.0
        while well >= 0:
            members[size], moves[size] = well, jump[well]
            gain -= jump[well] * pull[well]
            size, well = size + 1, following[well]
        if size < 2:
            continue
        gain += size * math.log(slope) * (1 if moves[0] < 0 else -1)
        link = border[len(first) + cluster]
        while link >= 0:
            gain += tension[link] * jump[first[link]] * jump[second[link]]
            link = border[link]
        if gain - _half_square(precision, members, moves, size) > -rng.standard_exponential():
            for well in members[:size]:
                values[well] += jump[well]
                _add_row(pull.reshape(1, wells), 0, precision, np.intp(well), 0, jump[well])
                jump[well] = -jump[well]


@kernel
def _bond(
    jump: Floats, precision: Floats, links: Ints, rng: Generator
) -> tuple[Ints, Ints, Floats, Ints]:
    """The links left open (each in both directions), their tension, and each well's cluster."""
    strength = 0.4 * 6.0 ** rng.random()  # Clusters of many sizes get their turn.
    root = np.arange(len(jump))
    first, second = np.empty(2 * len(links), np.intp), np.empty(2 * len(links), np.intp)
    tension = np.empty(2 * len(links))
    count = 0
    for link in range(len(links)):
        i, j = links[link, 0], links[link, 1]
        coupling = -strength * precision[i, j]
        if coupling <= 0:
            continue
        if coupling * jump[i] * jump[j] > rng.standard_exponential():
            root[_find(root, i)] = _find(root, j)
        else:
            first[count], second[count], tension[count] = i, j, coupling
            first[count + 1], second[count + 1], tension[count + 1] = j, i, coupling
            count += 2
    for well in range(len(root)):
        root[well] = _find(root, well)
    return first[:count], second[:count], tension[:count], root


@kernel
def _find(root: Ints, well: int) -> int:
    while root[well] != well:
        root[well] = root[root[well]]
        well = root[well]
    return well


@kernel
def _chain_up(groups: Ints, count: int) -> Ints:
    """Linked lists: each item's successor in its group, then each group's first item, or -1."""
    following = np.full(len(groups) + count, -1)
    for item in range(len(groups) - 1, -1, -1):
        if groups[item] >= 0:
            head = len(groups) + groups[item]
            following[item], following[head] = following[head], item
    return following


@fast_kernel
def _half_square(precision: Floats, members: Ints, moves: Floats, size: int) -> float:
    total = 0.0
    for i in range(size):
        well = members[i]
        row = precision.dtype.type(0.5 * precision[well, well] * moves[i])
        for j in range(i):
            row += precision[well, members[j]] * moves[j]
        total += row * moves[i]
    return total


@kernel
def _exchange(values: Floats, pull: Floats, precisions: Floats, rung: int, rng: Generator) -> None:
    """Offer each chain to swap its states on `rung` and the next."""
    cold, warm = values[rung], values[rung + 1]
    warmed, cooled = np.empty_like(pull[rung]), np.empty_like(pull[rung])
    _multiply(cold, precisions[rung + 1], warmed)
    _multiply(warm, precisions[rung], cooled)
    for chain in range(len(cold)):
        cost = 0.0
        for well in range(cold.shape[1]):
            cost += cold[chain, well] * (warmed[chain, well] - pull[rung, chain, well])
            cost += warm[chain, well] * (cooled[chain, well] - pull[rung + 1, chain, well])
        if 0.5 * cost < rng.standard_exponential():
            for well in range(cold.shape[1]):
                cold[chain, well], warm[chain, well] = warm[chain, well], cold[chain, well]
                pull[rung, chain, well] = cooled[chain, well]
                pull[rung + 1, chain, well] = warmed[chain, well]
