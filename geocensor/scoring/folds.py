"""Dividing wells into folds. Each function returns a fold number for every well."""

import numpy as np

from geocensor.base.arrays import Floats, Ints


def random_folds(count: int, folds: int, seed: int) -> Ints:
    """Folds of equal size."""
    return np.random.default_rng(seed).permutation(count) % folds


def block_folds(plane: Floats, folds: int, seed: int, side: float | None = None) -> Ints:
    """Deal square blocks to folds of about equal size. By default the area has five a fold."""
    extent = np.ptp(plane, axis=0)
    side = side or max(np.sqrt(extent.prod() / (5 * folds)), extent.max() / (5 * folds)) or 1.0
    cells = np.floor((plane - plane.min(axis=0)) / side)
    _, blocks, counts = np.unique(cells, axis=0, return_inverse=True, return_counts=True)
    shuffled = np.random.default_rng(seed).permutation(len(counts))
    fold_of, sizes = np.empty(len(counts), int), np.zeros(folds, int)
    for block in shuffled:
        fold_of[block] = sizes.argmin()
        sizes[fold_of[block]] += counts[block]
    return fold_of[blocks.ravel()]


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
