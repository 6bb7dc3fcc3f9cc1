"""Synthetic wells and a slow textbook kriging, for the tests of the krigings."""

import numpy as np

from geocensor.base.notices import held_notices
from geocensor.dependence.correlation import Exponential
from geocensor.methods.fitted import fit_method
from geocensor.methods.settings import Settings
from geocensor.methods.sites import Sites, Wells

CORRELATION = Exponential(0.7, 2_500)
VARIANTS = {
    "ordinary": {"method": "ordinary-kriging"},
    "drift": {"method": "drift-kriging", "trend": 1},
    "indicator": {"method": "indicator-kriging"},
    "two-step": {"method": "two-step-kriging"},
    "emlk": {"method": "emlk"},
    "emlk-block": {"method": "emlk", "block": 800.0, "trend": 1},
    "cokriging": {"method": "indicator-cokriging"},
    "disjunctive": {"method": "disjunctive-kriging", "copula": "gumbel"},
    "percentiles": {"method": "rank-kriging"},
    "corrected": {"method": "rank-kriging", "rank_form": "corrected"},
    "simulation": {"method": "rank-kriging", "rank_form": "simulation"},
}


def field(count, seed=0, correlation=CORRELATION):
    """Places in a 10 km square, and lognormal values there."""
    rng = np.random.default_rng(seed)
    plane = rng.uniform(0, 10_000, (count, 2))
    scores = np.linalg.cholesky(correlation.matrix(plane)) @ rng.normal(size=count)
    return plane, 5 * np.exp(0.8 * scores)


def censored(plane, values, share=0.3, **more):
    limit = np.quantile(values, share) if share else -np.inf
    lower = np.where(values < limit, -np.inf, values)
    return Wells(Sites(plane, **more), lower, np.maximum(values, limit))


def places(count=12, seed=9):
    return np.random.default_rng(seed).uniform(0, 10_000, (count, 2))


def fit(wells, method, correlation=CORRELATION, **options):
    with held_notices():
        return fit_method(wells, Settings(method=method, correlation=correlation, **options))


def textbook(plane, values, targets, correlation=CORRELATION, ordinary=True):
    """Means and variances at a sill of 1, by solving for each target's weights."""
    matrix, right = correlation.matrix(plane), correlation.between(plane, targets)
    if ordinary:
        matrix = np.pad(matrix, (0, 1), constant_values=1.0)
        matrix[-1, -1] = 0.0
        right = np.vstack([right, np.ones(len(targets))])
    weights = np.linalg.solve(matrix, right)
    return weights[: len(plane)].T @ values, 1 - (weights * right).sum(axis=0)
