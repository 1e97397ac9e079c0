//! All the results of a posterior, by name.

use std::collections::HashSet;

use macrobayes_mcmc::Mode;

use super::memo::Memo;
use super::named::{Layout, Source};
use super::{Analysable, AnalysisSettings, NamedResult, draw_count, var_analyses};
use crate::analysis::{LabelledArray, LabelledAxis, ResultKind};
use crate::error::{Result, position};
use crate::{ModelError, PredictiveCheck, Replicates};

/// The analyses that a posterior can do under some settings. None is worked out until it is asked for.
///
/// Their order is that of a report: `forecast`, any events, scenarios, nowcasts and turning points, the analyses of the shocks, latent
/// paths, the `priors` beside any mode, any `checks` and `prior_checks`, the parameters as `summary`, and the `data`.
#[derive(Debug)]
pub struct Results<'a> {
    list: Vec<NamedResult<'a>>,
    shown: Option<Vec<String>>,
}

/// `name` as the stem of a file, which differs from those `taken` even where case does not count.
pub fn unique_stem(name: &str, taken: &mut HashSet<String>) -> String {
    let plain: String = name.chars().take(60).map(|c| if c.is_alphanumeric() { c } else { '_' }).collect();
    let mut stems = (1..).map(|n| if n == 1 { plain.clone() } else { format!("{plain}.{n}") });
    stems.find(|stem| taken.insert(stem.to_lowercase())).unwrap_or_default()
}

impl<'a> Results<'a> {
    /// Lists them.
    pub fn new(posterior: &'a dyn Analysable, settings: &'a AnalysisSettings) -> Self {
        let (able, Self { mut list, .. }) =
            (posterior.capabilities(), Self::of_forecasts(posterior, settings));
        let shown = settings.variables.clone().or_else(|| posterior.usual_series());
        let cases = able.structural.map_or(Vec::new(), |structural| structural.shock_cases(settings));
        let wholes =
            Vec::from_iter(cases.iter().filter_map(|case| case.over_the_sample(settings, shown.as_deref())));
        list.extend(cases.into_iter().flat_map(|case| case.into_results(settings, shown.as_deref())));
        list.extend(
            (0..wholes.len().max(1)).flat_map(|place| var_analyses::listed(wholes.get(place), settings)),
        );
        list.extend(able.latent_paths.iter().flat_map(|latent| latent.latent_paths(settings)));
        list.extend(posterior.found_mode().map(|mode| {
            NamedResult::new("priors", "Priors, mode and posterior", move || {
                Ok(beside_the_priors(posterior, mode))
            })
        }));
        let last = list.len();
        if settings.checks {
            let check = Memo::new(move || {
                let replicable = able.checks.ok_or(ModelError::NotOffered { result: "predictive check" })?;
                PredictiveCheck::new(posterior.observed())?.replicated(replicable)
            });
            list.push(NamedResult::of(
                "checks".into(),
                "Posterior predictive check".into(),
                Box::new(Checks(check, "posterior")),
            ));
        }
        if settings.prior_checks {
            let check = Box::new(Checks(Memo::new(move || posterior.prior_check()), "prior"));
            list.push(NamedResult::of("prior_checks".into(), "Prior predictive check".into(), check));
        }
        list.push(NamedResult::of("summary".into(), "Parameters".into(), Box::new(Parameters(posterior))));
        list.push(NamedResult::new("data", "Data", || Ok(posterior.observed())));
        // These keep their names, whatever a model calls its own results.
        let mut taken = HashSet::from_iter(list[last..].iter().map(|result| result.name.clone()));
        list[..last].iter_mut().for_each(|result| result.name = unique_stem(&result.name, &mut taken));
        Self { list, shown: shown.map(|series| [series, settings.outputs.names()].concat()) }
    }

    /// Only the forecast, and any events, scenarios, nowcasts and turning points.
    #[doc(hidden)]
    pub fn of_forecasts(posterior: &'a dyn Analysable, settings: &'a AnalysisSettings) -> Self {
        let (able, mut list) = (posterior.capabilities(), Vec::new());
        if settings.scenario.is_some() || able.forecasts.is_some() && settings.forecast_horizon > 0 {
            list.extend(able.forecast_results(settings));
        }
        list.extend(able.forecasts.iter().flat_map(|forecasts| forecasts.nowcasts(settings)));
        list.extend(settings.turning_points.iter().map(|rule| {
            let (name, title) =
                (format!("turning_points_{}", rule.series()), format!("Turning points of {}", rule.series()));
            NamedResult::new(name, title, move || rule.probabilities(&able.forecast(settings)?))
        }));
        Self::of_list(list)
    }

    /// From results of several sources.
    #[doc(hidden)]
    pub fn of_list(mut list: Vec<NamedResult<'a>>) -> Self {
        let mut taken = HashSet::new();
        list.iter_mut().for_each(|result| result.name = unique_stem(&result.name, &mut taken));
        Self { list, shown: None }
    }

    #[doc(hidden)]
    pub fn into_list(self) -> Vec<NamedResult<'a>> {
        self.list
    }

    /// Each in turn.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &NamedResult<'a>> {
        self.list.iter()
    }

    /// Their names.
    pub fn names(&self) -> Vec<String> {
        self.list.iter().map(|result| result.name.clone()).collect()
    }

    /// One of them.
    ///
    /// # Errors
    /// [`ModelError::UnknownName`], which lists the others.
    pub fn get(&self, name: &str) -> Result<&NamedResult<'a>> {
        Ok(&self.list[position("result", &self.names(), name)?])
    }

    /// The series that figures should show, if not all. A forecast has the others too.
    pub fn shown_series(&self) -> Option<&[String]> {
        self.shown.as_deref()
    }
}

/// Each parameter of the mode, with the moments of its prior and its posterior.
fn beside_the_priors(posterior: &dyn Analysable, mode: &Mode) -> LabelledArray {
    let summary = posterior.summary();
    let rows = mode.names().iter().zip(mode.point()).filter_map(|(name, &top)| {
        let (prior, row) = (posterior.prior(name)?, summary.row(name)?);
        Some((name, [prior.mean(), prior.sd(), top, row.mean, row.sd, row.interval.0, row.interval.1]))
    });
    let statistics = ["prior_mean", "prior_sd", "mode", "mean", "sd", "q05", "q95"];
    LabelledArray::table(ResultKind::Table, "parameter", statistics, rows)
}

/// Its summary has the diagnostics of the chains too.
struct Parameters<'a>(&'a dyn Analysable);

impl Source for Parameters<'_> {
    fn draws(&self) -> Result<LabelledArray> {
        Ok(self.0.draws().into())
    }

    fn summary(&self, _: &[f64]) -> Result<LabelledArray> {
        Ok((&self.0.summary()).into())
    }

    fn layout(&self) -> Result<Layout> {
        let draws = self.0.draws();
        Ok(vec![(LabelledAxis::DRAW.into(), draw_count(draws)), ("parameter".into(), draws.names().len())])
    }
}

/// Its summary has the observed values too.
struct Checks<'a>(std::sync::Arc<Memo<'a, Replicates>>, &'static str);

impl Source for Checks<'_> {
    fn draws(&self) -> Result<LabelledArray> {
        Ok(self.0.get()?.labelled_draws())
    }

    fn summary(&self, _: &[f64]) -> Result<LabelledArray> {
        Ok(self.0.get()?.labelled_summary(self.1))
    }
}
