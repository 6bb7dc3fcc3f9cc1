"""The temporal variogram: its model, its integrals over a year, and its fit. Times are days."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import nnls

from geocensor.base.arrays import Floats, Ints
from geocensor.base.errors import InputError
from geocensor.dependence.correlation import Spherical

PERIOD = 365.25
_OMEGA = 2 * np.pi / PERIOD
_SPHERICAL = Spherical(sill=1.0, scale=1.0)

# Classes are narrow near the origin, which decides the kriging variance, and then a month wide.
_EDGES = np.r_[1, 2, 3, 5, 8, 12, 18, 25, 35, np.arange(1.5, 26) * PERIOD / 12].round().astype(int)
_RANGES = np.geomspace(7, 10 * PERIOD, 22)
_REWEIGHTINGS = 3
_LEAST_NUGGET = 1e-6  # of the variance; a cosine alone would make the kriging system singular


@dataclass(frozen=True)
class Variogram:
    """``nugget + sill * spherical(h / range) + seasonal * (1 - cos(2 pi h / 365.25))``."""

    nugget: float
    sill: float
    range: float
    seasonal: float

    def __post_init__(self) -> None:
        parts = np.array([self.nugget, self.sill, self.range, self.seasonal])
        if not (np.isfinite(parts).all() and parts.min() >= 0 and self.range and self.variance):
            raise InputError(
                f"--variogram cannot be {' '.join(f'{part:g}' for part in parts)}. Give a nugget, "
                "sill, range in days and seasonal amplitude: none negative, the range above 0, "
                "and not all the others 0."
            )

    @classmethod
    def of(cls, parts: Sequence[float]) -> "Variogram":
        if np.shape(parts) != (4,):
            raise InputError(
                f"--variogram cannot be {parts!r}. Give four numbers: the nugget, the sill, the "
                "range in days and the seasonal amplitude."
            )
        return cls(*map(float, parts))

    @property
    def variance(self) -> float:
        return self.nugget + self.sill + self.seasonal

    def scaled(self, factor: float) -> "Variogram":
        nugget, sill, seasonal = factor * self.nugget, factor * self.sill, factor * self.seasonal
        return replace(self, nugget=nugget, sill=sill, seasonal=seasonal)

    def covariance(self, lags: Floats) -> Floats:
        """The covariance between different days, which share no nugget."""
        spherical = _SPHERICAL.shape(np.abs(lags) / self.range)
        return self.sill * spherical + self.seasonal * np.cos(_OMEGA * lags)

    def semivariance(self, lags: Floats) -> Floats:
        return self.variance - self.covariance(lags)

    def matrix(self, times: Floats) -> Floats:
        """The covariance matrix of distinct days."""
        matrix = self.covariance(times[:, None] - times)
        np.fill_diagonal(matrix, self.variance * (1 + _LEAST_NUGGET))
        return matrix

    def with_block(self, times: Floats, length: float) -> Floats:
        """The covariance of each of `times`, from 0 to `length`, with the mean over that span."""
        spherical = self._integral(times) + self._integral(length - times)
        cosine = (np.sin(_OMEGA * times) + np.sin(_OMEGA * (length - times))) / _OMEGA
        return (self.sill * spherical + self.seasonal * cosine) / length

    def of_block(self, length: float) -> float:
        """The variance of the mean over `length` days. The nugget averages out."""
        r = min(length / self.range, 1.0)
        first_moment = self.range**2 * (r**2 / 2 - r**3 / 2 + r**5 / 10)
        spherical = length * self._integral(length) - first_moment
        cosine = (1 - np.cos(_OMEGA * length)) / _OMEGA**2
        return float(2 * (self.sill * spherical + self.seasonal * cosine) / length**2)

    def _integral(self, lags: Floats | float) -> Floats:
        """The spherical correlation, integrated from 0 to `lags`."""
        r = np.minimum(lags / self.range, 1.0)
        return self.range * (r - 0.75 * r**2 + r**4 / 8)


@dataclass(frozen=True)
class Experimental:
    """Sums over the pairs of days in each class of lags. Those of several stations add up."""

    counts: Floats
    lag_sums: Floats
    half_squares: Floats

    def __add__(self, other: "Experimental") -> "Experimental":
        return Experimental(
            self.counts + other.counts,
            self.lag_sums + other.lag_sums,
            self.half_squares + other.half_squares,
        )

    def scaled(self, factor: float) -> "Experimental":
        return replace(self, half_squares=factor * self.half_squares)

    def points(self) -> tuple[Floats, Floats, Floats]:
        """The mean lag, the number of pairs and the semivariance of each class that has pairs."""
        filled = self.counts > 0
        pairs = self.counts[filled]
        return self.lag_sums[filled] / pairs, pairs, self.half_squares[filled] / pairs


def experimental(days: Ints, values: Floats) -> Experimental:
    """The experimental variogram, to about two years, of values on increasing, distinct days."""
    reach = _EDGES[-1]
    counts, half_squares = np.zeros(reach), np.zeros(reach)
    for step in range(1, len(days)):
        lags = days[step:] - days[:-step]
        near = lags < reach
        if not near.any():
            break
        differences = (values[step:] - values[:-step])[near]
        counts += np.bincount(lags[near], minlength=reach)
        half_squares += np.bincount(lags[near], differences**2 / 2, minlength=reach)
    by_day = (counts, counts * np.arange(reach), half_squares)
    return Experimental(*(np.add.reduceat(sums, _EDGES[:-1]) for sums in by_day))


def fit(found: Experimental) -> Variogram:
    """Fit by least squares, weighting each class by its pairs over its lag and its model squared.

    The model is linear in all but the range, so each of a grid of ranges is solved exactly. Some
    semivariance must be above 0.
    """
    lags, pairs, semivariances = found.points()
    level = np.average(semivariances, weights=pairs)
    observed = semivariances / level
    season = 1 - np.cos(_OMEGA * lags)
    # Samples at one time of year say nothing of the season, and a range that ends within the first
    # lags cannot be told from the nugget.
    season *= season.max() > 0.5
    ranges = _RANGES[np.searchsorted(_RANGES, 2 * lags[0]) :]
    designs = np.ones((len(ranges), len(lags), 3))
    designs[..., 1] = 1 - _SPHERICAL.shape(lags / ranges[:, None])
    designs[..., 2] = season
    model = np.ones(len(lags))
    for _ in range(_REWEIGHTINGS):
        roots = np.sqrt(pairs / lags) / np.maximum(model, 1e-3)
        trials = [nnls(design, observed * roots) for design in designs * roots[:, None]]
        best = int(np.argmin([misfit for _, misfit in trials]))
        model = designs[best] @ trials[best][0]
    nugget, sill, seasonal = (level * trials[best][0]).tolist()
    return Variogram(nugget, sill, float(ranges[best]), seasonal)
