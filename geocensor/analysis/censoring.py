"""Raising the detection limit on purpose, to see what a map loses (Bardossy 2011)."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from geocensor.analysis.comparison import fit_in_order, forecast, scorecards
from geocensor.base.arrays import Floats
from geocensor.base.errors import InputError
from geocensor.base.notices import held_notices, notify
from geocensor.base.progress import reporter, watching
from geocensor.marginals.distributions import Distribution
from geocensor.methods.settings import Settings
from geocensor.methods.sites import Sites, Wells
from geocensor.scoring.outcomes import Outcomes
from geocensor.scoring.scores import correlation

SHARES = (0.15, 0.25, 0.35, 0.45, 0.55, 0.65, 0.75, 0.85)
_SCORES = ("coverage80", "crps", "rmse", "mse_trimmed", "leps", "rank_r")


class Level(NamedTuple):
    share: float
    limit: float


def levels_for(lower: Floats, upper: Floats, shares: Sequence[float]) -> list[Level]:
    """The limit that censors each share. Shares that the wells have already are left out."""
    limits = np.quantile(upper, shares, method="inverted_cdf")
    already = np.isneginf(lower).mean()
    return [
        Level(share, float(limit))
        for share, limit in zip(shares, limits, strict=True)
        if share > already and 0 < limit < np.inf
    ]


def censored(wells: Wells, limit: float) -> Wells:
    """Report every result at or below the limit as a non-detect."""
    hidden = wells.upper <= limit
    return Wells(
        wells.sites, np.where(hidden, -np.inf, wells.lower), np.where(hidden, limit, wells.upper)
    )


def censoring_experiment(
    name: str, settings: Settings, wells: Wells, cells: Sites, levels: Sequence[Level]
) -> Iterator[dict[str, float]]:
    """Fit anew at each level, and compare with the map and the results before censoring.

    The first row is of the wells as they are. The scores are those of leave-one-out.
    """
    progress, step = reporter(), f"Censoring, {name}"
    progress(step, 0, len(levels) + 1)
    before, law = _map_and_left_out(wells, settings, cells)
    yield _row(Level(float(wells.non_detects.mean()), np.nan), wells, law, before, before)
    for done, level in enumerate(levels, 1):
        progress(step, done, len(levels) + 1)
        try:
            after, law = _map_and_left_out(censored(wells, level.limit), settings, cells)
        except InputError as error:
            notify(f"{name} cannot be fitted with {level.share:.0%} non-detects. {error}")
            continue
        yield _row(level, wells, law, before, after)
    progress(step, 1, 1)


def _map_and_left_out(
    wells: Wells, settings: Settings, cells: Sites
) -> tuple[Floats, Distribution]:
    with held_notices(), watching(None):
        method, position = fit_in_order(wells, settings)
        expected = method.predict(cells.keeping(method.neighbourhoods)).mean()
        return expected.astype(float), method.leave_one_out().take(position)


def _row(
    level: Level, wells: Wells, law: Distribution, before: Floats, after: Floats
) -> dict[str, float]:
    hidden = wells.upper <= level.limit
    outcomes = Outcomes.of(wells.lower, wells.upper, [level.limit] if hidden.any() else [])
    found = forecast(law, outcomes)
    scores = scorecards({"": found}, outcomes)[""].scores()
    return {
        "censored": level.share,
        "limit": level.limit,
        "map_r": correlation(before, after),
        "map_mean": float(after.mean()),
        "mean_bias": float(after.mean() / before.mean() - 1) if before.mean() else np.nan,
        **{score: scores[score] for score in _SCORES},
        "p_below_limit": float(1 - found.chances[hidden].mean()) if hidden.any() else np.nan,
    }
