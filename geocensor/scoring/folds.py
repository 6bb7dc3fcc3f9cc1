"""Dividing wells into folds. Each function returns a fold number for every well."""

import numpy as np

from geocensor.base.arrays import Ints


def random_folds(count: int, folds: int, seed: int) -> Ints:
    """Folds of equal size."""
    return np.random.default_rng(seed).permutation(count) % folds
