"""Free numbers for an optimiser, and the correlation and drift variances they stand for."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from geocensor.base.arrays import Floats
from geocensor.dependence.correlation import Correlation, Matern, Nested, Structure

LEAST_NUGGET = 1e-4


@dataclass(frozen=True)
class Form:
    """What kind of correlation is fitted. With `given`, none is."""

    families: tuple[type[Structure], ...] = ()
    nu: float = 1.5
    anisotropic: bool = False
    free_variance: bool = True
    given: Correlation | None = None


class Parameters:
    """Each number counts standard deviations of its prior, so 0 is a start and the priors are
    standard normal. They are weak, and keep small samples from degenerate fits.

    In order: the log variance of the nugget; of each structure, its log variance, log scale and
    log depth scale; each drift group's log factor; and the two of a shared anisotropy.
    """

    def __init__(self, form: Form, points: Floats, groups: int) -> None:
        self.form, self._groups = form, groups
        self._each = points.shape[1]
        count = len(form.families)
        priors = [] if form.given else [(math.log(0.3), 2.0)]
        for scale in _usual_scales(points, count):
            structure = [(math.log(0.7 / count), 1.5), (math.log(scale), 1.3), (0.7, 1.3)]
            priors += structure[: self._each]
        self._first_group = len(priors)
        priors += [(0.0, 1.7)] * groups + [(0.0, 0.5)] * (2 * form.anisotropic)
        self._centres, self._widths = np.array(priors).reshape(-1, 2).T
        self.size = len(priors)

    def correlation(self, free: Floats) -> tuple[Correlation, float]:
        """The correlation, and the variance that multiplies it."""
        if self.form.given:
            return self.form.given, 1.0
        numbers = self._centres + self._widths * free
        rows = np.exp(numbers[1 : self._first_group]).reshape(-1, self._each).tolist()
        sills = sum(row[0] for row in rows)
        total = math.exp(numbers[0]) + sills * (1 + LEAST_NUGGET)
        a, b = numbers[-2:] if self.form.anisotropic else (0.0, 0.0)
        stretch, structures = math.exp(math.hypot(a, b)), []
        for family, (variance, scale, *depth) in zip(self.form.families, rows, strict=True):
            options = {"angle": math.degrees(math.atan2(b, a)) / 2 % 180, "ratio": stretch**-2}
            options |= {"depth_scale": depth[0]} if depth else {}
            options |= {"nu": self.form.nu} if family is Matern else {}
            structures.append(family(variance / total, scale * stretch, **options))
        return Nested(tuple(structures)), total if self.form.free_variance else 1.0

    def drift_factors(self, free: Floats) -> Floats:
        """Each group's factor, and a last one of 1 for the fixed columns."""
        numbers = (self._widths * free)[self._first_group : self._first_group + self._groups]
        return np.exp(np.append(numbers, 0.0))


def _usual_scales(points: Floats, count: int) -> Floats:
    """Scales spread between the wells' spacing and their extent, shortest first."""
    plane = np.unique(points[:, :2], axis=0)
    if len(plane) < 2:
        return np.ones(count)
    extent = 3 * float(np.median(np.hypot(*(plane - np.median(plane, axis=0)).T)))
    probes = plane[:: max(len(plane) // 2_000, 1)]
    apart = float(np.median(KDTree(plane).query(probes, k=2)[0][:, 1]))
    shortest = min(max(1.5 * apart, extent / 500), extent / 8)
    longest = min(extent / 3, 60 * shortest)
    return np.geomspace(shortest, longest, count) if count != 1 else np.array([longest / 2])
