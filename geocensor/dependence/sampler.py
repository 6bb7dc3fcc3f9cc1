"""Draws of the latent field at the wells, given every well's interval.

Under a v-copula each well may lie on either arm, and a plain Gibbs chain stays for ever on the
arms it starts on. Here independent chains are annealed from no correlation to the full one, and
flip whole clusters of wells between the arms. With few wells the weaker correlations keep running
and swap states with the full one (parallel tempering), which gives each mode its exact weight.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import linalg, special

from geocensor.base.arrays import Floats, Ints
from geocensor.base.errors import InputError
from geocensor.base.limits import require_at_most
from geocensor.dependence.copulas import Copula, VCopula
from geocensor.dependence.correlation import Correlation
from geocensor.dependence.pairs import canonical_order, require_intervals
from geocensor.dependence.sampler_moves import advance

DISAGREEMENT_LIMIT = 0.05
"""Above this `LatentDraws.disagreement`, some chains sit in other modes than the rest."""
MOST_WELLS = 6_000
SMALLEST_NUGGET = 1e-6
"""A smaller nugget is sampled as this one, so that the correlation matrix has an inverse."""

_CHAINS = 8
_MOST_DRAWS = 100_000
_TEMPERING_BUDGET = 4_000
"""The most wells times rungs for which a whole ladder keeps running."""
_LINKS = 6
_CACHED_WELLS = 2_500
"""A larger precision matrix outgrows the processor's cache, and a sweep costs far more."""


@dataclass(frozen=True)
class LatentDraws:
    """Equally weighted draws of the latent field at the wells, nugget included.

    Attributes
    ----------
    values : a row per well and a column per draw. Neighbouring columns are of different chains.
    disagreement : the standard error of a predictive CDF, judged by how far the chains differ.
        Each well is predicted from the others; this is the 99th percentile over the wells.
    """

    values: Floats
    disagreement: float


def sample_latent(
    points: Floats,
    lower: Floats,
    upper: Floats,
    copula: Copula,
    correlation: Correlation,
    *,
    draws: int = 1024,
    seed: int = 0,
    mean: float = 0.0,
) -> LatentDraws:
    """Draw the latent values of wells whose normal scores lie from `lower` to `upper`.

    `draws` is rounded up to a multiple of 8. Up to 128 wells get 2 to 8 times as many, since one
    well's arm can then decide a prediction. `mean` is the latent mean of a Gaussian copula.
    """
    require_intervals(points, lower, upper)
    require_at_most(len(points), MOST_WELLS, "wells in one patch", "Split them into patches.")
    if not 1 <= draws <= _MOST_DRAWS:
        raise InputError(f"The number of draws must be from 1 to {_MOST_DRAWS:,}, not {draws}.")
    if not math.isfinite(mean):
        raise InputError(f"The latent mean must be a finite number, not {mean}.")
    if mean != 0 and isinstance(copula, VCopula):
        raise InputError("Only a Gaussian copula takes a latent mean. Leave it at 0.")
    order = canonical_order(points, lower, upper)
    # Censored wells move in every sweep, which is cheapest when they are side by side.
    order = order[np.argsort((lower == upper)[order], kind="stable")]
    sets = _latent_sets(lower[order] - mean, upper[order] - mean, copula)
    rounds = math.ceil(draws / _CHAINS) * min(max(256 // max(len(points), 1), 1), 8)
    if np.array_equal(sets[:, 0], sets[:, 3]):
        kept, disagreement = np.tile(sets[:, 0], (rounds, _CHAINS, 1)), 0.0
    else:
        chains = _Chains(points[order], sets, copula, correlation, np.random.default_rng(seed))
        kept, precision = chains.run(rounds)
        disagreement = _disagreement(kept, precision, copula)
    values = np.empty((len(points), rounds * _CHAINS))
    values[order] = kept.reshape(rounds * _CHAINS, -1).T + mean
    return LatentDraws(values, disagreement)


def _latent_sets(lower: Floats, upper: Floats, copula: Copula) -> Floats:
    """Each well's interval on the left arm and on the right, as `sampler_moves` takes them."""
    # The masses of so narrow an interval would be lost to rounding.
    lower = np.where(upper - lower < 1e-7, upper, lower)
    if not isinstance(copula, VCopula):
        return np.column_stack([lower, upper, lower, upper])
    (inner_left, inner_right), (left, right) = copula.arms(lower), copula.arms(upper)
    joined = lower == -np.inf
    inner_left, inner_right = (
        np.where(joined, right, inner_left),
        np.where(joined, left, inner_right),
    )
    return np.column_stack([left, inner_left, inner_right, right])


class _Chains:
    """Independent chains. A rung is a correlation matrix weakened by a share of extra nugget."""

    def __init__(
        self,
        points: Floats,
        sets: Floats,
        copula: Copula,
        correlation: Correlation,
        rng: np.random.Generator,
    ) -> None:
        self._matrix = correlation.matrix(points)
        self._nugget = correlation.nugget
        self._sets, self._rng = sets, rng
        self._folded = isinstance(copula, VCopula)
        self._arms = (
            (float(copula.m), float(copula.k)) if isinstance(copula, VCopula) else (0.0, 1.0)
        )
        self._links = _links(self._matrix) if self._folded else np.empty((0, 2), np.intp)
        self._dtype = np.float32 if self._nugget > 9e-4 else np.float64

    def run(self, rounds: int) -> tuple[Floats, Floats]:
        """The draws (round, chain, well), and the precision matrix."""
        ladder = self._tempering_ladder()
        values = np.tile(np.clip(0.0, self._sets[:, 0], self._sets[:, 1]), (1, _CHAINS, 1))
        settling = min(max(rounds // 2, 32), 64)
        if ladder is None:
            steps = self._annealing_steps()
            sweeps = 8 if len(self._sets) <= _CACHED_WELLS else 4
            for extra in steps:
                precisions = self._precision(extra)[None]
                self._advance(values, precisions, sweeps, math.ceil(settling / len(steps)))
            self._advance(values, precisions, sweeps, settling // 4)
            return self._advance(values, precisions, sweeps, rounds), precisions[0]
        precisions = np.stack([self._precision(extra) for extra in ladder])
        states: list[Floats] = []
        for precision in precisions[::-1]:
            self._advance(values, precision[None], 4, 4)
            states.insert(0, values[0].copy())
        values = np.stack(states)
        self._advance(values, precisions, 2, settling)
        return self._advance(values, precisions, 2, 2 * rounds)[1::2], precisions[0]

    def _advance(self, values: Floats, precisions: Floats, sweeps: int, rounds: int) -> Floats:
        kept = np.empty((rounds, *values.shape[1:]))
        advance(values, precisions, self._sets, *self._arms, self._links, sweeps, kept, self._rng)
        return kept

    def _precision(self, extra: float) -> Floats:
        extra = max(extra, SMALLEST_NUGGET - self._nugget)
        # Annealing needs no exact rungs, and single precision takes half the time.
        matrix: Floats = self._matrix.astype(self._dtype if extra > 0.01 else np.float64)
        matrix *= 1 - extra
        # Subnormal numbers would slow the factorisation and the sweeps many times over.
        matrix += 1e-9
        np.fill_diagonal(matrix, 1.0)
        factorise, invert = linalg.get_lapack_funcs(("potrf", "potri"), (matrix,))
        half = invert(factorise(matrix.T, overwrite_a=True)[0], overwrite_c=True)[0]
        inverse = half + half.T
        np.fill_diagonal(inverse, np.diag(half))
        inverse[np.abs(inverse) < 1e-20] = 0.0
        return np.ascontiguousarray(inverse, dtype=self._dtype)

    def _annealing_steps(self) -> Floats:
        """Extra nuggets, falling to 0, that raise the sill over the nugget by equal factors.

        Whole regions choose their arm as soon as the neighbours together outweigh the nugget. Among
        dense wells that is at a very weak correlation, and the steps must begin there.
        """
        sill = 1 - min(max(self._nugget, 0.01), 0.9)
        last = sill / (1 - sill)
        first = min(4 * sill / self._matrix.sum(axis=1).mean(), last / 2)
        count = 1 + math.ceil(math.log2(last / first)) if self._folded else 3
        odds = np.geomspace(first, last, count)[:-1]
        return np.append(1 - odds / (1 + odds) / sill, 0.0)

    def _tempering_ladder(self) -> Floats | None:
        """Extra nuggets from 0 to 1 at equal statistical distances, or None if too many."""
        wells = len(self._matrix)
        if wells > _TEMPERING_BUDGET // 10:
            return None
        spectrum = np.maximum(np.linalg.eigvalsh(self._matrix), SMALLEST_NUGGET)
        extra = np.concatenate([[0.0], special.expit(np.linspace(-15, 8, 200)), [1.0]])
        log_variance = np.log(np.outer(1 - extra, spectrum) + extra[:, None])
        steps = np.linalg.norm(np.diff(log_variance, axis=0), axis=1) / math.sqrt(2)
        distance = np.concatenate([[0.0], np.cumsum(steps)])
        rungs = 1 + math.ceil(distance[-1] / 1.2)
        if rungs * wells > _TEMPERING_BUDGET:
            return None
        return np.interp(np.linspace(0, distance[-1], rungs), distance, extra)


def _links(matrix: Floats) -> Ints:
    """Pairs (rows) that tie each well to those most correlated with it."""
    count = min(_LINKS + 1, len(matrix))
    nearest = np.array([np.argpartition(-row, count - 1)[:count] for row in matrix])
    pairs = np.column_stack([np.repeat(np.arange(len(matrix)), count), nearest.ravel()])
    return np.unique(np.sort(pairs[pairs[:, 0] != pairs[:, 1]], axis=1), axis=0)


def _disagreement(kept: Floats, precision: Floats, copula: Copula) -> float:
    kept = kept[:: math.ceil(len(kept) / 256)]
    diagonal = np.diag(precision)
    pull = kept.reshape(-1, len(diagonal)).astype(precision.dtype) @ precision
    means = kept - pull.reshape(kept.shape) / diagonal
    worst = np.zeros(len(diagonal))
    for left, right in zip(*copula.arms(np.array([-1.0, 0.0, 1.0])), strict=True):
        below = special.ndtr((right - means) * np.sqrt(diagonal))
        below -= special.ndtr((left - means) * np.sqrt(diagonal))
        worst = np.maximum(worst, below.mean(axis=0).std(axis=0, ddof=1))
    return float(np.quantile(worst, 0.99) / math.sqrt(_CHAINS))
