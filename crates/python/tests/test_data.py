import datetime
import resource
from pathlib import Path

import macrobayes as mb
import numpy as np
import pandas as pd
import polars as pl
import pytest
from conftest import SAMPLES


def test_periods_dates_text_polars_numpy_and_files_are_the_same_data(frame):
    starts, ends = frame.to_timestamp(), frame.to_timestamp(how="end")
    columns = {name: frame[name].to_numpy() for name in frame}
    forms = [
        (starts, {}),
        (ends, {}),
        (starts.tz_localize("Asia/Tokyo"), {}),
        (starts.reset_index(), {}),
        (frame.set_axis(frame.index.astype(str)), {}),
        (frame.astype("Float64"), {}),
        ([frame[name] for name in frame], {}),
        (starts.assign(remark="text"), {"series": list(frame), "to": starts.index[-1]}),
        (frame.assign(Year=frame.index.year, Quarter=frame.index.quarter).reset_index(drop=True), {}),
        (frame.assign(date=frame.index.year + (frame.index.quarter - 1) / 4).reset_index(drop=True), {}),
        (pl.DataFrame({"date": list(starts.index.date), **columns}), {}),
        (pl.DataFrame({"quarter": list(frame.index.astype(str)), **columns}).lazy(), {}),
        (np.asfortranarray(frame), {"start": "1960Q1", "names": list(frame)}),
        (SAMPLES / "us_quarterly.csv", {"series": list(frame), "from_": "1960Q1", "to": pd.Period("2007Q4")}),
    ]
    for data, keywords in forms:
        pd.testing.assert_frame_equal(mb.Bvar(data, **keywords).data, frame)


@pytest.mark.parametrize(
    "index, following",
    [
        (pd.period_range("2000-01", periods=60, freq="M"), pd.Period("2005-01")),
        (pd.date_range("1950", periods=60, freq="YE"), pd.Period("2010")),
        (pd.Index(np.arange(1950, 2010)), pd.Period("2010")),
        (pd.RangeIndex(1950, 2010), 2010),
        (pd.date_range("2020-01-03", periods=60, freq="W-FRI"), pd.Timestamp("2021-02-26")),
        (pd.bdate_range("2020-01-06", periods=60), pd.Timestamp("2020-03-30")),
        (pd.RangeIndex(60), 60),
        (pd.RangeIndex(5, 65), 65),
    ],
)
def test_a_forecast_continues_the_index(frame, index, following):
    forecast = mb.Bvar(frame.iloc[:60].set_axis(index), lags=1).sample(10).forecast(2, draws=10)
    assert forecast.draws.indexes["period"][0] == following
    assert len(forecast.plot()) == 3


def test_gaps_are_refused_unless_they_are_called_missing(frame):
    gapped = frame.drop(frame.index[50])
    with pytest.raises(mb.DataError, match="1972Q4 follows 1972Q2.*gap"):
        mb.Bvar(gapped)
    expected = frame.copy()
    expected.iloc[50] = np.nan
    pd.testing.assert_frame_equal(mb.Bvar(gapped, gaps="missing").data, expected)
    masked = np.ma.masked_array(frame.to_numpy(), expected.isna())
    np.testing.assert_array_equal(mb.Bvar(masked).data, expected)


@pytest.mark.parametrize(
    "change, error, message",
    [
        (lambda f: f.assign(unemp=f.unemp.astype(str)), mb.ArgumentError, "column 'unemp'.*dtype"),
        (lambda f: f.assign(unemp=f.unemp + 1j), mb.ArgumentError, "'unemp'.*complex128"),
        (lambda f: f.assign(unemp=pd.Categorical(f.unemp)), mb.ArgumentError, "'unemp'.*category"),
        (lambda f: f.reset_index(drop=True).astype({"infl": str}), mb.ArgumentError, "column 'infl'.*dtype"),
        (lambda f: f.to_numpy().astype(object), mb.ArgumentError, "dtype object"),
        (lambda f: pl.DataFrame({"a": [1.0, 2.0], "b": ["x", "y"]}), mb.ArgumentError, "column 'b'"),
        (lambda f: f.to_dict(), mb.ArgumentError, "not dict"),
        (lambda f: f.to_numpy().tolist(), mb.ArgumentError, "NumPy array"),
        (lambda f: f.iloc[::-1], mb.DataError, "not sorted: 2007Q3 follows 2007Q4"),
        (lambda f: f.set_axis(f.index.astype(str)).iloc[::-1], mb.DataError, "not sorted"),
        (lambda f: f.reset_index(drop=True).iloc[[0, 2, 1, 3]], mb.DataError, "not sorted: 1 follows 2"),
        (lambda f: pd.concat([f, f.iloc[-1:]]), mb.DataError, "duplicates: 2007Q4"),
        (lambda f: f.reset_index(drop=True).drop(7), mb.DataError, "gap: 8 follows 6"),
        (
            lambda f: f.set_axis(pd.period_range("1960Q1", periods=len(f), freq="Q-JUN")),
            mb.DataError,
            "Q-JUN",
        ),
        (lambda f: f.set_axis(pd.date_range("2020", periods=len(f), freq="h")), mb.DataError, "2020-01-01"),
        (lambda f: f.set_axis([pd.NaT, *f.index[1:]]), mb.DataError, "no date in row 0"),
        (lambda f: f.set_axis(["a", "a", "b"], axis=1), mb.DataError, '"a".*twice'),
        (lambda f: f.replace(f.iloc[3, 1], np.inf), mb.DataError, "infinite"),
        (lambda f: f.stack(), mb.DataError, "several levels"),
        (
            lambda f: f.to_timestamp().tz_localize("Europe/Berlin").tz_convert("UTC"),
            mb.DataError,
            "time zone",
        ),
        (lambda f: f.iloc[:0], mb.DataError, "empty"),
        (lambda f: "nowhere.csv", mb.DataError, "nowhere.csv"),
    ],
)
def test_bad_data_raise_an_error_that_names_the_cause(frame, change, error, message):
    with pytest.raises(error, match=message):
        mb.Bvar(change(frame))


def test_an_option_of_reading_is_never_ignored(frame):
    for keywords in ({"start": "1970Q1"}, {"sheet": 2}):
        with pytest.raises(mb.SettingError, match=next(iter(keywords))):
            mb.Bvar(frame, **keywords)


def test_read_data_reads_as_the_command_line_does(tmp_path):
    (tmp_path / "md.csv").write_text("sasdate,A,B\nTransform:,2,1\n1/1/2000,1,5\n2/1/2000,3,\n3/1/2000,6,7\n")
    found = mb.read_data(tmp_path / "md.csv", fred_transforms=True)
    assert list(found.index) == list(pd.period_range("2000-01", periods=3, freq="M"))
    np.testing.assert_array_equal(found, [[np.nan, 5], [2, np.nan], [3, 7]])
    with pytest.raises(mb.ArgumentError, match="did you mean `sheet`"):
        mb.read_data(tmp_path / "md.csv", shet=1)


def resident_bytes():
    return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize()


@pytest.mark.skipif(
    not Path("/proc/self/statm").exists(), reason="it reads the size of the process from /proc"
)
@pytest.mark.filterwarnings("ignore::macrobayes.MacrobayesWarning")
def test_daily_calendars_are_freed_with_their_models_and_no_sooner(tmp_path):
    days, values = pd.bdate_range("1950-01-02", periods=8000), np.random.default_rng(1).normal(size=8000)
    lines = [f"{day},{value:.3f}\n" for day, value in zip(days.strftime("%Y-%m-%d"), values, strict=True)]

    def model(holiday):
        (tmp_path / "daily.csv").write_text("".join(["date,x\n", *lines[:holiday], *lines[holiday + 1 :]]))
        return mb.Regression(tmp_path / "daily.csv", lags=1)

    forecast = model(7998).sample(5).forecast(2, draws=5)
    sizes = [resident_bytes() for holiday in range(10, 90) if model(holiday)]
    # Each of the last 60 calendars has 64 kB.
    assert min(sizes[-10:]) - max(sizes[10:20]) < 1.5e6
    assert forecast.draws.indexes["period"][0] == days[-1] + pd.offsets.BDay()
    assert days[-2].date() not in [
        x.date() for x in forecast.plot().lines[0].get_xdata().astype(datetime.datetime)
    ]


def test_a_frame_that_the_model_does_not_use_gets_a_warning():
    months, quarters = (
        mb.example_data(name).iloc[:, :1].loc["2010":"2019"] for name in ("us_monthly", "us_gdp")
    )
    with pytest.warns(mb.MacrobayesWarning, match='"gdp", is not used.*aggregates'):
        mb.Bvar([months, quarters])


def test_read_data_refuses_a_key_that_only_a_model_has():
    with pytest.raises(mb.DataError, match="series"):
        mb.read_data(SAMPLES / "us_quarterly.csv", series=["infl"])
