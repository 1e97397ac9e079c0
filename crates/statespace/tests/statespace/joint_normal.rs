//! An oracle with no recursion over observations, and random models held against it.

use macrobayes_distributions::Stream;
use macrobayes_distributions::functions::LN_TWO_PI;
use macrobayes_linalg::Cholesky;
use macrobayes_statespace::{DrawMethod, Kalman, SimulationSmoother};
use macrobayes_testing::{assert_close, seeded};
use ndarray::{Array1, Array2, Axis, Ix1, Ix2, arr0, s};
use proptest::prelude::*;

use crate::system::{System, at};

/// The law given the data of all states, then shocks, then measurement errors, period by period.
pub(crate) struct Joint {
    pub(crate) log_likelihood: f64,
    pub(crate) mean: Array1<f64>,
    pub(crate) covariance: Array2<f64>,
}

pub(crate) fn condition(system: &System) -> Joint {
    let ((n, p), m, r) = (system.y.dim(), system.a1.len(), *system.q.shape().last().unwrap());
    let (shock, error) = (|t: usize| n * m + t * r, |t: usize| n * (m + r) + t * p);
    let size = error(n);
    // Everything is `mean + map v`, where v holds the first state, the shocks and the errors.
    let (mut mean, mut map, mut v) =
        (Array1::zeros(size), Array2::<f64>::eye(size), Array2::zeros((size, size)));
    mean.slice_mut(s![..m]).assign(&system.a1);
    v.slice_mut(s![..m, ..m]).assign(&system.p1);
    let (mut observe, mut values) = (Array2::zeros((0, size)), Vec::new());
    for t in 0..n {
        let (x, u, e) = (t * m..(t + 1) * m, shock(t)..shock(t + 1), error(t)..error(t + 1));
        v.slice_mut(s![u.clone(), u.clone()]).assign(&at::<Ix2>(&system.q, t));
        v.slice_mut(s![e.clone(), e.clone()]).assign(&at::<Ix2>(&system.h, t));
        if t + 1 < n {
            let transition = at::<Ix2>(&system.t, t);
            let next = transition.dot(&mean.slice(s![x.clone()])) + at::<Ix1>(&system.c, t);
            mean.slice_mut(s![x.end..x.end + m]).assign(&next);
            let next = transition.dot(&map.slice(s![x.clone(), ..]))
                + at::<Ix2>(&system.r, t).dot(&map.slice(s![u, ..]));
            map.slice_mut(s![x.end..x.end + m, ..]).assign(&next);
        }
        for i in (0..p).filter(|&i| !system.y[[t, i]].is_nan()) {
            let mut row = Array1::zeros(size);
            row.slice_mut(s![x.clone()]).assign(&at::<Ix2>(&system.z, t).row(i));
            row[e.start + i] = 1.0;
            observe.push_row(row.view()).unwrap();
            values.push(system.y[[t, i]] - at::<Ix1>(&system.d, t)[i]);
        }
    }
    let prior = map.dot(&v).dot(&map.t());
    let w = Cholesky::new(&observe.dot(&prior).dot(&observe.t())).unwrap();
    let gain = w.solve(&observe.dot(&prior)).unwrap().reversed_axes();
    // Diffuse states are regression coefficients with a flat prior.
    let flat = map.slice(s![.., ..system.diffuse]);
    let design = observe.dot(&flat);
    let weighted = w.solve(&design).unwrap();
    let information = Cholesky::new(&design.t().dot(&weighted)).unwrap();
    let gap = Array1::from(values) - observe.dot(&mean);
    let estimate = information.inverse().dot(&weighted.t().dot(&gap));
    let (gap, spread) = (gap - design.dot(&estimate), &flat - &gain.dot(&design));
    Joint {
        log_likelihood: -0.5
            * (gap.len() as f64 * LN_TWO_PI
                + w.log_determinant()
                + information.log_determinant()
                + gap.dot(&w.inverse().dot(&gap))),
        mean: mean + flat.dot(&estimate) + gain.dot(&gap),
        covariance: &prior - &gain.dot(&observe).dot(&prior)
            + spread.dot(&information.inverse()).dot(&spread.t()),
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn random_models_match_plain_conditioning(seed: u64) {
        let system = System::random(seed);
        let (model, y, joint) = (system.model(), &system.y, condition(&system));
        let (n, m, r, p) = (y.nrows(), model.states(), model.shocks(), model.series());
        for mut kalman in [Kalman::new(), Kalman::plain()] {
            assert_close(&arr0(kalman.log_likelihood(&model, y).unwrap()), &arr0(joint.log_likelihood), 1e-6, "likelihood");
        }
        let smoothed = model.smooth(y).unwrap();
        let mean = |first: usize, size: usize| joint.mean.slice(s![first..first + size]);
        let block = |row: usize, column: usize, size: usize| joint.covariance.slice(s![row..row + size, column..column + size]);
        for t in 0..n {
            let (x, u, e) = (t * m, n * m + t * r, n * (m + r) + t * p);
            assert_close(&smoothed.state_means().row(t), &mean(x, m), 1e-6, "state mean");
            assert_close(&smoothed.state_covariances().index_axis(Axis(0), t), &block(x, x, m), 1e-6, "state covariance");
            assert_close(&smoothed.error_means().row(t), &mean(e, p), 1e-6, "error mean");
            assert_close(&smoothed.error_variances().row(t), &block(e, e, p).diag(), 1e-6, "error variance");
            if t + 1 < n {
                assert_close(&smoothed.lag_covariances().index_axis(Axis(0), t), &block(x + m, x, m), 1e-6, "lag covariance");
                assert_close(&smoothed.shock_means().row(t), &mean(u, r), 1e-6, "shock mean");
                assert_close(&smoothed.shock_covariances().index_axis(Axis(0), t), &block(u, u, r), 1e-6, "shock covariance");
            }
        }
        for mut smoother in [SimulationSmoother::new(), SimulationSmoother::with_method(DrawMethod::CarterKohn)] {
            let means = smoother.mean_states_and_shocks(&model, y).unwrap();
            assert_close(&means.states(), &smoothed.state_means(), 1e-7, "state means");
            assert_close(&means.shocks(), &smoothed.shock_means(), 1e-7, "shock means");
        }
    }

    #[test]
    fn forecasts_are_the_law_of_rows_left_out(seed: u64) {
        let mut system = System::random(seed);
        system.diffuse = 0;
        system.y.slice_mut(s![10.., ..]).fill(f64::NAN);
        let (model, joint) = (system.model(), condition(&system));
        let (m, p) = (model.states(), model.series());
        let forecast = model.forecast(&system.y.slice(s![..10, ..]), 2).unwrap();
        let (x, z) = (11 * m..12 * m, at::<Ix2>(&system.z, 11));
        let (mean, covariance) = (joint.mean.slice(s![x.clone()]), joint.covariance.slice(s![x.clone(), x]));
        assert_close(&forecast.state_means().row(1), &mean, 1e-7, "state mean");
        assert_close(&forecast.series_means().row(1), &(z.dot(&mean) + at::<Ix1>(&system.d, 11)), 1e-7, "series mean");
        let expected = z.dot(&covariance).dot(&z.t()) + at::<Ix2>(&system.h, 11);
        assert_close(&forecast.series_covariances().slice(s![1, ..p, ..]), &expected, 1e-7, "series covariance");
    }

    #[test]
    fn units_of_the_data_only_shift_the_likelihood(seed: u64, scale in prop_oneof![Just(1e-6f64), Just(1e6)]) {
        let system = System::random(seed);
        let mut scaled = system.clone();
        for part in [&mut scaled.d, &mut scaled.c, &mut scaled.r] {
            *part *= scale;
        }
        (scaled.h, scaled.a1, scaled.p1, scaled.y) = (&system.h * scale * scale, &system.a1 * scale, &system.p1 * scale * scale, &system.y * scale);
        let informative = system.y.iter().filter(|y| !y.is_nan()).count() - system.diffuse;
        let found = scaled.model().log_likelihood(&scaled.y).unwrap() + informative as f64 * scale.ln();
        assert_close(&arr0(found), &arr0(system.model().log_likelihood(&system.y).unwrap()), 1e-7, "likelihood");
        assert_close(&(&scaled.model().smooth(&scaled.y).unwrap().state_means() / scale), &system.model().smooth(&system.y).unwrap().state_means(), 1e-7, "states");
    }
}

#[test]
fn simulated_data_have_the_density_that_the_filter_gives() {
    // Twice the log density, less its value at the mean, is minus a chi-squared draw.
    for seed in 0..12 {
        let system = System { diffuse: 0, ..System::random(seed) };
        let (model, rng) = (system.model(), &mut Stream::new(seed, 1));
        let centre = model.forecast(&system.y.slice(s![..0, ..]), 12).unwrap().series_means().to_owned();
        let (peak, count) = (model.log_likelihood(&centre).unwrap(), 1000.0 * centre.len() as f64);
        let mut squares = 0.0;
        for _ in 0..1000 {
            let path = model.simulate(12, rng).unwrap();
            squares += 2.0 * (peak - model.log_likelihood(&path.series()).unwrap());
            let moved = at::<Ix2>(&system.t, 3).dot(&path.states().row(3))
                + at::<Ix2>(&system.r, 3).dot(&path.shocks().row(3));
            assert_close(&path.states().row(4), &(moved + at::<Ix1>(&system.c, 3)), 1e-12, "transition");
        }
        assert!(
            (squares - count).abs() < 5.0 * (2.0 * count).sqrt(),
            "seed {seed}: {squares} against {count}"
        );
    }
}
