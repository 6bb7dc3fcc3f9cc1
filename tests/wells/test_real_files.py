"""Agency files as released, against counts made without the reader."""

import pandas as pd
import pytest

from geocensor import InputError
from geocensor.wells.read import read_samples, read_wells
from geocensor.wells.summary import summarise


@pytest.mark.parametrize(
    ("name", "options", "counts"),
    [
        ("lab-exports/uk_environment_agency", {"where": "determinand.label=Nitrate-N"}, (146, 6)),
        ("lab-exports/nrw_repeated_samples", {"crs": 25832}, (217, 37)),
        (
            "lab-exports/us_water_quality_portal",
            {"where": "CharacteristicName=Di(2-ethylhexyl) phthalate", "aggregate": "none"},
            (43, 22),
        ),
        ("classic/missouri_tcdd", {"value": "TCDD", "crs": "local:ft"}, (127, 55)),
    ],
)
def test_counts(real_data, name, options, counts):
    facts = summarise(read_wells(real_data / f"{name}.csv", **options))
    assert (facts["wells"], facts["non_detects"]) == counts


def test_results_without_coordinates(real_data):
    path = real_data / "lab-exports/nrw_hygrisc_results.csv"
    with pytest.raises(InputError, match="--locations"):
        read_wells(path)
    assert len(read_samples(path, where="stoff_nr=1244")) == 98


def test_every_bangladesh_analyte(real_data):
    path = real_data / "bangladesh/NationalSurveyData.csv"
    table = pd.read_csv(path, skiprows=[0, 1, 2, 3, 5], dtype=str)
    analytes = table.loc[:, "As":]
    assert len(analytes.columns) == 20
    for name, cells in analytes.items():
        cells = cells.dropna()
        # The file's layout is the same for all, and slow to read 20 times.
        source = path if name in ("As", "Co") else table[["LAT_DEG", "LONG_DEG", name]]
        wells = read_wells(source, value=name)
        assert list(wells["upper"]) == [float(cell.lstrip("<")) for cell in cells]
        assert list(wells["lower"] == 0) == ["<" in cell for cell in cells]
