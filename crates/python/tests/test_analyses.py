import json
import re
from pathlib import Path

import macrobayes as mb
import numpy as np
import pandas as pd
import pytest
from conftest import ESTIMATED, PRESENT_VALUE, SAMPLES, command
from matplotlib import dates, pyplot


def test_a_flat_prior_gives_least_squares_under_the_right_labels(frame):
    fit = mb.Bvar(frame, lags=1, flat=True).sample(2000, seed=1)
    regressors = np.column_stack([frame.iloc[:-1], np.ones(len(frame) - 1)])
    expected = np.linalg.lstsq(regressors, frame.iloc[1:], rcond=None)[0][2, 0]
    row = fit.summary().loc["coefficient[tbilrate(-1), infl]"]
    assert abs(row["mean"] - expected) < 4 * row["mcse"]
    labelled = fit.draws["coefficient"].sel(coefficient_dim_0="tbilrate(-1)", coefficient_dim_1="infl")
    assert labelled.dims == ("chain", "draw") and labelled.mean() == pytest.approx(row["mean"])


def test_a_forecast_has_labelled_draws_a_summary_and_a_figure(fit, frame):
    forecast = fit.forecast(8)
    assert forecast.draws.sizes == {"draw": 400, "period": 8, "series": 3}
    draws, row = (
        forecast.draws.sel(period="2008Q3", series="unemp"),
        forecast.summary([0.5]).loc["2008Q3", "unemp"],
    )
    np.testing.assert_allclose(row[["mean", "q25"]], [draws.mean(), np.quantile(draws, 0.25)])

    _, ax = pyplot.subplots()
    assert forecast.plot(ax, series="unemp") is ax
    data, median = (
        next(line for line in ax.lines if line.get_label() == name) for name in ("data", "median")
    )
    assert data.get_xydata()[-1] == pytest.approx(
        [dates.date2num(pd.Timestamp("2007-10-01")), frame.unemp.iloc[-1]]
    )
    assert median.get_ydata()[3] == row["q50"]
    assert [ax.get_title() for ax in forecast.plot()] == list(frame)
    assert "image/svg+xml" in forecast._repr_html_() and "coefficient" in fit._repr_html_()
    with pytest.raises(mb.SettingError, match="3 panel"):
        forecast.plot(ax)
    with pytest.raises(mb.SettingError, match='no label "gdp"'):
        forecast.plot(series="gdp")


def test_conditions_hold_for_one_call(fit):
    by_period = pd.Series([4.5], pd.PeriodIndex(["2008Q2"], freq="Q"))
    for conditions in (
        {"tbilrate": [None, 4.5]},
        {"tbilrate": by_period},
        {"tbilrate": by_period.to_timestamp()},
        {"tbilrate": {"2008Q2": 4.5}},
        [{"series": "tbilrate", "path": [4, 4.5]}],
    ):
        np.testing.assert_allclose(fit.forecast(4, conditions=conditions).draws[:, 1, 2], 4.5)
    assert fit.forecast(4).draws[:, 1, 2].std() > 0.1
    held = fit.with_settings(conditions={"tbilrate": 4})
    np.testing.assert_array_equal(held.forecast(4, conditions=None).draws, fit.forecast(4).draws)

    table = fit.scenarios({"hike": {"conditions": {"tbilrate": [4, 5]}}}, 4).summary()
    assert table.loc[("2008Q2", "tbilrate", "hike"), "mean"] == pytest.approx(5)
    table = fit.scenarios({"low": {"conditions": {"y": 3}}}, outputs={"y": "average(infl, 4)"}).summary()
    assert table.loc[("2008Q1", "y", "low"), "mean"] == pytest.approx(3)


def test_a_figure_keeps_the_dates_of_axes_that_pandas_has_used(fit, frame):
    ax = fit.forecast(4).plot(frame.infl.loc["2000":].plot(), series="infl")
    median = next(line for line in ax.lines if line.get_label() == "median")
    assert median.get_xydata()[-1, 0] == pd.Period("2008Q4").ordinal
    assert fit.plot_traces(parameters="coefficient").size == 21


def test_structural_analyses_follow_their_keywords(fit, frame):
    signs = [
        {"shock": "policy", "series": name, "sign": sign} for name, sign in [("tbilrate", "+"), ("infl", "-")]
    ]
    impact = fit.responses(6, restrictions=signs).draws.sel(horizon=0, shock="policy")
    assert (impact.sel(series="tbilrate") > 0).all() and (impact.sel(series="infl") < 0).all()
    assert fit.responses(6).plot().shape == (3, 3)
    np.testing.assert_allclose(fit.variance_decomposition(4).draws.sum("shock"), 1)
    history = fit.historical_decomposition(draws=20)
    np.testing.assert_allclose(history.draws.sum("shock")[5], frame.iloc[2:], atol=1e-8)
    assert history.summary().index.names == ["period", "series", "shock"]
    assert fit["generalised_responses"].draws.dims == ("draw", "horizon", "series", "shock")
    with pytest.warns(mb.MacrobayesWarning, match="not stationary"):
        assert fit.result("spectrum", spectrum=5).draws["frequency"][-1] == pytest.approx(np.pi)


@pytest.mark.filterwarnings("ignore::macrobayes.MacrobayesWarning")
def test_several_cases_must_be_chosen_among(frame):
    fit = mb.SwitchingVar(frame, lags=1).sample(20, warm_up=20, chains=1)
    with pytest.raises(mb.SettingError, match="case=.*'2'"):
        fit.responses()
    assert fit.responses(3, case=2).name == "responses_2"
    assert list(fit["regimes"].draws["regime"]) == [1, 2]


def test_news_sum_to_the_revision(fit, whole):
    newer = whole.loc[:"2008Q1"].copy()
    newer.iloc[-1, 0] = np.nan
    news = fit.news(newer, 3)
    releases, revision = (table.xs(("infl", pd.Period("2008Q3"))) for table in (news.releases, news.revision))
    assert releases.impact.sum() == pytest.approx(revision.after - revision.before)
    assert releases.filter(like="unemp", axis=0).actual.item() == newer.unemp.iloc[-1]
    assert len(news.plot()) == 3
    later = fit.with_new_data(whole, to="2008Q2")
    assert later.forecast(2).draws.indexes["period"][0] == pd.Period("2008Q3")
    assert fit.update(whole, to="2008Q2", draws=10).model.data.index[-1] == pd.Period("2008Q2")


@pytest.mark.filterwarnings("ignore::macrobayes.MacrobayesWarning")
def test_frames_of_two_frequencies_give_a_nowcast():
    months = 100 * np.log(mb.example_data("us_monthly").iloc[:, :1]).loc["2010":"2019-11"]
    quarters = 100 * np.log(mb.example_data("us_gdp")).loc["2010":"2019Q3"]
    fit = mb.MixedFrequencyVar([months, quarters], lags=3, aggregates={"gdp": "average"}).sample(
        20, warm_up=20, chains=1
    )
    assert fit["nowcast_gdp"].draws.indexes["period"][0] == pd.Period("2019Q4")


def test_comparisons_and_pools(frame, fit, tmp_path):
    longer = mb.Bvar(frame, lags=4).sample(100)
    with pytest.raises(mb.MacrobayesError, match="different observations"):
        mb.compare({"two": fit, "four": longer})
    assert mb.compare({"two": fit, "four": longer}, common=True).probability.sum() == pytest.approx(1)
    tight = mb.Bvar(frame, lags=2, tightness=0.05).sample(10)
    assert (
        mb.compare({"a": fit, "b": tight}).log_marginal_likelihood["b"]
        == tight.marginal_likelihood().log_value
    )

    held = fit.with_settings(conditions={"tbilrate": 4})
    pooled = mb.pool({"held": held, "free": longer}, {"free": 0, "held": 1}, out=tmp_path / "round")
    np.testing.assert_allclose(pooled["tbilrate"].draws[:, 0], 4)
    assert (tmp_path / "round/forecasts.xlsx").exists()


@pytest.mark.filterwarnings("ignore::macrobayes.MacrobayesWarning")
def test_an_evaluation_is_that_of_the_command_line(frame, tmp_path):
    spec = f"family = 'bvar'\n[data]\nfile = '{SAMPLES}/us_quarterly.csv'\nseries = {list(frame)}\n"
    (tmp_path / "bvar.toml").write_text(spec + "from = '1960Q1'\nto = '2007Q4'\n[model]\nlags = 1")
    flags = "--first-origin 2004Q4 --horizons 1,2 --draws 50 --seed 3 --leave-out 2006Q1..2006Q2 --json"
    expected = json.loads(command("evaluate", tmp_path / "bvar.toml", *flags.split()))["scores"]
    options = {
        "first_origin": "2004Q4",
        "horizons": [1, 2],
        "draws": 50,
        "seed": 3,
        "leave_out": "2006Q1..2006Q2",
    }
    for model in (mb.Bvar(frame, lags=1), mb.read_spec(tmp_path / "bvar.toml")):
        found = mb.evaluate(model, **options)
        scores = found.summary().crps.to_dict()
        assert scores == {(one["variable"], one["horizon"], one["model"]): one["crps"] for one in expected}
    assert found.forecasts().index.get_level_values("origin")[0] == pd.Period("2004Q4")
    np.testing.assert_allclose(found.pools()[["bvar", "random-walk"]].sum(axis=1), 1)
    assert (
        len(found.tests("crps")) == 12 and found.plot_pits().size == 12 and found.plot_log_scores().size == 6
    )
    found.save(tmp_path / "scores")
    with pytest.raises(mb.StorageError, match="taken"):
        found.save(tmp_path / "scores")


def test_model_files_are_solved_run_and_estimated(tmp_path, frame):
    path = tmp_path / "value.mod"
    path.write_text(PRESENT_VALUE + "stoch_simul(order=1, irf=4);")
    solution = mb.solve(path, defines={"level": 3})
    assert solution.steady_state.to_dict() == pytest.approx({"y": 6, "d": 3})
    np.testing.assert_allclose(
        solution.responses(3).draws.sel(series="y").squeeze(), 0.1 / 0.6 * 0.8 ** np.arange(3)
    )
    assert solution.to_dict()["variables"] == ["y", "d"]

    (simulation,) = mb.run(path, parameters={"discount": 0.75}, out=tmp_path / "run").commands
    assert simulation.results["steady_state"].summary().value["y"] == pytest.approx(8)
    assert (tmp_path / "run/report.html").exists()

    path.write_text(PRESENT_VALUE + ESTIMATED)
    fit = mb.Dsge(frame.unemp.rename("y"), file=path).sample(100, warm_up=100, chains=2)
    assert fit.summary()["mean"]["rho"] > 0.9 and fit.to_arviz().sample_stats["lp"].shape == (2, 100)
    assert fit.plot_densities().size == fit.plot_traces().size == 2

    path.write_text(PRESENT_VALUE.replace("discount * y", "discuont * y"))
    with pytest.raises(mb.ModelFileError, match=r"(?s)discuont.*\| model;"):
        mb.solve(path)


def test_arviz_shows_the_labels(fit):
    arviz = pytest.importorskip("arviz")
    table = arviz.summary(fit.to_arviz(), var_names=["coefficient"], round_to=6)
    name = "coefficient[unemp(-1), infl]"
    assert table.loc[name, "mean"] == pytest.approx(fit.summary().loc[name, "mean"], abs=1e-5)


def test_the_code_of_the_manual_runs():
    root, names = Path(__file__).parents[3], {}
    for page in ("README.md", "docs/python.md"):
        blocks = re.findall(r"```python\n(.*?)```", (root / page).read_text(), re.DOTALL)
        assert blocks
        exec("\n".join(blocks), names)
    assert names["fit"].draws.sizes["draw"] == 1000
