"""Well depths."""

import numpy as np
import pandas as pd

from geocensor.base.errors import InputError
from geocensor.base.notices import notify
from geocensor.wells.numbers import coded_missing, is_nines, read_numbers
from geocensor.wells.options import Options
from geocensor.wells.table import Table, counted, name_rows

_DEPTH = r"^(?P<top>[\d.,]+)(?:\s*(?:[-–]|to|bis)\s*(?P<bottom>[\d.,]+))?\s*(?P<unit>m|ft)?$"


def read_depths(table: Table, column: str, options: Options) -> pd.Series:
    """Read depths below ground, with NaN for 0 and for none."""
    table.roles["depth"] = column
    cells = table.frame[column]
    depths = read_numbers(table, column, options)
    if cells.dtype.kind == "O" and depths.isna().any():
        depths = depths.fillna(_read_texts(table, column, depths.isna(), options))
    unknown = ~np.isfinite(depths) | (depths == 0) | is_nines(depths)
    depths = depths.mask(unknown | coded_missing(cells, options))
    if not (negative := depths < 0).any():
        return depths
    if (depths > 0).any():
        raise InputError(
            f"The depths {table.cite(negative, column)} are negative and the others are not. Give "
            "all as depths below ground, or name a code for no depth with --missing."
        )
    notify(f"The depths in {column} are all negative, and were read as depths below ground.")
    return -depths


def _read_texts(table: Table, column: str, rows: pd.Series, options: Options) -> pd.Series:
    """Read depths such as "12 m", and take the middle of a screen such as "10-20"."""
    parts = table.text(column)[rows].str.lower().str.extract(_DEPTH).astype(object)
    if parts["unit"].nunique() > 1:
        raise InputError(f"The depths in {column} mix metres and feet. Convert them to one.")
    top, bottom = (read_numbers(table, column, options, parts[end]) for end in ("top", "bottom"))
    if (screens := bottom.notna()).any():
        notify(f"Took the middle of the depths {table.cite(screens, column)}.")
    return (top + bottom.fillna(top)) / 2


def notice_unknown_depths(depths: pd.Series) -> None:
    if depths.isna().all():
        raise InputError("No well has a depth above 0. Name another column with --depth.")
    if (unknown := depths.isna()).any():
        notify(
            f"A depth of 0 or none counts as the median depth: {counted(unknown.sum(), 'well')} "
            f"({name_rows(unknown)})."
        )
