"""Expectation propagation (Minka 2001): each interval becomes a pseudo-value with its own noise."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from geocensor.base.arrays import Floats, Ints
from geocensor.marginals.normal import edge_densities, log_mass, truncated_moments

_LEAST_PRECISION, _MOST_PRECISION = 1e-6, 1e8
_SWEEPS = 80
_LOG_2PI = float(np.log(2 * np.pi))


@dataclass(frozen=True)
class Approximation:
    """Normal stand-ins for intervals. A measured well keeps its value and has no noise."""

    values: Floats
    noise: Floats
    log_likelihood: float
    censored: Ints
    bound_slopes: Floats
    """The log likelihood's slope by each censored well's lower and upper bound, (2, censored)."""


def propagate(
    covariance: Floats,
    lower: Floats,
    upper: Floats,
    start: Approximation | None = None,
    tolerance: float = 1e-3,
) -> Approximation:
    """Approximate a normal vector of mean 0 that is known to lie from `lower` to `upper`."""
    wide = upper - lower > 1e-6
    censored, measured = np.flatnonzero(wide), np.flatnonzero(~wide)
    values, noise = np.where(wide, 0.0, upper), np.zeros(len(lower))
    centre, spread, log_density = _given_measured(covariance, values, measured, censored)
    if not len(censored):
        return Approximation(values, noise, log_density, censored, np.zeros((2, 0)))
    low, high = lower[censored] - centre, upper[censored] - centre
    if start is not None and np.array_equal(start.censored, censored):
        precision = 1 / start.noise[censored]
        pull = precision * (start.values[censored] - centre)
    else:
        precision, pull = 0.5 * _matched(np.zeros(len(low)), spread.diagonal(), low, high)
    step, change = 0.85, np.inf
    for _ in range(_SWEEPS):
        mean, variance, log_scale = _cavities(spread, precision, pull)
        target = _matched(mean, variance, low, high)
        before, change = change, _distance(mean, variance, np.array([precision, pull]), target)
        if change < tolerance:
            break
        # Updating all sites at once can overshoot where neighbours repeat each other.
        step = max(0.6 * step, 0.1) if change > before else step
        precision, pull = (1 - step) * np.array([precision, pull]) + step * target
    values[censored], noise[censored] = centre + pull / precision, 1 / precision
    sd = np.sqrt(variance)
    ends = (low - mean) / sd, (high - mean) / sd
    slopes = np.array(edge_densities(*ends)) * [[-1.0], [1.0]] / sd
    total = log_density + log_scale + float(log_mass(*ends).sum())
    return Approximation(values, noise, total, censored, slopes)


def _given_measured(
    covariance: Floats, values: Floats, measured: Ints, censored: Ints
) -> tuple[Floats, Floats, float]:
    """The censored wells' mean and covariance given the others, and the others' log density."""
    rows = covariance[measured]
    factor = linalg.cholesky(rows[:, measured], lower=True, overwrite_a=True, check_finite=False)
    right = np.column_stack([rows[:, censored], values[measured]])
    solved = linalg.solve_triangular(factor, right, lower=True, check_finite=False)
    cross, white = solved[:, :-1], solved[:, -1]
    density = -0.5 * (white @ white + len(white) * _LOG_2PI) - np.log(factor.diagonal()).sum()
    return white @ cross, covariance[censored][:, censored] - cross.T @ cross, float(density)


def _cavities(spread: Floats, precision: Floats, pull: Floats) -> tuple[Floats, Floats, float]:
    """Each well's distribution from all other sites, and the sites' joint over single densities."""
    noise, values = 1 / precision, pull / precision
    factor = linalg.cholesky(spread + np.diag(noise), lower=True, check_finite=False)
    root = linalg.lapack.dtrtri(factor, lower=True)[0]
    white = root @ values
    total = 1 / np.einsum("ij,ij->j", root, root)
    miss = (white @ root) * total
    joint = -0.5 * white @ white - np.log(factor.diagonal()).sum()
    single = -0.5 * (miss**2 / total + np.log(total)).sum()
    return values - miss, np.maximum(total - noise, 1e-12), float(joint - single)


def _matched(mean: Floats, variance: Floats, low: Floats, high: Floats) -> Floats:
    """The precision and pull of the sites that give each cavity its truncated moments."""
    sd = np.sqrt(variance)
    shift, shrink = truncated_moments((low - mean) / sd, (high - mean) / sd)
    precision = np.clip((1 / shrink - 1) / variance, _LEAST_PRECISION, _MOST_PRECISION)
    return np.array([precision, (mean + sd * shift) * precision + shift / sd])


def _distance(mean: Floats, variance: Floats, now: Floats, target: Floats) -> float:
    """The most that a well's updated mean or sd would move, in its standard deviations."""
    spreads = 1 / (1 / variance + np.array([now[0], target[0]]))
    centres = spreads * (mean / variance + np.array([now[1], target[1]]))
    moves = np.abs(np.diff(centres, axis=0)) + np.abs(np.diff(np.sqrt(spreads), axis=0))
    return float((moves / np.sqrt(variance)).max())
