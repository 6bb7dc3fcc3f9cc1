import numpy as np
import pytest
from scipy import integrate, stats

from geocensor.base.errors import InputError
from geocensor.marginals.distributions import Normal
from geocensor.marginals.empirical import turnbull
from geocensor.marginals.families import FAMILIES, best_family, fit_family
from geocensor.marginals.mixed import MEASURED_BELOW, fit_mixed
from geocensor.marginals.normal import truncated_moments
from geocensor.marginals.parametric import from_scipy
from geocensor.marginals.transformed import Transformed


def censored(values, limits):
    return np.where(values < limits, -np.inf, values), np.maximum(values, limits)


def two_labs(law, count, seed=0, levels=(0.2, 0.45)):
    rng = np.random.default_rng(seed)
    return censored(law.rvs(count, random_state=rng), rng.choice(law.ppf(levels), count))


def cdf(marginal, values):
    return stats.norm.cdf(marginal.to_score(values))


def test_turnbull_is_the_reverse_kaplan_meier_estimate():
    lower, upper = two_labs(stats.lognorm(1.0), 300)
    flipped = stats.CensoredData(-upper[lower == upper], right=-upper[lower < upper])
    at = np.quantile(upper, [0.4, 0.6, 0.9]) + 1e-9
    expected = stats.ecdf(flipped).sf.evaluate(-at)
    assert turnbull(lower, upper).cdf(at) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    ("name", "law"),
    [
        ("gamma", stats.gamma(0.8, scale=20)),
        ("exponential", stats.expon(scale=3e-4)),
        ("weibull", stats.weibull_min(1.4, scale=7e5)),
        ("lognormal", stats.lognorm(1.3, scale=4)),
        ("normal", stats.norm(100, 15)),
        ("gev", stats.genextreme(-0.2, 50, 10)),
    ],
)
def test_a_family_fits_as_scipy_does_with_every_kind_of_interval(name, law):
    lower, upper = two_labs(law, 400)
    top, (start, stop) = law.ppf(0.93), law.ppf([0.5, 0.6])
    high, middle = lower > top, (lower > start) & (lower < stop)
    lower[high], upper[high], lower[middle], upper[middle] = top, np.inf, start, stop
    data = stats.CensoredData.interval_censored(lower, upper)
    fixed = {"floc": 0} if FAMILIES[name].positive else {"loc": law.args[-2]}
    shapes = law.args[: law.dist.numargs]
    theirs = law.dist(*law.dist.fit(data, *shapes, scale=law.std(), **fixed))
    at = law.ppf([0.1, 0.5, 0.9])
    assert cdf(fit_family(name, lower, upper).marginal, at) == pytest.approx(
        theirs.cdf(at), abs=3e-3
    )


def test_box_cox_finds_the_power():
    values = np.random.default_rng(0).normal(10, 2, 3_000) ** 2
    assert fit_family("box-cox", values, values).marginal.power == pytest.approx(0.5, abs=0.1)


@pytest.mark.parametrize("law", [stats.lognorm(1.2), stats.weibull_min(3.0)])
def test_aic_picks_the_true_family(law):
    found = best_family(["gamma", "exponential", "weibull", "lognormal"], *two_labs(law, 2_000))
    assert found.name == law.dist.name


@pytest.mark.parametrize("levels", [(0.0, 0.0), (0.2, 0.45), (0.7, 0.85)])
def test_the_mixed_marginal_recovers_the_law_above_the_lowest_limit(levels):
    law = stats.lognorm(1.0, scale=5)
    marginal = fit_mixed(*two_labs(law, 2_000, levels=levels))
    chances = np.linspace(max(levels[0], 0.02), 0.99, 30)
    assert cdf(marginal, law.ppf(chances)) == pytest.approx(chances, abs=0.03)


def test_z_lim_has_thirty_measured_values_below_and_ignores_a_stray_limit():
    lower, upper = two_labs(stats.lognorm(1.0), 500, levels=(0.1, 0.1))
    marginal = fit_mixed(np.append(lower, -np.inf), np.append(upper, 100.0))
    z_lim = float(marginal.describe().split()[2].rstrip(","))
    assert MEASURED_BELOW - 1 <= (upper[lower == upper] < z_lim).sum() <= MEASURED_BELOW + 1


def test_ties_share_their_mid_rank():
    values = np.concatenate([np.linspace(1, 2, 50), np.full(40, 3.0), np.linspace(4, 5, 10)])
    assert cdf(fit_mixed(values, values), 3.0) == pytest.approx(0.7)


@pytest.mark.parametrize("seed", range(25))
def test_any_mixed_marginal_rises_is_positive_and_passes_the_data(seed):
    rng = np.random.default_rng(seed)
    count = int(rng.choice([12, 40, 300]))
    values = rng.lognormal(0, rng.uniform(0.2, 2.5), count) * 10.0 ** rng.integers(-5, 6)
    values = np.array([float(f"{value:.{rng.integers(1, 4)}g}") for value in values])
    lower, upper = censored(values, rng.choice(np.quantile(values, [0, 0.2, 0.5]), count))
    upper[(values >= np.quantile(values, 0.95)) & (seed % 3 == 0)] = np.inf
    marginal = fit_mixed(lower, upper)
    curve = marginal.from_score(np.linspace(-6, 6, 200))
    assert (np.diff(curve) >= 0).all() and curve[0] >= 0 and values.max() < curve[-1] < np.inf
    measured = upper[lower == upper]
    assert marginal.from_score(marginal.to_score(measured)) == pytest.approx(measured, rel=1e-6)


def test_a_transformed_normal_is_the_closed_form_lognormal():
    centre, spread = np.array([-2.0, 0.3, 1.7]), np.array([0.05, 0.6, 1.0])
    law = Transformed(from_scipy(stats.lognorm(1.2, scale=3)), Normal(centre, spread))
    truth = stats.lognorm(1.2 * spread[:, None], scale=3 * np.exp(1.2 * centre[:, None]))
    assert law.mean() == pytest.approx(truth.mean()[:, 0], rel=1e-3)
    assert law.sd() == pytest.approx(truth.std()[:, 0], rel=1e-3)
    assert law.quantile([0.1, 0.9]) == pytest.approx(truth.ppf([0.1, 0.9]), rel=1e-5)
    assert law.exceedance([0.3, 9.0]) == pytest.approx(truth.sf([0.3, 9.0]), abs=1e-9)
    assert law.pdf([0.3, 9.0]) == pytest.approx(truth.pdf([0.3, 9.0]), abs=1e-9)


def test_a_mixed_density_integrates_to_the_cdf():
    law = Transformed(
        fit_mixed(*two_labs(stats.gamma(2), 200)), Normal(np.zeros(1), np.ones(1) / 2)
    )
    values = np.linspace(0.5, 4, 50_000)
    mass = integrate.trapezoid(law.pdf(values)[0], values)
    assert mass == pytest.approx(np.ptp(law.cdf([0.5, 4])), abs=5e-3)


def test_truncated_moments_hold_far_out():
    lower, upper = np.array([-np.inf, -1, 12, -np.inf]), np.array([0.3, 2, np.inf, -20])
    truth = stats.truncnorm(lower, upper).stats()
    assert np.array(truncated_moments(lower, upper)) == pytest.approx(np.array(truth), rel=1e-4)


@pytest.mark.parametrize("law", [stats.lognorm(-1), stats.poisson(3), stats.gamma, 5])
def test_what_is_no_continuous_distribution_is_refused(law):
    with pytest.raises(InputError, match="marginal"):
        from_scipy(law)
