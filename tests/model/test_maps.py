"""Grids, points and model files must agree with each other."""

import json
import pickle
import shutil
import zipfile

import geopandas as gpd
import numpy as np
import pytest
import rasterio
from scipy import stats

import geocensor as gc
from tests.model.cases import SOUTH, WEST, field, frame, notices, places, wells

BOUNDS = (510_000, 5_380_000, 516_000, 5_385_000)
ASKED = {"thresholds": [25], "quantiles": [0.025], "bands": ["sd"]}
SETTINGS = {
    "auto": {"copula": "gaussian"},
    "copula": {"method": "copula", "copula": "gaussian", "depth": "depth"},
    "land-use-only": {"method": "land-use-only", "nneib": "500m", "kernel": "decay"},
    "v prior": {"method": "copula-prior", "copula": "v", "nneib": 5},
    "chi2 local": {"method": "copula-local", "copula": "chi2", "nneib": 5},
    "forest": {"method": "copula-forest", "copula": "gaussian"},
    "gev": {"method": "copula", "copula": "gaussian", "marginal": "gev", "trend": 1},
}


@pytest.fixture(scope="module")
def table(sample):
    return gc.read_wells(sample / "wells.csv", value="nitrate", crs=25832)


@pytest.fixture(scope="module", params=SETTINGS)
def model(request, sample, table):
    with notices():
        settings = SETTINGS[request.param]
        return gc.CopulaModel(land_use=sample / "land_use.tif", **settings).fit(table[:150])


def small_grid(model, **options):
    with notices():
        return model.grid(bounds=BOUNDS, **ASKED, **options).compute()


def test_a_cell_is_the_prediction_at_its_centre_whatever_the_tile(model):
    stack = small_grid(model)
    assert list(stack) == ["expected", "ci80_width", "p_exceed_25", "q2.5", "sd"]
    cells = stack.to_dataframe().reset_index()[::7]
    with notices():
        points = model.predict(cells[["x", "y"]].to_numpy(), **ASKED)
    tiled = small_grid(model, tile=23)
    for name in stack:
        # A quantile between two modes moves far for a small change in probability.
        bound = {"expected": 0.01, "p_exceed_25": 0.005}.get(name, 0.03)
        scale = 1 if name.startswith("p_") else cells["ci80_width"].to_numpy()
        if name == "sd":  # Under a heavy tail it is many times the width, and rests on few draws.
            scale, bound = cells["sd"].to_numpy(), 0.07
        assert np.abs((points[name].to_numpy() - cells[name].to_numpy()) / scale).max() < bound
        assert tiled[name].to_numpy() == pytest.approx(stack[name].to_numpy(), rel=2e-4, abs=1e-5)


def test_a_model_file_gives_the_same_map(model, tmp_path):
    model.save(tmp_path / "a.model")
    loaded = gc.load_model(tmp_path / "a.model")
    assert loaded.summary() == model.summary()
    assert small_grid(loaded).identical(small_grid(model))


def test_a_worker_that_is_sent_the_model_gives_the_same_map(model):
    before = small_grid(model)
    assert small_grid(pickle.loads(pickle.dumps(model))).identical(before)


def test_the_fit_does_not_depend_on_the_rows_order(sample, table):
    found = []
    for rows in (table[:120], table[:120].sample(frac=1, random_state=0)):
        with notices():
            found.append(small_grid(gc.CopulaModel(land_use=sample / "land_use.tif").fit(rows)))
    assert found[0].equals(found[1])


def test_a_high_well_peaks_in_its_own_cell_of_a_north_up_file(tmp_path):
    table = frame([(950, 850), (150, 150), (850, 250)], [30.0, 1, 1])
    parts = {"marginal": stats.lognorm(1), "correlation": gc.Exponential(0.9, 300)}
    bounds = (WEST, SOUTH, WEST + 1_000, SOUTH + 1_000)
    stack = gc.CopulaModel(**parts).fit(table).grid(resolution=100, bounds=bounds, exact=True)
    assert list(stack) == ["expected", "ci80_width"]
    gc.write_geotiff(stack, tmp_path / "a.tif")
    with rasterio.open(tmp_path / "a.tif") as file:
        expected = file.read(1)
        assert file.transform.e < 0
    assert np.unravel_index(expected.argmax(), expected.shape) == (1, 9)
    assert expected.max() == 30


def test_degrees_at_60_north_predict_as_utm():
    plane, scores = field(100)
    north = np.array([0, 1_280_000])
    table, new = wells(plane + north, np.exp(scores), 0.5), places(field(20, 1)[0] + north)
    utm, degrees = (
        gc.CopulaModel("copula").fit(table.to_crs(crs)).predict(new.to_crs(crs))["expected"]
        for crs in (25832, 4326)
    )
    assert degrees.to_numpy() == pytest.approx(utm.to_numpy(), rel=5e-3)


def test_points_keep_their_order_and_columns_even_without_a_place(table):
    model = gc.CopulaModel("copula", copula="gaussian").fit(table)
    points = gpd.GeoDataFrame({"expected": list("abc")}, geometry=[*table.geometry[:2], None])
    with notices():
        found = model.predict(points.set_axis([7, 3, 5]))
    assert found.index.tolist() == [7, 3, 5]
    assert found["expected_original"].tolist() == list("abc")
    assert found["p_exceed_0.5"].isna().tolist() == [False, False, True]


@pytest.fixture
def saved(sample, table, tmp_path):
    land_use = shutil.copy(sample / "land_use.tif", tmp_path / "old.tif")
    gc.CopulaModel("land-use-only", land_use=land_use, nneib=3).fit(table).save(
        tmp_path / "a.model"
    )
    return tmp_path / "a.model"


def test_a_moved_raster_is_found_again_and_another_is_refused(saved, tmp_path):
    before = small_grid(gc.load_model(saved))
    moved = (tmp_path / "old.tif").rename(tmp_path / "new.tif")
    with pytest.raises(gc.InputError, match="--land-use"):
        gc.load_model(saved).grid()
    assert small_grid(gc.load_model(saved, land_use=moved)).equals(before)
    with rasterio.open(moved, "r+") as file:
        file.write(file.read()[:, ::-1])
    with pytest.raises(gc.InputError, match="not the one"):
        gc.load_model(saved, land_use=moved)


def test_a_model_and_its_raster_move_together(saved, tmp_path):
    before = small_grid(gc.load_model(saved))
    (tmp_path / "elsewhere").mkdir()
    for name in ("a.model", "old.tif"):
        (tmp_path / name).rename(tmp_path / "elsewhere" / name)
    assert small_grid(gc.load_model(tmp_path / "elsewhere" / "a.model")).equals(before)


@pytest.mark.parametrize("seed", range(12))
def test_a_damaged_model_file_gets_a_plain_message(saved, seed):
    data, rng = bytearray(saved.read_bytes()), np.random.default_rng(seed)
    start = int(rng.integers(100, len(data) - 3_000))
    data[start : start + 120 if seed % 2 else None] = rng.bytes(120)
    saved.write_bytes(data)
    with pytest.raises(gc.InputError, match="damaged"):
        gc.load_model(saved)


def test_a_newer_format_asks_for_an_upgrade(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.model", "w") as archive:
        archive.writestr("geocensor-model.json", json.dumps({"format": 99, "version": "9.0"}))
    with pytest.raises(gc.InputError, match="Upgrade"):
        gc.load_model(tmp_path / "a.model")


def test_a_distribution_of_ones_own_predicts_but_is_not_saved(tmp_path):
    own = stats.rv_histogram(([1, 3, 1], [0, 1, 2, 4]), density=False).freeze()
    model = gc.CopulaModel(marginal=own, correlation=gc.Exponential(0.5, 1)).fit(
        frame([(0, 0)], [1.5])
    )
    assert model.predict(places([(99, 0)]))["expected"][0] == pytest.approx(own.mean(), rel=1e-3)
    with pytest.raises(gc.InputError, match="own making"):
        model.save(tmp_path / "a.model")
    assert not list(tmp_path.iterdir())
