"""How much depth, land use and each covariate contribute."""

import dataclasses

import numpy as np

from geocensor.dependence.drift import Drift
from geocensor.methods.copula import observe
from geocensor.methods.design import DEPTH, Design
from geocensor.methods.fields import Observed, fit_gaussian, gaussian_field
from geocensor.methods.fitted import FEWEST_MEASURED
from geocensor.methods.forest import thinned
from geocensor.methods.losses import losses
from geocensor.methods.margins import fit_marginal
from geocensor.methods.settings import Settings
from geocensor.methods.sites import Wells

_MOST_WELLS = 2_000


def contributions(wells: Wells, seed: int) -> dict[str, float]:
    """The share by which each source lowers the leave-one-out CRPS, given all the others.

    One Gaussian copula with all sources in its latent mean is the yardstick, whatever the method.
    """
    if wells.measured.sum() < FEWEST_MEASURED:
        return {}
    wells = dataclasses.replace(wells, sites=thinned(wells.sites))
    if len(wells) > _MOST_WELLS:
        wells = wells.take(
            np.sort(np.random.default_rng(seed).permutation(len(wells))[:_MOST_WELLS])
        )
    settings = Settings(anisotropy="no")
    marginal = fit_marginal(wells, settings)
    design = Design.over(wells.sites, 0, wells.sites.neighbourhoods)
    observed, sources = observe(wells, marginal, design), np.array(design.sources())
    found = fit_gaussian(observed, settings)

    def loss_without(source: str) -> float:
        kept, drift = sources != source, observed.drift
        less = Drift(drift.columns[:, kept], found.drift_variances[kept], drift.groups[kept])
        points = wells.sites.plane if source == DEPTH else observed.points
        rest = Observed(points, observed.lower, observed.upper, less)
        field = gaussian_field(rest, dataclasses.replace(found, drift_variances=less.variances))
        return float(losses(marginal, field.left_out(), wells).mean())

    with_all = loss_without("")
    names = dict.fromkeys([*design.sources()[1:], *wells.sites.covariates])
    return {source: 1 - with_all / loss_without(source) for source in names}
