"""Checks that coordinates can be where wells are."""

import numpy as np
import pandas as pd
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from geocensor.base.errors import InputError
from geocensor.base.notices import notify
from geocensor.wells.coordinates import Places
from geocensor.wells.crs import crs_label
from geocensor.wells.table import counted, name_rows

METRES_PER_DEGREE = 111_000
NEAR_ORIGIN_METRES = 100_000
NEAR_DEGREES, FAR_DEGREES = 3, 20
STRAY_FACTOR = 20
DUMMY_METRES = 100


def metres_per_unit(crs: CRS | None) -> float:
    """Roughly, for tolerances only."""
    if crs is None:
        return 1.0
    return METRES_PER_DEGREE if crs.is_geographic else crs.axis_info[0].unit_conversion_factor


def placeholders(places: Places) -> pd.Series:
    """Mark rows whose 0 stands for no coordinate, as all the other rows lie far from it."""
    x, y, crs = places
    origin = (x == 0) & (y == 0)
    others = ~origin & x.notna() & y.notna()
    if not others.any() or (crs and crs.is_engineering):
        return origin & False
    far = NEAR_ORIGIN_METRES / 2 / metres_per_unit(crs)
    lattice = min((x[others] == 0).mean(), (y[others] == 0).mean()) > 0.02
    found = origin & (np.hypot(x[others], y[others]).min() > far and not lattice)
    for axis in (x, y):
        rest = axis[others & (axis != 0)]
        if rest.nunique() > 2 and rest.abs().min() > max(far, np.ptp(rest)):
            found |= axis == 0
    return found


def impossible(places: Places) -> pd.Series:
    """Mark coordinates that are nowhere on Earth."""
    x, y, crs = places
    present = x.notna() & y.notna()
    if crs is None or crs.is_engineering:
        return present & False
    if crs.is_geographic:
        return present & ((y.abs() > 90) | (x < -180) | (x > 360))
    longitude, _ = _degrees(x.to_numpy(), y.to_numpy(), crs)
    return present & (~np.isfinite(longitude) | (np.hypot(x, y) * metres_per_unit(crs) > 1e8))


def require_plausible(places: Places) -> None:
    """Refuse impossible coordinates, exchanged axes, and degrees under a projected CRS."""
    x, y, crs = places
    if crs is None or crs.is_engineering or x.isna().all():
        return
    wrong = impossible(places)
    cause = _likely_cause(x, y, crs)
    if wrong.any():
        first = wrong.idxmax()
        raise InputError(
            f"The coordinates in {name_rows(wrong)} are impossible in {crs_label(crs)}, such as "
            f"x = {x[first]:.10g}, y = {y[first]:.10g}. "
            + (cause or "Check --crs, the decimal marks, and whether x and y are exchanged.")
            + (" --missing NUMBER skips a row with such a number." if wrong.mean() < 0.5 else "")
        )
    if crs.is_projected and cause:
        raise InputError(
            f"The coordinates, around x = {x.median():.10g}, y = {y.median():.10g}, lie far "
            f"outside the area of {crs_label(crs)}. {cause}"
        )


def notice_strays(places: Places) -> None:
    """Point out wells far from all the others, or all far from where their CRS is used."""
    x, y, crs = places
    distance = np.hypot(x - x.median(), y - y.median())
    usual = distance.quantile(0.9)
    if len(x) >= 20 and usual > 0 and (stray := distance > STRAY_FACTOR * usual).any():
        notify(
            f"{counted(stray.sum(), 'row')} far from all the others ({name_rows(stray)}): check "
            "the coordinates for a typing error or exchanged axes."
        )
    for axis in (x, y):
        metres = axis.abs() * metres_per_unit(crs)
        dummy = (metres > 0) & (metres < DUMMY_METRES) & (axis % 1 == 0)
        if 0 < dummy.mean() < 0.2 and metres[~dummy].min() > 100 * DUMMY_METRES:
            notify(
                f"{counted(dummy.sum(), 'row')} with a coordinate of almost 0 "
                f"({name_rows(dummy)}), which may stand for an unknown place. --where leaves "
                "rows out."
            )
    if crs and crs.is_projected:
        # Small numbers are a site's own grid under a borrowed CRS.
        borrowed = np.hypot(x.median(), y.median()) < 10 * NEAR_ORIGIN_METRES
        if not borrowed and _outside(*_degrees(x.median(), y.median(), crs), crs) > FAR_DEGREES:
            notify(f"The wells lie far outside the area of {crs_label(crs)}. Check --crs.")


def _likely_cause(x: pd.Series, y: pd.Series, crs: CRS) -> str | None:
    exchanged = "x and y seem to be exchanged: x is the easting or longitude. Use --x and --y."
    if crs.is_geographic:
        if y.abs().median() > 360:
            return "They are not degrees. State their projected CRS with --crs."
        return exchanged if x.abs().max() <= 90 and y.abs().max() <= 180 else None
    east, north = x.median(), y.median()
    outside = _outside(*_degrees(east, north, crs), crs)
    small = max(x.abs().max(), y.abs().max()) <= 180 and 0 < max(np.ptp(x), np.ptp(y)) < 30
    as_degrees = min(_outside(east, north, crs), _outside(north, east, crs))
    if small and (x % 1).any() and as_degrees < min(outside, NEAR_DEGREES):
        return "They look like degrees. If they are, use --crs EPSG:4326."
    if outside > FAR_DEGREES / 2 and _outside(*_degrees(north, east, crs), crs) == 0:
        return exchanged
    zone = crs.utm_zone
    if zone and east // 1e6 == int(zone[:-1]):
        return (
            f"The eastings start with the zone, {zone[:-1]}. Remove it, or give a CRS that has it."
        )
    return None


def _degrees(x: np.ndarray | float, y: np.ndarray | float, crs: CRS) -> tuple[float, float]:
    try:
        return Transformer.from_crs(crs, crs.geodetic_crs, always_xy=True).transform(x, y)
    except ProjError as error:
        raise InputError(f"{crs.name} cannot be placed on Earth. Give another --crs.") from error


def _outside(longitude: float, latitude: float, crs: CRS) -> float:
    """How many degrees a point lies outside the CRS's official area. 0 where it has none."""
    if not np.isfinite(longitude + latitude):
        return np.inf
    if (area := crs.area_of_use) is None:
        return 0
    past = (longitude - area.west) % 360
    width = (area.east - area.west) % 360 or 360
    sideways = 0 if past <= width else min(past - width, 360 - past)
    return max(sideways, area.south - latitude, latitude - area.north)
