"""Dividing wells into folds. Each `_folds` function numbers every well's fold from 0."""

import numpy as np

from geocensor.base.arrays import Floats, Ints


def random_folds(count: int, folds: int, seed: int) -> Ints:
    """Folds of equal size."""
    return np.random.default_rng(seed).permutation(count) % folds


def usual_block_side(plane: Floats) -> float:
    """The side at which about 25 squares cover the wells' extent."""
    extent = np.ptp(plane, axis=0)
    return float(max(np.sqrt(extent.prod() / 25), extent.max() / 25)) or 1.0


def blocks_of(plane: Floats, side: float) -> Ints:
    """Number the squares that hold wells, and give each well its square's number."""
    cells = np.floor((plane - plane.min(axis=0)) / side)
    return np.unique(cells, axis=0, return_inverse=True)[1].ravel()


def block_folds(blocks: Ints, folds: int, seed: int) -> Ints:
    """Deal whole blocks at random to folds of about equal size."""
    counts = np.bincount(blocks)
    shuffled = np.random.default_rng(seed).permutation(len(counts))
    fold_of, sizes = np.empty(len(counts), int), np.zeros(folds, int)
    for block in shuffled:
        fold_of[block] = sizes.argmin()
        sizes[fold_of[block]] += counts[block]
    return fold_of[blocks]


def cluster_folds(plane: Floats, folds: int) -> Ints:
    """Compact regions with equal numbers of wells, from cutting each across its longer side.

    >>> cluster_folds(np.array([[0, 0], [9, 1], [1, 1], [8, 0]]), 2)
    array([0, 1, 0, 1])
    """
    fold_of = np.zeros(len(plane), int)
    pending = [(np.arange(len(plane)), 0, min(folds, len(plane)))]
    while pending:
        rows, first, count = pending.pop()
        if count == 1:
            fold_of[rows] = first
            continue
        along = plane[rows, np.ptp(plane[rows], axis=0).argmax()]
        rows, half = rows[np.argsort(along, kind="stable")], count // 2
        cut = len(rows) * half // count
        pending += [(rows[:cut], first, half), (rows[cut:], first + half, count - half)]
    return fold_of
