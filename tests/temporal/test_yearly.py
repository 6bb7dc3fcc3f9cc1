import numpy as np
import pandas as pd
import pytest
from scipy import stats

import geocensor as gc
from geocensor.base.notices import held_notices
from geocensor.temporal.censored import censored_moments
from geocensor.temporal.stations import year_span

VARIOGRAM = (1, 2, 80, 3)
MONTHS = pd.date_range("2015-01-01", periods=12, freq="MS") + pd.Timedelta(days=14)


def fitted(dates, values, **settings):
    with held_notices():
        table = pd.DataFrame({"date": dates, "nitrate": values})
        return gc.SeriesModel(**settings).fit(table, value="nitrate")


def only_year(dates, values, **settings):
    [row] = fitted(dates, values, **settings).indicators().to_dict("records")
    return row


def seasonal(years=4, step=20):
    dates = pd.date_range("2011-01-05", f"{2010 + years}-12-31", freq=f"{step}D")
    noise = np.random.default_rng(0).normal(size=len(dates))
    return dates, 20 + 8 * np.cos(2 * np.pi * dates.day_of_year.to_numpy() / 365) + noise


def test_the_three_means_follow_from_the_weights_shown():
    dates, values = seasonal(1)
    model = fitted(dates, values)
    [row], weights = model.indicators().to_dict("records"), model.weights()
    assert row["mean"] == pytest.approx(weights["kriging"] @ values)
    assert row["segment_mean"] == pytest.approx(weights["segments"] @ values)
    assert row["plain_mean"] == pytest.approx(values.mean())
    assert row["plain_mean_sd"] == pytest.approx(stats.sem(values))
    assert row["mean_sd"] <= row["segment_mean_sd"] < row["plain_mean_sd"]
    assert row["caveats"] == "short record"


def test_the_chosen_weights_serve_both_indicators():
    dates, values = seasonal(1)
    row = only_year(dates, values, weights="equal", quantile_method="empirical", quantiles=[0.5])
    assert row["mean"] == row["plain_mean"]
    assert row["percentile_50"] == pytest.approx(np.median(values))


def test_the_order_of_rows_changes_nothing():
    dates, values = seasonal()
    order = np.random.default_rng(1).permutation(len(dates))
    shuffled = fitted(dates[order], values[order]).indicators()
    pd.testing.assert_frame_equal(shuffled, fitted(dates, values).indicators(), check_exact=True)


def test_two_samples_on_one_day_share_its_weight():
    values = np.arange(10.0, 22)
    once = only_year(MONTHS, values, variogram=VARIOGRAM)
    twice = only_year(MONTHS[[0, *range(12)]], [7, 13, *values[1:]], variogram=VARIOGRAM)
    assert (twice["samples"], twice["caveats"]) == (13, "shared day")
    assert twice["mean"] == pytest.approx(once["mean"])


def test_a_leap_year_has_366_days():
    dates = pd.date_range("2016-01-01", "2016-12-31")
    values = np.where(dates == "2016-02-29", 367.0, 1.0)
    row = only_year(dates, values)
    assert row["segment_mean"] == pytest.approx(2)
    assert row["mean"] == pytest.approx(2, rel=1e-3)
    assert row["longest_gap"] == 0
    assert [year_span(year, 10)[1] for year in (2015, 2016, 2017)] == [365, 366, 365]


def test_hydrological_years_are_named_by_their_end():
    dates = ["1968-10-31", "1968-11-01", "1969-10-31", "1969-11-01"]
    table = fitted(dates, [1.0, 2, 3, 4], year_start=11).indicators()
    assert dict(zip(table["year"], table["samples"], strict=True)) == {1968: 1, 1969: 2, 1970: 1}


def test_one_sample_gives_a_wide_mean_and_no_percentile():
    dates, values = seasonal()
    table = fitted([*dates, pd.Timestamp("2015-01-10")], [*values, 28]).indicators()
    last = table.iloc[-1]
    assert (last["mean"], last["caveats"]) == (28, "one day")
    assert np.isnan(last["percentile_90"])
    assert abs(last["mean"] - 20) < 1.96 * last["mean_sd"]


def test_one_sample_alone_says_why_it_has_no_spread():
    with pytest.warns(gc.Notice) as notices:
        model = gc.SeriesModel().fit(pd.DataFrame({"date": MONTHS[:1], "v": [3.0]}), value="v")
    assert any("no standard deviation" in str(notice.message) for notice in notices)
    assert model.indicators()["mean_sd"].isna().all()


@pytest.mark.parametrize("missing", [range(1, 7), range(4, 10), [1, 2, 3, 10, 11, 12]])
def test_a_half_year_gap_is_named_and_widens_the_interval(missing):
    dates, values = seasonal()
    kept = ~((dates.year == 2014) & dates.month.isin(missing))
    *_, full, gapped = fitted(dates[kept], values[kept]).indicators().to_dict("records")
    assert (full["caveats"], gapped["caveats"]) == ("", "long gap")
    assert gapped["longest_gap"] > 180
    assert gapped["mean_sd"] > 1.5 * full["mean_sd"]
    assert abs(gapped["mean"] - 20) < 3 * gapped["mean_sd"]


def test_a_negative_kriged_mean_falls_back_to_segments():
    row = only_year(MONTHS[:3], [1.0, 30, 1], variogram=(0.001, 0, 10, 5))
    assert "negative kriging" in row["caveats"]
    assert row["mean"] == row["segment_mean"] > 0


def test_non_detects_get_the_moments_of_the_truncated_lognormal():
    values = np.random.default_rng(0).lognormal(size=4000)
    days, below, above = np.arange(4000) % 365, values < 1, values > 5
    lower = np.where(below, 0, np.minimum(values, 5))
    upper = np.where(above, np.inf, np.maximum(values, 1))
    means, sds = censored_moments(days, np.zeros(4000, int), lower, upper)
    assert means[below].mean() == pytest.approx(values[below].mean(), rel=0.02)
    assert sds[below].mean() == pytest.approx(values[below].std(), rel=0.04)
    assert means[above].mean() == pytest.approx(values[above].mean(), rel=0.1)
    np.testing.assert_array_equal(means[~below & ~above], values[~below & ~above])


def test_what_a_non_detect_counts_for_depends_on_the_record():
    dates, values = seasonal()
    table = fitted(dates, np.where(values < 16, "<16", values.astype(str))).indicators()
    miss = abs(table["mean"].mean() - values.mean())
    for substitute in (8, 16):
        assert miss < abs(np.where(values < 16, substitute, values).mean() - values.mean()) / 2
    assert (table["samples_measured"] < 15).all()


@pytest.mark.parametrize(
    ("values", "mean", "percentile"),
    [
        (["<0.5"] * 12, "<0.5", "<0.5"),
        (["<0.5"] * 6 + ["<2"] * 6, "<2", "<2"),
        (["<0.5"] * 11 + ["0.6"], "<0.5", "<0.5"),
        (["<0.00001"] * 12, "<0.00001", "<0.00001"),
        ([">100"] * 12, ">100", ">100"),
    ],
)
def test_indicators_beyond_a_limit_are_reported_so(values, mean, percentile):
    row = only_year(MONTHS, values)
    assert (row["mean"], row["percentile_90"]) == (mean, percentile)
    assert np.isnan(row["mean_sd"])


def test_each_indicator_is_judged_against_the_limit_by_itself():
    row = only_year(MONTHS, ["<0.5"] * 8 + ["4", "5", "6", "7"], quantiles=[0.5, 0.9])
    assert row["percentile_50"] == "<0.5"
    assert 22 / 12 < row["mean"] < 26.5 / 12
    assert 5 < row["percentile_90"] < 7


def test_one_high_limit_does_not_hide_a_measured_year():
    row = only_year(MONTHS, ["<50", *np.linspace(2.2, 3.2, 11).astype(str)])
    assert row["mean"] == pytest.approx(2.7, abs=0.2)


@pytest.mark.parametrize("seed", range(40))
def test_any_network_gives_a_result_or_a_reason(seed):
    rng = np.random.default_rng(seed)
    size, span = rng.choice([2, 9, 40, 150]), rng.choice([3, 100, 800, 9000])
    values = np.exp(rng.normal(0, rng.choice([0.01, 1, 3]), size)).round(rng.integers(3)) + 0.01
    limits, top = rng.choice([0.02, 0.5, 1, 2], size) * rng.integers(2), rng.choice([3, np.inf])
    values[rng.random(size) < rng.choice([0, 0.5])] = 1.0
    table = pd.DataFrame(
        {
            "id": rng.integers(rng.integers(1, 6), size=size),
            "date": np.datetime64("1969-06-01") + rng.integers(span, size=size).astype("m8[D]"),
            "lower": np.where(values < limits, 0, np.minimum(values, top)),
            "upper": np.where(values > top, np.inf, np.maximum(values, limits)),
        }
    )
    with held_notices():
        found = gc.SeriesModel(year_start=rng.integers(1, 13)).fit(table).indicators()
    assert found["samples"].sum() == size
    for row in found.itertuples():
        if not isinstance(row.mean, str):
            assert 0 <= row.mean < 100 * max(values.max(), 2)
            assert np.isfinite(row.mean_sd) or "no spread" in row.caveats
        assert pd.isna(row.percentile_90) == ("one day" in row.caveats)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"quantiles": [90]}, "between 0 and 1"),
        ({"quantiles": ["high"]}, "between 0 and 1"),
        ({"quantiles": []}, "at least one"),
        ({"quantiles": [0.9, 0.90000001]}, "agree"),
        ({"year_start": 13}, "month from 1 to 12"),
        ({"year_start": 10.0}, "month from 1 to 12"),
        ({"weights": "idw"}, "segments"),
        ({"quantile_method": "cubic"}, "hermite"),
    ],
)
def test_bad_settings_are_refused(settings, words):
    with pytest.raises(gc.InputError, match=words):
        gc.SeriesModel(**settings)


def test_results_need_a_fit():
    with pytest.raises(gc.InputError, match="Call fit"):
        gc.SeriesModel().indicators()
