import numpy as np
import pytest
from affine import Affine
from numpy.testing import assert_allclose, assert_array_equal
from pyproj import CRS, Geod, Transformer

from geocensor.base.errors import InputError
from geocensor.raster.grid import Grid, Window
from geocensor.raster.ground import Ground
from tests.raster.rasters import UTM


def wells(east, north, spread, crs):
    longitude, latitude = np.random.default_rng(0).uniform(-spread, spread, (2, 40))
    longitude, latitude = (longitude + east + 180) % 360 - 180, latitude + north
    x, y = Transformer.from_crs(4326, crs, always_xy=True).transform(longitude, latitude)
    return x, y, longitude, latitude


@pytest.mark.parametrize(
    ("east", "north", "spread", "crs"),
    [
        (10, 60, 1, 4326),
        (10, 60, 1, 3857),
        (-120, 37, 0.5, 2227),  # US survey feet
        (14, 52, 1, 25832),  # beyond the zone's official area
        (180, -17, 1, 4326),  # across the antimeridian
        (15, 50, 9, 4326),
    ],
)
def test_distances_are_ground_metres(east, north, spread, crs):
    x, y, longitude, latitude = wells(east, north, spread, crs)
    ground = Ground.around(x, y, CRS(crs))
    points = ground.project(x, y, CRS(crs))
    true = Geod(ellps="WGS84").inv(longitude[1:], latitude[1:], longitude[:-1], latitude[:-1])[2]
    assert_allclose(np.hypot(*np.diff(points, axis=0).T), true, 0.01)
    assert_allclose(ground.unproject(points, CRS(crs)), (x, y), 1e-8)


def test_wells_in_degrees_and_in_utm_share_a_plane():
    x, y, longitude, latitude = wells(10, 60, 0.5, 32632)
    from_degrees = Ground.around(longitude, latitude, 4326).project(longitude, latitude, 4326)
    assert_array_equal(Ground.around(x, y, 32632).project(x, y, 32632), np.column_stack([x, y]))
    assert_allclose(from_degrees, np.column_stack([x, y]), atol=1e-6)


@pytest.mark.parametrize(
    ("x", "y", "crs", "cause"),
    [
        ([23.5, 24.0], [90.5, 91.0], 4326, "may be exchanged"),
        ([5e5, 5.1e5], [54e5, 55e5], 4326, "metres or feet"),
        ([9.1, 9.4], [48.2, 48.7], 25832, "look like degrees"),
        ([32.5e6, 32.6e6], [54e5, 55e5], 25832, "impossible coordinates"),
    ],
)
def test_impossible_coordinates_get_a_likely_cause(x, y, crs, cause):
    with pytest.raises(InputError, match=cause):
        Ground.around(x, y, CRS(crs))


@pytest.mark.parametrize(
    "grid",
    [
        Grid(Affine(30, 0, 5e5, 0, -30, 54e5), (150, 170), UTM),
        Grid(Affine(0.001, 0, 9, 0, -0.001, 49), (150, 170), 4326),
        Grid(Affine(0.05, 0, 5, 0, -0.05, 52), (150, 170), 4326),
        Grid(Affine(80, 60, 4.3e6, 60, -80, 2.9e6), (150, 170), 3035),
    ],
)
def test_cell_centres_match_exact_projection_whatever_the_window(grid):
    ground = Ground.around([5e5], [54e5], UTM)
    whole = ground.centres(grid, grid.whole)
    assert_allclose(whole, ground.project(*grid.centres(grid.whole), grid.crs), 0, 1e-3)
    window = Window(61, 3, 70, 131)
    where = np.random.default_rng(0).random(window.shape) < 0.5
    part = whole.reshape(*grid.shape, 2)[window.slices()]
    assert_array_equal(ground.centres(grid, window, where), part[where])
