"""Score the default model on held-out real wells, beside its peers.

    python -m benchmarks.accuracy [cases] [analytes] [small]

`cases` uses the folds and the peers' recorded scores in $GEOCENSOR_DATA/cases. `analytes` takes the
other Bangladesh analytes, and needs the extra `benchmarks`. `small` checks intervals from 40 wells.
"""

import argparse
import json

import numpy as np
import pandas as pd

import geocensor as gc
from benchmarks import DATA
from geocensor.base.notices import held_notices
from geocensor.scoring.crps import LEVELS

ANALYTES = "Al B Ba Ca Co Cr Cu Fe K Li Mg Mn Na P Si SO4 Sr V Zn".split()  # noqa: SIM905
TRAINING_WELLS = 500


def quantiles_of(train, test, **settings):
    found = (
        gc.CopulaModel(**settings).fit(train).distribution(test.drop(columns=["lower", "upper"]))
    )
    return found.quantile(LEVELS)


def measure(quantiles, test, floor):
    """The CRPS above `floor`, and the share of wells above the 89% quantile."""
    upper = test["upper"].to_numpy()
    miss = np.maximum(upper, floor)[:, None] - np.maximum(quantiles, floor)
    above = (upper > quantiles[:, 44]) & (test["lower"] == test["upper"])
    return 2 * np.maximum(LEVELS * miss, (LEVELS - 1) * miss).mean(), above.mean()


def real_cases():
    for name, case in json.loads((DATA / "cases" / "cases.json").read_text()).items():
        depth = "depth" if case.get("depth") else None
        path = DATA / "cases" / case["wells"]
        wells = gc.read_wells(path, value="value", crs=case["crs"], depth=depth)
        yield name, case, wells, DATA / case["land_use"] if "land_use" in case else None


def cases(method):
    rows = {}
    for name, case, wells, land_use in real_cases():
        if land_use is None and method in ("copula-local", "copula-prior"):
            continue
        trains = [
            (wells["fold"] == k) == case.get("train_on_fold", False) for k in range(case["folds"])
        ]
        settings = {"method": method, "land_use": land_use}
        quantiles = [quantiles_of(wells[train], wells[~train], **settings) for train in trains]
        test = pd.concat([wells[~train] for train in trains])
        crps, above = measure(np.concatenate(quantiles), test, case["floor"])
        kriging, forest = (peer["crps"] for peer in case["peers"].values())
        rows[name] = row(crps, above, kriging, forest)
    return pd.DataFrame(rows).T


def row(crps, above, kriging, forest):
    scores = {"kriging": kriging, "forest": forest, "geocensor": crps, "above_q89": above}
    return scores | {"% over the better": 100 * (crps / min(kriging, forest) - 1)}


def quantile_forest(train, test, floor):
    """The peer: positions along eight directions, half the limit, the best of three leaf sizes."""
    from quantile_forest import RandomForestQuantileRegressor

    angles = np.pi * np.arange(8) / 8
    ours, theirs = (
        table.get_coordinates().to_numpy() @ [np.cos(angles), np.sin(angles)]
        for table in (train, test)
    )
    scores = []
    for leaf in (3, 6, 12):
        forest = RandomForestQuantileRegressor(
            300, min_samples_leaf=leaf, max_samples_leaf=None, max_features=1 / 3, random_state=0
        ).fit(ours, (train["lower"] + train["upper"]) / 2)
        scores.append(measure(forest.predict(theirs, list(LEVELS)), test, floor)[0])
    return min(scores)


def analytes(method):
    rows = {}
    for name in ANALYTES:
        path = DATA / "bangladesh" / "NationalSurveyData.csv"
        wells = gc.read_wells(path, value=name).to_crs(32646).sample(frac=1, random_state=0)
        train, test = wells[:TRAINING_WELLS], wells[TRAINING_WELLS:]
        censored = wells["lower"] < wells["upper"]
        floor = wells.loc[censored, "upper"].max() if censored.any() else 0
        kriging = measure(quantiles_of(train, test, method="ordinary-kriging"), test, floor)[0]
        ours = measure(quantiles_of(train, test, method=method), test, floor)
        rows[name] = {"non-detects": censored.mean()}
        rows[name] |= row(*ours, kriging, quantile_forest(train, test, floor))
    return pd.DataFrame(rows).T


def small(method):
    rows = {}
    for name, _, wells, land_use in real_cases():
        shares = []
        for seed in range(20):
            shuffled = wells.sample(frac=1, random_state=seed)
            train, test = shuffled[:40], shuffled[40:540]
            quantiles = quantiles_of(train, test, method=method, land_use=land_use)
            below = (test["upper"] < quantiles[:, 5]).mean()
            shares.append((below, measure(quantiles, test, 0)[1]))
        rows[name] = dict(
            zip(("surely below q11", "above q89"), np.mean(shares, axis=0), strict=True)
        )
    return pd.DataFrame(rows).T


def main():
    parts = {part.__name__: part for part in (cases, analytes, small)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--method", default="auto")
    arguments = parser.parse_args()
    for name in arguments.parts:
        with held_notices():
            table = parts[name](arguments.method)
        table.loc["mean"] = table.mean()
        print(f"\n{name}\n{table.to_string(float_format='{:.4g}'.format)}", flush=True)


if __name__ == "__main__":
    main()
