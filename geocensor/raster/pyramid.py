"""Gathering computed windows into compressed blocks and overviews, as they arrive.

GDAL's COG driver can only copy a finished raster, which takes a second pass and a scratch file
of the full size. Here each block is compressed once, by the thread that completes it.
"""

import math
import threading
from dataclasses import dataclass
from functools import cache
from typing import BinaryIO

import numpy as np

from geocensor.base.arrays import Floats
from geocensor.raster.grid import Window

try:  # Four times as fast as zlib, for the same size. It is built for x86-64 and ARM64 only.
    from isal.isal_zlib import compress
except ImportError:
    from zlib import compress  # type: ignore[assignment]

BLOCK = 512
SMALL_BLOCK = 256
MANY_BANDS = 16


@dataclass(frozen=True)
class BandStatistics:
    """A band's valid cells, summed up. The four measures are NaN if there are none."""

    minimum: float
    maximum: float
    mean: float
    sd: float
    valid: int
    negative: int
    low: float
    """About the 2nd percentile, from an even sample of cells."""
    high: float
    """About the 98th percentile."""


class Pyramid:
    """Takes windows of a map from any thread in any order, and spools their blocks to a file."""

    def __init__(self, shape: tuple[int, int], bands: int, spool: BinaryIO) -> None:
        self.bands, self.spool = bands, spool
        self.block = BLOCK if bands <= MANY_BANDS else SMALL_BLOCK
        self.shapes = [shape]
        while max(self.shapes[-1]) > self.block:
            self.shapes.append((-(-self.shapes[-1][0] // 2), -(-self.shapes[-1][1] // 2)))
        counts = [
            (-(-height // self.block), -(-width // self.block)) for height, width in self.shapes
        ]
        self.places = [np.zeros((bands, *count, 2), np.int64) for count in counts]
        """For each level, band and block: its offset in the spool and its length."""
        self._sums = np.zeros((bands, *counts[0], 6))
        self._stride = math.ceil(math.sqrt(shape[0] * shape[1] * max(bands / 8, 1)) / 256)
        self._sample = np.empty((bands, *(-(-side // self._stride) for side in shape)), np.float32)
        self._pending: dict[tuple[int, int, int], tuple[Floats, list[int]]] = {}
        self._lock = threading.Lock()
        self._empty = self._store(_empty_block(self.block))

    def put(self, window: Window, values: Floats, level: int = 0) -> None:
        """Take (bands, height, width) values. Every cell must come exactly once."""
        side = self.block
        for down in range(window.row // side, (window.row + window.height - 1) // side + 1):
            for across in range(
                window.column // side, (window.column + window.width - 1) // side + 1
            ):
                block = Window(down * side, across * side, side, side)
                block = block.overlap(Window(0, 0, *self.shapes[level]))
                part = block.overlap(window)
                piece = values[:, *part.slices(window)]
                whole = piece if part == block else self._gather(level, block, part, piece)
                if whole is not None:
                    self._finish(level, block, whole)

    def statistics(self) -> list[BandStatistics]:
        return [
            _combine(sums.reshape(-1, 6), sample)
            for sums, sample in zip(self._sums, self._sample, strict=True)
        ]

    def _gather(self, level: int, block: Window, part: Window, piece: Floats) -> Floats | None:
        key = (level, block.row, block.column)
        with self._lock:
            if key not in self._pending:
                self._pending[key] = np.empty((self.bands, *block.shape), np.float32), []
            values, sizes = self._pending[key]
            values[:, *part.slices(block)] = piece
            sizes.append(part.height * part.width)
            return self._pending.pop(key)[0] if sum(sizes) == values[0].size else None

    def _finish(self, level: int, block: Window, values: Floats) -> None:
        place = block.row // self.block, block.column // self.block
        half = Window(
            block.row // 2, block.column // 2, -(-block.height // 2), -(-block.width // 2)
        )
        halved = np.full((self.bands, *half.shape), np.nan, np.float32)
        for band, cells in enumerate(values):
            valid = np.isfinite(cells)
            if not valid.any():
                self.places[level][band, *place] = self._empty
                continue
            if level == 0:
                self._sums[band, *place] = _sums(cells if valid.all() else cells[valid])
            padded = _padded(cells, self.block)
            self.places[level][band, *place] = self._store(_compress(padded))
            halved[band] = _halve(padded)[: half.height, : half.width]
        if level == 0:
            self._keep_sample(block, values)
        if level + 1 < len(self.shapes):
            self.put(half, halved, level + 1)

    def _keep_sample(self, block: Window, values: Floats) -> None:
        step = self._stride
        sample = values[:, -block.row % step :: step, -block.column % step :: step]
        place = Window(-(-block.row // step), -(-block.column // step), *sample.shape[1:])
        self._sample[:, *place.slices()] = sample

    def _store(self, data: bytes) -> tuple[int, int]:
        with self._lock:
            offset = self.spool.tell()
            self.spool.write(data)
        return offset, len(data)


def _padded(cells: Floats, side: int) -> Floats:
    if cells.shape == (side, side):
        return np.ascontiguousarray(cells, "<f4")
    padded = np.full((side, side), np.nan, "<f4")
    padded[: cells.shape[0], : cells.shape[1]] = cells
    return padded


def _compress(cells: Floats) -> bytes:
    """Deflate with TIFF's floating-point predictor: each row's bytes by weight, differenced."""
    height, width = cells.shape
    parts = cells.view(np.uint8).reshape(height, width, 4)
    planes = np.empty((height, 4 * width), np.uint8)
    for weight in range(4):
        planes[:, weight * width : (weight + 1) * width] = parts[:, :, 3 - weight]
    differences = np.empty_like(planes)
    differences[:, 0] = planes[:, 0]
    np.subtract(planes[:, 1:], planes[:, :-1], out=differences[:, 1:])
    return compress(differences.data, 1)


@cache
def _empty_block(side: int) -> bytes:
    return _compress(np.full((side, side), np.nan, "<f4"))


def _halve(cells: Floats) -> Floats:
    """Average the valid cells of each two by two."""

    def added(values: np.ndarray) -> np.ndarray:
        rows = values[::2] + values[1::2]
        return rows[:, ::2] + rows[:, 1::2]

    valid = np.isfinite(cells)
    with np.errstate(invalid="ignore", over="ignore"):
        if valid.all():
            return added(cells) / 4
        return added(np.where(valid, cells, np.float32(0))) / added(valid.view(np.uint8))


def _sums(values: Floats) -> tuple[float, ...]:
    """Return count, mean, squares about the mean, minimum, maximum and the count below zero."""
    wide = values.astype(float).ravel()
    mean, minimum = wide.mean(), values.min()
    wide -= mean
    negative = int(np.count_nonzero(values < 0)) if minimum < 0 else 0
    return wide.size, mean, np.einsum("i,i", wide, wide), minimum, values.max(), negative


def _combine(sums: Floats, sample: Floats) -> BandStatistics:
    counts, means, squares, minima, maxima, negative = sums[sums[:, 0] > 0].T
    if not (count := int(counts.sum())):
        return BandStatistics(math.nan, math.nan, math.nan, math.nan, 0, 0, math.nan, math.nan)
    mean = float((counts * means).sum() / count)
    sd = math.sqrt((squares + counts * (means - mean) ** 2).sum() / count)
    extremes = float(minima.min()), float(maxima.max())
    sample = np.sort(sample[np.isfinite(sample)])
    tail = len(sample) // 50
    low, high = (float(sample[tail]), float(sample[-1 - tail])) if tail else extremes
    return BandStatistics(*extremes, mean, sd, count, int(negative.sum()), low, high)
