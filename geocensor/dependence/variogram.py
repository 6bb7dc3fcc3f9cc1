"""Fitting the variogram of any values, as a correlation, for the krigings."""

import numpy as np

from geocensor.base.arrays import Floats
from geocensor.dependence.correlation import Nested
from geocensor.dependence.drift import FIXED, Drift
from geocensor.dependence.fitting import Dependence, Scores, fit_dependence

_TRIMMED = 0.01


def fit_variogram(
    points: Floats, values: Floats, drift: Floats, families: str, anisotropy: str
) -> Dependence:
    """Maximise the normal likelihood of what the drift leaves, with the extremes pulled in.

    `drift` is a column of ones and then standardised columns. Only the correlation is meant for
    use: the variance is that of the standardised values.
    """
    values = _pulled_in(values)
    count = drift.shape[1]
    if not np.ptp(values):
        return Dependence(Nested(), 1.0, np.ones(count), 0.0)
    scores = (values - values.mean()) / values.std()
    priors = Drift(drift, np.ones(count), np.where(np.arange(count), 0, FIXED))
    return fit_dependence(points, Scores.fixed(scores, scores), priors, families, anisotropy)


def _pulled_in(values: Floats) -> Floats:
    """Winsorise, since one extreme well would otherwise decide the nugget alone."""
    low, high = np.quantile(values, [_TRIMMED, 1 - _TRIMMED], method="inverted_cdf")
    trimmed = np.clip(values, low, high)
    return trimmed if np.ptp(trimmed) else values
