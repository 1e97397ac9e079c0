//! The error covariance's step of a sweep, in each of its forms.

mod common;
mod constant;
mod drifting;
mod factor;
mod relations;
mod stochastic;
mod tails;
mod walk;

use std::fmt::Debug;

pub(super) use common::Common;
pub(super) use constant::Constant;
pub(super) use drifting::Drifting;
pub(super) use factor::Factor;
use macrobayes_distributions::Stream;
use macrobayes_mcmc::{Quantity, Step};
use ndarray::Array2;
pub(super) use stochastic::Stochastic;
pub(super) use tails::{TailLaw, Tails};

use super::factors::{flat_mut, orthogonalise};
use super::places::{LogVariances, Track};
use crate::design::Design;
use crate::error::Result;
use crate::evidence::Integral;
use crate::paths::{Layout, sd_of_log_variance};

/// Each method takes the whole state, and uses the part that its constructor reserved.
pub(super) trait ErrorLaw: Debug + Send + Sync {
    /// Where the relations and the log variances stand.
    fn places(&self) -> (Track, LogVariances);

    /// Starts at the estimate that the prior is centred on.
    fn start(&self, state: &mut [f64], rng: &mut Stream) -> Result<()>;

    fn draw_prior(&self, state: &mut [f64], rng: &mut Stream) -> Result<()>;

    /// Updates the state given the `errors`, which it may overwrite. Only a law with a volatility for each
    /// orthogonal error is given `outliers`: the logs of factors on those variances.
    fn update(
        &mut self,
        errors: &mut Array2<f64>,
        outliers: Option<LogVariances>,
        state: &mut [f64],
        step: &mut Step<'_>,
    ) -> Result<()>;

    /// The Cholesky factors of the covariances after the sample.
    fn forecast(&self, state: &[f64], horizon: usize, rng: &mut Stream) -> Result<Vec<Array2<f64>>>;

    /// Declares its part of a state for a marginal likelihood.
    fn declare<'a>(&'a self, integral: &mut Integral<'a>) -> Result<()>;

    /// Sets any relations and log variances that follow from the declared values.
    fn derive(&self, _state: &mut [f64]) -> Result<()> {
        Ok(())
    }

    /// Sets the `scores` of the declared paths, if the log variances only follow from those. It is given the scores
    /// of the latter, and the `errors` without any fat tails.
    fn pass_scores(&self, _errors: &Array2<f64>, _state: &[f64], _scores: &mut [f64]) -> Result<()> {
        Ok(())
    }

    /// Gives any factors the signs and the order that are nearest a `reference`. It says whether that changed them.
    fn relabel(&self, _reference: &[f64], _state: &mut [f64]) -> bool {
        false
    }

    /// The log prior density of the declared values that are no paths.
    fn log_prior(&self, state: &[f64]) -> Result<f64>;

    fn boxed(&self) -> Box<dyn ErrorLaw>;
}

impl Clone for Box<dyn ErrorLaw> {
    fn clone(&self) -> Self {
        self.boxed()
    }
}

fn show_last_volatility(log_variances: LogVariances, design: &Design, layout: &mut Layout) {
    let last = (0..design.variables()).map(|i| log_variances.place(design.periods() - 1, i));
    layout.show(Quantity::scalar("last_volatility").axis(design.names()), last, sd_of_log_variance);
}

pub(super) fn orthogonalise_all(relations: Track, state: &[f64], errors: &mut Array2<f64>) {
    let n = errors.ncols();
    flat_mut(errors)
        .chunks_exact_mut(n)
        .enumerate()
        .for_each(|(t, u)| orthogonalise(relations.at(state, t), u));
}

/// Brings any `outliers` among some orthogonal `shocks` back to the usual size.
fn remove_outliers(outliers: Option<LogVariances>, state: &[f64], shocks: &mut Array2<f64>) {
    let Some(outliers) = outliers else { return };
    for ((t, j), shock) in shocks.indexed_iter_mut() {
        let log_factor = state[outliers.place(t, j)];
        if log_factor != 0.0 {
            *shock *= (-0.5 * log_factor).exp();
        }
    }
}
