"""Families of marginals, and their maximum-likelihood fit to intervals."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from geocensor.base.arrays import Floats
from geocensor.base.errors import InputError
from geocensor.marginals.marginal import Marginal
from geocensor.marginals.normal import log_mass
from geocensor.marginals.parametric import LOG_SQRT_2PI, BoxCox, Parametric

_IMPOSSIBLE = -700.0


@dataclass(frozen=True)
class Size:
    """The rough size of the data. Parameters are relative to it, so that 0 is a fair start."""

    centre: float
    spread: float
    log_spread: float

    @classmethod
    def of(cls, lower: Floats, upper: Floats) -> "Size":
        bounds = np.where(np.isfinite(upper), upper, lower)
        centre = float(np.median(bounds))
        spread = float(np.mean(np.abs(bounds - centre))) or abs(centre) / 10 or 1.0
        log_spread = float(np.log(bounds).std()) if bounds.min() > 0 else 1.0
        return cls(centre, spread, max(log_spread, 0.02))


@dataclass(frozen=True)
class Family:
    build: Callable[[Floats, Size], Marginal]
    bounds: tuple[tuple[float, float], ...]
    positive: bool = True


def _gamma(free: Floats, size: Size) -> Marginal:
    shape = math.exp(free[1]) / size.log_spread**2
    return Parametric("gamma", (shape,), 0.0, _scale(free, size) / shape)


def _exponential(free: Floats, size: Size) -> Marginal:
    return Parametric("expon", (), 0.0, size.centre * math.exp(free[0]))


def _weibull(free: Floats, size: Size) -> Marginal:
    shape = math.exp(free[1]) / size.log_spread
    return Parametric("weibull_min", (shape,), 0.0, _scale(free, size))


def _lognormal(free: Floats, size: Size) -> Marginal:
    return Parametric("lognorm", (math.exp(free[1]) * size.log_spread,), 0.0, _scale(free, size))


def _normal(free: Floats, size: Size) -> Marginal:
    location = size.centre + size.spread * free[0]
    return Parametric("norm", (), location, size.spread * math.exp(free[1]))


def _gev(free: Floats, size: Size) -> Marginal:
    location = size.centre + size.spread * free[0]
    return Parametric("genextreme", (-free[2],), location, size.spread * math.exp(free[1]))


def _box_cox(free: Floats, size: Size) -> Marginal:
    sd = size.log_spread * math.exp(free[1])
    return BoxCox(free[2], size.centre, size.log_spread * free[0], sd)


def _scale(free: Floats, size: Size) -> float:
    return size.centre * math.exp(min(free[0] * size.log_spread, 200.0))


_PLACE, _WIDTH = (-60.0, 60.0), (-5.0, 4.0)
FAMILIES = {
    "gamma": Family(_gamma, (_PLACE, (-8.0, 4.0))),
    "exponential": Family(_exponential, ((-15.0, 15.0),)),
    "weibull": Family(_weibull, (_PLACE, _WIDTH)),
    "lognormal": Family(_lognormal, (_PLACE, _WIDTH)),
    "normal": Family(_normal, ((-1e3, 1e3), (-6.0, 8.0)), positive=False),
    # The last bounds keep the mean finite.
    "gev": Family(_gev, (_PLACE, _WIDTH, (-0.6, 0.8)), positive=False),
    "box-cox": Family(_box_cox, (_PLACE, _WIDTH, (0.0, 2.0))),
}


@dataclass(frozen=True)
class FamilyFit:
    marginal: Marginal
    free: Floats
    size: Size
    aic: float


def fit_family(name: str, lower: Floats, upper: Floats, ceiling: float = math.inf) -> FamilyFit:
    """Fit a family to independent intervals, truncated at `ceiling`."""
    from scipy.optimize import minimize

    family, size = FAMILIES[name], Size.of(lower, upper)
    if family.positive and upper.min() <= 0:
        raise InputError(
            f"A {name} marginal needs values above 0, but one is {upper.min():g}. "
            "Choose --marginal mixed, normal or gev."
        )
    intervals, counts = np.unique(np.column_stack([lower, upper]), axis=0, return_counts=True)

    def cost(free: Floats) -> float:
        marginal = family.build(free, size)
        total = float(counts @ log_likelihoods(marginal, intervals[:, 0], intervals[:, 1]))
        if ceiling < math.inf:
            total -= len(lower) * max(special.log_ndtr(marginal.to_score(ceiling)), _IMPOSSIBLE / 2)
        return -total

    start = np.zeros(len(family.bounds))
    options = {"initial_simplex": np.vstack([start, 0.3 * np.eye(len(start))]), "xatol": 1e-3}
    best = minimize(cost, start, method="Nelder-Mead", bounds=family.bounds, options=options)
    return FamilyFit(family.build(best.x, size), best.x, size, 2 * (best.fun + len(start)))


def best_family(
    names: Sequence[str], lower: Floats, upper: Floats, ceiling: float = math.inf
) -> Marginal:
    """The fit with the lowest AIC."""
    fits = [fit_family(name, lower, upper, ceiling) for name in names]
    return min(fits, key=lambda fit: fit.aic).marginal


def log_likelihoods(marginal: Marginal, lower: Floats, upper: Floats) -> Floats:
    """The log density of each measured value, and the log probability of each interval."""
    low, high = marginal.to_score(np.stack([lower, upper]))
    with np.errstate(all="ignore"):
        density = marginal.log_slope(upper) - 0.5 * high**2 - LOG_SQRT_2PI
        each = np.where(lower == upper, density, log_mass(low, high))
    return np.where(each > _IMPOSSIBLE, np.minimum(each, -_IMPOSSIBLE), _IMPOSSIBLE)
