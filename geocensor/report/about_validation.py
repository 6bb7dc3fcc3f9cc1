"""The report's account of how well methods predict wells that they were not given."""

import math
from collections.abc import Iterator

from geocensor.api.validation import USUAL_RIVAL
from geocensor.api.validation_result import Validation
from geocensor.api.validation_text import CLEAR, experiments_text
from geocensor.report import page, validation_plots
from geocensor.report.page import Html
from geocensor.report.style import number
from geocensor.report.wording import limit, percent
from geocensor.scoring.outcomes import Outcomes

_CLOSE_COVERAGE = 0.03
_MOSTLY = 0.5
_ERRORS = {"crps": "its whole forecast (CRPS)", "rmse": "its expected value (RMSE)"}


def is_refitted(result: Validation) -> bool:
    return not result.folds.startswith("Leave-one-out")


def headlines(result: Validation, called: str | None = None) -> Iterator[str]:
    """They speak of the first method: the best of many would be flattered by its choice."""
    first, *others = result.scores.index
    called = called or f"the method {first}"
    test = "On wells hidden from the fit"
    if not is_refitted(result):
        test = "In a quick and somewhat lenient check"
    rival = USUAL_RIVAL if USUAL_RIVAL in others else next(iter(others), None)
    if rival and (verdict := _comparison(result, first, rival)):
        name = "the customary ordinary kriging" if rival == USUAL_RIVAL else rival
        yield f"{test}, {called} was set against {name}. It erred {verdict}."
        test, called = "In that test", "it"
    if math.isfinite(held := result.scores.loc[first, "coverage80"]):
        yield f"{test}, {called} gave 80% intervals that held {_coverage(held, result)}"


def _comparison(result: Validation, method: str, rival: str) -> str:
    """By both errors, so that neither is picked for being the better."""
    pairs = result.differences.set_index(["method", "other", "score"])
    parts: list[str] = []
    for score, what in _ERRORS.items():
        ours, theirs = result.scores.loc[[method, rival], score]
        if parts and _share_of_ranges(result) > _MOSTLY:
            break  # The RMSE is then mostly against numbers that nobody measured.
        if math.isfinite(ours) and theirs > 0:
            error = pairs["standard_error"].get((method, rival, score), math.nan)
            clear = "a clear gap" if abs(ours - theirs) > CLEAR * error else "which could be chance"
            side = "less" if ours <= theirs else "more"
            parts.append(f"{percent(abs(ours / theirs - 1))} {side} in {what}, {clear}")
    return "; and ".join(parts)


def _coverage(held: float, result: Validation) -> str:
    chance = CLEAR * math.sqrt(0.8 * 0.2 / result.wells)
    if abs(held - 0.8) > max(chance, _CLOSE_COVERAGE):
        verdict = f"so they are too {'wide' if held > 0.8 else 'narrow'}"
    elif _share_of_ranges(result) > _MOSTLY:
        verdict = "which says little, as most results are themselves only ranges"
    else:
        verdict = "about as they should" if chance < 0.1 else "but the wells are too few to judge"
    return f"{held:.0%} of the results, {verdict}."


def _share_of_ranges(result: Validation) -> float:
    return float((result.predictions["lower"] < result.predictions["upper"]).mean())


def section(result: Validation) -> list[Html]:
    parts = [
        *_how(result),
        page.figure(
            validation_plots.scores(result),
            "The errors of each method",
            "Left: the error of the whole forecast, which also counts a wrong spread. Right: the "
            "error of the single expected value.",
        ),
        _scores(result),
        *_assumptions(result),
        *_classification(result),
    ]
    if result.scores[["coverage80", "brier"]].notna().any(axis=None):
        parts += [page.tag("h3", "Is the stated uncertainty honest?"), _calibration(result)]
    if experiments := experiments_text(result):
        parts += [page.tag("h3", "Further experiments"), page.tag("pre", experiments)]
    return parts


def _how(result: Validation) -> list[Html]:
    if is_refitted(result):
        text = (
            f"The results of {result.wells:,} wells were hidden, predicted, and then compared with "
            "the predictions. Every setting was chosen without the hidden wells."
        )
        return [page.paragraph(f"{text} How they were picked: {result.folds}")]
    caveat = (
        "This is a quick check, known as leave-one-out. The methods' settings were chosen once, "
        "with all wells, so the figures tend to be too good. The strict test fits everything again "
        "without the hidden wells: it is what “geocensor validate” does by default."
    )
    return [
        page.paragraph(
            f"Each of the {result.wells:,} wells was hidden in turn, predicted from the others, "
            "and compared with its result."
        ),
        page.tag("div", page.paragraph(caveat), class_="warning"),
    ]


def _scores(result: Validation) -> Html:
    unit = f" ({result.unit})" if result.unit else ""
    headings = ["Method", f"CRPS{unit}", f"RMSE{unit}", f"Bias{unit}"]
    headings += ["80% intervals held", f"Their mean width{unit}"]
    rows = (
        [
            str(row.Index),
            *map(number, (row.crps, row.rmse, row.me)),
            percent(row.coverage80),
            number(row.width80),
        ]
        for row in result.scores.itertuples()
    )
    return page.table(headings, rows)


def _assumptions(result: Validation) -> Iterator[Html]:
    if _share_of_ranges(result):
        yield page.aside(
            "The CRPS uses only what the results tell. The RMSE and the bias need a number for "
            "each, and count a non-detect as half its limit. That favours methods that do the "
            "same, the more so the more non-detects there are."
        )
    if result.scores["crps"].isna().any():
        yield page.aside("A dash marks a score that needs a spread, which that method lacks.")


def _classification(result: Validation) -> Iterator[Html]:
    outcomes = Outcomes.of(*result.predictions[["lower", "upper"]].to_numpy().T)
    for threshold, table in result.classification.groupby("threshold", sort=False):
        words = limit(threshold, result.unit)
        exceeding = outcomes.sides(threshold)[0].sum() // len(result.scores)
        yield page.tag("h3", f"Above or below {words}?")
        yield page.paragraph(
            f"Of {table['wells'].iloc[0]:,} wells with a known side, {exceeding:,} exceed {words}. "
            "Here a well is put on its likelier side. Acting on a lower probability than 50% "
            "would miss fewer, and raise more false alarms."
        )
        rows = (
            [row.method, f"{row.under_count:,}", f"{row.over_count:,}", number(row.brier)]
            for row in table.itertuples()
        )
        yield page.table(["Method", "Exceedances missed", "False alarms", "Brier score"], rows)


def _calibration(result: Validation) -> Html:
    caption = (
        "An honest method follows the dashed line. Left: intervals of every width, against the "
        "share of results that they held."
    )
    if len(result.classification):
        caption += (
            " Right: wells grouped by their stated probability, against the share that exceeded. "
            "Upright bars show what chance alone allows (95%)."
        )
    if _share_of_ranges(result) > _MOSTLY:
        caption += (
            " Most results are only ranges, which fit many forecasts, so the left panel is a weak "
            "check."
        )
    return page.figure(validation_plots.calibration(result), "Calibration of each method", caption)
