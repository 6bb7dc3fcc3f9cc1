import numpy as np
import pytest
from scipy import special
from scipy.spatial.distance import pdist

from geocensor.base.errors import InputError
from geocensor.dependence.bivariate import copula_cdf
from geocensor.dependence.copulas import ChiSquareCopula, GaussianCopula, VCopula
from geocensor.dependence.correlation import Exponential, Gaussian, Nested
from geocensor.dependence.pairs import balanced_pairs, pairs_between
from geocensor.dependence.pairwise import ASYMMETRY_WORTH_TRYING, asymmetry_evidence, fit_pairwise
from geocensor.dependence.pairwise_likelihood import Atoms, PairLikelihood
from tests.dependence.copula_cases import BARDOSSY, COPULAS, censor, field, ranked

START = Exponential(0.5, 20_000)
# Two measured wells, two non-detects, an interval and a value above range, in all their pairs.
LOWER = np.array([0.4, -1.1, -np.inf, -np.inf, -0.3, 1.0])
UPPER = np.array([0.4, -1.1, 0.2, -0.5, 0.6, np.inf])
PAIRS = np.column_stack(np.triu_indices(6, 1))
RHO = np.linspace(0.2, 0.9, len(PAIRS))


def islands(copula, correlation, seed=0, count=40):
    """2,000 wells in independent groups. One region's chance mean would blur the parameters."""
    rng = np.random.default_rng(seed)
    parts = [field(copula, correlation, 2000 // count, rng, side=50_000) for _ in range(count)]
    corners = 400_000 * np.column_stack(np.divmod(np.arange(count), 7))
    points = [at + corner for (at, _), corner in zip(parts, corners, strict=True)]
    return np.concatenate(points), np.concatenate([scores for _, scores in parts])


@pytest.mark.parametrize("copula", COPULAS.values(), ids=COPULAS)
def test_every_kind_of_pair_has_the_likelihood_of_its_rectangle(copula):
    lower, upper = LOWER - 2e-4, UPPER + 2e-4
    lower[2:], upper[2:] = LOWER[2:], UPPER[2:]
    i, j = PAIRS.T
    rectangle = sum(
        sign * copula_cdf(copula, a[i], b[j], RHO)
        for sign, a, b in [
            (1, upper, upper),
            (-1, lower, upper),
            (-1, upper, lower),
            (1, lower, lower),
        ]
    )
    mass = special.ndtr(upper) - special.ndtr(lower)
    likelihood = PairLikelihood(LOWER, UPPER, PAIRS)
    ratio = np.exp(likelihood.evaluate(likelihood.atoms(copula), RHO)[0])
    np.testing.assert_allclose(ratio, rectangle / (mass[i] * mass[j]), atol=1e-4)


def test_slopes_equal_differences():
    likelihood = PairLikelihood(LOWER, UPPER, PAIRS)
    atoms = likelihood.atoms(VCopula(0.3, 2.0))
    logs, by_rho, by_atoms = likelihood.evaluate(atoms, RHO)
    shift, reweigh = 1e-7 * np.random.default_rng(0).normal(size=(2, len(atoms.position)))
    moved = likelihood.evaluate(Atoms(atoms.position + shift, atoms.weight + reweigh), RHO)[0]
    expected = by_atoms.position @ shift + by_atoms.weight @ reweigh
    assert (moved - logs).sum() == pytest.approx(expected, rel=1e-3)
    tighter = likelihood.evaluate(atoms, RHO + 1e-7)[0]
    np.testing.assert_allclose((tighter - logs) / 1e-7, by_rho, rtol=1e-3, atol=1e-5)


@pytest.mark.parametrize("name", BARDOSSY)
@pytest.mark.parametrize("share", [0.0, 0.55, 0.85])
def test_the_dependence_above_the_limit_is_recovered(name, share):
    points, scores = islands(*BARDOSSY[name])
    fitted = fit_pairwise(points, *censor(scores, share), "v", START)
    levels = special.ndtri(np.linspace(max(share, 0.1), 0.95, 6))[:, None, None]
    offsets = np.array([[5e3, 0], [15e3, 0], [40e3, 0]])

    def indicator_correlation(copula, correlation):
        below = special.ndtr(levels)
        joint = copula_cdf(copula, levels, levels, correlation.at(offsets))
        return (joint - below**2) / (below - below**2)

    expected = indicator_correlation(*BARDOSSY[name])
    np.testing.assert_allclose(indicator_correlation(*fitted), expected, atol=0.1)


@pytest.mark.parametrize("truth", [VCopula(0.29, 2.469), ChiSquareCopula(0.8)])
def test_a_fold_among_the_data_is_found(truth):
    points, scores = islands(truth, Exponential(0.9, 35_000))
    copula, correlation = fit_pairwise(points, scores, scores, truth.name, START)
    assert type(copula) is type(truth)
    assert copula.m == pytest.approx(truth.m, abs=0.25)
    assert copula.k == pytest.approx(truth.k, rel=0.2)
    assert correlation.sill == pytest.approx(0.9, abs=0.05)


def test_anisotropy_and_depth_are_recovered():
    truth, rng = (
        Exponential(0.9, 15_000, angle=60, ratio=0.3, depth_scale=2),
        np.random.default_rng(0),
    )
    points = rng.uniform(0, [100_000, 100_000, 2], (1500, 3))
    scores = np.linalg.cholesky(truth.matrix(points)) @ rng.standard_normal(1500)
    start = Exponential(0.5, 5_000, depth_scale=0.5)
    _, found = fit_pairwise(points, *censor(scores, 0.3), "gaussian", start, anisotropic=True)
    assert found.angle == pytest.approx(60, abs=10)
    assert found.ratio == pytest.approx(0.3, abs=0.15)
    assert found.depth_scale == pytest.approx(2, rel=0.4)


def test_fixed_parts_are_kept_and_row_order_does_not_matter():
    points, scores = field(*BARDOSSY["arsenic"], 150, np.random.default_rng(0))
    wells, fixed = (points, *censor(scores, 0.4)), VCopula(1.0, 2.0)
    start = Gaussian(0.3, 5_000) + START
    assert fit_pairwise(*wells, fixed, start, free_correlation=False) == (fixed, start)
    fitted = fit_pairwise(*wells, fixed, start)
    assert fitted[0] == fixed
    assert [part.family for part in fitted[1].structures] == ["gaussian", "exponential"]
    assert fit_pairwise(*(column[::-1] for column in wells), fixed, start) == fitted


@pytest.mark.parametrize("family", ["gaussian", "v", "chi2"])
@pytest.mark.parametrize("start", [START, Nested()])
@pytest.mark.parametrize("count", [1, 2, 25])
def test_few_wells_at_one_place_give_a_model(family, start, count):
    lower, upper = censor(np.linspace(-1, 1, count), 0.6)
    copula, correlation = fit_pairwise(np.zeros((count, 2)), lower, upper, family, start)
    assert copula.name == family
    assert 0 < correlation.nugget <= 1


def test_the_screen_tells_asymmetric_from_gaussian_fields():
    def evidence(copula):
        points, scores = islands(copula, Exponential(0.8, 35_000))
        return asymmetry_evidence(points, *censor(ranked(scores), 0.3), START)

    assert evidence(GaussianCopula()) < ASYMMETRY_WORTH_TRYING < evidence(VCopula(0.29, 2.469))


def test_bad_input_is_refused():
    points = np.zeros((6, 2))
    with pytest.raises(InputError, match="gaussian, v, chi2"):
        fit_pairwise(points, LOWER, UPPER, "clayton", START)
    with pytest.raises(InputError, match="Well 3 "):
        fit_pairwise(points, UPPER, LOWER, "v", START)


def test_thinned_pairs_reach_all_wells_and_distances():
    rng = np.random.default_rng(0)
    points = np.concatenate([rng.normal(0, 10, (1000, 2)), rng.uniform(0, 1e5, (1000, 2))])
    pairs = balanced_pairs(points, 20_000, rng)
    partners = np.bincount(pairs.ravel())
    assert len(np.unique(pairs, axis=0)) == len(pairs) <= 20_000
    assert partners.min() > 0
    assert partners[:1000].mean() == pytest.approx(partners[1000:].mean(), rel=0.2)
    assert np.linalg.norm(points[pairs[:, 0]] - points[pairs[:, 1]], axis=1).max() > 40_000


def test_pairs_between_are_all_of_them_or_a_fair_sample():
    rng = np.random.default_rng(0)
    points = rng.uniform(0, 100, (1000, 2))
    distances = pdist(points)
    within = distances[(distances >= 10) & (distances < 40)]
    assert len(pairs_between(points, 10, 40, 10**6, rng)) == len(within)
    sample = pairs_between(points, 10, 40, 3000, rng)
    apart = np.linalg.norm(points[sample[:, 0]] - points[sample[:, 1]], axis=1)
    assert len(sample) == 3000
    assert apart.mean() == pytest.approx(within.mean(), abs=0.5)
