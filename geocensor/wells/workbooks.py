"""What an .xlsx file holds beyond the values of its cells."""

import re
import zipfile

from geocensor.base.limits import MAX_SHEET_CELLS, require_at_most
from geocensor.base.notices import notify

_FILLED_CELL = re.compile(rb'<c r="([A-Z]{1,3})([0-9]{1,8})"[^>/]*><[vif]')
_FORMAT = re.compile(r'<numFmt [^>]*formatCode="([^"]*)"')


def check_workbook(archive: zipfile.ZipFile, label: str) -> None:
    """Refuse a sheet too large to unpack, and point out marks that are only a cell's format."""
    for name in archive.namelist():
        if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
            remedy = f"Delete any stray cell far from the table in {label}, or save it as CSV."
            require_at_most(_extent(archive, name), MAX_SHEET_CELLS, "cells of a sheet", remedy)
        elif name == "xl/styles.xml" and _shows_signs(archive.read(name).decode(errors="replace")):
            notify(
                f"{label} has a number format that shows < or > beside a plain number. Such "
                "cells count as measured. To read them as shown, save the sheet as CSV."
            )


def _extent(archive: zipfile.ZipFile, name: str) -> int:
    """Count the cells from A1 to the last filled row and column, all of which take memory."""
    rows, letters = 0, {b""}
    with archive.open(name) as sheet:
        rest = b""
        while block := sheet.read(2**22):
            if cells := _FILLED_CELL.findall(rest + block):
                rows = max(rows, int(cells[-1][1]))
                letters.update(column for column, _ in cells)
            rest = block[-200:]
    last = max(letters, key=lambda column: (len(column), column))
    return rows * sum((letter - 64) * 26**place for place, letter in enumerate(last[::-1]))


def _shows_signs(styles: str) -> bool:
    # In square brackets a sign is a condition, and is not shown.
    shown = (re.sub(r"\[[^\]]*\]", "", code) for code in _FORMAT.findall(styles))
    return any(re.search("&[lg]t;|[>≤≥]", code) for code in shown)
