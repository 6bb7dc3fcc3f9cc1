"""Local marginals, as weights on overlapping bumps along the scale of global normal scores.

Bump j is the distribution of a standard normal score, given that a noisy copy of it falls in bin j.
So the pooled weights give back the global marginal exactly, and every local one is smooth.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from geocensor.base.arrays import Floats
from geocensor.base.stored import stored
from geocensor.marginals.distributions import Distribution, Normal
from geocensor.marginals.knots import KNOTS, STEP
from geocensor.marginals.normal import density
from geocensor.marginals.tabulated import Tabulated

_FINE = np.linspace(-7.5, 7.5, 1_001)


@stored("bumps")
@dataclass(frozen=True)
class Bumps:
    count: int
    reach: float
    """The bins divide the scores from minus to plus this evenly, with one more at each end."""
    noise: float

    @cached_property
    def pooled(self) -> Floats:
        """The weights of the global marginal."""
        return np.diff(special.ndtr(self._edges))

    def memberships(self, lower: Floats, upper: Floats) -> Floats:
        """The chance of each bump, (n, count), given a score or an interval of scores."""
        chances = self._given(0.5 * (np.clip(lower, -7, 7) + np.clip(upper, -7, 7)))
        wide = upper - lower > 0.05
        masses = (self._above(lower[wide]) - self._above(upper[wide])) * self.pooled
        chances[wide] = masses + 1e-13 * chances[wide]
        return chances / chances.sum(axis=1, keepdims=True)

    def local_scores(self, weights: Floats, scores: Floats) -> Floats:
        """Turn each place's global score into its score under the place's own marginal."""
        above = np.clip((weights * self._above(scores)).sum(axis=1), 1e-9, 1 - 1e-9)
        return np.where(np.isfinite(scores), -special.ndtri(above), scores)

    def information(self, weights: Floats) -> Floats:
        """The Kullback-Leibler divergence of each local marginal from the global one, in bits."""
        ratio = weights @ self._ratios
        return special.xlogy(ratio, ratio) @ -np.diff(special.ndtr(-KNOTS), append=0) / np.log(2)

    def alone(self, weights: Floats) -> Tabulated:
        """The local marginals themselves."""
        return Tabulated(weights.astype(np.float32, copy=False) @ self._survival)

    def as_marginal(self, weights: Floats, law: Distribution) -> Tabulated:
        """The distributions of global scores, where `law` is that of the local scores."""
        from geocensor.marginals import table_kernels

        table = table_kernels.scores_exceeded(self.alone(weights).survival)
        if isinstance(law, Normal):
            table_kernels.normal_in_place(table, *law.single())
        else:
            table_kernels.table_in_place(table, Tabulated.of(law).survival, KNOTS[0], STEP)
        return Tabulated(table)

    def as_prior(self, weights: Floats, law: Distribution) -> Tabulated:
        """`law`, its density multiplied by that of the local over the global marginal."""
        from geocensor.marginals import table_kernels

        table = weights.astype(np.float32, copy=False) @ self._ratios
        table_kernels.reweigh_in_place(table, Tabulated.of(law).survival)
        return Tabulated(table)

    @cached_property
    def _edges(self) -> Floats:
        return np.array([-np.inf, *np.linspace(-self.reach, self.reach, self.count - 1), np.inf])

    def _given(self, scores: Floats) -> Floats:
        copies = np.sqrt(1 - self.noise**2) * scores[:, None]
        return np.diff(special.ndtr((self._edges - copies) / self.noise), axis=1)

    @cached_property
    def _fine_survival(self) -> Floats:
        middles = 0.5 * (_FINE[1:] + _FINE[:-1])
        masses = density(middles)[:, None] * self._given(middles)
        above = np.vstack([np.cumsum(masses[::-1], axis=0)[::-1], np.zeros(self.count)])
        return (above / above[0]).T

    def _above(self, scores: Floats) -> Floats:
        """The chance that each bump exceeds each score, (n, count)."""
        return np.column_stack([np.interp(scores, _FINE, bump) for bump in self._fine_survival])

    @cached_property
    def _survival(self) -> Floats:
        return _single(self._above(KNOTS).T)

    @cached_property
    def _ratios(self) -> Floats:
        """Each bump's density over the global one, in the step above each knot."""
        return _single((self._given(KNOTS + STEP / 2) / self.pooled).T)


def _single(table: Floats) -> Floats:
    # Subnormal products would slow the matrix product many times over.
    return np.ascontiguousarray(np.where(table < 1e-20, 0.0, table), dtype=np.float32)
