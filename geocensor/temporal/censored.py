"""What a station's own record says about its samples that are known only as intervals."""

import numpy as np
from scipy.special import log_ndtr

from geocensor.base.arrays import Floats, Ints
from geocensor.temporal.variogram import PERIOD

_RIDGE = 0.5  # A year's or the season's effect has twice the residual variance, a priori.
_PRIOR_SAMPLES, _PRIOR_VARIANCE = 2.0, 0.25  # of logarithms; decides only when few are measured
_ITERATIONS, _TOLERANCE = 200, 1e-3
_FAR = 1e3  # standard deviations; stands in for infinity, which would give inf * 0


def censored_moments(
    days: Ints, years: Ints, lower: Floats, upper: Floats
) -> tuple[Floats, Floats]:
    """The expectation and standard deviation of each sample, given that it lies in its interval.

    A measured value is its own expectation. The others follow a lognormal whose level depends on
    the year and the season, fitted to the intervals by maximum likelihood.
    """
    censored = lower < upper
    values, sds = np.where(np.isfinite(upper), upper, lower), np.zeros(len(days))
    # A record with one side wholly open has no estimate: only its limits are ever reported.
    if not censored.any() or (censored & (lower <= 0)).all() or np.isinf(upper).all():
        return values, sds
    # To the lognormal, a measured 0 is a value below all the others.
    with np.errstate(divide="ignore"):
        low = np.log(np.maximum(lower, 0.0))
    high = np.log(np.maximum(upper, upper[upper > 0].min(initial=np.inf)))
    centres, spread = _censored_regression(_design(days, years), low, high)
    centres = centres[censored]
    a, b = _standardised(low[censored], high[censored], centres, spread)
    first, second = (
        np.exp(
            k * centres
            + (k * spread) ** 2 / 2
            + _log_mass(a - k * spread, b - k * spread)
            - _log_mass(a, b)
        )
        for k in (1, 2)
    )
    values[censored] = first.clip(lower[censored], upper[censored])
    sds[censored] = np.sqrt(np.maximum(second - first**2, 0.0))
    return values, sds


def _design(days: Ints, years: Ints) -> Floats:
    angles = 2 * np.pi * days / PERIOD
    in_year = years[:, None] == np.unique(years)
    return np.column_stack([np.ones(len(days)), np.cos(angles), np.sin(angles), in_year])


def _censored_regression(design: Floats, low: Floats, high: Floats) -> tuple[Floats, float]:
    """The fitted values and residual standard deviation of a ridge regression, by EM."""
    ridge = np.r_[0.0, np.full(design.shape[1] - 1, _RIDGE)]
    solver = np.linalg.solve(design.T @ design + np.diag(ridge), design.T)
    hidden = low < high
    logs = np.where(np.isfinite(high), high, np.where(np.isfinite(low), low, 0.0))
    low, high, hidden_variance = low[hidden], high[hidden], 0.0
    for _ in range(_ITERATIONS):
        effects = solver @ logs
        centres = design @ effects
        squares = np.sum((logs - centres) ** 2) + ridge @ effects**2 + hidden_variance
        spread = np.sqrt(
            (squares + _PRIOR_SAMPLES * _PRIOR_VARIANCE) / (len(logs) - 1 + _PRIOR_SAMPLES)
        )
        means, variances = _truncated_normal(*_standardised(low, high, centres[hidden], spread))
        before, logs[hidden] = logs[hidden], centres[hidden] + spread * means
        hidden_variance = spread**2 * variances.sum()
        if np.abs(logs[hidden] - before).max() < _TOLERANCE:
            break
    return centres, spread


def _standardised(
    low: Floats, high: Floats, centres: Floats, spread: float
) -> tuple[Floats, Floats]:
    return np.maximum((low - centres) / spread, -_FAR), np.minimum((high - centres) / spread, _FAR)


def _truncated_normal(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """The mean and variance of a standard normal between `a` and `b`."""
    log_scale = _log_mass(a, b) + np.log(2 * np.pi) / 2
    at_a, at_b = np.exp(-(a**2) / 2 - log_scale), np.exp(-(b**2) / 2 - log_scale)
    mean = at_a - at_b
    return mean, np.maximum(1 + a * at_a - b * at_b - mean**2, 0.0)


def _log_mass(a: Floats, b: Floats) -> Floats:
    """The log probability between `a` and `b`, mirrored into the lower tail to keep its digits."""
    inner, outer = log_ndtr(np.minimum(b, -a)), log_ndtr(np.minimum(a, -b))
    return inner + np.log(-np.expm1(outer - inner))
