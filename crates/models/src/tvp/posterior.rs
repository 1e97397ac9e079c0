use std::fmt;
use std::sync::Arc;

use macrobayes_distributions::Stream;
use macrobayes_mcmc::{Draws, MarginalLikelihood};
use ndarray::{Array1, Array2, Array3, Axis, s};
use rayon::prelude::*;

use super::TvpVar;
use super::places::{Places, Schedule};
use crate::analysis::{Path, Paths};
use crate::error::{Result, position, require};
use crate::paths::{Kept, column, sd_of_log_variance};
use crate::spacing::spaced;
use crate::var::Stability;
use crate::{ModelError, Posterior};

/// Draws the parameters of some periods after those of a state.
type Future = dyn Fn(&[f64], usize, &mut Stream) -> Result<Schedule> + Send + Sync;

/// The marginal likelihood, given a number of first periods.
type Estimator = dyn Fn(&TvpPosterior, usize) -> Result<MarginalLikelihood> + Send + Sync;

type PriorDraws = dyn Fn() -> Option<Draws> + Send + Sync;

/// The posterior of a VAR that changes over time.
///
/// Its [draws](Posterior::draws) hold what is constant, and the last period of what is not. The
/// analyses use 2,000 evenly spaced paths; if fewer were kept, forecasts use each more than once.
#[derive(Clone)]
pub struct TvpPosterior {
    pub(super) places: Arc<Places>,
    draws: Arc<Draws>,
    pub(super) kept: Kept,
    pub(super) future: Arc<Future>,
    estimator: Arc<Estimator>,
    pub(super) prior_draws: Option<Arc<PriorDraws>>,
    /// Unless it is of a [`WishartVar`](super::WishartVar).
    pub(super) model: Option<Arc<TvpVar>>,
}

impl fmt::Debug for TvpPosterior {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("TvpPosterior");
        fields
            .field("variables", &self.places.design.names())
            .field("paths", &self.kept)
            .finish_non_exhaustive()
    }
}

impl Posterior for TvpPosterior {
    fn draws(&self) -> &Draws {
        &self.draws
    }
}

impl TvpPosterior {
    pub(super) fn new(
        places: Arc<Places>,
        draws: Draws,
        kept: Kept,
        future: impl Fn(&[f64], usize, &mut Stream) -> Result<Schedule> + Send + Sync + 'static,
        estimator: impl Fn(&Self, usize) -> Result<MarginalLikelihood> + Send + Sync + 'static,
    ) -> Self {
        let (future, estimator) = (Arc::new(future), Arc::new(estimator));
        Self { places, draws: draws.into(), kept, future, estimator, prior_draws: None, model: None }
    }

    /// The marginal likelihood of the periods after the lags and any training sample. The coefficients are
    /// integrated out exactly, and all else by bridge sampling. That of a [`WishartVar`](super::WishartVar) is
    /// the mean of its importance weights.
    ///
    /// # Errors
    /// If the run kept too few paths, or more than 2,000 coefficients are constant.
    pub fn marginal_likelihood(&self) -> Result<MarginalLikelihood> {
        (self.estimator)(self, 0)
    }

    /// The density of the later of those periods, given the first `training`. It samples the same model and
    /// prior on those first.
    ///
    /// # Errors
    /// Also if no period is left, drifting coefficients must be stable, or the model is a `WishartVar`.
    pub fn predictive_likelihood(&self, training: usize) -> Result<MarginalLikelihood> {
        let is_part = (1..self.places.design.periods()).contains(&training);
        require(is_part, "training sample", "a part of the periods that the model explains")?;
        (self.estimator)(self, training)
    }

    /// A copy, which shares the draws, whose analyses use this many: from 1 to ten million.
    #[must_use]
    pub fn with_analysis_draws(&self, count: usize) -> Self {
        Self { kept: self.kept.wanting(count), ..self.clone() }
    }

    fn by_period(
        &self,
        names: &[String],
        row: impl Fn(&[f64], usize) -> Array1<f64> + Sync,
    ) -> Result<Paths> {
        let design = &self.places.design;
        self.kept.paths(names, design.timeline(), |state, _| {
            let mut values = Array2::zeros((design.periods(), names.len()));
            values.rows_mut().into_iter().enumerate().for_each(|(t, mut to)| to.assign(&row(state, t)));
            Ok(values)
        })
    }

    /// The coefficients in one variable's equation, named by regressor.
    pub fn coefficients(&self, equation: &str) -> Result<Paths> {
        let Places { design, coefficients, .. } = &*self.places;
        let i = position("variable", design.names(), equation)?;
        self.by_period(&design.regressors, |state, t| {
            coefficients.at(state, t)[i..].iter().step_by(design.variables()).copied().collect()
        })
    }

    /// The standard deviation of each variable's error. With fat tails, it is that given [`error_scales`](Self::error_scales) of 1.
    pub fn volatilities(&self) -> Result<Paths> {
        self.by_period(self.places.design.names(), |state, t| {
            self.places.root_at(state, t).pow2().sum_axis(Axis(1)).sqrt()
        })
    }

    /// The standard deviation of the part of each error that those of earlier variables do not explain.
    pub fn shock_volatilities(&self) -> Result<Paths> {
        let Places { design, log_variances, .. } = &*self.places;
        self.by_period(design.names(), |state, t| {
            (0..design.variables()).map(|i| sd_of_log_variance(state[log_variances.place(t, i)])).collect()
        })
    }

    /// How many times its usual size each period's shocks had. Under Student-t errors that is one path, `all`.
    /// With outliers there is one for each variable's recursive shock, which is 1 or a whole number up to 20.
    ///
    /// # Errors
    /// [`NotOffered`](ModelError::NotOffered) if the model has neither.
    pub fn error_scales(&self) -> Result<Paths> {
        let tails =
            self.places.tails.ok_or(ModelError::NotOffered { result: "scales of fat-tailed errors" })?;
        let names = if tails.across == 0 { &["all".into()] } else { self.places.design.names() };
        self.by_period(names, |state, t| {
            (0..names.len()).map(|i| sd_of_log_variance(state[tails.place(t, i)])).collect()
        })
    }

    /// The data of the explained periods, with draws in their gaps. At a ragged end those are nowcasts.
    pub fn completed_data(&self) -> Result<Paths> {
        let design = &self.places.design;
        self.kept.paths(design.names(), design.timeline(), |state, _| {
            Ok(self.places.completed(state).slice_move(s![design.lags.., ..]))
        })
    }

    /// The largest modulus of each period's companion roots.
    pub fn persistence(&self) -> Result<Path> {
        let design = &self.places.design;
        require(design.lags > 0, "number of lags for a persistence", "at least 1")?;
        let paths = self.kept.paths(&["persistence"], design.timeline(), |state, _| {
            let distinct = if self.places.coefficients.stride == 0 { 1 } else { design.periods() };
            let roots = (0..distinct)
                .map(|t| self.places.form_at(state, t).largest_root())
                .collect::<Result<Vec<_>>>()?;
            Ok(column(roots.into_iter().cycle().take(design.periods())))
        })?;
        paths.variable("persistence")
    }

    /// The means that the variables would settle at if each period's coefficients stayed as they
    /// are. They have very long tails: read them by their quantiles.
    ///
    /// Explosive coefficients have no such mean, so each period uses its stable draws. It is an
    /// error if those are fewer than half.
    pub fn long_run_means(&self) -> Result<Paths> {
        let (design, states) = (&self.places.design, self.kept.analysed());
        require(!states.is_empty(), "number of draws for a long-run mean", "at least 1")?;
        let plain = design.terms.constant && design.terms.exogenous.is_none();
        require(plain, "regressors for a long-run mean", "lags and a constant")?;
        let mut means = Array3::zeros((states.len(), design.periods(), design.variables()));
        let periods: Vec<_> = means.axis_iter_mut(Axis(1)).collect();
        let outcomes = periods.into_par_iter().enumerate().map(|(t, mut means)| {
            let mut stability = Stability::new(design);
            let stable: Vec<_> = states
                .iter()
                .filter(|state| stability.holds(self.places.coefficients.at(state, t)))
                .collect();
            if 2 * stable.len() < states.len() {
                let date = design.period(design.lags + t);
                let need = format!(
                    "stable in most draws for a long-run mean, but in {date} it is not; restrict it to be"
                );
                return Err(ModelError::setting("VAR", &need));
            }
            for (mut row, place) in means.rows_mut().into_iter().zip(spaced(stable.len(), states.len())) {
                let form = self.places.form_at(stable[place], t);
                row.assign(
                    &form.long_run(&form.coefficients.slice(s![design.lagged().., ..]).t())?.column(0),
                );
            }
            Ok(())
        });
        outcomes.collect::<Vec<_>>().into_iter().collect::<Result<()>>()?;
        Ok(Paths::new(design.names().into(), design.timeline(), means))
    }
}
