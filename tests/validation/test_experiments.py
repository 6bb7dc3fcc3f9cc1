import numpy as np
import pytest

import geocensor as gc
from geocensor.analysis.worth import worth

SIZES = np.array([125, 250, 500, 1_000])


def error_with(wells):
    return 20 - 2 * np.log(wells)


def test_a_method_as_good_as_three_times_the_wells_saves_two_thirds():
    better, worse = error_with(3 * SIZES), error_with(SIZES)
    assert worth(SIZES, better, worse) == (667, 333, False)
    assert worth(SIZES, worse, better) == (-667, 333, False)
    assert worth(SIZES, worse, worse) == (0, 1_000, False)


def test_worth_is_never_extrapolated():
    assert worth(SIZES, error_with(100 * SIZES), error_with(SIZES)) == (875, 125, True)


def test_a_lucky_small_subset_does_not_inflate_worth():
    found = worth(SIZES, np.array([7.9, 9.5, 8.2, 7.0]), np.full(4, 8.0))
    assert 500 < found.matched_with < 1_000


def test_an_undefined_score_has_no_worth():
    assert worth(SIZES, np.full(4, np.nan), error_with(SIZES)) is None


@pytest.mark.parametrize(("folds", "sizes"), [(3, [25, 50, 100]), ("loo", [38, 75, 150])])
def test_wells_help_only_a_method_that_uses_them(wells, fixed, folds, sizes):
    unrelated = fixed | {"correlation": gc.Exponential(sill=1e-6, scale=1)}
    models = {"near": gc.CopulaModel(**fixed), "flat": gc.CopulaModel(**unrelated)}
    result = gc.validate(wells, models, folds=folds, worth=True)
    curve = result.learning_curve.pivot(index="wells", columns="method", values="crps")
    assert curve.index.tolist() == sizes
    assert curve["near"].is_monotonic_decreasing
    np.testing.assert_allclose(curve["flat"], result.scores.loc["flat", "crps"], rtol=1e-4)
    assert curve["near"].iloc[-1] == pytest.approx(result.scores.loc["near", "crps"])
    found = result.worth.set_index("score").loc["crps"]
    assert found["low"] <= found["more_wells"] <= found["high"]
    assert f"near is worth at least {sizes[-1] - sizes[0]} more wells" in str(result)


def test_too_few_wells_give_no_worth(wells, fixed, notices):
    result = gc.validate(wells[:30], ["copula", "ordinary-kriging"], worth=True, **fixed)
    assert result.worth.empty
    assert any("too few wells" in notice for notice in notices)
    assert "more wells" not in str(result)


def test_substitution_biases_the_mean_as_arithmetic_says(wells, fixed, notices):
    """With no correlation, ordinary kriging maps the plain mean of the substituted values."""
    options = {"correlation": gc.Exponential(sill=1e-9, scale=1), "variance": 300.0}
    models = {
        where: gc.CopulaModel("ordinary-kriging", substitute=where, **options)
        for where in ("zero", "limit")
    }
    found = gc.validate(wells, models, folds="loo", censoring=[0.05, 0.65]).censoring
    assert any("cannot be censored at 5%" in notice for notice in notices)
    upper, limit = wells["upper"].to_numpy(), found["limit"].max()
    assert np.mean(upper <= limit) == pytest.approx(0.65, abs=0.01)
    for where, share in (("zero", 0), ("limit", 1)):
        before = np.where(wells["lower"] == 0, share * upper, upper).mean()
        after = np.where(upper <= limit, share * limit, upper).mean()
        biases = found.loc[found["method"] == where, "mean_bias"]
        assert biases.tolist() == pytest.approx([0, after / before - 1], abs=1e-6)


def test_a_map_fades_with_censoring_and_is_scored_on_the_hidden_values(table, wells, fixed):
    result = gc.validate(wells, "copula", folds="loo", censoring=True, **fixed)
    found = result.censoring
    assert found["map_r"].iloc[0] == pytest.approx(1)
    assert found["map_r"].iloc[-1] < found["map_r"].iloc[4] < found["map_r"].iloc[1]
    assert found["crps"].iloc[0] == pytest.approx(result.scores.loc["copula", "crps"])
    last = found.iloc[-1]
    plain = table.assign(nitrate=wells["upper"])
    hidden = gc.read_wells(plain, value="nitrate", crs=25832, detection_limit=last["limit"])
    blind = gc.validate(hidden, "copula", folds="loo", **fixed)
    errors = blind.predictions["expected"] - (wells["lower"] + wells["upper"]) / 2
    assert last["rmse"] == pytest.approx(np.sqrt(np.mean(errors**2)))
    assert last["p_below_limit"] == pytest.approx(blind.scores.loc["copula", "p_below_limit"])


def test_a_level_that_leaves_too_few_values_is_skipped(wells, quick, notices):
    found = gc.validate(wells[:24], "copula", folds="loo", censoring=[0.5, 0.9], **quick).censoring
    assert found["censored"].iloc[1:].tolist() == [0.5]
    assert any("cannot be fitted with 90% non-detects" in notice for notice in notices)
