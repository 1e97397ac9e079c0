//! DSGE-VARs, and evaluation against a reference model.

use macrobayes::distributions::functions::normal_cdf;
use macrobayes::distributions::standard_normal;
use macrobayes::mcmc::MarginalLikelihood;
use macrobayes::models::var::{ReducedForm, VarPosterior};
use macrobayes::ndarray::{Array2, Axis, array, s};
use macrobayes::prelude::*;
use macrobayes_testing::{assert_close, items, number, reference, reference_path};

use super::{assert_evidence, normal_density, simulated};

#[test]
fn the_dsge_var_density_is_dynares() {
    let model = ModelFile::read(reference_path("dsge/dsge_var.mod")).unwrap().model().unwrap();
    let raw = Dataset::read(reference_path("dsge/nk3_data.csv")).unwrap();
    let data = &raw.values().slice(s![..83, ..]) * &array![1.0, 4.0, 4.0] + array![0.4, 3.5, 5.0];
    let dsge = Dsge::builder(data, &model).presample(3).build().unwrap();
    let values = [0.3, 0.1, 1.5, 0.7, 0.8, 3.0];
    for case in items(&reference("dsge/dsge_var")["cases"]) {
        let builder =
            DsgeVar::builder(&dsge).lags(number(&case["lags"]) as usize).weight(number(&case["weight"]));
        let found =
            builder.build().unwrap().log_likelihood(&values).unwrap() + model.log_prior(&values).unwrap();
        println!("gap {:.1e}", found - number(&case["log_posterior"]));
        assert!((found - number(&case["log_posterior"])).abs() < 1e-7, "{found} against {case}");
    }
}

#[test]
fn a_grid_of_weights_agrees_with_an_estimated_one() {
    let (builder, sampler) =
        (DsgeVar::builder(&simulated(0.5, 30)).lags(1), Sampler::new().chains(2).warm_up(500).draws(3000));
    let grid = builder.compare_weights(&[0.3, 0.5, 0.7, 0.9], &sampler).unwrap();
    let mean = grid.models().iter().map(|(_, evidence)| evidence.log_value().exp()).sum::<f64>() / 4.0;
    let posterior =
        builder.weight_prior(Prior::uniform(0.2, 1.0).unwrap()).build().unwrap().sample(&sampler).unwrap();
    assert_evidence(&posterior.marginal_likelihood().unwrap(), mean.ln(), 0.05);
    let (identified, var) = (posterior.identified().unwrap(), posterior.var().unwrap());
    let impact = identified.impacts().index_axis_move(Axis(0), 9);
    assert_close(&impact.dot(&impact.t()), &var.reduced_form(9).unwrap().covariance(), 1e-10, "covariance");
}

fn normal(mean: f64, sd: f64, seed: u64) -> Characteristics {
    let rng = &mut Stream::new(seed, 0);
    Characteristics::new(["x"], Array2::from_shape_simple_fn((3000, 1), || mean + sd * standard_normal(rng)))
        .unwrap()
}

fn comparison(log_values: [f64; 2]) -> Comparison {
    Comparison::new(
        ["model", "reference"]
            .into_iter()
            .zip(log_values.map(|log| MarginalLikelihood::new("given", log, None))),
    )
    .unwrap()
}

#[test]
fn risks_match_their_normal_formulas() {
    let models = [normal(1.0, 0.1, 1), normal(0.0, 1.0, 2)];
    let risk = |log_values, loss: Loss| comparison(log_values).risks(&models, &loss).unwrap().values()[0];
    let (beaten, inside) = ([-50.0, 0.0], 2.0 * normal_cdf(1.0) - 1.0);
    assert!((risk(beaten, Loss::Quadratic) - 2.0).abs() < 0.2);
    assert_eq!(risk(beaten, Loss::WeightedQuadratic(array![[4.0]])), 4.0 * risk(beaten, Loss::Quadratic));
    assert!((risk([0.0; 2], Loss::Quadratic) - 1.005).abs() < 0.1);
    assert!((risk(beaten, Loss::ChiSquared) - inside).abs() < 0.05);
    assert!((risk(beaten, Loss::Penalised) - inside).abs() < 0.07);
    assert!((risk(beaten, Loss::ZeroOne(0.2)) - (1.0 - normal_cdf(1.2) + normal_cdf(0.8))).abs() < 0.03);
    // With even odds the model's narrow peak is the top of the mixture, but far from its mean.
    assert!(risk([0.0; 2], Loss::Penalised) < 0.15 && risk([0.0; 2], Loss::ChiSquared) > 0.3);
}

#[test]
fn the_overlap_of_two_normals_is_a_normal_density() {
    let found = normal(1.0, 2.0, 1).overlap(&normal(0.0, 0.5, 2)).unwrap();
    assert_evidence(&found, normal_density(1.0, 4.25).ln(), 0.0);
}

/// The model is this VAR(1), whose moments have a closed form.
#[test]
fn population_moments_of_a_model_and_of_its_var_agree() {
    let dsge = simulated(0.0, 30);
    let posterior = dsge.sample(&Sampler::new().chains(1).warm_up(50).draws(20)).unwrap();
    let form = |values: &[f64]| {
        let (rho, sd, slope) = (values[0], values[1], 1.0 / (1.0 - 0.5 * values[0]));
        let (news, cross) = (sd * sd, 0.15 * sd);
        let both = slope * news + cross;
        let covariance = array![[slope * slope * news + 2.0 * slope * cross + 0.25, both], [both, news]];
        ReducedForm::new(1, array![[0.0, 0.0], [slope * rho, rho], [0.0, 0.0]], covariance)
    };
    let var = VarPosterior::new(dsge.data(), 1, posterior.draws().clone(), form).unwrap();
    let (found, expected) = (
        Characteristics::posterior_moments(&posterior).unwrap(),
        Characteristics::var_moments(&var).unwrap(),
    );
    assert_eq!(found.names(), expected.names());
    assert_close(&found.draws(), &expected.draws(), 1e-8, "moments");
    let prior =
        Characteristics::prior_moments(&dsge, 2000).unwrap().select(["autocorrelation[payout]"]).unwrap();
    assert!(
        (prior.draws().mean().unwrap() - 0.5).abs() < 0.02 && (prior.draws().std(1.0) - 0.2).abs() < 0.02
    );
}

/// An AR(1) has `sd = sigma / sqrt(1 - rho²)` and an autocorrelation of `rho`, so it can meet the overall mean
/// of those, unless its prior stops it.
#[test]
fn the_parameters_of_least_risk_are_those_of_a_closed_form() {
    let (names, rng) = (["sd[y]", "autocorrelation[y]"], &mut Stream::new(3, 0));
    let mut around = |centre: [f64; 2]| {
        let draws = Array2::from_shape_fn((400, 2), |(_, j)| centre[j] + 0.05 * standard_normal(rng));
        Characteristics::new(names, draws).unwrap()
    };
    let (all, models) = ([around([1.0, 0.3]), around([2.0, 0.8])], comparison([0.0, 3f64.ln()]));
    let [first, second] = all.each_ref().map(|own| own.draws().mean_axis(Axis(0)).unwrap());
    let centre = 0.25 * first + 0.75 * &second;
    for highest in [0.95, 0.5] {
        let m = Equations::new();
        let x = m.variable("x");
        let rho = m.parameter("rho", Prior::uniform(0.0, highest).unwrap());
        m.equation(x, rho * x.lag(1) + m.shock("e", m.parameter("sigma", Prior::gamma(1.0, 0.5).unwrap())));
        m.observe("y", x + m.parameter("mean", Prior::gamma(2.0, 1.0).unwrap()));
        let dsge = Dsge::builder(array![[2.5], [1.0], [1.7]], &m.build().unwrap()).build().unwrap();
        let posterior = dsge.sample(&Sampler::new().chains(1).warm_up(10).draws(10)).unwrap();
        let least = |loss| {
            models.least_risk(&all, &loss, &posterior, |solution| solution.observed_moments(names)).unwrap()
        };

        let (found, rho) = (least(Loss::Quadratic), centre[1].min(highest));
        // No moment depends on the mean, which stays at the mode of its prior.
        let expected = array![rho, centre[0] * (1.0 - rho * rho).sqrt(), 1.5];
        let values = found.parameters().iter().map(|(_, value)| *value).collect();
        println!("{found}");
        assert_close(&macrobayes::ndarray::Array1::from_vec(values), &expected, 1e-3, "parameters");
        let risks = models.risks(&all, &Loss::Quadratic).unwrap();
        let floor = risks.values()[1] - (&second - &centre).pow2().sum();
        assert!((found.risk() - floor - (centre[1] - rho).powi(2)).abs() < 1e-5);
        if highest > 0.9 {
            let peak = least(Loss::Penalised);
            assert!(peak.risk() < 0.02 && (peak.prediction()[0].1 - 2.0).abs() < 0.05, "{peak}");
        }
    }
}
