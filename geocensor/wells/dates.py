"""Sampling dates. Day and month are never told apart by a silent guess."""

import datetime as dt
import re
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from geocensor.base.errors import InputError
from geocensor.base.notices import notify
from geocensor.wells.names import fold
from geocensor.wells.numbers import tidy
from geocensor.wells.options import CHOICES, Options
from geocensor.wells.table import Table, as_text, distinct

ORDERS = CHOICES["date_order"]
LAST_SHORT_YEAR = 49
SPREADSHEET_EPOCH = dt.datetime(1899, 12, 30)

_MONTHS = (
    "jan|ene|gen",
    "fe[bv]",
    "mar|ma?e?rz|mrt|maa",
    "a[pvb]r",
    "ma[iyg]|mei",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|aou|ago",
    "se[pt]",
    "o[ckut]t",
    "nov",
    "d[ei][cz]",
)
_TIME = re.compile(
    r"(?:t|\b)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?(?:([ap])\.?m\.?)?"
    r" ?(?:z|uhr|[a-z]{1,3}[tc]|[+-]\d\d:?(?:\d\d)?)?$"
)
_ISO = re.compile(r"|(?:19|20)[0-9]{2}-[0-9]{2}-[0-9]{2}(?:[T ][0-9]{2}(?::[0-9]{2}){1,2}Z?)?")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*")


def read_dates(table: Table, column: str, options: Options, needed: bool) -> pd.Series | None:
    """Read a column of dates, with NaT where there is none.

    If the order of day and month is open, that is refused when the dates are `needed`.
    Otherwise the result is None.
    """
    cells = table.frame[column]
    if cells.dtype.kind == "M":
        return pd.to_datetime(cells).dt.tz_localize(None)
    codes, values = distinct(cells)
    if all(_ISO.fullmatch(as_text(value)) for value in values):  # the usual case, at speed
        with suppress(ValueError):
            plain = np.array([as_text(value).rstrip("Z") for value in values], "datetime64[us]")
            return pd.Series(plain[codes], cells.index)
    found = [_readings(value) for value in values]
    orders = [options.date_order] if options.date_order else _fitting_orders(found, values)
    choices = {tuple(one.get(order, one.get("")) for one in found) for order in orders}
    if len(choices) != 1:
        differing = np.array([len(set(one.values())) > 1 or not orders for one in found])
        cited = table.cite(pd.Series(differing[codes], cells.index), column)
        problem = f"The order of day and month is {'open' if orders else 'mixed'} in {cited}."
        remedy = "State it with --date-order dmy, mdy or ymd."
        if "dmy" in orders and all("." in as_text(v) for v in np.array(values, object)[differing]):
            notify(f"Read the dates in {column} as day.month.year. --date-order changes that.")
            choices = {tuple(one.get("dmy", one.get("")) for one in found)}
        elif needed:
            raise InputError(f"{problem} {remedy}")
        else:
            notify(f"The dates in {column} were not read: day and month are unclear. {remedy}")
            return None
    dates = pd.Series(pd.to_datetime(list(choices.pop())).as_unit("us")[codes], cells.index)
    if needed and (unread := dates.isna() & (table.text(column) != "")).any():
        problem = f"{table.cite(unread, column)} cannot be read as a date"
        if dates.isna().all():
            raise InputError(f"{problem}. Write dates as 2024-03-31, or name another with --date.")
        notify(f"{problem}.")
    return dates


def parse_period(period: Any) -> tuple[pd.Timestamp | None, pd.Timestamp | None]:
    """Read "2020", "2015..2020-06", "2015.." or a pair. Both ends are included in full."""
    text = "..".join(as_text(end) for end in period) if isinstance(period, tuple | list) else period
    text = re.sub(r"^(\d{4}) ?[-:/] ?(\d{4})$", r"\1..\2", as_text(text))
    ends = [end.strip().removesuffix(" 00:00:00") for end in text.split("..")]
    try:
        if len(ends) > 2 or not all(re.fullmatch(r"(\d{4}(-\d\d?){0,2})?", end) for end in ends):
            raise ValueError(text)
        first = pd.Period(ends[0]).start_time if ends[0] else None
        last = pd.Period(ends[-1]).end_time if ends[-1] else None
        if first and last and first > last:
            raise ValueError(text)
    except ValueError as error:
        raise InputError(
            f"--period {text} is not a period. Write 2020, 2015..2020, 2015-03-01.. or ..2020-06."
        ) from error
    return first, last


def _fitting_orders(found: list[dict[str, dt.datetime]], cells: list[Any]) -> list[str]:
    open_ = {as_text(c): one for c, one in zip(cells, found, strict=True) if one and "" not in one}
    orders = [order for order in ORDERS if all(order in one for one in open_.values())]
    # A two-digit year comes first only between dashes, or where nothing else fits.
    if len(orders) > 1 and not any("-" in cell for cell in open_):
        return [order for order in orders if order != "ymd"]
    return orders


def _readings(cell: Any) -> dict[str, dt.datetime]:
    """The dates that a cell can mean, by the order of its parts. A sure one has the key ""."""
    if isinstance(cell, dt.datetime):
        return {"": cell.replace(tzinfo=None)}
    text = tidy(as_text(cell)).lower()
    if len(text) > 60:
        return {}
    if re.fullmatch(r"[1-7]\d{4}(?:[.,]\d+)?", text):
        return {"": SPREADSHEET_EPOCH + dt.timedelta(days=float(text.replace(",", ".")))}
    time = dt.timedelta()
    if clock := _TIME.search(text):
        hour = int(clock[1]) % 12 + 12 * (clock[4] == "p") if clock[4] else int(clock[1])
        time = dt.timedelta(hours=hour, minutes=int(clock[2]), seconds=int(clock[3] or 0))
        text = text[: clock.start()]
    dates = {order: _date(*parts) for order, parts in _arrangements(text).items()}
    return {order: date + time for order, date in dates.items() if date}


def _arrangements(text: str) -> dict[str, tuple[str, str, str]]:
    """The ways to take the text as year, month and day."""
    if packed := re.fullmatch(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:t?\d{4}(?:\d\d)?)?", text):
        return {"": (packed[1], packed[2], packed[3])}
    parts = re.findall(r"[0-9]+", text)
    if re.search(r"[^\W\d_]", text):
        return _around_month_name(text, parts)
    if len(parts) == 1 and len(parts[0]) == 4:
        return {"": (parts[0], "1", "1")}
    if len(parts) == 2 and 4 in map(len, parts):
        month, year = sorted(parts, key=len)
        return {"": (year, month, "1")}
    if len(parts) != 3:
        return {}
    a, b, c = parts
    if len(a) == 4:
        return {"": (a, b, c)}
    ways = {"dmy": (c, b, a), "mdy": (c, a, b)}
    return ways | {"ymd": (a, b, c)} if len(c) <= 2 == len(a) else ways


def _around_month_name(text: str, parts: list[str]) -> dict[str, tuple[str, str, str]]:
    words = re.findall(r"[a-z]{3,}", _WEEKDAY.sub("", fold(text)))
    months = [str(n) for n, start in enumerate(_MONTHS, 1) for w in words if re.match(start, w)]
    if len(months) != 1 or len(parts) not in (1, 2):
        return {}
    if len(parts) == 1:
        return {"": (parts[0], months[0], "1")} if len(parts[0]) == 4 else {}
    day, year = parts[::-1] if len(parts[0]) == 4 else parts
    return {"": (year, months[0], day)}


def _date(year: str, month: str, day: str) -> dt.datetime | None:
    number = int(year)
    if len(year) == 2:
        number += 2000 if number <= LAST_SHORT_YEAR else 1900
    try:
        return dt.datetime(number, int(month), int(day)) if 1800 <= number <= 2200 else None
    except (ValueError, OverflowError):
        return None
