"""Finding the table among the titles, units, empty rows and footers of a file or sheet."""

import re
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from geocensor.base.errors import InputError
from geocensor.wells import names
from geocensor.wells.table import Table, as_text, name_rows
from geocensor.wells.units import looks_like_unit

Row = tuple[int, list[Any]]
ROWS_SEARCHED = 400

_NUMERIC = re.compile(r"[<>≤≥=\s+-]*[.,]?\d[\d\s.,:/'eE+T-]*")
_USGS_FORMAT = re.compile(r"\d+[sdn]")


def familiar_names(cells: list[Any], wanted: list[str]) -> int:
    """Count the cells that name a column which the user gave or which wells usually have."""
    keys = {names.key(name) for name in wanted}
    words = {cell.strip() for cell in cells if isinstance(cell, str) and not _is_numeric(cell)}
    return sum(names.key(word) in keys or names.is_familiar(word) for word in words - {""})


def tabulate(rows: list[Row], label: str, wanted: list[str], keep_empty: bool = False) -> Table:
    """Make a table of numbered rows. With `keep_empty`, rows of blank cells amid data stay."""
    start = _header_position(rows, label, wanted)
    header = [" ".join(as_text(cell).split()) for cell in rows[start][1]]
    columns, repeated = unique_names(header)
    body = rows[start + 1 :]
    while body and not _filled(body[-1][1]):
        body.pop()
    units: dict[str, str] = {}
    while body and (not body[0][1] or _is_unit_row(body[0][1])):
        cells = map(as_text, body.pop(0)[1])
        units |= {name: cell for name, cell in zip(columns, cells, strict=False) if cell}
    if not body:
        raise InputError(f"{label} has no rows under its header. Check that it is the right file.")
    units = {name: unit for name, unit in units.items() if not _USGS_FORMAT.fullmatch(unit)}
    kept, aside = _sort_rows(body, rows[start][1], keep_empty)
    frame = _frame(kept, columns, label)
    unnamed = [name for name, cell in zip(columns, header, strict=True) if not cell]
    frame = frame.drop(columns=[name for name in unnamed if (frame[name] == "").all()])
    table = Table(frame, label, units=units, repeated=repeated, untyped=True)
    table.skipped = [(why, np.array(found), True) for why, found in aside.items() if found]
    table.require_rows("Check that it is the right file.")
    return table


def unique_names(header: list[str]) -> tuple[list[str], set[str]]:
    """Give every column a name of its own. Returns the names that were repeated too."""
    columns: dict[str, None] = {}
    for position, cell in enumerate(header, 1):
        name = cell or f"column_{position}"
        while name in columns:
            name += f"_{position}"
        columns[name] = None
    return list(columns), {name for name, count in Counter(header).items() if count > 1}


def _filled(cells: list[Any]) -> list[Any]:
    return [cell for cell in cells if not isinstance(cell, str) or cell.strip()]


def _is_numeric(cell: Any) -> bool:
    return not isinstance(cell, str) or bool(_NUMERIC.fullmatch(cell.strip()))


def _header_position(rows: list[Row], label: str, wanted: list[str]) -> int:
    top = [_filled(cells) for _, cells in rows[:ROWS_SEARCHED]]
    if not any(top):
        raise InputError(f"{label} is empty. Check that it is the right file.")
    width = np.quantile([len(cells) for cells in top if cells], 0.8)
    scores: dict[int, tuple[int, bool]] = {}
    data_rows = 0
    for position, cells in enumerate(top):
        numbers = sum(map(_is_numeric, cells))
        known = familiar_names(cells, wanted)
        if cells and (not numbers or known >= 2):
            scores[position] = (
                known if len(cells) > width / 2 else known // 2,
                len(cells) >= width,
            )
        data_rows += numbers >= 2 and len(cells) >= width
        if data_rows > 20 and scores:
            break
    if not scores:
        raise InputError(f"{label} has no header. Add a first row that names the columns.")
    return max(scores, key=scores.__getitem__)


def _is_unit_row(cells: list[Any]) -> bool:
    filled = _filled(cells)
    if not filled or any(map(_is_numeric, filled)):
        return False
    if all(_USGS_FORMAT.fullmatch(cell) for cell in filled):
        return True
    return sum(map(looks_like_unit, filled)) >= len(filled) / 3


def _sort_rows(
    body: list[Row], header: list[Any], keep_empty: bool
) -> tuple[list[Row], dict[str, list[int]]]:
    end = len(body)
    while end and (not _filled(body[end - 1][1]) or _is_note(body[end - 1][1], len(header))):
        end -= 1
    kept, empty, headers, notes = [], [], [], []
    for position, (number, cells) in enumerate(body):
        first = cells[0] if cells else ""
        blank = first == "" and not _filled(cells)
        if blank and not (keep_empty and len(cells) > 1 and position < end):
            empty.append(number)
        elif cells == header:
            headers.append(number)
        elif position >= end or (str(first).startswith("#") and _is_note(cells, len(header))):
            notes.append(number)
        else:
            kept.append((number, cells))
    return kept, {"empty": empty, "the header again": headers, "a note or footer": notes}


def _is_note(cells: list[Any], width: int) -> bool:
    filled = _filled(cells)
    if width < 2 or any(map(_is_numeric, filled)):
        return False
    prose = " " in filled[0].strip() and (len(filled) == 1 or len(cells) != width)
    return prose or len(cells) == 1


def _frame(rows: list[Row], columns: list[str], label: str) -> pd.DataFrame:
    width = len(columns)
    if long := [number for number, cells in rows if len(cells) > width and _filled(cells[width:])]:
        raise InputError(
            f"{label} has more cells than its {width} column names in {name_rows(long)}. A "
            "decimal comma or other delimiter inside a cell needs quotation marks around the cell."
        )
    even = [cells if len(cells) == width else (cells + [""] * width)[:width] for _, cells in rows]
    return pd.DataFrame(even, index=[number for number, _ in rows], columns=columns, dtype=object)
