"""A parametric marginal fitted jointly with the trend and the correlation.

After Kazianka and Pilz (2010). A GEV's trend moves its location. Under the other families the trend
is a drift of the scores, so that values stay positive.
"""

import dataclasses
from functools import lru_cache

import numpy as np

from geocensor.base.arrays import Floats
from geocensor.dependence.drift import Drift
from geocensor.dependence.fitting import Dependence, Scores, fit_dependence
from geocensor.dependence.likelihood import choose_blocks
from geocensor.marginals.families import FAMILIES, fit_family
from geocensor.marginals.marginal import Marginal
from geocensor.methods.design import Trend
from geocensor.methods.settings import Settings
from geocensor.methods.sites import Wells

_REACH = 8.0
"""Scores beyond this, as outside a GEV's support, are held here and penalised."""


def fit_jointly(
    wells: Wells, drift: Drift, trend: Trend, settings: Settings
) -> tuple[Marginal, Floats, Dependence]:
    """Return the marginal, the coefficients of the additive `trend`, and the dependence."""
    name, points = str(settings.marginal), wells.sites.points
    family, terms = FAMILIES[name], np.reshape(trend.rows(wells.sites.plane), (-1, len(wells))).T
    slopes = _robust_slopes(terms, wells)
    alone = fit_family(name, wells.lower - terms @ slopes, wells.upper - terms @ slopes)
    size, shapes = alone.size, len(alone.free)
    counted = np.isin(np.arange(len(wells)), np.concatenate(choose_blocks(points))) & wells.measured

    @lru_cache(maxsize=4)
    def scores(numbers: tuple[float, ...]) -> tuple[Floats, Floats, float]:
        free = np.array(numbers)
        marginal = family.build(free[:shapes], size)
        values = np.array([wells.lower, wells.upper]) - terms @ free[shapes:] * size.spread
        edges = marginal.from_score([-_REACH, _REACH]) if name == "gev" else (-np.inf, np.inf)
        held = np.where(np.isfinite(values), np.clip(values, *edges), values)
        outside = np.abs(held[1, counted] - values[1, counted]).sum() / size.spread
        low, high = marginal.to_score(held)
        low, high = np.minimum(low, 30.0), np.maximum(high, -30.0)
        low[wells.measured] = high[wells.measured] = np.minimum(high[wells.measured], 30.0)
        log_slopes = np.maximum(marginal.log_slope(held[1, counted]), -700.0)
        return low, high, float(log_slopes.sum() - 100 * outside)

    first = np.concatenate([alone.free, slopes / size.spread])
    bounds = [*family.bounds, *[(-1e3, 1e3)] * len(slopes)]
    starts = _starts(first, bounds, 8 if len(wells) <= 300 else 2, settings.seed)
    # The marginal's own location takes the place of the latent mean.
    meanless = dataclasses.replace(drift, variances=np.append(1e-12, drift.variances[1:]))
    found = fit_dependence(
        points,
        Scores(lambda free: scores(tuple(free)), starts, bounds),
        meanless,
        settings.correlation,
        settings.anisotropy,
        free_variance=False,
    )
    best = found.marginal_parameters
    found = dataclasses.replace(found, drift_variances=np.append(1.0, found.drift_variances[1:]))
    return family.build(best[:shapes], size), best[shapes:] * size.spread, found


def _robust_slopes(terms: Floats, wells: Wells) -> Floats:
    """A start for the trend, by least squares on values whose extremes are pulled in."""
    values = np.where(np.isfinite(wells.upper), wells.upper, wells.lower)
    tamed = np.clip(values, *np.quantile(values, [0.05, 0.95]))
    return np.linalg.lstsq(np.column_stack([terms, np.ones(len(terms))]), tamed)[0][:-1]


def _starts(first: Floats, bounds: list, count: int, seed: int) -> list[Floats]:
    moves = 0.05 * np.random.default_rng(seed).normal(size=(count - 1, len(first)))
    return [first, *np.clip(first + moves, *np.transpose(bounds))]
