"""The ranks that censored wells allow, and what a model expects of pairs of them.

A threshold is resolved when the bounds of nearly all wells say on which side of it they lie.
Wells between the same two resolved thresholds tie, measured or not. Ranks are then one function of
the true value for all wells, whatever their limits, and a model can be put through it too.
"""

import math

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy import special, stats

from geocensor.base.arrays import Bools, Floats, Ints
from geocensor.base.errors import InputError
from geocensor.dependence.copulas import Copula
from geocensor.dependence.correlation import Correlation

Model = tuple[Copula, Correlation]

STRAY_SHARE = 0.02
"""So many wells may straddle a resolved threshold: one stray `<100` must not tie all the rest."""

_TERMS = 200


def resolved(lower: Floats, upper: Floats, thresholds: Floats) -> Bools:
    wide = lower < upper
    begun = np.searchsorted(np.sort(lower[wide]), thresholds, side="left")
    ended = np.searchsorted(np.sort(upper[wide]), thresholds, side="right")
    return begun - ended <= STRAY_SHARE * len(lower)


def middles(lower: Floats, upper: Floats) -> Floats:
    """A score inside each well's bounds. It decides the side of the stray wells only."""
    median = special.ndtri(0.5 * (special.ndtr(lower) + special.ndtr(upper)))
    return np.clip(np.clip(median, -40, 40), np.nextafter(lower, upper), upper)


def censored_ranks(lower: Floats, upper: Floats) -> Floats:
    """Each well's mid-rank, between 0 and 1."""
    bounds = np.unique([lower, upper])
    between = np.searchsorted(bounds[resolved(lower, upper, bounds)], middles(lower, upper))
    if len(np.unique(between)) < 2:
        raise InputError(
            "The wells cannot be put in order: all have one value, or lie below the highest "
            "common limit. Leave out the wells with that limit, or use another analyte."
        )
    return (stats.rankdata(between) - 0.5) / len(between)


def rank_classes(ranks: Floats, bins: int) -> Ints:
    """Number at most `bins` classes from 0, as equal in size as the ties allow.

    Ties that fill many classes' worth count as one, so that the rest are cut finer.
    """
    if not 2 <= bins <= 50:
        raise InputError(f"The number of bins must be from 2 to 50, not {bins}.")
    _, tie, counts = np.unique(ranks, return_inverse=True, return_counts=True)
    size = len(ranks) / bins
    for _ in range(bins):
        size = max(np.minimum(counts, size).sum() / bins, 1.0)
    weights = np.minimum(counts, size)
    places = (np.cumsum(weights) - weights / 2) / weights.sum()
    return np.unique((places * bins).astype(np.intp), return_inverse=True)[1][tie]


def expected_products(first: Floats, second: Floats, model: Model, offsets: list[Floats]) -> Floats:
    """For each set of offsets, the model's mean of `first` at one end times `second` at the other.

    Both list a quantity from the lowest well to the highest. By Mehler's formula the mean is a
    power series in the latent correlation, with products of Hermite coefficients.
    """
    copula, correlation = model
    latent = np.linspace(-7, 7, 28_000)
    weight = np.exp(-0.5 * latent**2)
    place = special.ndtr(copula.to_score(latent)) * len(first)
    both = np.stack([first, second])[:, np.minimum(place.astype(np.intp), len(first) - 1)]
    weighted = both * weight / weight.sum()
    series = np.empty(_TERMS + 1)
    previous, hermite = np.zeros_like(latent), np.ones_like(latent)
    for n in range(_TERMS):
        series[n] = np.prod(weighted @ hermite)
        previous, hermite = hermite, (latent * hermite - math.sqrt(n) * previous) / math.sqrt(n + 1)
    # The last term takes all the rest, which makes the series exact at correlation 1.
    series[-1] = weighted[0] @ both[1] - series[:-1].sum()
    return np.array([polyval(correlation.at(rows), series).mean() for rows in offsets])
