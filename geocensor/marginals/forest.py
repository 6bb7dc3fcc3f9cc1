"""Extremely randomised trees (Geurts et al. 2006) whose leaves hold distributions.

scikit-learn grows them, and they are kept as plain arrays. A split on a smooth feature is a ramp
and not a step, so that a map shows no edge where nothing on the ground has one.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from geocensor.base.arrays import Floats, Ints
from geocensor.base.stored import stored
from geocensor.base.threads import in_threads

_FOLDS = 10
_MOST_WELLS_A_TREE = 8_000
_FEATURE_SHARE = 1 / 3


@stored("forest")
@dataclass(frozen=True, eq=False)
class Forest:
    """All trees' nodes in depth-first order, so that a node's left child is the next one."""

    roots: Ints
    features: Ints
    """The feature that each node splits on, or -1 at a leaf."""
    thresholds: Floats
    links: Ints
    """Each node's right child, or a leaf's row in `leaves`."""
    leaves: Floats
    ramps: Floats
    """For each feature, the width over which a split hands over from left to right."""

    @classmethod
    def join(cls, trees: list["Forest"]) -> "Forest":
        roots = np.cumsum([0] + [len(tree.features) for tree in trees[:-1]])
        first_leaves = np.cumsum([0] + [len(tree.leaves) for tree in trees[:-1]])
        links = [
            tree.links + np.where(tree.features < 0, leaf, root)
            for tree, root, leaf in zip(trees, roots, first_leaves, strict=True)
        ]
        return cls(
            roots.astype(np.int32),
            np.concatenate([tree.features for tree in trees]),
            np.concatenate([tree.thresholds for tree in trees]),
            np.concatenate(links).astype(np.int32),
            np.concatenate([tree.leaves for tree in trees]),
            trees[0].ramps,
        )

    def average(self, features: Floats, order: Ints | None = None) -> Floats:
        """The mean leaf, (places, columns), for float32 features (features, places).

        An `order` in which successive places lie close together makes this several times faster.
        """
        from geocensor.marginals.forest_kernel import average_leaves

        order = np.arange(features.shape[1]) if order is None else order
        nodes = self.roots, self.features, self.thresholds, self.links
        return average_leaves(
            np.ascontiguousarray(features), order, *nodes, self.leaves, self.ramps
        )


def grow_forest(
    features: Floats,
    ramps: Floats,
    targets: Floats,
    values: Floats,
    *,
    trees: int,
    leaf: int,
    seed: int,
) -> tuple[Forest, Floats]:
    """Split on `targets` (wells, k) and average `values` (wells, columns) in the leaves.

    Also return each well's average from trees that never saw it. More are grown to that end.
    """
    count, table = len(values), np.ascontiguousarray(features.T)
    ramps = ramps.astype(np.float32)
    size = min(count - math.ceil(count / _FOLDS), _MOST_WELLS_A_TREE)
    unseen_by = 32 if count <= 1_500 else 16
    rounds = math.ceil(max(trees, unseen_by / (1 - size / count)) / _FOLDS)

    def grow_round(number: int) -> tuple[list[Forest], Floats, Floats]:
        rng = np.random.default_rng([seed, number])
        folds, grown = rng.permutation(count) % _FOLDS, []
        total, votes = np.zeros(values.shape, np.float32), np.zeros(count, np.float32)
        for fold in range(_FOLDS):
            seen = np.sort(rng.permutation(np.flatnonzero(folds != fold))[:size])
            unseen = np.setdiff1d(np.arange(count), seen, assume_unique=True)
            tree = _grow_tree(table[seen], ramps, targets[seen], values[seen], leaf, rng)
            total[unseen] += tree.average(features[:, unseen])
            votes[unseen] += 1
            grown += [tree] * (number * _FOLDS + fold < trees)
        return grown, total, votes

    kept: list[Forest] = []
    total, votes = np.zeros(values.shape, np.float32), np.zeros(count, np.float32)
    for grown, more, more_votes in in_threads(grow_round, range(rounds)):
        kept, total, votes = kept + grown, total + more, votes + more_votes
    return Forest.join(kept), total / votes[:, None]


def _grow_tree(
    table: Floats, ramps: Floats, targets: Floats, values: Floats, leaf: int, rng: Any
) -> Forest:
    import sklearn
    from sklearn.tree import ExtraTreeRegressor

    from geocensor.marginals.forest_kernel import DEEPEST

    model = ExtraTreeRegressor(
        min_samples_leaf=leaf,
        max_features=_FEATURE_SHARE,
        max_depth=DEEPEST,
        random_state=int(rng.integers(2**31)),
    )
    with sklearn.config_context(skip_parameter_validation=True):
        tree = model.fit(table, targets, check_input=False).tree_
    is_leaf = tree.children_left < 0
    rows = np.cumsum(is_leaf) - 1
    own = rows[tree.apply(table)]
    members = sparse.csr_array((1 / np.bincount(own)[own], (own, np.arange(len(own)))))
    return Forest(
        np.zeros(1, np.int32),
        np.where(is_leaf, -1, tree.feature).astype(np.int32),
        tree.threshold.astype(np.float32),
        np.where(is_leaf, rows, tree.children_right).astype(np.int32),
        # Subnormal products would slow the sums many times over.
        np.maximum(members @ values, 1e-12).astype(np.float32),
        ramps,
    )
