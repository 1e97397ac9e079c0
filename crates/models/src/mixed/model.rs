use std::sync::Arc;

use macrobayes_data::Dataset;
use macrobayes_distributions::{Prior, Stream};
use macrobayes_mcmc::{Draws, MarginalLikelihood, Quantity, Step};
use rand::seq::IndexedRandom;

use crate::analysis::{Forecast, LabelledArray, Path};
use crate::chain::{Sweep, WARM_UP, kernel};
use crate::error::{Result, position};
use crate::forecasting::{Scenario, nowcast};
use crate::var::{
    Bvar, BvarPosterior, Hidden, Interpolation, Recursive, VarDraws, VarPosterior, var_posterior,
};
use crate::{ChainState, Generative, ModelError};

/// A VAR at the highest frequency of its data, whose other values are hidden (Schorfheide and Song
/// 2015). With one frequency it is an ordinary VAR with missing values.
///
/// The draws are those of a [`Bvar`]. The hidden values are not stored: an analysis draws them again
/// for each draw of the parameters, and always the same ones.
#[derive(Clone, Debug)]
pub struct MixedFrequencyVar {
    /// Of the guesses.
    pub(crate) var: Bvar,
    pub(crate) hidden: Arc<Hidden>,
    interpolations: Arc<[Interpolation]>,
    /// The sweeps for each draw.
    rounds: usize,
}

/// A draw takes this many sweeps if a series is mostly hidden. One would be followed by much the same draw.
const SPARSE_ROUNDS: usize = 3;

impl MixedFrequencyVar {
    pub(crate) fn new(var: Bvar, hidden: Hidden) -> Result<Self> {
        let is_sparse = (0..var.design.variables()).any(|series| hidden.is_sparse(series));
        Ok(Self {
            interpolations: Interpolation::all(&var, &hidden)?.into(),
            rounds: if is_sparse { SPARSE_ROUNDS } else { 1 },
            hidden: hidden.into(),
            var,
        })
    }

    /// The data at the VAR's frequency, with each aggregate in the last row of its period.
    pub fn data(&self) -> &Dataset {
        &self.hidden.data
    }

    /// The posterior from the draws of a run of this model.
    pub fn posterior(&self, draws: Draws) -> Result<MixedFrequencyPosterior> {
        let of_guesses = self.var.posterior(draws)?;
        Ok(MixedFrequencyPosterior {
            var: of_guesses.hiding(self.hidden.clone()),
            of_guesses: of_guesses.into(),
            hidden: self.hidden.clone(),
        })
    }
}

impl Sweep for MixedFrequencyVar {
    fn layout(&self) -> Vec<Quantity> {
        self.var.layout()
    }

    fn width(&self) -> usize {
        self.var.width()
    }

    fn first(&self, rng: &mut Stream) -> Result<ChainState> {
        self.var.first(rng)
    }

    /// About the usual number of sweeps.
    fn warm_up(&self) -> usize {
        WARM_UP.div_ceil(self.rounds).next_multiple_of(100)
    }

    fn sweep(&self, state: &mut ChainState, step: &mut Step<'_>) -> Result<()> {
        let Self { var, hidden, interpolations, .. } = self;
        for round in 0..self.rounds {
            let mut steps = hidden.draw_steps(&var.design, &var.form(&state.values), step.rng())?;
            // This forgets the parameters, which are then drawn afresh. It costs as much as the rest of a sweep.
            if let Some(one) = interpolations.choose(step.rng()).filter(|_| round % 2 == 0) {
                one.update((var, &state.values), hidden, &mut steps, step.rng())?;
            }
            var.sweep_completed(hidden, &steps, state, step)?;
        }
        Ok(())
    }
}

kernel!(MixedFrequencyVar);

/// Simulated data have the VAR's frequency, with each aggregate in the last row of its period.
impl Generative for MixedFrequencyVar {
    type Parameters = ChainState;

    fn draw_prior(&self, rng: &mut Stream) -> Result<ChainState> {
        self.var.draw_prior(rng)
    }

    fn simulate(&self, parameters: &ChainState, rng: &mut Stream) -> Result<Dataset> {
        self.hidden.simulate(&self.var.design, &self.var.form(parameters.checked(self.width())?), rng)
    }
}

/// The posterior of a [`MixedFrequencyVar`]. It dereferences to the [`VarPosterior`] that has
/// [the completed data](VarPosterior::completed_data) and the other analyses, at the VAR's frequency.
#[derive(Clone, Debug)]
pub struct MixedFrequencyPosterior {
    var: VarPosterior,
    /// The same draws, with the model's prior.
    pub(super) of_guesses: Arc<BvarPosterior>,
    pub(super) hidden: Arc<Hidden>,
}

var_posterior!(MixedFrequencyVar, MixedFrequencyPosterior, MixedFrequencyPosterior::scalar_prior);

impl MixedFrequencyPosterior {
    fn scalar_prior(&self, name: &str) -> Option<Prior> {
        self.of_guesses.scalar_prior(name)
    }

    /// A copy, which shares the draws, whose analyses use this many: from 1 to ten million.
    #[must_use]
    pub fn with_analysis_draws(&self, count: usize) -> Self {
        Self { var: self.var.with_analysis_draws(count), ..self.clone() }
    }

    /// The density of the values and aggregates that stand after the first lags, given those among them. The
    /// hidden values are integrated out exactly, or the coefficients if they are more, and the rest by bridge
    /// sampling.
    ///
    /// # Errors
    /// If the prior is improper, or the draws are too few.
    pub fn marginal_likelihood(&self) -> Result<MarginalLikelihood> {
        self.of_guesses.evidence_hiding(&self.hidden)
    }

    /// [Those of a VAR](BvarPosterior::inclusion_probabilities).
    ///
    /// # Errors
    /// [`NotOffered`](ModelError::NotOffered) if the model has no stochastic search.
    pub fn inclusion_probabilities(&self) -> Result<LabelledArray> {
        self.of_guesses.inclusion_probabilities()
    }

    /// One series at the VAR's frequency: monthly GDP, say.
    pub fn interpolated(&self, series: &str) -> Result<Path> {
        self.completed_data()?.variable(series)
    }

    /// The predictive distribution of an aggregate at its own frequency, for `count` periods after
    /// its last value. It rests on all the data, including those of a period that is under way.
    pub fn nowcast(&self, series: &str, count: usize) -> Result<Forecast> {
        let i = position("series", self.hidden.data.names(), series)?;
        if self.hidden.aggregates.iter().all(|one| one.column != i) {
            let need = format!("of a lower frequency; for {series:?}, use `completed_data` and `forecast`");
            return Err(ModelError::setting("series of a nowcast", &need));
        }
        let draws =
            VarDraws { posterior: self.var.clone(), identify: Box::new(|var| var.identify(&Recursive)) };
        nowcast(&draws, (&[], &Scenario::new(1)), series, count)
    }
}
