"""Finding and reading coordinates, and the CRS that they are in."""

import math
import re
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from geocensor.base.errors import InputError
from geocensor.base.notices import notify
from geocensor.wells import names
from geocensor.wells.crs import HOW_TO_STATE, LONGITUDE_LATITUDE, crs_label, parse_crs
from geocensor.wells.numbers import coded_missing, is_nines, read_numbers, tidy
from geocensor.wells.options import Options
from geocensor.wells.table import Table, as_text, each_distinct, listed, name_rows, quoted

ENVIRONMENT_AGENCY = ("samplesamplingpointeasting", "EPSG:27700")

_PART = r"(\d{1,3}(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([nsewo]?)\s*([+-]?){_PART}(?:(?:\s*(?:[°º˚:d-]|deg)\s*|\s+)(?:{_PART}"
    rf"(?:(?:\s*['′´m:-]\s*|\s+)(?:{_PART}\s*(?:[\"″”]|''|′′)?)?)?)?)?\s*([nsewo]?)"
)
_COUNTED_BACKWARDS = re.compile(
    r"(?:lon[a-z]*[\s_(\[°]+(?:w|west)|lat[a-z]*[\s_(\[°]+(?:s|south))[)\]]?$", re.IGNORECASE
)


class Places(NamedTuple):
    """Coordinates by row, NaN where a row has none."""

    x: pd.Series
    y: pd.Series
    crs: CRS | None


def has_coordinates(table: Table, options: Options) -> bool:
    return bool(
        table.geometry is not None
        or (options.x, options.y) != (None, None)
        or _pairs(table)
        or _wkt_column(table)
    )


def read_places(table: Table, options: Options, fallback: Any = None) -> Places:
    """Read the coordinates. `fallback` is the CRS for those that do not show their own."""
    stated = None if options.crs is None else parse_crs(options.crs)
    fallback = None if fallback is None else parse_crs(fallback)
    named = options.x is not None or options.y is not None
    if not named and table.geometry is not None:
        return _from_shapes(table, table.geometry.loc[table.frame.index], stated, fallback)
    stated = stated or _crs_in_column(table)
    if not named and not _pairs(table) and (column := _wkt_column(table)):
        table.roles["geometry"] = column
        texts = table.text(column).to_numpy()
        shapes = gpd.GeoSeries(shapely.from_wkt(texts, on_invalid="ignore"), table.frame.index)
        return _from_shapes(table, shapes, stated, fallback)
    x, y = _choose_columns(table, options, stated or fallback)
    table.roles |= {"x": x, "y": y}
    crs = stated or _crs_by_names(x, y, fallback) or fallback
    degrees = crs is not None and crs.is_geographic
    east, north = (_read_axis(table, name, options, degrees) for name in (x, y))
    places = Places(east, north, crs)
    if not degrees:
        _notice_zones(table)
    if crs and not degrees and _are_degrees(x, y) and places.y.abs().max() <= 90:
        raise InputError(
            f"{x} and {y} hold degrees, but {crs_label(crs)} is not in degrees. --crs describes "
            "the file: leave it out, and choose the CRS of a map with --output-crs."
        )
    return places


def require_crs(places: Places, table: Table) -> CRS:
    if places.crs is None:
        raise InputError(f"The coordinates in {table.label} have no CRS. State it, {HOW_TO_STATE}.")
    return places.crs


def parse_angle(text: str, east: str = "e") -> float:
    """Read degrees, minutes and seconds, or return NaN.

    >>> parse_angle("33°52'30\\"S"), parse_angle("E 9 30.0")
    (-33.875, 9.5)
    """
    found = _ANGLE.fullmatch(tidy(text[:60]).lower())
    if not found or text.endswith("-"):
        return math.nan
    before, sign, *parts, after = found.groups()
    numbers = [float(part.replace(",", ".")) for part in parts if part]
    side = before + after
    whole = all(number.is_integer() for number in numbers[:-1])
    # O is east in German and west in French or Spanish.
    if not whole or max(numbers[1:], default=0) > 60 or side not in ("", *"nsw", *east):
        return math.nan
    angle = sum(number / 60**place for place, number in enumerate(numbers))
    return -angle if sign == "-" or side in ("s", "w") else angle


def _candidates(table: Table) -> list[str]:
    return [name for name in table.place_columns or table.columns if name in table.frame]


def _pairs(table: Table) -> dict[str, tuple[list[str], list[str]]]:
    kinds = {"grid": (names.EASTING, names.NORTHING), "degrees": (names.LONGITUDE, names.LATITUDE)}
    likely = filter(names.is_familiar, _candidates(table))
    columns = [name for name in likely if _has_cells(table.frame[name])]
    found = {
        kind: (names.best(columns, x), names.best(columns, y)) for kind, (x, y) in kinds.items()
    }
    return {kind: pair for kind, pair in found.items() if all(pair)}


def _has_cells(cells: pd.Series) -> bool:
    return any(as_text(cell) for cell in cells.dropna())


def _wkt_column(table: Table) -> str | None:
    for column in names.best(_candidates(table), names.WKT):
        if table.text(column).str.upper().str.startswith("POINT").any():
            return column
    return None


def _choose_columns(table: Table, options: Options, crs: CRS | None) -> tuple[str, str]:
    if (options.x is None) != (options.y is None):
        raise InputError("Give both --x and --y, or neither.")
    if options.x is not None:
        x, y = table.require(options.x, "--x"), table.require(options.y, "--y")
        if x == y:
            raise InputError(f"--x and --y both name {x}. Give one column to each.")
        if _are_degrees(y, x):
            raise InputError(f"The axes are exchanged: x is the longitude. Use --x {y} --y {x}.")
        return x, y
    if not (pairs := _pairs(table)):
        raise InputError(
            f"No coordinates were found in {table.label}. Name their columns with --x and --y, or "
            f"join them from a station file with --locations. {table.column_list()}"
        )
    preferred = "degrees" if crs is None or crs.is_geographic else "grid"
    xs, ys = pairs.get(preferred) or next(iter(pairs.values()))
    standard = [names.matching(axis, ".*standardized") for axis in (xs, ys)]
    xs, ys = standard if all(standard) else (xs, ys)
    if len(xs) > 1 or len(ys) > 1 or not table.repeated.keys().isdisjoint(xs + ys):
        raise InputError(
            f"Several columns may hold the coordinates: {listed(xs + ys)}. Choose with --x and --y."
        )
    return xs[0], ys[0]


def _are_degrees(x: str, y: str) -> bool:
    return bool(names.best([x], names.LONGITUDE) and names.best([y], names.LATITUDE))


def _crs_by_names(x: str, y: str, fallback: CRS | None) -> CRS | None:
    if names.key(x) == ENVIRONMENT_AGENCY[0]:
        return parse_crs(ENVIRONMENT_AGENCY[1])
    if not _are_degrees(x, y) or (fallback and fallback.is_geographic):
        return None
    notify(f"Took {x} and {y} as WGS 84 degrees ({LONGITUDE_LATITUDE}). --crs states another CRS.")
    return parse_crs(LONGITUDE_LATITUDE)


def _crs_in_column(table: Table) -> CRS | None:
    for column in names.best(_candidates(table), names.CRS):
        codes = sorted(set(table.text(column)) - {""})
        if len(codes) > 1:
            raise InputError(
                f"The column {column} names several CRSs: {quoted(codes)}. Keep one with --where, "
                "or bring the coordinates into one CRS first."
            )
        if codes:
            table.roles["crs"] = column
            return parse_crs(codes[0])
    return None


def _notice_zones(table: Table) -> None:
    for column in names.matching(_candidates(table), names.ZONE):
        if len(zones := sorted(set(table.text(column)) - {""})) > 1:
            notify(
                f"{column} names several zones, {quoted(zones)}, but all coordinates were read in "
                "one CRS. If they differ, keep one zone with --where."
            )


def _read_axis(table: Table, column: str, options: Options, degrees: bool) -> pd.Series:
    cells = table.frame[column]
    numbers = read_numbers(table, column, options, small=degrees)
    if cells.dtype.kind == "O" and (rest := numbers.isna()).any() and degrees:
        east = "eo" if re.search("lae?nge|lengte|ost|rechts", names.key(column)) else "e"
        angles = each_distinct(table.text(column)[rest], lambda text: parse_angle(text, east))
        numbers = numbers.fillna(angles.astype(float))
    if degrees:
        numbers = _with_minutes(table, column, numbers, options)
        if _COUNTED_BACKWARDS.search(column) and not (numbers[~is_nines(numbers)] < 0).any():
            notify(f"Read {column} as degrees west or south, as its name says.")
            numbers = -numbers.mask(is_nines(numbers))
    # On a grid, one -999 can be a real coordinate. Far from all the others it is not.
    nines = is_nines(numbers)
    nines &= degrees or not (numbers[~nines] < 0).any()
    return numbers.where(np.isfinite(numbers) & ~nines & ~coded_missing(cells, options))


def _with_minutes(table: Table, column: str, degrees: pd.Series, options: Options) -> pd.Series:
    """Add minutes and seconds that stand in columns of their own, such as lat_min."""
    if (degrees.dropna() % 1 != 0).any():
        return degrees
    stem = re.escape(re.sub("(?:deg|degrees?|grad)$", "", names.key(column)))
    size = degrees.abs()
    for ending, parts in (("m|min(?:utes?|uten)?", 60), ("s|se[ck](?:onds?|unden?)?", 3600)):
        for other in names.matching(table.columns, f"{stem}(?:{ending})")[:1]:
            size = size + read_numbers(table, other, options, small=True) / parts
    return np.copysign(size, degrees)


def _from_shapes(table: Table, shapes: Any, stated: CRS | None, fallback: CRS | None) -> Places:
    array = shapes.to_numpy()
    counts = shapely.get_num_coordinates(array)
    if (counts > 1).any():
        raise InputError(
            f"{table.label} holds {shapes[counts > 1].geom_type.iloc[0]} shapes, not points "
            f"({name_rows(shapes.index[counts > 1])}). Give a layer of points, or name columns "
            "of coordinates with --x and --y."
        )
    xy = np.full((len(array), 2), np.nan)
    xy[counts == 1] = shapely.get_coordinates(array)
    x, y = (pd.Series(np.where(np.isfinite(axis), axis, np.nan), shapes.index) for axis in xy.T)
    own = shapes.crs
    if own is not None and own.name.lower().startswith("undefined"):  # GeoPackage's "no CRS"
        own = None
    if own and stated and not _same_crs(own, stated):
        # GeoJSON claims degrees whenever it names no CRS.
        if not (own.is_geographic and y.abs().median() > 360):
            raise InputError(
                f"{table.label} is in {crs_label(own)}, but --crs says {crs_label(stated)}. Leave "
                "--crs out, and choose the CRS of a map with --output-crs."
            )
        own = None
    return Places(x, y, own or stated or fallback)


def _same_crs(one: CRS, other: CRS) -> bool:
    return one.equals(other, ignore_axis_order=True) or crs_label(one) == crs_label(other)
