"""Finding the columns that belong to a column of results: its flags, limit and unit."""

import re

from geocensor.base.errors import InputError
from geocensor.wells import names
from geocensor.wells.marks import Mark, read_result
from geocensor.wells.table import Table, as_text, listed
from geocensor.wells.units import unit_in_name

_ROWS_SAMPLED = 200


def companions(
    table: Table, value: str, pattern: str, option: str, own_only: str = ""
) -> list[str]:
    """The columns named as `pattern`: those named after the value, else those that stand alone."""
    either = f"{pattern}|{own_only}" if own_only else pattern
    stem = stem_pattern(value)
    others = [column for column in table.columns if column != value]
    if own := names.matching(others, f"{stem}(?:{either})|(?:{either}){stem}"):
        return own
    # A wide table repeats one name beside every analyte, which programs then number.
    numbered = names.matching(others, rf"(?:{pattern})\d*")
    if len(numbered) > len({names.key(column).rstrip("0123456789") for column in numbered}):
        if not is_long(table, value):
            return beside(table, value, numbered, option)
        return numbered
    return names.matching(others, pattern)


def beside(table: Table, value: str, columns: list[str], option: str) -> list[str]:
    """Pick the value's own of columns that all stand before their results, or all after them."""
    sides = [
        side
        for side in (1, -1)
        if all(holds_results(table, neighbour(table, column, side), value) for column in columns)
    ]
    choices = {tuple(c for c in columns if neighbour(table, c, side) == value) for side in sides}
    if len(choices) != 1:
        raise InputError(
            f"It is unclear which of {listed(columns)} belongs to {value}. Name its own column "
            f"with {option}, or use {option} none."
        )
    return list(choices.pop())


def neighbour(table: Table, column: str, side: int) -> str | None:
    position = table.columns.index(column) + side
    return table.columns[position] if 0 <= position < len(table.columns) else None


def holds_results(table: Table, column: str | None, value: str) -> bool:
    """Whether a column may be an analyte's: it holds results, and no place, date, id or depth."""
    if column is None or column == value:
        return column == value
    if names.is_familiar(column) or re.search(names.NO_RESULT, names.key(column)):
        return False
    cells = map(read_result, map(as_text, table.frame[column].dropna().head(_ROWS_SAMPLED)))
    return any(cell.number or cell.mark == Mark.BELOW for cell in cells)


def is_long(table: Table, value: str) -> bool:
    """Whether the value is the table's one column of results."""
    return bool(table.roles.get("analyte") or names.best([value], names.VALUE))


def stem_pattern(value: str) -> str:
    """Match the value's name, with or without its unit and a word such as "result"."""
    stem = names.key(value)
    bare = stem.removesuffix(names.squash(unit_in_name(value)))
    stems = {stem, bare, re.sub("(?:value|result|conc|wert)$", "", bare)} - {""} or {value}
    return f"(?:{'|'.join(map(re.escape, sorted(stems)))})"


def is_named_after(column: str, other: str) -> bool:
    """Whether a column is, for one, Zn_flag or ZnCen to Zn."""
    words = re.findall(r"[^\W_]+", names.fold(re.sub("(?<=[a-z0-9])(?=[A-Z])", " ", column)))
    ends = (part for cut in range(1, len(words)) for part in (words[:cut], words[cut:]))
    return any(re.fullmatch(stem_pattern(other), "".join(part)) for part in ends)


def is_named_after_another(table: Table, column: str, value: str) -> bool:
    return any(is_named_after(column, other) for other in table.columns if other != value)
