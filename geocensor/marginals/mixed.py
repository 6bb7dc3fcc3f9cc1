"""The mixed marginal of Bardossy (2011): a family below `z_lim`, the data's own ranks above."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from geocensor.base.arrays import Floats
from geocensor.base.stored import stored
from geocensor.marginals.empirical import Empirical, turnbull
from geocensor.marginals.families import best_family
from geocensor.marginals.marginal import Marginal

MEASURED_BELOW = 30
"""The least number of measured values below `z_lim`."""

_LOW_FAMILIES = ("gamma", "exponential", "weibull", "lognormal")
_STRAY_SHARE = 0.05
_TAIL_SCORES = np.arange(-200, 201) * 0.04


@stored("mixed-marginal")
@dataclass(frozen=True, eq=False)
class Mixed(Marginal):
    """Values and their scores, both rising, joined by straight lines."""

    values: Floats
    scores: Floats
    summary: str

    def to_score(self, values: ArrayLike) -> Floats:
        return np.interp(np.asarray(values), self.values, self.scores, -np.inf, np.inf)

    def from_score(self, scores: ArrayLike) -> Floats:
        return np.interp(np.asarray(scores), self.scores, self.values)

    def log_slope(self, values: ArrayLike) -> Floats:
        slopes = np.log(np.diff(self.scores)) - np.log(np.diff(self.values))
        padded = np.concatenate([[-np.inf], slopes, [-np.inf]])
        return padded[np.searchsorted(self.values, np.asarray(values), side="right")]

    def describe(self) -> str:
        return self.summary


def fit_mixed(lower: Floats, upper: Floats) -> Mixed:
    """Fit to intervals, where a non-detect's lower bound is minus infinity."""
    families = _LOW_FAMILIES if upper.min() > 0 else ("normal",)
    empirical = turnbull(lower, upper)
    z_lim = _split(lower, upper)
    if z_lim is None:
        family = best_family(families, lower, upper)
        top = float(np.where(np.isfinite(upper), lower, -np.inf).max())
        top = max(top, float(family.from_score(special.ndtri(1 - 0.5 / len(lower)))))
        values, scores = _family_knots(family, top, 1.0)
        summary = f"{family.describe()}, by AIC"
    else:
        below = upper <= z_lim
        family = best_family(families, lower[below], upper[below], z_lim)
        share = float(empirical.cdf(np.array(z_lim)))
        low = _family_knots(family, z_lim, share / _chance_below(family, z_lim))
        values, scores = np.concatenate([low, _rank_knots(empirical, z_lim)], axis=1)
        summary = f"{family.describe().split(' (')[0]} below {z_lim:.3g}, empirical above"
    tail = _tail_knots(values[-1], scores[-1], _mean_excess(lower, upper))
    values, scores = np.concatenate([[values, scores], tail], axis=1)
    rising = _rises(values) & _rises(scores)
    return Mixed(values[rising], scores[rising], summary)


def _split(lower: Floats, upper: Floats) -> float | None:
    """Choose `z_lim` between two measured values, or None if too few would lie above it."""
    measured = np.sort(upper[lower == upper])
    if len(measured) <= MEASURED_BELOW:
        return None
    floor = measured[MEASURED_BELOW - 1]
    # A few stray high limits must not push z_lim over the data. The ranks account for them.
    limits = upper[np.isneginf(lower)]
    if len(limits) > _STRAY_SHARE * len(lower):
        floor = max(floor, min(np.quantile(limits, 0.9), np.median(measured)))
    above = measured[measured > floor]
    return 0.5 * float(floor + above[0]) if len(above) else None


def _chance_below(family: Marginal, value: float) -> float:
    return max(float(special.ndtr(family.to_score(value))), 1e-280)


def _family_knots(family: Marginal, top: float, factor: float) -> Floats:
    """Values and scores up to `top`, with the family's probabilities multiplied by `factor`."""
    last = min(float(special.ndtri(min(factor * _chance_below(family, top), 1.0))), 6.0)
    scores = _TAIL_SCORES[last - 0.01 > _TAIL_SCORES]
    values = family.from_score(special.ndtri(special.ndtr(scores) / factor))
    below = values < top
    return np.array([np.append(values[below], top), np.append(scores[below], last)])


def _rank_knots(empirical: Empirical, z_lim: float) -> Floats:
    """Each value above `z_lim` at its mid-rank. Mass above range starts at its limit."""
    bounded = np.isfinite(empirical.high)
    values = np.where(bounded, 0.5 * (empirical.low + empirical.high), empirical.low)
    ranks = np.cumsum(empirical.mass) - np.where(bounded, 0.5, 1.0) * empirical.mass
    kept = values > z_lim
    return np.array([values[kept], special.ndtri(np.clip(ranks[kept], 1e-9, 1 - 1e-9))])


def _mean_excess(lower: Floats, upper: Floats) -> float:
    """The scale of an exponential tail through the highest values, some maybe above range."""
    known = np.isfinite(lower)
    values, bounded = lower[known], np.isfinite(upper[known])
    highest = max(round(np.sqrt(bounded.sum())), 2)
    threshold = np.sort(values[bounded])[-min(highest + 1, bounded.sum())]
    above = values > threshold
    excess = (values[above] - threshold).sum() / max((above & bounded).sum(), 1)
    return float(excess or values.std() or abs(threshold))


def _tail_knots(value: float, score: float, excess: float) -> Floats:
    scores = _TAIL_SCORES[score + 0.01 < _TAIL_SCORES]
    drop = special.log_ndtr(-score) - special.log_ndtr(-scores)
    return np.array([value + excess * drop, scores])


def _rises(numbers: Floats) -> np.ndarray:
    return numbers > np.concatenate([[-np.inf], np.maximum.accumulate(numbers)[:-1]])
