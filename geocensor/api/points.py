"""A fit at points."""

from typing import Any

import geopandas as gpd
import numpy as np

from geocensor.api.columns import with_columns
from geocensor.api.fit import Fit
from geocensor.api.frames import Places, as_places
from geocensor.api.mapping import chosen_depth
from geocensor.api.quantities import Quantities
from geocensor.base.notices import notify
from geocensor.methods.sites import Sites
from geocensor.raster.extents import likely_cause

_POINTS_AT_ONCE = 200_000
_FAR = 3.0
"""Points farther from the wells than this many times their extent are likely misplaced."""


def locate_points(
    fit: Fit, points: Any, at_depth: float | None, reading: dict[str, Any]
) -> tuple[Places, Sites]:
    """Read points and describe those that have a place, at their own depths if they have any."""
    fit.surroundings.verify()
    reading = {
        name: value for name, value in reading.items() if name != "depth" or at_depth is None
    }
    if fit.surroundings.usual_depth is not None and at_depth is None:
        reading.setdefault("depth", fit.facts["depth_column"])
    places = as_places(points, fit.crs, reading)
    depth = chosen_depth(fit, at_depth) if places.depth is None else places.depth
    where = places.x, places.y, places.frame.crs
    sites = fit.surroundings.at(*where, depth, fit.method.neighbourhoods)
    _notice_gaps(fit, sites, where)
    return places, sites


def predict_table(
    fit: Fit, places: Places, sites: Sites, quantities: Quantities, exact: bool
) -> gpd.GeoDataFrame:
    quantities.notify_undefined(fit.settings.method, fit.method)
    names = [band.name for band in quantities.bands(fit.subject, fit.unit)]
    values, rows = np.full((len(names), len(places.frame)), np.nan), np.flatnonzero(places.placed)
    for start in range(0, len(sites), _POINTS_AT_ONCE):
        part = slice(start, start + _POINTS_AT_ONCE)
        law = fit.predict(sites.take(part), exact, by_depth=places.depth is not None)
        values[:, rows[part]] = quantities.of(law)
    return with_columns(places.frame, names, values.T, fit)


def _notice_gaps(fit: Fit, sites: Sites, where: tuple) -> None:
    plane = fit.wells.sites.plane
    reach = _FAR * max(float(np.ptp(plane, axis=0).max()), 100_000.0)
    if (far := np.abs(sites.plane - plane.mean(axis=0)).max(axis=1) > reach).any():
        bounds = fit.x.min(), fit.y.min(), fit.x.max(), fit.y.max()
        cause = likely_cause(where[0][far], where[1][far], where[2], bounds, fit.crs)
        notify(f"{far.sum():,} of {len(far):,} points lie very far from every well. {cause}")
    covers = fit.surroundings.all_covers
    for layer in [*(cover.layer for cover in covers), *fit.surroundings.covariates.values()]:
        if missing := np.count_nonzero(~layer.covers(*where)):
            notify(
                f"{missing:,} of {len(sites):,} points lie where the {layer.role} {layer.name} has "
                "no data. They use the valid cells around them, or else the wells' average."
            )
