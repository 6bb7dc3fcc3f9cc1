"""Long tables: analytes, dates, repeated samples and station files."""

from math import inf

import numpy as np
import pandas as pd
import pytest

from geocensor import InputError
from geocensor.wells.read import read_samples, read_wells

LOCAL = {"value": "v", "crs": "local:m"}
SERIES = [
    "well,x,y,date,v",
    "A,1,1,2021-01-01,<2",
    "A,1,1,2019-01-01,9",
    "A,1,1,2020-01-01,<1",
    "B,5,5,2019-06-01,4",
    "B,5,5,2020-06-01,>8",
]


@pytest.mark.parametrize(
    ("how", "expected"),
    [
        (None, [(0, 2), (8, inf)]),
        ("median", [(0, 2), (6, inf)]),
        ("mean", [(3, 4), (6, inf)]),
        ("max", [(9, 9), (8, inf)]),
    ],
)
def test_samples_are_combined_as_intervals_in_any_order(save, bounds, how, expected):
    for rows in (SERIES[1:], SERIES[:0:-1]):
        wells = read_wells(save(SERIES[0], *rows), aggregate=how, **LOCAL).sort_values("id")
        assert bounds(wells) == expected


@pytest.mark.parametrize("how", ["median", "mean", "max"])
def test_a_combined_interval_holds_the_true_statistic(how):
    random = np.random.default_rng(2)
    well, truth = random.integers(40, size=300), random.lognormal(size=300)
    limit = random.choice([0.5, 1, 2], 300)
    cells = np.where(truth < limit, [f"<{one}" for one in limit], truth.astype(str))
    table = pd.DataFrame({"well": well, "x": well, "y": 1, "v": cells})
    wells = read_wells(table, aggregate=how, **LOCAL)
    true = pd.Series(truth).groupby(well).agg(how)[wells["well"]].to_numpy()
    assert ((wells["lower"] <= true + 1e-12) & (true <= wells["upper"] + 1e-12)).all()


def test_a_period_includes_both_ends(save, bounds):
    path = save(*SERIES)
    assert bounds(read_wells(path, period="2019..2020-01", **LOCAL)) == [(0, 1), (4, 4)]
    with pytest.raises(InputError, match="from 2019-01-01 to 2021-01-01"):
        read_wells(path, period=2030, **LOCAL)
    with pytest.raises(InputError, match="not a period"):
        read_wells(path, period="lately", **LOCAL)


def test_an_id_found_by_name_does_not_join_distant_rows(read, said):
    assert len(read("site,v", "North,1", "North,2")) == 2
    assert said("different places")


def test_screens_at_several_depths_stay_apart(save, bounds):
    path = save("well,x,y,depth,v", "A,1,1,10,1", "A,1,1,80,9", "B,5,5,10,2")
    assert bounds(read_wells(path, depth="depth", **LOCAL)) == [(1, 1), (9, 9), (2, 2)]


@pytest.mark.parametrize(
    ("column", "kinds"),
    [("Parameter", ("P1", "P2")), ("what", ("Nitrate as N", "Iron")), ("zz", ("P1", "P2"))],
)
def test_several_analytes_are_never_read_as_one(save, bounds, column, kinds):
    rows = [f"{i},{i},{kind},{j + 1}" for i in range(4) for j, kind in enumerate(kinds)]
    path = save(f"x,y,{column},v", *rows)
    with pytest.raises(InputError, match=f"several analytes in {column}.*--where"):
        read_wells(path, **LOCAL)
    assert bounds(read_wells(path, where={column: kinds[1].lower()}, **LOCAL)) == [(2, 2)] * 4
    assert bounds(read_wells(path, where=f"{column}!={kinds[1]}", **LOCAL)) == [(1, 1)] * 4
    with pytest.raises(InputError, match=kinds[0]):
        read_wells(path, where=f"{column}=gold", **LOCAL)


def test_spellings_of_a_date(read):
    cells = ["2021-03-04", "4 Mar 2021", '"March 4th, 2021"', "04-MAR-21", "20210304", "44259"]
    cells += ["4. März 2021", "2021/03/04", "2021-03-04T00:00:00Z"]
    wells = read("v,date", *(f"1,{cell}" for cell in cells))
    assert list(wells["date"]) == [pd.Timestamp("2021-03-04")] * len(cells)


def test_day_and_month_are_never_guessed_in_silence(save, bounds, said):
    lines = ["well,x,y,date,v", "A,1,1,01/02/2020,1", "A,1,1,02/01/2020,2"]
    with pytest.raises(InputError, match=r"01/02/2020.*--date-order"):
        read_wells(save(*lines), **LOCAL)
    assert bounds(read_wells(save(*lines), date_order="dmy", **LOCAL)) == [(1, 1)]
    assert bounds(read_wells(save(*lines), date_order="mdy", **LOCAL)) == [(2, 2)]
    assert "date" not in read_wells(save(*lines[:2]), **LOCAL).select_dtypes("datetime")
    assert said("--date-order")
    with pytest.raises(InputError, match="mixed"):
        read_wells(save(*lines, "A,1,1,13/01/2020,1", "A,1,1,01/13/2020,1"), **LOCAL)


def test_coordinates_are_joined_from_a_station_file(save, bounds, said):
    results = save("station,v", "007,<1", "008,3", "009,4")
    with pytest.raises(InputError, match="--locations"):
        read_wells(results, **LOCAL)
    stations = save("Station;X;Y;depth", "8;20,5;30;12", "7;10;15;6", name="stations.csv")
    wells = read_wells(results, locations=stations, depth="depth", **LOCAL)
    assert bounds(wells) == [(0, 1), (3, 3)]
    assert (list(wells.geometry.x), list(wells["depth"])) == ([10, 20.5], [6, 12])
    assert said("not in stations.csv", "row 4")
    assert said("leading zeros")


@pytest.mark.parametrize(
    ("rows", "message"), [(["A,1,1", "A,2,2"], "different coordinates"), (["Z,1,1"], "None of")]
)
def test_a_station_file_that_does_not_fit(save, rows, message):
    stations = save("id,x,y", *rows, name="stations.csv")
    with pytest.raises(InputError, match=message):
        read_wells(save("id,v", "A,1"), locations=stations, **LOCAL)


def test_stations_that_differ_in_case_stay_apart_with_a_notice(save, said):
    rows = ["GW1,1,1,2020-01-05,2", "B,9,9,2020-01-05,4", "gw1,1,1,2021-01-05,3"]
    read_samples(save("id,x,y,date,v", *rows[:2]), **LOCAL)
    assert not said("only in case")
    assert read_samples(save("id,x,y,date,v", *rows), **LOCAL)["id"].nunique() == 3
    assert said("GW1", "gw1", "only in case")


def test_samples_keep_every_dated_row_and_need_no_place(save, bounds, said):
    samples = read_samples(save("date,v", "2020-01-05,<1", ",7", "2020-02-05,3"), value="v")
    assert bounds(samples) == [(0, 1), (3, 3)]
    assert samples["id"].nunique() == 1
    assert said("no date", "row 3")
    assert list(read_samples(save(*SERIES), **LOCAL)["id"]) == list("AAABB")
