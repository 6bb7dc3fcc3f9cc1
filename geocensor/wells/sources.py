"""Opening a source, whatever its format, as a table of cells."""

import dataclasses
import functools
import gzip
import os
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd

from geocensor.base.errors import InputError
from geocensor.base.limits import MAX_ROWS, MAX_UNPACKED_BYTES, require_at_most
from geocensor.base.notices import notify
from geocensor.wells import names
from geocensor.wells.delimited import decode, split_rows
from geocensor.wells.header import familiar_names
from geocensor.wells.layout import tabulate, unique_names
from geocensor.wells.options import Options
from geocensor.wells.table import Table, listed, quoted
from geocensor.wells.workbooks import check_workbook

WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
VECTORS = (".gpkg", ".shp", ".geojson", ".json", ".fgb", ".gml", ".kml", ".dbf", ".sqlite", ".gdb")
PARQUET = (".parquet", ".geoparquet", ".pq")
TEXT = (".csv", ".tsv", ".txt", ".tab", ".dat")

_SMALLER = "Export only the analyte and period to map."


def load(source: Any, options: Options, keep_empty: bool = False) -> Table:
    """Open a path, DataFrame or GeoDataFrame."""
    if isinstance(source, gpd.GeoSeries):
        source = gpd.GeoDataFrame(geometry=source)
    if isinstance(source, pd.DataFrame):
        return _from_frame(source, "the table")
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Give a path, DataFrame or GeoDataFrame, not a {type(source).__name__}.")
    path = Path(source).expanduser()
    if not path.exists():
        raise InputError(f"{path} does not exist. Check the name and the folder.")
    if path.is_dir() and path.suffix.lower() != ".gdb":
        raise InputError(f"{path} is a folder. Name the file in it.")
    with _refusing_damage(path):
        return _from_file(path, options, keep_empty)


@contextmanager
def _refusing_damage(path: Path, *faults: type[Exception]) -> Iterator[None]:
    faults += (OSError, EOFError, zipfile.BadZipFile, zlib.error)
    try:
        yield
    except InputError:
        raise
    except faults as error:
        cause = getattr(error, "strerror", None) or str(error).split(";")[0][:200]
        raise InputError(
            f"{path} cannot be read: {cause.rstrip('.')}. Check that it is complete and that its "
            "ending fits its format, or export it again."
        ) from error


def _from_file(path: Path, options: Options, keep_empty: bool) -> Table:
    suffix = path.suffix.lower()
    if suffix in VECTORS:
        return _from_vector(str(path), path, options)
    if suffix in PARQUET:
        return _from_parquet(path)
    if suffix == ".zip":
        return _from_archive(path, options, keep_empty)
    _require_size(path.stat().st_size)
    with (gzip.open if suffix == ".gz" else open)(path, "rb") as file:
        data = _read_within_limit(file)
    # Agencies serve text as .xls, and people rename workbooks, so the content decides.
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _from_workbook(path, options, keep_empty)
    if suffix in WORKBOOKS and suffix != ".xls":
        raise InputError(f"{path} is not a workbook. Save it again, or end a text file in .csv.")
    return _from_text(data, path.name, options, keep_empty)


def _require_size(size: int) -> None:
    require_at_most(size, MAX_UNPACKED_BYTES, "unpacked bytes", _SMALLER)


def _read_within_limit(file: Any) -> bytes:
    if isinstance(file, gzip.GzipFile):  # its size is known only by unpacking it
        while file.read(2**24):
            _require_size(file.tell())
        file.seek(0)
    return file.read()


def _from_text(data: bytes, label: str, options: Options, keep_empty: bool) -> Table:
    text = decode(data, label, options.encoding)
    if text.lstrip()[:14].lower().startswith(("<!doctype", "<html", "<?xml")):
        raise InputError(f"{label} is a web page or XML, not a table. Export it again as CSV.")
    rows, delimiter = split_rows(text, label, options.column_names)
    table = tabulate(rows, label, options.column_names, keep_empty)
    table.delimiter = delimiter
    return table


def _from_frame(source: pd.DataFrame, label: str) -> Table:
    require_at_most(len(source), MAX_ROWS, "rows", _SMALLER)
    if not len(source):
        raise InputError(f"There are no rows in {label}. Check that it is the right one.")
    frame = pd.DataFrame(source).copy()
    if any(name is not None and name not in frame for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    frame.index = pd.RangeIndex(1, len(frame) + 1)
    frame.attrs = {}
    shapes = [name for name, dtype in frame.dtypes.items() if dtype.name == "geometry"]
    active = getattr(source, "active_geometry_name", None)
    geometry = None
    if shapes:
        geometry = gpd.GeoSeries(frame[active if active in shapes else shapes[0]])
        frame = frame.drop(columns=shapes)
    frame.columns, repeated = unique_names([str(name).strip() for name in frame.columns])
    return Table(frame, label, geometry, repeated=repeated, attrs=dict(source.attrs))


def _from_parquet(path: Path) -> Table:
    import pyarrow
    from pyarrow import parquet

    with _refusing_damage(path, pyarrow.ArrowException, ValueError):
        facts = parquet.read_metadata(path)
        require_at_most(facts.num_rows, MAX_ROWS, "rows", _SMALLER)
        _require_size(sum(facts.row_group(i).total_byte_size for i in range(facts.num_row_groups)))
        read = gpd.read_parquet if b"geo" in (facts.metadata or {}) else pd.read_parquet
        return _from_frame(read(path), path.name)


def _from_vector(address: str, path: Path, options: Options) -> Table:
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    def fields(layer: str) -> list[str]:
        return list(pyogrio.read_info(address, layer=layer)["fields"])

    faults = (DataSourceError, DataLayerError, ValueError, LookupError)
    with _refusing_damage(path, *faults), warnings.catch_warnings(record=True) as remarks:
        warnings.simplefilter("always", RuntimeWarning)
        layers = dict(pyogrio.list_layers(address).tolist())
        points = [name for name, kind in layers.items() if "Point" in str(kind)]
        offered = points if points and options.sheet is None else list(layers)
        layer = _choose_part(offered, fields, "layer", path, options)
        count = pyogrio.read_info(address, layer=layer)["features"]
        require_at_most(count, MAX_ROWS, "rows", _SMALLER)
        frame = pyogrio.read_dataframe(address, layer=layer, encoding=options.encoding)
    for remark in dict.fromkeys(str(r.message) for r in remarks if r.category is RuntimeWarning):
        notify(f"{path.name}: {remark}")
    return _from_frame(frame, path.name)


def _from_archive(path: Path, options: Options, keep_empty: bool) -> Table:
    with _refusing_damage(path, RuntimeError), zipfile.ZipFile(path) as archive:
        _require_size(sum(member.file_size for member in archive.infolist()))
        files = [name for name in archive.namelist() if not name.startswith("__MACOSX")]
        for endings in ((".shp", ".gpkg", ".geojson"), TEXT[:2], TEXT):
            if members := [name for name in files if name.lower().endswith(endings)]:
                break
        else:
            raise InputError(f"{path} holds no Shapefile, GeoPackage or CSV file. Unpack it first.")
        if len(members) > 1:
            members = [name for name in members if Path(name).stem == options.sheet] or members
        if len(members) > 1:
            stems = quoted(Path(name).stem for name in members)
            raise InputError(f"{path} holds several tables: {stems}. Choose one with --layer.")
        if members[0].lower().endswith(TEXT):
            return _from_text(archive.read(members[0]), path.name, options, keep_empty)
    if options.sheet == Path(members[0]).stem:
        options = dataclasses.replace(options, sheet=None)
    return _from_vector(f"/vsizip/{path.resolve().as_posix()}/{members[0]}", path, options)


def _from_workbook(path: Path, options: Options, keep_empty: bool) -> Table:
    from python_calamine import CalamineError, CalamineWorkbook

    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            _require_size(sum(member.file_size for member in archive.infolist()))
            check_workbook(archive, path.name)

    @functools.cache
    def sheet(name: str) -> Table:
        cells = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        return tabulate(list(enumerate(cells, 1)), path.name, options.column_names, keep_empty)

    def columns(name: str) -> list[str]:
        return sheet(name).columns

    with _refusing_damage(path, CalamineError), path.open("rb") as file:
        book = CalamineWorkbook.from_filelike(file)
        parts = book.sheet_names
        if options.sheet is None and len(parts) > 1:
            parts = [name for name in parts if book.get_sheet_by_name(name).height] or parts[:1]
        return sheet(_choose_part(parts, columns, "sheet", path, options))


def _choose_part(
    parts: list[str], columns: Callable[[str], list[str]], noun: str, path: Path, options: Options
) -> str:
    """Take the sheet or layer that was asked for, or the only one that can hold the wells."""
    if options.sheet is not None:
        wanted = str(options.sheet).strip().casefold()
        if found := [part for part in parts if part.strip().casefold() == wanted]:
            return found[0]
        raise InputError(f"{path} has no {noun} {options.sheet!r}. Choose from: {listed(parts)}.")
    if len(parts) == 1:
        return parts[0]
    fitting = []
    for part in parts:
        with suppress(InputError):  # a sheet of notes holds no table
            own = columns(part)
            if options.value is None:
                fitting += [part] * (familiar_names(own, options.column_names) >= 2)
            elif names.key(str(options.value)) in map(names.key, own):
                fitting.append(part)
    if len(fitting) != 1:
        raise InputError(
            f"{path} has several {noun}s: {quoted(fitting or parts)}. Choose one with --{noun}."
        )
    notify(f"Read the {noun} {fitting[0]!r} of {path.name}. --{noun} chooses another.")
    return fitting[0]
