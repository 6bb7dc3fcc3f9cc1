"""Taking wells and points out of frames, with every check that a frame made by hand needs."""

import json
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from geocensor.api.fit import Fit
from geocensor.base.arrays import Bools, Floats
from geocensor.base.errors import InputError
from geocensor.base.limits import MAX_WELLS, require_at_most
from geocensor.base.notices import notify
from geocensor.wells.read import read_points, read_wells

_ACCOUNT = ("rows", "aggregate", "combined_rows", "skipped")


@dataclass(frozen=True)
class Places:
    """A frame's rows, and the coordinates and depths of those that are `placed`."""

    frame: gpd.GeoDataFrame
    placed: Bools
    x: Floats
    y: Floats
    depth: Floats | None


def as_wells(source: Any, reading: dict[str, Any]) -> gpd.GeoDataFrame:
    """Read wells, unless they are already points with `lower`, `upper` and a CRS."""
    ready = isinstance(source, gpd.GeoDataFrame) and {"lower", "upper"} <= set(source.columns)
    if reading or not ready or source.crs is None or not (source.geom_type == "Point").all():
        return read_wells(source, **reading)
    try:
        lower, upper = (
            source[name].to_numpy(float, na_value=np.nan) for name in ("lower", "upper")
        )
    except (TypeError, ValueError):
        return read_wells(source)
    if source.empty:
        raise InputError("The table of wells is empty. Check how it was selected.")
    require_at_most(len(source), MAX_WELLS, "wells", "Map one region at a time.")
    sound = (lower <= upper) & (np.isfinite(lower) | np.isfinite(upper))
    sound &= np.isfinite(source.geometry.x + source.geometry.y).to_numpy()
    if not sound.all():
        rows = ", ".join(map(str, source.index[~sound][:8]))
        raise InputError(
            f"{np.count_nonzero(~sound):,} wells (index {rows}) have no place, no result, or a "
            "`lower` above `upper`. Correct or drop them, or read the table with read_wells."
        )
    return source


def wells_of(fit: Fit) -> gpd.GeoDataFrame:
    """The table that a model was fitted to, as `read_wells` gave it."""
    back, others = np.argsort(fit.rows), json.loads(fit.table)
    table = pd.DataFrame(others["data"] or None, range(len(back)), others["columns"])
    lower, upper, logs = fit.wells.lower[back], fit.wells.upper[back], fit.wells.sites.depth
    table = table.assign(lower=np.where(np.isneginf(lower) & (upper > 0), 0.0, lower), upper=upper)
    columns = dict(fit.facts.get("columns", {}))
    if logs is not None:
        table["depth"], columns["depth"] = np.exp(logs[back]).round(9), fit.facts["depth_column"]
    points = gpd.points_from_xy(fit.x[back], fit.y[back])
    wells = gpd.GeoDataFrame(table, geometry=points, crs=fit.crs)
    wells.attrs = {"name": fit.facts.get("name"), "unit": fit.facts.get("units")}
    account = {key: fit.facts[key] for key in _ACCOUNT if key in fit.facts}
    wells.attrs |= {"depth": logs is not None, "reading": account | {"columns": columns}}
    return wells


def intervals_of(wells: gpd.GeoDataFrame) -> tuple[Floats, Floats]:
    """The bounds as the methods take them, where a non-detect's lower one is minus infinity."""
    lower, upper = wells["lower"].to_numpy(float), wells["upper"].to_numpy(float)
    return np.where((lower == 0) & (upper > 0) & np.isfinite(upper), -np.inf, lower), upper


def depths_of(wells: gpd.GeoDataFrame, column: str | None) -> Floats | None:
    """The depths in a column, or those that `read_wells` was asked for. NaN where unknown."""
    if column is None and not (wells.attrs.get("depth") and "depth" in wells):
        return None
    if column is not None and column not in wells:
        raise InputError(f"The wells have no column {column!r}. They have: {', '.join(wells)}.")
    depths = pd.to_numeric(wells[column or "depth"], errors="coerce").to_numpy(
        float, na_value=np.nan
    )
    known = np.isfinite(depths) & (depths > 0)
    if len(np.unique(depths[known])) < 2:
        raise InputError("The wells have fewer than two different depths above 0. Omit --depth.")
    if column is not None and not known.all():
        notify(f"{np.count_nonzero(~known):,} wells have no depth above 0, and get the median one.")
    return np.where(known, depths, np.nan)


def as_places(source: Any, crs: Any, reading: dict[str, Any]) -> Places:
    """Read points from a file, a frame, or an array of x and y. With no CRS they have `crs`."""
    if isinstance(source, np.ndarray | list | tuple):
        source = _from_pairs(source)
    if isinstance(source, gpd.GeoSeries):
        source = gpd.GeoDataFrame(geometry=source)
    if isinstance(source, gpd.GeoDataFrame) and source.crs is None and "crs" not in reading:
        source = source.set_crs(crs)
    frame = read_points(source, default_crs=crs, **reading)
    placed = ~(frame.geometry.is_empty | frame.geometry.isna()).to_numpy()
    points = frame.geometry[placed]
    depth = None
    if frame.attrs.get("depth"):
        depth = frame["depth"].to_numpy(float, na_value=np.nan)[placed]
    return Places(frame, placed, points.x.to_numpy(), points.y.to_numpy(), depth)


def _from_pairs(source: Any) -> gpd.GeoSeries:
    try:
        x, y = np.asarray(source, dtype=float).reshape(len(source), -1).T
        return gpd.GeoSeries.from_xy(x, y)
    except (TypeError, ValueError):
        pass
    try:
        return gpd.GeoSeries(list(source))
    except (TypeError, ValueError):
        raise InputError("Give points as a file, a GeoDataFrame, or rows of x and y.") from None
