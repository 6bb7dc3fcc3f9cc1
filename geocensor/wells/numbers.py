"""Numbers with decimal points or commas, and thousands separators."""

import math
import re
from collections.abc import Iterable
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from geocensor.base.errors import InputError
from geocensor.base.notices import notify
from geocensor.wells.options import Options, as_list
from geocensor.wells.table import Table, as_text, distinct, each_distinct, name_rows

ROWS_SAMPLED = 500

_TIDY = str.maketrans(
    dict.fromkeys("\xa0\u202f\u2009\u2007\t\n\r", " ")
    | dict.fromkeys("−–—‑", "-")
    | dict.fromkeys("\u200b\u200e\u200f")
    | {"’": "'", "＜": "<", "＞": ">", "≤": "<", "≦": "<", "⩽": "<", "≥": ">", "⩾": ">"}
)
_SPELLINGS = {
    mark: re.compile(
        rf"[+-]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:(?:[{group} '][0-9]{{3}})+|"
        rf"(?:{re.escape(group)}[0-9]{{2}})+{re.escape(group)}[0-9]{{3}}))"
        rf"(?:[{point}][0-9]*)?|[{point}][0-9]+)(?:[eE][+-]?[0-9]{{1,3}})?"
    )
    for mark, point, group in (("point", ".", ","), ("comma", ",", "."))
}
_PLAIN = {"point": str.maketrans("", "", ", '"), "comma": str.maketrans(",", ".", ". '")}


def tidy(text: str) -> str:
    """Replace typographic spaces and signs, and drop what a spreadsheet adds to mark text."""
    text = (text if text.isascii() else text.translate(_TIDY)).strip()
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text.lstrip("'")


def readings(cell: Any) -> tuple[float, float]:
    """A cell's value if the decimal mark is a point, and if it is a comma. NaN where it is none.

    >>> readings("1,234"), readings("1.234,5")
    ((1234.0, 1.234), (nan, 1234.5))
    """
    if not isinstance(cell, str):
        is_number = isinstance(cell, Real | Decimal) and not isinstance(cell, bool)
        return (float(cell),) * 2 if is_number else (math.nan, math.nan)
    text = tidy(cell)
    point, comma = (
        float(text.translate(_PLAIN[mark])) if spelling.fullmatch(text) else math.nan
        for mark, spelling in _SPELLINGS.items()
    )
    return point, comma


def read_numbers(
    table: Table, column: str, options: Options, cells: pd.Series | None = None, small: bool = False
) -> pd.Series:
    """Read a column, or `cells` cut from it, as floats. What is no number becomes NaN.

    A cell such as 1,234 follows --decimal, else its column, else the table. With `small`, as for
    degrees, it never has thousands.
    """
    cells = table.frame[column] if cells is None else cells
    if cells.dtype.kind in "iuf":
        return _as_floats(cells)
    codes, values = distinct(cells)
    point, comma = np.array([readings(value) for value in values]).reshape(-1, 2).T
    numbers = np.where(
        np.abs(comma) < np.abs(point), comma, np.where(np.isnan(point), comma, point)
    )
    open_ = (point != comma) & ~np.isnan(point) & ~np.isnan(comma)
    if open_.any() and not small:
        doubtful = [value for value, is_open in zip(values, open_, strict=True) if is_open]
        mark = options.decimal or _shown_mark(point, comma) or _table_mark(table, doubtful)
        rows = pd.Series(open_[codes], cells.index)
        if mark is None:
            raise InputError(
                f"{doubtful[0]!r} in {column} ({name_rows(rows)}) may have decimals or thousands. "
                "State the decimal mark with --decimal point or --decimal comma."
            )
        chosen = np.where(open_, point if mark == "point" else comma, numbers)
        grouped = open_ & (chosen != numbers)
        if grouped.any() and not options.decimal:
            first = int(grouped.argmax())
            notify(
                f"{values[first]!r} in {column} was read as {chosen[first]:g}, as the file has "
                f"decimal {mark}s ({name_rows(cells.index[grouped[codes]])}). --decimal changes it."
            )
        numbers = chosen
    return pd.Series(numbers[codes], cells.index)


def coded_missing(cells: pd.Series, options: Options) -> pd.Series:
    """Mark the cells that hold one of the user's codes for no result."""
    codes = [as_text(code).casefold() for code in as_list(options.missing)]
    if not codes:
        return pd.Series(False, cells.index)
    numbers = {min(filter(math.isfinite, readings(c)), key=abs, default=None) for c in codes}

    def is_code(cell: Any) -> bool:
        return as_text(cell).casefold() in codes or not numbers.isdisjoint(readings(cell))

    return each_distinct(cells, is_code).astype(bool)


def is_nines(numbers: pd.Series) -> pd.Series:
    """Mark the usual stand-ins for no number: -999, -9999.9 and so on."""
    return (-np.trunc(numbers)).isin([10**digits - 1 for digits in range(3, 10)])


def typed(table: Table, column: str, options: Options) -> pd.Series:
    """A column of a file as numbers if it plainly holds nothing else, otherwise as text."""
    cells = table.text(column)
    codes, values = distinct(cells)
    for mark in filter(None, (options.decimal, "point", "comma")):
        sign = "." if mark == "point" else ","
        # Leading zeros and very long runs of digits mark a code, which a number would alter.
        plain = re.compile(rf"|NA|NaN|nan|-?(?:0|[1-9]\d{{0,14}})(?:[{sign}]\d+)?(?:[eE][+-]?\d+)?")
        if all(map(plain.fullmatch, values)) and not _may_be_thousands(
            table, values, mark, options
        ):
            texts = pd.Series([value.replace(sign, ".") for value in values], dtype=object)
            numbers = pd.to_numeric(texts, errors="coerce")
            if numbers.dtype.kind == "f":  # pandas' own parser is not exact in the last digit
                numbers = texts.where(numbers.notna(), "nan").astype(float)
            return pd.Series(numbers.to_numpy()[codes], cells.index)
    return cells.mask(cells == "").infer_objects()


def _as_floats(cells: pd.Series) -> pd.Series:
    if cells.dtype == np.float32:  # 0.1 stays 0.1, and so equal to a limit of 0.1
        return pd.Series(cells.to_numpy().astype(str).astype(float), cells.index)
    return pd.Series(cells.to_numpy(float, na_value=np.nan), cells.index)


def _may_be_thousands(table: Table, values: list[str], mark: str, options: Options) -> bool:
    sign = "." if mark == "point" else ","
    marked = [value for value in values if sign in value]
    if not marked or not all(re.fullmatch(r"-?[1-9]\d{0,2}[.,]\d{3}", cell) for cell in marked):
        return False
    return (options.decimal or _table_mark(table, marked)) != mark


def _shown_mark(point: np.ndarray, comma: np.ndarray) -> str | None:
    points = (np.isnan(comma) & ~np.isnan(point)).any()
    commas = (np.isnan(point) & ~np.isnan(comma)).any()
    return None if points == commas else "point" if points else "comma"


def _table_mark(table: Table, doubtful: Iterable[str]) -> str | None:
    only_points = not any("," in cell for cell in doubtful)
    if only_points and table.delimiter == ",":
        return "point"
    sample = table.frame.head(ROWS_SAMPLED).to_numpy(object).ravel()
    cells = {cell.lstrip("<> ") for cell in sample if isinstance(cell, str)}
    point, comma = np.array([readings(cell) for cell in cells]).reshape(-1, 2).T
    if mark := _shown_mark(point, comma):
        return mark
    no_commas = not (np.isnan(point) & ~np.isnan(comma)).any()
    return "point" if only_points and no_commas and table.delimiter != ";" else None
