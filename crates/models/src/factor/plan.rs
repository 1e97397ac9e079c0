//! The checked form of a factor model, and where a state holds its parts.

use std::collections::{HashMap, HashSet};

use macrobayes_data::Dataset;
use macrobayes_mcmc::Quantity;
use ndarray::{Array1, aview1};

use super::aggregates::hidden_units;
use super::builder::Changes;
use super::builder::Settings;
use super::equation::{Equation, Loading, Subject};
use super::errors::{ErrorLaw, Variance};
use super::moves::Move;
use super::nests::Nest;
use super::pattern::Pattern;
use super::rotation::Rotation;
use super::var::{FactorVar, Members};
use super::{FactorPrior, Normalisation};
use crate::ModelError;
use crate::calendar::Aggregate;
use crate::design::check_complete;
use crate::error::{Result, position, require};
use crate::paths::{Layout, Shown, observed, sd_of_log_variance};

/// The most coefficients of the factors' VAR. A sweep costs their cube.
const MOST_COEFFICIENTS: usize = 3000;

/// The most numbers that a chain records by default, if it takes more draws than others.
const MOST_NUMBERS: usize = 5_000_000;

/// The prior mean and standard deviation of the first value of an anchor's loading, if that drifts.
const DRIFTING_ANCHOR: (f64, f64) = (1.0, 0.01);

#[derive(Debug)]
pub(super) struct Plan {
    pub(super) data: Dataset,
    /// The series of a lower frequency.
    pub(super) aggregates: Vec<Aggregate>,
    /// Each series is its centre plus its scale times a standardised one.
    pub(super) units: Vec<(f64, f64)>,
    /// The latent ones, then the observed ones.
    pub(super) factors: Vec<String>,
    pub(super) common: usize,
    pub(super) members: Vec<Vec<Subject>>,
    pub(super) anchors: Vec<Subject>,
    /// Each observed factor's column, and its standardised values.
    pub(super) observed: Vec<(usize, Vec<f64>)>,
    pub(super) normalisation: Normalisation,
    pub(super) changes: Changes,
    pub(super) prior: FactorPrior,
    /// The series', and then any factors', parents first.
    pub(super) equations: Vec<Equation>,
    pub(super) var: Option<FactorVar>,
    /// Of the idiosyncratic terms. The series' own laws are then idle.
    pub(super) error_var: Option<FactorVar>,
    /// Whether the common factors are stochastic trends.
    pub(super) trends: bool,
    /// The mean and standard deviation of the loadings that have a prior of their own, by subject and factor.
    pub(super) loading_priors: HashMap<(Subject, usize), (f64, f64)>,
    pub(super) moves: Vec<Move>,
    pub(super) rotations: Vec<Rotation>,
    pub(super) nests: Vec<Nest>,
    /// The place of the variances of each factor's loadings.
    pub(super) spreads: usize,
    /// The place of the factors, each by period.
    pub(super) paths: usize,
    /// The place of the APT's values; see [`Plan::price`].
    pub(super) pricing: Option<usize>,
}

/// The mean and standard deviation of each series.
pub(super) fn moments(data: &Dataset) -> Result<Vec<(f64, f64)>> {
    let of = |values: Vec<f64>| (values.iter().sum::<f64>() / values.len() as f64, aview1(&values).std(0.0));
    (0..data.names().len()).map(|i| observed(data, i).map(of)).collect()
}

/// The first value of each series, and the standard deviation of its changes.
fn moments_of_levels(data: &Dataset) -> Result<Vec<(f64, f64)>> {
    let of = |i: usize| {
        let values = observed(data, i)?;
        let sd = Array1::from_iter(values.windows(2).map(|pair| pair[1] - pair[0])).std(0.0);
        require(sd > 0.0, "changes of a series with a stochastic trend", "not all the same")
            .map(|()| (values[0], sd))
    };
    (0..data.names().len()).map(of).collect()
}

/// One scale for series that have the same units.
pub(super) fn pooled_sd(moments: &[(f64, f64)]) -> f64 {
    (moments.iter().map(|(_, sd)| sd * sd).sum::<f64>() / moments.len() as f64).sqrt()
}

impl Plan {
    pub(super) fn new(
        (data, aggregates): (Dataset, Vec<Aggregate>),
        settings: &Settings,
        pattern: Pattern,
        normalisation: Normalisation,
        layout: &mut Layout,
    ) -> Result<(Self, Vec<ErrorLaw>)> {
        let (mut units, periods, size) = (moments(&data)?, data.periods().len(), pattern.factors.len());
        aggregates.iter().for_each(|one| units[one.column] = hidden_units(one, units[one.column]));
        let mut prior = settings.prior;
        if settings.unscaled || settings.priced {
            let scale = if settings.unscaled { 1.0 } else { pooled_sd(&units) };
            units.fill((0.0, scale));
        } else if settings.trends {
            (units, prior.intercept_sd) = (moments_of_levels(&data)?, prior.intercept_sd * periods as f64);
        }
        let needed = settings.lags.max(settings.idiosyncratic_lags).saturating_add(settings.factors + 2);
        if periods < needed {
            return Err(ModelError::TooFewRows { found: periods, needed });
        }
        let small = settings.independent || size * size * settings.lags <= MOST_COEFFICIENTS;
        require(small, "number of coefficients in the factors' VAR", "at most 3,000")?;
        let mut plan = Self {
            units,
            common: settings.factors,
            observed: Vec::new(),
            normalisation,
            changes: settings.what_changes(),
            prior,
            error_var: None,
            trends: settings.trends,
            loading_priors: HashMap::new(),
            equations: Vec::new(),
            var: None,
            moves: Vec::new(),
            rotations: Vec::new(),
            nests: Vec::new(),
            spreads: layout.reserve(size).start,
            paths: (0..size).map(|_| layout.reserve(periods).start).min().unwrap_or(layout.width),
            pricing: None,
            factors: pattern.factors.clone(),
            members: pattern.members.clone(),
            anchors: pattern.anchors.clone(),
            data,
            aggregates,
        };
        plan.observed = pattern.observed.iter().map(|&i| (i, plan.standardised(i))).collect();
        let laws = plan.add_equations(settings, &pattern, layout)?;
        plan.set_loading_priors(settings)?;
        if settings.idiosyncratic_var {
            check_complete(&plan.data, 0)?;
            let (names, lags) = (plan.data.names(), settings.idiosyncratic_lags);
            let small = names.len().pow(2).saturating_mul(lags) <= MOST_COEFFICIENTS;
            require(small, "number of coefficients in the idiosyncratic VAR", "at most 3,000")?;
            let (members, law) =
                ((Members::IdiosyncraticTerms, names, lags), (Normalisation::UnitLoadings, true));
            plan.error_var = Some(FactorVar::new(members, law, &plan.prior, layout)?);
        } else {
            plan.moves = Move::all(&plan.equations, &plan.anchors, size + 1);
        }
        if settings.priced {
            plan.reserve_pricing(layout);
        }
        plan.show_loadings(layout);
        plan.show_laws(&laws, layout);
        if !settings.independent {
            let law = (normalisation, plan.observed.is_empty());
            plan.var = Some(FactorVar::new(
                (Members::Factors, &plan.factors, settings.lags),
                law,
                &plan.prior,
                layout,
            )?);
        }
        if plan.is_steady() && normalisation == Normalisation::UnitShocks {
            (plan.rotations, plan.nests) = (Rotation::all(&plan, &laws), Nest::all(&plan));
        }
        let last = (1..=plan.latent()).map(|j| plan.paths + j * periods - 1);
        layout.show(Quantity::scalar("last_factor").axis(&plan.factors[..plan.latent()]), last, |x| x);
        layout.draws = plan.default_draws(layout);
        Ok((plan, laws))
    }

    /// Nested groups and a FAVAR's precise series stay slow even with the moves that are made for them.
    fn default_draws(&self, layout: &Layout) -> Option<usize> {
        let wanted = if self.nests.is_empty() { 7500 } else { 20_000 };
        let fitting = MOST_NUMBERS / layout.quantities.iter().map(Quantity::size).sum::<usize>();
        let is_slow = !self.nests.is_empty() || !self.observed.is_empty();
        is_slow.then(|| (fitting / 2500 * 2500).clamp(2500, wanted))
    }

    fn set_loading_priors(&mut self, settings: &Settings) -> Result<()> {
        if settings.drifting_anchors {
            self.loading_priors
                .extend((0..).zip(&self.anchors).map(|(j, &anchor)| ((anchor, j), DRIFTING_ANCHOR)));
        }
        let names =
            Vec::from_iter(self.equations.iter().map(|equation| self.name(equation.subject).to_owned()));
        for (series, factor, prior) in &settings.loading_priors {
            let equation = &self.equations[position("series", &names, series)?];
            let j = position("factor", &self.factors, factor)?;
            let is_free = equation.loading(j).is_some_and(|loading| !matches!(loading, Loading::Fixed(_)));
            if !is_free || self.loading_priors.insert((equation.subject, j), *prior).is_some() {
                let need =
                    format!("a free one that has no other, but that of {series:?} on {factor:?} is not");
                return Err(ModelError::setting("loading with a prior of its own", &need));
            }
        }
        Ok(())
    }

    pub(super) fn periods(&self) -> usize {
        self.data.periods().len()
    }

    pub(super) fn latent(&self) -> usize {
        self.anchors.len()
    }

    pub(super) fn name(&self, subject: Subject) -> &str {
        match subject {
            Subject::Series(i) => &self.data.names()[i],
            Subject::Factor(j) => &self.factors[j],
        }
    }

    pub(super) fn standardised(&self, column: usize) -> Vec<f64> {
        self.standardise(column, self.data.values().column(column).into_iter())
    }

    /// Any values of a column. Those of an aggregate are sums of standardised hidden ones.
    pub(super) fn standardise<'a>(&self, column: usize, values: impl Iterator<Item = &'a f64>) -> Vec<f64> {
        let (centre, scale) = self.units[column];
        let weight = self.aggregate_of(Subject::Series(column)).map_or(1.0, |one| one.weights().iter().sum());
        values.map(|x| (x - weight * centre) / scale).collect()
    }

    /// The place of a subject's equation, if it has one.
    pub(super) fn equation_of(&self, subject: Subject) -> Option<usize> {
        self.equations.iter().position(|equation| equation.subject == subject)
    }

    /// Whether all errors are stationary autoregressions, and all loadings constant.
    pub(super) fn is_steady(&self) -> bool {
        self.changes == Changes::default() && !self.trends && self.error_var.is_none()
    }

    /// The equations of the series that load on a factor.
    pub(super) fn series_of(&self, factor: usize) -> Vec<usize> {
        let loads = |equation: &Equation| {
            matches!(equation.subject, Subject::Series(_)) && equation.loading(factor).is_some()
        };
        (0..self.equations.len()).filter(|&e| loads(&self.equations[e])).collect()
    }

    /// The latent factor with the fewest series among those on which these `equations` load freely, and others too.
    pub(super) fn narrowest_beyond(&self, equations: &[usize]) -> Option<usize> {
        let has_all = |j: &usize| equations.iter().all(|&e| self.equations[e].free_place(*j).is_some());
        let counts = (0..self.latent()).filter(has_all).map(|j| (self.series_of(j).len(), j));
        counts.filter(|(count, _)| *count > equations.len()).min().map(|(_, j)| j)
    }

    /// The place of a column's equation, or else the factor that it is.
    pub(super) fn role(&self, column: usize) -> std::result::Result<usize, usize> {
        match self.observed.iter().position(|(own, _)| *own == column) {
            Some(place) => Err(self.latent() + place),
            None => Ok(column - self.observed.iter().filter(|(own, _)| *own < column).count()),
        }
    }

    fn add_equations(
        &mut self,
        settings: &Settings,
        pattern: &Pattern,
        layout: &mut Layout,
    ) -> Result<Vec<ErrorLaw>> {
        let (periods, size, mut laws) = (self.periods(), self.factors.len(), Vec::new());
        let members: HashSet<_> =
            (0..).zip(&pattern.members).flat_map(|(j, list)| list.iter().map(move |&one| (j, one))).collect();
        let series =
            (0..self.data.names().len()).filter(|i| !pattern.observed.contains(i)).map(Subject::Series);
        let factors = (0..if settings.independent { size } else { 0 }).rev().map(Subject::Factor);
        for subject in series.chain(factors) {
            let anchors = |j: usize| self.anchors.get(j) == Some(&subject);
            let loading = |j: usize| {
                let loads = match subject {
                    Subject::Factor(own) if own == j => return Some((j, Loading::Fixed(-1.0))),
                    // A drifting constant takes the place of its anchor's intercept.
                    Subject::Series(_) if j == size => {
                        !(settings.drifting_dynamics && (0..size).any(anchors))
                    }
                    Subject::Factor(_) if j == size => settings.priced,
                    Subject::Series(i) if j >= self.latent() => pattern.fast[i],
                    _ => members.contains(&(j, subject)),
                };
                loads.then(|| match anchors(j) && self.normalisation != Normalisation::UnitShocks {
                    true if !settings.drifting_anchors => (j, Loading::Fixed(1.0)),
                    _ if settings.drifting_loadings && j < size => {
                        (j, Loading::Drifting(layout.reserve(1 + periods).start + 1))
                    }
                    _ => (j, Loading::Free(layout.reserve(1).start)),
                })
            };
            let loadings = (0..=size).filter_map(loading).collect();
            let (all, order, unit) = match subject {
                Subject::Series(i) if settings.idiosyncratic_var => (self.standardised(i), 0, true),
                Subject::Series(i) => (self.standardised(i), settings.idiosyncratic_lags, false),
                Subject::Factor(_) => {
                    (vec![0.0; periods], settings.lags, self.normalisation == Normalisation::UnitShocks)
                }
            };
            let mut equation = Equation::new(subject, loadings, &all, self.aggregate_of(subject));
            if let Some(sums) = &mut equation.sums {
                // A state has these values.
                (sums.place, equation.gaps) = (layout.reserve_gaps(equation.span.len()).start, Vec::new());
            }
            self.equations.push(equation);
            let variance = if unit { Variance::Unit } else { Variance::free(settings.volatility)? };
            let drifting = settings
                .drifting_dynamics
                .then_some(order + usize::from(matches!(subject, Subject::Factor(_))));
            let mut law = ErrorLaw::new(order, drifting, variance, (self.prior, periods), layout)?;
            let is_trend = settings.trends && matches!(subject, Subject::Factor(j) if j < self.common);
            law.trend_drift = is_trend.then(|| layout.reserve(1).start);
            laws.push(law);
        }
        Ok(laws)
    }

    fn show_loadings(&self, layout: &mut Layout) {
        let mut shown = Shelves::default();
        for equation in &self.equations {
            let name = self.name(equation.subject);
            for &(j, loading) in &equation.loadings {
                match (loading, self.factors.get(j).map(|factor| format!("{name}, {factor}"))) {
                    (Loading::Free(place), Some(label)) => shown.add("loading", label, place, |x| x),
                    // The APT shows mean returns in their place.
                    (Loading::Free(place), None) if self.pricing.is_none() => {
                        shown.add("intercept", name.into(), place, |x| x)
                    }
                    (Loading::Drifting(place), Some(label)) => {
                        shown.add("last_loading", label.clone(), place + self.periods() - 1, |x| x);
                        shown.add("loading_drift_sd", label, place - 1, f64::sqrt);
                    }
                    _ => (),
                }
            }
        }
        (0..)
            .zip(&self.factors)
            .filter(|_| self.prior.fixed_loadings.is_none())
            .for_each(|(j, name)| shown.add("loading_sd", name.clone(), self.spreads + j, f64::sqrt));
        shown.show(layout);
    }

    fn show_laws(&self, laws: &[ErrorLaw], layout: &mut Layout) {
        let mut shown = Shelves::default();
        for (equation, law) in self.equations.iter().zip(laws) {
            let name = self.name(equation.subject);
            for (l, place) in law.coefficients(self.periods() - 1).enumerate() {
                let label = if l < law.order {
                    format!("{name}, lag {}", l + 1)
                } else {
                    format!("{name}, constant")
                };
                if law.drift.is_some() {
                    shown.add("last_persistence", label.clone(), place, |x| x);
                    shown.add(
                        "persistence_drift_sd",
                        label,
                        law.coefficients_at.start + l * (law.size + 1),
                        f64::sqrt,
                    );
                } else {
                    shown.add("persistence", label, place, |x| x);
                }
            }
            law.trend_drift.inspect(|&place| shown.add("trend_drift", name.into(), place, |x| x));
            // The idiosyncratic VAR has taken the plain name.
            let sd = if self.error_var.is_some() { "factor_shock_sd" } else { "shock_sd" };
            match &law.variance {
                Variance::Unit => (),
                Variance::Constant => shown.add(sd, name.into(), law.variance_at.start, f64::sqrt),
                Variance::Stochastic(block) => {
                    for (place, parameter) in law.variance_at.clone().zip(block.parameters()) {
                        shown.add(&format!("volatility_{parameter}"), name.into(), place, |x| x);
                    }
                    shown.add("last_volatility", name.into(), law.variance_at.end - 1, sd_of_log_variance);
                }
            }
        }
        shown.show(layout);
    }
}

/// Labelled places, gathered under the names of their quantities.
#[derive(Default)]
struct Shelves(Vec<(String, Vec<String>, Vec<usize>, Shown)>);

impl Shelves {
    fn add(&mut self, quantity: &str, label: String, place: usize, how: Shown) {
        match self.0.iter_mut().find(|shelf| shelf.0 == quantity) {
            Some((_, labels, places, _)) => {
                labels.push(label);
                places.push(place);
            }
            None => self.0.push((quantity.into(), vec![label], vec![place], how)),
        }
    }

    fn show(self, layout: &mut Layout) {
        self.0.into_iter().for_each(|(name, labels, places, how)| {
            layout.show(Quantity::scalar(name).axis(labels), places, how)
        });
    }
}
