import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from scipy import special

import geocensor as gc
from benchmarks import decisions as bench
from geocensor.analysis.siting import spread_subset, wrong_calls

CELLS = {"resolution": 2_000, "bounds": bench.BOUNDS, "threshold": 35}


def test_wrong_calls_against_counting():
    first, second = np.random.default_rng(0).standard_normal((2, 200_000))
    for chance, share in [(0.2, 0.7), (0.6, 0.3), (0.97, 0.9)]:
        known, limit = share * first, special.ndtri(1 - chance)
        counted = np.mean((known > limit) != (known + np.sqrt(1 - share**2) * second > limit))
        found = wrong_calls(np.array([chance]), np.array([share]))
        assert found == pytest.approx(counted, abs=3e-3)


def test_each_choice_is_the_best_by_solving_every_system(truth, cells):
    cells = cells[truth.values[cells] > bench.LIMIT]
    model, wells = truth.known_model(cells), bench.PLACES[cells]
    candidates = bench.CORNER + np.random.default_rng(0).random((12, 2)) * 9_000
    stack = model.grid(resolution=2_000, bounds=bench.BOUNDS, thresholds=35)
    nodes = np.stack(np.meshgrid(stack.x, stack.y), axis=-1).reshape(-1, 2)
    chances = stack.p_exceed_35.to_numpy().ravel()

    def variance(points):
        cross = bench.CORRELATION.between(nodes, points)
        return 1 - np.sum(cross @ np.linalg.inv(bench.CORRELATION.matrix(points)) * cross, axis=1)

    def area(new):
        share = np.sqrt(np.clip(1 - variance(np.vstack([wells, *new])) / variance(wells), 0, 1))
        return 4 * wrong_calls(chances, share).trace()

    table, chosen = model.propose(3, candidates, **CELLS), []
    for row in table.itertuples():
        areas = [area([*chosen, place]) for place in candidates]
        chosen.append(candidates[np.argmin(areas)])
        assert row.geometry.coords[0] == pytest.approx(chosen[-1], abs=1e-3)
        assert row.misclassified_km2 == pytest.approx(min(areas), abs=0.03)


@pytest.mark.parametrize("name", ["known", "sloping"])
def test_places_on_the_grid_beat_random_ones(name, request):
    model = request.getfixturevalue(name)
    table = model.propose(8, **CELLS)
    random = bench.CORNER + np.random.default_rng(1).random((8, 2)) * 36_000
    assert table["gain_km2"].sum() > 1.3 * model.propose(8, random, **CELLS)["gain_km2"].sum() > 0
    assert table["rank"].tolist() == list(range(1, 9)) and table.geometry.is_unique


def test_many_candidates_are_thinned_evenly_whatever_their_order():
    rng = np.random.default_rng(0)
    plane, merit = rng.random((5_000, 2)) * 1e4, rng.random(5_000)
    kept = spread_subset(plane, merit, 200)
    assert 150 < len(kept) <= 200 and merit[kept].mean() > 0.85
    assert np.array_equal(4_999 - spread_subset(plane[::-1], merit[::-1], 200), kept)


def test_the_command_keeps_the_candidates_columns(run, model_file, tmp_path):
    places = pd.DataFrame({"farm": list("abc"), "x": [51e4, 52e4, 53e4], "y": 538e4})
    places.to_csv(tmp_path / "farms.csv", index=False)
    words = "propose", model_file, "--candidates", tmp_path / "farms.csv", "--threshold", 25
    words += "--resolution", 1000, "-o", tmp_path / "next.gpkg"
    assert "among 3" in run(*words, "-n", 4, code=2).output
    assert "km2" in run(*words, "-n", 2).stdout
    table = gpd.read_file(tmp_path / "next.gpkg")
    assert table["rank"].tolist() == [1, 2] and set(table["farm"]) < set("abc")


def test_refusals_and_a_hopeless_threshold(known, fieldless):
    with pytest.raises(gc.InputError, match="each place alone"):
        fieldless.propose(3)
    with pytest.raises(gc.InputError, match="one threshold"):
        known.propose(3, threshold=[1, 2])
    with pytest.raises(gc.InputError, match="limit of 1,000"):
        known.propose(10**6)
    with pytest.warns(gc.Notice, match="means little"):
        known.propose(2, **CELLS | {"threshold": 1e6})
