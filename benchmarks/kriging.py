"""Score every kriging on held-out real wells, beside gstat's recorded ordinary kriging.

    python -m benchmarks.kriging [--case NAME]... [--method NAME]...

The cases and their folds are those of $GEOCENSOR_DATA/cases.
"""

import argparse
import json
import time

import numpy as np
import pandas as pd

import geocensor as gc
from benchmarks import DATA
from geocensor.base.notices import held_notices
from geocensor.scoring.crps import LEVELS, crps

PEER = "gstat kriging, half limit"
VARIANTS = {
    "ordinary-kriging": {},
    "drift-kriging": {},
    "indicator-kriging": {},
    "two-step-kriging": {},
    "emlk": {},
    "indicator-cokriging": {},
    "indicator-cokriging gumbel": {"copula": "gumbel"},
    "disjunctive-kriging": {},
    "rank-kriging": {},
    "rank-kriging corrected": {"rank_form": "corrected"},
    "rank-kriging simulation": {"rank_form": "simulation"},
}


def predict(name, case, train, test):
    options = VARIANTS[name] | ({"depth": "depth"} if case.get("depth") else {})
    if name == "drift-kriging":
        options |= {"land_use": DATA / case["land_use"]} if "land_use" in case else {"trend": 1}
    model = gc.CopulaModel(name.split()[0], **options)
    model.fit(train.drop(columns="fold"), value="value", crs=case["crs"])
    places = test.drop(columns=["fold", "value"])
    return model.predict(places, thresholds=[case["threshold"]], quantiles=LEVELS)


def scores(predicted, test, case):
    """CRPS counts above the highest limit. RMSE and r count a non-detect as half its limit."""
    value = test["value"].str.lstrip("<").astype(float).to_numpy()
    truth = np.where(test["value"].str.startswith("<"), value / 2, value)
    quantiles = predicted[[f"q{100 * level:g}" for level in LEVELS]].to_numpy()
    expected = predicted["expected"].to_numpy()
    chance = predicted[f"p_exceed_{case['threshold']:g}"].to_numpy()
    return {
        "crps": crps(quantiles, value, value, (case["floor"], np.inf)).mean(),
        "rmse": np.sqrt(np.mean((expected - truth) ** 2)),
        "r": np.corrcoef(expected, truth)[0, 1],
        "brier": np.mean((chance - (truth > case["threshold"])) ** 2),
        "bias": np.mean(expected - truth),
    }


def run(name, case):
    wells = pd.read_csv(DATA / "cases" / case["wells"], dtype={"value": str})
    start, predicted, tested = time.process_time(), [], []
    for fold in range(case["folds"]):
        trains = (wells["fold"] == fold) == bool(case.get("train_on_fold"))
        with held_notices():
            predicted.append(predict(name, case, wells[trains], wells[~trains]))
        tested.append(wells[~trains])
    seconds = (time.process_time() - start) / case["folds"]
    return scores(pd.concat(predicted), pd.concat(tested), case) | {"cpu s a fold": seconds}


def main():
    cases = json.loads((DATA / "cases" / "cases.json").read_text())
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--case", action="append", choices=list(cases))
    parser.add_argument("--method", action="append", choices=list(VARIANTS))
    asked = parser.parse_args()
    for title in asked.case or cases:
        case = cases[title]
        table = pd.DataFrame({name: run(name, case) for name in asked.method or VARIANTS})
        table.insert(0, "gstat", pd.Series(case["peers"][PEER]))
        table.loc["rmse / gstat"] = table.loc["rmse"] / case["peers"][PEER]["rmse"]
        print(f"\n{title}\n{table.T.round(3).to_string()}", flush=True)


if __name__ == "__main__":
    main()
