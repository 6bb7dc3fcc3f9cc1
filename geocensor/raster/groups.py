"""What a user says about land use: groups of classes, and the neighbourhood's radius."""

import codecs
import csv
import io
import math
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any
from unicodedata import normalize

from geocensor.base.errors import InputError
from geocensor.base.notices import notify
from geocensor.raster.classes import ClassLayer, require_neighbourhoods

MAX_TABLE_BYTES = 2**22
CODE_HEADERS = ("code", "value", "gridcode", "grid_code", "class", "klasse", "id")
GROUP_HEADERS = ("group", "gruppe", "groupe", "grupo", "gruppo", "groep", "label", "name")
METRES = {"m": 1.0, "km": 1000.0, "ft": 0.3048}
EXAMPLE = "Give a CSV table with the columns code and group, and one row for each class."


def read_groups(source: Any, layer: ClassLayer) -> dict[str, tuple[int, ...]]:
    """Return each group's class codes, in the order given.

    `source` is a CSV table of code and group, or a dict of {group: codes} or {code: group}.
    Classes may be named by their labels. Those in no group count as no data, with a notice.
    """
    if isinstance(source, Mapping):
        pairs = _pairs_of_dict(source, layer)
    elif isinstance(source, str | os.PathLike):
        pairs = _pairs_of_table(Path(source), layer)
    else:
        raise InputError(f"The groups cannot be a {type(source).__name__}. {EXAMPLE}")
    group_of: dict[int, str] = {}
    spellings: dict[str, str] = {}
    for code, name in pairs:
        name = spellings.setdefault(name.casefold(), name)
        if group_of.setdefault(code, name) != name:
            raise InputError(f"Class {code} is in both {group_of[code]} and {name}. Keep one.")
    groups = {
        name: tuple(code for code in layer.classes if group_of.get(code) == name)
        for name in spellings.values()
    }
    if not any(groups.values()):
        raise InputError(
            f"The groups name none of the classes of {layer.name}, which are "
            f"{_listed(layer.names)}. Use those codes."
        )
    if left := [label for code, label in layer.labels.items() if code not in group_of]:
        notify(
            f"These classes of {layer.name} are in no group and count as no data: {_listed(left)}."
        )
    if empty := [name for name, codes in groups.items() if not codes]:
        notify(f"These groups have no cell in {layer.name} and are left out: {_listed(empty)}.")
    return {name: codes for name, codes in groups.items() if codes}


def parse_nneib(nneib: Any, cell_size: float) -> int | None:
    """Return a radius in cells from a count of cells or a distance, or None for "auto".

    >>> [parse_nneib(given, 30.0) for given in (48, "1500m", "1.5 km", "auto")]
    [48, 50, 50, None]
    """
    text = str("auto" if nneib is None else nneib).strip().lower()
    if text == "auto":
        return None
    match = re.fullmatch(r"(\d{1,12}(?:\.\d*|,\d{1,2})?|\.\d+)\s*(m|km|ft|cells?)?", text)
    number = float(match[1].replace(",", ".")) if match else math.nan
    if match and match[2] in METRES:
        cells = math.floor(number * METRES[match[2]] / cell_size + 0.5)
        if number and not cells:
            notify(f"--nneib {nneib} is under half a cell of {cell_size:.4g} m: one cell is used.")
    elif number.is_integer():
        cells = int(number)
    else:
        raise InputError(
            f"--nneib cannot be {nneib!r}. Give a whole number of cells (48), a distance "
            "(1500m, 1.5km), or auto."
        )
    require_neighbourhoods([cells], "disc")
    return cells


def describe_nneib(cells: int, cell_size: float) -> str:
    """State a radius in both cells and metres.

    >>> describe_nneib(48, 30.0)
    '48 cells (1,440 m)'
    """
    metres = cells * cell_size
    length = f"{metres:,.0f}" if metres >= 100 else f"{metres:.3g}"
    return f"{cells} cell{'' if cells == 1 else 's'} ({length} m)"


def _pairs_of_dict(source: Mapping[Any, Any], layer: ClassLayer) -> list[tuple[int, str]]:
    pairs = []
    for key, value in source.items():
        if isinstance(value, str) and (code := _code(key, layer)) is not None:
            pairs.append((code, value))
            continue
        several = isinstance(value, Iterable) and not isinstance(value, str)
        for item in value if several else [value]:
            if (code := _code(item, layer)) is None:
                raise InputError(f"The group {key} names {item!r}, which is no class code.")
            pairs.append((code, str(key)))
    return pairs


def _pairs_of_table(path: Path, layer: ClassLayer) -> list[tuple[int, str]]:
    rows = _rows(path)
    start, code_column, group_column = _layout(rows, layer, path)
    pairs, skipped = [], []
    for line, row in enumerate(rows[start:], start + 1):
        if not any(row) or (start and row == rows[start - 1]):
            continue
        cells = row + [""] * (max(code_column, group_column) + 1)
        code, name = _code(cells[code_column], layer), cells[group_column]
        if code is None and cells[code_column] and name and not _has_words(layer):
            raise InputError(
                f"Line {line} of {path} has {cells[code_column]!r} for a code. {EXAMPLE}"
            )
        if code is None:
            skipped.append(str(line))
        elif name:
            pairs.append((code, name))
    if skipped:
        notify(f"These lines of {path} name no class and were skipped: {_listed(skipped)}.")
    return pairs


def _layout(rows: list[list[str]], layer: ClassLayer, path: Path) -> tuple[int, int, int]:
    """Find the first row of data, and the columns of code and group."""
    for number, row in enumerate(rows):
        headers = [cell.casefold().removesuffix("s") for cell in row]
        code = next(
            (headers.index(h) for c in CODE_HEADERS if (h := c.removesuffix("s")) in headers), None
        )
        group = next((headers.index(name) for name in GROUP_HEADERS if name in headers), None)
        if code is not None and group is not None:
            return number + 1, code, group
        filled = [column for column, cell in enumerate(row) if cell]
        coded = [column for column in filled if _code(row[column], layer) is not None]
        if coded and len(filled) == 2:
            return number, coded[0], filled[filled[0] == coded[0]]
        if coded and len(filled) > 2:
            break
    raise InputError(f"The columns of {path} are not clear. {EXAMPLE}")


def _rows(path: Path) -> list[list[str]]:
    text = _text(path)
    counts = {mark: sum(mark in line for line in text.splitlines()) for mark in "\t;|,"}
    delimiter = max(counts, key=lambda mark: counts[mark])
    if stated := re.match(r"sep=(.)\r?\n", text):
        delimiter = stated[1]
    try:
        reader = csv.reader(io.StringIO(text, None), delimiter=delimiter, skipinitialspace=True)
        return [[" ".join(cell.split()) for cell in row] for row in reader]
    except csv.Error as error:
        raise InputError(f"{path} cannot be read as a table. {EXAMPLE}") from error


def _text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_TABLE_BYTES + 1)
    except OSError as error:
        raise InputError(f"The groups {path} cannot be read: {error.strerror}.") from error
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", errors="replace")
    if len(data) > MAX_TABLE_BYTES or b"\0" in data:
        raise InputError(f"{path} is not a small text table. {EXAMPLE}")
    try:
        return data.decode("utf-8-sig").rstrip("\x1a")
    except UnicodeDecodeError:
        notify(f"{path} is not UTF-8, and was read as Windows-1252. Check the groups' names.")
        return data.decode("cp1252", errors="replace")


def _code(item: Any, layer: ClassLayer) -> int | None:
    """Read a class's label or its code, which a spreadsheet may have written as 12.0."""
    text = normalize("NFC", str(item).strip())
    if _has_words(layer):  # Its codes only number the words, and mean nothing to the user.
        found = [
            code for code, label in layer.labels.items() if label.casefold() == text.casefold()
        ]
        if len(found) > 1:
            found = [code for code in found if layer.labels[code] == text]
        return found[0] if found else None
    match = re.fullmatch(r"'?([+-]?[0-9]{1,18})(?:[.,]0{1,2})?", text)
    return int(match[1]) if match else None


def _has_words(layer: ClassLayer) -> bool:
    return layer.names != tuple(map(str, layer.classes))


def _listed(items: Iterable[str]) -> str:
    items = list(items)
    return ", ".join(items[:12]) + (f" and {len(items) - 12} more" if len(items) > 12 else "")
