"""Reading the shapes of a simple GeoPackage directly.

The general reader imports pandas, Arrow and a second GDAL, which takes longer than mapping a
million cells. A mask needs none of them.
"""

import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import shapely
from pyproj import CRS
from pyproj.exceptions import CRSError

LAYERS = """
    SELECT table_name, column_name, organization, organization_coordsys_id, definition
    FROM gpkg_geometry_columns JOIN gpkg_spatial_ref_sys USING (srs_id)
"""
# By bits 1 to 3 of a geometry's flags, which say what envelope precedes its WKB.
HEADER_BYTES = (8, 40, 56, 56, 72)
MALFORMED = (ValueError, TypeError, IndexError, AttributeError, NotImplementedError)


def simple_shapes(path: Path) -> tuple[np.ndarray, CRS] | None:
    """Return the shapes and CRS of a GeoPackage's only layer, or None for any other file."""
    # With a journal the file is being edited, and its latest shapes may lie there.
    if path.suffix.lower() != ".gpkg" or any(
        path.with_name(path.name + journal).exists() for journal in ("-wal", "-journal")
    ):
        return None
    try:
        address = f"{path.resolve().as_uri()}?mode=ro&immutable=1"
        with closing(sqlite3.connect(address, uri=True)) as database:
            ((table, column, authority, code, wkt),) = database.execute(LAYERS)
            blobs = database.execute(f"SELECT {_quoted(column)} FROM {_quoted(table)}").fetchall()
        crs = CRS.from_epsg(code) if authority.upper() == "EPSG" else CRS.from_wkt(wkt)
        wkb = [blob and blob[HEADER_BYTES[blob[3] >> 1 & 7] :] for (blob,) in blobs]
        shapes = shapely.from_wkb(np.array(wkb, dtype=object))
    except (sqlite3.Error, shapely.errors.ShapelyError, CRSError, *MALFORMED):
        return None
    # Curves have the higher numbers. GDAL turns them into straight edges.
    straight = np.all(shapely.get_type_id(shapes) <= shapely.GeometryType.MULTIPOLYGON)
    return (shapes, crs) if straight else None


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
