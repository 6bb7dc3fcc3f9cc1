"""Loops over tabulated distributions, in float32 and free of library calls so that they vectorise.

A map evaluates the normal distribution and its inverse at every knot of every cell, where scipy's
functions would take twenty times as long.
"""

import numpy as np
from numpy import float32 as f4
from scipy import special

from geocensor.base.arrays import Floats, Ints
from geocensor.base.compiled import fast_kernel

_SMALLEST = f4(1e-12)
_LARGEST = f4(1 - 2.0**-24)
_MIDDLE = f4(2.6)
_BITS_OF_ROOT_HALF = f4(0.5**0.5).view(np.int32)


def _fit_inverse() -> Floats:
    """A polynomial for ``ndtri(p) / (2 p - 1)`` in ``sqrt(-log(4 p (1 - p)))``, as Giles (2011)."""
    scores = np.linspace(0.01, 7.1, 400)
    tail = special.ndtr(-scores)
    root = np.sqrt(-np.log(4 * tail * (1 - tail)))
    return np.polyfit(root / _MIDDLE - 1, scores / (1 - 2 * tail), 11).astype(f4)


_INVERSE = _fit_inverse()
# Abramowitz and Stegun (1964), 26.2.19.
_TAIL = np.array([5.383e-6, 4.88906e-5, 3.80036e-5, 3.2776263e-3, 0.02114101, 0.04986735, 1], f4)


def scores_exceeded(survival: Floats) -> Floats:
    """The standard normal scores that are exceeded with these probabilities."""
    scores = np.zeros(survival.shape, f4)
    add_scores_exceeded(scores, survival, 1.0)
    return scores


def add_scores_exceeded(total: Floats, survival: Floats, factor: float) -> None:
    """Add a multiple of `scores_exceeded` to a contiguous float32 array."""
    _add_inverse(total.reshape(-1), np.ascontiguousarray(survival, f4).reshape(-1), f4(factor))


@fast_kernel
def _add_inverse(total: Floats, survival: Floats, factor: np.float32) -> None:
    for i in range(len(survival)):
        chance = min(max(survival[i], _SMALLEST), _LARGEST)
        x = np.sqrt(abs(_log(f4(4) * chance * (f4(1) - chance)))) / _MIDDLE - f4(1)
        ratio = f4(0)
        for term in range(12):
            ratio = ratio * x + _INVERSE[term]
        total[i] += factor * ratio * (f4(1) - f4(2) * chance)


@fast_kernel
def _log(value: np.float32) -> np.float32:
    """Take out the power of 2 that leaves 0.71 to 1.41, and sum a series for the rest."""
    bits = f4(value).view(np.int32)
    power = np.int32(np.int32(bits - _BITS_OF_ROOT_HALF) >> np.int32(23))
    rest = np.int32(bits - np.int32(power << np.int32(23))).view(f4)
    z = (rest - f4(1)) / (rest + f4(1))
    series = f4(2) + z * z * (f4(2 / 3) + z * z * (f4(2 / 5) + z * z * f4(2 / 7)))
    return f4(power) * f4(0.69314718) + z * series


@fast_kernel
def _normal_survival(score: np.float32) -> np.float32:
    size, base = min(abs(score), f4(9)), f4(0)
    for term in range(7):
        base = base * size + _TAIL[term]
    base *= base
    base *= base
    base *= base
    tail = f4(0.5) / (base * base)
    return tail if score > 0 else f4(1) - tail


@fast_kernel
def normal_at_knots(knots: Floats, centre: Floats, spread: Floats) -> Floats:
    survival = np.empty((len(centre), len(knots)), f4)
    for i in range(len(centre)):
        shift, factor = f4(centre[i]), f4(1 / max(spread[i], 1e-9))
        for k in range(len(knots)):
            survival[i, k] = _normal_survival((knots[k] - shift) * factor)
    return survival


@fast_kernel
def normal_in_place(scores: Floats, centre: Floats, spread: Floats) -> None:
    """Replace each row of scores by the chance that the row's normal distribution exceeds it."""
    for i in range(len(centre)):
        shift, factor, row = f4(centre[i]), f4(1 / max(spread[i], 1e-9)), scores[i]
        for k in range(len(row)):
            row[k] = _normal_survival((row[k] - shift) * factor)


@fast_kernel
def table_in_place(scores: Floats, survival: Floats, first: float, step: float) -> None:
    """As `normal_in_place`, for tabulated distributions."""
    start, per_step, end = f4(first), f4(1 / step), f4(survival.shape[1] - 1.0001)
    for i in range(len(scores)):
        for k in range(scores.shape[1]):
            place = min(max((scores[i, k] - start) * per_step, f4(0)), end)
            knot = np.uint32(place)
            left = survival[i, knot]
            scores[i, k] = left + (place - f4(knot)) * (survival[i, knot + np.uint32(1)] - left)


@fast_kernel
def reweigh_in_place(ratios: Floats, survival: Floats) -> None:
    """Replace the ratios by the survival of the distributions with their masses multiplied by them.

    Ratio k applies above knot k. The first also applies below the first knot.
    """
    last = survival.shape[1] - 1
    for i in range(len(ratios)):
        row, given = ratios[i], survival[i]
        bottom = row[0] * (f4(1) - given[0])
        for k in range(last):
            row[k] *= max(given[k] - given[k + 1], f4(0))
        total = row[last] * given[last]
        row[last] = total
        for k in range(last - 1, -1, -1):
            total += row[k]
            row[k] = total
        factor = f4(1) / max(total + bottom, f4(1e-30))
        for k in range(last + 1):
            row[k] *= factor


@fast_kernel
def crossings(survival: Floats, chances: Floats) -> Ints:
    """For each row and chance, the step between knots in which the survival falls below it."""
    steps = np.empty((len(survival), chances.shape[1]), np.intp)
    for i in range(len(survival)):
        for j in range(chances.shape[1]):
            chance, above = chances[i if len(chances) > 1 else 0, j], 0
            for k in range(survival.shape[1]):
                above += survival[i, k] > chance
            steps[i, j] = min(max(above - 1, 0), survival.shape[1] - 2)
    return steps


@fast_kernel
def add_standardised(
    total: Floats, knots: Floats, centre: Floats, spread: Floats, factor: float
) -> None:
    """As `add_scores_exceeded`, for normal distributions at the knots."""
    for i in range(len(centre)):
        shift, slope = centre[i], f4(1 / max(spread[i], 1e-9))
        for k in range(len(knots)):
            total[i, k] += f4(factor) * min(max((knots[k] - shift) * slope, f4(-6)), f4(6))


@fast_kernel
def survival_in_place(probits: Floats) -> None:
    """Replace probits of a CDF by its survival, levelling any stretch where they fall."""
    for i in range(len(probits)):
        row, falls = probits[i], 0
        for k in range(len(row) - 1):
            falls += row[k + 1] < row[k]
        for k in range(1, len(row) if falls else 0):
            row[k] = max(row[k], row[k - 1])
        for k in range(len(row)):
            row[k] = _normal_survival(row[k])


@fast_kernel
def steps_of(survival: Floats, floor: Floats) -> Floats:
    """The masses between estimates of a survival, which may leave 0 to 1 and may rise.

    They are put in order by the mean of an upward and a downward pass. `floor` is added.
    """
    count, last = survival.shape
    masses, rising = np.empty((count, last + 1), f4), np.empty(last, f4)
    kept = f4(0.5) * (f4(1) - floor.sum())
    for i in range(count):
        highest, lowest, before = f4(0), f4(1), f4(2)
        for k in range(last - 1, -1, -1):
            highest = rising[k] = max(highest, min(survival[i, k], f4(1)))
        for k in range(last):
            lowest = min(lowest, max(survival[i, k], f4(0)))
            masses[i, k] = kept * (before - lowest - rising[k]) + floor[k]
            before = lowest + rising[k]
        masses[i, last] = kept * before + floor[last]
    return masses


@fast_kernel
def normals_outside(means: Floats, sd: Floats, shares: Floats, arms: Floats) -> Floats:
    """For mixtures of a few normals, the chance below `arms[0]` or above `arms[1]`."""
    chances, left, right = np.zeros((len(means), arms.shape[1]), f4), arms[0], arms[1]
    for i in range(len(means)):
        factor, row = f4(1) / max(sd[i], f4(1e-9)), chances[i]
        for part in range(len(shares)):
            mean, share = means[i, part], shares[part]
            for k in range(len(row)):
                below = _normal_survival((mean - left[k]) * factor)
                row[k] += share * (below + _normal_survival((right[k] - mean) * factor))
    return chances
