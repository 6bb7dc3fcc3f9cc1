"""A field conditioned through draws of the latent values at the wells.

Given one draw, the latent value anywhere is normal, with a variance that no draw changes. So a
prediction is a mixture of normals, read through the copula's arms.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from geocensor.base.arrays import Floats
from geocensor.base.stored import stored
from geocensor.dependence.copulas import Copula, VCopula
from geocensor.dependence.correlation import Correlation
from geocensor.dependence.field import Field
from geocensor.dependence.kriging import Kriging
from geocensor.dependence.patches import Patch, patches_of, weighted
from geocensor.marginals.distributions import Deferred, Distribution
from geocensor.marginals.knots import KNOTS, STEP
from geocensor.marginals.normal import density
from geocensor.marginals.tabulated import Tabulated

_DRAWS, _DRAWS_IN_PATCHES = 1_024, 128
_ROWS_AT_ONCE = 500


@stored("sampled-field")
@dataclass(frozen=True, eq=False)
class SampledField(Field):
    """A score is ``drift @ coefficients + spread * copula.to_score(latent)``."""

    copula: Copula
    points: Floats
    lower: Floats
    upper: Floats
    """The wells' intervals of scores."""
    draws: tuple[Kriging, ...]
    """The kriging of the latent draws, for each patch."""
    drift: Floats
    coefficients: Floats
    spread: float
    disagreement: float

    @classmethod
    def sample(
        cls,
        points: Floats,
        lower: Floats,
        upper: Floats,
        copula: Copula,
        correlation: Correlation,
        drift: Floats,
        coefficients: Floats,
        spread: float,
        seed: int,
        draws: int = _DRAWS,
    ) -> "SampledField":
        from geocensor.dependence.sampler import sample_latent

        patches, krigings, disagreements = patches_of(points), [], []
        draws = draws if len(patches) == 1 else min(draws, _DRAWS_IN_PATCHES)
        low, high = (np.array([lower, upper]) - drift @ coefficients) / spread
        for number, patch in enumerate(patches):
            rows = patch.members
            wells = points[rows], low[rows], high[rows]
            found = sample_latent(*wells, copula, correlation, draws=draws, seed=seed + number)
            nothing = np.zeros(len(rows)), np.zeros((len(rows), 0)), np.zeros(0)
            values = found.values.astype(np.float32)
            krigings.append(Kriging(points[rows], values, correlation, 1.0, *nothing))
            disagreements.append(found.disagreement)
        rest = drift, coefficients, spread, float(np.median(disagreements))
        return cls(copula, points, lower, upper, tuple(krigings), *rest)

    @property
    def dependence(self) -> tuple[Copula, Correlation]:
        return self.copula, self.draws[0].correlation

    @cached_property
    def patches(self) -> list[Patch]:
        return patches_of(self.points)

    def at(self, points: Floats, drift: Floats, spacing: float | None = None) -> Distribution:
        from geocensor.dependence.mixture import outside_chances

        survival = np.zeros((len(points), len(KNOTS)), np.float32)
        for patch, near, weights in weighted(self.patches, points):
            kriging, places = self.draws[patch], np.arange(len(points))[near]
            for rows, means, variances, shares in kriging.mixtures(points[near], spacing):
                table = outside_chances(means, np.sqrt(variances.clip(0)), shares[None], self._arms)
                if isinstance(weights, float):
                    survival[places[rows]] = table
                else:
                    survival[places[rows]] += weights[rows, None] * table
            if len(self.patches) > 1:
                kriging.release()
        return Deferred(lambda rows: self._rescaled(survival[rows], drift[rows]), len(points))

    def left_out(self) -> Tabulated:
        return self._left_out

    @cached_property
    def _left_out(self) -> Tabulated:
        """The draws saw the well, so each is weighed by the inverse of that well's likelihood."""
        from geocensor.dependence.mixture import outside_chances

        survival = np.empty((len(self.points), len(KNOTS)), np.float32)
        shift = self.drift @ self.coefficients
        low, high = (np.array([self.lower, self.upper]) - shift) / self.spread
        for patch, kriging in zip(self.patches, self.draws, strict=True):
            means, variances = kriging.left_out
            for start in range(0, patch.owned, _ROWS_AT_ONCE):
                own = slice(start, min(start + _ROWS_AT_ONCE, patch.owned))
                rows, sd = patch.members[own], np.sqrt(variances[own].clip(1e-12))
                chances = _likelihoods(self.copula, low[rows], high[rows], means[own], sd)
                survival[rows] = outside_chances(means[own], sd, _inverse(chances), self._arms)
            kriging.release()
        return self._rescaled(survival, self.drift)

    @cached_property
    def _arms(self) -> Floats:
        return np.array(self.copula.arms(KNOTS))

    def _rescaled(self, survival: Floats, drift: Floats) -> Tabulated:
        from geocensor.marginals import table_kernels

        if self.spread == 1 and not self.coefficients.any():
            return Tabulated(survival)
        shift = drift @ (self.coefficients / self.spread).astype(drift.dtype)
        table = (KNOTS / self.spread).astype(np.float32) - shift.astype(np.float32)[:, None]
        table_kernels.table_in_place(table, survival, KNOTS[0], STEP)
        return Tabulated(table)


def _likelihoods(copula: Copula, lower: Floats, upper: Floats, means: Floats, sd: Floats) -> Floats:
    """Of each well's result under each draw of the others, up to a factor for the well."""

    def standard(latent: Floats, rows: np.ndarray) -> Floats:
        return (latent[rows, None] - means[rows]) / sd[rows, None]

    (inner_left, inner_right), (left, right) = copula.arms(lower), copula.arms(upper)
    wide, chances = lower < upper, np.empty(means.shape)
    slope = copula.k if isinstance(copula, VCopula) else 1.0
    chances[~wide] = density(standard(left, ~wide)) + density(standard(right, ~wide)) / slope
    ends = [special.ndtr(standard(end, wide)) for end in (left, inner_left, inner_right, right)]
    chances[wide] = ends[3] - ends[2] + ends[1] - ends[0]
    return chances


def _inverse(chances: Floats) -> Floats:
    """Importance weights, truncated as by Ionides (2008)."""
    weights = 1 / np.maximum(chances, 1e-30)
    weights = np.minimum(weights, weights.mean(axis=1, keepdims=True) * np.sqrt(chances.shape[1]))
    return weights / weights.sum(axis=1, keepdims=True)
