from itertools import combinations

import numpy as np
import pytest
from scipy.integrate import quad

from geocensor import InputError
from geocensor.temporal.stations import Record, fit_network
from geocensor.temporal.variogram import Experimental, Variogram, experimental, fit
from geocensor.temporal.weights import BlockKriging, segment_weights, variance_factor

MODEL = Variogram(nugget=1.0, sill=2.0, range=80.0, seasonal=3.0)


def covariance(model, lag):
    """Written out again, so that the tests do not lean on the model's own."""
    r = min(abs(lag) / model.range, 1)
    season = model.seasonal * np.cos(2 * np.pi * lag / 365.25)
    return model.sill * (1 - 1.5 * r + 0.5 * r**3) + season


def draw(model, days, count, rng):
    root = np.linalg.cholesky(model.matrix(days * 1.0))
    return rng.standard_normal((count, len(days))) @ root.T


def record(days, values):
    return Record.of(np.asarray(days), np.asarray(values, float), np.asarray(values, float))


@pytest.mark.parametrize("length", [365, 366])
@pytest.mark.parametrize("reach", [3, 80, 365, 1795])
def test_analytic_integrals_equal_numerical_ones(length, reach):
    model = Variogram(21, 35, reach, 56)
    for day in (0.5, 40.5, 200.5, length - 0.5):
        kinks = np.clip([day - reach, day, day + reach], 0, length)
        total = quad(lambda t, d=day: covariance(model, t - d), 0, length, points=kinks)[0]
        assert model.with_block(day, length) == pytest.approx(total / length, abs=1e-9)
    kink = [min(reach, length)]
    total = quad(lambda h: (length - h) * covariance(model, h), 0, length, points=kink)[0]
    assert model.of_block(length) == pytest.approx(2 * total / length**2, abs=1e-9)


def test_experimental_variogram_equals_a_loop_over_pairs():
    rng = np.random.default_rng(0)
    days, values = np.sort(rng.choice(700, 40, replace=False)), rng.normal(size=40)
    pairs = [
        (days[j] - days[i], (values[j] - values[i]) ** 2 / 2) for i, j in combinations(range(40), 2)
    ]
    lags, counts, semivariances = experimental(days, values).points()
    classes = np.split(np.array(sorted(pairs)), np.cumsum(counts[:-1]).astype(int))
    assert counts.sum() == len(pairs)
    np.testing.assert_allclose([one.mean(axis=0) for one in classes], np.c_[lags, semivariances])


def test_fit_recovers_a_model_from_its_own_values():
    lags, counts, _ = experimental(np.arange(1500), np.zeros(1500)).points()
    found = fit(Experimental(counts, counts * lags, counts * MODEL.semivariance(lags)))
    np.testing.assert_allclose(found.semivariance(lags), MODEL.semivariance(lags), rtol=0.05)
    assert found.range == pytest.approx(80, rel=0.2)
    assert found.seasonal == pytest.approx(3, rel=0.05)


def test_samples_at_one_time_of_year_fit_no_season():
    days = np.arange(40) * 365 + np.arange(40) % 9
    assert fit(experimental(days, np.random.default_rng(0).normal(size=40))).seasonal == 0


@pytest.mark.parametrize(
    "parts", [(1, 1, 0, 1), (-1, 1, 9, 1), (0, 0, 9, 0), (np.nan, 1, 9, 1), (1,)]
)
def test_impossible_variograms_are_refused(parts):
    with pytest.raises(InputError, match="--variogram"):
        Variogram.of(parts)


def test_kriging_equals_the_system_on_a_fine_grid():
    times = np.array([3.5, 10.5, 11.5, 90.5, 250.5, 340.5])
    grid, between = (np.arange(3650) + 0.5) / 10, np.vectorize(lambda h: covariance(MODEL, h))
    system = np.pad(between(times[:, None] - times) + np.eye(6), (0, 1), constant_values=1)
    system[-1, -1] = 0
    expected = np.linalg.solve(system, np.r_[between(times[:, None] - grid).mean(axis=1), 1])
    np.testing.assert_allclose(BlockKriging(MODEL, times, 365).weights(), expected[:-1], atol=1e-5)


def test_stated_variances_are_those_of_simulated_errors():
    rng, days = np.random.default_rng(0), np.array([3, 10, 11, 90, 250, 340])
    years, kriging = draw(MODEL, np.arange(365), 5000, rng), BlockKriging(MODEL, days + 0.5, 365)
    for weights in (kriging.weights(), segment_weights(days + 0.5, 365)):
        errors = years[:, days] @ weights - years.mean(axis=1)
        assert kriging.variance(weights) == pytest.approx(errors.var(), rel=0.06)


@pytest.mark.parametrize("seed", range(10))
def test_weights_sum_to_one_and_kriging_has_the_least_variance(seed):
    rng = np.random.default_rng(seed)
    model = Variogram(*rng.random(2), 10 ** rng.uniform(1, 3), rng.random())
    times = np.sort(rng.choice(365, rng.integers(1, 40), replace=False)) + 0.5
    kriging, segments = BlockKriging(model, times, 365), segment_weights(times, 365)
    assert [kriging.weights().sum(), segments.sum()] == pytest.approx([1, 1])
    assert kriging.variance(kriging.weights()) <= kriging.variance(segments) + 1e-12


def test_segments_reach_half_way_to_the_neighbours():
    np.testing.assert_allclose(segment_weights(np.array([10.0, 30, 90]), 100), [0.2, 0.4, 0.4])


def test_variance_factor_finds_a_scale():
    days = np.arange(0, 3000, 10)
    [values] = 50 + draw(MODEL.scaled(9), days, 1, np.random.default_rng(0))
    assert variance_factor(MODEL, days * 1.0, values, 2) == pytest.approx(9, rel=0.2)


def test_sparse_stations_borrow_the_shape_and_keep_their_own_scale():
    days = np.arange(0, 2000, 14)
    [values] = 20 + draw(MODEL, days, 1, np.random.default_rng(0))
    dense, low, high = record(days, values), record([5, 99], [2, 3]), record([5, 99], [200, 300])
    fits = fit_network([dense, low, high])
    assert [one.source for one in fits] == ["own", "pooled", "pooled"]
    own, small, large = (one.variogram for one in fits)
    assert small.seasonal / small.variance == pytest.approx(own.seasonal / own.variance, rel=0.05)
    assert large.variance / small.variance == pytest.approx(100**2)


def test_a_drift_over_decades_does_not_count_as_scatter_within_a_year():
    rng, days = np.random.default_rng(0), np.arange(0, 40 * 365, 182)
    steady = [record(days, 50 + rng.normal(size=len(days))) for _ in range(9)]
    drifting = record(days, np.linspace(30, 70, len(days)) + rng.normal(size=len(days)))
    *_, found = fit_network([*steady, drifting])
    assert found.source == "pooled"
    assert found.variogram.semivariance(182.0) == pytest.approx(1, rel=0.4)


def test_too_few_or_equal_samples_give_no_variogram():
    assert fit_network([record([5, 99, 200], [2, 3, 4])])[0].source == "none"
    assert fit_network([record(np.arange(0, 900, 9), np.full(100, 0.1))])[0].source == "none"
