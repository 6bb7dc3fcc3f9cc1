import pickle

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import rioxarray
from affine import Affine
from numpy.testing import assert_allclose, assert_array_equal
from pyproj import CRS, Transformer
from scipy.interpolate import RegularGridInterpolator
from shapely import Point, Polygon, box

from geocensor.base.errors import InputError
from geocensor.base.notices import Notice, held_notices
from geocensor.base.stored import Packer, unpack
from geocensor.raster.grid import Grid
from geocensor.raster.layers import (
    ClassLayer,
    ValueLayer,
    open_covariate,
    open_land_use,
    require_overlap,
)
from tests.raster.rasters import (
    CLASSES,
    EACH,
    NORTH,
    UTM,
    WEST,
    grid_of,
    patches,
    save,
    save_shapes,
)

X, Y = WEST + np.array([400.0, 1500, 2100]), NORTH - np.array([300.0, 1000, 1700])
HALVES = [box(WEST + x, NORTH - 2000, WEST + x + 1000, NORTH) for x in (0, 1000)]


def shares(layer):
    return layer.shares_at(X, Y, UTM, [6], "disc", EACH)


@pytest.fixture
def heights():
    return np.random.default_rng(0).normal(400, 30, (70, 90)).astype(np.float32)


def test_nodata_is_never_a_class_and_wells_on_it_are_kept(land_use, codes):
    layer = open_land_use(land_use)
    cells = np.vstack([np.argwhere(codes == 255)[:2], np.argwhere(codes == 1)[:3]])
    x, y = layer.grid.coordinates(*(cells + 0.5).T)
    assert layer.classes == CLASSES
    with pytest.warns(Notice, match="2 of 5 wells .* They are kept"):
        require_overlap(layer, x, y, UTM)
    assert_allclose(layer.shares_at(x, y, UTM, [8], "disc", EACH).sum(axis=1), 1, 1e-6)


def test_undeclared_nodata_gets_a_notice(tmp_path, codes):
    with pytest.warns(Notice, match="255 counts as a class"):
        open_land_use(save(tmp_path / "bare.tif", codes, nodata=None))


def test_a_mask_band_hides_cells(tmp_path, codes):
    path = save(tmp_path / "masked.tif", codes, nodata=None)
    with rasterio.open(path, "r+") as file:
        file.write_mask(codes != 255)
    assert open_land_use(path).classes == CLASSES


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("esri.tif", {"crs": UTM.to_wkt("WKT1_ESRI")}),
        ("proj.tif", {"crs": "+proj=utm +zone=32 +ellps=GRS80 +units=m"}),
        ("tiled.TIF", {"tiled": True, "compress": "lzw", "driver": "GTiff"}),
        ("erdas.img", {"driver": "HFA"}),
        ("Böden und Wald.asc", {"driver": "AAIGrid"}),
    ],
)
def test_other_formats_and_spellings_of_the_crs(tmp_path, land_use, codes, name, options):
    other = open_land_use(save(tmp_path / name, codes, **options))
    assert_array_equal(shares(other), shares(open_land_use(land_use)))


def test_an_array_reads_as_its_file_does(land_use):
    layer = open_land_use(land_use)
    for masked in (False, True):
        with rioxarray.open_rasterio(land_use, masked=masked) as array:
            assert_array_equal(shares(open_land_use(array)), shares(layer))
            assert_array_equal(shares(layer.relocated(array)), shares(layer))


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        (patches(), {"crs": None}, "has no CRS"),
        (patches() / 7, {}, "fractions"),
        (np.arange(1600, dtype="int16").reshape(40, 40), {}, "limit of 1,000 classes"),
        (np.full((4, 4), 255, "uint8"), {}, "nothing but nodata"),
        (np.ones((3, 4, 4), "uint8"), {}, "colour picture"),
        (np.ones((2, 4, 4), "uint8"), {}, "name one of: 1, 2"),
    ],
)
def test_unusable_rasters_are_refused(tmp_path, values, options, message):
    with pytest.raises(InputError, match=f"bad.tif.*{message}"):
        open_land_use(save(tmp_path / "bad.tif", values, **options))


@pytest.mark.parametrize("kept", [0, 0.001, 0.5, 0.99])
def test_a_raster_cut_short_is_refused(tmp_path, kept):
    path = save(tmp_path / "cut.tif", patches((300, 300)), compress="deflate")
    data = path.read_bytes()
    path.write_bytes(data[: int(kept * len(data))])
    with pytest.raises(InputError, match=r"cut\.tif.*damaged"):
        open_land_use(path)


def test_a_raster_too_large_is_refused_unread(tmp_path):
    path = tmp_path / "huge.vrt"
    path.write_text(
        '<VRTDataset rasterXSize="900000" rasterYSize="900000"><SRS>EPSG:25832</SRS>'
        "<GeoTransform>0,2,0,9,0,-2</GeoTransform>"
        '<VRTRasterBand dataType="Byte" band="1"/></VRTDataset>'
    )
    with pytest.raises(InputError, match="810,000,000,000 cells"):
        open_land_use(path)


def test_a_stored_layer_knows_its_file(tmp_path, land_use, codes):
    layer, packer = open_land_use(land_use), Packer()
    before = shares(layer)
    loaded = unpack(packer.pack(layer), packer.objects, packer.arrays)
    assert_array_equal(shares(pickle.loads(pickle.dumps(loaded))), before)
    moved = land_use.rename(tmp_path / "moved.tif")
    with pytest.raises(InputError, match=r"missing.*--land-use"):
        loaded.verify()
    assert_array_equal(shares(loaded.relocated(moved)), before)
    save(land_use, codes[::-1])
    for use in (loaded.verify, lambda: shares(loaded)):
        with pytest.raises(InputError, match="has changed"):
            use()
    with pytest.raises(InputError, match="not the one"):
        loaded.relocated(land_use)


@pytest.mark.parametrize(("name", "crs"), [("a.gpkg", 25832), ("a.shp", 3857), ("a.geojson", 4326)])
def test_polygons_in_any_crs_give_shares_of_area(tmp_path, name, crs):
    frame = gpd.GeoDataFrame({"id": [1, 2], "use": ["wood", "field"]}, geometry=HALVES, crs=UTM)
    frame.to_crs(crs).to_file(tmp_path / name)
    with pytest.warns(Notice, match="turned into cells"):
        layer = open_land_use(tmp_path / name)
    radius = round(200 / layer.cell_size)
    found = layer.shares_at([WEST + 900], [NORTH - 1000], UTM, [radius], "disc", [[1], [2]])
    segment = (np.pi / 3 - np.sqrt(3) / 4) / np.pi  # of a disc, beyond half its radius
    assert layer.labels == {1: "field", 2: "wood"}
    assert_allclose(found.ravel(), [segment, 1 - segment], atol=0.006)


def test_the_column_and_layer_of_polygons_can_be_named(tmp_path):
    path = save_shapes(tmp_path / "two.gpkg", HALVES, layer="soil", kind=[3, 4], depth=[0.5, 1.5])
    save_shapes(path, HALVES, layer="rock", kind=["a", "b"])
    with pytest.raises(InputError, match="layers soil, rock"):
        open_land_use(path)
    with pytest.raises(InputError, match="columns kind, depth"):
        open_land_use(f"{path}:soil")
    with held_notices():
        assert open_land_use(f"{path}:soil:KIND").classes == (3, 4)
        depth = open_covariate(f"{path}:soil:depth")
    assert_array_equal(depth.values_at(X, Y, UTM), [0.5, 1.5, np.nan])


@pytest.mark.parametrize(
    ("shapes", "crs", "message"),
    [
        ([Point(0, 0)], UTM, "no polygons"),
        ([Polygon()], UTM, "no polygons"),
        (HALVES[:1], None, "no CRS"),
        (HALVES[:1], 4326, "said to be in degrees"),
    ],
)
def test_unusable_polygons_are_refused(shapes, crs, message):
    with pytest.raises(InputError, match=message):
        open_land_use(gpd.GeoDataFrame({"use": [1]}, geometry=shapes, crs=crs))


def test_a_continuous_covariate_is_bilinear(tmp_path, heights):
    layer = open_covariate(save(tmp_path / "height.tif", heights))
    rows, columns = np.random.default_rng(1).uniform(0, (69, 89), (200, 2)).T
    expected = RegularGridInterpolator((np.arange(70), np.arange(90)), heights)((rows, columns))
    x, y = layer.grid.coordinates(rows + 0.5, columns + 0.5)
    assert_allclose(layer.values_at(x, y, UTM), expected, 1e-6)
    degrees = Transformer.from_crs(UTM, 4326, always_xy=True).transform(x, y)
    assert_allclose(layer.values_at(*degrees, CRS(4326)), expected, 1e-5)


def test_gaps_in_a_covariate_do_not_leak_into_their_neighbours(tmp_path, codes):
    values = np.where(codes == 255, -9999, 7.5).astype(np.float32)
    layer = open_covariate(save(tmp_path / "gaps.tif", values, nodata=-9999))
    grid = Grid(Affine(10, 0, WEST, 0, -10, NORTH), (210, 270), UTM)
    found = layer.values_on(grid, grid.whole)
    expected = np.where(codes == 255, np.nan, 7.5).repeat(3, 0).repeat(3, 1)
    assert_allclose(found, expected.ravel(), 1e-6)
    assert_array_equal(found, layer.values_at(*grid.centres(grid.whole), UTM))


@pytest.mark.parametrize(
    "grid",
    [
        Grid(Affine(17, 0, WEST - 99, 0, -17, NORTH + 99), (90, 200), UTM),
        Grid(Affine(700, 0, WEST - 9000, 0, -700, NORTH + 9000), (40, 40), UTM),
        Grid(Affine(3e-4, 0, 8.99, 0, -3e-4, 48.76), (100, 170), 4326),
    ],
)
def test_a_covariate_on_a_grid_equals_its_values_at_the_centres(tmp_path, heights, codes, grid):
    layer = open_covariate(save(tmp_path / "height.tif", np.where(codes == 255, np.nan, heights)))
    found = layer.values_on(grid, grid.whole)
    assert 0 < np.isfinite(found).sum() < grid.size
    assert_allclose(found, layer.values_at(*grid.centres(grid.whole), grid.crs), 1e-6)


def test_scale_and_offset_are_applied(tmp_path, codes):
    path = save(tmp_path / "packed.tif", codes)
    with rasterio.open(path, "r+") as file:
        file.scales, file.offsets = [0.5], [100]
    found = open_covariate(path).values_on(grid_of(codes.shape), grid_of(codes.shape).whole)
    assert_array_equal(found, np.where(codes == 255, np.nan, 100 + codes / 2).ravel())


def test_the_kind_of_a_covariate_is_said_and_can_be_set(land_use):
    with pytest.warns(Notice, match="taken for classes.*:continuous"):
        assert isinstance(open_covariate(land_use), ClassLayer)
    assert isinstance(open_covariate(f"{land_use}:categorical"), ClassLayer)
    assert isinstance(open_covariate(f"{land_use}:continuous"), ValueLayer)


@pytest.mark.parametrize(
    ("x", "y", "crs", "cause"),
    [
        (Y, X, UTM, "x and y exchanged"),
        (X, Y, CRS(25833), "if they were in ETRS89 / UTM zone 32N"),
        (np.array([9.01]), np.array([48.745]), UTM, "EPSG:4326"),
        (X + 90_000, Y, UTM, "it spans x 500000 to 502700"),
    ],
)
def test_a_covariate_that_misses_the_wells_is_refused_by_name(tmp_path, heights, x, y, crs, cause):
    layer = open_covariate(save(tmp_path / "height.tif", heights))
    with pytest.raises(InputError, match=rf"covariate height\.tif.*{cause}"):
        require_overlap(layer, x, y, crs)
