"""Wells that crowd where values are high, or low, and what that may hide between them.

If wells are placed with an intensity ``exp(strength * score)`` (Diggle, Menezes and Su 2010), a fit
describes a new well placed in the same way. Any other place then has a score that is lower by the
strength times its variance, without the nugget. Wells that were placed near earlier high results
crowd in the same way and hide nothing, and the data can hardly tell the two apart.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.spatial import KDTree

from geocensor.base.arrays import Floats
from geocensor.dependence.field import Field
from geocensor.dependence.sampled_field import SampledField
from geocensor.dependence.simulation import kriging_of
from geocensor.dependence.system import covariance_matrix
from geocensor.marginals.distributions import Distribution
from geocensor.methods.sites import Sites

_NEIGHBOURS = 3
_FEWEST_PLACES, _MOST_TESTED = 30, 2_500
_CLEAR = 2.33
"""Standard deviations: chance passes this, either way, in one network of fifty."""
_STRONGEST = 2.0
_SCORES = np.linspace(-4.5, 4.5, 61)


@dataclass(frozen=True, eq=False)
class Preference:
    field: Field
    strength: float
    nugget: float
    """In the variance of the field's scores."""

    @classmethod
    def detect(cls, field: Field) -> "Preference | None":
        """None unless density and score go together more than this field makes them by chance."""
        kriging = kriging_of(field)
        places, inverse = np.unique(kriging.points[:, :2], axis=0, return_inverse=True)
        if len(places) < _FEWEST_PLACES:
            return None
        apart = KDTree(places).query(places, _NEIGHBOURS + 1)[0][:, 1:]
        density = -np.log(np.mean(apart**2, axis=1))[inverse.ravel()]
        scores, foreseen, variance = _scores_at_wells(field)
        rows = slice(None, None, len(scores) // _MOST_TESTED + 1)
        weights = 1 / (1 + kriging.noise[rows] / variance)
        contrast = weights * (density[rows] - np.average(density[rows], weights=weights))
        matrix = covariance_matrix(kriging.points[rows], kriging.correlation, variance)
        chance = np.sqrt(contrast @ matrix @ contrast + contrast**2 @ kriging.noise[rows])
        found, moments = contrast @ scores[rows], np.cov(density, foreseen)
        if abs(found) <= _CLEAR * chance or found * moments[0, 1] <= 0 or np.ptp(density) < 1e-6:
            return None
        most = _STRONGEST / np.sqrt(variance)
        strength = float(np.clip(moments[0, 1] / moments[1, 1], -most, most))
        return cls(field, strength, variance * kriging.correlation.nugget)

    def changes(
        self, sites: Sites, drift: Floats, law: Distribution, thresholds: tuple[float, ...]
    ) -> Floats:
        """(sites, 1 + thresholds): what the preference would add to the mean and exceedances."""
        ends = self.field.at(sites.points, drift, sites.spacing).quantile(special.ndtr([-1.0, 1.0]))
        sd = np.maximum(np.diff(ends, axis=1) / 2, 1e-6)
        shift = -self.strength * np.maximum(sd - self.nugget / sd, 0.0)
        moved, plain = (special.softmax(-0.5 * (_SCORES - by) ** 2, 1) for by in (shift, 0 * shift))
        mean = np.sum((moved - plain) * law.quantile(special.ndtr(_SCORES)), axis=1, keepdims=True)
        if not thresholds:
            return mean
        above = np.clip(law.exceedance(np.array(thresholds)), 0.0, 1.0)
        return np.hstack([mean, special.ndtr(special.ndtri(above) + shift) - above])


def _scores_at_wells(field: Field) -> tuple[Floats, Floats, float]:
    """The wells' scores and what the others foresee of them, less the drift, and the variance."""
    if isinstance(field, SampledField):
        scores = np.empty(len(field.points))
        for patch, draws in zip(field.patches, field.draws, strict=True):
            scores[patch.core] = field.copula.to_score(draws.values[: patch.owned, ::16]).mean(1)
        foreseen = field.left_out().quantile([0.5])[:, 0] - field.drift @ field.coefficients
        return field.spread * scores, foreseen, field.spread**2
    kriging = kriging_of(field)
    drift = kriging.drift @ kriging.coefficients[:, 0]
    return kriging.values[:, 0] - drift, kriging.left_out[0][:, 0] - drift, kriging.variance
