"""Pairs of wells in classes of distance, shared by all diagnostics of dependence."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from geocensor.base.arrays import Floats, Ints
from geocensor.base.errors import InputError
from geocensor.dependence.pairs import canonical_order, diagonal, pairs_between

_MOST_PAIRS = 20_000
_FEWEST_PAIRS = 30
_MOST_CLASSES = 200
_SECTOR = 22.5
"""A pair counts for a direction when it lies within so many degrees of it."""


@dataclass(frozen=True)
class Lags:
    """Classes of ground distance, each from `nearest` to below `farthest` metres.

    Attributes
    ----------
    distance : the mean distance of each class's pairs.
    pairs : how many pairs it holds. Above 20,000 they are a random sample.
    """

    nearest: Floats
    farthest: Floats
    distance: Floats
    pairs: Ints


def pairs_by_lag(
    points: Floats, values: Floats, lags: int | ArrayLike, direction: float | None, seed: int
) -> tuple[Lags, list[Ints]]:
    """The classes that hold pairs, and the pairs (rows) of each.

    `lags` is the edges in metres, or a number of classes. Those widen with distance up to a third
    of the wells' diagonal, and one with under 30 pairs joins the next. `values` only orders wells
    at the same place, so that the order of the rows does not matter.
    """
    if direction is not None and not math.isfinite(direction):
        raise InputError(f"A direction must be degrees clockwise from north, not {direction}.")
    if len(points) < 2:
        raise InputError(f"Dependence shows in pairs of wells, and there is {len(points)} well.")
    order = canonical_order(points, values)
    ground, rng = points[order, :2], np.random.default_rng(seed)
    edges = lag_edges(lags, diagonal(points) / 3)
    fewest = _FEWEST_PAIRS if np.ndim(lags) == 0 else 1
    found: list[Ints] = []
    rows, nearest = [], edges[0]
    for farthest in edges[1:]:
        pairs = _pairs_towards(ground, nearest, farthest, direction, rng)
        if len(pairs) >= (1 if farthest == edges[-1] and not found else fewest):
            distance = np.linalg.norm(offsets(ground, pairs), axis=1).mean()
            rows.append((nearest, farthest, distance))
            found.append(order[pairs])
        elif fewest > 1:
            continue
        nearest = farthest
    if not found:
        raise InputError(
            f"No two wells lie {edges[0]:g} to {edges[-1]:g} m apart"
            f"{'' if direction is None else ' in that direction'}. Give lags that reach further."
        )
    starts, ends, distances = np.array(rows).T
    return Lags(starts, ends, distances, np.array([len(pairs) for pairs in found])), found


def offsets(points: Floats, pairs: Ints) -> Floats:
    return points[pairs[:, 0]] - points[pairs[:, 1]]


def lag_edges(lags: int | ArrayLike, reach: float) -> Floats:
    if isinstance(lags, int | np.integer) and 1 <= lags <= _MOST_CLASSES:
        return reach * np.linspace(0, 1, int(lags) + 1) ** 2
    edges = np.asarray(lags, dtype=float)
    listed = edges.ndim == 1 and 2 <= len(edges) <= _MOST_CLASSES + 1
    if not (listed and edges[0] >= 0 and all(a < b < np.inf for a, b in itertools.pairwise(edges))):
        raise InputError(
            f"The lags must be a number of classes from 1 to {_MOST_CLASSES}, or their edges in "
            f"metres, rising from 0 or more, not {lags!r}."
        )
    return edges


def _pairs_towards(
    ground: Floats,
    nearest: float,
    farthest: float,
    direction: float | None,
    rng: np.random.Generator,
) -> Ints:
    if direction is None:
        return pairs_between(ground, nearest, farthest, _MOST_PAIRS, rng)
    pairs = pairs_between(ground, nearest, farthest, 4 * _MOST_PAIRS, rng)
    east, north = offsets(ground, pairs).T
    turn = (np.degrees(np.arctan2(east, north)) - direction + 90) % 180 - 90
    # Wells at one place lie in every direction.
    towards = (np.abs(turn) <= _SECTOR) | ((east == 0) & (north == 0))
    return rng.permutation(pairs[towards])[:_MOST_PAIRS]
