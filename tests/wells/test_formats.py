"""Workbooks, vector files, archives and frames."""

import datetime as dt
import gzip
import zipfile

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pytest

from geocensor import InputError
from geocensor.wells.read import read_wells

EXPECTED = [(0, 0.5), (12.5, 12.5)]
ROWS = [["id", "x", "y", "v"], ["007", 400000, 5500000, "<0.5"], ["008", 400100, 5500100, 12.5]]


@pytest.fixture
def layer():
    points = gpd.points_from_xy([400000, 400100], [5500000, 5500100], crs=25832)
    return gpd.GeoDataFrame({"id": ["007", "008"], "v": ["<0.5", "12.5"]}, geometry=points)


def workbook(path, change=None, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if change:
        change(sheet)
    book.save(path)
    return path


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".geojson", ".parquet", ".zip", "frame"])
def test_vector_formats(tmp_path, layer, bounds, suffix):
    source = tmp_path / f"wells{suffix}"
    if suffix == "frame":
        source = layer
    elif suffix == ".parquet":
        layer.to_parquet(source)
    elif suffix == ".zip":
        layer.to_file(tmp_path / "wells.shp")
        with zipfile.ZipFile(source, "w") as archive:
            for part in set(tmp_path.iterdir()) - {source}:
                archive.write(part, f"export/{part.name}")
    else:
        layer.to_file(source)
    wells = read_wells(source, value="v")
    assert bounds(wells) == EXPECTED
    assert list(wells["id"]) == ["007", "008"]
    assert wells.crs.to_epsg() == 25832
    assert wells.geometry.equals(layer.geometry)


def test_a_frame_is_left_unchanged_and_its_types_are_read(layer, bounds):
    layer = layer.assign(v=np.float32([0.1, 3]), cens=pd.array([True, None])).set_index("id")
    before = layer.copy()
    wells = read_wells(layer, value="v")
    assert bounds(wells) == [(0, 0.1), (3, 3)]
    assert list(wells["id"]) == ["007", "008"]
    assert layer.equals(before)


def test_layers_polygons_and_a_contradicting_crs(tmp_path, layer):
    path = tmp_path / "both.gpkg"
    layer.to_file(path, layer="spring")
    layer.iloc[:1].to_file(path, layer="autumn")
    with pytest.raises(InputError, match=r"spring.*--layer"):
        read_wells(path, value="v")
    assert len(read_wells(path, value="v", sheet="autumn")) == 1
    with pytest.raises(InputError, match="Polygon"):
        read_wells(layer.set_geometry(layer.buffer(1)), value="v")
    with pytest.raises(InputError, match="--output-crs"):
        read_wells(layer, value="v", crs=4326)


def test_the_sheet_with_the_wells_is_found(tmp_path, bounds, said):
    days = ["date", dt.date(2020, 2, 3), dt.datetime(2020, 2, 4, 9)]
    rows = [["Survey"], [], *([*row, day] for row, day in zip(ROWS, days, strict=True))]
    path = workbook(tmp_path / "w.xlsx", Notes=[["Read this first"]], Data=rows)
    wells = read_wells(path, value="v", crs=25832)
    assert bounds(wells) == EXPECTED
    assert list(wells["id"]) == ["007", "008"]
    assert list(wells["date"].dt.day) == [3, 4]
    assert said("'Data'")


def test_several_sheets_need_a_choice(tmp_path):
    path = workbook(tmp_path / "w.xlsx", Spring=ROWS, Autumn=ROWS[:2])
    with pytest.raises(InputError, match=r"Spring.*--sheet"):
        read_wells(path, value="v", crs=25832)
    assert len(read_wells(path, value="v", crs=25832, sheet="autumn")) == 1


def test_a_sign_that_is_only_a_number_format_is_pointed_out(tmp_path, said):
    def show_less_than(sheet):
        sheet["D3"].number_format = '"<"0.0'

    read_wells(workbook(tmp_path / "w.xlsx", show_less_than, Data=ROWS), value="v", crs=25832)
    assert said("number format")


def test_a_stray_cell_in_the_last_corner_is_refused(tmp_path):
    path = workbook(tmp_path / "w.xlsx", lambda sheet: sheet.cell(10**6, 16000, 1), Data=ROWS)
    with pytest.raises(InputError, match="stray cell"):
        read_wells(path, value="v", crs=25832)


@pytest.mark.parametrize("suffix", [".csv.gz", ".zip"])
def test_packed_text_and_its_limit(tmp_path, bounds, monkeypatch, suffix):
    text = "\n".join(",".join(map(str, row)) for row in ROWS) + "\n" * 5000
    path = tmp_path / f"wells{suffix}"
    if suffix == ".zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("wells.csv", text)
    else:
        path.write_bytes(gzip.compress(text.encode()))
    assert bounds(read_wells(path, value="v", crs=25832)) == EXPECTED
    monkeypatch.setattr("geocensor.wells.sources.MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match="unpacked bytes are more than the limit"):
        read_wells(path, value="v", crs=25832)


@pytest.mark.parametrize("limit", ["read.MAX_WELLS", "delimited.MAX_ROWS"])
def test_limits_on_wells_and_rows(read, monkeypatch, limit):
    monkeypatch.setattr(f"geocensor.wells.{limit}", 2)
    with pytest.raises(InputError, match="more than the limit of 2"):
        read("v", "1", "2", "3")


@pytest.mark.parametrize("suffix", [".xlsx", ".gpkg", ".geojson", ".parquet", ".shp", ".zip"])
def test_a_file_cut_short_gets_a_message(tmp_path, layer, suffix):
    path = tmp_path / f"wells{suffix}"
    if suffix in (".xlsx", ".zip"):
        workbook(path, Data=ROWS)
    else:
        (layer.to_parquet if suffix == ".parquet" else layer.to_file)(path)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(InputError, match="wells"):
        read_wells(path, value="v")


def test_a_missing_file_a_folder_and_a_picture(tmp_path):
    (tmp_path / "map.png").write_bytes(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\xff\xfe")
    for name, message in (("no.csv", "not exist"), ("", "folder"), ("map.png", "not a table")):
        with pytest.raises(InputError, match=message):
            read_wells(tmp_path / name, value="v")
