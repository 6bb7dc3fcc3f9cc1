"""Adding results to a user's table."""

from collections.abc import Sequence
from typing import Any

import geopandas as gpd
import pandas as pd

from geocensor.api.fit import Fit
from geocensor.wells.assemble import free_name


def with_columns(
    frame: gpd.GeoDataFrame, names: Sequence[str], values: Any, fit: Fit
) -> gpd.GeoDataFrame:
    """Append (rows, names) values. A column of the user's with such a name gets `_original`."""
    taken = {name: free_name(f"{name}_original", frame) for name in names if name in frame}
    added = pd.DataFrame(values, frame.index, list(names))
    table = pd.concat([frame.rename(columns=taken), added], axis=1)
    table.attrs = {"name": fit.facts.get("name"), "unit": fit.facts.get("units")}
    return table
