"""The settings that say how to read a table."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any

from geocensor.base.errors import InputError, require_choice

CHOICES = {
    "aggregate": ("latest", "median", "mean", "max", "none"),
    "decimal": ("point", "comma"),
    "date_order": ("dmy", "mdy", "ymd"),
    "negatives": ("non-detect", "missing", "measured"),
}


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keywords of `read_wells`, checked."""

    value: str | None = None
    x: str | None = None
    y: str | None = None
    crs: Any = None
    flag: str | None = None
    limit: str | None = None
    detection_limit: float | None = None
    unit: str | None = None
    unit_column: str | None = None
    where: Any = None
    id: str | None = None
    date: str | None = None
    period: Any = None
    aggregate: str | None = None
    locations: Any = None
    depth: str | None = None
    sheet: str | int | None = None
    decimal: str | None = None
    date_order: str | None = None
    negatives: str | None = None
    missing: Any = None
    non_detect: Any = None
    encoding: str | None = None

    @classmethod
    def given(cls, keywords: Mapping[str, Any]) -> "Options":
        known = [field.name for field in fields(cls)]
        if unknown := [name for name in keywords if name not in known]:
            raise TypeError(f"{unknown[0]!r} is not a reading option. Use: {', '.join(known)}.")
        return cls(**keywords)

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if (choice := getattr(self, name)) is not None:
                require_choice(f"--{name.replace('_', '-')}", choice, choices)
        limit = self.detection_limit
        if limit is not None and not (isinstance(limit, Real) and 0 < float(limit) < math.inf):
            raise InputError(f"--detection-limit must be a number above 0, not {limit!r}.")

    @property
    def column_names(self) -> list[str]:
        """The columns that the user named, which help to find the header."""
        names = (self.value, self.x, self.y, self.flag, self.limit, self.id, self.date, self.depth)
        return [str(name) for name in names if name is not None]


def as_list(given: Any) -> list[Any]:
    """Take none, one or several of a repeatable option."""
    if given is None:
        return []
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
