"""The report's account of the fitted model and of land use."""

import math
from typing import Any

from geocensor.api.diagnostics import diagnose
from geocensor.api.diagnostics_result import Diagnostics
from geocensor.api.effects import land_use_effects
from geocensor.api.fit import Fit
from geocensor.api.model import model_of
from geocensor.methods.sites import LAND_USE
from geocensor.report import diagnostic_plots, page
from geocensor.report.land_use_plot import land_use
from geocensor.report.page import Html
from geocensor.report.style import number
from geocensor.report.wording import about_method, amount, percent

_MANY_NON_DETECTS = 0.25
_RARE = 5
"""A group with less than so many wells' worth of land is hardly known."""


def section(fit: Fit) -> list[Html]:
    name = fit.settings.method
    found = diagnose(model_of(fit), directions=(), replicates=0)
    chosen = [line for line in fit.lines.items() if line[0] not in ("Wells", "Leave-one-out")]
    return [
        page.paragraph("The method is ", page.tag("b", name), f". {about_method(name)}"),
        page.figure(diagnostic_plots.fit(found), "The model beside the wells", _caption(found)),
        page.tag("h3", "For specialists"),
        page.facts(chosen),
        page.aside(" ".join([*found.notes, "“geocensor diagnose” gives further checks."])),
    ]


def _caption(found: Diagnostics) -> str:
    text = (
        "Dots are the wells, and lines the model: they should lie close together. Left: the share "
        "of results at or below each value, with non-detects counted as below their limit."
    )
    curve = diagnostic_plots.modelled_curve(found)
    if curve.empty:
        return text
    of = curve["of"].iloc[0] if curve["kind"].iloc[0] == "classical" else found.compared
    of = of.replace("the scores left", "the variation that is left")
    return (
        f"{text} Right: how much two wells differ, by their distance. Where it nears 100%, one "
        f"well no longer tells about the other."
    ) + f" This is for {of}." * (of != "the results")


def land_use_section(fit: Fit, extent: dict[str, Any]) -> list[Html]:
    if fit.surroundings.land_use is None:
        return []
    effects = land_use_effects(fit, **extent)
    network, corrected = (effects.attrs[f"{kind}_mean"] for kind in ("network", "corrected"))
    used = any(near.layer == LAND_USE for near in fit.method.neighbourhoods)
    text = "The method uses the land use around each place."
    if not used:
        text = "The method's predictions do not use the land use. It is shown for information."
    parts = [
        page.paragraph(
            f"{text} Judged by land use alone, the wells' surroundings give a mean of "
            f"{amount(network, fit.unit)}, and the whole region {amount(corrected, fit.unit)}. "
            "A gap between the two means that the wells favour some kinds of land."
        ),
        page.figure(
            land_use(effects, fit),
            "Values and shares by land use",
            f"Estimated from the land use within a radius of {effects.attrs['nneib']} of each "
            "well, by a model of land use alone. It shows what goes together, and does not prove "
            "a cause.",
        ),
        _table(effects.sort_values("mean", ascending=False), fit),
    ]
    if rare := list(effects.index[effects["share_at_wells"] * len(fit.wells) < _RARE]):
        names = ", ".join(map(str, rare))
        parts.append(page.aside(f"Too rare around the wells for a reliable estimate: {names}."))
    if (share := fit.wells.non_detects.mean()) > _MANY_NON_DETECTS:
        text = f"As {percent(share)} of the wells are non-detects, the means rest partly on what "
        parts.insert(1, page.paragraph(f"{text}is assumed below the detection limit."))
    return parts


def _table(effects: Any, fit: Fit) -> Html:
    def span(low: float, high: float) -> str:
        limit = next(iter(fit.usual_thresholds), -math.inf)
        ends = (f"<{limit:g}" if end < limit else number(end) for end in (low, high))
        return " to ".join(dict.fromkeys(ends))

    unit = f" ({fit.unit})" if fit.unit else ""
    headings = [f"Mean{unit}", f"80% of wells{unit}", "Around the wells", "In the region"]
    rows = (
        [
            str(row.Index),
            number(row.mean),
            span(row.q10, row.q90),
            percent(row.share_at_wells),
            percent(row.share_of_region),
        ]
        for row in effects.itertuples()
    )
    return page.table(["Land use", *headings], rows)
