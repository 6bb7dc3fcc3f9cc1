import json

import pandas as pd
import pytest

READING = ("--value", "nitrate", "--crs", "EPSG:25832")
QUICK = ("--copula", "gaussian", "--correlation", "exponential", "--anisotropy", "no")


def strict(text):
    return json.loads(text, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


@pytest.fixture
def path(table, tmp_path):
    table.to_csv(tmp_path / "wells.csv", index=False)
    return tmp_path / "wells.csv"


def test_by_default_auto_stands_beside_ordinary_kriging(run, path):
    text = run("validate", path, *READING, *QUICK, "--folds", "loo", "--threshold", 50).stdout
    assert [line.split()[0] for line in text.splitlines() if line.startswith("  ")][:3] == [
        "method",
        "auto",
        "ordinary-kriging",
    ]
    for words in ("fitted with all wells", "half their limit", "above 0.5", "standard_error"):
        assert words in " ".join(text.split())
    assert max(map(len, text.splitlines())) <= 100


def test_json_has_null_for_undefined_scores(run, table, tmp_path):
    table[~table["nitrate"].str.startswith("<")].to_csv(tmp_path / "all.csv", index=False)
    methods = ("--method", "ordinary-kriging", "--method", "copula")
    found = run(
        "validate", tmp_path / "all.csv", *READING, *QUICK, *methods, "--folds", 2, "--json"
    )
    scores = strict(found.stdout)["methods"]
    assert list(scores) == ["ordinary-kriging", "copula"]
    assert scores["copula"]["brier"] is scores["copula"]["p_below_limit"] is None
    assert 0 < scores["copula"]["crps"] < scores["copula"]["rmse"]


def test_a_model_file_keeps_its_fold_column_and_refuses_new_settings(run, path, tmp_path):
    model, design = tmp_path / "nitrate.model", ("--folds", "campaign", "--json")
    run("fit", path, *READING, *QUICK, "--method", "copula", "-o", model)
    direct = strict(run("validate", path, *READING, *QUICK, "--method", "copula", *design).stdout)
    path.unlink()
    stored = strict(run("validate", model, *design).stdout)
    assert list(stored["methods"]) == ["copula", "ordinary-kriging"]
    assert stored["methods"]["copula"] == direct["methods"]["copula"]
    assert "--trend cannot change it" in run("validate", model, "--trend", 1, code=2).stderr


def test_a_model_file_is_scored_on_a_test_file_as_predict_would(run, table, tmp_path):
    train, test, model, ours, theirs = (
        tmp_path / name for name in ("a.csv", "b.csv", "a.model", "ours.csv", "theirs.csv")
    )
    table[:100].to_csv(train, index=False)
    table[100:].to_csv(test, index=False)
    run("fit", train, *READING, *QUICK, "--method", "copula", "--depth", "depth", "-o", model)
    run("validate", model, "--test", test, "--method", "copula", "-o", ours)
    run("predict", model, "--at", test, "-o", theirs)
    columns = ["id", "x", "y", "expected", "p_exceed_0.5"]
    found = (pd.read_csv(each)[columns] for each in (ours, theirs))
    pd.testing.assert_frame_equal(*found, check_dtype=False, rtol=1e-6)


def test_refusals_come_before_any_work_and_leave_no_output(run, path, tmp_path):
    output = tmp_path / "held-out.csv"
    for words in (("--folds", "basin"), ("--method", "idw"), ("--test", tmp_path / "none.csv")):
        found = run("validate", path, *READING, *words, "-o", output, code=2)
        assert not found.stdout
        assert "Validating" not in found.stderr
    assert not output.exists()
    assert "exists" in run("validate", path, *READING, "-o", path, code=2).stderr


def test_a_method_without_a_distribution_is_compared_on_its_expected_value(run, path):
    methods = ("--method", "two-step-kriging", "--method", "disjunctive-kriging")
    words = ("validate", path, *READING, *methods, "--copula", "gumbel", "--folds", "loo")
    found = run(*words, "--json")
    assert "two-step-kriging is validated without --copula gumbel" in found.stderr
    bare, full = strict(found.stdout)["methods"].values()
    assert bare["crps"] is bare["coverage80"] is None
    assert 0 < full["crps"] < bare["rmse"]
    text = run(*words).stdout
    assert "the best by rmse" in text
    assert "the best by crps" not in text
