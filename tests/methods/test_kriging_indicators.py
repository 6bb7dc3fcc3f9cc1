"""Indicator kriging, two-step kriging, cokriging and disjunctive kriging."""

import numpy as np
import pytest
from scipy import special, stats

from geocensor.base.errors import InputError
from geocensor.base.notices import held_notices
from geocensor.dependence.copulas import VCopula
from geocensor.dependence.correlation import Exponential, Gaussian, Spherical
from geocensor.dependence.derived import RHOS, derive
from geocensor.dependence.gumbel import fit_gumbel, gumbel_cdf
from geocensor.marginals.parametric import from_scipy
from geocensor.marginals.piecewise import correct_order
from geocensor.methods.fitted import fit_method
from geocensor.methods.settings import Settings
from geocensor.methods.sites import Sites, Wells
from tests.methods.kriging_cases import CORRELATION, censored, field, fit, places, textbook

PLANE, VALUES = field(70)
WELLS = censored(PLANE, VALUES)
LIMIT = WELLS.upper.min()
TARGETS = places(40)
LOGNORMAL = stats.lognorm(0.8, scale=5)


def test_indicator_kriging_is_ordinary_kriging_of_indicators_put_in_order():
    cutoffs = np.array([LIMIT, *np.quantile(VALUES, [0.5, 0.55, 0.8, 0.95])])
    law = fit(WELLS, "indicator-kriging", cutoffs=cutoffs).predict(Sites(TARGETS))
    raw = textbook(PLANE, (VALUES[:, None] <= cutoffs) * 1.0, TARGETS)[0]
    assert (np.diff(raw) < 0).any() or (raw > 1).any()
    np.testing.assert_allclose(law.cdf(cutoffs), correct_order(raw), atol=1e-9)


def test_correcting_the_order_keeps_what_is_in_order():
    chances = np.random.default_rng(0).normal(0.5, 0.4, (200, 8))
    corrected = correct_order(chances)
    assert (np.diff(corrected, prepend=0, append=1) >= 0).all()
    np.testing.assert_array_equal(correct_order(corrected), corrected)


@pytest.mark.parametrize(("substitute", "share"), [("zero", 0), ("limit", 1)])
def test_without_dependence_indicator_kriging_gives_the_wells_mean(substitute, share):
    method = fit(WELLS, "indicator-kriging", Exponential(0, 1), substitute=substitute)
    mean = np.where(WELLS.non_detects, share * LIMIT, VALUES).mean()
    assert method.predict(Sites(TARGETS)).mean() == pytest.approx(mean, rel=0.005)


def test_a_high_limit_counts_by_its_chance_of_being_below_the_cutoff():
    values = np.array([1.0, 2, 3, 4, 5, 6, 7, 8, 4.5])
    wells = Wells(Sites(PLANE[:9]), np.append(values[:8], -np.inf), values)
    method = fit(wells, "indicator-kriging", cutoffs=[2.5, 6.5])
    np.testing.assert_allclose(method.krigings[0].values[-1], [0.5, 1.0], atol=0.01)


def test_cutoffs_outside_the_data_are_dropped_or_refused():
    settings = Settings(method="indicator-kriging", correlation=CORRELATION, cutoffs=(0.01, 6, 1e4))
    with held_notices() as notices:
        assert fit_method(WELLS, settings).cutoffs.tolist() == [6]
    assert "0.01, 10000" in notices[0]
    with pytest.raises(InputError, match="No cut-off"):
        fit(WELLS, "indicator-cokriging", cutoffs=1e4)
    with pytest.raises(InputError, match="one --cutoff"):
        fit(WELLS, "two-step-kriging", cutoffs=(4, 5))
    with pytest.raises(InputError, match="Only 0 wells lie above"):
        fit(WELLS, "two-step-kriging", cutoffs=1e4)


def two_steps(plane, values, targets, threshold):
    above = values > LIMIT
    chance = textbook(plane, above * 1.0, targets)[0]
    amount = textbook(plane[above], values[above], targets)[0]
    return chance, np.where(chance > threshold, amount, LIMIT / 2)


def test_two_step_kriging_follows_the_paper_and_invents_no_spread():
    method = fit(WELLS, "two-step-kriging")
    law = method.predict(Sites(TARGETS))
    chance, expected = two_steps(PLANE, VALUES, TARGETS, method.threshold)
    np.testing.assert_allclose(law.mean(), expected)
    np.testing.assert_allclose(law.exceedance([LIMIT])[:, 0], chance.clip(0, 1), atol=1e-9)
    np.testing.assert_array_equal(law.band("intermittency"), expected > LIMIT / 2)
    assert np.isnan([law.sd(), law.quantile([0.5])[:, 0], law.cdf([9.0])[:, 0]]).all()
    for well in range(0, 70, 5):
        others = np.arange(70) != well
        alone = two_steps(PLANE[others], VALUES[others], PLANE[[well]], method.threshold)[1]
        assert method.leave_one_out().mean()[well] == pytest.approx(alone[0])


def test_the_hard_threshold_keeps_the_detected_area():
    wells = censored(*field(200, 3), 0.8)
    law = fit(wells, "two-step-kriging").predict(Sites(places(4_000)))
    chance = law.exceedance([wells.upper.min()])
    assert law.band("intermittency").mean() == pytest.approx(chance.mean(), abs=0.02)
    assert (chance > 0.5).mean() < chance.mean() - 0.04


def bivariate_normal(first, second, rho):
    """By Mehler's series, which shares nothing with the package's quadrature."""
    x, y, total = special.ndtri(first), special.ndtri(second), first * second
    for n in range(60):
        terms = special.eval_hermitenorm(n, x) * special.eval_hermitenorm(n, y)
        total = total + rho ** (n + 1) / special.factorial(n + 1) * terms * (
            stats.norm.pdf(x) * stats.norm.pdf(y)
        )
    return total


def full_cokriging(joint, cuts, indicators):
    """One system of every well at every cut-off."""
    count, u, v = len(cuts), cuts[:, None, None], cuts

    def covariances(rho):
        return joint(u, v, rho[:, None, :, None]) - u * v

    matrix = covariances(CORRELATION.between(PLANE, PLANE))
    matrix[np.arange(70), :, np.arange(70)] = np.minimum.outer(cuts, cuts) - np.outer(cuts, cuts)
    weights = np.linalg.solve(matrix.reshape(70 * count, -1), (indicators - cuts).ravel())
    right = covariances(CORRELATION.between(TARGETS, PLANE))
    return cuts + right.reshape(len(TARGETS), count, -1) @ weights


@pytest.mark.parametrize("copula", ["gaussian", "gumbel", VCopula(0.8, 2.0)], ids=str)
def test_cokriging_by_factors_is_close_to_the_full_system(copula):
    cuts = np.array([0.2, 0.4, 0.6, 0.8, 0.93])
    given = {"marginal": from_scipy(LOGNORMAL), "copula": copula, "cutoffs": LOGNORMAL.ppf(cuts)}
    method = fit(censored(PLANE, VALUES, 0), "indicator-cokriging", **given)
    joint = bivariate_normal if copula == "gaussian" else method.model.joint
    full = full_cokriging(joint, cuts, LOGNORMAL.cdf(VALUES)[:, None] <= cuts)
    errors = np.abs(method.predict(Sites(TARGETS)).cdf(given["cutoffs"]) - correct_order(full))
    assert errors.mean() < 0.005
    assert errors.max() < 0.025


def test_disjunctive_kriging_sums_the_class_means_over_the_cokriged_indicators():
    cuts = np.array([0.3, 0.6, 0.9])
    given = {"marginal": from_scipy(LOGNORMAL), "cutoffs": LOGNORMAL.ppf(cuts)}
    method = fit(censored(PLANE, VALUES, 0), "disjunctive-kriging", **given)
    full = full_cokriging(bivariate_normal, cuts, LOGNORMAL.cdf(VALUES)[:, None] <= cuts)
    edges = np.array([0, *cuts, 1])
    means = LOGNORMAL.mean() * np.diff(special.ndtr(special.ndtri(edges) - 0.8)) / np.diff(edges)
    law = method.predict(Sites(TARGETS))
    np.testing.assert_allclose(law.mean(), np.diff(full, prepend=0, append=1) @ means, atol=0.15)
    np.testing.assert_allclose(law.mean(), np.diff(law.kriged, prepend=0, append=1) @ means, 1e-4)


@pytest.mark.parametrize(
    "latent",
    [
        Spherical(0.9, 3_000),
        Gaussian(0.99, 2_000, angle=30, ratio=0.4),
        Exponential(0.3, 500, depth_scale=1.0) + Exponential(0.5, 20_000, depth_scale=4.0),
    ],
)
def test_derived_correlations_follow_their_curve(latent):
    rng = np.random.default_rng(0)
    offsets = rng.normal(size=(500, 3)) * [1, 1, 3e-4] * np.geomspace(10, 3e4, 500)[:, None]
    for curve in (lambda rho: 2 / np.pi * np.arcsin(rho), lambda rho: rho**3):
        found = derive(latent, curve(RHOS)).at(offsets)
        np.testing.assert_allclose(found, curve(latent.at(offsets)), atol=0.04)


def test_gumbel_pairs_give_back_their_strength():
    """Pairs 10 m apart, drawn by Marshall and Olkin's method with a positive stable frailty."""
    rng, count, alpha = np.random.default_rng(0), 1_500, 0.5
    frailty = 0.5 / rng.normal(size=(count, 1)) ** 2
    ranks = np.exp(-((rng.exponential(size=(count, 2)) / frailty) ** alpha))
    rho = np.sin(np.pi / 2 * (1 - alpha))
    assert gumbel_cdf(0.7, 0.8, rho) == pytest.approx((ranks <= [0.7, 0.8]).all(1).mean(), abs=0.03)
    points = (rng.uniform(0, 1e6, (count, 1, 2)) + np.array([[0, 0], [10, 0]])).reshape(-1, 2)
    lower, upper = np.where(ranks < 0.4, 0, ranks).ravel(), np.maximum(ranks, 0.4).ravel()
    found = fit_gumbel(points, lower, upper, Exponential(0.3, 300))
    assert found.at(np.array([[10.0, 0]]))[0] == pytest.approx(rho, abs=0.04)
