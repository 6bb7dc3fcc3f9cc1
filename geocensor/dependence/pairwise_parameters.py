"""Copulas and correlations as vectors for an optimiser, with their bounds and weak priors."""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from geocensor.base.arrays import Floats
from geocensor.dependence.copulas import (
    ChiSquareCopula,
    Copula,
    GaussianCopula,
    VCopula,
)
from geocensor.dependence.correlation import Correlation, Nested, Structure

LEAST_NUGGET = 1e-3

_V_STARTS = ((0.3, 2.5), (0.3, 0.4), (1.0, 1.0), (1.2, 4.0), (1.5, 0.25), (2.5, 1.0))
_CHI2_STARTS = (0.3, 1.0, 2.0)
_FARTHEST_FOLD = 4.0
"""From here on a v-copula cannot be told from the Gaussian."""


class CopulaParameters:
    """The fold `m` and ``log k``, as far as they are free."""

    def __init__(self, copula: str | Copula) -> None:
        self._fixed = GaussianCopula() if copula == "gaussian" else copula
        self.starts = [np.empty(0)]
        if copula == "v":
            self.starts = [np.array([m, math.log(k)]) for m, k in _V_STARTS]
        elif copula == "chi2":
            self.starts = [np.array([m]) for m in _CHI2_STARTS]
        self.size = len(self.starts[0])
        self.bounds = [(-_FARTHEST_FOLD, _FARTHEST_FOLD), (-3.0, 3.0)][: self.size]

    def build(self, vector: Floats) -> Copula:
        if isinstance(self._fixed, Copula):
            return self._fixed
        if self.size == 1:
            return ChiSquareCopula(float(vector[0]))
        return VCopula(float(vector[0]), math.exp(vector[1]))

    def encode(self, copula: Copula) -> Floats:
        both = [copula.m, math.log(copula.k)] if isinstance(copula, VCopula) else []
        return np.array(both[: self.size])

    def canonical(self, vector: Floats) -> Floats:
        """Of the two vectors that give one copula, that with `m` at least 0."""
        return -vector if self.size and vector[0] < 0 else vector

    def penalty(self, vector: Floats) -> float:
        """A weak prior that holds `k` near 1 where the data hardly reach the right arm."""
        return 0.5 * float(np.sum((vector[1:] / 2.0) ** 2))


class CorrelationParameters:
    """Five numbers a structure, of which some are free.

    They are the log of its sill over the nugget, the log of its mean scale, the log of its depth
    scale, and its elongation as a vector at twice its angle, which is smooth through isotropy.
    """

    def __init__(self, start: Correlation, extent: float, free: bool, anisotropic: bool) -> None:
        self._start = start
        rows = [_encode(structure, start.nugget) for structure in start.structures]
        self._table = np.array(rows).reshape(-1, 5)
        self._free = np.isfinite(self._table) & free
        self._free[:, 3:] &= anisotropic
        centre = self._table.copy()
        centre[:, [0, 3, 4]] = 0.0
        longest = np.maximum(centre[:, 1], math.log(2 * extent))
        reach = np.broadcast_to([8.0, 5.0, 4.0, 2.0, 2.0], centre.shape)[self._free]
        ceiling = np.full(centre.shape, np.inf)
        ceiling[:, 1] = longest
        self._centre = centre[self._free]
        self._spread = np.broadcast_to([3.0, 1.5, 1.5, 0.7, 0.7], centre.shape)[self._free]
        low, high = self._centre - reach, np.minimum(self._centre + reach, ceiling[self._free])
        self.bounds = list(zip(low, high, strict=True))
        self.start = np.clip(self._table[self._free], low, high)

    def build(self, vector: Floats) -> Correlation:
        if not len(vector):
            return self._start
        table = self._table.copy()
        table[self._free] = vector
        sills = (1 - LEAST_NUGGET) * special.softmax(np.append(table[:, 0], 0.0))[:-1]
        parts = tuple(map(_decode, self._start.structures, sills, table))
        return parts[0] if len(parts) == 1 else Nested(parts)

    def penalty(self, vector: Floats) -> float:
        return 0.5 * float(np.sum(((vector - self._centre) / self._spread) ** 2))


def _encode(structure: Structure, nugget: float) -> list[float]:
    stretch, turn = -math.log(structure.ratio), 2 * math.radians(structure.angle)
    return [
        math.log(max(structure.sill, 0.02) / max(nugget, 0.02)),
        math.log(structure.scale) - stretch / 2,
        math.log(structure.depth_scale),
        stretch * math.cos(turn),
        stretch * math.sin(turn),
    ]


def _decode(structure: Structure, sill: float, row: Floats) -> Structure:
    stretch = math.hypot(row[3], row[4])
    return replace(
        structure,
        sill=float(sill),
        scale=math.exp(row[1] + stretch / 2),
        depth_scale=math.exp(row[2]),
        ratio=math.exp(-stretch),
        angle=math.degrees(math.atan2(row[4], row[3])) / 2 % 180 if stretch else 0.0,
    )
