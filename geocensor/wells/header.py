"""Reading a header, with any rows of units and detection limits that belong to it."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from geocensor.wells import names
from geocensor.wells.table import as_text
from geocensor.wells.units import looks_like_unit

Cells = Sequence[Any]
Row = tuple[int, Cells]

_NUMERIC = re.compile(r"[<>≤≥=\s+-]*[.,]?\d[\d\s.,:/'eE+T-]*")
_USGS_FORMAT = re.compile(r"\d+[sdn]")
_LIMIT_LABEL = re.compile(f"(?:{names.QUANTIFICATION_LIMIT}|{names.DETECTION_LIMIT})s?")


@dataclass
class Header:
    cells: Cells
    """The main row as it stands, to recognise it when it is repeated."""
    names: list[str]
    end: int
    """The position of the first row after the header."""
    units: list[str] = field(default_factory=list)
    limits: list[str] = field(default_factory=list)


def filled(cells: Cells) -> list[Any]:
    return [cell for cell in cells if not isinstance(cell, str) or cell.strip()]


def is_numeric(cell: Any) -> bool:
    return not isinstance(cell, str) or bool(_NUMERIC.fullmatch(cell.strip()))


def familiar_names(cells: Cells, wanted: list[str]) -> int:
    """Count the cells that name a column which the user gave or which wells usually have."""
    keys = {names.key(name) for name in wanted}
    words = {cell.strip() for cell in cells if isinstance(cell, str) and not is_numeric(cell)}
    return sum(names.key(word) in keys or names.is_familiar(word) for word in words - {""})


def read_header(rows: list[Row], start: int, wanted: list[str]) -> Header:
    """Read the header whose main row is at `start`."""
    header = Header(rows[start][1], _texts(rows[start][1]), start + 1)
    above = _texts(rows[start - 1][1]) if start else []
    below = _texts(rows[start + 1][1]) if start + 1 < len(rows) else []
    if _continues(header.names, below, wanted):
        _merge(header, header.names, below)
        header.end += 1
    elif _continues(above, header.names, wanted):
        _merge(header, above, header.names)
    elif _is_unit_row(above):
        header.units = above
    for _, cells in itertools.islice(rows, header.end, None):
        texts = _texts(cells)
        if _is_unit_row(texts):
            header.units = texts
        elif _is_limit_row(texts, header.names):
            header.limits = header.limits or texts
        elif cells and not (any(texts) and all(map(_USGS_FORMAT.fullmatch, texts))):
            break
        header.end += 1
    return header


def _texts(cells: Cells) -> list[str]:
    return [" ".join(as_text(cell).split()) for cell in cells]


def _continues(upper: list[str], lower: list[str], wanted: list[str]) -> bool:
    """Whether two rows form one header, as when "Coordinates" stands over X and Y."""
    if len(upper) != len(lower) or len(filled(upper)) < 2 or any(map(is_numeric, upper + lower)):
        return False
    named = [cell for cell in lower if not looks_like_unit(cell)]
    gaps = any(a and (not b or looks_like_unit(b)) for a, b in zip(upper, lower, strict=True))
    return gaps and familiar_names(named, wanted) >= 2 and not _is_unit_row(upper)


def _merge(header: Header, upper: list[str], lower: list[str]) -> None:
    pairs = list(zip(upper, lower, strict=True))
    header.units = [b if a and looks_like_unit(b) else "" for a, b in pairs]
    header.names = [a if a and looks_like_unit(b) else b or a for a, b in pairs]


def _is_unit_row(texts: list[str]) -> bool:
    cells = [text for text in texts if text.strip("-–[]()")]  # a dash stands for no unit
    if not cells or any(map(is_numeric, cells)):
        return False
    return sum(map(looks_like_unit, cells)) >= len(cells) / 3


def _is_limit_row(texts: list[str], columns: list[str]) -> bool:
    """A label such as LOD and then numbers, with gaps where a well has its name or place."""
    label, *rest = filled(texts) or [""]
    if not _LIMIT_LABEL.fullmatch(names.key(label)) or not any(map(is_numeric, rest)):
        return False
    pairs = zip(columns, texts, strict=False)
    return sum(names.is_familiar(name) and is_numeric(text) for name, text in pairs) < 2
