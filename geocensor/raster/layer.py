"""What all layers of secondary information share, and the layer of continuous values."""

import dataclasses
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import Any, Self

import numpy as np
from pyproj import CRS

from geocensor.base.arrays import Bools, Floats
from geocensor.base.errors import InputError
from geocensor.base.stored import stored
from geocensor.raster.grid import Grid, Window, cell_of, pick
from geocensor.raster.projection import as_crs, reproject
from geocensor.raster.sources import BLOCK, Raster, RasterFile, by_block


@dataclass(frozen=True, eq=False)
class Layer:
    name: str
    role: str
    """"land use" or "covariate", for messages."""
    raster: Raster

    @property
    def grid(self) -> Grid:
        return self.raster.grid

    def verify(self) -> None:
        """Refuse to go on if the layer's file is missing, changed or damaged."""
        self.raster.verify(self.role)

    def found_in(self, folder: Path) -> Self:
        """Return this layer as read from a folder, if its file is missing and its name is there."""
        if not isinstance(self.raster, RasterFile) or Path(self.raster.path).exists():
            return self
        # The model may have been made on Windows, whose paths read both kinds of slash.
        beside = folder / PureWindowsPath(self.raster.path).name
        moved = dataclasses.replace(self.raster, path=str(beside.resolve()))
        return dataclasses.replace(self, raster=moved) if beside.is_file() else self

    def relocated(self, source: Any) -> Self:
        """Return this layer as read from another source, which must hold the same cells."""
        from geocensor.raster.opening import open_source

        band = self.raster.band if isinstance(self.raster, RasterFile) else None
        found = open_source(source, self.role, band).raster
        if found.fingerprint != self.raster.fingerprint and not _same_cells(found, self.raster):
            raise InputError(
                f"The {self.role} given is not the one the model was fitted with ({self.name}). "
                "Give that file, or fit the model again."
            )
        return dataclasses.replace(self, raster=found)

    def covers(self, x: Any, y: Any, crs: CRS) -> Bools:
        """Tell which points lie on a valid cell."""
        return self.raster.sample(*self.grid.cells_at(x, y, crs))[1]

    def valid_on(self, grid: Grid, window: Window) -> Bools:
        """Tell which cell centres of a grid's window lie on a valid cell, as (height, width)."""
        return self.raster.sample(*self.grid.cells_under(grid, window))[1]


@stored("value-layer")
@dataclass(frozen=True, eq=False)
class ValueLayer(Layer):
    """A continuous covariate: bilinear between valid cell centres, so its cells leave no steps."""

    scale: float = 1.0
    offset: float = 0.0

    def values_at(self, x: Any, y: Any, crs: CRS) -> Floats:
        """Return float32 values at points, NaN in gaps."""
        rows, columns = self.grid.positions(*reproject(x, y, as_crs(crs), self.grid.crs))
        return self._interpolate(rows.ravel(), columns.ravel(), self.covers(x, y, crs).ravel())

    def values_on(self, grid: Grid, window: Window) -> Floats:
        """As `values_at`, for a window's cell centres, flat and in row-major order."""
        rows, columns = self.grid.positions(*grid.centres_in(self.grid.crs, window))
        covered = self.valid_on(grid, window)
        if all(np.isfinite(p).all() and np.ptp(p) <= BLOCK for p in (rows, columns)):
            return np.where(covered, self._in_block(rows, columns), np.float32(np.nan)).ravel()
        return self._interpolate(pick(rows, window), pick(columns, window), covered.ravel())

    def _interpolate(self, rows: Floats, columns: Floats, covered: Bools) -> Floats:
        result = np.full(len(rows), np.nan, np.float32)
        on = np.flatnonzero(covered)
        for block in by_block(cell_of(rows[on]), cell_of(columns[on])):
            chosen = on[block]
            result[chosen] = self._in_block(rows[chosen], columns[chosen])
        return result

    def _in_block(self, rows: Floats, columns: Floats) -> Floats:
        """Interpolate at positions close together, which broadcast against each other."""
        top, left = cell_of(rows - 0.5), cell_of(columns - 0.5)
        window = Window.around(top, left, (1, 1))
        values, valid = self.raster.read(window)
        corner = (top - window.row) * window.width + (left - window.column)
        offsets = rows - 0.5 - top, columns - 0.5 - left
        total = _bilinear(np.where(valid, values, 0).astype(float), corner, *offsets)
        if not valid.all():
            with np.errstate(invalid="ignore", divide="ignore"):  # Only where not covered.
                total /= _bilinear(valid.astype(float), corner, *offsets)
        return (total * self.scale + self.offset).astype(np.float32)


def _bilinear(values: Floats, corner: Any, down: Floats, across: Floats) -> Floats:
    steps = np.diff(values.ravel())

    def along(start: int) -> Floats:
        result = steps[start:].take(corner)
        result *= across
        result += values.ravel()[start:].take(corner)
        return result

    upper, lower = along(0), along(values.shape[1])
    lower -= upper
    lower *= down
    lower += upper
    return lower


def _same_cells(first: Raster, second: Raster) -> bool:
    """Compare cell by cell, for a file that stands in for an array or has been recompressed."""
    if first.shape != second.shape or not np.allclose(first.transform, second.transform, 1e-12):
        return False
    try:
        for window in first.grid.windows(2048):
            (ours, valid), (theirs, also_valid) = first.read(window), second.read(window)
            if not (np.array_equal(valid, also_valid) and np.all((ours == theirs)[valid])):
                return False
    except InputError:
        return False
    return True
