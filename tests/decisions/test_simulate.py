import numpy as np
import pandas as pd
import pytest
import rasterio
from scipy import special

import geocensor as gc
from benchmarks import decisions as bench
from geocensor.base.notices import held_notices
from geocensor.dependence import patches

POINTS = bench.CORNER + np.random.default_rng(3).random((30, 2)) * 36_000
ON_SAMPLE = np.array([502_000, 5_372_000]) + np.random.default_rng(4).random((30, 2)) * 26_000


def assert_follows_prediction(model, points, count=1_500):
    law, values = model.distribution(points), bench.drawn(model.simulate(count, points))
    errors = (values.mean(axis=1) - law.mean()) / law.sd()
    assert np.sqrt(np.mean(errors**2) * count) < 1.7
    levels = np.array([0.1, 0.5, 0.9])
    below = (values[:, :, None] <= law.quantile(levels)[:, None]).mean(axis=1)
    assert np.sqrt(np.mean((below - levels) ** 2 / (levels * (1 - levels))) * count) < 1.7


@pytest.mark.parametrize("name", ["known", "folded", "sloping", "local", "prior"])
def test_realisations_follow_the_prediction(name, request):
    points = ON_SAMPLE if name in ("local", "prior") else POINTS
    assert_follows_prediction(request.getfixturevalue(name), points)


@pytest.mark.parametrize("copula", [gc.GaussianCopula(), bench.V_COPULA], ids=["gaussian", "v"])
def test_wells_in_patches(copula, monkeypatch):
    monkeypatch.setattr(patches, "MOST_TOGETHER", 100)
    monkeypatch.setattr(patches, "_CORE", 100)
    rng = np.random.default_rng(5)
    truth = bench.Truth.draw(rng, copula)
    with held_notices():
        model = truth.known_model(bench.place_wells(truth, "random", 170, rng))
    assert_follows_prediction(model, POINTS, 500)


def test_a_trend_and_depth_keep_their_uncertainty(sample):
    model = gc.CopulaModel("copula", copula="gaussian", anisotropy="no", trend=1)
    with held_notices():
        model.fit(sample / "wells.csv", value="nitrate", crs=25832, depth="depth")
    points = pd.DataFrame(ON_SAMPLE + np.array([45_000, 0]), columns=["x", "y"])
    assert_follows_prediction(model, points.assign(depth=np.linspace(8, 60, len(points))))


def test_the_joint_law_is_that_of_the_textbook(truth, cells):
    cells = cells[truth.values[cells] > bench.LIMIT]
    wells, scores = bench.PLACES[cells], special.ndtri(bench.MARGINAL.cdf(truth.values[cells]))
    points = wells[0] + np.array([(0, 0), (0, 0), (50, 0), (400, 300), (-2_000, 0), (7_000, 900)])
    cross = bench.CORRELATION.between(points, wells)
    weights = cross @ np.linalg.inv(bench.CORRELATION.matrix(wells))
    values = bench.drawn(truth.known_model(cells).simulate(6_000, points))
    found = special.ndtri(bench.MARGINAL.cdf(values))
    assert found.mean(axis=1) == pytest.approx(weights @ scores, abs=0.04)
    wanted = bench.CORRELATION.matrix(points) - weights @ cross.T
    assert np.cov(found) == pytest.approx(wanted, abs=0.04)


@pytest.mark.parametrize("copula", [gc.GaussianCopula(), bench.V_COPULA], ids=["gaussian", "v"])
def test_far_from_the_wells_the_rank_variogram_is_the_copulas(copula, known, folded):
    model, lags = folded if copula == bench.V_COPULA else known, np.array([1, 5, 25])
    line = bench.CORNER + np.column_stack([np.arange(400) * bench.CELL, np.full(400, 120_000)])
    ranks = bench.MARGINAL.cdf(bench.drawn(model.simulate(256, line)))
    found = [np.mean((ranks[lag:] - ranks[:-lag]) ** 2) / 2 for lag in lags]
    assert found == pytest.approx(bench.model_variogram(copula, lags), rel=0.05)


def test_exact_returns_a_wells_value_or_stays_below_its_limit(known, truth, cells):
    values = bench.drawn(known.simulate(40, bench.PLACES[cells], exact=True))
    measured = truth.values[cells] >= bench.LIMIT
    assert np.allclose(values[measured], truth.values[cells][measured, None], rtol=1e-6)
    below = values[~measured]
    assert below.size and (below <= bench.LIMIT).all() and (below.std(axis=1) > 0).all()


@pytest.mark.parametrize("name", ["known", "folded"])
def test_only_the_seed_changes_a_realisation(name, request):
    model, cells = request.getfixturevalue(name), {"resolution": 1_500, "bounds": bench.BOUNDS}
    stack = model.simulate(3, **cells).compute()
    assert np.allclose(stack, model.simulate(3, tile=13, **cells), rtol=1e-3)
    assert np.allclose(stack[:2], model.simulate(2, **cells), rtol=2e-3)
    points = [(x, float(stack.y[4])) for x in stack.x.data[::-1]]
    assert np.allclose(stack[:, 4, ::-1].T, bench.drawn(model.simulate(3, points)), rtol=2e-3)
    assert not np.isclose(stack, model.simulate(3, seed=1, **cells)).any()


def test_the_order_of_the_wells_does_not_matter(known, truth, cells):
    reordered = truth.known_model(cells[::-1])
    assert np.array_equal(*(bench.drawn(m.simulate(5, POINTS)) for m in (known, reordered)))


def test_the_command(run, model_file, tmp_path):
    def simulated(name, *words):
        run("simulate", model_file, "-n", 3, "--resolution", 1000, "-o", tmp_path / name, *words)
        with rasterio.open(tmp_path / name) as file:
            assert file.descriptions == ("simulated_1", "simulated_2", "simulated_3")
            return np.nan_to_num(file.read())

    first = simulated("a.tif", "--workers", 1)
    assert np.array_equal(first, simulated("b.tif", "--workers", 2))
    assert not np.array_equal(first, simulated("c.tif", "--seed", 7))
    (tmp_path / "at.csv").write_text("id,x,y\nb,520000,5380000\na,,\n")
    run("simulate", model_file, "-n", 2, "--at", tmp_path / "at.csv", "-o", tmp_path / "out.csv")
    table = pd.read_csv(tmp_path / "out.csv")
    assert table["id"].tolist() == ["b", "a"]
    assert table["simulated_2"].isna().tolist() == [False, True]


@pytest.mark.parametrize(("count", "message"), [(0, "1 or more"), (10**9, "limit of 10,000")])
def test_a_bad_count_is_refused_before_the_wells_are_read(run, tmp_path, count, message):
    result = run("simulate", "none.csv", "-n", count, "-o", tmp_path / "out.tif", code=2)
    assert message in result.output and not any(tmp_path.iterdir())


def test_refusals(fieldless, known):
    with pytest.raises(gc.InputError, match="land-use-only predicts each place alone"):
        fieldless.simulate(2)
    with pytest.raises(gc.InputError, match="memory"):
        known.simulate(10_000)
    with pytest.raises(gc.InputError, match="--seed"):
        known.simulate(2, seed=-1)


def test_the_array_can_be_written_and_summed_up(known, tmp_path):
    maps = known.simulate(2, resolution=4_000)
    assert list(gc.write_geotiff(maps, tmp_path / "all.tif")) == ["simulated_1", "simulated_2"]
    gc.write_geotiff(maps.mean("realisation"), tmp_path / "mean.tif")
    with rasterio.open(tmp_path / "all.tif") as every, rasterio.open(tmp_path / "mean.tif") as mean:
        assert every.crs.to_epsg() == bench.CRS and every.transform == mean.transform
        assert np.allclose(every.read().mean(axis=0), mean.read(1), equal_nan=True)
