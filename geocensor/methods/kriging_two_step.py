"""`two-step-kriging`: where the value is detected, and then how high it is there.

After Barancourt et al. (1992), as Pardo-Iguzquiza and Chica-Olmo (2005) set it out.
"""

import contextlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from geocensor.base.arrays import Floats, Rows
from geocensor.base.errors import InputError
from geocensor.base.notices import held_notices
from geocensor.base.stored import stored
from geocensor.marginals.distributions import Distribution
from geocensor.marginals.piecewise import Estimates
from geocensor.methods.fitted import FEWEST_MEASURED, Fitted
from geocensor.methods.kriging_drift import LinearDrift
from geocensor.methods.kriging_lattice import lattice
from geocensor.methods.kriging_surface import Surface, describe_substitution, substituted
from geocensor.methods.settings import Settings
from geocensor.methods.sites import Sites, Wells
from geocensor.scoring.crps import known_range

_PLACES = 2_000
_FLAT = 1e-3
"""An indicator map that varies less than this has no pattern to cut."""


@dataclass(frozen=True)
class Intermittent(Estimates):
    """Estimates whose one known probability is the kriged indicator, at the cut-off."""

    cutoff: float
    chance: Floats
    above: Floats

    def take(self, rows: Rows) -> "Intermittent":
        return Intermittent(self.values[rows], self.cutoff, self.chance[rows], self.above[rows])

    def cdf(self, values: ArrayLike) -> Floats:
        return np.where(self.spread_out(values) == self.cutoff, 1.0 - self.chance[:, None], np.nan)

    def band(self, name: str) -> Floats:
        return self.above.astype(float) if name == "intermittency" else super().band(name)


@stored("two-step-kriging")
@dataclass(frozen=True, eq=False)
class TwoStep(Fitted):
    """
    Attributes
    ----------
    indicator : of being above `cutoff`. Its estimates count as above when they pass `threshold`.
    amount : of the wells above the cut-off alone.
    background : the estimate everywhere else.
    elsewhere : `amount` at the wells that are not above the cut-off.
    """

    cutoff: float
    indicator: Surface
    threshold: float
    amount: Surface
    background: float
    elsewhere: Floats
    substitute: str
    lines: dict[str, str]

    def predict(self, sites: Sites) -> Intermittent:
        return self._law(self.indicator.means_at(sites), self.amount.means_at(sites))

    def leave_one_out(self) -> Intermittent:
        amounts = self.elsewhere.copy()
        amounts[np.isnan(amounts)] = self.amount.left_out()[0]
        return self._law(self.indicator.left_out()[0], amounts)

    def knowing(self, left_out: Distribution, wells: Wells) -> Intermittent:
        values = substituted(wells.lower, wells.upper, self.substitute)
        above = _above(wells, self.cutoff)
        return Intermittent(values, self.cutoff, above.astype(float), above)

    def describe(self) -> dict[str, str]:
        return self.lines

    @property
    def bands(self) -> tuple[str, ...]:
        return ("intermittency",)

    @property
    def undefined(self) -> str:
        chances = f" but that of exceeding {self.cutoff:g}" * bool(np.isfinite(self.cutoff))
        return f"ci80_width, sd, quantiles and every probability{chances}"

    def _law(self, chances: Floats, amounts: Floats) -> Intermittent:
        above = chances > self.threshold
        values = np.where(above, amounts, self.background)
        return Intermittent(values, self.cutoff, chances.clip(0, 1), above)


def fit_two_step(wells: Wells, settings: Settings) -> TwoStep:
    cutoff, sites = _cutoff(wells, settings), wells.sites
    above = _above(wells, cutoff)
    if above.sum() < FEWEST_MEASURED:
        raise InputError(
            f"Only {above.sum()} wells lie above {cutoff:g}, and two-step-kriging needs at least "
            f"{FEWEST_MEASURED}. Give a lower --cutoff, or use another method."
        )
    values = substituted(wells.lower, wells.upper, settings.substitute)
    drift, inner = LinearDrift.of_depth(sites), sites.take(above)
    with held_notices() if above.all() else contextlib.nullcontext():
        indicator = Surface.fit(sites, above.astype(float), drift, settings)
    with contextlib.nullcontext() if above.all() else held_notices():
        amount = Surface.fit(inner, values[above], LinearDrift.of_depth(inner), settings)
    threshold = unbiased_threshold(indicator.means_at(lattice(sites, _PLACES)))
    elsewhere = np.full(len(wells), np.nan)
    elsewhere[~above] = amount.means_at(sites.take(~above))
    background = 0.0 if above.all() else float(values[~above].mean())
    lines = describe_substitution(wells, settings.substitute)
    lines["Intermittency"] = "none, as no well is a non-detect or below a --cutoff"
    if not above.all():
        lines["Intermittency"] = f"above {cutoff:g} where the indicator passes {threshold:.2f}"
        lines["Indicator"] = indicator.kriging.correlation.describe()
    lines["Amount"] = amount.kriging.correlation.describe()
    if terms := drift.describe(sites):
        lines["Drift"] = terms
    parts = indicator, threshold, amount, background, elsewhere
    return TwoStep(cutoff, *parts, settings.substitute, lines)


def unbiased_threshold(chances: Floats) -> float:
    """The threshold that as large a share of the kriged indicators pass as their mean says.

    >>> unbiased_threshold(np.array([0.0, 0.1, 0.3, 0.6]))
    0.375
    """
    if np.ptp(chances) < _FLAT:
        return 0.5
    return float(np.quantile(chances, 1 - np.clip(chances.mean(), 0, 1)).round(12))


def _cutoff(wells: Wells, settings: Settings) -> float:
    if len(settings.cutoffs) > 1:
        raise InputError(f"two-step-kriging takes one --cutoff, not {len(settings.cutoffs)}.")
    no_ceiling = np.minimum(wells.upper, np.finfo(float).max)
    return float(
        settings.cutoffs[0] if settings.cutoffs else known_range(wells.lower, no_ceiling)[0]
    )


def _above(wells: Wells, cutoff: float) -> np.ndarray:
    """A non-detect never is, whatever its limit."""
    return (
        np.where(wells.measured, wells.lower > cutoff, wells.lower >= cutoff) & ~wells.non_detects
    )
