import io

import numpy as np
import pandas as pd
import pyproj
import pytest
import rioxarray  # noqa: F401  (adds .rio)
import xarray as xr
from matplotlib.text import Text
from scipy.stats import norm

import geocensor as gc
from geocensor.report.pictures import MOST_PIXELS, picture_of_file, picture_of_stack
from geocensor.report.validation_plots import observed_chances, observed_coverage


def texts(figure):
    figure.savefig(io.BytesIO(), format="png", dpi=30)
    return {text.get_text() for text in figure.findobj(Text)}


def ramp(x, y, crs):
    """A map that rises to the north-east."""
    values = np.add.outer(np.argsort(np.argsort(y)), np.arange(len(x))).astype("f4")
    return xr.Dataset({"z": (("y", "x"), values)}, {"x": x, "y": y}).rio.write_crs(crs)


@pytest.mark.parametrize("northwards", [False, True])
def test_north_is_up_and_the_scale_bar_is_true_in_degrees(northwards):
    latitudes = np.linspace(59.5, 60.5, 40)
    stack = ramp(np.linspace(9, 11, 50), latitudes if northwards else latitudes[::-1], 4326)
    figure = gc.plot(stack)
    axes, shown = figure.axes[0], texts(figure)
    (bar,) = axes.lines
    ends = (axes.transAxes - axes.transData).transform(bar.get_xydata())[:, 0]
    metres = pyproj.Geod(ellps="WGS84").line_length(ends, [60, 60])
    assert "20 km" in shown
    assert metres == pytest.approx(20_000, rel=0.005)
    assert axes.get_aspect() == pytest.approx(2, rel=0.01)

    figure.savefig(drawn := io.BytesIO(), format="raw")
    width, height = figure.canvas.get_width_height()
    pixels = np.frombuffer(drawn.getvalue(), np.uint8).reshape(height, width, 4)[::-1]
    places = axes.transData.transform([(9.02, 59.51), (10.98, 60.49)]).astype(int)
    assert [pixels[y, x, :3].tobytes().hex() for x, y in places] == ["440154", "fde725"]


def test_a_large_map_is_thinned_and_stays_in_place(tmp_path):
    stack = ramp(5e5 + 10 * np.arange(2_500.0), 54e5 - 10 * np.arange(300.0), 25832)
    gc.write_geotiff(stack, tmp_path / "a.tif")
    for picture in (picture_of_file(tmp_path / "a.tif"), picture_of_stack(stack)):
        assert max(picture.values.shape) <= MOST_PIXELS
        x, y = picture.grid.coordinates(50.5, 400.5)
        assert picture.values[50, 400] == pytest.approx(float(stack["z"].interp(x=x, y=y)), abs=3)


def test_wells_are_marked_in_the_crs_of_the_map(fitted, results):
    stack = fitted().grid(resolution=1_000, output_crs=4326, thresholds=[50])
    axes = gc.plot(stack, "p_exceed_50", wells=fitted()).axes[0]
    non_detects, others, above = (marks.get_offsets() for marks in axes.collections)
    values = pd.to_numeric(results["nitrate"], errors="coerce")
    assert (len(non_detects), len(others)) == (values.isna().sum(), (values <= 50).sum())
    to_degrees = pyproj.Transformer.from_crs(25832, 4326, always_xy=True).transform
    expected = np.transpose(to_degrees(*results[values > 50][["x", "y"]].to_numpy().T))
    assert np.allclose(np.sort(above, axis=0), np.sort(expected, axis=0))


def test_calibration_of_a_forecast_that_is_too_sure():
    rng = np.random.default_rng(0)
    values = 10 + rng.standard_normal(20_000)
    pit = norm.cdf(values, 10, 0.5)
    table = pd.DataFrame({"lower": values, "upper": values, "pit_lower": pit, "pit_upper": pit})
    table = table.assign(crps=1.0, p_exceed_10=np.where(np.arange(20_000) < 5, 0.95, 0.25))
    held = 2 * norm.cdf(0.5 * norm.ppf(0.9)) - 1
    assert observed_coverage(table, [0.8]) == pytest.approx([held], abs=0.015)
    (only,) = observed_chances(table, 10).to_numpy()  # The five odd wells join the rest.
    assert only == pytest.approx([0.25, 0.5, 20_000], abs=0.015)


def test_dollar_signs_are_no_formulas(results, sample):
    name, group = r"$\bad{$ x", r"$\worse{$"
    wells = gc.read_wells(results.rename(columns={"nitrate": name}), value=name, crs=25832)
    codes = pd.read_csv(sample / "groups.csv")["code"].tolist()
    layers = {"land_use": sample / "land_use.tif", "groups": {group: codes[:1], "b": codes[1:]}}
    model = gc.CopulaModel("land-use-only", nneib=3, **layers).fit(wells)
    result = gc.validate(wells, {group: model}, folds="loo")
    for figure, wanted in [
        (gc.plot(model, "land-use"), group),
        (gc.plot(model), name),
        (gc.plot(wells), name),
        *((gc.plot(result, what), group) for what in ("scores", "calibration", "misses")),
    ]:
        assert any(wanted in text for text in texts(figure))


@pytest.mark.parametrize(
    ("what", "title"),
    [
        ("marginal", "Marginal"),
        ("variograms", "Rank variogram"),
        ("directions", "by direction"),
        ("asymmetry", "Asymmetry"),
        ("copula-density", "Model, 0 to"),
    ],
)
def test_each_diagnostic_alone(fitted, what, title):
    figure = gc.plot(gc.diagnose(fitted(), lags=3, directions=[0], replicates=0), what)
    assert any(title in axes.get_title("left") for axes in figure.axes)


def test_refusals(fitted, sample):
    for subject, what, message in [
        (fitted(), "nothing", "fit, land-use, wells"),
        (sample / "land_use.tif", "expected", "Choose one of"),
        (sample / "groups.csv", None, "cannot be read as a map"),
        (3, None, "has no plot"),
        (gc.CopulaModel(), None, "not fitted"),
    ]:
        with pytest.raises(gc.InputError, match=message):
            gc.plot(subject, what)
