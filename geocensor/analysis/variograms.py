"""Variograms of values, ranks and indicators, each with what a model expects of the same pairs.

All take `model`, a copula and its correlation; `lags`, a number of classes or their edges in
metres; `direction`, in degrees clockwise from north, to keep only pairs within 22.5 degrees of it;
and `seed`, for the sample of pairs in large classes.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from geocensor.analysis.variograms_lags import Lags, offsets, pairs_by_lag
from geocensor.analysis.variograms_ranks import (
    STRAY_SHARE,
    Model,
    censored_ranks,
    expected_products,
    middles,
    resolved,
)
from geocensor.base.arrays import Floats, Ints
from geocensor.base.errors import InputError
from geocensor.dependence.pairs import require_intervals


@dataclass(frozen=True)
class Variogram:
    """Half the mean squared difference of pairs of wells, by lag class.

    Attributes
    ----------
    model : what the model expects, given the wells' own distribution. None without a model.
    sill : the variance of the wells, which both reach where dependence ends.
    """

    lags: Lags
    empirical: Floats
    model: Floats | None
    sill: float


def classical_variogram(
    points: Floats,
    values: Floats,
    model: Model | None = None,
    *,
    lags: int | ArrayLike = 14,
    direction: float | None = None,
    seed: int = 0,
) -> Variogram:
    """The variogram of one number a well. For censored wells the caller chooses that number.

    >>> points = np.array([[0.0, 0.0], [100.0, 0.0], [200.0, 0.0]])
    >>> classical_variogram(points, np.array([1.0, 3.0, 7.0]), lags=[0, 150, 250]).empirical
    array([ 5., 18.])
    """
    require_intervals(points, values, values)
    classes, found = pairs_by_lag(points, values, lags, direction, seed)
    return variogram_of_pairs(points, values, model, classes, found)


def variogram_of_pairs(
    points: Floats, values: Floats, model: Model | None, classes: Lags, found: list[Ints]
) -> Variogram:
    """`classes` and `found` come from `pairs_by_lag`, and can serve many variables."""
    empirical = np.array([0.5 * np.mean(np.diff(values[pairs]) ** 2) for pairs in found])
    expected = None
    if model is not None:
        rising = np.sort(values) - values.mean()
        apart = [offsets(points, pairs) for pairs in found]
        expected = np.maximum(values.var() - expected_products(rising, rising, model, apart), 0.0)
    return Variogram(classes, empirical, expected, float(values.var()))


def rank_variogram(
    points: Floats,
    lower: Floats,
    upper: Floats,
    model: Model | None = None,
    *,
    lags: int | ArrayLike = 14,
    direction: float | None = None,
    seed: int = 0,
) -> Variogram:
    """The variogram of ranks from 0 to 1. Wells that their bounds cannot order share a rank."""
    require_intervals(points, lower, upper)
    ranks = censored_ranks(lower, upper)
    return classical_variogram(points, ranks, model, lags=lags, direction=direction, seed=seed)


def exceeding(lower: Floats, upper: Floats, threshold: float) -> Floats:
    """1 for the wells above a threshold that their bounds resolve, and 0 for the others."""
    if np.isnan(threshold):
        raise InputError("The threshold of an indicator variogram must be a number, not nan.")
    if not resolved(lower, upper, np.array([threshold]))[0]:
        unknown = np.count_nonzero((lower < threshold) & (threshold < upper))
        raise InputError(
            f"{unknown:,} of {len(lower):,} wells may lie on either side of the threshold, and at "
            f"most {STRAY_SHARE:.0%} can. Choose a threshold at or above the detection limits."
        )
    return (middles(lower, upper) > threshold).astype(float)
