import numpy as np
import pandas as pd
import pytest

import geocensor as gc
from geocensor.base.notices import held_notices
from geocensor.temporal.plans import samples_needed, simulate_days
from geocensor.temporal.variogram import Variogram


@pytest.fixture(scope="module")
def noise():
    """Independent values with a coefficient of variation of 0.2, every third day."""
    dates = pd.date_range("2011-01-01", "2014-12-31", freq="3D")
    values = np.random.default_rng(0).normal(10, 2, len(dates))
    return pd.DataFrame({"id": "a", "date": dates, "nitrate": values})


def fitted(table):
    with held_notices():
        return gc.SeriesModel().fit(table, value="nitrate")


def test_simulations_honour_the_samples_and_stay_at_their_level():
    days, scores = np.array([10, 200]), np.array([3.0, 3.2])
    found = simulate_days(Variogram(1, 0, 9, 0), days, scores, 365, 2000, np.random.default_rng(0))
    np.testing.assert_allclose(found[:, days], np.tile(scores, (2000, 1)))
    assert found[:, 100].mean() == pytest.approx(3.1, abs=0.1)
    assert found[:, 100].var() == pytest.approx(1 + 1 / 2, rel=0.1)


@pytest.mark.parametrize("schedule", ["regular", "random"])
def test_independent_values_give_the_classical_error(noise, schedule):
    sizes = np.array([4, 8, 24, 52])
    plan = fitted(noise).plan(0.1, samples=sizes, schedule=schedule)
    mean, high = (plan[plan["indicator"] == name] for name in ("mean", "percentile_90"))
    np.testing.assert_allclose(mean["rmse"], 0.2 * np.sqrt(1 / sizes - 1 / 365), rtol=0.15)
    assert set(mean["needed"]) == {24}  # (1.96 * 0.2 / 0.1) ** 2 is 15
    assert high["rmse"].is_monotonic_decreasing


def test_the_number_needed_holds_for_all_larger_plans():
    assert samples_needed([2, 4, 6, 8], np.array([0.3, 0.09, 0.11, 0.05]), 0.1) == 8
    assert samples_needed([2, 4], np.array([0.3, 0.2]), 0.1) is None


def test_the_seed_alone_decides_a_plan(noise):
    model = fitted(noise)
    first, again, other = (model.plan(samples=[6], n=100, seed=s) for s in (1, 1, 2))
    assert first.equals(again)
    assert not first.equals(other)


def test_stations_too_sparse_to_simulate_are_named(noise):
    sparse = noise[:5].assign(id="b")
    with pytest.warns(gc.Notice, match="Station b is left out"):
        plan = fitted(pd.concat([noise, sparse])).plan(samples=[6], n=100)
    assert set(plan["id"]) == {"a"}
    with pytest.raises(gc.InputError, match="longer series"):
        fitted(sparse).plan()


@pytest.mark.parametrize(
    "bad",
    [{"precision": 10}, {"samples": [400]}, {"n": 5}, {"seed": -1}, {"schedule": "x"}],
)
def test_bad_plans_are_refused(noise, bad):
    with pytest.raises(gc.InputError, match=f"-{next(iter(bad))} cannot be"):
        fitted(noise).plan(**bad)
