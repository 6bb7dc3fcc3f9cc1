import re
import subprocess
import sys

import geopandas as gpd
import pandas as pd
import pytest
import rasterio
from rio_cogeo import cog_validate

READ = ["--value", "nitrate", "--crs", "EPSG:25832"]
QUICK = ["--method", "copula", "--copula", "gaussian", "--anisotropy", "no"]


def test_the_demo_writes_the_committed_sample_and_maps_it(run, sample, tmp_path):
    said = run("demo", tmp_path).stdout
    assert "300 wells" in said and "nneib" in said and "Leave-one-out" in said
    for name in ("wells.csv", "series.csv"):
        assert pd.read_csv(tmp_path / name).equals(pd.read_csv(sample / name))
    assert cog_validate(tmp_path / "nitrate.tif", quiet=True)[0]
    with (
        rasterio.open(tmp_path / "nitrate.tif") as out,
        rasterio.open(sample / "land_use.tif") as use,
    ):
        assert out.descriptions == ("expected", "ci80_width", "p_exceed_50")
        assert out.units[0] == "mg/L" and "auto" in out.tags()["method"]
        assert (out.transform, out.crs) == (use.transform, use.crs)
        expected, classes = out.read(1, masked=True), use.read(1)
    assert expected[classes == 3].mean() > 3 * expected[classes == 1].mean()
    assert "--overwrite" in run("demo", tmp_path, code=2).stderr


def test_help_lists_shared_options_under_headings(run):
    own, reading, model, grid = re.split(
        r"\n(?:Reading the file|Model|Grid):\n", run("map", "-h").stdout
    )
    assert "--threshold" in own and "--value" in reading
    assert "--copula" in model and "--mask" in grid


def test_a_model_file_stands_in_for_the_wells(run, sample, tmp_path):
    wells, model = sample / "wells.csv", tmp_path / "a.model"
    run("fit", wells, *READ, *QUICK, "-o", model)
    asked = ["--at", wells, "--quantile", "0.1", "--band", "sd", "--quiet"]
    assert not run("predict", model, *asked, "-o", tmp_path / "a.gpkg").output
    run("predict", wells, *READ, *QUICK, *asked, "-o", tmp_path / "a.csv")
    first, second = gpd.read_file(tmp_path / "a.gpkg"), pd.read_csv(tmp_path / "a.csv")
    assert first["id"].tolist() == pd.read_csv(wells)["id"].tolist()
    for name in ("expected", "ci80_width", "p_exceed_0.5", "q10", "sd"):
        assert first[name].to_numpy() == pytest.approx(second[name].to_numpy())
    run("map", model, "--resolution", 500, "--output-crs", "EPSG:4326", "-o", tmp_path / "a.tif")
    with rasterio.open(tmp_path / "a.tif") as out:
        assert out.crs.to_epsg() == 4326
    refusal = run("map", model, "--marginal", "gamma", "-o", tmp_path / "b.tif", code=2)
    assert "--marginal cannot" in refusal.stderr
    for shown in (["--json"], []):
        assert run("inspect", model, *shown).stdout == run("inspect", wells, *READ, *shown).stdout


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["--value", "nitrite", "--crs", "EPSG:25832"], "nitrite"),
        (["--value", "nitrate"], "--crs"),
        ([*READ, "--detection-limit", "500"], "non-detects"),
        ([*READ, "--where", "id=W002"], "at least 5"),
        ([*READ, "--resolution", "0.01"], "metres"),
        ([*READ, "--quantile", "90"], "0.9"),
        ([*READ, "--threshold", "nan"], "finite"),
        ([*READ, "--method", "copula-local"], "--land-use"),
        ([*READ, "--method", "idw"], "ordinary-kriging"),
        ([*READ, "--correlation", "linear"], "spherical"),
        ([*READ, "--nneib", "5"], "--land-use"),
        ([*READ, "--trend", "7"], "0 to 3"),
        ([*READ, *QUICK, "--at-depth", "5"], "--depth"),
    ],
)
def test_bad_input_gets_a_plain_message_and_no_file(run, sample, tmp_path, words, said):
    assert said in run("map", sample / "wells.csv", *words, "-o", tmp_path / "a.tif", code=2).stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("command", "name"), [("map", "a.tif"), ("fit", "a.model")])
def test_an_existing_file_is_kept(run, sample, tmp_path, command, name):
    (tmp_path / name).write_text("mine")
    assert "--overwrite" in run(command, sample / "wells.csv", "-o", tmp_path / name, code=2).stderr
    assert (tmp_path / name).read_text() == "mine"


def test_help_loads_no_heavy_library():
    code = (
        "import sys; from geocensor.cli.main import main; main(['--help'], standalone_mode=False); "
        "sys.exit(bool({'numpy', 'pandas', 'rasterio', 'numba'} & set(sys.modules)))"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0 and "predict" in done.stdout
