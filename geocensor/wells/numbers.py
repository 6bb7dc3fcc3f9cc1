"""Numbers with decimal points or commas, and thousands separators."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from geocensor.base.arrays import Floats
from geocensor.base.errors import InputError
from geocensor.base.notices import held_notices, notify
from geocensor.wells.options import Options, as_list
from geocensor.wells.table import Table, as_text, distinct, name_rows

ROWS_SAMPLED = 500

_TIDY = str.maketrans(
    dict.fromkeys("\xa0\u202f\u2009\u2007\t\n\r", " ")
    | dict.fromkeys("−–—‑", "-")
    | dict.fromkeys("\u200b\u200e\u200f")
    | {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}  # full-width forms
    | {"’": "'", "≤": "<", "≦": "<", "⩽": "<", "≥": ">", "⩾": ">"}
)
_SPELLINGS = {
    (point, group): (
        rf"^[+-]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:(?:[{group} '][0-9]{{3}})+|"
        rf"(?:[{group}][0-9]{{2}})+[{group}][0-9]{{3}}))"
        rf"(?:[{point}][0-9]*)?|[{point}][0-9]+)(?:[eE][+-]?[0-9]{{1,3}})?$"
    )
    for point, group in (".,", ",.")
}
# Leading zeros and very long runs of digits mark a code, which a number would alter.
_NO_CODE = r"^-?(?:0|[1-9][0-9]{0,14})(?:[.,][0-9]+)?(?:[eE][+-]?[0-9]{1,3})?$"
_NUMBER = float | int | Real | Decimal
_BLANKS = pa.array(["", "NA", "NaN", "nan"])


def tidy(text: str) -> str:
    """Replace typographic spaces and signs, and drop what a spreadsheet adds to mark text."""
    if not text.isascii():
        text = text.translate(_TIDY).encode(errors="replace").decode()
    text = text.strip()
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text.lstrip("'")


def readings(cells: Sequence[Any]) -> tuple[Floats, Floats]:
    """The cells' values if the decimal mark is a point, and if it is a comma. NaN for no number.

    >>> [numbers.tolist() for numbers in readings(["1,234", "1.234,5"])]
    [[1234.0, nan], [1.234, 1234.5]]
    """
    both = _spelled([cell if type(cell) is str and cell.isascii() else "" for cell in cells])
    # The slower steps run only on the cells that are no plainly written number.
    rest = np.flatnonzero(np.isnan(both).all(axis=0)).tolist()
    texts = [at for at in rest if isinstance(cells[at], str)]
    both[:, texts] = _spelled([tidy(cells[at]) for at in texts])
    numbers = [at for at in rest if isinstance(cells[at], _NUMBER) and type(cells[at]) is not bool]
    both[:, numbers] = [float(cells[at]) for at in numbers]
    return both[0], both[1]


def _spelled(cells: list[str]) -> Floats:
    both = np.full((2, len(cells)), np.nan)
    texts = pa.array(cells, pa.string())
    for numbers, ((point, group), spelling) in zip(both, _SPELLINGS.items(), strict=True):
        fitting = pc.match_substring_regex(texts, spelling)
        plain = texts.filter(fitting)
        for old, new in ((group, ""), (" ", ""), ("'", ""), (point, ".")):
            plain = pc.replace_substring(plain, old, new)
        numbers[np.asarray(fitting, dtype=bool)] = plain.cast(pa.float64())
    return both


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
    point, comma = readings(values)
    numbers = _without_thousands(point, comma)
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
    point, comma = readings(codes)
    numbers = _without_thousands(point, comma)
    positions, values = distinct(cells)
    found = np.array([as_text(value).casefold() in codes for value in values])
    for reading in readings(values):
        found |= np.isin(reading, numbers)
    return pd.Series(found[positions], cells.index)


def is_nines(numbers: pd.Series) -> pd.Series:
    """Mark the usual stand-ins for no number: -999, -9999.9 and so on."""
    return (-np.trunc(numbers)).isin([10**digits - 1 for digits in range(3, 10)])


def typed(table: Table, column: str, options: Options) -> pd.Series:
    """A column of a file as numbers if it plainly holds nothing else, otherwise as text."""
    cells = table.text(column)
    texts = pa.array(cells.to_numpy(), pa.string())
    blank = pc.is_in(texts, _BLANKS)
    if pc.all(pc.or_(blank, pc.match_substring_regex(texts, _NO_CODE))).as_py():
        try:
            with held_notices() as doubts:
                numbers = read_numbers(table, column, options)
        except InputError as doubt:
            doubts = [str(doubt)]
        if not doubts:
            whole = pc.all(pc.match_substring_regex(texts, "^-?[0-9]+$")).as_py()
            return numbers.astype(int) if whole else numbers
    return cells.mask(cells == "").infer_objects()


def _without_thousands(point: Floats, comma: Floats) -> Floats:
    return np.where((np.abs(comma) < np.abs(point)) | np.isnan(point), comma, point)


def _as_floats(cells: pd.Series) -> pd.Series:
    if cells.dtype == np.float32:  # 0.1 stays 0.1, and so equal to a limit of 0.1
        return pd.Series(cells.to_numpy().astype(str).astype(float), cells.index)
    return pd.Series(cells.to_numpy(float, na_value=np.nan), cells.index)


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
    point, comma = readings(list(cells))
    if mark := _shown_mark(point, comma):
        return mark
    no_commas = not (np.isnan(point) & ~np.isnan(comma)).any()
    return "point" if only_points and no_commas and table.delimiter != ";" else None
