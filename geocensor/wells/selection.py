"""Choosing rows, so that a table of several analytes is never taken for one."""

import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from geocensor.base.errors import InputError
from geocensor.base.notices import notify
from geocensor.wells import names
from geocensor.wells.dates import parse_period
from geocensor.wells.options import Options, as_list
from geocensor.wells.table import Table, as_text, distinct, each_distinct, listed, quoted

_MOST_ANALYTES = 2000
_SUBSTANCE = re.compile(
    rf"(?:total |dissolved )?(?:{names.SUBSTANCES})"
    r"(?:[ _-]+(?:as )?(?:n|no3|nitrogen|total|dissolved|[mu]g.?l))*(?: ?[,(\[].*)?"
)
_OCCASIONS = (
    ".*(?:date|datum|time|zeit|year|jahr|month|monat|season|quarter|round|campaign|event|visit|"
    "rep|replicate|duplicate|sample(?:no|nr|id|type)?|depth|tiefe|fold|lab|method|aquifer|"
    "screen|filter|layer|level).*"
)


def apply_where(table: Table, where: Any) -> None:
    """Keep the rows that meet every condition. Values for one column are alternatives."""
    wanted: dict[tuple[str, bool], list[str]] = {}
    for name, equal, value in _conditions(where):
        wanted.setdefault((table.require(name, "--where"), equal), []).append(value)
    for (column, equal), values in wanted.items():
        cells = table.text(column)
        found = pd.Series(False, cells.index)
        for value in values:
            hits = _equal(cells, value)
            if equal and not hits.any():
                raise InputError(
                    f"No row has {column} = {value!r}. Choose for --where from: "
                    f"{_suggestions(cells, value)}."
                )
            found |= hits
        reason = f"left out by --where {column}{'=' if equal else '!='}{listed(values)}"
        table.skip(found != equal, reason, quiet=True)
    table.require_rows("Loosen --where.")


def apply_period(table: Table, dates: Any, period: Any) -> None:
    """Keep the dated rows within the period, if there is one."""
    first, last = parse_period(period)
    table.skip(dates.isna(), "no date")
    outside = (dates < (first or dates.min())) | (dates > (last or dates.max()))
    table.skip(outside, "outside --period", quiet=True)
    table.require_rows(f"The dates run from {str(dates.min())[:10]} to {str(dates.max())[:10]}.")


def skip_lab_controls(table: Table) -> None:
    for column in names.matching(table.columns, names.SAMPLE_TYPE):
        control = table.text(column).str.contains(r"(?<![a-z])(?:blank|spike)", case=False)
        table.skip(control, f"a blank or spiked sample, by {column}")


def single_analyte(table: Table, value: str | None) -> str | None:
    """Name the analyte of a long table, and refuse one that holds several."""
    if _substance(value or ""):
        return None
    others = [column for column in table.columns if column != value]
    columns = [column for pattern in names.ANALYTE for column in names.matching(others, pattern)]
    name = None
    for column in columns or filter(lambda other: _holds_substances(table, other), others):
        cells = table.text(column)
        cells = cells[cells != ""]
        if each_distinct(cells, _plain).nunique() > 1:
            raise InputError(_several(table, column, cells))
        if name is None and len(cells):
            table.roles["analyte"] = column
            name = f"{column} {cells.min()}" if cells.min().isdigit() else cells.min()
    return name


def check_hidden_analytes(table: Table, sample: pd.Series, options: Options) -> None:
    """Find an analyte column of unknown name: it tells apart the rows of one well and date."""
    shared = sample.duplicated(keep=False)
    if table.roles.get("analyte") or shared.mean() < 0.5 or sample.nunique() < 2:
        return
    if _substance(table.roles["value"] or ""):
        return
    taken = {*table.roles.values(), *names.matching(table.columns, _OCCASIONS)}
    for column in (name for name in table.columns if name not in taken):
        codes, values = distinct(table.frame[column])
        if not 1 < len(values) <= min(len(sample) / 3, _MOST_ANALYTES):
            continue
        cells = table.text(column)
        if cells.str.fullmatch(r"-?\d{1,2}|-?\d+[.,]\d+|").all():  # counters and measurements
            continue
        if pd.DataFrame({"sample": sample, "kind": codes}).duplicated().mean() < 0.02:
            if options.aggregate is None:
                remedy = "If they are samples of one analyte, say how to use them with --aggregate."
                raise InputError(f"{_several(table, column, cells, 'seems to hold')} {remedy}")
            notify(f"Took the rows for {_tally(cells)} in {column} as one analyte. See --where.")
            return


def notice_mixtures(table: Table) -> None:
    for column in names.matching(table.columns, names.MIXTURES):
        cells = table.text(column)
        cells = cells[cells != ""]
        if each_distinct(cells, _plain).nunique() > 1:
            notify(f"The results mix kinds of {column}: {_tally(cells)}. --where keeps one.")


def _conditions(where: Any) -> list[tuple[str, bool, str]]:
    if isinstance(where, Mapping):
        pairs = [(name, as_list(values)) for name, values in where.items()]
        return [(name, True, as_text(value)) for name, values in pairs for value in values]
    conditions = []
    for text in as_list(where):
        if not (found := re.fullmatch(r"(.+?)(!=|==?)(.*)", str(text), re.DOTALL)):
            raise InputError(
                f"--where {text} is no condition. Write COLUMN=VALUE or COLUMN!=VALUE."
            )
        conditions.append((found[1], found[2] != "!=", found[3].strip()))
    return conditions


def _plain(text: str) -> str:
    return " ".join(names.fold(text).split())


def _equal(cells: pd.Series, value: str) -> pd.Series:
    """Compare whatever the case and spacing, and whole numbers whatever their zeros."""

    def comparable(text: str) -> str:
        number = re.fullmatch(r"0*(\d+)(?:[.,]0)?", text)
        return number[1] if number else _plain(text)

    return each_distinct(cells, comparable) == comparable(value)


def _suggestions(cells: pd.Series, value: str) -> str:
    common = cells.value_counts().index
    return quoted(sorted(common, key=lambda text: _plain(value)[:5] not in _plain(text)))


def _holds_substances(table: Table, column: str) -> bool:
    if table.frame[column].dtype.kind != "O":
        return False
    cells = distinct(table.frame[column])[1]
    if not 1 < len(cells) <= _MOST_ANALYTES:
        return False
    texts = {_plain(as_text(cell)) for cell in cells}
    return sum(map(_substance, texts)) >= max(2, len(texts) / 4)


def _substance(text: str) -> bool:
    return bool(_SUBSTANCE.fullmatch(_plain(text)))


def _tally(cells: pd.Series) -> str:
    return listed(f"{text[:60]!r} ({count:,})" for text, count in cells.value_counts().items())


def _several(table: Table, column: str, cells: pd.Series, verb: str = "holds") -> str:
    return (
        f"{table.label} {verb} several analytes in {column}: {_tally(cells)}. Choose one, as "
        f'with --where "{column}={cells.value_counts().index[0]}".'
    )
