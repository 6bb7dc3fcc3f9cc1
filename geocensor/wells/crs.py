"""Coordinate reference systems, however a user states them."""

import re
from typing import Any

from pyproj import CRS
from pyproj.exceptions import CRSError

from geocensor.base.errors import InputError

LONGITUDE_LATITUDE = "EPSG:4326"
HOW_TO_STATE = (
    "such as --crs EPSG:25832, --crs EPSG:4326 for longitude and latitude, or --crs local:m or "
    "--crs local:ft for a site's own grid in metres or feet"
)

_LOCAL_UNITS = {
    "m": ("metre", 1.0, r"m|met(?:re|er)s?"),
    "ft": ("foot", 0.3048, r"ft|feet|foot"),
    "us-ft": ("US survey foot", 1200 / 3937, r"us ?(?:survey ?)?(?:ft|feet|foot)|ftus"),
    "km": ("kilometre", 1000.0, r"km|kilomet(?:re|er)s?"),
}


def parse_crs(value: Any) -> CRS:
    """Read an EPSG code, WKT, a PROJ string, a CRS object, or `local:m` or `local:ft`.

    >>> parse_crs(25832).name
    'ETRS89 / UTM zone 32N'
    >>> parse_crs("local feet").axis_info[0].unit_name
    'foot'
    """
    if isinstance(value, str):
        value = value.strip()
        if local := _local_crs(value):
            return local
        if code := re.fullmatch(r"(?:epsg[\s:=_-]*)?(\d+)", value, re.IGNORECASE):
            value = f"EPSG:{code[1]}"
    try:
        crs = CRS.from_user_input(value)
    except (CRSError, TypeError, ValueError) as error:
        raise InputError(
            f"{str(value)[:80]!r} is not a known CRS. Give a code or WKT, {HOW_TO_STATE}."
        ) from error
    if not (crs.is_geographic or crs.is_projected or crs.is_engineering):
        raise InputError(f"{crs.name} has no map coordinates. Give another CRS, {HOW_TO_STATE}.")
    return crs


def crs_label(crs: CRS) -> str:
    """Name a CRS briefly, where possible in words that `parse_crs` reads back."""
    if crs.is_engineering:
        for short, (_, metres, _) in _LOCAL_UNITS.items():
            if abs(crs.axis_info[0].unit_conversion_factor / metres - 1) < 1e-9:
                return f"local:{short}"
    authority = crs.to_authority()
    return ":".join(authority) if authority else crs.name


def _local_crs(text: str) -> CRS | None:
    words = re.sub(r"[\s:_=,()-]+", " ", text.lower()).strip()
    for unit, metres, spellings in _LOCAL_UNITS.values():
        if re.fullmatch(f"(?:local ?)?(?:{spellings})", words):
            length = f'LENGTHUNIT["{unit}",{metres!r}]'
            return CRS.from_wkt(
                f'ENGCRS["Local grid ({unit})",EDATUM["Local"],CS[Cartesian,2],'
                f'AXIS["easting (X)",east,ORDER[1],{length}],'
                f'AXIS["northing (Y)",north,ORDER[2],{length}]]'
            )
    return None
