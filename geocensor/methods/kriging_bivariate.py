"""The marginal and the copula of pairs, on which Kazianka and Pilz build their krigings."""

from dataclasses import dataclass

from scipy import special

from geocensor.base.arrays import Floats
from geocensor.base.stored import stored
from geocensor.dependence.bivariate import copula_cdf
from geocensor.dependence.copulas import Copula, GaussianCopula
from geocensor.dependence.correlation import Correlation
from geocensor.dependence.drift import Drift
from geocensor.dependence.fitting import Scores, fit_dependence
from geocensor.dependence.gumbel import fit_gumbel, gumbel_cdf
from geocensor.dependence.pairwise import fit_pairwise
from geocensor.marginals.rank_table import RankTable
from geocensor.methods.fields import notify_if_independent, solvable
from geocensor.methods.fitted import Fitted
from geocensor.methods.margins import fit_marginal, score_intervals
from geocensor.methods.settings import Settings
from geocensor.methods.sites import Wells


@stored("bivariate-model")
@dataclass(frozen=True, eq=False)
class Bivariate:
    table: RankTable
    copula: Copula | None
    """None is the Gumbel-Hougaard copula."""
    correlation: Correlation

    def joint(self, first: Floats, second: Floats, rho: Floats) -> Floats:
        if self.copula is None:
            return gumbel_cdf(first, second, rho)
        return copula_cdf(self.copula, special.ndtri(first), special.ndtri(second), rho)

    def describe(self) -> dict[str, str]:
        copula = self.copula.describe() if self.copula else "Gumbel-Hougaard copula"
        dependence = f"{copula}, {self.correlation.describe()}"
        return {"Marginal": self.table.describe(), "Dependence": dependence}


class OnPairs(Fitted):
    """A kriging whose variograms follow from a bivariate copula."""

    model: Bivariate

    @property
    def marginal(self) -> RankTable:
        return self.model.table

    @property
    def dependence(self) -> tuple[Copula | None, Correlation]:
        return self.model.copula, self.model.correlation


def fit_bivariate(wells: Wells, settings: Settings) -> Bivariate:
    """The Gaussian copula is fitted by its full likelihood, and the others from there by pairs."""
    marginal, points = fit_marginal(wells, settings), wells.sites.points
    table = RankTable.of_marginal(marginal)
    scores = score_intervals(marginal, wells.lower, wells.upper)
    copula = GaussianCopula() if settings.copula in ("auto", "gaussian") else settings.copula
    free = not isinstance(settings.correlation, Correlation)
    if isinstance(settings.correlation, Correlation):
        correlation = solvable(settings.correlation, points)
    else:
        choices = settings.correlation, settings.anisotropy, False
        found = fit_dependence(points, Scores.fixed(*scores), Drift.none(len(wells)), *choices)
        notify_if_independent(found)
        correlation = found.correlation
    if copula == "gumbel":
        if free:
            lower, upper = special.ndtr(scores)
            correlation = fit_gumbel(points, lower, upper, correlation, settings.seed)
        return Bivariate(table, None, correlation)
    by_pairs = copula != GaussianCopula() or settings.likelihood == "pairwise"
    if isinstance(copula, str) or (free and by_pairs):
        copula, correlation = fit_pairwise(
            points, *scores, copula, correlation, free_correlation=free, seed=settings.seed
        )
    return Bivariate(table, copula, correlation)
