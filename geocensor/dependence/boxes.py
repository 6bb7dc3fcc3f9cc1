"""Kriging from all wells at every cell of a raster, at the cost of the nearest few.

Within a box, the covariance with a distant well is a polynomial in position. So the whole system
folds into a small one over the near wells, the drift and the polynomial's terms, for the mean and
the variance alike. A box folds its parent's system. Boxes are anchored to the plane and not to
tiles, so a cell's value does not depend on the tiling.
"""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from geocensor.base.arrays import Floats, Ints
from geocensor.base.recent import Recent
from geocensor.dependence.system import Part, System

_DEGREE = 5
_TERMS = (_DEGREE + 1) * (_DEGREE + 2) // 2
_NEAR = 1.7
"""Wells within this many half-sides of a box's centre are never folded."""
_TOLERANCE = 3e-5
_FEWEST_CELLS, _MOST_CELLS = 14, 112
_SINGLE_PRECISION_NUGGET = 0.03


def _fill_terms(terms: Floats) -> Floats:
    """Complete rows that hold x and y at 1 and 2 into all their products up to the degree."""
    terms[0] = 1
    for degree in range(2, _DEGREE + 1):
        start = degree * (degree + 1) // 2
        np.multiply(terms[start - degree : start], terms[1], out=terms[start : start + degree])
        np.multiply(terms[start - 1], terms[2], out=terms[start + degree])
    return terms


def _terms_at(local: Floats) -> Floats:
    terms = np.empty((_TERMS, len(local)))
    terms[1:3] = local.T
    return _fill_terms(terms)


_CHEBYSHEV = np.cos((np.arange(8) + 0.5) * np.pi / 8)
_NODES = np.stack(np.meshgrid(_CHEBYSHEV, _CHEBYSHEV), axis=-1).reshape(-1, 2)
_PROBES = np.stack(np.meshgrid(*[np.linspace(-1, 1, 4)] * 2), axis=-1).reshape(-1, 2)
_NODE_TERMS = _terms_at(_NODES)
_FIT = np.linalg.pinv(_NODE_TERMS)


@dataclass(frozen=True, eq=False)
class _Folded:
    """A system over the `near` wells, the drift and, unless `half` is 0, the terms."""

    near: Ints
    inverse: Floats
    weights: Floats
    centre: Floats
    half: float
    shares: Floats | None = None
    """Where the columns of `weights` are merged draws, the share of each."""


def _size(box: _Folded) -> int:
    """The whole system, which stands in for boxes too large to gain by folding, costs nothing."""
    return box.inverse.nbytes + box.weights.nbytes if box.half else 1_000


class Boxes:
    """The folded systems for cells `spacing` metres apart, all at one `depth` (or none)."""

    def __init__(self, system: System, spacing: float, depth: tuple[float, ...]) -> None:
        self._system, self._depth = system, np.array(depth)
        count, plane = len(system.points), system.points[:, :2]
        self._root = _Folded(np.arange(count), system.inverse, system.weights, np.zeros(2), 0.0)
        self._drifts = len(system.weights) - count
        self._extent = float(np.ptp(plane, axis=0).max())
        apart = np.sqrt(12 * plane.std(axis=0).prod() / count)
        # This side balances the cost of making a box against that of its near wells in every cell.
        cells = np.clip(_FEWEST_CELLS * np.sqrt(apart / spacing), _FEWEST_CELLS, _MOST_CELLS)
        self._side = float(cells * spacing)
        sd = np.sqrt(system.variance)
        self._pull = np.maximum(np.abs(system.weights[:count]).max(axis=1) * sd, 1.0)
        single = system.correlation.nugget >= _SINGLE_PRECISION_NUGGET
        self._dtype = np.float32 if single else np.float64
        self._recent = Recent(
            1.5 * system.inverse.nbytes + 8 * system.weights.nbytes + 2**22, _size
        )
        identity = np.eye(system.points.shape[1])
        self._axes = [part.rescale(identity) for part in system.correlation.structures]

    def parts(self, points: Floats, drift: Floats, spread: bool) -> Iterator[Part]:
        """Predict box by box."""
        for rows, box, plane, columns in self._by_box(points, drift):
            yield rows, *self._predict(box, plane, columns, spread)

    def mixtures(self, points: Floats) -> Iterator[tuple[Ints, Floats, Floats, Floats]]:
        """As `parts`, where the columns are draws. Those that a box cannot tell apart are merged.

        The last item is each group's share of the draws.
        """
        for rows, box, plane, columns in self._by_box(points, np.zeros((len(points), 0))):
            merged = self._recent.get(tuple(box.centre), partial(self._merge, box))
            yield rows, *self._predict(merged, plane, columns, True), merged.shares

    def _merge(self, box: _Folded) -> _Folded:
        from geocensor.dependence.condensing import group_draws

        wells = self._system.points[box.near, :2]
        closest = wells.clip(box.centre - box.half, box.centre + box.half)
        probes = np.concatenate([box.centre + box.half * _PROBES, closest]).T
        groups = group_draws(*self._predict(box, probes, np.zeros((0, probes.shape[1])), True))
        sizes = np.bincount(groups)
        in_order = box.weights.take(np.argsort(groups, kind="stable"), axis=1)
        centres = np.add.reduceat(in_order, np.cumsum(sizes) - sizes, axis=1) / sizes
        within = (box.weights @ box.weights.T - (centres * sizes) @ centres.T) / len(groups)
        merged = {
            "inverse": box.inverse - within,
            "weights": centres,
            "shares": sizes / len(groups),
        }
        return dataclasses.replace(box, **merged)

    def _by_box(
        self, points: Floats, drift: Floats
    ) -> Iterator[tuple[Ints, _Folded, Floats, Floats]]:
        """Yield the rows in each box, the box, and their positions and drift as columns."""
        if not len(points):
            return
        x, y = (np.floor(points[:, axis] / self._side) for axis in range(2))
        key = (x - x.min()) * (np.ptp(y) + 1) + (y - y.min())
        key = key.astype(np.uint16 if key.max() < 2**16 else np.int64)
        order = np.argsort(key, kind="stable")
        sizes = np.bincount(key) if key.dtype == np.uint16 else np.unique_counts(key).counts
        stops = np.cumsum(sizes[sizes > 0]).tolist()
        plane, drift = np.ascontiguousarray(points[:, :2].T), np.ascontiguousarray(drift.T)
        for start, stop in zip([0, *stops], stops, strict=False):
            rows = order[start:stop]
            box = self._box(0, int(x[rows[0]]), int(y[rows[0]]))
            yield rows, box, plane.take(rows, axis=1), drift.take(rows, axis=1)

    def _predict(
        self, box: _Folded, plane: Floats, drift: Floats, spread: bool
    ) -> tuple[Floats, Floats]:
        near = len(box.near)
        z = np.empty((len(box.weights), plane.shape[1]), self._dtype)
        terms = z[-_TERMS:]
        terms[1:3] = (plane - box.centre[:, None]) / box.half
        _fill_terms(terms)
        z[:near] = self._correlations(box.near, box.centre, box.half, terms[1:3])
        z[near:-_TERMS] = drift
        scale = np.ones(len(z))
        scale[:near] = self._system.variance
        means = z.T @ _flushed(box.weights * scale[:, None], self._dtype)
        if not spread:
            return means, np.zeros(len(means))
        inverse = _flushed(box.inverse * scale * scale[:, None], self._dtype)
        return (means, self._system.variance - np.einsum("ij,ij->j", inverse @ z, z))

    def _correlations(self, wells: Ints, centre: Floats, half: float, local: Floats) -> Floats:
        """(wells, places), for places given as (2, n) in half-sides from a centre."""
        offsets = self._system.points[wells] - np.concatenate([centre, self._depth])
        total = np.zeros((len(wells), local.shape[1]), local.dtype)
        for structure, axes in zip(self._system.correlation.structures, self._axes, strict=True):
            theirs = (offsets @ axes).T.astype(local.dtype)
            ours = (half * axes[:2, :2]).T.astype(local.dtype) @ local
            lag, across = ours[0] - theirs[0, :, None], ours[1] - theirs[1, :, None]
            lag *= lag
            across *= across
            lag += across
            if len(theirs) > 2:
                lag += theirs[2, :, None] ** 2
            # The cap keeps float32 correlations clear of the slow subnormal numbers.
            lag = np.sqrt(np.minimum(lag, 900.0, out=lag), out=lag)
            total += float(structure.sill) * structure.shape(lag)
        return total

    def _box(self, *key: int) -> _Folded:
        return self._recent.get(key, partial(self._fold, *key))

    def _fold(self, level: int, column: int, row: int) -> _Folded:
        half = self._side * 2**level / 2
        top = 2 * half >= self._extent
        parent = self._root if top else self._box(level + 1, column // 2, row // 2)
        centre = half * np.array([2 * column + 1, 2 * row + 1])
        at_nodes = self._correlations(parent.near, centre, half, _NODES.T)
        coefficients = at_nodes @ _FIT
        misfit = np.abs(at_nodes - coefficients @ _NODE_TERMS).max(axis=1, initial=0.0)
        close = np.abs(self._system.points[parent.near, :2] - centre).max(axis=1) < _NEAR * half
        stays = close | (misfit * self._pull[parent.near] > _TOLERANCE)
        if level and stays.sum() >= 0.6 * len(stays):
            return parent
        count = len(stays)
        as_terms = np.zeros((len(parent.weights), _TERMS))
        as_terms[:count] = coefficients * (self._system.variance * ~stays)[:, None]
        if parent.half:
            nodes = (centre - parent.centre + half * _NODES) / parent.half
            as_terms[-_TERMS:] = _terms_at(nodes) @ _FIT
        kept = np.concatenate([np.flatnonzero(stays), count + np.arange(self._drifts)])
        inverse = _fold_inverse(parent.inverse, kept, as_terms)
        weights = np.concatenate([parent.weights[kept], as_terms.T @ parent.weights])
        return _Folded(parent.near[stays], inverse, weights, centre, half)


def _fold_inverse(whole: Floats, kept: Ints, as_terms: Floats) -> Floats:
    if not whole.size:  # Only means are wanted.
        return whole
    cross = whole @ as_terms
    inverse = np.empty((len(kept) + _TERMS,) * 2)
    inverse[:-_TERMS, :-_TERMS] = whole[kept[:, None], kept]
    inverse[:-_TERMS, -_TERMS:] = cross[kept]
    inverse[-_TERMS:, :-_TERMS] = cross[kept].T
    inverse[-_TERMS:, -_TERMS:] = as_terms.T @ cross
    return inverse


def _flushed(numbers: Floats, dtype: type) -> Floats:
    return (numbers * (np.abs(numbers) > 1e-15)).astype(dtype)
