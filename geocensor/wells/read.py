"""Reading wells, samples and points from plain CSV files, vector files and frames."""

from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from geocensor.base.errors import InputError
from geocensor.wells.crs import HOW_TO_STATE, parse_crs


def read_wells(source: Any, *, value: str | None = None, **options: Any) -> gpd.GeoDataFrame:
    """Read wells as points with the columns `lower` and `upper`."""
    samples = read_samples(source, value=value, **options)
    wells = _located(samples, options.get("x"), options.get("y"), options.get("crs"))
    if depth := options.get("depth"):
        wells["depth"] = pd.to_numeric(wells[depth], errors="coerce").replace(0, np.nan)
    wells.attrs = samples.attrs
    return wells


def read_samples(source: Any, *, value: str | None = None, **options: Any) -> pd.DataFrame:
    """Read every sample."""
    table = _load(source, value)
    if value is not None or "lower" not in table:
        if value not in table:
            raise InputError(f"Name the results with --value. Columns: {', '.join(table)}.")
        text = table[value].astype(str).str.strip()
        table["upper"] = pd.to_numeric(text.str.lstrip("< "), errors="coerce").astype(float)
        table["lower"] = table["upper"].mask(text.str.startswith("<"), 0.0)
    table = table[table["upper"].notna()].reset_index(drop=True)
    if "date" in table:
        table["date"] = pd.to_datetime(table["date"])
        table["id"] = table.get("id", "1")
    table.attrs = {"name": value, "unit": options.get("unit"), "reading": {}, **table.attrs}
    return table


def read_points(source: Any, *, default_crs: Any = None, **options: Any) -> gpd.GeoDataFrame:
    """Read every row of a table of points."""
    crs = options.get("crs")
    return _located(_load(source, None), options.get("x"), options.get("y"), crs, default_crs)


def _load(source: Any, value: str | None) -> pd.DataFrame:
    if isinstance(source, pd.DataFrame):
        return source.copy()
    if not Path(source).is_file():
        raise InputError(f"{source} does not exist.")
    if Path(source).suffix.lower() != ".csv":
        return gpd.read_file(source)
    lines = Path(source).read_text(errors="replace").splitlines()[:50]
    header = next((i for i, line in enumerate(lines) if value in line.split(",")), 0)
    return pd.read_csv(source, skiprows=header, encoding_errors="replace")


def _located(table: pd.DataFrame, x: Any, y: Any, crs: Any, default: Any = None) -> Any:
    if isinstance(table, gpd.GeoDataFrame):
        return table if table.crs else table.set_crs(parse_crs(crs or default))
    names = {name.lower().split("_")[0][:3]: name for name in table}
    if x not in table or y not in table:
        x, y = names.get("x", names.get("lon")), names.get("y", names.get("lat"))
    if x is None or y is None:
        raise InputError("No coordinates were found. Name them with --x and --y.")
    crs = crs or (4326 if x == names.get("lon") else default)
    if crs is None:
        raise InputError(f"The coordinates have no CRS. State it, {HOW_TO_STATE}.")
    points = gpd.points_from_xy(table[x], table[y])
    return gpd.GeoDataFrame(table, geometry=points, crs=parse_crs(crs))
