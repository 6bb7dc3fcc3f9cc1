import numpy as np
import pytest
from scipy import optimize, stats

from geocensor.dependence.correlation import Exponential, Gaussian, Matern, Spherical
from geocensor.dependence.drift import FIXED, Drift
from geocensor.dependence.ep import propagate
from geocensor.dependence.fitting import CLEAR_GAIN, Scores, fit_dependence
from geocensor.dependence.likelihood import Hypothesis, Likelihood
from geocensor.dependence.parameters import Form, Parameters


def mean_only(wells):
    return Drift(np.ones((wells, 1)), np.ones(1), np.array([FIXED]))


def simulate(correlation, count, seed, censored=0.0, axes=2):
    rng = np.random.default_rng(seed)
    points = rng.uniform(0, 1, (count, axes)) * [30_000, 30_000, 3][:axes]
    scores = np.linalg.cholesky(correlation.matrix(points)) @ rng.normal(size=count)
    limit = np.quantile(scores, censored) if censored else -np.inf
    return points, np.where(scores < limit, -np.inf, scores), np.maximum(scores, limit)


def fitted(points, lower, upper, *choices):
    return fit_dependence(points, Scores.fixed(lower, upper), mean_only(len(points)), *choices)


def test_the_likelihood_of_intervals_is_the_multivariate_normal_probability():
    points, _, values = simulate(Exponential(0.7, 20_000), 7, 0)
    matrix = Exponential(0.7, 20_000).matrix(points)
    lower = np.append(values[:3], [-np.inf, -np.inf, values[5] - 0.5, values[6] - 1])
    upper = np.append(values[:3], [values[3] + 0.2, values[4] + 1, values[5] + 0.3, np.inf])
    weights = np.linalg.solve(matrix[:3, :3], matrix[:3, 3:])
    given = stats.multivariate_normal(
        values[:3] @ weights, matrix[3:, 3:] - matrix[3:, :3] @ weights
    )
    expected = stats.multivariate_normal(cov=matrix[:3, :3]).logpdf(values[:3])
    expected += np.log(given.cdf(upper[3:], lower_limit=lower[3:]))
    assert propagate(matrix, lower, upper).log_likelihood == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("families", [(Exponential, Gaussian), (Spherical, Matern)])
def test_the_gradient_equals_differences(families):
    points, lower, upper = simulate(Exponential(0.7, 6_000), 60, 1, censored=0.4, axes=3)
    drift, parameters = (
        np.sin(points / 5_000),
        Parameters(Form(families, anisotropic=True), points, 1),
    )

    def build(free):
        variances = parameters.drift_factors(free[:-1])[[0, 0, -1]]
        stretched = np.exp(free[-1] / 4) * np.array([lower, upper])
        return Hypothesis(*parameters.correlation(free[:-1]), variances, *stretched, free[0] ** 2)

    def value(free):
        return Likelihood(points, drift, [np.arange(60)]).value(build(free))

    free = np.random.default_rng(0).normal(0, 0.4, parameters.size + 1)
    gradient = Likelihood(points, drift, [np.arange(60)]).with_gradient(build, free)[1]
    assert gradient == pytest.approx(optimize.approx_fprime(free, value, 1e-4), abs=0.03)


@pytest.mark.parametrize("censored", [0.0, 0.6])
def test_nested_structures_are_recovered(censored):
    truth = Exponential(0.35, 500) + Exponential(0.45, 4_000)
    found = fitted(*simulate(truth, 1_200, 2, censored), "auto", "no")
    lags = np.array([[300.0, 0], [1_000, 0], [3_000, 0]])
    variogram = found.variance * (1 - found.correlation.at(lags))
    assert variogram == pytest.approx(1 - truth.at(lags), rel=0.2)


def test_a_field_elongated_30_degrees_east_of_north_is_reported_so():
    found = fitted(*simulate(Exponential(0.9, 8_000, angle=30, ratio=0.25), 400, 3, 0.3))
    longest = found.correlation.structures[-1]
    assert longest.angle == pytest.approx(30, abs=8)
    assert longest.ratio == pytest.approx(0.25, abs=0.12)


def test_an_isotropic_field_stays_so():
    found = fitted(*simulate(Exponential(0.8, 4_000), 300, 4))
    assert [part.ratio for part in found.correlation.structures] in ([1], [1, 1])


def test_a_smooth_field_gets_a_smooth_family():
    found = fitted(*simulate(Gaussian(0.99, 6_000), 200, 5))
    assert {part.family for part in found.correlation.structures} == {"matern"}


def test_depth_becomes_a_third_axis():
    found = fitted(*simulate(Exponential(0.9, 9_000, depth_scale=1), 400, 3, axes=3), "exponential")
    (structure,) = found.correlation.structures
    assert structure.scale / structure.depth_scale == pytest.approx(9_000, rel=0.4)


def test_noise_seldom_passes_for_dependence():
    gains = [fitted(*simulate(Exponential(0, 1), 100, seed, 0.3)).gain for seed in range(12)]
    assert np.sum(np.array(gains) > CLEAR_GAIN) <= 1
