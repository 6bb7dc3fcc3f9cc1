"""Time `map` without and with `--report`, and set the report's check beside refits.

    python -m benchmarks.report [--case NAME]...

The real cases are those of $GEOCENSOR_DATA/cases.
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks import DATA, SAMPLE

USUAL = ["sample", "baden-wuerttemberg", "bavaria"]


def options(name):
    if name == "sample":
        layers = ["--land-use", SAMPLE / "land_use.tif", "--groups", SAMPLE / "groups.csv"]
        return [SAMPLE / "wells.csv", "--value", "nitrate", "--crs", "EPSG:25832", *layers]
    case = json.loads((DATA / "cases" / "cases.json").read_text())[name]
    words = [DATA / "cases" / case["wells"], "--value", "value", "--crs", case["crs"]]
    words += ["--land-use", DATA / case["land_use"]] if "land_use" in case else []
    return words + ["--depth", "depth"] * case.get("depth", False)


def timed(*words):
    """A command's CPU seconds and its output."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    command = [sys.executable, "-m", "geocensor", *map(str, words), "--quiet", "--overwrite"]
    output = subprocess.run(command, check=True, capture_output=True).stdout
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - sum(before[:2]), output


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--case", action="append")
    print("| Case | `map` | With `--report` | Size | CRPS, leave-one-out | CRPS, 5 folds |")
    print("|---|---|---|---|---|---|")
    for name in parser.parse_args().case or USUAL:
        with tempfile.TemporaryDirectory() as folder:
            mapping = ["map", *options(name), "--threshold", 50, "-o", Path(folder, "a.tif")]
            page = Path(folder, "a.html")
            cells = [f"{timed(*mapping, *more)[0]:.0f} s" for more in ([], ["--report", page])]
            cells.append(f"{page.stat().st_size / 1e6:.1f} MB")
        for folds in ("loo", 5):
            found = timed("validate", *options(name), "--method=auto", "--folds", folds, "--json")
            cells.append(f"{json.loads(found[1])['methods']['auto']['crps']:.2f}")
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
