"""Opening land use and covariates, and checking them against the wells."""

from typing import Any

import numpy as np
from pyproj import CRS

from geocensor.base.errors import InputError
from geocensor.base.limits import MAX_CLASSES
from geocensor.base.notices import notify
from geocensor.base.progress import reporter
from geocensor.raster.classes import ClassLayer
from geocensor.raster.extents import likely_cause
from geocensor.raster.grid import Window
from geocensor.raster.layer import Layer, ValueLayer
from geocensor.raster.opening import Source, open_source
from geocensor.raster.sources import Raster

__all__ = ["ClassLayer", "ValueLayer", "open_covariate", "open_land_use", "require_overlap"]

LIKELY_CLASSES = 64
"""A covariate of whole numbers with no more distinct values than this is taken for classes."""
SCAN_CELLS = 2**22
SLOW_SCAN_CELLS = 10**8
USUAL_NODATA = (-32768, -9999, -999, -128, 255, 32767, 65535)


def open_land_use(source: Any) -> ClassLayer:
    """Open a raster or polygons of classes: a path, `path:column`, a frame or a DataArray."""
    if isinstance(source, ClassLayer):
        return source
    return _class_layer(open_source(source, "land use"), "land use")


def open_covariate(source: Any) -> ClassLayer | ValueLayer:
    """As `open_land_use`, for classes or continuous values.

    Text, a palette, or at most 64 distinct whole numbers mean classes. `path:categorical` and
    `path:continuous` settle it.
    """
    if isinstance(source, ClassLayer | ValueLayer):
        return source
    found = open_source(source, "covariate")
    if found.kind == "categorical":
        return _class_layer(found, "covariate")
    if found.kind is None and (codes := _distinct_codes(found.raster, LIKELY_CLASSES)):
        notify(
            f"The covariate {found.name} holds {len(codes)} distinct whole numbers, and is taken "
            "for classes. If they are amounts, add :continuous to its path."
        )
        return _class_layer(found, "covariate", codes)
    return ValueLayer(found.name, "covariate", found.raster, found.scale, found.offset)


def require_overlap(layer: Layer, x: Any, y: Any, crs: CRS) -> None:
    """Refuse a layer that has no data at any well, and give a notice if it has none at some."""
    covered = layer.covers(x, y, crs)
    name = f"{layer.role} {layer.name}"
    if not covered.any():
        if layer.grid.holds(*layer.grid.cells_at(x, y, crs)).any():
            cause = "They lie on its nodata cells. Check that it covers their region."
        else:
            cause = likely_cause(x, y, crs, layer.grid.bounds, layer.grid.crs)
        raise InputError(f"None of the {covered.size:,} wells lies on the {name}. {cause}")
    if not covered.all():
        classes = isinstance(layer, ClassLayer)
        rule = ", and use the valid cells around them, if any" if classes else ""
        notify(
            f"{np.count_nonzero(~covered):,} of {covered.size:,} wells lie where the {name} has "
            f"no data. They are kept{rule}."
        )


def _class_layer(source: Source, role: str, codes: tuple[int, ...] | None = None) -> ClassLayer:
    name = f"The {role} {source.name}"
    codes = codes or _distinct_codes(source.raster, MAX_CLASSES)
    if codes is None:
        raise InputError(
            f"{name} holds fractions, or more than the limit of {MAX_CLASSES:,} classes. Give "
            "whole-number codes, resampled by nearest neighbour only, or use continuous values "
            "as a --covariate."
        )
    if not codes:
        raise InputError(f"{name} holds nothing but nodata. Check its nodata value.")
    if not source.raster.nodata and (suspects := [c for c in codes if c in USUAL_NODATA]):
        notify(
            f"{name} declares no nodata value, so {suspects[0]} counts as a class. If it means "
            "no data, declare that in the raster, or leave it out of --groups."
        )
    labels = tuple(source.labels.get(code, str(code)) for code in codes)
    return ClassLayer(source.name, role, source.raster, codes, labels)


def _distinct_codes(raster: Raster, limit: int) -> tuple[int, ...] | None:
    """List a raster's valid values. Return None on meeting fractions or more than `limit`."""
    height, width = raster.shape
    step, report = max(SCAN_CELLS // width, 1), reporter()
    codes: set[int] = set()
    for row in range(0, height, step):
        values, valid = raster.read(Window(row, 0, min(step, height - row), width))
        # Only the first cell of each run can be new.
        valid[:, 1:] &= (values[:, 1:] != values[:, :-1]) | ~valid[:, :-1]
        found = np.unique(values[valid])
        if len(found) > limit or np.any(found != np.rint(found)):
            return None
        codes.update(map(int, found))
        if len(codes) > limit:
            return None
        if height * width > SLOW_SCAN_CELLS:
            report("Listing classes", min(row + step, height), height)
    return tuple(sorted(codes))
