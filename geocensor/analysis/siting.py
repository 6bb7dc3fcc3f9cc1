"""Where new wells most reduce the area that is expected to be on the wrong side of a threshold.

A place is called above or below by its more probable side. Its value's level is a normal variable
that passes the threshold at `t`. If new wells explain a share r² of that variable, the chance of a
wrong call becomes ``2 T(t, sqrt(1 - r²) / r)`` on average over their results, with Owen's T.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from geocensor.base.arrays import Floats, Ints
from geocensor.base.compiled import fast_kernel
from geocensor.base.progress import reporter
from geocensor.dependence.field import Field
from geocensor.dependence.kriging import Kriging
from geocensor.dependence.simulation import drift_variances, kriging_of
from geocensor.methods.fitted import Fitted
from geocensor.methods.sites import Sites

_CORRELATIONS = np.linspace(0, 1, 129)
_ROWS_AT_ONCE = 1_000


@dataclass(frozen=True)
class Proposal:
    chosen: Ints
    """Candidates, the most useful first."""
    misclassified: Floats
    """The expected area with no new well, and after each."""


def wrong_calls(exceedance: Floats, correlations: Floats) -> Floats:
    """(places, correlations): the expected chance of a wrong call, after new wells.

    >>> wrong_calls(np.array([0.3, 0.5]), np.array([0.0, 0.5, 1.0])).round(3).tolist()
    [[0.3, 0.267, 0.0], [0.5, 0.333, 0.0]]
    """
    scores = special.ndtri(np.clip(exceedance.astype(float), 1e-12, 1 - 1e-12))
    slopes = np.sqrt(1 - correlations**2) / np.maximum(correlations, 1e-12)
    return 2 * special.owens_t(scores[:, None], slopes)


def propose(
    method: Fitted,
    field: Field,
    nodes: Sites,
    areas: Floats,
    candidates: Sites,
    threshold: float,
    count: int,
) -> Proposal:
    """Choose one candidate after another, each the best given those before it."""
    exceedance = method.predict(nodes).exceedance(np.array([threshold]))[:, 0]
    losses = (areas[:, None] * wrong_calls(exceedance, _CORRELATIONS)).astype(np.float32)
    errors = _Errors(method, kriging_of(field), candidates)
    between, variances = errors.with_candidates(nodes)
    between /= np.sqrt(variances)[:, None]
    among, own = errors.with_candidates(candidates)
    among, floor = (among + among.T).astype(float) / 2, 1e-6 * own.max()
    np.fill_diagonal(among, own)
    chosen: list[int] = []
    explained, left = np.zeros(len(nodes), np.float32), [losses[:, 0].sum(dtype=float)]
    report = reporter()
    for done in range(count):
        unknown = np.maximum(among.diagonal(), floor)
        after = _losses_after(between, explained, (1 / unknown).astype(np.float32), losses)
        after[chosen] = np.inf
        chosen.append(best := int(after.argmin()))
        left.append(after[best])
        pull = among[best] / unknown[best]
        explained += between[:, best] ** 2 / unknown[best]
        between -= np.outer(between[:, best], pull.astype(np.float32))
        among -= np.outer(among[best], pull)
        report("Choosing", done + 1, count)
    return Proposal(np.array(chosen), np.array(left))


def spread_subset(plane: Floats, merit: Floats, most: int) -> Ints:
    """At most so many places: the one of most merit in each square of a lattice."""
    if len(plane) <= most:
        return np.lexsort(plane.T)
    order = np.lexsort([*plane.T, -merit])
    offsets = plane[order] - plane.min(axis=0)
    side = max(float(offsets.max()), 1.0) / (8 * most)
    while True:
        squares = (offsets // side).astype(np.int64)
        first = np.unique((squares[:, 1] << 32) + squares[:, 0], return_index=True)[1]
        if len(first) <= most:
            return order[first]
        side *= max(np.sqrt(len(first) / most), 1.05)


class _Errors:
    """The covariances between the errors of kriging at the candidates and anywhere else."""

    def __init__(self, method: Fitted, kriging: Kriging, candidates: Sites) -> None:
        self._method, self._model, self._points = method, kriging, candidates.points
        self._drift = (self._drift_at(candidates) * drift_variances(kriging)).T
        self._kriging = replace(kriging, values=self._prior(kriging.points, kriging.drift))

    def with_candidates(self, sites: Sites) -> tuple[Floats, Floats]:
        """The covariances (sites, candidates), and the sites' variances."""
        points, drift = sites.points, self._drift_at(sites)
        covariances = np.empty((len(sites), len(self._points)), np.float32)
        variances = np.empty(len(sites))
        for start in range(0, len(sites), _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            known, variances[rows] = self._kriging.at(points[rows], drift[rows])
            covariances[rows] = self._prior(points[rows], drift[rows]) - known
        return covariances, np.maximum(variances, 1e-6 * self._model.variance)

    def _drift_at(self, sites: Sites) -> Floats:
        """A sampled field's drift is fixed, so its kriging has none."""
        return self._method.spatial_drift(sites)[:, : len(self._model.precision)]

    def _prior(self, points: Floats, drift: Floats) -> Floats:
        near = self._model.correlation.between(points, self._points)
        return self._model.variance * near + drift @ self._drift


@fast_kernel
def _losses_after(between: Floats, explained: Floats, precision: Floats, losses: Floats) -> Floats:
    """For each candidate, the sum of the nodes' losses if it is sampled too."""
    totals, last = np.zeros(len(precision)), losses.shape[1] - 1
    for i in range(len(between)):
        row, loss = between[i], losses[i]
        for c in range(len(precision)):
            place = min(np.sqrt(explained[i] + row[c] * row[c] * precision[c]) * last, last - 1e-3)
            k = int(place)
            totals[c] += loss[k] + (place - k) * (loss[k + 1] - loss[k])
    return totals
