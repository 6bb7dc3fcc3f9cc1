"""Which method uses which of the krigings' options, and a notice for those it does not."""

from geocensor.base.notices import notify
from geocensor.methods.settings import Settings
from geocensor.methods.sites import Wells

_OWN = ("substitute", "variance", "cutoffs", "block", "rank_form")
_SHARED = ("marginal", "copula", "likelihood", "trend")
_USED = {
    "ordinary-kriging": {"substitute", "variance"},
    "drift-kriging": {"substitute", "variance", "marginal", "trend", "land_use", "covariate"},
    "indicator-kriging": {"substitute", "cutoffs"},
    "two-step-kriging": {"substitute", "cutoffs"},
    "emlk": {"substitute", "variance", "block", "trend", "covariate"},
    "indicator-cokriging": {"cutoffs", "marginal", "copula", "likelihood"},
    "disjunctive-kriging": {"cutoffs", "marginal", "copula", "likelihood"},
    "rank-kriging": {"rank_form", "marginal", "copula", "likelihood"},
}


def notify_unused(wells: Wells, settings: Settings) -> None:
    """A notice and no refusal, since `validate` gives the same options to several methods."""
    usual, sites, is_kriging = Settings(), wells.sites, settings.method in _USED
    names = _OWN + _SHARED * is_kriging
    given = [name for name in names if getattr(settings, name) != getattr(usual, name)]
    if is_kriging:
        given += ["land_use"] * bool(sites.land_use)
        given += ["covariate"] * bool(sites.covariates or sites.neighbourhoods != sites.land_use)
    if unused := [name for name in given if name not in _USED.get(settings.method, ())]:
        flags = ", ".join(f"--{name.replace('_', '-')}" for name in unused)
        notify(f"{settings.method} does not use {flags.replace('cutoffs', 'cutoff')}.")
