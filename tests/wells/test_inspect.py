"""The command, and tables that are written and read again."""

import csv
import json

import geopandas as gpd
import pandas as pd
import pytest

from geocensor import InputError
from geocensor.wells.read import read_wells
from geocensor.wells.write import write_table

MESSY = [
    "Spring survey",
    "well,x,y,date,As,Fe (mg/L),As unit,fold",
    "01,10,10,2020-01-01,9,1,ug/L,0",
    "01,10,10,2021-01-01,<2,2,ug/L,0",
    "02,20,,2021-01-01,3,3,ug/L,1",
    "",
    "03,30,30,2021-01-01,,4,ug/L,1",
    "04,40,40,2021-01-01,>50,5,ug/L,2",
    "05,50,50,2021-01-01,7.5,6,ug/L,2",
    "Source: the lab",
]
OPTIONS = ["--value", "As", "--crs", "local:ft"]


def test_every_row_is_accounted_for(run, save):
    result = run("inspect", save(*MESSY), *OPTIONS, "--json")
    facts = json.loads(result.stdout)
    assert (facts["wells"], facts["non_detects"], facts["limits"]) == (3, 1, [2])
    assert (facts["units"], facts["crs"]) == ("ug/L", "local:ft")
    assert facts["rows"] == {"total": 8, "used": 3, "combined": 1, "skipped": 4}
    assert sorted(int(group["rows"]) for group in facts["skipped"]) == [5, 6, 7, 10]
    assert facts["combined_rows"] == "3"
    assert "Notice: Skipped" in result.stderr
    assert (
        "Of 8 rows: 3 used, 1 combined, 4 skipped" in run("inspect", save(*MESSY), *OPTIONS).stdout
    )


@pytest.mark.parametrize("suffix", [".csv", ".gpkg", ".parquet"])
@pytest.mark.parametrize("how", ["median", "none"])
def test_the_clean_table_reads_back(run, save, tmp_path, bounds, suffix, how):
    path, clean = save(*MESSY), tmp_path / f"clean{suffix}"
    run("inspect", path, *OPTIONS, "--unit", "mg/L", "--aggregate", how, "-o", clean)
    wells = read_wells(path, value="As", crs="local:ft", unit="mg/L", aggregate=how)
    for source in (clean, wells):
        for again in (read_wells(source), read_wells(source, value="As", crs="local:ft")):
            assert bounds(again) == bounds(wells)
            assert again.geometry.equals(wells.geometry)
            assert (again.attrs["name"], again.attrs["unit"]) == ("As", "mg/L")
            for column in ("id", "date", "fold"):
                assert list(again[column]) == list(wells[column])


def test_another_analyte_of_a_clean_table_keeps_its_own_unit(run, save, tmp_path):
    run("inspect", save(*MESSY), *OPTIONS, "-o", tmp_path / "clean.csv")
    iron = read_wells(tmp_path / "clean.csv", value="Fe")
    assert (list(iron["upper"]), iron.attrs["unit"]) == ([2, 5, 6], "mg/L")


def test_geojson_holds_a_result_above_range(run, placed, tmp_path, bounds):
    clean = tmp_path / "clean.geojson"
    run("inspect", placed("v", ">5", "<1"), "--value", "v", "--crs", "25832", "-o", clean)
    assert bounds(read_wells(clean)) == [(5, float("inf")), (0, 1)]


def test_bounds_that_form_no_interval_are_refused(read):
    with pytest.raises(InputError, match="no interval in row 3"):
        read("lower,upper", "0,1", "3,2", value=None)


def test_refusals_exit_with_2_and_write_nothing(run, save, tmp_path):
    path, clean = save(*MESSY), tmp_path / "clean.csv"
    assert "--crs" in run("inspect", path, "--value", "As", "-o", clean, code=2).stderr
    assert not clean.exists()
    assert "--overwrite" in run("inspect", path, *OPTIONS, "-o", path, code=2).stderr


def test_text_stays_text_in_a_spreadsheet(tmp_path):
    texts = ["=1+1", "+SUM(A1)", "-A1", "@x", "\t=1", " =1", "a\r=1", "-2.5", "plain"]
    write_table(pd.DataFrame({"=name": texts, "n": -1.5}), tmp_path / "out.csv")
    with (tmp_path / "out.csv").open(newline="") as file:
        header, *rows = csv.reader(file)
    assert header == ["'=name", "n"]
    assert rows == [[text, "-1.5"] for text in [f"'{text}" for text in texts[:6]] + texts[6:]]


def test_a_failed_write_leaves_the_earlier_file(tmp_path, monkeypatch):
    def fill_the_disk(self, path, **options):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    (path := tmp_path / "out.csv").write_text("earlier")
    monkeypatch.setattr(pd.DataFrame, "to_csv", fill_the_disk)
    with pytest.raises(InputError, match="No space"):
        write_table(pd.DataFrame({"a": [1]}), path, overwrite=True)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]


def test_a_geopackage_takes_any_column_names_and_empty_points(tmp_path):
    shapes = gpd.GeoSeries.from_wkt(["POINT (1 2)", "POINT EMPTY"], crs=25832)
    columns = {"fid": ["a", "a"], "ID": [1, 2], "id": [3, "x"]}
    write_table(gpd.GeoDataFrame(columns, geometry=shapes), tmp_path / "out.gpkg")
    back = gpd.read_file(tmp_path / "out.gpkg")
    assert back.drop(columns="geometry").to_numpy().tolist() == [["a", 1, "3"], ["a", 2, "x"]]
