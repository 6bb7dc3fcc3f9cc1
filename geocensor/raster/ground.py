"""The plane in which distances are ground metres."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyproj import CRS

from geocensor.base.arrays import Bools, Floats
from geocensor.base.errors import InputError
from geocensor.base.notices import notify
from geocensor.base.stored import stored
from geocensor.raster.grid import Grid, Window, pick
from geocensor.raster.projection import (
    TRUE_TO_SCALE,
    as_crs,
    crs_from_text,
    ground_per_unit,
    reproject,
    to_degrees,
    unit_size,
)

ROUND_TRIP_METRES = 100
DIAGONAL = math.sqrt(0.5)


@stored("ground")
@dataclass(frozen=True)
class Ground:
    """Converts between any CRS and a plane that is true to scale around the wells.

    >>> ground = Ground.around([9.0, 9.1], [48.0, 48.1], CRS(4326))
    >>> ground.plane.name
    'WGS 84 / UTM zone 32N'
    >>> ground.project([9.0], [48.0], ground.crs).round().tolist()
    [[500000.0, 5316300.0]]
    """

    wells_wkt: str
    plane_wkt: str

    @classmethod
    def around(cls, x: Any, y: Any, crs: CRS) -> "Ground":
        """Choose the wells' own CRS, else their UTM zone, else an azimuthal projection."""
        crs = as_crs(crs)
        x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
        return cls(crs.to_wkt(), (crs if crs.is_engineering else _plane(x, y, crs)).to_wkt())

    @property
    def crs(self) -> CRS:
        """The CRS of the wells."""
        return crs_from_text(self.wells_wkt)

    @property
    def plane(self) -> CRS:
        return crs_from_text(self.plane_wkt)

    def project(self, x: Any, y: Any, crs: CRS) -> Floats:
        """Return points as (n, 2) metres."""
        crs = as_crs(crs)
        points = np.column_stack(reproject(x, y, crs, self.plane)) * unit_size(self.plane)
        if (lost := ~np.isfinite(points).all(axis=1)).any():
            raise _impossible(np.atleast_1d(x), np.atleast_1d(y), crs, lost)
        return points

    def unproject(self, points: Floats, crs: CRS) -> tuple[Floats, Floats]:
        """Return x and y in a CRS of (n, 2) metres."""
        x, y = np.asarray(points, dtype=float).T / unit_size(self.plane)
        return reproject(x, y, self.plane, as_crs(crs))

    def centres(self, grid: Grid, window: Window, where: Bools | None = None) -> Floats:
        """Return a window's cell centres as (n, 2) metres, row by row: all, or those in `where`."""
        count = window.height * window.width if where is None else np.count_nonzero(where)
        points, unit = np.empty((count, 2)), unit_size(self.plane)
        for axis, values in enumerate(grid.centres_in(self.plane, window)):
            points[:, axis] = pick(values if unit == 1 else values * unit, window, where)
        return points

    def spacing(self, grid: Grid) -> float:
        """Return the side in metres of a square as large as a typical cell."""
        return math.sqrt(math.prod(grid.cell_metres))


def _plane(x: Floats, y: Floats, crs: CRS) -> CRS:
    longitude, latitude = _checked_degrees(x, y, crs)
    if longitude.max() - longitude.min() > 180 and np.ptp(longitude % 360) < np.ptp(longitude):
        longitude = longitude % 360  # The wells straddle the antimeridian.
    rim = _rim(longitude, latitude)
    if crs.is_projected and _distortion(x[rim], y[rim], crs) <= TRUE_TO_SCALE:
        return crs
    east = round(((longitude.min() + longitude.max()) / 2 + 180) % 360 - 180, 4)
    north = round((latitude.min() + latitude.max()) / 2, 4)
    zone = CRS((32601 if north >= 0 else 32701) + int((east + 180) // 6) % 60)
    if _distortion(*reproject(x[rim], y[rim], crs, zone), zone) <= TRUE_TO_SCALE:
        return zone
    azimuthal = CRS(f"+proj=aeqd +lon_0={east} +lat_0={north} +datum=WGS84 +units=m")
    error = _distortion(*reproject(x[rim], y[rim], crs, azimuthal), azimuthal)
    if error > 5 * TRUE_TO_SCALE:
        notify(
            f"The wells spread so far that distances at their edge are off by up to {error:.0%}. "
            "Check for wells with wrong coordinates, or map smaller regions one by one."
        )
    return azimuthal


def _checked_degrees(x: Floats, y: Floats, crs: CRS) -> tuple[Floats, Floats]:
    longitude, latitude = to_degrees(x, y, crs)
    possible = (np.abs(longitude) <= 360) & (np.abs(latitude) <= 90)
    if crs.is_projected and possible.all():  # Some projections wrap round instead of failing.
        datum = crs.geodetic_crs or crs
        back = reproject(*reproject(x, y, crs, datum), datum, crs)
        possible = np.hypot(back[0] - x, back[1] - y) * unit_size(crs) < ROUND_TRIP_METRES
    if not possible.all():
        raise _impossible(x, y, crs, ~possible)
    if (
        crs.is_projected
        and _look_like_degrees(x, y)
        and not _near_its_area(longitude, latitude, crs)
    ):
        raise InputError(
            f"The coordinates, such as {x[0]:.8g}, {y[0]:.8g}, look like degrees, but {crs.name} "
            "is projected. For longitude and latitude give --crs EPSG:4326, and for a site's own "
            "grid --crs local:m."
        )
    return longitude, latitude


def _look_like_degrees(x: Floats, y: Floats) -> bool:
    small = max(np.abs(x).max(), np.abs(y).max()) <= 180
    return bool(small and 0 < max(np.ptp(x), np.ptp(y)) < 30 and np.any(x != np.rint(x)))


def _near_its_area(longitude: Floats, latitude: Floats, crs: CRS) -> bool:
    area = crs.area_of_use
    if area is None:
        return True
    return bool(area.west <= longitude[0] <= area.east and area.south <= latitude[0] <= area.north)


def _impossible(x: Floats, y: Floats, crs: CRS, lost: Any) -> InputError:
    first = int(np.argmax(lost))
    east, north = float(x[first]), float(y[first])
    if not crs.is_geographic:
        cause = "Check the CRS and its unit, and that x and y are not exchanged."
    elif abs(east) <= 90 < abs(north) <= 360:
        cause = "Longitude and latitude may be exchanged: x is the longitude."
    elif max(abs(east), abs(north)) > 360:
        cause = "These look like metres or feet, not degrees: give their projected CRS with --crs."
    else:
        cause = "Check the CRS, and that x is the longitude and y the latitude."
    return InputError(
        f"{np.count_nonzero(lost):,} of {len(x):,} points, such as {east:.10g}, {north:.10g}, "
        f"have impossible coordinates for {crs.name}. {cause}"
    )


def _rim(x: Floats, y: Floats) -> list[int]:
    """Find the outermost points in 16 directions and the most central, where scale is extreme."""
    angles = np.arange(16) * np.pi / 8 + 0.01
    outermost = [int(np.argmax(x * np.cos(angle) + y * np.sin(angle))) for angle in angles]
    return [*outermost, int(np.argmin(np.hypot(x - x.mean(), y - y.mean())))]


def _distortion(x: Floats, y: Floats, crs: CRS) -> float:
    """Return the largest relative error of a projection's lengths at some points."""
    directions = ((1, 0), (0, 1), (DIAGONAL, DIAGONAL), (DIAGONAL, -DIAGONAL))
    scales = np.array([ground_per_unit(x, y, crs, direction) for direction in directions])
    with np.errstate(divide="ignore"):
        return float(np.nan_to_num(np.abs(unit_size(crs) / scales - 1), nan=np.inf).max())
