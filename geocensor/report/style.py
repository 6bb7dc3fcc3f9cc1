"""What all plots share: colours, plain text, number formats and saving."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from geocensor.base.errors import InputError
from geocensor.base.files import PathLike, atomic_output, require_writable
from geocensor.raster.style import printable

# Okabe and Ito's colours, which stay apart with every kind of colour-blindness.
BLUE, VERMILION, GREEN, PURPLE, ORANGE = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00"
COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, "#56b4e9")
MARKERS = "os^Dv"
INK, GREY = "#222222", "#8a8a8a"
WIDTH = 9.0
"""Inches."""

_STYLE: dict[Any, Any] = {
    # A dollar sign in a user's name is not the start of a formula.
    "text.parse_math": False,
    "text.usetex": False,
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.use_mathtext": False,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
}
# Text stays text in an SVG, so that the reader's own fonts draw any script.
_SAVING: dict[Any, Any] = {"svg.fonttype": "none", "svg.hashsalt": "geocensor"}
_UNDATED = {"svg": {"Date": None, "Creator": None}, "pdf": {"CreationDate": None}}
_SUFFIXES = (".png", ".svg", ".pdf")
_LONGEST_NAME = 48


class _ShownInNotebooks(Figure):
    """A plain figure shows as text until pyplot has started IPython's inline back end."""

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        save(self, picture, "png", dpi=100)
        return picture.getvalue()


@contextmanager
def drawing(height: float, width: float = WIDTH) -> Iterator[Figure]:
    """Yield a new figure. Text must be made inside the block to get the style."""
    with rc_context(_STYLE):
        yield _ShownInNotebooks(figsize=(width, height), dpi=130, layout="constrained")


def save(figure: Figure, target: Any, form: str, dpi: int = 160) -> None:
    with rc_context(_STYLE | _SAVING), warnings.catch_warnings():
        if form == "svg":
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
        figure.savefig(target, format=form, dpi=dpi, metadata=_UNDATED.get(form))


def require_plot_path(path: PathLike, overwrite: bool) -> Path:
    """Check the name of a plot. Call it before long work."""
    if Path(path).suffix.lower() not in _SUFFIXES:
        raise InputError(f"{path} is not a plot's name. End it in one of: {', '.join(_SUFFIXES)}.")
    return require_writable(path, overwrite)


def write_figure(figure: Figure, path: PathLike, overwrite: bool) -> None:
    with atomic_output(path, overwrite) as draft:
        save(figure, draft, draft.suffix.lower()[1:])


def plain(text: object, longest: int = _LONGEST_NAME) -> str:
    """A user's name on one line, short enough to leave room for the plot."""
    line = " ".join(printable(str(text)).split())
    return line if len(line) <= longest else line[: longest - 1] + "…"


def quantity(name: str | None, unit: str | None) -> str:
    """
    >>> quantity("nitrate", "mg/L"), quantity(None, None)
    ('nitrate (mg/L)', 'Value')
    """
    return plain(name or "Value") + (f" ({plain(unit, 20)})" if unit else "")


def number(value: float) -> str:
    """Three figures, without an exponent where a reader would not write one.

    >>> number(12345.6), number(0.000123456), number(4.0), number(float("nan"))
    ('12,300', '0.000123', '4', '–')
    """
    if not np.isfinite(value):
        return "–"
    rounded = float(f"{value:.3g}") + 0.0
    if not 1e-6 <= abs(rounded) < 1e12:
        return f"{rounded:g}"
    return f"{rounded:,.8f}".rstrip("0").rstrip(".") if abs(rounded) < 1000 else f"{rounded:,.0f}"


def as_percent(*axes: Axis) -> None:
    for axis in axes:
        axis.set_major_formatter(lambda share, place: f"{100 * share:z.4g}%")


def scale_x(axes: Axes, low: float, high: float, skewed: float) -> None:
    """Label an axis of results in plain numbers. It is logarithmic beyond the ratio `skewed`."""
    if 0 < skewed * low < high:
        axes.set_xscale("log")
        steps = (1.0,) if high > 300 * low or low < 0.01 else (1.0, 2.0, 5.0)
        axes.xaxis.set_major_locator(ticker.LogLocator(subs=steps, numticks=7 * len(steps)))
        axes.xaxis.set_minor_formatter(ticker.NullFormatter())
    else:
        axes.xaxis.set_major_locator(ticker.MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(lambda value, place: f"{value:z,.8g}")


def say_instead(axes: Axes, text: str) -> None:
    """Fill a panel that has nothing to show."""
    axes.text(0.5, 0.5, text, ha="center", va="center", color=GREY, transform=axes.transAxes)
    axes.set_axis_off()
