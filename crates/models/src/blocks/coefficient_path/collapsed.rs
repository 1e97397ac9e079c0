//! The covariance `Q` of a few coefficients' shocks, with their path integrated out. A path that the
//! data say little about would hold `Q` where it is.

use std::array::from_fn;

use macrobayes_distributions::{Stream, standard_normal};
use macrobayes_linalg::kernels::DriftingRegression;
use rand::RngExt;

use crate::blocks::CovarianceBlock;
use crate::blocks::candidates::{CANDIDATES, choose};
use crate::blocks::few_coefficients::{Walk, dot, root};

type Square<const N: usize> = [[f64; N]; N];

/// The standard deviations of a deformation's parts, for a prior with one degree of freedom: of the log of
/// a stretch that a block shares, and of each further stretch or multiple.
const COMMON_STEP: f64 = 0.9;
const OWN_STEP: f64 = 0.5;

/// The inverse Wishart priors of the blocks of `Q`, as one.
struct DriftPrior<const N: usize> {
    /// The Cholesky factor of the block-diagonal scale.
    root: Square<N>,
    /// The block of each coefficient, by its first one, and that block's degrees of freedom.
    block: [usize; N],
    degrees: [f64; N],
    /// The root of each diagonal element of the scale.
    units: [f64; N],
}

/// A random step from `Q` to `C Q C'`. The matrix `C` stretches each coefficient, and then adds to it a
/// multiple of each other one of its block. Such steps keep `Q` as near singular as it is.
struct Deformation<const N: usize> {
    /// The stretches on the diagonal, and the multiples beside it.
    factors: Square<N>,
}

impl<const N: usize> DriftPrior<N> {
    fn new(blocks: &[CovarianceBlock]) -> Self {
        let (mut scale, mut block, mut degrees, mut first) = ([[0.0; N]; N], [0; N], [0.0; N], 0);
        for own in blocks {
            own.scale.indexed_iter().for_each(|((i, j), x)| scale[first + i][first + j] = *x);
            block[first..][..own.order()].fill(first);
            degrees[first..][..own.order()].fill(own.degrees);
            first += own.order();
        }
        Self { root: root(&scale), block, degrees, units: from_fn(|i| scale[i][i].sqrt()) }
    }

    /// Up to a constant, and against the measure that deformations leave as it is. That takes the
    /// place of their Jacobian.
    fn log_density(&self, drift: &Square<N>) -> f64 {
        let (lower, mut total) = (root(drift), 0.0);
        for j in 0..N {
            let mut solved = [0.0; N];
            (j..N).for_each(|i| solved[i] = (self.root[i][j] - dot(&lower[i], &solved)) / lower[i][i]);
            total -= self.degrees[j] * lower[j][j].ln() + 0.5 * dot(&solved, &solved);
        }
        total
    }

    /// The prior's degrees of freedom bound how far `Q` can move, and the data by an unknown amount more.
    fn draw_deformation(&self, size: f64, rng: &mut Stream) -> Deformation<N> {
        let (mut factors, mut common) = ([[0.0; N]; N], 0.0);
        for i in 0..N {
            let size = size / self.degrees[i].sqrt();
            if self.block[i] == i {
                common = COMMON_STEP * standard_normal(rng);
            }
            for j in (0..N).filter(|&j| self.block[j] == self.block[i]) {
                factors[i][j] = match i == j {
                    true => (size * (common + OWN_STEP * standard_normal(rng))).exp(),
                    false => size * OWN_STEP * standard_normal(rng) * self.units[i] / self.units[j],
                };
            }
        }
        Deformation { factors }
    }
}

impl<const N: usize> Deformation<N> {
    /// Makes coefficient `i` a multiple of itself, or adds one of another coefficient `j`.
    fn change(drift: &mut Square<N>, (i, j): (usize, usize), factor: f64) {
        let kept = f64::from(i != j);
        (0..N).for_each(|k| drift[i][k] = kept * drift[i][k] + factor * drift[j][k]);
        (0..N).for_each(|k| drift[k][i] = kept * drift[k][i] + factor * drift[k][j]);
    }

    fn apply(&self, mut drift: Square<N>) -> Square<N> {
        for (i, j) in (0..N * N).map(|k| (k / N, k % N)) {
            Self::change(&mut drift, (i, j), self.factors[i][j]);
        }
        drift
    }

    fn undo(&self, mut drift: Square<N>) -> Square<N> {
        for (i, j) in (0..N * N).rev().map(|k| (k / N, k % N)) {
            let factor = self.factors[i][j];
            Self::change(&mut drift, (i, j), if i == j { factor.recip() } else { -factor });
        }
        drift
    }
}

/// Moves the `drift` of a walk of up to four coefficients, and leaves that of a larger one. The path must
/// be drawn next.
pub(super) fn update(walk: &Walk<'_>, blocks: &[CovarianceBlock], drift: &mut [f64], rng: &mut Stream) {
    match walk.mean.len() {
        1 => update_sized::<1>(walk, blocks, drift, rng),
        2 => update_sized::<2>(walk, blocks, drift, rng),
        3 => update_sized::<3>(walk, blocks, drift, rng),
        4 => update_sized::<4>(walk, blocks, drift, rng),
        _ => {}
    }
}

fn update_sized<const N: usize>(
    walk: &Walk<'_>,
    blocks: &[CovarianceBlock],
    drift: &mut [f64],
    rng: &mut Stream,
) {
    let (prior, current) = (DriftPrior::<N>::new(blocks), from_fn(|i| from_fn(|j| drift[i * N + j])));
    // Steps of many sizes need no tuning.
    let size = rng.random_range(-1.0..0.0f64).exp() * if N == 1 { 1.5 } else { 1.0 };
    let centre = prior.draw_deformation(size, rng).undo(current);
    let drifts: [Square<N>; CANDIDATES] =
        from_fn(|k| if k == 0 { current } else { prior.draw_deformation(size, rng).apply(centre) });
    let [responses, variances] = [walk.responses, walk.variances].map(|values| values.as_standard_layout());
    let regression = DriftingRegression {
        mean: from_fn(|i| walk.mean[i]),
        covariance: from_fn(|i| from_fn(|j| walk.covariance[[i, j]])),
        series: responses.ncols(),
        loadings: walk.loadings.as_chunks::<N>().0,
        responses: responses.as_slice().expect("the layout is standard"),
        variances: variances.as_slice().expect("the layout is standard"),
    };
    let fits = regression.log_likelihoods(&from_fn(|i| from_fn(|j| drifts.map(|drift| drift[i][j]))));
    let chosen = &drifts[choose(from_fn(|k| fits[k] + prior.log_density(&drifts[k])), rng)];
    // Rounding leaves the two triangles apart.
    drift.iter_mut().enumerate().for_each(|(k, x)| *x = chosen[(k / N).max(k % N)][(k / N).min(k % N)]);
}

#[cfg(test)]
mod joint_tests {
    use macrobayes_mcmc::Step;
    use ndarray::{Array1, Array2};

    use super::*;
    use crate::blocks::CoefficientPath;
    use crate::dense::normals;
    use crate::joint_tests::JointLaw;

    const PERIODS: usize = 4;

    /// The move alone, for two responses with a gap. The control's prior has one more degree of freedom, as
    /// if a deformation's Jacobian lacked one power of its determinant.
    fn check(orders: &[usize]) {
        let size: usize = orders.iter().sum();
        let scale = |order: usize| {
            Array2::from_diag(&Array1::linspace(0.5, 3.0, order + 1).slice(ndarray::s![1..])) + 0.4
        };
        let (mean, covariance) = (Array1::from_elem(size, 0.5), scale(size));
        let block = |extra: f64| {
            let priors = orders.iter().map(|&order| (scale(order), order as f64 + extra));
            CoefficientPath::new(&mean, &covariance, priors).unwrap()
        };
        let (truth, rng) = (block(2.0), &mut Stream::new(0, 0));
        let (loadings, variances) = (normals((2 * PERIODS, size), rng), normals((PERIODS, 2), rng).exp());
        let law = JointLaw::<Vec<f64>, Array2<f64>> {
            draw_prior: &|rng| truth.draw_prior(1, rng).map(|state| state[..size * size].into()),
            simulate: &|drift, rng| {
                let first = &truth.draw_prior(1, rng)?[size * size..];
                let later = truth.forecast(&[drift, first].concat(), PERIODS - 1, rng)?;
                let mut responses = Array2::from_shape_fn((PERIODS, 2), |(t, i)| {
                    let coefficients = if t == 0 { ndarray::aview1(first) } else { later.row(t - 1) };
                    loadings.row(2 * t + i).dot(&coefficients)
                        + variances[[t, i]].sqrt() * standard_normal(rng)
                });
                responses[[1, 0]] = f64::NAN;
                Ok(responses)
            },
            statistics: &|drift, responses| {
                let sd = |i: usize| drift[i * (size + 1)].sqrt();
                let pairs = (0..size)
                    .flat_map(|i| (0..i).map(move |j| (i, j)))
                    .filter(|(i, j)| drift[i * size + j] != 0.0);
                let sizes = (0..size).flat_map(|i| [sd(i), responses[[PERIODS - 1, 1]] / sd(i)]);
                sizes.chain(pairs.map(|(i, j)| drift[i * size + j] / (sd(i) * sd(j)))).collect()
            },
        };
        let (mean, covariance, variances, loadings) =
            (&mean, &covariance, &variances, loadings.as_slice().unwrap());
        let [right, wrong] = [block(2.0), block(3.0)].map(|block| {
            move |drift: &mut Vec<f64>, responses: &Array2<f64>, step: &mut Step<'_>| {
                let walk = Walk { mean, covariance, loadings, variances, responses };
                (0..3).for_each(|_| update(&walk, &block.blocks, drift, step.rng()));
                Ok(())
            }
        });
        law.check(4000, &right, &wrong);
    }

    #[test]
    fn the_drift_of_a_walk_without_its_path() {
        [&[1][..], &[2], &[3], &[1, 2, 1]].into_iter().for_each(check);
    }
}
