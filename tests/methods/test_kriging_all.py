"""What every kriging must do, whatever its mathematics."""

import functools

import numpy as np
import pandas as pd
import pytest
import rasterio

import geocensor as gc
from geocensor.base.errors import InputError
from geocensor.base.notices import held_notices
from geocensor.dependence import patches
from geocensor.dependence.correlation import Exponential
from geocensor.methods.sites import Sites, Wells
from tests.methods.kriging_cases import CORRELATION, VARIANTS, censored, field, fit, places

PLANE, VALUES = field(80)
TEXTS = [f"{value:.2f}" if value > 3 else "<3" for value in VALUES]
TABLE = pd.DataFrame({"x": PLANE[:, 0] + 5e5, "y": PLANE[:, 1] + 55e5, "value": TEXTS})
POINTS = places() + np.array([5e5, 55e5])
ASKED = {"thresholds": [3, 8], "quantiles": [0.5], "bands": ["sd"]}
NO_SPREAD = ("two-step", "corrected")
every_variant = pytest.mark.parametrize("name", VARIANTS)


@pytest.fixture(autouse=True)
def notices():
    with held_notices() as messages:
        yield messages


@functools.cache
def model_of(name, backwards=False):
    model = gc.CopulaModel(**VARIANTS[name], correlation=CORRELATION)
    return model.fit(TABLE[::-1] if backwards else TABLE, value="value", crs=25832)


def bands(model, points=POINTS, **options):
    return model.predict(points, **ASKED, **options).loc[:, "expected":"sd"]


@every_variant
def test_row_order_and_a_model_file_change_nothing(name, tmp_path):
    model_of(name, True).save(tmp_path / "wells.model")
    pd.testing.assert_frame_equal(
        bands(gc.load_model(tmp_path / "wells.model")), bands(model_of(name))
    )


@every_variant
def test_tiles_agree_with_each_other_and_with_points(name):
    model, extent = model_of(name), {"resolution": 100, "bounds": (502e3, 5502e3, 506e3, 5505e3)}
    whole, tiled = (model.grid(**extent, **ASKED, tile=tile).compute() for tile in (64, 16))
    centres = np.stack(np.meshgrid(whole.x, whole.y), axis=-1).reshape(-1, 2)
    for band, values in bands(model, centres).items():
        np.testing.assert_allclose(tiled[band], whole[band], rtol=1e-4, atol=1e-4)
        np.testing.assert_allclose(whole[band].values.ravel(), values, rtol=5e-3, atol=3e-3)


@pytest.mark.parametrize("name", [name for name in VARIANTS if name not in NO_SPREAD])
def test_the_quantities_of_a_distribution_agree(name):
    law, levels = model_of(name).distribution(POINTS), (np.arange(2_000) + 0.5) / 2_000
    quantiles = law.quantile(levels)
    assert (np.diff(quantiles) >= 0).all()
    assert (law.cdf(quantiles + 1e-9) >= levels - 1e-6).all()
    assert (law.cdf(quantiles - 1e-9) <= levels + 1e-6).all()
    np.testing.assert_allclose(law.cdf([-np.inf, np.inf]), [[0, 1]] * len(law))
    np.testing.assert_allclose(law.sd(), quantiles.std(axis=1), rtol=0.1)
    if name != "disjunctive":
        np.testing.assert_allclose(law.mean(), quantiles.mean(axis=1), rtol=0.01)
    slopes = np.diff(law.cdf([6.123, 6.123001]))[:, 0] / 1e-6
    np.testing.assert_allclose(law.pdf([6.123])[:, 0], slopes, rtol=1e-3, atol=1e-6)


@every_variant
def test_exact_gives_a_well_its_own_result(name):
    found, detected = bands(model_of(name), TABLE[["x", "y"]], exact=True), VALUES > 3
    np.testing.assert_allclose(found["expected"][detected], VALUES[detected].round(2))
    assert found["expected"][~detected].between(0, 3).all()
    np.testing.assert_array_equal(found["p_exceed_3"], detected)


def hard_wells(case):
    plane, values = field(200 if case == "97% non-detects" else 45, 4)
    if case == "coincident":
        plane = plane[np.arange(45) // 3]
    if case == "on a line":
        plane = plane * [1, 0]
    if case == "seven wells":
        plane, values = plane[:7], values[:7]
    wells = censored(plane, values, {"97% non-detects": 0.97, "no non-detects": 0}.get(case, 0.2))
    if case == "above range":
        top = np.quantile(values, 0.8)
        upper = np.where(values > top, np.inf, wells.upper)
        wells = Wells(wells.sites, np.minimum(wells.lower, top), upper)
    return wells, values.mean()


@every_variant
@pytest.mark.parametrize(
    "case",
    ["97% non-detects", "no non-detects", "above range", "coincident", "on a line", "seven wells"],
)
def test_hard_data_gives_sensible_numbers(name, case):
    wells, true_mean = hard_wells(case)
    method = fit(wells, **VARIANTS[name], correlation="exponential", anisotropy="no")
    for law in (method.predict(Sites(wells.sites.plane + 30)), method.leave_one_out()):
        assert np.isfinite(law.mean()).all()
        assert 0.5 * true_mean < law.mean().mean() < 1.6 * true_mean
        if name not in NO_SPREAD:
            assert (np.diff(law.quantile([0.1, 0.5, 0.9])) >= 0).all()
            chance = law.exceedance([wells.upper.min()]).mean()
            assert chance == pytest.approx((wells.lower > wells.upper.min()).mean(), abs=0.25)


@pytest.mark.parametrize("name", ["drift", "indicator", "emlk-block", "cokriging"])
def test_patches_of_many_wells_agree_with_one_system(name, monkeypatch):
    wells, short = censored(*field(600, 5)), Exponential(0.6, 700)
    cells = Sites(places(), spacing=100.0)
    whole = fit(wells, **VARIANTS[name], correlation=short)
    expected = whole.predict(cells).mean(), whole.leave_one_out().mean()
    monkeypatch.setattr(patches, "MOST_TOGETHER", 500)
    divided = fit(wells, **VARIANTS[name], correlation=short)
    found = divided.predict(cells).mean(), divided.leave_one_out().mean()
    for means, reference in zip(found, expected, strict=True):
        assert 0 < np.abs(means - reference).mean() < 0.015 * wells.upper.std()


@pytest.mark.parametrize("name", ["ordinary", "indicator", "two-step", "emlk", "cokriging"])
def test_depth_is_used(name):
    depths = np.random.default_rng(2).uniform(1, 4, 80)
    wells = censored(PLANE, np.sqrt(VALUES) * np.exp(-depths), depth=depths)
    method = fit(wells, **VARIANTS[name], correlation="exponential", anisotropy="no")
    shallow, deep = (method.predict(Sites(places(), np.full(12, at))).mean() for at in (1.3, 3.7))
    assert shallow.mean() > 3 * deep.mean()


def test_a_map_of_intermittency_with_a_given_variogram(run, sample, tmp_path):
    words = "map", sample / "wells.csv", "--value", "nitrate", "--crs", 25832, "--resolution", 400
    words += "--correlation", "spherical(0.6,5000)", "--band", "intermittency", "--overwrite"
    result = run(*words, "--method", "two-step-kriging", "--cutoff", 20, "-o", tmp_path / "a.tif")
    assert "every probability but that of exceeding 20 are NaN" in " ".join(result.stderr.split())
    with rasterio.open(tmp_path / "a.tif") as raster:
        found = dict(zip(raster.descriptions, raster.read(), strict=True))
    assert np.isnan(found["ci80_width"]).all()
    assert found["expected"][found["intermittency"] == 1].min() > 20
    assert found["expected"][found["intermittency"] == 0].max() < 20
    result = run(*words, "--method", "ordinary-kriging", "--block", 50, "-o", tmp_path / "a.tif")
    assert "does not define the band intermittency" in result.stderr
    assert "ordinary-kriging does not use --block" in result.stderr


def test_options_that_a_method_ignores_get_a_notice(notices):
    options = {"correlation": CORRELATION, "copula": "gaussian", "trend": 1}
    for method in ("copula", "rank-kriging"):
        model = gc.CopulaModel(method, substitute="zero", **options)
        model.fit(TABLE, value="value", crs=25832)
    assert "copula does not use --substitute." in notices
    assert "rank-kriging does not use --substitute, --trend." in notices


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"substitute": 0.5}, "--substitute"),
        ({"variance": -1}, "--variance"),
        ({"block": np.inf}, "--block"),
        ({"cutoffs": [1, np.nan]}, "--cutoff"),
        ({"cutoffs": "5"}, "--cutoff"),
        ({"rank_form": "other"}, "--rank-form"),
        ({"copula": "gumbel"}, "--copula"),
        ({"correlation": "spherical(0.5)"}, "--correlation"),
        ({"correlation": "gaussian+spherical(0.5,100)"}, "--correlation"),
        ({"correlation": "spherical(0.5,100,30)"}, "--correlation"),
        ({"correlation": "spherical(300,100)"}, "sill"),
    ],
)
def test_bad_options_are_refused(options, named):
    with pytest.raises(InputError, match=named):
        gc.CopulaModel("emlk", **options)
