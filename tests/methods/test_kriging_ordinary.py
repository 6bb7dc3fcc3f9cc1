import dataclasses

import gstools
import numpy as np
import pytest
from pykrige import OrdinaryKriging, UniversalKriging

import geocensor as gc
from geocensor.base.errors import InputError
from geocensor.base.notices import held_notices
from geocensor.dependence.correlation import Exponential, Spherical
from geocensor.methods.fitted import fit_method
from geocensor.methods.settings import Settings
from geocensor.methods.sites import Neighbourhood, Sites, Wells
from tests.methods.kriging_cases import censored, field, fit, places, textbook

PLANE, VALUES = field(60)
TARGETS = places()
# PyKrige's exponential range is three scales.
PYKRIGE = {
    "variogram_model": "exponential",
    "variogram_parameters": {"psill": 0.7 * 40, "range": 7_500, "nugget": 0.3 * 40},
}


def assert_same(law, mean, variance):
    np.testing.assert_allclose(law.mean(), mean, rtol=0, atol=1e-6)
    np.testing.assert_allclose(law.sd() ** 2, variance, rtol=0, atol=1e-6)


@pytest.mark.parametrize(("substitute", "share"), [("zero", 0), ("half", 0.5), ("limit", 1)])
def test_ordinary_kriging_equals_pykrige(substitute, share):
    wells = censored(PLANE, VALUES)
    method = fit(wells, "ordinary-kriging", variance=40, substitute=substitute)
    values = np.where(wells.non_detects, share * wells.upper, VALUES)
    peer = OrdinaryKriging(*PLANE.T, values, **PYKRIGE)
    assert_same(method.predict(Sites(TARGETS)), *peer.execute("points", *TARGETS.T))


def test_an_anisotropic_variogram_equals_gstools():
    wells, given = censored(PLANE, VALUES, 0), "spherical(0.8,6000,60,0.5)"
    method = fit(wells, "ordinary-kriging", given, variance=10)
    model = gstools.Spherical(
        dim=2, var=8, nugget=2, len_scale=[6_000, 3_000], angles=np.radians(90 - 60)
    )
    peer = gstools.krige.Ordinary(model, PLANE.T, VALUES, exact=True)
    assert_same(method.predict(Sites(TARGETS)), *peer(TARGETS.T))


def test_drift_kriging_equals_pykrige():
    rng = np.random.default_rng(1)
    heights, depths = rng.uniform(100, 900, 72).astype("f4"), rng.normal(3, 1, 72)
    wells = censored(PLANE, VALUES, 0, depth=depths[:60], covariates={"height": heights[:60]})
    method = fit(wells, "drift-kriging", variance=40, trend=1)
    terms = {"drift_terms": ["regional_linear", "specified"]}
    peer = UniversalKriging(
        *PLANE.T, VALUES, **PYKRIGE, **terms, specified_drift=[heights[:60], depths[:60]]
    )
    found = peer.execute("points", *TARGETS.T, specified_drift_arrays=[heights[60:], depths[60:]])
    sites = Sites(TARGETS, depths[60:], covariates={"height": heights[60:]})
    assert_same(method.predict(sites), *found)


def test_classes_as_drift_are_recovered_and_gaps_take_the_average():
    classes, near = np.arange(60) % 3, (Neighbourhood("rock", 0, "0 cells"),)
    shares = np.eye(3, dtype="f4")[:, classes]
    wells = censored(PLANE, 1.0 + 10 * classes, 0, neighbourhoods=near, shares=(shares,))
    sites = Sites(TARGETS[:4], neighbourhoods=near, shares=(np.eye(3, 4, dtype="f4"),))
    np.testing.assert_allclose(fit(wells, "drift-kriging").predict(sites).mean(), [1, 11, 21, 11])


def test_land_use_as_drift_beats_ordinary_kriging_on_the_sample(sample):
    wells = gc.read_wells(sample / "wells.csv", value="nitrate", crs=25832)
    given = {"correlation": "exponential", "anisotropy": False}
    with held_notices():
        drift = gc.CopulaModel("drift-kriging", land_use=sample / "land_use.tif", **given)
        drift.fit(wells.iloc[:200])
        plain = gc.CopulaModel("ordinary-kriging", **given).fit(wells.iloc[:200])
    test = wells.iloc[200:]
    errors = [(m.predict(test)["expected"] - test["upper"]).std() for m in (drift, plain)]
    assert errors[0] < 0.9 * errors[1]
    assert "land-use expectation at nneib" in drift.summary()


def test_leave_one_out_equals_leaving_out():
    law = fit(censored(PLANE, VALUES, 0), "ordinary-kriging", variance=40).leave_one_out()
    for well in (0, 31):
        others = np.arange(60) != well
        mean, share = textbook(PLANE[others], VALUES[others], PLANE[[well]])
        assert_same(law.take(np.array([well])), mean, 40 * share)


def test_the_fitted_variogram_is_near_the_true_one_despite_an_outlier():
    truth = Exponential(0.8, 1_200)
    plane, values = field(300, 2, truth)
    values = 3 * np.log(values / 5) / 0.8 + 20
    clean = fit(censored(plane, values, 0), "ordinary-kriging", "exponential", anisotropy="no")
    assert clean.variance == pytest.approx(9, rel=0.3)
    values[0] = 2_000
    spoiled = fit(censored(plane, values, 0), "ordinary-kriging", "exponential", anisotropy="no")
    lags = np.array([[100, 0], [1_000, 0], [3_000, 0]])
    for method in (clean, spoiled):
        np.testing.assert_allclose(method.dependence[1].at(lags), truth.at(lags), atol=0.15)


@pytest.mark.parametrize("unit", [1e-12, 1e9])
def test_the_unit_does_not_matter_on_a_raster(unit):
    cells = Sites(TARGETS, spacing=50.0)
    usual = fit(censored(PLANE, VALUES), "ordinary-kriging").predict(cells)
    scaled = fit(censored(PLANE, unit * VALUES), "ordinary-kriging").predict(cells)
    np.testing.assert_allclose(scaled.quantile([0.5, 0.9]) / unit, usual.quantile([0.5, 0.9]), 1e-4)


def test_coincident_wells_without_a_nugget_get_one():
    wells = Wells(Sites(np.vstack([PLANE, PLANE[0]])), *[np.append(VALUES, 30.0)] * 2)
    settings = Settings(method="ordinary-kriging", correlation=Spherical(1.0, 4_000))
    with held_notices() as notices:
        mean = fit_method(wells, settings).predict(Sites(PLANE[:1])).mean()
    assert mean == pytest.approx((VALUES[0] + 30) / 2, rel=0.01)
    assert "nugget" in notices[0]


def test_drifts_that_are_missing_useless_or_too_many():
    wells = censored(PLANE, VALUES, 0)
    with pytest.raises(InputError, match="needs a drift"):
        fit(wells, "drift-kriging")
    with pytest.raises(InputError, match="too few for a drift"):
        fit(wells.take(slice(8)), "drift-kriging", trend=3)
    level = dataclasses.replace(wells.sites, covariates={"height": np.full(60, 7, "f4")})
    with held_notices() as notices:
        fit_method(dataclasses.replace(wells, sites=level), Settings(method="drift-kriging"))
    assert "leaves out height" in notices[0]
