"""The measurements behind the manual's figures. Run each as `python -m benchmarks.NAME`."""

import os
import sys
from pathlib import Path

_ROOT = Path(__file__).resolve().parents[1]
SAMPLE = _ROOT / "data"
DATA = Path(os.environ.get("GEOCENSOR_DATA", _ROOT.parent / "shared" / "data"))
"""Real data, which may not be redistributed."""


def chosen(*usual, on_request=()):
    """The experiments named on the command line, or else the usual ones."""
    known = {one.__name__.replace("_", "-"): one for one in (*usual, *on_request)}
    names = [word.replace("_", "-") for word in sys.argv[1:]]
    if unknown := [name for name in names if name not in known]:
        sys.exit(f"There is no experiment {unknown[0]}. Choose from: {', '.join(known)}.")
    return [known[name] for name in names] or usual
