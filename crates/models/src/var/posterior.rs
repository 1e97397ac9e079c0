//! Any posterior whose draws each give a VAR.

use std::fmt;
use std::sync::Arc;

use macrobayes_data::IntoDataset;
use macrobayes_distributions::Stream;
use macrobayes_mcmc::{Draws, Kernel, Quantity};
use ndarray::{Array2, Array3, s};

use super::hidden::Hidden;
use super::{Identification, Identified, Recursive, ReducedForm, Scenario, VarDraws};
use crate::Posterior;
use crate::analysis::{ANALYSIS_DRAWS, Forecast, Paths, Simulated, Timeline, collect, stream_of_draw};
use crate::chain::check_draws;
use crate::dense::{normals, product};
use crate::design::{Design, Terms};
use crate::error::{Result, check_shape, require};
use crate::forecasting::project;
use crate::spacing::spaced;

type Unpack = dyn Fn(&[f64]) -> Result<ReducedForm> + Send + Sync;
type Errors = dyn Fn(usize) -> Array2<f64> + Send + Sync;

/// Draws that each give a [`ReducedForm`], with the data that they are of.
///
/// Analyses use 2,000 evenly spaced draws. If there are fewer, forecasts and sign restrictions use
/// each more than once.
#[derive(Clone)]
pub struct VarPosterior {
    pub(crate) design: Arc<Design>,
    draws: Arc<Draws>,
    unpack: Arc<Unpack>,
    pub(crate) wanted: usize,
    /// Whether every draw has a unit root by construction.
    pub(crate) integrated: bool,
    /// Each draw's errors, if they are not the residuals of its reduced form.
    errors: Option<Arc<Errors>>,
    /// What the data lack, if the design holds guesses in its place.
    pub(crate) hidden: Option<Arc<Hidden>>,
}

impl fmt::Debug for VarPosterior {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("VarPosterior")
            .field("variables", &self.design.names())
            .field("draws", &self.count())
            .finish_non_exhaustive()
    }
}

impl Posterior for VarPosterior {
    fn draws(&self) -> &Draws {
        &self.draws
    }
}

impl VarPosterior {
    /// Opens the analyses to the draws of any sampler, given the VAR with these `lags` and a
    /// constant that the values of a draw stand for.
    pub fn new(
        data: impl IntoDataset,
        lags: usize,
        draws: Draws,
        reduced_form: impl Fn(&[f64]) -> Result<ReducedForm> + Send + Sync + 'static,
    ) -> Result<Self> {
        let design = Design::new(data.into_dataset()?, lags, Terms::constant())?;
        let posterior = Self::unchecked(design.into(), draws, reduced_form);
        posterior.reduced_form(0).map(|_| posterior)
    }

    /// A VAR with a constant and known parameters, and data for it to start from.
    pub fn known(data: impl IntoDataset, form: ReducedForm) -> Result<Self> {
        let posterior =
            Self::at(Design::new(data.into_dataset()?, form.lags, Terms::constant())?.into(), form);
        posterior.reduced_form(0).map(|_| posterior)
    }

    pub(crate) fn at(design: Arc<Design>, form: ReducedForm) -> Self {
        let draws = Draws::new(Vec::new(), Array3::zeros((1, 1, 0))).expect("one draw of nothing");
        Self::unchecked(design, draws, move |_| Ok(form.clone()))
    }

    /// One date of a VAR that changes, to be identified. Each draw's `errors` are those of the whole
    /// sample, rescaled to the covariance of its `form`.
    pub(crate) fn at_a_date(
        design: Arc<Design>,
        count: usize,
        form: impl Fn(usize) -> ReducedForm + Send + Sync + 'static,
        errors: impl Fn(usize) -> Array2<f64> + Send + Sync + 'static,
    ) -> Result<Self> {
        let places = Array3::from_shape_fn((1, count, 1), |(_, draw, _)| draw as f64);
        let draws = Draws::new(vec![Quantity::scalar("draw")], places)?;
        let posterior = Self::unchecked(design, draws, move |values| Ok(form(values[0] as usize)));
        Ok(Self { errors: Some(Arc::new(errors)), ..posterior })
    }

    /// The VAR of another `design` that each of the same draws gives.
    pub(crate) fn of_part(
        &self,
        design: Arc<Design>,
        unpack: impl Fn(&[f64]) -> Result<ReducedForm> + Send + Sync + 'static,
    ) -> Self {
        Self { design, unpack: Arc::new(unpack), errors: None, hidden: None, ..self.clone() }
    }

    /// A copy for a design that holds guesses for these `hidden` values.
    pub(crate) fn hiding(&self, hidden: Arc<Hidden>) -> Self {
        Self { hidden: Some(hidden).filter(|hidden| !hidden.is_empty()), ..self.clone() }
    }

    /// The same for any gaps of a model.
    pub(crate) fn hiding_any(self, gaps: &Option<Arc<Hidden>>) -> Self {
        Self { hidden: gaps.clone(), ..self }
    }

    /// The design at a draw, whose reduced form this is. Any hidden values are drawn from a stream
    /// that belongs to the draw, so that all analyses see the same ones.
    pub(crate) fn design_at(&self, draw: usize, form: &ReducedForm) -> Result<Arc<Design>> {
        let Some(hidden) = &self.hidden else { return Ok(self.design.clone()) };
        let values = hidden.draw(&self.design, form, &mut Stream::new(0, (1 << 60) + draw as u64))?;
        Ok(self.design.with_values(values)?.into())
    }

    /// The errors over the sample at the same.
    pub(crate) fn errors(&self, draw: usize, form: &ReducedForm) -> Result<Array2<f64>> {
        match &self.errors {
            Some(errors) => Ok(errors(draw)),
            None => Ok(self.design_at(draw, form)?.residuals(&form.coefficients)),
        }
    }

    /// A path after the sample at one draw, with the shocks behind it and their scales.
    fn simulated(
        &self,
        draw: usize,
        form: &ReducedForm,
        horizon: usize,
        rng: &mut Stream,
    ) -> Result<[Array2<f64>; 3]> {
        let (design, shocks) = (self.design_at(draw, form)?, normals((horizon, form.variables()), rng));
        let scales = form.scales(design.end(), horizon);
        let path =
            design.run(&form.coefficients, design.end(), &(product(&shocks, &form.root()?.t()) * &scales))?;
        Ok([path, shocks, scales])
    }

    /// The means and variances of the periods after the sample, at one draw.
    fn moments(&self, draw: usize, horizon: usize, rng: &mut Stream) -> Result<[Array2<f64>; 2]> {
        let form = self.reduced_form(draw)?;
        let [path, shocks, scales] = self.simulated(draw, &form, horizon, rng)?;
        let scales = Array2::<f64>::ones(shocks.dim()) * scales;
        let responses = form.responses(&form.root()?, horizon.min(Simulated::MEMORY));
        let Simulated { means, variances, .. } = Simulated::linear(path, &responses, &shocks, &scales);
        Ok([means, variances])
    }

    /// From the draws of a run of `kernel`.
    pub(crate) fn of(
        kernel: &impl Kernel,
        design: &Arc<Design>,
        draws: Draws,
        unpack: impl Fn(&[f64]) -> Result<ReducedForm> + Send + Sync + 'static,
    ) -> Result<Self> {
        check_draws(kernel, &draws).map(|()| Self::unchecked(design.clone(), draws, unpack))
    }

    fn unchecked(
        design: Arc<Design>,
        draws: Draws,
        unpack: impl Fn(&[f64]) -> Result<ReducedForm> + Send + Sync + 'static,
    ) -> Self {
        Self {
            design,
            draws: draws.into(),
            unpack: Arc::new(unpack),
            wanted: ANALYSIS_DRAWS,
            integrated: false,
            errors: None,
            hidden: None,
        }
    }

    /// A copy, which shares the draws, whose analyses use this many: from 1 to ten million.
    #[must_use]
    pub fn with_analysis_draws(&self, count: usize) -> Self {
        Self { wanted: count.clamp(1, 10_000_000), ..self.clone() }
    }

    /// The number of draws, over all chains.
    pub fn count(&self) -> usize {
        self.draws.chains() * self.draws.per_chain()
    }

    pub(crate) fn values(&self, draw: usize) -> Result<&[f64]> {
        require(draw < self.count(), "place of a draw", "below the number of draws")?;
        let length = self.draws.per_chain();
        Ok(self
            .draws
            .values()
            .slice_move(s![draw / length, draw % length, ..])
            .to_slice()
            .unwrap_or_default())
    }

    /// The VAR at one draw, counting through the chains in turn.
    pub fn reduced_form(&self, draw: usize) -> Result<ReducedForm> {
        let (form, (k, n)) = ((self.unpack)(self.values(draw)?)?, self.design.shape());
        check_shape(
            "coefficients and lags",
            &[form.coefficients.nrows(), form.variables(), form.lags],
            &[k, n, self.design.lags],
        )?;
        Ok(form)
    }

    /// The places of `count` evenly spaced draws, which repeat if there are not so many.
    pub(crate) fn spaced(&self, count: usize) -> Result<Vec<usize>> {
        self.draws.require("an analysis", 1)?;
        Ok(spaced(self.count(), count).collect())
    }

    /// The places of the draws for an analysis that has no randomness of its own.
    pub(crate) fn analysed(&self) -> Result<Vec<usize>> {
        self.spaced(self.wanted.min(self.count()))
    }

    /// The structural shocks under some scheme.
    pub fn identify(&self, scheme: &impl Identification) -> Result<Identified> {
        scheme.identify(self)
    }

    /// The errors over the sample.
    pub fn residuals(&self) -> Result<Paths> {
        let places = self.analysed()?;
        let residuals = |i: usize| self.errors(places[i], &self.reduced_form(places[i])?);
        Ok(Paths::new(
            self.design.names().into(),
            self.design.timeline(),
            collect("residual", places.len(), residuals)?,
        ))
    }

    /// The data, with draws for any values that the VAR does not see. At a ragged end those are nowcasts.
    pub fn completed_data(&self) -> Result<Paths> {
        let (places, data) = (self.analysed()?, &self.design.data);
        let values = |i: usize| {
            Ok(self.design_at(places[i], &self.reduced_form(places[i])?)?.data.values().to_owned())
        };
        let draws = collect("completed data", places.len(), values)?;
        Ok(Paths::new(data.names().into(), Timeline::Periods(data.periods().into()), draws))
    }

    /// The predictive distribution for `horizon` periods after the sample.
    pub fn forecast(&self, horizon: usize) -> Result<Forecast> {
        let places = self.spaced(self.wanted)?;
        let path = |i: usize| {
            let [path, ..] =
                self.simulated(places[i], &self.reduced_form(places[i])?, horizon, &mut stream_of_draw(i))?;
            Ok(path)
        };
        let forecast = self.design.forecast(horizon, || collect("forecast", places.len(), path))?;
        let history = self.hidden.as_ref().map_or(forecast.history, |hidden| hidden.known.clone());
        let posterior = self.clone();
        let moments = move |i: usize| posterior.moments(places[i], horizon, &mut stream_of_draw(i));
        Ok(Forecast::of(forecast.paths, history).with_moments(moments))
    }

    /// The forecast given a scenario, which all shocks help to bring about unless it names some recursive ones.
    /// The scenario is not taken as news about the parameters; for that, see [`Bvar::forecast`](super::Bvar::forecast).
    pub fn conditional_forecast(&self, scenario: &Scenario) -> Result<Forecast> {
        if *scenario == Scenario::new(scenario.horizon) {
            return self.forecast(scenario.horizon);
        }
        let draws = VarDraws { posterior: self.clone(), identify: Box::new(|var| var.identify(&Recursive)) };
        project(&draws, &[], scenario)
    }
}

/// Makes a model with a `posterior` method a `Model`, and its posterior, which has a field `var`, a
/// `Posterior` that dereferences to that.
macro_rules! var_posterior {
    ($model:ty, $posterior:ty $(, $prior:expr)?) => {
        impl $crate::Model for $model {
            type Posterior = $posterior;

            fn sample(&self, sampler: &macrobayes_mcmc::Sampler) -> $crate::error::Result<$posterior> {
                self.posterior($crate::chain::sample_draws(self, sampler)?)
            }
        }

        impl $crate::Posterior for $posterior {
            fn draws(&self) -> &macrobayes_mcmc::Draws {
                self.var.draws()
            }

            $(fn prior(&self, name: &str) -> Option<macrobayes_distributions::Prior> {
                $prior(self, name)
            })?
        }

        impl std::ops::Deref for $posterior {
            type Target = $crate::var::VarPosterior;

            fn deref(&self) -> &Self::Target {
                &self.var
            }
        }
    };
}
pub(crate) use var_posterior;
