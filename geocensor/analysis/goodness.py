"""The parametric bootstrap test of a spatial copula, by lag class (Kazianka and Pilz).

The empirical copula is compared with the model's only at thresholds that the wells' bounds
resolve, so non-detects need no values. Fields are simulated at the wells' own positions, ranked,
tied as the wells are and refitted. That accounts for shared wells, clusters and estimation.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, optimize, special

from geocensor.analysis.asymmetry import pair_shares, typical_offsets
from geocensor.analysis.variograms_lags import Lags, pairs_by_lag
from geocensor.analysis.variograms_ranks import Model, censored_ranks, rank_classes
from geocensor.base.arrays import Floats, Ints
from geocensor.base.errors import InputError
from geocensor.base.notices import notify
from geocensor.base.progress import reporter
from geocensor.dependence.bivariate import copula_cdf
from geocensor.dependence.pairs import canonical_order, diagonal, require_intervals
from geocensor.dependence.pairwise_parameters import CopulaParameters, CorrelationParameters
from geocensor.dependence.sampler import SMALLEST_NUGGET

MOST_WELLS = 4_000
"""More wells are tested on a random sample of so many, since fields are simulated exactly."""

_BINS = 8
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
    free_copula, free_correlation : whether that part was fitted to these wells. It is then fitted
        again to the wells and to each replicate, so the test is of its family.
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
    distances = _Distances(points, found, model, free_copula, free_correlation)

    matrix = model[1].matrix(points)
    np.fill_diagonal(matrix, 1 + SMALLEST_NUGGET)
    factor = linalg.cholesky(matrix.T, lower=True, overwrite_a=True)
    rising, simulated = np.sort(levels), np.empty_like(levels)
    results, report = [distances.of(levels)], reporter()
    for done in range(replicates):
        scores = model[0].to_score(factor @ rng.standard_normal(len(points)))
        simulated[np.argsort(scores)] = rising
        results.append(distances.of(simulated))
        report("Testing the copula", done + 1, replicates)
    squared, largest = np.stack(results, axis=1)
    return GoodnessOfFit(classes, _judge(squared), _judge(largest), len(points), replicates)


class _Distances:
    """Refits the model to wells in classes of rank, and measures what is left.

    The fit minimises the Cramer-von Mises statistic. The bootstrap is valid for any estimator that
    treats wells and replicates alike, and this one costs the same however many pairs there are.
    """

    def __init__(
        self,
        points: Floats,
        found: list[Ints],
        model: Model,
        free_copula: bool,
        free_correlation: bool,
    ) -> None:
        copula, correlation = model
        anisotropic = any(part.ratio < 1 for part in correlation.structures)
        self._found = found
        self._pairs = np.array([len(pairs) for pairs in found])
        self._offsets = typical_offsets(points, found, correlation, 6)
        self._copulas = CopulaParameters(copula.name if free_copula else copula)
        self._correlations = CorrelationParameters(
            correlation, diagonal(points), free_correlation, anisotropic
        )
        self._bounds = np.reshape(self._copulas.bounds + self._correlations.bounds, (-1, 2)).T
        start = np.append(self._copulas.encode(copula), self._correlations.start)
        self._start = np.clip(start, *self._bounds)

    def of(self, levels: Ints) -> Floats:
        """The Cramer-von Mises (first row) and Kolmogorov-Smirnov statistic of each lag class."""
        shares = pair_shares(levels, self._found)
        cdf = shares.cumsum(axis=1).cumsum(axis=2)
        # Each class has its own margins: the wells with close neighbours are no fair sample.
        scores = special.ndtri(np.minimum(cdf[:, :-1, -1], 1.0))
        rows, columns = np.triu_indices(scores.shape[1])
        empirical = cdf[:, rows, columns]
        # A corner of the grid stands for a quarter of each of the four cells that meet there.
        mass = shares[:, :-1] + shares[:, 1:]
        mass = (mass[:, :, :-1] + mass[:, :, 1:])[:, rows, columns] / np.where(
            rows == columns, 4, 2
        )
        first, second = scores[:, None, rows], scores[:, None, columns]

        def gaps(vector: Floats) -> Floats:
            size = self._copulas.size
            rho = self._correlations.build(vector[size:]).at(self._offsets)
            rho = rho.reshape(len(scores), -1, 1)
            expected = copula_cdf(self._copulas.build(vector[:size]), first, second, rho)
            return np.sqrt(self._pairs)[:, None] * (empirical - expected.mean(axis=1))

        def residuals(step: Floats) -> Floats:
            return np.append(np.sqrt(mass) * gaps(self._start + step), _PRIOR_WEIGHT * step)

        step = np.zeros_like(self._start)
        if len(step):
            step = _least_squares(residuals, self._bounds - self._start)
        left = gaps(self._start + step)
        return np.array([np.sum(mass * left**2, axis=1), np.abs(left).max(axis=1)])


def _least_squares(residuals: Callable[[Floats], Floats], bounds: Floats) -> Floats:
    return optimize.least_squares(
        residuals, np.zeros(bounds.shape[1]), bounds=bounds, method="dogbox", ftol=0.02, max_nfev=20
    ).x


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
