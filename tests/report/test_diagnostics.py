import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.spatial.distance import pdist

import geocensor as gc
from geocensor.methods.settings import METHODS

QUICK = {"copula": "gaussian", "correlation": "exponential", "anisotropy": "no"}
BRIEF = {"directions": (), "replicates": 0}


def simulated(correlation, slope=0.0, censored=0.0, count=350, seed=1):
    rng = np.random.default_rng(seed)
    points = rng.uniform(0, 50_000, (count, 2))
    scores = np.linalg.cholesky(correlation.matrix(points)) @ rng.standard_normal(count)
    values = np.exp(0.5 * (scores + slope * points[:, 0] / 50_000))
    limit = np.quantile(values, censored) if censored else 0
    texts = [f"<{limit}" if value < limit else str(value) for value in values]
    table = pd.DataFrame({"x": points[:, 0], "y": points[:, 1], "z": texts})
    return gc.read_wells(table, value="z", crs="local:m")


def curve(found, kind, direction=None):
    table = found.variograms[found.variograms["kind"] == kind]
    turn = table["direction"]
    return table[turn.isna() if direction is None else turn == direction]


def misfit(rows):
    rows = rows[rows["pairs"] > 300]
    return float((np.abs(rows["empirical"] - rows["model"]) / rows["sill"]).mean())


def test_a_drift_is_taken_out_before_the_comparison():
    wells = simulated(gc.Exponential(0.6, 2_500), slope=7, censored=0.08)
    model = gc.CopulaModel("copula", trend=1, **QUICK).fit(wells)
    found = gc.diagnose(model, **BRIEF)
    assert found.compared == "the scores left after the effect of trend"
    assert misfit(curve(found, "rank")) < 0.06
    # The results themselves follow quite another curve.
    raw = gc.diagnose(gc.CopulaModel("ordinary-kriging", **QUICK).fit(wells), **BRIEF)
    assert misfit(curve(raw, "rank").assign(model=curve(found, "rank")["model"].to_numpy())) > 0.3


def test_dependence_that_reaches_beyond_the_wells_is_left_out_of_the_curve():
    truth = gc.Exponential(0.15, 3_000) + gc.Gaussian(0.75, 1_000_000)
    fixed = {"marginal": stats.lognorm(0.5), "copula": gc.GaussianCopula(), "correlation": truth}
    found = gc.diagnose(gc.CopulaModel(**fixed).fit(simulated(truth)), **BRIEF)
    assert misfit(curve(found, "rank")) < 0.08


def test_local_marginals_are_taken_out(fitted):
    found = gc.diagnose(fitted("copula-local"), thresholds=[10], **BRIEF)
    assert "local marginal" in found.compared
    assert curve(found, "indicator")["model"].isna().all()
    plain = gc.diagnose(fitted("copula"), thresholds=[10], **BRIEF)
    assert curve(plain, "indicator")["model"].notna().all()
    assert list(curve(found, "indicator")["empirical"]) == list(
        curve(plain, "indicator")["empirical"]
    )
    assert not np.allclose(curve(found, "rank")["empirical"], curve(plain, "rank")["empirical"])


def test_results_are_shown_where_a_drift_hides_the_order_of_the_rest():
    wells = simulated(gc.Exponential(0.6, 2_500), slope=7, censored=0.97, count=200)
    fixed = {"copula": "gaussian", "correlation": gc.Exponential(0.6, 2_500)}
    found = gc.diagnose(gc.CopulaModel("copula", trend=1, **fixed).fit(wells))
    assert found.compared == "the results"
    assert len(found.variograms)
    assert found.variograms["model"].isna().all()
    assert "no curve or test" in found.notes[0]


def test_a_kriging_is_compared_with_its_own_variogram(results):
    given = {"correlation": gc.Exponential(0.7, 4_000), "variance": 300.0}
    model = gc.CopulaModel("ordinary-kriging", **given).fit(results, value="nitrate", crs=25832)
    edges = [0, 2_000, 6_000, 15_000]
    found = gc.diagnose(model, lags=edges, thresholds=[20])
    values = results["nitrate"].replace("<0.5", "0.25").astype(float).to_numpy()[:, None]
    apart = pdist(results[["x", "y"]])
    place = np.digitize(apart, edges)

    def by_class(of_pairs):
        return [of_pairs[place == number].mean() for number in (1, 2, 3)]

    classical = curve(found, "classical")
    assert list(classical["empirical"]) == pytest.approx(by_class(pdist(values) ** 2 / 2))
    expected = by_class(300 * (1 - 0.7 * np.exp(-apart / 4_000)))
    assert list(classical["model"]) == pytest.approx(expected)
    indicator = curve(found, "indicator")["empirical"]
    assert list(indicator) == pytest.approx(by_class(pdist(values > 20) / 2))
    assert found.goodness.empty


def test_directions_show_anisotropy():
    truth = gc.Exponential(0.9, 12_000, angle=45, ratio=0.15)
    model = gc.CopulaModel("copula", copula="gaussian", correlation=truth).fit(simulated(truth))
    found = gc.diagnose(model, lags=[0, 4_000], directions=[45, 135 + 180], replicates=0)
    along, across = (curve(found, "rank", turn).iloc[0] for turn in (45, 135))
    assert along["empirical"] < 0.7 * across["empirical"]
    assert along["model"] < 0.7 * across["model"]


def test_the_marginal_counts_non_detects_as_below_their_limit(fitted, results):
    table = gc.diagnose(fitted(), **BRIEF).marginal.dropna()
    upper = results["nitrate"].str.lstrip("<").astype(float)
    assert table["value"].iloc[0] == 0.5
    assert list(table["empirical"]) == pytest.approx([(upper <= v).mean() for v in table["value"]])
    for column in ("model", "predicted"):
        assert np.abs(table[column] - table["empirical"]).max() < 0.08


def test_the_test_rejects_a_wrong_correlation_and_keeps_the_true_one():
    truth = gc.Exponential(0.9, 6_000)
    wells, chances = simulated(truth, censored=0.3, count=250), []
    for correlation in (truth, gc.Exponential(0.2, 500)):
        model = gc.CopulaModel("copula", copula=gc.GaussianCopula(), correlation=correlation)
        found = gc.diagnose(model.fit(wells), directions=(), replicates=39)
        chances.append(found.goodness["cvm_p"].iloc[-1])
    assert chances[0] > 0.05 > chances[1]
    assert "depart from this copula" in str(found)


@pytest.mark.parametrize("method", METHODS)
def test_every_method(fitted, method):
    found = gc.diagnose(fitted(method), lags=5, **BRIEF)
    assert set(found.variograms["kind"]) == {"classical", "rank", "indicator"}
    classical = curve(found, "classical")
    if method == "land-use-only":
        assert classical["model"].isna().all()
    else:
        assert misfit(classical) < 0.25
    assert method in str(found)
    assert json.loads(json.dumps(found.to_dict(), allow_nan=False))["units"] == "mg/L"


def test_two_wells_give_the_marginal_and_say_why_no_more():
    table = pd.DataFrame({"x": [0, 900], "y": [0, 0], "z": ["12", "<2"]})
    fixed = {"marginal": stats.lognorm(1.0, scale=5), "correlation": gc.Exponential(0.6, 1_000)}
    found = gc.diagnose(gc.CopulaModel(**fixed).fit(table, value="z", crs="local:m"))
    assert list(found.marginal["empirical"].dropna()) == [0.5, 1]
    assert found.variograms.empty
    assert "at least 10 wells" in str(found)
    assert len(gc.plot(found).axes) == len(gc.plot(found, "variograms").axes) == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lags": 0}, "number of classes"),
        ({"lags": [500, 100]}, "rising"),
        ({"replicates": 5}, "0 for no test"),
        ({"directions": [float("nan")]}, "finite"),
        ({"thresholds": 0.1}, "above the detection limits"),
        ({"thresholds": 1e6}, "one side"),
    ],
)
def test_bad_options(fitted, options, message):
    with pytest.raises(gc.InputError, match=message):
        gc.diagnose(fitted(), **options)


def test_wells_must_be_fitted_first(results):
    with pytest.raises(gc.InputError, match="Fit the wells first"):
        gc.diagnose(results)


def test_command(run, fitted, tmp_path):
    fitted().save(model := tmp_path / "a.model")
    plot = tmp_path / "a.png"
    words = ["diagnose", model, "--replicates", 19, "--lags", "0,2000,8000", "--direction", 30]
    found = json.loads(run(*words, "--json", "--plot", plot).stdout)
    assert {row["direction"] for row in found["variograms"]} == {None, 30}
    assert 0.05 <= found["goodness"][-1]["cvm_p"] <= 1
    assert plot.read_bytes().startswith(b"\x89PNG")
    assert "2,000 to 8,000" in run(*words, "--replicates", 0).stdout
    # The refusals come before the wells are looked for.
    assert "exists" in run("diagnose", "none.csv", "--plot", plot, code=2).output
    assert "--replicates" in run("diagnose", "none.csv", "--replicates", 3, code=2).output
