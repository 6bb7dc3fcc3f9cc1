"""Model files of every released format still open, and predict what they did."""

from pathlib import Path

import pandas as pd
import pytest

import geocensor as gc
from geocensor.api.model_file import FORMAT
from tests.fixtures.make_models import predictions

FIXTURES = Path(__file__).parents[1] / "fixtures"
MODELS = sorted(FIXTURES.glob("format-*/*.model"))


def test_every_format_has_fixtures():
    assert {path.parent.name for path in MODELS} == {f"format-{n}" for n in range(1, FORMAT + 1)}


@pytest.mark.parametrize("path", MODELS, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_stored_model_predicts_as_it_did(path):
    then = pd.read_csv(path.with_name("predictions.csv"), index_col=["model", "point"]).loc[
        path.stem
    ]
    now = predictions(gc.load_model(path))
    assert now.to_numpy() == pytest.approx(then.to_numpy(), rel=1e-3, abs=1e-4, nan_ok=True)
