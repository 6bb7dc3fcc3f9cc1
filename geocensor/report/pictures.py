"""One band of a map, thinned to the size of a picture so that memory stays bounded."""

import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from affine import Affine

from geocensor.base.arrays import Floats
from geocensor.base.errors import InputError, require_choice
from geocensor.base.files import PathLike
from geocensor.raster.grid import Grid
from geocensor.raster.labelled import grid_of_array
from geocensor.raster.tiles import Band

MOST_PIXELS = 1_100
"""Along the longer side."""


@dataclass(frozen=True, eq=False)
class Picture:
    band: Band
    values: Floats
    grid: Grid
    """That of `values`."""


def picture_of_file(path: PathLike, name: str | None = None) -> Picture:
    """Read a band by its name, or else the first. GDAL takes it from the file's overviews."""
    import rasterio

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            with rasterio.open(path) as file:
                return _read(file, name)
    except rasterio.errors.RasterioIOError as error:
        raise InputError(f"{path} cannot be read as a map: {error}. Give a GeoTIFF.") from None


def picture_of_stack(stack: Any, name: str | None = None) -> Picture:
    """A lazy stack is computed tile by tile, and only the thinned cells are kept."""
    grid, dims = grid_of_array(stack, "The stack")
    variables = stack.data_vars if hasattr(stack, "data_vars") else {stack.name or "value": stack}
    bands = {str(key): band for key, band in variables.items() if set(band.dims) == set(dims)}
    if not bands:
        raise InputError("The stack has no band with just the dimensions y and x. Select one.")
    name = next(iter(bands)) if name is None else name
    require_choice("what", name, list(bands))
    step = _step(grid.shape)
    values = bands[name].transpose(*dims)[::step, ::step].to_numpy().astype(np.float32)
    corner = 0.5 - step / 2
    transform = grid.transform * Affine(step, 0, corner, 0, step, corner)
    return Picture(_band(name, bands[name].attrs), values, Grid(transform, values.shape, grid.crs))


def _read(file: Any, name: str | None) -> Picture:
    if not file.crs:
        raise InputError(f"{file.name} has no CRS, so it cannot be drawn to scale. Assign one.")
    names = [text or f"band_{number}" for number, text in enumerate(file.descriptions, 1)]
    name = names[0] if name is None else name
    require_choice("what", name, names)
    number, step = names.index(name) + 1, _step(file.shape)
    height, width = (math.ceil(side / step) for side in file.shape)
    values = file.read(number, out_shape=(height, width), out_dtype="float32", masked=True)
    transform = file.transform * Affine.scale(file.width / width, file.height / height)
    grid = Grid(transform, (height, width), file.crs.to_wkt())
    return Picture(_band(name, file.tags(number)), values.filled(np.nan), grid)


def _step(shape: tuple[int, int]) -> int:
    return math.ceil(max(shape) / MOST_PIXELS)


def _band(name: str, attrs: Any) -> Band:
    unit, description = attrs.get("units", ""), attrs.get("long_name", name)
    return Band(name, str(unit), str(description), attrs.get("style", "concentration"))
