"""Plots of a `Validation`."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from geocensor.api.validation_result import Validation
from geocensor.report import style
from geocensor.report.style import COLOURS, GREY, MARKERS
from geocensor.scoring.intervals import coverage
from geocensor.scoring.outcomes import Outcomes

_LEVELS = np.arange(1, 20) / 20
_CHANCE_EDGES = [0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9]
_FEWEST_IN_BIN = 15
_ERRORS = {
    "crps": "Error of the whole forecast (CRPS)",
    "rmse": "Error of the expected value (RMSE)",
}


def scores(result: Validation) -> Figure:
    """Each method's errors as bars."""
    table = result.scores
    with style.drawing(0.7 + 0.36 * len(table)) as figure:
        panels = figure.subplots(1, 2, sharey=True)
        colours = [_look(place)["color"] for place in range(len(table))]
        for axes, (score, title) in zip(panels, _ERRORS.items(), strict=True):
            bars = axes.barh(range(len(table)), table[score].fillna(0), 0.62, color=colours)
            labels = [
                style.number(value) if value == value else "not defined" for value in table[score]
            ]
            axes.bar_label(bars, labels, padding=3)
            unit = f"{style.plain(result.unit)}, " if result.unit else ""
            axes.set(title=title, xlabel=f"{unit}shorter is better", xmargin=0.2, xticks=[])
            axes.spines["bottom"].set_visible(False)
        panels[0].set_yticks(range(len(table)), map(style.plain, table.index))
        panels[0].invert_yaxis()
    return figure


def calibration(result: Validation) -> Figure:
    """What each method promised against what happened. On the diagonal they agree."""
    methods = [(name, _predictions(result, name)) for name in result.scores.index]
    with style.drawing(4.1 + 0.2 * (len(methods) // 4)) as figure:
        left, right = figure.subplots(1, 2)
        _draw_intervals(left, methods)
        thresholds = result.classification["threshold"]
        if len(thresholds):
            _draw_chances(right, methods, float(thresholds.iloc[0]), result.unit)
        else:
            style.say_instead(right, "There is no threshold to check.")
        looks = [left.plot([], [], **_look(place))[0] for place in range(len(methods))]
        names = [style.plain(name) for name, _ in methods]
        figure.legend(looks, names, loc="outside lower center", ncols=4)
    return figure


def observed_coverage(predictions: pd.DataFrame, levels: Any) -> list[float]:
    """The share of results within each central interval. NaN for a method that gives none."""
    ends = predictions["pit_lower"].to_numpy(), predictions["pit_upper"].to_numpy()
    if not np.isfinite(ends).all() or predictions["crps"].isna().any():
        return [np.nan] * len(levels)
    return [float(coverage(*ends, level).mean()) for level in levels]


def observed_chances(predictions: pd.DataFrame, threshold: float) -> pd.DataFrame:
    """By class of the stated probability: its mean, the share that exceeded, and the wells."""
    bounds = predictions["lower"].to_numpy(), predictions["upper"].to_numpy()
    above, below = Outcomes.of(*bounds).sides(threshold)
    stated = predictions[f"p_exceed_{threshold:g}"].to_numpy()
    wells = pd.DataFrame({"stated": stated, "observed": above})[above | below].dropna()
    places = np.searchsorted(_CHANCE_EDGES, wells["stated"])
    # A class of few wells joins the next, and the last one joins the one before.
    joined, held, number = [], 0, 0
    for count in np.bincount(places):
        joined.append(number)
        held += count
        if held >= _FEWEST_IN_BIN:
            held, number = 0, number + 1
    classes = wells.groupby(np.minimum(np.array(joined, int), max(number - 1, 0))[places])
    return classes.mean().assign(wells=classes.size())


def _predictions(result: Validation, method: str) -> pd.DataFrame:
    return result.predictions[result.predictions["method"] == method]


def _look(place: int) -> dict[str, Any]:
    colour, marker = COLOURS[place % len(COLOURS)], MARKERS[place % len(MARKERS)]
    return {"color": colour, "marker": marker, "ms": 4, "lw": 1.3, "zorder": 20 - place / 100}


def _draw_intervals(axes: Axes, methods: list[tuple[str, pd.DataFrame]]) -> None:
    for place, (_, rows) in enumerate(methods):
        axes.plot(_LEVELS, observed_coverage(rows, _LEVELS), **_look(place))
    _frame(axes, "intervals too wide", "intervals too narrow")
    axes.set(title="Do the intervals hold?", xlabel="Share of wells that an interval should hold")
    axes.set_ylabel("Share that it held")


def _draw_chances(
    axes: Axes, methods: list[tuple[str, pd.DataFrame]], threshold: float, unit: str | None
) -> None:
    top = 0.0
    for place, (_, rows) in enumerate(methods):
        classes = observed_chances(rows, threshold)
        stated, observed, wells = classes.to_numpy(float).T
        axes.plot(stated, observed, **_look(place))
        low, high = _wilson(observed, wells)
        if len(methods) <= 3:
            axes.vlines(stated, low, high, color=_look(place)["color"], lw=0.8, alpha=0.6)
        top = max(top, stated.max(initial=0), high.max(initial=0))
    _frame(axes, "risk understated", "risk overstated", min(1.1 * top, 1.0) or 1.0)
    limit = f"{threshold:g} {style.plain(unit or '', 20)}".strip()
    axes.set(
        title="Are the probabilities right?", xlabel=f"Stated probability of exceeding {limit}"
    )
    axes.set_ylabel("Share of wells that exceeded it")


def _wilson(shares: Any, counts: Any, z: float = 1.96) -> tuple[Any, Any]:
    spread = z * np.sqrt(shares * (1 - shares) / counts + (z / counts) ** 2 / 4)
    centre, scale = shares + z * z / (2 * counts), 1 + z * z / counts
    return (centre - spread) / scale, (centre + spread) / scale


def _frame(axes: Axes, above: str, below: str, top: float = 1.0) -> None:
    axes.axline((0, 0), slope=1, color=GREY, lw=0.9, ls="--")
    words: dict[str, Any] = {"color": "#666666", "style": "italic", "transform": axes.transAxes}
    axes.text(0.04, 0.97, above, va="top", **words)
    axes.text(0.97, 0.04, below, ha="right", **words)
    axes.set(xlim=(-0.02 * top, top), ylim=(-0.02 * top, top), aspect="equal")
    style.as_percent(axes.xaxis, axes.yaxis)
