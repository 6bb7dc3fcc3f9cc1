"""Finding the table among the titles, units, empty rows and footers of a file or sheet."""

import itertools
import re
from collections import Counter

import numpy as np
import pandas as pd

from geocensor.base.errors import InputError
from geocensor.base.notices import notify
from geocensor.wells import names
from geocensor.wells.header import Cells, Row, familiar_names, filled, is_numeric, read_header
from geocensor.wells.table import Table, counted, name_rows

ROWS_SEARCHED = 400

_SUMMARY = re.compile(
    "(?:grand)?totals?|sum|summe|gesamt|count|mean|average|mittel(?:wert)?|moyenne|median|"
    "min(?:imum)?|max(?:imum)?|st(?:andar)?d?dev(?:iation)?"
)


def tabulate(rows: list[Row], label: str, wanted: list[str], keep_empty: bool = False) -> Table:
    """Make a table of numbered rows. With `keep_empty`, rows of blank cells amid data stay."""
    header = read_header(rows, _header_position(rows, label, wanted), wanted)
    body = rows[header.end :]
    while body and not filled(body[-1][1]):
        body.pop()
    if not body:
        raise InputError(f"{label} has no rows under its header. Check that it is the right file.")
    kept, aside = _sort_rows(body, header.cells, keep_empty)
    if _has_row_names(kept, len(header.names)):
        kept = [(number, cells[1:]) for number, cells in kept]
    columns, repeated = unique_names(header.names)
    frame = _frame(kept, columns, label)
    unnamed = [name for name, cell in zip(columns, header.names, strict=True) if not cell]
    frame = frame.drop(columns=[name for name in unnamed if (frame[name] == "").all()])
    table = Table(frame, label, repeated=repeated, untyped=True)
    table.units = dict(zip(columns, header.units, strict=False))
    table.limits = dict(zip(columns, header.limits, strict=False))
    table.skipped = [(why, np.array(found), True) for why, found in aside.items() if found]
    if summaries := _summary_rows(kept):
        table.skip(frame.index.to_series().isin(summaries), "a total or other summary")
    table.require_rows("Check that it is the right file.")
    return table


def unique_names(header: list[str]) -> tuple[list[str], dict[str, str]]:
    """Number the columns that have no name, or share one. Returns those that share one too.

    >>> unique_names(["As", "Q", "", "Q"])
    (['As', 'Q_2', 'column_3', 'Q_4'], {'Q_2': 'Q', 'Q_4': 'Q'})
    """
    counts = Counter(header)
    columns = []
    repeated: dict[str, str] = {}
    for position, cell in enumerate(header, 1):
        name = cell
        if not cell or counts[cell] > 1:
            name = f"{cell or 'column'}_{position}"
            while name in counts:
                name += "_"
            repeated |= {name: cell} if cell else {}
        columns.append(name)
    return columns, repeated


def _header_position(rows: list[Row], label: str, wanted: list[str]) -> int:
    top = [filled(cells) for _, cells in rows[:ROWS_SEARCHED]]
    if not any(top):
        raise InputError(f"{label} is empty. Check that it is the right file.")
    width = np.quantile([len(cells) for cells in top if cells], 0.8)
    scores: dict[int, tuple[int, bool]] = {}
    data_rows = 0
    for position, cells in enumerate(top):
        numbers = sum(map(is_numeric, cells))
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


def _sort_rows(
    body: list[Row], header: Cells, keep_empty: bool
) -> tuple[list[Row], dict[str, list[int]]]:
    end = len(body)
    while end and (not filled(last := body[end - 1][1]) or _is_note(last, len(header))):
        if keep_empty and len(last) == len(header) and filled(last):
            break
        end -= 1
    kept, empty, headers, notes = [], [], [], []
    for position, (number, cells) in enumerate(body):
        first = cells[0] if cells else ""
        blank = first == "" and not filled(cells)
        if blank and not (keep_empty and len(cells) > 1 and position < end):
            empty.append(number)
        elif cells == header:
            headers.append(number)
        elif position >= end or (str(first).startswith("#") and _is_note(cells, len(header))):
            notes.append(number)
        else:
            kept.append((number, cells))
    return kept, {"empty": empty, "the header again": headers, "a note or footer": notes}


def _is_note(cells: Cells, width: int) -> bool:
    texts = filled(cells)
    if width < 2 or any(map(is_numeric, texts)):
        return False
    prose = " " in texts[0].strip() and (len(texts) == 1 or len(cells) != width)
    return prose or len(cells) == 1


def _summary_rows(rows: list[Row]) -> list[int]:
    """Find the totals and means at the foot of a table, which would pass for wells."""

    def is_summary(row: Row) -> bool:
        label = next(iter(filled(row[1])), "")
        return isinstance(label, str) and bool(_SUMMARY.fullmatch(names.key(label)))

    found = [number for number, _ in itertools.takewhile(is_summary, reversed(rows))]
    # Where earlier rows have such labels too, the column says what kind of value each row holds.
    earlier = rows[: -len(found)][-ROWS_SEARCHED:]
    return found if earlier and not any(map(is_summary, earlier)) else []


def _has_row_names(rows: list[Row], width: int) -> bool:
    """R writes each row's number first, with no name above it."""
    return len(rows) > 1 and all(
        len(cells) == width + 1 and cells[0] == str(count) and cells[-1] != ""
        for count, (_, cells) in enumerate(rows, 1)
    )


def _frame(rows: list[Row], columns: list[str], label: str) -> pd.DataFrame:
    width = len(columns)
    if long := [number for number, cells in rows if len(cells) > width and filled(cells[width:])]:
        raise InputError(
            f"{label} has more cells than its {width} column names in {name_rows(long)}. A "
            "decimal comma or other delimiter inside a cell needs quotation marks around the cell."
        )
    short = [number for number, cells in rows if len(cells) < width]
    if 0 < len(short) < len(rows) / 2:
        notify(
            f"{counted(len(short), 'row')} of {label} with fewer cells than the others "
            f"({name_rows(short)}): the last cells count as blank. Check that none has slipped."
        )
    even = [cells if len(cells) == width else [*cells, *[""] * width][:width] for _, cells in rows]
    return pd.DataFrame(even, index=[number for number, _ in rows], columns=columns, dtype=object)
