"""Writing a map as a cloud-optimised GeoTIFF, with its QGIS styles."""

import html
import json
import re
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from geocensor import __version__
from geocensor.base.errors import InputError
from geocensor.base.files import PathLike, atomic_output, require_writable
from geocensor.base.limits import MAX_CELLS, require_at_most
from geocensor.base.notices import notify
from geocensor.raster.cog import Tags, describing_tags, has_crs, write_cog
from geocensor.raster.grid import Grid
from geocensor.raster.labelled import grid_of_array, is_xarray
from geocensor.raster.pyramid import BandStatistics, Pyramid
from geocensor.raster.running import run_tiles
from geocensor.raster.style import band_style, is_ours, layer_definition, printable
from geocensor.raster.tiles import TILE, Band, Tiles, origin_of

MAX_BANDS = 65_535
STYLES = (".qml", ".qlr")
# What GDAL and QGIS leave beside a raster. It would override the new file's own contents.
STALE = (".aux.xml", ".ovr", ".msk")


def write_geotiff(
    stack: Any,
    path: PathLike,
    *,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: Any = None,
) -> dict[str, BandStatistics]:
    """Compute a map tile by tile into a cloud-optimised GeoTIFF, and return each band's statistics.

    `stack` is a Dataset or DataArray with a CRS, lazy or not. Beside the file go a .qml, which
    QGIS applies by itself, and a .qlr, which opens every band as a styled layer. An earlier file
    stays whole until the new one is complete.

    Tiles run on `workers` threads, by default one for each core. With a `scheduler` address or
    an active `distributed.Client` they run on that cluster, and only this process writes.
    """
    path = require_raster_path(path, overwrite)
    grid, bands, source = _contents(stack)
    require_at_most(grid.size, MAX_CELLS, "cells", "Write a part of the map, or a coarser one.")
    require_at_most(len(bands), MAX_BANDS, "bands", "Write them to several files.")
    metadata = _metadata(stack.attrs or {})
    try:
        # The spool has no name, so a run that is killed leaves nothing behind.
        with tempfile.TemporaryFile(dir=path.parent) as spool:
            pyramid = Pyramid(grid.shape, len(bands), spool)
            run_tiles(source, pyramid.put, workers, scheduler)
            statistics = pyramid.statistics()
            tags = describing_tags(grid, bands, statistics, metadata)
            styles = {
                ".qml": band_style(bands[0], statistics[0]),
                ".qlr": layer_definition(path.name, grid.crs, bands, statistics),
            }
            _publish(path, pyramid, tags, styles, overwrite)
    except OSError as error:
        raise InputError(
            f"{path} could not be written: {error.strerror or error}. Check the free space: "
            "writing takes twice the file's size. Any earlier file is unchanged."
        ) from error
    if not has_crs(tags):
        _write_crs_beside(path, grid)
    if not any(found.valid for found in statistics):
        notify(f"No cell of {path} has a value. Check the mask, the bounds and the resolution.")
    return {band.name: found for band, found in zip(bands, statistics, strict=True)}


def require_raster_path(path: PathLike, overwrite: bool) -> Path:
    """Check the path of a map and of its styles. Call it before long work."""
    path = require_writable(path, overwrite)
    if path.suffix.lower() not in (".tif", ".tiff"):
        raise InputError(f"A map is a GeoTIFF, so {path} must end in .tif.")
    for suffix in STYLES:
        require_writable(path.with_suffix(suffix), overwrite=True)
    return path


def _publish(
    path: Path, pyramid: Pyramid, tags: Tags, styles: dict[str, bytes], overwrite: bool
) -> None:
    """Put the map in place, and then its styles, once all of them are complete."""
    with ExitStack() as outputs:
        for suffix, text in styles.items():
            style = path.with_suffix(suffix)
            if overwrite or not style.exists() or is_ours(style):
                outputs.enter_context(atomic_output(style, overwrite=True)).write_bytes(text)
            else:
                notify(f"{style} is a style of your own, and was kept. --overwrite replaces it.")
        with atomic_output(path, overwrite) as draft:
            write_cog(draft, pyramid, tags)
    for suffix in STALE:
        path.with_name(path.name + suffix).unlink(missing_ok=True)


def _write_crs_beside(path: Path, grid: Grid) -> None:
    side = path.with_name(f"{path.name}.aux.xml")
    with atomic_output(side, overwrite=True) as draft:
        wkt = html.escape(grid.crs.to_wkt(), quote=False)
        draft.write_text(f"<PAMDataset><SRS>{wkt}</SRS></PAMDataset>\n", "utf-8")
    notify(f"A GeoTIFF cannot hold this CRS, so it is in {side}. Keep the two files together.")


def _contents(stack: Any) -> tuple[Grid, Sequence[Band], Any]:
    """Return a stack's grid and bands, and its cells as `Tiles` or as one dask array."""
    if isinstance(stack, Tiles):
        return stack.grid, [_band(*vars(band).values()) for band in stack.bands], stack
    if not is_xarray(stack):
        raise InputError(f"A {type(stack).__name__} is no map. Give an xarray Dataset with a CRS.")
    grid, dims = grid_of_array(stack, "The stack")
    variables = stack.data_vars if hasattr(stack, "data_vars") else {stack.name or "value": stack}
    bands, arrays = [], []
    for name, variable in variables.items():
        if not set(dims) <= set(variable.dims) or variable.dtype.kind not in "biuf":
            notify(f"{name} is not a map of numbers, and is left out of the file.")
            continue
        if (nodata := variable.rio.nodata) is not None and not np.isnan(nodata):
            variable = variable.where(variable != nodata)
        attrs = [variable.attrs.get(key, "") for key in ("units", "long_name", "style")]
        variable = variable.transpose(..., *dims)
        for index in np.ndindex(variable.shape[:-2]):
            numbers = [str(i + 1) for i in index] if variable.size > grid.size else []
            bands.append(_band("_".join([str(name), *numbers]), *attrs))
            arrays.append(variable.data[index] if index else variable.data)
    if not bands:
        raise InputError("The stack has no bands to write.")
    return grid, bands, origin_of(arrays) or _stacked(arrays)


def _band(*texts: Any) -> Band:
    return Band(*(printable(str(text or "")) for text in texts))


def _stacked(arrays: list[Any]) -> Any:
    import dask.array

    lazy = [array for array in arrays if isinstance(array, dask.array.Array)]
    chunks = lazy[0].chunks if lazy else TILE
    arrays = [
        array
        if isinstance(array, dask.array.Array)
        else dask.array.from_array(array, chunks, name=False)
        for array in arrays
    ]
    return dask.array.stack([array.astype(np.float32) for array in arrays]).rechunk({0: -1})


def _metadata(attrs: Mapping[Any, Any]) -> dict[str, str]:
    """Turn attributes into tags: text as it is, and anything else as JSON."""

    def plain(value: Any) -> Any:
        return value.tolist() if hasattr(value, "tolist") else str(value)

    tags = {"TIFFTAG_SOFTWARE": f"geocensor {__version__}"}
    for key, value in attrs.items():
        name = re.sub(r"[^\w.-]+", "_", str(key))
        if value is not None and not name.startswith("STATISTICS_"):
            text = (
                value
                if isinstance(value, str)
                else json.dumps(value, default=plain, ensure_ascii=False)
            )
            tags[f"{name}_" if name in ("ns", "bidx") else name] = printable(text)
    return tags
