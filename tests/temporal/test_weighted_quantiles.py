import numpy as np
import pytest
from scipy import stats

from geocensor.temporal.quantiles import METHODS, weighted_quantiles

ORDERS = np.linspace(0.01, 0.99, 99)


def test_empirical_equals_numpy():
    values, weights = np.random.default_rng(0).random((2, 17))
    expected = np.quantile(values, ORDERS, weights=weights, method="inverted_cdf")
    np.testing.assert_array_equal(
        weighted_quantiles(values, weights, ORDERS, "empirical"), expected
    )


def test_linear_is_half_way_between_neighbours_at_each_step():
    values, orders = np.array([8.0, 1, 4, 2]), np.array([0.25, 0.5, 0.75, 0.875])
    found = weighted_quantiles(values, np.ones(4), orders, "linear")
    np.testing.assert_allclose(found, [1.5, 3, 6, 7])


def test_anamorphosis_is_exact_for_normal_scores():
    values, orders = stats.norm(5, 2).ppf((np.arange(12) + 0.5) / 12), ORDERS[5:-5]
    found = weighted_quantiles(values, np.ones(12), orders, "anamorphosis")
    np.testing.assert_allclose(found, stats.norm(5, 2).ppf(orders))


@pytest.mark.parametrize("method", METHODS)
def test_weights_undo_preferential_sampling_of_a_lognormal(method):
    values, truth = stats.lognorm(0.7).ppf((np.arange(2000) + 0.5) / 2000), stats.lognorm(0.5)
    weights = truth.pdf(values) / stats.lognorm(0.7).pdf(values)
    found = weighted_quantiles(values, weights, ORDERS[4:-4], method)
    np.testing.assert_allclose(found, truth.ppf(ORDERS[4:-4]), rtol=0.01)


@pytest.mark.parametrize("method", METHODS)
def test_negative_weights_and_ties_leave_a_distribution(method):
    rng = np.random.default_rng(0)
    for size in rng.integers(1, 20, 100):
        values, weights = rng.lognormal(size=size).round(1), rng.normal(size=size)
        weights += (1 - weights.sum()) / size
        found = weighted_quantiles(values, weights, ORDERS, method)
        assert (np.diff(found) >= -1e-12).all()
        assert values.min() <= found[0] <= found[-1] <= values.max()
