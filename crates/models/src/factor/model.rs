use std::sync::Arc;

use macrobayes_data::Dataset;
use macrobayes_distributions::Stream;
use macrobayes_mcmc::{Draws, Run, Step};

use super::builder::Settings;
use super::dominant::{Choice, DominantSeries};
use super::equation::{EquationGivenFactors, Errors, Loading, Regressors, Subject};
use super::errors::{ErrorLaw, Scratch};
use super::moves::Mover;
use super::nests::NestMover;
use super::pattern::Pattern;
use super::plan::Plan;
use super::precision::PathPrecision;
use super::rotation::Rotator;
use super::var::Whitening;
use super::{FactorPosterior, Normalisation};
use crate::ChainState;
use crate::calendar::Aggregate;
use crate::error::Result;
use crate::paths::{Layout, PathSweep, path_model};

/// `y[i, t] = a[i] + loadings[i]' f[t] + e[i, t]`, where the factors `f` follow a VAR or an
/// autoregression each, and the idiosyncratic terms `e` are independent autoregressions.
///
/// The series are standardised, and may start late, end early or have gaps. The draws are in those
/// units; results that concern a series are in its own. Those of a series of a
/// [lower frequency](super::FactorBuilder::join) are of its hidden values, and its nowcast is at its own.
#[derive(Clone, Debug)]
pub struct FactorModel {
    pub(super) plan: Arc<Plan>,
    pub(super) layout: Layout,
    /// One for each equation.
    pub(super) laws: Vec<ErrorLaw>,
    errors: Vec<Errors>,
    residuals: Vec<f64>,
    scratch: Scratch,
    precision: PathPrecision,
    mover: Mover,
    rotator: Rotator,
    nest_mover: NestMover,
    dominant: DominantSeries,
}

path_model!(FactorModel, FactorPosterior);

impl PathSweep for FactorModel {
    fn sweep(&mut self, state: &mut [f64], step: &mut Step<'_>) -> Result<()> {
        let plan = self.plan.clone();
        let regressors = &mut plan.regressors(state);
        if let Some(var) = &plan.error_var {
            plan.draw_spillovers(var, regressors, &mut self.scratch.regression, state, step)?;
        }
        for equation in plan.error_var.as_ref().map_or(0, |var| var.size())..plan.equations.len() {
            self.draw_equation(equation, regressors, state, step)?;
        }
        plan.draw_loading_variances(state, step.rng())?;
        plan.draw_zero_beta_rate(state, step.rng());
        let whitening = plan.var.as_ref().map(|var| var.update(regressors, state, step)).transpose()?;
        match plan.error_var {
            Some(_) => self.latent_law(state)?.draw(regressors, step.rng())?,
            None => self.draw_factors(whitening.as_ref(), regressors, state, step.rng())?,
        }
        self.move_jointly(whitening.as_ref(), state, regressors, step.rng())?;
        self.finish(regressors, state);
        Ok(())
    }
}

impl FactorModel {
    pub(super) fn new(
        data: (Dataset, Vec<Aggregate>),
        settings: &Settings,
        pattern: Pattern,
        normalisation: Normalisation,
    ) -> Result<Self> {
        let mut layout = Layout::keeping(settings.kept)?;
        let (plan, laws) = Plan::new(data, settings, pattern, normalisation, &mut layout)?;
        Ok(Self {
            plan: plan.into(),
            layout,
            errors: vec![Errors::default(); laws.len()],
            laws,
            residuals: Vec::new(),
            scratch: Scratch::default(),
            precision: PathPrecision::default(),
            mover: Mover::default(),
            rotator: Rotator::default(),
            nest_mover: NestMover::default(),
            dominant: DominantSeries::default(),
        })
    }

    /// The data, with each value of a lower frequency in the last row of its period.
    pub fn data(&self) -> &Dataset {
        &self.plan.data
    }

    /// The names of the factors: the common ones, the groups, and any observed ones.
    pub fn factor_names(&self) -> &[String] {
        &self.plan.factors
    }

    /// What is subtracted from a series, and what it is then divided by, to give the units of its
    /// loadings, intercept and shocks in the draws.
    pub fn units(&self, series: &str) -> Result<(f64, f64)> {
        Ok(self.plan.units[crate::error::position("series", self.plan.data.names(), series)?])
    }

    /// Whether the factors follow one VAR, whose shocks can be [identified](FactorPosterior::identify).
    pub fn has_var(&self) -> bool {
        self.plan.var.is_some()
    }

    /// Given the factors, each equation is a regression with autoregressive errors.
    fn draw_equation(
        &mut self,
        index: usize,
        regressors: &Regressors,
        state: &mut [f64],
        step: &mut Step<'_>,
    ) -> Result<()> {
        let Self { plan, residuals, scratch, precision, .. } = self;
        let (equation, error_law, errors) =
            (&plan.equations[index], &mut self.laws[index], &mut self.errors[index]);
        plan.draw_hidden((equation, error_law), regressors, state, scratch, step.rng())?;
        error_law.set_filter(state, equation.span.clone(), &mut errors.filter);
        equation.draw_gaps(state, regressors, errors, step.rng())?;
        let regression = EquationGivenFactors { equation, errors, regressors };
        plan.draw_loadings(regression, state, scratch, step.rng())?;
        plan.draw_loading_paths(regression, state, precision, scratch, step.rng())?;
        equation.residuals(state, regressors, errors, residuals);
        error_law.update(equation.span.start, residuals, &mut errors.filter, state, scratch, step)
    }

    /// Given each other, factors and parameters hardly move, so they also take steps together.
    fn move_jointly(
        &mut self,
        whitening: Option<&Whitening>,
        state: &mut [f64],
        regressors: &mut Regressors,
        rng: &mut Stream,
    ) -> Result<()> {
        let (plan, laws, errors) = (&*self.plan, &self.laws[..], &mut self.errors[..]);
        for factor in (0..plan.common).filter(|_| plan.is_steady()) {
            if let Some(choice) = Choice::draw(plan, factor, (errors, whitening), state, rng) {
                let log_chance = |precision: f64| choice.log_chance(precision);
                self.dominant.update(
                    (plan, laws, whitening),
                    (choice, &log_chance),
                    errors,
                    state,
                    regressors,
                    rng,
                )?;
            }
        }
        for nest in &plan.nests {
            self.nest_mover.update((plan, laws), (nest, plan.periods()), errors, state, regressors, rng)?;
        }
        // From here on the whitening is out of date.
        self.mover.rescale_and_shear(plan, errors, whitening, state, regressors, rng)?;
        plan.rotations
            .iter()
            .for_each(|one| self.rotator.rotate((plan, laws), one, errors, state, regressors, rng));
        Ok(())
    }

    /// The most periods that a shock reaches back.
    pub(super) fn longest_lag(&self) -> usize {
        let vars = self.plan.var.iter().chain(&self.plan.error_var).map(|var| var.lags);
        self.laws.iter().map(ErrorLaw::reach).chain(vars).max().unwrap_or(0)
    }

    /// Stores the factors with their signs normalised, and what is derived from the parameters.
    pub(super) fn finish(&self, regressors: &mut Regressors, state: &mut [f64]) {
        // The prior is symmetric in each factor's sign, so the sampler may ignore it until here.
        // Children come before their parents, whose anchors they are.
        let plan = &*self.plan;
        let first_wrong = |state: &[f64]| plan.signs(state).find(|(_, is_wrong)| *is_wrong);
        while let Some((j, _)) = first_wrong(state) {
            plan.flip(j, &mut regressors[j], state);
            let drift = plan.equation_of(Subject::Factor(j)).and_then(|e| self.laws[e].trend_drift);
            drift.inspect(|&place| state[place] = -state[place]);
        }
        let paths = state[plan.paths..].chunks_mut(plan.periods()).take(plan.factors.len());
        paths.zip(regressors).for_each(|(to, from)| to.copy_from_slice(from));
        plan.price(state);
    }

    /// All factors in all periods at once, from their banded precision.
    fn draw_factors(
        &mut self,
        whitening: Option<&Whitening>,
        regressors: &mut Regressors,
        state: &[f64],
        rng: &mut Stream,
    ) -> Result<()> {
        let longest_lag = self.longest_lag();
        let Self { plan, residuals, scratch, precision, .. } = self;
        let (factors, latent) = (plan.factors.len(), plan.latent());
        precision.reset(factors, plan.periods(), longest_lag);
        if let Some(whitening) = whitening {
            whitening.inform(plan.periods(), precision);
        }
        // The constant is the regressor after the factors.
        let is_intercept = |regressor, _| regressor == factors;
        let mut loadings = Vec::new();
        for (equation, errors) in plan.equations.iter().zip(&self.errors) {
            let on_factors = equation.loadings.iter().filter(|(regressor, _)| *regressor < factors);
            loadings.clear();
            loadings.extend(on_factors.map(|&(factor, loading)| (factor, loading.weight(state))));
            equation.remainder(is_intercept, state, regressors, errors, residuals);
            equation.inform(&loadings, &errors.filter, residuals, &mut scratch.shocks, precision);
        }
        let is_observed =
            |factor: usize, t: usize| factor >= latent && !plan.observed[factor - latent].1[t].is_nan();
        precision.draw(is_observed, regressors, rng)
    }

    /// The posterior from a run of this model, which may have been saved and continued.
    pub fn posterior(&self, run: Run<ChainState>) -> Result<FactorPosterior> {
        let (mut draws, kept) = self.layout.finish(self, run)?;
        self.plan.warnings(&draws).into_iter().for_each(|warning| draws.warn(warning));
        Ok(FactorPosterior::new(self.clone(), draws, kept))
    }
}

impl Plan {
    /// The factors of a state, and a row of ones.
    pub(super) fn stored(&self, state: &[f64]) -> Vec<Vec<f64>> {
        let paths = state[self.paths..].chunks(self.periods()).take(self.factors.len());
        paths.map(<[f64]>::to_vec).chain([vec![1.0; self.periods()]]).collect()
    }

    /// The same with the data in the observed factors, which a state from elsewhere may lack.
    fn regressors(&self, state: &[f64]) -> Vec<Vec<f64>> {
        let mut rows = self.stored(state);
        for (row, (_, values)) in rows[self.latent()..].iter_mut().zip(&self.observed) {
            row.iter_mut()
                .zip(values)
                .filter(|(_, value)| !value.is_nan())
                .for_each(|(to, from)| *to = *from);
        }
        rows
    }

    /// Each factor whose sign is free, and whether its anchor loads negatively on it.
    pub(super) fn signs(&self, state: &[f64]) -> impl Iterator<Item = (usize, bool)> {
        (0..self.latent()).filter(|_| self.normalisation == Normalisation::UnitShocks).map(|j| {
            let anchor = self.equation_of(self.anchors[j]).and_then(|e| self.equations[e].loading(j));
            (j, anchor.is_some_and(|loading| loading.weight(state).at(0) < 0.0))
        })
    }

    fn flip(&self, factor: usize, path: &mut [f64], state: &mut [f64]) {
        path.iter_mut().for_each(|x| *x = -*x);
        self.var.iter().for_each(|var| var.flip(factor, state));
        for equation in &self.equations {
            for &(j, loading) in &equation.loadings {
                if let (Loading::Free(place), true) =
                    (loading, j == factor || equation.subject == Subject::Factor(factor))
                {
                    state[place] = -state[place];
                }
            }
        }
    }

    fn warnings(&self, draws: &Draws) -> Vec<String> {
        let weak = self.anchors.iter().zip(&self.factors).filter_map(|(&anchor, factor)| {
            let anchor = self.name(anchor);
            let is_weak = match draws.scalar(&format!("loading[{anchor}, {factor}]")) {
                Ok(loading) => loading.mean()? < 2.5 * loading.std(0.0),
                Err(_) => draws.mean(&format!("loading_sd[{factor}]")).ok()? > 3.0 * self.prior.of_spread().mean().sqrt().max(1.0),
            };
            is_weak.then(|| {
                format!(
                    "{anchor:?} hardly loads on {factor:?}, so it does not fix that factor's sign and scale; choose \
                     another anchor, or fewer factors"
                )
            })
        });
        let rates = draws.tally().acceptance_rates().filter(|(_, rate)| *rate < 0.02).map(|(block, rate)| {
            format!(
                "the acceptance rate ({block}) is only {:.2}%, so the chains move slowly; make the series \
                 stationary, or use fewer lags",
                100.0 * rate
            )
        });
        weak.chain(rates).collect()
    }
}
