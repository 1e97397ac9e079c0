//! Whole runs against posteriors and integrals that are known exactly.

use macrobayes_distributions::functions::LN_TWO_PI;
use macrobayes_distributions::{InverseGammaVariance, Prior};
use macrobayes_mcmc::*;
use macrobayes_testing::{matrix, number, reference, vector};
use ndarray::{Array1, Array2, aview1};

#[test]
fn both_metropolis_kernels_meet_the_quadrature_of_a_regression() {
    for name in ["mcmc/regression", "mcmc/regression_tight_prior"] {
        let case = reference(name);
        let (inputs, exact) = (&case["inputs"], &case["exact"]);
        let (y, x) = (vector(&inputs["y"]), matrix(&inputs["X"]));
        let slopes: Vec<Prior> = vector(&inputs["b0"])
            .iter()
            .zip(vector(&inputs["B0"]))
            .map(|(&mean, precision)| Prior::normal(mean, precision.powf(-0.5)).unwrap())
            .collect();
        let variance =
            InverseGammaVariance::from_shape_scale(0.5 * number(&inputs["c0"]), 0.5 * number(&inputs["d0"]))
                .unwrap();
        let target = Density::new(["constant", "first", "second", "variance"], &[0.0, 0.0, 0.0, 1.0], |p| {
            let squares = (&y - &x.dot(&aview1(&p[..3]))).pow2().sum();
            let prior = slopes.iter().zip(p).map(|(prior, &b)| prior.log_density(b)).sum::<f64>()
                + variance.log_density(p[3]);
            prior - 0.5 * (y.len() as f64 * (LN_TWO_PI + p[3].ln()) + squares / p[3])
        });
        let free = (f64::NEG_INFINITY, f64::INFINITY);
        let target = target.with_bounds(&[free, free, free, (0.0, f64::INFINITY)]);
        let (mode, sampler) = (ModeSearch::new().run(&target).unwrap(), Sampler::new());
        let walk = sampler.run(&Metropolis::random_walk(&target, &mode).unwrap()).unwrap().into_draws();
        let independent =
            sampler.run(&Metropolis::independence(&target, &mode, 6.0).unwrap()).unwrap().into_draws();
        for draws in [walk, independent] {
            let summary = draws.summary();
            assert!(summary.warnings().is_empty(), "{summary}");
            for ((row, mean), sd) in
                summary.rows().iter().zip(vector(&exact["mean"])).zip(vector(&exact["sd"]))
            {
                assert!(
                    (row.mean - mean).abs() < 5.0 * row.mcse && (row.sd / sd - 1.0).abs() < 0.08,
                    "{name}: {row:?}"
                );
            }
            let evidence = modified_harmonic_mean(&target, &draws).unwrap();
            let error = evidence.standard_error().unwrap();
            assert!(
                error < 0.02 && (evidence.log_value() - number(&exact["log_ml"])).abs() < 5.0 * error,
                "{name}: {evidence}"
            );
        }
        assert!((mode.laplace().unwrap().log_value() - number(&exact["log_ml"])).abs() < 0.15);
    }
}

#[test]
fn the_harmonic_mean_is_unbiased_with_an_honest_error_beside_a_wall() {
    // A normal in eight dimensions, cut in half by a wall that no bound declares.
    let names = (0..8).map(|i| format!("x{i}"));
    let target = Density::new(names, &[0.5; 8], |x| {
        if x[0] + x[1] < 0.0 { f64::NEG_INFINITY } else { -0.5 * aview1(x).pow2().sum() }
    });
    let kernel = Metropolis::new(&target, RandomWalk::new(&Array2::eye(8)).unwrap()).unwrap();
    let scores = Array1::from_shape_fn(60, |seed| {
        let draws =
            Sampler::new().seed(seed as u64).warm_up(1000).draws(3000).run(&kernel).unwrap().into_draws();
        let evidence = modified_harmonic_mean(&target, &draws).unwrap();
        (evidence.log_value() - (4.0 * LN_TWO_PI - 2f64.ln())) / evidence.standard_error().unwrap()
    });
    assert!(scores.mean().unwrap().abs() < 0.7 && (0.6..1.5).contains(&scores.std(1.0)), "{scores}");
}

#[test]
fn the_warm_up_learns_scale_and_shape_and_then_stops() {
    let target = Density::new(["a", "b"], &[0.0, 0.0], |x| {
        -0.5 * ((x[0] + x[1]) / 100.0).powi(2) - 0.5 * ((x[0] - x[1]) / 0.1).powi(2)
    });
    let walk = RandomWalk::new(&Array2::eye(2)).unwrap();
    let (kernel, sampler) =
        (Metropolis::new(&target, walk.clone()).unwrap(), Sampler::new().warm_up(5000).draws(5000));
    let mut run = sampler.run(&kernel).unwrap();
    let draws = run.draws();
    assert!(draws.summary().rows()[0].ess_bulk > 1500.0, "{}", draws.summary());
    assert!((0.25..0.42).contains(&draws.tally().acceptance_rates().next().unwrap().1));
    let fixed = sampler.run(&Metropolis::new(&target, walk.without_adaptation()).unwrap()).unwrap();
    assert!(fixed.draws().summary().rows()[0].ess_bulk < 100.0);

    let tuning = |run: &Run<_>| serde_json::to_value(run).unwrap()["chains"][0]["state"]["tuning"].clone();
    let tuned = tuning(&run);
    sampler.draws(6000).advance(&kernel, &mut run).unwrap();
    assert!(tuned.is_object() && tuning(&run) == tuned);
}
