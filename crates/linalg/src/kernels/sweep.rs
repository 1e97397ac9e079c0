use pulp::Simd;

use super::dispatch::{registers, registers_mut};
use super::{Line, Rows};

/// A sequence of rank-one corrections of a vector `x`. Step `i` does
///
/// ```text
/// value[i] -= probes[i]' x
/// x += weights[i] * value[i] * directions[i]
/// ```
///
/// This is a Kalman update of a mean, one observation at a time; with the two matrices
/// exchanged and in reverse, the smoother's step; with equal matrices, a product of reflections.
#[derive(Clone, Copy, Debug)]
pub struct Sweep<'a> {
    probes: Rows<'a>,
    directions: Rows<'a>,
    weights: &'a [f64],
}

impl<'a> Sweep<'a> {
    /// One step for each weight.
    #[inline]
    pub fn new(probes: Rows<'a>, directions: Rows<'a>, weights: &'a [f64]) -> Self {
        assert!(probes.nrows() == weights.len() && directions.nrows() == weights.len());
        assert_eq!(probes.ncols(), directions.ncols());
        Self { probes, directions, weights }
    }

    /// Runs from the first step to the last. `values` holds targets, then residuals.
    #[inline]
    pub fn forward(&self, x: &mut [Line], values: &mut [f64]) {
        self.run(x, values, false);
    }

    /// Runs from the last step to the first. `values` holds targets, then residuals.
    #[inline]
    pub fn backward(&self, x: &mut [Line], values: &mut [f64]) {
        self.run(x, values, true);
    }

    #[inline]
    fn run(&self, x: &mut [Line], values: &mut [f64], backward: bool) {
        assert!(values.len() == self.weights.len() && x.len() == Line::count(self.probes.ncols()));
        sweep(self, x, values, backward);
    }

    /// Does the `COUNT` steps with these indices at once, and returns `COUNT`.
    ///
    /// Summing across a register is slow, so no such sum waits for another: the probes meet the
    /// old `x` and each other's directions, and scalar arithmetic does the rest.
    #[inline(always)]
    fn steps<S: Simd, const COUNT: usize>(
        &self,
        simd: S,
        x: &mut [S::f64s],
        values: &mut [f64],
        index: impl Fn(usize) -> usize,
    ) -> usize {
        let (mut probes, mut directions) = ([&[][..]; COUNT], [&[][..]; COUNT]);
        for i in 0..COUNT {
            probes[i] = &registers::<S>(self.probes.lines(index(i)))[..x.len()];
            directions[i] = &registers::<S>(self.directions.lines(index(i)))[..x.len()];
        }
        // Element (i, i) is probe i times x, and (i, j) is probe i times direction j.
        let mut sums = [[simd.splat_f64s(0.0); COUNT]; COUNT];
        for (v, &x) in x.iter().enumerate() {
            for i in 0..COUNT {
                sums[i][i] = simd.mul_add_e_f64s(probes[i][v], x, sums[i][i]);
                for j in 0..i {
                    sums[i][j] = simd.mul_add_e_f64s(probes[i][v], directions[j][v], sums[i][j]);
                }
            }
        }
        let mut moves = [0.0; COUNT];
        for i in 0..COUNT {
            let mut residual = values[index(i)] - simd.reduce_sum_f64s(sums[i][i]);
            for j in 0..i {
                residual -= moves[j] * simd.reduce_sum_f64s(sums[i][j]);
            }
            values[index(i)] = residual;
            moves[i] = residual * self.weights[index(i)];
        }
        for (v, x) in x.iter_mut().enumerate() {
            for i in 0..COUNT {
                *x = simd.mul_add_e_f64s(simd.splat_f64s(moves[i]), directions[i][v], *x);
            }
        }
        COUNT
    }
}

vectorized! {
    fn sweep<S>(simd, sweep: &Sweep<'_>, x: &mut [Line], values: &mut [f64], backward: bool) {
        let (x, steps) = (registers_mut::<S>(x), values.len());
        let mut done = 0;
        while done < steps {
            let index = move |i: usize| if backward { steps - 1 - done - i } else { done + i };
            done += match steps - done {
                1 => sweep.steps::<S, 1>(simd, x, values, index),
                2 => sweep.steps::<S, 2>(simd, x, values, index),
                3 => sweep.steps::<S, 3>(simd, x, values, index),
                _ => sweep.steps::<S, 4>(simd, x, values, index),
            };
        }
    }
}
