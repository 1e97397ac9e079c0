use std::sync::Arc;

use macrobayes_data::Dataset;
use macrobayes_distributions::Stream;
use macrobayes_mcmc::{Run, Step};
use ndarray::Array2;

use super::TvpPosterior;
use super::coefficients::Coefficients;
use super::errors::{ErrorLaw, Tails};
use super::gaps::GapSampler;
use super::places::{Places, Schedule};
use super::recipe::Recipe;
use crate::blocks::CoefficientPath;
use crate::capability::simulated_prior;
use crate::error::Result;
use crate::paths::{Layout, PathSweep, path_model};
use crate::{ChainState, Generative};

/// A share of stable draws below this gets a warning.
const RARELY_STABLE: f64 = 0.01;

/// `y[t]' = x[t]' B[t] + u[t]'`, where `A[t] u[t]` has uncorrelated elements with log variances
/// `h[t]`, and `A[t]` is lower triangular with ones on its diagonal.
///
/// The [builder](Self::builder) says which of `B`, `A` and `h` change. Where each element of `h` has a
/// volatility of its own, the results depend on the order of the variables. Missing values are drawn with the parameters.
#[derive(Clone, Debug)]
pub struct TvpVar {
    pub(super) places: Arc<Places>,
    pub(super) layout: Layout,
    pub(super) coefficients: Coefficients,
    pub(super) covariance: Box<dyn ErrorLaw>,
    pub(super) tails: Option<Tails>,
    pub(super) warnings: Vec<String>,
    /// What it was built from.
    pub(super) recipe: Arc<Recipe>,
    pub(super) gaps: GapSampler,
    /// `[X Y]`, with the gaps as last drawn.
    pub(super) rows: Array2<f64>,
    /// `exp(h[t])`, by period and variable.
    pub(super) variances: Array2<f64>,
    /// `u[t]`, by period and variable.
    pub(super) errors: Array2<f64>,
}

path_model!(TvpVar, TvpPosterior);

impl PathSweep for TvpVar {
    fn sweep(&mut self, state: &mut [f64], step: &mut Step<'_>) -> Result<()> {
        self.draw_blocks(state, step).map_err(|error| error.traced_to(&self.places.data))
    }
}

impl TvpVar {
    /// Primiceri's (2005) blocks, each given the others: the missing values, `B`, any fat tails, and then `A` and `h`.
    fn draw_blocks(&mut self, state: &mut [f64], step: &mut Step<'_>) -> Result<()> {
        let Self { places, gaps, coefficients, covariance, tails, rows, variances, errors, .. } = self;
        gaps.update(places, state, rows, step.rng())?;
        places.variances(state, variances);
        coefficients.update(places, rows, variances, state, step)?;
        places.errors(state, rows, errors);
        let outliers =
            tails.as_ref().map_or(Ok(None), |tails| tails.update(places, errors, state, step.rng()))?;
        covariance.update(errors, outliers, state, step)
    }

    /// The prior of drifting coefficients, in numbers, unless their drift is shrunk.
    pub fn coefficient_prior(&self) -> Option<&CoefficientPath> {
        self.coefficients.block().filter(|_| !self.coefficients.searches_drift())
    }

    fn state_with_guessed_gaps(&self, rng: &mut Stream) -> Vec<f64> {
        let (mut state, gaps) = (vec![0.0; self.layout.width], &self.places.gaps);
        state[gaps.at.clone()].copy_from_slice(&gaps.guesses(&self.places.design, rng));
        state
    }

    fn first(&self, rng: &mut Stream) -> Result<Vec<f64>> {
        let mut state = self.state_with_guessed_gaps(rng);
        self.coefficients.start(self.places.design.periods(), &mut state, rng)?;
        self.tails.iter().for_each(|tails| tails.start(&mut state, rng));
        self.covariance.start(&mut state, rng).map(|()| state)
    }

    /// The posterior from a run of this model, which may have been saved and continued.
    pub fn posterior(&self, run: Run<ChainState>) -> Result<TvpPosterior> {
        let (mut draws, kept) = self.layout.finish(self, run)?;
        let rates = draws.tally().acceptance_rates().filter(|(block, _)| block.starts_with("stationarity"));
        let rate = rates.map(|(_, rate)| rate).reduce(f64::min);
        let rarely = rate.filter(|&rate| rate < RARELY_STABLE).map(|rate| {
            format!(
                "the stability restriction hardly ever holds: {:.2}% of the unrestricted draws met it. It shapes the \
                 results, and the chains move slowly; difference the data, allow less drift, or drop it",
                100.0 * rate
            )
        });
        self.warnings.iter().cloned().chain(rarely).for_each(|warning| draws.warn(warning));
        let model = Arc::new(self.clone());
        let (own, integrated) = (model.clone(), model.clone());
        let future = move |state: &[f64], horizon, rng: &mut Stream| {
            let coefficients = model.coefficients.forecast(&model.places.design, state, horizon, rng)?;
            let mut roots = model.covariance.forecast(state, horizon, rng)?;
            model.tails.iter().try_for_each(|tails| tails.widen(&mut roots, state, horizon, rng))?;
            Ok(Schedule { coefficients, roots })
        };
        let mut posterior =
            TvpPosterior::new(self.places.clone(), draws, kept, future, move |posterior, training| {
                integrated.evidence_after(posterior, training)
            });
        posterior.model = Some(own.clone());
        // A prior that is cut to stable paths rejects nearly all its draws.
        if !self.coefficients.is_restricted() {
            posterior.prior_draws = Some(Arc::new(move || simulated_prior(&*own, |rng| own.draw_prior(rng))));
        }
        Ok(posterior)
    }
}

impl Generative for TvpVar {
    type Parameters = ChainState;

    fn draw_prior(&self, rng: &mut Stream) -> Result<ChainState> {
        let mut state = self.state_with_guessed_gaps(rng);
        self.coefficients.draw_prior(self.places.design.periods(), &mut state, rng)?;
        self.tails.iter().try_for_each(|tails| tails.draw_prior(&mut state, rng))?;
        self.covariance.draw_prior(&mut state, rng).map(|()| ChainState::new(state))
    }

    /// The training sample stays as it is.
    fn simulate(&self, parameters: &ChainState, rng: &mut Stream) -> Result<Dataset> {
        self.places.simulate(parameters.checked(self.layout.width)?, rng)
    }
}
