"""Correlations of functions of a field, such as its ranks or indicators, from its copula."""

import dataclasses
from collections.abc import Callable

import numpy as np
from scipy import linalg, optimize, special

from geocensor.base.arrays import Floats
from geocensor.dependence.correlation import Correlation, Exponential, Nested, Structure

Joint = Callable[[Floats, Floats, Floats], Floats]
"""A bivariate copula: of two ranks and a latent correlation, which broadcast."""

RHOS = np.sin(np.linspace(0, np.pi / 2, 41))
"""The latent correlations at which a derived one is tabulated. They crowd where it is steep."""

_SHORTENINGS = (1, 2, 4, 10, 40)
_LAGS = np.append(0.0, np.geomspace(0.01, 6, 40))
_LEAST_SILL = 0.004


def spearman(joint: Joint) -> Floats:
    """The rank correlation at each of `RHOS`."""
    nodes, weights = special.roots_sh_legendre(32)
    volumes = joint(nodes[:, None], nodes, RHOS[:-1, None, None]) @ weights @ weights
    return np.append(12 * volumes - 3, 1.0)


def indicator_factors(joint: Joint, cuts: Floats, rho: float) -> tuple[Floats, Floats]:
    """Sums of the indicators that are uncorrelated at one well, and between two wells at `rho`.

    These are the min/max autocorrelation factors of Switzer and Green (1984). Return their
    coefficients (cuts, factors) and their correlations (factors, `RHOS`), strongest first.
    """
    independent = np.outer(cuts, cuts)

    def covariances(rhos: Floats) -> Floats:
        return joint(cuts[:, None], cuts, rhos[:, None, None]) - independent

    at_one_well = np.minimum.outer(cuts, cuts) - independent
    vectors = linalg.eigh(covariances(np.array([rho]))[0], at_one_well)[1][:, ::-1]
    return vectors, np.einsum("jp,rjp->pr", vectors, covariances(RHOS) @ vectors)


def derive(latent: Correlation, curve: Floats) -> Nested:
    """A sum of structures close to `curve` (given at `RHOS`) of the latent correlation.

    Its terms are the latent structures at shorter scales, with sills of at least 0. So it is a
    valid correlation whatever the copula, and takes the fast path on rasters.
    """
    terms = list(dict.fromkeys(term for part in latent.structures for term in _shortened(part)))
    if not terms:
        return Nested()
    offsets = np.concatenate([_offsets(part) for part in latent.structures])
    target = np.interp(latent.at(offsets), RHOS, curve)
    weights = np.where(offsets.any(axis=1), 1.0, 5.0)
    shapes = np.column_stack([term.at(offsets) for term in terms]) * weights[:, None]
    sills = optimize.nnls(shapes, target * weights, maxiter=100 * len(terms))[0]
    kept = np.flatnonzero(sills > _LEAST_SILL)
    if not len(kept):
        return Nested()
    sills = optimize.nnls(shapes[:, kept], target * weights)[0]
    sills *= min(max(target[0], 0.0), 1 - 1e-6) / sills.sum()
    parts = zip(kept, sills.tolist(), strict=True)
    return Nested(tuple(dataclasses.replace(terms[i], sill=sill) for i, sill in parts if sill))


def _shortened(part: Structure) -> list[Structure]:
    """Exponential terms join a smooth structure's, because indicators are rough."""
    axes = {"angle": part.angle, "ratio": part.ratio, "depth_scale": part.depth_scale}
    return [
        dataclasses.replace(
            kind, sill=1.0, scale=part.scale / by, depth_scale=part.depth_scale / by
        )
        for kind in (part, Exponential(1.0, part.scale, **axes))
        for by in _SHORTENINGS
    ]


def _offsets(part: Structure) -> Floats:
    """Offsets along each of a structure's axes."""
    return np.concatenate(np.linalg.pinv(part.rescale(np.eye(3)))[:, None] * _LAGS[:, None])
