import tracemalloc

import gstools
import numpy as np
import pytest
from scipy import special, stats

from geocensor.analysis.variograms import classical_variogram, exceeding, rank_variogram
from geocensor.analysis.variograms_ranks import censored_ranks, rank_classes
from geocensor.base.errors import InputError
from geocensor.dependence.bivariate import copula_cdf
from geocensor.dependence.copulas import GaussianCopula
from geocensor.dependence.correlation import Exponential
from tests.dependence.copula_cases import COPULAS, censor, field, twins

MODEL = GaussianCopula(), Exponential(0.9, 20_000, angle=30, ratio=0.3)
POINTS, SCORES = field(*MODEL, 300, np.random.default_rng(0), side=100_000)
EDGES = np.linspace(0, 30_000, 6)


@pytest.mark.parametrize("direction", [None, 30.0, 120.0, -175.0])
def test_classical_variogram_equals_that_of_gstools(direction):
    options = {}
    if direction is not None:
        turn = np.radians(direction)
        options = {"direction": [np.sin(turn), np.cos(turn)], "angles_tol": np.pi / 8}
    _, expected, counts = gstools.vario_estimate(
        POINTS.T, SCORES, EDGES, return_counts=True, **options
    )
    found = classical_variogram(POINTS, SCORES, lags=EDGES, direction=direction)
    np.testing.assert_allclose(found.empirical, expected)
    np.testing.assert_array_equal(found.lags.pairs, counts)
    assert found.model is None


@pytest.mark.parametrize("rho", [0.2, 0.7, 0.99])
def test_model_curves_have_their_closed_forms(rho):
    points, _, model, lags = twins(GaussianCopula(), rho)
    scores = special.ndtri((np.arange(len(points)) + 0.5) / len(points))
    classical = classical_variogram(points, scores, model, lags=lags)
    assert classical.model == pytest.approx(1 - rho, abs=1e-3)
    ranks = rank_variogram(points, scores, scores, model, lags=lags)
    assert ranks.model == pytest.approx((1 - 6 / np.pi * np.arcsin(rho / 2)) / 12, abs=1e-5)
    median = classical_variogram(points, exceeding(scores, scores, 0.0), model, lags=lags)
    assert median.model == pytest.approx(np.arccos(rho) / 2 / np.pi, abs=1.5e-3)


@pytest.mark.parametrize("copula", COPULAS.values(), ids=COPULAS)
def test_wells_with_two_limits_follow_the_models_curve(copula):
    points, scores, model, lags = twins(copula, 0.8)
    bounds = censor(scores, np.resize([0.2, 0.5, 0.2], len(scores)))
    ranks = rank_variogram(points, *bounds, model, lags=lags)
    assert ranks.empirical == pytest.approx(ranks.model, rel=0.04)
    above = classical_variogram(points, exceeding(*bounds, 0.5), model, lags=lags)
    exact = special.ndtr(0.5) - copula_cdf(copula, 0.5, 0.5, 0.8)
    assert above.model == pytest.approx(exact, abs=0.002)
    assert above.empirical == pytest.approx(exact, abs=0.005)


def test_the_models_curve_follows_the_direction():
    along, across = (
        rank_variogram(POINTS, SCORES, SCORES, MODEL, lags=EDGES, direction=direction)
        for direction in (30, 120)
    )
    assert np.all(along.model < across.model)
    assert along.empirical[:3].sum() < across.empirical[:3].sum()


def test_a_common_limit_ties_the_wells_below_and_a_stray_one_does_not():
    lower, upper = censor(SCORES, np.resize([0.2, 0.5], len(SCORES)))
    expected = (stats.rankdata(np.maximum(SCORES, 0)) - 0.5) / len(SCORES)
    np.testing.assert_allclose(censored_ranks(lower, upper), expected)
    lower[0], upper[0] = -np.inf, 5.0
    np.testing.assert_allclose(censored_ranks(lower, upper)[1:], expected[1:], atol=0.004)


def test_intervals_and_values_above_range_keep_their_order():
    lower, upper = np.array([-np.inf, -1, 0.5, 1, 2]), np.array([-1, 0, 0.5, np.inf, 2])
    np.testing.assert_allclose(censored_ranks(lower, upper), [0.1, 0.3, 0.5, 0.8, 0.8])


def test_non_detects_fill_one_bin_and_leave_the_others_to_the_rest():
    ranks = np.append(np.zeros(850), np.arange(1.0, 151))
    assert np.bincount(rank_classes(ranks, 6)).tolist() == [850, 30, 30, 30, 30, 30]


def test_sparse_classes_join_and_row_order_does_not_matter():
    found = classical_variogram(POINTS, SCORES)
    assert found.lags.pairs.min() >= 30
    np.testing.assert_array_equal(found.lags.nearest, [0, *found.lags.farthest[:-1]])
    backwards = classical_variogram(POINTS[::-1], SCORES[::-1])
    np.testing.assert_array_equal(backwards.empirical, found.empirical)


def test_many_wells_need_little_memory():
    rng = np.random.default_rng(0)
    points, values = rng.uniform(0, 1e5, (30_000, 2)), rng.standard_normal(30_000)
    tracemalloc.start()
    found = classical_variogram(points, values, lags=3)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6
    np.testing.assert_allclose(found.empirical, 1, atol=0.05)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lags": 0}, "from 1 to 200"),
        ({"lags": [5, 1]}, "rising"),
        ({"lags": [0, np.inf]}, "rising"),
        ({"lags": [0, 1]}, "No two wells lie 0 to 1 m"),
        ({"direction": np.nan}, "clockwise"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        classical_variogram(POINTS, SCORES, **options)


def test_what_the_bounds_cannot_tell_is_refused():
    with pytest.raises(InputError, match="either side of the threshold"):
        exceeding(*censor(SCORES, 0.5), -0.5)
    with pytest.raises(InputError, match="cannot be put in order"):
        rank_variogram(POINTS, *censor(SCORES - 10, 0.5))
