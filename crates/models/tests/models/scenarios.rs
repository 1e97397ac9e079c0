//! Conditions and tilts, against other programs and against rejection sampling.

use macrobayes_data::{Dataset, samples};
use macrobayes_distributions::Prior;
use macrobayes_mcmc::Sampler;
use macrobayes_models::Model;
use macrobayes_models::analysis::Forecast;
use macrobayes_models::blocks::VolatilityPrior;
use macrobayes_models::capability::{Analysable, AnalysisSettings};
use macrobayes_models::dsge::{Dsge, Equations, SamplingMethod};
use macrobayes_models::forecasting::{Outputs, Scenario, Tilt};
use macrobayes_models::switching::{SwitchingVar, ThresholdVar};
use macrobayes_models::tvp::TvpVar;
use macrobayes_models::var::{Minnesota, ReducedForm, VarPosterior};
use macrobayes_testing::{assert_close, assert_error, items, matrix, reference, reference_path, vector};
use ndarray::{Array1, Array2, Array3, Axis, array, s};

fn given(posterior: &dyn Analysable, scenario: Scenario, draws: usize) -> Forecast {
    let mut settings = AnalysisSettings::default();
    (settings.scenario, settings.forecast_draws) = (Some(scenario), Some(draws));
    posterior.capabilities().forecast(&settings).unwrap()
}

fn known_var() -> VarPosterior {
    let file = reference("forecasts/var_conditions");
    let data = Dataset::new(["a", "b", "c"], "2000Q1".parse().unwrap(), matrix(&file["data"])).unwrap();
    VarPosterior::known(
        data,
        ReducedForm::new(2, matrix(&file["coefficients"]), matrix(&file["covariance"])).unwrap(),
    )
    .unwrap()
}

#[test]
fn hard_and_soft_conditions_agree_with_the_bank_of_englands_bvar() {
    for (name, case) in reference("forecasts/var_conditions")["cases"].as_object().unwrap() {
        let scenario =
            items(&case["conditions"]).iter().map(vector).fold(Scenario::new(4), |scenario, own| {
                let (series, period) = (["a", "b", "c"][own[1] as usize], format!("2001Q{}", own[0] + 1.0));
                if own[3] > 0.0 {
                    scenario.normal(series, period, own[2], own[3])
                } else {
                    scenario.value(series, period, own[2])
                }
            });
        let (forecast, sds) = (given(&known_var(), scenario, 100_000), matrix(&case["sd"]));
        let gaps = [
            forecast.draws().mean_axis(Axis(0)).unwrap() - matrix(&case["mean"]),
            forecast.draws().std_axis(Axis(0), 0.0) - &sds,
        ];
        for (gap, sd) in gaps.iter().flat_map(|all| all.iter().zip(&sds)) {
            assert!(gap.abs() < 0.015 * sd + 1e-6, "{name}: {gaps:?}");
        }
    }
}

/// The reference's model. Its shocks are so small that every draw is the mean, which their common size does not change.
#[test]
fn the_means_of_a_dsge_model_equal_dynares_for_surprises_and_announcements() {
    let (m, size) = (Equations::new(), 1e-8);
    let [x, pie, r, g, u, idle] = ["x", "pie", "r", "g", "u", "idle"].map(|name| m.variable(name));
    m.equation(x, x.lead(1) - (r - pie.lead(1)) / 1.5 + g);
    m.equation(pie, 0.99 * pie.lead(1) + 0.1 * x + u);
    m.equation(r, 0.7 * r.lag(1) + 0.3 * (1.5 * pie + 0.25 * x) + m.shock("er", 0.2 * size));
    m.equation(g, 0.8 * g.lag(1) + m.shock("eg", 0.3 * size));
    m.equation(u, 0.5 * u.lag(1) + m.shock("eu", 0.15 * size));
    m.equation(idle, m.parameter("unseen", Prior::normal(0.0, 1.0).unwrap()) * x);
    for (name, variable) in [("x", x), ("pie", pie), ("r", r)] {
        m.observe(name, variable);
    }
    let data = Dataset::read(reference_path("dsge/nk3_data.csv")).unwrap();
    let dsge =
        Dsge::builder(data, &m.build().unwrap()).build().unwrap().sampled_by(SamplingMethod::RandomWalk);
    let posterior = dsge.sample(&Sampler::new().chains(1).warm_up(0).draws(4)).unwrap();
    let (held, file) =
        (Scenario::new(6).path("r", &[0.5, 0.75, 0.75]), reference("forecasts/dsge_conditions"));
    let cases = [
        ("surprises", held.clone().path("pie", &[0.1, 0.2, 0.0]).by_shocks(["er", "eu"])),
        ("announced", held.by_shocks(["er"]).announced()),
    ];
    for (name, scenario) in cases {
        let forecast = given(&posterior, scenario, 4).select(["x", "pie", "r", "g", "u"]).unwrap();
        assert_close(&forecast.draws().mean_axis(Axis(0)).unwrap(), &matrix(&file[name]), 1e-6, name);
    }
}

/// The share of the draws of each series, in the last period, that lie below each of some cuts.
fn shares_below(draws: &Array3<f64>, cuts: &[Array1<f64>]) -> Array2<f64> {
    let last = draws.slice(s![.., -1, ..]);
    Array2::from_shape_fn((cuts.len(), cuts[0].len()), |(i, k)| {
        last.column(i).mapv(|x| f64::from(x < cuts[i][k])).mean().unwrap()
    })
}

/// An unusual value in the first period speaks for a turbulent regime or a high volatility, and so changes the
/// later ones. Holding the same value by all shocks but without weights is the control.
#[test]
fn conditions_inform_volatilities_and_regimes_as_rejection_sampling_does() {
    let us =
        samples::us_quarterly().select(["infl", "tbilrate"]).unwrap().between("1965Q1", "2004Q4").unwrap();
    let sampler = Sampler::new().chains(1).warm_up(300).draws(1000);
    let volatile = TvpVar::builder(&us)
        .constant_coefficients(Minnesota::default().independent(1.0))
        .stochastic_volatility(VolatilityPrior::autoregressive())
        .build()
        .unwrap()
        .sample(&sampler)
        .unwrap();
    let switching =
        SwitchingVar::builder(&us).build().unwrap().sample(&sampler.clone().draws(20_000)).unwrap();
    let threshold =
        ThresholdVar::builder(&us, "infl").build().unwrap().sample(&sampler.draws(20_000)).unwrap();
    let all: [(&str, &dyn Analysable); 3] =
        [("volatility", &volatile), ("regimes", &switching), ("threshold", &threshold)];
    for (name, posterior) in all {
        let plain = given(posterior, Scenario::new(3), 200_000);
        let (rate, cuts) = (plain.variable("tbilrate").unwrap(), [0.15, 0.5, 0.85]);
        let edges = rate.quantiles(&[0.94, 0.965, 0.99]).unwrap();
        let (lower, middle, upper) = (edges[[1, 0]], edges[[1, 1]], edges[[1, 2]]);
        let inside = |draw: &usize| (lower..=upper).contains(&rate.draws()[[*draw, 1]]);
        let kept = plain.draws().select(Axis(0), &Vec::from_iter((0..rate.draws().nrows()).filter(inside)));
        let ranged = given(posterior, Scenario::new(3).range("tbilrate", "2005Q2", lower, upper), 20_000);
        // The change in the last period shows its volatility.
        let changes =
            |draws: Array3<f64>| (&draws.slice(s![.., 2.., ..]) - &draws.slice(s![.., 1..2, ..])).abs();
        let kept = changes(kept);
        let quantiles = |i: usize| {
            let mut sorted = kept.slice(s![.., 0, i]).to_vec();
            sorted.sort_by(f64::total_cmp);
            Array1::from_iter(cuts.map(|p| sorted[(p * sorted.len() as f64) as usize]))
        };
        let cuts = [quantiles(0), quantiles(1)];
        let gap = |forecast: &Forecast| {
            let gaps =
                shares_below(&changes(forecast.draws().to_owned()), &cuts) - shares_below(&kept, &cuts);
            gaps.abs().fold(0.0, |top: f64, &x| top.max(x))
        };
        let error = (0.25 / kept.dim().0 as f64 + 0.25 / ranged.effective_draws().unwrap()).sqrt();
        let exact = given(posterior, Scenario::new(3).value("tbilrate", "2005Q2", middle), 20_000);
        let unweighted =
            Scenario::new(3).range("tbilrate", "2005Q2", lower, upper).by_shocks(["infl", "tbilrate"]);
        let gaps = [gap(&ranged), gap(&exact), gap(&given(posterior, unweighted, 20_000))];
        println!("{name}: {gaps:?}, error {error}");
        let nearly = given(posterior, Scenario::new(3).normal("tbilrate", "2005Q2", middle, 1e-3), 20_000);
        let first = |own: &Forecast| own.variable("tbilrate").unwrap().mean()[0];
        assert!((first(&nearly) - first(&exact)).abs() < 0.05, "{name}: a small deviation is not as none");
        // One value stands for the narrow range only roughly.
        assert!(gaps[0] < 4.0 * error && gaps[1] < 4.0 * error + 0.02, "{name}: {gaps:?}, error {error}");
        assert!(name == "threshold" || gaps[2] > 5.0 * error, "{name}: {gaps:?}, error {error}");
    }
}

/// Tilting the mean of a normal forecast shifts it as a condition would, and leaves its spread.
#[test]
fn tilts_give_their_moments_and_move_the_rest_as_a_regression_does() {
    let plain = given(&known_var(), Scenario::new(2), 100_000);
    let (means, first) = (plain.draws().mean_axis(Axis(0)).unwrap(), plain.variable("a").unwrap().mean()[0]);
    let tilted = plain.tilted(&[Tilt::mean("a", "2001Q1", first + 0.5)]).unwrap();
    let shift = (tilted.draws().mean_axis(Axis(0)).unwrap() - means).row(0).to_owned();
    assert!((shift[0] - 0.5).abs() < 1e-3, "{shift}");
    assert_close(&shift, &array![0.5, 0.15, 0.1], 0.01, "shifts");
    assert!((tilted.effective_draws().unwrap() / 1e5 - (-0.25f64).exp()).abs() < 0.01);

    let outputs = Outputs::new().output("size", "exp(b / 2)").unwrap().event("small", "size <= 2").unwrap();
    let scenario = Scenario::new(2).with_outputs(outputs).tilted(Tilt::quantile("size", "2001Q2", 0.4, 2.0));
    let both = given(&known_var(), scenario.tilted(Tilt::mean_and_sd("c", "2001Q1", 3.0, 0.4)), 100_000);
    let rate = both.variable("c").unwrap();
    let found = array![both.event("small").unwrap()[1], rate.mean()[0], rate.draws().column(0).std(0.0)];
    assert_close(&found, &array![0.4, 3.0, 0.4], 0.003, "moments");
    assert_error(plain.tilted(&[Tilt::mean("a", "2001Q1", 50.0)]), &["no weights give \"a\" in 2001Q1"]);
    assert!(
        plain.tilted(&[Tilt::mean("a", "2001Q1", first + 3.5)]).unwrap().warnings()[0].contains("worth only")
    );
}

/// One condition on the first series, one period ahead, takes a shock of the gap over its standard deviation.
#[test]
fn plausibility_is_the_size_of_the_shocks_needed() {
    let mean = given(&known_var(), Scenario::new(1), 200_000).variable("a").unwrap().mean()[0];
    for (gap, is_absurd) in [(2.0, false), (5.0, true)] {
        let forecast = given(&known_var(), Scenario::new(4).path("a", &[mean + gap]), 100);
        let (own, divergence) = (forecast.plausibility().unwrap(), 0.5 * gap * gap);
        let bias = 0.5 * (1.0 + (1.0 - (-2.0 * divergence / 12.0f64).exp()).sqrt());
        assert!((own.distance() - gap).abs() < 0.01 && (own.coin_bias() - bias).abs() < 0.01, "{own:?}");
        assert_eq!((own.is_absurd(), forecast.warnings().len()), (is_absurd, usize::from(is_absurd)));
    }
}
