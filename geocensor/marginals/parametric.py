"""Marginals given by a formula: any scipy distribution, and the Box-Cox transformed normal."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from geocensor.base.arrays import Floats
from geocensor.base.errors import InputError
from geocensor.base.stored import stored
from geocensor.marginals.marginal import Marginal

LOG_SQRT_2PI = 0.5 * np.log(2 * np.pi)

_TABLE_SCORES = np.linspace(-8.0, 8.0, 16_001)
_TITLES = {"lognorm": "lognormal", "expon": "exponential", "weibull_min": "Weibull"}
_TITLES |= {"norm": "normal", "genextreme": "GEV"}


class _ScipyMarginal(Marginal):
    @abstractmethod
    def _call(self, function: str, argument: ArrayLike) -> Floats:
        """Evaluate one of the scipy distribution's functions."""

    def to_score(self, values: ArrayLike) -> Floats:
        # Each tail comes from its own probability, so that neither rounds off.
        with np.errstate(all="ignore"):
            below, above = self._call("logcdf", values), self._call("logsf", values)
        return np.where(below < above, 1.0, -1.0) * special.ndtri_exp(np.minimum(below, above))

    def from_score(self, scores: ArrayLike) -> Floats:
        # Inverting a gamma distribution costs more than all else in a cell, hence the table.
        scores = np.asarray(scores, dtype=float)
        values = np.asarray(np.interp(scores, _TABLE_SCORES, self._table))
        beyond = np.abs(scores) > _TABLE_SCORES[-1]
        if beyond.any():
            far = self._invert(scores[beyond])
            values[beyond] = np.where(np.isfinite(far), far, values[beyond])
        return values

    def log_slope(self, values: ArrayLike) -> Floats:
        with np.errstate(all="ignore"):
            slope = self._call("logpdf", values) + 0.5 * self.to_score(values) ** 2 + LOG_SQRT_2PI
        return np.where(np.isnan(slope), -np.inf, slope)

    @cached_property
    def _table(self) -> Floats:
        values = self._invert(_TABLE_SCORES)
        finite = np.isfinite(values)
        return np.interp(_TABLE_SCORES, _TABLE_SCORES[finite], values[finite])

    def _invert(self, scores: Floats) -> Floats:
        tail, high = special.ndtr(-np.abs(scores)), scores > 0
        values = np.empty_like(tail)
        with np.errstate(all="ignore"):
            values[high] = self._call("isf", tail[high])
            values[~high] = self._call("ppf", tail[~high])
        return values


@stored("scipy-marginal")
@dataclass(frozen=True)
class Parametric(_ScipyMarginal):
    """One of scipy's continuous distributions, by its name there."""

    name: str
    shapes: tuple[float, ...] = ()
    loc: float = 0.0
    scale: float = 1.0

    def describe(self) -> str:
        # scipy's GEV shape has the opposite sign to that of the literature.
        sign = -1 if self.name == "genextreme" else 1
        parts = [f"shape {sign * shape:.3g}" for shape in self.shapes]
        parts += [f"location {self.loc:.4g}"] if self.loc else []
        parts += [f"scale {self.scale:.4g}"]
        return f"{_TITLES.get(self.name, self.name)} ({', '.join(parts)})"

    def _call(self, function: str, argument: ArrayLike) -> Floats:
        from scipy import stats

        evaluate = getattr(getattr(stats, self.name), function)
        return np.asarray(evaluate(argument, *self.shapes, loc=self.loc, scale=self.scale))


@dataclass(frozen=True)
class Custom(_ScipyMarginal):
    """A distribution of the user's own making. It holds code, so no model file can keep it."""

    distribution: Any

    def describe(self) -> str:
        return "the given distribution"

    def _call(self, function: str, argument: ArrayLike) -> Floats:
        newer_names = {"logsf": "logccdf", "ppf": "icdf", "isf": "iccdf"}
        name = function if hasattr(self.distribution, function) else newer_names[function]
        return np.asarray(getattr(self.distribution, name)(argument))


@stored("box-cox")
@dataclass(frozen=True)
class BoxCox(Marginal):
    """Values whose Box-Cox transform is normal. Scores too low for any value give 0."""

    power: float
    unit: float
    """Values are divided by this first, which keeps the other parameters near 0 and 1."""
    mean: float
    sd: float

    def to_score(self, values: ArrayLike) -> Floats:
        scaled = np.asarray(values, dtype=float) / self.unit
        scores = (special.boxcox(np.maximum(scaled, 0.0), self.power) - self.mean) / self.sd
        return np.where(scaled < 0, -np.inf, scores)

    def from_score(self, scores: ArrayLike) -> Floats:
        normal = self.mean + self.sd * np.asarray(scores, dtype=float)
        values = self.unit * special.inv_boxcox(normal, self.power)
        return np.where(self.power * normal <= -1, 0.0, values)

    def log_slope(self, values: ArrayLike) -> Floats:
        scaled = np.maximum(np.asarray(values, dtype=float) / self.unit, 1e-300)
        return (self.power - 1) * np.log(scaled) - np.log(self.sd * self.unit)

    def describe(self) -> str:
        return f"Box-Cox (power {self.power:.2f}, median {float(self.from_score(0.0)):.4g})"


def from_scipy(distribution: Any) -> Marginal:
    """Wrap a frozen continuous scipy distribution."""
    from scipy import stats

    generic: Any = getattr(distribution, "dist", None)
    unfrozen = isinstance(distribution, stats.rv_continuous) and distribution.numargs
    if unfrozen or not hasattr(distribution, "logpdf") or isinstance(generic, stats.rv_discrete):
        raise InputError(
            "A marginal is a family's name or a frozen continuous scipy distribution, such as "
            f"scipy.stats.lognorm(1.0), not {distribution!r}."
        )
    if np.ndim(distribution.median()) or not np.isfinite(distribution.median()):
        raise InputError(
            "The marginal's parameters lie outside their domain: each is one number, a scale is "
            "above 0, and scipy's page on the distribution gives the range of its shapes."
        )
    if generic is None or type(getattr(stats, generic.name, None)) is not type(generic):
        return Custom(distribution)
    family: Any = generic
    names = [*(family.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = {"loc": 0, "scale": 1} | dict(zip(names, distribution.args, strict=False))
    *shapes, loc, scale = (float((given | distribution.kwds)[name]) for name in names)
    return Parametric(family.name, tuple(shapes), loc, scale)
