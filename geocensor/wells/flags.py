"""Finding and reading the columns that flag a result."""

import re

import pandas as pd

from geocensor.base.errors import InputError
from geocensor.base.notices import notify
from geocensor.wells import companions, names
from geocensor.wells.marks import Mark, is_telling, read_mark
from geocensor.wells.options import Options, as_list
from geocensor.wells.table import Table, as_text, distinct, each_distinct

_YES = {"1", "1.0", "1,0", "-1", "true", "t", "yes", "y", "ja", "j", "x", "wahr", "oui", "vrai"}
_YES |= {"si", "sí", "sì", "verdadero", "vero", "waar"}
_NO = {"0", "0.0", "0,0", "false", "f", "no", "n", "nein", "nee", "falsch", "non", "faux"}
_NO |= {"falso", "onwaar"}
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
_FLAG_NAMES = "|".join((names.CENSORED, names.DETECTED, names.QUALIFIER, names.SANDRE_REMARK, "q"))
_MOST_MARKS = 30


def read_flags(table: Table, value: str, options: Options) -> pd.Series:
    """The mark that each row's flag columns give it."""
    remarks: list[str] = []
    if options.flag is None:
        columns = _find_columns(table, value)
        remarks = names.matching(
            table.columns, f"{companions.stem_pattern(value)}?(?:{names.REMARK})"
        )
    else:
        columns = [] if table.declines(options.flag) else [table.require(options.flag, "--flag")]
    marks = {column: _read_column(table, column, value, options) for column in columns}
    for column in remarks:
        found = each_distinct(table.frame[column], _read_remark).astype(int)
        if found.any():
            marks.setdefault(column, found)
    table.roles["flag"] = ", ".join(marks)
    return pd.concat([pd.Series(0, table.frame.index), *marks.values()], axis=1).max(axis=1)


def _find_columns(table: Table, value: str) -> list[str]:
    named = companions.companions(table, value, _FLAG_NAMES, "--flag", "d|f|rmk")
    # Q is also a discharge, and a column called <LOD may hold the limit.
    named = [column for column in named if not _holds_decimals(table, column)]
    columns = named or _columns_of_signs(table, value)
    if not columns:
        _notice_unread_flags(table, value)
    for column in columns:
        rivals = [companions.neighbour(table, column, side) for side in (1, -1)]
        rivals = [c for c in rivals if c != value and companions.holds_results(table, c, value)]
        own = re.search(companions.stem_pattern(value), names.key(column))
        numbered = column[-1].isdigit() or column in table.repeated
        if named and rivals and not (own or numbered or companions.is_long(table, value)):
            notify(f"Took {column} as the flags of {value}. --flag names another column, or none.")
    return columns


def _cells(table: Table, column: str) -> list[str]:
    """A column's distinct cells, or none if they are too many to be flags."""
    cells = distinct(table.frame[column])[1]
    return [as_text(cell) for cell in cells] if len(cells) <= _MOST_MARKS else []


def _holds_decimals(table: Table, column: str) -> bool:
    cells = distinct(table.frame[column])[1][:_MOST_MARKS]
    return any(re.fullmatch(r"\d+[.,]\d*[1-9]\d*", as_text(cell)) for cell in cells)


def _columns_of_signs(table: Table, value: str) -> list[str]:
    """Find a flag column with an unknown name by its content."""
    found = [
        column
        for column in table.columns
        if column != value and table.frame[column].dtype.kind == "O"
        if _are_signs(_cells(table, column))
        and not companions.is_named_after_another(table, column, value)
    ]
    if own := [column for column in found if companions.is_named_after(column, value)]:
        return own
    if not found or companions.is_long(table, value):
        return found
    if len(found) > 1:
        return companions.beside(table, value, found, "--flag")
    before, after = (companions.neighbour(table, found[0], side) for side in (-1, 1))
    # A sign stands before its number, or else beside no other.
    rivals = [c for c in (before, after) if companions.holds_results(table, c, value)]
    if after == value or set(rivals) <= {value}:
        return found
    raise InputError(
        f"The marks of non-detects in {found[0]} may or may not belong to {value}. If they do, "
        f'use --flag "{found[0]}", and if not, --flag none.'
    )


def _are_signs(cells: list[str]) -> bool:
    marks = {cell: read_mark(cell) for cell in cells}
    censors = [cell for cell, mark in marks.items() if mark in (Mark.BELOW, Mark.ABOVE)]
    if any(cell in ("<", "≤") for cell in censors):
        return True
    # A lone letter or "ND" may as well be a class or a state.
    telling = any(is_telling(cell) and (cell[0] in "<>≥" or len(cell) > 6) for cell in censors)
    telling |= "" in marks and any(cell.upper() in ("U", "ND", "BDL") for cell in censors)
    return telling and Mark.UNKNOWN not in marks.values()


def _notice_unread_flags(table: Table, value: str) -> None:
    for column in names.matching(table.columns, ".*(?:censor|detect|below|qualif|flag).*"):
        cells = {cell.casefold() for cell in _cells(table, column)}
        marked = cells & _YES or any(read_mark(cell) == Mark.BELOW for cell in cells)
        others = column == value or companions.is_named_after_another(table, column, value)
        if marked and cells <= _YES | _NO | {"", "u", "nd", "d"} and not others:
            notify(f"{column} was not read. If it marks non-detects, name it with --flag.")


def _read_remark(cell: object) -> Mark:
    text = as_text(cell)
    mark = read_mark(text)
    return mark if mark >= Mark.TRACE and is_telling(text) else Mark.NONE


def _read_column(table: Table, column: str, value: str, options: Options) -> pd.Series:
    named = options.flag is not None
    cells = each_distinct(table.frame[column], lambda cell: as_text(cell).casefold())
    stated = cells.isin([as_text(code).casefold() for code in as_list(options.non_detect)])
    marks = each_distinct(cells, read_mark).astype(int)
    if stated.any():
        marks = marks.mask(cells.isin(_YES | _NO) & (cells != "j"), int(Mark.NONE))
        marks = marks.mask(stated, int(Mark.BELOW))
    elif re.fullmatch(names.SANDRE_REMARK, names.key(column)) and cells.isin(_SANDRE).any():
        marks = cells.map(_SANDRE).fillna(Mark.NONE).astype(int)
    elif _has_truth_values(cells, column, named):
        marks = _with_truth_values(table, column, value, named, cells, marks)
    elif names.key(column) == "remarkcd":  # the USGS's "presence verified but not quantified"
        marks = marks.mask(cells == "m", int(Mark.TRACE))
    marks[marks == Mark.MISSING] = Mark.NONE  # "NA" in a flag column means no flag
    if (unknown := marks == Mark.UNKNOWN).any():
        remedy = "Name any that mark non-detects with --non-detect"
        if named and not (marks >= Mark.ESTIMATED).any():
            raise InputError(
                f"The flags {table.cite(unknown, column)} are not known. {remedy}, or use "
                "--flag none."
            )
        notify(f"Ignored the unknown flags {table.cite(unknown, column)}. {remedy}.")
    return marks.mask(unknown, int(Mark.NONE))


def _has_truth_values(cells: pd.Series, column: str, named: bool) -> bool:
    found = set(cells.unique()) - {""}
    # Beside a lab's other letters, J means estimated and not "ja".
    if found & (_YES | _NO) - set("jtfnx"):
        return True
    if not found or not found <= _YES | _NO:
        return False
    telling = re.search(f"(?:{names.CENSORED}|{names.DETECTED})$", names.key(column))
    return bool(telling) or (found != {"j"} and (named or len(found) > 1))


def _with_truth_values(
    table: Table, column: str, value: str, named: bool, cells: pd.Series, marks: pd.Series
) -> pd.Series:
    yes, no = cells.isin(_YES), cells.isin(_NO)
    if cells.isin(["u", "<"]).any():
        yes &= cells != "j"
    stem, name = companions.stem_pattern(value), names.key(column)
    censored = re.fullmatch(f"{stem}?(?:{names.CENSORED}){stem}?", name)
    detected = re.fullmatch(f".*(?<!not)(?<!non)(?<!un)(?:{names.DETECTED}){stem}?|d{stem}", name)
    if re.search("below|under|less|limit", name) and not re.search("above|over", name):
        detected = None
    signed = {"1", "-1"} <= set(cells.unique())
    if signed or (not (detected or censored or named) and yes.any()):
        raise InputError(
            f"It is unclear what {table.cite(yes, column)} means. Name the flag of non-detects, "
            f"as with --non-detect={cells[yes].min()}, or ignore the column with --flag none."
        )
    below = no if detected and not censored else yes
    return marks.mask(yes | no, int(Mark.NONE)).mask(below, int(Mark.BELOW))
