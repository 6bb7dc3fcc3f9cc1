"""Wells that were read before: saving them so that they read back, and recognising them."""

import geopandas as gpd

from geocensor.wells.assemble import free_name
from geocensor.wells.crs import crs_label
from geocensor.wells.options import Options
from geocensor.wells.table import Table

ORIGIN = "read_from"


def self_describing(wells: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Add the CRS, the unit and the source's column of results, which a file would lose."""
    label = crs_label(wells.crs)
    stated = {
        "crs": label if ":" in label else wells.crs.to_wkt(),
        "unit": wells.attrs["unit"],
        ORIGIN: _origin(wells.attrs) or "lower, upper",
    }
    # The source's own such columns describe the numbers before they were converted.
    clashing = [name for name in wells.columns if name.casefold() in stated]
    renamed = wells.rename(columns={n: free_name(f"{n}_original", wells) for n in clashing})
    return renamed.assign(**{name: text for name, text in stated.items() if text})


def recognise(table: Table, options: Options) -> None:
    """Set `table.cleaned` if it holds earlier intervals of the column that is asked for."""
    if not {"lower", "upper"} <= set(table.columns):
        return
    if ORIGIN in table.frame and not _restore(table):
        return
    asked = None if options.value is None else table.lookup(options.value) or options.value
    known = "reading" in table.attrs
    table.cleaned = known and asked in (None, _origin(table.attrs), table.attrs.get("name"))


def _origin(attrs: dict) -> str | None:
    return attrs.get("origin") or attrs.get("reading", {}).get("columns", {}).get("value")


def _restore(table: Table) -> bool:
    """Undo `self_describing`, unless the table joins several such files that differ."""
    added = [name for name in (ORIGIN, "unit") if name in table.frame]
    if any(table.text(name).nunique() > 1 for name in added):
        return False
    origin, *unit = (table.text(name).iloc[0] for name in added)
    name = None if origin == "lower, upper" else origin
    table.attrs = {"origin": name, "unit": next(iter(unit), None), "reading": {}}
    table.frame = table.frame.drop(columns=added).rename(columns={"unit_original": "unit"})
    if {"x", "y", "crs"} <= set(table.columns):
        table.place_columns = ["x", "y", "crs"]
    return True
