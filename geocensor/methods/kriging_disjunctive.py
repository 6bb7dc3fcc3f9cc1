"""`indicator-cokriging` and `disjunctive-kriging`, from a bivariate copula (Kazianka and Pilz).

One system of all wells at all cut-offs would be too large. So the indicators are turned into
factors that hardly correlate with each other, and each is kriged alone.
"""

from dataclasses import dataclass

import numpy as np

from geocensor.base.arrays import Floats
from geocensor.base.stored import stored
from geocensor.dependence.derived import derive, indicator_factors
from geocensor.dependence.kriging import Kriging
from geocensor.marginals.piecewise import Classed
from geocensor.methods.kriging_bivariate import Bivariate, OnPairs, fit_bivariate
from geocensor.methods.kriging_indicator import choose_cutoffs, describe_cutoffs, indicators
from geocensor.methods.kriging_surface import unit_kriging
from geocensor.methods.settings import Settings
from geocensor.methods.sites import Sites, Wells

_SYSTEMS_FROM = [1, 2, 3, 6]
"""The factors at which a new system starts. Weak factors share one, and its correlation."""


@stored("indicator-cokriging")
@dataclass(frozen=True, eq=False)
class Cokriging(OnPairs):
    """
    Attributes
    ----------
    krigings : of the factors, which `loadings` (factors, cut-offs) turn back into indicators.
    disjunctive : the expected value is linear in the cokriged indicators, in order or not.
    """

    model: Bivariate
    cutoffs: Floats
    krigings: tuple[Kriging, ...]
    loadings: Floats
    disjunctive: bool

    def predict(self, sites: Sites) -> Classed:
        places = sites.points, np.zeros((len(sites), 0)), sites.spacing
        return self._law([kriging.means_at(*places) for kriging in self.krigings])

    def leave_one_out(self) -> Classed:
        return self._law([kriging.left_out[0] for kriging in self.krigings])

    def describe(self) -> dict[str, str]:
        return self.model.describe() | {"Cut-offs": describe_cutoffs(self.cutoffs)}

    def _law(self, factors: list[Floats]) -> Classed:
        cuts = self.marginal.cdf(self.cutoffs)
        chances = cuts + np.hstack(factors) @ self.loadings
        return Classed(self.marginal, cuts, chances, self.disjunctive)


def fit_cokriging(wells: Wells, settings: Settings) -> Cokriging:
    model = fit_bivariate(wells, settings)
    cutoffs = choose_cutoffs(wells, model.table, settings)
    cuts = model.table.cdf(cutoffs)
    # Cross-correlations vanish exactly at one distance: that of a near neighbour serves best.
    near = float(np.clip(0.8 * (1 - model.correlation.nugget), 0.3, 0.8))
    coefficients, curves = indicator_factors(model.joint, cuts, near)
    factors, krigings = (indicators(wells, model.table, cutoffs) - cuts) @ coefficients, []
    for group in filter(len, np.split(np.arange(len(cuts)), _SYSTEMS_FROM)):
        correlation = derive(model.correlation, curves[group].mean(axis=0))
        krigings.append(unit_kriging(wells.sites.points, factors[:, group], correlation))
    disjunctive = settings.method == "disjunctive-kriging"
    return Cokriging(model, cutoffs, tuple(krigings), np.linalg.inv(coefficients), disjunctive)
