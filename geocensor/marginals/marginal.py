"""A marginal: the distribution of the values, seen as a map to and from normal scores."""

import math
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from geocensor.base.arrays import Floats

_STEP = 0.02
_MEAN_STEPS = 400
_SD_STEPS = 100
_TAIL_SDS = 8.5


class Marginal(ABC):
    """A rising map between values and standard normal scores."""

    @abstractmethod
    def to_score(self, values: ArrayLike) -> Floats: ...

    @abstractmethod
    def from_score(self, scores: ArrayLike) -> Floats: ...

    @abstractmethod
    def log_slope(self, values: ArrayLike) -> Floats:
        """The logarithm of d score / d value."""

    @abstractmethod
    def describe(self) -> str: ...

    def normal_mean(self, mean: Floats, sd: Floats) -> Floats:
        """The mean of the values whose scores are normal with this mean and sd."""
        return _look_up(self._moment_tables[0], mean, sd)

    def normal_sd(self, mean: Floats, sd: Floats) -> Floats:
        return np.maximum(_look_up(self._moment_tables[1], mean, sd), 0.0)

    @cached_property
    def _moment_tables(self) -> tuple[Floats, Floats]:
        """Both moments on a lattice of (sd, mean). Quadrature would miss a jagged marginal."""
        widest = math.ceil(_TAIL_SDS * _SD_STEPS)
        scores = _STEP * np.arange(-_MEAN_STEPS - widest, _MEAN_STEPS + widest + 1)
        median = float(self.from_score(0.0))
        values = np.clip(self.from_score(scores) - median, -1e150, 1e150)
        means, squares = np.empty((2, _SD_STEPS + 1, 2 * _MEAN_STEPS + 1))
        for steps in range(_SD_STEPS + 1):
            reach = math.ceil(_TAIL_SDS * steps)
            weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / max(steps, 1)) ** 2)
            weights /= weights.sum()
            near = values[widest - reach : len(values) - widest + reach]
            means[steps] = np.convolve(near, weights, "valid")
            squares[steps] = np.convolve(near * near, weights, "valid")
        return means + median, np.sqrt(np.maximum(squares - means * means, 0.0))


def _look_up(table: Floats, mean: Floats, sd: Floats) -> Floats:
    """Interpolate bilinearly, and continue straight beyond the table's edges."""
    across, down = mean / _STEP + _MEAN_STEPS, sd / _STEP
    column = np.clip(across, 0, 2 * _MEAN_STEPS - 1).astype(np.intp)
    row = np.clip(down, 0, _SD_STEPS - 1).astype(np.intp)
    across -= column
    down -= row
    flat, width = table.ravel(), table.shape[1]
    corner = row * width + column
    low, high = flat.take(corner), flat.take(corner + width)
    low += across * (flat.take(corner + 1) - low)
    high += across * (flat.take(corner + width + 1) - high)
    return low + down * (high - low)
