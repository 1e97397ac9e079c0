//! The gradient of the log-likelihood, by running the filter backwards.
//!
//! The filter here stacks the `k` states that carry over on the `p` series. Given last period's
//! filtered mean and covariance of those states, the stack has mean `A s` and covariance
//! `J = A P A' + W`. Conditioning on the series gives the next `s` and `P`.

mod covariances;
mod doubling;
mod increments;
mod means;
mod stack;

use covariances::Covariances;
use doubling::Doubling;
use increments::Increments;
use macrobayes_linalg::kernels::{Matrix, Vector};
use means::Means;
use ndarray::{ArrayRef2, ArrayView2};
use stack::Stack;

use crate::error::Result;
use crate::model::InitialDistribution;
use crate::sample::Sample;
use crate::spans::PERIODS;
use crate::{StateSpace, StateSpaceError};

/// Far from the data, forecast errors magnify the rounding of the Chandrasekhar recursions: up to
/// the sixth digit of the log-likelihood, where it is otherwise in the fourteenth.
const LARGEST_MISFIT: f64 = 25.0;

/// The derivatives of a log-likelihood in the matrices of a [`StateSpace`], in storage that is kept.
///
/// The matrices must be constant, with no intercepts: subtract the mean from the data, and use
/// the derivative in the [`data`](Self::data). The start must be stationary or known as a whole.
/// A symmetric matrix gets a symmetric derivative, in which each of two equal elements has half.
#[derive(Clone, Debug, Default)]
pub struct Score {
    stack: Stack,
    gains: Gains,
    covariances: Covariances,
    increments: Increments,
    means: Means,
    doubling: Doubling,
    is_recursive: bool,
}

/// What the covariances hand to the means, for each period until they stop changing.
#[derive(Clone, Debug, Default)]
struct Gains {
    /// `K = F⁻¹ G`, where `G` has a series' covariances with the states in each row.
    slopes: Matrix,
    /// `F⁻¹`, with zeros for missing series.
    precisions: Matrix,
    log_determinants: Vec<f64>,
}

impl Gains {
    fn clear(&mut self, carried: usize, series: usize) {
        self.slopes.reset(0, carried);
        self.precisions.reset(0, series);
        self.log_determinants.clear();
    }

    fn len(&self) -> usize {
        self.log_determinants.len()
    }

    /// The rows of period `t`.
    fn rows(&self, t: usize) -> std::ops::Range<usize> {
        let (p, t) = (self.precisions.ncols(), t.min(self.len() - 1));
        t * p..(t + 1) * p
    }
}

/// The derivatives in the first period's stack, or in the states before it.
#[derive(Clone, Debug, Default)]
struct Moments {
    mean: Vector,
    covariance: Matrix,
}

impl Score {
    /// One with no storage yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// One that never joins spans of periods, to check the other against.
    #[doc(hidden)]
    pub fn recursive() -> Self {
        Self { is_recursive: true, ..Self::default() }
    }

    /// The log density of the later periods of `data` given the first `presample` ones, whose
    /// derivatives the other methods then give.
    ///
    /// Only the first `carried` columns of the transition may differ from zero.
    pub fn evaluate(
        &mut self,
        model: &StateSpace,
        data: &ArrayRef2<f64>,
        presample: usize,
        carried: usize,
    ) -> Result<f64> {
        let sample = Sample::new(model, data)?;
        let known = check(model, carried)?;
        self.stack.load(model, carried, known)?;
        let log_likelihood = match self.by_doubling(&sample, presample) {
            Some(log_likelihood) => log_likelihood,
            None => self.by_recursion(&sample, presample)?,
        };
        self.stack.unload(model, known)?;
        Ok(log_likelihood)
    }

    /// With few states for each series, the Riccati recursion is as cheap as that of the increments.
    fn is_low_rank(&self, sample: &Sample<'_>) -> bool {
        self.stack.is_stationary && sample.is_complete() && self.stack.carried > 2 * self.stack.series
    }

    /// `None` if this method does not apply, does not pay or would be imprecise.
    fn by_doubling(&mut self, sample: &Sample<'_>, presample: usize) -> Option<f64> {
        let (k, p, lead) = (self.stack.carried, self.stack.series, presample.max(1));
        let periods = sample.periods().saturating_sub(lead);
        // In multiplications; the constant stands for a period's calls.
        let is_slower =
            self.is_low_rank(sample) && periods * (6 * k * k * p + 30_000) < k * k * (190 * k + 14 * periods);
        (!self.is_recursive && sample.is_complete() && PERIODS.contains(&periods) && !is_slower)
            .then_some(())?;
        let (Self { stack, gains, covariances, means, doubling, .. }, first) = (self, sample.first(lead));
        covariances.forward(stack, &first, gains).ok().filter(|()| gains.len() == lead)?;
        let head = means.forward(stack, &first, presample, gains);
        let total = head + doubling.forward(stack, sample, lead, means.last(), covariances.last())?;
        total.is_finite().then_some(())?;
        doubling.backward(stack);
        means.backward(stack, presample, gains, Some(&doubling.by_filtered.mean));
        covariances.backward(stack, means, presample, gains, Some(&doubling.by_filtered.covariance));
        means.data_derivatives.extend(doubling.by_values.rows());
        Some(total)
    }

    fn by_recursion(&mut self, sample: &Sample<'_>, presample: usize) -> Result<f64> {
        let is_low_rank = self.is_low_rank(sample);
        let Self { stack, gains, covariances, increments, means, .. } = self;
        let quick = is_low_rank && increments.forward(stack, sample.periods(), gains).is_some();
        let found = quick.then(|| means.forward(stack, sample, presample, gains));
        let (log_likelihood, by_increments) = match found.filter(|_| means.misfit < LARGEST_MISFIT) {
            Some(value) => (value, true),
            None => {
                covariances.forward(stack, sample, gains)?;
                (means.forward(stack, sample, presample, gains), false)
            }
        };
        if !log_likelihood.is_finite() {
            return Err(StateSpaceError::Overflow { period: sample.periods() - 1 });
        }
        means.backward(stack, presample, gains, None);
        match by_increments {
            true => increments.backward(stack, means, presample, gains),
            false => covariances.backward(stack, means, presample, gains, None),
        }
        Ok(log_likelihood)
    }

    /// The derivative in the carried columns of `T`.
    pub fn transition(&self) -> ArrayView2<'_, f64> {
        self.stack.derivatives.transition.view()
    }

    /// The derivative in `R`.
    pub fn shock_loadings(&self) -> ArrayView2<'_, f64> {
        self.stack.derivatives.shock_loadings.view()
    }

    /// The derivative in `Q`.
    pub fn shock_covariance(&self) -> ArrayView2<'_, f64> {
        self.stack.derivatives.shock_covariance.view()
    }

    /// The derivative in `Z`.
    pub fn loadings(&self) -> ArrayView2<'_, f64> {
        self.stack.derivatives.loadings.view()
    }

    /// The derivative in `H`.
    pub fn measurement_covariance(&self) -> ArrayView2<'_, f64> {
        self.stack.derivatives.measurement_covariance.view()
    }

    /// The derivative in each value of the data; zero where it is missing.
    pub fn data(&self) -> ArrayView2<'_, f64> {
        self.means.data_derivatives.view()
    }
}

/// Returns the start if it is known.
fn check(model: &StateSpace, carried: usize) -> Result<Option<&InitialDistribution>> {
    let refuse = |reason| Err(StateSpaceError::NoGradient { reason });
    let (transition, intercept) = (model.transition.at(0), model.measurement_intercept.at(0));
    let is_zero = |values: &[f64]| values.iter().all(|&x| x == 0.0);
    if !model.is_time_invariant() {
        refuse("the matrices vary over time")
    } else if model.has_state_intercept || model.measurement_intercept.varies() || !is_zero(intercept.row(0))
    {
        refuse("the model has an intercept")
    } else if carried > model.states() || !(0..model.states()).all(|i| is_zero(&transition.row(i)[carried..]))
    {
        refuse("the transition does not end after the carried columns")
    } else {
        let mut blocks = model.start.blocks.iter().filter(|(states, _)| !states.is_empty());
        match (blocks.next(), blocks.next()) {
            (None, _) => Ok(None),
            (Some((states, law @ InitialDistribution::Known { .. })), None)
                if states.iter().copied().eq(0..model.states()) =>
            {
                Ok(Some(law))
            }
            _ => refuse("the start is neither stationary nor known as a whole"),
        }
    }
}
