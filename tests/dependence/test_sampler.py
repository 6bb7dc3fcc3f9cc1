import numpy as np
import pytest
from scipy import stats

from geocensor.base.errors import InputError
from geocensor.dependence import sampler
from geocensor.dependence.copulas import GaussianCopula, VCopula
from geocensor.dependence.correlation import Exponential, Gaussian, Nested
from geocensor.dependence.sampler import DISAGREEMENT_LIMIT, sample_latent
from tests.dependence.copula_cases import (
    BARDOSSY,
    COPULAS,
    brute_force,
    brute_force_error,
    censor,
    field,
    mixture_cdf,
    small_configuration,
)

LEVELS = np.linspace(-2, 2, 9)


@pytest.mark.parametrize("copula", COPULAS.values(), ids=COPULAS)
@pytest.mark.parametrize(("nugget", "count"), [(0.01, 7), (0.1, 6), (0.5, 4)])
def test_predictive_cdf_is_that_of_brute_force(copula, nugget, count):
    assert brute_force_error(copula, nugget, count) < 0.02


@pytest.mark.parametrize("name", BARDOSSY)
def test_the_papers_square_of_two_values_and_two_non_detects(name):
    points, model = 5_000 * np.array([[1.0, 1], [-1, -1], [1, -1], [-1, 1]]), BARDOSSY[name]
    wells = points, np.array([0, 0, -np.inf, -np.inf]), stats.norm.ppf([0.5, 0.5, 0.5, 0.1])
    values, weights = brute_force(*wells, *model)
    rest = *model, np.zeros((1, 2)), LEVELS
    found = mixture_cdf(points, sample_latent(*wells, *model).values, *rest)
    np.testing.assert_allclose(found, mixture_cdf(points, values, *rest, weights), atol=0.02)


@pytest.mark.parametrize("copula", COPULAS.values(), ids=COPULAS)
def test_annealed_chains_are_right_on_many_separate_groups(copula):
    """Too many wells for tempering, and for one block of a sweep, yet with an exact answer."""
    points, lower, upper, correlation, targets = small_configuration(
        copula, 0.1, 6, np.random.default_rng(1)
    )
    copies = np.concatenate([points + 1e6 * index for index in range(70)])
    drawn = sample_latent(
        copies, np.tile(lower, 70), np.tile(upper, 70), copula, correlation, draws=128
    )
    pooled = np.hstack(np.split(drawn.values, 70))
    values, weights = brute_force(points, lower, upper, copula, correlation)
    rest = copula, correlation, targets, LEVELS
    exact = mixture_cdf(points, values, *rest, weights)
    np.testing.assert_allclose(mixture_cdf(points, pooled, *rest), exact, atol=0.015)


@pytest.mark.parametrize("name", BARDOSSY)
@pytest.mark.parametrize("share", [0.0, 0.55, 0.85])
def test_draws_keep_their_bounds_and_give_calibrated_intervals(name, share):
    model = BARDOSSY[name]
    points, scores = field(*model, 1000, np.random.default_rng(0))
    lower, upper = censor(scores[:500], share)
    values = sample_latent(points[:500], lower, upper, *model, draws=64).values
    drawn = model[0].to_score(values).T
    assert np.all((lower - 1e-6 <= drawn) & (drawn <= upper + 1e-6))
    place = mixture_cdf(points[:500], values, *model, points[500:], scores[500:, None])
    assert np.mean(np.abs(place - 0.5) < 0.4) == pytest.approx(0.8, abs=0.06)


@pytest.mark.parametrize(("lower", "upper"), [(-np.inf, -1), (0.2, 0.5), (-3, 4), (9, np.inf)])
def test_one_well_is_a_truncated_normal_around_the_mean(lower, upper):
    wells = np.zeros((1, 2)), np.array([lower], float), np.array([upper], float)
    values = sample_latent(*wells, GaussianCopula(), Nested(), draws=8192, mean=0.5).values[0]
    expected = stats.truncnorm(lower - 0.5, upper - 0.5, loc=0.5)
    assert stats.kstest(values, expected.cdf).statistic < 0.015


def test_the_seed_decides_the_draws_and_the_row_order_does_not():
    model = BARDOSSY["deethylatrazine"]
    points, scores = field(*model, 20, np.random.default_rng(0))
    wells = points, *censor(scores, 0.5)
    values = sample_latent(*wells, *model, draws=8).values
    backwards = sample_latent(*(column[::-1] for column in wells), *model, draws=8).values
    np.testing.assert_array_equal(backwards[::-1], values)
    assert not np.array_equal(sample_latent(*wells, *model, draws=8, seed=1).values, values)


def test_chains_that_stick_on_different_arms_are_noticed(monkeypatch):
    model = VCopula(0.0, 1.5), Exponential(0.99, 35_000)
    points, scores = field(*model, 40, np.random.default_rng(0), side=50_000)
    wells = points, *censor(scores, 0.5)
    assert sample_latent(*wells, *model, draws=128).disagreement < DISAGREEMENT_LIMIT / 2
    monkeypatch.setattr(sampler, "_TEMPERING_BUDGET", 0)
    monkeypatch.setattr(sampler, "_LINKS", 0)
    monkeypatch.setattr(sampler._Chains, "_annealing_steps", lambda self: np.array([1.0, 0.0]))
    assert sample_latent(*wells, *model, draws=128).disagreement > DISAGREEMENT_LIMIT


@pytest.mark.parametrize("copula", [GaussianCopula(), VCopula(0.3, 2.0)])
def test_conflicting_wells_at_one_place_without_a_nugget_stay_in_bounds(copula):
    lower, upper = np.array([2.0, -np.inf, -np.inf]), np.array([2.0, -1.0, np.inf])
    drawn = sample_latent(np.zeros((3, 2)), lower, upper, copula, Gaussian(1.0, 1e4), draws=8)
    scores = copula.to_score(drawn.values).T
    assert np.all((lower - 1e-6 <= scores) & (scores <= upper + 1e-6))


@pytest.mark.parametrize(
    ("count", "options", "message"),
    [
        (3, {"draws": 0}, "draws must be from 1 to"),
        (3, {"mean": 0.2}, "Only a Gaussian"),
        (3, {"mean": np.nan}, "finite"),
        (6_001, {}, "limit of 6,000"),
    ],
)
def test_bad_input_is_refused(count, options, message):
    zeros = np.zeros(count)
    with pytest.raises(InputError, match=message):
        sample_latent(np.zeros((count, 2)), zeros, zeros, *BARDOSSY["arsenic"], **options)
