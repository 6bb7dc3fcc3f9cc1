import re

import numpy as np
import pandas as pd
import pytest

import geocensor as gc
from geocensor.base.notices import held_notices

COLUMNS = {"id", "year", "samples", "mean", "mean_sd", "percentile_90"}
READ = ("series.csv", "--value", "nitrate", "--crs", "25832")


@pytest.fixture(autouse=True)
def series(tmp_path, monkeypatch):
    """Three stations for three years, in a working folder. Station 003 has only non-detects."""
    monkeypatch.chdir(tmp_path)
    rng, dates = np.random.default_rng(0), pd.date_range("2014-01-09", "2016-12-31", freq="25D")
    season = 1 + 0.4 * np.cos(2 * np.pi * dates.day_of_year / 365)
    stations = []
    for i, level in enumerate([40, 1, 0.1], 1):
        values = np.round(level * season * rng.lognormal(0, 0.1, len(dates)), 2)
        columns = {"id": f"00{i}", "x": 500_000 + 900 * i, "y": 5_400_000 + 70 * i**2}
        results = np.where(values < 0.7, "<0.7", values.astype(str))
        stations.append(pd.DataFrame(columns | {"date": dates, "nitrate": results, "unit": "mg/L"}))
    table = pd.concat(stations, ignore_index=True)
    table.to_csv("series.csv", index=False)
    return table


def wells_of(path, year=2015, **options):
    with held_notices():
        return gc.read_wells(path, value="mean", where=f"year={year}", **options)


@pytest.mark.parametrize("suffix", ["csv", "gpkg", "geojson", "parquet"])
def test_the_output_reads_as_wells_with_no_further_option(run, suffix):
    said = run("indicators", *READ, "-o", f"out.{suffix}").stdout
    assert "9 station-years from 2014 to 2016. The mean is below the limit in 3." in said
    wells = wells_of(f"out.{suffix}")
    assert (wells.crs.to_epsg(), wells.attrs["unit"]) == (25832, "mg/L")
    assert list(wells["id"]) == ["001", "002", "003"]
    assert list(wells.geometry.x) == [500_900, 501_800, 502_700]
    np.testing.assert_allclose(wells[["lower", "upper"]], [[40, 40], [1, 1], [0, 0.7]], rtol=0.1)


def test_the_table_in_python_reads_as_wells_too(series):
    table = gc.SeriesModel().fit(series, value="nitrate", crs="local:ft").indicators()
    wells = wells_of(table)
    assert wells.crs == table.crs
    assert list(wells["lower"] < wells["upper"]) == [False, False, True]


def test_depths_reach_the_map(run, series):
    series.assign(screen=series["id"].astype(int) * 10).to_csv("series.csv", index=False)
    run("indicators", *READ, "--depth", "screen", "-o", "out.csv")
    assert list(wells_of("out.csv", depth="screen")["depth"]) == [10, 20, 30]


def test_a_bare_series_needs_neither_id_nor_place(run, series, tmp_path):
    series.loc[series["id"] == "001", ["date", "nitrate"]].to_csv("bare.csv", index=False)
    run("indicators", "bare.csv", "--value", "nitrate", "--year-start", 10, "-o", "out.csv")
    table = pd.read_csv("out.csv")
    assert set(table) >= COLUMNS
    assert list(table["year"]) == [2014, 2015, 2016, 2017]


def test_undated_samples_and_moved_stations_are_announced(run, series):
    series.loc[0, "date"], series.loc[1, "x"] = pd.NaT, 500_000
    series.to_csv("series.csv", index=False)
    notices = run("indicators", *READ, "-o", "out.csv").stderr
    assert "no date" in notices
    assert "Station 001 is at more than one place" in notices
    table = pd.read_csv("out.csv")
    assert (table["samples"].sum(), table["x"][0]) == (len(series) - 1, 500_900)


def test_weights_variograms_plan_and_plot_are_written(run, series, tmp_path):
    extra = "--save-weights w.csv --save-variograms v.csv --plot all.pdf "
    extra += "--plan p.csv --samples 4 --samples 12 -n 100"
    assert "Samples a year" in run("indicators", *READ, "-o", "out.csv", *extra.split()).stdout
    weights = pd.read_csv("w.csv")
    assert len(weights) == len(series)
    np.testing.assert_allclose(weights.groupby(["id", "year"])[["kriging", "segments"]].sum(), 1)
    sources = pd.read_csv("v.csv").groupby("id")["source"].first()
    assert list(sources) == ["own", "own", "pooled"]
    assert len(pd.read_csv("p.csv")) == 2 * 2 * 2
    assert len(re.findall(rb"/Type /Page\b", (tmp_path / "all.pdf").read_bytes())) == 3


def test_the_plot_shows_the_station_asked_for(run, tmp_path):
    run("indicators", *READ, "-o", "out.csv", "--plot", "one.svg", "--plot-station", "002")
    picture = (tmp_path / "one.svg").read_text(encoding="utf-8")
    for words in ("Station 002", "non-detect", "nitrate (mg/L)", "90% quantile"):
        assert words in picture


@pytest.mark.parametrize(
    ("extra", "words"),
    [
        ("--quantile 90", "between 0 and 1"),
        ("--aggregate mean", "Leave out --aggregate"),
        ("--depth screen", "--depth"),
        ("--date none", "--date"),
        ("--precision 0.2", "Add --plan"),
        ("--plot-station 001", "Add --plot"),
        ("--plot p.png --plot-station 9", "no station 9"),
        ("--plot p.png --plot-station 001 --plot-station 002", ".pdf"),
        ("--plot p.gif", ".png"),
        ("--save-weights out.csv", "named twice"),
        ("--save-weights series.csv --overwrite", "named twice"),
        ("--where id=003 --plan p.csv --plot p.png", "No station's record"),
    ],
)
def test_bad_input_is_refused_and_writes_nothing(run, tmp_path, extra, words):
    assert words in run("indicators", *READ, "-o", "out.csv", *extra.split(), code=2).stderr
    assert [path.name for path in tmp_path.iterdir()] == ["series.csv"]


def test_real_wells_with_many_limits_feed_a_map(run, real_data):
    path = real_data / "lab-exports" / "nrw_repeated_samples.csv"
    run("indicators", path, "--value", "messergebnis_c", "--crs", 25832, "-o", "out.csv")
    source, wells = pd.read_csv(path), wells_of("out.csv")
    assert pd.read_csv("out.csv")["samples"].sum() == len(source)
    assert len(wells) == source[source["year"].str.startswith("2015")]["messstelle_id"].nunique()
    assert (wells["lower"] == 0).any()
