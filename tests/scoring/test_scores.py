import numpy as np
import pytest
import scoringrules
from scipy import integrate, stats

from geocensor.analysis.comparison import forecast, scorecards
from geocensor.marginals.distributions import Normal, Truncated
from geocensor.scoring.crps import LEVELS, crps, known_range
from geocensor.scoring.differences import differences
from geocensor.scoring.folds import cluster_folds
from geocensor.scoring.outcomes import Forecast, Outcomes


def normal_case(count=400, seed=0, mean=0.0):
    """Predictions, and results drawn from them."""
    rng = np.random.default_rng(seed)
    law = Normal(rng.normal(mean, 2, count), rng.uniform(0.5, 2, count))
    return law, rng.normal(law.centre, law.spread)


def below(values, limit):
    return np.where(values < limit, -np.inf, values), np.maximum(values, limit)


def card(law, lower, upper, thresholds=()):
    outcomes = Outcomes.of(lower, upper, thresholds)
    return scorecards({"": forecast(law, outcomes)}, outcomes)[""]


def point_card(expected, lower, upper, thresholds=()):
    """That of a method with no distribution."""
    return card(Normal(expected, np.full(len(expected), np.nan)), lower, upper, thresholds)


def test_crps_agrees_with_scoringrules():
    law, values = normal_case()
    ours = crps(law.quantile(LEVELS), values, values)
    same_levels = scoringrules.crps_quantile(values, law.quantile(LEVELS), LEVELS, backend="numpy")
    np.testing.assert_allclose(ours, same_levels, rtol=1e-9)
    exact = scoringrules.crps_normal(values, law.centre, law.spread, backend="numpy")
    np.testing.assert_allclose(ours, exact, rtol=0.005)


def test_crps_with_non_detects_is_the_integral_above_the_limit():
    law, values = normal_case(25)
    found = card(law, *below(values, 0.5)).forecast.crps
    for ours, centre, spread, value in zip(found, law.centre, law.spread, values, strict=True):
        ours_of, step = stats.norm(centre, spread), max(value, 0.5)
        exact = integrate.quad(lambda z, f=ours_of.cdf: f(z) ** 2, 0.5, step)[0]
        exact += integrate.quad(lambda z, f=ours_of.sf: f(z) ** 2, step, 30)[0]
        assert ours == pytest.approx(exact, rel=0.005, abs=0.001)


@pytest.mark.parametrize(("shift", "stretch"), [(0.3, 1), (-0.3, 1), (0, 1.4), (0, 0.7)])
def test_the_true_distribution_scores_best_under_two_limits(shift, stretch):
    law, values = normal_case(20_000)
    bounds = below(values, np.where(np.arange(20_000) % 2, -1.0, 1.0))
    wrong = Normal(law.centre + shift, law.spread * stretch)
    right, wrong = (card(each, *bounds, [2.0]).scores() for each in (law, wrong))
    for score in ("crps", "brier", "pit_gap"):
        assert right[score] < wrong[score]
    assert right["coverage80"] == pytest.approx(0.8, abs=0.01)
    assert right["pit_gap"] < 0.01


def test_one_stray_limit_does_not_hide_the_other_wells():
    lower, upper = below(np.linspace(0, 10, 200), 1.0)
    lower[150], upper[150] = -np.inf, 100.0
    assert known_range(lower, upper) == (1.0, np.inf)


def test_spread_below_zero_is_free_only_where_no_result_is_negative():
    values = np.array([1.0, 2.0, 3.0])
    assert Outcomes.of(values, values).within == (0.0, np.inf)
    assert Outcomes.of(values - 2, values - 2).within == (-np.inf, np.inf)


def test_scores_of_measured_wells_agree_with_their_definitions():
    law, values = normal_case()
    scores, error = card(law, values, values, [1.0]).scores(), law.centre - values
    peer, rank = stats.norm(law.centre, law.spread), stats.ecdf(values).cdf.evaluate
    pit = peer.cdf(values)
    brier = scoringrules.brier_score((values > 1) * 1.0, peer.sf(1.0), backend="numpy")
    wanted = {
        "brier": brier.mean(),
        "coverage80": np.mean((values > peer.ppf(0.1)) & (values < peer.ppf(0.9))),
        "width80": 2 * 1.2815516 * law.spread.mean(),
        "pit_gap": max(abs(np.mean(pit < k / 10) - k / 10) for k in range(1, 10)),
        "me": error.mean(),
        "mae": np.abs(error).mean(),
        "rmse": np.sqrt(np.mean(error**2)),
        "r": stats.pearsonr(law.centre, values).statistic,
        "mse_trimmed": np.mean(error[np.argsort(values)[:-4]] ** 2),
        "leps": np.abs(rank(law.centre) - rank(values)).mean(),
        "rank_r": stats.spearmanr(law.centre, values).statistic,
    }
    assert {name: scores[name] for name in wanted} == pytest.approx(wanted, rel=1e-6)
    assert np.isnan(scores["p_below_limit"])


def test_scores_with_non_detects_by_hand():
    lower, upper = np.array([-np.inf, -np.inf, 4, 10]), np.array([2.0, 2, 4, 10])
    law = Normal(np.array([2.0, 5, 1, 10]), np.ones(4))
    found = card(law, lower, upper, [3.0])
    scores = found.scores()
    assert scores["me"] == pytest.approx((1 + 4 - 3 + 0) / 4)
    assert scores["p_below_limit"] == pytest.approx((0.5 + stats.norm.cdf(-3)) / 2)
    assert scores["mse_trimmed"] == pytest.approx(9 / 2)
    # The first well's PIT is even on 0 to 0.5, of which 0.1 to 0.5 is inside the interval.
    assert scores["coverage80"] == pytest.approx((0.8 + 0 + 0 + 1) / 4)
    # Half the results lie below 2, so 1 ranks at 0.25, and 4 ranks at 0.75.
    assert scores["leps"] == pytest.approx(0.5 / 2)
    table = found.classification(0)
    assert [table[f"over_{what}"] for what in ("count", "sum", "expected_sum")] == [1, 1, 5]
    assert [table[f"under_{what}"] for what in ("count", "sum", "expected_sum")] == [1, 4, 1]


def test_a_result_that_straddles_the_threshold_is_left_out():
    lower, upper = np.array([-np.inf, 1, 9, 5, 3]), np.array([8, 1, 9, 5, np.inf])
    table = card(Normal(np.full(5, 5.0), np.ones(5)), lower, upper, [5.0]).classification(0)
    assert (table["wells"], table["brier"]) == (3, 0.25)


def test_an_atom_at_the_result_spreads_over_the_pit():
    values = np.full(3, 4.0)
    certain = Truncated(Normal(values, np.ones(3)), values, values)
    np.testing.assert_allclose(card(certain, values, values).pit, 0.1)


def test_a_method_without_a_distribution_keeps_its_point_scores():
    law, values = normal_case()
    found = point_card(law.centre, *below(values, -1.0), [1.0])
    undefined = {name for name, score in found.scores().items() if np.isnan(score)}
    assert undefined == {"crps", "brier", "coverage80", "width80", "pit_gap", "p_below_limit"}
    assert found.classification(0)["under_count"] == np.sum((values > 1) & (law.centre <= 1))


def test_forecasts_are_joined_in_the_order_of_their_rows():
    law, values = normal_case(9_000)
    outcomes, rows = Outcomes.of(values, values), [np.arange(1, 9_000, 2), np.arange(0, 9_000, 2)]
    joined = Forecast.joined([forecast(law.take(r), outcomes.take(r)) for r in rows], rows)
    np.testing.assert_array_equal(joined.expected, law.centre)


def compare(first, second, values, regions):
    cards = {"a": point_card(first, values, values), "b": point_card(second, values, values)}
    return {(d.method, d.score): d for d in differences(cards, regions)}


def test_with_a_region_a_well_the_error_is_that_of_a_paired_t_test():
    first, second, values = np.random.default_rng(1).normal(size=(3, 40))
    second[:4] = first[:4]
    found = compare(first, second, values, np.arange(40))
    gaps = np.abs(first - values) - np.abs(second - values)
    assert found["a", "mae"].difference == pytest.approx(gaps.mean())
    assert found["a", "mae"].standard_error == pytest.approx(stats.sem(gaps))
    assert found["a", "mae"].wins == pytest.approx((np.sum(gaps < 0) + 2) / 40)
    assert found["a", "mae"].wins + found["b", "mae"].wins == pytest.approx(1)
    assert np.isnan([found["a", "crps"].wins, found["a", "r"].wins]).all()


def test_standard_errors_match_the_scatter_when_neighbours_err_together():
    rng = np.random.default_rng(2)
    plane = np.column_stack([np.arange(160.0), np.zeros(160)])
    regions, found = cluster_folds(plane, 16), []
    for _ in range(60):
        values, (own, other) = rng.normal(size=160), rng.normal(size=(2, 32)).repeat(5, axis=1)
        found.append(compare(values + own, values + 1.2 * other, values, regions))
    for score in ("rmse", "mae", "r"):
        scatter = np.std([each["a", score].difference for each in found], ddof=1)
        stated = np.mean([each["a", score].standard_error for each in found])
        assert stated == pytest.approx(scatter, rel=0.25)
