"""Reading wells, samples and points."""

import dataclasses
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geocensor.base.errors import InputError
from geocensor.base.limits import MAX_WELLS, require_at_most
from geocensor.base.notices import notify
from geocensor.wells import aggregate, cleaned, intervals, names, plausibility, selection
from geocensor.wells.assemble import assemble
from geocensor.wells.coordinates import Places, has_coordinates, read_places, require_crs
from geocensor.wells.dates import read_dates
from geocensor.wells.depths import notice_unknown_depths, read_depths
from geocensor.wells.options import Options
from geocensor.wells.results import read_results
from geocensor.wells.sources import load
from geocensor.wells.stations import join_locations
from geocensor.wells.table import Table, counted, name_rows


def read_wells(source: Any, **options: Any) -> gpd.GeoDataFrame:
    """Read wells from a file, DataFrame or GeoDataFrame, with each result as an interval.

    Parameters
    ----------
    source
        CSV, Excel, GeoPackage, Shapefile, GeoJSON or Parquet, or a frame. A table that already
        has the columns `lower` and `upper` needs no `value`.
    value, x, y, flag, limit, unit_column, id, date : str
        Column names. Those left out are found by name. "none" switches one of the last five off.
    crs
        The CRS of the coordinates: an EPSG code, WKT, "local:m" or "local:ft".
    detection_limit : float
        Values at or below it, and non-detects with no limit, become non-detects at this limit.
    unit : str
        The unit to convert to, such as "mg/L".
    where : dict, str or list of str
        The rows to keep: `{"analyte": "nitrate"}` or `"analyte=nitrate"`.
    period : str or pair
        The dates to keep, such as "2015..2020".
    aggregate : {"latest", "median", "mean", "max", "none"}
        How to combine the samples of a well. By default the latest, or without dates the median.
    locations
        A station file or frame with the coordinates, joined by id.
    depth : str
        The column of well depths.
    sheet, encoding, decimal, date_order, negatives, missing, non_detect
        Settle what a file leaves open. A message names the one that is needed.

    Returns
    -------
    GeoDataFrame
        Points with `lower` and `upper`: equal for a measured value, 0 and the limit for a
        non-detect, the limit and infinity above range. `id`, `date` and `depth` where known, and
        the table's other columns. `attrs` holds `name`, `unit` and the account `reading`.

    Examples
    --------
    >>> table = pd.DataFrame({"x": [0, 90], "y": [0, 40], "nitrate": ["12,5", "<0,5"]})
    >>> read_wells(table, value="nitrate", crs="local:m")[["lower", "upper"]]
       lower  upper
    0   12.5   12.5
    1    0.0    0.5
    """
    settings = Options.given(options)
    table = _open(source, settings)
    places = read_places(table, settings)
    value = _value_column(table, settings)
    name = _narrow(table, places, value)
    crs = require_crs(places, table)
    plausibility.require_plausible(_remaining(places, table))
    dates = _select_period(table, settings)
    if len(table.frame) > MAX_WELLS:  # refuse before the slower steps where that is certain
        _require_few(aggregate.by_place(_remaining(places, table)).nunique())
    samples, unit = _read_intervals(table, value, settings)
    places = _remaining(places, table)
    samples = samples.assign(x=places.x, y=places.y)
    if not table.cleaned:
        plausibility.notice_strays(places)
    wells = _one_row_a_well(table, value, samples, places, dates, settings)
    _require_few(len(wells))
    result = assemble(table, wells, settings, _points(wells["x"], wells["y"]), crs)
    return _with_attrs(result, table, wells.index, value, name, unit)


def read_samples(source: Any, **options: Any) -> pd.DataFrame:
    """Read every dated sample as `id`, `date`, `lower` and `upper`, with `read_wells`' options.

    With coordinates the result is a GeoDataFrame. Without ids, each place is a station.
    """
    settings = Options.given(options)
    table = _open(source, settings)
    value = _value_column(table, settings)
    dates = _select_period(table, settings, required=True)
    name = _narrow(table, None, value)
    samples, unit = _read_intervals(table, value, settings)
    places = _usable_places(table, settings) if has_coordinates(table, settings) else None
    ids = _read_ids(table, value, settings)
    if ids is None:
        numbers = aggregate.by_place(places) + 1 if places else pd.Series(1, samples.index)
        ids = numbers.astype(str)
    aggregate.notice_case_twins(ids)
    table.skip(ids == "", f"no id in {table.roles['id']}")
    table.require_rows("Name another column with --id, or use --id none.")
    samples = samples.assign(id=ids, date=dates).loc[table.frame.index]
    selection.check_hidden_analytes(table, samples.groupby(["id", "date"]).ngroup(), settings)
    if places is None:
        result = assemble(table, samples, settings)
    else:
        x, y, crs = _remaining(places, table)
        result = assemble(table, samples, settings, _points(x, y), crs)
    return _with_attrs(result, table, samples.index, value, name, unit)


def read_points(source: Any, *, default_crs: Any = None, **options: Any) -> gpd.GeoDataFrame:
    """Read every row of a table of points, in its order. One without a place is an empty point.

    The options may be those that the wells were read with: `x`, `y` and `depth` apply where the
    table has such columns, and `crs`, or else `default_crs`, where it shows no CRS of its own.
    """
    given = Options.given(options)
    settings = Options(x=given.x, y=given.y, depth=given.depth, missing=given.missing)
    table = load(source, dataclasses.replace(settings, encoding=given.encoding), keep_empty=True)
    named = given.x and given.y and table.lookup(given.x) and table.lookup(given.y)
    if table.geometry is not None or not named:
        settings = dataclasses.replace(settings, x=None, y=None)
    settings = dataclasses.replace(settings, decimal=given.decimal)
    places = _usable_places(table, settings, default_crs if given.crs is None else given.crs)
    crs = require_crs(places, table)
    table.announce_skipped()
    if places.x.isna().all():
        raise InputError(f"No row of {table.label} has usable coordinates. Check --x and --y.")
    own = pd.DataFrame(index=table.frame.index)
    if given.depth is not None and (column := table.lookup(given.depth)):
        own["depth"] = read_depths(table, column, settings)
    table.roles["id"] = table.choose(None, "--id", names.ID)
    points = assemble(table, own, settings, _points(places.x, places.y), crs)
    if isinstance(source, pd.DataFrame | pd.Series):
        from_index = [name for name in source.index.names if name not in source]
        points = points.drop(columns=from_index, errors="ignore").set_axis(source.index)
    points.attrs = {"depth": True} if "depth" in own else {}
    return points


def _require_few(wells: int) -> None:
    require_at_most(wells, MAX_WELLS, "wells", "Map one region at a time, with --where.")


def _open(source: Any, options: Options) -> Table:
    table = load(source, options)
    cleaned.recognise(table, options)
    if options.locations is not None:
        join_locations(table, options)
    selection.apply_where(table, options.where)
    return table


def _value_column(table: Table, options: Options) -> str | None:
    """The column of results, or None for a table of intervals."""
    has_bounds = {"lower", "upper"} <= {name.casefold() for name in table.columns}
    if options.value is None:
        found = [] if has_bounds else names.best(table.columns, names.VALUE)
        if not has_bounds and len(found) != 1:
            raise InputError(f"Name the column of results with --value. {table.column_list()}")
        return found[0] if found else None
    if table.cleaned or (has_bounds and options.value == table.attrs.get("name")):
        return None
    if has_bounds and table.lookup(options.value) is None:
        raise InputError(
            f"{table.label} has no column {options.value!r}, but it has lower and upper. To use "
            "those, leave --value out."
        )
    return table.require(options.value, "--value")


def _narrow(table: Table, places: Places | None, value: str | None) -> str | None:
    """Skip the rows that are no well's sample, and return the name of the one analyte left."""
    if places is not None:
        columns = [table.roles[axis] for axis in "xy" if axis in table.roles]
        where = f" in {' and '.join(columns)}" if columns else ""
        table.skip(places.x.isna() | places.y.isna(), f"no usable coordinates{where}")
        if not table.cleaned:
            table.skip(plausibility.placeholders(places), "a coordinate of 0 stands for none")
    selection.skip_lab_controls(table)
    table.require_rows("Check --x and --y, or join coordinates with --locations.")
    return selection.single_analyte(table, value)


def _remaining(places: Places, table: Table) -> Places:
    return Places(places.x[table.frame.index], places.y[table.frame.index], places.crs)


def _usable_places(table: Table, options: Options, fallback: Any = None) -> Places:
    """Read coordinates where a row is kept without them."""
    places = read_places(table, options, fallback)
    lost = places.x.isna() | places.y.isna()
    if (~lost).sum() > 3:  # fewer do not show that 0, 0 is out of place
        lost |= plausibility.placeholders(places)
    wrong = plausibility.impossible(places)
    if wrong.sum() < (~lost).sum() / 2:
        lost |= wrong
    plausibility.require_plausible(Places(places.x[~lost], places.y[~lost], places.crs))
    if lost.any() and not lost.all():
        notify(
            f"{counted(lost.sum(), 'row')} of {table.label} without usable coordinates "
            f"({name_rows(lost)}) kept, with no place."
        )
    return Places(places.x.mask(lost), places.y.mask(lost), places.crs)


def _select_period(table: Table, options: Options, required: bool = False) -> pd.Series | None:
    """Find the date column. Its dates are read now only if rows depend on them."""
    column = table.roles["date"] = table.choose(options.date, "--date", names.DATE)
    if not required and options.period is None:
        return None
    if column is None:
        raise InputError(f"No dates were found. Name them with --date. {table.column_list()}")
    dates = read_dates(table, column, options, needed=True)
    selection.apply_period(table, dates, options.period)
    return dates


def _read_intervals(
    table: Table, value: str | None, options: Options
) -> tuple[pd.DataFrame, str | None]:
    table.roles["value"] = value
    if value is None:
        bounds, unit = intervals.read_bounds(table, options)
    else:
        bounds, unit = read_results(table, value, options)
    intervals.apply_detection_limit(bounds, options.detection_limit)
    if table.cleaned:
        return bounds, unit
    if value is not None and options.detection_limit is None:
        intervals.notice_hidden_limit(bounds)
        intervals.notice_nines(bounds)
    if options.negatives != "measured":
        intervals.censor_zeros(bounds)
    selection.notice_mixtures(table)
    return bounds, unit


def _read_ids(table: Table, value: str | None, options: Options) -> pd.Series | None:
    patterns = names.ID if value else ("id", *names.ID)
    column = table.roles["id"] = table.roles.get("id") or table.choose(options.id, "--id", patterns)
    return None if column is None else table.text(column)


def _one_row_a_well(
    table: Table,
    value: str | None,
    samples: pd.DataFrame,
    places: Places,
    dates: pd.Series | None,
    options: Options,
) -> pd.DataFrame:
    how = options.aggregate or ("none" if table.cleaned else None)
    ids = _read_ids(table, value, options)
    wells = aggregate.number_wells(ids, places, how, trusted=options.id is not None)
    repeated = bool(wells.duplicated().any())
    if dates is None and (column := _date_column(table, value, options)):
        needed = repeated and how in (None, "latest")
        if not table.cleaned or column == "date" or needed:
            dates = read_dates(table, column, options, needed)
    if ids is not None:
        samples["id"] = ids.mask(ids == "")
    if dates is not None and dates.notna().any():
        samples["date"] = dates
    if depth := options.depth or (table.attrs.get("depth") and table.lookup("depth")):
        samples["depth"] = read_depths(table, table.require(depth, "--depth"), options)
    if value is not None:
        spots = aggregate.by_place(places)
        occasion = [wells if repeated else spots, *([samples["date"]] if "date" in samples else [])]
        selection.check_hidden_analytes(
            table, samples.groupby(occasion, dropna=False).ngroup(), options
        )
    if repeated and "depth" in samples:
        wells = aggregate.split_by_depth(samples, wells)
    if not wells.is_unique:
        samples = aggregate.combine(table, samples, wells, how)
    elif ids is None and how is None:
        aggregate.notice_series(samples, places)
    if options.depth and not (table.cleaned and table.attrs.get("depth")):
        notice_unknown_depths(samples["depth"])
    return samples


def _date_column(table: Table, value: str | None, options: Options) -> str | None:
    if value is None and options.date is None and "date" in table.frame:
        table.roles["date"] = "date"
    return table.roles["date"]


def _points(x: pd.Series, y: pd.Series) -> np.ndarray:
    points = np.asarray(shapely.points(x.to_numpy(), y.to_numpy()))
    points[x.isna().to_numpy()] = shapely.Point()
    return points


def _with_attrs(
    result: Any, table: Table, used: pd.Index, value: str | None, name: str | None, unit: str | None
) -> Any:
    table.announce_skipped()
    account = table.account(used)
    result.attrs = dict(table.attrs) if value is None else {}
    result.attrs["name"] = result.attrs.get("name") or name or value or result.attrs.get("origin")
    result.attrs["unit"] = unit
    if not (table.cleaned and table.attrs["reading"]) or account["rows"]["total"] != len(used):
        result.attrs["reading"] = account
    result.attrs.pop("depth", None)
    if table.roles.get("depth"):
        result.attrs["depth"] = True
    return result
