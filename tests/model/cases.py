"""Wells for tests of the public model."""

import contextlib
import warnings

import geopandas as gpd
import numpy as np

import geocensor as gc

WEST, SOUTH, CRS = 500_000, 5_370_000, 25832


def frame(plane, lower, upper=None, **columns):
    x, y = np.asarray(plane, float).T
    bounds = {"lower": lower, "upper": lower if upper is None else upper}
    return gpd.GeoDataFrame(
        bounds | columns, geometry=gpd.points_from_xy(WEST + x, SOUTH + y), crs=CRS
    )


def places(plane):
    return frame(plane, np.zeros(len(plane)))[["geometry"]]


def field(count, seed=0, correlation=None, side=30_000):
    """Points, and standard normal scores."""
    rng = np.random.default_rng(seed)
    plane = rng.uniform(0, side, (count, 2))
    matrix = (correlation or gc.Exponential(0.8, 6_000)).matrix(plane)
    return plane, np.linalg.cholesky(matrix) @ rng.normal(size=count)


def wells(plane, values, limit=0.0, **columns):
    return frame(plane, np.where(values < limit, 0, values), np.maximum(values, limit), **columns)


@contextlib.contextmanager
def notices():
    """Yield a list that holds the notices' texts once the block ends."""
    texts = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", gc.Notice)
        yield texts
    texts.extend(str(warning.message) for warning in caught)
