"""The figures in docs/indicators.md. Run `python benchmarks/indicators.py [EXPERIMENT]...`."""

import os
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.integrate import quad

import geocensor as gc
from geocensor.base.notices import held_notices
from geocensor.temporal.quantiles import METHODS, weighted_quantiles
from geocensor.temporal.stations import Record, fit_network, year_span
from geocensor.temporal.variogram import PERIOD, Variogram
from geocensor.temporal.weights import WEIGHTS
from geocensor.temporal.yearly import Settings, estimate_year

DATA = Path(os.environ.get("GEOCENSOR_DATA", Path(__file__).parents[2] / "shared" / "data"))
YEARS = range(2001, 2011)
MAY, NOVEMBER, END_OF_JANUARY = 120, 304, 30

# A level, a seasonal amplitude and the rest of the variogram. The paper prints the Indre's model.
# The Loire's is set to give the mean and the plain average's bias of its Table 2.
RIVERS = {
    "Loire": (6.72, 4.2, Variogram(1.0, 1.0, 60.0, 0.0)),
    "Indre": (35.0, np.sqrt(2 * 56), Variogram(21.0, 35.0, 1795.0, 0.0)),
}


def preferential(length, rng):
    """Twelve days from November to April and six between, each drawn within its own stretch."""
    winter = np.r_[NOVEMBER:length, :MAY]
    stretches = np.array_split(winter, 12) + np.array_split(np.arange(MAY, NOVEMBER), 6)
    return np.sort([rng.choice(stretch) for stretch in stretches])


def half_year(length, rng):
    """Six monthly days and a gap of half a year, anywhere in the year."""
    return np.sort((rng.integers(length) + 30 * np.arange(6)) % length)


def one_day(length, rng):
    return rng.integers(length, size=1)


def simulated(river, count, rng):
    """Records of daily values, each a dict by year."""
    level, amplitude, rest = RIVERS[river]
    spans = [year_span(year, 1) for year in YEARS]
    days = np.arange(spans[0][0], sum(spans[-1]))
    season = level + amplitude * np.cos(2 * np.pi * (days - END_OF_JANUARY) / PERIOD)
    noise = np.linalg.cholesky(rest.matrix(days * 1.0)) @ rng.standard_normal((len(days), count))
    cuts = [first - days[0] for first, _ in spans[1:]]
    return [dict(zip(YEARS, np.split(season + one, cuts), strict=True)) for one in noise.T]


def selke():
    """The years that lack at most two days, which are interpolated."""
    series = pd.read_csv(DATA / "river" / "selke_gauge1.csv", index_col=0, parse_dates=True)
    daily = series["nitrogen"].asfreq("D")
    years = daily.groupby(daily.index.year)
    return {year: days.interpolate().to_numpy() for year, days in years if days.count() >= 363}


def thinned(daily, calendar, rng, limit=-np.inf):
    """Estimate each year from its sampled days, with a variogram fitted to those alone."""
    picks = {year: calendar(len(values), rng) for year, values in daily.items()}
    days = np.concatenate([year_span(year, 1)[0] + picks[year] for year in daily])
    values = np.concatenate([daily[year][picks[year]] for year in daily])
    record = Record.of(days, np.where(values < limit, 0.0, values), np.maximum(values, limit))
    [fitted] = fit_network([record])
    return [
        (estimate_year(one, fitted, Settings()), daily[one.years[0]]) for one in record.by_year()
    ]


def show_means(title, results, kinds=WEIGHTS):
    for kind in kinds:
        rows = [(year.means[kind], daily.mean()) for year, daily in results]
        found, sd, truth = np.array([(m.value, m.sd, true) for m, true in rows if not m.flag]).T
        errors = found - truth
        print(
            f"{title:34}{kind:9} {len(found):5} years  bias {errors.mean() / truth.mean():+6.1%}  "
            f"rmse {np.sqrt(np.mean(errors**2)):.3f}  stated sd {sd.mean():.3f}  "
            f"95% intervals hold {np.mean(np.abs(errors) <= 1.96 * sd):.1%}"
        )


def integrals(rng):
    worst = 0.0
    for _ in range(200):
        model = Variogram(*rng.random(2), 10 ** rng.uniform(0.5, 3.5), rng.random())
        day = rng.uniform(0, 365)
        kinks = np.clip([day - model.range, day, day + model.range, model.range], 0, 365)
        point = quad(lambda t, m=model, d=day: m.covariance(t - d), 0, 365, points=kinks)[0] / 365
        block = quad(lambda h, m=model: (365 - h) * m.covariance(h), 0, 365, points=kinks)[0]
        misses = point - model.with_block(day, 365), 2 * block / 365**2 - model.of_block(365)
        worst = max(worst, np.abs(misses).max() / model.variance)
    print(f"Integrals against quadrature, 200 models: at most {worst:.0e} of the variance")


def paper(rng):
    for river in RIVERS:
        records = simulated(river, 100, rng)
        show_means(river, [row for one in records for row in thinned(one, preferential, rng)])
        years = [{year: values} for one in records for year, values in one.items()]
        alone = [row for one in years for row in thinned(one, preferential, rng)]
        show_means(f"{river}, each year alone", alone, ["kriging"])


def quantiles(rng):
    """The bias of the 90% quantile of independent exponential samples."""
    sizes, draws = range(4, 37), rng.exponential(size=(4000, 36))
    for method in METHODS:
        found = [
            [weighted_quantiles(row[:n], np.ones(n), np.array([0.9]), method) for row in draws]
            for n in sizes
        ]
        bias = pd.Series(np.mean(found, axis=(1, 2)) / np.log(10) - 1, sizes)
        shown = "  ".join(f"{n}: {bias[n]:+.1%}" for n in (4, 9, 10, 11, 12, 19, 20, 21, 30, 36))
        jump = bias.diff()[[10, 11, 20, 21, 30, 31]].abs().max()
        print(f"{method:13}{shown}  largest step at a multiple of 10: {jump:.1%}")


def river(rng):
    daily = selke()
    print("Selke:", *daily)

    def repeated(calendar, records=(daily,), limit=-np.inf):
        return [
            r for _ in range(200) for one in records for r in thinned(one, calendar, rng, limit)
        ]

    results = repeated(preferential)
    show_means("12 winter, 6 summer", results)
    for kind in WEIGHTS:
        found = [
            weighted_quantiles(year.samples.values, year.weights[kind], np.array([0.9]), "linear")
            for year, _ in results
        ]
        errors = np.ravel(found) / [np.quantile(days, 0.9) for _, days in results] - 1
        print(f"  90% quantile, {kind}: bias {errors.mean():+.1%}, sd {errors.std():.1%}")
    alone = repeated(preferential, [{year: values} for year, values in daily.items()])
    show_means("each year alone", alone, ["kriging"])
    for share in (0.25, 0.5):
        limit = np.quantile(np.concatenate(list(daily.values())), share)
        results = repeated(preferential, limit=limit)
        show_means(f"{share:.0%} below the limit", results, ["kriging"])
        halved = [
            year.weights["kriging"] @ (year.samples.lower + year.samples.upper) / 2 / days.mean()
            for year, days in results
            if not year.means["kriging"].flag
        ]
        print(f"  with half the limit substituted: bias {np.mean(halved) - 1:+.1%}")
        flagged = [days.mean() < limit for year, days in results if year.means["kriging"].flag]
        if flagged:
            print(f"  {len(flagged)} means reported below it, {np.mean(flagged):.1%} rightly")
    show_means("half-year gap", repeated(half_year), ["kriging", "equal"])

    def among_full_years(year):
        calendars = iter([one_day if other == year else preferential for other in daily])
        results = thinned(daily, lambda *arguments: next(calendars)(*arguments), rng)
        return results[list(daily).index(year)]

    show_means("one sample", [among_full_years(y) for y in daily for _ in range(100)], ["kriging"])


def speed(rng):
    stations, samples = 1000, 120
    table = pd.DataFrame(
        {
            "id": np.repeat(np.arange(stations), samples),
            "date": np.datetime64("2001")
            + rng.integers(3652, size=stations * samples).astype("m8[D]"),
            "value": rng.lognormal(size=stations * samples),
        }
    )
    start = time.process_time()
    with held_notices():
        rows = len(gc.indicators(table, value="value", detection_limit=0.5))
    print(
        f"{len(table):,} samples, {rows:,} station-years: {time.process_time() - start:.1f} CPU s"
    )


if __name__ == "__main__":
    experiments = {one.__name__: one for one in (integrals, paper, quantiles, river, speed)}
    for name in sys.argv[1:] or experiments:
        experiments[name](np.random.default_rng(0))
