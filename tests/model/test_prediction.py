"""With every part given, predictions against peers, closed forms and brute force."""

import gstools
import numpy as np
import pytest
from scipy import stats

import geocensor as gc
from tests.dependence.copula_cases import (
    BARDOSSY,
    COPULAS,
    brute_force,
    mixture_cdf,
    small_configuration,
)
from tests.model.cases import field, frame, notices, places, wells

LOGNORMAL = stats.lognorm(1.0)
SCORES = np.linspace(-2, 2, 9)


def given(copula, correlation, marginal=LOGNORMAL):
    return gc.CopulaModel(marginal=marginal, copula=copula, correlation=correlation)


def worst_error(points, lower, upper, copula, correlation, targets):
    model = given(copula, correlation).fit(frame(points, np.exp(lower), np.exp(upper)))
    values, weights = brute_force(points, lower, upper, copula, correlation)
    exact = mixture_cdf(points, values, copula, correlation, targets, SCORES, weights)
    return np.abs(model.distribution(places(targets)).cdf(np.exp(SCORES)) - exact).max()


def test_a_normal_marginal_gives_simple_kriging():
    plane, scores = field(80)
    values, new = 3 + 4 * scores, field(20, 1)[0]
    model = given(gc.GaussianCopula(), gc.Exponential(0.7, 5_000), stats.norm(3, 4))
    found = model.fit(frame(plane, values)).predict(places(new), bands=["sd"])
    theirs = gstools.Exponential(2, var=0.7 * 16, len_scale=5_000, nugget=0.3 * 16)
    mean, variance = gstools.krige.Simple(theirs, plane.T, values, mean=3, exact=True)(new.T)
    assert found["expected"].to_numpy() == pytest.approx(mean, abs=1e-8)
    assert found["sd"].to_numpy() == pytest.approx(np.sqrt(variance), rel=1e-6)


def test_one_well_is_enough_and_gives_the_closed_form():
    model = given(gc.GaussianCopula(), gc.Exponential(0.6, 1_000)).fit(frame([(0, 0)], [5.0]))
    found = model.predict(places([(0, 0), (700, 0)]), thresholds=2, quantiles=0.5)
    rho = 0.6 * np.exp(-np.array([0, 0.7]))
    truth = stats.lognorm(np.sqrt(1 - rho**2), scale=5**rho)
    assert found["expected"].to_numpy() == pytest.approx(truth.mean(), rel=2e-4)
    assert found["q50"].to_numpy() == pytest.approx(truth.median(), rel=1e-6)
    assert found["ci80_width"].to_numpy() == pytest.approx(
        truth.ppf(0.9) - truth.ppf(0.1), rel=1e-6
    )
    assert found["p_exceed_2"].to_numpy() == pytest.approx(truth.sf(2))


@pytest.mark.parametrize("copula", [gc.GaussianCopula(), BARDOSSY["deethylatrazine"][0]])
@pytest.mark.parametrize(
    "corners",
    [
        [(0, 0), (0, 0)],
        [(0, 0), (0, 0), (-np.inf, 0), (-np.inf, 0)],
        [(0, 0)] * 4,
        [(0, 0), (0, 0), (-np.inf, 0), (-np.inf, stats.norm.ppf(0.1))],
    ],
)
def test_the_four_corners_of_bardossys_figure_3(copula, corners):
    points = 5_000.0 * np.array([(-1, -1), (1, 1), (-1, 1), (1, -1)])[: len(corners)]
    bounds, correlation = np.array(corners, float).T, BARDOSSY["deethylatrazine"][1]
    assert worst_error(points, *bounds, copula, correlation, np.zeros((1, 2))) < 0.01


@pytest.mark.parametrize("copula", COPULAS.values(), ids=COPULAS)
@pytest.mark.parametrize("nugget", [0.01, 0.1, 0.5])
def test_every_kind_of_interval_matches_brute_force(copula, nugget):
    case = small_configuration(copula, nugget, 5, np.random.default_rng(int(100 * nugget)))
    assert worst_error(*case[:3], copula, *case[3:]) < 0.02


def test_exact_returns_the_well_itself():
    plane = np.array([(0, 0), (800, 0), (0, 900), (0, 900.0)])
    model = given(gc.GaussianCopula(), gc.Exponential(0.6, 1_000))
    model.fit(frame(plane, [5.0, 0, 1, 2], [5.0, 0.7, 1, 2]))
    with pytest.warns(gc.Notice, match="several wells"):
        found = model.predict(places(plane), exact=True, quantiles=0.5)
    assert found.loc[0, ["expected", "ci80_width", "p_exceed_0.7"]].tolist() == [5, 0, 1]
    matrix, others = gc.Exponential(0.6, 1_000).matrix(plane), [0, 2, 3]
    weights = np.linalg.solve(matrix[np.ix_(others, others)], matrix[others, 1])
    mean, sd = weights @ np.log([5, 1, 2]), np.sqrt(1 - weights @ matrix[others, 1])
    truth = stats.truncnorm(-np.inf, (np.log(0.7) - mean) / sd, mean, sd)
    assert found.loc[1, "q50"] == pytest.approx(np.exp(truth.median()), rel=1e-3)
    assert found.loc[1, "expected"] == pytest.approx(truth.expect(np.exp), rel=2e-3)
    assert found.loc[1, "p_exceed_0.7"] == 0
    assert found.loc[2, "expected"] == model.predict(places(plane)).loc[2, "expected"]


def test_wells_at_one_spot_run_in_any_order():
    plane = [(0, 0), (0, 0), (50, 0), (50.001, 0), (0, 70), (0, 70)]
    table = frame(plane, [5, 9, 2, 4, 0, 3], [5, 9, 2, 4, 1, 3])
    found = []
    for rows in (table, table[::-1]):
        with notices() as said:
            model = given("gaussian", gc.Exponential(1.0, 100)).fit(rows)
        assert any("nugget" in text for text in said)
        found.append(model.predict(places([(1, 1), (30, 30)]))["expected"].tolist())
    assert found[0] == found[1]
    assert 5 < found[0][0] < 9


def test_a_smooth_field_with_nearly_coincident_wells_stays_bounded():
    plane = field(40)[0]
    plane = np.concatenate([plane, plane[:5] + 0.01])
    values = np.exp(np.sin(plane[:, 0] / 5_000) + np.cos(plane[:, 1] / 7_000)).round(3)
    for model in (given("gaussian", gc.Gaussian(1.0, 9_000)), gc.CopulaModel()):
        with notices():
            expected = model.fit(wells(plane, values)).grid(resolution=500)["expected"]
        assert 0 < float(expected.min()) < float(expected.max()) < 2 * values.max()


def test_a_marginal_that_rules_out_a_result_is_refused():
    with pytest.raises(gc.InputError, match="no chance to 1 of the results, such as 7"):
        given("gaussian", gc.Exponential(0.5, 10), stats.uniform(0, 5)).fit(frame([(0, 0)], [7.0]))
