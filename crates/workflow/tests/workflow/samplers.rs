//! Every sampler on a posterior with a long curved ridge, against an independent reference.

use macrobayes_mcmc::{Optimiser, Sampler, bridge_sampling};
use macrobayes_models::dsge::SamplingMethod;
use macrobayes_models::{Model, Posterior};
use macrobayes_testing::{number, reference, reference_path};
use macrobayes_workflow::ModelFile;

fn assert_meets_the_reference(method: SamplingMethod, sampler: Sampler) {
    let dsge = ModelFile::read(reference_path("dsge/nk_us.mod")).unwrap().dsge().unwrap().sampled_by(method);
    let (posterior, stored) = (dsge.sample(&sampler).unwrap(), reference("dsge/nk_us_posterior"));
    let mut largest = 0f64;
    for row in posterior.summary().rows() {
        let [mean, sd] = ["mean", "sd"].map(|key| number(&stored["posterior"][&row.name][key]));
        largest = largest.max((row.mean - mean).abs() / sd);
        assert!((row.mean - mean).abs() < 0.2 * sd, "{row:?} against {mean} with sd {sd}");
    }
    let exact = number(&stored["log_marginal_likelihood"]["value"]);
    for evidence in
        [posterior.marginal_likelihood().unwrap(), bridge_sampling(&dsge, posterior.draws(), 0).unwrap()]
    {
        println!("{method:?}: means within {largest:.2} sd; {evidence}");
        let error = evidence.standard_error().unwrap();
        assert!((evidence.log_value() - exact).abs() < 4.0 * error.hypot(0.01) && error < 0.15, "{evidence}");
    }
    assert_eq!(posterior.identification().unwrap().groups(), [["alpha", "omega"]]);
}

/// With this many effective draws, 0.2 sd is over four standard errors.
fn until_converged(draws: usize) -> Sampler {
    Sampler::new().draws(draws).until(500.0, 1.01, 100 * draws)
}

#[test]
fn nuts() {
    assert_meets_the_reference(SamplingMethod::Nuts, Sampler::new());
}

#[test]
fn random_walk() {
    assert_meets_the_reference(SamplingMethod::RandomWalk, Sampler::new());
}

#[test]
fn blocked_random_walk() {
    assert_meets_the_reference(SamplingMethod::BlockedRandomWalk, until_converged(10_000));
}

#[test]
fn tailored_blocks() {
    assert_meets_the_reference(SamplingMethod::Tailored(Optimiser::QuasiNewton), until_converged(1000));
}

#[test]
fn slice() {
    assert_meets_the_reference(SamplingMethod::Slice, until_converged(1000));
}

#[test]
fn particles() {
    assert_meets_the_reference(SamplingMethod::Smc, Sampler::new().draws(500));
}
