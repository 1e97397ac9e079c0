//! Shocks whose sizes are set by date, in an autoregression that has closed forms.

use macrobayes_data::Dataset;
use macrobayes_distributions::Prior;
use macrobayes_mcmc::Sampler;
use macrobayes_models::Model;
use macrobayes_models::capability::{Analysable, AnalysisSettings};
use macrobayes_models::dsge::{Dsge, DsgeBuilder, DsgeVar, Equations};
use macrobayes_models::forecasting::Scenario;
use macrobayes_testing::assert_error;
use ndarray::{Array1, Axis};

const VALUES: [f64; 5] = [0.4, -1.0, 6.0, 2.5, 0.8];

/// `x = x(-1) / 2 + news` from 2020Q1 on, with a standard deviation of nearly 1.
fn autoregression() -> DsgeBuilder {
    let m = Equations::new();
    let ([x], news) =
        (m.variables(["x"]), m.shock("news", m.parameter("sd", Prior::uniform(0.999, 1.001).unwrap())));
    m.equation(x, 0.5 * x.lag(1) + news);
    m.observe("x", x);
    let data = Dataset::new(["x"], "2020Q1".parse().unwrap(), Array1::from_iter(VALUES).insert_axis(Axis(1)));
    Dsge::builder(data.unwrap(), &m.build().unwrap())
}

fn log_normal(error: f64, variance: f64) -> f64 {
    -0.5 * ((std::f64::consts::TAU * variance).ln() + error * error / variance)
}

#[test]
fn the_likelihood_has_each_period_s_own_variance() {
    let builder = autoregression()
        .shock_scale("news", "2019Q1", "2020Q1", 2.0)
        .shock_sd("news", "2020Q3", "2020Q4", 5.0);
    // The state before the data has the usual stationary variance, 4/3 of the shock's.
    let (sd, first) = (1.0005_f64, 4.0 + 1.0 / 3.0);
    let later = [sd * sd, 25.0, 25.0, sd * sd].into_iter().zip(VALUES.windows(2));
    let exact = log_normal(VALUES[0], first * sd * sd)
        + later.map(|(variance, pair)| log_normal(pair[1] - 0.5 * pair[0], variance)).sum::<f64>();
    let found = builder.build().unwrap().log_likelihood(&[sd]).unwrap();
    assert!((found - exact).abs() < 1e-10, "{found} and {exact}");
}

#[test]
fn forecasts_and_scenarios_take_the_sizes_after_the_data() {
    let dsge = autoregression().shock_scale("news", "2021Q3", "2021Q3", 3.0).build().unwrap();
    let posterior = dsge.sample(&Sampler::new().chains(1).warm_up(100).draws(1000)).unwrap();
    let mut settings = AnalysisSettings::default();
    (settings.forecast_horizon, settings.forecast_draws) = (3, Some(1000));
    let forecast = posterior.capabilities().forecast(&settings).unwrap();
    let outcomes =
        Dataset::new(["x"], "2021Q2".parse().unwrap(), Array1::ones(3).insert_axis(Axis(1))).unwrap();
    let scores = forecast.log_scores(outcomes).unwrap();
    for (t, (mean, variance)) in [(0.4, 1.0), (0.2, 9.25), (0.1, 3.3125)].into_iter().enumerate() {
        assert!((scores.values()[[t, 0]] - log_normal(1.0 - mean, variance)).abs() < 2e-3, "period {t}");
        assert!(
            (forecast.draws().var_axis(Axis(0), 1.0)[[t, 0]] / variance - 1.0).abs() < 0.15,
            "period {t}"
        );
    }
    settings.scenario = Some(Scenario::new(3).value("x", "2021Q2", 0.0));
    let held = posterior.capabilities().forecast(&settings).unwrap();
    assert!((held.draws().var_axis(Axis(0), 1.0)[[1, 0]] / 9.0 - 1.0).abs() < 0.15);
}

#[test]
fn mistaken_sizes_are_named() {
    let scaled = |shock, from, to, scale| autoregression().shock_scale(shock, from, to, scale);
    assert_error(scaled("new", "2020Q2", "2020Q2", 2.0).build(), &["new", "news"]);
    assert_error(scaled("news", "2020Q3", "2020Q2", 2.0).build(), &["in order"]);
    assert_error(scaled("news", "2020Q2", "2020Q2", f64::NAN).build(), &["finite"]);
    let once = || scaled("news", "2020Q2", "2020Q3", 2.0);
    assert_error(once().shock_sd("news", "2020Q3", "2020Q4", 1.0).build(), &["given once"]);
    assert_error(DsgeVar::builder(&once().build().unwrap()).build(), &["sizes by date"]);
}
