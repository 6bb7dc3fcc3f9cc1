"""Choosing pairs of wells at every distance, without listing all pairs.

Both choices deal the wells at random into groups and pair them within a group only. With more
groups, the wells of each lie further apart, and every well still takes part.
"""

import math

import numpy as np
from scipy.spatial import KDTree

from geocensor.base.arrays import Floats, Ints
from geocensor.base.errors import InputError

_SMALLEST_GROUP = 8


def require_intervals(points: Floats, lower: Floats, upper: Floats) -> None:
    """Refuse wells that lack a position or an interval of normal scores."""
    if points.ndim != 2 or not lower.shape == upper.shape == (len(points),):
        raise InputError("Each well needs one row of coordinates, one lower and one upper bound.")
    valid = (
        np.isfinite(points).all(axis=1) & (lower <= upper) & (lower < np.inf) & (upper > -np.inf)
    )
    if not valid.all():
        raise InputError(
            f"Well {np.argmin(valid) + 1} has no position, or bounds that no value can meet. "
            "Check that the marginal distribution covers its value."
        )


def canonical_order(points: Floats, *columns: Floats) -> Ints:
    """An order of the wells that is the same whatever the order of the rows."""
    return np.lexsort((*columns, *points.T[::-1]))


def diagonal(points: Floats) -> float:
    """The diagonal of the box around the wells on the ground, and at least a metre."""
    return max(float(np.hypot(*np.ptp(points[:, :2], axis=0))), 1.0) if len(points) else 1.0


def balanced_pairs(points: Floats, most: int, rng: np.random.Generator) -> Ints:
    """At most `most` pairs (rows), in distance classes that double from the well spacing.

    Each well has about as many partners in each class, so clusters do not take over.
    """
    count = len(points)
    if count < 2:
        return np.empty((0, 2), dtype=np.intp)
    classes = 1 + max(int(math.log(count / _SMALLEST_GROUP, 4)), 0)
    # The nearest pairs tell the most, and get twice the share.
    share = most / (count * (classes + 1))
    found = []
    for level in range(classes):
        wanted = min(share * (2 if level == 0 else 1), 12)
        partners = min(max(int(wanted), 1), count // 4**level - 1)
        dealt = _deal(points, 4**level, rng)
        anchors = rng.permutation(count)[: int(count * wanted)]
        nearest = KDTree(dealt).query(dealt[anchors], partners + 1)[1]
        # Among coincident wells, a well need not come first in its own list.
        others = nearest != anchors[:, None]
        others[others.all(axis=1), -1] = False
        found.append(np.column_stack([np.repeat(anchors, partners), nearest[others]]))
    pairs = np.sort(np.concatenate(found), axis=1)
    pairs = np.column_stack(np.divmod(np.unique(pairs[:, 0] * count + pairs[:, 1]), count))
    return _thin(pairs, most, rng)


def pairs_between(
    points: Floats, nearest: float, farthest: float, most: int, rng: np.random.Generator
) -> Ints:
    """The pairs (rows) from `nearest` to below `farthest` apart, or a fair sample of `most`."""
    ground = points[:, :2]
    probes = ground[rng.permutation(len(ground))[:500]]
    neighbours = KDTree(ground).query_ball_point(probes, farthest, return_length=True)
    expected = (neighbours.mean() - 1) * len(ground) / 2
    # A ring holds only a part of the pairs in its disc, so more are listed than are kept.
    groups = max(int(expected / (8 * most)), 1)
    dealt = _deal(ground, groups, rng, farthest)
    pairs = KDTree(dealt).query_pairs(farthest, output_type="ndarray")
    distance = np.linalg.norm(ground[pairs[:, 0]] - ground[pairs[:, 1]], axis=1)
    return _thin(pairs[(distance >= nearest) & (distance < farthest)], most, rng)


def _deal(points: Floats, groups: int, rng: np.random.Generator, reach: float = 0.0) -> Floats:
    """Ground positions with a third axis that puts the groups out of each other's reach."""
    gap = 2 * max(np.ptp(points[:, :2], axis=0).max(), reach, 1.0)
    return np.column_stack([points[:, :2], gap * (rng.permutation(len(points)) % groups)])


def _thin(pairs: Ints, most: int, rng: np.random.Generator) -> Ints:
    if len(pairs) <= most:
        return pairs
    return pairs[np.sort(rng.choice(len(pairs), most, replace=False))]
