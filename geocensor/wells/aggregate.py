"""Combining the samples of a well."""

import numpy as np
import pandas as pd

from geocensor.base.errors import InputError
from geocensor.base.notices import notify
from geocensor.wells.coordinates import Places
from geocensor.wells.plausibility import metres_per_unit
from geocensor.wells.table import Table, counted, name_rows, quoted

SAME_WELL_METRES = 25


def by_place(places: Places) -> pd.Series:
    """Number the rows' distinct coordinates."""
    spots = pd.DataFrame({"x": places.x, "y": places.y})
    return spots.groupby(["x", "y"], dropna=False).ngroup()


def number_wells(
    ids: pd.Series | None, places: Places, how: str | None, trusted: bool
) -> pd.Series:
    """Give the rows that are to be combined the same number."""
    if how == "none" or (ids is None and how is None):
        return places.x.index.to_series()
    if ids is not None:
        return _by_id(ids, places, trusted)
    wells = by_place(places)
    if wells.duplicated().any():
        notify("With no ids, --aggregate combined the rows that share coordinates. See --id.")
    return wells


def notice_series(samples: pd.DataFrame, places: Places) -> None:
    """Point out rows without ids that look like repeated samples."""
    spots = by_place(places)
    if "date" in samples and spots.nunique() <= len(spots) * 0.75:
        notify(
            f"{len(spots):,} dated rows at {counted(spots.nunique(), 'place')} count as separate "
            "wells. If they are repeated samples, combine them with --id or --aggregate."
        )


def notice_case_twins(ids: pd.Series) -> None:
    """Point out ids such as GW1 and gw1, which may be one station typed twice."""
    distinct = ids.drop_duplicates()
    twins = distinct[distinct.str.casefold().duplicated(keep=False)]
    if len(twins):
        notify(
            f"The ids {quoted(sorted(twins, key=str.casefold))} differ only in case, and count as "
            "separate stations. If they mean the same one, spell them alike."
        )


def _by_id(ids: pd.Series, places: Places, trusted: bool) -> pd.Series:
    """Number the rows' wells. A row without an id is a well of its own.

    An id that was only found by name may be a village or a project, so unless it is `trusted`
    it does not join rows that lie apart.
    """
    codes = pd.factorize(ids.str.casefold())[0]
    wells = pd.Series(np.where(ids == "", len(ids) + np.arange(len(ids)), codes), ids.index)
    if wells.is_unique:
        return wells
    grouped = pd.DataFrame({"x": places.x, "y": places.y}).groupby(wells)
    extent = (grouped.transform("max") - grouped.transform("min")).max(axis=1)
    apart = extent * metres_per_unit(places.crs) > SAME_WELL_METRES
    if not apart.any():
        return wells
    problem = f"The rows of {quoted(ids[apart].unique())} lie at different places"
    if trusted:
        notify(f"{problem}. Each well stands where the sample that was used for it does.")
        return wells
    notify(f"{problem}, and count as separate wells. Name the column with --id to join them.")
    parts = pd.DataFrame({"well": wells, "spot": by_place(places).where(apart, -1)})
    return parts.groupby(["well", "spot"]).ngroup()


def split_by_depth(samples: pd.DataFrame, wells: pd.Series) -> pd.Series:
    """Keep apart the screens of a well that was sampled at several depths on one date."""
    occasion = [wells, *([samples["date"]] if "date" in samples else [])]
    several = samples["depth"].groupby(occasion, dropna=False).transform("nunique") > 1
    nested = several.groupby(wells).transform("any")
    if not nested.any():
        return wells
    notify(f"Each depth of a well with several counts as a well of its own ({name_rows(nested)}).")
    return wells.groupby([wells, samples["depth"].where(nested)], dropna=False).ngroup()


def combine(table: Table, samples: pd.DataFrame, wells: pd.Series, how: str | None) -> pd.DataFrame:
    """Combine samples as asked, or by the default with a notice."""
    dated = "date" in samples
    if how == "latest" and not dated:
        raise InputError(
            "--aggregate latest needs dates. Name them with --date, or use median, mean or max."
        )
    if how is None:
        how = "latest" if dated else "median"
        notify(
            f"Combined {len(samples):,} samples into {counted(wells.nunique(), 'well')} by "
            f"{table.roles['id']}, taking the {how}. --aggregate chooses another rule."
        )
    table.aggregate = how
    if how in ("median", "mean"):  # one sample's result would pass for the well's
        table.frame = table.frame.drop(columns=table.roles["value"] or [])
    return _reduce(samples, wells, how)


def _reduce(samples: pd.DataFrame, wells: pd.Series, how: str) -> pd.DataFrame:
    """Reduce samples to one row a well, indexed by its highest (max) or else its latest sample.

    The median, mean and maximum rise with every sample, so taken of the lower and of the upper
    bounds they bound the truth. Samples that share the latest date give their median.
    """
    keys = ["upper", "lower", "date"] if how == "max" else ["date", "upper", "lower"]
    order = [key for key in (*keys, "x", "y") if key in samples]
    ranked = samples.sort_values(order, na_position="first", kind="stable")
    chosen = ranked[~wells[ranked.index].duplicated(keep="last")].sort_index()
    counting = samples
    if how == "latest":
        latest = samples["date"].groupby(wells).transform("max")
        counting = samples[(samples["date"] == latest) | latest.isna()]
        if (undated := samples["date"].isna() & latest.notna()).any():
            notify(
                f"{counted(undated.sum(), 'sample')} without a date counted as older than the "
                f"well's others ({name_rows(undated)})."
            )
    own = wells[chosen.index]
    for side in ("lower", "upper"):
        chosen[side] = own.map(_statistic(counting[side], wells[counting.index], how))
    if "depth" in samples:
        known = own.map(ranked["depth"].groupby(wells).last())
        chosen["depth"] = chosen["depth"].fillna(known)
    return chosen


def _statistic(bounds: pd.Series, wells: pd.Series, how: str) -> pd.Series:
    # Sorted, so that a sum does not depend on the order of the rows.
    grouped = bounds.sort_values().groupby(wells)
    lowest, highest = grouped.min(), grouped.max()
    if how == "max":
        return highest
    if how == "mean":
        return grouped.mean().mask(np.isposinf(highest), np.inf).clip(lowest, highest)
    return grouped.median()
