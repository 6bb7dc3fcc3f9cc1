"""From a table of wells and a model's settings to a `Fit`."""

import json
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from geocensor.api.fit import Fit
from geocensor.api.frames import as_wells, depths_of, intervals_of
from geocensor.api.mapping import plan_region
from geocensor.api.surroundings import Surroundings, survey
from geocensor.base.notices import recorded_notices
from geocensor.methods.contributions import contributions
from geocensor.methods.fitted import Fitted, fit_method
from geocensor.methods.settings import Settings
from geocensor.methods.sites import Wells
from geocensor.scoring.crps import LEVELS, crps
from geocensor.scoring.intervals import coverage
from geocensor.wells.summary import describe, summarise

_MOST_SCORED = 20_000


def fit_table(
    source: Any,
    reading: dict[str, Any],
    settings: Settings,
    depth: str | None,
    layers: dict[str, Any],
    extent: dict[str, Any] | None = None,
) -> Fit:
    """`layers` are the keywords of `survey`. `extent`, those of a map to come, is only checked."""
    with recorded_notices() as notices:
        table = as_wells(source, reading)
        surroundings, wells = locate(table, depth, **layers)
        rows = wells.canonical_order()
        wells = wells.take(rows)
        x, y = table.geometry.x.to_numpy()[rows], table.geometry.y.to_numpy()[rows]
        if extent is not None:
            plan_region(surroundings, x, y, extent)
        # The matrices are small, and threads would let the result depend on the machine.
        with threadpool_limits(1, "blas"):
            method = fit_method(wells, settings)
            lines = {"Wells": describe(table).replace("\n", " "), "Method": settings.method}
            shares = None
            if surroundings.covers or surroundings.covariates:
                shares = contributions(wells, settings.seed)
            lines |= method.describe()
            if wells.sites.land_use and method.neighbourhoods.isdisjoint(wells.sites.land_use):
                lines.setdefault("Land use", "gives only the grid, as this method does not use it")
            lines |= _shares_line(shares) | _check(method, wells)
    facts = summarise(table) | {"depth_column": depth or reading.get("depth") or "depth"}
    columns, account = _other_columns(table), json.dumps(facts, default=str)
    found = method, lines, tuple(notices), shares
    return Fit(settings, surroundings, wells, x, y, rows, columns, account, *found)


def locate(table: gpd.GeoDataFrame, depth: str | None, **layers: Any) -> tuple[Surroundings, Wells]:
    """The wells in the table's order, with all that the layers tell of them."""
    place = table.geometry.x.to_numpy(), table.geometry.y.to_numpy(), table.crs
    depths = depths_of(table, depth)
    surroundings = survey(*place, depths, **layers)
    sites = surroundings.at(*place, depths, surroundings.neighbourhoods)
    return surroundings, Wells(sites, *intervals_of(table))


def _other_columns(table: gpd.GeoDataFrame) -> str:
    others = pd.DataFrame(table.drop(columns=[table.geometry.name, "lower", "upper"]))
    return others.to_json(orient="split", index=False, date_format="iso", default_handler=str)


def _shares_line(shares: dict[str, float] | None) -> dict[str, str]:
    parts = ", ".join(f"{source} {share:.1%}" for source, share in (shares or {}).items())
    return {"Contributions": f"{parts} (lower CRPS, given the others)"} if parts else {}


def _check(method: Fitted, wells: Wells) -> dict[str, str]:
    """Say how well each well is predicted from the others."""
    if len(wells) < 10:
        return {}
    rows = np.arange(0, len(wells), len(wells) // _MOST_SCORED + 1)
    law, lower, upper = method.leave_one_out().take(rows), wells.lower[rows], wells.upper[rows]
    loss = crps(law.quantile(LEVELS), lower, upper).mean()
    pooled = np.quantile(np.where(np.isfinite(upper), upper, lower), LEVELS)
    reference = crps(pooled[None], lower, upper).mean()
    if not np.isfinite(loss) or reference <= 0:
        return {}
    below = law.cdf(np.column_stack([lower, upper]))
    held = coverage(below[:, 0], below[:, 1], 0.8).mean()
    side = "below" if loss <= reference else "above"
    return {
        "Leave-one-out": f"CRPS {loss:.3g}, {abs(1 - loss / reference):.0%} {side} a flat map's; "
        f"80% intervals hold {held:.0%} (fitted with these wells; `validate` refits)"
    }
