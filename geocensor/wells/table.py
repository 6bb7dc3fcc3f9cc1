"""A loaded table, and the account of what became of its rows."""

import difflib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from geocensor.base.errors import InputError
from geocensor.base.notices import notify
from geocensor.wells import names

ITEMS_NAMED = 8
COLUMNS_NAMED = 40


@dataclass
class Table:
    """Cells as the source holds them. The frame's index is the row's number in the source."""

    frame: pd.DataFrame
    label: str
    geometry: Any = None
    """The source's own GeoSeries, with the frame's first index."""
    units: dict[str, str] = field(default_factory=dict)
    """From a row of units under the header."""
    repeated: dict[str, str] = field(default_factory=dict)
    """The columns that were numbered because they share a name, with that name."""
    attrs: dict[Any, Any] = field(default_factory=dict)
    untyped: bool = False
    """True for text files and sheets, whose columns have no type of their own."""
    delimiter: str | None = None
    place_columns: list[str] | None = None
    """The columns that came from a station file."""
    limits: dict[str, str] = field(default_factory=dict)
    """From a row of detection limits under the header."""
    cleaned: bool = False
    """True for wells that were read before, whose notices have been given."""
    aggregate: str | None = None
    roles: dict[str, Any] = field(default_factory=dict)
    skipped: list[tuple[str, np.ndarray, bool]] = field(default_factory=list)

    @property
    def columns(self) -> list[str]:
        return list(self.frame.columns)

    def lookup(self, name: Any) -> str | None:
        """Find the column that the user means, whatever its case, spaces and unit."""
        likenesses: list[Callable[[str], str]] = [str, str.casefold, names.squash, names.key]
        wanted = str(name).strip()
        for like in likenesses:
            found = [own for own in self.columns if like(own) == like(wanted) != ""]
            found = found or [
                own for own, name in self.repeated.items() if like(name) == like(wanted)
            ]
            if len(found) > 1:
                raise InputError(
                    f"{wanted!r} names more than one column of {self.label}. Give the name in "
                    f"full. {self.column_list()}"
                )
            if found:
                return found[0]
        return None

    def require(self, name: Any, option: str) -> str:
        if (found := self.lookup(name)) is not None:
            return found
        close = difflib.get_close_matches(str(name), self.columns, n=1)
        hint = f" Did you mean {close[0]!r}?" if close else ""
        raise InputError(
            f"{self.label} has no column {name!r} for {option}.{hint} {self.column_list()}"
        )

    def choose(self, given: Any, option: str, patterns: Sequence[str]) -> str | None:
        """The column given for an option, or else the first one found by name."""
        if given is None:
            return next(iter(names.best(self.columns, patterns)), None)
        return None if self.declines(given) else self.require(given, option)

    def declines(self, given: Any) -> bool:
        """Whether the user switched a column off, as with `--flag none`."""
        return given is False or (str(given).lower() == "none" and given not in self.columns)

    def column_list(self) -> str:
        return f"Its columns are: {listed(self.columns, COLUMNS_NAMED)}."

    def text(self, column: str) -> pd.Series:
        """A column as trimmed text, with "" for a blank."""
        cells = self.frame[column]
        try:
            return pd.Series(list(map(str.strip, cells.tolist())), cells.index, dtype=object)
        except TypeError:
            return each_distinct(cells, as_text)

    def skip(self, mask: pd.Series, reason: str, quiet: bool = False) -> None:
        """Drop the rows where `mask` holds. `reason` completes "skipped: ..."."""
        gone = mask.reindex(self.frame.index, fill_value=False).to_numpy(bool)
        if not gone.any():
            return
        self.skipped.append((reason, self.frame.index[gone].to_numpy(), quiet))
        self.frame = self.frame[~gone]

    def require_rows(self, remedy: str) -> None:
        if not len(self.frame):
            telling = [group for group in self.skipped if not group[2]] or self.skipped
            causes = "; ".join(f"{why} ({name_rows(rows)})" for why, rows, _ in telling)
            raise InputError(f"No row of {self.label} can be used: {causes}. {remedy}")

    def announce_skipped(self) -> None:
        for reason, rows, quiet in self.skipped:
            if not quiet:
                notify(f"Skipped {counted(len(rows), 'row')}: {reason} ({name_rows(rows)}).")

    def account(self, used: pd.Index) -> dict[str, Any]:
        """Say of every row whether it was used, combined into another, or skipped and why."""
        combined = self.frame.index.difference(used)
        skipped = sum(len(rows) for _, rows, _ in self.skipped)
        # Row numbers are kept as text, because pandas copies attrs deeply at every step.
        return {
            "rows": {
                "total": len(self.frame) + skipped,
                "used": len(used),
                "combined": len(combined),
                "skipped": skipped,
            },
            "aggregate": self.aggregate,
            "combined_rows": ", ".join(_spans(combined)),
            "skipped": [
                {"reason": reason, "count": len(rows), "rows": ", ".join(_spans(rows))}
                for reason, rows, _ in self.skipped
            ],
            "columns": {role: column for role, column in self.roles.items() if column},
        }

    def cite(self, mask: pd.Series, column: str) -> str:
        """Quote the cells of a column where `mask` holds, with their rows."""
        rows = mask.index[mask.to_numpy(bool)]
        cells = each_distinct(self.frame.loc[rows, column], as_text).unique()
        return f"{quoted(cells)} in {column} ({name_rows(rows)})"


def distinct(cells: pd.Series) -> tuple[np.ndarray, list[Any]]:
    """Each cell's position among the distinct cells, and those cells. A blank is None."""
    try:
        codes, found = pd.factorize(cells)
    except TypeError:  # lists or dicts, as JSON can hold
        codes, found = pd.factorize(cells.map(str))
    values = found.tolist()
    if (codes < 0).any():
        return np.where(codes < 0, len(values), codes), [*values, None]
    return codes, values


def each_distinct(cells: pd.Series, function: Callable[[Any], Any]) -> pd.Series:
    """Apply a function once to each distinct cell."""
    codes, values = distinct(cells)
    results = np.fromiter(map(function, values), dtype=object, count=len(values))
    return pd.Series(results[codes], index=cells.index, dtype=object)


def each_pair(
    first: pd.Series, second: pd.Series, function: Callable[[Any, Any], Any]
) -> pd.Series:
    """Apply a function once to each distinct pair of cells."""
    (a, firsts), (b, seconds) = distinct(first), distinct(second[first.index])
    size = len(seconds)
    pairs = pd.Series(a * size + b, first.index)
    return each_distinct(pairs, lambda pair: function(firsts[pair // size], seconds[pair % size]))


def as_text(cell: Any) -> str:
    if isinstance(cell, str):
        return cell.strip()
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e16:
        return str(int(cell))
    return "" if cell is None else str(cell)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Iterable[str], most: int = ITEMS_NAMED) -> str:
    items = list(items)
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest


def quoted(cells: Iterable[Any]) -> str:
    return listed(repr(str(cell)[:60]) for cell in cells)


def name_rows(rows: Any) -> str:
    """Name rows by their numbers, or by a mask over them.

    >>> name_rows([2, 3, 4, 9])
    'rows 2-4, 9'
    """
    if isinstance(rows, pd.Series):
        rows = rows.index[rows.to_numpy(bool)]
    spans = _spans(rows)
    text = ", ".join(spans[:ITEMS_NAMED]) + (", ..." if len(spans) > ITEMS_NAMED else "")
    return f"row{'' if len(rows) == 1 else 's'} {text}"


def _spans(rows: Any) -> list[str]:
    numbers = np.sort(np.asarray(rows, dtype=int))
    firsts = numbers[np.diff(numbers, prepend=-2) > 1].tolist()
    lasts = numbers[np.diff(numbers, append=np.iinfo(int).max) > 1].tolist()
    return [f"{a}" if a == b else f"{a}-{b}" for a, b in zip(firsts, lasts, strict=True)]
