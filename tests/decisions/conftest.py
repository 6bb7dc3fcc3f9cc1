import numpy as np
import pytest

import geocensor as gc
from benchmarks import decisions as bench
from geocensor.base.notices import held_notices


@pytest.fixture(scope="package")
def truth():
    return bench.Truth.draw(np.random.default_rng(0))


@pytest.fixture(scope="package")
def cells(truth):
    return bench.place_wells(truth, "random", 60, np.random.default_rng(1))


@pytest.fixture(scope="package")
def known(truth, cells):
    """The true Gaussian model, given 60 wells."""
    return truth.known_model(cells)


@pytest.fixture(scope="package")
def folded():
    """The true v-copula, given 40 wells."""
    rng = np.random.default_rng(2)
    truth = bench.Truth.draw(rng, bench.V_COPULA)
    with held_notices():
        return truth.known_model(bench.place_wells(truth, "random", 40, rng))


@pytest.fixture(scope="package")
def sloping():
    """A v-copula with a fitted marginal and a trend."""
    rng = np.random.default_rng(6)
    truth = bench.Truth.draw(rng, bench.V_COPULA)
    model = gc.CopulaModel("copula", copula=bench.V_COPULA, correlation=bench.CORRELATION, trend=1)
    with held_notices():
        return model.fit(truth.wells(bench.place_wells(truth, "random", 50, rng)))


def on_sample(sample, method):
    layers = {"land_use": sample / "land_use.tif", "groups": sample / "groups.csv", "nneib": 4}
    model = gc.CopulaModel(method, copula="gaussian", anisotropy="no", **layers)
    with held_notices():
        return model.fit(sample / "wells.csv", value="nitrate", crs=25832)


@pytest.fixture(scope="package")
def local(sample):
    return on_sample(sample, "copula-local")


@pytest.fixture(scope="package")
def prior(sample):
    return on_sample(sample, "copula-prior")


@pytest.fixture(scope="package")
def fieldless(sample):
    return on_sample(sample, "land-use-only")


@pytest.fixture(scope="package")
def model_file(local, tmp_path_factory):
    path = tmp_path_factory.mktemp("decisions") / "local.model"
    local.save(path)
    return path
