//! The fast path on a model of medium size.

use macrobayes_distributions::Stream;
use macrobayes_mcmc::Target;
use macrobayes_models::ModelError;
use macrobayes_solver::SolutionMethod;
use macrobayes_testing::assert_close;
use macrobayes_workflow::ModelFile;
use rand::distr::Distribution;

use crate::example;

#[test]
fn doubling_and_qz_agree_on_10_000_prior_draws() {
    let fast = ModelFile::read(example("smets_wouters/smets_wouters.mod")).unwrap().model().unwrap();
    let (plain, mut rng) = (fast.clone().solved_by(SolutionMethod::Klein), Stream::new(1, 0));
    let (mut by_doubling, mut rejected) = (0, 0);
    for _ in 0..10_000 {
        let values: Vec<f64> = fast.priors().iter().map(|prior| prior.sample(&mut rng)).collect();
        match (fast.solve(&values), plain.solve(&values)) {
            (Ok(fast), Ok(plain)) => {
                assert_close(&fast.transition(), &plain.transition(), 1e-8, "transition");
                assert_close(&fast.impact(), &plain.impact(), 1e-8, "impact");
                by_doubling += usize::from(fast.determinacy().roots().is_empty());
            }
            (Err(ModelError::Solver(fast)), Err(ModelError::Solver(plain))) => {
                assert_eq!(fast.verdict(), plain.verdict());
                rejected += 1;
            }
            (fast, plain) => panic!("{:?} against {:?} at {values:?}", fast.err(), plain.err()),
        }
    }
    assert!(by_doubling > 9_500 && rejected > 0, "{by_doubling} by doubling, {rejected} rejected");
}

#[test]
fn an_evaluation_allocates_nothing() {
    let from_file = |name| ModelFile::read(example(name)).unwrap();
    let numerical =
        from_file("rbc/rbc.mod").dsge_with(ndarray::array![[0.3, 1.0], [0.4, 1.1]]).unwrap().build().unwrap();
    let [stationary, wide] = ["smets_wouters/smets_wouters.mod", "smets_wouters/wide_start.mod"]
        .map(|name| from_file(name).dsge().unwrap());
    for dsge in [stationary, wide, numerical] {
        let mut workspace = dsge.workspace();
        let mut at = |scales: &[f64]| {
            let points: Vec<Vec<f64>> =
                scales.iter().map(|scale| dsge.start().iter().map(|x| x * scale).collect()).collect();
            allocation_counter::measure(|| {
                points.iter().for_each(|point| assert!(dsge.log_density(point, &mut workspace).is_ok()))
            })
        };
        // Each shortcut of the filter gets its storage when it is first taken.
        assert!(at(&[1.0, 0.99, 0.98, 0.97]).count_total > 0);
        let counted = at(&[0.995, 0.985, 0.975]);
        assert_eq!(counted.count_total, 0);
    }
}
