"""The parametric bootstrap test of a spatial copula, by lag class (Kazianka and Pilz).

The empirical copula is compared with the model's only at thresholds that the wells' bounds
resolve, so non-detects need no values. Fields are simulated at the wells' own positions, ranked,
tied as the wells are and refitted. That accounts for shared wells, clusters and estimation.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, optimize, special

from geocensor.analysis.asymmetry import pair_shares, typical_correlations
from geocensor.analysis.variograms_lags import Lags, pairs_by_lag
from geocensor.analysis.variograms_ranks import Model, censored_ranks, rank_classes
from geocensor.base.arrays import Floats, Ints
from geocensor.base.errors import InputError
from geocensor.base.notices import notify
from geocensor.base.progress import reporter
from geocensor.dependence.bivariate import copula_cdf
from geocensor.dependence.copulas import Copula
from geocensor.dependence.pairs import canonical_order, require_intervals
from geocensor.dependence.pairwise_parameters import CopulaParameters
from geocensor.dependence.sampler import SMALLEST_NUGGET

MOST_WELLS = 4_000
"""More wells are tested on a random sample of so many, since fields are simulated exactly."""

_BINS = 8
_STEP = 1e-5
_WEAK = 0.2
_PRIOR_WEIGHT = 1e-3
"""Just enough to hold still the parameters that the copulas of pairs do not depend on."""


@dataclass(frozen=True)
class Statistic:
    """A distance between the empirical and the model's copula. A small p-value rejects the model.

    Attributes
    ----------
    values, p_values : one for each lag class.
    overall : the p-value of all classes together, each scaled by its mean in the replicates.
    """

    values: Floats
    p_values: Floats
    overall: float


@dataclass(frozen=True)
class GoodnessOfFit:
    """Both tests. No p-value can be below ``1 / (replicates + 1)``."""

    lags: Lags
    cramer_von_mises: Statistic
    kolmogorov_smirnov: Statistic
    wells: int
    replicates: int


def goodness_of_fit(
    points: Floats,
    lower: Floats,
    upper: Floats,
    model: Model,
    *,
    free_copula: bool = True,
    free_correlation: bool = True,
    lags: int | ArrayLike = 5,
    replicates: int = 199,
    seed: int = 0,
) -> GoodnessOfFit:
    """Test whether the wells could have come from `model`, a copula and its correlation.

    Parameters
    ----------
    free_copula : True fits `m` and `k` again, to the wells and to each replicate, so that the test
        is of the family. False suits a copula that was not fitted to these wells.
    free_correlation : True gives each lag class its own correlation, so that the test is of the
        copula's shape alone. False tests the correlation too, if not fitted to these wells.
    lags : a number of classes, or their edges in metres.
    """
    require_intervals(points, lower, upper)
    if not 19 <= replicates <= 100_000:
        raise InputError(f"The replicates must number from 19 to 100,000, not {replicates}.")
    rng = np.random.default_rng(seed)
    tested = _tested_wells(points, lower, upper, rng)
    points, ranks = points[tested], censored_ranks(lower[tested], upper[tested])
    levels = rank_classes(ranks, _BINS)
    classes, found = pairs_by_lag(points, ranks, lags, None, seed)
    rho = typical_correlations(points, found, model[1], 6)
    family = _Family(model[0], rho, free_copula, free_correlation)
    results, report = [], reporter()
    for done, field in enumerate(_fields(points, levels, model, replicates, rng)):
        results.append(_Comparison(pair_shares(field, found), classes.pairs, family).statistics())
        report("Testing the copula", done, replicates)
    squared, largest = np.stack(results, axis=1)
    return GoodnessOfFit(classes, _judge(squared), _judge(largest), len(points), replicates)


class _Comparison:
    """The empirical copula of each lag class on a grid of ranks, beside a model's."""

    def __init__(self, shares: Floats, pairs: Ints, model: "_Family") -> None:
        cdf = shares.cumsum(axis=1).cumsum(axis=2)
        # Each class has its own margins: the wells with close neighbours are no fair sample.
        scores = special.ndtri(np.minimum(cdf[:, :-1, -1], 1.0))
        rows, columns = np.triu_indices(scores.shape[1])
        self._grid = scores[:, None, rows], scores[:, None, columns]
        self._empirical, self._scale = cdf[:, rows, columns], np.sqrt(pairs)[:, None]
        # A corner of the grid stands for a quarter of each of the four cells that meet there.
        mass = shares[:, :-1] + shares[:, 1:]
        mass = mass[:, :, :-1] + mass[:, :, 1:]
        self._root_mass = np.sqrt(mass[:, rows, columns] / np.where(rows == columns, 4, 2))
        self._model = model

    def statistics(self) -> Floats:
        """Cramer-von Mises (first row) and Kolmogorov-Smirnov, a column for each lag class.

        The model is refitted to the least Cramer-von Mises statistic. The bootstrap is valid for
        any estimator that treats wells and replicates alike, and this one is quick.
        """
        step = np.zeros(self._model.parameters + self._model.shifts)
        if len(step):
            options = {"ftol": 0.02, "max_nfev": 15}
            step = optimize.least_squares(self._residuals, step, self._slopes, **options).x
        gaps = self._gaps(step)
        return np.array([np.sum((self._root_mass * gaps) ** 2, axis=1), np.abs(gaps).max(axis=1)])

    def _gaps(self, step: Floats) -> Floats:
        return self._scale * (self._empirical - self._model.cdf(step, *self._grid))

    def _residuals(self, step: Floats) -> Floats:
        return np.append(self._root_mass * self._gaps(step), _PRIOR_WEIGHT * step)

    def _slopes(self, step: Floats) -> Floats:
        here, units = self._residuals(step), np.eye(len(step))
        of_copula, shifts = np.split(units, [self._model.parameters])
        columns = [self._residuals(step + _STEP * unit) - here for unit in of_copula]
        if len(shifts):
            # A shift touches its own class only, so one difference serves them all.
            change = self._residuals(step + _STEP * shifts.sum(axis=0)) - here
            own = np.repeat(np.eye(len(shifts)), self._empirical.shape[1], axis=1)
            columns.extend(np.hstack([own, shifts]) * change)
        return np.transpose(columns) / _STEP


class _Family:
    """The copulas of the lag classes that a refit may reach.

    A step holds the changes of the copula's free `parameters`, then `shifts` of each class's `rho`.
    """

    def __init__(
        self, copula: Copula, rho: Floats, free_copula: bool, free_correlation: bool
    ) -> None:
        self._copulas = CopulaParameters(copula.name if free_copula else copula)
        self._start, self._rho = self._copulas.encode(copula), rho[:, :, None]
        self.parameters, self.shifts = len(self._start), len(rho) if free_correlation else 0

    def cdf(self, step: Floats, first: Floats, second: Floats) -> Floats:
        change, shifts = np.split(step, [self.parameters])
        copula = self._copulas.build(np.clip(self._start + change, -10, 10))
        if not self.shifts:
            return copula_cdf(copula, first, second, self._rho).mean(axis=1)
        # Ranking makes far wells depend negatively, which no correlation gives a v-copula. So weak
        # dependence goes on in a straight line through independence.
        rho = np.minimum(self._rho + shifts[:, None, None], 0.9999)
        independent = special.ndtr(first) * special.ndtr(second)
        excess = copula_cdf(copula, first, second, np.maximum(rho, _WEAK)) - independent
        return np.mean(independent + excess * np.minimum(rho / _WEAK, 1.0), axis=1)


def _fields(
    points: Floats, levels: Ints, model: Model, replicates: int, rng: np.random.Generator
) -> Iterator[Ints]:
    """The wells' classes of rank, then those of each simulated field, in the same numbers."""
    yield levels
    copula, correlation = model
    matrix = correlation.matrix(points)
    np.fill_diagonal(matrix, 1 + SMALLEST_NUGGET)
    factor = linalg.cholesky(matrix.T, lower=True, overwrite_a=True)
    rising = np.sort(levels)
    for _ in range(replicates):
        scores = copula.to_score(factor @ rng.standard_normal(len(points)))
        yield rising[np.argsort(np.argsort(scores))]


def _tested_wells(points: Floats, lower: Floats, upper: Floats, rng: np.random.Generator) -> Ints:
    order = canonical_order(points, lower, upper)
    if len(order) <= MOST_WELLS:
        return order
    notify(f"The copula is tested on {MOST_WELLS:,} of the {len(order):,} wells, drawn at random.")
    return rng.choice(order, MOST_WELLS, replace=False)


def _judge(values: Floats) -> Statistic:
    """`values` has the wells' row first, then a row for each replicate."""
    total = np.sum(values / np.maximum(values.mean(axis=0), 1e-300), axis=1)
    overall = float(np.mean(total >= total[0]))
    return Statistic(values[0], np.mean(values >= values[0], axis=0), overall)
