"""The global marginal that the settings ask for, and the wells' scores under it."""

import numpy as np

from geocensor.base.arrays import Floats
from geocensor.base.errors import InputError
from geocensor.marginals.families import fit_family
from geocensor.marginals.marginal import Marginal
from geocensor.marginals.mixed import fit_mixed
from geocensor.methods.settings import Settings
from geocensor.methods.sites import Wells

_FARTHEST_SCORE = 30.0


def fit_marginal(wells: Wells, settings: Settings) -> Marginal:
    """Fit to the wells as if they were independent."""
    if isinstance(settings.marginal, Marginal):
        return settings.marginal
    if settings.marginal in ("auto", "mixed"):
        return fit_mixed(wells.lower, wells.upper)
    return fit_family(settings.marginal, wells.lower, wells.upper).marginal


def score_intervals(marginal: Marginal, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    low, high = marginal.to_score(lower), marginal.to_score(upper)
    if (impossible := np.isposinf(low) | np.isneginf(high)).any():
        first = int(np.argmax(impossible))
        value = upper[first] if np.isfinite(upper[first]) else lower[first]
        raise InputError(
            f"The marginal, {marginal.describe()}, gives no chance to {impossible.sum():,} of the "
            f"results, such as {value:g}. Give one that covers them, or let it be fitted."
        )
    return bounded(low, high)


def bounded(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Keep scores within reach of floating point, and open ends open."""
    low, high = np.clip([lower, upper], -_FARTHEST_SCORE, _FARTHEST_SCORE)
    wide = lower < upper
    return np.where(wide & (low <= -_FARTHEST_SCORE), -np.inf, low), np.where(
        wide & (high >= _FARTHEST_SCORE), np.inf, high
    )
