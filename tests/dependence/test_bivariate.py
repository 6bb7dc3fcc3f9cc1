import numpy as np
import pytest
from scipy import integrate, special, stats

from geocensor.dependence.bivariate import copula_cdf, normal_excess
from tests.dependence.copula_cases import COPULAS, arms_by_root


def by_integration(first, second, rho):
    """The probability that two latent values lie in the intervals `first` and `second`."""

    def conditional(y):
        low, high = special.ndtr((np.array(second) - rho * y) / np.sqrt(1 - rho**2))
        return np.exp(-y * y / 2) / np.sqrt(2 * np.pi) * (high - low)

    return integrate.quad(conditional, max(first[0], -9), first[1], epsabs=1e-12, limit=200)[0]


@pytest.mark.parametrize("copula", COPULAS.values(), ids=COPULAS)
@pytest.mark.parametrize("rho", [-0.9, 0.0, 0.4, 0.85, 0.86, 0.999])
def test_cdf_equals_the_integral_of_the_latent_density(copula, rho):
    for first, second in [(0.0, 0.0), (-1.5, 0.3), (2.5, 1.0), (0.0, -0.7)]:
        expected = by_integration(arms_by_root(copula, first), arms_by_root(copula, second), rho)
        assert copula_cdf(copula, first, second, rho) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("copula", COPULAS.values(), ids=COPULAS)
def test_margins_and_perfect_dependence(copula):
    scores = np.array([-np.inf, -2.0, 0.0, 0.7, np.inf])
    below = stats.norm.cdf(scores)
    np.testing.assert_allclose(copula_cdf(copula, scores, np.inf, 0.6), below, atol=1e-12)
    together = copula_cdf(copula, scores[:, None], scores, 1.0)
    np.testing.assert_allclose(together, np.minimum.outer(below, below), atol=1e-8)


def test_the_orthant_probability_has_its_closed_form():
    rho = np.linspace(-1, 1, 41)
    np.testing.assert_allclose(normal_excess(0, 0, rho), np.arcsin(rho) / 2 / np.pi, atol=1e-11)
