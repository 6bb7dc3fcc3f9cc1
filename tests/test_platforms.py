"""What differs between systems and installs."""

import os
import subprocess
import sys

from geocensor.base.files import atomic_output
from geocensor.cli.console import command_line


def test_output_survives_a_code_page_that_lacks_a_character(tmp_path):
    (tmp_path / "w.csv").write_text("x,y,żelazo\n500000,5400000,1\n500100,5400100,2\n", "utf-8")
    words = ["inspect", tmp_path / "w.csv", "--value", "żelazo", "--crs", "25832"]
    done = subprocess.run(
        [sys.executable, "-m", "geocensor", *words],
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
        capture_output=True,
    )
    assert done.returncode == 0, done.stderr
    assert rb"2 wells of \u017celazo" in done.stdout


def test_a_printed_command_is_quoted_for_windows(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    assert command_line([r"demo\wells.csv", "a b.tif"]) == r'demo\wells.csv "a b.tif"'


def test_a_draft_lies_in_a_folder_with_the_usual_permissions(tmp_path):
    (tmp_path / "usual").mkdir()
    with atomic_output(tmp_path / "out.txt", overwrite=False) as draft:
        draft.write_text("done")
        assert draft.parent.stat().st_mode == (tmp_path / "usual").stat().st_mode
    assert sorted(path.name for path in tmp_path.iterdir()) == ["out.txt", "usual"]


def test_a_scheduler_without_distributed_is_refused_before_reading(run, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    words = [tmp_path / "absent.csv", "--scheduler", "unused", "-o", tmp_path / "out.tif"]
    assert "pip install distributed" in run("map", *words, code=2).stderr


def test_without_a_cache_folder_kernels_run_and_the_remedy_is_named():
    # A function without a source file has no cache folder either.
    script = (
        "from geocensor.base.compiled import kernel; f = lambda x: x + 1; "
        "f.__module__ = 'geocensor.base'; print(kernel(f)(1))"
    )
    done = subprocess.run([sys.executable, "-"], input=script, capture_output=True, text=True)
    assert done.stdout == "2\n" and "NUMBA_CACHE_DIR" in done.stderr
