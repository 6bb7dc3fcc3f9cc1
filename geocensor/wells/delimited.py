"""Text files: their encoding, their delimiter and their rows."""

import codecs
import csv
import io
import itertools
import re
import sys
from collections import Counter
from collections.abc import Iterator

from geocensor.base.errors import InputError
from geocensor.base.limits import MAX_ROWS, require_at_most
from geocensor.base.notices import notify
from geocensor.wells.header import Row, familiar_names
from geocensor.wells.layout import ROWS_SEARCHED

DELIMITERS = ("\t", ";", "|", ",", " ")

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(data: bytes, label: str, encoding: str | None) -> str:
    """Decode by the byte-order mark, else as UTF-8, else as Windows-1252 with a notice."""
    stated = encoding or _marked_encoding(data)
    try:
        text = data.decode(stated or "utf-8")
    except LookupError as error:
        raise InputError(f"--encoding {encoding} is not known. Try utf-8 or cp1252.") from error
    except UnicodeError as error:
        if stated:
            raise InputError(
                f"{label} is not valid {stated} text. Name its encoding with --encoding."
            ) from error
        text = _decode_leniently(data, label)
    text = text.replace("\ufeff", "").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError(
            f"{label} is not a table that can be read. Give a CSV, Excel, GeoPackage, Shapefile, "
            "GeoJSON or Parquet file with its usual ending."
        )
    return text


def split_rows(text: str, label: str, wanted: list[str]) -> tuple[list[Row], str]:
    """Split text into numbered rows of cells. Returns the delimiter too."""
    lines = max(text.count("\n"), text.count("\r"))
    require_at_most(lines, MAX_ROWS, "rows", "Export only the analyte and period to map.")
    try:
        if declared := re.match(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', text, re.IGNORECASE):
            delimiter, text = declared[1], text[declared.end() :]
        else:
            start = text[:1_000_000]
            delimiter = max(DELIMITERS, key=lambda mark: _fitness(start, mark, wanted))
        rows = list(_rows(text, delimiter))
    except csv.Error as error:
        raise InputError(
            f"{label} cannot be split into cells ({error}). Look for an unclosed quotation mark."
        ) from error
    if len(rows) <= lines:
        _refuse_swallowed_rows(rows, delimiter, label)
    return rows, delimiter


def _decode_leniently(data: bytes, label: str) -> str:
    text = data.decode("utf-8", errors="replace")
    if "\0" in text:
        return text
    faults = text.count("\ufffd")
    if len(text) - len(text.encode("ascii", errors="ignore")) > 2 * faults:
        notify(f"{label} was read as UTF-8, with \ufffd for what is not. --encoding names another.")
        return text
    notify(f"{label} is not UTF-8 and was read as cp1252. --encoding names another.")
    return data.decode("cp1252", errors="replace")


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:400]
    for offset, encoding in enumerate(("utf-16-be", "utf-16-le")):
        if start[offset::2].count(0) > len(start) / 3 and 0 not in start[1 - offset :: 2]:
            return encoding
    return None


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    lines: Iterator[str] = io.StringIO(text, newline=None)
    if delimiter == " ":
        lines = (line.strip().replace("\t", " ") for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = 1
    for cells in reader:
        yield number, tuple(map(sys.intern, cells))  # long tables repeat most of their cells
        number = reader.line_num + 1


def _fitness(text: str, delimiter: str, wanted: list[str]) -> tuple[int, bool, float]:
    """Rank a delimiter by the names it brings to light, then by how even its rows are."""
    try:
        rows = [cells for _, cells in itertools.islice(_rows(text, delimiter), ROWS_SEARCHED)]
    except csv.Error:
        return -1, False, 0
    widths = Counter(len(cells) for cells in rows if len(cells) > 1)
    if not widths:
        return 0, False, 0
    width, count = widths.most_common(1)[0]
    # Any title splits at its spaces, so there a header must be as wide as the rows under it.
    least = width if delimiter == " " else 2
    known = max(familiar_names(cells, wanted) for cells in rows if len(cells) >= least)
    even = count / sum(map(bool, rows))
    if delimiter == " ":
        return (min(known, 2) if even > 0.5 else 0), False, even
    return min(known, 2), even > 0.5, round(even, 1)


def _refuse_swallowed_rows(rows: list[Row], delimiter: str, label: str) -> None:
    """An unclosed quotation mark turns the rows after it into one cell."""
    width = Counter(len(cells) for _, cells in rows[:ROWS_SEARCHED]).most_common(1)
    for (number, cells), (following, _) in itertools.pairwise([*rows, (0, [])]):
        if following == number + 1:
            continue
        for cell in cells:
            later = cell.split("\n")[1:]
            if any(line.count(delimiter) >= max(width[0][0] - 1, 2) for line in later):
                raise InputError(
                    f"A quotation mark in row {number} of {label} is not closed, so the rows "
                    "after it would be lost. Close it or remove it."
                )
