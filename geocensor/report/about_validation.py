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

_CLOSE_COVERAGE = 0.03
_MOSTLY = 0.5


def is_refitted(result: Validation) -> bool:
    return not result.folds.startswith("Leave-one-out")


def headlines(result: Validation) -> Iterator[str]:
    """They speak of the first method: the best of many would be flattered by its choice."""
    first, others = result.scores.index[0], list(result.scores.index[1:])
    test = (
        "On wells held out of the fit" if is_refitted(result) else "In a quick check at the wells"
    )
    if others:
        rival = USUAL_RIVAL if USUAL_RIVAL in others else others[0]
        if verdict := comparison(result, first, rival):
            yield f"{test}, {verdict}"
            test = "In that test"
    if math.isfinite(held := result.scores.loc[first, "coverage80"]):
        yield f"{test}, the 80% intervals of {first} held {_coverage(held, result.wells)}"


def comparison(result: Validation, method: str, rival: str) -> str | None:
    """By CRPS, or by RMSE where either gives no distribution."""
    pairs = result.differences.set_index(["method", "other", "score"])
    for score in ("crps", "rmse"):
        ours, theirs = result.scores.loc[[method, rival], score]
        if not (math.isfinite(ours) and theirs > 0):
            continue
        error = pairs["standard_error"].get((method, rival, score), math.nan)
        clear = abs(ours - theirs) > CLEAR * error
        name = "ordinary kriging, the customary method" if rival == USUAL_RIVAL else rival
        return (
            f"the error of {method} ({score.upper()}) was {percent(abs(ours / theirs - 1))} "
            f"{'lower' if ours <= theirs else 'higher'} than that of {name}. "
            + ("That is more than chance would give." if clear else "That could be chance.")
        )
    return None


def _coverage(held: float, wells: int) -> str:
    chance = CLEAR * math.sqrt(0.8 * 0.2 / wells)
    if abs(held - 0.8) <= max(chance, _CLOSE_COVERAGE):
        verdict = "about as they should" if chance < 0.1 else "but the wells are too few to judge"
    else:
        verdict = f"so they are too {'wide' if held > 0.8 else 'narrow'}"
    return f"{held:.0%} of the results, {verdict}."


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
        *_classification(result),
    ]
    if result.scores[["coverage80", "brier"]].notna().any(axis=None):
        parts += [page.tag("h3", "Is the stated uncertainty honest?"), _calibration(result)]
    if experiments := experiments_text(result):
        parts += [page.tag("h3", "Further experiments"), page.tag("pre", experiments)]
    return (
        [*parts, page.aside(f"For specialists: {' '.join(result.notes)}")]
        if result.notes
        else parts
    )


def _how(result: Validation) -> list[Html]:
    if is_refitted(result):
        text = (
            f"The results of {result.wells:,} wells were hidden, predicted, and then compared with "
            "the predictions. Every setting was chosen without the hidden wells."
        )
        return [page.paragraph(f"{text} How they were picked: {result.folds}")]
    caveat = (
        "This is a quick check, known as leave-one-out. The methods' settings were fitted once, to "
        "all wells, so the figures are somewhat too good. For a strict test, which fits everything "
        "again without the hidden wells, run geocensor validate with a number of folds."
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
    headings = ["Method", f"CRPS{unit}", f"RMSE{unit}", f"Too high on average by{unit}"]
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


def _classification(result: Validation) -> Iterator[Html]:
    for threshold, table in result.classification.groupby("threshold", sort=False):
        words = limit(threshold, result.unit)
        yield page.tag("h3", f"Above or below {words}?")
        yield page.paragraph(
            f"Each of {table['wells'].iloc[0]:,} wells is put on its likelier side of {words}."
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
    if (result.predictions["lower"] < result.predictions["upper"]).mean() > _MOSTLY:
        caption += (
            " Most results are only ranges, which fit many forecasts, so the left panel is a weak "
            "check."
        )
    return page.figure(validation_plots.calibration(result), "Calibration of each method", caption)
