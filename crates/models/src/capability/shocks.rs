//! Structural shocks of any model, and the results that they give.

use std::fmt;
use std::sync::Arc;

use super::memo::Memo;
use super::named::{Layout, Source};
use super::{AnalysisSettings, Impact, NamedResult};
use crate::ModelError;
use crate::analysis::{
    Contributions, ImpulseResponses, LabelledArray, LabelledAxis, Paths, VarianceDecomposition,
};
use crate::error::{Result, require};
use crate::var::Identified;

/// Shocks that have been identified. Only responses are required.
pub trait IdentifiedShocks: Send + Sync {
    /// The responses over `horizons` periods to shocks of one standard deviation.
    fn impulse_responses(&self, horizons: usize) -> Result<ImpulseResponses>;

    /// The shares in forecast errors; for the growth rates in `cumulated`, those of their levels.
    fn variance_shares(&self, _horizons: usize, _cumulated: &[String]) -> Result<VarianceDecomposition> {
        Err(ModelError::NotOffered { result: "variance decomposition" })
    }

    /// The shares in the unconditional variance, by draw, one horizon, series and shock.
    fn unconditional_variance_shares(&self) -> Result<LabelledArray> {
        Err(ModelError::NotOffered { result: "unconditional variance" })
    }

    /// The spectral densities at so many frequencies from 0 to pi, by draw, frequency and series.
    fn spectrum(&self, _frequencies: usize) -> Result<LabelledArray> {
        Err(ModelError::NotOffered { result: "spectrum" })
    }

    /// The sources of each variable's path.
    fn contributions(&self) -> Result<Contributions<'_>> {
        Err(ModelError::NotOffered { result: "historical decomposition" })
    }

    /// The shocks over the sample.
    fn shock_paths(&self) -> Result<Paths> {
        Err(ModelError::NotOffered { result: "paths of its shocks" })
    }

    /// The model's variables given all the data.
    fn smoothed_variables(&self) -> Result<Paths> {
        Err(ModelError::NotOffered { result: "smoothed variables" })
    }

    /// The model's variables given the data up to each period.
    fn filtered_variables(&self) -> Result<Paths> {
        Err(ModelError::NotOffered { result: "filtered variables" })
    }

    /// The shocks as those of a VAR with constant parameters, if they are. Those have generalised responses, local
    /// projections and counterfactuals.
    #[doc(hidden)]
    fn of_constant_var(&self) -> Option<&Identified> {
        None
    }

    /// Named figures on how the identification went.
    fn diagnostics(&self) -> &[(&'static str, f64)] {
        &[]
    }

    /// Reasons to distrust it.
    fn warnings(&self) -> &[String] {
        &[]
    }
}

impl IdentifiedShocks for Identified {
    fn impulse_responses(&self, horizons: usize) -> Result<ImpulseResponses> {
        self.impulse_responses(horizons)
    }

    fn variance_shares(&self, horizons: usize, cumulated: &[String]) -> Result<VarianceDecomposition> {
        self.cumulated_variance_decomposition(horizons, cumulated)
    }

    fn unconditional_variance_shares(&self) -> Result<LabelledArray> {
        self.unconditional_variance_shares()
    }

    fn spectrum(&self, frequencies: usize) -> Result<LabelledArray> {
        self.spectrum_of_draws(frequencies)
    }

    fn contributions(&self) -> Result<Contributions<'_>> {
        self.parts_in_stretches()
    }

    fn shock_paths(&self) -> Result<Paths> {
        self.structural_shocks()
    }

    fn of_constant_var(&self) -> Option<&Identified> {
        Some(self)
    }

    fn diagnostics(&self) -> &[(&'static str, f64)] {
        self.diagnostics()
    }

    fn warnings(&self) -> &[String] {
        self.warnings()
    }
}

/// A result that shocks can give.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ShockAnalysis {
    /// `responses`.
    Responses,
    /// `variance_decomposition`.
    VarianceShares,
    /// `historical_decomposition`.
    History,
    /// `shocks`.
    Shocks,
    /// `unconditional_variance`, if the settings ask for it.
    UnconditionalVariance,
    /// `spectrum`, if the settings ask for it.
    Spectrum,
    /// `smoothed_variables`, if the settings ask for them.
    SmoothedVariables,
    /// `filtered_variables`, if the settings ask for them.
    FilteredVariables,
}

impl ShockAnalysis {
    pub(crate) const ALL: [Self; 6] = [
        Self::Responses,
        Self::VarianceShares,
        Self::UnconditionalVariance,
        Self::Spectrum,
        Self::History,
        Self::Shocks,
    ];
    /// Those of a model whose parameters are held at a date, or in a regime.
    pub(crate) const AHEAD: [Self; 4] =
        [Self::Responses, Self::VarianceShares, Self::UnconditionalVariance, Self::Spectrum];
    pub(crate) const OVER_THE_SAMPLE: [Self; 2] = [Self::History, Self::Shocks];

    fn name_and_title(self) -> (&'static str, &'static str) {
        match self {
            Self::Responses => ("responses", "Impulse responses"),
            Self::VarianceShares => ("variance_decomposition", "Variance decomposition"),
            Self::History => ("historical_decomposition", "Historical decomposition"),
            Self::Shocks => ("shocks", "Structural shocks"),
            Self::UnconditionalVariance => ("unconditional_variance", "Shares in the unconditional variance"),
            Self::Spectrum => ("spectrum", "Spectrum"),
            Self::SmoothedVariables => ("smoothed_variables", "Smoothed variables"),
            Self::FilteredVariables => ("filtered_variables", "Filtered variables"),
        }
    }

    fn is_wanted(self, settings: &AnalysisSettings) -> bool {
        match self {
            Self::UnconditionalVariance => settings.unconditional_variance,
            Self::Spectrum => settings.spectrum.is_some(),
            Self::SmoothedVariables => settings.smoothed_variables,
            Self::FilteredVariables => settings.filtered_variables,
            _ => true,
        }
    }
}

/// One set of shocks, which is identified when it is first needed.
#[must_use]
pub struct ShockCase<'a> {
    /// Each with its name and title.
    analyses: Vec<(ShockAnalysis, String, String)>,
    identification: Arc<Memo<'a, Box<dyn IdentifiedShocks + 'a>>>,
    remarks: Remarks,
}

#[derive(Clone, Default)]
struct Remarks {
    identified_by: Option<String>,
    /// Such as " in regime 2".
    place: String,
    /// Such as "_regime_2".
    suffix: String,
    note: Option<String>,
    is_nonlinear: bool,
}

impl fmt::Debug for ShockCase<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ShockCase").field("analyses", &self.analyses).finish_non_exhaustive()
    }
}

impl<'a> ShockCase<'a> {
    /// The shocks that `identify` gives, which have these `analyses`.
    pub fn new<S: IdentifiedShocks + 'a>(
        analyses: &[ShockAnalysis],
        identify: impl Fn() -> Result<S> + Send + Sync + 'a,
    ) -> Self {
        let named = |&analysis: &ShockAnalysis| {
            let (name, title) = analysis.name_and_title();
            (analysis, name.into(), title.into())
        };
        Self {
            analyses: analyses.iter().map(named).collect(),
            identification: Memo::new(move || Ok(Box::new(identify()?) as Box<dyn IdentifiedShocks>)),
            remarks: Remarks::default(),
        }
    }

    /// Says how, in words that follow "Shocks identified by".
    pub fn identified_by(mut self, how: &str) -> Self {
        self.remarks.identified_by = Some(how.into());
        self
    }

    /// Tells it from other cases: names end in `_suffix`, and titles in `place`, such as "in regime 2".
    pub fn within(mut self, suffix: &str, place: &str) -> Self {
        for (_, name, title) in &mut self.analyses {
            (*name, *title) = (format!("{name}_{suffix}"), format!("{title} {place}"));
        }
        (self.remarks.place, self.remarks.suffix) = (format!(" {place}"), format!("_{suffix}"));
        self
    }

    pub(crate) fn renamed(mut self, analysis: ShockAnalysis, name: &str, title: &str) -> Self {
        let own = self.analyses.iter_mut().filter(|(known, ..)| *known == analysis);
        own.for_each(|entry| *entry = (analysis, name.into(), title.into()));
        self
    }

    pub(crate) fn noted(mut self, note: String) -> Self {
        self.remarks.note = Some(note);
        self
    }

    /// Its responses are not in proportion to a shock, and it has applied the `shock_size` itself.
    pub(crate) fn nonlinear(mut self) -> Self {
        self.remarks.is_nonlinear = true;
        self
    }

    /// The shocks.
    pub fn shocks(&self) -> Result<&dyn IdentifiedShocks> {
        Ok(&**self.identification.get()?)
    }

    /// What makes its results over the whole sample, if it has any.
    pub(super) fn over_the_sample(
        &self,
        settings: &'a AnalysisSettings,
        shown: Option<&[String]>,
    ) -> Option<ShockResult<'a>> {
        let has = |wanted| self.analyses.iter().any(|(analysis, ..)| *analysis == wanted);
        (has(ShockAnalysis::Responses) && has(ShockAnalysis::History)).then(|| ShockResult {
            analysis: ShockAnalysis::Responses,
            identification: self.identification.clone(),
            remarks: self.remarks.clone(),
            settings,
            shown: shown.map(Vec::from),
        })
    }

    pub(super) fn into_results(
        self,
        settings: &'a AnalysisSettings,
        shown: Option<&[String]>,
    ) -> impl Iterator<Item = NamedResult<'a>> + use<'a> {
        let (Self { analyses, identification, remarks }, shown) = (self, shown.map(Vec::from));
        analyses.into_iter().filter(|(analysis, ..)| analysis.is_wanted(settings)).map(
            move |(analysis, name, title)| {
                let (identification, remarks, shown) =
                    (identification.clone(), remarks.clone(), shown.clone());
                NamedResult::of(
                    name,
                    title,
                    Box::new(ShockResult { analysis, identification, remarks, settings, shown }),
                )
            },
        )
    }
}

#[derive(Clone)]
pub(super) struct ShockResult<'a> {
    analysis: ShockAnalysis,
    identification: Arc<Memo<'a, Box<dyn IdentifiedShocks + 'a>>>,
    remarks: Remarks,
    settings: &'a AnalysisSettings,
    /// The variables, if not all.
    shown: Option<Vec<String>>,
}

impl ShockResult<'_> {
    /// What the names and the titles of its case's results end in.
    pub(super) fn endings(&self) -> (&str, &str) {
        (&self.remarks.suffix, &self.remarks.place)
    }

    pub(super) fn shocks(&self) -> Result<&dyn IdentifiedShocks> {
        Ok(&**self.identification.get()?)
    }

    /// With the sizes, sums and series that the settings ask for. They scale some shocks to their `impacts`.
    pub(super) fn shaped(
        &self,
        mut responses: ImpulseResponses,
        impacts: &[Impact],
    ) -> Result<LabelledArray> {
        let (AnalysisSettings { cumulated, shock_size, .. }, wanted) = (self.settings, impacts.len());
        require(shock_size.is_finite() && *shock_size != 0.0, "size of a shock", "finite and not zero")?;
        let impacts = if self.remarks.is_nonlinear { &[][..] } else { impacts };
        if !self.remarks.is_nonlinear {
            responses = responses.times(*shock_size);
        }
        for Impact { shock, series, size } in impacts {
            responses = responses.into_scaled(shock, series, *size)?;
        }
        if !cumulated.is_empty() {
            responses = responses.into_cumulated(cumulated)?;
        }
        let sizes = impacts.iter().map(|Impact { shock, series, size }| {
            format!("The {shock} shock moves {series} by {size} on impact. ")
        });
        let subject = if impacts.is_empty() { "Shocks are" } else { "Any others are" };
        let usual = match shock_size {
            1.0 => format!("{subject} of one standard deviation."),
            size => format!("{subject} of {size} standard deviations."),
        };
        let shown = self.shown.as_ref().map(|names| responses.select(names)).transpose()?;
        let mut array = LabelledArray::from(shown.unwrap_or(responses))
            .with_note(sizes.chain([usual]).collect::<String>());
        if !cumulated.is_empty() {
            let names = cumulated.join(", ");
            array = array
                .with_note(format!("The responses of {names} are cumulated."))
                .with_fact("Cumulated responses", names);
        }
        if !impacts.is_empty() || *shock_size != 1.0 {
            let sizes = array.notes()[0].clone();
            array = array.with_fact("Size of shocks", sizes);
        }
        if impacts.len() < wanted {
            array = array.with_warning(
                "generalised responses are not in proportion to a shock, so they are not scaled to an impact; set the \
                 size of the shock in standard deviations instead",
            );
        }
        Ok(array)
    }

    fn variance_shares(&self) -> Result<LabelledArray> {
        let AnalysisSettings { horizons, cumulated, .. } = self.settings;
        let shares = self.identification.get()?.variance_shares(*horizons, cumulated)?;
        let shown = self.shown.as_ref().map(|names| shares.select(names)).transpose()?;
        let note = (!cumulated.is_empty())
            .then(|| format!("The shares of {} are those of the cumulated series.", cumulated.join(", ")));
        Ok(note.into_iter().fold(shown.unwrap_or(shares).into(), LabelledArray::with_note))
    }

    /// Only the series that are shown.
    pub(super) fn selected(&self, array: LabelledArray) -> Result<LabelledArray> {
        let shown = self.shown.as_ref().map(|names| array.select(LabelledAxis::SERIES, names)).transpose()?;
        Ok(shown.unwrap_or(array))
    }

    /// All of them, unless the settings themselves choose.
    fn variables(&self, all: Paths) -> Result<LabelledArray> {
        Ok(self.settings.variables.as_ref().map(|names| all.select(names)).transpose()?.unwrap_or(all).into())
    }

    fn contributions(&self) -> Result<Contributions<'_>> {
        let (all, groups) = (self.identification.get()?.contributions()?, &self.settings.shock_groups);
        let all = if groups.is_empty() { all } else { all.grouped(groups)? };
        let known = Vec::from_iter(self.shown.iter().flatten().filter(|name| all.variables().contains(name)));
        if known.is_empty() { Ok(all) } else { all.select(known) }
    }

    /// With all that is known of the identification.
    pub(super) fn remarked(&self, mut array: LabelledArray) -> Result<LabelledArray> {
        let (shocks, Remarks { identified_by, place, note, .. }) =
            (self.identification.get()?, &self.remarks);
        let never_cumulated =
            [ShockAnalysis::History, ShockAnalysis::UnconditionalVariance, ShockAnalysis::Spectrum];
        if never_cumulated.contains(&self.analysis) && !self.settings.cumulated.is_empty() {
            array = array.with_note("The series are as in the data, not cumulated.");
        }
        array = note.iter().fold(array, LabelledArray::with_note);
        array = identified_by.iter().fold(array, |array, how| array.with_fact("Shocks identified by", how));
        for &(name, value) in shocks.diagnostics() {
            let (initial, rest) = name.split_at(name.chars().next().map_or(0, char::len_utf8));
            array =
                array.with_fact(format!("{}{rest}{place}", initial.to_uppercase()), diagnostic(name, value));
        }
        Ok(shocks.warnings().iter().fold(array, LabelledArray::with_warning))
    }
}

fn diagnostic(name: &str, value: f64) -> String {
    match name.ends_with("rate") || name.starts_with("share") {
        true if value > 0.0 && value < 0.001 => format!("1 in {:.0}", value.recip()),
        true => format!("{:.1}%", 100.0 * value),
        false if value.abs() >= 100.0 => format!("{value:.0}"),
        false => format!("{value:.1}"),
    }
}

impl Source for ShockResult<'_> {
    fn draws(&self) -> Result<LabelledArray> {
        self.remarked(match self.analysis {
            ShockAnalysis::Responses => self
                .shaped(self.shocks()?.impulse_responses(self.settings.horizons)?, &self.settings.impacts)?,
            ShockAnalysis::VarianceShares => self.variance_shares()?,
            ShockAnalysis::History => self.contributions()?.whole()?.into(),
            ShockAnalysis::SmoothedVariables => {
                self.variables(self.identification.get()?.smoothed_variables()?)?
            }
            ShockAnalysis::FilteredVariables => {
                self.variables(self.identification.get()?.filtered_variables()?)?
            }
            ShockAnalysis::Shocks => self.identification.get()?.shock_paths()?.into(),
            ShockAnalysis::UnconditionalVariance => {
                self.selected(self.identification.get()?.unconditional_variance_shares()?)?
            }
            ShockAnalysis::Spectrum => self
                .selected(self.identification.get()?.spectrum(self.settings.spectrum.unwrap_or_default())?)?,
        })
    }

    fn summary(&self, bands: &[f64]) -> Result<LabelledArray> {
        match self.analysis {
            ShockAnalysis::History => self.remarked(self.contributions()?.summary(bands)?),
            _ => self.draws()?.summary(bands),
        }
    }

    fn layout(&self) -> Result<Layout> {
        if self.analysis != ShockAnalysis::History {
            return (|| self.draws()).layout();
        }
        let dims = [LabelledAxis::DRAW, "period", LabelledAxis::SERIES, LabelledAxis::SHOCK];
        Ok(dims.map(String::from).into_iter().zip(self.contributions()?.shape()).collect())
    }
}
