import json
import subprocess
import sys

import geopandas as gpd
import numpy as np
import pytest
import shapely
from affine import Affine
from numpy.testing import assert_array_equal
from pyproj import CRS

from geocensor.base.errors import InputError
from geocensor.base.notices import Notice
from geocensor.raster.geopackage import simple_shapes
from geocensor.raster.layers import open_land_use
from geocensor.raster.planning import plan_grid
from geocensor.raster.polygons import read_polygons
from tests.raster.rasters import NORTH, UTM, WEST, grid_of, save, save_shapes

X, Y = WEST + np.array([400.0, 2100, 900]), NORTH - np.array([300.0, 600, 1700])
CENTRE = shapely.Point(WEST + 1303, NORTH - 1007)
RING = CENTRE.buffer(811).difference(CENTRE.buffer(300))


def inside(region, tile=512):
    whole = np.empty(region.grid.shape, bool)
    for window in region.grid.windows(tile):
        whole[window.slices()] = region.inside(window)
    return whole


def test_by_default_a_million_round_cells_cover_the_hull():
    region = plan_grid(X, Y, UTM)
    grid = region.grid
    assert (grid.transform.a, grid.transform.e, grid.crs) == (2, -2, UTM)
    assert 0.7e6 < grid.size < 1.4e6
    assert inside(region)[grid.cells_at(X, Y, UTM)].all()
    assert not inside(region)[-1, -1]


def test_wells_in_degrees_get_square_cells_in_degrees():
    grid = plan_grid([10, 11], [59.7, 60.3], CRS(4326), resolution=500).grid
    assert grid.crs == CRS(4326)
    assert grid.cell_metres == pytest.approx((500, 500), 1e-3)
    assert grid.transform.a == pytest.approx(-2 * grid.transform.e, 0.01)


def test_the_map_lies_on_the_land_uses_own_cells(land_use, codes):
    layer = open_land_use(land_use)
    bounds = WEST + 40, NORTH - 1000, WEST + 1510, NORTH - 70
    region = plan_grid([9.01], [48.745], CRS(4326), land_use=layer, bounds=bounds)
    assert region.grid.crs == UTM
    assert region.grid.bounds == (WEST + 30, NORTH - 1020, WEST + 1530, NORTH - 60)
    assert_array_equal(inside(region), codes[2:34, 1:51] != 255)


def test_land_use_stored_south_up_gives_a_north_up_map(tmp_path, codes):
    path = save(tmp_path / "south.tif", codes[::-1], Affine(30, 0, WEST, 0, 30, NORTH - 2100))
    region = plan_grid(None, None, UTM, land_use=open_land_use(path))
    assert region.grid == grid_of(codes.shape)
    assert_array_equal(inside(region), codes != 255)


def test_like_gives_the_grid_exactly(tmp_path, land_use, codes):
    transform = Affine(0.00031, 0, 9.0001, 0, -0.00023, 48.7507)
    like = save(tmp_path / "like.tif", codes, transform, 4326)
    grid = plan_grid(X, Y, UTM, land_use=open_land_use(land_use), like=like).grid
    assert (grid.transform, grid.shape, grid.crs.to_epsg()) == (transform, codes.shape, 4326)


@pytest.mark.parametrize(("name", "crs"), [("m.gpkg", 25832), ("m.gpkg", 4326), ("m.shp", 3035)])
def test_a_mask_in_any_crs_is_covered_wholly(tmp_path, name, crs):
    shapes = gpd.GeoSeries([RING, shapely.box(WEST, NORTH - 999, WEST + 701, NORTH)], crs=UTM)
    shapes.to_crs(crs).to_file(tmp_path / name)
    region = plan_grid(X, Y, UTM, mask=tmp_path / name, resolution=17)
    grid, outline = region.grid, shapes.union_all()
    assert shapely.box(*grid.bounds).contains(outline)
    centres = shapely.points(*grid.centres(grid.whole))
    clear = ~shapely.dwithin(outline.boundary, centres, 0.1)
    assert_array_equal(inside(region).ravel()[clear], shapely.contains(outline, centres)[clear])
    assert_array_equal(inside(region, 23), inside(region))


def test_an_open_ring_is_refused_by_name(tmp_path):
    shape = {"type": "Polygon", "coordinates": [[[9, 48], [10, 48], [10, 49], [9, 49]]]}
    (tmp_path / "open.geojson").write_text(json.dumps(shape))
    with pytest.raises(InputError, match="does not end where it starts"):
        read_polygons(tmp_path / "open.geojson", "mask")


def test_an_invalid_mask_is_repaired_with_a_notice():
    bow = shapely.Polygon(np.array([(0, 0), (900, 900), (900, 0), (0, 900)]) + CENTRE.coords[0])
    with pytest.warns(Notice, match="1 invalid polygons"):
        region = plan_grid(X, Y, UTM, mask=bow, resolution=5)
    assert inside(region).sum() * 25 == pytest.approx(900**2 / 2, 0.01)


@pytest.mark.parametrize("crs", [25832, 4326, "ESRI:102329", "+proj=laea +lat_0=48 +lon_0=9"])
def test_a_geopackage_read_directly_equals_gdals_reading(tmp_path, crs):
    shapes = [shapely.force_3d(RING, 5), None, shapely.MultiPolygon([shapely.box(0, 0, 1, 1)])]
    path = save_shapes(tmp_path / "a #1?.gpkg", shapes, crs, layer="odd 'name'")
    found, found_crs = simple_shapes(path)
    frame = gpd.read_file(path)
    assert list(found) == list(frame.geometry)
    assert found_crs.equals(frame.crs, ignore_axis_order=True)


@pytest.mark.parametrize("kept", [0, 0.3])
def test_a_damaged_mask_is_refused(tmp_path, kept):
    path = save_shapes(tmp_path / "mask.gpkg", [RING])
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    with pytest.raises(InputError, match=r"mask\.gpkg cannot be read"):
        plan_grid(X, Y, UTM, mask=path)


def test_a_masked_run_imports_no_tables_and_no_dask(tmp_path, land_use):
    mask = save_shapes(tmp_path / "mask.gpkg", [RING])
    script = (
        "import sys; from geocensor.cli.main import main; main(sys.argv[1:], standalone_mode=False)"
        "\nprint({'pandas', 'xarray', 'dask', 'pyogrio'} & set(sys.modules))"
    )
    words = ["composition", land_use, "--nneib=2", "--mask", mask, "-o", tmp_path / "out.tif"]
    result = subprocess.run([sys.executable, "-c", script, *words], capture_output=True, check=True)
    assert result.stdout.split()[-1] == b"set()"


@pytest.mark.parametrize(
    ("extent", "message"),
    [
        ({"resolution": 0.01}, r"2\d,\d{3},\d{3},\d{3} cells of 0.01 m.*in metres"),
        ({"resolution": 0.1}, "cells of 0.1 m.*in metres"),
        ({"resolution": 1, "bounds": (3e5, 52e5, 7e5, 56e5)}, "160,000,000,000 cells"),
        ({"resolution": 0}, "above 0"),
        ({"resolution": np.nan}, "above 0"),
        ({"bounds": (2, 0, 1, 1)}, "west, south, east and north"),
        ({"bounds": (9, 48, 10, 49)}, "No wells lie in or near"),
        ({"like": "any.tif", "resolution": 5}, "Leave out --resolution"),
        ({"like": "absent.tif"}, "absent.tif does not exist"),
        ({"mask": "absent.gpkg"}, "absent.gpkg does not exist"),
        ({"mask": shapely.transform(RING, np.fliplr)}, "x and y exchanged"),
        ({"mask": RING, "bounds": (WEST - 9, NORTH, WEST, NORTH + 9)}, "mask lies outside"),
    ],
)
def test_impossible_grids_are_refused(tmp_path, monkeypatch, extent, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=message):
        plan_grid(X, Y, UTM, **extent)
    assert not list(tmp_path.iterdir())
