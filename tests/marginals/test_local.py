"""Tabulated distributions, local marginals and their pooling, against plain quadrature."""

import numpy as np
import pytest
from scipy import special, stats
from sklearn.tree import ExtraTreeRegressor

from geocensor.dependence.mixture import outside_chances
from geocensor.marginals import table_kernels
from geocensor.marginals.bumps import Bumps
from geocensor.marginals.distributions import Normal
from geocensor.marginals.forest import Forest, _grow_tree, grow_forest
from geocensor.marginals.knots import KNOTS, STEP
from geocensor.marginals.parametric import from_scipy
from geocensor.marginals.pooling import fit_weights, pool
from geocensor.marginals.pure import fit_pure, mix
from geocensor.marginals.tabulated import Tabulated
from geocensor.marginals.transformed import Transformed

BUMPS = Bumps(12, 2.0, 0.3)
LAW = Normal(np.array([-1.0, 0.2, 1.5]), np.array([0.3, 0.9, 0.6]))
WEIGHTS = np.random.default_rng(0).dirichlet(30 * BUMPS.pooled + 0.2, 3).astype("f4")
FINE = np.linspace(-7, 7, 7_001)


def local_densities():
    """Each bump is the density of a score, given the bin of its noisy copy."""
    edges = np.array([-np.inf, *np.linspace(-2, 2, 11), np.inf])
    in_bin = np.diff(stats.norm.cdf(edges[:, None], np.sqrt(0.91) * FINE, 0.3), axis=0)
    bumps = in_bin * stats.norm.pdf(FINE)
    return WEIGHTS @ (bumps / bumps.sum(axis=1, keepdims=True))


def at_knots(masses):
    below = masses.cumsum(axis=1) - masses / 2
    return np.array([np.interp(KNOTS, FINE, row / row[-1]) for row in below])


def test_the_float32_normal_functions_match_scipy():
    scores = np.linspace(-4, 7, 500)
    assert table_kernels.scores_exceeded(special.ndtr(-scores)) == pytest.approx(scores, abs=1e-3)
    assert Tabulated.of(LAW).survival == pytest.approx(LAW.exceedance(KNOTS), abs=3e-6)


def test_a_table_gives_what_the_formula_gives():
    marginal = from_scipy(stats.lognorm(0.8))
    table, formula = Transformed(marginal, Tabulated.of(LAW)), Transformed(marginal, LAW)
    for name, *arguments in [["mean"], ["sd"], ["quantile", [0.01, 0.5, 0.9]], ["pdf", [0.5, 2]]]:
        expected = getattr(formula, name)(*arguments)
        assert getattr(table, name)(*arguments) == pytest.approx(expected, rel=0.025, abs=1e-3)


def test_the_pooled_weights_give_the_global_marginal():
    assert BUMPS.alone(BUMPS.pooled[None]).cdf(KNOTS)[0] == pytest.approx(
        special.ndtr(KNOTS), abs=1e-4
    )
    assert BUMPS.information(BUMPS.pooled[None]) == pytest.approx(0, abs=1e-5)


def test_information_is_the_divergence_in_bits():
    expected = stats.entropy(local_densities(), stats.norm.pdf(FINE), base=2, axis=1)
    assert BUMPS.information(WEIGHTS) == pytest.approx(expected, rel=0.02)


def test_c1_multiplies_the_densities():
    product = LAW.pdf(FINE) * local_densities() / stats.norm.pdf(FINE)
    assert BUMPS.as_prior(WEIGHTS, LAW).cdf(KNOTS) == pytest.approx(at_knots(product), abs=3e-3)


@pytest.mark.parametrize("form", [lambda law: law, Tabulated.of])
def test_c2_reads_the_law_through_the_local_marginal(form):
    expected = LAW.cdf(special.ndtri(at_knots(local_densities())))
    assert BUMPS.as_marginal(WEIGHTS, form(LAW)).cdf(KNOTS) == pytest.approx(expected, abs=8e-3)


def test_pure_distributions_are_unmixed_from_censored_wells():
    rng = np.random.default_rng(1)
    shares = rng.dirichlet([0.7, 0.7], 4_000).T.astype("f4")
    scores = rng.normal(np.where(rng.random(4_000) < shares[0], -0.7, 0.7), 0.71)
    bounds = np.where(scores < -0.6, -np.inf, scores), np.maximum(scores, -0.6)
    pure = fit_pure(BUMPS, BUMPS.memberships(*bounds), shares)
    at = np.array([-0.6, 0.0, 1.0])
    expected = stats.norm.cdf(at, [[-0.7], [0.7]], 0.71)
    assert BUMPS.alone(pure).cdf(at) == pytest.approx(expected, abs=0.04)
    assert mix(BUMPS, pure, np.zeros((2, 1), "f4"))[0] == pytest.approx(BUMPS.pooled)


@pytest.mark.parametrize("count", [3, 500])
def test_a_mixture_of_normals_is_tabulated_by_either_path(count):
    rng = np.random.default_rng(count)
    means, sd = rng.normal(size=(4, count)), np.array([0.02, 0.1, 0.5, 1.0])
    shares, arms = rng.dirichlet(np.ones(count), 1), np.array([-np.abs(KNOTS), 0.5 + KNOTS**2])
    left, right = stats.norm.cdf(arms[:, :, None, None], means, sd[:, None]) @ shares[0]
    assert outside_chances(means, sd, shares, arms) == pytest.approx(1 - (right - left).T, abs=1e-3)


def forest_case():
    rng = np.random.default_rng(0)
    table = rng.random((300, 4)).astype("f4")
    return rng, table, np.column_stack([table[:, 0] > 0.5, table[:, 1]]).astype(float)


def test_a_tree_without_ramps_is_scikit_learns():
    rng, table, values = forest_case()
    tree = _grow_tree(table, np.zeros(4, "f4"), values, values, 3, np.random.default_rng(5))
    seed = int(np.random.default_rng(5).integers(2**31))
    theirs = ExtraTreeRegressor(min_samples_leaf=3, max_features=1 / 3, random_state=seed)
    new = rng.random((200, 4)).astype("f4")
    assert tree.average(new.T) == pytest.approx(theirs.fit(table, values).predict(new), abs=1e-6)


def test_ramps_weigh_both_sides_whatever_the_order():
    rng, table, values = forest_case()
    ramps = np.array([0.2, 0, 0.1, 0.3], "f4")
    forest = Forest.join([_grow_tree(table, ramps, values, values, 3, rng) for _ in range(5)])

    def walk(node, place):
        feature, link = forest.features[node], forest.links[node]
        if feature < 0:
            return forest.leaves[link]
        beyond = float(place[feature] - forest.thresholds[node])
        right = np.clip(0.5 + beyond / max(ramps[feature], 1e-12), 0, 1)
        sides = ((1 - right, node + 1), (right, link))
        return sum(share * walk(child, place) for share, child in sides if share)

    new = rng.random((100, 4)).astype("f4")
    expected = np.array(
        [np.mean([walk(root, row) for root in forest.roots], axis=0) for row in new]
    )
    for order in (None, np.argsort(new[:, 0])):
        assert forest.average(new.T, order) == pytest.approx(expected, abs=1e-5)


def test_held_out_averages_do_not_see_their_own_well():
    rng, table, _ = forest_case()
    noise = rng.random((300, 1))
    forest, held_out = grow_forest(table.T, np.zeros(4), noise, noise, trees=20, leaf=2, seed=0)
    assert np.corrcoef(forest.average(table.T)[:, 0], noise[:, 0])[0, 1] > 0.7
    assert abs(np.corrcoef(held_out[:, 0], noise[:, 0])[0, 1]) < 0.2


def test_pooled_normals_of_one_spread_average_their_means():
    other = Normal(LAW.centre + 0.8, LAW.spread)
    pooled = pool([LAW, Tabulated.of(other)], np.array([0.25, 0.75, 0.0]))
    expected = Normal(LAW.centre + 0.6, LAW.spread).quantile([0.1, 0.5, 0.9])
    assert pooled.quantile([0.1, 0.5, 0.9]) == pytest.approx(expected, abs=5e-3)


def test_weights_go_to_the_member_that_knows_as_evidence_grows():
    def weight(count):
        signal, noise, wrong = np.random.default_rng(0).normal(size=(3, count)) * 0.7
        laws = [Normal(centre, np.full(count, 0.7)) for centre in (signal, wrong)]
        below = ((signal + noise)[:, None] <= KNOTS).astype(float)
        return fit_weights(laws, below, np.full(below.shape, STEP))[0]

    assert 0.5 < weight(15) < 0.8
    assert weight(2_000) == pytest.approx(1, abs=0.06)
