"""Maps with their wells, a colour key in the map's unit, and a scale bar."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Affine2D

from geocensor.api.frames import intervals_of
from geocensor.base.arrays import Bools, Floats
from geocensor.raster.projection import metres_per_unit, reproject
from geocensor.raster.pyramid import BandStatistics
from geocensor.raster.style import RAMPS, colour_stops
from geocensor.raster.tiles import Band
from geocensor.report import style
from geocensor.report.pictures import Picture
from geocensor.report.style import BLUE, GREY, INK, VERMILION
from geocensor.scoring.intervals import stand_ins
from geocensor.scoring.outcomes import Outcomes
from geocensor.wells.crs import crs_label

MOST_MARKED = 20_000
_STRIP = 0.08
"""Room under the map for the scale bar, as a share of its longer side."""

Bounds = tuple[float, float, float, float]


def band_map(picture: Picture, wells: Any = None) -> Figure:
    """Draw one band. `wells` is a table as `read_wells` gives it."""
    grid, band = picture.grid, picture.band
    colours = _Colours.of(band, picture.values)
    with _sheet(grid.bounds, grid.crs, band.description) as axes:
        height, width = grid.shape
        placed = Affine2D(np.array(grid.transform).reshape(3, 3)) + axes.transData
        cells = {"extent": (0, width, height, 0), "transform": placed, "origin": "upper"}
        axes.imshow(colours(picture.values), interpolation="nearest", aspect="auto", **cells)
        colours.add_key(axes)
        if wells is not None:
            _mark_on_band(_Marks(axes, wells, grid.crs, grid.bounds), band, colours)
    return axes.get_figure()


def wells_map(wells: Any) -> Figure:
    """Draw the wells alone, coloured by their results."""
    name, unit, bounds = wells.attrs.get("name"), wells.attrs.get("unit"), _around(wells)
    lower, upper = intervals_of(wells)
    colours = _Colours.of(Band("", unit or ""), stand_ins(lower, upper)[np.isfinite(lower)])
    with _sheet(bounds, wells.crs, f"Results of {name or 'the value'} at the wells") as axes:
        colours.add_key(axes)
        _mark_results(_Marks(axes, wells, wells.crs, bounds), colours)
    return axes.get_figure()


def misses_map(predictions: Any, method: str) -> Figure:
    """Draw where results fell outside a method's 80% intervals."""
    rows = predictions[predictions["method"] == method]
    lower, upper = intervals_of(rows)
    above, below = lower > rows["q90"].to_numpy(), upper < rows["q10"].to_numpy()
    title = f"Wells outside the 80% interval of {method}"
    with _sheet(_around(rows), rows.crs, title) as axes:
        marks = _Marks(axes, rows, rows.crs, _around(rows))
        marks.add(~above & ~below, "within it, or cannot tell", "o", GREY, "none", 0.5)
        marks.add(below, "lower than predicted", "v", BLUE, "white", 1.5)
        marks.add(above, "higher than predicted", "^", VERMILION, "white", 1.5)
        marks.add_key()
    return axes.get_figure()


@dataclass(frozen=True)
class _Colours:
    """The ramp and the stops that the map's QGIS style has too."""

    band: Band
    ramp: LinearSegmentedColormap
    stops: list[float]
    below: bool
    above: bool

    @classmethod
    def of(cls, band: Band, values: Floats) -> "_Colours":
        names = RAMPS.get(band.style, RAMPS["concentration"]).split()
        valid = values[np.isfinite(values)]
        least, low, high, most = np.quantile(
            valid if len(valid) else [0], [0, 0.02, 0.98, 1]
        ).tolist()
        found = BandStatistics(least, most, math.nan, math.nan, len(valid), 0, low, high)
        stops = colour_stops(band.style, found, len(names))
        ramp = LinearSegmentedColormap.from_list(band.style, [f"#{name}" for name in names])
        return cls(band, ramp, stops, least < stops[0], most > stops[-1])

    def __call__(self, values: Floats) -> Floats:
        return self.ramp(np.interp(values, self.stops, np.linspace(0, 1, len(self.stops))))

    def add_key(self, axes: Axes) -> None:
        chance = self.band.style in ("probability", "share")
        labels = [f"{stop:.0%}" if chance else f"{stop:,.10g}" for stop in self.stops]
        labels[0], labels[-1] = "≤ " * self.below + labels[0], "≥ " * self.above + labels[-1]
        scale = ScalarMappable(Normalize(0, 1), self.ramp)
        key = axes.figure.colorbar(scale, ax=axes, shrink=0.7, aspect=25, pad=0.025)
        key.set_ticks(np.linspace(0, 1, len(labels)).tolist(), labels=labels)
        steps = np.diff(self.stops)
        if steps[-1] > 3 * steps[0]:
            key.set_label("logarithmic scale", color="#555555", size=7.5)
        if self.band.unit not in ("", "1"):
            key.ax.set_title(style.plain(self.band.unit, 14), fontsize=9, pad=9)


class _Marks:
    """The wells that lie on a map, and the key to their marks."""

    def __init__(self, axes: Axes, wells: Any, crs: Any, bounds: Bounds) -> None:
        x, y = reproject(wells.geometry.x.to_numpy(), wells.geometry.y.to_numpy(), wells.crs, crs)
        inside = (x >= bounds[0]) & (x <= bounds[2]) & (y >= bounds[1]) & (y <= bounds[3])
        rows = np.flatnonzero(inside)[np.lexsort([y[inside], x[inside]])]
        self.step = len(rows) // (MOST_MARKED + 1) + 1
        self.outside, rows = len(wells) - len(rows), rows[:: self.step]
        self.shown = np.isin(np.arange(len(wells)), rows)
        self.axes, self.x, self.y = axes, x, y
        self.lower, self.upper = intervals_of(wells)
        self.area = float(np.clip(450 / math.sqrt(len(rows) + 1), 3, 34))
        self.keys: list[Line2D] = []

    def add(
        self, rows: Bools, label: str, marker: str, fill: Any, edge: str, size: float = 1.0
    ) -> None:
        """`fill` is one colour, or one for each well."""
        if not (rows := rows & self.shown).any():
            return
        one = isinstance(fill, str)
        look = {"c": fill if one else fill[rows], "edgecolors": edge, "marker": marker}
        look |= {
            "linewidths": min(0.12 * math.sqrt(self.area), 0.6),
            "rasterized": rows.sum() > 500,
        }
        self.axes.scatter(self.x[rows], self.y[rows], size * self.area, **look)
        key: dict[str, Any] = {"mfc": fill if one else "#bbbbbb"}
        key["mec"] = INK if edge == INK else "none"
        self.keys.append(Line2D([], [], ls="", marker=marker, mew=0.6, label=label, **key))

    def add_key(self) -> None:
        notes = [f"one well in {self.step} is shown"] * (self.step > 1)
        notes += [f"{self.outside:,} wells lie outside the map"] * (self.outside > 0)
        keys = self.keys + [Line2D([], [], ls="", label=note) for note in notes]
        if keys:
            self.axes.figure.legend(handles=keys, loc="outside lower center", ncols=4)


def _mark_on_band(marks: _Marks, band: Band, colours: _Colours) -> None:
    non_detects, threshold = np.isneginf(marks.lower), math.nan
    if band.name == "expected" and band.style == "concentration":
        _mark_results(marks, colours)
        return
    with contextlib.suppress(ValueError):
        threshold = float(band.name.removeprefix("p_exceed_"))
    above = Outcomes.of(marks.lower, marks.upper).sides(threshold)[0] & ~non_detects
    marks.add(non_detects, "non-detect", "v", "white", INK, 1.3)
    if math.isnan(threshold):
        marks.add(~non_detects, "well with a detection", "o", "white", INK, 0.6)
    else:
        marks.add(~non_detects & ~above, "other well", "o", "white", INK, 0.6)
        marks.add(above, f"well above {threshold:g}", "o", INK, "white", 1.2)
    marks.add_key()


def _mark_results(marks: _Marks, colours: _Colours) -> None:
    non_detects, over = np.isneginf(marks.lower), np.isposinf(marks.upper)
    fills = colours(stand_ins(marks.lower, marks.upper))
    marks.add(non_detects, "non-detect", "v", "white", INK, 1.3)
    marks.add(~non_detects & ~over, "well, coloured by its result", "o", fills, INK)
    marks.add(over, "above range, coloured by its limit", "^", fills, INK, 1.3)
    marks.add_key()


def _around(wells: Any) -> Bounds:
    west, south, east, north = wells.total_bounds.tolist()
    margin = 0.04 * max(east - west, north - south) or (1e-3 if wells.crs.is_geographic else 100)
    return west - margin, south - margin, east + margin, north + margin


@contextlib.contextmanager
def _sheet(bounds: Bounds, crs: Any, title: str) -> Iterator[Any]:
    """Yield the axes of a new map, and then frame them true to scale on the ground."""
    west, south, east, north = bounds
    across, up = metres_per_unit((west + east) / 2, (south + north) / 2, crs)
    width, height = (east - west) * across, (north - south) * up
    # A long, thin map gets a margin, so that its title, key and scale bar have room.
    spare, margin = max(0.4 * height - width, 0) / 2, max(0.25 * width - height, 0) / 2
    strip = _STRIP * max(width, height)
    tall = height + 2 * margin + strip
    shape = tall / (width + 2 * spare)
    with style.drawing(float(np.clip(7.2 * shape, 2, 9)) + 1.1) as figure:
        figure.set_layout_engine("compressed")
        axes = figure.subplots()
        yield axes
        axes.set_xlim(west - spare / across, east + spare / across)
        axes.set(ylim=(south - (strip + margin) / up, north + margin / up), aspect=up / across)
        axes.set_title(style.plain(title, 80), fontweight="bold")
        _label_axes(axes, crs)
        _draw_scale(axes, width + 2 * spare, strip / tall)


def _label_axes(axes: Axes, crs: Any) -> None:
    axes.spines[:].set(visible=True, color="#bbbbbb")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(4))
        axis.set_major_formatter(lambda value, place: f"{value:,.10g}" + "°" * crs.is_geographic)
    axes.tick_params(color="#bbbbbb", labelcolor="#555555", labelsize=7.5)
    axes.tick_params("y", labelrotation=90)
    for label in axes.get_yticklabels():
        label.set_verticalalignment("center")
    axes.set_xlabel(f"Coordinates: {style.plain(crs_label(crs), 70)}", color="#555555", size=7.5)


def _draw_scale(axes: Axes, metres_across: float, strip: float) -> None:
    """A round length near a quarter of the width. `strip` is its room, as a share of the height."""
    power = 10 ** math.floor(math.log10(metres_across / 3.5))
    length = max(step * power for step in (1, 2, 5) if step * power <= metres_across / 3.5)
    end, level = 0.03 + length / metres_across, strip / 2
    place: dict[str, Any] = {"color": INK, "transform": axes.transAxes}
    axes.plot([0.03, end], [level] * 2, lw=2, marker="|", ms=7, gid="scale-bar", **place)
    words = f"{length / 1000:,g} km" if length >= 1000 else f"{length:g} m"
    axes.text(end + 0.015, level, words, va="center", **place)
