//! The Kalman filter.

mod chandrasekhar;
mod doubling;
mod filtered;
mod fused;
mod gains;
mod log_product;
mod pass;
mod riccati;
mod single_state;

use doubling::Doubling;
pub use filtered::Filtered;
pub(crate) use fused::{BATCH, FusedSteps};
pub(crate) use log_product::LogProduct;
use ndarray::ArrayRef2;
pub(crate) use pass::{Convergence, Pass, Step, Visitor, steady_tolerance};
pub(crate) use single_state::{ScalarMoments, filter_single_state, has_single_state};

use crate::StateSpace;
use crate::error::Result;
use crate::sample::Sample;

/// Evaluates log-likelihoods in storage that it keeps, and that does not grow beyond a thousand
/// periods.
///
/// It takes whichever [`Shortcuts`] are valid for the model and data. Each checks its own
/// conditions and falls back by itself.
#[derive(Clone, Debug, Default)]
pub struct Kalman {
    pass: Pass,
    doubling: Doubling,
    is_recursive: bool,
}

/// The shortcuts that a likelihood evaluation took.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Shortcuts {
    /// Chandrasekhar recursions replaced the covariance update. They need constant matrices,
    /// complete data and a start covariance equal to the stationary one.
    pub chandrasekhar: bool,
    /// Spans of periods were joined in pairs, so that covariances were needed only for lengths of
    /// 1, 2, 4 and so on. That needs constant matrices and complete data, and takes any start.
    pub doubling: bool,
    /// Many series were collapsed to one for each state they load on, in some period.
    pub collapsed: bool,
    /// The number of periods that reused converged gains.
    pub steady_periods: usize,
}

impl Kalman {
    /// A filter that takes every valid shortcut.
    pub fn new() -> Self {
        Self::default()
    }

    /// A filter that takes no shortcut, to check the other against.
    pub fn plain() -> Self {
        Self { pass: Pass::plain(), ..Self::recursive() }
    }

    /// A filter that takes the shortcuts of the Durbin-Koopman smoother, to check those.
    #[doc(hidden)]
    pub fn recursive() -> Self {
        Self { is_recursive: true, ..Self::default() }
    }

    /// The log density of `data`, which has a row for each period and NaN where a value is missing.
    pub fn log_likelihood(&mut self, model: &StateSpace, data: &ArrayRef2<f64>) -> Result<f64> {
        self.log_likelihood_after(model, data, 0)
    }

    /// The log density of the later periods of `data`, given the first `presample` ones.
    pub fn log_likelihood_after(
        &mut self,
        model: &StateSpace,
        data: &ArrayRef2<f64>,
        presample: usize,
    ) -> Result<f64> {
        let (pass, sample) = (&mut self.pass, Sample::new(model, data)?);
        (pass.presample, pass.shortcuts) = (presample, Shortcuts::default());
        let quick = if self.is_recursive {
            None
        } else if has_single_state(model) {
            pass.initial.begin(model, &mut pass.dynamics)?;
            filter_single_state(model, &sample, &pass.initial, presample, |_| ())
        } else {
            self.doubling.log_likelihood(pass, model, &sample).inspect(|_| pass.shortcuts.doubling = true)
        };
        quick.map_or_else(|| pass.run(model, &sample, &mut ()), Ok)
    }

    /// The shortcuts of the last evaluation.
    pub fn shortcuts(&self) -> Shortcuts {
        self.pass.shortcuts
    }
}

impl StateSpace {
    /// The log density of `data`. To evaluate many, keep a [`Kalman`].
    pub fn log_likelihood(&self, data: &ArrayRef2<f64>) -> Result<f64> {
        Kalman::new().log_likelihood(self, data)
    }
}
