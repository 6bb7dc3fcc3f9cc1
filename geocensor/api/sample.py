"""The synthetic sample: an invented region, whose nitrate follows its land use."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
import shapely
from affine import Affine
from scipy import ndimage
from scipy.spatial import KDTree

from geocensor.base.arrays import Floats, Ints
from geocensor.base.files import atomic_output
from geocensor.wells.write import write_table

FILES = ("wells.csv", "land_use.tif", "groups.csv", "zones.gpkg", "series.csv")
CRS = "EPSG:25832"

_WEST, _NORTH, _CELL = 500_000, 5_400_000, 100
_HEIGHT, _WIDTH = 300, 400
_WELLS, _LIMIT = 300, 0.5
_CLASSES = {1: "forest", 2: "grassland", 3: "arable", 4: "settlement"}
_LEACHING = np.array([0.0, -1.3, 0.0, 1.2, 0.4])
"""Each code's effect on the nitrate's score."""


def write_sample(folder: Path, overwrite: bool = False) -> None:
    """Write `FILES` into a folder that exists."""
    rng = np.random.default_rng(2016)
    land_use = _land_use(rng)
    write_table(_wells(land_use, rng), folder / "wells.csv", overwrite)
    _write_raster(land_use, folder / "land_use.tif", overwrite)
    groups = pd.DataFrame({"code": list(_CLASSES), "group": list(_CLASSES.values())})
    write_table(groups, folder / "groups.csv", overwrite)
    write_table(_zones(rng), folder / "zones.gpkg", overwrite)
    write_table(_series(rng), folder / "series.csv", overwrite)


def _smooth_noise(cells: float, rng: np.random.Generator) -> Floats:
    field = ndimage.gaussian_filter(rng.normal(size=(_HEIGHT, _WIDTH)), cells, mode="wrap")
    return (field - field.mean()) / field.std()


def _land_use(rng: np.random.Generator) -> Ints:
    """Parcels, whose class follows how fertile their land is."""
    seeds = rng.integers((_HEIGHT, _WIDTH), size=(4_000, 2))
    fertility = (_smooth_noise(22, rng) + 0.8 * _smooth_noise(5, rng))[*seeds.T]
    codes = 1 + np.digitize(fertility + 0.4 * rng.normal(size=len(seeds)), [-0.55, 0.1])
    codes[_smooth_noise(4, rng)[*seeds.T] > 1.75] = 4
    cells = np.indices((_HEIGHT, _WIDTH)).reshape(2, -1).T
    nearest = KDTree(seeds + rng.uniform(-0.4, 0.4, seeds.shape)).query(cells)[1]
    return codes[nearest].reshape(_HEIGHT, _WIDTH).astype(np.uint8)


def _wells(land_use: Ints, rng: np.random.Generator) -> pd.DataFrame:
    field = 0.55 * _smooth_noise(25, rng) + 0.3 * _smooth_noise(6, rng)
    field += ndimage.gaussian_filter(_LEACHING[land_use], 3.0)
    down, across = (rng.uniform(3, size - 3, _WELLS) for size in (_HEIGHT, _WIDTH))
    depth = np.exp(rng.normal(3.0, 0.7, _WELLS))
    score = field[down.astype(int), across.astype(int)] + 0.35 * rng.normal(size=_WELLS)
    nitrate = 9 * np.logaddexp(0, 1.9 * (score - 0.35 * np.log(depth / 20)) + 0.3) ** 1.35
    x, y = np.rint(_WEST + _CELL * across), np.rint(_NORTH - _CELL * down)
    columns: dict[str, object] = {"id": [f"W{number:03}" for number in range(1, _WELLS + 1)]}
    columns |= {"x": x.astype(int), "y": y.astype(int), "nitrate": _reported(nitrate)}
    return pd.DataFrame(columns | {"unit": "mg/L", "depth": depth.round(1)})


def _reported(values: Floats) -> list[str]:
    return [f"<{_LIMIT}" if value < _LIMIT else f"{value:.3g}" for value in values]


def _zones(rng: np.random.Generator) -> gpd.GeoDataFrame:
    box = shapely.box(_WEST, _NORTH - _CELL * _HEIGHT, _WEST + _CELL * _WIDTH, _NORTH)
    places = np.array([(x, y) for y in (0.75, 0.25) for x in (1 / 6, 0.5, 5 / 6)])
    places = (places + rng.uniform(-0.1, 0.1, places.shape)) * _CELL * (_WIDTH, _HEIGHT)
    cells = shapely.voronoi_polygons(shapely.multipoints(places + box.bounds[:2]), extend_to=box)
    shapes = sorted((cell & box for cell in cells.geoms), key=lambda shape: shape.centroid.x)
    return gpd.GeoDataFrame(
        {"name": [f"Body {name}" for name in "ABCDEF"]}, geometry=shapes, crs=CRS
    )


def _series(rng: np.random.Generator) -> pd.DataFrame:
    """Three stations over six years, sampled twice as often in winter, when nitrate is high."""
    days = pd.date_range("2018-01-01", "2023-12-31")
    season = np.cos(2 * np.pi * (days.day_of_year.to_numpy() - 35) / 365.25)
    stations = []
    for name, level in (("S1", 28.0), ("S2", 12.0), ("S3", 1.1)):
        wander = 9 * ndimage.gaussian_filter1d(rng.normal(size=len(days)), 20)
        values = level * np.exp(0.5 * season + 0.15 * wander + 0.1 * rng.normal(size=len(days)))
        taken = np.diff(np.cumsum(np.where(season > 0, 1 / 15, 1 / 30)) // 1, prepend=-1) > 0
        columns = {"id": name, "date": days[taken].date, "nitrate": _reported(values[taken])}
        stations.append(pd.DataFrame(columns | {"unit": "mg/L"}))
    return pd.concat(stations, ignore_index=True)


def _write_raster(land_use: Ints, path: Path, overwrite: bool) -> None:
    profile = {"driver": "GTiff", "height": _HEIGHT, "width": _WIDTH, "count": 1, "dtype": "uint8"}
    profile |= {"crs": CRS, "transform": Affine(_CELL, 0, _WEST, 0, -_CELL, _NORTH), "nodata": 255}
    with (
        atomic_output(path, overwrite) as draft,
        rasterio.open(draft, "w", compress="deflate", **profile) as raster,
    ):
        raster.write(land_use, 1)
