from dataclasses import replace

import pytest

from geocensor.base.errors import InputError
from geocensor.base.notices import Notice, held_notices
from geocensor.raster.groups import parse_nneib, read_groups
from geocensor.raster.layers import open_land_use

GROUPS = {"Äcker": (1, 2), "forest": (5, 9)}
TABLE = "code,group\n1,Äcker\n2,Äcker\n5,forest\n9,forest\n"


@pytest.fixture
def read_table(tmp_path, land_use):
    def read(data):
        path = tmp_path / "groups.csv"
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        return read_groups(path, open_land_use(land_use))

    return read


@pytest.mark.parametrize(
    "data",
    [
        TABLE,
        TABLE.encode("utf-8-sig"),
        TABLE.replace(",", "\t").encode("utf-16"),
        TABLE.replace(",", ";").replace("\n", "\r\n"),
        TABLE.replace("\n", "\r"),
        "Land-use groups\n\n" + TABLE.replace("code,group", " CODE , Group ") + ",\n",
        TABLE.partition("\n")[2],
        "group,label,code\nÄcker,a,1.0\näcker,b,2.0\nforest,c,5.0\nforest,d,9.0\n",
    ],
)
def test_tables_as_people_save_them(read_table, data):
    assert read_table(data) == GROUPS


def test_a_legacy_code_page_gets_a_notice(read_table):
    with pytest.warns(Notice, match="Windows-1252"):
        assert read_table(TABLE.encode("cp1252")) == GROUPS


@pytest.mark.parametrize("given", [GROUPS, {1: "Äcker", 2: "Äcker", 5: "forest", 9: "forest"}])
def test_dicts_either_way_round(land_use, given):
    assert read_groups(given, open_land_use(land_use)) == GROUPS


def test_classes_with_labels_are_named_by_them(tmp_path, land_use):
    layer = replace(open_land_use(land_use), names=("Äcker", "kM", "km", "007"))
    (tmp_path / "g.csv").write_text("class,group\nA\u0308CKER,a\nkm,a\nkM,b\n007,b\n1,c\n", "utf-8")
    with pytest.warns(Notice, match="skipped: 6"):
        assert read_groups(tmp_path / "g.csv", layer) == {"a": (1, 5), "b": (2, 9)}


def test_what_is_left_out_is_named(read_table):
    with held_notices() as notices:
        assert read_table("code,group\n1,a\n2,a\n7,b\n") == {"a": (1, 2)}
    assert notices[0].endswith("count as no data: 5, 9.")
    assert notices[1].endswith("are left out: b.")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (TABLE + "1,forest\n", "Class 1 is in both Äcker and forest"),
        (TABLE + "1.5,forest\n", "Line 6 .* '1.5'"),
        ("code,group\n211,field\n", "none of the classes .* 1, 2, 5, 9"),
        ("a,b,c\n1,2,3\n", "not clear"),
        ("", "not clear"),
        (b"PK\3\4\0\0", "not a small text table"),
    ],
)
def test_unusable_tables_are_refused(read_table, data, message):
    with pytest.raises(InputError, match=message):
        read_table(data)


@pytest.mark.parametrize(
    ("given", "cells"), [(0, 0), ("48", 48), (48.0, 48), ("1500 M", 50), ("1,5km", 50)]
)
def test_radii(given, cells):
    assert parse_nneib(given, 30.0) == cells


@pytest.mark.parametrize("given", [-1, 2.5, "far", "1,500m", "nan", "", 5000, "99km"])
def test_bad_radii_are_refused(given):
    with pytest.raises(InputError, match="--nneib"):
        parse_nneib(given, 30.0)
