"""From forecasts to the tables of a `Validation`."""

import dataclasses
from collections.abc import Iterator, Mapping
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from geocensor.analysis.comparison import scorecards
from geocensor.analysis.worth import WORTH_SCORES, Step, worth
from geocensor.api.validation_folds import Plan
from geocensor.api.validation_result import Validation
from geocensor.api.validation_wells import Network
from geocensor.base.arrays import Ints
from geocensor.base.notices import notify
from geocensor.scoring.differences import FEWEST_REGIONS, MOST_REGIONS, Difference, differences
from geocensor.scoring.folds import cluster_folds
from geocensor.scoring.outcomes import Forecast, Outcomes
from geocensor.scoring.scores import PIT_BINS, Scorecard

_WORTH_COLUMNS = ["method", "reference", "score", "more_wells", "low", "high", "matched_with"]


def tabulate(
    network: Network, plan: Plan, rows: Ints, outcomes: Outcomes, forecasts: Mapping[str, Forecast]
) -> Validation:
    """`rows` are the scored wells of the network."""
    cards = scorecards(forecasts, outcomes)
    scores = pd.DataFrame({name: card.scores() for name, card in cards.items()}).T
    regions = min(max(plan.areas or MOST_REGIONS, FEWEST_REGIONS), MOST_REGIONS)
    pairs = list(differences(cards, cluster_folds(network.plane[rows], regions)))
    edges = pd.interval_range(0.0, 1.0, PIT_BINS).map(lambda bin: f"{bin.left:g}-{bin.right:g}")
    pit = pd.DataFrame([card.pit.mean(axis=0) for card in cards.values()], list(cards), edges)
    return Validation(
        scores=scores.rename_axis("method"),
        differences=pd.DataFrame(pairs, columns=Difference._fields),
        classification=_classification(cards, outcomes),
        pit=pit.rename_axis("method"),
        predictions=_predictions(network, plan, rows, outcomes, forecasts),
        folds=plan.description,
        notes=tuple(_notes(outcomes, scores)),
        name=network.table.attrs.get("name"),
        unit=network.table.attrs.get("unit"),
    )


def with_worth(result: Validation, steps: list[Step], reference: str) -> Validation:
    curve = pd.DataFrame(steps).sort_values("wells", kind="stable", ignore_index=True)
    if curve["wells"].nunique() < 2:
        notify("There are too few wells to try fewer, so data worth is not given.")
    pairs = result.differences
    pairs = pairs[(pairs["other"] == reference) & pairs["score"].isin(WORTH_SCORES)]
    rows = []
    for method, score, error in pairs[["method", "score", "standard_error"]].to_numpy():
        ours, theirs = (curve[curve["method"] == name] for name in (method, reference))
        curves = ours["wells"].to_numpy(), ours[score].to_numpy(), theirs[score].to_numpy()
        found, low, high = (worth(*curves, shift * error) for shift in (0, 2, -2))
        if found and low and high:
            ends = found.more_wells, low.more_wells, high.more_wells, found.matched_with
            rows.append((method, reference, score, *ends, found.at_least))
    table = pd.DataFrame(rows, columns=[*_WORTH_COLUMNS, "at_least"])
    return dataclasses.replace(result, learning_curve=curve, worth=table)


def with_censoring(result: Validation, rows: list[dict[str, Any]]) -> Validation:
    return dataclasses.replace(result, censoring=pd.DataFrame(rows))


def _classification(cards: Mapping[str, Scorecard], outcomes: Outcomes) -> pd.DataFrame:
    rows = [
        {"threshold": threshold, "method": name, **card.classification(number)}
        for number, threshold in enumerate(outcomes.thresholds)
        for name, card in cards.items()
    ]
    return pd.DataFrame(rows) if rows else pd.DataFrame(columns=["threshold", "method"])


def _predictions(
    network: Network, plan: Plan, rows: Ints, outcomes: Outcomes, forecasts: Mapping[str, Forecast]
) -> gpd.GeoDataFrame:
    table = network.table.iloc[rows]
    wells = table[[name for name in ("id", "geometry", "lower", "upper") if name in table]]
    wells = wells.assign(fold=plan.labels[rows])
    parts = []
    for name, found in forecasts.items():
        columns = {"expected": found.expected, "q10": found.interval[:, 0]}
        columns["q90"] = found.interval[:, 1]
        for threshold, chances in zip(outcomes.thresholds, found.chances.T, strict=True):
            columns[f"p_exceed_{threshold:g}"] = chances
        columns |= {"crps": found.crps, "pit_lower": found.pit[:, 0], "pit_upper": found.pit[:, 1]}
        parts.append(wells.assign(method=name, **columns).sort_index())
    return pd.concat(parts).rename_axis("well")


def _notes(outcomes: Outcomes, scores: pd.DataFrame) -> Iterator[str]:
    floor, ceiling = outcomes.within
    sides = [f"above {floor:g}"] * (floor > -np.inf) + [f"below {ceiling:g}"] * (ceiling < np.inf)
    if sides:
        yield f"crps is summed {' and '.join(sides)}, where results are known."
    if outcomes.thresholds:
        yield f"brier is for exceeding {outcomes.thresholds[0]:g}."
    above = np.isposinf(outcomes.upper)
    kinds = {
        "non-detects as half their limit": outcomes.non_detects,
        "results above range as their limit": above,
        "intervals as their middle": ~(outcomes.measured | outcomes.non_detects | above),
    }
    if counted := [f"{rows.sum():,} {kind}" for kind, rows in kinds.items() if rows.any()]:
        yield f"me, mae, rmse, r and the sums count {', '.join(counted)}."
        yield f"mse_trimmed, leps and rank_r use the {outcomes.measured.sum():,} measured wells."
    if bare := list(scores.index[scores["crps"].isna()]):
        yield f"Scores that need a distribution are undefined for {', '.join(bare)}."
