"""The plot of a station's samples, indicators, variogram, weights and sampling plan."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from geocensor.api.indicators import SeriesModel
from geocensor.base.errors import InputError
from geocensor.base.files import PathLike, atomic_output
from geocensor.base.notices import notify
from geocensor.base.progress import reporter
from geocensor.report.style import BLUE, COLOURS, GREY, INK, drawing, quantity, require_plot_path
from geocensor.temporal.stations import year_span
from geocensor.temporal.yearly import Estimate, Settings, Station

_MEAN, _PLAIN, _SAMPLES, _QUANTILES = BLUE, INK, GREY, COLOURS[1:5]
_ARROWS = {"<": "v", ">": "^"}


def plot_series(
    model: SeriesModel, station: Any = None, plan: pd.DataFrame | None = None
) -> Figure:
    """Draw one station of a fitted model, by default the one with the most samples.

    `plan` is a result of `SeriesModel.plan`, and adds a panel.
    """
    name = find_station(model, station)
    found, settings = model._stations()[name], model._settings
    own_plan = None if plan is None else plan[plan["id"] == name]
    panels: list[Any] = ["variogram", "weights"] + ["plan"] * (
        own_plan is not None and len(own_plan) > 0
    )
    with drawing(7, width=11) as figure:
        axes = figure.subplot_mosaic([["series"] * len(panels), panels], height_ratios=[3, 2])
        _draw_series(axes["series"], found, settings)
        axes["series"].set_ylabel(quantity(**model._attrs))
        figure.suptitle(f"Station {name}", fontweight="bold")
        _draw_variogram(axes["variogram"], found)
        _draw_weights(axes["weights"], found, settings)
        if "plan" in axes:
            _draw_plan(axes["plan"], own_plan)
    return figure


def require_series_path(path: PathLike, overwrite: bool, stations: int) -> Path:
    """Check the name of a plot of so many stations. Call it before long work."""
    if stations > 1 and Path(path).suffix.lower() != ".pdf":
        raise InputError(f"{path} holds one station. For a page each, end its name in .pdf.")
    return require_plot_path(path, overwrite)


def write_plot(
    model: SeriesModel,
    path: PathLike,
    stations: Sequence[Any] = (),
    plan: pd.DataFrame | None = None,
    overwrite: bool = False,
) -> None:
    """Write a picture of one station, or a PDF with a page for each."""
    from matplotlib.backends.backend_pdf import PdfPages

    path = require_series_path(path, overwrite, len(stations))
    everyone, progress = list(model._stations()), reporter()
    with atomic_output(path, overwrite) as draft:
        if path.suffix.lower() == ".pdf":
            names = stations or everyone
            with PdfPages(draft, metadata={"CreationDate": None}) as pages:
                for done, name in enumerate(names, 1):
                    pages.savefig(plot_series(model, name, plan))
                    if len(names) > 1:
                        progress("Plotting", done, len(names))
            return
        name = find_station(model, stations[0] if stations else None)
        plot_series(model, name, plan).savefig(draft)
    if not stations and len(everyone) > 1:
        notify(
            f"{path} shows station {name}, which has the most samples. Choose another with "
            "--plot-station, or end the name in .pdf for all."
        )


def find_station(model: SeriesModel, wanted: Any) -> Any:
    """The id that reads like `wanted`, or for None that of the station with the most samples."""
    stations = model._stations()
    if wanted is None:
        return max(stations, key=lambda name: len(stations[name].record.days))
    names = {str(name): name for name in stations}
    if str(wanted) not in names:
        first = ", ".join(list(names)[:5])
        raise InputError(f"There is no station {wanted}. Give an id such as: {first}.")
    return names[str(wanted)]


def _label(indicator: str) -> str:
    order = indicator.removeprefix("percentile_")
    return indicator if order == indicator else f"{order}% quantile"


def _dates(days: Any) -> Any:
    return np.asarray(days).astype("datetime64[D]")


def _draw_series(axes: Axes, station: Station, settings: Settings) -> None:
    record = station.record
    dates, measured = _dates(record.days), record.lower == record.upper
    above = np.isinf(record.upper)
    size = 2 if len(dates) > 500 else 4
    for label, rows, values, style in (
        ("sample", measured, record.upper, {"marker": "o", "ms": size, "mew": 0}),
        ("non-detect, at its limit", ~measured & ~above, record.upper, {"marker": "v", "mfc": "w"}),
        ("above range", above, record.lower, {"marker": "^", "mfc": "w"}),
    ):
        if rows.any():
            axes.plot(dates[rows], values[rows], ls="", color=_SAMPLES, label=label, **style)
    spans = np.array([year_span(year.year, settings.year_start) for year in station.years])
    spans = spans.cumsum(axis=1)
    means = [year.means[settings.weights] for year in station.years]
    _draw_levels(axes, spans, means, "mean, with its 95% interval", _MEAN, lw=2.2)
    for span, mean in zip(_dates(spans), means, strict=True):
        low, high = mean.value - 1.96 * mean.sd, mean.value + 1.96 * mean.sd
        axes.fill_between(span, low, high, color=_MEAN, alpha=0.2, lw=0)
    plain = [year.means["equal"] for year in station.years]
    _draw_levels(axes, spans, plain, "plain average", _PLAIN, lw=1.1, linestyles=":")
    for i, name in enumerate(settings.names[1:]):
        levels = [year.quantiles[i] for year in station.years]
        _draw_levels(axes, spans, levels, _label(name), _QUANTILES[i % len(_QUANTILES)], lw=1.5)
    if record.lower.min() >= 0:
        axes.set_ylim(bottom=0)
    _format_dates(axes)
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=6, frameon=False)


def _draw_levels(
    axes: Axes, spans: Any, levels: list[Estimate], label: str, colour: str, **style: Any
) -> None:
    """A line across each year, with an arrowhead where the indicator lies beyond it."""
    values = np.array([level.value for level in levels])
    axes.hlines(values, *_dates(spans).T, color=colour, label=label, zorder=3, **style)
    for flag, arrow in _ARROWS.items():
        rows = np.array([level.flag == flag for level in levels])
        axes.plot(_dates(spans.sum(axis=1) // 2)[rows], values[rows], arrow, color=colour)


def _draw_variogram(axes: Axes, station: Station) -> None:
    lags, pairs, semivariances = station.fitted.points.points()
    model = station.fitted.variogram
    axes.scatter(lags, semivariances, 6 + 40 * pairs / pairs.max(initial=1), color=_SAMPLES, lw=0)
    if model is None:
        axes.set_title("No variogram: too few differing samples")
    else:
        days = np.linspace(0.5, lags.max(initial=365), 300)
        axes.plot(days, model.semivariance(days), color=_MEAN)
        axes.set_title(f"Variogram ({station.fitted.source})")
    axes.set(xlabel="Lag (days)", ylabel="Semivariance", xlim=(0, None), ylim=(0, None))


def _draw_weights(axes: Axes, station: Station, settings: Settings) -> None:
    """Show the year in which weighting matters most."""
    year = max(
        station.years, key=lambda y: np.abs(y.weights["segments"] - y.weights["equal"]).sum()
    )
    dates = _dates(year.samples.days)
    axes.axhline(year.weights["equal"][0], color=_PLAIN, lw=1.1, ls=":", label="equal")
    axes.vlines(dates, 0, year.weights["kriging"], color=_MEAN, lw=0.6)
    axes.plot(dates, year.weights["kriging"], "o", ms=4, color=_MEAN, label="kriging")
    axes.plot(dates, year.weights["segments"], "x", ms=5, color=_PLAIN, label="segments")
    axes.set_xlim(*_dates(np.cumsum(year_span(year.year, settings.year_start))))
    axes.set(title=f"Weights in {year.year}, the most uneven year", ylabel="Share of the year")
    _format_dates(axes)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.1), ncols=3, frameon=False)


def _draw_plan(axes: Axes, plan: Any) -> None:
    for i, (name, rows) in enumerate(plan.groupby("indicator", sort=False)):
        colour = _QUANTILES[(i - 1) % len(_QUANTILES)] if i else _MEAN
        errors = 100 * rows["error_95"]
        axes.plot(rows["samples"], errors, "o-", ms=3, color=colour, label=_label(name))
    axes.axhline(100 * plan["precision"].iloc[0], color=_PLAIN, lw=0.8, ls="--", label="wanted")
    axes.set(xscale="log", xlabel="Samples a year", ylabel="95% of errors are within (%)")
    axes.set(title="Sampling plan", ylim=(0, None))
    sizes = plan["samples"].unique()
    ticks = sizes[:: 1 + len(sizes) // 13]
    axes.set_xticks(ticks, map(str, ticks), fontsize=7.5)
    axes.minorticks_off()
    axes.legend(frameon=False)


def _format_dates(axes: Axes) -> None:
    locator = AutoDateLocator(minticks=4, maxticks=12)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator, show_offset=False))
