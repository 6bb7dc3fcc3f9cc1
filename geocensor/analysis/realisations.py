"""Realisations of any method with a field: the field's level at a site, read in its prediction."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from numbers import Integral

import numpy as np
from scipy import special

from geocensor.base.arrays import Floats, Ints
from geocensor.base.compiled import fast_kernel
from geocensor.base.errors import InputError
from geocensor.base.limits import MAX_REALISATIONS, MAX_UNPACKED_BYTES, require_at_most
from geocensor.dependence.field import Field
from geocensor.dependence.simulation import Latent, Simulation, simulation_of
from geocensor.dependence.waves import uniform_noise
from geocensor.marginals.distributions import Distribution
from geocensor.methods.fitted import Fitted
from geocensor.methods.sites import Sites

_VALUES_AT_ONCE = 2**17
_VALUES_HELD = 2**23
_STEP = 0.1
_KNOTS = _STEP * np.arange(-55, 56)


def require_count(count: object) -> int:
    if not isinstance(count, Integral) or isinstance(count, bool) or count < 1:
        raise InputError(f"-n cannot be {count!r}. Give a whole number of realisations, 1 or more.")
    require_at_most(int(count), MAX_REALISATIONS, "realisations", "Ask for fewer.")
    return int(count)


def require_field(method: Fitted, name: str, job: str) -> Field:
    if method.spatial is None:
        raise InputError(
            f"The method {name} predicts each place alone, and {job} needs a joint distribution "
            "of many. Use the default method, or one whose name starts with copula."
        )
    return method.spatial


@dataclass(frozen=True, eq=False)
class Realisations:
    method: Fitted
    simulation: Simulation
    count: int
    seed: int

    @classmethod
    def of(cls, method: Fitted, field: Field, wells: int, count: int, seed: int) -> "Realisations":
        remedy = "Ask for fewer realisations at a time, with different seeds."
        what = "bytes of realisations at the wells"
        require_at_most(16 * wells * require_count(count), MAX_UNPACKED_BYTES, what, remedy)
        return cls(method, simulation_of(field, count, seed), count, seed)

    @property
    def sites_at_once(self) -> int:
        """How many sites to ask for together, to keep the memory bounded."""
        return min(_VALUES_HELD // self.count, 2**16)

    def latent(self, sites: Sites) -> Latent:
        return self.simulation.at(sites.points, self.method.spatial_drift(sites), sites.spacing)

    def values(self, sites: Sites, law: Distribution, repeats: Ints | None = None) -> Floats:
        """float32 (sites, realisations) of what a new well would show.

        `law` is the prediction at the sites, and `repeats` numbers sites at the same place.
        """
        latent, points = self.latent(sites), sites.points
        values = np.empty_like(latent.smooth)
        for rows in _chunks(len(sites), self.count):
            part, again = latent.take(rows), 0 if repeats is None else repeats[rows]
            noise = special.ndtri(uniform_noise(points[rows], self.count, self.seed, again))
            levels = part.levels(part.smooth + part.nugget[:, None] * noise)
            values[rows] = law.take(rows).quantile(levels)
        return values


def local_means(latent: Latent, law: Distribution) -> Floats:
    """(sites, realisations): the mean of the point values right around each site.

    The nugget is integrated out after the transformation to values, so skewness keeps its share.
    """
    means = np.empty_like(latent.smooth)
    for rows in _chunks(len(means), len(_KNOTS)):
        part, own = latent.take(rows), law.take(rows)
        table = np.ascontiguousarray(own.quantile(part.levels(_KNOTS[None])), np.float32)
        places = np.ascontiguousarray((part.smooth - _KNOTS[0]) / _STEP, np.float32)
        means[rows] = _blurred_at(table, (part.nugget / _STEP).astype(float), places)
    return means


def local_shares(
    latent: Latent, law: Distribution, thresholds: Sequence[float]
) -> Iterator[Floats]:
    """For each threshold (sites, realisations): the share of those point values above it."""
    sd = np.maximum(latent.nugget, 1e-9).astype(np.float32)[:, None]
    for threshold in thresholds:
        levels = np.clip(law.cdf(np.array([threshold])), 0.0, 1.0).astype(float)
        left, right = (arm.astype(np.float32) for arm in latent.arms(levels))
        shares = special.ndtr((latent.smooth - right) / sd)
        if np.isfinite(left).any():
            shares += special.ndtr((left - latent.smooth) / sd)
        yield shares


def _chunks(count: int, width: int) -> Iterator[slice]:
    step = max(_VALUES_AT_ONCE // max(width, 32), 1)
    return (slice(start, start + step) for start in range(0, count, step))


@fast_kernel
def _blurred_at(table: Floats, widths: Floats, places: Floats) -> Floats:
    """Blur each row of a table by a normal of its own width, and read it at fractional places."""
    size = table.shape[1]
    found = np.empty_like(places)
    padded, blurred = np.empty(3 * size, np.float32), np.empty(size, np.float32)
    for i in range(len(table)):
        padded[:size], padded[2 * size :] = table[i, 0], table[i, size - 1]
        padded[size : 2 * size], blurred[:] = table[i], table[i]
        total, decay = 1.0, np.exp(-0.5 / max(widths[i], 0.05) ** 2)
        weight, ratio = 1.0, decay
        for lag in range(1, min(int(5.5 * widths[i]) + 1, size)):
            weight, ratio = weight * ratio, ratio * decay * decay
            before, after, share = padded[size - lag :], padded[size + lag :], np.float32(weight)
            for k in range(size):
                blurred[k] += share * (before[k] + after[k])
            total += 2 * weight
        for j in range(places.shape[1]):
            place = min(max(places[i, j], 0.0), size - 1.001)
            k = int(place)
            found[i, j] = (blurred[k] + (place - k) * (blurred[k + 1] - blurred[k])) / total
    return found
