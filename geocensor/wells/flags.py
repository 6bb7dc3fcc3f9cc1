"""Finding and reading the columns that flag a result."""

import re

import pandas as pd

from geocensor.base.errors import InputError
from geocensor.base.notices import notify
from geocensor.wells import names
from geocensor.wells.marks import Mark, read_mark
from geocensor.wells.options import Options
from geocensor.wells.table import Table, as_text, distinct, each_distinct, listed
from geocensor.wells.units import unit_in_name

_YES = {"1", "1.0", "1,0", "true", "t", "yes", "y", "ja", "j", "x", "wahr", "oui", "vrai", "si"}
_NO = {"0", "0.0", "0,0", "false", "f", "no", "n", "nein", "nee", "falsch", "non", "faux"}
_SANDRE = {
    "0": Mark.MISSING,
    "1": Mark.NONE,
    "2": Mark.BELOW,
    "3": Mark.ABOVE,
    "7": Mark.TRACE,
    "8": Mark.ABOVE,
    "9": Mark.BELOW,
    "10": Mark.BELOW,
}
_FLAG_NAMES = "|".join((names.CENSORED, names.DETECTED, names.QUALIFIER, names.SANDRE_REMARK))
_MOST_MARKS = 30


def companions(table: Table, value: str, pattern: str, own_only: str = "") -> list[str]:
    """The columns named as `pattern`: those named after the value, else those that stand alone."""
    stem = "|".join(map(re.escape, _stems(value)))
    either = f"{pattern}|{own_only}" if own_only else pattern
    others = [column for column in table.columns if column != value]
    own = names.matching(others, f"(?:{stem})(?:{either})|(?:{either})(?:{stem})")
    return own or names.matching(others, pattern)


def read_flags(table: Table, value: str, options: Options) -> pd.Series:
    """The mark that each row's flag columns give it."""
    remarks: list[str] = []
    if options.flag is None:
        columns = _unrepeated(table, value, companions(table, value, _FLAG_NAMES, "q|d|f|rmk"))
        columns = columns or _columns_of_signs(table, value)
        remarks = [c for c in companions(table, value, names.REMARK) if c not in columns]
    else:
        columns = [] if table.declines(options.flag) else [table.require(options.flag, "--flag")]
    marks = [_read_column(table, column, value, options.flag is not None) for column in columns]
    for column in remarks:
        found = each_distinct(table.frame[column], _read_remark).astype(int)
        if found.any():
            marks.append(found)
            columns.append(column)
    table.roles["flag"] = ", ".join(columns)
    return pd.concat([pd.Series(0, table.frame.index), *marks], axis=1).max(axis=1)


def _stems(value: str) -> set[str]:
    stem = names.key(value)
    bare = stem.removesuffix(names.squash(unit_in_name(value)))
    return {stem, bare, re.sub("(?:value|result|conc|wert)$", "", bare)} - {""} or {value}


def _unrepeated(table: Table, value: str, columns: list[str]) -> list[str]:
    """A wide table may repeat one name, such as "flag", beside every analyte."""
    if table.repeated.intersection(columns):
        raise InputError(
            f"Several columns of {table.label} are called {columns[0]!r}, and any may belong to "
            f"{value}. Rename its own, and name that with --flag."
        )
    return columns


def _columns_of_signs(table: Table, value: str) -> list[str]:
    """Find a flag column with an unknown name by its content."""
    found = []
    stems = {column: names.key(column) for column in table.columns}
    for column in table.columns:
        if column == value or table.frame[column].dtype.kind != "O":
            continue
        cells = distinct(table.frame[column])[1]
        if len(cells) <= _MOST_MARKS and _are_signs([as_text(cell) for cell in cells]):
            found.append(column)
    own = [column for column in found if any(s in stems[column] for s in _stems(value))]
    if len(own) == 1:
        return own
    for other in set(table.columns) - {value, *found}:
        if len(stems[other]) > 1:
            found = [column for column in found if not _is_named_after(column, other)]
    if len(found) > 1 or (found and not _is_clearly_for(table, found[0], value)):
        raise InputError(
            f"The marks of non-detects in {listed(found)} may or may not belong to {value}. Name "
            "its own column with --flag, or use --flag none."
        )
    return found


def _is_named_after(column: str, other: str) -> bool:
    words = re.split(r"[\W_]+", names.fold(column))
    return not _stems(other).isdisjoint({"".join(words[:-1]), "".join(words[1:])})


def _is_clearly_for(table: Table, column: str, value: str) -> bool:
    """Signs go before their number, or else after the only result there is."""
    position = table.columns.index(column)
    following = table.columns[position + 1 : position + 2]
    if following == [value] or names.best([value], names.VALUE):
        return True
    next_is_other = bool(following) and not names.is_familiar(following[0])
    if next_is_other and table.text(following[0]).str.match(r"[\d.,]+$").any():
        return False
    return table.columns[position - 1] == value or not following


def _are_signs(cells: list[str]) -> bool:
    marks = {cell: read_mark(cell) for cell in cells}
    censors = [cell for cell, mark in marks.items() if mark in (Mark.BELOW, Mark.ABOVE)]
    # A lone letter or "ND" may as well be a class or a state.
    telling = any(cell[0] in "<>≤≥" or len(cell) > 6 for cell in censors)
    telling |= "" in marks and any(cell.upper() in ("U", "ND", "BDL") for cell in censors)
    return telling and Mark.UNKNOWN not in marks.values()


def _read_remark(cell: object) -> Mark:
    text = as_text(cell)
    mark = read_mark(text)
    telling = len(text) > 1 or text in ("<", ">", "U")
    return mark if telling and mark >= Mark.TRACE else Mark.NONE


def _read_column(table: Table, column: str, value: str, named: bool) -> pd.Series:
    cells = each_distinct(table.frame[column], lambda cell: as_text(cell).casefold())
    if re.fullmatch(names.SANDRE_REMARK, names.key(column)) and cells.isin(_SANDRE).any():
        marks = cells.map(_SANDRE).fillna(Mark.NONE).astype(int)
    else:
        marks = each_distinct(cells, read_mark).astype(int)
        # Beside a lab's other letters, J means estimated and not "ja".
        letters = cells.isin(["j", "t", "f", "n", "x"])
        if (cells.isin(_YES | _NO) & ~letters).any() or _is_yes_or_no(cells, column, named):
            marks = _with_truth_values(table, column, value, named, cells, marks)
    marks[marks == Mark.MISSING] = Mark.NONE  # "NA" in a flag column means no flag
    if (unknown := marks == Mark.UNKNOWN).any():
        if named and not (marks >= Mark.ESTIMATED).any():
            raise InputError(
                f"The flags {table.cite(unknown, column)} are not known. Mark non-detects with <, "
                "ND, U or 1, or give another column to --flag."
            )
        notify(f"Ignored the unknown flags {table.cite(unknown, column)}: they count as measured.")
    return marks.mask(unknown, int(Mark.NONE))


def _is_yes_or_no(cells: pd.Series, column: str, named: bool) -> bool:
    found = set(cells) - {""}
    if not found <= _YES | _NO or not found:
        return False
    telling = re.search(f"(?:{names.CENSORED}|{names.DETECTED})$", names.key(column))
    return bool(telling) or (found != {"j"} and (named or len(found) > 1))


def _with_truth_values(
    table: Table, column: str, value: str, named: bool, cells: pd.Series, marks: pd.Series
) -> pd.Series:
    yes, no = cells.isin(_YES), cells.isin(_NO)
    if cells.isin(["u", "<"]).any():
        yes &= cells != "j"
    stem = f"(?:{'|'.join(map(re.escape, _stems(value)))})"
    name = names.key(column)
    detected = re.fullmatch(f"{stem}?(?:{names.DETECTED}){stem}?|d{stem}", name)
    censored = re.fullmatch(f"{stem}?(?:{names.CENSORED}){stem}?", name)
    if not (detected or censored or named) and yes.any():
        raise InputError(
            f"It is unclear what {table.cite(yes, column)} means. If it marks non-detects, use "
            f'--flag "{column}". If it marks detections, rename the column "detected". To ignore '
            "it, use --flag none."
        )
    below = no if detected and not censored else yes
    return marks.mask(yes | no, int(Mark.NONE)).mask(below, int(Mark.BELOW))
