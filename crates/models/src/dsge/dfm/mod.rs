//! A model whose variables are also seen through many noisy indicators.

mod indicator;

use std::sync::Arc;

use indicator::Indicator;
use macrobayes_data::{DataError, Dataset, IntoDataset};
use macrobayes_distributions::{InverseGammaVariance, Prior, Stream};
use macrobayes_mcmc::{Draws, MarginalLikelihood, Step, Target};
use ndarray::{Array2, Axis, concatenate, s};

use super::analyses::{Histories, analyses};
use super::extension::Additions;
use super::history::History;
use super::latent::{FreeIntercept, Latent, LatentValues, Sampled, blocks_of, latent_model};
use super::{Dsge, DsgeSolution, DsgeStart};
use crate::error::{Result, check_names, position, require};
use crate::evidence::{Integral, States};
use crate::paths::{Layout, observed};
use crate::{ChainState, Generative, ModelError, Posterior};

/// Links the indicators of a [`DsgeDfm`] to the model's variables.
///
/// With `s` an indicator's standard deviation and `f` that of a variable, as smoothed at the
/// initial values:
///
/// | Setting | Default |
/// |---|---|
/// | `loading_prior` | mean 0 and sd `2 s / f` |
/// | `intercept_prior` | the indicator's mean, with an sd that covers `2 s` and the variables' levels |
/// | `variance_prior` | inverse gamma with shape 2 and scale `s² / 4` |
/// | `serial_correlation` | none |
#[derive(Debug)]
#[must_use]
pub struct DsgeDfmBuilder {
    dsge: Dsge,
    data: std::result::Result<Dataset, DataError>,
    links: Vec<(String, Vec<String>)>,
    others: Option<Vec<String>>,
    intercept: Option<(f64, f64)>,
    loading: Option<(f64, f64)>,
    variance: Option<InverseGammaVariance>,
    persistence: Option<Prior>,
}

fn strings(names: impl IntoIterator<Item = impl Into<String>>) -> Vec<String> {
    names.into_iter().map(Into::into).collect()
}

impl DsgeDfmBuilder {
    /// Makes a series an indicator of these variables.
    pub fn indicator(mut self, series: &str, variables: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.links.push((series.into(), strings(variables)));
        self
    }

    /// Makes every other series, unless the model observes it already, an indicator of these variables.
    pub fn other_indicators(self, variables: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { others: Some(strings(variables)), ..self }
    }

    /// Sets the normal prior of every intercept.
    pub fn intercept_prior(self, mean: f64, sd: f64) -> Self {
        Self { intercept: Some((mean, sd)), ..self }
    }

    /// Sets the normal prior of every loading.
    pub fn loading_prior(self, mean: f64, sd: f64) -> Self {
        Self { loading: Some((mean, sd)), ..self }
    }

    /// Sets the prior of every error's variance, or with serial correlation of its innovation's.
    pub fn variance_prior(self, prior: InverseGammaVariance) -> Self {
        Self { variance: Some(prior), ..self }
    }

    /// Makes each error a stationary AR(1) with this prior of its persistence. The errors then join
    /// the states, which is slower, and their innovations are shocks named `error[series]`.
    pub fn serial_correlation(self, persistence: Prior) -> Self {
        Self { persistence: Some(persistence), ..self }
    }

    /// Lines the indicators up with the model's data by date, and resolves the priors.
    pub fn build(self) -> Result<DsgeDfm> {
        self.dsge.check_extensible()?;
        let (base, given, mut links) = (self.dsge, self.data?, self.links);
        let (model, periods) = (&base.model, base.data.periods());
        blocks_of(&base)?;
        if let Some(prior) = self.persistence {
            let is_stationary = prior.support().0 >= -1.0 && prior.support().1 <= 1.0;
            require(is_stationary, "prior of an error's persistence", "between -1 and 1")?;
            require(
                base.start == DsgeStart::Stationary,
                "start with serially correlated errors",
                "stationary",
            )?;
        }
        for name in given.names().iter().filter(|name| !model.observables().contains(name)) {
            let is_new = links.iter().all(|(known, _)| known != name);
            links.extend(self.others.clone().filter(|_| is_new).map(|variables| (name.clone(), variables)));
        }
        require(!links.is_empty(), "number of indicators", "at least 1")?;
        let names = Vec::from_iter(links.iter().map(|(name, _)| name.clone()));
        check_names("observable", &[model.observables(), &names].concat())?;
        let (given, mut values) =
            (given.select(&names)?, Array2::from_elem((periods.len(), names.len()), f64::NAN));
        for (period, row) in given.periods().iter().zip(given.values().rows()) {
            periods
                .iter()
                .position(|own| own == period)
                .into_iter()
                .for_each(|t| values.row_mut(t).assign(&row));
        }
        // The presample's density is left out, so it must not depend on the loadings.
        values.slice_mut(s![..base.presample, ..]).fill(f64::NAN);
        let all = concatenate![Axis(1), base.data.values(), values];
        let data = Dataset::new([model.observables(), &names].concat(), periods[0], all)?;

        let smoothed =
            History::new(base.solve(&base.feasible_start()?)?, &base.data.values(), None)?.levels();
        let (mut additions, mut indicators) =
            (Additions { observables: names, ..Additions::default() }, Vec::new());
        for (k, (name, variables)) in links.iter().enumerate() {
            require(!variables.is_empty(), "number of variables behind an indicator", "at least 1")?;
            let (series, first) =
                (model.observables().len() + k, model.priors().len() + additions.parameters.len());
            let places = variables.iter().map(|variable| position("variable", model.variables(), variable));
            let places: Vec<usize> = places.collect::<Result<_>>()?;
            let seen = ndarray::Array1::from(observed(&data, series)?);
            let (mean, sd) = (seen.sum() / seen.len() as f64, seen.std(1.0));
            let (mut coefficients, mut reach) = (Vec::new(), 2.0 * sd);
            for (&j, variable) in places.iter().zip(variables) {
                let loading = self.loading.unwrap_or((0.0, 2.0 * sd / smoothed.column(j).std(0.0)));
                if self.loading.is_none() && !(loading.1 < 1e12 * sd) {
                    let fault = "is constant given the observables, so it needs a `loading_prior`";
                    return Err(ModelError::Expression { place: format!("variable {variable:?}"), fault });
                }
                reach =
                    reach.hypot(loading.0.hypot(loading.1) * smoothed.column(j).sum() / periods.len() as f64);
                coefficients.push(loading);
            }
            coefficients.insert(0, self.intercept.unwrap_or((mean, reach)));
            let labels = variables.iter().map(|variable| format!("loading[{name}, {variable}]"));
            for (label, &(mean, sd)) in
                [format!("intercept[{name}]")].into_iter().chain(labels).zip(&coefficients)
            {
                additions.parameters.push((label, Prior::normal(mean, sd)?));
            }
            let variance = self
                .variance
                .map_or_else(|| InverseGammaVariance::from_shape_scale(2.0, 0.25 * sd * sd), Ok)?;
            let prior = Prior::inverse_gamma_variance_shape_scale(variance.shape(), variance.scale())?;
            additions.parameters.push((format!("error_variance[{name}]"), prior));
            additions
                .parameters
                .extend(self.persistence.map(|prior| (format!("error_persistence[{name}]"), prior)));
            additions.shocks.extend(self.persistence.map(|_| format!("error[{name}]")));
            let persistence = self.persistence.map(|prior| (prior, model.shared.size + k));
            indicators.push(Indicator {
                series,
                first,
                variables: places,
                coefficients,
                variance,
                persistence,
            });
        }
        additions.variables = additions.shocks.len();
        let (indicators, own_shocks) =
            (Arc::new(indicators), model.shocks().len() as isize - model.shared.size as isize);
        let shared = indicators.clone();
        let larger = model.extended(additions, move |values, matrices| {
            shared.iter().for_each(|indicator| indicator.fill(values, own_shocks, matrices));
            Ok(())
        })?;
        let (full, mut layout) = (Dsge { data, ..base.extended(larger, None) }, Layout::default());
        layout.show_each(full.model.parameters());
        let intercepts = indicators
            .iter()
            .map(|one| one.free_intercept(&full.data.values(), base.data.values().ncols()))
            .collect();
        full.feasible_start().map(|_| DsgeDfm { base, full, indicators, intercepts, layout })
    }
}

/// A [`Dsge`] with further series `z[t] = intercept + loadings' x[t] + error[t]`, where `x` are some
/// of its variables (Boivin and Giannoni 2006).
///
/// The model's own observables keep their equations, which fixes the meaning and the scale of the
/// variables. A sweep draws the model's parameters as a [`MixtureDsge`](super::MixtureDsge) does,
/// then the variables, then each indicator's `intercept`, `loading`s, `error_variance` and any
/// `error_persistence`. Indicators may have gaps, and are not used in a presample.
#[derive(Clone, Debug)]
pub struct DsgeDfm {
    pub(super) base: Dsge,
    full: Dsge,
    indicators: Arc<Vec<Indicator>>,
    intercepts: Vec<FreeIntercept>,
    layout: Layout,
}

impl DsgeDfm {
    /// Starts from a model with its data, prior and sampling method, and series to choose indicators from.
    pub fn builder(dsge: &Dsge, indicators: impl IntoDataset) -> DsgeDfmBuilder {
        let (dsge, data, links) = (dsge.clone(), indicators.into_dataset(), Vec::new());
        DsgeDfmBuilder {
            dsge,
            data,
            links,
            others: None,
            intercept: None,
            loading: None,
            variance: None,
            persistence: None,
        }
    }

    /// The same model with the indicators as observables: it has the names, priors and likelihood.
    pub fn dsge(&self) -> &Dsge {
        &self.full
    }

    fn update_indicators(&self, variables: &Array2<f64>, state: &mut [f64], rng: &mut Stream) -> Result<()> {
        let data = self.full.data.values();
        self.indicators.iter().try_for_each(|one| one.update(&data.column(one.series), variables, state, rng))
    }
}

impl Latent for DsgeDfm {
    fn base(&self) -> &Dsge {
        &self.base
    }

    fn full(&self) -> &Dsge {
        &self.full
    }

    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn first(&self, own: &[f64], rng: &mut Stream) -> Result<Vec<f64>> {
        let mut state = [own, &self.full.initial[own.len()..]].concat();
        let variables = History::new(self.base.solve(own)?, &self.base.data.values(), Some(rng))?.levels();
        (0..5).try_for_each(|_| self.update_indicators(&variables, &mut state, rng)).map(|()| state)
    }

    fn condition(&self, state: &[f64], given: &mut LatentValues) {
        given.values.copy_from_slice(state);
    }

    fn intercepts(&self) -> &[FreeIntercept] {
        &self.intercepts
    }

    fn walk_steps(&self) -> usize {
        4
    }

    fn update(&self, state: &mut [f64], given: &mut LatentValues, step: &mut Step<'_>) -> Result<()> {
        let (solved, path) = given.draw(&self.full, step.rng())?;
        let variables =
            solved.reduced.variables(&path.states(), solved.steady_state.len()) + &solved.steady_state;
        self.update_indicators(&variables, state, step.rng())
    }
}

impl Generative for DsgeDfm {
    type Parameters = ChainState;

    fn draw_prior(&self, rng: &mut Stream) -> Result<ChainState> {
        self.full.draw_prior(rng).map(ChainState::new)
    }

    fn simulate(&self, state: &ChainState, rng: &mut Stream) -> Result<Dataset> {
        self.full.simulate(&state.values, rng)
    }
}

/// The posterior of a [`DsgeDfm`]. Its analyses cover the indicators too.
#[derive(Clone, Debug)]
pub struct DsgeDfmPosterior {
    pub(super) model: DsgeDfm,
    sampled: Sampled,
}

latent_model!(DsgeDfm, DsgeDfmPosterior);
analyses!(DsgeDfmPosterior);

impl DsgeDfmPosterior {
    /// The density of the observables and the indicators, by bridge sampling over all parameters. The Kalman
    /// filter integrates the variables out. The prior is [rescaled](super::DsgeBuilder::renormalise_prior) if
    /// the plain model's is.
    ///
    /// # Errors
    /// If there are too few draws, or they do not vary in every direction.
    pub fn marginal_likelihood(&self) -> Result<MarginalLikelihood> {
        let (full, mut integral) = (&self.model.full, Integral::default());
        let (bounds, firsts) = (full.bounds(), self.model.indicators.iter().map(|one| one.first));
        let edges = Vec::from_iter([0].into_iter().chain(firsts).chain([bounds.len()]));
        edges
            .windows(2)
            .for_each(|own| integral.scalars((own[0]..own[1]).map(|place| (place, bounds[place]))));
        let log_density =
            |values: &[f64]| Ok(full.log_density(values, &mut full.workspace()).unwrap_or(f64::NEG_INFINITY));
        Ok(full.annotate(integral.estimate(&States::of_draws(&self.sampled.draws), &log_density)?))
    }
}

impl Posterior for DsgeDfmPosterior {
    fn draws(&self) -> &Draws {
        &self.sampled.draws
    }

    fn prior(&self, name: &str) -> Option<Prior> {
        self.model.full.model.prior_of(name)
    }
}

impl Histories for DsgeDfmPosterior {
    fn dsge(&self) -> &Dsge {
        &self.model.full
    }

    fn analysed(&self) -> usize {
        self.sampled.analysed()
    }

    fn solution(&self, draw: usize) -> Result<DsgeSolution> {
        self.model.full.solve(self.sampled.state(draw))
    }
}
