"""Unconditional fields against their correlation's formula."""

import numpy as np
import pytest
from scipy import stats

import geocensor as gc
from geocensor.dependence.correlation import Nested
from geocensor.dependence.waves import SHARING, Waves, uniform_noise

MODELS = [
    gc.Exponential(1.0, 1_000),
    gc.Spherical(0.7, 2_000, angle=30, ratio=0.4, depth_scale=1.5),
    gc.Gaussian(0.5, 800, depth_scale=0.7) + gc.Exponential(0.3, 40_000, angle=100, ratio=0.5),
    gc.Matern(0.9, 500, nu=0.25),
    gc.Matern(0.9, 500, nu=2.5, depth_scale=2.0),
]


@pytest.mark.parametrize("model", MODELS, ids=lambda model: model.describe())
def test_the_variogram_holds_from_a_metre_to_far_beyond_the_range(model):
    rng = np.random.default_rng(0)
    waves, sill = Waves.draw(model, 4 * SHARING, 1), 1 - model.nugget
    first = np.array([5e5, 5e6, 0]) + rng.random((120, 3)) * [3e5, 3e5, 3]
    here = waves.at(first)
    assert here.var() == pytest.approx(sill, rel=0.04)
    for lag in [(1, 0, 0), (20, 20, 0), (300, -300, 0), (300, 300, 0.5), (0, 0, 0.6), (9e3, 0, 0)]:
        found = np.mean((waves.at(first + lag) - here) ** 2) / 2
        assert found == pytest.approx(sill - model.at(np.array([lag]))[0], rel=0.06, abs=1e-8)


def test_the_mean_of_an_area_far_wider_than_the_range_has_the_right_variance():
    model = gc.Exponential(1.0, 1.0)
    points = np.stack(np.meshgrid(np.arange(36.0), np.arange(36.0)), axis=-1).reshape(-1, 2)
    means = Waves.draw(model, 8 * SHARING, 0).at(points).mean(axis=0)
    assert means.var() == pytest.approx(model.matrix(points).mean(), rel=0.2)


def test_a_pure_nugget_has_no_waves():
    assert not Waves.draw(Nested(), 3, 0).at(np.ones((2, 2))).any()


def test_noise_is_uniform_and_unrelated_between_places_realisations_and_seeds():
    points = np.stack(np.meshgrid(np.arange(60.0), np.arange(60.0)), axis=-1).reshape(-1, 2) - 30
    noise = uniform_noise(points, 20, 0)
    assert stats.kstest(noise.ravel(), "uniform").pvalue > 0.01
    others = [np.roll(noise, 1, 0), np.roll(noise, 60, 0), np.roll(noise, 1, 1)]
    others += [uniform_noise(points, 20, 1), uniform_noise(points, 20, 0, 1)]
    assert max(abs(np.corrcoef(noise.ravel(), other.ravel())[0, 1]) for other in others) < 0.015
    assert len(np.unique(np.hstack([noise, *others[3:]]).reshape(-1, 20), axis=0)) == 3 * 3_600
