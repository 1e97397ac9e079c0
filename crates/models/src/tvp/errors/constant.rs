use macrobayes_distributions::{InverseWishart, Stream};
use macrobayes_linalg::Cholesky;
use macrobayes_linalg::kernels::{Matrix, add_transposed_product};
use macrobayes_mcmc::Step;
use ndarray::Array2;

use super::ErrorLaw;
use crate::blocks::CovarianceBlock;
use crate::chain::covariance_quantity;
use crate::dense::{lower_root, pack_symmetric, unpack_symmetric};
use crate::design::Design;
use crate::error::Result;
use crate::evidence::Integral;
use crate::paths::Layout;
use crate::tvp::factors::{row_start, split};
use crate::tvp::places::{LogVariances, Track};

/// One covariance, with an inverse Wishart prior. The state holds its
/// lower triangle, then its factors.
#[derive(Clone, Debug)]
pub(in crate::tvp) struct Constant {
    block: CovarianceBlock,
    start: usize,
    errors: Matrix,
    squares: Matrix,
    cholesky: Cholesky,
}

impl Constant {
    pub(in crate::tvp) fn new(
        (scale, degrees): (Array2<f64>, f64),
        design: &Design,
        layout: &mut Layout,
    ) -> Result<Self> {
        let n = design.variables();
        let start = layout.reserve(2 * row_start(n + 1)).start;
        layout.show(covariance_quantity(design.names()), start..start + row_start(n + 1), |x| x);
        let (errors, squares, cholesky) = Default::default();
        Ok(Self { block: CovarianceBlock::new(scale, degrees)?, start, errors, squares, cholesky })
    }

    fn covariance(&self, state: &[f64]) -> Array2<f64> {
        unpack_symmetric(self.block.order(), &state[self.start..])
    }

    /// If the covariance is divided by `exp(u)`, its log prior density with the Jacobian is `a u - b exp(u)`. These
    /// are `a` and `b`.
    pub(super) fn prior_of_scale(&self, state: &[f64]) -> Result<(f64, f64)> {
        let trace = Cholesky::new(&self.covariance(state))?.solve(&self.block.scale)?.diag().sum();
        Ok((0.5 * self.block.degrees * self.block.order() as f64, 0.5 * trace))
    }

    /// Multiplies the covariance. Its factors must be derived next.
    pub(super) fn scale(&self, factor: f64, state: &mut [f64]) {
        state[self.start..][..row_start(self.block.order() + 1)].iter_mut().for_each(|x| *x *= factor);
    }

    /// Draws the covariance given `count` errors, whose cross-products are in `squares`.
    fn draw(&mut self, count: usize, state: &mut [f64], rng: &mut Stream) -> Result<()> {
        let covariance = self.block.draw(&self.squares.view(), count, rng)?;
        store(&covariance, &mut self.cholesky, &mut state[self.start..])
    }
}

fn store(covariance: &ndarray::ArrayRef2<f64>, cholesky: &mut Cholesky, own: &mut [f64]) -> Result<()> {
    let n = covariance.nrows();
    let (packed, factors) = own.split_at_mut(row_start(n + 1));
    packed.iter_mut().zip(pack_symmetric(covariance)).for_each(|(to, from)| *to = from);
    cholesky.factor(covariance)?;
    let (relations, log_variances) = factors.split_at_mut(row_start(n));
    split(&cholesky.lower(), relations, log_variances);
    Ok(())
}

impl ErrorLaw for Constant {
    fn places(&self) -> (Track, LogVariances) {
        let n = self.block.order();
        let relations = Track::constant(self.start + row_start(n + 1), row_start(n));
        (relations, LogVariances { start: relations.range(0).end, in_time: 0, across: 1 })
    }

    fn start(&self, state: &mut [f64], _: &mut Stream) -> Result<()> {
        let spare = (self.block.degrees - self.block.order() as f64 - 1.0).max(1.0);
        store(&(&self.block.scale / spare), &mut Cholesky::default(), &mut state[self.start..])
    }

    fn draw_prior(&self, state: &mut [f64], rng: &mut Stream) -> Result<()> {
        Self { squares: Matrix::zeros(self.block.order(), self.block.order()), ..self.clone() }
            .draw(0, state, rng)
    }

    fn update(
        &mut self,
        errors: &mut Array2<f64>,
        _: Option<LogVariances>,
        state: &mut [f64],
        step: &mut Step<'_>,
    ) -> Result<()> {
        self.errors.assign(errors);
        self.squares.reset(errors.ncols(), errors.ncols());
        add_transposed_product(&mut self.squares, 1.0, self.errors.rows(), self.errors.rows());
        self.draw(errors.nrows(), state, step.rng())
    }

    fn forecast(&self, state: &[f64], _: usize, _: &mut Stream) -> Result<Vec<Array2<f64>>> {
        Ok(vec![lower_root(&self.covariance(state))?])
    }

    fn declare<'a>(&'a self, integral: &mut Integral<'a>) -> Result<()> {
        integral.packed_covariance(self.block.order(), self.start)
    }

    fn derive(&self, state: &mut [f64]) -> Result<()> {
        store(&self.covariance(state), &mut Cholesky::default(), &mut state[self.start..])
    }

    fn log_prior(&self, state: &[f64]) -> Result<f64> {
        Ok(InverseWishart::new(self.block.degrees, &self.block.scale)?
            .log_density(&self.covariance(state))?)
    }

    fn boxed(&self) -> Box<dyn ErrorLaw> {
        Box::new(self.clone())
    }
}
