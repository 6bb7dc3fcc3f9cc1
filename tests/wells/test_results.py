"""One cell, with its limit and unit, becomes one interval."""

from math import inf

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from geocensor import InputError
from geocensor.wells.marks import Mark, read_result
from geocensor.wells.read import read_wells

PIECES = [*"<>≤=-+.,;'eEUJ0159 ()%/\t\0\xa0²٣\ud800", "ND", "mg/L", "LOQ", "999", "e999", "to"]
CELLS = st.text() | st.lists(st.sampled_from(PIECES), max_size=7).map("".join)


def test_spellings_of_a_non_detect_with_its_limit(read, bounds):
    cells = ["<10", "< 10", "ND<10", "≤10", "<10,000000", "10 U", "ND (10)", "<=10", "10 UJ"]
    cells += ["＜10", "'<10", "<1E1", "less than 10", "<10 mg/L"]
    assert bounds(read("v;note", *(f"{cell};" for cell in cells))) == [(0, 10)] * len(cells)


def test_words_for_a_non_detect_take_the_limit_column(read, bounds):
    words = ["ND", "BDL", "n.n.", "<BG", "<LOQ", "nd ", "b.d.l.", "< NWG", "Not Detected", "<L.Q."]
    wells = read("v,LOQ", *(f"{word},2" for word in words), "7,2")
    assert bounds(wells) == [(0, 2)] * len(words) + [(7, 7)]


@pytest.mark.parametrize("cell", ["ND", "<0.000"])
def test_a_non_detect_without_a_limit_names_both_options(read, bounds, cell):
    with pytest.raises(InputError, match=r"row 2.*--limit.*--detection-limit"):
        read("v", cell, "3")
    assert bounds(read("v", cell, "3", detection_limit=0.5)) == [(0, 0.5), (3, 3)]


def test_a_stated_limit_censors_low_values_and_keeps_other_limits(read, bounds):
    wells = read("v", "0.2", "0.5", "0.6", "<0.1", "<2", detection_limit=0.5)
    assert bounds(wells) == [(0, 0.5), (0, 0.5), (0.6, 0.6), (0, 0.1), (0, 2)]


def test_above_range_estimates_and_ranges(read, bounds, said):
    wells = read("v", ">2000", "E 0.3", "0.3 J", "4 ± 0.2", "1-5")
    assert bounds(wells) == [(2000, inf), (0.3, 0.3), (0.3, 0.3), (4, 4), (1, 5)]
    assert said("2 estimated values", "rows 3-4")


def test_no_result_is_skipped_by_row_and_never_zero(read, bounds, said):
    wells = read("v", "1", "", "NaN", "inf", "n/a", "-", "<Null>", "#N/A", "1e999", "2")
    assert bounds(wells) == [(1, 1), (2, 2)]
    assert said("Skipped 8 rows", "rows 3-10")


def test_unknown_text_is_refused_until_its_meaning_is_given(read, bounds):
    lines = ["v,lod", "n.b.,1", "L0.5,1", "frozen,1", "3,1"]
    with pytest.raises(InputError, match=r"'n.b.'.*rows 2-4.*--non-detect.*--missing"):
        read(*lines)
    wells = read(*lines, non_detect=["n.b.", "L"], missing="frozen")
    assert bounds(wells) == [(0, 1), (0, 0.5), (3, 3)]


def test_zeros_lie_below_the_lowest_limit_or_value(read, bounds, said):
    assert bounds(read("v", "0", "<0.5", "0.2")) == [(0, 0.2), (0, 0.5), (0.2, 0.2)]
    assert said("exact zero", "<0.2", "row 2")


def test_negative_values_need_a_meaning(read, bounds):
    with pytest.raises(InputError, match=r"--negatives non-detect.*--negatives missing"):
        read("v", "-0.5", "3")
    assert bounds(read("v", "-0.5", "3", negatives="non-detect")) == [(0, 0.5), (3, 3)]
    assert bounds(read("v", "-0.5", "3", negatives="missing")) == [(3, 3)]
    assert bounds(read("v", "-0.5", "0", negatives="measured")) == [(-0.5, -0.5), (0, 0)]
    with pytest.raises(InputError, match="--missing=-9999"):
        read("v", "-0.5", "-9999", "3", negatives="non-detect")
    wells = read("v", "-0.5", "-9999.0", negatives="non-detect", missing=-9999)
    assert bounds(wells) == [(0, 0.5)]


def test_many_equal_low_values_look_like_a_limit(read, said, notices):
    values = np.random.default_rng(0).lognormal(2.5, 1, 2000).round(1) + 0.1
    read("v", *map(str, values.round(1)))
    assert not notices
    values[:250] = 1.3
    read("v", *map(str, values.round(1)))
    assert said("exactly 1.3", "--detection-limit 1.3")


def test_a_column_that_kept_its_marks_is_pointed_out(read, said):
    read("reported,v", "<0.05,0.025", "3,3", "4.5,4.5")
    assert said('--value "reported"')


def test_a_named_limit_column_censors_a_table_without_flags(read, bounds, said):
    lines = ["v,lod", "0.5,0.5", "3,0.5"]
    assert bounds(read(*lines)) == [(0.5, 0.5), (3, 3)]
    assert said("--limit")
    assert bounds(read(*lines, limit="lod")) == [(0, 0.5), (3, 3)]


def test_a_legal_limit_changes_nothing(read, bounds, notices):
    assert bounds(read("v,limit", "<1,50", "3,50")) == [(0, 1), (3, 3)]
    assert not notices


def test_values_and_limits_are_converted_together(read, bounds):
    lines = ["v,unit,lod", "9,µg/L,", "<0.5,mg/L,", "ND,ug/l,100", "2 ppm,,"]
    with pytest.raises(InputError, match="--unit"):
        read(*lines)
    wells = read(*lines, unit="mg/L")
    assert bounds(wells) == [(0.009, 0.009), (0, 0.5), (0, 0.1), (2, 2)]
    assert wells.attrs["unit"] == "mg/L"


@pytest.mark.parametrize("units", [("mg/L as N", "mg/L as NO3"), ("mg N/l", "mg{NO3}/L")])
def test_nitrate_as_nitrogen_and_as_nitrate_is_refused(read, units):
    with pytest.raises(InputError, match="different substances"):
        read("v,unit", *(f"5,{unit}" for unit in units), unit="mg/L")


def test_mass_is_not_converted_to_moles(read):
    with pytest.raises(InputError, match="cannot be converted"):
        read("v,unit", "5,mg/L", "5,mmol/L", unit="mg/L")


def test_thousands_are_settled_by_the_column_or_by_an_option(read, bounds):
    assert bounds(read("v;n", "1.234,5;", "2.500;")) == [(1234.5, 1234.5), (2500, 2500)]
    assert bounds(read("v", '"1,234.5"', "1 200")) == [(1234.5, 1234.5), (1200, 1200)]
    with pytest.raises(InputError, match="--decimal"):
        read("v;n", "1.234;", "3;")
    assert bounds(read("v;n", "1.234;", decimal="comma")) == [(1234, 1234)]
    assert bounds(read("v;n", "1.234;", decimal="point")) == [(1.234, 1.234)]


@settings(max_examples=600, derandomize=True, deadline=None, database=None)
@given(CELLS)
def test_no_text_crashes_the_parser_or_turns_less_than_into_a_value(cell):
    mark = read_result(cell).mark
    if cell.startswith("<"):
        assert mark not in (Mark.NONE, Mark.ESTIMATED, Mark.ABOVE)


def test_any_cell_gives_an_interval_a_skip_or_a_message():
    random = np.random.default_rng(1)
    outcomes = set()
    for _ in range(60):
        cell = "".join(PIECES[i] for i in random.integers(len(PIECES), size=random.integers(5)))
        table = pd.DataFrame({"x": [1, 2], "y": [1, 2], "v": pd.Series([cell, "3"], dtype=object)})
        try:
            wells = read_wells(table, value="v", crs="local:m")
        except InputError:
            outcomes.add("refused")
            continue
        outcomes.add(len(wells))
        assert (np.isfinite(wells["lower"]) & (wells["lower"] <= wells["upper"])).all()
    assert outcomes == {"refused", 1, 2}
