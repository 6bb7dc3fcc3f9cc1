import json
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.image import imread
from numpy.testing import assert_allclose

from geocensor import write_geotiff
from geocensor.raster.tiles import Band, Tiles
from tests.raster.rasters import grid_of, waves

GRID = grid_of((150, 210))
MARKUP = """<b>"As" & 'Fe'</b>]]>"""
BANDS = [
    Band("expected", "µg/L"),
    Band("p_exceed_50", "1", style="probability"),
    Band(MARKUP, MARKUP, MARKUP, "difference"),
]


def three_bands(window):
    values = waves(window)
    values[2] = np.where(window.rows[:, None] < 75, 0, values[0])
    return values


def items(tmp_path, values, style="concentration", unit=""):
    values = np.float32(values)
    tiles = Tiles(
        grid_of((1, len(values))), [Band("a", unit, "", style)], lambda w: values[w.columns]
    )
    write_geotiff(tiles, tmp_path / "map.tif")
    return ElementTree.parse(tmp_path / "map.qml").findall(".//item")


def stops(*given):
    return [float(item.get("value")) for item in items(*given)]


def test_a_difference_is_white_at_zero(tmp_path):
    found = items(tmp_path, np.linspace(-2, 10, 500), "difference")
    values = [float(item.get("value")) for item in found]
    assert values == [-value for value in reversed(values)]
    assert (values[2], found[2].get("color")) == (0, "#f7f7f7")


def test_probabilities_span_zero_to_one(tmp_path):
    assert stops(tmp_path, [0.2, 0.3], "probability") == [0, 0.25, 0.5, 0.75, 1]


def test_a_few_extreme_cells_do_not_take_the_colours(tmp_path):
    assert stops(tmp_path, [*np.linspace(10, 20, 500), 1e6])[-1] == pytest.approx(20, abs=0.5)


@pytest.mark.parametrize("style", ["concentration", "difference"])
@pytest.mark.parametrize(
    "values", [[0], [-3], [7, 7], [1e-30, 1e30], [1000, 1000.0001], [-3e38, 3e38], [1, np.inf]]
)
def test_stops_always_rise(tmp_path, values, style):
    assert np.all(np.diff(stops(tmp_path, values, style)) > 0)


def test_text_stays_text(tmp_path):
    assert items(tmp_path, [0, 7], unit=f"{MARKUP}\0\x1b")[0].get("label") == f"0 {MARKUP}  "


@pytest.fixture(scope="module")
def in_qgis(tmp_path_factory, qgis):
    """What headless QGIS makes of a map whose folder was moved after writing."""
    python, env = qgis
    folder = tmp_path_factory.mktemp("qgis")
    (folder / "first").mkdir()
    write_geotiff(Tiles(GRID, BANDS, three_bands), folder / "first/Böden & co.tif")
    path = (folder / "first").rename(folder / "moved") / "Böden & co.tif"
    script = Path(__file__).with_name("render_in_qgis.py")
    result = subprocess.run([python, script, path], env=env, capture_output=True, timeout=120)
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


def colour(layer, row, column):
    return imread(layer["picture"])[row, column] * 255


def test_qgis_opens_the_file_as_a_map_with_a_legend(in_qgis):
    layer, values = in_qgis["layers"][0], three_bands(GRID.whole)[0]
    assert (layer["renderer"], layer["bands"]) == ("singlebandpseudocolor", [1])
    assert layer["crs"] == "EPSG:25832"
    assert [label.endswith(" µg/L") for label in layer["legend"]] == [True] * 8
    highest, lowest = (
        np.unravel_index(f(values), GRID.shape) for f in (np.nanargmax, np.nanargmin)
    )
    assert_allclose(colour(layer, *highest), [0xFD, 0xE7, 0x25, 255], atol=2)
    assert_allclose(colour(layer, *lowest), [0x44, 0x01, 0x54, 255], atol=2)
    assert colour(layer, 100, 120)[3] == 0


def test_qgis_opens_every_band_from_the_layer_definition(in_qgis):
    layers = in_qgis["layers"][1:]
    names = ["expected (µg/L)", "p_exceed_50", f"{MARKUP} ({MARKUP})"]
    assert [layer["name"] for layer in layers] == names
    assert [layer["bands"] for layer in layers] == [[1], [2], [3]]
    assert {layer["crs"] for layer in layers} == {"EPSG:25832"}
    assert in_qgis["visible"] == [True, False, False]
    assert_allclose(colour(layers[1], 0, 50), [0xFD, 0x8D, 0x3C, 255], atol=2)  # a chance of 0.5
    assert_allclose(colour(layers[2], 20, 50), [0xF7, 0xF7, 0xF7, 255], atol=2)  # no difference
