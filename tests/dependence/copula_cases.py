"""Simulated wells, and the slow references for the copulas. benchmarks/copulas.py uses them too."""

import itertools

import numpy as np
from scipy import optimize, special, stats

from geocensor.dependence.copulas import ChiSquareCopula, GaussianCopula, VCopula
from geocensor.dependence.correlation import Exponential
from geocensor.dependence.sampler import sample_latent

BARDOSSY = {
    "arsenic": (VCopula(1.78, 0.376), Exponential(0.810, 49_000)),
    "deethylatrazine": (VCopula(0.29, 2.469), Exponential(0.579, 35_000)),
    "chloride": (VCopula(1.98, 0.147), Exponential(0.449, 27_500)),
}
"""The v-copulas in Table 2 of Bardossy (2011)."""
COPULAS = {
    "gaussian": GaussianCopula(),
    "chi2": ChiSquareCopula(0.6),
    **{name: copula for name, (copula, _) in BARDOSSY.items()},
}
SIDE = 190_000
"""A square of this side has the area of Baden-Württemberg, the paper's region."""


def field(copula, correlation, count, rng, side=SIDE):
    """Points spread evenly over a square, and their normal scores."""
    points = rng.uniform(0, side, (count, 2))
    latent = np.linalg.cholesky(correlation.matrix(points)) @ rng.standard_normal(count)
    return points, copula.to_score(latent)


def twins(copula, rho):
    """20,000 independent pairs of wells a metre apart, their model, and the lags that hold them."""
    first = 100.0 * np.column_stack(np.divmod(np.arange(20_000), 150))
    shared, own = np.random.default_rng(0).standard_normal((2, 20_000))
    latent = np.append(shared, rho * shared + np.sqrt(1 - rho**2) * own)
    points = np.concatenate([first, first + np.array([1.0, 0.0])])
    return points, copula.to_score(latent), (copula, Exponential(1.0, -1 / np.log(rho))), [0, 2]


def ranked(scores):
    """The normal scores that an empirical marginal gives."""
    return special.ndtri((stats.rankdata(scores) - 0.5) / len(scores))


def censor(scores, share):
    """Bounds under a detection limit at the `share` quantile of the normal law."""
    limit = special.ndtri(share)
    return np.where(scores < limit, -np.inf, scores), np.maximum(scores, limit)


def small_configuration(copula, nugget, count, rng):
    """Close wells with every kind of bound, and three targets among them."""
    correlation = Exponential(1 - nugget, 35_000)
    points, scores = field(copula, correlation, count, rng, side=20_000)
    lower, upper = censor(scores, rng.uniform(0, 0.8))
    lower[0], upper[0] = np.floor(scores[0]), np.floor(scores[0]) + 1
    lower[1], upper[1] = scores[1] - rng.random(), np.inf
    return points, lower, upper, correlation, rng.uniform(0, 20_000, (3, 2))


def arms_by_root(copula, score):
    """The latent values of a score, from equations 7 and 15 of Bardossy (2011)."""
    if not isinstance(copula, VCopula):
        return -np.inf, score
    m, k = copula.m, copula.k
    height = max(score, 0.0)
    if np.isfinite(score):
        height = optimize.brentq(
            lambda h: special.ndtr(m + h / k) - special.ndtr(m - h) - special.ndtr(score), 0, 200
        )
    return m - height, m + height / k


def mixture_cdf(points, values, copula, correlation, targets, scores, weights=None):
    """P(score at a target <= `scores`), a row per target, from latent draws at the wells.

    `scores` is one list for all targets, or has a row for each.
    """
    cross = correlation.between(points, targets)
    kriging = np.linalg.solve(correlation.matrix(points), cross)
    means = (kriging.T @ values)[:, None, :]
    sd = np.sqrt(1 - np.sum(kriging * cross, axis=0))[:, None, None]
    left, right = (arm[..., None] for arm in copula.arms(scores))
    below = special.ndtr((right - means) / sd) - special.ndtr((left - means) / sd)
    return np.average(below, axis=2, weights=weights)


def brute_force(points, lower, upper, copula, correlation, size=1024):
    """Weighted latent draws: every choice of arms, each integrated by the method of Genz."""
    order = np.argsort(lower != upper, kind="stable")
    factor = np.linalg.cholesky(correlation.matrix(points[order]))
    uniform = stats.qmc.Sobol(len(points), seed=0).random(size).T
    pieces = [_pieces(copula, lower[well], upper[well]) for well in order]
    values, weights = [], []
    for choice in itertools.product(*pieces):
        noise, weight = np.zeros((len(points), size)), np.ones(size)
        for well, (low, high, slope) in enumerate(choice):
            mean, sd = factor[well] @ noise, factor[well, well]
            low, high = (low - mean) / sd, (high - mean) / sd
            if slope:
                noise[well] = low
                weight *= np.exp(-0.5 * low**2) / slope
                continue
            # Probabilities keep their digits in the lower tail only.
            sign = np.where(low > 0, -1.0, 1.0)
            start, end = special.ndtr(sign * low), special.ndtr(sign * high)
            drawn = sign * special.ndtri(start + uniform[well] * (end - start))
            noise[well] = np.clip(drawn, -40, 40)
            weight *= np.abs(end - start)
        values.append((factor @ noise)[np.argsort(order)])
        weights.append(weight)
    values, weights = np.hstack(values), np.concatenate(weights)
    matters = weights > 1e-9 * weights.max()
    return values[:, matters], weights[matters]


def brute_force_error(copula, nugget, count):
    """The sampler's worst error of the predictive CDF in a small configuration."""
    rng = np.random.default_rng([count, int(100 * nugget)])
    points, lower, upper, correlation, targets = small_configuration(copula, nugget, count, rng)
    values, weights = brute_force(points, lower, upper, copula, correlation)
    drawn = sample_latent(points, lower, upper, copula, correlation).values
    rest = copula, correlation, targets, np.linspace(-2, 2, 9)
    exact = mixture_cdf(points, values, *rest, weights)
    return np.abs(mixture_cdf(points, drawn, *rest) - exact).max()


def _pieces(copula, lower, upper):
    """Each stretch of the latent axis that a well allows. A point comes with its arm's slope."""
    if not isinstance(copula, VCopula):
        return [(lower, upper, float(lower == upper))]
    inner_left, inner_right = arms_by_root(copula, lower)
    left, right = arms_by_root(copula, upper)
    if lower == upper:
        return [(left, left, 1.0), (right, right, copula.k)]
    if lower == -np.inf:
        return [(left, right, 0.0)]
    return [(left, inner_left, 0.0), (inner_right, right, 0.0)]
