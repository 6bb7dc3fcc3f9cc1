"""The krigings' distributions: straight between a few knots, or no more than an estimate."""

import dataclasses
from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from geocensor.base.arrays import Floats, Rows
from geocensor.marginals.distributions import Distribution
from geocensor.marginals.rank_table import RankTable

PERCENTILES = (np.arange(100) + 0.5) / 100


def correct_order(chances: Floats) -> Floats:
    """Clip to 0 and 1, and average an upward and a downward pass, as GSLIB does.

    >>> correct_order(np.array([[-0.1, 0.4, 0.2, 1.3]]))
    array([[0. , 0.3, 0.3, 1. ]])
    """
    chances = np.clip(chances, 0.0, 1.0)
    downward = np.minimum.accumulate(chances[:, ::-1], axis=1)[:, ::-1]
    return (np.maximum.accumulate(chances, axis=1) + downward) / 2


class OnRanks(Distribution):
    """The rank under `table` has a distribution function that is straight between knots."""

    table: RankTable

    @property
    @abstractmethod
    def knots(self) -> tuple[Floats, Floats]:
        """Ranks, and the chances of staying at or below them, from 0 to 1. Both (n, knots)."""

    def quantile(self, levels: ArrayLike) -> Floats:
        ranks, chances = self.knots
        return self.table.quantile(_along(self.spread_out(levels), chances, ranks)[0])

    def cdf(self, values: ArrayLike) -> Floats:
        return _along(self.spread_out(self.table.cdf(values)), *self.knots)[0]

    def pdf(self, values: ArrayLike) -> Floats:
        slopes = _along(self.spread_out(self.table.cdf(values)), *self.knots)[1]
        return slopes * self.table.pdf(values)


@dataclass(frozen=True)
class Classed(OnRanks):
    """Kriged chances at cut-offs. Within a class the values follow the global distribution.

    With `linear` the mean is that of the chances as kriged, before their order is corrected.
    """

    table: RankTable
    cuts: Floats
    """The cut-offs' ranks."""
    kriged: Floats
    linear: bool = False

    def __len__(self) -> int:
        return len(self.kriged)

    def take(self, rows: Rows) -> "Classed":
        return dataclasses.replace(self, kriged=self.kriged[rows])

    @cached_property
    def knots(self) -> tuple[Floats, Floats]:
        chances = _framed(correct_order(self.kriged))
        return np.broadcast_to(_framed(self.cuts[None]), chances.shape), chances

    def mean(self) -> Floats:
        chances = _framed(self.kriged) if self.linear else self.knots[1]
        return np.diff(chances) @ self._moments[0]

    def sd(self) -> Floats:
        masses, (means, variances) = np.diff(self.knots[1]), self._moments
        squares = variances + (means - (masses @ means)[:, None]) ** 2
        return np.sqrt((masses * squares).sum(axis=1))

    @property
    def _moments(self) -> tuple[Floats, Floats]:
        return self.table.moments_between(_framed(self.cuts[None])[0])


@dataclass(frozen=True)
class UniformRanks(OnRanks):
    """A uniform rank with this mean and variance. A half that passes 0 or 1 is squeezed in."""

    table: RankTable
    centre: Floats
    variance: Floats

    def __len__(self) -> int:
        return len(self.centre)

    def take(self, rows: Rows) -> "UniformRanks":
        return UniformRanks(self.table, self.centre[rows], self.variance[rows])

    @cached_property
    def knots(self) -> tuple[Floats, Floats]:
        reach = np.sqrt(3.0 * self.variance)[:, None] * np.array([-1.0, 0.0, 1.0])
        ranks = np.clip(self.centre.clip(0, 1)[:, None] + reach, 0.0, 1.0)
        return ranks, np.broadcast_to([0.0, 0.5, 1.0], ranks.shape)

    def mean(self) -> Floats:
        return self.quantile(PERCENTILES).mean(axis=1)


@dataclass(frozen=True)
class Drawn(Distribution):
    """Equally likely draws, (n, draws) and sorted, each at its mid-rank."""

    draws: Floats

    def __len__(self) -> int:
        return len(self.draws)

    def take(self, rows: Rows) -> "Drawn":
        return Drawn(self.draws[rows])

    def mean(self) -> Floats:
        return self.draws.mean(axis=1, dtype=float)

    def sd(self) -> Floats:
        return self.draws.std(axis=1, dtype=float)

    def quantile(self, levels: ArrayLike) -> Floats:
        values, chances = self._knots
        return _along(self.spread_out(levels), chances, values)[0]

    def cdf(self, values: ArrayLike) -> Floats:
        return _along(self.spread_out(values), *self._knots)[0]

    def pdf(self, values: ArrayLike) -> Floats:
        return _along(self.spread_out(values), *self._knots)[1]

    @cached_property
    def _knots(self) -> tuple[Floats, Floats]:
        values, count = np.pad(self.draws, [(0, 0), (1, 1)], "edge"), self.draws.shape[1]
        chances = _framed((np.arange(count)[None] + 0.5) / count)
        return values.astype(float), np.broadcast_to(chances, values.shape)


@dataclass(frozen=True)
class Estimates(Distribution):
    """One number for each place, and no spread."""

    values: Floats

    def __len__(self) -> int:
        return len(self.values)

    def take(self, rows: Rows) -> "Estimates":
        return Estimates(self.values[rows])

    def mean(self) -> Floats:
        return self.values

    def sd(self) -> Floats:
        return np.full(len(self), np.nan)

    def quantile(self, levels: ArrayLike) -> Floats:
        return np.full(self.spread_out(levels).shape, np.nan)

    def cdf(self, values: ArrayLike) -> Floats:
        return self.quantile(values)

    def pdf(self, values: ArrayLike) -> Floats:
        return self.quantile(values)


def _framed(rows: Floats) -> Floats:
    """With a column of 0 before and one of 1 after."""
    return np.pad(rows.astype(float), [(0, 0), (1, 1)], constant_values=(0, 1))


def _along(x: Floats, knots: Floats, heights: Floats) -> tuple[Floats, Floats]:
    """Interpolate in each row, continuous from the right. Return the heights and the slopes."""
    step = np.zeros(x.shape, np.int16)
    for inner in knots.T[1:-1]:
        step += x >= inner[:, None]
    rows = np.arange(len(x))[:, None]
    start, stop, low = knots[rows, step], knots[rows, step + 1], heights[rows, step]
    high = heights[rows, step + 1]
    slope = (high - low) / np.where(stop > start, stop - start, np.inf)
    found = np.where(x >= stop, high, np.minimum(low + slope * (x.clip(start, stop) - start), high))
    return found, np.where((x >= start) & (x < stop), slope, 0.0)
