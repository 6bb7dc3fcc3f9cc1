"""Names and amounts in a lay reader's words."""

from geocensor.report.style import number

METHODS = {
    "auto": "It starts from how alike nearby wells are, and uses a non-detect as the range that it "
    "is, without making up a value. It adds any land use, and decision trees, if left-out wells "
    "are then predicted better.",
    "copula": "It describes how alike nearby wells are, and uses a non-detect as the range that it "
    "is, without making up a value.",
    "land-use-only": "It predicts from the land use around a place, and not from nearby wells.",
    "copula-prior": "It predicts from nearby wells, and weighs that by the land use around.",
    "copula-local": "The land use around a place sets what is usual there, and nearby wells show "
    "whether it lies above or below that.",
    "copula-forest": "Decision trees learn what is usual at a place, and nearby wells show whether "
    "it lies above or below that.",
    "ordinary-kriging": "It is the customary method: a weighted average of nearby wells, with a "
    "number put in for each non-detect.",
}
_KRIGING = "It is a kind of kriging, the customary way to average nearby wells."

TERMS = {
    "Non-detect": "A result reported only as below a limit, such as <0.5.",
    "80% interval": "The range in which a new well's result should lie 8 times in 10.",
    "CRPS": "The continuous ranked probability score: the mean error of a forecast that is a whole "
    "range of possible values. It is low when forecasts are both close and honest about their "
    "spread.",
    "RMSE": "The root mean square error of the expected value. A few large misses weigh heavily.",
    "Bias": "How far the expected value lies above the result on average. It should be near 0.",
    "Brier score": "The mean squared error of a stated probability. 0 is perfect.",
    "Fold": "A group of wells that is hidden, and predicted from all the others.",
    "Marginal": "How common low and high results are, wherever the wells lie.",
    "Copula": "How the results of nearby wells go together, whatever their marginal.",
    "Kriging": "A weighted average of nearby wells, and the customary way to map them.",
    "Nugget": "The share of the variation that even wells side by side do not have in common.",
}


def about_method(name: str) -> str:
    return METHODS.get(name, _KRIGING if "kriging" in name or name == "emlk" else "")


def amount(value: float, unit: str | None) -> str:
    return f"{number(value)} {unit or ''}".strip()


def limit(value: float, unit: str | None) -> str:
    """A threshold is quoted with all its figures."""
    return f"{value:g} {unit or ''}".strip()


def percent(share: float) -> str:
    """A small share is not rounded to none, nor a large one to all.

    >>> [percent(share) for share in (0, 0.0004, 0.0234, 0.25, 0.998, 1)]
    ['0%', 'under 0.1%', '2.3%', '25%', 'over 99%', '100%']
    """
    if share != share:
        return "–"
    if 0 < share < 0.0995:
        return "under 0.1%" if share < 0.001 else f"{share:.1%}"
    return "over 99%" if 0.995 <= share < 1 else f"{share:.0%}"


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]
