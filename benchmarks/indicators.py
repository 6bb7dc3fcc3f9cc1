"""The figures in docs/indicators.md. Run `python -m benchmarks.indicators [EXPERIMENT]...`."""

import time
from collections import namedtuple

import numpy as np
import pandas as pd
from scipy.integrate import quad

import geocensor as gc
from benchmarks import DATA, chosen
from geocensor.base.notices import held_notices
from geocensor.temporal.quantiles import METHODS, weighted_quantiles
from geocensor.temporal.stations import Record, fit_network, year_span
from geocensor.temporal.variogram import PERIOD, Variogram
from geocensor.temporal.weights import WEIGHTS, segment_weights
from geocensor.temporal.yearly import Settings, estimate_year

YEARS = range(2001, 2011)
MAY, NOVEMBER, END_OF_JANUARY = 120, 304, 30
SIZES, NINETY = range(4, 37), np.array([0.9])
Score = namedtuple("Score", "years bias rmse sd held")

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


def at_random(size):
    return lambda length, rng: np.sort(rng.choice(length, size, replace=False))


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


def selke(data=DATA):
    """The years that lack at most two days, which are interpolated."""
    series = pd.read_csv(data / "river" / "selke_gauge1.csv", index_col=0, parse_dates=True)
    daily = series["nitrogen"].asfreq("D")
    years = daily.groupby(daily.index.year)
    return {year: days.interpolate().to_numpy() for year, days in years if days.count() >= 363}


def sampled(daily, calendar, rng, limit=-np.inf):
    """The record of the calendar's days, with values under `limit` as non-detects."""
    picks = {year: calendar(len(values), rng) for year, values in daily.items()}
    days = np.concatenate([year_span(year, 1)[0] + picks[year] for year in daily])
    values = np.concatenate([daily[year][picks[year]] for year in daily])
    return Record.of(days, np.where(values < limit, 0.0, values), np.maximum(values, limit))


def as_network(stations, calendar, rng, limit=-np.inf):
    """Each year's estimates beside its daily values. Variograms see the sampled days alone."""
    records = [sampled(daily, calendar, rng, limit) for daily in stations]
    return [
        (estimate_year(one, fitted, Settings()), daily[one.years[0]])
        for daily, record, fitted in zip(stations, records, fit_network(records), strict=True)
        for one in record.by_year()
    ]


def one_by_one(stations, calendar, rng, limit=-np.inf):
    return [row for daily in stations for row in as_network([daily], calendar, rng, limit)]


def single_years(stations):
    return [{year: values} for daily in stations for year, values in daily.items()]


def score(results, kind="kriging"):
    """The relative bias, rmse and stated sd of the means, and what their 95% intervals hold."""
    rows = [(year.means[kind], daily.mean()) for year, daily in results]
    found, sd, truth = np.array([(m.value, m.sd, true) for m, true in rows if not m.flag]).T
    errors = found - truth
    held = np.mean(np.abs(errors) <= 1.96 * sd)
    return Score(len(found), np.mean(errors / truth), np.sqrt(np.mean(errors**2)), sd.mean(), held)


def show_means(title, results, kinds=("kriging",)):
    for kind in kinds:
        s = score(results, kind)
        print(
            f"{title:34}{kind:9} {s.years:5} years  bias {s.bias:+6.1%}  rmse {s.rmse:.3f}  "
            f"stated sd {s.sd:.3f}  95% intervals hold {s.held:.1%}"
        )


def exponential_bias(method, draws):
    """The relative bias of the 90% quantile of 4 to 36 independent exponential samples."""
    found = [
        [weighted_quantiles(row[:n], np.ones(n), NINETY, method) for row in draws] for n in SIZES
    ]
    return pd.Series(np.mean(found, axis=(1, 2)) / np.log(10) - 1, SIZES)


def step_at_tens(bias):
    return bias.diff()[[10, 11, 20, 21, 30, 31]].abs().max()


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
        show_means(river, one_by_one(records, preferential, rng), WEIGHTS)
        alone = one_by_one(single_years(records), preferential, rng)
        show_means(f"{river}, each year alone", alone)


def quantiles(rng):
    def show(title, bias):
        shown = "  ".join(f"{n}: {bias[n]:+.1%}" for n in (4, 9, 10, 12, 19, 20, 36))
        print(f"{title:27}{shown}  largest step at a multiple of 10: {step_at_tens(bias):.1%}")

    draws = rng.exponential(size=(4000, 36))
    for method in METHODS:
        show(f"exponential, {method}", exponential_bias(method, draws))
    years = [values for one in simulated("Indre", 200, rng) for values in one.values()]
    truth = np.quantile([values[:365] for values in years], 0.9, axis=1)
    orders = [rng.permutation(365) for _ in years]  # nested draws keep the curve smooth
    for method, weighted in (("empirical", False), ("linear", True)):
        errors = {}
        for n in SIZES:
            found = []
            for values, order in zip(years, orders, strict=True):
                days = np.sort(order[:n])
                weights = segment_weights(days + 0.5, 365) if weighted else np.ones(n)
                found.append(weighted_quantiles(values[days], weights, NINETY, method)[0])
            errors[n] = found / truth - 1
        errors = pd.DataFrame(errors)
        show(f"Indre, {method}", errors.mean())
        print("  sd:", "  ".join(f"{n}: {errors[n].std():.1%}" for n in (4, 12, 36)))


def river(rng):
    daily = selke()
    print("Selke:", *daily)
    copies = [daily] * 200
    results = one_by_one(copies, preferential, rng)
    show_means("12 winter, 6 summer", results, WEIGHTS)
    for kind in WEIGHTS:
        found = [
            weighted_quantiles(year.samples.values, year.weights[kind], NINETY, "linear")
            for year, _ in results
        ]
        errors = np.ravel(found) / [np.quantile(days, 0.9) for _, days in results] - 1
        print(f"  90% quantile, {kind}: bias {errors.mean():+.1%}, sd {errors.std():.1%}")
    years = single_years(copies)
    show_means("each year alone", one_by_one(years, preferential, rng))
    show_means("each year a station, pooled", as_network(years, preferential, rng))
    show_means("8 random days, each year alone", one_by_one(years, at_random(8), rng))
    show_means("half-year gap", one_by_one(copies, half_year, rng))
    show_means("half-year gap, each year alone", one_by_one(years, half_year, rng))

    def among_full_years(year):
        calendars = iter([one_day if other == year else preferential for other in daily])
        results = as_network([daily], lambda *arguments: next(calendars)(*arguments), rng)
        return results[list(daily).index(year)]

    show_means("one sample", [among_full_years(year) for year in daily for _ in range(100)])


def non_detects(rng):
    daily = selke()
    for share in (0.25, 0.5):
        limit = np.quantile(np.concatenate(list(daily.values())), share)
        results = one_by_one([daily] * 200, preferential, rng, limit)
        show_means(f"{share:.0%} below the limit", results)
        halved = [
            year.weights["kriging"] @ (year.samples.lower + year.samples.upper) / 2 / days.mean()
            for year, days in results
            if not year.means["kriging"].flag
        ]
        print(f"  with half the limit substituted: bias {np.mean(halved) - 1:+.1%}")
        flagged = np.array([bool(year.means["kriging"].flag) for year, _ in results])
        below = np.array([days.mean() < limit for _, days in results])
        print(f"  {below.sum()} true means are below it; {flagged.sum()} are reported so, ", end="")
        print(f"{np.sum(flagged & ~below)} of them wrongly")


def plans(rng):
    """The errors that a thinned record foretells, beside those of the daily record itself."""
    daily, sizes = selke(), (6, 12, 24)

    def plan(calendar):
        record = sampled(daily, calendar, rng)
        table = pd.DataFrame({"date": record.days.astype("M8[D]"), "value": record.values})
        found = gc.SeriesModel().fit(table, value="value").plan(samples=sizes, n=1000)
        return found.set_index(["indicator", "samples"])["error_95"]

    foretold = pd.concat([plan(preferential) for _ in range(10)], axis=1).mean(axis=1)
    actual = plan(lambda length, rng: np.arange(length))
    print(pd.DataFrame({"from 18 a year": foretold, "from every day": actual}).round(3))


def wells(rng):
    """Estimate years of three or more days from one, and compare with the mean of the others."""
    path = DATA / "lab-exports" / "nrw_repeated_samples.csv"
    model = gc.SeriesModel().fit(path, value="messergebnis_c")
    samples = model.weights().sample(frac=1, random_state=rng)
    years = samples.groupby(["id", "year"])
    measured = (samples["lower"] == samples["upper"]).groupby(years.ngroup()).transform("all")
    hidden = measured & (years["date"].transform("nunique") >= 3) & (years.cumcount() > 0)
    others = samples[hidden].groupby(["id", "year"])["upper"].agg(others="mean", count="size")
    kept = samples.loc[~hidden, ["id", "date", "lower", "upper"]]
    found = gc.SeriesModel().fit(kept).indicators().join(others, on=["id", "year"])
    found = found.dropna(subset="count")
    # The mean of the others has an error too, taken as that of independent samples.
    sd = found["mean_sd"] * np.sqrt(1 + 1 / found["count"])
    held = np.mean(np.abs(found["mean"].astype(float) - found["others"]) <= 1.96 * sd)
    width = (found["mean_sd"] / found["mean"].astype(float)).median()
    print(f"Wells, {len(found)} years from one sample: 95% intervals hold {held:.1%}, ", end="")
    print(f"median sd {width:.0%} of the mean")


def trends(rng):
    """Wells sampled twice a year, whose levels differ and drift by up to 15% a year."""
    stations = []
    for daily in simulated("Indre", 200, rng):
        level, drift = rng.lognormal(), rng.uniform(-0.15, 0.15)
        stations.append({y: v * level * np.exp(drift * (y - YEARS[0])) for y, v in daily.items()})
    show_means("drifting wells, pooled", as_network(stations, at_random(2), rng))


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
    rows = len(gc.SeriesModel().fit(table, value="value", detection_limit=0.5).indicators())
    print(
        f"{len(table):,} samples, {rows:,} station-years: {time.process_time() - start:.1f} CPU s"
    )


if __name__ == "__main__":
    everything = (integrals, paper, quantiles, river, non_detects, plans, wells, trends, speed)
    for experiment in chosen(*everything):
        with held_notices():
            experiment(np.random.default_rng(0))
