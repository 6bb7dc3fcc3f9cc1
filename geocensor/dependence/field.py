"""The field of scores, conditioned on the wells' intervals."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from geocensor.base.arrays import Floats
from geocensor.base.stored import stored
from geocensor.dependence.copulas import Copula, GaussianCopula
from geocensor.dependence.correlation import Correlation
from geocensor.dependence.ep import propagate
from geocensor.dependence.kriging import Kriging
from geocensor.dependence.patches import patches_of
from geocensor.dependence.system import covariance_matrix
from geocensor.marginals.distributions import Distribution, Normal


class Field(ABC):
    @property
    @abstractmethod
    def dependence(self) -> tuple[Copula, Correlation]: ...

    @abstractmethod
    def at(self, points: Floats, drift: Floats, spacing: float | None = None) -> Distribution:
        """The distributions of a new observation's score. The arguments are `Kriging.at`'s."""

    @abstractmethod
    def left_out(self) -> Distribution:
        """The distribution of each well's score, given all the other wells."""

    def describe(self) -> str:
        copula, correlation = self.dependence
        return f"{copula.describe()}, {correlation.describe()}"


@stored("gaussian-field")
@dataclass(frozen=True)
class GaussianField(Field):
    """Kriging of the scores, with pseudo-values for the intervals."""

    kriging: Kriging
    widening: float = 1.0
    """Multiplies the sd, to allow for the error of parameters fitted to few wells."""

    @property
    def dependence(self) -> tuple[Copula, Correlation]:
        return GaussianCopula(), self.kriging.correlation

    def at(self, points: Floats, drift: Floats, spacing: float | None = None) -> Normal:
        return self._law(*self.kriging.at(points, drift, spacing))

    def left_out(self) -> Normal:
        return self._law(*self.kriging.left_out)

    def _law(self, mean: Floats, variance: Floats) -> Normal:
        return Normal(mean[:, 0], self.widening * np.sqrt(variance))


def krige_intervals(
    points: Floats,
    lower: Floats,
    upper: Floats,
    correlation: Correlation,
    variance: float,
    drift: Floats,
    drift_variances: Floats,
) -> Kriging:
    """Solve the intervals once, at the wells, by expectation propagation."""
    values, noise = upper.copy(), np.zeros(len(points))
    for patch in patches_of(points):
        rows = patch.members
        if np.array_equal(lower[patch.core], upper[patch.core]):
            continue
        matrix = covariance_matrix(points[rows], correlation, variance)
        matrix += (drift[rows] * drift_variances) @ drift[rows].T
        found = propagate(matrix, lower[rows], upper[rows])
        values[patch.core] = found.values[: patch.owned]
        noise[patch.core] = found.noise[: patch.owned]
    return Kriging(
        points, values[:, None], correlation, variance, noise, drift, 1 / drift_variances
    )
