"""The bands of a map, which are also the columns of a prediction."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from geocensor.base.arrays import Floats
from geocensor.base.errors import InputError, require_choice
from geocensor.base.notices import notify
from geocensor.marginals.distributions import Distribution
from geocensor.methods.fitted import Fitted
from geocensor.raster.tiles import Band

EXTRA_BANDS = ("sd", "information", "intermittency")


@dataclass(frozen=True)
class Quantities:
    thresholds: tuple[float, ...] = ()
    quantiles: tuple[float, ...] = ()
    extras: tuple[str, ...] = ()

    @classmethod
    def checked(cls, thresholds: Any, quantiles: Any, bands: Any) -> "Quantities":
        levels = numbers(quantiles, "--quantile")
        if wrong := [level for level in levels if not 0 < level < 1]:
            raise InputError(
                f"--quantile cannot be {wrong[0]:g}. Give a probability above 0 and below 1, such "
                "as 0.9 for the band q90."
            )
        asked = [bands] if isinstance(bands, str) else list(bands or ())
        for name in asked:
            require_choice("--band", name, EXTRA_BANDS)
        extras = tuple(name for name in EXTRA_BANDS if name in asked)
        return cls(numbers(thresholds, "--threshold"), levels, extras)

    def bands(self, subject: str, unit: str) -> list[Band]:
        """
        >>> [band.name for band in Quantities((50.0,), (0.025,), ("sd",)).bands("nitrate", "")]
        ['expected', 'ci80_width', 'p_exceed_50', 'q2.5', 'sd']
        """
        bands = [
            Band("expected", unit, f"Expected {subject}"),
            Band("ci80_width", unit, f"Width of the 80% interval of {subject}", "spread"),
        ]
        for threshold in self.thresholds:
            text = f"Probability that {subject} exceeds {threshold:g} {unit}".strip()
            bands.append(Band(f"p_exceed_{threshold:g}", "1", text, "probability"))
        for level in self.quantiles:
            bands.append(Band(f"q{100 * level:g}", unit, f"{100 * level:g}% quantile of {subject}"))
        spread = Band("sd", unit, f"Standard deviation of {subject}", "spread")
        text = f"1 where {subject} is above the cut-off"
        detected = Band("intermittency", "1", text, "probability")
        bits = Band("information", "bit", "Information in the local distribution", "spread")
        return bands + [band for band in (spread, bits, detected) if band.name in self.extras]

    def notify_undefined(self, name: str, method: Fitted) -> None:
        """Say which bands the method called `name` leaves NaN."""
        if method.undefined:
            notify(f"{name} gives an estimate with no spread, so {method.undefined} are NaN.")
        for band in self.extras:
            if band not in ("sd", *method.bands):
                notify(f"{name} does not define the band {band}, so it is NaN.")

    def of(self, law: Distribution, dtype: type = np.float64) -> Floats:
        """(bands, places)."""
        first = 2 + len(self.thresholds)
        last = first + len(self.quantiles)
        values: Floats = np.empty((last + len(self.extras), len(law)), dtype)
        levels = np.array([0.1, 0.9, *self.quantiles])
        for start in range(0, len(law), law.rows_at_once):
            rows = slice(start, start + law.rows_at_once)
            part = law.take(rows)
            quantiles = part.quantile(levels).T
            values[0, rows], values[1, rows] = part.mean(), quantiles[1] - quantiles[0]
            values[first:last, rows] = quantiles[2:]
            if self.thresholds:
                values[2:first, rows] = part.exceedance(np.array(self.thresholds)).T
            for band, name in enumerate(self.extras, last):
                values[band, rows] = part.sd() if name == "sd" else part.band(name)
        return values


def numbers(given: Any, option: str) -> tuple[float, ...]:
    """Read one number or several, each once."""
    several = isinstance(given, Iterable) and not isinstance(given, str)
    try:
        values = [float(item) for item in (given if several else [] if given is None else [given])]
    except (TypeError, ValueError):
        values = [math.nan]
    if not all(map(math.isfinite, values)):
        raise InputError(f"{option} takes finite numbers, not {given!r}.")
    return tuple({f"{value:g}": value for value in values}.values())
