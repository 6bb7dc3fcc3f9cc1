"""Conditional realisations of a field: an unconditional one, corrected by kriging at the wells."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from geocensor.base.arrays import Floats, Rows
from geocensor.dependence.copulas import Copula, GaussianCopula
from geocensor.dependence.field import Field, GaussianField
from geocensor.dependence.kriging import Kriging
from geocensor.dependence.patches import weighted
from geocensor.dependence.sampled_field import SampledField
from geocensor.dependence.waves import Waves, uniform_noise
from geocensor.marginals.distributions import Distribution

_FARTHEST = 5.2
_LEAST_LEVEL = float(special.ndtr(-_FARTHEST))


@dataclass(frozen=True)
class Latent:
    """Realisations at some places, before each place's nugget is added.

    With the nugget a value is standard normal, and its level is its probability.
    """

    smooth: Floats
    """float32 (places, realisations)."""
    nugget: Floats
    """The nugget's standard deviation at each place."""

    def take(self, rows: Rows) -> "Latent":
        return Latent(self.smooth[rows], self.nugget[rows])

    def levels(self, latent: Floats) -> Floats:
        """The probability of at most each latent value's score: (places, k) or (1, k)."""
        return special.ndtr(np.clip(latent, -_FARTHEST, _FARTHEST), dtype=float)

    def arms(self, levels: Floats) -> tuple[Floats, Floats]:
        """The latent values between which the level is at most `levels`, (places, k)."""
        return GaussianCopula().arms(special.ndtri(levels))


@dataclass(frozen=True)
class _FoldedLatent(Latent):
    """A score is ``shift + spread * copula.to_score(latent)``, and `law` is its distribution."""

    copula: Copula
    shift: Floats
    spread: float
    law: Distribution

    def take(self, rows: Rows) -> "_FoldedLatent":
        own = self.copula, self.shift[rows], self.spread, self.law.take(rows)
        return _FoldedLatent(self.smooth[rows], self.nugget[rows], *own)

    def levels(self, latent: Floats) -> Floats:
        scores = self.shift[:, None] + self.spread * self.copula.to_score(latent).clip(-40, 40)
        return np.clip(self.law.cdf(scores), _LEAST_LEVEL, 1 - _LEAST_LEVEL)

    def arms(self, levels: Floats) -> tuple[Floats, Floats]:
        scores = self.law.quantile(np.clip(levels, _LEAST_LEVEL, 1 - _LEAST_LEVEL))
        scores = np.where(levels <= 0, -np.inf, np.where(levels >= 1, np.inf, scores))
        return self.copula.arms((scores - self.shift[:, None]) / self.spread)


class Simulation(ABC):
    """A realisation's value at a place does not depend on what other places are asked for."""

    @abstractmethod
    def at(self, points: Floats, drift: Floats, spacing: float | None = None) -> Latent:
        """The arguments are `Kriging.at`'s."""


def simulation_of(field: Field, count: int, seed: int) -> Simulation:
    waves = Waves.draw(field.dependence[1], count, seed)
    if isinstance(field, SampledField):
        return _OfDraws.prepare(field, waves, seed)
    return _OfErrors.prepare(kriging_of(field), waves, seed)


def kriging_of(field: Field) -> Kriging:
    """The kriging whose errors are the field's, given the latent values at the wells if sampled."""
    if isinstance(field, GaussianField):
        return field.kriging
    if not isinstance(field, SampledField):
        raise TypeError(f"{type(field).__name__} is not kriged")
    count = len(field.points)
    nothing = np.zeros(count), np.zeros((count, 0)), np.zeros(0)
    return Kriging(field.points, np.zeros((count, 1)), field.dependence[1], 1.0, *nothing)


def drift_variances(kriging: Kriging) -> Floats:
    """The priors' variances. Kriging removes a drift with a flat prior whole, so 0 serves there."""
    return 1 / np.where(kriging.precision > 0, kriging.precision, np.inf)


def _observed(kriging: Kriging, waves: Waves, seed: int) -> Floats:
    """What the wells would have shown of each unconditional field, apart from its drift."""
    shape = waves.count, len(kriging.points)
    noise = np.random.default_rng([seed, 2]).standard_normal(shape, np.float32).T
    noise *= np.sqrt(kriging.variance * kriging.correlation.nugget + kriging.noise)[:, None]
    noise += np.float32(np.sqrt(kriging.variance)) * waves.at(kriging.points)
    return noise


@dataclass(frozen=True, eq=False)
class _OfErrors(Simulation):
    """The errors that kriging makes on unconditional fields, in its standard deviations."""

    waves: Waves
    coefficients: Floats
    kriging: Kriging

    @classmethod
    def prepare(cls, kriging: Kriging, waves: Waves, seed: int) -> "_OfErrors":
        normal = np.random.default_rng([seed, 3]).normal(size=(waves.count, len(kriging.precision)))
        coefficients = (normal * np.sqrt(drift_variances(kriging))).T
        values = _observed(kriging, waves, seed)
        values += kriging.drift @ coefficients
        return cls(waves, coefficients, replace(kriging, values=values))

    def at(self, points: Floats, drift: Floats, spacing: float | None = None) -> Latent:
        kriging, errors = self.kriging, self.waves.at(points)
        means, variances = kriging.at(points, drift, spacing)
        errors *= np.float32(np.sqrt(kriging.variance))
        errors += drift @ self.coefficients.astype(drift.dtype)
        errors -= means
        nugget = kriging.variance * kriging.correlation.nugget
        sd = np.sqrt(np.maximum(variances, max(nugget, 1e-10)))
        errors /= sd[:, None]
        return Latent(errors, np.sqrt(nugget) / sd)


@dataclass(frozen=True, eq=False)
class _OfDraws(Simulation):
    """Each realisation passes through one draw of the latent values at the wells."""

    waves: Waves
    field: SampledField
    krigings: tuple[Kriging, ...]
    seed: int

    @classmethod
    def prepare(cls, field: SampledField, waves: Waves, seed: int) -> "_OfDraws":
        observed, krigings = _observed(kriging_of(field), waves, seed), []
        for patch, draws in zip(field.patches, field.draws, strict=True):
            order = np.random.default_rng([seed, 4]).permutation(draws.values.shape[1])
            values = draws.values[:, np.resize(order, waves.count)] - observed[patch.members]
            krigings.append(replace(draws, values=values))
        return cls(waves, field, tuple(krigings), seed)

    def at(self, points: Floats, drift: Floats, spacing: float | None = None) -> Latent:
        field, smooth = self.field, self.waves.at(points)
        if len(self.krigings) == 1:
            smooth += self.krigings[0].at(points, drift[:, :0], spacing)[0]
        else:
            smooth += self._from_patches(points, drift[:, :0], spacing)
        nugget = np.full(len(points), np.sqrt(field.dependence[1].nugget), np.float32)
        fold = field.copula, drift @ field.coefficients, field.spread
        return _FoldedLatent(smooth, nugget, *fold, field.at(points, drift, spacing))

    def _from_patches(self, points: Floats, drift: Floats, spacing: float | None) -> Floats:
        """Where patches overlap each value comes from one, as the prediction is their mixture.

        A blend of the two could fall between the copula's arms.
        """
        left = uniform_noise(points, self.waves.count, self.seed, -1)
        means = np.zeros_like(left)
        for patch, near, weights in weighted(self.field.patches, points):
            found = self.krigings[patch].at(points[near], drift[near], spacing)[0]
            means[near] = np.where(left[near] >= 0, found, means[near])
            left[near] -= np.asarray(weights)[:, None]
            self.krigings[patch].release()
        return means
