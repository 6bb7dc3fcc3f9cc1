"""The indicators of one station in one year."""

from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np

from geocensor.base.arrays import Floats
from geocensor.base.errors import InputError, require_choice
from geocensor.temporal.quantiles import METHODS, weighted_quantiles
from geocensor.temporal.stations import CLOSE, OWN_DAYS, Fitted, Record, year_span
from geocensor.temporal.weights import WEIGHTS, BlockKriging, segment_weights, variance_factor

FEW_DAYS = 4
_YEAR_TRUST = 6.0  # samples that the station's variance counts as, beside a year's own
_SHAPE_PARAMETERS = 3  # of a variogram, beside its scale

NOTES = {
    "one day": "one sampled day gives no percentile",
    "few days": f"fewer than {FEW_DAYS} sampled days are too few for a reliable percentile",
    "long gap": f"more than {CLOSE} days on end have no sample",
    "shared day": "samples of one day share that day's weight",
    "short record": f"the variogram rests on fewer than {OWN_DAYS} days, so the standard deviation "
    "may be too small",
    "no variogram": "too few samples differ for a variogram, so segments replace kriging and the "
    "samples count as independent",
    "no spread": "one sampled day and no variogram give no standard deviation",
    "negative kriging": "the kriged mean is below 0, so segments replace kriging",
}


@dataclass(frozen=True)
class Settings:
    orders: tuple[float, ...] = (0.9,)
    weights: str = "kriging"
    quantile_method: str = "linear"
    year_start: int = 1

    def __post_init__(self) -> None:
        require_choice("--weights", self.weights, WEIGHTS)
        require_choice("--quantile-method", self.quantile_method, METHODS)
        if not (isinstance(self.year_start, Integral) and self.year_start in range(1, 13)):
            raise InputError(
                f"--year-start cannot be {self.year_start!r}. Give a month from 1 to 12, such as "
                "10 for years that start in October."
            )
        if not self.orders:
            raise InputError("No quantile was given. Give at least one, such as 0.9.")
        for order in self.orders:
            if not (isinstance(order, Real) and 0 < order < 1):
                raise InputError(
                    f"--quantile cannot be {order!r}. Give a number between 0 and 1, such as 0.9."
                )
        if len(set(self.names)) < len(self.names):
            raise InputError("Two quantiles agree to six digits. Leave one of them out.")

    @property
    def names(self) -> list[str]:
        """The names of the indicators: the mean, then the quantiles."""
        return ["mean", *(f"percentile_{100 * order:g}" for order in self.orders)]


@dataclass(frozen=True)
class Estimate:
    """An indicator. With a `flag` of ``<`` or ``>``, `value` is the limit that it lies beyond."""

    value: float
    sd: float = np.nan
    flag: str = ""


@dataclass(frozen=True)
class Year:
    """A year's results. `weights` has one a sample; it and `means` go by kind of weights."""

    year: int
    samples: Record
    longest_gap: int
    weights: dict[str, Floats]
    means: dict[str, Estimate]
    quantiles: list[Estimate]
    notes: list[str]


@dataclass(frozen=True)
class Station:
    record: Record
    fitted: Fitted
    years: list[Year]

    @classmethod
    def of(cls, record: Record, fitted: Fitted, settings: Settings) -> "Station":
        years = [estimate_year(samples, fitted, settings) for samples in record.by_year()]
        return cls(record, fitted, years)


def estimate_year(samples: Record, fitted: Fitted, settings: Settings) -> Year:
    year = int(samples.years[0])
    first, length = year_span(year, settings.year_start)
    days, values, counts = samples.daily()
    times = days - first + 0.5
    by_day, variances, notes = _weigh_days(times, values, length, fitted)
    weights = {kind: np.repeat(shares / counts, counts) for kind, shares in by_day.items()}
    weights["equal"] = np.full(len(samples.days), 1 / len(samples.days))
    variances["equal"] = _sample_variance(samples.values) / len(samples.days)
    means = {kind: _mean(samples, weights[kind], variances[kind]) for kind in WEIGHTS}
    # The year's two ends count as one gap: together they are the season that was missed.
    gap = int(max((days[1:] - days[:-1]).max(initial=0), length - days[-1] + days[0])) - 1
    applies = {
        "one day": len(days) == 1,
        "few days": 1 < len(days) < FEW_DAYS,
        "long gap": len(days) > 1 and gap > CLOSE,
        "short record": 0 < fitted.days < OWN_DAYS,
        "no spread": len(days) == 1 and fitted.variogram is None,
        "shared day": len(days) < len(samples.days),
    }
    notes += [note for note, holds in applies.items() if holds]
    if len(days) == 1:
        quantiles = [Estimate(np.nan)] * len(settings.orders)
    else:
        quantiles = _quantiles(samples, weights[settings.weights], settings)
    return Year(year, samples, gap, weights, means, quantiles, notes)


def _weigh_days(
    times: Floats, values: Floats, length: int, fitted: Fitted
) -> tuple[dict[str, Floats], dict[str, float], list[str]]:
    """Kriging and segment weights, the error variance of each, and any note on them."""
    segments = segment_weights(times, length)
    weights = {"kriging": segments, "segments": segments}
    if fitted.variogram is None:
        variance = _sample_variance(values) * float(segments @ segments)
        return weights, dict.fromkeys(weights, variance), ["no variogram"]
    kriging = BlockKriging(fitted.variogram, times, length)
    kriged = kriging.weights()
    impossible = kriged @ values < 0 <= values.min()
    if not impossible:
        weights["kriging"] = kriged
    factor = 1.0
    if fitted.source != "given":
        # A model fitted to few days follows them too closely: give back its degrees of freedom.
        factor = (fitted.days - 1) / (fitted.days - 1 - _SHAPE_PARAMETERS)
        factor *= variance_factor(fitted.variogram, times, values, _YEAR_TRUST)
    variances = {kind: factor * kriging.variance(shares) for kind, shares in weights.items()}
    return weights, variances, ["negative kriging"] if impossible else []


def _sample_variance(values: Floats) -> float:
    if len(values) == 1:
        return np.nan
    centred = values - values.sum() / len(values)
    return float(centred @ centred) / (len(values) - 1)


def _mean(samples: Record, weights: Floats, variance: float) -> Estimate:
    mean = float(weights @ samples.values)
    # The intervals are resolved by one model, so their errors are taken to add up in full.
    hidden = float(np.abs(weights) @ samples.sds)
    return _beyond_limit(mean, samples) or Estimate(mean, (variance + hidden**2) ** 0.5)


def _quantiles(samples: Record, weights: Floats, settings: Settings) -> list[Estimate]:
    orders = np.array(settings.orders)
    found = weighted_quantiles(samples.values, weights, orders, settings.quantile_method)
    if (samples.lower == samples.upper).all():
        return [Estimate(value) for value in found.tolist()]
    # Where the order falls among the non-detects, interpolating must not lift it over the limit.
    steps = weighted_quantiles(samples.values, weights, orders, "empirical")
    return [
        _beyond_limit(step, samples) or _beyond_limit(value, samples) or Estimate(value)
        for step, value in zip(steps.tolist(), found.tolist(), strict=True)
    ]


def _beyond_limit(value: float, samples: Record) -> Estimate | None:
    """The limit to report in place of an indicator that the laboratory could not have measured."""
    lower, upper = samples.lower, samples.upper
    measured = lower == upper
    if measured.all():
        return None
    below = _limit_above(value, upper[~measured & (lower <= 0)], lower[measured], len(lower))
    if below is not None:
        return Estimate(below, flag="<")
    above = _limit_above(-value, -lower[np.isinf(upper)], -lower[measured], len(lower))
    return None if above is None else Estimate(-above, flag=">")


def _limit_above(value: float, limits: Floats, measured: Floats, samples: int) -> float | None:
    """The lowest limit above `value`, passing over one that is mostly measured below anyway."""
    if len(limits) == samples:
        return float(limits.max())
    for limit in np.unique(limits[limits > value]):
        if np.sum(limits >= limit) >= np.sum(measured < limit):
            return float(limit)
    return None
