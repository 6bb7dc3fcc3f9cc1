"""Moving coordinates between CRSs, and measuring a CRS against the ground."""

from functools import lru_cache
from typing import Any

import numpy as np
from pyproj import CRS, Geod, Transformer
from pyproj.exceptions import CRSError, ProjError

from geocensor.base.arrays import Floats
from geocensor.base.errors import InputError

TRUE_TO_SCALE = 0.01
"""A projection that is off by no more than this share is used as it is."""

_EARTH = Geod(ellps="WGS84")


@lru_cache(maxsize=64)
def crs_from_text(text: str) -> CRS:
    return CRS.from_user_input(text)


def as_crs(crs: Any) -> CRS:
    """Accept whatever pyproj accepts."""
    try:
        if isinstance(crs, str):
            return crs_from_text(crs)
        return crs if isinstance(crs, CRS) else CRS.from_user_input(crs)
    except CRSError as error:
        raise InputError(f"{str(crs)[:80]!r} is not a known CRS. Give a code or WKT.") from error


def same_crs(first: CRS, second: CRS) -> bool:
    """Tell whether coordinates mean the same in both, however each is spelled."""
    return _conversion(first.srs, second.srs) is None


def reproject(x: Any, y: Any, source: CRS, target: CRS) -> tuple[Floats, Floats]:
    """Convert coordinates, east first. Those that cannot be converted come back infinite."""
    x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    conversion = _conversion(source.srs, target.srs)
    if conversion is None:
        return x, y
    if isinstance(conversion, float):
        return x * conversion, y * conversion
    if x.size == 1:  # pyproj would take the array for a scalar, which NumPy deprecates.
        east, north = conversion.transform(x.item(), y.item())
        return np.full(x.shape, east), np.full(y.shape, north)
    return conversion.transform(x, y)


@lru_cache(maxsize=128)
def _conversion(source_text: str, target_text: str) -> Transformer | float | None:
    if source_text == target_text:
        return None
    source, target = crs_from_text(source_text), crs_from_text(target_text)
    if source.is_engineering and target.is_engineering:  # One site's grid, perhaps in two units.
        factor = unit_size(source) / unit_size(target)
        return None if abs(factor - 1) < 1e-12 else factor
    if source.equals(target, ignore_axis_order=True):
        return None
    try:
        transformer = Transformer.from_crs(source, target, always_xy=True)
    except ProjError as error:
        raise InputError(
            f"Coordinates cannot be converted from {source.name} to {target.name}. A site's own "
            "grid has no place on the globe: give all inputs in it, or all in a real CRS."
        ) from error
    return None if transformer.definition.startswith("proj=noop") else transformer


def unit_size(crs: CRS) -> float:
    """Return a CRS's unit in metres or, for angles, in radians."""
    return float(crs.axis_info[0].unit_conversion_factor)


def to_degrees(x: Any, y: Any, crs: CRS) -> tuple[Floats, Floats]:
    """Return longitude and latitude."""
    return reproject(x, y, crs, crs_from_text("EPSG:4326"))


def ground_per_unit(x: Any, y: Any, crs: CRS, direction: tuple[float, float]) -> Floats:
    """Measure the ground metres that one unit of the CRS spans along a unit vector."""
    x, y = np.atleast_1d(x), np.atleast_1d(y)
    if crs.is_engineering:
        return np.full(x.shape, unit_size(crs))
    step = (1e-6 if crs.is_geographic else 10.0) / unit_size(crs)
    # The CRS's own datum avoids a search for datum shifts, which do not change short lengths.
    datum = crs.geodetic_crs or crs
    degrees = np.degrees(unit_size(datum))
    start = reproject(x, y, crs, datum)
    end = reproject(x + step * direction[0], y + step * direction[1], crs, datum)
    lengths = _EARTH.inv(*((angle * degrees).tolist() for angle in (*start, *end)))[2]
    return np.asarray(lengths) / step


def metres_per_unit(x: float, y: float, crs: CRS) -> tuple[float, float]:
    """Return the ground metres per unit along x and y: the nominal ones where they are true."""
    along = np.concatenate([ground_per_unit(x, y, crs, axis) for axis in ((1, 0), (0, 1))])
    if not np.all(np.isfinite(along) & (along > 0)):
        raise InputError(
            f"The point {x:.8g}, {y:.8g} does not exist in {crs.name}. Check that the "
            "coordinates are in that CRS, and that x and y are not exchanged."
        )
    if not crs.is_geographic and np.all(np.abs(along / unit_size(crs) - 1) <= TRUE_TO_SCALE):
        return unit_size(crs), unit_size(crs)
    return float(along[0]), float(along[1])
