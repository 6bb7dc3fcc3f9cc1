"""Rules that hold for intervals, wherever they came from."""

import numpy as np
import pandas as pd

from geocensor.base.errors import InputError
from geocensor.base.notices import notify
from geocensor.wells.numbers import read_numbers
from geocensor.wells.options import Options
from geocensor.wells.results import stated_unit
from geocensor.wells.table import Table, counted, name_rows
from geocensor.wells.units import common_unit, scaled

# A value looks like a limit when this many results, and this share of them, equal it, and it is
# this many times as common as the values next to it.
TIES, TIED_SHARE, TIED_EXCESS = 8, 0.03, 4


def read_bounds(table: Table, options: Options) -> tuple[pd.DataFrame, str | None]:
    """Check the intervals of a table that already has `lower` and `upper`."""
    columns = {side: table.require(side, "the intervals") for side in ("lower", "upper")}
    table.roles |= columns
    bounds = pd.DataFrame({side: _bound(table, name, options) for side, name in columns.items()})
    lower, upper = bounds["lower"], bounds["upper"]
    if (wrong := (lower > upper) | (lower == np.inf) | (upper == -np.inf)).any():
        raise InputError(
            f"lower and upper form no interval in {name_rows(wrong)}. They are equal for a "
            "measured value, 0 and the limit for a non-detect, the limit and inf above range."
        )
    table.skip(lower.isna() | upper.isna(), "no number in lower or upper")
    table.require_rows("Check the columns lower and upper.")
    if "unit" in table.attrs:  # any unit column describes the results before conversion
        units = pd.Series(table.attrs["unit"] or "", table.frame.index, dtype=object)
    elif "unit" in table.frame and options.unit_column is None:
        units = table.text("unit")
    else:
        units = stated_unit(table, columns["upper"], options)
    unit, powers = common_unit(units, options.unit)
    table.skip(powers.isna(), "no unit, among results in several units")
    return bounds.loc[table.frame.index].apply(scaled, powers=powers), unit


def apply_detection_limit(bounds: pd.DataFrame, limit: float | None) -> None:
    """Make `<limit` of values at or below it, and of non-detects with no limit of their own."""
    if limit is not None:
        lower, upper = bounds["lower"], bounds["upper"]
        low = upper.isna() | ((upper <= limit) & ((lower == upper) | (lower > 0)))
        bounds.loc[low, ["lower", "upper"]] = 0.0, float(limit)


def censor_zeros(bounds: pd.DataFrame) -> None:
    """Read exact zeros as below the lowest limit or value, unless values can be negative."""
    numbers = bounds[["lower", "upper"]].to_numpy()
    zero = (bounds["lower"] == 0) & (bounds["upper"] == 0)
    finite = numbers[np.isfinite(numbers)]
    if zero.any() and finite.min() == 0 < finite.max():
        lowest = finite[finite > 0].min()
        bounds.loc[zero, "upper"] = lowest
        notify(
            f"Read {counted(zero.sum(), 'exact zero')} as <{lowest:g}, the lowest limit or value "
            f"({name_rows(zero)}). --detection-limit sets another limit."
        )


def notice_hidden_limit(bounds: pd.DataFrame) -> None:
    """Point out a low value so common that it is probably a limit which lost its flag."""
    measured = bounds["lower"][(bounds["lower"] == bounds["upper"]) & (bounds["lower"] > 0)]
    values, counts = np.unique(measured, return_counts=True)
    if len(values) < 5:
        return
    limits = bounds["upper"][bounds["lower"] == 0]
    for peak in np.flatnonzero(counts >= max(TIES, TIED_SHARE * len(bounds))):
        nearby = np.r_[counts[max(peak - 3, 0) : peak], counts[peak + 1 : peak + 4]]
        is_low = counts[:peak].sum() < len(measured) / 3
        if is_low and counts[peak] >= TIED_EXCESS * nearby.max() and len(limits) < counts[peak]:
            notify(
                f"{counts[peak]:,} of {len(bounds):,} results read exactly {values[peak]:g}, with "
                "no flag. That looks like a detection limit. If it is, use "
                f"--detection-limit {values[peak]:g}."
            )


def notice_nines(bounds: pd.DataFrame) -> None:
    """Point out a largest value such as 9999 that stands far above all others."""
    measured = bounds["lower"][bounds["lower"] == bounds["upper"]]
    top = measured.max()
    if top in (999, 9999, 99999, 999999) and top > 3 * measured[measured < top].max():
        notify(
            f"{top:g} ({name_rows(measured == top)}) was read as measured. If it is a code for "
            f"no result, use --missing {top:g}."
        )


def _bound(table: Table, column: str, options: Options) -> pd.Series:
    numbers = read_numbers(table, column, options)
    if table.frame[column].dtype.kind == "O":
        words = table.text(column).str.lower().str.lstrip("'+").str.replace("infinity", "inf")
        numbers = numbers.mask(words == "inf", np.inf).mask(words == "-inf", -np.inf)
    return numbers
