"""Finding the grid of an xarray object."""

import sys
from typing import Any

import numpy as np
from affine import Affine

from geocensor.base.errors import InputError
from geocensor.raster.grid import Grid
from geocensor.raster.projection import as_crs

DIMENSIONS = (("y", "x"), ("lat", "lon"), ("latitude", "longitude"), ("northing", "easting"))
UNEVEN = 0.01


def is_xarray(value: Any) -> bool:
    """Recognise a Dataset or DataArray without the cost of importing xarray."""
    xarray = sys.modules.get("xarray")
    return xarray is not None and isinstance(value, xarray.Dataset | xarray.DataArray)


def grid_of_array(array: Any, name: str) -> tuple[Grid, tuple[str, str]]:
    """Return the grid of a Dataset or DataArray, and the names of its row and column dimensions."""
    import rioxarray  # noqa: F401  (adds .rio)

    dims = next((pair for pair in DIMENSIONS if set(pair) <= set(array.dims)), None)
    if dims is None or 0 in (shape := (array.sizes[dims[0]], array.sizes[dims[1]])):
        raise InputError(f"{name} has no cells along dimensions named y and x. Give a whole map.")
    if not array.rio.crs:
        raise InputError(f"{name} has no CRS. Assign one with .rio.write_crs.")
    crs = as_crs(array.rio.crs.to_wkt(version="WKT2_2019"))
    # Slicing leaves the recorded transform behind, so the coordinates have the last word.
    recorded = array.coords.get(array.rio.grid_mapping)
    numbers = "" if recorded is None else recorded.attrs.get("GeoTransform", "")
    known = Affine.from_gdal(*map(float, numbers.split())) if numbers else None
    if not all(dim in array.coords for dim in dims):
        if known is None:
            raise InputError(f"{name} has no coordinates. Assign those of its cell centres.")
        return Grid(known, shape, crs), dims
    north, height = _axis(array[dims[0]].to_numpy(), known and (known.f, known.e), name)
    west, width = _axis(array[dims[1]].to_numpy(), known and (known.c, known.a), name)
    return Grid(Affine(width, 0, west, 0, height, north), shape, crs), dims


def _axis(centres: np.ndarray, known: Any, name: str) -> tuple[float, float]:
    """Return an axis's first edge and its step: the recorded ones, if they still hold."""
    centres, cells = centres.astype(float), np.arange(len(centres))
    if known and np.abs(known[0] + known[1] * (cells + 0.5) - centres).max() < 1e-6 * abs(known[1]):
        return known
    step = (centres[-1] - centres[0]) / cells[-1] if cells[-1] else known and known[1]
    if not step or np.abs(centres[0] + step * cells - centres).max() > UNEVEN * abs(step):
        raise InputError(f"{name} has unevenly spaced coordinates. Give a regular grid.")
    return float(centres[0] - step / 2), float(step)
