"""Plots of `Diagnostics`. Dots are the wells, and lines the model."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import TwoSlopeNorm
from matplotlib.figure import Figure, FigureBase

from geocensor.api.diagnostics_result import Diagnostics
from geocensor.report import style
from geocensor.report.style import BLUE, COLOURS, GREY, INK, MARKERS, VERMILION

_NO_PAIRS = "The wells show no dependence to draw."
_SKEWED = 30
_ACROSS = 4


def overview(found: Diagnostics) -> Figure:
    """Every diagnostic on one page."""
    if not len(found.variograms):
        return marginal(found)
    heights = [3, 2.7 * _rows(len(_curves(found))), _density_height(found)]
    with style.drawing(sum(heights) + 0.5, 12) as figure:
        top, middle, bottom = figure.subfigures(3, squeeze=False, height_ratios=heights).flat
        first, second, third = top.subplots(1, 3)
        _draw_marginal(first, found)
        _draw_directions(second, found)
        _draw_asymmetry(third, found)
        _draw_variograms(middle, found)
        _draw_densities(bottom, found)
        title = f"{style.quantity(found.name, found.unit)}: {found.method} beside the wells"
        compared = style.plain(found.compared, 100)
        figure.suptitle(f"{title}\nDependence is of {compared}", fontweight="bold")
    return figure


def marginal(found: Diagnostics) -> Figure:
    with style.drawing(3.4, 6) as figure:
        _draw_marginal(figure.subplots(), found)
    return figure


def variograms(found: Diagnostics) -> Figure:
    with style.drawing(0.3 + 2.7 * _rows(len(_curves(found))), 12) as figure:
        _draw_variograms(figure, found)
        _say_compared(figure, found)
    return figure


def directions(found: Diagnostics) -> Figure:
    with style.drawing(3.8, 7) as figure:
        _draw_directions(figure.subplots(), found)
        _say_compared(figure, found)
    return figure


def asymmetry(found: Diagnostics) -> Figure:
    with style.drawing(3.8, 7) as figure:
        _draw_asymmetry(figure.subplots(), found)
        _say_compared(figure, found)
    return figure


def copula_density(found: Diagnostics) -> Figure:
    with style.drawing(0.3 + _density_height(found), 12) as figure:
        _draw_densities(figure, found)
        _say_compared(figure, found)
    return figure


def fit(found: Diagnostics) -> Figure:
    """The marginal and the dependence, in a lay reader's words."""
    with style.drawing(3.3) as figure:
        left, right = figure.subplots(1, 2)
        _draw_marginal(left, found)
        left.set_title("How high the results are")
        rows = modelled_curve(found)
        if rows.empty:
            style.say_instead(right, _NO_PAIRS)
            return figure
        _draw_curve(right, rows, rows["sill"].iloc[0] or 1, "pairs of wells")
        right.axhline(1, color=GREY, lw=0.8, ls=":", label="any two wells")
        right.set(title="How much two wells differ", ylim=(0, None))
        right.set_ylabel("Difference, relative to any two wells")
        style.as_percent(right.yaxis)
        right.legend(loc="lower right")
    return figure


def modelled_curve(found: Diagnostics, directed: bool = False) -> pd.DataFrame:
    """The variogram that best shows the model: of ranks, unless only a kriging's has a curve."""
    table = found.variograms
    with_curve = set(table["kind"][table["model"].notna()])
    kind = "classical" if with_curve == {"classical"} else "rank"
    return table[(table["kind"] == kind) & (table["direction"].notna() == directed)]


def _say_compared(figure: Figure, found: Diagnostics) -> None:
    figure.suptitle(f"Dependence of {style.plain(found.compared, 90)}", fontsize=10)


def _curves(found: Diagnostics) -> list[Any]:
    table = found.variograms
    return list(table[table["direction"].isna()].groupby(["kind", "of"], sort=False))


def _rows(panels: int) -> int:
    return max(-(-panels // _ACROSS), 1)


def _density_height(found: Diagnostics) -> float:
    return 5.2 if found.copula_density["model"].notna().any() else 2.8


def _draw_marginal(axes: Axes, found: Diagnostics) -> None:
    table = found.marginal
    values = table["value"].to_numpy()
    axes.plot(values, table["empirical"], "o", ms=3.5, mew=0, color=INK, alpha=0.6, label="wells")
    if table["model"].notna().any():
        axes.plot(values, table["model"], color=BLUE, label="fitted distribution")
    if table["predicted"].notna().all():
        label = "predicted from the other wells"
        axes.plot(values, table["predicted"], "--", color=VERMILION, lw=1.2, label=label)
    style.scale_x(axes, values[0], values[-1], _SKEWED)
    mostly_below = table["empirical"].iloc[0] > 0.6
    axes.set_ylim(None if mostly_below else 0, 1.002 if mostly_below else 1.02)
    name = style.quantity(found.name, found.unit) + " less the trend" * found.detrended
    axes.set(title="Marginal", xlabel=name, ylabel="Share at or below")
    style.as_percent(axes.yaxis)
    axes.legend()


def _draw_curve(
    axes: Axes,
    rows: pd.DataFrame,
    per: float = 1.0,
    label: str = "wells",
    turn: int | None = None,
    reach: float = 0.0,
) -> None:
    """A dot's area shows its pairs. `turn` numbers one of several curves, which share a `reach`."""
    unit, metres = ("km", 1000) if max(rows["farthest"].max(), reach) >= 2000 else ("m", 1)
    distance = rows["distance"] / metres
    colour = BLUE if turn is None else COLOURS[turn % len(COLOURS)]
    dots: dict[str, Any] = {"color": INK if turn is None else colour}
    dots["marker"] = MARKERS[(turn or 0) % len(MARKERS)]
    areas = 6 + 26 * np.sqrt(rows["pairs"] / rows["pairs"].max())
    axes.scatter(distance, rows["empirical"] / per, areas, lw=0, alpha=0.75, label=label, **dots)
    if rows["model"].notna().any():
        lone = "_" if len(rows) == 1 else ""
        name = "model" if turn is None else None
        axes.plot(distance, rows["model"] / per, color=colour, lw=1.4, marker=lone, label=name)
    axes.set_xlabel(f"Distance between wells ({unit})")
    axes.update_datalim([(0, 0)])


def _draw_variograms(figure: FigureBase, found: Diagnostics) -> None:
    curves = _curves(found)
    if not curves:
        style.say_instead(figure.subplots(), _NO_PAIRS)
        return
    for place, ((kind, of), rows) in enumerate(curves, 1):
        axes = figure.add_subplot(_rows(len(curves)), min(len(curves), _ACROSS), place)
        _draw_curve(axes, rows)
        axes.axhline(rows["sill"].iloc[0], color=GREY, lw=0.8, ls=":", label="variance")
        axes.set(title=f"{kind.capitalize()} variogram\nof {of}", ylim=(0, None))
        if place == 1:
            axes.set_ylabel("Semivariance")
            axes.legend(loc="lower right")


def _draw_directions(axes: Axes, found: Diagnostics) -> None:
    table = modelled_curve(found, directed=True)
    if table.empty:
        style.say_instead(axes, "There is no variogram by direction.")
        return
    for turn, (direction, rows) in enumerate(table.groupby("direction")):
        _draw_curve(axes, rows, label=f"{direction:g}°", turn=turn, reach=table["farthest"].max())
    title = f"{table['kind'].iloc[0].capitalize()} variogram by direction"
    axes.set(title=title, ylabel="Semivariance", ylim=(0, None))
    axes.legend(loc="lower right", ncols=4, title="Clockwise from north", columnspacing=0.4)


def _draw_asymmetry(axes: Axes, found: Diagnostics) -> None:
    if found.asymmetry.empty:
        style.say_instead(axes, _NO_PAIRS)
        return
    _draw_curve(axes, found.asymmetry)
    axes.axhline(0, color=GREY, lw=0.8, ls=":")
    axes.set(title="Asymmetry", ylabel="Higher: high values cluster more")
    axes.legend()


def _draw_densities(figure: FigureBase, found: Diagnostics) -> None:
    table = found.copula_density
    if table.empty:
        style.say_instead(figure.subplots(), _NO_PAIRS)
        return
    sources = {"Wells": "empirical"} | ({"Model": "model"} if table["model"].notna().any() else {})
    classes = list(table.groupby(["nearest", "farthest"]))
    panels = figure.subplots(len(sources), len(classes), squeeze=False, sharex=True, sharey=True)
    densities = table[list(sources.values())].to_numpy()
    norm = TwoSlopeNorm(1, 0, max(float(np.quantile(densities, 0.98)), 2.0))
    for row, (source, column) in zip(panels, sources.items(), strict=True):
        for axes, (ends, cells) in zip(row, classes, strict=True):
            edges = np.union1d(cells["u_low"], cells["u_high"])
            square = cells[column].to_numpy().reshape(len(edges) - 1, -1)
            mesh = axes.pcolormesh(edges, edges, square, cmap="RdBu_r", norm=norm)
            near, far = (style.number(end / 1000) for end in ends)
            axes.set(title=f"{source}, {near} to {far} km", aspect="equal")
        row[0].set_ylabel("Rank of the other")
    for axes in panels[-1]:
        axes.set_xlabel("Rank of one well")
    figure.colorbar(mesh, ax=panels, extend="max", label="Copula density (1 is independence)")
