import numpy as np
import pandas as pd
import pytest

import geocensor as gc
from geocensor.scoring.crps import LEVELS

BANDS = ["expected", "q10", "q90", "p_exceed_20"]


def explicit(model, train, test, quantiles=(0.1, 0.9)):
    return model.fit(train).predict(test, thresholds=[20], quantiles=quantiles)


def test_a_fold_column_gives_what_separate_fits_and_predictions_do(wells, sample, quick):
    options = quick | {"land_use": sample / "land_use.tif", "nneib": 4, "depth": "depth"}
    result = gc.validate(wells, "copula-local", folds="campaign", thresholds=20, **options)
    model = gc.CopulaModel("copula-local", **options)
    predicted = pd.concat(
        explicit(model, wells.drop(test.index), test, [0.1, 0.9, *LEVELS])
        for _, test in wells.groupby("campaign")
    ).sort_index()
    np.testing.assert_allclose(result.predictions[BANDS], predicted[BANDS], rtol=1e-4, atol=1e-6)
    assert result.predictions["fold"].tolist() == wells["campaign"].tolist()
    quantiles = predicted[[f"q{100 * level:g}" for level in LEVELS]].to_numpy()
    miss = wells["upper"].to_numpy()[:, None] - np.maximum(quantiles, 0.5)
    truth = (wells["lower"] + wells["upper"]) / 2
    wanted = {
        "crps": 2 * np.maximum(LEVELS * miss, (LEVELS - 1) * miss).mean(),
        "rmse": np.sqrt(np.mean((predicted["expected"] - truth) ** 2)),
        "brier": np.mean((predicted["p_exceed_20"] - (truth > 20)) ** 2),
    }
    assert result.scores.loc["copula-local", list(wanted)].to_dict() == pytest.approx(wanted, 1e-4)


def test_a_held_out_result_cannot_move_its_own_prediction(wells, quick):
    spring, spoiled = wells["campaign"] == "spring", wells.copy()
    spoiled.loc[spring, ["lower", "upper"]] *= 3
    before, after = (
        gc.validate(each, ["copula", "ordinary-kriging"], folds="campaign", **quick).predictions
        for each in (wells, spoiled)
    )
    same = before["expected"].to_numpy() == after["expected"].to_numpy()
    assert same.tolist() == (before["fold"] == "spring").tolist()


@pytest.mark.parametrize("folds", [4, "loo", "blocks", "blocks:15km", "clusters", "clusters:3"])
def test_the_order_of_the_rows_changes_nothing(wells, fixed, folds):
    shuffled = wells.sample(frac=1, random_state=0)
    ours, theirs = (gc.validate(each, "copula", folds=folds, **fixed) for each in (wells, shuffled))
    pd.testing.assert_frame_equal(ours.scores, theirs.scores)
    assert theirs.predictions["id"].tolist() == shuffled["id"].tolist()
    assert ("fitted with all wells" in ours.folds) == (folds == "loo")


def test_predicting_whole_regions_is_harder(wells, fixed):
    loo, regions = (gc.validate(wells, "copula", folds=f, **fixed) for f in ("loo", "clusters:3"))
    assert loo.scores.loc["copula", "crps"] < regions.scores.loc["copula", "crps"]


def test_test_wells_may_have_another_crs(wells, fixed):
    train, test = wells.iloc[:100], wells.iloc[100:]
    result = gc.validate(train, "copula", test=test.to_crs(4326), thresholds=20, **fixed)
    wanted = explicit(gc.CopulaModel("copula", **fixed), train, test)
    np.testing.assert_allclose(result.predictions[BANDS], wanted[BANDS], rtol=1e-5)
    assert result.wells == 50


def test_a_test_file_keeps_its_own_crs_beside_a_stated_one(table, wells, fixed):
    test = wells.iloc[100:].drop(columns=["x", "y", "lower", "upper"]).to_crs(4326)
    ours = gc.validate(table[:100], "copula", test=test, value="nitrate", crs=25832, **fixed)
    theirs = gc.validate(wells[:100], "copula", test=table[100:], **fixed)
    pd.testing.assert_frame_equal(ours.scores, theirs.scores, rtol=1e-5)


def test_test_wells_among_the_fitted_ones_get_a_notice(wells, fixed, notices):
    gc.validate(wells.iloc[:100], "copula", test=wells.iloc[90:], **fixed)
    assert any("10 of 60 test wells are also" in notice for notice in notices)


def test_test_wells_in_another_unit_are_refused(table, fixed):
    reading = {"value": "nitrate", "crs": 25832}
    with pytest.raises(gc.InputError, match="Add --unit mg/L"):
        gc.validate(table[:99], "copula", test=table[99:].assign(unit="ug/L"), **reading, **fixed)


def test_models_compare_under_their_labels(wells, fixed):
    unrelated = fixed | {"correlation": gc.Exponential(sill=0.01, scale=10)}
    models = {"near": gc.CopulaModel(**fixed), "flat": gc.CopulaModel(**unrelated)}
    result = gc.validate(wells, models, thresholds=[20, 50])
    losses = result.predictions.pivot(columns="method", values="crps")
    assert result.wins().loc["near", "flat"] == pytest.approx(
        np.mean(losses["near"] < losses["flat"])
    )
    gap = result.differences.set_index(["method", "score"]).loc["near", "crps"]
    assert gap["difference"] == pytest.approx((losses["near"] - losses["flat"]).mean())
    assert gap["difference"] < -2 * gap["standard_error"] < 0
    np.testing.assert_allclose(result.pit.sum(axis=1), 1)
    assert result.classification["threshold"].tolist() == [20, 20, 50, 50]
    assert "Against near, the best by crps" in str(result)


def test_a_fitted_model_validates_as_its_wells_do(wells, quick):
    options = quick | {"depth": "depth"}
    model = gc.CopulaModel("copula", **options).fit(wells.iloc[::-1])
    for folds in ("loo", "campaign"):
        ours = gc.validate(model, folds=folds)
        theirs = gc.validate(wells, ["copula", "ordinary-kriging"], folds=folds, **options)
        pd.testing.assert_frame_equal(ours.scores, theirs.scores)
    assert ours.predictions["id"].iloc[0] == wells["id"].iloc[-1]


def test_the_default_threshold_is_one_that_every_result_decides(wells, fixed, notices):
    two_labs = wells.copy()
    two_labs.loc[wells.index[wells["upper"].between(0.6, 4)][:8], ["lower", "upper"]] = 0.0, 4.0
    usual = gc.validate(two_labs, "copula", folds="loo", **fixed).classification
    assert usual[["threshold", "wells"]].to_numpy().tolist() == [[4, 150]]
    gc.validate(two_labs, "copula", folds="loo", thresholds=0.5, **fixed)
    assert sum("At 8 wells the result does not tell" in notice for notice in notices) == 1


def test_a_notice_of_every_fold_is_given_once(wells, quick, notices):
    gc.validate(wells.iloc[:30], "copula", folds=3, **quick)
    (notice,) = (notice for notice in notices if "have a measured value" in notice)
    assert notice.startswith("copula, fitted without fold 1:")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"folds": 1}, "from 2 to"),
        ({"folds": 151}, "150 wells cannot be put in 151 folds"),
        ({"folds": 2.5}, "cannot be '2.5'"),
        ({"folds": "basin"}, "or a column: id, x, y, nitrate, unit, depth, campaign"),
        ({"folds": "unit"}, "all wells in one fold"),
        ({"folds": "blocks:900km"}, "all wells in one fold"),
        ({"folds": "blocks:0m"}, "size above 0"),
        ({"methods": "kriging"}, "--method cannot be 'kriging'"),
        ({"methods": {}}, "no method"),
        ({"methods": {"own": gc.CopulaModel()}, "trend": 1}, "keep their settings"),
        ({"methods": [3]}, "as names"),
        ({"methods": "copula-prior"}, "copula-prior cannot be fitted without fold 1.*--land-use"),
        ({"thresholds": ["high"]}, "finite numbers"),
        ({"censoring": [45]}, "above 0 and below 1"),
    ],
)
def test_bad_arguments_are_refused(wells, arguments, message):
    with pytest.raises(gc.InputError, match=message):
        gc.validate(wells, **arguments)


def test_gaps_in_a_fold_column_are_named(wells):
    with pytest.raises(gc.InputError, match=r"1 wells have no fold in the column part \(W003\)"):
        gc.validate(wells.assign(part=wells["campaign"].mask(wells.index == 2)), folds="part")


def test_folds_and_test_wells_exclude_each_other(wells):
    with pytest.raises(gc.InputError, match="Give one of them"):
        gc.validate(wells[:99], test=wells[99:], folds=3)
