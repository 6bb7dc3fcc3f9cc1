"""Leave-one-out in closed form, against really leaving each well out at the same parameters."""

import numpy as np
import pytest

import geocensor as gc
from geocensor.dependence.field import GaussianField, krige_intervals
from geocensor.methods.copula import observe
from geocensor.methods.local import localised

CHANCES = ["p_exceed_0.5", "p_exceed_5", "p_exceed_30"]


def both_ways(wells, method, options):
    return (
        gc.validate(wells, method, folds=folds, thresholds=[0.5, 5, 30], **options).predictions
        for folds in ("loo", len(wells))
    )


def test_measured_wells_agree_exactly(wells, fixed):
    closed, explicit = both_ways(wells[wells["lower"] > 0].iloc[:40], "copula", fixed)
    for band in ("expected", "crps", *CHANCES):
        np.testing.assert_allclose(closed[band], explicit[band], rtol=1e-6)


def test_ordinary_kriging_agrees_exactly(wells, fixed):
    options = {"correlation": fixed["correlation"], "variance": 300.0}
    closed, explicit = both_ways(wells.iloc[:40], "ordinary-kriging", options)
    np.testing.assert_allclose(closed[["expected", "q90"]], explicit[["expected", "q90"]], 1e-6)


def test_half_non_detects_agree_closely(table, fixed):
    wells = gc.read_wells(table.iloc[:50], value="nitrate", crs=25832, detection_limit=9)
    assert 0.4 < np.mean(wells["lower"] == 0) < 0.6
    closed, explicit = both_ways(wells, "copula", fixed)
    # The other non-detects' pseudo-values were found with the well present, which leaves a trace.
    gaps = (closed[CHANCES] - explicit[CHANCES]).abs().to_numpy()
    assert gaps.mean() < 0.003
    assert gaps.max() < 0.03
    assert closed["crps"].mean() == pytest.approx(explicit["crps"].mean(), rel=0.01)


@pytest.mark.parametrize("copula", [gc.VCopula(m=0.8, k=2.0), gc.ChiSquareCopula(m=1.0)])
def test_sampled_copulas_agree_within_the_error_of_sampling(wells, fixed, copula):
    west = wells.iloc[np.argsort(wells.geometry.x + wells.geometry.y)[:14]]
    closed, explicit = both_ways(west, "copula", fixed | {"copula": copula})
    assert closed[CHANCES].std().max() > 0.05
    np.testing.assert_allclose(closed[CHANCES], explicit[CHANCES], atol=0.03)


@pytest.mark.parametrize("name", ["copula-prior", "copula-local"])
def test_land_use_methods_agree_closely(wells, sample, quick, name):
    model = gc.CopulaModel(name, land_use=sample / "land_use.tif", nneib=4, **quick).fit(wells)
    method, fitted = model._fit.method, model._fit.wells
    observed, kriging = observe(fitted, method.marginal, method.design), method.field.kriging
    observed = observed if method.as_prior else localised(observed, method.local)
    closed = method.left_out_scores().cdf([-1.0, 0.0, 1.0])
    for well in [*np.flatnonzero(fitted.non_detects)[:4], *np.flatnonzero(fitted.measured)[:4]]:
        rest = observed.take(np.delete(np.arange(len(fitted)), well))
        parameters = kriging.correlation, kriging.variance, rest.drift.columns
        without = krige_intervals(
            rest.points, rest.lower, rest.upper, *parameters, 1 / kriging.precision
        )
        law = GaussianField(without, method.field.widening).at(
            observed.points[[well]], observed.drift.columns[[well]]
        )
        explicit = method._joined(method.local.held_out[[well]], law).cdf([-1.0, 0.0, 1.0])
        np.testing.assert_allclose(closed[well], explicit[0], atol=0.01)
