"""Well depths."""

import numpy as np
import pandas as pd

from geocensor.base.errors import InputError
from geocensor.base.notices import notify
from geocensor.wells.numbers import coded_missing, is_nines, read_numbers
from geocensor.wells.options import Options
from geocensor.wells.table import Table, counted, name_rows


def read_depths(table: Table, column: str, options: Options) -> pd.Series:
    """Read depths below ground, with NaN for 0 and for none."""
    table.roles["depth"] = column
    cells = table.frame[column]
    if cells.dtype.kind == "O":
        ending = table.text(column).str.extract(r"^(.*\d)\s*(m|ft)$")
        if ending[1].nunique() > 1:
            raise InputError(f"The depths in {column} mix metres and feet. Convert them to one.")
        cells = cells.mask(ending[0].notna(), ending[0]) if ending[0].notna().any() else cells
    depths = read_numbers(table, column, options, cells)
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


def notice_unknown_depths(depths: pd.Series) -> None:
    if depths.isna().all():
        raise InputError("No well has a depth above 0. Name another column with --depth.")
    if (unknown := depths.isna()).any():
        notify(
            f"A depth of 0 or none counts as the median depth: {counted(unknown.sum(), 'well')} "
            f"({name_rows(unknown)})."
        )
