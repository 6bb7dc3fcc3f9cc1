import os
from pathlib import Path

import pytest

# Test workers already fill the cores. This must precede the first import of NumPy.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")


@pytest.fixture(scope="session")
def real_data():
    """A folder of real data that may not be redistributed. Tests skip without it."""
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("GEOCENSOR_DATA", default))
    if not folder.is_dir():
        pytest.skip("no real data: set GEOCENSOR_DATA")
    return folder


@pytest.fixture
def run():
    """Run the command line in this process, and check its exit code."""
    from click.testing import CliRunner

    from geocensor.cli.main import main

    def invoke(*words, code=0):
        result = CliRunner().invoke(main, [str(word) for word in words], catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result

    return invoke


@pytest.fixture(scope="session")
def sample():
    """The folder of the synthetic sample."""
    return Path(__file__).parents[1] / "data"
