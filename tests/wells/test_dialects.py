"""However a table is saved, it gives the same wells."""

import csv
import io
from math import inf

import numpy as np
import pytest

from geocensor import InputError
from geocensor.wells.read import read_wells


def random_table(random):
    """Return a file's bytes, and the ids, places, dates and intervals that it holds."""

    def pick(*choices):
        return choices[random.integers(len(choices))]

    comma, grouped, flagged = random.random(3) < 0.5

    def number(value):
        text = f"{value:,.2f}" if grouped else f"{value:.2f}"
        return text.translate(str.maketrans(",.", ".,")) if comma else text

    case = pick(str.lower, str.upper, str.title, " {} ".format)
    rows = [[case(name) for name in ("well", "x", "y", "date", "flag", "nitrate")]]
    rows += pick([], [["", "m", "m", "", "", "µg/L"]])
    dates = pick("{2}-{1:02}-{0}", "{}.{:02}.{}", "{1}/{0}/{2}", "{}/{}/{} 10:30")
    truth = []
    for well in range(random.integers(3, 12)):
        x, y, value = (random.uniform([4e5, 55e5, 0.1], [5e5, 56e5, 3000])).round(2)
        day = random.integers(13, 29), random.integers(1, 13), 2020
        mark = pick("", "", "<", ">")
        cells = [mark, number(value)] if flagged else ["", mark + pick("", " ") + number(value)]
        rows += [[f"{well:03}", number(x), number(y), dates.format(*day), *cells]]
        rows += pick([], [], [[]], [[""] * 6])
        interval = {"": (value, value), "<": (0, value), ">": (value, inf)}[mark]
        truth.append((f"{well:03}", x, y, day[0], day[1], *interval))
    rows = pick([], [["Survey of 2020, part 1"], []], [["Région: Süd"] + [""] * 5]) + rows
    rows += pick([], [[], ["Source: the lab; all rights reserved"]])
    text = io.StringIO()
    csv.writer(
        text,
        delimiter=pick(",", ";", "\t", "|"),
        lineterminator=pick("\n", "\r\n", "\r"),
        quoting=pick(csv.QUOTE_MINIMAL, csv.QUOTE_ALL),
    ).writerows(rows)
    return text.getvalue().encode(
        pick("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252")
    ), truth


def test_any_dialect_reads_back(tmp_path):
    for seed in range(40):
        data, truth = random_table(np.random.default_rng(seed))
        (path := tmp_path / f"{seed}.csv").write_bytes(data)
        wells = read_wells(path, value="Nitrate", crs=25832)
        points, dates = wells.geometry, wells["date"].dt
        found = wells["id"], points.x, points.y, dates.day, dates.month, wells.lower, wells.upper
        assert list(zip(*found, strict=True)) == truth, seed


@pytest.mark.parametrize(
    "header",
    [
        ["Well,Coordinates,,Nitrate", ",X,Y,mg/L"],
        [",,,mg/L", "Well,X,Y,Nitrate"],
        ["Well,X,Y,Nitrate", "Unit,,,mg/L"],
        ["sep=,", "Well,X,Y,Nitrate (mg/L)"],
        ["Project:,North field,,", "Well,X,Y,Nitrate [mg/L]"],
    ],
)
def test_headers_with_units(save, bounds, header):
    path = save(*header, "a,400000,5700000,1", "b,400100,5700000,<2")
    wells = read_wells(path, value="nitrate", crs=25832)
    assert bounds(wells) == [(1, 1), (0, 2)]
    assert wells.attrs["unit"] == "mg/L"


def test_a_row_of_limits_under_the_header(save, bounds):
    path = save("Well,X,Y,As,Zn", "Detection limit,,,0.5,2", "a,1,1,ND,ND", "b,2,2,3,3")
    assert bounds(read_wells(path, value="Zn", crs="local:m")) == [(0, 2), (3, 3)]


@pytest.mark.parametrize(
    "lines",
    [
        ("x   y   v", "10  20 1", "30 40   <2"),
        ('"x","y","v"', '"1",10,20,1', '"2",30,40,"<2"'),
        ("x,y,v", "10,20,1", "x,y,v", "# a remark", "30,40,<2"),
    ],
)
def test_spaces_row_names_and_repeated_headers(save, bounds, lines):
    wells = read_wells(save(*lines), value="v", crs="local:m")
    assert bounds(wells) == [(1, 1), (0, 2)]
    assert list(wells.geometry.x) == [10, 30]


def test_a_short_row_is_pointed_out(read, said):
    read("depth,v,w", "3,1,7", "2,8", "3,1,7")
    assert said("fewer cells", "row 3")


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ((), "empty"),
        (("x,y,v",), "no rows"),
        (("1,2,3", "4,5,6"), "no header"),
        (("x,y,v", "5,2,3", "7,2,3,5"), "row 3.*decimal comma"),
        (("x,y,v", '1,2,"3', "4,5,6", "7,8,9"), "quotation mark in row 2"),
        (("<html><body>Sign in</body></html>",), "web page"),
        (("x,y,value_1", "1,2,3"), "no column 'v'.*value_1"),
        (("x,y,v,v", "1,2,3,4"), "more than one column.*v_3"),
    ],
)
def test_broken_tables_get_a_message(save, lines, message):
    with pytest.raises(InputError, match=message):
        read_wells(save(*lines), value="v", crs="local:m")


def test_a_code_page_is_announced_or_stated(save, said):
    path = save("x,y,v,name", "1,2,3,Łódź", encoding="cp1250")
    read_wells(path, value="v", crs="local:m")
    assert said("cp1252", "--encoding")
    assert read_wells(path, value="v", crs="local:m", encoding="cp1250")["name"][0] == "Łódź"


def test_other_columns_are_kept_as_numbers_only_where_nothing_is_lost(read):
    wells = read("v;fold;code;ph;name", "1;0;007;7,25;Old mill", "2;3;120;;")
    assert list(wells["fold"]) == [0, 3]
    assert list(wells["code"]) == ["007", "120"]
    np.testing.assert_array_equal(wells["ph"], [7.25, np.nan])


def test_one_stray_byte_does_not_garble_the_unit(save, said):
    path = save("x,y,v,unit,name", "1,2,３,µg/L,a", "2,3,4,µg/L,b")
    path.write_bytes(path.read_bytes().replace(b",b", b",\xe9"))
    wells = read_wells(path, value="v", crs="local:m")
    assert (list(wells["upper"]), wells.attrs["unit"]) == ([3, 4], "µg/L")
    assert said("read as UTF-8")


def test_a_row_of_means_is_no_well(save, said):
    path = save("well,x,y,v", "a,10,20,1", "b,30,40,3", "", "Mean:,20,30,2", "Max,30,40,3")
    assert list(read_wells(path, value="v", crs="local:m")["id"]) == ["a", "b"]
    assert said("summary", "rows 5-6")
    path = save("fraction,x,y,v", "Total,10,20,1", "Dissolved,10,30,1", "Total,30,40,3")
    assert len(read_wells(path, value="v", crs="local:m")) == 3
