import geopandas as gpd
import numpy as np
import pytest
import shapely
from scipy import special, stats

import geocensor as gc
from benchmarks import decisions as bench
from geocensor.analysis.preference import Preference
from geocensor.api.coverage import nodes_in
from geocensor.base.notices import held_notices

X, Y = bench.CORNER
QUICK = {"thresholds": 35, "resolution": 500, "n": 64}


def frame(*shapes, **columns):
    return gpd.GeoDataFrame(columns, geometry=list(shapes), crs=bench.CRS)


def test_the_maps_statistics_count_cells_by_their_area(known, cells):
    shape = shapely.Polygon([(X + 1_111, Y + 900), (X + 20_300, Y + 4e3), (X + 7e3, Y + 17_777)])
    shape -= shapely.Point(X + 8_000, Y + 7_000).buffer(1_800)
    found = known.zones(frame(shape, name=["a"], expected=["mine"]), **QUICK).iloc[0]
    stack = known.grid(resolution=500, bounds=bench.BOUNDS, thresholds=35).compute()
    x, y = np.meshgrid(stack.x, stack.y)
    weights = shapely.area(shape & shapely.box(x - 250, y - 250, x + 250, y + 250))
    mean = np.average(stack.expected, weights=weights)
    second, third = (np.average((stack.expected - mean) ** k, weights=weights) for k in (2, 3))
    wanted = [mean, second**0.5, third / second**1.5, np.average(stack.p_exceed_35, None, weights)]
    names = ["expected", "map_sd", "map_skewness", "share_exceed_35"]
    assert found[names].tolist() == pytest.approx(wanted, rel=1e-4)
    assert found["wells"] == shapely.contains_xy(shape, *bench.PLACES[cells].T).sum()
    assert found[["name", "expected_original", "mapped_share"]].tolist() == ["a", "mine", 1]


def test_a_tiny_zone_has_the_closed_form_of_a_lognormal_without_its_nugget(truth, cells):
    model = truth.known_model(cells[truth.values[cells] > bench.LIMIT])
    zone, nugget = shapely.Point(X + 9_030, Y + 20_070).buffer(0.5), bench.CORRELATION.nugget
    found = model.zones(zone, thresholds=35, fractions=[0.3], n=4_000).iloc[0]
    low, centre = np.log(model.distribution([zone.centroid]).quantile(special.ndtr([-1, 0]))[0])
    smooth = stats.norm(centre, np.sqrt((centre - low) ** 2 - nugget))
    ends = smooth.ppf([0.1, 0.9])
    assert found[["q10", "q90"]].tolist() == pytest.approx(np.exp(ends + nugget / 2), rel=0.05)
    shares = special.ndtr((ends - np.log(35)) / np.sqrt(nugget))
    assert found.filter(like="35_q").tolist() == pytest.approx(shares, abs=0.03)
    passing = smooth.sf(np.log(35) + np.sqrt(nugget) * special.ndtri(0.3))
    assert found["p_share_exceed_35_over_30pct"] == pytest.approx(passing, abs=0.025)


@pytest.mark.parametrize("name", ["folded", "prior"])
def test_intervals_agree_with_averaging_whole_realisations(name, request):
    model = request.getfixturevalue(name)
    x, y = (X, Y + 9_000) if name == "folded" else (510_000, 5_380_000)
    box = x, y, x + 4_000, y + 4_000
    found = model.zones(shapely.box(*box), thresholds=20, n=256, resolution=100).iloc[0]
    values = model.simulate(256, bounds=box, resolution=100).to_numpy()
    means, shares = (np.quantile(v.mean(axis=(1, 2)), [0.1, 0.9]) for v in (values, values > 20))
    assert found[["q10", "q90"]].tolist() == pytest.approx(means, rel=0.04)
    assert found.filter(like="20_q").tolist() == pytest.approx(shares, abs=0.02)


def test_intervals_cover_simulated_truths():
    with held_notices():
        sides = np.array([bench.zone_trial(seed, "known", "random", count=80) for seed in range(6)])
    assert 0.66 < np.mean(sides == 0) < 0.93


def test_wells_on_high_values_are_noticed_and_lower_the_interval(truth):
    def model_of(design):
        return truth.known_model(bench.place_wells(truth, design, 300, np.random.default_rng(0)))

    assert Preference.detect(model_of("random")._fit.method.spatial) is None
    model = model_of("by hidden knowledge")
    assert Preference.detect(model._fit.method.spatial).strength == pytest.approx(1, abs=0.4)
    with pytest.warns(gc.Notice, match="crowd where values are high"):
        found = model.zones(shapely.box(*bench.BOUNDS), **QUICK).iloc[0]
    assert found["expected"] - found["q10"] > 2 * (found["q90"] - found["expected"]) > 0
    assert found["q10"] < truth.values.mean() < found["q90"]


def test_awkward_zones_are_handled_or_named(known):
    square = shapely.box(X, Y, X + 9_000, Y + 9_000)
    shapes = {
        "square": square,
        "twin": square,
        "bow tie": shapely.Polygon([(X, Y), (X + 9e3, Y + 9e3), (X + 9e3, Y), (X, Y + 9e3)]),
        "sliver": shapely.box(X, Y + 100, X + 30_000, Y + 100.01),
        "islands": shapely.MultiPoint([(X, Y), (X + 3e4, Y + 3e4)]).buffer(2),
        "far": shapely.box(X + 3e5, Y, X + 3.1e5, Y + 9_000),
        "long": shapely.box(X, Y, X + 4e5, Y + 9_000),
        "line": shapely.LineString([(X, Y), (X + 5, Y)]),
        "none": None,
    }
    with held_notices() as notices:
        zones = frame(*shapes.values(), name=list(shapes)).set_axis([0] * len(shapes))
        table = known.zones(zones, **QUICK).set_index("name").drop(columns="geometry")
    said = " ".join(notices)
    for words in ("1 invalid", "2 features with no area", "no values: far.", "off the map: long."):
        assert words in said
    assert table.loc["square"].tolist() == pytest.approx(table.loc["twin"].tolist(), rel=1e-4)
    assert table.loc["far"].dropna().to_dict() == {"wells": 0, "mapped_share": 0}
    assert 0.1 < table.loc["long", "mapped_share"] < 0.2
    rest = table.drop("far")
    assert ((rest["q10"] < rest["expected"]) & (rest["expected"] < rest["q90"])).all()


def test_other_crss_give_the_same_and_the_whole_globe_is_cut_down(known):
    zones = frame(shapely.box(X, Y, X + 9_000, Y + 30_000).segmentize(500))
    usual, names = known.zones(zones, **QUICK), ["expected", "q90", "share_exceed_35", "wells"]
    found = known.zones(zones.to_crs(4326), **QUICK)
    assert found.crs == 4326
    assert np.allclose(found[names], usual[names], rtol=0.01)
    assert np.allclose(known.zones(zones, output_crs=4326, **QUICK)[names], usual[names], rtol=0.01)
    with pytest.warns(gc.Notice, match="partly off the map: row 1"):
        globe = known.zones(gpd.GeoSeries([shapely.box(-180, -90, 180, 90)], crs=4326), **QUICK)
    assert globe["wells"][0] == 60 and globe["q10"][0] < globe["expected"][0] < globe["q90"][0]


def test_a_mask_confines_the_zones(known):
    half, whole = (shapely.box(X, Y, X + 10_000, Y + north) for north in (6_000, 12_000))
    with pytest.warns(gc.Notice, match="partly off"):
        found = known.zones(whole, mask=half, bounds=bench.BOUNDS, **QUICK)
    assert found["mapped_share"][0] == 0.5
    names = ["expected", "q10", "q90"]
    assert np.allclose(found[names], known.zones(half, **QUICK)[names], rtol=0.02)


@pytest.mark.parametrize("seed", range(4))
def test_nodes_have_the_shapes_area_and_centre(seed):
    rng = np.random.default_rng(seed)
    parts = shapely.buffer(
        shapely.points(rng.random((5, 2)) * 900), rng.random(5) * 10.0 ** (2 - seed)
    )
    shape = shapely.union_all(parts)
    rows, columns, areas = nodes_in(shape, 400)
    assert len(areas) < 2_000 and areas.sum() == pytest.approx(shape.area, rel=1e-5)
    centre = np.average([columns, rows], axis=1, weights=areas)
    assert centre == pytest.approx(shape.centroid.coords[0], abs=0.01 * shape.area**0.5)


def test_a_method_without_a_field_gives_no_intervals(fieldless, sample):
    with pytest.warns(gc.Notice, match="left empty"):
        table = fieldless.zones(sample / "zones.gpkg", **QUICK)
    assert table["q10"].isna().all() and (table["expected"] > 0).all()


def test_the_command(run, model_file, sample, tmp_path):
    words = "zones", model_file, "--zones", sample / "zones.gpkg", "--threshold", 25, "-n", 20
    assert "Body F" in run(*words, "-o", tmp_path / "a.gpkg", "--workers", 1).stdout
    run(*words, "-o", tmp_path / "b.gpkg", "--workers", 2)
    table = gpd.read_file(tmp_path / "a.gpkg")
    assert table.equals(gpd.read_file(tmp_path / "b.gpkg"))
    assert {"name", "expected", "q10", "q90", "share_exceed_25"} <= set(table.columns)
    assert table["wells"].sum() == 300
    assert "such as 0.2" in run(*words, "--fraction", 20, "-o", tmp_path / "c.gpkg", code=2).output


def test_zones_all_off_the_map_are_refused(known):
    with pytest.raises(gc.InputError, match="None of the 1 zones lies on the map"):
        known.zones(shapely.box(0, 0, 100, 100))
