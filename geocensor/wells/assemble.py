"""Putting what was read beside the table's other columns."""

from typing import Any

import geopandas as gpd
import pandas as pd

from geocensor.wells.numbers import typed
from geocensor.wells.options import Options
from geocensor.wells.table import Table

LEADING = ("id", "date", "lower", "upper", "depth")


def assemble(
    table: Table, read: pd.DataFrame, options: Options, points: Any = None, crs: Any = None
) -> Any:
    """Join the columns that were `read` to the source's, for the rows that `read` has.

    A source's column that has the name of one that was read, but another meaning, is renamed.
    """
    own = {name: read[name].infer_objects() for name in LEADING if name in read}
    kept: dict[str, pd.Series] = {}
    for name in table.columns:
        role = name.casefold()
        if role in own and table.roles.get(role) == name:
            kept[role] = own.pop(role)
            continue
        cells = _column(table, name, options).loc[read.index]
        if (name in LEADING and name in read) or (name == "geometry" and points is not None):
            name = free_name(f"{name}_original", table.frame)
        kept[name] = cells
    first = {"id": own.pop("id")} if "id" in own else {}
    frame = pd.DataFrame(first | kept | own, index=read.index).reset_index(drop=True)
    return frame if points is None else gpd.GeoDataFrame(frame, geometry=points, crs=crs)


def free_name(name: str, frame: pd.DataFrame) -> str:
    while name in frame:
        name += "_"
    return name


def _column(table: Table, name: str, options: Options) -> pd.Series:
    if not table.untyped:
        return table.frame[name]
    if name == table.roles.get("id"):
        return table.text(name).infer_objects()
    return typed(table, name, options)
