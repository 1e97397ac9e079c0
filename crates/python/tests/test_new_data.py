import pickle

import macrobayes as mb
import numpy as np
import pandas as pd
import pytest


def origin(fit):
    return str(fit.forecast(1, draws=20).draws.indexes["period"][0])


def test_the_frame_of_a_model_that_holds_some_out_is_new_data(whole):
    fit, newer = mb.Bvar(whole.loc[:"2008Q2"], to="2007Q4").sample(20), whole.loc[:"2008Q2"]
    assert origin(fit.with_new_data(newer)) == origin(fit.update(newer)) == "2008Q3"
    assert len(fit.news(newer, 1).releases.xs("infl")) == 6


def test_a_file_that_has_not_changed_gets_a_warning(whole, tmp_path):
    whole.to_csv(tmp_path / "us.csv")
    fit = mb.Bvar(tmp_path / "us.csv", to="2007Q4").sample(20)
    with pytest.warns(mb.MacrobayesWarning, match="those of the run"):
        assert origin(fit.with_new_data(tmp_path / "us.csv")) == "2008Q1"


def test_rows_that_are_lacking_are_refused(fit, whole):
    with pytest.raises(mb.SettingError, match="begin in 2008Q1, but the sample in 1960Q1"):
        fit.update(whole.loc["2008":])
    later = fit.with_new_data(whole.loc["2008Q1":"2008Q2"])
    with pytest.raises(mb.SettingError, match="begin in 2008Q3, which leaves a gap"):
        later.with_new_data(whole.loc["2008Q3":])
    assert origin(later.with_new_data(to="2008Q1")) == "2008Q2"
    with pytest.warns(mb.MacrobayesWarning, match="ends with the sample"):
        later["shocks"]


def test_a_fit_keeps_the_data_that_it_was_given(fit, whole, tmp_path):
    newer = whole.loc[:"2008Q1"].copy()
    newer.to_csv(tmp_path / "newer.csv")
    expected = fit.with_new_data(whole, to="2008Q1").forecast(2).draws
    fits = [fit.with_new_data(newer), fit.with_new_data(tmp_path / "newer.csv")]
    newer.iloc[-1] += 2
    (tmp_path / "newer.csv").unlink()
    for later in [*fits, *pickle.loads(pickle.dumps(fits))]:
        assert later.forecast(2).draws.equals(expected)


def test_business_days_go_on_by_their_dates(frame):
    days = frame.set_axis(pd.bdate_range("2020-01-06", periods=len(frame)))
    daily, quarterly = (mb.Bvar(data.iloc[:180]).sample(50) for data in (days, frame))
    found, expected = daily.with_new_data(days).forecast(2), quarterly.with_new_data(frame).forecast(2)
    np.testing.assert_array_equal(found.draws, expected.draws)
    assert found.draws.indexes["period"][0] == days.index[-1] + pd.offsets.BDay()
    with_holiday = daily.with_new_data(days.drop(days.index[185]))
    assert "skip 1 day" in with_holiday.model.notes[0] and origin(with_holiday) == origin(
        daily.with_new_data(days)
    )


@pytest.mark.filterwarnings("ignore::macrobayes.MacrobayesWarning")
def test_a_nowcast_warns_of_a_condition_that_the_data_have_overtaken():
    months, quarters = (
        np.log(mb.example_data(name).iloc[:, :1]).loc["2010":] for name in ("us_monthly", "us_gdp")
    )
    model = mb.MixedFrequencyVar([months, quarters], lags=3, aggregates={"gdp": "average"}, to="2019M09")
    fit = model.sample(20, warm_up=20, chains=1).with_settings(conditions={"production": {"2019M10": 4.62}})
    assert any("overtaken" in text for text in fit.with_new_data(to="2019M11")["nowcast_gdp"].warnings)
