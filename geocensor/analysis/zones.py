"""Summing up zones: the moments of a map over each, and joint realisations of their averages."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from geocensor.analysis.preference import Preference
from geocensor.analysis.realisations import Realisations, local_means, local_shares
from geocensor.base.arrays import Floats, Ints
from geocensor.marginals.distributions import Distribution
from geocensor.methods.sites import Sites

MOMENTS = 4
"""Sums start with the weight and the first three powers of the expected value."""
_ROWS_AT_ONCE = 4_096


def summands(law: Distribution, thresholds: Sequence[float], origin: float) -> Floats:
    """(sites, terms) to add up by area: powers of the mean about `origin`, and exceedances."""
    terms = np.empty((len(law), MOMENTS + len(thresholds)))
    for start in range(0, len(law), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        part = law.take(rows)
        terms[rows, :MOMENTS] = np.vander(part.mean().astype(float) - origin, MOMENTS, True)
        if thresholds:
            terms[rows, MOMENTS:] = part.exceedance(np.array(thresholds))
    return terms


def statistics(sums: Floats, origin: float) -> tuple[Floats, Floats, Floats]:
    """From each zone's sums: its mean and shares (zones, 1 + thresholds), its sd and skewness.

    >>> terms = np.vander([1.0, 1.0, 4.0], MOMENTS, True)
    >>> [part.round(3).tolist() for part in statistics(terms.sum(axis=0)[None], 0.0)]
    [[[2.0]], [1.414], [0.707]]
    """
    means = sums / np.where(sums[:, :1] > 0, sums[:, :1], np.nan)
    first, second, third = means[:, 1:MOMENTS].T
    variance = np.maximum(second - first**2, 0.0)
    spread = np.where(variance > 1e-9 * second, variance, np.nan) ** 1.5
    skewness = (third - 3 * first * variance - first**3) / spread
    return np.column_stack([first + origin, means[:, MOMENTS:]]), np.sqrt(variance), skewness


def averaging(zones: Ints, weights: Floats, count: int) -> sparse.csc_array:
    """The matrix (zones, nodes) that adds up each zone's nodes by their weights."""
    return sparse.csc_array((weights, (zones, np.arange(len(zones)))), (count, len(zones)))


def simulated_averages(
    drawn: Realisations,
    preference: Preference | None,
    nodes: Sites,
    matrix: sparse.csc_array,
    thresholds: tuple[float, ...],
    at_nodes: Floats,
    in_full: Floats,
) -> Floats:
    """(zones, 1 + thresholds, realisations): each zone's mean, and its shares above.

    `matrix` averages the nodes. The expectations `at_nodes` and `in_full` are `statistics`'s.
    """
    averages, hidden = np.zeros((*at_nodes.shape, drawn.count)), np.zeros(at_nodes.shape)
    for start in range(0, len(nodes), drawn.sites_at_once):
        rows = slice(start, start + drawn.sites_at_once)
        part, weights = nodes.take(rows), matrix[:, rows].astype(np.float32)
        latent, law = drawn.latent(part), drawn.method.predict(part).take(slice(None))
        averages[:, 0] += weights @ local_means(latent, law)
        for number, shares in enumerate(local_shares(latent, law, thresholds), 1):
            averages[:, number] += weights @ shares
        if preference is not None:
            drift = drawn.method.spatial_drift(part)
            hidden += weights @ preference.changes(part, drift, law, thresholds)
    averages[..., 1::2] = recentred(averages[..., 1::2], at_nodes, at_nodes + hidden)
    return recentred(averages, at_nodes, in_full)


def spreads_of(averages: Floats, fractions: Sequence[float]) -> Floats:
    """In place of the realisations: their q10, their q90, and the share above each fraction."""
    ends = np.moveaxis(np.quantile(averages, [0.1, 0.9], axis=2, method="weibull"), 0, 2)
    return np.dstack([ends, (averages[..., None] > np.array(fractions)).mean(axis=2)])


def recentred(averages: Floats, before: Floats, after: Floats) -> Floats:
    """Move realisations from one set of expectations to another.

    Scaling keeps a positive mean positive, and a share between 0 and 1.
    """
    own, target = before[..., None], after[..., None]
    with np.errstate(invalid="ignore", divide="ignore"):
        scaled = averages * (target / own)
        flipped = 1 - (1 - averages) * (1 - target) / (1 - own)
    moved = np.where(own < 0.5, scaled, flipped)
    moved = np.where(np.isfinite(moved), moved, averages).clip(0, 1)
    positive = (averages.min(axis=2, keepdims=True) > 0) & (own > 0) & (target > 0)
    moved[:, 0] = np.where(positive, scaled, averages + target - own)[:, 0]
    return moved
