import numpy as np
import pytest
from affine import Affine
from numpy.testing import assert_allclose, assert_array_equal
from pyproj import CRS, Geod

from geocensor.base.errors import InputError
from geocensor.raster.grid import Grid, Window
from geocensor.raster.layers import open_land_use
from geocensor.raster.planning import plan_grid
from tests.raster.rasters import CLASSES, EACH, UTM, counted, patches, save


def tiled(layer, grid, tile, *neighbourhoods):
    whole = None
    for window in grid.windows(tile):
        part = layer.shares_on(grid, window, *neighbourhoods)
        if whole is None:
            whole = np.empty((*part.shape[:2], *grid.shape), np.float32)
        whole[:, :, *window.slices()] = part.reshape(*part.shape[:2], *window.shape)
    return whole


@pytest.mark.parametrize("kernel", ["disc", "decay"])
@pytest.mark.parametrize("groups", [EACH, [[1, 9], [5]]])
def test_shares_equal_direct_counting(land_use, codes, kernel, groups):
    layer, radii = open_land_use(land_use), [0, 1, 2, 5, 13, 48, 128]
    shares = tiled(layer, layer.grid, 512, radii, kernel, groups)
    rng = np.random.default_rng(1)
    for row, column in [(0, 0), (69, 89), *rng.integers(0, codes.shape, (25, 2))]:
        expected = [counted(codes, row, column, radius, groups, kernel) for radius in radii]
        assert_array_equal(shares[:, :, row, column], expected)


def test_counts_beyond_sixteen_bits(tmp_path):
    codes = np.ones((420, 420), np.uint8)
    codes[::7, ::5] = 2
    layer = open_land_use(save(tmp_path / "large.tif", codes))
    shares = layer.shares_on(layer.grid, Window(210, 200, 1, 20), [200], "decay", [[1], [2]])
    assert_array_equal(shares[0, :, 3], counted(codes, 210, 203, 200, [[1], [2]], "decay"))


@pytest.mark.parametrize("seed", range(8))
def test_any_selection_of_cells_equals_direct_counting(tmp_path, seed):
    rng = np.random.default_rng(seed)
    codes = patches(tuple(rng.integers(8, 150, 2)), seed)
    if seed % 2:
        codes[codes == 255] = 1
    layer = open_land_use(save(tmp_path / "any.tif", codes))
    window = Window(*rng.integers(-9, 9, 2).tolist(), *rng.integers(1, 140, 2).tolist())
    where = rng.random(window.shape) < rng.choice([0.02, 0.5, 1])
    radius = int(rng.integers(0, 20))
    (shares,) = layer.shares_on(layer.grid, window, [radius], "disc", EACH, where)
    cells = np.argwhere(where) + window[:2]
    for index in rng.permutation(len(cells))[:30]:
        assert_array_equal(shares[:, index], counted(codes, *cells[index], radius, EACH))


@pytest.mark.parametrize(
    "extent", [{}, {"resolution": 45}, {"resolution": 60}, {"output_crs": CRS(4326)}]
)
def test_a_point_has_its_cells_shares_whatever_the_tile(land_use, extent):
    layer, neighbourhoods = open_land_use(land_use), ([0, 3, 20], "decay", EACH)
    grid = plan_grid(None, None, UTM, land_use=layer, **extent).grid
    x, y = grid.centres(grid.whole)
    order = np.random.default_rng(0).permutation(len(x))
    at_points = layer.shares_at(x[order], y[order], grid.crs, *neighbourhoods)
    for tile in (13, 64, 512):
        cells = tiled(layer, grid, tile, *neighbourhoods).reshape(3, 4, -1)
        assert_array_equal(cells[:, :, order], at_points)
    alone = layer.shares_at(x[order[:1]], y[order[:1]], grid.crs, *neighbourhoods)
    assert_array_equal(alone, at_points[:, :, :1])


def test_points_scattered_over_many_blocks(tmp_path):
    codes = patches((30, 1700))
    layer = open_land_use(save(tmp_path / "wide.tif", codes))
    rows, columns = np.random.default_rng(0).integers(-8, (38, 1708), (30, 2)).T
    x, y = layer.grid.coordinates(rows + 0.5, columns + 0.5)
    (shares,) = layer.shares_at(x, y, UTM, [6], "disc", EACH)
    expected = [counted(codes, *cell, 6, EACH) for cell in zip(rows, columns, strict=True)]
    assert_array_equal(shares.T, expected)


@pytest.mark.parametrize("x", [[0.0], [np.nan], [np.inf, 1e300], []])
def test_points_far_from_the_raster_have_no_shares(land_use, x):
    shares = open_land_use(land_use).shares_at(x, x, UTM, [5], "disc", EACH)
    assert shares.shape == (1, 4, len(x))
    assert not shares.any()


def test_a_neighbourhood_in_degrees_is_round_on_the_ground(tmp_path):
    grid = Grid(Affine(0.001, 0, 10, 0, -0.001, 60.05), (101, 201), CRS(4326))
    x, y = grid.centres(grid.whole)
    distance = Geod(ellps="WGS84").inv(x, y, *np.broadcast_arrays(*grid.middle, x)[:2])[2]
    codes = np.where(distance < 2000, 1, 2).astype(np.uint8).reshape(grid.shape)
    layer = open_land_use(save(tmp_path / "degrees.tif", codes, grid.transform, grid.crs))
    shares = layer.shares_at([10.1005], [59.9995], grid.crs, [17, 36], "disc", [[1], [2]])
    assert layer.cell_size == pytest.approx(111.4, abs=0.1)
    assert_allclose(shares[:, 0, 0], [1, (2000 / (36 * 111.4)) ** 2], atol=0.01)


@pytest.mark.parametrize(
    ("dtype", "shift", "nodata"),
    [("int16", -5, -9999), ("int32", 100_000, -1), ("float32", 0, np.nan), ("float32", 0, -3.4e38)],
)
def test_codes_of_any_type(tmp_path, codes, dtype, shift, nodata):
    values = np.where(codes == 255, nodata, codes.astype(int) + shift).astype(dtype)
    layer = open_land_use(save(tmp_path / "typed.tif", values, nodata=nodata))
    assert layer.classes == tuple(code + shift for code in CLASSES)
    groups = [[code] for code in layer.classes]
    shares = layer.shares_on(layer.grid, Window(30, 40, 1, 1), [7], "disc", groups)
    assert_array_equal(shares[0, :, 0], counted(codes, 30, 40, 7, EACH))
    assert not layer.shares_on(layer.grid, Window(-99, 0, 2, 2), [7], "disc", groups).any()


def test_frequencies_are_those_of_the_region(land_use, codes):
    layer = open_land_use(land_use)
    region = plan_grid(None, None, UTM, land_use=layer, like=layer.grid.part(Window(5, 9, 30, 40)))
    counts = np.array([np.sum(codes[5:35, 9:49] == code) for code in CLASSES])
    assert_allclose(layer.frequencies(region), counts / counts.sum())


@pytest.mark.parametrize(
    ("radius", "kernel", "message"),
    [(-1, "disc", "0 or more"), (1025, "disc", "limit of 1,024"), (3, "box", "disc, decay")],
)
def test_impossible_neighbourhoods_are_refused(land_use, radius, kernel, message):
    with pytest.raises(InputError, match=message):
        open_land_use(land_use).shares_at([0], [0], UTM, [radius], kernel, EACH)
