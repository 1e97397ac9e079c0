//! Durbin and Koopman's (2002) draw of a random walk of so few coefficients that they fit in
//! registers. At that size the general smoother spends most of its time on calls and copies.

use std::array::from_fn;

use macrobayes_distributions::{Stream, standard_normal};
use ndarray::{ArrayRef1, ArrayRef2};

/// What [`CoefficientPath::update`](super::CoefficientPath::update) is given.
pub(super) struct Walk<'a> {
    pub(super) mean: &'a ArrayRef1<f64>,
    pub(super) covariance: &'a ArrayRef2<f64>,
    /// A row for each response, of one period or of all.
    pub(super) loadings: &'a [f64],
    pub(super) variances: &'a ArrayRef2<f64>,
    pub(super) responses: &'a ArrayRef2<f64>,
}

/// Scratch space, and the last path that was drawn.
#[derive(Clone, Debug, Default)]
pub(super) struct FewCoefficients {
    pub(super) path: Vec<f64>,
    /// For each response, the gain and then the forecast error over its variance.
    steps: Vec<f64>,
}

pub(super) fn dot<const N: usize>(a: &[f64; N], b: &[f64; N]) -> f64 {
    (1..N).fold(a[0] * b[0], |sum, i| sum + a[i] * b[i])
}

fn add<const N: usize>(to: &mut [f64; N], factor: f64, from: &[f64; N]) {
    (0..N).for_each(|i| to[i] += factor * from[i]);
}

fn times<const N: usize>(matrix: &[[f64; N]; N], vector: &[f64; N]) -> [f64; N] {
    from_fn(|i| dot(&matrix[i], vector))
}

/// The Cholesky factor, with NaN if there is none.
pub(super) fn root<const N: usize>(matrix: &[[f64; N]; N]) -> [[f64; N]; N] {
    let mut root = [[0.0; N]; N];
    for (i, j) in (0..N).flat_map(|i| (0..=i).map(move |j| (i, j))) {
        let rest = matrix[i][j] - dot(&root[i], &root[j]);
        root[i][j] = if i == j { rest.sqrt() } else { rest / root[j][j] };
    }
    root
}

impl FewCoefficients {
    /// Whether it drew the path. It declines larger walks, and whatever is not finite or loses
    /// digits: the general smoother then has another method, or names the fault.
    pub(super) fn draw(&mut self, walk: &Walk<'_>, drift: &[f64], rng: &mut Stream) -> bool {
        match walk.mean.len() {
            1 => self.draw_sized::<1>(walk, drift, rng),
            2 => self.draw_sized::<2>(walk, drift, rng),
            3 => self.draw_sized::<3>(walk, drift, rng),
            4 => self.draw_sized::<4>(walk, drift, rng),
            _ => false,
        }
    }

    fn draw_sized<const N: usize>(&mut self, walk: &Walk<'_>, drift: &[f64], rng: &mut Stream) -> bool {
        let ((periods, series), loadings) = (walk.responses.dim(), walk.loadings.as_chunks::<N>().0);
        let stride = if loadings.len() == series { 0 } else { series };
        let first: [[f64; N]; N] = from_fn(|i| from_fn(|j| walk.covariance[[i, j]]));
        let drift: [[f64; N]; N] = from_fn(|i| from_fn(|j| drift[i * N + j]));
        self.path.resize(periods * N, 0.0);
        self.steps.resize(periods * series * (N + 1), 0.0);
        let path = self.path.as_chunks_mut::<N>().0;

        // Forwards, the filter of a model that is shifted by simulated shocks and errors.
        let (mut mean, mut spread, roots) = (from_fn(|j| walk.mean[j]), first, [root(&first), root(&drift)]);
        let mut steps = self.steps.chunks_exact_mut(N + 1);
        let mut cells = walk.responses.iter().zip(walk.variances);
        for (t, shock) in path.iter_mut().enumerate() {
            *shock = times(&roots[t.min(1)], &from_fn(|_| standard_normal(rng)));
            add(&mut mean, 1.0, shock);
            for ((z, (y, variance)), step) in
                loadings[t * stride..][..series].iter().zip(&mut cells).zip(&mut steps)
            {
                if y.is_nan() {
                    step.fill(0.0);
                    continue;
                }
                let (direction, noise) = (times(&spread, z), variance.sqrt() * standard_normal(rng));
                let weight = (dot(z, &direction) + variance).recip();
                let (gain, error) = (direction.map(|x| x * weight), y + noise - dot(z, &mean));
                add(&mut mean, error, &gain);
                spread = from_fn(|i| from_fn(|j| spread[i][j] - direction[i] * direction[j] * weight));
                step[..N].copy_from_slice(&gain);
                step[N] = error * weight;
            }
            (0..N).for_each(|i| add(&mut spread[i], 1.0, &drift[i]));
        }

        // Backwards, each shock takes its share of the later forecast errors.
        let (mut score, mut steps) = ([0.0; N], self.steps.chunks_exact(N + 1).rev());
        for (t, shock) in path.iter_mut().enumerate().rev() {
            for (z, step) in loadings[t * stride..][..series].iter().rev().zip(&mut steps) {
                let surprise = step[N] - dot(&from_fn(|j| step[j]), &score);
                add(&mut score, surprise, z);
            }
            add(shock, 1.0, &times(if t == 0 { &first } else { &drift }, &score));
        }
        let mut now: [f64; N] = from_fn(|j| walk.mean[j]);
        for shock in path.iter_mut() {
            add(&mut now, 1.0, shock);
            *shock = now;
        }
        // The path must end at the last filtered mean.
        let agrees = |j: usize| path.iter().any(|row| (now[j] - mean[j]).abs() <= 1e-9 * row[j].abs());
        (0..N).all(|j| now[j].is_finite() && agrees(j))
    }
}

#[cfg(test)]
mod tests {
    use macrobayes_statespace::{Start, StateSpace};
    use ndarray::{Array2, Array3, array, aview1};

    use super::*;
    use crate::dense::normals;

    #[test]
    fn draws_have_the_general_smoothers_moments_or_are_declined() {
        let (rng, mut few) = (&mut Stream::new(0, 0), FewCoefficients::default());
        let (mean, drift) =
            (array![1.0, 0.0, -1.0], array![[0.3, 0.1, 0.0], [0.1, 0.2, -0.1], [0.0, -0.1, 0.4]]);
        let loadings = Array3::from_shape_simple_fn((5, 2, 3), || standard_normal(rng));
        let (variances, mut responses) = (normals((5, 2), rng).exp(), normals((5, 2), rng));
        let first: Array2<f64> = Array2::<f64>::eye(3) + 0.5;
        responses[[2, 0]] = f64::NAN;
        let mut system = StateSpace::new(3, 2, 3);
        system.set_transition(&Array2::eye(3)).and(system.set_shock_covariance(&drift)).unwrap();
        system.set_loadings(&loadings).and(system.set_measurement_variances(&variances)).unwrap();
        system.set_start(Start::known(&mean, &first)).unwrap();
        let exact = system.smooth(&responses).unwrap();

        let (drift, loadings) = (drift.as_slice().unwrap(), loadings.as_slice().unwrap());
        let walk =
            Walk { mean: &mean, covariance: &first, loadings, variances: &variances, responses: &responses };
        let mut draws = Array2::<f64>::zeros((20_000, 15));
        for mut row in draws.rows_mut() {
            assert!(few.draw(&walk, drift, rng));
            row.assign(&aview1(&few.path));
        }
        for (column, ((t, j), mean)) in draws.columns().into_iter().zip(exact.state_means().indexed_iter()) {
            let scores: ndarray::Array1<f64> =
                (&column - *mean) / exact.state_covariances()[[t, j, j]].sqrt();
            assert!(scores.mean().unwrap().abs() < 0.04 && (scores.var(0.0) - 1.0).abs() < 0.06, "{t}, {j}");
        }
        assert!(!few.draw(&Walk { covariance: &(&first * 1e14), ..walk }, drift, rng));
        assert!(!few.draw(&Walk { variances: &-&variances, ..walk }, drift, rng));
    }
}
