"""Fitting any copula and its correlation by the censored likelihood of pairs of wells.

After Bardossy (2011). The pairs are thinned by distance class, so the work is bounded however many
wells there are. Such likelihoods give no valid AIC: choose among copulas by cross-validation.
"""

import math

import numpy as np
from scipy import optimize

from geocensor.base.arrays import Floats, Ints
from geocensor.base.errors import require_choice
from geocensor.dependence.copulas import COPULA_NAMES, Copula
from geocensor.dependence.correlation import Correlation
from geocensor.dependence.pairs import balanced_pairs, canonical_order, diagonal, require_intervals
from geocensor.dependence.pairwise_likelihood import Atoms, PairLikelihood
from geocensor.dependence.pairwise_parameters import (
    LEAST_NUGGET,
    CopulaParameters,
    CorrelationParameters,
)

ASYMMETRY_WORTH_TRYING = 1.0
"""Below this `asymmetry_evidence`, a v-copula is not worth the cost of its sampler."""

_SEARCH_PAIRS = 6_000
_FINAL_PAIRS = 40_000
_STEP = 1e-5


def fit_pairwise(
    points: Floats,
    lower: Floats,
    upper: Floats,
    copula: str | Copula,
    start: Correlation,
    *,
    free_correlation: bool = True,
    anisotropic: bool = False,
    seed: int = 0,
) -> tuple[Copula, Correlation]:
    """Fit a copula and the correlation of its latent field to intervals of normal scores.

    Parameters
    ----------
    copula : "gaussian", "v" or "chi2" to fit that family, or a copula to keep.
    start : the families and starting values. Sills, scales and finite depth scales are fitted.
    free_correlation : False keeps `start` as it is.
    anisotropic : True fits each structure's angle and ratio too. False keeps those of `start`.
    """
    if isinstance(copula, str):
        require_choice("--copula", copula, COPULA_NAMES)
    points, lower, upper = _in_order(points, lower, upper)
    rng = np.random.default_rng(seed)
    copulas = CopulaParameters(copula)
    correlations = CorrelationParameters(start, diagonal(points), free_correlation, anisotropic)

    def objective(most: int) -> _Objective:
        pairs = balanced_pairs(points, most, rng)
        return _Objective(points, lower, upper, pairs, copulas, correlations)

    if len(points) < 2:
        return copulas.build(copulas.starts[-1]), start
    rough, fine = objective(_SEARCH_PAIRS), objective(_FINAL_PAIRS)
    best = fine.minimise(min(rough.search(), key=fine.value), 40)
    return copulas.build(copulas.canonical(best[: copulas.size])), fine.correlation(best)


def asymmetry_evidence(
    points: Floats,
    lower: Floats,
    upper: Floats,
    start: Correlation,
    *,
    free_correlation: bool = True,
    seed: int = 0,
) -> float:
    """By how many standard errors a rough v-copula fit beats a Gaussian one on pairs of wells.

    This is a screen, to be compared with `ASYMMETRY_WORTH_TRYING`, and no test: both fits are
    scored on the pairs they saw. Pairs share wells, so the error comes from sums over districts.
    """
    points, lower, upper = _in_order(points, lower, upper)
    if len(points) < 20:
        return 0.0
    pairs = balanced_pairs(points, _SEARCH_PAIRS, np.random.default_rng(seed))
    correlations = CorrelationParameters(start, diagonal(points), free_correlation, False)
    scores = []
    for name in ("v", "gaussian"):
        rough = _Objective(points, lower, upper, pairs, CopulaParameters(name), correlations)
        scores.append(rough.by_pair(rough.search(2)[0]))
    gains = np.bincount(_districts(points)[pairs[:, 0]], scores[0] - scores[1])
    error = gains.std(ddof=1) * math.sqrt(len(gains))
    return float(gains.sum() / error) if error > 1e-6 else 0.0


class _Objective:
    """The penalised negative log likelihood of fixed pairs. The copula's parameters come first."""

    def __init__(
        self,
        points: Floats,
        lower: Floats,
        upper: Floats,
        pairs: Ints,
        copulas: CopulaParameters,
        correlations: CorrelationParameters,
    ) -> None:
        self._likelihood = PairLikelihood(lower, upper, pairs)
        self._offsets = points[pairs[:, 0]] - points[pairs[:, 1]]
        self._copulas, self._correlations = copulas, correlations
        # A well takes part in many pairs, but must count once against the priors.
        self._wells = min(len(points), len(pairs))
        self._weight = self._wells / len(pairs)

    def correlation(self, vector: Floats) -> Correlation:
        return self._correlations.build(vector[self._copulas.size :])

    def by_pair(self, vector: Floats) -> Floats:
        return self._likelihood.evaluate(self._atoms(vector), self._rho(vector))[0]

    def value(self, vector: Floats) -> float:
        return self._penalty(vector) - self._weight * float(self.by_pair(vector).sum())

    def search(self, keep: int = 3) -> list[Floats]:
        """Take a few steps from each start, and more from the best. The best comes first."""
        starts = [np.append(start, self._correlations.start) for start in self._copulas.starts]
        tried = sorted((self.minimise(start, 4) for start in starts), key=self.value)
        return sorted((self.minimise(vector, 15) for vector in tried[:keep]), key=self.value)

    def minimise(self, vector: Floats, steps: int) -> Floats:
        if not len(vector):
            return vector
        return optimize.minimize(
            self._value_and_slopes,
            vector,
            jac=True,
            method="L-BFGS-B",
            bounds=self._copulas.bounds + self._correlations.bounds,
            options={"maxiter": steps, "maxfun": 2 * steps, "ftol": 1e-5, "gtol": 1e-3},
        ).x

    def _value_and_slopes(self, vector: Floats) -> tuple[float, Floats]:
        """The costly part has exact slopes. Those of the cheap parts are differences."""
        atoms, rho, penalty = self._atoms(vector), self._rho(vector), self._penalty(vector)
        logs, by_rho, by_atoms = self._likelihood.evaluate(atoms, rho)
        slopes = np.empty(len(vector))
        for index, moved in enumerate(vector + _STEP * np.eye(len(vector))):
            if index < self._copulas.size:
                shifted = self._atoms(moved)
                gain = by_atoms.position @ (shifted.position - atoms.position)
                gain += by_atoms.weight @ (shifted.weight - atoms.weight)
            else:
                gain = by_rho @ (self._rho(moved) - rho)
            slopes[index] = (self._penalty(moved) - penalty - self._weight * gain) / _STEP
        # At this scale the optimiser's first step, a unit one down the slope, is a fair guess.
        scale = 20 / self._wells
        return scale * (penalty - self._weight * float(logs.sum())), scale * slopes

    def _atoms(self, vector: Floats) -> Atoms:
        return self._likelihood.atoms(self._copulas.build(vector[: self._copulas.size]))

    def _rho(self, vector: Floats) -> Floats:
        return np.minimum(self.correlation(vector).at(self._offsets), 1 - LEAST_NUGGET / 2)

    def _penalty(self, vector: Floats) -> float:
        size = self._copulas.size
        return self._copulas.penalty(vector[:size]) + self._correlations.penalty(vector[size:])


def _in_order(points: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Floats, Floats]:
    require_intervals(points, lower, upper)
    order = canonical_order(points, lower, upper)
    return points[order], lower[order], upper[order]


def _districts(points: Floats, side: int = 6) -> Ints:
    """Cut the wells into `side` strips, and each strip into `side` districts of equal counts."""
    districts = np.empty(len(points), np.intp)
    for number, strip in enumerate(np.array_split(np.argsort(points[:, 0], kind="stable"), side)):
        northward = strip[np.argsort(points[strip, 1], kind="stable")]
        districts[northward] = number * side + np.arange(len(strip)) * side // len(strip)
    return districts
