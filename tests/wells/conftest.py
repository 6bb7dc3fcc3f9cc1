import pytest

from geocensor.base.notices import listening
from geocensor.wells.read import read_wells


@pytest.fixture(autouse=True)
def notices():
    """Every notice that the test causes."""
    messages = []
    with listening(messages.append):
        yield messages


@pytest.fixture
def said(notices):
    """Whether one notice holds all of these words."""
    return lambda *words: any(all(word in message for word in words) for message in notices)


@pytest.fixture
def save(tmp_path):
    """Write lines to a file."""

    def write(*lines, name="wells.csv", encoding="utf-8"):
        path = tmp_path / name
        path.write_bytes("".join(f"{line}\n" for line in lines).encode(encoding))
        return path

    return write


@pytest.fixture
def placed(save):
    """Write a header and rows, each row at a place of its own in EPSG:25832."""

    def write(header, *rows):
        mark = ";" if ";" in header else ","
        places = [f"{400000 + 100 * i}{mark}{5500000 + 70 * i}" for i in range(len(rows))]
        return save(*map(mark.join, zip([f"x{mark}y", *places], [header, *rows], strict=True)))

    return write


@pytest.fixture
def read(placed):
    """Read such rows. The results are in `v`, unless `value` says otherwise."""
    return lambda *lines, **options: read_wells(
        placed(*lines), **{"value": "v", "crs": 25832} | options
    )


@pytest.fixture
def bounds():
    """The wells' intervals as pairs."""
    return lambda wells: list(zip(wells["lower"], wells["upper"], strict=True))
