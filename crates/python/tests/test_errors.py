import macrobayes as mb
import pandas as pd
import pytest
from macrobayes import _native


@pytest.mark.parametrize(
    "call, error, message",
    [
        (lambda d, f: mb.Bvar(d, lag=4), mb.ArgumentError, "`lag`.*did you mean `lags`"),
        (lambda d, f: mb.Bvar(d, seed=1), mb.ArgumentError, "`seed`.*one of `sample`"),
        (lambda d, f: mb.Bvar(), mb.ArgumentError, "needs data"),
        (lambda d, f: mb.Bvar(d, lags=2.5), mb.SettingError, "^`model.lags` must be"),
        (lambda d, f: mb.Bvar(d, lags=object()), mb.ArgumentError, "`lags`.*object"),
        (lambda d, f: mb.Bvar(d, own_lags=pd.Series([1, 0, 0])), mb.ArgumentError, "ignore the labels"),
        (lambda d, f: mb.Bvar(d, tightness=-1), mb.SettingError, "tightness"),
        (lambda d, f: mb.Bvar(d, forecast={"horizn": 2}), mb.SettingError, "horizn.*did you mean `horizon`"),
        (lambda d, f: mb.Bvar(d, series=["inf"]), mb.SettingError, "infl"),
        (lambda d, f: mb.Bvar(d.assign(unemp=1.0)), mb.DataError, '"unemp" is constant'),
        (lambda d, f: f.model.sample(sed=1), mb.ArgumentError, "did you mean `seed`"),
        (lambda d, f: f.model.sample(0), mb.SettingError, "draws.*at least 1"),
        (lambda d, f: f.model.sample(10**9), mb.ModelError, "GB"),
        (lambda d, f: f.model.sample(threads=0), mb.SettingError, "`threads`"),
        (lambda d, f: f.forecast(horizons=8), mb.ArgumentError, "`horizons`"),
        (lambda d, f: f.forecast(-1), mb.SettingError, "forecast.horizon"),
        (lambda d, f: f.forecast(1000, draws=10**7), mb.ModelError, "GB"),
        (lambda d, f: f.forecast(conditions={"rate": 1}), mb.SettingError, "`rate`, which is no series"),
        (lambda d, f: f.with_settings(draws=8), mb.ArgumentError, "`forecast_draws` or `report_draws`"),
        (lambda d, f: f["respones"], mb.SettingError, "no result.*responses"),
        (lambda d, f: f["summary"].plot(), mb.SettingError, "no figure"),
        (lambda d, f: f["summary"].summary([0.5]), mb.SettingError, "no effect"),
        (lambda d, f: f.result("responses", horizon=4), mb.ArgumentError, "did you mean `horizons`"),
        (
            lambda d, f: f.historical_decomposition(shock_size=2),
            mb.ArgumentError,
            "does not change this result",
        ),
        (lambda d, f: f["spectrum"], mb.SettingError, "spectrum=65"),
        (lambda d, f: f.forecast(conditions={"infl": {1: 4.5}}), mb.SettingError, "date must be"),
        (lambda d, f: mb.Bvar(d, names={"unemp": "a", "infl": "b"}), mb.ArgumentError, "`names`.*dict"),
        (lambda d, f: mb.evaluate(f.model, leave_out=("2001Q1", "2002Q1")), mb.ArgumentError, "span or two"),
        (lambda d, f: mb.evaluate(f.model, benchmark=f.model), mb.SettingError, "`benchmark`"),
        (lambda d, f: f.news(), mb.ArgumentError, "newer"),
        (lambda d, f: f.with_new_data(d[["infl"]]), mb.MacrobayesError, "lack.*unemp"),
        (lambda d, f: f.extend(5), mb.SettingError, "`draws` must be from 100"),
        (lambda d, f: mb.load("nowhere"), mb.StorageError, "no saved run"),
        (lambda d, f: mb.compare([f]), mb.ArgumentError, "map names"),
    ],
)
def test_a_mistake_raises_an_error_that_names_it(frame, fit, call, error, message):
    with pytest.raises(error, match=message):
        call(frame, fit)


def test_a_spec_file_has_its_line_named(tmp_path):
    (tmp_path / "spec.toml").write_text("family = 'bvar'\n[model]\nlag = 2")
    with pytest.raises(mb.SettingError, match="line 3"):
        mb.read_spec(tmp_path / "spec.toml")


@pytest.mark.parametrize("in_job", [False, True])
def test_a_panic_is_an_exception_and_the_library_goes_on(fit, in_job):
    with pytest.raises(mb.InternalError, match="panicked.*out of order"):
        _native.panic("out of order", in_job)
    assert fit.forecast(2).draws.sizes["period"] == 2


def test_warnings_point_at_the_users_line_and_are_given_once(frame):
    with pytest.warns(mb.ConvergenceWarning, match="R-hat|effective sample") as caught:
        fit = mb.Garch(frame.infl).sample(10, warm_up=10)
        count = len(caught)
        fit.summary(), fit.with_settings(bands=[0.5]).summary()
    assert len(caught) == count and {one.filename for one in caught} == {__file__}
    with pytest.warns(mb.MacrobayesWarning, match="unemp"):
        mb.Bvar(frame.assign(unemp=frame.unemp.where(frame.index != "1980Q1", 9e9)))
