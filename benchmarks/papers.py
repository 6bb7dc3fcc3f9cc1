"""The figures in docs/papers.md. Run `python -m benchmarks.papers [EXPERIMENT]...`.

`leave-one-out-time` and `leave-one-out-error` give those in docs/validation.md, and run only when
named. The wells are those of $GEOCENSOR_DATA.
"""

import time
from pathlib import Path

import pandas as pd

import geocensor as gc
from benchmarks import DATA, chosen
from geocensor.base.notices import held_notices

LAND_SYSTEMS = DATA / "germany" / "landsystem_1km_central_europe.tif"
CORINE = DATA / "germany" / "corine2012_bavaria_100m.tif"
HASLAUER = {
    "EDK": "drift-kriging",
    "A2": "land-use-only",
    "C1": "copula-prior",
    "C2": "copula-local",
}
SIMPLE = {"correlation": "exponential", "anisotropy": "no"}
"""One isotropic structure, as in Bardossy (2011)."""


def read(case, crs):
    return gc.read_wells(DATA / "cases" / f"{case}.csv", value="value", crs=crs)


def show(table):
    print(table.round(3).to_string(), end="\n\n", flush=True)


def table_2(wells, land_use, radii):
    """Haslauer et al. (2016), Table 2. `radii` are in cells; the third stands for their 48."""
    shared = {"anisotropy": "no"}
    models = {"OK": gc.CopulaModel("ordinary-kriging", **shared)}
    shared["copula"] = "gaussian"
    models["B"] = gc.CopulaModel("copula", **shared)
    rows = {"EDK": (0, radii[2]), "A2": (0, radii[3]), "C1": radii, "C2": radii}
    for label, method in HASLAUER.items():
        for radius in rows[label]:
            options = shared | {"land_use": land_use, "nneib": radius}
            models[f"{label} {radius}"] = gc.CopulaModel(method, **options)
    result, best = gc.validate(wells, models, folds="loo"), f"C1 {radii[2]}"
    table = result.scores[["mae", "rmse", "leps", "r", "crps"]].copy()
    table["delta80"] = 80 - 100 * result.scores["coverage80"]
    pairs = result.differences.query("score == 'rmse'").set_index(["other", "method"])
    table["rmse - OK"] = pairs.loc["OK", "difference"]
    table["its error"] = pairs.loc["OK", "standard_error"]
    table[f"{best} wins"] = result.wins("mae").loc[best]
    table["negative"] = (
        (result.predictions["expected"] < 0).groupby(result.predictions["method"]).sum()
    )
    show(table)
    refitted = gc.validate(wells, {name: models[name] for name in (best, "OK")}, worth=True)
    show(refitted.learning_curve.pivot(index="method", columns="wells", values="rmse"))
    show(refitted.worth)


def baden_wuerttemberg():
    table_2(read("baden-wuerttemberg", 3035), LAND_SYSTEMS, (0, 1, 2, 3, 4))


def bavaria():
    """The paper's 32, 48, 64 and 128 cells of 30 m, in cells of 100 m."""
    table_2(read("bavaria", 3035), CORINE, (0, 10, 14, 19, 38))


def censoring():
    """Bardossy (2011), Figures 5, 9 and 10 and Table 5, with nitrate in place of chloride."""
    models = {
        "v": gc.CopulaModel("copula", copula="v", **SIMPLE),
        "Gaussian": gc.CopulaModel("copula", copula="gaussian", **SIMPLE),
        "IK": gc.CopulaModel("indicator-kriging", substitute="limit", **SIMPLE),
    }
    for where in ("zero", "half", "limit"):
        models[f"OK {where}"] = gc.CopulaModel("ordinary-kriging", substitute=where, **SIMPLE)
    wells = read("baden-wuerttemberg", 3035)
    table = gc.validate(
        wells, models, folds="loo", censoring=[0.15, 0.25, 0.45, 0.65, 0.85]
    ).censoring
    table["censored"] = table["censored"].round(2)
    show(table.groupby("censored")[["limit"]].first().T)
    for score in ("map_r", "mean_bias", "coverage80", "crps"):
        print(score)
        show(table.pivot(index="method", columns="censored", values=score).loc[list(models)])
    at_45 = table[table["censored"] == 0.45].set_index("method")
    show(at_45[["mse_trimmed", "rank_r", "leps", "p_below_limit"]])


def bangladesh():
    """Pardo-Iguzquiza and Chica-Olmo (2005): 500 wells predict the rest, here five times over.

    As in the paper there is one limit, 6, and the two methods put non-detects there.
    """
    wells = read("bangladesh", 32646)
    wells.loc[wells["upper"] <= 6, ["lower", "upper"]] = 0.0, 6.0
    print(f"{(wells['lower'] == 0).mean():.0%} of {len(wells):,} wells are non-detects")
    models = {
        name: gc.CopulaModel(name, substitute="limit") for name in ("two-step-kriging", "emlk")
    }
    models["ordinary-kriging"] = gc.CopulaModel("ordinary-kriging", substitute="limit")
    models["copula"] = gc.CopulaModel("copula", copula="gaussian")
    tables = []
    for fold in range(5):
        train = wells["fold"] == fold
        result = gc.validate(wells[train], models, test=wells[~train])
        scores = result.scores.assign(mse=result.scores["rmse"] ** 2)[["r", "me", "mse", "crps"]]
        wrong = result.classification.set_index("method").filter(regex="over|under")
        tables.append(scores.join(wrong))
    by_method = pd.concat(tables).groupby("method", sort=False)
    show(by_method.mean().T)
    show(by_method["r"].agg(["min", "max"]))


def joker():
    """Kazianka and Pilz, section 5."""
    wells = read("sic2004-joker", 32632)
    theirs = {"marginal": "gev", "trend": 2, "correlation": "gaussian+exponential"}
    models = {
        "the paper's": gc.CopulaModel("copula", copula="gaussian", anisotropy="yes", **theirs),
        "copula": gc.CopulaModel("copula", copula="gaussian"),
        "ordinary-kriging": gc.CopulaModel("ordinary-kriging"),
    }
    train = wells["fold"] == 0
    result = gc.validate(wells[train], models, test=wells[~train])
    show(result.scores[["rmse", "mae", "me", "r", "crps", "coverage80"]])
    pairs = result.differences.query("score in ['rmse', 'crps'] and other == 'ordinary-kriging'")
    show(pairs)


def leave_one_out_time():
    """Bangladesh has no land-use raster here, so its wells are shrunk onto the sample's."""
    table = pd.read_csv(DATA / "cases" / "bangladesh.csv", dtype={"value": str})
    for axis, start in (("x", 501_000), ("y", 5_370_500)):
        table[axis] = start + (table[axis] - table[axis].min()) / 23
    wells = gc.read_wells(table, value="value", crs=25832)
    land_use = {"land_use": Path(__file__).parents[1] / "data" / "land_use.tif"}
    runs = [("copula", {"copula": copula}) for copula in ("gaussian", "v", "chi2", "auto")]
    runs += [(f"copula-{kind}", land_use) for kind in ("prior", "local", "forest")]
    for method, options in runs:
        start = time.process_time()
        gc.validate(wells, method, folds="loo", **options)
        seconds = time.process_time() - start
        print(f"{method} {options.get('copula', '')}: {seconds:.1f} CPU seconds", flush=True)


def leave_one_out_error():
    """The closed form against really leaving each well out, at the same parameters."""
    everywhere = read("bangladesh", 32646)
    middle = everywhere.geometry.union_all().centroid
    near = everywhere.iloc[everywhere.distance(middle).argsort()]
    for copula, wells in (("gaussian", near[:300]), ("v", near[:60])):
        fit = gc.CopulaModel("copula", copula=copula).fit(near[:700])
        fixed = {"marginal": fit.marginal_, "copula": fit.copula_, "correlation": fit.correlation_}
        closed, explicit = (
            gc.validate(wells, "copula", folds=folds, thresholds=[6, 50], **fixed).predictions
            for folds in ("loo", len(wells))
        )
        gaps = (closed.filter(like="p_exceed") - explicit.filter(like="p_exceed")).abs().to_numpy()
        print(
            f"{copula}, {len(wells)} wells, {(wells['lower'] == 0).mean():.0%} non-detects: "
            f"probabilities differ by {gaps.mean():.4f}, at most {gaps.max():.4f}; CRPS by "
            f"{closed['crps'].mean() / explicit['crps'].mean() - 1:+.2%}"
        )


if __name__ == "__main__":
    papers = (baden_wuerttemberg, bavaria, censoring, bangladesh, joker)
    for experiment in chosen(*papers, on_request=(leave_one_out_time, leave_one_out_error)):
        print(f"== {experiment.__name__}", flush=True)
        start = time.process_time()
        with held_notices() as notices:
            experiment()
        print(*dict.fromkeys(notices), f"{time.process_time() - start:.0f} CPU seconds\n", sep="\n")
