"""Yearly indicators of stations that are sampled unevenly."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import fields
from typing import Any, Self

import geopandas as gpd
import numpy as np
import pandas as pd

from geocensor.base.arrays import Floats, Ints
from geocensor.base.errors import InputError
from geocensor.base.notices import notify
from geocensor.base.progress import reporter
from geocensor.temporal import plans
from geocensor.temporal.stations import Record, fit_network
from geocensor.temporal.variogram import Variogram
from geocensor.temporal.weights import WEIGHTS
from geocensor.temporal.yearly import NOTES, Estimate, Settings, Station, Year
from geocensor.wells.crs import crs_label
from geocensor.wells.read import read_samples
from geocensor.wells.table import counted, listed

_STATIONS_WORTH_A_BAR = 500


class SeriesModel:
    """Yearly means and percentiles of stations, corrected for uneven sampling.

    `weights` is ``kriging``, ``segments`` or ``equal``. `quantile_method` is ``linear``,
    ``empirical``, ``anamorphosis`` or ``hermite``. Years start in the month `year_start` and are
    named by the year in which they end. `variogram` fixes the nugget, the sill, the range in days
    and the seasonal amplitude of every station.

    >>> series = pd.DataFrame({"date": pd.date_range("2015-01-15", periods=36, freq="30D")})
    >>> series["nitrate"] = [30, 31, 27, 22, 16, 11, 10, 12, 15, 21, 25, 29] * 3
    >>> table = SeriesModel().fit(series, value="nitrate").indicators()
    >>> table[["year", "samples", "mean", "percentile_90"]].round().head(1)
       year  samples  mean  percentile_90
    0  2015       12  21.0           30.0
    """

    def __init__(
        self,
        *,
        quantiles: Sequence[float] = (0.9,),
        weights: str = "kriging",
        quantile_method: str = "linear",
        year_start: int = 1,
        variogram: Sequence[float] | None = None,
    ) -> None:
        orders = tuple(dict.fromkeys(np.atleast_1d(quantiles).tolist()))
        self._settings = Settings(orders, weights, quantile_method, year_start)
        self._given = None if variogram is None else Variogram.of(variogram)
        self._fitted: dict[Any, Station] = {}

    def fit(self, series: Any, **reading: Any) -> Self:
        """Read a path or a table with the options of `read_wells`, and estimate every year."""
        samples = _read_series(series, reading)
        days = _days(samples["date"])
        lower, upper = samples[["lower", "upper"]].to_numpy(float).T
        records = {
            name: Record.of(days[rows], lower[rows], upper[rows], self._settings.year_start)
            for name, rows in samples.groupby("id", observed=True).indices.items()
        }
        fits = fit_network(list(records.values()), self._given)
        self._fitted, progress = {}, reporter()
        for (name, record), fitted in zip(records.items(), fits, strict=True):
            self._fitted[name] = Station.of(record, fitted, self._settings)
            if len(records) >= _STATIONS_WORTH_A_BAR:
                progress("Estimating years", len(self._fitted), len(records))
        self._places = _places(samples, reading.get("depth"))
        self._attrs = {key: samples.attrs.get(key) for key in ("name", "unit")}
        _notify_caveats(self._years())
        return self

    def indicators(self) -> pd.DataFrame:
        """One row a station and year. An indicator beyond a limit is text, such as ``<0.5``."""
        rows = [{"id": name, **_row(year, self._settings)} for name, year in self._years()]
        table = pd.DataFrame(rows)
        if self._places is not None:
            table = gpd.GeoDataFrame(table.join(self._places, on="id"), geometry="geometry")
            if table.crs:  # as a column, since a CSV file has no other place for it
                label = crs_label(table.crs)
                table["crs"] = label if ":" in label else table.crs.to_wkt()
        if self._attrs["unit"]:
            table["unit"] = self._attrs["unit"]
        table.attrs = dict(self._attrs)
        return table

    def weights(self) -> pd.DataFrame:
        """One row a sample, with its share of its year under each kind of weights."""
        names, years = zip(*self._years(), strict=True)
        counts = [len(year.samples.days) for year in years]

        def joined(field: str) -> Floats:
            return np.concatenate([getattr(year.samples, field) for year in years])

        return pd.DataFrame(
            {
                "id": pd.Index(names).repeat(counts),
                "year": joined("years"),
                "date": joined("days").astype("datetime64[D]"),
                "lower": joined("lower"),
                "upper": joined("upper"),
                **{kind: np.concatenate([y.weights[kind] for y in years]) for kind in WEIGHTS},
            }
        )

    def variograms(self) -> pd.DataFrame:
        """One row a station and class of lags: the experimental variogram and its model."""
        rows = []
        for name, station in self._stations().items():
            model = station.fitted.variogram
            head = {"id": name, "source": station.fitted.source, **(vars(model) if model else {})}
            points = [
                {"lag": lag, "pairs": int(pairs), "semivariance": semivariance}
                | ({"model": float(model.semivariance(lag))} if model else {})
                for lag, pairs, semivariance in zip(*station.fitted.points.points(), strict=True)
            ]
            rows += [head | point for point in points or [{}]]
        parts = [field.name for field in fields(Variogram)]
        columns = ["id", "source", *parts, "lag", "pairs", "semivariance", "model"]
        return pd.DataFrame(rows, columns=columns).astype({"pairs": "Int64"})

    def plan(
        self,
        precision: float = 0.1,
        *,
        samples: Sequence[int] = plans.SIZES,
        schedule: str = "regular",
        n: int = 500,
        seed: int = 0,
    ) -> pd.DataFrame:
        """The indicators' relative errors against `samples` a year, by conditional simulation.

        There is one row a station, indicator and number of samples. `needed` is the least of
        `samples` at which 95% of the errors are within `precision`, a share of the true value.
        `schedule` is ``regular`` or ``random``, and `n` the number of years simulated.
        """
        sizes = tuple(np.unique(samples).tolist())
        trial = plans.Trial(sizes, schedule, precision, n, seed)
        stations, tables, skipped, progress = self._stations(), [], [], reporter()
        results = plans.plan_network(list(stations.values()), trial, self._settings)
        for done, (name, errors) in enumerate(zip(stations, results, strict=True), 1):
            if errors is None:
                skipped.append(name)
            else:
                tables += _plan_tables(name, errors, trial, self._settings)
            if len(stations) > 1:
                progress("Simulating plans", done, len(stations))
        _notify_unplanned(skipped, len(stations))
        return pd.concat(tables, ignore_index=True).astype({"needed": "Int64"})

    def _stations(self) -> dict[Any, Station]:
        if not self._fitted:
            raise InputError("The model has no samples yet. Call fit(series) first.")
        return self._fitted

    def _years(self) -> list[tuple[Any, Year]]:
        return [(name, year) for name, one in self._stations().items() for year in one.years]


def _read_series(series: Any, reading: dict[str, Any]) -> pd.DataFrame:
    """The samples that have a date."""
    if reading.get("aggregate") not in (None, "none"):
        raise InputError("Yearly indicators weigh every sample. Leave out --aggregate.")
    samples = read_samples(series, **reading)
    dated = samples["date"].notna()
    if not dated.any():
        raise InputError("Yearly indicators need sampling dates. Name their column with --date.")
    if not dated.all():
        notify(f"Left out {counted((~dated).sum(), 'sample')} with no date.")
    return samples[dated]


def _days(dates: pd.Series) -> Ints:
    """Days from 1970, by the calendar of the place of sampling."""
    return dates.dt.tz_localize(None).to_numpy().astype("datetime64[D]").astype(np.int64)


def _places(samples: pd.DataFrame, depth: str | None) -> gpd.GeoDataFrame | None:
    """Each station's latest point, and the column of depths if there is one."""
    if not isinstance(samples, gpd.GeoDataFrame):
        return None
    located = samples[~(samples.geometry.isna() | samples.geometry.is_empty)]
    places = pd.DataFrame({"id": located["id"], "date": located["date"]})
    places = places.assign(x=located.geometry.x, y=located.geometry.y)
    distinct = places.drop_duplicates(["id", "x", "y"])["id"]
    if moved := distinct[distinct.duplicated()].unique().tolist():
        notify(
            f"{_some(moved)} at more than one place, of which the latest is used. If these are "
            "separate stations, name the column that tells them apart with --id."
        )
    latest = places.sort_values(["date", "x", "y"]).drop_duplicates("id", keep="last").index
    wanted = {"depth", (depth or "depth").casefold()}
    depths = [name for name in samples if name.casefold() in wanted]
    if depth and not depths:
        raise InputError(f"There is no column {depth!r}. Name another with --depth.")
    return located.loc[latest, ["id", *depths, "geometry"]].set_index("id")


def _row(year: Year, settings: Settings) -> dict[str, Any]:
    mean, segments, plain = (year.means[kind] for kind in (settings.weights, "segments", "equal"))
    return {
        "year": year.year,
        "samples": len(year.samples.days),
        "mean": _cell(mean),
        "mean_sd": mean.sd,
        **dict(zip(settings.names[1:], map(_cell, year.quantiles), strict=True)),
        "segment_mean": _cell(segments),
        "segment_mean_sd": segments.sd,
        "plain_mean": _cell(plain),
        "plain_mean_sd": plain.sd,
        "samples_measured": int(np.sum(year.samples.lower == year.samples.upper)),
        "longest_gap": year.longest_gap,
        "caveats": ", ".join(year.notes),
    }


def _cell(estimate: Estimate) -> float | str:
    if not estimate.flag:
        return estimate.value
    return estimate.flag + np.format_float_positional(
        estimate.value, 12, fractional=False, trim="-"
    )


def _plan_tables(
    name: Any, errors: Floats, trial: plans.Trial, settings: Settings
) -> list[pd.DataFrame]:
    tables = []
    for indicator, own in zip(settings.names, np.moveaxis(errors, 2, 0), strict=True):
        within = np.quantile(np.abs(own), 0.95, axis=1)
        columns = {
            "id": name,
            "indicator": indicator,
            "samples": trial.sizes,
            "bias": own.mean(axis=1),
            "rmse": np.sqrt(np.mean(own**2, axis=1)),
            "error_95": within,
            "precision": trial.precision,
            "needed": plans.samples_needed(trial.sizes, within, trial.precision) or np.nan,
        }
        tables.append(pd.DataFrame(columns))
    return tables


def _notify_caveats(years: list[tuple[Any, Year]]) -> None:
    counts = Counter(note for _, year in years for note in year.notes)
    for note, meaning in NOTES.items():
        if counts[note]:
            share = f"{counts[note]:,} of {counted(len(years), 'station-year')}"
            notify(f'Caveat "{note}" in {share}: {meaning}.')


def _notify_unplanned(skipped: list[Any], stations: int) -> None:
    needs = (
        f"A plan needs differing measurements on at least {plans.LEAST_DAYS} days, enough of them "
        "within two years of each other for a variogram, and at most half the samples non-detects."
    )
    if len(skipped) == stations:
        raise InputError(f"No station's record can be simulated. {needs} Give a longer series.")
    if skipped:
        notify(f"{_some(skipped)} left out of the plan. {needs}")


def _some(names: list[Any]) -> str:
    """The start of a sentence on some stations."""
    if len(names) == 1:
        return f"Station {names[0]} is"
    return f"Stations {listed(map(str, names))} are"
