import numpy as np
import pytest
import rasterio
import rioxarray
import shapely
from scipy import ndimage

import geocensor as gc

CELLS = {"bounds": (505_000, 5_375_000, 520_000, 5_390_000), "thresholds": 25}
AREA = shapely.Point(512_000, 5_382_000).buffer(3_000)


@pytest.fixture(scope="module")
def land_use(sample):
    with rioxarray.open_rasterio(sample / "land_use.tif") as file:
        return file.squeeze("band", drop=True).load()


def change(changed, model):
    return gc.difference(changed.grid(**CELLS), model.grid(**CELLS)).compute()


def test_an_unchanged_scenario_differs_by_zero(local, sample):
    with pytest.warns(gc.Notice, match="changes no cell"):
        same = local.scenario(sample / "land_use.tif")
    assert (change(same, local).to_array() == 0).all()


@pytest.mark.parametrize("name", ["local", "prior", "fieldless"])
def test_a_change_acts_within_the_radius_and_nowhere_else(name, land_use, request):
    model = request.getfixturevalue(name)
    found = change(model.scenario(reclassify={"Arable": "forest"}, within=AREA), model)
    changed = shapely.contains_xy(AREA, *np.meshgrid(found.x, found.y))
    changed &= land_use.sel(x=found.x, y=found.y).data == 3
    near = ndimage.distance_transform_edt(~changed) <= 4
    assert changed.any() and not found.to_array().data[:, ~near].any()
    assert (found.expected.data[near] < 0).all()


def test_a_raster_whole_or_in_part_equals_the_reclassification(local, land_use):
    wanted = change(local.scenario(reclassify={3: 1}, within=AREA), local)
    inside = shapely.contains_xy(AREA, *np.meshgrid(land_use.x, land_use.y))
    new = land_use.copy(data=np.where(inside & (land_use == 3), 1, land_use))
    part = new.rio.clip_box(*AREA.bounds).rio.reproject(25832, resolution=25)
    for source in (new, part):
        assert change(local.scenario(source), local).equals(wanted)


def test_classes_can_trade_places_and_a_scenario_can_be_saved(local, tmp_path):
    swap = {"arable": "forest", "forest": "arable"}
    once = local.scenario(reclassify=swap)
    once.save(tmp_path / "once.model")
    loaded = gc.load_model(tmp_path / "once.model")
    assert "arable to forest" in loaded.summary() and "Scenario" not in local.summary()
    assert change(loaded, local).expected.any()
    assert not change(loaded.scenario(reclassify=swap), local).expected.any()


def test_refusals(local, known, land_use):
    for arguments, message in [
        ({"reclassify": {"arable": "desert"}}, "'desert', which the model has never seen"),
        ({"new_land_use": land_use.copy(data=land_use.data + 10)}, "class '11'"),
        ({"reclassify": {3: 1, "arable": 2}}, "two ways"),
        ({"reclassify": {3: 1}, "within": shapely.box(0, 0, 9, 9)}, "outside the land use"),
        ({}, "Give one"),
    ]:
        with pytest.raises(gc.InputError, match=message):
            local.scenario(**arguments)
    with pytest.raises(gc.InputError, match="without land use"):
        known.scenario(reclassify={3: 1})


def test_a_difference_of_methods(local, prior, tmp_path):
    first, second = local.grid(quantiles=0.9, **CELLS), prior.grid(**CELLS)
    gc.write_geotiff(second, tmp_path / "second.tif")
    with pytest.warns(gc.Notice, match="left out: q90"):
        found = gc.difference(first, tmp_path / "second.tif")
    assert np.array_equal(found.expected, first.expected - second.expected)
    assert found.rio.crs == first.rio.crs and found.expected.attrs["style"] == "difference"
    single = gc.difference(first.q90, first.expected)
    assert np.array_equal(single.q90, first.q90 - first.expected)


def test_maps_that_do_not_match_are_refused(local, tmp_path):
    stack = local.grid(**CELLS)
    other_unit = stack.assign(expected=stack.expected.assign_attrs(units="µg/L"))
    for other, message in [
        (stack.assign_coords(x=stack.x + 50), "different cells"),
        (stack.isel(x=slice(9)), "--like"),
        (stack.rio.write_crs(25833), "different cells"),
        (other_unit, "unit"),
        (local, "cannot be a CopulaModel"),
        (tmp_path / "none.tif", "does not exist"),
    ]:
        with pytest.raises(gc.InputError, match=message):
            gc.difference(stack, other)


def test_the_commands(run, model_file, tmp_path):
    grid, now, new = ("--resolution", 1000), tmp_path / "now.tif", tmp_path / "new.tif"
    run("map", model_file, *grid, "-o", now)
    assert (
        "arable=forest" in run("scenario", model_file, "--reclassify", 3, "-o", new, code=2).output
    )
    run("scenario", model_file, *grid, "--reclassify", "arable=forest", "-o", new)
    run("difference", new, now, "-o", tmp_path / "again.tif")
    with (
        rasterio.open(tmp_path / "new_difference.tif") as ours,
        rasterio.open(tmp_path / "again.tif") as theirs,
    ):
        assert np.array_equal(ours.read(), theirs.read(), equal_nan=True)
        assert np.nanmean(ours.read(1)) < -1 and ours.units[0] == "mg/L"
    assert "#2166ac" in (tmp_path / "again.qml").read_text()
