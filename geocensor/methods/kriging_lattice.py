"""Places that stand for a whole map, so that what is taken from all estimates is fixed in a fit."""

import dataclasses
import math

import numpy as np
from scipy.spatial import KDTree

from geocensor.methods.sites import Sites

_REACH = 1.5
"""A place counts when a well lies within this many mean well spacings."""


def lattice(wells: Sites, most: int) -> Sites:
    """About `most` evenly spaced places among the wells, each as deep as its nearest well."""
    low, high = wells.plane.min(axis=0), wells.plane.max(axis=0)
    tree, extent = KDTree(wells.plane), float((high - low).max())
    # The quartiles keep a few stray wells from setting the spacing.
    spans = 2 * np.diff(np.quantile(wells.plane, [0.25, 0.75], axis=0), axis=0)[0]
    spans = np.maximum(spans, (spans.max() or extent) / min(len(wells), most))
    reach, step = _REACH * math.sqrt(spans.prod() / len(wells)), math.sqrt(spans.prod() / most)
    steps = np.arange(-math.ceil(reach / step), math.ceil(reach / step) + 1)
    around = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
    held = np.unique(np.round((wells.plane - low) / step), axis=0)
    places = low + step * np.unique((held[:, None] + around).reshape(-1, 2), axis=0)
    distances, nearest = tree.query(places)
    kept = np.flatnonzero((distances <= reach) & (places >= low).all(1) & (places <= high).all(1))
    if len(kept) < min(len(wells), most) / 4:
        return wells.take(slice(None, None, len(wells) // most + 1))
    kept = np.random.default_rng(0).permutation(kept)[: 2 * most]
    return dataclasses.replace(wells.take(nearest[kept]), plane=places[kept])
