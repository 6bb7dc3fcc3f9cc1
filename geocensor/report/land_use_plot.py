"""The plot of `CopulaModel.land_use_effects`."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from geocensor.api.fit import Fit
from geocensor.report import style
from geocensor.report.style import BLUE, GREY, INK, ORANGE

_SKEWED, _WIDEST = 200, 1e5


def land_use(effects: pd.DataFrame, fit: Fit) -> Figure:
    """Each group's range of values, beside its shares around the wells and of the region."""
    table = effects.sort_values("mean")
    places = np.arange(len(table))
    with style.drawing(1.4 + 0.34 * len(table)) as figure:
        left, right = figure.subplots(1, 2, sharey=True, width_ratios=[5, 3])
        ends = table["q10"], table["q90"]
        left.hlines(places, *ends, color=BLUE, lw=7, alpha=0.4, label="80% of wells")
        left.plot(table["q50"], places, "|", color=BLUE, ms=11, mew=2, label="median")
        left.plot(table["mean"], places, "o", color=INK, ms=4.5, label="mean")
        left.set_yticks(places, [style.plain(group, 36) for group in table.index])
        left.set(
            title="A well with only this land use around it",
            xlabel=style.quantity(fit.facts.get("name"), fit.unit),
        )
        least, most = table["q10"].min(), table["q90"].max()
        for limit in (limit for limit in fit.usual_thresholds if limit > least):
            left.axvline(limit, color=INK, lw=0.8, ls=":", label="detection limit")
        # Extrapolation far below a limit must not take over a logarithmic axis.
        style.scale_x(left, table["q50"].min() * (least > most / _WIDEST), most, _SKEWED)
        right.barh(
            places + 0.19, table["share_at_wells"], 0.36, color=ORANGE, label="around the wells"
        )
        right.barh(places - 0.19, table["share_of_region"], 0.36, color=GREY, label="in the region")
        right.set(title="How common it is", xlabel="Share of the land")
        style.as_percent(right.xaxis)
        figure.legend(loc="outside lower center", ncols=6, columnspacing=1.2)
    return figure
