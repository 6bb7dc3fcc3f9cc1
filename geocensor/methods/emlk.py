"""`emlk`: empirical maximum likelihood kriging (Pardo-Iguzquiza and Chica-Olmo 2005)."""

import dataclasses
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from geocensor.base.arrays import Floats
from geocensor.base.stored import stored
from geocensor.dependence.block_kriging import BlockKriging
from geocensor.dependence.correlation import Correlation, format_distance
from geocensor.dependence.kriging import Kriging
from geocensor.marginals.distributions import Distribution, Normal, Truncated
from geocensor.marginals.rank_table import RankTable
from geocensor.marginals.transformed import Transformed
from geocensor.methods.emlk_despiking import Despiked
from geocensor.methods.fitted import Fitted
from geocensor.methods.kriging_drift import LinearDrift
from geocensor.methods.kriging_surface import (
    choose_correlation,
    describe_substitution,
    substituted,
    unit_kriging,
)
from geocensor.methods.settings import Settings
from geocensor.methods.sites import Neighbourhood, Sites, Wells

_SCORES = np.linspace(-7, 7, 701)


@stored("emlk")
@dataclass(frozen=True, eq=False)
class Emlk(Fitted):
    """
    Attributes
    ----------
    kriging : of the normal scores, at a variance of 1. Their own is `variance`.
    held_out : each well's kriged score from the others, despiked without it.
    """

    marginal: RankTable
    drift: LinearDrift
    kriging: Kriging
    variance: float
    held_out: Floats
    substitute: str
    lines: dict[str, str]

    def predict(self, sites: Sites) -> Distribution:
        columns = self.drift.columns(sites)[:, : self.kriging.drift.shape[1]]
        mean, share = self.kriging.at(sites.points, columns, sites.spacing)
        return Transformed(self._support, self._scores(mean[:, 0], share))

    def leave_one_out(self) -> Distribution:
        return Transformed(self.marginal, self._scores(self.held_out, self.kriging.left_out[1]))

    def knowing(self, left_out: Distribution, wells: Wells) -> Distribution:
        values = substituted(wells.lower, wells.upper, self.substitute)
        return Truncated(left_out, values, values)

    def describe(self) -> dict[str, str]:
        return self.lines

    @property
    def neighbourhoods(self) -> frozenset[Neighbourhood]:
        return self.drift.neighbourhoods

    @property
    def dependence(self) -> tuple[None, Correlation]:
        return None, self.kriging.correlation

    def _scores(self, mean: Floats, share: Floats) -> Normal:
        return Normal(mean, math.sqrt(self.variance) * np.sqrt(share))

    @cached_property
    def _support(self) -> RankTable:
        """From a block's mean score to its mean value, which averages over the scores within it.

        The wells' own table would turn the mean score into a value near the block's median.
        """
        if not isinstance(self.kriging, BlockKriging):
            return self.marginal
        within = np.full(len(_SCORES), math.sqrt(self.variance * self.kriging.within))
        values = np.maximum.accumulate(self.marginal.normal_mean(_SCORES, within))
        return RankTable(special.ndtr(_SCORES), values)


def fit_emlk(wells: Wells, settings: Settings) -> Emlk:
    sites, values = wells.sites, substituted(wells.lower, wells.upper, settings.substitute)
    table = RankTable.of_masses(values, np.full(len(wells), 1 / len(wells)), len(wells))
    despiked, drift = Despiked(sites.plane, values), LinearDrift.of_all(sites, settings.trend)
    scores, columns = despiked.scores, drift.columns(sites)
    correlation = choose_correlation(sites.points, scores, columns, settings)
    # Without a drift the scores' mean is 0 by construction.
    kriging = unit_kriging(
        sites.points, scores[:, None], correlation, columns if len(drift.kept) else None
    )
    lines = describe_substitution(wells, settings.substitute)
    if settings.block:
        parts = {field.name: getattr(kriging, field.name) for field in dataclasses.fields(kriging)}
        kriging = BlockKriging(**parts, side=float(settings.block))
        lines["Support"] = f"squares of {format_distance(settings.block)}; wells stay points"
    held_out = despiked.left_out(kriging)
    variance = settings.variance or 1.0
    if not settings.variance and not isinstance(settings.correlation, Correlation):
        variance = float(np.mean((scores - held_out) ** 2) / kriging.left_out[1].mean())
    lines["Variogram"] = f"of normal scores, sill {variance:.3g}, of it {correlation.describe()}"
    if terms := drift.describe(sites):
        lines["Drift"] = terms
    return Emlk(table, drift, kriging, float(variance), held_out, settings.substitute, lines)
