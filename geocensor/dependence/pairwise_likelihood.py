"""The censored likelihood of pairs of wells, and its slopes.

On the latent scale a well is a weighted sum of atoms. A measured well is a point on each arm,
weighted by that arm's chance. An interval is a signed sum of half-lines, each ending at an edge,
over the interval's probability. A pair's likelihood, relative to independence, is 1 plus a term
for each two atoms: that covers every kind of pair in Bardossy (2011), and any other interval.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from geocensor.base.arrays import Bools, Floats, Ints
from geocensor.dependence.bivariate import normal_excess
from geocensor.dependence.copulas import Copula, VCopula

_FLOOR = 1e-6
"""Added to each likelihood ratio, so that one impossible pair cannot decide the fit."""
_FAR = 7.0
"""An atom beyond this latent value adds nothing."""
_MOST_EXTREME = 5.5

Terms = tuple[Floats, Floats, Floats, Floats]
"""A term's value, and its slopes in the first position, the second and the correlation."""


@dataclass(frozen=True)
class Atoms:
    """Latent positions and weights: the left arm's for every bound, then the right arm's."""

    position: Floats
    weight: Floats


class PairLikelihood:
    """The log likelihood of fixed pairs of wells, given as intervals of normal scores."""

    def __init__(self, lower: Floats, upper: Floats, pairs: Ints) -> None:
        self._pairs = len(pairs)
        used, pairs = np.unique(pairs, return_inverse=True)
        pairs = pairs.reshape(-1, 2)
        lower, upper = _sharpen(lower[used], upper[used])
        measured = lower == upper
        bounds = np.column_stack([upper, np.where(measured, np.inf, lower)])
        present = np.isfinite(bounds)
        owner, side = np.nonzero(present)
        mass = np.where(measured, 1.0, special.ndtr(upper) - special.ndtr(lower))
        self._scores, self._score_of = np.unique(bounds[present], return_inverse=True)
        self._measured = measured[owner]
        self._edge_weight = (1 - 2 * side) / mass[owner]

        slots = np.full((len(used), 4), -1)
        slots[owner, side] = np.arange(len(owner))
        slots[owner, side + 2] = np.arange(len(owner)) + len(owner)
        self._groups = _group_terms(slots, measured, pairs)

    def atoms(self, copula: Copula) -> Atoms:
        left, right = (arm[self._score_of] for arm in copula.arms(self._scores))
        left, right = np.clip(left, -1e3, 1e3), np.clip(right, -1e3, 1e3)
        log_k = math.log(copula.k) if isinstance(copula, VCopula) else 0.0
        on_left = special.expit(0.5 * (right**2 - left**2) + log_k)
        weights = (
            np.where(self._measured, on_left, -self._edge_weight),
            np.where(self._measured, 1 - on_left, self._edge_weight),
        )
        return Atoms(np.concatenate([left, right]), np.concatenate(weights))

    def evaluate(self, atoms: Atoms, rho: Floats) -> tuple[Floats, Floats, Atoms]:
        """Each pair's log likelihood, and the slopes of their sum in `rho` and in the atoms."""
        position, weight = atoms.position, atoms.weight
        alive = np.abs(position) < _FAR
        ratio, parts = np.ones(self._pairs), []
        for formula, pair, first, second in self._groups:
            keep = np.flatnonzero(alive[first] & alive[second])
            pair, first, second = pair[keep], first[keep], second[keep]
            terms = formula(position[first], position[second], rho[pair])
            ratio += np.bincount(pair, weight[first] * weight[second] * terms[0], self._pairs)
            parts.append((pair, first, second, terms))
        ratio = np.maximum(ratio, 0.0) + _FLOOR

        by_rho = np.zeros(self._pairs)
        by_position, by_weight = np.zeros((2, len(position)))
        for pair, first, second, (value, by_first, by_second, by_correlation) in parts:
            inverse = 1 / ratio[pair]
            both = weight[first] * weight[second] * inverse
            by_rho += np.bincount(pair, both * by_correlation, self._pairs)
            for own, other, slope in ((first, second, by_first), (second, first, by_second)):
                by_position += np.bincount(own, both * slope, len(position))
                by_weight += np.bincount(own, weight[other] * value * inverse, len(position))
        return np.log(ratio), by_rho, Atoms(by_position, by_weight)


def _sharpen(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Turn intervals whose probability would drown in rounding error into measured values."""
    point = special.ndtr(upper) - special.ndtr(lower) < 1e-5
    likeliest = np.clip(np.clip(0.0, lower, upper), -_MOST_EXTREME, _MOST_EXTREME)
    return np.where(point, likeliest, lower), np.where(point, likeliest, upper)


def _group_terms(
    slots: Ints, measured: Bools, pairs: Ints
) -> Sequence[tuple[Callable[[Floats, Floats, Floats], Terms], Ints, Ints, Ints]]:
    """For each formula, the pair and the two atoms of each of its terms. Points come first."""
    pairs = np.where(measured[pairs[:, :1]], pairs, pairs[:, ::-1])
    first, second = slots[pairs[:, 0]], slots[pairs[:, 1]]
    present = (first >= 0)[:, :, None] & (second >= 0)[:, None, :]
    points = measured[pairs].sum(axis=1)
    groups = []
    for count, formula in enumerate((_two_edges, _point_and_edge, _two_points)):
        pair, i, j = np.nonzero(present & (points == count)[:, None, None])
        groups.append((formula, pair, first[pair, i], second[pair, j]))
    return groups


def _density(x: Floats) -> Floats:
    return np.exp(-0.5 * np.minimum(x * x, 400.0)) / math.sqrt(2 * math.pi)


def _two_points(x: Floats, y: Floats, rho: Floats) -> Terms:
    variance = 1 - rho * rho
    from_x, from_y = (y - rho * x) / variance, (x - rho * y) / variance
    exponent = 0.5 * (y * y - from_x * from_x * variance)
    density = np.exp(np.maximum(exponent, -200.0)) / np.sqrt(variance)
    by_rho = density * (rho / variance + from_x * from_y)
    return density - 1, density * rho * from_x, density * rho * from_y, by_rho


def _point_and_edge(x: Floats, edge: Floats, rho: Floats) -> Terms:
    spread = np.sqrt(1 - rho * rho)
    reduced = (edge - rho * x) / spread
    density = _density(reduced) / spread
    value = special.ndtr(reduced) - special.ndtr(edge)
    return value, -rho * density, density - _density(edge), density * (rho * reduced / spread - x)


def _two_edges(x: Floats, y: Floats, rho: Floats) -> Terms:
    spread = np.sqrt(1 - rho * rho)
    given_x, given_y = (y - rho * x) / spread, (x - rho * y) / spread
    at_x = _density(x)
    by_x = at_x * (special.ndtr(given_x) - special.ndtr(y))
    by_y = _density(y) * (special.ndtr(given_y) - special.ndtr(x))
    return normal_excess(x, y, rho), by_x, by_y, at_x * _density(given_x) / spread
