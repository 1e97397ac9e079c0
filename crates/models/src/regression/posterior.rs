use std::sync::Arc;

use macrobayes_distributions::Prior;
use macrobayes_mcmc::{Draws, MarginalLikelihood, Sampler};
use ndarray::{Array1, Axis, s};

use super::Regression;
use super::linear::{ResolvedPrior, Tails};
use crate::analysis::{Forecast, LabelledArray, LabelledAxis, Paths, Simulated, collect, stream_of_draw};
use crate::chain::{check_draws, sample_draws};
use crate::design::check_complete;
use crate::error::Result;
use crate::training::after_training;
use crate::var::Completable;
use crate::{Model, ModelError, Posterior};

impl Model for Regression {
    type Posterior = RegressionPosterior;

    fn sample(&self, sampler: &Sampler) -> Result<RegressionPosterior> {
        self.posterior(sample_draws(self, sampler)?)
    }
}

impl Regression {
    /// The posterior from the draws of a run of this model.
    pub fn posterior(&self, draws: Draws) -> Result<RegressionPosterior> {
        check_draws(self, &draws).map(|()| RegressionPosterior {
            model: self.clone(),
            draws: draws.into(),
            wanted: 10_000,
        })
    }

    /// The exact density of the later periods, given the lags and the next `training` periods.
    /// They make a flat prior proper. The data may have no gaps.
    pub fn predictive_likelihood(&self, training: usize) -> Result<MarginalLikelihood> {
        self.gaps.iter().try_for_each(|hidden| check_complete(&hidden.data, 0))?;
        let prior = match &self.law {
            ResolvedPrior::Conjugate { prior, .. } if self.is_plain() && !self.stationary => Some(prior),
            _ => None,
        };
        after_training(&self.design, prior, training)
    }
}

/// The posterior of a [`Regression`].
#[derive(Clone, Debug)]
pub struct RegressionPosterior {
    pub(super) model: Regression,
    pub(super) draws: Arc<Draws>,
    pub(super) wanted: usize,
}

impl Posterior for RegressionPosterior {
    fn draws(&self) -> &Draws {
        &self.draws
    }

    fn prior(&self, name: &str) -> Option<Prior> {
        let (i, model) = (self.draws.names().iter().position(|known| known == name)?, &self.model);
        match (&model.law, model.tails) {
            (_, Tails::Estimated(prior)) if name == "degrees_of_freedom" => Some(prior),
            (ResolvedPrior::Independent { variance, .. }, _) if name == "variance" => {
                Prior::inverse_gamma_variance_shape_scale(variance.shape(), variance.scale()).ok()
            }
            (ResolvedPrior::Independent { mean, covariance, .. }, _)
                if i < mean.len() && !model.stationary && model.averaging.is_none() =>
            {
                Prior::normal(mean[i], covariance[[i, i]].sqrt()).ok()
            }
            _ => None,
        }
    }
}

impl RegressionPosterior {
    /// A copy, which shares the draws, whose analyses use at most this many: from 1 to ten million.
    #[must_use]
    pub fn with_analysis_draws(&self, count: usize) -> Self {
        Self { wanted: count.clamp(1, 10_000_000), ..self.clone() }
    }

    /// The share of the draws in which each coefficient is not zero.
    fn shares_included(&self) -> Array1<f64> {
        let coefficients = self.draws.values().slice_move(s![.., .., ..self.model.regressors().len()]);
        let counts = coefficients.mapv(|value| f64::from(value != 0.0)).sum_axis(Axis(0)).sum_axis(Axis(0));
        counts / (self.draws.chains() * self.draws.per_chain()) as f64
    }

    /// In an [average over regressors](super::RegressionBuilder::average_over), the posterior probability that each
    /// is in the model. The axes are `regressor` and the one `statistic`, `probability`.
    ///
    /// # Errors
    /// [`NotOffered`](ModelError::NotOffered) if the model is no such average.
    pub fn inclusion_probabilities(&self) -> Result<LabelledArray> {
        self.model.averaging.as_ref().ok_or(ModelError::NotOffered { result: "inclusion probabilities" })?;
        self.draws.require("inclusion probabilities", 1)?;
        let axes = vec![
            LabelledAxis::new("regressor", self.model.regressors()),
            LabelledAxis::new(LabelledAxis::STATISTIC, ["probability"]),
        ];
        LabelledArray::new(self.shares_included().insert_axis(Axis(1)), axes)
    }

    /// The response, with each draw's values in any gaps.
    pub fn completed_data(&self) -> Result<Paths> {
        self.model.recorded_data(&self.model.design.data, &self.draws, self.wanted)
    }

    /// The predictive distribution for `horizon` periods, by default from at most 10,000 evenly spaced draws.
    /// The data must hold any regressors for those periods.
    pub fn forecast(&self, horizon: usize) -> Result<Forecast> {
        let (model, design, draws) = (&self.model, &self.model.design, self.draws.spaced(self.wanted));
        let path = |index: usize| {
            let draw = draws[index].to_vec();
            let (model, values) = model.at_draw(&draw)?;
            let design = &model.design;
            let [errors, shocks, sds] =
                model.draw_errors(values, design.periods(), horizon, &mut stream_of_draw(index))?;
            let path = design.run(
                &model.coefficients(values),
                design.end(),
                &errors.slice(s![design.periods().., ..]),
            )?;
            Ok(Simulated::linear(
                path,
                &model.responses(values, horizon.min(Simulated::MEMORY)),
                &shocks,
                &sds,
            )
            .joined())
        };
        let forecast = design.forecast(horizon, || collect("forecast", draws.len(), path))?;
        Ok(model.with_known_history(forecast.unjoined()))
    }
}
