"""Laying compressed blocks out as a cloud-optimised GeoTIFF.

GDAL encodes the georeferencing and metadata, in a file of one cell whose tags are copied. This
module adds the directories of blocks: all directories first, then the coarsest level onwards.
"""

import struct
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from geocensor.raster.grid import Grid
from geocensor.raster.pyramid import BandStatistics, Pyramid
from geocensor.raster.tiles import Band

Tags = dict[int, tuple[int, bytes]]
"""TIFF tags by number: the type and the little-endian values."""

SHORT, LONG, LONG8 = 3, 4, 16
TYPE_BYTES = {1: 1, 2: 1, SHORT: 2, LONG: 4, 5: 8, 12: 8, LONG8: 8}
SUBFILE_TYPE, WIDTH, HEIGHT, COMPRESSION, PLANAR, PREDICTOR = 254, 256, 257, 259, 284, 317
BLOCK_WIDTH, BLOCK_HEIGHT, BLOCK_OFFSETS, BLOCK_LENGTHS = 322, 323, 324, 325
STRIP_TAGS = (273, 278, 279)
GEO_KEYS = 34735
GEO_TAGS = (33550, 33922, 34264, GEO_KEYS, 34736, 34737, 42112)
DEFLATE, FLOATING_POINT, BAND_BY_BAND, OVERVIEW = 8, 3, 2, 1
CLASSIC_LIMIT = 4_000_000_000
LAYOUT = (
    b"LAYOUT=IFDS_BEFORE_DATA\nBLOCK_ORDER=ROW_MAJOR\nBLOCK_LEADER=SIZE_AS_UINT4\n"
    b"BLOCK_TRAILER=LAST_4_BYTES_REPEATED\nKNOWN_INCOMPATIBLE_EDITION=NO\n "
)
PROMISE = b"GDAL_STRUCTURAL_METADATA_SIZE=%06d bytes\n%s" % (len(LAYOUT), LAYOUT)


def describing_tags(
    grid: Grid,
    bands: Sequence[Band],
    statistics: Sequence[BandStatistics],
    metadata: Mapping[str, str],
) -> Tags:
    """Have GDAL encode everything about a map except its size and cells."""
    from rasterio.errors import NotGeoreferencedWarning
    from rasterio.io import MemoryFile

    profile = {"width": 1, "height": 1, "count": len(bands), "dtype": "float32", "nodata": np.nan}
    place = {"crs": grid.crs.to_wkt(), "transform": grid.transform}
    with MemoryFile() as memory, warnings.catch_warnings():
        warnings.simplefilter("ignore", NotGeoreferencedWarning)  # 1 m cells with a corner at 0, 0
        with memory.open(driver="GTiff", endianness="little", **profile, **place) as dataset:
            dataset.update_tags(**{**metadata, "AREA_OR_POINT": "Area"})
            for number, (band, found) in enumerate(zip(bands, statistics, strict=True), 1):
                dataset.set_band_description(number, band.name)
                dataset.set_band_unit(number, band.unit)
                dataset.update_tags(number, **_band_metadata(band, found, grid.size))
        tags = _first_directory(memory.read())
    return {number: tag for number, tag in tags.items() if number not in STRIP_TAGS}


def has_crs(tags: Tags) -> bool:
    """Tell whether GeoTIFF's keys could express the CRS. GDAL leaves them out where not."""
    return GEO_KEYS in tags


def write_cog(path: Path, pyramid: Pyramid, tags: Tags) -> None:
    """Write a finished pyramid under the given tags."""
    lengths = [places[..., 1].ravel() for places in pyramid.places]
    big = sum(int((level + 16).sum()) for level in lengths) > CLASSIC_LIMIT
    start = len(_header(pyramid, tags, lengths, 0, big))
    with path.open("wb", buffering=2**20) as file:
        file.write(_header(pyramid, tags, lengths, start, big))
        for places in reversed(pyramid.places):
            for offset, length in places.reshape(-1, 2).tolist():
                pyramid.spool.seek(offset)
                data = pyramid.spool.read(length)
                file.writelines([struct.pack("<I", length), data, data[-4:]])


def _band_metadata(band: Band, found: BandStatistics, cells: int) -> dict[str, str]:
    # QGIS shows the unit only if it is a tag too.
    metadata = {"units": band.unit, "long_name": band.description, "style": band.style}
    metadata["STATISTICS_VALID_PERCENT"] = f"{100 * found.valid / cells:.6g}"
    if found.valid:
        metadata["STATISTICS_MINIMUM"] = repr(found.minimum)
        metadata["STATISTICS_MAXIMUM"] = repr(found.maximum)
        metadata["STATISTICS_MEAN"] = repr(found.mean)
        metadata["STATISTICS_STDDEV"] = repr(found.sd)
    return {key: value for key, value in metadata.items() if value}


def _first_directory(data: bytes) -> Tags:
    (start,) = struct.unpack_from("<I", data, 4)
    tags = {}
    for entry in range(struct.unpack_from("<H", data, start)[0]):
        at = start + 2 + 12 * entry
        number, kind, count, offset = struct.unpack_from("<HHII", data, at)
        size = count * TYPE_BYTES[kind]
        offset = offset if size > 4 else at + 8
        tags[number] = kind, data[offset : offset + size]
    return tags


def _level_tags(pyramid: Pyramid, tags: Tags, level: int) -> Tags:
    if level:
        tags = {number: tag for number, tag in tags.items() if number not in GEO_TAGS}
        tags[SUBFILE_TYPE] = _tag(LONG, OVERVIEW)
    return tags | {
        HEIGHT: _tag(LONG, pyramid.shapes[level][0]),
        WIDTH: _tag(LONG, pyramid.shapes[level][1]),
        COMPRESSION: _tag(SHORT, DEFLATE),
        PREDICTOR: _tag(SHORT, FLOATING_POINT),
        PLANAR: _tag(SHORT, BAND_BY_BAND if pyramid.bands > 1 else 1),
        BLOCK_WIDTH: _tag(SHORT, pyramid.block),
        BLOCK_HEIGHT: _tag(SHORT, pyramid.block),
    }


def _tag(kind: int, values: int | np.ndarray) -> tuple[int, bytes]:
    return kind, np.asarray(values).astype(f"<u{TYPE_BYTES[kind]}").tobytes()


def _header(
    pyramid: Pyramid, tags: Tags, lengths: list[np.ndarray], start: int, big: bool
) -> bytes:
    """Return all that precedes the blocks, given where they start. Its length does not vary."""
    levels = [_level_tags(pyramid, tags, level) for level in range(len(lengths))]
    for level, length in zip(reversed(levels), reversed(lengths), strict=True):
        ends = start + np.cumsum(length + 8)  # Each block has a leader and a trailer of 4 bytes.
        level[BLOCK_OFFSETS] = _tag(LONG8 if big else LONG, ends - length - 4)
        level[BLOCK_LENGTHS] = _tag(LONG, length)
        start = int(ends[-1])
    word, counter = struct.Struct("<Q" if big else "<I"), struct.Struct("<Q" if big else "<H")
    magic = b"II+\0\x08\0\0\0" if big else b"II*\0"
    promise = _even(PROMISE)
    head = bytearray(magic + word.pack(len(magic) + word.size + len(promise)) + promise)
    entry = 4 + 2 * word.size
    end = len(head) + sum(counter.size + len(level) * entry + word.size for level in levels)
    long_values = bytearray()
    for level in levels:
        head += counter.pack(len(level))
        for number, (kind, data) in sorted(level.items()):
            head += struct.pack("<HH", number, kind) + word.pack(len(data) // TYPE_BYTES[kind])
            if len(data) <= word.size:
                head += data.ljust(word.size, b"\0")
            else:
                head += word.pack(end + len(long_values))
                long_values += _even(data)
        head += word.pack(0 if level is levels[-1] else len(head) + word.size)
    return bytes(head + long_values)


def _even(data: bytes) -> bytes:
    return data + b"\0" * (len(data) % 2)
