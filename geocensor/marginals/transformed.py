"""Distributions of values, from distributions of their normal scores."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from geocensor.base.arrays import Floats, Rows
from geocensor.marginals.distributions import Distribution, Normal
from geocensor.marginals.knots import KNOTS, STEP
from geocensor.marginals.marginal import Marginal
from geocensor.marginals.normal import density
from geocensor.marginals.tabulated import Tabulated


@dataclass(frozen=True)
class Transformed(Distribution):
    marginal: Marginal
    scores: Distribution
    """Any but a `Normal` is tabulated for its moments."""

    def __len__(self) -> int:
        return len(self.scores)

    @property
    def rows_at_once(self) -> int:
        return self.scores.rows_at_once

    def take(self, rows: Rows) -> "Transformed":
        return Transformed(self.marginal, self.scores.take(rows))

    def mean(self) -> Floats:
        if isinstance(self.scores, Normal):
            return self.marginal.normal_mean(self.scores.centre, self.scores.spread)
        means, _ = _between_knots(self.marginal)
        return Tabulated.of(self.scores).survival @ np.diff(means).astype(np.float32) + means[0]

    def sd(self) -> Floats:
        if isinstance(self.scores, Normal):
            return self.marginal.normal_sd(self.scores.centre, self.scores.spread)
        means, variances = _between_knots(self.marginal)
        survival, means = Tabulated.of(self.scores).survival.astype(float), means - np.median(means)
        first, second = (survival @ np.diff(m) + m[0] for m in (means, means**2 + variances))
        return np.sqrt(np.maximum(second - first**2, 0.0))

    def quantile(self, levels: ArrayLike) -> Floats:
        return self.marginal.from_score(self.scores.quantile(levels).T).T

    def cdf(self, values: ArrayLike) -> Floats:
        return self.scores.cdf(self.marginal.to_score(values))

    def exceedance(self, values: ArrayLike) -> Floats:
        return self.scores.exceedance(self.marginal.to_score(values))

    def band(self, name: str) -> Floats:
        return self.scores.take(slice(None)).band(name)

    def pdf(self, values: ArrayLike) -> Floats:
        scores = self.marginal.to_score(values)
        slope = np.exp(np.where(np.isfinite(scores), self.marginal.log_slope(values), -np.inf))
        return self.scores.pdf(scores) * slope


@lru_cache(maxsize=16)
def _between_knots(marginal: Marginal) -> tuple[Floats, Floats]:
    """The marginal's mean and variance below, between and above the knots."""
    edges = np.concatenate([[KNOTS[0] - 10 * STEP], KNOTS, [KNOTS[-1] + 10 * STEP]])
    scores = edges[:-1, None] + np.diff(edges)[:, None] * (np.arange(30) + 0.5) / 30
    weights, values = density(scores), marginal.from_score(scores)
    means = np.average(values, axis=1, weights=weights)
    return means, np.average((values - means[:, None]) ** 2, axis=1, weights=weights)
