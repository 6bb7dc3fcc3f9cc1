"""Reading polygons from files, frames and geometries."""

import math
import os
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
from pyproj import CRS

from geocensor.base.arrays import Bools
from geocensor.base.errors import InputError
from geocensor.base.notices import notify
from geocensor.raster.geopackage import simple_shapes
from geocensor.raster.projection import as_crs, reproject, same_crs, unit_size

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

# Long edges are cut up before a change of CRS, which bends them.
PIECES_ACROSS = 200


def read_polygons(source: Any, what: str, crs: CRS | None = None) -> "GeoDataFrame":
    """Return the valid polygons of a source, with their columns, in `crs` or else their own.

    `source` is a path (`path:layer` picks a layer), a GeoDataFrame, a GeoSeries or a shapely
    geometry, which is taken to be in `crs`. `what` names it in messages, as in "mask".
    """
    import geopandas as gpd

    name = f"The {what}"
    if isinstance(source, str | os.PathLike):
        frame, name = _read_file(source, what), f"The {what} {source}"
    elif isinstance(source, shapely.Geometry):
        frame = gpd.GeoDataFrame(geometry=[source], crs=crs)
    elif isinstance(source, gpd.GeoSeries):
        frame = gpd.GeoDataFrame(geometry=source)
    else:
        frame = source
    if not isinstance(frame, gpd.GeoDataFrame) or frame.active_geometry_name is None:
        raise InputError(f"{name} has no geometry. Give a file or GeoDataFrame of polygons.")
    shapes, keep = _areas(frame.geometry.to_numpy(), frame.crs, name)
    target = frame.crs if crs is None else as_crs(crs)
    moved = reproject_shapes(shapes[keep], frame.crs, target, name)
    frame = frame[keep]
    return frame.set_geometry(
        gpd.GeoSeries(moved, index=frame.index, crs=target, name=frame.active_geometry_name)
    )


def read_outline(source: Any, what: str, crs: CRS) -> Any:
    """Return all the polygons of a source as one shapely geometry in `crs`."""
    name = f"The {what} {source}" if isinstance(source, str | os.PathLike) else f"The {what}"
    if isinstance(source, str | os.PathLike) and (found := simple_shapes(Path(source))):
        own = found[1]
        shapes, keep = _areas(*found, name)
        shapes = shapes[keep]
    else:
        frame = read_polygons(source, what)
        shapes, own = frame.geometry.to_numpy(), frame.crs
    return reproject_shapes(shapely.union_all(shapes), own, crs, name)


def reproject_shapes(shapes: Any, source: CRS, target: CRS, name: str) -> Any:
    """Convert one shapely geometry or an array of them."""
    if same_crs(source, target):
        return shapes
    west, south, east, north = shapely.total_bounds(shapes)
    dense = shapely.segmentize(shapes, max(east - west, north - south) / PIECES_ACROSS)

    def convert(points: np.ndarray) -> np.ndarray:
        points = np.column_stack(reproject(points[:, 0], points[:, 1], source, target))
        if not np.isfinite(points).all():
            raise InputError(
                f"{name} cannot be converted from {source.name} to {target.name}. Check that its "
                "CRS is the one its coordinates are in."
            )
        return points

    return _polygonal(shapely.transform(dense, convert))


def split_suffix(source: str | os.PathLike[str]) -> tuple[Path, list[str]]:
    """Split `path:word:word` after the longest part that exists, or else keep it whole."""
    parts = os.fspath(source).split(":")
    for count in range(len(parts), 0, -1):
        path = Path(":".join(parts[:count])).expanduser()
        if parts[0] and path.exists() and not (count == 1 < len(parts) and len(parts[0]) == 1):
            return path, parts[count:]
    return Path(source), []


def _read_file(source: str | os.PathLike[str], what: str) -> Any:
    import geopandas as gpd

    path, words = split_suffix(source)
    if not path.exists():
        raise InputError(f"The {what} {path} does not exist. Check the path.")
    try:
        if path.suffix.lower() in (".parquet", ".geoparquet"):
            return gpd.read_parquet(path)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Non closed ring")  # shapely refuses it next
            return gpd.read_file(path, layer=_layer(path, words, what))
    except InputError:
        raise
    except (RuntimeError, ValueError, OSError, shapely.errors.ShapelyError) as error:
        if "closed linestring" in str(error):
            raise InputError(
                f"The {what} {path} has a polygon whose outline does not end where it starts. "
                "Repair it in your GIS, as with Fix geometries in QGIS."
            ) from error
        raise InputError(
            f"The {what} {path} cannot be read: it is damaged, or not in a GIS format. Export it "
            "again, as a GeoPackage for polygons or a GeoTIFF for a raster."
        ) from error


def layer_names(path: Path) -> list[str]:
    """List the layers of a file that may hold polygons."""
    import pyogrio

    layers = [(name, kind) for name, kind in pyogrio.list_layers(path) if kind]
    areas = [name for name, kind in layers if "Point" not in kind and "Line" not in kind]
    return areas or [name for name, _ in layers[:1]]


def _layer(path: Path, words: list[str], what: str) -> str | None:
    names = layer_names(path)
    if len(words) == 1 and words[0] in names:
        return words[0]
    if words or len(names) > 1:
        raise InputError(
            f"The {what} {path} has the polygon layers {', '.join(names) or '(none)'}. "
            f"Name one after a colon, as in {path}:{names[0] if names else 'LAYER'}."
        )
    return names[0] if names else None


def _areas(shapes: np.ndarray, crs: CRS | None, name: str) -> tuple[np.ndarray, Bools]:
    """Return shapes made valid, and which of them enclose an area."""
    if crs is None or crs.name.startswith("Undefined"):
        raise InputError(f"{name} has no CRS. Assign one in your GIS, or with set_crs.")
    shapes = _repaired(shapes, name)
    keep = shapely.area(shapes) > 0
    if not keep.any():
        raise InputError(f"{name} holds no polygons. Points and lines enclose no area.")
    if not keep.all():
        notify(f"{name} has {np.count_nonzero(~keep):,} features with no area. They are left out.")
    west, south, east, north = shapely.total_bounds(shapes[keep]) * math.degrees(unit_size(crs))
    if crs.is_geographic and (max(-west, east) > 361 or max(-south, north) > 91):
        raise InputError(
            f"{name} is said to be in degrees ({crs.name}), but reaches {east:.8g}, {north:.8g}. "
            "Assign the CRS that its coordinates are in."
        )
    return shapes, keep


def _repaired(shapes: np.ndarray, name: str) -> np.ndarray:
    invalid = ~shapely.is_valid(shapes) & ~shapely.is_missing(shapes)
    if invalid.any():
        notify(
            f"{name} has {np.count_nonzero(invalid):,} invalid polygons "
            f"({shapely.is_valid_reason(shapes[invalid][0])}). They were repaired."
        )
    return _polygonal(shapely.force_2d(shapes))


def _polygonal(shapes: Any) -> Any:
    """Make geometries valid, and drop the stray lines and points of collections."""
    valid = np.atleast_1d(shapely.make_valid(shapes))
    mixed = shapely.get_type_id(valid) == shapely.GeometryType.GEOMETRYCOLLECTION
    for index in np.flatnonzero(mixed):
        parts = shapely.get_parts(valid[index])
        valid[index] = shapely.union_all(parts[shapely.area(parts) > 0])
    return valid if np.ndim(shapes) else valid[0]
