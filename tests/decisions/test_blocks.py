import numpy as np
import pytest
import rasterio
from scipy import stats

import geocensor as gc
from geocensor.analysis.blocks import Drawn

X, Y = 510_000, 5_380_000


@pytest.mark.parametrize(
    ("name", "side"), [("known", 100), ("known", 4_000), ("sloping", 400), ("local", 400)]
)
def test_a_block_is_the_average_of_many_points(name, side, request):
    model = request.getfixturevalue(name)
    x, y = (X, Y) if name == "local" else (508_000, 5_408_000)
    bounds = x, y, x + side, y + side
    options = {"bounds": bounds, "quantiles": [0.1, 0.9], "thresholds": 20}
    block = model.grid(resolution=side, support="block", **options).compute().squeeze()
    points = model.grid(resolution=side / 20, **options).compute()
    assert float(block.expected) == pytest.approx(float(points.expected.mean()), rel=0.01)
    assert block.ci80_width < points.ci80_width.mean()
    drawn = model.simulate(1_000, resolution=side / 20, bounds=bounds)
    means = drawn.to_numpy().mean(axis=(1, 2))
    assert [np.mean(means < float(block[q])) for q in ("q10", "q90")] == pytest.approx(
        [0.1, 0.9], abs=0.045
    )
    assert float(block.p_exceed_20) == pytest.approx(np.mean(means > 20), abs=0.06)


def test_tiles_do_not_matter(known):
    options = {"resolution": 3_000, "bounds": (5e5, 54e5, 509_000, 5_409_000), "support": "block"}
    first, second = (known.grid(tile=tile, **options).to_array() for tile in (2, 512))
    assert np.allclose(first, second, rtol=1e-3, atol=1e-4)


def test_sorted_draws_stand_for_their_distribution():
    law, levels = stats.gamma(3), (np.arange(256) + 0.5) / 256
    drawn, values = Drawn(law.ppf(levels)[None], np.array([3.0])), np.array([-1, 1, 4.2, 99])
    assert drawn.cdf(values)[0] == pytest.approx(law.cdf(values), abs=1e-4)
    assert drawn.pdf(values)[0] == pytest.approx(law.pdf(values), abs=3e-3)
    assert drawn.quantile([0.1, 0.9])[0] == pytest.approx(law.ppf([0.1, 0.9]), rel=1e-3)


def test_the_option(run, model_file, fieldless, tmp_path):
    words = "map", model_file, "--bounds", X, Y, X + 900, Y + 900, "-o", tmp_path / "out.tif"
    assert "Choose one" in run(*words, "--support", "block", "--exact", code=2).output
    assert "point, block" in run(*words, "--support", "cell", code=2).output
    run(*words, "--support", "block")
    with rasterio.open(tmp_path / "out.tif") as file:
        assert file.tags()["support"] == "block" and np.isfinite(file.read()).all()
    with pytest.raises(gc.InputError, match="block support"):
        fieldless.grid(support="block")
