"""A station's record, and the variogram that each station of a network gets."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import pairwise
from operator import add

import numpy as np

from geocensor.base.arrays import Floats, Ints
from geocensor.temporal.censored import censored_moments
from geocensor.temporal.variogram import PERIOD, Experimental, Variogram, experimental, fit

OWN_DAYS = 30
OWN_CLOSE_PAIRS = 20
CLOSE = 135  # days; takes in quarterly sampling
POOLED_PAIRS = 25
_POOL_TRUST = 2.0  # Stations differ widely, so the network's variance counts as few samples.


@dataclass(frozen=True)
class Record:
    """Samples in order of time. Days count from 1970; `values` and `sds` resolve the intervals."""

    days: Ints
    years: Ints
    lower: Floats
    upper: Floats
    values: Floats
    sds: Floats

    @classmethod
    def of(cls, days: Ints, lower: Floats, upper: Floats, year_start: int = 1) -> "Record":
        """Sort samples into years that start in month `year_start`, named by the year they end."""
        order = np.lexsort((upper, lower, days))
        days, lower, upper = days[order], lower[order], upper[order]
        months = days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
        years = 1970 + (months + (1 - year_start) % 12) // 12
        return cls(days, years, lower, upper, *censored_moments(days, years, lower, upper))

    def by_year(self) -> list["Record"]:
        cuts = [0, *(np.flatnonzero(np.diff(self.years)) + 1), len(self.days)]
        columns = (self.days, self.years, self.lower, self.upper, self.values, self.sds)
        return [Record(*(column[a:b] for column in columns)) for a, b in pairwise(cuts)]

    def daily(self) -> tuple[Ints, Floats, Ints]:
        """The sampled days, the mean of each, and its number of samples."""
        first = np.flatnonzero(np.concatenate(([True], self.days[1:] != self.days[:-1])))
        counts = np.concatenate((first[1:], [len(self.days)])) - first
        return self.days[first], np.add.reduceat(self.values, first) / counts, counts

    @property
    def varies(self) -> bool:
        """Whether a measurement differs from some other day. Limits alone show no variation."""
        values = self.daily()[1]
        return bool((self.lower == self.upper).any() and np.ptp(values) > 1e-9 * abs(values[0]))


def year_span(year: int, year_start: int) -> tuple[int, int]:
    """The first day of a year, and its number of days."""
    month = 12 * (year - 1970) - (1 - year_start) % 12
    months = np.array([month, month + 12], dtype="datetime64[M]")
    first, following = months.astype("datetime64[D]").astype(np.int64).tolist()
    return first, following - first


@dataclass(frozen=True)
class Fitted:
    """A station's variogram, and its `source`: own, pooled, given or none.

    It was fitted to `points`, which come from so many sampled `days`.
    """

    variogram: Variogram | None
    source: str
    points: Experimental
    days: int = 0


def fit_network(records: Sequence[Record], given: Variogram | None = None) -> list[Fitted]:
    """Fit each station from all its years, or where they are too few, from all the stations."""
    series = [record.daily()[:2] for record in records]
    points = [experimental(*one) for one in series]
    if given is not None:
        return [Fitted(given, "given", own) for own in points]
    usable = [
        one.varies and bool(own.half_squares.any())
        for one, own in zip(records, points, strict=True)
    ]
    members = np.flatnonzero(usable)
    pool = _Pool([series[i][1] for i in members], [points[i] for i in members])
    fitted = []
    for (days, values), own, varies in zip(series, points, usable, strict=True):
        if varies and _stands_alone(days, own):
            fitted.append(Fitted(fit(own), "own", own, len(days)))
        elif lent := pool.lend(days, values):
            fitted.append(replace(lent, source="own") if varies and len(members) == 1 else lent)
        else:
            fitted.append(Fitted(None, "none", own))
    return fitted


def _stands_alone(days: Ints, own: Experimental) -> bool:
    lags, pairs, _ = own.points()
    enough = len(days) >= OWN_DAYS and pairs[lags < CLOSE].sum() >= OWN_CLOSE_PAIRS
    return bool(enough and days[-1] - days[0] > PERIOD / 2)


class _Pool:
    """The variogram of all stations, each divided by its own mean semivariance.

    Its variance would not do: that includes the drift over decades, which no single year feels.
    """

    def __init__(self, values: Sequence[Floats], points: Sequence[Experimental]) -> None:
        self._variogram = None
        if sum(own.counts.sum() for own in points) < POOLED_PAIRS:
            return
        variances = np.array([own.half_squares.sum() / own.counts.sum() for own in points])
        self._points = reduce(add, map(Experimental.scaled, points, 1 / variances))
        self._variogram = fit(self._points)
        self._days = sum(map(len, values))
        self._variance = float(np.median(variances))
        # Concentrations vary in proportion to their level, unless they can be negative.
        self._relative_variance = 0.0
        if min(one.min() for one in values) >= 0:
            squares = [one.mean() ** 2 for one in values]
            self._relative_variance = float(np.median(variances / squares))

    def lend(self, days: Ints, values: Floats) -> Fitted | None:
        """Scale the variogram to what is usual at a station's level, then to its own steps."""
        if self._variogram is None:
            return None
        usual = self._relative_variance * values.mean() ** 2 or self._variance
        steps = len(days) - 1
        expected = self._variogram.semivariance(np.diff(days) * 1.0).sum()
        own = np.sum(np.diff(values) ** 2) / 2 / expected if steps else 0.0
        factor = float(_POOL_TRUST * usual + steps * own) / (_POOL_TRUST + steps)
        variogram, points = self._variogram.scaled(factor), self._points.scaled(factor)
        return Fitted(variogram, "pooled", points, self._days)
