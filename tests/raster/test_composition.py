import numpy as np
import pytest
import rasterio
from numpy.testing import assert_allclose, assert_array_equal
from rio_cogeo.cogeo import cog_validate
from scipy.signal import fftconvolve

import geocensor as gc
from tests.raster.rasters import CLASSES, read


def convolved(codes, groups, radius):
    offsets = np.arange(-radius, radius + 1)
    disc = offsets[:, None] ** 2 + offsets**2 <= radius**2
    counts = np.rint([fftconvolve(np.isin(codes, g) * 1.0, disc * 1.0, "same") for g in groups])
    return counts / np.maximum(counts.sum(axis=0), 1)


@pytest.mark.parametrize(("nneib", "radius"), [(0, 0), ("150m", 5), (128, 128)])
def test_composition_equals_a_convolution(land_use, codes, nneib, radius):
    stack = gc.composition(land_use, nneib)
    assert list(stack) == [f"class_{code}" for code in CLASSES]
    assert stack.attrs["nneib"] == f"{radius} cells ({30 * radius:,} m)"
    expected = np.where(codes == 255, np.nan, convolved(codes, CLASSES, radius))
    assert_allclose(stack.to_dataarray(), expected, 1e-6)


def test_the_command_writes_one_band_a_group(run, tmp_path, land_use, codes):
    table, out = tmp_path / "groups.csv", tmp_path / "shares.tif"
    table.write_text("code,group\n1,field\n2,field\n5,wood\n9,x\n")
    result = run("composition", land_use, "--nneib", 4, "--groups", table, "-o", out)
    assert "4 cells (120 m)" in result.stdout
    with rasterio.open(out) as file:
        assert file.descriptions == ("field", "wood", "x_share")
    assert_array_equal(read(out), gc.composition(land_use, 4, groups=table).to_dataarray())


def test_classes_are_never_interpolated(run, tmp_path, land_use):
    out = tmp_path / "shares.tif"
    grid = ["--output-crs", 4326, "--resolution", "20m"]
    assert not run("composition", land_use, "--nneib", 0, *grid, "-o", out, "--quiet").output
    values = read(out)
    assert set(values[np.isfinite(values)]) == {0, 1}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--nneib", "auto"], "cannot be chosen"),
        (["--nneib", 9999], "limit of 1,024"),
        (["--nneib", 1, "--resolution", 0.01], "cells of 0.01 m"),
        (["--nneib", 1, "--resolution", "fine"], "no cell size"),
        (["--nneib", 1, "--output-crs", "nowhere"], "not a known CRS"),
        (["--nneib", 1, "--groups", "absent.csv"], "absent.csv cannot be read"),
        (["--nneib", 1, "--bounds", 0, 0, 900, 900], "outside the land use"),
    ],
)
def test_bad_input_exits_with_two_and_writes_nothing(run, tmp_path, land_use, words, message):
    result = run("composition", land_use, *words, "-o", tmp_path / "out.tif", code=2)
    assert message in result.stderr
    assert list(tmp_path.iterdir()) == [land_use]


def test_real_land_cover(tmp_path, real_data):
    source, out = real_data / "germany/corine2012_bavaria_100m.tif", tmp_path / "shares.tif"
    with rasterio.open(source) as file:
        codes = file.read(1, window=((1000, 1700), (1000, 1700)))
        bounds = file.window_bounds(((1050, 1650), (1050, 1650)))
    groups = {"built": range(1, 12), "farmed": range(12, 23), "other": range(23, 45)}
    gc.write_geotiff(gc.composition(source, "5km", groups=groups, bounds=bounds), out)
    expected = np.where(codes, convolved(codes, groups.values(), 50), np.nan)
    assert_allclose(read(out), expected[:, 50:-50, 50:-50], 1e-6)
    assert cog_validate(out, strict=True, quiet=True)[0]
