//! Bad input gets a message that names the cause.

use macrobayes::ndarray::Array2;
use macrobayes::prelude::*;
use macrobayes_testing::assert_error;

use super::{persistence, simulated, with_gaps};

#[test]
fn a_filter_that_needs_measurement_errors_says_so() {
    let (dsge, phrases) = (simulated(0.0, 10), ["needs a measurement error", "\"price\" has none"]);
    assert_error(NonlinearDsge::builder(&dsge).filter(FilterMethod::Bootstrap, 100).build(), &phrases);
    let model = MixtureDsge::builder(&dsge).all_shocks(ShockLaw::student(5.0)).build().unwrap();
    let by = |method| model.log_likelihood(&[0.5, 1.0], &ParticleFilter::new(method, 100));
    assert_error(by(FilterMethod::Auxiliary), &phrases);
    assert_error(by(FilterMethod::ConditionallyOptimal), &["mixture Kalman"]);
    assert_error(
        NonlinearDsge::builder(&dsge).filter(FilterMethod::MixtureKalman, 100).build(),
        &["nonlinear"],
    );
    assert_error(NonlinearDsge::builder(&dsge).filter(FilterMethod::Auxiliary, 0).build(), &["particles"]);
}

#[test]
fn a_collapsed_swarm_is_never_trusted() {
    let (dsge, filter) = (simulated(1e-3, 10), ParticleFilter::new(FilterMethod::Bootstrap, 100));
    let model = NonlinearDsge::builder(&dsge).filter(FilterMethod::Bootstrap, 100).build().unwrap();
    let estimate = model.log_likelihood(&[0.5, 1.0], &filter).unwrap();
    assert!(estimate.to_string().contains("swarm collapsed") && estimate.warning().is_some());
    assert_error(
        model.sample(&Sampler::new()),
        &["swarm collapsed", "100 particles have the weight of 1.0", "more particles"],
    );
    let student = MixtureDsge::builder(&dsge).all_shocks(ShockLaw::student(5.0)).build().unwrap();
    let posterior = student.sample(&Sampler::new().chains(1).warm_up(100).draws(200)).unwrap();
    assert_error(posterior.marginal_likelihood_by(&filter), &["swarm collapsed"]);
}

#[test]
fn a_dsge_var_needs_enough_weight_and_complete_data() {
    let dsge = simulated(0.2, 22);
    let builder = || DsgeVar::builder(&dsge).lags(2);
    assert_error(builder().weight(0.3).build(), &["from 0.3500", "proper prior needs 7", "20 real"]);
    assert_error(builder().weight_prior(Prior::uniform(0.0, 2.0).unwrap()).build(), &["from 0.3500"]);
    assert_error(builder().weight(f64::NAN).build(), &["weight"]);
    assert_error(builder().lags(100).build(), &["rows"]);
    assert_error(DsgeVar::builder(&with_gaps(&dsge)).build(), &["no value"]);
    assert!(builder().weight(0.35).build().is_ok());
}

#[test]
fn settings_are_checked() {
    let (dsge, normal) = (simulated(0.2, 10), Prior::normal(0.0, 1.0).unwrap());
    let mixture = || MixtureDsge::builder(&dsge);
    assert_error(mixture().build(), &["Student t or with a volatility"]);
    assert_error(mixture().shock("rumour", ShockLaw::student(5.0)).build(), &["no shock \"rumour\""]);
    assert_error(mixture().all_shocks(ShockLaw::student(-1.0)).build(), &["degrees of freedom"]);
    assert_error(mixture().all_shocks(ShockLaw::student_with_prior(normal)).build(), &["positive"]);
    assert_error(
        MixtureDsge::builder(&dsge.clone().sampled_by(SamplingMethod::Nuts)).build(),
        &["sampling method"],
    );

    let switching = || SwitchingDsge::builder(&dsge);
    assert_error(switching().build(), &["switching parameters, means and scales"]);
    assert_error(switching().switching_scale("fad", normal).build(), &["positive"]);
    assert_error(switching().switching_mean("fad", normal).regimes(1).build(), &["number of regimes"]);
    assert_error(switching().switching_mean("fad", normal).persistence(normal).build(), &["between 0 and 1"]);

    assert_error(
        Indeterminacy::new(&dsge, &Sunspots::new(["price"], persistence())),
        &["stable roots too many"],
    );
    assert_error(
        Indeterminacy::new(&dsge, &Sunspots::new(["wage"], persistence())),
        &["no variable \"wage\""],
    );

    let elsewhere = Dataset::new(
        ["z"],
        Period::undated(100),
        Array2::eye(5).slice_move(macrobayes::ndarray::s![.., ..1]),
    )
    .unwrap();
    assert_error(DsgeDfm::builder(&dsge, &elsewhere).build(), &["number of indicators"]);
    assert_error(
        DsgeDfm::builder(&dsge, &elsewhere).indicator("z", ["price"]).build(),
        &["\"z\" has no values"],
    );
    assert_error(DsgeDfm::builder(&dsge, dsge.data()).indicator("price", ["price"]).build(), &["used twice"]);

    let draws =
        |shift: f64| Characteristics::new(["x"], Array2::from_shape_fn((100, 1), |(i, _)| shift + i as f64));
    assert_error(draws(f64::NAN), &["finite"]);
    assert_error(draws(0.0).unwrap().overlap(&draws(1e4).unwrap()), &["fewer than 10 draws"]);
}

#[test]
fn sunspots_have_no_second_order_solution() {
    let text =
        "var y; varexo e; parameters a; a = 0.5; model; a*y = y(+1) + y^2 + e; end; shocks; var e = 1; end;
                steady_state_model; y = 0; end; estimated_params; a, beta_pdf, 0.5, 0.2; end;";
    let model =
        ModelFile::parse(text).unwrap().model().unwrap().with_sunspots(&Sunspots::new(["y"], persistence()));
    assert_error(model.unwrap().solve(&[0.5, 0.0, 1.0]).unwrap().second_order(), &["without sunspots"]);
}
