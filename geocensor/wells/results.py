"""From results, flags, limits and units to intervals."""

import re
from typing import Any

import numpy as np
import pandas as pd

from geocensor.base.errors import InputError
from geocensor.base.notices import notify
from geocensor.wells import names
from geocensor.wells.companions import companions
from geocensor.wells.flags import read_flags
from geocensor.wells.header import is_numeric
from geocensor.wells.marks import Mark, Result, read_result
from geocensor.wells.numbers import ROWS_SAMPLED, coded_missing, is_nines, read_numbers, readings
from geocensor.wells.options import Options, as_list
from geocensor.wells.table import (
    Table,
    as_text,
    counted,
    distinct,
    each_distinct,
    each_pair,
    name_rows,
)
from geocensor.wells.units import common_unit, parse_unit, scaled, unit_in_name

_NO_UNIT = ("", "-", "none", "na", "nan", "n/a")


def read_results(table: Table, value: str, options: Options) -> tuple[pd.DataFrame, str | None]:
    """Read `lower`, `upper` and their unit. Rows without a result are skipped.

    A non-detect whose limit is left to --detection-limit has NaN as `upper`.
    """
    rows = _read_cells(table, value, options)
    rows["own_mark"] = rows["mark"]
    rows["mark"] = np.maximum(rows["mark"], read_flags(table, value, options))
    rows["unit"] = _units(table, value, rows["unit"], options)
    rows = rows.join(_read_limits(table, value, rows["unit"], options))
    _refuse_unknown(table, value, rows)
    _notice_marked_twin(table, value, rows)
    rows = _settle_negatives(table, value, rows, options)
    rows = _skip_empty(table, value, rows)
    rows, unit = _in_one_unit(table, rows, options)
    _read_at_limit(table, value, rows, options)
    return _intervals(table, value, rows, options), unit


def stated_unit(table: Table, column: str, options: Options) -> pd.Series:
    """Each row's unit by the unit column, the row of units or the header. "" where unknown."""
    if options.unit_column is None:
        found = companions(table, column, "|".join(names.UNIT), "--unit-column")
        source = next(iter(names.best(found, names.UNIT) or found), None)
    else:
        source = table.choose(options.unit_column, "--unit-column", ())
    fixed = _fixed_unit(table, column)
    if source is None:
        return pd.Series(fixed, table.frame.index, dtype=object)
    units = _unit_cells(table, source)
    # A bare "unit" column may hold aquifer units, or belong to another column.
    if options.unit_column is None and fixed and not any(map(parse_unit, units.unique())):
        return pd.Series(fixed, table.frame.index, dtype=object)
    table.roles["unit"] = source
    return units.mask(units == "", fixed)


def _fixed_unit(table: Table, column: str) -> str:
    unit = table.units.get(column, "").strip("()[] ")
    return unit_in_name(column) if unit.lower() in _NO_UNIT else unit


def _unit_cells(table: Table, column: str) -> pd.Series:
    return each_distinct(table.text(column), lambda text: "" if text.lower() in _NO_UNIT else text)


def _read_cells(table: Table, column: str, options: Options) -> pd.DataFrame:
    cells = table.frame[column]
    if cells.dtype.kind in "iuf":
        parts = pd.DataFrame({"mark": 0, "number": cells, "end": np.nan, "unit": ""})
        written = pd.Series(False, cells.index)
    else:
        codes, values = distinct(cells)
        results = map(read_result, _with_own_marks(values, options))
        found = pd.DataFrame(results, columns=Result._fields, dtype=object)
        parts = found.iloc[codes].set_axis(cells.index).astype({"mark": int})
        written = parts["number"].notna()
    ranged = parts["end"].notna()
    for part in ("number", "end"):
        parts[part] = read_numbers(table, column, options, parts[part])
    unreadable = (written & parts["number"].isna()) | (ranged & ~(parts["end"] > parts["number"]))
    parts.loc[unreadable, "mark"] = int(Mark.UNKNOWN)
    absent = coded_missing(cells, options) | np.isinf(parts["number"])
    parts.loc[absent, ["mark", "number"]] = int(Mark.MISSING), np.nan
    return parts.astype({"unit": object})


def _with_own_marks(cells: list[Any], options: Options) -> list[Any]:
    """Write < for the words that the user gave to --non-detect."""
    codes = (as_text(code) for code in as_list(options.non_detect))
    if not (words := [re.escape(code) for code in codes if code and not is_numeric(code)]):
        return cells
    pattern = re.compile(rf"(?<![a-z/])(?:{'|'.join(words)})(?![a-z/])", re.IGNORECASE)
    return [pattern.sub("<", cell) if isinstance(cell, str) else cell for cell in cells]


def _units(table: Table, value: str, in_cells: pd.Series, options: Options) -> pd.Series:
    return _with_speciation(
        table, in_cells.mask(in_cells == "", stated_unit(table, value, options))
    )


def _with_speciation(table: Table, units: pd.Series) -> pd.Series:
    if (column := table.choose(None, "", names.SPECIATION)) is None:
        return units

    def join(unit: str, basis: str) -> str:
        joined = f"{unit} as {basis.removeprefix('as ')}"
        return joined if basis and parse_unit(joined) else unit

    return each_pair(units, table.text(column), join)


def _read_limits(table: Table, value: str, units: pd.Series, options: Options) -> pd.DataFrame:
    """Read `limit`, and as `floor` the detection limit where a quantification limit is known."""
    limits = pd.DataFrame({"limit": np.nan, "floor": np.nan, "limit_unit": units})
    if options.limit is None:
        kinds = (names.QUANTIFICATION_LIMIT, names.DETECTION_LIMIT, names.ANY_LIMIT)
        found = (companions(table, value, kind, "--limit") for kind in kinds)
        flags = table.roles["flag"].split(", ")
        columns = [own[0] for own in found if own and own[0] not in flags][:2]
    else:
        columns = [] if table.declines(options.limit) else [table.require(options.limit, "--limit")]
    table.roles["limit"] = ", ".join(columns)
    unit_column = table.choose(None, "", names.LIMIT_UNIT)
    for column in columns:
        cells = _read_cells(table, column, options)
        number = cells["number"].where(cells["number"] > 0)
        stated = _unit_cells(table, unit_column) if unit_column else _fixed_unit(table, column)
        own = _with_speciation(table, cells["unit"].mask(cells["unit"] == "", stated))
        own = own.mask(own == "", units)
        same = own == limits["limit_unit"]
        limits["floor"] = number.where(same & (number < limits["limit"]))
        new = limits["limit"].isna() & number.notna()
        limits.loc[new, "limit"], limits.loc[new, "limit_unit"] = number[new], own[new]
    if options.limit is None and (cell := table.limits.get(value)):
        written = pd.Series([read_result(cell).number], table.frame.index[:1], dtype=object)
        if (stated := read_numbers(table, value, options, written).iloc[0]) > 0:
            limits["limit"] = limits["limit"].fillna(stated)
    return limits


def _refuse_unknown(table: Table, value: str, rows: pd.DataFrame) -> None:
    unknown = (rows["own_mark"] == Mark.UNKNOWN) & (rows["mark"] != Mark.REJECTED)
    if unknown.any():
        raise InputError(
            f"{table.cite(unknown, value)} cannot be read as a result. If the text means a "
            "non-detect, name it with --non-detect TEXT, and if it means no result, with "
            "--missing TEXT."
        )


def _notice_marked_twin(table: Table, value: str, rows: pd.DataFrame) -> None:
    """Point out a column of the same results that still has the < which this one has lost."""
    if (rows["mark"] == Mark.BELOW).any():
        return
    sample = rows["number"].dropna().head(ROWS_SAMPLED)
    for column in (name for name in table.columns if table.frame[name].dtype.kind == "O"):
        cells = table.frame.loc[sample.index, column].map(as_text).astype(object)
        if (marked := cells.str.match(r"<\s*[\d.]").to_numpy(bool)).any() and not marked.all():
            point, comma = readings(cells.tolist())
            if ((sample == point) | (sample == comma))[~marked].mean() > 0.9:
                notify(
                    f"{column} holds the same results as {value}, but with non-detects marked. "
                    f'To read them as such, use --value "{column}".'
                )


def _settle_negatives(
    table: Table, value: str, rows: pd.DataFrame, options: Options
) -> pd.DataFrame:
    negative = (rows["number"] < 0) & (rows["mark"] != Mark.REJECTED)
    if not negative.any() or options.negatives == "measured":
        return rows
    if options.negatives == "missing":
        table.skip(negative, f"a negative {value}")
        return rows[~negative].copy()
    if options.negatives is None:
        raise InputError(
            f"The negative results {table.cite(negative, value)} are ambiguous. If -0.5 means "
            "<0.5, use --negatives non-detect. If they mean no result, use --negatives missing, "
            "or for one code --missing=-9999. If they are real, use --negatives measured."
        )
    if (codes := is_nines(rows["number"])).any():
        raise InputError(
            f"{table.cite(codes, value)} looks like a code for no result, not a detection limit. "
            f"Add --missing={rows['number'][codes].iloc[0]:.10g}."
        )
    rows.loc[negative, ["mark", "own_mark"]] = int(Mark.BELOW)
    rows.loc[negative, "number"] *= -1
    return rows


def _skip_empty(table: Table, value: str, rows: pd.DataFrame) -> pd.DataFrame:
    table.skip(rows["mark"] == Mark.REJECTED, "the result is flagged as rejected")
    blank = rows["number"].isna()
    unbounded = blank & (rows["mark"] == Mark.ABOVE) & rows["limit"].isna()
    table.skip(unbounded, "above a range that is not stated")
    blank &= rows["mark"] < Mark.TRACE
    hint = "; if these are non-detects, write ND in them"
    limited = blank & rows["limit"].notna() & (rows["mark"] == Mark.NONE)
    table.skip(limited, f"no result in {value}, though there is a limit{hint}")
    table.skip(blank, f"no result in {value}")
    table.require_rows("Check --value.")
    return rows.loc[table.frame.index]


def _in_one_unit(
    table: Table, rows: pd.DataFrame, options: Options
) -> tuple[pd.DataFrame, str | None]:
    censored = rows["mark"].isin([Mark.BELOW, Mark.TRACE, Mark.ABOVE])
    # A non-detect's own cell is often empty, and so is its unit.
    by_limit = censored & ~(rows["number"] > 0) & (rows["limit_unit"] != "")
    own = rows["unit"].mask(by_limit | (censored & (rows["unit"] == "")), rows["limit_unit"])
    needless = (own == "") & rows["number"].isna() & rows["limit"].isna()
    unit, powers = common_unit(own[~needless], options.unit)
    table.skip(powers.isna(), "no unit, among results in several units")
    rows = rows.loc[table.frame.index].copy()
    for part in ("number", "end"):
        rows[part] = scaled(rows[part], powers)
    shifts = each_pair(own[rows.index], rows["limit_unit"], _shift).astype(float)
    for part in ("limit", "floor"):
        rows[part] = scaled(rows[part], powers + shifts).where(shifts.notna())
    return rows, unit


def _shift(own: str, limit: str) -> float:
    """The power of ten from a limit's unit to its result's. NaN where there is none."""
    if own.casefold() == limit.casefold() or not own or not limit:
        return 0
    target, source = parse_unit(own), parse_unit(limit)
    if target and source and target.quantity == source.quantity:
        return source.power - target.power if source.basis in ("", target.basis) else np.nan
    return np.nan


def _read_at_limit(table: Table, value: str, rows: pd.DataFrame, options: Options) -> None:
    """Settle the numbers that a limit column contradicts."""
    column = table.roles["limit"]
    named = options.limit is not None
    # A column called just "limit" may hold the legal limit, so it only fills gaps.
    if not column or (not named and names.matching([column], names.ANY_LIMIT)):
        return
    number, limit = rows["number"], rows["limit"]
    flagged = (rows["mark"] == Mark.BELOW) & (rows["own_mark"] != Mark.BELOW)
    # A number that equals the detection limit is the limit that the lab reported to.
    if (substituted := flagged & (number > 0) & (number < limit) & (number != rows["floor"])).any():
        notify(
            f"Read {counted(substituted.sum(), 'flagged non-detect')} as below the limit in "
            f"{column}, not below the smaller number in {value} ({name_rows(substituted)})."
        )
        rows.loc[substituted, "number"] = np.nan
    plain = (rows["mark"] == Mark.NONE) & rows["end"].isna()
    unmarked = not table.roles["flag"] and not (rows["mark"] == Mark.BELOW).any()
    low = plain & (number <= limit) & (unmarked and named)
    low |= plain & (number == 0) & limit.notna() & (options.negatives != "measured")
    if low.any():
        notify(
            f"Read {counted(low.sum(), 'result')} at or below the limit in {column} as "
            f"non-detects ({name_rows(low)})."
        )
        rows.loc[low, ["mark", "number"]] = int(Mark.BELOW), np.nan
    if (doubtful := plain & ~low & ((number < limit) | (unmarked & (number == limit)))).any():
        remedy = " If they are non-detects, name that column with --limit." if unmarked else ""
        notify(
            f"Kept as measured {counted(doubtful.sum(), 'unflagged result')} at or below the "
            f"limit in {column} ({name_rows(doubtful)}).{remedy}"
        )


def _intervals(table: Table, value: str, rows: pd.DataFrame, options: Options) -> pd.DataFrame:
    mark = rows["mark"]
    # A result above range exceeds its limit, whichever kind of limit that is.
    number = rows["number"].fillna(rows["limit"].where(mark == Mark.ABOVE))
    # A trace with a number under its limit is the lab's estimate.
    estimated = (mark == Mark.ESTIMATED) | (
        (mark == Mark.TRACE) & (number > 0) & (number < rows["limit"])
    )
    below = mark.isin([Mark.BELOW, Mark.TRACE]) & ~estimated
    limit = number.where(number > 0, rows["limit"])
    if options.detection_limit is None and (lost := below & limit.isna()).any():
        blank = table.text(value)[lost.index[lost]].eq("").all()
        cited = f"in {name_rows(lost)}" if blank else table.cite(lost, value)
        raise InputError(
            f"The non-detects {cited} have no detection limit above 0. Name the "
            "column of limits with --limit, or give one for all with --detection-limit."
        )
    if estimated.any():
        notify(
            f"Counted {counted(estimated.sum(), 'estimated value')} as measured "
            f"({name_rows(estimated)})."
        )
    if (ranged := rows["end"].notna() & ~below).any():
        notify(f"Read {table.cite(ranged, value)} as lying between the two numbers.")
    floor = rows["floor"].where((mark == Mark.TRACE) & (rows["floor"] < limit), 0.0)
    upper = rows["end"].fillna(number).mask(mark == Mark.ABOVE, np.inf)
    return pd.DataFrame({"lower": number.mask(below, floor), "upper": upper.mask(below, limit)})
