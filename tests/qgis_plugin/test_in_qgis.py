"""The plugin in real headless QGIS. One QGIS runs every case of drive_qgis.py."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
from matplotlib.image import imread
from numpy.testing import assert_allclose, assert_array_equal

from geocensor import read_wells
from geocensor.qgis_plugin.packing import own_executable, plugin_files
from geocensor.qgis_plugin.profiles import install

VALUE = "-NO₃ (mg/L)"
DARKEST, BRIGHTEST = [0x44, 0x01, 0x54, 255], [0xFD, 0xE7, 0x25, 255]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("qgis")


@pytest.fixture(scope="module")
def seen(folder, sample, qgis):
    python, env = qgis
    env = env | {
        "HOME": str(folder),
        "PYTHONPATH": str(sample.parent),
        "PATH": str(folder),
        "OPENBLAS_NUM_THREADS": "1",
    }
    install(plugin_files(own_executable()), folder / "profile")
    # QGIS leaves files beside the rasters that it opens.
    data = shutil.copytree(sample, folder / "sample")
    words = [python, "-B", Path(__file__).with_name("drive_qgis.py"), folder / "profile", data]
    result = subprocess.run(words, env=env, cwd=folder, capture_output=True, timeout=600)
    assert result.returncode == 0, result.stderr.decode()
    cases = json.loads((folder / "seen.json").read_text())

    def case(name):
        assert "crash" not in cases[name], cases[name]["crash"]
        return cases[name]

    return case


def colour(layer, row, column):
    return imread(layer["picture"])[int(row), int(column)] * 255


def colour_at(layer, x, y):
    return colour(layer, (5_400_000 - y) / 50, (x - 500_000) / 50)


def test_the_toolbox_gains_three_algorithms_and_loses_them(seen):
    assert seen("unload")["before"] == ["geocensor:map", "geocensor:validate", "geocensor:zones"]
    assert "geocensor" not in seen("unload")["after"]


def test_a_selection_in_a_memory_layer_keeps_its_non_detects(seen, sample):
    below = pd.read_csv(sample / "wells.csv")["nitrate"][:200].eq("<0.5").sum()
    assert f"{200 - below} measured, {below} non-detects (<0.5)" in seen("map")["console"][0]
    assert seen("map")["errors"] == []


def test_each_band_opens_as_a_styled_layer_in_the_crs_of_the_land_use(seen):
    layers = seen("map")["layers"]
    names = ["p_exceed_50", "ci80_width (mg/L)", "expected (mg/L)"]
    assert [layer["name"] for layer in layers] == [f"{VALUE}: {name}" for name in names]
    assert [layer["bands"] for layer in layers] == [[3], [2], [1]]
    assert {layer["crs"] for layer in layers} == {"EPSG:25832"}
    assert seen("map")["visible"] == [False, False, True]


def test_the_map_is_drawn_by_its_values(seen, folder):
    chance, _, expected = seen("map")["layers"]
    with rasterio.open(folder / "Böden & co.tif") as raster:
        assert raster.res == (200, 200)
        values = raster.read()

    def place(cells):
        return np.unravel_index(np.nanargmin(cells), cells.shape)

    assert_allclose(colour(expected, *place(-values[0])), BRIGHTEST, atol=2)
    assert_allclose(colour(expected, *place(values[0])), DARKEST, atol=2)
    assert_allclose(colour(chance, *place(abs(values[2] - 0.25))), [0xFE, 0xD9, 0x76, 255], atol=3)
    assert colour(expected, *np.argwhere(np.isnan(values[0]))[0])[3] == 0


def test_progress_notices_and_scores_reach_the_log(seen):
    log = seen("validate")
    assert log["steps"][0] == "Validating"
    assert any(0 < percent < 100 for percent in log["progress"])
    assert log["warnings"][0].startswith("Notice: ordinary-kriging does not use")
    assert any(line.split()[:2] == ["method", "crps"] for line in log["console"])


def test_wells_outside_their_interval_are_marked(seen, sample):
    layer = seen("validate")
    rows = pd.DataFrame(layer["rows"]).merge(pd.read_csv(sample / "wells.csv"), on="id")
    assert rows["method"].value_counts().to_dict() == {"copula": 300, "ordinary-kriging": 300}
    assert layer["crs"] == "EPSG:25832"
    rows = rows[rows["method"] == "copula"]
    points = rows["x"].to_numpy() + 1j * rows["y"].to_numpy()
    rows = rows[np.sort(abs(points - points[:, None]))[:, 1] > 1_000]
    above, below = rows["lower"] > rows["q90"], rows["upper"] < rows["q10"]
    marks = {"b2182b": above, "2166ac": below, "f7f7f7": ~(above | below)}
    for mark, chosen in marks.items():
        found = [colour_at(layer, x, y)[:3] for x, y in rows[chosen][["x", "y"]].to_numpy()]
        assert_allclose(found, [list(bytes.fromhex(mark))] * max(len(found), 1), atol=2)


def test_zones_are_coloured_and_labelled_by_their_mean(seen, folder):
    layer, zones = seen("zones"), gpd.read_file(folder / "zone means.gpkg").sort_values("expected")
    assert layer["crs"] == "EPSG:25832"
    assert sorted(zones["name"]) == [f"Body {name}" for name in "ABCDEF"]
    assert zones["share_exceed_25"].between(0.05, 0.5).all()
    lowest, *_, highest = zones.centroid
    assert_allclose(colour_at(layer, lowest.x, lowest.y - 2_000), DARKEST, atol=2)
    assert_allclose(colour_at(layer, highest.x, highest.y - 2_000), BRIGHTEST, atol=2)
    assert "{:.3g} ({:.3g} to {:.3g})".format(*zones[["expected", "q10", "q90"]].iloc[-1]) in set(
        layer["labels"]
    )


def test_cancelling_a_map_leaves_nothing(seen, folder):
    assert seen("cancel")["steps"] == ["Mapping"]
    assert (seen("cancel")["errors"], seen("cancel")["visible"]) == ([], [])
    assert list((folder / "cancelled").iterdir()) == []


def test_cancelling_ends_a_run_that_is_silent_and_ignores_interrupts(seen):
    assert seen("hang")["errors"] == []
    with pytest.raises(ProcessLookupError):
        os.kill(seen("hang")["pid"], 0)


@pytest.mark.parametrize(
    ("case", "start", "remedy"),
    [
        ("refusal", "'nonsense' is not a known CRS", "EPSG:25832"),
        ("no_crs", "The layer My wells has no CRS", "Set CRS"),
        ("open_quote", "Close the quote", "'a=b"),
        ("missing", "The geocensor executable cannot be run", "`pip install .` in a clone"),
        ("stand_in", "geocensor ended with code 1", "MemoryError"),
    ],
)
def test_a_failure_is_one_message_and_no_layer(seen, case, start, remedy):
    (message,) = seen(case)["errors"]
    assert message.startswith(start) and remedy in message
    assert seen(case)["visible"] == []


def test_words_arrive_as_typed_and_without_the_environment_of_qgis(seen):
    words, env = seen("stand_in")["words"], seen("stand_in")["env"]
    assert {f"--value={VALUE}", "--threshold=0.0", r"C:\my maps\dem.tif", "id!=#1"} <= set(words)
    assert words[-2].startswith("--report=/") and words[-2].endswith(".html")
    assert not any(word.startswith(("--resolution", "--flag")) for word in words)
    assert not {"PYTHONPATH", "PYTHONHOME", "PROJ_LIB"} & set(env)


def test_geocensor_gets_the_layers_as_qgis_shows_them(seen, folder, sample):
    seen("stand_in")
    wells = read_wells(folder / "edited/wells.gpkg", value=VALUE)
    assert len(wells) == 10
    assert wells.set_index("id").loc["W001", ["lower", "upper"]].tolist() == [0, 2]
    assert wells.geometry.x.min() > 500_000
    assert not gpd.read_file(folder / "edited/mask.gpkg").is_valid.item()
    with (
        rasterio.open(folder / "edited/land_use.tif") as copy,
        rasterio.open(sample / "land_use.tif") as own,
    ):
        assert (copy.crs.to_epsg(), copy.transform) == (32632, own.transform)
        assert_array_equal(copy.read(1, masked=True).filled(4), own.read(1))
        assert_array_equal(copy.read(1, masked=True).mask, own.read(1) == 4)
