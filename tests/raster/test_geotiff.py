import errno
import json
import tracemalloc
import zlib
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import rasterio
import xarray
from numpy.testing import assert_allclose, assert_array_equal
from rio_cogeo.cogeo import cog_validate
from threadpoolctl import threadpool_info, threadpool_limits

from geocensor import write_geotiff
from geocensor.base.errors import InputError
from geocensor.base.notices import Notice, held_notices
from geocensor.base.progress import watching
from geocensor.raster import cog, geotiff, pyramid
from geocensor.raster.grid import Grid, Window
from geocensor.raster.tiles import Band, Tiles
from geocensor.wells.crs import parse_crs
from tests.raster.rasters import CELLS_30M, UTM, grid_of, lazy_stack, read, waves

BANDS = [
    Band("expected", "µg/L", "Expected value"),
    Band("p_exceed_50", "1", "Chance above 50", "probability"),
    Band("rows"),
]
LARGE, SMALL = grid_of((701, 1099)), grid_of((150, 210))


@pytest.fixture
def out(tmp_path):
    return tmp_path / "map.tif"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("variant", ["usual", "bigtiff", "zlib"])
def test_the_file_is_a_valid_cog_with_every_cell(out, monkeypatch, variant):
    if variant == "bigtiff":
        monkeypatch.setattr(cog, "CLASSIC_LIMIT", 0)
    if variant == "zlib":
        monkeypatch.setattr(pyramid, "compress", zlib.compress)
    write_geotiff(lazy_stack(LARGE, BANDS, waves), out)
    assert out.read_bytes()[2] == (43 if variant == "bigtiff" else 42)
    assert cog_validate(out, strict=True, quiet=True) == (True, [], [])
    assert_array_equal(read(out), waves(LARGE.whole))


def test_the_file_describes_itself(out):
    attrs = {"method": "copula <&>", "thresholds": np.array([50.0]), "absent": None}
    returned = write_geotiff(lazy_stack(LARGE, BANDS, waves, attrs=attrs), out)
    with rasterio.open(out) as file:
        assert (file.transform, file.crs.to_epsg()) == (CELLS_30M, 25832)
        assert file.descriptions == ("expected", "p_exceed_50", "rows")
        assert file.units == ("µg/L", "1", None)
        assert np.isnan(file.nodata)
        tags, band = file.tags(), file.tags(1)
    assert (tags["method"], json.loads(tags["thresholds"])) == ("copula <&>", [50])
    assert tags["AREA_OR_POINT"] == "Area"
    assert tags["TIFFTAG_SOFTWARE"].startswith("geocensor")
    assert (band["units"], band["long_name"]) == ("µg/L", "Expected value")
    values = waves(LARGE.whole)[0].astype(float)
    stated = [float(band[f"STATISTICS_{key}"]) for key in ("MINIMUM", "MAXIMUM", "MEAN", "STDDEV")]
    assert_allclose(stated, [f(values) for f in (np.nanmin, np.nanmax, np.nanmean, np.nanstd)])
    assert returned["expected"].valid == np.isfinite(values).sum()
    assert returned["expected"].negative == np.sum(values < 0)


def test_overviews_average_the_valid_cells(out):
    write_geotiff(Tiles(LARGE, BANDS, waves), out)
    finer = np.ma.masked_invalid(read(out))
    for level in (0, 1):
        _, height, width = finer.shape
        even = np.pad(
            finer.filled(np.nan), [(0, 0), (0, height % 2), (0, width % 2)], constant_values=np.nan
        )
        finer = np.ma.masked_invalid(even).reshape(3, -1, 2, even.shape[2] // 2, 2).mean((2, 4))
        with rasterio.open(out, overview_level=level) as file:
            assert_allclose(file.read(), finer.filled(np.nan), 1e-6, 1e-5)


def test_the_bytes_do_not_depend_on_tiles_or_workers(out):
    written = set()
    for tile, workers in [(512, 1), (97, 3), (2000, 2)]:
        write_geotiff(Tiles(LARGE, BANDS, waves, tile), out, overwrite=True, workers=workers)
        written.add(out.read_bytes())
    assert len(written) == 1


@pytest.mark.parametrize(
    "crs", ["EPSG:4326", "EPSG:2227", "ESRI:102329", "+proj=eqearth +lon_0=9", "local:ft"]
)
def test_the_crs_survives(out, crs):
    crs = parse_crs(crs)
    stack = lazy_stack(Grid(CELLS_30M.scale(0.5, -0.5), (1, 1), crs), BANDS, waves)
    with held_notices() as notices:
        write_geotiff(stack, out)
    assert bool(notices) == out.with_name("map.tif.aux.xml").exists()
    with rasterio.open(out) as file:
        found = parse_crs(file.crs.to_wkt())
    assert found.axis_info[0].unit_name == crs.axis_info[0].unit_name
    assert found.is_engineering if crs.is_engineering else found.equals(crs, ignore_axis_order=True)


def test_a_stack_is_lazy_and_its_bands_share_each_tile(out):
    calls = []
    stack = lazy_stack(SMALL, BANDS, lambda window: calls.append(window) or waves(window), tile=99)
    assert (stack.rio.crs.to_epsg(), stack.rio.transform(), calls) == (25832, CELLS_30M, [])
    assert_array_equal(stack.compute().to_dataarray(), waves(SMALL.whole))
    assert sorted(calls) == list(SMALL.windows(99))
    write_geotiff(stack * 2, out)
    assert len(calls) == 12


def test_changed_stacks_are_written_as_they_are_now(out):
    stack, values = lazy_stack(SMALL, BANDS, waves, tile=64), waves(SMALL.whole)
    cases = [
        (stack[["rows", "expected"]], values[[2, 0]]),
        (stack.assign(rows=stack.rows + 1), values + np.float32([0, 0, 1])[:, None, None]),
        (stack.compute().transpose("x", "y"), values),
        (stack.to_dataarray(), values),
        (stack.expected.isel(x=slice(10, 90, 2), y=slice(5, None)), values[:1, 5:, 10:90:2]),
    ]
    for changed, expected in cases:
        write_geotiff(changed, out, overwrite=True)
        assert_array_equal(read(out), expected)
    with rasterio.open(out) as file:
        assert file.xy(0, 0) == (stack.x[10], stack.y[5])


def test_memory_does_not_grow_with_the_grid(out):
    def peak(side):
        tiles = Tiles(grid_of((side, side)), BANDS[:1], lambda w: np.ones(w.shape, np.float32))
        tracemalloc.start()
        write_geotiff(tiles, out, overwrite=True, workers=1)
        try:
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    # Sixteen times the cells add two levels of overviews, each with a few blocks of 1 MiB.
    assert peak(4096) < peak(1024) + 2 * 3 * 2**20


def test_blas_has_one_thread_during_a_tile_and_its_own_after():
    def threads():
        return {found["num_threads"] for found in threadpool_info() if found["user_api"] == "blas"}

    tiles = Tiles(SMALL, BANDS[:1], lambda window: max(threads()))
    with threadpool_limits(2, "blas"):
        before = threads()
        assert [tiles.run(Window(0, 0, 1, 1)).item() for _ in range(2)] == [1, 1]
        assert threads() == before


def test_progress_counts_the_tiles(out):
    seen = []
    with watching(lambda step, done, total: seen.append((done, total))):
        write_geotiff(Tiles(SMALL, BANDS, waves, 100), out)
    assert seen == [(done, 6) for done in range(7)]


@pytest.mark.parametrize("error", [KeyboardInterrupt, MemoryError])
def test_an_interrupted_run_leaves_the_earlier_output_whole(out, error):
    def fail_late(window):
        if window.row:
            raise error
        return waves(window) + 1

    write_geotiff(Tiles(SMALL, BANDS, waves), out)
    before = contents(out.parent)
    with pytest.raises(error):
        write_geotiff(Tiles(LARGE, BANDS, fail_late), out, overwrite=True)
    assert contents(out.parent) == before


@pytest.mark.parametrize("step", [(geotiff, "write_cog"), (pyramid.Pyramid, "put")])
def test_a_full_disk_leaves_the_earlier_output_whole(out, monkeypatch, step):
    def fill_up(*given):
        if isinstance(given[0], Path):
            given[0].write_bytes(b"II*\0")
        raise OSError(errno.ENOSPC, "No space left on device")

    write_geotiff(Tiles(SMALL, BANDS, waves), out)
    before = contents(out.parent)
    monkeypatch.setattr(*step, fill_up)
    with pytest.raises(InputError, match=r"map\.tif could not be written: No space"):
        write_geotiff(Tiles(LARGE, BANDS, waves), out, overwrite=True)
    assert contents(out.parent) == before


def test_overwriting_needs_consent_and_removes_stale_statistics(out):
    tiles = Tiles(SMALL, BANDS, waves)
    write_geotiff(tiles, out)
    out.with_name("map.tif.aux.xml").write_text("<PAMDataset/>")
    with pytest.raises(InputError, match="--overwrite"):
        write_geotiff(tiles, out)
    write_geotiff(tiles, out, overwrite=True)
    assert set(contents(out.parent)) == {"map.tif", "map.qml", "map.qlr"}


def test_a_style_of_the_users_own_is_kept(out):
    out.with_suffix(".qml").write_text("<qgis/>")
    with pytest.warns(Notice, match="map.qml is a style of your own"):
        write_geotiff(Tiles(SMALL, BANDS, waves), out)
    assert out.with_suffix(".qml").read_text() == "<qgis/>"
    out.unlink()
    out.with_suffix(".qml").unlink()
    write_geotiff(Tiles(SMALL, BANDS[::-1], waves), out)
    assert ElementTree.parse(out.with_suffix(".qlr")).findtext(".//layername") == "rows"


def test_an_empty_map_gets_a_notice(out):
    with pytest.warns(Notice, match="No cell"):
        write_geotiff(Tiles(SMALL, BANDS, lambda window: waves(window) * np.nan), out)
    assert np.isnan(read(out)).all()


def test_what_is_no_map_is_refused(out):
    plain = xarray.DataArray(np.ones((2, 3)), {"y": [1, 0], "x": [0, 1, 5]})
    stack = lazy_stack(SMALL, BANDS, waves)
    for given, path, message in [
        (np.ones((2, 2)), out, "is no map"),
        (plain, out, "no CRS"),
        (plain.rio.write_crs(UTM), out, "unevenly spaced"),
        (stack, out.with_suffix(".png"), r"must end in \.tif"),
        (stack, out / "map.tif", "does not exist"),
    ]:
        with pytest.raises(InputError, match=message):
            write_geotiff(given, path)
    assert not contents(out.parent)
