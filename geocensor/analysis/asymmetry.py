"""Whether high and low values cluster alike: the empirical copula and its asymmetry, by lag.

The arguments are those of the variograms.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from geocensor.analysis.variograms_lags import Lags, offsets, pairs_by_lag
from geocensor.analysis.variograms_ranks import (
    Model,
    censored_ranks,
    expected_products,
    rank_classes,
)
from geocensor.base.arrays import Floats, Ints
from geocensor.dependence.bivariate import copula_cdf
from geocensor.dependence.correlation import Correlation
from geocensor.dependence.pairs import require_intervals


@dataclass(frozen=True)
class Asymmetry:
    """The mean of ``a**2 b + a b**2`` by lag class, `a` and `b` being two wells' ranks less 1/2.

    It is positive where high values cluster more than low ones. Non-detects tie, which makes it
    positive under a Gaussian copula too: read it against `model`, not against 0.
    """

    lags: Lags
    empirical: Floats
    model: Floats | None


@dataclass(frozen=True)
class CopulaDensity:
    """The density of pairs of ranks as (lag class, bin, bin). Independence gives 1.

    Attributes
    ----------
    edges : the ranks from 0 to 1 that bound the bins. Non-detects fill one wide bin.
    """

    lags: Lags
    edges: Floats
    empirical: Floats
    model: Floats | None


def asymmetry(
    points: Floats,
    lower: Floats,
    upper: Floats,
    model: Model | None = None,
    *,
    lags: int | ArrayLike = 14,
    direction: float | None = None,
    seed: int = 0,
) -> Asymmetry:
    """How much more the high values cluster than the low ones."""
    require_intervals(points, lower, upper)
    centred = censored_ranks(lower, upper) - 0.5
    classes, found = pairs_by_lag(points, centred, lags, direction, seed)
    ends = [centred[pairs].T for pairs in found]
    empirical = np.array([np.mean(a * b * (a + b)) for a, b in ends])
    if model is None:
        return Asymmetry(classes, empirical, None)
    rising, apart = np.sort(centred), [offsets(points, pairs) for pairs in found]
    return Asymmetry(classes, empirical, 2 * expected_products(rising**2, rising, model, apart))


def copula_density(
    points: Floats,
    lower: Floats,
    upper: Floats,
    model: Model | None = None,
    *,
    lags: int | ArrayLike = 4,
    bins: int = 8,
    direction: float | None = None,
    seed: int = 0,
) -> CopulaDensity:
    """The empirical copula density of each lag class, in at most `bins` bins a side."""
    require_intervals(points, lower, upper)
    ranks = censored_ranks(lower, upper)
    levels = rank_classes(ranks, bins)
    classes, found = pairs_by_lag(points, ranks, lags, direction, seed)
    edges = np.append(0, np.cumsum(np.bincount(levels))) / len(levels)
    area = np.outer(np.diff(edges), np.diff(edges))
    empirical = pair_shares(levels, found) / area
    if model is None:
        return CopulaDensity(classes, edges, empirical, None)
    (copula, correlation), scores = model, special.ndtri(edges)
    rho = typical_correlations(points, found, correlation, 32)[:, :, None, None]
    cdf = copula_cdf(copula, scores[:, None], scores, rho).mean(axis=1)
    shares = np.maximum(np.diff(np.diff(cdf, axis=1), axis=2), 0.0)
    return CopulaDensity(classes, edges, empirical, shares / area)


def pair_shares(levels: Ints, found: list[Ints]) -> Floats:
    """The shares (lag class, level, level) of pairs, each counted both ways round."""
    count = int(levels.max()) + 1
    tables = np.empty((len(found), count * count))
    for table, pairs in zip(tables, found, strict=True):
        cells = levels[pairs[:, 0]] * count + levels[pairs[:, 1]]
        table[:] = np.bincount(cells, minlength=count * count) / len(pairs)
    shares = tables.reshape(-1, count, count)
    return (shares + shares.transpose(0, 2, 1)) / 2


def typical_correlations(
    points: Floats, found: list[Ints], correlation: Correlation, count: int
) -> Floats:
    """A row for each lag class: `count` evenly spaced quantiles of its pairs' correlations."""
    quantiles = (np.arange(count) + 0.5) / count
    return np.array(
        [np.quantile(correlation.at(offsets(points, pairs)), quantiles) for pairs in found]
    )
