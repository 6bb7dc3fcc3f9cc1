"""The Gaussian copula's likelihood of intervals, with its slopes, summed over blocks of wells."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from geocensor.base.arrays import Floats, Ints
from geocensor.dependence.correlation import Correlation, Structure
from geocensor.dependence.ep import Approximation, propagate
from geocensor.dependence.patches import split
from geocensor.dependence.system import JITTER, invert

_ONE_BLOCK = 640
_BLOCK = 450
_MOST_BLOCKS = 8
_LAG_STEP = 1e-6


@dataclass(frozen=True)
class Hypothesis:
    """Everything that the likelihood depends on."""

    correlation: Correlation
    variance: float
    drift_variances: Floats
    """The prior variance of each drift column's coefficient."""
    lower: Floats
    upper: Floats
    """Each well's interval of scores."""
    log_extra: float = 0.0
    """Added as it is: the marginal's Jacobian, and the log prior."""


def choose_blocks(points: Floats) -> list[Ints]:
    """Compact blocks. Of many, a few spread over the region stand for all."""
    blocks = [rows for rows, _ in split(points, _BLOCK if len(points) > _ONE_BLOCK else _ONE_BLOCK)]
    picks = np.unique(np.linspace(0, len(blocks) - 1, _MOST_BLOCKS).round().astype(int))
    return [blocks[pick] for pick in picks]


class Likelihood:
    """Blocks count as independent. Each starts its propagation where it last ended."""

    def __init__(self, points: Floats, drift: Floats, blocks: list[Ints]) -> None:
        self._points, self._drift, self._blocks = points - points.mean(axis=0), drift, blocks
        self._last: list[Approximation | None] = [None] * len(blocks)

    def with_gradient(
        self, build: Callable[[Floats], Hypothesis], free: Floats
    ) -> tuple[float, Floats]:
        """The log likelihood of ``build(free)``, and its gradient by the free parameters."""
        here = build(free)
        value, slopes, bound_slopes = self._evaluate(here)
        used = bound_slopes != 0

        def tangent(moved: Floats) -> float:
            there = build(moved)
            bounds = np.array([there.lower, there.upper])[used].clip(-40, 40)
            return slopes @ self._natural(there) + bound_slopes[used] @ bounds + there.log_extra

        steps = 1e-5 * np.eye(len(free))
        gradient = [(tangent(free + step) - tangent(free - step)) / 2e-5 for step in steps]
        return value + here.log_extra, np.array(gradient)

    def value(self, hypothesis: Hypothesis) -> float:
        return self._evaluate(hypothesis)[0] + hypothesis.log_extra

    def _natural(self, hypothesis: Hypothesis) -> Floats:
        """The quantities by which `_evaluate` differentiates, in its order."""
        correlation, variance = hypothesis.correlation, hypothesis.variance
        parts = [np.array([variance * correlation.nugget]), hypothesis.drift_variances]
        for structure in correlation.structures:
            axes = structure.rescale(np.eye(self._points.shape[1]))
            parts += [np.array([variance * structure.sill]), (axes @ axes.T).ravel()]
        return np.concatenate(parts)

    def _evaluate(self, hypothesis: Hypothesis) -> tuple[float, Floats, Floats]:
        value, slopes, bound_slopes = 0.0, [], np.zeros((2, len(self._points)))
        structures, variance = hypothesis.correlation.structures, hypothesis.variance
        for number, rows in enumerate(self._blocks):
            points, drift = self._points[rows], self._drift[rows]
            lags = [
                cdist(*[structure.rescale(points)] * 2).clip(max=60) for structure in structures
            ]
            shapes = [structure.shape(lag) for structure, lag in zip(structures, lags, strict=True)]
            matrix = (drift * hypothesis.drift_variances) @ drift.T
            for structure, shape in zip(structures, shapes, strict=True):
                matrix += (variance * structure.sill) * shape
            diagonal = np.diag_indices(len(rows))
            matrix[diagonal] += variance * (hypothesis.correlation.nugget + JITTER)
            bounds = hypothesis.lower[rows], hypothesis.upper[rows]
            found = self._last[number] = propagate(matrix, *bounds, self._last[number], 5e-3)
            value += found.log_likelihood
            matrix[diagonal] += found.noise
            inverse = invert(matrix)[0]
            weights = inverse @ found.values
            by_entry = 0.5 * (np.outer(weights, weights) - inverse)
            parts = [[by_entry.trace()], np.einsum("ij,ij->j", by_entry @ drift, drift)]
            for structure, lag, shape in zip(structures, lags, shapes, strict=True):
                by_metric = _metric_slopes(structure, points, lag, shape, by_entry)
                parts += [[np.vdot(by_entry, shape)], variance * structure.sill * by_metric]
            slopes.append(np.concatenate(parts))
            bound_slopes[1, rows] = -weights
            bound_slopes[:, rows[found.censored]] = found.bound_slopes
        return value, np.sum(slopes, axis=0), bound_slopes


def _metric_slopes(
    structure: Structure, points: Floats, lag: Floats, shape: Floats, by_entry: Floats
) -> Floats:
    """The slopes by the entries of the matrix M in ``lag**2 = offset @ M @ offset``."""
    each = structure.shape(lag * (1 + _LAG_STEP)) - shape
    each *= by_entry
    each /= lag * lag + 1e-14
    return (points.T @ (each.sum(axis=1)[:, None] * points - each @ points)).ravel() / _LAG_STEP
