"""What predictions are scored against, and what is kept of a prediction to score it."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geocensor.base.arrays import Bools, Floats, Ints, Rows
from geocensor.scoring.crps import known_range
from geocensor.scoring.intervals import stand_ins


@dataclass(frozen=True, eq=False)
class Outcomes:
    """The results at the scored wells. A non-detect's lower bound is minus infinity."""

    lower: Floats
    upper: Floats
    thresholds: tuple[float, ...]
    within: tuple[float, float]
    """The range over which the CRPS is summed, the same for every well and method."""

    @classmethod
    def of(cls, lower: Floats, upper: Floats, thresholds: Sequence[float] = ()) -> "Outcomes":
        """Where no result is negative, a method is not charged for its spread below zero."""
        floor, ceiling = known_range(lower, upper)
        if stand_ins(lower, upper).min() >= 0:
            floor = max(floor, 0.0)
        return cls(lower, upper, tuple(thresholds), (float(floor), float(ceiling)))

    def __len__(self) -> int:
        return len(self.lower)

    def take(self, rows: Rows) -> "Outcomes":
        return dataclasses.replace(self, lower=self.lower[rows], upper=self.upper[rows])

    @cached_property
    def values(self) -> Floats:
        return stand_ins(self.lower, self.upper)

    @property
    def measured(self) -> Bools:
        return self.lower == self.upper

    @property
    def non_detects(self) -> Bools:
        return np.isneginf(self.lower)

    def sides(self, threshold: float) -> tuple[Bools, Bools]:
        """The wells known to exceed a threshold, and those known not to. Some are neither."""
        below = self.upper <= threshold
        return (self.lower >= threshold) & ~below, below


@dataclass(frozen=True, eq=False)
class Forecast:
    """One method's predictions at the scored wells. What it does not define is NaN.

    Attributes
    ----------
    interval : (n, 2), the 10% and 90% quantiles.
    pit : (n, 2), the predicted probability below each bound of the result.
    chances : (n, thresholds), of exceeding each.
    """

    expected: Floats
    crps: Floats
    interval: Floats
    pit: Floats
    chances: Floats

    @classmethod
    def joined(cls, parts: Sequence["Forecast"], rows: Sequence[Ints]) -> "Forecast":
        """Put the parts in the order of their rows."""
        order = np.argsort(np.concatenate(rows), kind="stable")
        names = (field.name for field in dataclasses.fields(cls))
        return cls(*(np.concatenate([getattr(p, name) for p in parts])[order] for name in names))
