"""`copula`: one marginal everywhere, and a copula of the scores (B in Haslauer et al. 2016)."""

from dataclasses import dataclass

import numpy as np

from geocensor.base.arrays import Floats, Ints
from geocensor.base.stored import stored
from geocensor.dependence.field import Field, GaussianField
from geocensor.dependence.fitting import Dependence
from geocensor.marginals.distributions import Distribution, Shifted
from geocensor.marginals.families import FAMILIES
from geocensor.marginals.marginal import Marginal
from geocensor.methods.design import Design, Trend
from geocensor.methods.fields import Observed, condition, fit_gaussian, notify_if_independent
from geocensor.methods.fitted import Fitted, OnScores
from geocensor.methods.losses import losses
from geocensor.methods.margins import fit_marginal, score_intervals
from geocensor.methods.settings import Settings
from geocensor.methods.sites import LAND_USE, Neighbourhood, Sites, Wells


@stored("copula-method")
@dataclass(frozen=True, eq=False)
class CopulaMethod(OnScores):
    marginal: Marginal
    design: Design
    field: Field

    def scores(self, sites: Sites) -> Distribution:
        return self.field.at(sites.points, self.design.columns(sites), sites.spacing)

    def left_out_scores(self) -> Distribution:
        return self.field.left_out()

    @property
    def spatial(self) -> Field:
        return self.field

    def spatial_drift(self, sites: Sites) -> Floats:
        return self.design.columns(sites)

    @property
    def neighbourhoods(self) -> frozenset[Neighbourhood]:
        return frozenset(self.design.neighbourhoods)

    def describe(self) -> dict[str, str]:
        lines = {"Marginal": self.marginal.describe(), "Dependence": self.field.describe()}
        effects = [name for name in dict.fromkeys(self.design.sources()) if name != "mean"]
        return lines | ({"Latent mean": f"follows {', '.join(effects)}"} if effects else {})


@stored("added-trend")
@dataclass(frozen=True, eq=False)
class AddedTrend(Fitted):
    """A polynomial in position, plus a copula of the residuals."""

    residuals: CopulaMethod
    trend: Trend
    coefficients: Floats
    at_wells: Floats

    def trend_at(self, sites: Sites) -> Floats:
        return self.coefficients @ np.array(self.trend.rows(sites.plane))

    def predict(self, sites: Sites) -> Distribution:
        return Shifted(self.residuals.predict(sites), self.trend_at(sites))

    def leave_one_out(self) -> Distribution:
        return Shifted(self.residuals.leave_one_out(), self.at_wells)

    @property
    def spatial(self) -> Field:
        return self.residuals.field

    def spatial_drift(self, sites: Sites) -> Floats:
        return self.residuals.spatial_drift(sites)

    @property
    def neighbourhoods(self) -> frozenset[Neighbourhood]:
        return self.residuals.neighbourhoods

    def describe(self) -> dict[str, str]:
        return self.residuals.describe() | {"Trend": f"degree {self.trend.degree}, in the location"}


def fit_copula(wells: Wells, settings: Settings) -> Fitted:
    if isinstance(settings.marginal, str) and settings.marginal in FAMILIES:
        return _fit_parametric(wells, settings)
    return fit_on_marginal(wells, settings, fit_marginal(wells, settings))


def usual_design(sites: Sites, settings: Settings, trend: int | None = None) -> Design:
    """The latent mean, with all that is known of the sites but their land use."""
    others = tuple(near for near in sites.neighbourhoods if near.layer != LAND_USE)
    design = Design.over(sites, settings.trend if trend is None else trend, others)
    return Design.empty(sites) if settings.all_given and len(design.sources()) == 1 else design


def fit_on_marginal(wells: Wells, settings: Settings, marginal: Marginal) -> CopulaMethod:
    design = usual_design(wells.sites, settings)
    observed = observe(wells, marginal, design)
    free_variance = isinstance(settings.marginal, str) or len(design.sources()) > 1
    found = fit_gaussian(observed, settings, free_variance)
    notify_if_independent(found)
    return conditioned(wells, settings, marginal, design, observed, found)


def observe(wells: Wells, marginal: Marginal, design: Design) -> Observed:
    scores = score_intervals(marginal, wells.lower, wells.upper)
    return Observed(wells.sites.points, *scores, design.drift(wells.sites))


def conditioned(
    wells: Wells,
    settings: Settings,
    marginal: Marginal,
    design: Design,
    observed: Observed,
    found: Dependence,
    gaussian: GaussianField | None = None,
) -> CopulaMethod:
    def loss(law: Distribution, rows: Ints) -> Floats:
        return losses(marginal, law, wells.take(rows))

    return CopulaMethod(marginal, design, condition(observed, found, settings, loss, gaussian))


def _fit_parametric(wells: Wells, settings: Settings) -> Fitted:
    from geocensor.methods.joint import fit_jointly

    sites = wells.sites
    added = Trend.over(sites.plane, settings.trend if settings.marginal == "gev" else 0)
    design = usual_design(sites, settings, settings.trend - added.degree)
    marginal, coefficients, found = fit_jointly(wells, design.drift(sites), added, settings)
    notify_if_independent(found)
    shift = coefficients @ np.reshape(added.rows(sites.plane), (-1, len(wells)))
    residuals = Wells(sites, wells.lower - shift, wells.upper - shift)
    observed = observe(residuals, marginal, design)
    method = conditioned(residuals, settings, marginal, design, observed, found)
    return AddedTrend(method, added, coefficients, shift) if added.degree else method
