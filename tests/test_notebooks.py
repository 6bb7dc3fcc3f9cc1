"""The notebooks run from top to bottom, and their results bear out their text."""

import shutil
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

NOTEBOOKS = sorted(Path(__file__).parents[1].glob("notebooks/*.ipynb"))

CLAIMS = {
    "1-first-map": """
assert ((stack["expected"] < 40) & (stack["p_exceed_50"] > 0.2)).any()
width, low = stack["ci80_width"], stack["expected"] < 5
assert width.where(low).mean() < width.where(~low).mean() / 2
""",
    "2-land-use-and-a-scenario": """
assert "Land use:" in model.summary()
assert model.land_use_effects()["share_at_wells"].idxmin() == "settlement"
assert summary.loc["forested", "q90"] < summary.loc["today", "q10"]
""",
    "3-substituting-half-the-limit": """
crps, held, rmse, bias = (scores[name].unstack() for name in titles)
kept, half, kriged = styles
assert abs(crps[half] / crps[kept] - 1).iloc[0] < 0.02
assert (rmse.max(axis=1) < 1.05 * rmse.min(axis=1)).all()
assert 0.4 < held.loc[53, half] < 0.6 and held[kriged].min() > 0.7
assert bias.iloc[-1].idxmax() == kriged and (crps[kriged] > crps[kept]).all()
assert abs(bias[kept].iloc[-1]) > 0.5 and held[kept].iloc[-1] < 0.8
""",
    "4-yearly-indicators": """
assert (excess > 0).all()
needed = plan.groupby(["id", "indicator"])["needed"].first().unstack()
assert (needed["percentile_90"] > needed["mean"]).all()
""",
}


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_runs_draws_and_is_right(path, sample, tmp_path):
    notebook = nbformat.read(path, 4)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs or cell.execution_count for cell in cells), "clear the outputs"
    shutil.copytree(sample, tmp_path / "data")
    (tmp_path / "notebooks").mkdir()
    notebook.cells.append(nbformat.v4.new_code_cell(CLAIMS[path.stem]))
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path / "notebooks"}}).execute()
    for cell in cells:
        assert not [out.text for out in cell.outputs if "Warning" in out.get("text", "")]
        if ".plot(" in cell.source:
            assert sum("image/png" in out.get("data", {}) for out in cell.outputs) == 1


def test_every_notebook_is_found():
    assert [path.stem for path in NOTEBOOKS] == list(CLAIMS)
