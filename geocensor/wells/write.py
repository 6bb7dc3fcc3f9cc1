"""Writing tables of wells, points and polygons."""

import re
import warnings
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd

from geocensor.base.errors import InputError
from geocensor.base.files import PathLike, atomic_output, require_writable
from geocensor.wells.assemble import free_name
from geocensor.wells.crs import LONGITUDE_LATITUDE

SUFFIXES = (".csv", ".gpkg", ".geojson", ".parquet")

_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@]")
_NUMBER = re.compile(r"\s*(?:[+-]?[\d.,]+(?:[eE][+-]?\d+)?|-)\s*")


def require_table_path(path: PathLike, overwrite: bool) -> Path:
    """Check the name of a table to write. Call it before long work."""
    if Path(path).suffix.lower() not in SUFFIXES:
        raise InputError(f"{path} is not a table's name. End it in one of: {', '.join(SUFFIXES)}.")
    return require_writable(path, overwrite)


def write_table(frame: pd.DataFrame, path: PathLike, overwrite: bool = False) -> None:
    """Write a table in the format of its suffix. An earlier file stays whole until it is done.

    In a CSV file, points become the columns `x` and `y`, and other shapes a column `WKT`.
    """
    suffix = require_table_path(path, overwrite).suffix.lower()
    with atomic_output(path, overwrite) as draft:
        if suffix == ".csv":
            _write_csv(frame, draft)
        elif suffix == ".parquet":
            _storable(frame).to_parquet(draft, index=False)
        else:
            _write_vector(_storable(frame), draft, Path(path))


def _geometry(frame: pd.DataFrame) -> gpd.GeoSeries | None:
    name = frame.active_geometry_name if isinstance(frame, gpd.GeoDataFrame) else None
    return frame[name] if name in frame.columns else None


def _write_csv(frame: pd.DataFrame, draft: Path) -> None:
    table = pd.DataFrame(frame).copy()
    if (geometry := _geometry(frame)) is not None:
        table = _with_coordinates(table.drop(columns=geometry.name), geometry)
    for position, dtype in enumerate(table.dtypes):
        if dtype.kind == "O":
            table.isetitem(position, table.iloc[:, position].astype(object).map(_inert))
    table.columns = [_inert(str(name)) for name in table.columns]
    # With CRLF as the line end, the writer quotes a cell that holds either character.
    table.to_csv(draft, index=False, encoding="utf-8", lineterminator="\r\n")


def _with_coordinates(table: pd.DataFrame, geometry: gpd.GeoSeries) -> pd.DataFrame:
    present = geometry.where(~geometry.is_empty)
    if not (present.geom_type.dropna() == "Point").all():
        return table.assign(WKT=geometry.to_wkt(rounding_precision=-1))
    for position, (axis, numbers) in enumerate({"x": present.x, "y": present.y}.items()):
        if axis in table:
            own = pd.to_numeric(table[axis], errors="coerce")
            if (numbers.isna() | ((own - numbers).abs() <= 1e-12 * numbers.abs())).all():
                continue
            table = table.rename(columns={axis: free_name(f"{axis}_original", table)})
        table.insert(position + (list(table.columns[:1]) == ["id"]), axis, numbers)
    return table


def _inert(cell: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell):
        return f"'{cell}"
    return cell


def _storable(frame: pd.DataFrame) -> pd.DataFrame:
    """Give each column one type, and a name that differs from the others by more than case."""
    table = frame.copy()
    names: list[str] = []
    taken: set[str] = set()
    for name in map(str, table.columns):
        while name.lower() in taken:
            name += "_"
        names.append(name)
        taken.add(name.lower())
    table.columns = names
    for name in names:
        if table[name].dtype == object:
            inferred = table[name].infer_objects()
            table[name] = inferred.astype("string") if inferred.dtype == object else inferred
    return table


def _write_vector(frame: pd.DataFrame, draft: Path, path: Path) -> None:
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    geometry = _geometry(frame)
    options, dataset = {}, {}
    if draft.suffix.lower() == ".gpkg":
        # A user's column called fid or geom would be taken for the package's own.
        lowered = frame.rename(columns=str.lower)
        options = {"FID": free_name("fid", lowered), "GEOMETRY_NAME": free_name("geom", lowered)}
        dataset = {"VERSION": "1.2"}  # Older QGIS warns of anything newer.
    elif geometry is not None and geometry.crs is not None and geometry.crs.to_epsg() is None:
        # GeoJSON can name a CRS only by its code, and with none it means degrees.
        if geometry.crs.is_engineering:
            raise InputError(f"GeoJSON cannot hold a local grid. End {path} in .gpkg or .csv.")
        frame = frame.to_crs(LONGITUDE_LATITUDE)
    if draft.suffix.lower() == ".geojson":
        options = {"WRITE_NON_FINITE_VALUES": "YES"} if _has_infinity(frame) else {}
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "'crs' was not provided")
            pyogrio.write_dataframe(frame, draft, layer_options=options, dataset_options=dataset)
    except (DataSourceError, DataLayerError) as error:
        raise OSError(str(error)) from error


def _has_infinity(frame: pd.DataFrame) -> bool:
    return bool((frame.select_dtypes("floating").abs() == float("inf")).any(axis=None))
