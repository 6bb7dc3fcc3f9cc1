import pandas as pd
import pytest

import geocensor as gc
from geocensor.base.notices import held_notices


@pytest.fixture(autouse=True)
def notices():
    with held_notices() as messages:
        yield messages


@pytest.fixture(scope="session")
def results(sample):
    """A part of the sample, as text."""
    return pd.read_csv(sample / "wells.csv", dtype={"nitrate": str}).iloc[:120]


@pytest.fixture(scope="session")
def fitted(results, sample):
    """Fit a method once, with little to choose."""
    made = {}

    def fit(method="copula"):
        if method not in made:
            options = {"copula": "gaussian", "correlation": "exponential", "anisotropy": "no"}
            options |= {"land_use": sample / "land_use.tif", "groups": sample / "groups.csv"}
            with held_notices():
                model = gc.CopulaModel(method, nneib=5, **options)
                made[method] = model.fit(results, value="nitrate", crs=25832)
        return made[method]

    return fit
