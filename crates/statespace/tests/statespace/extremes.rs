//! No size and no value makes a method panic, or return a number that is not one.

use macrobayes_distributions::Stream;
use macrobayes_statespace::{DrawMethod, SimulationSmoother, Start, StateSpace};
use macrobayes_testing::seeded;
use ndarray::Array2;
use proptest::prelude::*;
use rand::RngExt;

proptest! {
    #![proptest_config(seeded(5000))]

    #[test]
    fn any_model_gives_finite_results_or_an_error(seed: u64, [m, p, r] in [0..4usize, 0..8, 0..3], n in prop_oneof![1..4usize, Just(40)]) {
        let rng = &mut Stream::new(seed, 0);
        let choices = &[0.0, 0.0, 1.0, 0.5, -0.3, 2.0, 1e-170, 1e150][..if rng.random() { 6 } else { 8 }];
        let mut values = |rows, columns| Array2::from_shape_simple_fn((rows, columns), || choices[rng.random_range(0..choices.len())]);
        let square = |root: Array2<f64>| root.dot(&root.t());
        let start = [Start::stationary(), Start::diffuse(), Start::known(&values(1, m).row(0), &square(values(m, m)))];
        let builder = StateSpace::builder().transition(&values(m, m)).loadings(&values(p, m)).shock_loadings(&values(m, r));
        let builder = builder.shock_covariance(&square(values(r, r))).measurement_covariance(&square(values(p, p + 1)));
        let data = values(n, p).mapv(|x| if x == 2.0 && seed % 2 == 0 { f64::NAN } else { x });
        let Ok(model) = builder.start(start[(seed % 3) as usize].clone()).build() else { return Ok(()) };

        prop_assert!(model.log_likelihood(&data).ok().is_none_or(f64::is_finite));
        prop_assert!(model.smooth(&data).ok().is_none_or(|smoothed| smoothed.state_covariances().iter().all(|x| x.is_finite())));
        prop_assert!(model.forecast(&data, 2).ok().is_none_or(|forecast| forecast.series_means().iter().all(|x| x.is_finite())));
        prop_assert!(model.simulate(n, rng).ok().is_none_or(|path| path.series().iter().all(|x| x.is_finite())));
        for method in [DrawMethod::CarterKohn, DrawMethod::DurbinKoopman, DrawMethod::Precision] {
            let mut smoother = SimulationSmoother::with_method(method);
            let drawn = smoother.draw_states(&model, &data, rng);
            prop_assert!(drawn.ok().is_none_or(|states| states.dim() == (n, m) && states.iter().all(|x| x.is_finite())));
        }
    }
}
