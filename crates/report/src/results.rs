//! The report of any posterior, from its named results.

use std::collections::HashSet;

use macrobayes_mcmc::{McmcError, fits_in_memory};
use macrobayes_models::ModelError;
use macrobayes_models::analysis::{LabelledArray, LabelledAxis, ResultKind};
use macrobayes_models::capability::{Analysable, AnalysisSettings, NamedResult, Results};

use crate::findings::{self, column};
use crate::look::Look;
use crate::plot_result::{dwarfs_the_shocks, figure, figure_of_shocks};
use crate::{Figure, Report, Section, Tabulate};

/// More shocks than this get a figure each.
const SHOCKS_ACROSS: usize = 4;

/// Wider data are not drawn.
const MOST_SERIES_SHOWN: usize = 24;

/// What one number of a summary takes in memory, with its table, its figure and their files.
const BYTES_A_NUMBER: f64 = 100.0;

/// So many results of one kind, such as the responses of several regimes, each have their findings.
const TOLD_OF_A_KIND: usize = 2;

fn explained(cause: &ModelError) -> String {
    match cause {
        ModelError::Mcmc(McmcError::Memory { gigabytes }) => format!(
            "it needs {gigabytes:.1} GB, which is not available; lower `report.draws` or `report.horizons`"
        ),
        other => other.to_string(),
    }
}

fn summarised(result: &NamedResult<'_>, bands: &[f64]) -> Result<LabelledArray, ModelError> {
    let summary = result.summary(bands)?;
    match BYTES_A_NUMBER * summary.values().len() as f64 {
        bytes if fits_in_memory(bytes) => Ok(summary),
        bytes => Err(McmcError::Memory { gigabytes: 1e-9 * bytes }.into()),
    }
}

/// The part of a summary that figures and findings show.
fn shown(summary: &LabelledArray, wanted: Option<&[String]>) -> LabelledArray {
    let series = summary.labels(LabelledAxis::SERIES).unwrap_or_default();
    let kept = match summary.kind() {
        ResultKind::Forecast | ResultKind::Scenarios => {
            Vec::from_iter(wanted.into_iter().flatten().filter(|name| series.contains(name)))
        }
        ResultKind::Data => series.iter().take(MOST_SERIES_SHOWN).collect(),
        _ => Vec::new(),
    };
    let part = (!kept.is_empty()).then(|| summary.select(LabelledAxis::SERIES, kept).ok());
    part.flatten().unwrap_or_else(|| summary.clone())
}

fn figures(summary: &LabelledArray, title: &str, look: &Look) -> Vec<Figure> {
    match (summary.kind(), summary.labels(LabelledAxis::SHOCK)) {
        (ResultKind::History, _) if dwarfs_the_shocks(summary) => vec![figure_of_shocks(summary, look)],
        (ResultKind::History, _) => vec![figure(summary, look)],
        (ResultKind::Responses | ResultKind::LocalProjections, Some(shocks))
            if shocks.len() > SHOCKS_ACROSS =>
        {
            figure(summary, look)
                .by_column(shocks.iter().map(|shock| format!("{title}: {}", look.label(shock))))
        }
        _ => vec![figure(summary, look).title(title)],
    }
}

impl Figure {
    /// The one figure of a `summary` that has the bands of the settings. A forecast shows only any `series`.
    #[doc(hidden)]
    pub fn of_summary(
        summary: &LabelledArray,
        title: &str,
        settings: &AnalysisSettings,
        series: Option<&[String]>,
    ) -> Self {
        let (part, look) = (shown(summary, series), Look::of(settings));
        match part.kind() {
            ResultKind::History if dwarfs_the_shocks(&part) => figure_of_shocks(&part, &look)
                .title("Historical decomposition, less the initial conditions and the constant"),
            ResultKind::History => figure(&part, &look),
            _ => figure(&part, &look).title(title),
        }
    }
}

fn convergence(posterior: &dyn Analysable, summary: &LabelledArray) -> String {
    let (draws, [bulk, tail, rhats]) =
        (posterior.draws(), ["ess_bulk", "ess_tail", "rhat"].map(|name| column(summary, name)));
    if draws.are_independent() {
        return format!(
            "the {} draws are independent, so there is nothing to converge",
            draws.chains() * draws.per_chain()
        );
    }
    let size = bulk.iter().chain(&tail).map(|row| row.1).fold(f64::NAN, f64::min);
    let rhat = rhats.iter().map(|row| row.1).fold(f64::NAN, f64::max);
    let verdict = if summary.warnings().is_empty() { "no sign of trouble" } else { "see the warnings" };
    match size.is_nan() || rhat.is_nan() {
        true => "it cannot be judged from these draws".into(),
        false => format!(
            "{verdict}; R-hat is at most {rhat:.3}, and every effective sample size at least {size:.0}"
        ),
    }
}

impl Report {
    /// Adds all [`Results`] of a posterior, with what they rest on and what they show. Its parameters
    /// come last, folded. A result that fails is left out, and a warning says why.
    ///
    /// ```
    /// use macrobayes_data::samples;
    /// use macrobayes_mcmc::Sampler;
    /// use macrobayes_models::Model;
    /// use macrobayes_models::capability::AnalysisSettings;
    /// use macrobayes_models::var::Bvar;
    /// use macrobayes_report::Report;
    ///
    /// let data = samples::us_quarterly().select(["infl", "unemp"])?.between("1960Q1", "2007Q4")?;
    /// let posterior = Bvar::builder(&data).build()?.sample(&Sampler::new().draws(100))?;
    /// let mut report = Report::new("Inflation and unemployment");
    /// report.add_results(&posterior, &AnalysisSettings::default());
    /// assert!(report.to_html()?.contains("Impulse responses"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn add_results(&mut self, posterior: &dyn Analysable, settings: &AnalysisSettings) {
        let (results, look) = (Results::new(posterior, settings), Look::of(settings));
        let (mut failures, mut told, mut named) =
            (Vec::<(Vec<String>, String)>::new(), Vec::new(), HashSet::new());
        posterior.cautions(settings).into_iter().for_each(|caution| self.warn(caution));
        for result in results.iter() {
            let summary = match summarised(result, &settings.bands) {
                Ok(summary) => summary,
                Err(cause) => {
                    let (title, cause) = (format!("\"{}\"", result.title()), explained(&cause));
                    match failures.iter_mut().find(|(_, known)| *known == cause) {
                        Some((titles, _)) => titles.push(title),
                        None => failures.push((vec![title], cause)),
                    }
                    continue;
                }
            };
            named.extend(
                summary
                    .axes()
                    .iter()
                    .flat_map(LabelledAxis::labels)
                    .cloned()
                    .chain(summary.quantity().map(Into::into)),
            );
            if summary.kind() == ResultKind::Parameters {
                self.fact("Convergence", convergence(posterior, &summary));
                self.find(result.title(), findings::of_parameters(&summary, posterior));
                self.add_parameters(&summary, posterior, posterior.prior_draws().as_ref(), true);
                continue;
            }
            let part = shown(&summary, results.shown_series());
            // The peaks of white noise are no finding.
            if result.name() != "shocks"
                && told.iter().filter(|&&kind| kind == summary.kind()).count() < TOLD_OF_A_KIND
            {
                self.find(result.title(), findings::of(&part, &look));
                told.push(summary.kind());
            }
            self.add_summary(result, &summary, &part, &look);
        }
        for (titles, cause) in failures {
            self.warn(format!(
                "{} {} left out: {cause}",
                titles.join(", "),
                if titles.len() > 1 { "are" } else { "is" }
            ));
        }
        for (name, _) in settings.labels.iter().filter(|(name, _)| !named.contains(name)) {
            self.warn(format!(
                "the label of {name:?} is not used: no result has a series or shock of that name"
            ));
        }
        if let Some(evidence) = posterior.capabilities().wanted_evidence(settings).map(|own| own.evidence()) {
            if let Some(warning) = evidence.as_ref().ok().and_then(|evidence| evidence.warning()) {
                self.warn(format!("in the marginal likelihood, {warning}"));
            }
            self.fact(
                "Log marginal likelihood",
                evidence.map_or_else(|cause| cause.to_string(), |value| value.to_string()),
            );
        }
    }

    /// Adds one result, with its findings, in the bands and labels of the settings.
    ///
    /// # Errors
    /// If it cannot be worked out.
    pub fn add_result(
        &mut self,
        result: &NamedResult<'_>,
        settings: &AnalysisSettings,
    ) -> Result<(), ModelError> {
        self.add_result_showing(result, settings, None)
    }

    /// The same, but the figure of a forecast has only any `series` that are given.
    #[doc(hidden)]
    pub fn add_result_showing(
        &mut self,
        result: &NamedResult<'_>,
        settings: &AnalysisSettings,
        series: Option<&[String]>,
    ) -> Result<(), ModelError> {
        let (summary, look) = (summarised(result, &settings.bands)?, Look::of(settings));
        let part = series.map_or_else(|| summary.clone(), |_| shown(&summary, series));
        self.find(result.title(), findings::of(&part, &look));
        self.add_summary(result, &summary, &part, &look);
        Ok(())
    }

    /// The table is of the whole `summary`, and the figures of a `part`.
    fn add_summary(
        &mut self,
        result: &NamedResult<'_>,
        summary: &LabelledArray,
        part: &LabelledArray,
        look: &Look,
    ) {
        self.quoted_band = self.quoted_band.or(summary.timeline().map(|_| look.narrowest_band()));
        summary.warnings().iter().for_each(|warning| self.warn(warning));
        for fact in summary.facts() {
            self.facts.extend((!self.facts.contains(fact)).then(|| fact.clone()));
        }
        let section = Section { is_stem: true, ..Section::new(result.name(), result.title()) };
        let total = (summary.kind() == ResultKind::History).then(|| match dwarfs_the_shocks(summary) {
            true => {
                "The initial conditions and the constant would dwarf the shocks, so the figure leaves them out: the \
                 bars sum to the data less those two."
            }
            false => "The bars sum to the data.",
        });
        let section = summary.notes().iter().map(|note| &**note).chain(total).fold(section, Section::text);
        let section = figures(part, result.title(), look).into_iter().fold(section, Section::figure);
        if summary.kind() == ResultKind::Data {
            return self.add(section.folded());
        }
        let mut table = summary.table();
        table.shown = Some(table.texts.iter().map(|text| look.label(text).into()).collect());
        self.add(section.table(table));
    }
}
