"""Pure distributions of land-use groups, after Heisserer, Haslauer and Bardossy (2016).

A place's marginal mixes the groups' pure distributions by their shares around it. The shares are
known, so the pure distributions follow from all wells jointly by expectation-maximisation.
"""

import numpy as np

from geocensor.base.arrays import Floats
from geocensor.marginals.bumps import Bumps

_PULL = 4.0
"""Each group counts this many wells more, drawn from the pooled distribution."""


def fit_pure(bumps: Bumps, memberships: Floats, shares: Floats) -> Floats:
    """The weights, (groups, bumps), for wells with these memberships and shares (groups, n)."""
    seen = shares.sum(axis=0) > 0
    likelihood, shares = memberships[seen] / bumps.pooled, shares[:, seen].astype(float)
    pure = np.tile(bumps.pooled, (len(shares), 1))
    for _ in range(300):
        total = np.einsum("gn,gn->n", shares, pure @ likelihood.T)
        counts = pure * ((shares / total) @ likelihood) + _PULL * bumps.pooled
        before, pure = pure, counts / counts.sum(axis=1, keepdims=True)
        if np.abs(pure - before).max() < 1e-4:
            break
    return pure


def mix(bumps: Bumps, pure: Floats, shares: Floats) -> Floats:
    """The local weights, (n, bumps). A place without land use gets the pooled ones."""
    weights = shares.T @ pure.astype(np.float32)
    weights[shares.sum(axis=0) == 0] = bumps.pooled
    return weights
