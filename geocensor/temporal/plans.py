"""How well a number of samples a year gives the indicators, by conditional simulation."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from geocensor.base.arrays import Floats, Ints
from geocensor.base.errors import InputError, require_choice
from geocensor.base.limits import MAX_REALISATIONS
from geocensor.temporal.quantiles import weighted_quantiles
from geocensor.temporal.stations import Record, fit_network, year_span
from geocensor.temporal.variogram import Variogram
from geocensor.temporal.weights import BlockKriging, segment_weights
from geocensor.temporal.yearly import Settings, Station

SIZES = (2, 4, 6, 8, 12, 18, 24, 36, 52, 104, 183)
SCHEDULES = ("regular", "random")
LATEST_YEARS = 10
LEAST_DAYS = 12
LEAST_SIMULATIONS = 100
_SHARING_A_CALENDAR = 5  # simulated years; solving for the weights is most of the work


@dataclass(frozen=True)
class Trial:
    """The plans to try: increasing `sizes`, in samples a year, and how they fall in the year."""

    sizes: tuple[int, ...]
    schedule: str
    precision: float
    simulations: int
    seed: int

    def __post_init__(self) -> None:
        require_choice("--schedule", self.schedule, SCHEDULES)
        if not self.sizes or any(size not in range(2, 366) for size in self.sizes):
            raise InputError(
                f"--samples cannot be {list(self.sizes)}. Give whole numbers from 2 to 365."
            )
        if not 0 < self.precision < 1:
            raise InputError(
                f"--precision cannot be {self.precision:g}. Give a share of the true value "
                "between 0 and 1, such as 0.1 for 10%."
            )
        if self.simulations not in range(LEAST_SIMULATIONS, MAX_REALISATIONS + 1):
            raise InputError(
                f"-n cannot be {self.simulations}. Give a whole number from "
                f"{LEAST_SIMULATIONS} to {MAX_REALISATIONS:,}."
            )
        if self.seed < 0:
            raise InputError(f"--seed cannot be {self.seed}. Give a whole number from 0 up.")


def plan_network(
    stations: Sequence[Station], trial: Trial, settings: Settings
) -> Iterator[Floats | None]:
    """Each station's `relative_errors`, or None where its record cannot support a simulation."""
    of_scores = fit_network([normal_scores(station.record) for station in stations])
    for station, scores in zip(stations, of_scores, strict=True):
        variogram = station.fitted.variogram
        if variogram is None or scores.variogram is None or not _supports_a_plan(station.record):
            yield None
            continue
        # A generator each, so that a station's plan does not depend on its place in the list.
        rng = np.random.default_rng(trial.seed)
        years = simulate_years(
            station.record, scores.variogram, settings.year_start, trial.simulations, rng
        )
        yield relative_errors(years, variogram, trial, settings, rng)


def _supports_a_plan(record: Record) -> bool:
    """The simulation takes its histogram from the record, and errors are shares of the level."""
    measured = record.lower == record.upper
    enough = len(np.unique(record.days[measured])) >= LEAST_DAYS and measured.mean() >= 0.5
    return bool(enough and record.varies)


def normal_scores(record: Record) -> Record:
    """The record with normal scores for its values. Equal values get equal scores."""
    _, which, counts = np.unique(record.values, return_inverse=True, return_counts=True)
    scores = ndtri((np.cumsum(counts) - counts / 2) / counts.sum())
    return replace(record, values=scores[which])


def simulate_days(
    variogram: Variogram,
    days: Ints,
    scores: Floats,
    length: int,
    count: int,
    rng: np.random.Generator,
) -> Floats:
    """`count` years of daily Gaussian values, which equal `scores` on `days`.

    Ordinary kriging conditions them, so that they vary around the year's level, not the record's.
    """
    matrix = variogram.matrix(np.arange(float(length)))
    free = rng.standard_normal((count, length)) @ np.linalg.cholesky(matrix).T
    system = np.pad(matrix[np.ix_(days, days)], (0, 1), constant_values=1.0)
    system[-1, -1] = 0.0
    weights = np.linalg.solve(system, np.vstack([matrix[days], np.ones(length)]))[:-1]
    return free + (scores - free[:, days]) @ weights


def simulate_years(
    record: Record, of_scores: Variogram, year_start: int, count: int, rng: np.random.Generator
) -> list[Floats]:
    """`count` daily series in all, shared among the latest years and true to their samples."""
    scored = normal_scores(record)
    anamorphosis = np.sort(scored.values), np.sort(record.values)
    years = scored.by_year()[-LATEST_YEARS:]
    simulated = []
    for year, share in zip(years, np.array_split(np.arange(count), len(years)), strict=True):
        first, length = year_span(int(year.years[0]), year_start)
        days, scores, _ = year.daily()
        gaussian = simulate_days(of_scores, days - first, scores, length, len(share), rng)
        simulated.append(np.interp(gaussian, *anamorphosis))
    return simulated


def relative_errors(
    years: list[Floats],
    variogram: Variogram,
    trial: Trial,
    settings: Settings,
    rng: np.random.Generator,
) -> Floats:
    """Errors over the true values, by size, simulated year and indicator (mean, quantiles)."""
    orders = np.array(settings.orders)
    errors = []
    for daily in years:
        for start in range(0, len(daily), _SHARING_A_CALENDAR):
            batch = daily[start : start + _SHARING_A_CALENDAR]
            truth = np.column_stack([batch.mean(axis=1), np.quantile(batch, orders, axis=1).T])
            calendars = [_calendar(n, daily.shape[1], trial.schedule, rng) for n in trial.sizes]
            found = np.array([_estimates(batch, days, variogram, settings) for days in calendars])
            # A true value of 0 is either met or missed by more than any percentage.
            least = 1e-12 * np.abs(batch).max() or 1.0
            errors.append((found - truth) / np.maximum(np.abs(truth), least))
    return np.concatenate(errors, axis=1)


def samples_needed(sizes: Sequence[int], errors: Floats, precision: float) -> int | None:
    """The least of the increasing sizes from which on every error is within `precision`."""
    enough = np.maximum.accumulate(errors[::-1])[::-1] <= precision
    return sizes[int(enough.argmax())] if enough.any() else None


def _calendar(size: int, length: int, schedule: str, rng: np.random.Generator) -> Ints:
    if schedule == "random":
        return np.sort(rng.choice(length, size, replace=False))
    return ((np.arange(size) + rng.random()) * length / size).astype(int)


def _estimates(batch: Floats, days: Ints, variogram: Variogram, settings: Settings) -> Floats:
    times, length, orders = days + 0.5, batch.shape[1], np.array(settings.orders)
    if settings.weights == "kriging":
        weights = BlockKriging(variogram, times, length).weights()
    elif settings.weights == "segments":
        weights = segment_weights(times, length)
    else:
        weights = np.full(len(days), 1 / len(days))
    sampled = batch[:, days]
    quantiles = [
        weighted_quantiles(row, weights, orders, settings.quantile_method) for row in sampled
    ]
    return np.column_stack([sampled @ weights, quantiles])
