"""Quantiles of weighted samples."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial.hermite_e import hermevander
from scipy.special import factorial, ndtri

from geocensor.base.arrays import Floats

_HERMITE_DEGREE = 8
_GRID = (np.arange(400) + 0.5) / 400
_GRID_POLYNOMIALS = hermevander(ndtri(_GRID), _HERMITE_DEGREE)
_FACTORIALS = factorial(np.arange(1, _HERMITE_DEGREE + 1))
_ROUNDING = 1e-9


def weighted_quantiles(values: Floats, weights: Floats, orders: Floats, method: str) -> Floats:
    """Quantiles that rise with their order and lie within the values.

    A negative weight would make the distribution function fall, so it counts as 0 and the other
    weights are rescaled.
    """
    order = np.argsort(values, kind="stable")
    order = order[weights[order] > 0]
    cumulative = np.cumsum(weights[order])
    return METHODS[method](values[order], cumulative / cumulative[-1], orders)


def _empirical(values: Floats, cumulative: Floats, orders: Floats) -> Floats:
    return values[np.searchsorted(cumulative, orders - _ROUNDING)]


def _linear(values: Floats, cumulative: Floats, orders: Floats) -> Floats:
    """Join the middles of the empirical quantile function's jumps, and its two ends.

    The paper starts at half the minimum, which drags low quantiles far below a steady series.
    """
    knots = np.concatenate((values[:1], (values[1:] + values[:-1]) / 2, values[-1:]))
    return np.interp(orders, np.concatenate(([0.0], cumulative)), knots)


def _anamorphosis(values: Floats, cumulative: Floats, orders: Floats) -> Floats:
    """Interpolate between the values against their normal scores."""
    middles = (cumulative + np.concatenate(([0.0], cumulative[:-1]))) / 2
    return np.interp(ndtri(orders), _scores(middles), values)


def _hermite(values: Floats, cumulative: Floats, orders: Floats) -> Floats:
    """Expand the stepped anamorphosis in Hermite polynomials (Rivoirard 1994)."""
    scores = _scores(cumulative[:-1])
    jumps = np.diff(values) * np.exp(-(scores**2) / 2) / np.sqrt(2 * np.pi)
    mean = values @ np.diff(cumulative, prepend=0.0)
    coefficients = jumps @ hermevander(scores, _HERMITE_DEGREE - 1) / _FACTORIALS
    # A truncated expansion oscillates. Sorting keeps its distribution and makes it rise.
    curve = np.sort(mean + _GRID_POLYNOMIALS[:, 1:] @ coefficients)
    return np.interp(orders, _GRID, curve).clip(values[0], values[-1])


def _scores(probabilities: Floats) -> Floats:
    return ndtri(probabilities.clip(_ROUNDING, 1 - _ROUNDING))


METHODS: dict[str, Callable[[Floats, Floats, Floats], Floats]] = {
    "linear": _linear,
    "empirical": _empirical,
    "anamorphosis": _anamorphosis,
    "hermite": _hermite,
}
