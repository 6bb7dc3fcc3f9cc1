"""A validation as plain text."""

import math
import textwrap
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from geocensor.api.validation_result import Validation
from geocensor.wells.table import counted

_WIDTH = 100
_OF_DISTRIBUTION = ["crps", "brier", "coverage80", "width80", "pit_gap", "p_below_limit"]
_OF_EXPECTED = ["me", "mae", "rmse", "r", "mse_trimmed", "leps", "rank_r"]
_CENSORING = ["censored", "limit", "map_r", "mean_bias", "coverage80", "crps", "p_below_limit"]
_PERCENTS = {"coverage80": ".1%", "censored": ".0%", "mean_bias": "+z.1%"}
_FRACTIONS = ("pit_gap", "p_below_limit", "r", "rank_r", "leps", "map_r")
CLEAR = 2.0
"""Standard errors by which a difference is called clear."""


def as_text(result: Validation) -> str:
    subject = f" of {result.name}" * bool(result.name) + f" in {result.unit}" * bool(result.unit)
    scores = result.scores.reset_index()
    parts = [
        wrapped(f"{counted(result.wells, 'well')}{subject}. {result.folds}"),
        table_text(
            "The distribution (lower is better; coverage80 should be 80%, p_below_limit high)",
            scores[["method", *_OF_DISTRIBUTION]],
        ),
        table_text("The expected value", scores[["method", *_OF_EXPECTED]]),
        *_classification(result.classification),
        *_against_best(result),
        experiments_text(result),
        "\n".join(map(wrapped, result.notes)),
    ]
    return "\n\n".join(filter(None, parts))


def experiments_text(result: Validation) -> str:
    return "\n\n".join(filter(None, [*_worth(result), *_censoring(result.censoring)]))


def _classification(table: pd.DataFrame) -> Iterator[str]:
    for threshold, rows in table.groupby("threshold", sort=False):
        title = f"Wells wrongly put over or under {threshold:g}, and the sum of their results"
        shown = ["method", "brier", "over_count", "over_sum", "under_count", "under_sum"]
        yield table_text(title, rows[shown])


def _against_best(result: Validation) -> Iterator[str]:
    for score, loss in (("crps", "crps"), ("rmse", "error")):
        ranked = result.scores[score].dropna().sort_values(kind="stable")
        if len(ranked) < 2:
            continue
        best, pairs = ranked.index[0], result.differences
        pairs = pairs[(pairs["other"] == best) & (pairs["score"] == score)].set_index("method")
        pairs = pairs.loc[ranked.index[1:]].reset_index()
        clear = pairs["difference"] > CLEAR * pairs["standard_error"]
        shown = pairs[["method", "difference", "standard_error"]].assign(
            wins=pairs["wins"].map("{:.0%}".format),
            verdict=np.where(clear, "clearly worse", "within chance"),
        )
        title = f"Against {best}, the best by {score} (wins: the wells with a smaller {loss})"
        yield table_text(title, shown)


def _worth(result: Validation) -> Iterator[str]:
    if result.learning_curve is None or result.worth is None:
        return
    curve = result.learning_curve
    for score in ("crps", "rmse"):
        wide = curve.pivot(index="method", columns="wells", values=score).loc[result.scores.index]
        wide.columns = [f"{count:,}" for count in wide.columns]
        yield table_text(f"{score} by the number of wells fitted", wide.reset_index())
    total = curve["wells"].max()
    yield "\n".join(wrapped(_in_words(row, total)) for row in result.worth.itertuples())


def _in_words(row: Any, total: int) -> str:
    ahead = row.more_wells >= 0
    better, worse = (row.method, row.reference) if ahead else (row.reference, row.method)
    low, high = (row.low, row.high) if ahead else (-row.high, -row.low)
    return (
        f"By {row.score}, {better} is worth {'at least ' * row.at_least}{abs(row.more_wells):,} "
        f"more wells ({low:,} to {high:,} within two standard errors): with {row.matched_with:,} "
        f"it does as well as {worse} with {total:,}."
    )


def _censoring(table: pd.DataFrame | None) -> Iterator[str]:
    if table is not None:
        yield table_text(
            "With the limit raised on purpose: the map against that from the wells as they are,\n"
            "and leave-one-out against the results before censoring",
            table[["method", *_CENSORING]],
        )


def table_text(title: str, table: pd.DataFrame) -> str:
    """Columns in which nothing is defined are left out."""
    table = table.dropna(axis="columns", how="all")
    if table.shape[1] < 2:
        return ""
    columns = [_aligned(name, _cells(name, table[name])) for name in table]
    return "\n".join([title, *("  " + "  ".join(row) for row in zip(*columns, strict=True))])


def _aligned(name: str, cells: Sequence[str]) -> list[str]:
    width = max(map(len, [name, *cells]))
    pad: Callable[[str, int], str] = str.ljust if name == "method" else str.rjust
    return [pad(cell, width) for cell in [name, *cells]]


def _cells(name: str, column: pd.Series) -> list[str]:
    if not pd.api.types.is_float_dtype(column):
        return [str(cell) for cell in column]
    form = _PERCENTS.get(name, "z.3f" if name in _FRACTIONS else None)
    if form is None:
        sizes = column.abs()[np.isfinite(column) & (column != 0)]
        digits = 2 - math.floor(math.log10(sizes.median())) if len(sizes) else 0
        form = f"z,.{max(digits, 0)}f" if -9 <= digits <= 7 else ".2e"
    return [format(cell, form) if np.isfinite(cell) else "-" for cell in column]


def wrapped(text: str) -> str:
    return textwrap.fill(text, _WIDTH, break_on_hyphens=False)
