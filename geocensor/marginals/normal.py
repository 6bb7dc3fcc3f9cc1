"""The standard normal distribution on an interval."""

import numpy as np
from scipy import special

from geocensor.base.arrays import Floats


def density(scores: Floats) -> Floats:
    return np.exp(-0.5 * scores * scores) / np.sqrt(2 * np.pi)


def log_mass(lower: Floats, upper: Floats) -> Floats:
    """The log probability between two scores, accurate far out in either tail."""
    flipped = lower > -upper
    near = special.log_ndtr(np.where(flipped, -lower, upper))
    far = special.log_ndtr(np.where(flipped, -upper, lower))
    return near + np.log(-np.expm1(np.minimum(far - near, -1e-300)))


def edge_densities(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """The density of the truncated normal at each of its two ends."""
    scale = log_mass(lower, upper) + 0.5 * np.log(2 * np.pi)
    return np.exp(-0.5 * lower * lower - scale), np.exp(-0.5 * upper * upper - scale)


def truncated_moments(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """The mean and variance of a standard normal between two scores."""
    at_lower, at_upper = edge_densities(lower, upper)
    mean = at_lower - at_upper
    low, high = np.maximum(lower, -1e6), np.minimum(upper, 1e6)
    variance = 1.0 + (low - mean) * at_lower - (high - mean) * at_upper
    return mean, np.clip(variance, 1e-9, 1.0)
