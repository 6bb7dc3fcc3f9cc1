"""`auto`: the plain copula, with land use and then a blend added where held-out wells gain."""

import dataclasses
from dataclasses import dataclass

from geocensor.base.arrays import Floats
from geocensor.base.notices import notify
from geocensor.base.progress import reporter
from geocensor.base.stored import stored
from geocensor.dependence.correlation import Correlation
from geocensor.dependence.field import Field, GaussianField
from geocensor.dependence.fitting import Dependence
from geocensor.marginals.distributions import Distribution
from geocensor.marginals.marginal import Marginal
from geocensor.methods.blend import fit_blend
from geocensor.methods.copula import CopulaMethod, conditioned, fit_copula, observe
from geocensor.methods.design import Design
from geocensor.methods.fields import (
    Observed,
    fit_gaussian,
    gaussian_field,
    notify_if_independent,
)
from geocensor.methods.fitted import Fitted, OnScores
from geocensor.methods.forest import describe_radii, thinned
from geocensor.methods.land_use import fit_beside
from geocensor.methods.losses import clearly_lower, losses
from geocensor.methods.margins import fit_marginal
from geocensor.methods.settings import Settings
from geocensor.methods.sites import Neighbourhood, Sites, Wells

FEWEST_FOR_BLEND = 80
"""Measured values. With fewer, a forest has too little to split."""

_STEPS = 4


@stored("chosen")
@dataclass(frozen=True, eq=False)
class Chosen(OnScores):
    """A method, and why it was taken."""

    marginal: Marginal
    method: OnScores
    reasons: dict[str, str]

    def scores(self, sites: Sites) -> Distribution:
        return self.method.scores(sites)

    def left_out_scores(self) -> Distribution:
        return self.method.left_out_scores()

    @property
    def spatial(self) -> Field | None:
        return self.method.spatial

    def spatial_drift(self, sites: Sites) -> Floats:
        return self.method.spatial_drift(sites)

    @property
    def neighbourhoods(self) -> frozenset[Neighbourhood]:
        return self.method.neighbourhoods

    def describe(self) -> dict[str, str]:
        return self.method.describe() | self.reasons


@dataclass(frozen=True)
class _Trial:
    """A Gaussian copula with all that its wells have in the latent mean."""

    wells: Wells
    design: Design
    observed: Observed
    found: Dependence
    field: GaussianField
    losses: Floats

    @classmethod
    def of(cls, wells: Wells, marginal: Marginal, settings: Settings) -> "_Trial":
        design = Design.over(wells.sites, settings.trend, wells.sites.neighbourhoods)
        observed = observe(wells, marginal, design)
        found = fit_gaussian(observed, settings)
        field = gaussian_field(observed, found)
        held_out = losses(marginal, field.left_out(), wells)
        field.kriging.release()
        return cls(wells, design, observed, found, field, held_out)


def fit_auto(wells: Wells, settings: Settings) -> Fitted:
    stated = settings.marginal not in ("auto", "mixed") or isinstance(
        settings.correlation, Correlation
    )
    if stated and not wells.sites.land_use:
        return fit_copula(wells, settings)
    report, marginal = reporter(), fit_marginal(wells, settings)
    report("Fitting", 0, _STEPS)
    bare = wells.sites.keeping(set(wells.sites.neighbourhoods) - set(wells.sites.land_use))
    trial = _Trial.of(dataclasses.replace(wells, sites=bare), marginal, settings)
    notify_if_independent(trial.found)
    report("Fitting", 1, _STEPS)
    reasons: dict[str, str] = {}
    if wells.sites.land_use:
        trial, reasons["Land use"] = _weigh_land_use(wells, trial, marginal, settings)
    report("Fitting", 2, _STEPS)
    copula = conditioned(
        wells, settings, marginal, trial.design, trial.observed, trial.found, trial.field
    )
    report("Fitting", 3, _STEPS)
    method, why = _weigh_blend(trial, copula, stated, settings)
    report("Fitting", _STEPS, _STEPS)
    return Chosen(marginal, method, {"Method": f"auto: {why}"} | reasons)


def _weigh_land_use(
    wells: Wells, plain: _Trial, marginal: Marginal, settings: Settings
) -> tuple[_Trial, str]:
    best = fit_beside(wells, marginal, settings.seed, plain.field.left_out()).neighbourhood
    sites = thinned(wells.sites, best)
    stretched = any(part.ratio < 1 for part in plain.found.correlation.structures)
    if settings.anisotropy == "auto" and not stretched:
        settings = dataclasses.replace(settings, anisotropy="no")
    trial = _Trial.of(dataclasses.replace(wells, sites=sites), marginal, settings)
    radii = describe_radii(sites.neighbourhoods)["Land use"]
    if clearly_lower(trial.losses, plain.losses):
        return trial, f"{radii}; lowers the copula's CRPS by {_gain(trial.losses, plain.losses)}"
    notify("The land use tells nothing clear about these wells, so the model leaves it out.")
    return plain, f"left out: {radii} did not clearly lower the CRPS of held-out wells"


def _weigh_blend(
    trial: _Trial, copula: CopulaMethod, stated: bool, settings: Settings
) -> tuple[OnScores, str]:
    if stated:
        return copula, "the copula, as its marginal or correlation was given"
    if trial.wells.measured.sum() < FEWEST_FOR_BLEND:
        return copula, f"the copula alone, as a blend needs {FEWEST_FOR_BLEND} measured values"
    blend = fit_blend(trial.wells, copula, trial.field.kriging, settings.seed)
    alone, blended = (losses(m.marginal, m.left_out_scores(), trial.wells) for m in (copula, blend))
    # The copula was fitted to these wells and the forests were not, so a small lead means nothing.
    if clearly_lower(alone, blended, 2.0):
        return copula, "the copula alone, as a blend with forests predicts held-out wells worse"
    return (
        blend,
        f"a blend, whose held-out CRPS is {blended.mean() / alone.mean():.1%} of the copula's",
    )


def _gain(losses: Floats, others: Floats) -> str:
    return f"{1 - losses.mean() / others.mean():.1%}"
