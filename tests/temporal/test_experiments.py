"""The experiments of Bernard-Michel and de Fouquet, at a smaller size than in the benchmark."""

import numpy as np
import pytest

from benchmarks import indicators as bench


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def test_kriging_removes_the_bias_of_winter_sampling(rng):
    results = bench.one_by_one(bench.simulated("Loire", 20, rng), bench.preferential, rng)
    kriging, segments, plain = (bench.score(results, kind) for kind in bench.WEIGHTS)
    assert plain.bias > 0.1
    assert max(abs(kriging.bias), abs(segments.bias)) < 0.015
    assert kriging.rmse < plain.rmse / 2
    assert min(kriging.held, segments.held) > 0.88


def test_only_the_empirical_quantile_jumps_at_multiples_of_ten(rng):
    draws = rng.exponential(size=(200, 36))
    steps = {
        name: bench.step_at_tens(bench.exponential_bias(name, draws)) for name in bench.METHODS
    }
    assert steps.pop("empirical") > 0.25
    assert max(steps.values()) < 0.05


@pytest.mark.parametrize("variogram", ["all years", "one year", "pooled"])
def test_the_thinned_selke_keeps_its_means(real_data, rng, variogram):
    copies = [bench.selke(real_data)] * 20
    stations = copies if variogram == "all years" else bench.single_years(copies)
    estimate = bench.as_network if variogram == "pooled" else bench.one_by_one
    results = estimate(stations, bench.preferential, rng)
    assert bench.score(results, "equal").bias > 0.05
    assert abs(bench.score(results).bias) < 0.025
    assert bench.score(results).held >= 0.85
