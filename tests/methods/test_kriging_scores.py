"""EMLK and rank kriging."""

import dataclasses

import numpy as np
import pytest
from scipy import special, stats

from geocensor.dependence.correlation import Exponential
from geocensor.marginals.parametric import from_scipy
from geocensor.methods.emlk_despiking import WINDOW, Despiked
from geocensor.methods.kriging_lattice import lattice
from geocensor.methods.kriging_rank import simulate
from geocensor.methods.kriging_surface import unit_kriging
from geocensor.methods.sites import Sites
from tests.methods.kriging_cases import CORRELATION, censored, field, fit, places, textbook

PLANE, VALUES = field(90)
WELLS = censored(PLANE, VALUES, 0.4)
HALVED = np.where(WELLS.non_detects, WELLS.upper / 2, VALUES)
TARGETS = places()
LOGNORMAL = stats.lognorm(0.8, scale=5)


def despiked_by_sorting(plane, values):
    order = np.argsort(np.linalg.norm(plane[:, None] - plane, axis=2), axis=1)
    around = values[order[:, 1 : len(WINDOW) + 1]] @ WINDOW
    return special.ndtri((np.lexsort([around, values]).argsort() + 0.5) / len(values))


def test_despiking_ranks_ties_by_their_surroundings():
    np.testing.assert_allclose(Despiked(PLANE, HALVED).scores, despiked_by_sorting(PLANE, HALVED))
    rounded = VALUES.round()
    np.testing.assert_allclose(Despiked(PLANE, rounded).scores, despiked_by_sorting(PLANE, rounded))


def test_emlk_integrates_the_posterior_of_simple_kriging():
    law = fit(WELLS, "emlk").predict(Sites(TARGETS))
    scores = despiked_by_sorting(PLANE, HALVED)
    mean, variance = textbook(PLANE, scores, TARGETS, ordinary=False)
    levels = (np.arange(20_000) + 0.5) / 20_000
    ranks = special.ndtr(mean[:, None] + np.sqrt(variance)[:, None] * special.ndtri(levels))
    posterior = np.quantile(HALVED, ranks, method="hazen")
    np.testing.assert_allclose(law.mean(), posterior.mean(axis=1), rtol=2e-3)
    np.testing.assert_allclose(law.sd(), posterior.std(axis=1), rtol=1e-2)
    limit = WELLS.upper.min()
    np.testing.assert_allclose(
        law.exceedance([limit])[:, 0], (posterior > limit).mean(1), atol=1e-3
    )


def test_emlk_leaves_a_well_out_of_the_despiking_too():
    """Where values are independent, nothing can predict them."""
    plane, values = field(400, 1, Exponential(0, 1))
    method = fit(censored(plane, values, 0.85), "emlk", Exponential(0.7, 800))
    detected = values > np.quantile(values, 0.85)
    assert np.corrcoef(method.kriging.left_out[0][:, 0], detected)[0, 1] > 0.2
    assert abs(np.corrcoef(method.held_out, detected)[0, 1]) < 0.1


def test_emlk_leave_one_out_is_close_to_refitting():
    held_out = fit(WELLS, "emlk").held_out
    for well in np.argsort(VALUES)[[5, 50, 80, 89]]:
        refit = fit(WELLS.take(np.arange(90) != well), "emlk").predict(Sites(PLANE[[well]]))
        assert held_out[well] == pytest.approx(refit.scores.centre[0], abs=0.06)


@pytest.mark.parametrize("spacing", [None, 100.0])
def test_a_block_is_the_mean_of_its_points(spacing):
    points, blocks = fit(WELLS, "emlk"), fit(WELLS, "emlk", block=1_500)
    law = blocks.predict(Sites(TARGETS, spacing=spacing))
    steps = (np.arange(20) + 0.5) * 75 - 750
    for row, centre in enumerate(TARGETS[:4]):
        inside = centre + np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
        near = CORRELATION.between(PLANE, inside).mean(axis=1)
        explained = near @ np.linalg.solve(CORRELATION.matrix(PLANE), near)
        variance = CORRELATION.between(inside, inside).mean() - explained
        each = points.predict(Sites(inside))
        assert law.scores.spread[row] ** 2 == pytest.approx(variance, abs=0.012)
        assert law.scores.centre[row] == pytest.approx(each.scores.centre.mean(), abs=0.01)
        assert law.mean()[row] == pytest.approx(each.mean().mean(), rel=0.03)
        assert law.sd()[row] < 0.7 * each.sd().mean()


class Spearman:
    """The Gaussian copula's rank correlation, in closed form."""

    def matrix(self, points):
        return 6 / np.pi * np.arcsin(CORRELATION.matrix(points) / 2)

    def between(self, first, second):
        return 6 / np.pi * np.arcsin(CORRELATION.between(first, second) / 2)


def kriged_ranks(targets):
    mean, share = textbook(PLANE, LOGNORMAL.cdf(VALUES) - 0.5, targets, Spearman(), False)
    return mean + 0.5, share / 12


def rank_kriging(form, **options):
    given = {"marginal": from_scipy(LOGNORMAL), "rank_form": form}
    return fit(censored(PLANE, VALUES, 0), "rank-kriging", **given, **options)


def test_rank_kriging_by_percentiles_follows_the_paper():
    mean, variance = (column[:, None] for column in kriged_ranks(TARGETS))
    low, high = (
        np.maximum(mean - np.sqrt(3 * variance), 0),
        np.minimum(mean + np.sqrt(3 * variance), 1),
    )
    steps = (np.arange(50) + 0.5) / 50
    ranks = np.hstack([low + (mean - low) * steps, mean + (high - mean) * steps])
    assert (low == 0).any() or (high == 1).any()
    law = rank_kriging("percentiles").predict(Sites(TARGETS))
    np.testing.assert_allclose(law.mean(), LOGNORMAL.ppf(ranks).mean(axis=1), rtol=3e-3)


def test_the_bias_correction_follows_the_paper():
    estimated = lattice(WELLS.sites, 2_000)
    mean, variance = kriged_ranks(estimated.plane)
    plain, spread = LOGNORMAL.ppf(mean), LOGNORMAL.ppf((stats.rankdata(mean) - 0.5) / len(mean))
    expected = plain + variance / variance.max() * (spread - plain)
    law = rank_kriging("corrected").predict(estimated)
    assert np.median(np.abs(law.mean() / expected - 1)) < 0.002
    assert np.median(np.abs(plain / expected - 1)) > 0.08
    assert np.isnan(law.quantile([0.5])).all()


def test_simulated_ranks_have_the_conditional_mean_and_covariance():
    """Wells at the median keep clipping at 0 and 1 rare."""
    kriging = unit_kriging(PLANE, np.zeros((90, 1)), Exponential(0.95, 2_500))
    nodes, runs = Sites(np.column_stack([5_000 + 100.0 * np.arange(6), np.full(6, 5e3)])), []
    for seed in range(40):
        found = simulate(kriging, nodes, np.random.default_rng(seed))
        runs.append(found.values[90:][np.argsort(found.points[90:, 0])])
    model, draws = kriging.correlation, np.hstack(runs)
    near = model.between(PLANE, nodes.plane)
    covariance = model.matrix(nodes.plane) - near.T @ np.linalg.solve(model.matrix(PLANE), near)
    np.testing.assert_allclose(draws.mean(axis=1), 0, atol=0.005)
    np.testing.assert_allclose(np.cov(draws), covariance, atol=0.015)


def test_simulation_centres_on_the_kriged_rank_and_leaves_a_well_out():
    method = rank_kriging("simulation")
    ranks = LOGNORMAL.cdf(method.predict(Sites(TARGETS)).draws)
    mean, variance = kriged_ranks(TARGETS)
    np.testing.assert_allclose(ranks.mean(axis=1), mean, atol=0.07)
    np.testing.assert_allclose(ranks.std(axis=1), np.sqrt(variance), atol=0.06)
    values = method.kriging.values + 3 * (np.arange(90) == 7)[:, None]
    moved = dataclasses.replace(method, kriging=dataclasses.replace(method.kriging, values=values))
    assert moved.leave_one_out().mean()[7] == pytest.approx(method.leave_one_out().mean()[7])
    assert (rank_kriging("simulation", seed=1).draws != method.draws).any()
