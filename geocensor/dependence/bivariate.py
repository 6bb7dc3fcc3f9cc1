"""Joint probabilities of two observations, under the normal law and under each copula."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from geocensor.base.arrays import Floats
from geocensor.dependence.copulas import Copula

_NODES, _WEIGHTS = special.roots_sh_legendre(12)
_STRONG = 0.85
"""Up to this correlation the quadrature is good to 1e-12. Owen's T, which is slower, takes over."""
_FAR = 8.5
"""The normal tail beyond this is below the rounding error of a probability."""


def copula_cdf(copula: Copula, first: ArrayLike, second: ArrayLike, rho: ArrayLike) -> Floats:
    """The probability that two normal scores are at most `first` and `second`.

    `rho` is the correlation of the latent values. The three arguments broadcast.

    >>> from geocensor.dependence.copulas import GaussianCopula
    >>> float(copula_cdf(GaussianCopula(), 0.0, 0.0, 0.5).round(6))
    0.333333
    """
    (left, right), (other_left, other_right) = copula.arms(first), copula.arms(second)
    below, other_below = special.ndtr(first), special.ndtr(second)
    joint = (
        below * other_below
        + normal_excess(right, other_right, rho)
        - normal_excess(left, other_right, rho)
        - normal_excess(right, other_left, rho)
        + normal_excess(left, other_left, rho)
    )
    return np.clip(joint, 0.0, np.minimum(below, other_below))


def normal_excess(first: ArrayLike, second: ArrayLike, rho: ArrayLike) -> Floats:
    """The bivariate standard normal CDF less the product of its margins."""
    x, y, r = np.broadcast_arrays(*(np.asarray(a, dtype=float) for a in (first, second, rho)))
    excess = np.zeros(x.shape)
    near = (np.abs(x) < _FAR) & (np.abs(y) < _FAR)
    strong = np.abs(r) > _STRONG
    for rows, method in ((near & ~strong, _by_quadrature), (near & strong, _by_owens_t)):
        excess[rows] = method(x[rows], y[rows], r[rows])
    return excess


def _by_quadrature(x: Floats, y: Floats, rho: Floats) -> Floats:
    """Integrate the density over the correlation 2t / (1 + t**2), which needs no sines."""
    end = rho / (1 + np.sqrt(1 - rho * rho))
    product, squares = 2 * x * y, 0.5 * (x * x + y * y)
    total = np.zeros(len(x))
    for node, weight in zip(_NODES, _WEIGHTS, strict=True):
        t = node * end
        grown = 1 + t * t
        total += weight / grown * np.exp((product * t - squares * grown) * grown / (2 - grown) ** 2)
    return total * end / np.pi


def _by_owens_t(x: Floats, y: Floats, rho: Floats) -> Floats:
    # The formula is continuous at 0 and at perfect correlation, but divides by zero there.
    x, y = np.where(np.abs(x) < 1e-100, 1e-100, x), np.where(np.abs(y) < 1e-100, 1e-100, y)
    spread = np.sqrt(np.maximum((1 - rho) * (1 + rho), 1e-100))
    below, other_below = special.ndtr(x), special.ndtr(y)
    return (
        0.5 * (below + other_below - (x * y < 0))
        - special.owens_t(x, (y - rho * x) / (x * spread))
        - special.owens_t(y, (x - rho * y) / (y * spread))
        - below * other_below
    )
