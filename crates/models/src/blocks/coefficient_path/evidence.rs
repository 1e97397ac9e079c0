//! Drifting coefficients in a marginal likelihood.

use std::ops::Range;

use macrobayes_distributions::{InverseWishart, Stream};
use ndarray::{Array2, ArrayRef, ArrayRef2, Dimension, s};

use super::{CoefficientPath, store};
use crate::error::Result;
use crate::evidence::Integral;

impl CoefficientPath {
    /// The coefficients of each block of `Q`.
    fn block_ranges(&self) -> impl Iterator<Item = Range<usize>> {
        self.blocks.iter().scan(0, |end, block| Some(std::mem::replace(end, *end + block.order())..*end))
    }

    /// Declares `Q`, for a state of this block that begins at `start`.
    pub(crate) fn declare_drift(&self, start: usize, integral: &mut Integral<'_>) -> Result<()> {
        self.block_ranges().zip(&self.blocks).try_for_each(|(own, block)| {
            let place = |i, j| start + (own.start + i) * self.size() + own.start + j;
            integral.covariance(own.len(), place, Some(&block.scale))
        })
    }

    /// Declares `Q` and the random walk too, for a state at these places. Each block of `Q` is a path of its
    /// own, so the first values of different blocks must be independent.
    pub(crate) fn declare_walk<'a>(&'a self, at: Range<usize>, integral: &mut Integral<'a>) -> Result<()> {
        let (size, first) = (self.size(), at.start + self.offset());
        for own in self.block_ranges() {
            let shape = ((at.end - first) / size, own.len());
            let (places, at) =
                (Array2::from_shape_fn(shape, |(t, j)| first + t * size + own.start + j), at.clone());
            integral.path(places, 1, move |state, prior| {
                let block = s![own.clone(), own.clone()];
                let start = (&self.mean.to_vec()[own.clone()], &*self.covariance.slice(block));
                prior.random_walk(start, &self.drift(&state[at.clone()])?.slice(block))
            });
        }
        self.declare_drift(at.start, integral)
    }

    /// The log prior density of `Q`.
    pub(crate) fn log_prior_of_drift(&self, state: &[f64]) -> Result<f64> {
        let drift = self.drift(state)?;
        let of_block = |(own, (scale, degrees)): (Range<usize>, (ndarray::ArrayView2<'_, f64>, f64))| {
            Ok(InverseWishart::new(degrees, &scale)?.log_density(&drift.slice(s![own.clone(), own]))?)
        };
        self.block_ranges().zip(self.drift_priors()).map(of_block).sum()
    }

    /// The log density of the responses given `Q`, with the path integrated out. The arguments are those of
    /// [`update`](Self::update).
    pub(crate) fn log_likelihood<D: Dimension>(
        &mut self,
        loadings: &ArrayRef<f64, D>,
        variances: &ArrayRef2<f64>,
        responses: &ArrayRef2<f64>,
        state: &[f64],
    ) -> Result<f64> {
        let system = self.system(loadings, variances, responses, state)?;
        Ok(self.system.insert(system).log_likelihood(responses)?)
    }

    /// Draws the path given `Q`, with the same arguments.
    pub(crate) fn draw_path<D: Dimension>(
        &mut self,
        loadings: &ArrayRef<f64, D>,
        variances: &ArrayRef2<f64>,
        responses: &ArrayRef2<f64>,
        state: &mut [f64],
        rng: &mut Stream,
    ) -> Result<()> {
        let (size, system) = (self.size(), self.system(loadings, variances, responses, state)?);
        store(&self.smoother.draw_states(&system, responses, rng)?, size, &mut state[size * size..]);
        self.system = Some(system);
        Ok(())
    }
}
