"""`indicator-kriging`, and the cut-offs and indicators that the cokrigings share with it."""

from dataclasses import dataclass

import numpy as np

from geocensor.base.arrays import Floats
from geocensor.base.errors import InputError
from geocensor.base.notices import notify
from geocensor.base.stored import stored
from geocensor.dependence.correlation import Correlation
from geocensor.dependence.kriging import Kriging
from geocensor.marginals.empirical import turnbull
from geocensor.marginals.piecewise import Classed
from geocensor.marginals.rank_table import RankTable
from geocensor.methods.fitted import Fitted
from geocensor.methods.kriging_drift import LinearDrift
from geocensor.methods.kriging_surface import choose_correlation, substituted, unit_kriging
from geocensor.methods.settings import Settings
from geocensor.methods.sites import Sites, Wells

_CLASSES = 16
_LIMITS = 3
_TAIL = np.array([0.97, 0.985])
_FEWEST_A_CLASS = 5
_VARIOGRAMS = 4
"""Neighbouring cut-offs share a variogram, because each costs a system of all the wells."""


@stored("indicator-kriging")
@dataclass(frozen=True, eq=False)
class IndicatorKriging(Fitted):
    """Each kriging has the indicators of some neighbouring cut-offs as its columns."""

    marginal: RankTable
    cutoffs: Floats
    drift: LinearDrift
    krigings: tuple[Kriging, ...]
    lines: dict[str, str]

    def predict(self, sites: Sites) -> Classed:
        places = sites.points, self.drift.columns(sites), sites.spacing
        return self._law([kriging.means_at(*places) for kriging in self.krigings])

    def leave_one_out(self) -> Classed:
        return self._law([kriging.left_out[0] for kriging in self.krigings])

    def describe(self) -> dict[str, str]:
        return self.lines

    def _law(self, chances: list[Floats]) -> Classed:
        return Classed(self.marginal, self.marginal.cdf(self.cutoffs), np.hstack(chances))


def fit_indicator(wells: Wells, settings: Settings) -> IndicatorKriging:
    masses = turnbull(wells.lower, wells.upper)
    values = substituted(masses.low, masses.high, settings.substitute)
    table = RankTable.of_masses(values, masses.mass, len(wells))
    cutoffs, drift = choose_cutoffs(wells, table, settings), LinearDrift.of_depth(wells.sites)
    known, points = indicators(wells, table, cutoffs), wells.sites.points
    columns, krigings = drift.columns(wells.sites), []
    lines = {"Cut-offs": describe_cutoffs(cutoffs)}
    count = 1 if isinstance(settings.correlation, Correlation) else min(_VARIOGRAMS, len(cutoffs))
    for number, group in enumerate(np.array_split(np.arange(len(cutoffs)), count)):
        middle = known[:, group[(len(group) - 1) // 2]]
        correlation = choose_correlation(points, middle, columns, settings, not number)
        krigings.append(unit_kriging(points, known[:, group], correlation, columns))
        span = " to ".join(dict.fromkeys(f"{cutoff:.4g}" for cutoff in cutoffs[group[[0, -1]]]))
        lines[f"Variogram {number + 1}"] = f"at {span}, {correlation.describe()}"
    if terms := drift.describe(wells.sites):
        lines["Drift"] = terms
    return IndicatorKriging(table, cutoffs, drift, tuple(krigings), lines)


def choose_cutoffs(wells: Wells, table: RankTable, settings: Settings) -> Floats:
    """Those given, or the commonest detection limits and quantiles. Each parts the wells."""
    cutoffs = np.array(settings.cutoffs) if settings.cutoffs else _usual_cutoffs(wells)
    tops, bottoms = np.sort(wells.upper), np.sort(wells.lower)
    below = np.searchsorted(tops, cutoffs, side="right")
    ranks = table.cdf(cutoffs)
    above = (cutoffs < bottoms[-1]) | (cutoffs <= wells.lower[~wells.measured].max(initial=-np.inf))
    parts = (below > 0) & above & (ranks > 1e-6) & (ranks < 1 - 1e-6)
    parts[parts] = np.diff(ranks[parts], prepend=0.0) > 1e-6
    if not parts.any():
        raise InputError(
            f"No cut-off has wells on both sides of it. Give --cutoff a value from {tops[0]:g} to "
            f"below {bottoms[-1]:g}."
        )
    if settings.cutoffs and not parts.all():
        lost = ", ".join(f"{cutoff:g}" for cutoff in cutoffs[~parts])
        notify(f"Cut-offs that part no wells from the others are left out: {lost}.")
    return cutoffs[parts]


def indicators(wells: Wells, table: RankTable, cutoffs: Floats) -> Floats:
    """Whether each well is at or below each cut-off, (wells, cut-offs).

    A cut-off inside a well's interval gets its chance under the global distribution.
    """
    lower, upper = wells.lower[:, None], wells.upper[:, None]
    start, stop = table.cdf(lower), table.cdf(upper)
    chances = np.clip((table.cdf(cutoffs) - start) / np.maximum(stop - start, 1e-12), 0, 1)
    return np.where(cutoffs >= upper, 1.0, np.where(cutoffs <= lower, 0.0, chances))


def describe_cutoffs(cutoffs: Floats) -> str:
    return ", ".join(f"{cutoff:.4g}" for cutoff in cutoffs)


def _usual_cutoffs(wells: Wells) -> Floats:
    """Classes of equally many detected wells, and narrower ones at the top, which sets the mean.

    A cut-off lies between two results, so that no tie sits on it.
    """
    limits, counts = np.unique(wells.upper[wells.non_detects], return_counts=True)
    detected = substituted(wells.lower, wells.upper, "limit")[~wells.non_detects]
    classes = int(np.clip(len(detected) / _FEWEST_A_CLASS, 2, _CLASSES))
    tail = _TAIL[len(detected) * (1 - _TAIL) >= _FEWEST_A_CLASS]
    values = np.unique(detected)
    quantiles = np.quantile(detected, np.append(np.arange(1, classes) / classes, tail))
    after = np.searchsorted(values, quantiles, side="right").clip(max=len(values) - 1)
    return np.union1d(
        limits[np.argsort(-counts, kind="stable")[:_LIMITS]],
        (values[after - 1] + values[after]) / 2,
    )
