"""Flags in columns of their own, in long and in wide tables."""

from math import inf

import pytest

from geocensor import InputError

FIRST_CENSORED = [(0, 1), (4, 4)]


@pytest.mark.parametrize(
    ("name", "censored", "measured"),
    [
        ("flag", "<", ""),
        ("Qualifier", " u ", "NA"),
        ("cens", "1", "0"),
        ("vCen", "TRUE", "FALSE"),
        ("value_is_censored", "-1", "0"),
        ("below_reporting_limit", "yes", "no"),
        ("<LOD", "x", ""),
        ("detect_flag", "N", "Y"),
        ("above_dl", "0", "1"),
        ("CenType", "Left", ""),
        ("flag", "<LOQ", ">LOQ"),
        ("flag", "below detection limit", "above detection limit"),
        ("Bemerkung", "nicht nachweisbar", "neuer Brunnen"),
        ("zzz", "<", "="),
    ],
)
def test_flag_columns_need_no_option(read, bounds, name, censored, measured):
    assert bounds(read(f"v,{name}", f"1,{censored}", f"4,{measured}")) == FIRST_CENSORED


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("state", ("ND", "SD")),
        ("status", ("below limit", "above limit")),
        ("bank", ("left", "right")),
        ("Q", ("1", "0.25")),
    ],
)
def test_other_columns_are_not_taken_for_flags(read, bounds, name, cells):
    assert bounds(read(f"v,{name}", f"1,{cells[0]}", f"4,{cells[1]}")) == [(1, 1), (4, 4)]


@pytest.mark.parametrize(
    "header", ["Q,As,Q,Zn", ",As,,Zn", "flag,As,flag.1,Zn", "As_VZ,As,Zn_VZ,Zn", "a1,As,a2,Zn"]
)
def test_flags_before_each_analyte(read, bounds, header):
    lines = [header, "<,1,,3", ",4,<,5"]
    assert bounds(read(*lines, value="As")) == FIRST_CENSORED
    assert bounds(read(*lines, value="Zn")) == [(3, 3), (0, 5)]


@pytest.mark.parametrize("header", ["As,Flag,Zn,Flag", "As,,Zn,", "As,As Q,Zn,Zn Q"])
def test_flags_after_each_analyte(read, bounds, header):
    lines = [header, "1,U,3,", "4,,5,U"]
    assert bounds(read(*lines, value="As")) == FIRST_CENSORED
    assert bounds(read(*lines, value="Zn")) == [(3, 3), (0, 5)]


def test_flags_that_may_belong_to_either_side_are_refused(read, bounds):
    lines = ["Fe,Q,As,Q,Zn", "9,<,1,,3", "9,,4,<,5"]
    with pytest.raises(InputError, match=r"Q_4, Q_6.*--flag"):
        read(*lines, value="As")
    assert bounds(read(*lines, value="As", flag="Q_4")) == FIRST_CENSORED


def test_another_analytes_flag_and_limit_are_left_alone(read, bounds, notices):
    lines = ["As,AsCen,As_DL,Zn,Zn_DL", "1,1,1,ND,2", "4,0,1,5,2"]
    assert bounds(read(*lines, value="Zn")) == [(0, 2), (5, 5)]
    assert not notices


def test_limits_and_units_repeated_beside_each_analyte(read, bounds):
    wells = read("As,Unit,Zn,Unit", "1,ug/L,2,mg/L", value="Zn")
    assert wells.attrs["unit"] == "mg/L"
    assert bounds(read("As,LOD,Zn,LOD", "ND,1,ND,2", value="Zn")) == [(0, 2)]


def test_a_bare_one_needs_its_meaning(read, bounds):
    with pytest.raises(InputError, match="--non-detect=1"):
        read("v,flag", "1,1", "4,0")
    assert bounds(read("v,flag", "1,1", "4,0", flag="flag")) == FIRST_CENSORED
    assert bounds(read("v,flag", "1,0", "4,1", non_detect=0)) == FIRST_CENSORED
    assert bounds(read("v,flag", "1,1", "4,0", flag="none")) == [(1, 1), (4, 4)]


def test_unknown_flags_and_unread_columns_are_pointed_out(read, said):
    read("v,flag", "1,Z", "4,")
    assert said("'Z'", "row 2", "--non-detect")
    read("v,lab_said_censored", "1,yes", "4,no")
    assert said("lab_said_censored", "--flag")
    with pytest.raises(InputError, match="'Z'"):
        read("v,mark", "1,Z", "4,", flag="mark")


def test_rejected_estimated_and_above_range(read, bounds, said):
    assert bounds(read("v,flag", "1,R", "2,J", "3,>")) == [(2, 2), (3, inf)]
    assert said("rejected", "row 2")


def test_a_flagged_half_limit_is_read_as_below_the_whole(read, bounds, said):
    wells = read("v,flag,RL,MDL", "0.5,U,1,0.2", "0.2,U,1,0.2", "0,U,1,0.2")
    assert bounds(wells) == [(0, 1), (0, 0.2), (0, 1)]
    assert said("1 flagged non-detect", "row 2")


def test_a_lone_column_of_signs_beside_another_analyte_is_refused(read, bounds):
    with pytest.raises(InputError, match='--flag "mark"'):
        read("As,Zn,mark", "1,3,<", "4,3,", value="As")
    assert bounds(read("As,As_mark,Zn", "1,<,3", "4,,3", value="As")) == FIRST_CENSORED
    assert bounds(read("As,depth,mark", "1,3,<", "4,3,", value="As")) == FIRST_CENSORED
