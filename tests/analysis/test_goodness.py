import numpy as np
import pytest
from scipy import stats

from geocensor.analysis import goodness
from geocensor.analysis.goodness import goodness_of_fit
from geocensor.base.errors import InputError
from geocensor.base.notices import Notice
from geocensor.dependence.copulas import GaussianCopula, VCopula
from geocensor.dependence.correlation import Exponential, Nested
from geocensor.dependence.pairwise import fit_pairwise
from tests.dependence.copula_cases import censor, field, ranked

GAUSSIAN = GaussianCopula(), Exponential(0.7, 20_000)
FIXED = {"free_copula": False, "free_correlation": False, "replicates": 19}


def wells_from(model, count, shares, seed=0):
    """The first of two limits holds in the west and the second in the east, as if by two labs."""
    points, scores = field(*model, count, np.random.default_rng(seed))
    return points, *censor(ranked(scores), np.where(points[:, 0] < 90_000, *shares))


@pytest.mark.parametrize("free", [False, True])
def test_p_values_are_uniform_under_the_true_model(free):
    found = []
    for seed in range(16 if free else 40):
        wells = wells_from(GAUSSIAN, 150, (0.3, 0.55), seed)
        model = fit_pairwise(*wells, "gaussian", GAUSSIAN[1], free_correlation=free)
        options = FIXED | {"free_correlation": free, "lags": 3, "seed": seed}
        test = goodness_of_fit(*wells, model, **options)
        found.append([test.cramer_von_mises.p_values, test.kolmogorov_smirnov.p_values])
    for p_values in np.concatenate(found, axis=1):
        assert stats.kstest(p_values - 0.025, "uniform").pvalue > 0.01


@pytest.mark.parametrize("shares", [(0, 0), (0.3, 0.55)])
def test_an_asymmetric_field_rejects_the_gaussian_copula_and_not_its_own(shares):
    wells = wells_from((VCopula(0.0, 2.0), Exponential(0.95, 25_000)), 1500, shares)
    plain, folded = (
        goodness_of_fit(*wells, fit_pairwise(*wells, family, GAUSSIAN[1]), replicates=replicates)
        for family, replicates in (("gaussian", 49), ("v", 19))
    )
    for statistic in (plain.cramer_von_mises, plain.kolmogorov_smirnov):
        assert statistic.p_values[:2].min() <= 0.05
        # Non-detects hide the fold, and with it most of what the far classes could show.
        assert statistic.overall <= (0.1 if any(shares) else 0.05)
    assert folded.cramer_von_mises.overall > 0.05


def test_a_fixed_wrong_correlation_is_rejected():
    test = goodness_of_fit(
        *wells_from(GAUSSIAN, 300, (0, 0)), (GaussianCopula(), Nested()), **FIXED
    )
    assert test.cramer_von_mises.overall == 0.05


def test_many_wells_are_sampled_with_a_notice_whatever_their_order(monkeypatch):
    monkeypatch.setattr(goodness, "MOST_WELLS", 100)
    wells = wells_from(GAUSSIAN, 200, (0.3, 0.3))
    with pytest.warns(Notice, match="100 of the 200 wells"):
        forwards, backwards = (
            goodness_of_fit(*(column[::step] for column in wells), GAUSSIAN, **FIXED)
            for step in (1, -1)
        )
    assert forwards.wells == 100
    np.testing.assert_array_equal(
        forwards.cramer_von_mises.p_values, backwards.cramer_von_mises.p_values
    )


def test_too_few_replicates_are_refused():
    with pytest.raises(InputError, match="from 19 to"):
        goodness_of_fit(*wells_from(GAUSSIAN, 20, (0, 0)), GAUSSIAN, replicates=5)
