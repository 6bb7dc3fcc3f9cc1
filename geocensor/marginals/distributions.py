"""Predictions: one distribution for each of many places."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from geocensor.base.arrays import Floats, Ints, Rows
from geocensor.marginals.normal import density

_MIDPOINTS = (np.arange(400) + 0.5) / 400


class Distribution(ABC):
    """n distributions. An argument is (k,), the same for each, or (n, k); the result is (n, k).

    A quantity that a method does not define is NaN.
    """

    @property
    def rows_at_once(self) -> int:
        """How many to evaluate together. Few keep tables in the cache; many spare Python's lock."""
        return 8_192

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def take(self, rows: Rows) -> "Distribution": ...

    @abstractmethod
    def quantile(self, levels: ArrayLike) -> Floats: ...

    @abstractmethod
    def cdf(self, values: ArrayLike) -> Floats:
        """The probability of at most each value."""

    @abstractmethod
    def pdf(self, values: ArrayLike) -> Floats: ...

    def exceedance(self, values: ArrayLike) -> Floats:
        return 1.0 - self.cdf(values)

    def mean(self) -> Floats:
        return self.quantile(_MIDPOINTS).mean(axis=1)

    def sd(self) -> Floats:
        return self.quantile(_MIDPOINTS).std(axis=1)

    def band(self, name: str) -> Floats:
        """A quantity that only some methods have, by its name in `Fitted.bands`."""
        return np.full(len(self), np.nan)

    def spread_out(self, argument: ArrayLike) -> Floats:
        """An argument as (n, k)."""
        argument = np.atleast_2d(argument)
        return np.broadcast_to(argument, (len(self), argument.shape[1]))


@dataclass(frozen=True)
class Normal(Distribution):
    centre: Floats
    spread: Floats

    def __len__(self) -> int:
        return len(self.centre)

    @property
    def rows_at_once(self) -> int:
        return 49_152

    def take(self, rows: Rows) -> "Normal":
        return Normal(self.centre[rows], self.spread[rows])

    def mean(self) -> Floats:
        return self.centre

    def sd(self) -> Floats:
        return self.spread

    def quantile(self, levels: ArrayLike) -> Floats:
        return (self.centre + self.spread * np.atleast_2d(special.ndtri(levels)).T).T

    def cdf(self, values: ArrayLike) -> Floats:
        return special.ndtr(self._standardise(values))

    def exceedance(self, values: ArrayLike) -> Floats:
        return special.ndtr(-self._standardise(values))

    def pdf(self, values: ArrayLike) -> Floats:
        return density(self._standardise(values)) / np.maximum(self.spread, 1e-100)[:, None]

    def single(self) -> tuple[Floats, Floats]:
        """The centres and spreads in the one array type for which kernels are compiled."""
        return np.ascontiguousarray(self.centre, "f4"), np.ascontiguousarray(self.spread, "f4")

    def _standardise(self, values: ArrayLike) -> Floats:
        return ((np.atleast_2d(values).T - self.centre) / np.maximum(self.spread, 1e-100)).T


@dataclass(frozen=True)
class Shifted(Distribution):
    """Residuals with a trend added."""

    residuals: Distribution
    trend: Floats

    def __len__(self) -> int:
        return len(self.trend)

    def take(self, rows: Rows) -> "Shifted":
        return Shifted(self.residuals.take(rows), self.trend[rows])

    def mean(self) -> Floats:
        return self.residuals.mean() + self.trend

    def sd(self) -> Floats:
        return self.residuals.sd()

    def quantile(self, levels: ArrayLike) -> Floats:
        return self.residuals.quantile(levels) + self.trend[:, None]

    def cdf(self, values: ArrayLike) -> Floats:
        return self.residuals.cdf(np.asarray(values) - self.trend[:, None])

    def pdf(self, values: ArrayLike) -> Floats:
        return self.residuals.pdf(np.asarray(values) - self.trend[:, None])


@dataclass(frozen=True)
class Truncated(Distribution):
    """Distributions updated by knowing an interval. Equal bounds leave that one value."""

    before: Distribution
    lower: Floats
    upper: Floats

    def __len__(self) -> int:
        return len(self.lower)

    def take(self, rows: Rows) -> "Truncated":
        return Truncated(self.before.take(rows), self.lower[rows], self.upper[rows])

    def mean(self) -> Floats:
        return np.where(self.lower == self.upper, self.upper, super().mean())

    def sd(self) -> Floats:
        return np.where(self.lower == self.upper, 0.0, super().sd())

    def quantile(self, levels: ArrayLike) -> Floats:
        start, mass = self._kept()
        values = self.before.quantile(np.clip(start + mass * np.asarray(levels), 1e-300, 1 - 1e-16))
        return np.clip(values, self.lower[:, None], self.upper[:, None])

    def cdf(self, values: ArrayLike) -> Floats:
        start, mass = self._kept()
        share = np.clip((self.before.cdf(values) - start) / mass, 0.0, 1.0)
        share = np.where(np.asarray(values) < self.lower[:, None], 0.0, share)
        return np.where(np.asarray(values) >= self.upper[:, None], 1.0, share)

    def pdf(self, values: ArrayLike) -> Floats:
        values = np.asarray(values)
        inside = (values > self.lower[:, None]) & (values < self.upper[:, None])
        return np.where(inside, self.before.pdf(values) / self._kept()[1], 0.0)

    def _kept(self) -> tuple[Floats, Floats]:
        ends = self.before.cdf(np.column_stack([self.lower, self.upper])).astype(float)
        return ends[:, :1], np.maximum(ends[:, 1:] - ends[:, :1], 1e-300)


@dataclass(frozen=True)
class Spliced(Distribution):
    """Row i is row `position[i]` of the parts laid end to end, such as the folds of a test."""

    parts: tuple[Distribution, ...]
    position: Ints

    @classmethod
    def of(cls, parts: Sequence[Distribution], rows: Sequence[Ints]) -> "Spliced":
        """Put each part at its rows. Together they name every row once."""
        return cls(tuple(parts), np.argsort(np.concatenate(rows)))

    def __len__(self) -> int:
        return len(self.position)

    def take(self, rows: Rows) -> "Spliced":
        return Spliced(self.parts, self.position[rows])

    def mean(self) -> Floats:
        return self._gather(lambda part, rows: part.mean())

    def sd(self) -> Floats:
        return self._gather(lambda part, rows: part.sd())

    def quantile(self, levels: ArrayLike) -> Floats:
        return self._gather(lambda part, rows: part.quantile(self.spread_out(levels)[rows]))

    def cdf(self, values: ArrayLike) -> Floats:
        return self._gather(lambda part, rows: part.cdf(self.spread_out(values)[rows]))

    def pdf(self, values: ArrayLike) -> Floats:
        return self._gather(lambda part, rows: part.pdf(self.spread_out(values)[rows]))

    def band(self, name: str) -> Floats:
        return self._gather(lambda part, rows: part.band(name))

    def _gather(self, evaluate: Callable[[Distribution, Ints], Floats]) -> Floats:
        results, places, start = [], [], 0
        for part in self.parts:
            rows = np.flatnonzero((self.position >= start) & (self.position < start + len(part)))
            results.append(evaluate(part.take(self.position[rows] - start), rows))
            places.append(rows)
            start += len(part)
        return np.concatenate(results)[np.argsort(np.concatenate(places))]


@dataclass(frozen=True)
class Deferred(Distribution):
    """Distributions that are built only for the rows taken, which keeps big tables in the cache."""

    build: Callable[[Rows], Distribution]
    count: int

    def __len__(self) -> int:
        return self.count

    def take(self, rows: Rows) -> Distribution:
        return self.build(rows)

    def quantile(self, levels: ArrayLike) -> Floats:
        return self.build(slice(None)).quantile(levels)

    def cdf(self, values: ArrayLike) -> Floats:
        return self.build(slice(None)).cdf(values)

    def pdf(self, values: ArrayLike) -> Floats:
        return self.build(slice(None)).pdf(values)
