"""Fitting methods to some wells and predicting others."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from geocensor.base.arrays import Floats, Ints
from geocensor.base.errors import InputError
from geocensor.base.notices import held_notices, notify
from geocensor.base.progress import reporter, watching
from geocensor.marginals.distributions import Distribution
from geocensor.marginals.empirical import turnbull
from geocensor.methods.fitted import Fitted, fit_method
from geocensor.methods.settings import Settings
from geocensor.methods.sites import Sites, Wells
from geocensor.scoring.crps import LEVELS, crps
from geocensor.scoring.outcomes import Forecast, Outcomes
from geocensor.scoring.scores import Scorecard

_ROWS_AT_ONCE = 4_096


@dataclass(frozen=True, eq=False)
class Split:
    """Rising rows of the wells. One in both sets is left out in closed form, with no new fit."""

    name: str
    train: Ints
    test: Ints

    @property
    def unseen(self) -> Ints:
        return np.setdiff1d(self.test, self.train)


@dataclass(frozen=True, eq=False)
class Contender:
    settings: Settings
    prepare: Callable[[Split], tuple[Wells, Sites]]
    """Describes a split's training wells, and the places of its `unseen` ones."""
    ready: Mapping[int, Fitted]
    """The method as fitted before to all the wells that may train, under their number."""


def tested_rows(splits: Sequence[Split]) -> Ints:
    return np.sort(np.concatenate([split.test for split in splits]))


def held_out(
    contenders: Mapping[str, Contender], splits: Sequence[Split], outcomes: Outcomes, step: str
) -> dict[str, Forecast]:
    """Each method's predictions at the `tested_rows`, whose results are `outcomes`."""
    progress, tested, said = reporter(), tested_rows(splits), set[str]()
    parts: dict[str, list[Forecast]] = {name: [] for name in contenders}
    rows: list[Ints] = []
    total, done = len(splits) * len(contenders), 0
    for split in splits:
        seen = np.isin(split.train, split.test)
        rows += [split.train[seen], split.unseen]
        own = [outcomes.take(np.searchsorted(tested, part)) for part in rows[-2:]]
        for name, contender in contenders.items():
            progress(step, done, total)
            with held_notices() as notices, watching(None):
                laws = _predict(name, contender, split, np.flatnonzero(seen))
                parts[name] += [forecast(law, of) for law, of in zip(laws, own, strict=True) if law]
            _pass_on(notices, name, split, said)
            done += 1
    progress(step, total, total)
    return {name: Forecast.joined(found, rows) for name, found in parts.items()}


def fit_in_order(wells: Wells, settings: Settings) -> tuple[Fitted, Ints]:
    """Fit as a map would be fitted. Also returns each well's position in that fit."""
    order = wells.canonical_order()
    return fit_method(wells.take(order), settings), np.argsort(order)


def forecast(law: Distribution, outcomes: Outcomes) -> Forecast:
    """Keep what the scores need, so that no fold's solved system outlives it."""
    rows = np.array_split(np.arange(len(law)), len(law) // _ROWS_AT_ONCE + 1)
    return Forecast.joined([_reduced(law.take(part), outcomes.take(part)) for part in rows], rows)


def scorecards(forecasts: Mapping[str, Forecast], outcomes: Outcomes) -> dict[str, Scorecard]:
    rank = _distribution_function(outcomes)
    return {name: Scorecard(found, outcomes, rank) for name, found in forecasts.items()}


def _predict(
    name: str, contender: Contender, split: Split, seen: Ints
) -> tuple[Distribution | None, Distribution | None]:
    wells, sites = contender.prepare(split)
    position: Ints
    try:
        if len(wells) in contender.ready:
            method, position = contender.ready[len(wells)], np.argsort(wells.canonical_order())
        else:
            method, position = fit_in_order(wells, contender.settings)
    except InputError as error:
        raise InputError(f"{name} cannot be fitted {split.name}. {error}") from error
    return (
        method.leave_one_out().take(position[seen]) if len(seen) else None,
        method.predict(sites.keeping(method.neighbourhoods)) if len(sites) else None,
    )


def _reduced(law: Distribution, outcomes: Outcomes) -> Forecast:
    quantiles = law.quantile(np.append(LEVELS, [0.1, 0.9])).astype(float)
    lower, upper = outcomes.lower, outcomes.upper
    # Just below the lower bound, so that a prediction's atom at a result is spread over the PIT.
    bounds = np.column_stack([lower - 1e-9 * np.abs(lower) - 1e-30, upper])
    finite = np.isfinite(bounds)
    pit = np.where(finite, law.cdf(np.where(finite, bounds, outcomes.values[:, None])), [0.0, 1.0])
    chances = np.zeros((len(law), 0))
    if outcomes.thresholds:
        chances = law.exceedance(np.array(outcomes.thresholds)).astype(float)
    losses = crps(quantiles[:, :-2], lower, upper, outcomes.within)
    return Forecast(law.mean().astype(float), losses, quantiles[:, -2:].copy(), pit, chances)


def _pass_on(notices: list[str], name: str, split: Split, said: set[str]) -> None:
    """Give each kind of notice once a method, whatever its numbers in the other folds."""
    for notice in notices:
        if (kind := name + re.sub(r"[\d.,]+", "", notice)) not in said:
            said.add(kind)
            notify(notice if notice.startswith(name) else f"{name}, fitted {split.name}: {notice}")


def _distribution_function(outcomes: Outcomes) -> Callable[[Floats], Floats]:
    """The results' empirical one, in which the mass below a limit rises evenly from zero."""
    found = turnbull(outcomes.lower, outcomes.upper)
    start = np.where(np.isneginf(found.low), np.minimum(found.high, 0.0), found.low)
    wide = (start < found.high) & np.isfinite(found.high)
    spans = list(zip(start[wide], found.high[wide], found.mass[wide], strict=True))

    def rank(values: Floats) -> Floats:
        shares = found.cdf(values) + 0 * values
        for low, high, mass in spans:
            shares += mass * ((values > low) & (values < high)) * (values - low) / (high - low)
        return shares

    return rank
