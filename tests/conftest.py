import os
import subprocess
from pathlib import Path

import pytest

from benchmarks import DATA, SAMPLE

# Test workers already fill the cores. This must precede the first import of NumPy.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")


@pytest.fixture(scope="session")
def real_data():
    """A folder of real data that may not be redistributed. Tests skip without it."""
    if not DATA.is_dir():
        pytest.skip("no real data: set GEOCENSOR_DATA")
    return DATA


@pytest.fixture(scope="session")
def qgis(tmp_path_factory):
    """A Python that has QGIS, and the environment that runs it headless. Tests skip without."""
    python = os.environ.get("GEOCENSOR_QGIS_PYTHON", "/usr/bin/python3")
    home = tmp_path_factory.mktemp("home")
    env = {"QT_QPA_PLATFORM": "offscreen", "HOME": str(home), "LANG": "C.UTF-8"}
    probe = [python, "-c", "import qgis"]
    if not Path(python).exists() or subprocess.run(probe, env=env, capture_output=True).returncode:
        pytest.skip("no QGIS: install python3-qgis, or set GEOCENSOR_QGIS_PYTHON")
    return python, env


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
    return SAMPLE
