import dataclasses
import pickle

import gstools
import numpy as np
import pytest

from geocensor.base.errors import InputError
from geocensor.dependence import patches
from geocensor.dependence.copulas import VCopula
from geocensor.dependence.correlation import Exponential, Gaussian, Matern, Spherical
from geocensor.dependence.kriging import Kriging
from geocensor.dependence.sampled_field import SampledField
from geocensor.marginals.knots import KNOTS
from geocensor.marginals.tabulated import Tabulated

CORRELATIONS = [
    Exponential(0.3, 400) + Exponential(0.45, 9_000, angle=30, ratio=0.4),
    Spherical(0.9, 5_000),
    Gaussian(0.6, 2_000) + Exponential(0.399, 7_000),
    Matern(0.95, 1_500, nu=0.8),
    Exponential(0.8, 3_000, depth_scale=2.0),
]


def kriging_of(correlation, count, side=20_000, columns=1, seed=0):
    rng = np.random.default_rng(seed)
    points = rng.uniform(0, side, (count, 2))
    points[: count // 4] = rng.normal(side / 2, side / 30, (count // 4, 2))
    if np.isfinite(correlation.structures[0].depth_scale):
        points = np.column_stack([points, rng.normal(size=count)])
    values = np.linalg.cholesky(correlation.matrix(points)) @ rng.normal(size=(count, columns))
    noise = rng.random(count) * (rng.random(count) < 0.3)
    return Kriging(points, values, correlation, 1.3, noise, drift_at(points), np.array([0.0, 2.0]))


def drift_at(points):
    return np.column_stack([np.ones(len(points)), np.sin(points[:, 0] / 700)])


def cells(kriging, start, spacing, count=70):
    axis = start + spacing * np.arange(count)
    plane = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    return np.column_stack([plane, np.full(len(plane), 0.2)])[:, : kriging.points.shape[1]]


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (Exponential(1, 900), gstools.Exponential(2, len_scale=900)),
        (Spherical(1, 900), gstools.Spherical(2, len_scale=900)),
        (Gaussian(1, 900), gstools.Gaussian(2, len_scale=900, rescale=1)),
        (Matern(1, 900, nu=0.8), gstools.Matern(2, len_scale=900 * 0.8**0.5, nu=0.8)),
        (Matern(1, 900, nu=2.5), gstools.Matern(2, len_scale=900 * 2.5**0.5, nu=2.5)),
        (
            Exponential(1, 900, angle=30, ratio=0.4),
            gstools.Exponential(2, len_scale=900, anis=0.4, angles=np.radians(60)),
        ),
    ],
)
def test_correlations_equal_gstools(ours, theirs):
    offsets = np.random.default_rng(0).normal(0, 700, (50, 2))
    assert ours.at(offsets) == pytest.approx(theirs.cor_spatial(offsets.T))


@pytest.mark.parametrize(
    ("make", "domain"),
    [
        (lambda: Exponential(1.2, 10), "from 0 to 1"),
        (lambda: Exponential(0.5, -1), "above 0"),
        (lambda: Spherical(0.5, 1, ratio=2), "at most 1"),
        (lambda: Matern(0.5, 1, nu=0), "from 0.1 to 20"),
        (lambda: Gaussian(0.6, 1) + Gaussian(0.6, 2), "sum of the sills"),
    ],
)
def test_parameters_outside_their_domain_are_refused(make, domain):
    with pytest.raises(InputError, match=domain):
        make()


def test_a_drift_with_a_prior_is_a_term_of_the_covariance():
    kriging = dataclasses.replace(kriging_of(CORRELATIONS[0], 60), precision=np.array([0.5, 2.0]))
    wells, new = kriging.points, cells(kriging, 9_000, 500, 3)
    both = np.concatenate([wells, new])
    joint = 1.3 * CORRELATIONS[0].matrix(both) + drift_at(both) * [2, 0.5] @ drift_at(both).T
    weights = np.linalg.solve(joint[:60, :60] + np.diag(kriging.noise), joint[:60, 60:])
    mean, variance = kriging.at(new, drift_at(new))
    assert mean == pytest.approx(weights.T @ kriging.values)
    assert variance == pytest.approx(np.diag(joint[60:, 60:] - joint[60:, :60] @ weights))


def test_leave_one_out_equals_leaving_out():
    kriging = kriging_of(CORRELATIONS[0], 40, columns=2)
    for well in (0, 17, 39):
        names = ("points", "values", "noise", "drift")
        fields = {name: np.delete(getattr(kriging, name), well, axis=0) for name in names}
        rest = dataclasses.replace(kriging, **fields)
        mean, variance = rest.at(kriging.points[[well]], kriging.drift[[well]])
        assert kriging.left_out[0][well] == pytest.approx(mean[0])
        assert kriging.left_out[1][well] == pytest.approx(variance[0])


@pytest.mark.parametrize("correlation", CORRELATIONS)
@pytest.mark.parametrize(("start", "spacing"), [(9_500, 10), (2_000, 100), (-30_000, 1_000)])
def test_the_raster_path_equals_the_all_wells_answer(correlation, start, spacing):
    kriging = kriging_of(correlation, 200)
    new = cells(kriging, start, spacing, 50)
    (mean, variance), fast = kriging.at(new, drift_at(new)), kriging.at(new, drift_at(new), spacing)
    assert np.abs((fast[0] - mean)[:, 0] / np.sqrt(variance)).max() < 3e-3
    assert fast[1] == pytest.approx(variance, rel=3e-3)
    assert np.array_equal(kriging.means_at(new, drift_at(new), spacing), fast[0])


def test_patches_agree_with_one_system(monkeypatch):
    whole = kriging_of(CORRELATIONS[0], 2_500, side=60_000)
    new = cells(whole, -2_000, 1_600, 40)
    (mean, variance), left_out = whole.at(new, drift_at(new)), whole.left_out
    monkeypatch.setattr(patches, "MOST_TOGETHER", 1_000)
    patched = pickle.loads(pickle.dumps(whole))
    assert len(patched.patches) == 8
    for spacing in (None, 1_600):
        found = patched.at(new, drift_at(new), spacing)
        assert np.abs((found[0] - mean)[:, 0] / np.sqrt(variance)).max() < 0.04
        assert found[1] == pytest.approx(variance, rel=0.02)
    assert patched.left_out[0] == pytest.approx(left_out[0], abs=0.04)


@pytest.mark.parametrize("sill", [0.5, 0.97])
def test_merging_draws_on_a_raster_moves_no_probability(sill):
    copula, correlation = VCopula(0.29, 2.469), Exponential(sill, 4_000)
    rng = np.random.default_rng(0)
    points = rng.uniform(0, 20_000, (150, 2))
    scores = copula.to_score(np.linalg.cholesky(correlation.matrix(points)) @ rng.normal(size=150))
    bounds = np.where(scores < 0, -np.inf, scores), np.maximum(scores, 0)
    nothing = np.zeros((150, 0)), np.zeros(0)
    field = SampledField.sample(points, *bounds, copula, correlation, *nothing, 1.0, 0)
    new = cells(field, 5_000, 100)
    exact, fast = (Tabulated.of(field.at(new, new[:, :0], spacing)) for spacing in (None, 100))
    assert np.abs(exact.cdf(KNOTS) - fast.cdf(KNOTS)).max() < 0.005
