"""What land use does to the values: each group's pure distribution, and the corrected mean."""

from typing import Any

import numpy as np
import pandas as pd

from geocensor.api.fit import Fit
from geocensor.api.mapping import plan_region
from geocensor.base.errors import InputError
from geocensor.marginals.transformed import Transformed
from geocensor.methods.land_use import land_use_marginals_of


def land_use_effects(fit: Fit, **extent: Any) -> pd.DataFrame:
    cover = fit.surroundings.land_use
    if cover is None:
        raise InputError("This model was fitted without land use. Fit it again with it.")
    fit.surroundings.verify()
    marginal, local = land_use_marginals_of(fit.method, fit.wells, fit.settings)
    region = plan_region(fit.surroundings, fit.x, fit.y, extent)
    by_class = dict(zip(cover.layer.classes, cover.layer.frequencies(region), strict=True))
    in_region = np.array([sum(by_class[code] for code in codes) for codes in cover.groups.values()])
    at_wells = fit.wells.sites.shares_in(local.neighbourhood).sum(axis=1, dtype=float)
    pure = Transformed(marginal, local.bumps.alone(local.pure))
    table = pd.DataFrame(index=pd.Index(list(cover.groups), name="group"))
    table["share_at_wells"] = at_wells / at_wells.sum()
    table["share_of_region"] = in_region / in_region.sum()
    table["mean"] = pure.mean().astype(float)
    table[["q10", "q50", "q90"]] = pure.quantile([0.1, 0.5, 0.9])
    table["information"] = local.bumps.information(local.pure)
    table.attrs = {
        "network_mean": float(table["mean"] @ table["share_at_wells"]),
        "corrected_mean": float(table["mean"] @ table["share_of_region"]),
        "information": float(local.bumps.information(local.weights(fit.wells.sites)).mean()),
        "nneib": local.neighbourhood.label,
    }
    return table
