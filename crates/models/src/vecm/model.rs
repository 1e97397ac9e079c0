use macrobayes_data::Dataset;
use macrobayes_distributions::Stream;
use macrobayes_linalg::solve;
use macrobayes_mcmc::{Draws, MarginalLikelihood, Quantity, Sampler, Step};
use ndarray::{Array1, Array2, Axis};

use super::form::{Parameters, Shape};
use super::sweep::{LongRunLaw, Stage};
use super::{Johansen, kleibergen_paap};
use crate::blocks::{ConjugateRegression, Observations};
use crate::chain::{Sweep, kernel, sample_draws};
use crate::dense::{solve_lower, triangle, unpack};
use crate::design::check_complete;
use crate::error::Result;
use crate::evidence::{log_mean, no_estimate};
use crate::parallel;
use crate::var::{Completable, Gaps, LinearShocks, Minnesota};
use crate::{ChainState, Generative, ModelError};

/// The independent runs of annealed importance sampling, and the powers of the likelihood in each.
const RUNS: usize = 200;
const POWERS: usize = 400;

/// `dy[t] = alpha beta' y[t-1] + Gamma[1] dy[t-1] + ... + deterministic terms + u[t]`.
///
/// The draws are `beta[variable, relation]` below the identity on its top, `alpha[variable,
/// relation]`, `short_run[regressor, equation]` and `covariance[row, column]`. Under a prior on the
/// space, the normalised `beta` has no posterior mean: read its
/// [quantiles](super::VecmPosterior::cointegration).
#[derive(Clone, Debug)]
pub struct Vecm {
    pub(super) shape: Shape,
    pub(super) data: Observations,
    pub(super) prior: ConjugateRegression,
    pub(super) long_run: LongRunLaw,
    /// With the whole likelihood.
    pub(super) stage: Stage,
    pub(super) units: Minnesota,
    pub(super) gaps: Gaps,
}

impl Vecm {
    /// The maximum-likelihood estimate, from which the chains start. It needs data without gaps.
    pub fn johansen(&self) -> Result<Johansen> {
        self.gaps.iter().try_for_each(|hidden| check_complete(&hidden.data, 0))?;
        Johansen::new(&self.shape, &self.data)
    }

    /// The size of each variable's error, in which the priors are measured.
    pub fn prior_scales(&self) -> &[f64] {
        &self.units.scales
    }

    /// The levels at which a restricted constant's prior is centred.
    pub fn prior_levels(&self) -> &[f64] {
        &self.units.levels
    }

    /// The marginal likelihood. All but `beta` is integrated out exactly, and that by annealed
    /// importance sampling (Neal 2001). With rank 0 it is exact. With gaps it first samples the model.
    pub fn marginal_likelihood(&self, seed: u64) -> Result<MarginalLikelihood> {
        if self.gaps.is_some() {
            return self.evidence_from(&sample_draws(self, &Sampler::new().seed(seed))?, seed);
        }
        let (law, powers) = (&self.long_run, if self.shape.rank == 0 { 1 } else { POWERS });
        // Trending data say so much of `beta` that most steps must be at very low powers.
        let stage = |j: usize| Stage::new(&self.prior, &self.data, (j as f64 / powers as f64).powi(5));
        let stages: Vec<Stage> = (0..=powers).map(stage).collect();
        let run = |index: u64| {
            let rng = &mut Stream::new(seed, index);
            let (mut beta, mut log_weight) = (law.draw_prior(rng), 0.0);
            for pair in stages.windows(2) {
                let given = pair[1].given(law, &beta);
                log_weight +=
                    pair[1].log_evidence(&given)? - pair[0].log_evidence(&pair[0].given(law, &beta))?;
                let (adjustment, covariance) = given.draw(rng)?;
                beta = pair[1].draw_beta(law, &adjustment, &covariance, rng)?;
            }
            if law.is_orthonormal {
                log_weight += kleibergen_paap::log_correction(&self.stage, law, beta, rng)?;
            }
            Ok(log_weight)
        };
        if self.shape.rank == 0 {
            return Ok(MarginalLikelihood::new("exact", run(0)?, None).fitted_to(self.shape.design.y()));
        }
        let logs = Array1::from(parallel::try_map(RUNS, |index| run(index as u64))?);
        match (log_mean(logs.insert_axis(Axis(0))), "annealed importance sampling") {
            ((value, error), method) if error < 0.7 => {
                Ok(MarginalLikelihood::new(method, value, Some(error)).fitted_to(self.shape.design.y()))
            }
            (_, method) => Err(no_estimate(method, "one run has nearly all the weight")),
        }
    }

    /// The same, given the draws that any gaps need.
    pub(super) fn evidence_from(&self, draws: &Draws, seed: u64) -> Result<MarginalLikelihood> {
        match &self.gaps {
            Some(hidden) => {
                hidden.marginal_likelihood(self, draws, |complete, _| complete.marginal_likelihood(seed))
            }
            None => self.marginal_likelihood(seed),
        }
    }

    fn state(&self, parameters: Parameters) -> Result<ChainState> {
        let hidden = parameters.adjustment.iter().copied().collect();
        Ok(ChainState { values: self.shape.pack(parameters)?, hidden })
    }

    /// Johansen's vectors, in a basis of the size that the prior expects.
    fn first_beta(&self) -> Result<Array2<f64>> {
        let beta = self.johansen()?.cointegration().to_owned();
        let Some(factor) = self.long_run.factors.first().filter(|_| self.long_run.is_space) else {
            return Ok(beta);
        };
        let basis = triangle(&solve(factor, &beta)?);
        let length = if self.long_run.is_orthonormal { 1.0 } else { (factor.ncols() as f64).sqrt() };
        Ok(solve_lower(&basis.t(), &beta.t()).reversed_axes() * length)
    }
}

impl Sweep for Vecm {
    fn layout(&self) -> Vec<Quantity> {
        self.shape.layout()
    }

    fn width(&self) -> usize {
        self.shape.width()
    }

    fn first(&self, rng: &mut Stream) -> Result<ChainState> {
        if let Some(hidden) = &self.gaps {
            return self.first_with_gaps(hidden, rng);
        }
        // A proper prior needs fewer rows than Johansen's estimate does.
        let beta = self.first_beta().unwrap_or_else(|_| self.long_run.draw_prior(rng));
        self.state(self.stage.complete(&self.long_run, beta, rng)?)
    }

    fn sweep(&self, state: &mut ChainState, step: &mut Step<'_>) -> Result<()> {
        if let Some(hidden) = &self.gaps {
            return self.sweep_with_gaps(hidden, state, step);
        }
        let now = self.shape.unpack(&state.values);
        if self.long_run.is_orthonormal {
            *state = self.state(kleibergen_paap::sweep(&self.stage, &self.long_run, now, step)?)?;
            return Ok(());
        }
        let Parameters { mut adjustment, covariance, .. } = now;
        if state.hidden.len() == adjustment.len() {
            adjustment = unpack(adjustment.dim(), &state.hidden);
        }
        let beta = self.stage.draw_beta(&self.long_run, &adjustment, &covariance, step.rng())?;
        *state = self.state(self.stage.complete(&self.long_run, beta, step.rng())?)?;
        Ok(())
    }
}

kernel!(Vecm);

impl Completable for Vecm {
    const RECORDS_GAPS: bool = false;

    fn gaps(&self) -> &Gaps {
        &self.gaps
    }

    fn presample(&self) -> usize {
        self.shape.design.lags
    }

    fn with_data(&self, values: Array2<f64>, gaps: Gaps) -> Result<Self> {
        let shape = Shape { design: self.shape.design.with_values(values)?.into(), ..self.shape };
        let data = shape.observations()?;
        Ok(Self { stage: Stage::new(&self.prior, &data, 1.0), shape, data, gaps, ..self.clone() })
    }

    fn shocks(&self, parameters: &[f64], _: &mut Stream) -> Result<LinearShocks> {
        LinearShocks::of_form(&self.shape.design, &self.shape.levels(&self.shape.unpack(parameters)))
    }
}

impl Generative for Vecm {
    type Parameters = ChainState;

    fn draw_prior(&self, rng: &mut Stream) -> Result<ChainState> {
        if !self.prior.is_proper() {
            return Err(ModelError::ImproperPrior);
        }
        let (law, stage) = (&self.long_run, Stage::new(&self.prior, &self.data, 0.0));
        self.state(match law.is_orthonormal {
            true => kleibergen_paap::draw_prior(&stage, law, rng)?,
            false => stage.complete(law, law.draw_prior(rng), rng)?,
        })
    }

    fn simulate(&self, parameters: &ChainState, rng: &mut Stream) -> Result<Dataset> {
        if let Some(hidden) = &self.gaps {
            return self.simulate_with_gaps(hidden, parameters, rng, Self::simulate);
        }
        self.shape
            .levels(&self.shape.unpack(parameters.checked(self.width())?))
            .simulate(&self.shape.design, rng)
    }
}
