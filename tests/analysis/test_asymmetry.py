import numpy as np
import pytest

from geocensor.analysis.asymmetry import asymmetry, copula_density
from geocensor.base.errors import InputError
from geocensor.dependence.copulas import GaussianCopula, VCopula
from tests.dependence.copula_cases import COPULAS, censor, twins


@pytest.mark.parametrize("copula", COPULAS.values(), ids=COPULAS)
@pytest.mark.parametrize("share", [0.0, 0.55])
def test_simulated_pairs_have_the_models_asymmetry_and_density(copula, share):
    points, scores, model, lags = twins(copula, 0.8)
    wells = points, *censor(scores, share)
    skew = asymmetry(*wells, model, lags=lags)
    assert skew.empirical == pytest.approx(skew.model, abs=6e-4)
    density = copula_density(*wells, model, lags=lags, bins=4)
    np.testing.assert_allclose(density.empirical, density.model, atol=0.05, rtol=0.06)
    np.testing.assert_allclose(density.model @ np.diff(density.edges), 1)
    assert density.edges[1] == pytest.approx(share or 0.25, abs=0.01)


def test_asymmetry_is_positive_where_high_values_cluster():
    points, scores, model, lags = twins(VCopula(0.0, 1.0), 0.9)
    skew = asymmetry(points, scores, scores, (GaussianCopula(), model[1]), lags=lags)
    assert skew.empirical > 0.005
    assert skew.model == pytest.approx(0, abs=1e-5)
    assert asymmetry(points, -scores, -scores, lags=lags).empirical == pytest.approx(
        -skew.empirical
    )


def test_the_number_of_bins_is_checked():
    scores = np.arange(3.0)
    with pytest.raises(InputError, match="from 2 to 50"):
        copula_density(np.zeros((3, 2)), scores, scores, bins=1)
