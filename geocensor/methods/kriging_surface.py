"""What the krigings share: substituted values, and one variogram's kriging of some columns."""

from dataclasses import dataclass

import numpy as np

from geocensor.base.arrays import Floats
from geocensor.base.stored import stored
from geocensor.dependence.correlation import Correlation
from geocensor.dependence.kriging import Kriging
from geocensor.dependence.variogram import fit_variogram
from geocensor.methods.fields import notify_if_independent, solvable
from geocensor.methods.kriging_drift import LinearDrift
from geocensor.methods.settings import SUBSTITUTES, Settings
from geocensor.methods.sites import Sites, Wells

_PLACES = {"zero": "0", "half": "half their limit", "limit": "their limit"}


def substituted(lower: Floats, upper: Floats, substitute: str) -> Floats:
    """One number for each interval. A value above range stands at its limit.

    >>> substituted(np.array([-np.inf, 2, 9]), np.array([1, 4, np.inf]), "half")
    array([0.5, 3. , 9. ])
    """
    high = np.where(np.isposinf(upper), lower, upper)
    below = np.minimum(SUBSTITUTES[substitute] * high, high)
    return np.where(np.isneginf(lower), below, (lower + high) / 2)


def describe_substitution(wells: Wells, substitute: str) -> dict[str, str]:
    parts = [f"non-detects at {_PLACES[substitute]}"] * bool(wells.non_detects.any())
    parts += ["values above range at their limit"] * bool(np.isposinf(wells.upper).any())
    return {"Substituted": ", ".join(parts)} if parts else {}


def choose_correlation(
    points: Floats, values: Floats, drift: Floats, settings: Settings, telling: bool = True
) -> Correlation:
    """The given correlation, or a fitted one. With `telling`, finding none gives a notice."""
    if isinstance(settings.correlation, Correlation):
        return solvable(settings.correlation, points)
    found = fit_variogram(points, values, drift, settings.correlation, settings.anisotropy)
    if telling:
        notify_if_independent(found)
    return found.correlation


def unit_kriging(
    points: Floats, values: Floats, correlation: Correlation, drift: Floats | None = None
) -> Kriging:
    """Kriging at a variance of 1. Without a drift it is simple kriging around 0."""
    drift = np.zeros((len(points), 0)) if drift is None else drift
    noise, flat = np.zeros(len(points)), np.zeros(drift.shape[1])
    return Kriging(points, values, correlation, 1.0, noise, drift, flat)


@stored("kriged-surface")
@dataclass(frozen=True, eq=False)
class Surface:
    """One variable, kriged in standard units so that single precision serves any unit."""

    kriging: Kriging
    drift: LinearDrift
    centre: float
    size: float

    @classmethod
    def fit(cls, wells: Sites, values: Floats, drift: LinearDrift, settings: Settings) -> "Surface":
        centre, size = float(values.mean()), float(values.std()) or 1.0
        scores, columns = (values - centre) / size, drift.columns(wells, own=True)
        correlation = choose_correlation(wells.points, scores, columns, settings)
        kriging = unit_kriging(wells.points, scores[:, None], correlation, columns)
        return cls(kriging, drift, centre, size)

    def at(self, sites: Sites) -> tuple[Floats, Floats]:
        """The estimates, and their kriging variances as shares of the sill."""
        mean, share = self.kriging.at(sites.points, self.drift.columns(sites), sites.spacing)
        return self.centre + self.size * mean[:, 0], share

    def means_at(self, sites: Sites) -> Floats:
        mean = self.kriging.means_at(sites.points, self.drift.columns(sites), sites.spacing)
        return self.centre + self.size * mean[:, 0]

    def left_out(self) -> tuple[Floats, Floats]:
        mean, share = self.kriging.left_out
        return self.centre + self.size * mean[:, 0], share

    def sill(self) -> float:
        """The variance under which the wells' mean kriging variance is their leave-one-out MSE."""
        mean, share = self.kriging.left_out
        return self.size**2 * float(np.mean((self.kriging.values - mean) ** 2) / share.mean())
