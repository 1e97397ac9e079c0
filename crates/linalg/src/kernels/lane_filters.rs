//! Kalman filters of very small models, with other parameters in each vector lane. One such filter
//! mostly waits for its own last step, so eight cost little more.

use std::ops::{Div, Mul, Sub};

use pulp::Simd;

use super::Line;

/// A number for each of the models that are filtered together.
#[doc(hidden)]
pub type Lanes = [f64; Line::LEN];

/// The measurements whose variances are multiplied before the product is checked.
const BATCH: usize = 32;

/// A measurement that shrinks a variance by more than this factor leaves too few of its digits.
const MOST_SHRINKAGE: f64 = 1e8;

/// Two numbers below this can be multiplied.
const LARGE: f64 = 1e150;

/// `K` registers that are worked on in turns, so that one's wait is the other's time.
#[derive(Clone, Copy)]
struct Wide<S: Simd, const K: usize>(S, [S::f64s; K]);

macro_rules! operators {
    ($($name:ident $method:ident $instruction:ident),*) => {$(
        impl<S: Simd, const K: usize> $name for Wide<S, K> {
            type Output = Self;

            #[inline(always)]
            fn $method(mut self, other: Self) -> Self {
                for k in 0..K {
                    self.1[k] = self.0.$instruction(self.1[k], other.1[k]);
                }
                self
            }
        }
    )*};
}
operators!(Sub sub sub_f64s, Mul mul mul_f64s, Div div div_f64s);

impl<S: Simd, const K: usize> Wide<S, K> {
    const LEN: usize = K * S::F64_LANES;

    #[inline(always)]
    fn splat(simd: S, value: f64) -> Self {
        Self(simd, [simd.splat_f64s(value); K])
    }

    #[inline(always)]
    fn load(simd: S, values: &[f64]) -> Self {
        let mut loaded = Self::splat(simd, 0.0);
        pulp::bytemuck::cast_slice_mut(&mut loaded.1).copy_from_slice(&values[..Self::LEN]);
        loaded
    }

    #[inline(always)]
    fn lane(self, lane: usize) -> f64 {
        pulp::bytemuck::cast_slice(&self.1)[lane]
    }

    /// `self + a b`.
    #[inline(always)]
    fn plus(mut self, a: Self, b: Self) -> Self {
        for k in 0..K {
            self.1[k] = self.0.mul_add_e_f64s(a.1[k], b.1[k], self.1[k]);
        }
        self
    }

    /// `self - a b`.
    #[inline(always)]
    fn minus(mut self, a: Self, b: Self) -> Self {
        for k in 0..K {
            self.1[k] = self.0.negate_mul_add_e_f64s(a.1[k], b.1[k], self.1[k]);
        }
        self
    }

    #[inline(always)]
    fn min(mut self, other: Self) -> Self {
        for k in 0..K {
            self.1[k] = self.0.min_f64s(self.1[k], other.1[k]);
        }
        self
    }
}

/// The log of a long product of factors from 1 to [`LARGE`], with few logarithms.
#[derive(Clone, Copy)]
struct LogProduct {
    log: f64,
    rest: f64,
}

impl LogProduct {
    const EMPTY: Self = Self { log: 0.0, rest: 1.0 };

    #[inline(always)]
    fn multiply(&mut self, factor: f64) {
        self.rest *= if factor < LARGE { factor } else { f64::NAN };
        if self.rest > LARGE {
            *self = Self { log: self.value(), rest: 1.0 };
        }
    }

    fn value(self) -> f64 {
        self.log + self.rest.ln()
    }
}

/// Stationary or not, `x[t] = persistence x[t-1] + shock`, where the first `x` has mean zero.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, Default)]
pub struct Autoregressions {
    /// The slopes.
    pub persistence: Lanes,
    /// The variances of the shocks.
    pub shock_variance: Lanes,
    /// The variances of the first `x`.
    pub first_variance: Lanes,
}

/// The log likelihood `at_zero + slope d - curvature d² / 2` of a shift `d` in a level.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, Default)]
pub struct LevelLikelihood {
    /// Up to a constant that all lanes share. NaN if the variances are too large for the filter.
    pub at_zero: f64,
    /// The first derivative there.
    pub slope: f64,
    /// Minus the second.
    pub curvature: f64,
}

impl Autoregressions {
    /// The likelihoods of `measurements` of `level + x[t]`: each period's value, and the precision of its
    /// normal error, which may be zero.
    pub fn likelihoods(&self, level: f64, measurements: &[(f64, f64)]) -> [LevelLikelihood; Line::LEN] {
        vectorized! {
            fn kernel<S>(simd, laws: &Autoregressions, level: f64, measurements: &[(f64, f64)], found: &mut [LevelLikelihood]) {
                for first in (0..Line::LEN).step_by(S::F64_LANES) {
                    laws.filter(simd, first, level, measurements, &mut found[first..][..S::F64_LANES]);
                }
            }
        }
        let mut found = [LevelLikelihood::default(); Line::LEN];
        kernel(self, level, measurements, &mut found);
        found
    }

    /// The predicted variance and means are held as fractions with one denominator, so no step waits
    /// for a division. The denominator grows by each forecast's variance over that of its error.
    #[inline(always)]
    fn filter<S: Simd>(
        &self,
        simd: S,
        first: usize,
        level: f64,
        measurements: &[(f64, f64)],
        found: &mut [LevelLikelihood],
    ) {
        let (zero, one) = (Wide::<S, 1>::splat(simd, 0.0), Wide::splat(simd, 1.0));
        let persistence = Wide::load(simd, &self.persistence[first..]);
        let (shock, kept) = (Wide::load(simd, &self.shock_variance[first..]), persistence * persistence);
        // The second mean is that of a filter which sees nothing but ones.
        let (mut variance, mut mean, mut unit_mean) =
            (Wide::load(simd, &self.first_variance[first..]), zero, zero);
        let (mut squares, mut slope, mut curvature) = (zero, zero, zero);
        let mut determinants = [LogProduct::EMPTY; Line::LEN];
        for batch in measurements.chunks(BATCH) {
            let mut denominator = one;
            for &(value, precision) in batch {
                let (value, precision) = (Wide::splat(simd, value - level), Wide::splat(simd, precision));
                let (gain, next) = (precision * variance, denominator.plus(precision, variance));
                let (miss, unit_miss) = (mean.minus(value, denominator), unit_mean - denominator);
                let weight = precision / (denominator * next);
                squares = squares.plus(miss * weight, miss);
                slope = slope.plus(miss * weight, unit_miss);
                curvature = curvature.plus(unit_miss * weight, unit_miss);
                mean = persistence * mean.plus(value, gain);
                unit_mean = persistence * unit_mean.plus(precision, variance);
                (variance, denominator) = ((kept * variance).plus(shock, next), next);
            }
            let inverse = one / denominator;
            (variance, mean, unit_mean) = (variance * inverse, mean * inverse, unit_mean * inverse);
            for lane in 0..S::F64_LANES {
                determinants[lane].multiply(denominator.lane(lane));
            }
        }
        for (lane, found) in found.iter_mut().enumerate() {
            let at_zero = -0.5 * (determinants[lane].value() + squares.lane(lane));
            *found = LevelLikelihood { at_zero, slope: slope.lane(lane), curvature: curvature.lane(lane) };
        }
    }
}

/// A regression whose `N` coefficients are a random walk, and whose errors are uncorrelated.
#[doc(hidden)]
#[derive(Clone, Copy, Debug)]
pub struct DriftingRegression<'a, const N: usize> {
    /// Of the first coefficients.
    pub mean: [f64; N],
    /// Likewise.
    pub covariance: [[f64; N]; N],
    /// The number of responses in a period.
    pub series: usize,
    /// A row for each response, of one period or of all.
    pub loadings: &'a [[f64; N]],
    /// By period and series. NaN marks a missing one.
    pub responses: &'a [f64],
    /// Those of their errors.
    pub variances: &'a [f64],
}

impl<const N: usize> DriftingRegression<'_, N> {
    /// The log likelihood of each covariance of the coefficients' shocks, up to a constant that all share.
    /// It is NaN where the filter would lose its digits.
    pub fn log_likelihoods(&self, drifts: &[[Lanes; N]; N]) -> Lanes {
        let Self { series, loadings, responses, variances, .. } = *self;
        let (mean, covariance, drifts) = (&self.mean, self.covariance.as_flattened(), drifts.as_flattened());
        let sample = Sample { series, loadings: loadings.as_flattened(), responses, variances };
        assert!((1..=4).contains(&N) && responses.len() == variances.len());
        assert!([series, responses.len()].contains(&loadings.len()));
        walk_likelihoods(mean, covariance, drifts, &sample)
    }
}

/// The data of a [`DriftingRegression`] of any size.
struct Sample<'a> {
    series: usize,
    loadings: &'a [f64],
    responses: &'a [f64],
    variances: &'a [f64],
}

// Not generic, so that it is compiled here, and once.
#[inline(never)]
fn walk_likelihoods(mean: &[f64], covariance: &[f64], drifts: &[Lanes], sample: &Sample<'_>) -> Lanes {
    vectorized! {
        fn kernel<S>(simd, mean: &[f64], covariance: &[f64], drifts: &[Lanes], sample: &Sample<'_>) -> Lanes {
            macro_rules! by_size {
                ($($size:literal)*) => {
                    match mean.len() {
                        $($size if S::F64_LANES == Line::LEN => sample.filter::<S, 1, $size>(simd, mean, covariance, drifts),
                          $size => sample.filter::<S, 2, $size>(simd, mean, covariance, drifts),)*
                        _ => unreachable!(),
                    }
                };
            }
            by_size!(1 2 3 4)
        }
    }
    kernel(mean, covariance, drifts, sample)
}

impl Sample<'_> {
    #[inline(always)]
    fn filter<S: Simd, const K: usize, const N: usize>(
        &self,
        simd: S,
        first_mean: &[f64],
        first_covariance: &[f64],
        drifts: &[Lanes],
    ) -> Lanes {
        let (zero, one) = (Wide::<S, K>::splat(simd, 0.0), Wide::splat(simd, 1.0));
        let (loadings, mut found) = (self.loadings.as_chunks::<N>().0, Lanes::default());
        for (part, found) in found.chunks_mut(Wide::<S, K>::LEN).enumerate() {
            // Only the lower triangles are used.
            let (mut mean, mut spread, mut drift) = ([zero; N], [[zero; N]; N], [[zero; N]; N]);
            for i in 0..N {
                mean[i] = Wide::splat(simd, first_mean[i]);
                for j in 0..N {
                    spread[i][j] = Wide::splat(simd, first_covariance[i * N + j]);
                    drift[i][j] = Wide::load(simd, &drifts[i * N + j][part * found.len()..]);
                }
            }
            let (mut squares, mut least_kept, mut row, mut series) = (zero, one, 0, 0);
            for (responses, variances) in self.responses.chunks(BATCH).zip(self.variances.chunks(BATCH)) {
                let mut product = one;
                for (&response, &variance) in responses.iter().zip(variances) {
                    if !response.is_nan() {
                        let (z, noise, mut direction) =
                            (&loadings[row], Wide::splat(simd, variance), [zero; N]);
                        let (mut error, mut total) = (Wide::splat(simd, response), noise);
                        for i in 0..N {
                            direction[i] = spread[i][0] * Wide::splat(simd, z[0]);
                            for j in 1..N {
                                let entry = if j < i { spread[i][j] } else { spread[j][i] };
                                direction[i] = direction[i].plus(entry, Wide::splat(simd, z[j]));
                            }
                            total = total.plus(direction[i], Wide::splat(simd, z[i]));
                            error = error.minus(mean[i], Wide::splat(simd, z[i]));
                        }
                        let weight = one / total;
                        for i in 0..N {
                            mean[i] = mean[i].plus(direction[i], error * weight);
                            for j in 0..N {
                                if j <= i {
                                    spread[i][j] = spread[i][j].minus(direction[i] * direction[j], weight);
                                }
                            }
                        }
                        squares = squares.plus(error, error * weight);
                        (product, least_kept) = (product * (noise * weight), least_kept.min(noise * weight));
                    }
                    row = if row + 1 == loadings.len() { 0 } else { row + 1 };
                    series += 1;
                    if series == self.series {
                        series = 0;
                        for i in 0..N {
                            for j in 0..N {
                                spread[i][j] = spread[i][j].plus(drift[i][j], one);
                            }
                        }
                    }
                }
                for (lane, found) in found.iter_mut().enumerate() {
                    *found += 0.5 * product.lane(lane).ln();
                }
            }
            for (lane, found) in found.iter_mut().enumerate() {
                let is_sound = least_kept.lane(lane) * MOST_SHRINKAGE > 1.0;
                *found -= if is_sound { 0.5 * squares.lane(lane) } else { f64::NAN };
            }
        }
        found
    }
}

#[cfg(test)]
mod tests {
    use std::array::from_fn;

    use ndarray::Array2;
    use rand::RngExt;

    use super::super::tests::on_each_instruction_set;
    use super::*;
    use crate::Cholesky;

    /// The log density of `values` with mean zero, less that of zeros with the errors' `variances` alone.
    fn log_density(signal: impl Fn(usize, usize) -> f64, variances: &[f64], values: &[f64]) -> f64 {
        let seen = Vec::from_iter((0..values.len()).filter(|&t| !values[t].is_nan()));
        let entry =
            |(i, j): (usize, usize)| signal(seen[i], seen[j]) + f64::from(i == j) * variances[seen[i]];
        let cholesky = Cholesky::new(&Array2::from_shape_fn((seen.len(), seen.len()), entry)).unwrap();
        let mut white = Vec::from_iter(seen.iter().map(|&t| values[t]));
        cholesky.solve_lower(&mut white);
        let rest: f64 = white.iter().zip(&seen).map(|(x, &t)| x * x - variances[t].ln()).sum();
        -0.5 * (cholesky.log_determinant() + rest)
    }

    #[test]
    fn autoregressions_have_the_density_of_their_covariance_matrix() {
        on_each_instruction_set(|rng| {
            let mut values: [f64; 150] = from_fn(|_| rng.random_range(-3.0..5.0));
            let variances: [f64; 150] = from_fn(|_| rng.random_range(0.1..7.0));
            (values[0], values[40]) = (f64::NAN, f64::NAN);
            let measured =
                |t: usize| if values[t].is_nan() { (0.0, 0.0) } else { (values[t], variances[t].recip()) };
            let measurements: [_; 150] = from_fn(measured);
            let laws = Autoregressions {
                persistence: [1.0, 0.999, 0.9, 0.5, 0.0, -0.7, 0.3, 0.3],
                shock_variance: [0.1, 1e-12, 0.3, 2.0, 1.0, 0.5, 300.0, 1e7],
                first_variance: from_fn(|_| rng.random_range(0.1..9.0)),
            };
            let found = laws.likelihoods(0.7, &measurements);
            assert!(found[7].at_zero.is_nan());
            for (lane, shift) in (0..7).flat_map(|lane| [0.0, 1.0, -2.0].map(|shift| (lane, shift))) {
                let (slope, shock) = (laws.persistence[lane], laws.shock_variance[lane]);
                let variance = |t| (0..t).fold(laws.first_variance[lane], |v, _| slope * slope * v + shock);
                let signal = |s: usize, t: usize| variance(s.min(t)) * slope.powi(s.abs_diff(t) as i32);
                let exact = log_density(signal, &variances, &values.map(|y| y - 0.7 - shift));
                let LevelLikelihood { at_zero, slope, curvature } = found[lane];
                assert!((at_zero + shift * (slope - 0.5 * curvature * shift) - exact).abs() < 1e-8, "{lane}");
            }
        });
    }

    fn check_drifting_regression<const N: usize>(series: usize, rows: usize) {
        on_each_instruction_set(|rng| {
            let mut draw = |lower: f64, upper: f64| rng.random_range(lower..upper);
            let loadings: Vec<[f64; N]> = (0..rows).map(|_| from_fn(|_| draw(-1.0, 1.0))).collect();
            let [mut responses, variances]: [[f64; 72]; 2] = from_fn(|_| from_fn(|_| draw(0.1, 3.0)));
            responses[5] = f64::NAN;
            let shape = |i: usize, j: usize| if i == j { 1.0 + i as f64 } else { -0.2 };
            let drifts = from_fn(|i| from_fn(|j| from_fn(|lane| shape(i, j) * 0.3f64.powi(lane as i32))));
            let (mean, covariance) =
                (from_fn(|_| draw(-1.0, 1.0)), from_fn(|i| from_fn(|j| shape(i, j) + 1.0)));
            let (loadings, responses, variances) = (&loadings[..], &responses[..], &variances[..]);
            let model = DriftingRegression { mean, covariance, series, loadings, responses, variances };
            let z = |cell: usize| loadings[cell % rows];
            let errors: [f64; 72] =
                from_fn(|t| responses[t] - (0..N).map(|i| z(t)[i] * mean[i]).sum::<f64>());
            for (lane, found) in model.log_likelihoods(&drifts).into_iter().enumerate() {
                let signal = |s: usize, t: usize| {
                    let entry = |i: usize, j: usize| {
                        covariance[i][j] + (s.min(t) / series) as f64 * drifts[i][j][lane]
                    };
                    (0..N * N).map(|k| z(s)[k / N] * entry(k / N, k % N) * z(t)[k % N]).sum()
                };
                assert!((found - log_density(signal, variances, &errors)).abs() < 1e-9, "{N}, {lane}");
            }
            let vague =
                DriftingRegression { covariance: covariance.map(|row| row.map(|x| 1e14 * x)), ..model };
            assert!(vague.log_likelihoods(&drifts).iter().all(|x| x.is_nan()));
        });
    }

    #[test]
    fn drifting_regressions_have_the_density_of_their_covariance_matrix() {
        check_drifting_regression::<1>(1, 72);
        check_drifting_regression::<2>(2, 72);
        check_drifting_regression::<3>(3, 3);
        check_drifting_regression::<4>(3, 72);
    }
}
