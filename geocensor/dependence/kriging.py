"""Kriging with a drift and per-well noise: the linear core of every method."""

import dataclasses
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg

from geocensor.base.arrays import Floats, Ints, Rows
from geocensor.base.recent import Recent
from geocensor.base.stored import stored
from geocensor.dependence.boxes import Boxes
from geocensor.dependence.correlation import Correlation
from geocensor.dependence.patches import Patch, patches_of, weighted
from geocensor.dependence.system import Part, System, covariance_matrix

_KEPT_PATCHES = 12


@stored("kriging")
@dataclass(frozen=True, eq=False)
class Kriging:
    """Predicts a new observation, nugget included, for each column of `values`.

    Attributes
    ----------
    points : (n, 2) metres, or (n, 3) with log depth.
    values : (n, columns).
    variance : the covariance is this times the correlation.
    noise : (n,), each well's variance beyond the nugget.
    drift : (n, p). No columns give simple kriging around 0, and one of ones ordinary kriging.
    precision : (p,), of each drift coefficient's prior around 0. At 0 the prior is flat.

    Systems are solved on first use. Many wells are kriged in overlapping patches around one drift.
    """

    points: Floats
    values: Floats
    correlation: Correlation
    variance: float
    noise: Floats
    drift: Floats
    precision: Floats

    def __post_init__(self) -> None:
        self.__dict__["_recent"] = Recent(2 * _KEPT_PATCHES)

    def __reduce__(self) -> tuple[Any, ...]:
        # Solving again on a worker is quicker than sending the inverse.
        return type(self), tuple(getattr(self, field.name) for field in dataclasses.fields(self))

    def at(
        self, points: Floats, drift: Floats, spacing: float | None = None
    ) -> tuple[Floats, Floats]:
        """The means (points, columns) and variances at points with their drift (points, p).

        `spacing` says that the points are cells this many metres apart, all at one depth. That
        takes the fast path, which agrees with the exact one to about 0.001 standard deviations.
        """
        return self._gather(points, drift, spacing, True)

    def means_at(self, points: Floats, drift: Floats, spacing: float | None = None) -> Floats:
        """As `at`, without the variances, which are most of the work."""
        return self._gather(points, drift, spacing, False)[0]

    def _gather(
        self, points: Floats, drift: Floats, spacing: float | None, spread: bool
    ) -> tuple[Floats, Floats]:
        dtype = np.float64 if spacing is None else np.float32
        mean: Floats = np.zeros((len(points), self.values.shape[1]), dtype)
        variance: Floats = np.zeros(len(points), dtype)
        if len(self.patches) == 1:
            for rows, means, variances in self.parts(points, drift, spacing, 0, spread):
                mean[rows], variance[rows] = means, variances
            return mean, np.maximum(variance, 0.0, out=variance)
        for patch, near, weights in weighted(self.patches, points):
            places, shares = np.arange(len(points))[near], np.asarray(weights)
            parts = self.parts(points[near], drift[near, :0], spacing, patch, spread)
            for rows, means, variances in parts:
                mean[places[rows]] += shares[rows, None] * means
                variance[places[rows]] += shares[rows] * variances
        return mean + drift @ self.coefficients, np.maximum(variance, 0.0)

    def parts(
        self,
        points: Floats,
        drift: Floats,
        spacing: float | None,
        patch: int = 0,
        spread: bool = True,
    ) -> Iterator[Part]:
        """As `at` within one patch, a few points at a time. Without `spread`, variances are 0."""
        if spacing is None or not len(points):
            return self._system(patch).parts(points, drift, spread)
        return self._boxes(patch, spacing, points, spread).parts(points, drift, spread)

    def mixtures(
        self, points: Floats, spacing: float | None
    ) -> Iterator[tuple[Rows, Floats, Floats, Floats]]:
        """As `parts`, where the columns are draws, and last the share of each column yielded.

        For cells, draws that predict alike are merged. There is one patch and no drift.
        """
        if spacing is not None and len(points):
            return self._boxes(0, spacing, points, True).mixtures(points)
        even = np.full(self.values.shape[1], 1 / self.values.shape[1])
        return ((*part, even) for part in self.parts(points, np.zeros((len(points), 0)), None))

    @cached_property
    def left_out(self) -> tuple[Floats, Floats]:
        """The means and variances at each well from all the others, in closed form."""
        mean, variance = np.empty(self.values.shape), np.empty(len(self.points))
        for number, patch in enumerate(self.patches):
            system, core = self._system(number), patch.core
            total = 1 / np.maximum(system.inverse.diagonal()[: patch.owned], 1e-12 / self.variance)
            mean[core] = self.values[core] - system.weights[: patch.owned] * total[:, None]
            variance[core] = np.maximum(total - self.noise[core], 0.0)
        return mean, variance

    def left_out_weights(self, wells: Ints, others: Ints) -> Floats:
        """The weight of each of `others` in the `left_out` mean of the well paired with it."""
        weights, position = np.zeros(len(wells)), np.empty(len(self.points), int)
        order = np.argsort(wells, kind="stable")
        starts = np.searchsorted(wells[order], np.arange(len(self.points) + 1))
        for number, patch in enumerate(self.patches):
            position[:] = -1
            position[patch.members] = np.arange(len(patch.members))
            pairs = np.concatenate([order[starts[well] : starts[well + 1]] for well in patch.core])
            pairs = pairs[position[others[pairs]] >= 0]
            inverse, rows = self._system(number).inverse, position[wells[pairs]]
            diagonal = np.maximum(inverse[rows, rows], 1e-12 / self.variance)
            weights[pairs] = -inverse[rows, position[others[pairs]]] / diagonal
        return weights

    @cached_property
    def patches(self) -> list[Patch]:
        return patches_of(self.points)

    @cached_property
    def coefficients(self) -> Floats:
        """The drift's estimated coefficients, (p, columns)."""
        if len(self.patches) == 1:
            return self._system(0).weights[len(self.points) :]
        normal = np.diag(self.precision)
        right = np.zeros((self.drift.shape[1], self.values.shape[1]))
        for patch in self.patches if self.drift.size else ():
            rows, core = patch.members, patch.core
            matrix = covariance_matrix(self.points[rows], self.correlation, self.variance)
            matrix[np.diag_indices(len(rows))] += self.noise[rows]
            factor = linalg.cho_factor(matrix.T, overwrite_a=True, check_finite=False)
            # A patch's inverse is the whole one's, in the rows of its core.
            whitened = linalg.cho_solve(factor, self.drift[rows])[: patch.owned]
            normal = normal + whitened.T @ self.drift[core]
            right += whitened.T @ self.values[core]
        return np.linalg.pinv(normal) @ right

    def release(self) -> None:
        """Free the solved systems. They come back when needed."""
        self.__dict__["_recent"].clear()

    def _boxes(self, patch: int, spacing: float, points: Floats, spread: bool) -> Boxes:
        depth = tuple(points[0, 2:].tolist())

        def make() -> Boxes:
            if spread:
                return Boxes(self._system(patch), spacing, depth)
            # Means need no inverse, which is nearly all of a system's memory.
            system = dataclasses.replace(self._solve(self.patches[patch]), inverse=np.zeros((0, 0)))
            return Boxes(system, spacing, depth)

        return self._kept((patch, spacing, depth, spread), make)

    def _system(self, patch: int) -> System:
        return self._kept(patch, lambda: self._solve(self.patches[patch]))

    def _solve(self, patch: Patch) -> System:
        rows = patch.members
        values, drift, precision = self.values[rows], self.drift[rows], self.precision
        if len(self.patches) > 1:
            values, drift = values - drift @ self.coefficients, drift[:, :0]
            precision = precision[:0]
        model = self.correlation, self.variance, self.noise[rows]
        return System.solve(self.points[rows], values, *model, drift, precision)

    def _kept(self, key: Hashable, make: Callable[[], Any]) -> Any:
        return self.__dict__["_recent"].get(key, make)
