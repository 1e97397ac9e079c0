//! The VAR in deviations from a mean and a trend.

use std::sync::Arc;

use macrobayes_data::{DataError, Dataset, IntoDataset};
use macrobayes_distributions::{Prior, Stream};
use macrobayes_linalg::Cholesky;
use macrobayes_mcmc::{Draws, MarginalLikelihood, Quantity, Step};
use ndarray::{Array1, Array2, Axis, concatenate, s};

use super::collapsed::rescaled;
use super::law::{Law, Pair};
use super::{
    Completable, Frame, Gaps, Hidden, LinearShocks, Minnesota, ReducedForm, VarPosterior, VarPrior,
    var_posterior,
};
use crate::blocks::Observations;
use crate::chain::{Sweep, kernel};
use crate::dense::{normal_from_precision, normals};
use crate::design::{Design, Terms};
use crate::error::{Result, position, require};
use crate::evidence::{Integral, States, UNBOUNDED, log_normal_density};
use crate::{ChainState, Generative, Model, ModelError, Posterior};

/// Villani's (2009) VAR: `y[t] - mean - trend * t` is a VAR with no constant, and the prior is on the
/// mean and trend themselves. `t` is 0 in the first period of the data. The VAR is stable, unless it may be
/// [nonstationary](SteadyStateBuilder::nonstationary).
///
/// The draws are those of a [`Bvar`](super::Bvar), then `mean[variable]` and `trend[variable]`.
#[derive(Clone, Debug)]
pub struct SteadyStateVar {
    design: Arc<Design>,
    observations: Observations,
    law: Law,
    minnesota: Option<Minnesota>,
    /// The means, then the trends.
    levels: Vec<Level>,
    /// The number of lags, if the VAR is to be stable.
    stable: Option<usize>,
    gaps: Gaps,
}

/// A free element of the deterministic path, and its normal prior.
#[derive(Clone, Copy, Debug)]
struct Level {
    /// 0 for a mean and 1 for a trend.
    term: usize,
    variable: usize,
    mean: f64,
    sd: f64,
}

/// Checks a [`SteadyStateVar`].
#[derive(Debug)]
#[must_use]
pub struct SteadyStateBuilder {
    data: std::result::Result<Dataset, DataError>,
    lags: usize,
    prior: VarPrior,
    levels: Vec<(String, Level)>,
    stable: bool,
}

impl SteadyStateBuilder {
    /// Sets the number of lags.
    pub fn lags(self, lags: usize) -> Self {
        Self { lags, ..self }
    }

    /// Sets the prior of the lags' coefficients and the covariance.
    pub fn prior(self, prior: impl Into<VarPrior>) -> Self {
        Self { prior: prior.into(), ..self }
    }

    fn level(mut self, term: usize, variable: &str, mean: f64, sd: f64) -> Self {
        self.levels.retain(|(name, level)| (&**name, level.term) != (variable, term));
        self.levels.push((variable.into(), Level { term, variable: 0, mean, sd }));
        self
    }

    /// Sets the normal prior of a variable's mean. Every variable needs one.
    pub fn mean(self, variable: &str, mean: f64, sd: f64) -> Self {
        self.level(0, variable, mean, sd)
    }

    /// Gives a variable a trend, with a normal prior on its change in one period.
    pub fn trend(self, variable: &str, mean: f64, sd: f64) -> Self {
        self.level(1, variable, mean, sd)
    }

    /// Allows the deviations unit and explosive roots (Del Negro and Schorfheide 2010, section 2.3). The mean is
    /// then only the level of the deterministic path, and at a unit root the data say nothing of it.
    pub fn nonstationary(self) -> Self {
        Self { stable: false, ..self }
    }

    /// Checks the data and the prior.
    pub fn build(self) -> Result<SteadyStateVar> {
        require(self.lags > 0, "number of lags", "at least 1")?;
        let terms =
            Terms { trend: self.levels.iter().any(|(_, level)| level.term == 1), ..Terms::constant() };
        let design = Design::checked(self.data?, self.lags, terms)?;
        let placed = |(name, level): &(String, Level)| {
            require(
                level.mean.is_finite() && level.sd > 0.0 && level.sd.is_finite(),
                "prior of a mean or trend",
                "finite, with a positive sd",
            )?;
            Ok(Level { variable: position("variable", design.names(), name)?, ..*level })
        };
        let mut levels = self.levels.iter().map(placed).collect::<Result<Vec<_>>>()?;
        levels.sort_by_key(|level| (level.term, level.variable));
        if let Some(i) = (0..design.variables())
            .find(|&i| levels.get(i).is_none_or(|level| (level.term, level.variable) != (0, i)))
        {
            return Err(ModelError::setting(
                "prior of the mean",
                &format!("set for every variable, and {:?} has none", design.names()[i]),
            ));
        }
        let prior = self.prior.resolved(&design, design.periods())?;
        prior.check_fixed()?;
        let minnesota = prior.minnesota().cloned();
        require(
            !minnesota.as_ref().is_some_and(Minnesota::has_dummies),
            "prior of a steady-state VAR",
            "free of unit-root dummies",
        )?;
        let law = prior.law(&Frame { terms: Vec::new(), ..Frame::of(&design) })?;
        if let Law::Conjugate(law) = &law {
            let rows = concatenate![Axis(1), design.x().slice(s![.., ..design.lagged()]), design.y()];
            design.check_posterior(&law.update(&Observations::of_rows(&rows, design.lagged())?)?)?;
        }
        Ok(SteadyStateVar {
            observations: design.observations()?,
            design: design.into(),
            law,
            minnesota,
            levels,
            stable: self.stable.then_some(self.lags),
            gaps: None,
        })
    }

    /// As [`build`](Self::build), for data with gaps, which are drawn with the parameters.
    ///
    /// # Errors
    /// Those of `build`, but for the gaps, and if the prior is improper while too few periods have all their values and lags.
    pub fn build_with_gaps(self) -> Result<SteadyStateVar> {
        let (guesses, gaps) = Hidden::guessed(self.data?)?;
        let model =
            Self { data: Ok(guesses), prior: self.prior.for_gaps(&gaps, self.lags)?, ..self }.build()?;
        if let (Some(hidden), Law::Conjugate(law)) = (&gaps, &model.law) {
            hidden.check_proper(&model.design, law)?;
        }
        Ok(SteadyStateVar { gaps, ..model })
    }
}

impl SteadyStateVar {
    /// A VAR of all the series, with one lag and the prior `Minnesota::default().own_lag(0.9).independent(0.5)`.
    pub fn builder(data: impl IntoDataset) -> SteadyStateBuilder {
        let prior = Minnesota::default().own_lag(0.9).independent(0.5);
        SteadyStateBuilder { data: data.into_dataset(), lags: 1, prior, levels: Vec::new(), stable: true }
    }

    /// The Minnesota prior, if there is one, with its scales filled in.
    pub fn minnesota(&self) -> Option<Minnesota> {
        self.minnesota.clone()
    }

    /// The posterior from the draws of a run of this model.
    pub fn posterior(&self, draws: Draws) -> Result<SteadyStatePosterior> {
        let model = self.clone();
        let var = VarPosterior::of(self, &self.design, draws, move |values| Ok(model.form(values)))?;
        Ok(SteadyStatePosterior { var: var.hiding_any(&self.gaps), model: self.clone().into() })
    }

    /// The number of deterministic terms: the constant, and maybe a trend.
    fn terms(&self) -> usize {
        self.design.regressors.len() - self.design.lagged()
    }

    /// What a unit of one level adds to the VAR's constant and trend, by term and equation.
    fn loading(&self, level: &Level, form: &ReducedForm) -> Array2<f64> {
        let mut loading = Array2::zeros((self.terms(), form.variables()));
        loading.row_mut(level.term).assign(&form.mean_reversion().column(level.variable));
        if level.term == 1 {
            (1..=form.lags).for_each(|lag| {
                loading.row_mut(0).scaled_add(lag as f64, &form.lag(lag).column(level.variable))
            });
        }
        loading
    }

    fn form(&self, values: &[f64]) -> ReducedForm {
        let form = ReducedForm::of(self.design.lags, self.law.unpack(values));
        let parts = self
            .levels
            .iter()
            .zip(&values[self.law.width()..])
            .map(|(level, &value)| self.loading(level, &form) * value);
        let terms = parts.fold(Array2::zeros((self.terms(), form.variables())), |sum, part| sum + part);
        ReducedForm { coefficients: concatenate![Axis(0), form.coefficients, terms], ..form }
    }

    /// The regression of the deviations on their lags.
    fn deviations(&self, levels: &[f64]) -> Result<Observations> {
        let (root, lagged, (k, n)) = (&self.observations.root, self.design.lagged(), self.design.shape());
        let mut rows = concatenate![Axis(1), root.slice(s![.., ..lagged]), root.slice(s![.., k..])];
        for (level, &value) in self.levels.iter().zip(levels) {
            for (block, lag) in (1..=self.design.lags).chain([0]).enumerate() {
                let mut column = rows.column_mut(block * n + level.variable);
                column.scaled_add(-value, &root.column(lagged + level.term));
                column.scaled_add(value * (lag * level.term) as f64, &root.column(lagged));
            }
        }
        Ok(Observations { count: self.observations.count, ..Observations::of_rows(&rows, lagged)? })
    }

    fn draw_levels(&self, pair: &Pair, rng: &mut Stream) -> Result<Vec<f64>> {
        let (form, lagged) = (ReducedForm::of(self.design.lags, pair.clone()), self.design.lagged());
        let (terms, inverse) =
            (self.observations.x().slice_move(s![.., lagged..]), Cholesky::new(&pair.1)?.inverse());
        let without = concatenate![Axis(0), pair.0, Array2::zeros((self.terms(), form.variables()))];
        let (squares, scores) =
            (terms.t().dot(&terms), terms.t().dot(&self.observations.residuals(&without)?).dot(&inverse));
        let loadings: Vec<_> = self.levels.iter().map(|level| self.loading(level, &form)).collect();
        let weighted: Vec<_> = loadings.iter().map(|loading| squares.dot(loading).dot(&inverse)).collect();
        let own: Array1<f64> = self.levels.iter().map(|level| level.sd.powi(-2)).collect();
        let precision = Array2::from_shape_fn((own.len(), own.len()), |(a, b)| {
            (&loadings[a.max(b)] * &weighted[a.min(b)]).sum()
        });
        let shift = (0..own.len()).map(|a| (&loadings[a] * &scores).sum() + own[a] * self.levels[a].mean);
        Ok(normal_from_precision(
            &Cholesky::new(&(precision + Array2::from_diag(&own)))?,
            shift.collect(),
            Some(rng),
        ))
    }

    fn state(&self, pair: &Pair, levels: Vec<f64>) -> ChainState {
        ChainState::new([self.law.pack(pair), levels].concat())
    }
}

impl Sweep for SteadyStateVar {
    fn layout(&self) -> Vec<Quantity> {
        let (design, mut layout) = (&self.design, Vec::new());
        layout.extend(self.law.layout(&design.regressors[..design.lagged()], design.names()));
        for levels in self.levels.chunk_by(|a, b| a.term == b.term) {
            let names = levels.iter().map(|level| &design.names()[level.variable]);
            layout.push(Quantity::scalar(["mean", "trend"][levels[0].term]).axis(names));
        }
        layout
    }

    fn width(&self) -> usize {
        self.law.width() + self.levels.len()
    }

    fn first(&self, rng: &mut Stream) -> Result<ChainState> {
        if let Some(hidden) = &self.gaps {
            return self.first_with_gaps(hidden, rng);
        }
        // A path far from the data would need an explosive VAR, so the first one is fitted with no lags.
        let variances = self.design.y().var_axis(Axis(0), 0.0);
        let none = (Array2::zeros(self.law.shape()), Array2::from_diag(&variances));
        let levels = self.draw_levels(&none, rng)?;
        Ok(self.state(&self.law.first(&self.deviations(&levels)?, self.stable, rng)?, levels))
    }

    fn sweep(&self, state: &mut ChainState, step: &mut Step<'_>) -> Result<()> {
        if let Some(hidden) = &self.gaps {
            return self.sweep_with_gaps(hidden, state, step);
        }
        let mut pair = self.law.unpack(&state.values);
        self.law.update(
            &mut pair,
            &self.deviations(&state.values[self.law.width()..])?,
            self.stable,
            step,
        )?;
        *state = self.state(&pair, self.draw_levels(&pair, step.rng())?);
        Ok(())
    }
}

kernel!(SteadyStateVar);

impl Completable for SteadyStateVar {
    const RECORDS_GAPS: bool = false;

    fn gaps(&self) -> &Gaps {
        &self.gaps
    }

    fn presample(&self) -> usize {
        self.design.lags
    }

    fn with_data(&self, values: Array2<f64>, gaps: Gaps) -> Result<Self> {
        let design = self.design.with_values(values)?;
        Ok(Self { observations: design.observations()?, design: design.into(), gaps, ..self.clone() })
    }

    fn shocks(&self, parameters: &[f64], _: &mut Stream) -> Result<LinearShocks> {
        LinearShocks::of_form(&self.design, &self.form(parameters))
    }
}

impl Generative for SteadyStateVar {
    type Parameters = ChainState;

    fn draw_prior(&self, rng: &mut Stream) -> Result<ChainState> {
        let levels = self
            .levels
            .iter()
            .zip(normals((1, self.levels.len()), rng))
            .map(|(level, z)| level.mean + level.sd * z);
        Ok(self.state(&self.law.draw_prior(self.stable, rng)?, levels.collect()))
    }

    fn simulate(&self, parameters: &ChainState, rng: &mut Stream) -> Result<Dataset> {
        if let Some(hidden) = &self.gaps {
            return self.simulate_with_gaps(hidden, parameters, rng, Self::simulate);
        }
        self.form(parameters.checked(self.width())?).simulate(&self.design, rng)
    }
}

/// The posterior of a [`SteadyStateVar`]. It dereferences to the [`VarPosterior`] that has the analyses.
#[derive(Clone, Debug)]
pub struct SteadyStatePosterior {
    var: VarPosterior,
    model: Arc<SteadyStateVar>,
}

impl SteadyStatePosterior {
    /// The marginal likelihood. The coefficients are integrated out exactly, and the rest by bridge sampling.
    /// The prior is rescaled for any stability restriction, by simulation.
    ///
    /// # Errors
    /// If the prior is improper or hardly ever stable, or the draws are too few.
    pub fn marginal_likelihood(&self) -> Result<MarginalLikelihood> {
        let (model, law, mut integral) = (&*self.model, &self.model.law, Integral::default());
        if matches!(law, Law::Conjugate(law) if !law.is_proper()) {
            return Err(ModelError::ImproperPrior);
        } else if let Some(hidden) = &model.gaps {
            return hidden.marginal_likelihood(model, self.draws(), |complete, sampler| {
                complete.sample(sampler)?.marginal_likelihood()
            });
        }
        law.declare_collapsed(&mut integral)?;
        integral.scalars((law.width()..model.width()).map(|place| (place, UNBOUNDED)));
        if let Some(lags) = model.stable {
            integral.restriction(move |state, rng| {
                law.draws_stable(state, &model.deviations(&state[law.width()..])?, lags, rng)
            });
        }
        let estimate = integral.estimate(&States::of_draws(self.draws()), &|state| {
            let levels = &state[law.width()..];
            let priors =
                model.levels.iter().zip(levels).map(|(own, &x)| log_normal_density(x, (own.mean, own.sd)));
            Ok(priors.sum::<f64>() + law.log_collapsed(state, &model.deviations(levels)?)?)
        })?;
        Ok(rescaled(estimate, model.stable, &|rng| law.draw_prior(None, rng))?.fitted_to(model.design.y()))
    }

    fn scalar_prior(&self, name: &str) -> Option<Prior> {
        let label = |level: &Level| {
            format!("{}[{}]", ["mean", "trend"][level.term], self.design.names()[level.variable])
        };
        self.model
            .levels
            .iter()
            .find(|level| label(level) == name)
            .and_then(|level| Prior::normal(level.mean, level.sd).ok())
    }
}

var_posterior!(SteadyStateVar, SteadyStatePosterior, SteadyStatePosterior::scalar_prior);
