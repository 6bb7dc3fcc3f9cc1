import pytest

from tests.raster.rasters import patches, save


@pytest.fixture
def codes():
    return patches()


@pytest.fixture
def land_use(tmp_path, codes):
    return save(tmp_path / "land_use.tif", codes)
