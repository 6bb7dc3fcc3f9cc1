import numpy as np
import pandas as pd
import pytest
from scipy import stats

import geocensor as gc
from geocensor.base.notices import held_notices


@pytest.fixture(autouse=True)
def notices():
    with held_notices() as messages:
        yield messages


@pytest.fixture(scope="session")
def table(sample):
    """Half of the sample as text, with a column of folds."""
    table = pd.read_csv(sample / "wells.csv", dtype={"nitrate": str}).iloc[:150]
    return table.assign(campaign=np.array(["spring", "summer", "autumn"])[np.arange(150) % 3])


@pytest.fixture(scope="session")
def wells(table):
    with held_notices():
        return gc.read_wells(table, value="nitrate", crs=25832)


@pytest.fixture(scope="session")
def quick():
    """Options that leave a fit little to choose."""
    return {"copula": "gaussian", "correlation": "exponential", "anisotropy": "no"}


@pytest.fixture(scope="session")
def fixed():
    """Options that leave nothing to fit."""
    return {
        "marginal": stats.lognorm(1.3, scale=8),
        "copula": gc.GaussianCopula(),
        "correlation": gc.Exponential(sill=0.6, scale=9_000),
    }
