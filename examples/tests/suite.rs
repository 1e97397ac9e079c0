//! The examples' models against Dynare's answers and an independent posterior.

#[path = "../ireland_2004/model.rs"]
mod ireland;
#[path = "../new_keynesian/model.rs"]
mod new_keynesian;

use approx::assert_abs_diff_eq;
use macrobayes::mcmc::{Draws, ModeSearch, Target};
use macrobayes::ndarray::{Array1, s};
use macrobayes::prelude::*;
use macrobayes_testing::{Value, assert_close, number, reference, reference_path, vector};

fn ireland(method: SolutionMethod) -> Dsge {
    Dsge::builder(ireland::data().unwrap(), &ireland::model(0.0).unwrap().solved_by(method)).build().unwrap()
}

fn new_keynesian(method: SolutionMethod) -> Dsge {
    let data = Dataset::read(reference_path("dsge/nk_us_data.csv")).unwrap();
    // The mean of omega's prior before its bounds.
    Dsge::builder(data, &new_keynesian::model().unwrap().solved_by(method))
        .initial("omega", 1.5)
        .build()
        .unwrap()
}

#[test]
fn the_shipped_data_give_the_reference_sample() {
    let (found, expected) =
        (ireland::data().unwrap(), Dataset::read(reference_path("dsge/ireland_us_data.csv")).unwrap());
    assert_eq!(found.periods(), expected.periods());
    assert_close(&found.values(), &expected.values(), 1e-13, "data");
}

#[test]
fn both_methods_match_dynare_at_the_prior_means() {
    for method in [SolutionMethod::Klein, SolutionMethod::Gensys] {
        assert_abs_diff_eq!(
            ireland(method).log_likelihood(&ireland(method).start()).unwrap(),
            966.24918,
            epsilon = 5e-6
        );
        for (dsge, name) in [(ireland(method), "dsge/ireland_us"), (new_keynesian(method), "dsge/nk_us")] {
            let (dynare, values, model) = (reference(name), dsge.start(), dsge.model());
            let initial = &dynare["estimation"]["initial"];
            assert_abs_diff_eq!(
                dsge.log_likelihood(&values).unwrap(),
                number(&initial["log_likelihood_exact"]),
                epsilon = 1e-8
            );
            assert_abs_diff_eq!(
                model.log_prior(&values).unwrap(),
                number(&initial["log_prior"]),
                epsilon = 1e-7
            );

            let solution = model.solve(&values).unwrap();
            let (responses, shares) = (
                solution.impulse_responses(20).unwrap(),
                solution.long_run_variance_decomposition().unwrap(),
            );
            let (sds, shocks) =
                (solution.standard_deviations().unwrap(), dsge.smoothed_shocks(&values).unwrap());
            let by_variable = |table: &dyn Fn(&str) -> f64| {
                model.variables().iter().map(|name| table(name)).collect::<Array1<f64>>()
            };
            assert_close(
                &sds,
                &by_variable(&|name| number(&dynare["standard_deviation"][name])),
                1e-10,
                "sd",
            );
            for (j, shock) in model.shocks().iter().enumerate() {
                let theirs = dynare["shocks"][j].as_str().unwrap();
                let expected = by_variable(&|name| number(&dynare["variance_decomposition"][name][theirs]));
                assert_close(&shares.draws().slice(s![0, 0, .., j]), &expected, 1e-9, "shares");
                for variable in model.variables() {
                    assert_close(
                        &responses.of(variable, shock).unwrap().mean(),
                        &vector(&dynare["irf"][theirs][variable]),
                        1e-11,
                        "response",
                    );
                }
                // The model files' shocks have unit variance. Dynare's smoother freezes its gain early.
                let scale = if name.contains("ireland") { 0.01 * values[8 + j].sqrt() } else { 1.0 };
                assert_close(
                    &(&shocks.values().column(j) / scale),
                    &vector(&initial["smoothed_shocks"][theirs]),
                    1e-6,
                    "shocks",
                );
            }
        }
    }
}

/// Asserts converged chains whose means are within 0.2 posterior sd of the stored ones.
fn assert_posterior(draws: &Draws, stored: &Value) {
    let summary = draws.summary();
    assert!(summary.warnings().is_empty(), "{summary}");
    assert_eq!(summary.rows().len(), stored["posterior"].as_object().unwrap().len());
    for row in summary.rows() {
        let name =
            row.name.replace("sd1", "stderr eg").replace("sd2", "stderr eu").replace("sd3", "stderr ev");
        let [mean, sd] = ["mean", "sd"].map(|key| number(&stored["posterior"][&name][key]));
        println!("{name}: {:+.3} sd", (row.mean - mean) / sd);
        assert!((row.mean - mean).abs() < 0.2 * sd, "{name}: {} against {mean} with sd {sd}", row.mean);
    }
}

#[test]
fn irelands_posterior_agrees_with_dynares_chain() {
    let (posterior, stored) = (
        ireland(SolutionMethod::Klein).sample(&Sampler::new()).unwrap(),
        reference("dsge/ireland_us_posterior"),
    );
    assert_posterior(posterior.draws(), &stored);
    let evidence = &stored["log_marginal_likelihood"];
    assert_abs_diff_eq!(
        posterior.marginal_likelihood().unwrap().log_value(),
        number(&evidence["value"]),
        epsilon = 0.15
    );
    assert_abs_diff_eq!(
        posterior.mode().laplace().unwrap().log_value(),
        number(&evidence["laplace"]),
        epsilon = 0.01
    );
}

#[test]
fn default_settings_reach_the_posterior_that_dynare_misses() {
    let (posterior, stored) = (
        new_keynesian(SolutionMethod::Gensys).sample(&Sampler::new()).unwrap(),
        reference("dsge/nk_us_posterior"),
    );
    assert_posterior(&posterior.draws().with_derived("kappa", new_keynesian::kappa).unwrap(), &stored);
    let evidence = posterior.marginal_likelihood().unwrap();
    println!("{evidence}; mode {}", posterior.mode().log_density());
    assert_abs_diff_eq!(
        evidence.log_value(),
        number(&stored["log_marginal_likelihood"]["value"]),
        epsilon = 0.1
    );
}

#[test]
fn the_hard_mode_is_found_from_any_seed() {
    let dsge = new_keynesian(SolutionMethod::Klein);
    for seed in 0..20 {
        let mode = ModeSearch::new().seed(seed).run(&dsge).unwrap();
        assert!(
            mode.log_density() > -372.2 && mode.warnings().is_empty(),
            "seed {seed}: {} {:?}",
            mode.log_density(),
            mode.warnings()
        );
    }
}

#[test]
fn a_repeated_posterior_evaluation_allocates_nothing() {
    let dsge = ireland(SolutionMethod::Klein);
    let (point, mut workspace) = (dsge.start(), dsge.workspace());
    let mut evaluate = || (0..3).for_each(|_| assert!(dsge.log_density(&point, &mut workspace).is_ok()));
    assert!(allocation_counter::measure(&mut evaluate).count_total > 0);
    assert_eq!(allocation_counter::measure(evaluate).count_total, 0);
}

#[test]
fn a_particle_filters_memory_does_not_grow_with_the_periods() {
    let file = ModelFile::parse(include_str!("../nonlinear_growth/growth.mod")).unwrap();
    let (model, values) = (file.model().unwrap(), file.initial_values().unwrap());
    let peak = |periods: usize, method| {
        let data = model.solve(&values).unwrap().simulate(periods, &mut Stream::new(1, 0)).unwrap();
        let model = NonlinearDsge::builder(&Dsge::builder(data, &model).build().unwrap()).build().unwrap();
        let filter = ParticleFilter::new(method, 1000).swarms(1);
        allocation_counter::measure(|| drop(model.log_likelihood(&values, &filter).unwrap())).bytes_max
    };
    for method in [FilterMethod::Bootstrap, FilterMethod::Auxiliary, FilterMethod::ConditionallyOptimal] {
        let (short, long) = (peak(10, method), peak(1000, method));
        println!("{short} and {long} bytes");
        // Only a copy of the two series grows.
        assert!(short > 100_000 && long <= short + 16 * 1000, "{short} and {long} bytes");
    }
}

#[test]
fn lapack_does_not_make_the_draws_depend_on_the_threads() {
    for method in [SolutionMethod::Klein, SolutionMethod::Gensys] {
        let run =
            |threads| ireland(method).sample(&Sampler::new().warm_up(50).draws(50).threads(threads)).unwrap();
        assert_eq!(run(1).draws(), run(3).draws());
    }
}

/// `ireland_run_format_1.json` must never be regenerated: every later version has to open it.
#[test]
fn a_dsge_run_in_format_1_opens_and_goes_on() {
    let text = include_str!("ireland_run_format_1.json");
    let resumed = ireland(SolutionMethod::Klein)
        .resume(&Sampler::new().draws(5), &serde_json::from_str(text).unwrap())
        .unwrap();
    let stored = vector(&serde_json::from_str::<Value>(text).unwrap()["random_walk"]["chains"][0]["values"]);
    assert_eq!(resumed.draws().values().dim(), (1, 5, 12));
    assert_eq!(resumed.draws().values().slice(s![0, ..2, ..]).flatten(), stored);
}
