//! Importance sampling, and resampling to draws with equal weights.

use std::ops::Deref;

use macrobayes_distributions::Stream;
use macrobayes_mcmc::{Draws, ImportanceWeights, MarginalLikelihood, Quantity, Sampler, Step};
use ndarray::{Array2, Axis, s};
use rand::RngExt;

use super::law::errors_of;
use super::{WishartVar, filter};
use crate::analysis::ANALYSIS_DRAWS;
use crate::analysis::collect;
use crate::chain::{Sweep, kernel};
use crate::dense::unpack;
use crate::error::Result;
use crate::evidence::rescaled_prior;
use crate::paths::Kept;
use crate::spacing::spaced;
use crate::tvp::TvpPosterior;
use crate::tvp::coefficients::named;
use crate::tvp::places::Schedule;
use crate::{ChainState, Model, ModelError, Posterior};

/// The log weight of a draw that the prior rules out; draws must be finite.
const EXCLUDED: f64 = f64::MIN;

/// Independent draws of the coefficients and the gaps, with a log weight and a seed for their paths.
struct Importance(WishartVar);

kernel!(Importance);

impl Sweep for Importance {
    fn layout(&self) -> Vec<Quantity> {
        vec![Quantity::scalar("draw").axis(0..self.width())]
    }

    fn width(&self) -> usize {
        self.0.places.coefficients.width + self.0.places.gaps.cells.len() + 2
    }

    fn first(&self, rng: &mut Stream) -> Result<ChainState> {
        let WishartVar { places, law, proposal, stability, .. } = &self.0;
        let ((mut values, own), mut gaps) = (proposal.draw(rng)?, places.gaps.guesses(&places.design, rng));
        let log_weight = match stability.clone().is_none_or(|mut stability| stability.holds(&values)) {
            true => {
                filter::log_density(law, places, &unpack(places.design.shape(), &values), &mut gaps, rng)?
                    - own
            }
            false => EXCLUDED,
        };
        values.extend(gaps.into_iter().chain([log_weight, rng.random::<u32>().into()]));
        Ok(ChainState::new(values))
    }

    fn sweep(&self, state: &mut ChainState, step: &mut Step<'_>) -> Result<()> {
        self.first(step.rng()).map(|next| *state = next)
    }

    fn is_direct(&self) -> bool {
        true
    }
}

impl WishartVar {
    fn marginal_likelihood(&self, weights: &ImportanceWeights) -> Result<MarginalLikelihood> {
        let (log_mean, error) = weights.log_mean();
        let value = log_mean + filter::log_constant(&self.law, &self.places)? - self.proposal.log_constant();
        let estimate = MarginalLikelihood::new("importance sampling", value, Some(error));
        let estimate = weights.warning().into_iter().fold(estimate, MarginalLikelihood::with_warning);
        let estimate = estimate.fitted_to(self.places.explained());
        let Some(stability) = &self.stability else { return Ok(estimate) };
        let holds =
            |rng: &mut Stream| Ok(stability.clone().holds(&Vec::from_iter(self.law.prior.draw(rng)?.0)));
        rescaled_prior(estimate, &holds)
    }
}

impl Model for WishartVar {
    type Posterior = WishartPosterior;

    fn sample(&self, sampler: &Sampler) -> Result<WishartPosterior> {
        let (proposed, places) =
            (sampler.clone().warm_up(0).run_stored(&Importance(self.clone()))?, &self.places);
        let (complete, proposed, size) =
            (proposed.is_complete(), proposed.into_draws(), places.coefficients.width);
        proposed.require("importance sampling", 1)?;
        let ((chains, length, width), values) = (proposed.values().dim(), proposed.values());
        let values = values.to_shape((chains * length, width)).expect("as many values");
        let logs = values.column(width - 2).mapv(|log| if log == EXCLUDED { f64::NEG_INFINITY } else { log });
        if logs.iter().all(|log| log.is_infinite()) {
            return Err(ModelError::NeverStationary { tries: logs.len() });
        }
        let (weights, seed) = (ImportanceWeights::new(&logs.to_vec())?, values[[0, width - 1]] as u64);
        let chosen = weights.resample(logs.len(), &mut Stream::new(seed, 0));
        let coefficients = values.slice(s![.., ..size]).select(Axis(0), &chosen);
        let coefficients =
            coefficients.to_shape((chains, length, size)).expect("as many values").into_owned();
        let mut draws = Draws::new(vec![named("coefficient", &places.design)], coefficients)?;
        let stopped = (!complete).then(|| format!("the run was stopped after {length} draws a chain"));
        weights.warning().into_iter().chain(stopped).for_each(|warning| draws.warn(warning));

        let analysed: Vec<usize> = spaced(chosen.len(), chosen.len().min(ANALYSIS_DRAWS)).collect();
        let with_path = |i: usize| {
            let draw = values.row(chosen[analysed[i]]).to_vec();
            let (coefficients, gaps) = (unpack(places.design.shape(), &draw), &draw[size..width - 2]);
            let mut rows: Array2<f64> = places.design.rows.clone();
            places
                .gaps
                .cells
                .iter()
                .zip(gaps)
                .for_each(|(&cell, &value)| places.design.put(cell, value, &mut rows));
            let rng = &mut Stream::new(seed, 1 + i as u64);
            let roots = self.law.backward(&coefficients, &errors_of(&rows, &coefficients), rng)?;
            Ok(ndarray::Array1::from(self.state(&draw[..size], gaps, &roots)))
        };
        let states = sampler.install(|| collect("volatility path", analysed.len(), with_path))??;
        let (model, kept) = (self.clone(), Kept::new(states.into_raw_vec_and_offset().0, self.width));
        let (integrated, own_weights) = (self.clone(), weights.clone());
        let future = move |state: &[f64], horizon, rng: &mut Stream| {
            let last = model.places.root_at(state, model.places.design.periods() - 1);
            Ok(Schedule {
                coefficients: vec![model.places.coefficients_at(state, 0)],
                roots: model.law.forward(&last, horizon, rng)?,
            })
        };
        let estimator = move |_: &TvpPosterior, training: usize| match training {
            0 => integrated.marginal_likelihood(&own_weights),
            _ => Err(ModelError::NotOffered { result: "marginal likelihood given its first periods" }),
        };
        let var = TvpPosterior::new(places.clone(), draws, kept, future, estimator);
        Ok(WishartPosterior { var, weights, is_restricted: self.stability.is_some() })
    }
}

/// The posterior of a [`WishartVar`], resampled to equal weights. It dereferences to its analyses.
#[derive(Clone, Debug)]
pub struct WishartPosterior {
    var: TvpPosterior,
    weights: ImportanceWeights,
    pub(in crate::tvp) is_restricted: bool,
}

impl WishartPosterior {
    /// The importance weights before resampling. The summary warns if they have collapsed.
    pub fn weights(&self) -> &ImportanceWeights {
        &self.weights
    }
}

impl Posterior for WishartPosterior {
    fn draws(&self) -> &Draws {
        self.var.draws()
    }
}

impl Deref for WishartPosterior {
    type Target = TvpPosterior;

    fn deref(&self) -> &TvpPosterior {
        &self.var
    }
}
