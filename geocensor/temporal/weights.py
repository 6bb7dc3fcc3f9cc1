"""Weights for a year's mean, and its error. Times are distinct days, from the year's start."""

import numpy as np

from geocensor.base.arrays import Floats
from geocensor.temporal.variogram import Variogram

WEIGHTS = ("kriging", "segments", "equal")


def segment_weights(times: Floats, length: float) -> Floats:
    """The share of the year that lies nearest to each of the increasing times."""
    edges = np.concatenate(([0.0], (times[1:] + times[:-1]) / 2, [length]))
    return (edges[1:] - edges[:-1]) / length


class BlockKriging:
    """Ordinary kriging of the mean over `length` days."""

    def __init__(self, variogram: Variogram, times: Floats, length: float) -> None:
        self._matrix = variogram.matrix(times)
        self._with_block = variogram.with_block(times, length)
        self._of_block = variogram.of_block(length)

    def weights(self) -> Floats:
        sides = np.array([self._with_block, np.ones(len(self._matrix))]).T
        simple, for_mean = np.linalg.solve(self._matrix, sides).T
        return simple + (1 - simple.sum()) * for_mean / for_mean.sum()

    def variance(self, weights: Floats) -> float:
        """The variance of the error under any weights that sum to 1."""
        variance = weights @ (self._matrix @ weights - 2 * self._with_block) + self._of_block
        return max(float(variance), 0.0)


def variance_factor(variogram: Variogram, times: Floats, values: Floats, trust: float) -> float:
    """How much more the values vary than the variogram says, shrunk towards 1.

    This is the posterior mean of a factor on the whole variogram, whose prior has mean 1 and counts
    as `trust` samples.
    """
    if len(times) == 1:
        return 1.0
    centred = values - values.mean()
    sides = np.array([centred, np.ones(len(times))]).T
    for_values, for_mean = np.linalg.solve(variogram.matrix(times), sides).T
    squares = centred @ for_values - for_values.sum() ** 2 / for_mean.sum()
    return float((trust + squares) / (trust + len(times) - 1))
