"""All scores of one forecast, over any subset of its wells."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import stats

from geocensor.base.arrays import Bools, Floats
from geocensor.scoring.intervals import coverage, pit_shares
from geocensor.scoring.outcomes import Forecast, Outcomes

SCORES = (
    *("crps", "brier", "coverage80", "width80", "pit_gap", "p_below_limit"),
    *("me", "mae", "rmse", "r", "mse_trimmed", "leps", "rank_r"),
)
LOSSES = ("crps", "brier", "mae", "rmse", "mse_trimmed", "leps")
"""The scores that charge each well a loss, so that methods can win or lose there."""
PIT_BINS = 10


class Term(NamedTuple):
    """What a score averages, and the wells that count. Those do not depend on the method."""

    values: Floats
    counted: Bools


class Scorecard:
    """`rank` is the results' distribution function. A score undefined at any well is NaN."""

    def __init__(
        self, forecast: Forecast, outcomes: Outcomes, rank: Callable[[Floats], Floats]
    ) -> None:
        self.forecast, self.outcomes = forecast, outcomes
        self.pit = pit_shares(forecast.pit[:, 0], forecast.pit[:, 1], PIT_BINS)
        every, measured = np.ones(len(outcomes), bool), outcomes.measured
        error = forecast.expected - outcomes.values
        held = coverage(forecast.pit[:, 0], forecast.pit[:, 1], 0.8)
        self.terms = {
            "crps": Term(forecast.crps, every),
            "brier": self._brier(0) if outcomes.thresholds else Term(error, ~every),
            "coverage80": Term(held + 0 * forecast.pit.sum(axis=1), every),
            "width80": Term(forecast.interval[:, 1] - forecast.interval[:, 0], every),
            "p_below_limit": Term(forecast.pit[:, 1], outcomes.non_detects),
            "me": Term(error, every),
            "mae": Term(np.abs(error), every),
            "rmse": Term(error**2, every),
            "mse_trimmed": Term(error**2, _without_top_percent(outcomes)),
            "leps": Term(np.abs(rank(forecast.expected) - rank(outcomes.values)), measured),
        }

    def scores(self, kept: Bools | None = None) -> dict[str, float]:
        kept = np.ones(len(self.outcomes), bool) if kept is None else kept
        found = {name: _mean(values[rows & kept]) for name, (values, rows) in self.terms.items()}
        found["rmse"] **= 0.5
        gaps = np.cumsum(self.pit[kept].mean(axis=0) - 1 / PIT_BINS)
        found["pit_gap"] = float(np.abs(gaps).max())
        pairs = np.array([self.forecast.expected, self.outcomes.values])
        found["r"] = correlation(*pairs[:, kept])
        found["rank_r"] = correlation(
            *stats.rankdata(pairs[:, kept & self.outcomes.measured], axis=1)
        )
        return {name: found[name] for name in SCORES}

    def classification(self, number: int) -> dict[str, float]:
        """The wells put on the wrong side of a threshold (Pardo-Iguzquiza and Chica-Olmo 2005).

        A well is put above it where that is the likelier side. A method with no distribution
        goes by its expected value.
        """
        threshold, forecast = self.outcomes.thresholds[number], self.forecast
        above, below = self.outcomes.sides(threshold)
        likelier, by_value = forecast.chances[:, number] > 0.5, forecast.expected > threshold
        put_above = np.where(np.isfinite(forecast.crps), likelier, by_value)
        losses, decided = self._brier(number)
        found = {"wells": int(decided.sum()), "brier": _mean(losses[decided])}
        for name, wrong in (("over", below & put_above), ("under", above & ~put_above)):
            found[f"{name}_count"] = int(wrong.sum())
            found[f"{name}_sum"] = float(self.outcomes.values[wrong].sum())
            found[f"{name}_expected_sum"] = float(forecast.expected[wrong].sum())
        return found

    def _brier(self, number: int) -> Term:
        above, below = self.outcomes.sides(self.outcomes.thresholds[number])
        return Term((self.forecast.chances[:, number] - above) ** 2, above | below)


def correlation(first: Floats, second: Floats) -> float:
    """Pearson's, or NaN where either has no spread."""
    if len(first) < 3 or not (np.ptp(first) > 0 and np.ptp(second) > 0):
        return np.nan
    return float(np.corrcoef(first, second)[0, 1])


def _mean(values: Floats) -> float:
    return float(values.mean()) if len(values) else np.nan


def _without_top_percent(outcomes: Outcomes) -> Bools:
    counted = outcomes.measured
    rising = np.flatnonzero(counted)[np.argsort(outcomes.upper[counted], kind="stable")]
    counted[rising[len(rising) - len(rising) // 100 :]] = False
    return counted
