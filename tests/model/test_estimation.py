"""What the model estimates, on fields whose truth is known."""

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import geocensor as gc
from tests.model.cases import CRS, SOUTH, WEST, field, frame, notices, places, wells


def held_share(model, plane, values):
    found = model.predict(places(plane), thresholds=[], quantiles=[0.1, 0.9])
    return np.mean((values > found["q10"]) & (values < found["q90"]))


def raster(values):
    centres = (np.arange(len(values)) + 0.5) * 30_000 / len(values)
    import rioxarray  # noqa: F401

    coords = {"y": SOUTH + centres[::-1], "x": WEST + centres}
    return xr.DataArray(values[::-1], coords, ("y", "x")).rio.write_crs(CRS)


def under(values, plane):
    column, row = (plane * len(values) / 30_000).astype(int).T
    return values[row, column]


def test_intervals_are_calibrated_with_40_wells():
    shares = []
    for seed in range(24):
        plane, scores = field(190, seed)
        with notices():
            model = gc.CopulaModel().fit(wells(plane[:40], np.exp(scores[:40]), 0.4))
        above = model.predict(places(plane[40:]), quantiles=0.9)["q90"] < np.exp(scores[40:])
        shares.append((held_share(model, plane[40:], np.exp(scores[40:])), above.mean()))
    assert np.mean(shares, axis=0) == pytest.approx([0.8, 0.1], abs=0.04)


@pytest.mark.parametrize("marginal", ["gamma", "weibull", "lognormal", "box-cox", "gev", "normal"])
def test_each_family_fits_jointly_and_is_calibrated(marginal):
    plane, scores = field(800, 1, gc.Exponential(0.8, 2_000))
    values = stats.gamma(20).ppf(stats.norm.cdf(scores))
    model = gc.CopulaModel(marginal=marginal, copula="gaussian", correlation="exponential")
    model.fit(wells(plane[:310], values[:310], 17))
    assert model.marginal_.from_score(0.5) == pytest.approx(stats.gamma(20).ppf(0.69), rel=0.08)
    assert held_share(model, plane[310:], values[310:]) == pytest.approx(0.8, abs=0.08)


@pytest.mark.parametrize("marginal", ["gev", "normal"])
def test_a_trend_is_followed_beyond_the_wells(marginal):
    plane, scores = field(100, 2, gc.Exponential(0.5, 2_000))
    values = 50 + plane[:, 0] / 1_000 + stats.gumbel_r.ppf(stats.norm.cdf(scores))
    model = gc.CopulaModel(marginal=marginal, trend=1, copula="gaussian", anisotropy=False)
    with notices():
        model.fit(wells(plane, values))
    assert model.predict(places([(40_000, 9_000)]))["expected"][0] == pytest.approx(90.6, abs=1.5)


def test_the_pairwise_likelihood_serves_the_gaussian_copula_too():
    plane, scores = field(500, 3, gc.Exponential(0.7, 2_000))
    model = gc.CopulaModel(
        "copula", copula="gaussian", correlation="exponential", likelihood="pairwise"
    )
    model.fit(wells(plane, np.exp(scores), 0.6))
    assert model.correlation_.at(np.array([[1_000.0, 0]]))[0] == pytest.approx(0.42, abs=0.12)


@pytest.mark.parametrize("truth", [gc.GaussianCopula(), gc.VCopula(0.29, 2.469)])
def test_the_copula_is_chosen_by_cross_validation(truth):
    plane, latent = field(600, 4, gc.Exponential(0.9, 5_000))
    with notices():
        model = gc.CopulaModel("copula").fit(wells(plane, np.exp(truth.to_score(latent))))
    assert model.copula_.name == truth.name


def test_shuffled_values_have_no_dependence():
    plane, scores = field(200)
    with pytest.warns(gc.Notice, match="no spatial dependence"):
        gc.CopulaModel().fit(wells(plane, np.exp(np.random.default_rng(0).permutation(scores))))


def test_one_extreme_well_leaves_quantiles_ordered_and_positive():
    plane, scores = field(120)
    values = np.append(500, 0.1 * np.exp(0.1 * scores[1:]))
    with notices():
        stack = (
            gc.CopulaModel()
            .fit(wells(plane, values))
            .grid(resolution=600, quantiles=[0.01, 0.5, 0.99])
        )
    low, middle, high = (stack[name].fillna(1).to_numpy() for name in ("q1", "q50", "q99"))
    assert (low > 0).all() and (low <= middle).all() and (middle <= high).all()


@pytest.mark.parametrize(
    ("lower", "upper", "words"),
    [
        ([0] * 8, [1] * 8, "All 8 wells are non-detects"),
        ([0] * 6 + [2, 3], [1] * 6 + [2, 3], "Only 2 of 8"),
        ([4] * 8, [4] * 8, "equal to 4"),
        ([1] * 7 + [np.nan], [1] * 8, "index 7"),
    ],
)
def test_what_cannot_be_fitted_is_refused(lower, upper, words):
    with pytest.raises(gc.InputError, match=words):
        gc.CopulaModel().fit(frame(field(8)[0], lower, upper))


def test_depth_enters_the_mean():
    plane, scores = field(150, 5)
    depth = np.exp(np.random.default_rng(0).normal(3, 0.8, 150))
    table = wells(plane, np.exp(0.5 * scores) * 20 / depth, deep=depth)
    model = gc.CopulaModel("copula", copula="gaussian", depth="deep").fit(table)
    shallow, deep = (model.predict(places(plane), at_depth=d)["expected"] for d in (10, 40))
    assert (shallow / deep).median() == pytest.approx(4, rel=0.25)
    own = model.predict(places(plane).assign(deep=10.0))
    assert own["expected"].to_numpy() == pytest.approx(shallow.to_numpy())
    with pytest.warns(gc.Notice, match="median depth"):
        model.grid(resolution=1_000)


def test_covariates_are_credited_by_what_they_tell():
    rng, (plane, scores) = np.random.default_rng(0), field(200, 6)
    height, noise = rng.normal(size=(2, 30, 30))
    rock = rng.integers(1, 4, (20, 20)).astype(np.uint8)
    values = np.exp(0.4 * scores + 0.6 * under(height, plane) + 0.8 * (under(rock, plane) == 2))
    height[:3] = np.nan
    layers = [
        raster(array).rename(name)
        for array, name in [(height, "height"), (noise, "noise"), (rock, "rock")]
    ]
    with notices() as said:
        model = gc.CopulaModel(covariates=layers, copula="gaussian").fit(wells(plane, values))
    shares = model.contributions()
    assert shares["height"] > 0.1 and shares["rock"] > 0.05 and abs(shares["noise"]) < 0.02
    assert any("covariate height has no data. They are kept" in text for text in said)
    assert "Contributions" in model.summary()
    with notices():
        assert model.predict(places(plane))["expected"].notna().all()


def test_a_covariate_that_misses_the_wells_is_refused_by_name():
    far = raster(np.random.default_rng(0).random((5, 5))).rename("recharge")
    with pytest.raises(gc.InputError, match="covariate recharge"):
        gc.CopulaModel(covariates=far).fit(wells(field(30)[0] + 90_000, np.arange(1.0, 31)))


@pytest.fixture(scope="module")
def farmland():
    """Arable land (2) raises values fourfold, and has three wells in four on half of the region."""
    rng, (plane, scores) = np.random.default_rng(1), field(900, 7, gc.Exponential(0.7, 3_000))
    classes = np.kron(rng.permutation(400).reshape(20, 20) % 2 + 1, np.ones((5, 5))).astype(
        np.uint8
    )
    arable = under(classes, plane) == 2
    kept = arable | (rng.random(900) < 1 / 3)
    return raster(classes), plane[kept], (np.exp(0.5 * scores) * np.where(arable, 8, 2))[kept]


@pytest.mark.parametrize(
    "method", ["land-use-only", "copula-prior", "copula-local", "copula-forest", "auto"]
)
def test_land_use_methods_beat_the_plain_copula_and_are_calibrated(farmland, method):
    land_use, plane, values = farmland
    errors = []
    for name in ("copula", method):
        with notices():
            model = gc.CopulaModel(name, land_use=land_use, copula="gaussian", anisotropy="no")
            model.fit(wells(plane[:300], values[:300], 1.5))
        median = model.predict(places(plane[300:]), quantiles=0.5)["q50"]
        errors.append(np.abs(np.log(median / values[300:])).mean())
    assert errors[1] < 0.85 * errors[0]
    assert held_share(model, plane[300:], values[300:]) == pytest.approx(0.8, abs=0.09)


def test_the_networks_mean_is_corrected_for_the_regions_land_use(farmland):
    land_use, plane, values = farmland
    groups = {"forest": [1], "arable": [2]}
    model = gc.CopulaModel("land-use-only", land_use=land_use, groups=groups).fit(
        wells(plane, values)
    )
    effects = model.land_use_effects()
    assert effects.attrs["nneib"] == "0 cells (0 m)"
    assert effects["q50"].tolist() == pytest.approx([2, 8], rel=0.2)
    assert effects["share_of_region"].tolist() == pytest.approx([0.5, 0.5], abs=0.01)
    assert effects.attrs["network_mean"] == pytest.approx(values.mean(), rel=0.03)
    assert effects.attrs["corrected_mean"] == pytest.approx(values.mean() * 5 / 6.5, rel=0.08)


def test_auto_leaves_out_land_use_that_tells_nothing(farmland):
    plane, scores = field(70, 8)
    with pytest.warns(gc.Notice, match="land use tells nothing"):
        model = gc.CopulaModel(land_use=farmland[0]).fit(wells(plane, np.exp(scores)))
    assert "the copula alone" in model.summary() and "left out" in model.summary()
