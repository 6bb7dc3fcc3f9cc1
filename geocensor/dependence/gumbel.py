"""The Gumbel-Hougaard copula of two wells, in which high values cluster more than low ones.

It has no form for many wells, so only the krigings that need no more than pairs can use it. A
correlation sets its strength: it has the Kendall's tau of a Gaussian copula with that correlation.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from geocensor.base.arrays import Floats
from geocensor.dependence.correlation import Correlation
from geocensor.dependence.pairs import balanced_pairs, diagonal
from geocensor.dependence.pairwise_parameters import CorrelationParameters

_MOST_PAIRS = 10_000
_NARROWEST = 2e-3
"""A measured value counts as an interval of ranks this wide, so that one formula serves all."""


def gumbel_cdf(first: ArrayLike, second: ArrayLike, rho: ArrayLike) -> Floats:
    """The probability that two ranks are at most `first` and `second`. All three broadcast.

    >>> gumbel_cdf(0.5, 0.4, [0.0, 1.0]).round(6)
    array([0.2, 0.4])
    """
    theta = 1 / np.maximum(1 - 2 / np.pi * np.arcsin(np.minimum(rho, 1.0)), 1e-12)
    a, b = (-np.log(np.clip(ranks, 1e-300, 1.0)) for ranks in (first, second))
    larger = np.maximum(np.maximum(a, b), 1e-300)
    return np.exp(-larger * (1 + (np.minimum(a, b) / larger) ** theta) ** (1 / theta))


def fit_gumbel(
    points: Floats, lower: Floats, upper: Floats, start: Correlation, seed: int = 0
) -> Correlation:
    """Refit a correlation's sills and scales by the likelihood of pairs of intervals of ranks."""
    free = CorrelationParameters(start, diagonal(points), True, False)
    if not len(free.start):
        return start
    pairs = balanced_pairs(points, _MOST_PAIRS, np.random.default_rng(seed))
    offsets = points[pairs[:, 0]] - points[pairs[:, 1]]
    half = np.maximum(upper - lower, _NARROWEST) / 2
    ends = np.clip((lower + upper) / 2, half, 1 - half) + np.array([-half, half])
    first, second = ends[:, None, pairs[:, 0]], ends[None, :, pairs[:, 1]]

    def logs(rho: Floats) -> Floats:
        corners = gumbel_cdf(first, second, rho)
        mass = corners[1, 1] - corners[0, 1] - corners[1, 0] + corners[0, 0]
        return np.log(np.maximum(mass, 0.0) + 1e-12)

    def cost(vector: Floats) -> tuple[float, Floats]:
        """A well takes part in many pairs, but counts once against the priors."""
        rho = free.build(vector).at(offsets)
        here = logs(rho)
        by_rho = (logs(rho + 1e-4) - here) / 1e-4

        def tangent(moved: Floats) -> float:
            gain = np.mean(by_rho * (free.build(moved).at(offsets) - rho))
            return free.penalty(moved) - len(points) * gain

        value = free.penalty(vector) - len(points) * here.mean()
        return value, optimize.approx_fprime(vector, tangent, 1e-6)

    options = {"maxfun": 60, "ftol": 1e-7}
    found = optimize.minimize(
        cost, free.start, jac=True, method="L-BFGS-B", bounds=free.bounds, options=options
    )
    return free.build(found.x)
