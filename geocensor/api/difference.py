"""The difference between two maps."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from geocensor.base.arrays import Floats
from geocensor.base.errors import InputError
from geocensor.base.notices import notify
from geocensor.raster.grid import Grid, Window
from geocensor.raster.labelled import grid_of_array, is_xarray
from geocensor.raster.projection import same_crs
from geocensor.raster.sources import RasterFile, opened
from geocensor.raster.tiles import Band, Tiles

if TYPE_CHECKING:
    import xarray

_SAME_CELL = 1e-3
_NAMES_LISTED = 8


def difference(first: Any, second: Any) -> "xarray.Dataset":
    """Return `first` minus `second` for every band that both have, with a diverging style.

    Each is a map from `grid`, any xarray object with a CRS, or a raster file. They must have the
    same cells. The result is as lazy as they are.
    """
    (ours, grid), (theirs, other) = _opened(first, "first"), _opened(second, "second")
    _require_same_cells(grid, other)
    pairs = _paired(list(ours.data_vars), list(theirs.data_vars))
    result = ours[list(pairs)].copy()
    for name, twin in pairs.items():
        a, b = _without_nodata(ours[name]), _without_nodata(theirs[twin])
        units = {str(part.attrs["units"]) for part in (a, b) if part.attrs.get("units")}
        if len({unit.casefold() for unit in units}) > 1 or a.shape != b.shape:
            raise InputError(
                f"The two bands {name} differ in their unit ({', '.join(sorted(units))}) or their "
                "dimensions. Make both maps with the same --unit."
            )
        attrs = {
            "long_name": f"Difference: {a.attrs.get('long_name', name)}",
            "style": "difference",
        }
        result[name] = (a.dims, a.data - b.data, attrs | {"units": min(units, default="")})
        result[name].encoding = {"grid_mapping": ours.rio.grid_mapping, "_FillValue": np.nan}
    result.attrs = {f"first_{key}": value for key, value in ours.attrs.items()}
    result.attrs |= {f"second_{key}": value for key, value in theirs.attrs.items()}
    return result


def _opened(source: Any, which: str) -> tuple["xarray.Dataset", Grid]:
    if isinstance(source, str | os.PathLike):
        source = _tiles_of(Path(source), f"{which} map").dataset()
    if not is_xarray(source):
        raise InputError(
            f"The {which} map cannot be a {type(source).__name__}. Give a raster file, or what a "
            "model's grid() returns."
        )
    grid, dims = grid_of_array(source, f"The {which} map")
    if not hasattr(source, "data_vars"):
        source = source.to_dataset(name=source.name or "value")
    maps = [name for name, band in source.data_vars.items() if set(dims) <= set(band.dims)]
    return source[maps].transpose(..., *dims), grid


def _without_nodata(band: "xarray.DataArray") -> "xarray.DataArray":
    nodata, numbers = band.rio.nodata, band.astype(np.result_type(band.dtype, np.float32))
    return numbers if nodata is None or np.isnan(nodata) else numbers.where(band != nodata)


def _require_same_cells(first: Grid, second: Grid) -> None:
    corners = np.array([0, 0, first.shape[0]]), np.array([0, first.shape[1], 0])
    found = second.positions(*first.coordinates(*corners))
    aligned = first.shape == second.shape and np.allclose(found, corners, rtol=0, atol=_SAME_CELL)
    if not (aligned and same_crs(first.crs, second.crs)):
        both = " against ".join(
            f"{grid.shape[1]:,} x {grid.shape[0]:,} of {grid.cell_metres[1]:.4g} m from "
            f"{grid.bounds[0]:.8g}, {grid.bounds[3]:.8g} in {grid.crs.name}"
            for grid in (first, second)
        )
        raise InputError(f"The maps have different cells: {both}. Make one with --like the other.")


def _paired(ours: list[Any], theirs: list[Any]) -> dict[Any, Any]:
    if len(ours) == len(theirs) == 1:
        return {ours[0]: theirs[0]}
    common = {name: name for name in ours if name in theirs}
    alone = [str(name) for name in (*ours, *theirs) if name not in common]
    names = ", ".join(alone[:_NAMES_LISTED]) + ", ..." * (len(alone) > _NAMES_LISTED)
    if not common:
        raise InputError(f"The maps have no band in common: {names}. Ask both for the same ones.")
    if alone:
        notify(f"These bands are in only one of the maps, and are left out: {names}.")
    return common


def _tiles_of(path: Path, what: str) -> Tiles:
    with opened(path, what) as dataset:
        if not dataset.count or dataset.dtypes[0].startswith("complex"):
            raise InputError(f"The {what} {path} has no band of real numbers. Give a GeoTIFF map.")
        one = RasterFile.of(path, dataset, 1, what)
        names = list(dataset.descriptions)
        if not all(names) or len(set(names)) < len(names):
            names = [f"band_{number}" for number in dataset.indexes]
        bands = [Band(name, unit or "") for name, unit in zip(names, dataset.units, strict=True)]
        attrs = {"file": path.name} | {k: v for k, v in dataset.tags().items() if k.islower()}
        return Tiles(one.grid, bands, _File(one, dataset.scales, dataset.offsets), attrs=attrs)


@dataclass(frozen=True, eq=False)
class _File:
    first: RasterFile
    scales: tuple[float, ...]
    offsets: tuple[float, ...]

    def __call__(self, window: Window) -> Floats:
        values = np.empty((len(self.scales), *window.shape), np.float32)
        for index, (scale, offset) in enumerate(zip(self.scales, self.offsets, strict=True)):
            cells, valid = replace(self.first, band=index + 1).read(window)
            values[index] = np.where(valid, cells, np.nan) * scale + offset
        return values
