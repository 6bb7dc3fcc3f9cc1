"""Coordinates, their CRS, depths, and tables of points."""

import numpy as np
import pandas as pd
import pytest
import rasterio
from pyproj import CRS

from geocensor import InputError
from geocensor.wells.crs import crs_label, parse_crs
from geocensor.wells.read import read_points, read_wells


@pytest.mark.parametrize(
    "header",
    [
        "LONG_DEG;LAT_DEG",
        "Geogr. Länge (°);Geogr. Breite (°)",
        "longitud;latitud",
        "Długość geograficzna;Szerokość geograficzna",
        "Γεωγραφικό μήκος;Γεωγραφικό πλάτος",
    ],
)
def test_longitude_and_latitude_are_taken_as_wgs84(save, said, header):
    wells = read_wells(save(f"{header};v", "9,125;48,250;1"), value="v")
    assert (wells.crs.to_epsg(), wells.geometry[0].coords[0]) == (4326, (9.125, 48.25))
    assert said("EPSG:4326")


@pytest.mark.parametrize("header", ["Rechtswert,Hochwert", "UTM_E,UTM_N", "POINT_X,POINT_Y", "x,y"])
def test_no_other_crs_is_guessed(save, header):
    path = save(f"{header},v", "400000,5500000,1")
    with pytest.raises(InputError, match=r"no CRS.*--crs"):
        read_wells(path, value="v")
    assert read_wells(path, value="v", crs="epsg 25832").geometry[0].x == 400000


def test_degrees_minutes_and_seconds(save):
    cells = ["33°52'30\"S;70°30'W", "S 33 52 30;W 70 30 0", "-33:52:30;-70:30", "33°52,5′S;70,5°W"]
    wells = read_wells(save("lat;lon;v", *(f"{pair};1" for pair in cells)), value="v")
    np.testing.assert_allclose(wells.get_coordinates(), [[-70.5, -33.875]] * 4)


def test_rows_without_a_place_are_named_and_skipped(save, said):
    good = [f"30680{i},570000{i},1" for i in range(3)]
    path = save("x,y,v", "3068XX,5700000,2", ",5700000,2", "0,0,2", "0,5700000,2", *good)
    assert list(read_wells(path, value="v", crs=25832)["v"]) == [1, 1, 1]
    assert said("coordinates", "rows 2-3")
    assert said("of 0", "rows 4-5")


@pytest.mark.parametrize("crs", ["local:ft", 3857, 4326])
def test_an_origin_among_the_wells_is_a_place(save, crs):
    path = save("x,y,v", "0,0,1", "0,10,2", "10,0,3", "10,10,4")
    assert len(read_wells(path, value="v", crs=crs)) == 4


@pytest.mark.parametrize(
    ("rows", "crs", "message"),
    [
        (("5700000,400000", "5700100,410000"), 25832, "exchanged"),
        (("23.1,100.5", "23.2,100.6"), 4326, "exchanged"),
        (("90.1,23.1", "90.2,23.2"), 32646, "look like degrees"),
        (("400000,5700000", "410000,5700100"), 4326, "not degrees"),
        (("32400000,5700000", "32410000,5700100"), 25832, "start with the zone"),
        (("1,2", "3,4"), "EPSG:999999", "not a known CRS"),
    ],
)
def test_impossible_coordinates_get_their_likely_cause(save, rows, crs, message):
    with pytest.raises(InputError, match=message):
        read_wells(save("x,y,v", *(f"{row},1" for row in rows)), value="v", crs=crs)


def test_wells_beyond_their_zone_and_at_one_spot_are_kept(save, bounds, notices):
    path = save("x,y,v", "920000,5700000,5", "920000,5700000,9", "920000.001,5700000,<1")
    assert bounds(read_wells(path, value="v", crs=25832)) == [(5, 5), (9, 9), (0, 1)]
    assert not notices


def test_a_stray_well_is_pointed_out(save, said):
    rows = [f"-119.{i},36.{i},1" for i in range(10, 40)]
    read_wells(save("lon,lat,v", *rows, "119.2,36.2,1"), value="v")
    assert said("far from all the others", "row 32")


@pytest.mark.parametrize(("label", "metres"), [("local:m", 1), ("local:ft", 0.3048)])
def test_a_local_grid_survives_a_geotiff(tmp_path, label, metres):
    shape = {"width": 1, "height": 1, "count": 1, "dtype": "uint8"}
    place = {"crs": parse_crs(label).to_wkt(), "transform": rasterio.Affine(5, 0, 0, 0, -5, 5)}
    rasterio.open(tmp_path / "a.tif", "w", **shape, **place).close()
    with rasterio.open(tmp_path / "a.tif") as raster:
        crs = CRS(raster.crs.to_wkt())
    assert crs.axis_info[0].unit_conversion_factor == pytest.approx(metres)
    assert crs_label(crs) == label


def test_depths_only_when_asked_for(read, said):
    lines = ["v,deep", "1,12.5", "2,0", "3,", "4,10-20", "5,8 m", "6,-9999"]
    assert "depth" not in read(*lines).attrs
    wells = read(*lines, depth="deep")
    np.testing.assert_array_equal(wells["depth"], [12.5, np.nan, np.nan, 15, 8, np.nan])
    assert wells.attrs["depth"] is True
    assert said("depth of 0 or none", "rows 3-4, 7")


def test_points_keep_their_order_and_every_row(save, said):
    path = save(
        "name,E,N,depth", "b,400200,5500000,5", "a,,,0", "c,400100,5500100,7", "Old mill,,,"
    )
    points = read_points(path, x="Rechts", y="Hoch", depth="depth", default_crs=25832)
    assert list(points["name"]) == ["b", "a", "c", "Old mill"]
    assert list(points.is_empty) == [False, True, False, True]
    np.testing.assert_array_equal(points["depth"], [5, np.nan, 7, np.nan])
    assert points.crs.to_epsg() == 25832
    assert said("rows 3, 5")


def test_points_in_degrees_keep_their_own_crs_and_index():
    table = pd.DataFrame({"lon": [9.0, 9.1], "lat": [48.0, 48.1]}, index=[7, 3])
    points = read_points(table, crs=25832)
    assert (points.crs.to_epsg(), list(points.index)) == (4326, [7, 3])


def test_a_sign_is_never_lost(save, said):
    path = save("Latitude (°S),Longitude (°W),v", "33.5,70.5,1", "33.5,0.5-,1", "-999,70.5,1")
    assert read_wells(path, value="v").get_coordinates().to_numpy().tolist() == [[-70.5, -33.5]]
    assert said("west or south")
    assert said("rows 3-4")


def test_several_utm_zones_are_pointed_out(read, said):
    read("UTM zone,v", "32,1", "33,2")
    assert said("several zones", "--where")
