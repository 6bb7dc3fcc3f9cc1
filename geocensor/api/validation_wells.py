"""The wells of a validation, and what a model's layers tell of any part of them."""

from functools import cached_property, lru_cache
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geocensor.analysis.comparison import Split
from geocensor.api.frames import as_wells, depths_of, intervals_of
from geocensor.api.surroundings import Surroundings, survey
from geocensor.base.arrays import Floats, Ints
from geocensor.base.errors import InputError
from geocensor.base.notices import held_notices, notify
from geocensor.methods.sites import Sites, Wells
from geocensor.raster.ground import Ground
from geocensor.raster.projection import reproject

_MAP_CELLS = 4_000


class Network:
    """The wells that may train, followed by those of a test file.

    Each part is in an order that does not depend on that of its rows. `table.index` is the row.
    """

    def __init__(self, wells: gpd.GeoDataFrame, test: gpd.GeoDataFrame | None) -> None:
        parts = [wells] if test is None else [wells, _in_crs_of(wells, test)]
        self.table = pd.concat(map(_in_order, parts))
        self.table.attrs = wells.attrs
        self.trainable = len(wells)
        self.x, self.y = self.table.geometry.x.to_numpy(), self.table.geometry.y.to_numpy()
        self.crs = wells.crs
        self.lower, self.upper = intervals_of(self.table)

    def __len__(self) -> int:
        return len(self.table)

    @cached_property
    def plane(self) -> Floats:
        ground = Ground.around(self.x[: self.trainable], self.y[: self.trainable], self.crs)
        return ground.project(self.x, self.y, self.crs)


class Surveyor:
    """Describes wells through one model's layers. Even groups of classes are settled per split."""

    def __init__(self, network: Network, depth: str | None, layers: dict[str, Any]) -> None:
        self.network, self.depths, self.layers = network, depths_of(network.table, depth), layers
        self.whole = self._survey(np.arange(network.trainable))
        self.whole.verify()
        self.layers = layers | _opened(self.whole)
        self.prepare = lru_cache(maxsize=1)(self._prepare)

    def wells_and_cells(self) -> tuple[Wells, Sites]:
        """All the wells that may train, and a lattice over their convex hull at the usual depth."""
        wells = self._wells(self.whole, np.arange(self.network.trainable))
        x, y = self.whole.ground.unproject(_lattice(wells.sites.plane), self.network.crs)
        return wells, self.whole.at(x, y, self.network.crs, np.nan, self.whole.neighbourhoods)

    def _prepare(self, split: Split) -> tuple[Wells, Sites]:
        around = self.whole
        if len(split.train) < self.network.trainable:
            with held_notices():  # They were given for all the wells.
                around = self._survey(split.train)
        both = self._wells(around, np.concatenate([split.train, split.unseen]))
        count = len(split.train)
        return both.take(slice(count)), both.sites.take(slice(count, None))

    def _survey(self, rows: Ints) -> Surroundings:
        return survey(*self._places(rows), **self.layers)

    def _wells(self, around: Surroundings, rows: Ints) -> Wells:
        sites = around.at(*self._places(rows), around.neighbourhoods)
        return Wells(sites, self.network.lower[rows], self.network.upper[rows])

    def _places(self, rows: Ints) -> tuple[Floats, Floats, Any, Floats | None]:
        depths = None if self.depths is None else self.depths[rows]
        return self.network.x[rows], self.network.y[rows], self.network.crs, depths


def read_test_wells(source: Any, wells: gpd.GeoDataFrame, reading: dict[str, Any]) -> Any:
    """Read as the wells were read. A file keeps its own CRS, and one with none has theirs."""
    if not (isinstance(source, gpd.GeoDataFrame) and {"lower", "upper"} <= set(source.columns)):
        columns = wells.attrs.get("reading", {}).get("columns", {})
        reading = {role: columns[role] for role in ("value", "depth") if role in columns} | reading
    try:
        with held_notices() as notices:
            test = as_wells(source, reading)
    except InputError as error:
        if "--crs" not in str(error):
            raise
        crs = None if reading.get("crs") else wells.crs
        notices, test = [], as_wells(source, reading | {"crs": crs})
    for notice in notices:
        notify(notice)
    ours, theirs = wells.attrs.get("unit"), test.attrs.get("unit")
    if ours and theirs and ours != theirs:
        raise InputError(
            f"The wells are in {ours} and the test wells in {theirs}. Add --unit {ours}."
        )
    if wells.attrs.get("depth") and "depth" not in test:
        notify("The test wells have no depths, and get the median one.")
    return test


def _in_crs_of(wells: gpd.GeoDataFrame, test: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    x, y = reproject(test.geometry.x, test.geometry.y, test.crs, wells.crs)
    others = pd.DataFrame(test.drop(columns=test.geometry.name))
    return gpd.GeoDataFrame(others, geometry=gpd.points_from_xy(x, y), crs=wells.crs)


def _in_order(wells: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    if wells.geometry.name != "geometry":
        wells = wells.drop(columns="geometry", errors="ignore").rename_geometry("geometry")
    order = np.lexsort([*intervals_of(wells), wells.geometry.y, wells.geometry.x])
    return wells.reset_index(drop=True).iloc[order]


def _opened(around: Surroundings) -> dict[str, Any]:
    """The layers as opened once, so that no fold reads or rasterises them again."""
    covariates = (*(cover.layer for cover in around.covers), *around.covariates.values())
    return {"land_use": around.land_use and around.land_use.layer, "covariates": covariates}


def _lattice(plane: Floats) -> Floats:
    hull, low, high = shapely.multipoints(plane).convex_hull, plane.min(axis=0), plane.max(axis=0)
    if hull.area < 0.01 * np.prod(high - low) or not hull.area:  # Wells along a line.
        return plane[:: len(plane) // _MAP_CELLS + 1]
    step = np.sqrt(hull.area / _MAP_CELLS)
    x, y = np.meshgrid(*(np.arange(a + step / 2, b, step) for a, b in zip(low, high, strict=True)))
    return np.column_stack([x.ravel(), y.ravel()])[shapely.contains_xy(hull, x, y).ravel()]
