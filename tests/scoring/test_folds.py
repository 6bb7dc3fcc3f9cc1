import numpy as np
import pytest
from scipy.spatial import KDTree

from geocensor.scoring.folds import (
    block_folds,
    blocks_of,
    cluster_folds,
    random_folds,
    usual_block_side,
)

PLANE = np.random.default_rng(0).uniform(0, [80_000, 50_000], (1_000, 2))


def usual_blocks(plane):
    return block_folds(blocks_of(plane, usual_block_side(plane)), 5, 0)


def gap_to_training(folds):
    gaps = [KDTree(PLANE[folds != k]).query(PLANE[folds == k])[0] for k in np.unique(folds)]
    return np.concatenate(gaps).mean()


@pytest.mark.parametrize("count", [2, 7, 64, 1_000])
def test_random_folds_and_clusters_are_of_equal_size(count):
    for folds in (random_folds(1_000, count, 3), cluster_folds(PLANE, count)):
        sizes = np.bincount(folds)
        assert len(sizes) == count
        assert np.ptp(sizes) <= 1


def test_a_block_is_never_split_and_folds_are_balanced():
    folds = block_folds(blocks_of(PLANE, 10_000), 5, 0)
    blocks = np.floor((PLANE - PLANE.min(axis=0)) / 10_000) @ [1, 100]
    assert all(np.ptp(folds[blocks == block]) == 0 for block in np.unique(blocks))
    assert np.ptp(np.bincount(folds)) < 50


def test_spatial_folds_keep_the_training_wells_farther_away():
    random, blocks = random_folds(1_000, 5, 0), usual_blocks(PLANE)
    assert 2 * gap_to_training(random) < gap_to_training(blocks)
    assert gap_to_training(blocks) < gap_to_training(cluster_folds(PLANE, 5))


def test_wells_along_a_line_or_at_one_place_get_folds():
    assert len(np.unique(usual_blocks(PLANE * [1, 0]))) == 5
    assert not usual_blocks(PLANE * 0).any()
    assert sorted(cluster_folds(PLANE[:3], 64)) == [0, 1, 2]
