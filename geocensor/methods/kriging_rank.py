"""`rank-kriging`: simple kriging of ranks (Journel and Deutsch 1997; Kazianka and Pilz).

Ranks are kriged in standard units, with a mean of 0 and a variance of 1.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import linalg
from scipy.spatial import KDTree

from geocensor.base.arrays import Floats
from geocensor.base.notices import notify
from geocensor.base.stored import stored
from geocensor.dependence.derived import derive, spearman
from geocensor.dependence.kriging import Kriging
from geocensor.dependence.system import covariance_matrix
from geocensor.marginals.distributions import Distribution, Truncated
from geocensor.marginals.piecewise import Drawn, Estimates, UniformRanks
from geocensor.marginals.rank_table import RankTable
from geocensor.methods.kriging_bivariate import Bivariate, OnPairs, fit_bivariate
from geocensor.methods.kriging_lattice import lattice
from geocensor.methods.kriging_surface import unit_kriging
from geocensor.methods.settings import Settings
from geocensor.methods.sites import Sites, Wells

REALISATIONS = 64
_OMEGA = 1.0
_MOSTLY_TIED = 0.5
_RANK_SD = math.sqrt(1 / 12)
_LEVELS = np.linspace(0, 1, 201)
_PLACES, _NODES, _NEIGHBOURS = 2_000, 400, 32


@stored("rank-correction")
@dataclass(frozen=True, eq=False)
class Correction:
    """Pulls estimates toward the wells' distribution, the more so the less certain they are."""

    table: RankTable
    ranks: Floats
    levels: Floats
    """The distribution function of all estimated ranks, at `ranks`."""
    widest: float
    """The largest kriging variance."""
    margin: float
    """Ranks stay this far from 0 and 1, where a marginal may have no finite value."""

    @classmethod
    def of(cls, table: RankTable, scores: Floats, variances: Floats, wells: int) -> "Correction":
        ranks, tie = np.unique(np.quantile(_ranks(scores), _LEVELS), return_inverse=True)
        levels = np.bincount(tie, _LEVELS) / np.bincount(tie)
        return cls(table, ranks, levels, float(variances.max()), 0.5 / wells)

    def values(self, scores: Floats, variances: Floats) -> Floats:
        ranks = _ranks(scores)
        plain, spread = (
            self.table.quantile(np.clip(each, self.margin, 1 - self.margin))
            for each in (ranks, np.interp(ranks, self.ranks, self.levels))
        )
        pull = np.minimum(variances / self.widest, 1.0) ** _OMEGA
        return plain + pull[:, None] * (spread - plain)


@stored("rank-kriging")
@dataclass(frozen=True, eq=False)
class RankKriging(OnPairs):
    """Without a `correction` this is the form with 100 percentiles."""

    model: Bivariate
    kriging: Kriging
    correction: Correction | None = None

    def predict(self, sites: Sites) -> Distribution:
        return self._law(*_krige(self.kriging, sites))

    def leave_one_out(self) -> Distribution:
        return self._law(*self.kriging.left_out)

    def knowing(self, left_out: Distribution, wells: Wells) -> Distribution:
        if not self.correction:
            return super().knowing(left_out, wells)
        values = self.marginal.quantile(_mid_ranks(self.marginal, wells))
        values = values.clip(wells.lower, wells.upper)
        return Truncated(left_out, values, values)

    def describe(self) -> dict[str, str]:
        form = "corrected for bias" if self.correction else "by 100 percentiles"
        return self.model.describe() | {"Ranks": form}

    @property
    def undefined(self) -> str:
        return "ci80_width, sd, quantiles and probabilities" if self.correction else ""

    def _law(self, scores: Floats, variances: Floats) -> Distribution:
        if self.correction:
            return Estimates(self.correction.values(scores, variances)[:, 0])
        return UniformRanks(self.marginal, _ranks(scores[:, 0]), variances / 12)


@stored("rank-simulation")
@dataclass(frozen=True, eq=False)
class RankSimulation(OnPairs):
    """The fit simulates a lattice of nodes. Any other place is then the next step of that path.

    Attributes
    ----------
    kriging, simulated : of the wells alone, and with the nodes, a column for each realisation.
    draws : that last step's uniform draw in each realisation, the same at every place.
    """

    model: Bivariate
    kriging: Kriging
    simulated: Kriging
    draws: Floats
    correction: Correction

    def predict(self, sites: Sites) -> Distribution:
        means, variances = _krige(self.simulated, sites)
        return self._law(means + np.sqrt(variances)[:, None] * self.draws, variances)

    def leave_one_out(self) -> Distribution:
        """The nodes have seen the well, so they lend the shape but not the mean or the variance."""
        mean, variance = self.kriging.left_out
        means, variances = (part[: len(mean)] for part in self.simulated.left_out)
        scores = means + np.sqrt(variances)[:, None] * self.draws
        scores = (scores - scores.mean(axis=1)[:, None]) / scores.std(axis=1)[:, None]
        return self._law(mean + np.sqrt(variance)[:, None] * scores, variances)

    def describe(self) -> dict[str, str]:
        nodes = len(self.simulated.points) - len(self.kriging.points)
        return self.model.describe() | {"Ranks": f"{len(self.draws)} simulations, {nodes} nodes"}

    def _law(self, scores: Floats, variances: Floats) -> Drawn:
        scores.sort(axis=1)
        return Drawn(self.correction.values(scores, variances))


def fit_rank(wells: Wells, settings: Settings) -> OnPairs:
    if wells.non_detects.mean() > _MOSTLY_TIED:
        notify(
            "rank-kriging gives all non-detects at one limit the same rank. With "
            f"{wells.non_detects.mean():.0%} of them it can understate high values and their "
            "chances. indicator-cokriging suits such data better."
        )
    model = fit_bivariate(wells, settings)
    ranks = _mid_ranks(model.table, wells)
    correlation = derive(model.correlation, spearman(model.joint))
    kriging = unit_kriging(wells.sites.points, (ranks[:, None] - 0.5) / _RANK_SD, correlation)
    if settings.rank_form == "percentiles":
        return RankKriging(model, kriging)
    places = lattice(wells.sites, _PLACES)
    if settings.rank_form == "corrected":
        correction = Correction.of(model.table, *_krige(kriging, places), len(wells))
        return RankKriging(model, kriging, correction)
    rng = np.random.default_rng(settings.seed)
    simulated, draws = simulate(kriging, lattice(wells.sites, _NODES), rng), _draws(rng)
    means, variances = _krige(simulated, places)
    scores = means + np.sqrt(variances)[:, None] * draws
    correction = Correction.of(model.table, scores, variances, len(wells))
    return RankSimulation(model, kriging, simulated, draws, correction)


def simulate(kriging: Kriging, nodes: Sites, rng: np.random.Generator) -> Kriging:
    """Draw the nodes in a random order, each given all wells and its nearest earlier nodes."""
    nodes = nodes.take(rng.permutation(len(nodes)))
    count, points = len(kriging.points), np.vstack([kriging.points, nodes.points])
    centres, tree = _krige(kriging, nodes)[0][:, 0], KDTree(kriging.points[:, :2])
    nearest = tree.query(nodes.plane, np.arange(min(_NEIGHBOURS, count)) + 1)[1]
    departures = np.zeros((len(points), REALISATIONS))
    for node, centre in enumerate(centres):
        apart = np.hypot(*(nodes.plane[:node] - nodes.plane[node]).T)
        rows = np.append(nearest[node], count + np.argsort(apart, kind="stable")[:_NEIGHBOURS])
        matrix = covariance_matrix(points[np.append(rows, count + node)], kriging.correlation, 1.0)
        factor = linalg.cholesky(matrix, lower=True)
        weights = linalg.solve_triangular(factor[:-1, :-1].T, factor[-1, :-1])
        drawn = centre + weights @ departures[rows] + factor[-1, -1] * _draws(rng)
        departures[count + node] = np.clip(drawn, -0.5 / _RANK_SD, 0.5 / _RANK_SD) - centre
    values = np.append(kriging.values, centres)[:, None] + departures
    return unit_kriging(points, values, kriging.correlation)


def _draws(rng: np.random.Generator) -> Floats:
    """One from each of equal slices of the uniform distribution, which keeps the noise low."""
    return ((rng.permutation(REALISATIONS) + 0.5) / REALISATIONS - 0.5) / _RANK_SD


def _mid_ranks(table: RankTable, wells: Wells) -> Floats:
    return (table.cdf(wells.lower) + table.cdf(wells.upper)) / 2


def _ranks(scores: Floats) -> Floats:
    return np.clip(0.5 + _RANK_SD * scores, 0.0, 1.0)


def _krige(kriging: Kriging, sites: Sites) -> tuple[Floats, Floats]:
    return kriging.at(sites.points, np.zeros((len(sites), 0)), sites.spacing)
