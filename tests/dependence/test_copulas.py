import numpy as np
import pytest
from scipy import special, stats

from geocensor.base.errors import InputError
from geocensor.dependence.copulas import ChiSquareCopula, VCopula
from tests.dependence.copula_cases import COPULAS, arms_by_root


@pytest.mark.parametrize("copula", COPULAS.values(), ids=COPULAS)
def test_arms_solve_the_papers_equation(copula):
    scores = np.linspace(-4, 4, 17)
    expected = np.transpose([arms_by_root(copula, score) for score in scores])
    np.testing.assert_allclose(copula.arms(scores), expected, atol=1e-7)


@pytest.mark.parametrize("copula", COPULAS.values(), ids=COPULAS)
def test_scores_are_standard_normal(copula):
    latent = special.ndtri((np.arange(20_000) + 0.5) / 20_000)
    assert stats.kstest(copula.to_score(latent), "norm").statistic < 2e-4


def test_both_arms_lead_back_to_the_score():
    rng = np.random.default_rng(0)
    for m, log_k in rng.uniform(-4, 4, (40, 2)):
        copula, scores = VCopula(m, np.exp(log_k)), rng.uniform(-5, 12, 20)
        for arm in copula.arms(scores):
            np.testing.assert_allclose(copula.to_score(arm), scores, atol=1e-5)


def test_infinite_scores_give_the_fold_and_the_whole_line():
    left, right = VCopula(0.3, 2.0).arms([-np.inf, np.inf])
    assert (left.tolist(), right.tolist()) == ([0.3, -np.inf], [0.3, np.inf])


def test_chi_square_is_the_copula_of_a_squared_normal():
    latent = np.linspace(-3, 3, 12)
    expected = special.ndtri(stats.ncx2(1, 0.6**2).cdf((latent - 0.6) ** 2))
    np.testing.assert_allclose(ChiSquareCopula(0.6).to_score(latent), expected, atol=1e-8)


def test_a_far_fold_is_gaussian_and_a_mirrored_one_the_same():
    latent = np.linspace(-3, 3, 12)
    np.testing.assert_allclose(VCopula(30, 2).to_score(latent), -latent, atol=1e-9)
    np.testing.assert_allclose(
        VCopula(-0.4, 0.5).to_score(-latent), VCopula(0.4, 2).to_score(latent)
    )


@pytest.mark.parametrize("k", [0, -1, np.inf, np.nan])
def test_k_outside_its_domain_is_refused_with_the_range(k):
    with pytest.raises(InputError, match="k to be above 0"):
        VCopula(0.3, k)


@pytest.mark.parametrize("m", [101, -np.inf, np.nan])
def test_m_outside_its_domain_is_refused_with_the_range(m):
    with pytest.raises(InputError, match="from -100 to 100"):
        ChiSquareCopula(m)
