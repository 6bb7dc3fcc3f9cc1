"""Turning what a user names as a layer (file, frame or array) into cells."""

import math
import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from unicodedata import normalize

import numpy as np

from geocensor.base.errors import InputError
from geocensor.base.limits import MAX_UNPACKED_BYTES, require_at_most
from geocensor.base.notices import notify
from geocensor.raster.extents import grid_over, round_cell_size
from geocensor.raster.grid import Grid
from geocensor.raster.labelled import grid_of_array, is_xarray
from geocensor.raster.polygons import layer_names, read_polygons, split_suffix
from geocensor.raster.sources import Raster, RasterArray, RasterFile, opened, try_open

KINDS = ("categorical", "continuous")
RASTER_SUFFIXES = (".tif", ".tiff", ".vrt", ".img", ".asc", ".nc", ".jp2")
POLYGON_CELLS = 8_000_000
FINEST_POLYGON_CELL = 1.0
# Columns that number or measure the polygons themselves, and so say nothing of the ground.
BOOKKEEPING = re.compile(
    r"(?i)(.*_)?(f|g|object|uu)?id|(shape_?)?(area|len(g|gth)?)(_.*)?|perimeter"
)


@dataclass(frozen=True)
class Source:
    """Cells, and what their origin says about them."""

    name: str
    raster: Raster
    kind: str | None = None
    labels: dict[int, str] = field(default_factory=dict)
    scale: float = 1.0
    offset: float = 0.0


def open_source(source: Any, what: str, band: int | None = None) -> Source:
    """Open a path with optional `:words`, a GeoDataFrame or a DataArray."""
    if is_xarray(source):
        return _from_array(source, what)
    if not isinstance(source, str | os.PathLike):
        return _from_polygons(read_polygons(source, what), None, None, what, None)
    path, words = split_suffix(source)
    if not path.exists():
        raise InputError(f"The {what} {path} does not exist. Check the path.")
    kind = next((word.lower() for word in words if word.lower() in KINDS), None)
    words = [word for word in words if word.lower() not in KINDS]
    dataset = try_open(path)
    if dataset is not None or path.suffix.lower() in RASTER_SUFFIXES:
        with dataset or opened(path, what) as dataset:
            return _from_file(path, dataset, words or ([str(band)] if band else []), what, kind)
    layered = len(words) > 1 or (words and path.suffix == ".gpkg" and _is_layer(path, words[0]))
    frame = read_polygons(f"{path}:{words.pop(0)}" if layered else path, what)
    name = ":".join([path.name, *words])
    return _from_polygons(frame, name, words[0] if words else None, what, kind)


def _is_layer(path: Path, word: str) -> bool:
    try:
        names = layer_names(path)
    except RuntimeError:
        return False
    return len(names) > 1 and word in names


def _from_file(path: Path, dataset: Any, words: list[str], what: str, kind: str | None) -> Source:
    bands = {str(number): number for number in dataset.indexes}
    bands |= {text: number for number, text in enumerate(dataset.descriptions, 1) if text}
    colours = [colour.name for colour in dataset.colorinterp]
    if not words and "red" in colours:
        raise InputError(f"The {what} {path} is a colour picture. Give the raster of its codes.")
    if (words and words[0] not in bands) or (
        not words and len(colours) - ("alpha" in colours) != 1
    ):
        raise InputError(
            f"The {what} {path} has {dataset.count} band(s). After a colon, name one of: "
            f"{', '.join([*list(bands)[:12], *KINDS])}."
        )
    band = bands[words[0]] if words else 1
    if dataset.dtypes[band - 1].startswith("complex"):
        raise InputError(f"The {what} {path} holds complex numbers. Give a raster of real ones.")
    scale, offset = dataset.scales[band - 1], dataset.offsets[band - 1]
    if kind is None and (scale, offset) != (1, 0):
        kind = "continuous"
    if kind is None and colours[band - 1] == "palette":
        kind = "categorical"
    name = path.name if dataset.count == 1 else f"{path.name}:{words[0] if words else band}"
    return Source(name, RasterFile.of(path, dataset, band, what), kind, {}, scale, offset)


def _from_array(array: Any, what: str) -> Source:
    if hasattr(array, "data_vars"):
        if len(array.data_vars) != 1:
            raise InputError(f"The {what} is a Dataset of several variables. Pick one of them.")
        (array,) = array.data_vars.values()
    grid, dims = grid_of_array(array, f"The {what}")
    if array.size != grid.size or array.dtype.kind not in "biuf":
        raise InputError(f"The {what} must be one band of numbers. Pick a band with .sel or .isel.")
    require_at_most(array.nbytes, MAX_UNPACKED_BYTES, "bytes", f"Give the {what} as a file.")
    values = array.transpose(..., *dims).to_numpy().reshape(grid.shape)
    name = str(array.name or Path(array.encoding.get("source", what)).name)
    return Source(name, RasterArray.of(values, grid, array.rio.nodata))


def _from_polygons(
    frame: Any, name: str | None, column: str | None, what: str, kind: str | None
) -> Source:
    from rasterio.features import rasterize

    title = f"The {what} {name}" if name else f"The {what}"
    column = _column(frame, column, title)
    codes, labels = _codes(frame[column])
    if labels and kind == "continuous":
        raise InputError(f"{title} has text in its column {column}, which cannot be continuous.")
    known = np.isfinite(codes)
    if not known.any():
        raise InputError(f"{title} has no values in its column {column}. Name another column.")
    if not known.all():
        notify(
            f"{title} has {np.count_nonzero(~known):,} polygons with no {column}. They are gaps."
        )
    grid = _polygon_grid(frame)
    notify(f"{title} was turned into cells of {grid.cell_metres[1]:.3g} m, by its column {column}.")
    # Small polygons go last, so that they show where they lie on top of large ones.
    shapes = frame.geometry.to_numpy()[known]
    order = np.argsort([-shape.area for shape in shapes], kind="stable")
    dtype, nodata = _storage(codes[known])
    values = np.full(grid.shape, nodata, dtype)
    rasterize(
        zip(shapes[order], codes[known][order], strict=True), out=values, transform=grid.transform
    )
    if kind is None and labels:
        kind = "categorical"
    return Source(name or column, RasterArray.of(values, grid, nodata), kind, labels)


def _polygon_grid(frame: Any) -> Grid:
    bounds = tuple(frame.total_bounds)
    size = max(round_cell_size(bounds, frame.crs, POLYGON_CELLS), FINEST_POLYGON_CELL)
    return grid_over(bounds, frame.crs, size)


def _column(frame: Any, wanted: str | None, title: str) -> Any:
    columns = [column for column in frame.columns if column != frame.active_geometry_name]
    if wanted is None:
        found = [column for column in columns if not BOOKKEEPING.fullmatch(str(column))] or columns
    else:
        found = [column for column in columns if column == wanted]
        found = found or [column for column in columns if column.lower() == wanted.lower()]
    if len(found) != 1:
        raise InputError(
            f"{title} has the columns {', '.join(map(str, columns)) or '(none)'}. Name the one to "
            "use after a colon, as in FILE:COLUMN, or pass a frame with that column alone."
        )
    return found[0]


def _codes(column: Any) -> tuple[np.ndarray, dict[int, str]]:
    """Return a number for each polygon. Text is numbered from 1 in alphabetical order."""
    if column.dtype.kind in "biuf":
        return column.to_numpy(dtype=float, na_value=np.nan), {}
    texts = [
        normalize("NFC", " ".join(text.split())) for text in column.astype("string").fillna("")
    ]
    names = sorted(set(texts) - {""})
    digits = all(re.fullmatch(r"0|[1-9][0-9]{0,8}", text) for text in names)
    number = {text: int(text) if digits else code for code, text in enumerate(names, 1)}
    codes = np.array([number.get(text, np.nan) for text in texts], dtype=float)
    return codes, {code: text for text, code in number.items()}


def _storage(codes: np.ndarray) -> tuple[str, float]:
    """Choose the smallest type that holds some values and a nodata value beside them."""
    if np.all(codes == np.rint(codes)) and codes.min() >= 0:
        for dtype in ("uint8", "uint16", "int32"):
            if codes.max() < np.iinfo(dtype).max:
                return dtype, np.iinfo(dtype).max
    return "float64", math.nan
