"""Unconditional Gaussian fields as sums of plane waves: functions of place, known everywhere.

The frequencies are a stratified sample of the correlation's spectrum, so the covariance is unbiased
at every lag. Strata are narrow in both tails. Otherwise a handful of waves would carry all the fine
texture of a rough field, and show as stripes, or all the variance of a large area's mean.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy import float32 as f4
from scipy import special

from geocensor.base.arrays import Floats, Ints
from geocensor.base.compiled import fast_kernel
from geocensor.dependence.correlation import Correlation, Gaussian, Matern, Spherical, Structure

WAVES = 2_048
SHARING = 64
"""This many realisations share their frequencies, and each has its own normal amplitudes."""

_FLATTENING = 0.4
_LOG_STEP = 0.04
_LOG_EDGES = np.arange(-12.0, 24.0, _LOG_STEP)
_GOLDEN = (np.sqrt(5) - 1) / 2
_ROWS_AT_ONCE = 96


@dataclass(frozen=True, eq=False)
class Waves:
    """Realisations of a correlation's structures, without its nugget."""

    count: int
    frequencies: tuple[Floats, ...]
    """For each batch of realisations (3, waves), in cycles a metre and a unit of log depth."""
    amplitudes: tuple[Floats, ...]
    """For each batch (2 waves, `SHARING`): of the cosines, and then the sines."""

    @classmethod
    def draw(cls, correlation: Correlation, count: int, seed: int) -> "Waves":
        """A realisation is the same whatever the `count`."""
        structures = [part for part in correlation.structures if part.sill > 0]
        shares = np.array([part.sill for part in structures]) ** _FLATTENING
        numbers = np.ceil(WAVES * shares / shares.sum()).astype(int)
        frequencies, amplitudes = [], []
        for batch in range(-(-count // SHARING) if structures else 0):
            rng = np.random.default_rng([seed, 1, batch])
            found = [_sample(*part, rng) for part in zip(structures, numbers, strict=True)]
            cycles, variances = (np.hstack(parts) for parts in zip(*found, strict=True))
            normal = rng.standard_normal((2 * len(variances), SHARING), f4)
            frequencies.append(np.ascontiguousarray(cycles))
            amplitudes.append(normal * np.sqrt(np.tile(variances, 2)).astype(f4)[:, None])
        return cls(count, tuple(frequencies), tuple(amplitudes))

    def at(self, points: Floats) -> Floats:
        """float32 (points, realisations)."""
        places = np.zeros((len(points), 3))
        places[:, : points.shape[1]] = points
        values = np.zeros((len(points), self.count), f4)
        for batch, cycles in enumerate(self.frequencies):
            target = values[:, batch * SHARING : (batch + 1) * SHARING]
            amplitudes = np.ascontiguousarray(self.amplitudes[batch][:, : target.shape[1]])
            basis = np.empty((_ROWS_AT_ONCE, len(amplitudes)), f4)
            for start in range(0, len(points), _ROWS_AT_ONCE):
                part = places[start : start + _ROWS_AT_ONCE]
                _fill_basis(part, cycles, basis)
                target[start : start + len(part)] = basis[: len(part)] @ amplitudes
        return values


def uniform_noise(points: Floats, count: int, seed: int, repeats: Ints | int = 0) -> Floats:
    """Independent uniform numbers (points, count) that depend only on the place, to a millimetre.

    `repeats` tells apart several points at one place.
    """
    keys = np.full(len(points), seed, np.uint64)
    for part in (*np.floor(points.T * 1_000 + 0.37), repeats):
        keys = _mixed(keys + np.asarray(part).astype(np.int64).astype(np.uint64))
    bits = _mixed(keys[:, None] + _mixed(np.arange(count, dtype=np.uint64)))
    return ((bits >> np.uint64(41)).astype(f4) + f4(0.5)) * f4(2.0**-23)


def _mixed(keys: np.ndarray) -> np.ndarray:
    """The SplitMix64 hash."""
    keys = keys + np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        keys ^= keys >> np.uint64(shift)
        keys *= np.uint64(factor)
    return keys ^ (keys >> np.uint64(31))


def _sample(structure: Structure, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """One wave from each stratum of horizontal frequency: (3, count) cycles, and the variances."""
    plain = replace(structure, sill=1.0, scale=1.0, angle=0.0, ratio=1.0, depth_scale=1.0)
    below, effort, upward = _spectrum(plain)
    bounds = np.interp(np.linspace(0, 1, count + 1), effort, below)
    logs = np.interp(rng.uniform(bounds[:-1], bounds[1:]), below, _LOG_EDGES)
    rows = np.minimum(((logs - _LOG_EDGES[0]) / _LOG_STEP).astype(int), len(upward) - 1)
    steps = (upward[rows] < rng.random((count, 1))).sum(axis=1) + rng.random(count)
    vertical = np.exp(_LOG_EDGES[0] + _LOG_STEP * steps) * rng.choice([-1, 1], count)
    angles = np.pi * (rng.random() + _GOLDEN * np.arange(count))
    in_scales = np.array([np.exp(logs) * np.cos(angles), np.exp(logs) * np.sin(angles), vertical])
    return structure.rescale(np.eye(3)) @ in_scales / (2 * np.pi), structure.sill * np.diff(bounds)


@lru_cache(maxsize=8)
def _spectrum(structure: Structure) -> tuple[Floats, Floats, Floats]:
    """The shares of the variance and of the waves below each horizontal frequency, and for each
    step between those the distribution of the vertical frequency.
    """
    middles = np.exp(_LOG_EDGES[:-1] + _LOG_STEP / 2)
    across = middles[:, None]
    mass = _density(structure, np.hypot(across, middles)) * across**2 * middles + 1e-300
    upward = np.cumsum(mass, axis=1)
    total = upward[:, -1]
    below, effort = (np.append(0.0, np.cumsum(part)) for part in (total, total**_FLATTENING))
    return below / below[-1], effort / effort[-1], upward / total[:, None]


def _density(structure: Structure, frequency: Floats) -> Floats:
    """The spectral density in three dimensions, up to a factor."""
    if isinstance(structure, Gaussian):
        return np.exp(-np.minimum(frequency**2 / 4, 600.0))
    if isinstance(structure, Spherical):
        # Far out the lobes are narrower than the table's steps, so their mean stands in.
        lobes = special.spherical_jn(1, np.minimum(frequency, 60.0) / 2) ** 2
        return np.where(frequency < 60, lobes, 2 / frequency**2) / frequency**2
    smoothness = structure.nu if isinstance(structure, Matern) else 0.5
    return np.exp(-np.minimum((smoothness + 1.5) * np.log1p(frequency**2), 600.0))


@fast_kernel
def _fill_basis(points: Floats, cycles: Floats, basis: Floats) -> None:
    """Cosines and sines by the double angle of short series, which vectorises. Good to 1e-5."""
    waves = cycles.shape[1]
    east, north, down = cycles[0], cycles[1], cycles[2]
    halves = np.empty(waves, f4)
    for i in range(len(points)):
        x, y, z = points[i, 0], points[i, 1], points[i, 2]
        for k in range(waves):
            turns = x * east[k] + y * north[k] + z * down[k]
            halves[k] = turns - np.rint(turns)
        cosines, sines = basis[i, :waves], basis[i, waves:]
        for k in range(waves):
            a = halves[k] * f4(np.pi)
            q = a * a
            sine = f4(1 / 120) + q * (f4(-1 / 5040) + q * f4(1 / 362880))
            sine = a * (f4(1) + q * (f4(-1 / 6) + q * sine))
            cosine = f4(-1 / 720) + q * (f4(1 / 40320) + q * f4(-1 / 3628800))
            cosine = f4(1) + q * (f4(-0.5) + q * (f4(1 / 24) + q * cosine))
            cosines[k] = f4(1) - f4(2) * sine * sine
            sines[k] = f4(2) * sine * cosine
