//! Turns analyses into the sections of a report, as the `[report]` of a spec asks.

use macrobayes_data::Dataset;
use macrobayes_models::ModelError;
use macrobayes_models::analysis::{
    HistoricalDecomposition, ImpulseResponses, Path, Paths, RegimeProbabilities, VarianceDecomposition,
};
use macrobayes_models::tvp::IdentifiedAt;
use macrobayes_models::var::Identified;
use macrobayes_report::{Plot, Report, Section, Tabulate};

use super::inputs::Inputs;
use super::outlook::{Outlook, length};
use super::scheme::Scheme;
use crate::error::Result;

pub(super) const KEYS: &str = r#"[report]
# title = "My estimation"
"#;

pub(super) const RESPONSES: &str = r#"[report]
horizons = $horizons  # of responses and variance shares
# variables = [$first]  # those that they show; all by default
# cumulate = [$first]  # growth rates whose responses are shown as levels
# draws = 2000  # of the posterior, for the analyses; fewer by default in a large model
"#;

/// More shocks than this get a figure each.
const SHOCKS_ACROSS: usize = 4;

/// A historical decomposition holds about this many numbers at most.
const MOST_NUMBERS: usize = 40_000_000;

pub(crate) type Found<T> = std::result::Result<T, ModelError>;

/// All that a spec says of what follows the sampling.
pub(crate) struct Analysis {
    pub(crate) title: Option<String>,
    pub(crate) horizons: usize,
    pub(crate) variables: Option<Vec<String>>,
    cumulated: Vec<String>,
    pub(crate) draws: usize,
    pub(crate) scheme: Scheme,
    pub(crate) outlook: Outlook,
}

impl Analysis {
    pub(crate) fn read(inputs: &Inputs<'_>, data: &Dataset) -> Result<Self> {
        let keys = inputs.keys;
        let affordable = MOST_NUMBERS / (data.values().len() * (data.names().len() + 2));
        Ok(Self {
            title: keys.get("report.title")?,
            horizons: length(keys, "report.horizons", 1, 20)?,
            variables: keys.get("report.variables")?,
            cumulated: keys.get("report.cumulate")?.unwrap_or_default(),
            draws: keys.get("report.draws")?.unwrap_or(affordable.clamp(200, 2000)),
            scheme: Scheme::read(inputs, data)?,
            outlook: Outlook::read(keys, data)?,
        })
    }
}

/// A report in the making. An analysis that fails becomes a warning, and the rest goes on.
pub(crate) struct Sections<'a> {
    pub(crate) analysis: &'a Analysis,
    pub(crate) report: &'a mut Report,
    /// The variables that responses and decompositions show, if not all.
    pub(crate) variables: Option<Vec<String>>,
}

impl Sections<'_> {
    pub(crate) fn found<T, E: std::fmt::Display>(
        &mut self,
        title: &str,
        result: std::result::Result<T, E>,
    ) -> Option<T> {
        result.inspect_err(|cause| self.report.warn(format!("\"{title}\" is left out: {cause}"))).ok()
    }

    pub(crate) fn add(&mut self, name: &str, title: &str, figure: &dyn Plot, table: &dyn Tabulate) {
        self.report.add(Section::new(name, title).figure(figure.plot().title(title)).table(table.table()));
    }

    pub(crate) fn paths(&mut self, name: &str, title: &str, paths: Found<Paths>) {
        self.found(title, paths).iter().for_each(|paths| self.add(name, title, paths, paths));
    }

    pub(crate) fn path(&mut self, name: &str, title: &str, path: Found<Path>) {
        self.found(title, path).iter().for_each(|path| self.add(name, title, path, path));
    }

    pub(crate) fn regimes(&mut self, name: &str, title: &str, regimes: Found<RegimeProbabilities>) {
        let Some(regimes) = self.found(title, regimes) else { return };
        self.add(name, title, &regimes, &regimes);
        match regimes.break_dates() {
            Ok(dates) => self.add(&format!("{name}_breaks"), "Break dates", &dates, &dates),
            Err(_) => self.report.add(
                Section::new(&format!("{name}_durations"), "Expected durations")
                    .table(regimes.durations().table()),
            ),
        }
    }

    pub(crate) fn responses(&mut self, name: &str, title: &str, responses: Found<ImpulseResponses>) {
        let (cumulated, shown) = (&self.analysis.cumulated, self.variables.clone());
        let responses =
            responses.and_then(|all| if cumulated.is_empty() { Ok(all) } else { all.cumulated(cumulated) });
        let Some(all) = self.found(
            title,
            responses.and_then(|all| shown.map_or_else(|| Ok(all.clone()), |shown| all.select(shown))),
        ) else {
            return;
        };
        let mut section = Section::new(name, title).table(all.table());
        if !cumulated.is_empty() {
            section = section.text(format!("The responses of {} are cumulated.", cumulated.join(", ")));
        }
        let of_shock =
            |shock: &String| Some(all.select_shocks([shock]).ok()?.plot().title(format!("{title}: {shock}")));
        let figures = match all.shocks().len() > SHOCKS_ACROSS {
            true => all.shocks().iter().filter_map(of_shock).collect(),
            false => vec![all.plot().title(title)],
        };
        self.report.add(figures.into_iter().fold(section, Section::figure));
    }

    pub(crate) fn shares(&mut self, name: &str, title: &str, shares: Found<VarianceDecomposition>) {
        let shown = self.variables.clone();
        let shares = shares.and_then(|all| shown.map_or_else(|| Ok(all.clone()), |shown| all.select(shown)));
        self.found(title, shares).iter().for_each(|shares| self.add(name, title, shares, &**shares));
    }

    pub(crate) fn history(&mut self, history: Found<HistoricalDecomposition>) {
        let title = "Historical decomposition";
        let Some(mut history) = self.found(title, history) else { return };
        let mut shown = self.variables.clone().unwrap_or_default();
        shown.retain(|name| history.variables().contains(name));
        if let Some(some) = history.select(&shown).ok().filter(|_| !shown.is_empty()) {
            history = some;
        }
        history.warnings().into_iter().for_each(|warning| self.report.warn(warning));
        self.add("historical_decomposition", title, &history, &*history);
    }

    /// Says how shocks were identified, and passes on the doubts about that.
    pub(crate) fn identified(&mut self, how: &str, warnings: &[String]) {
        self.report.fact("Shocks identified by", how);
        warnings.iter().for_each(|warning| self.report.warn(warning));
    }

    /// The responses and variance shares of a VAR that changes, at some dates.
    pub(crate) fn dated(
        &mut self,
        dates: &[String],
        identify: impl Fn(&str, &Scheme) -> Found<IdentifiedAt>,
    ) {
        let Analysis { scheme, horizons, .. } = self.analysis;
        for (i, date) in dates.iter().enumerate() {
            let title = format!("Impulse responses in {date}");
            let Some(shocks) = self.found(&title, identify(date, scheme)) else { continue };
            match i {
                0 => self.identified(scheme.name, shocks.warnings()),
                _ => shocks.warnings().iter().for_each(|warning| self.report.warn(warning)),
            }
            self.responses(&format!("responses_{date}"), &title, shocks.impulse_responses(*horizons));
            let (name, title) =
                (format!("variance_decomposition_{date}"), format!("Variance decomposition in {date}"));
            self.shares(&name, &title, shocks.variance_decomposition(*horizons));
        }
    }

    /// All analyses of a VAR's shocks.
    pub(crate) fn structural(&mut self, how: &str, shocks: Found<Identified>) {
        let (Some(shocks), horizons) = (self.found("Impulse responses", shocks), self.analysis.horizons)
        else {
            return;
        };
        self.identified(how, shocks.warnings());
        self.responses("responses", "Impulse responses", shocks.impulse_responses(horizons));
        self.shares(
            "variance_decomposition",
            "Variance decomposition",
            shocks.variance_decomposition(horizons),
        );
        self.history(shocks.historical_decomposition());
        self.paths("shocks", "Structural shocks", shocks.structural_shocks());
    }
}
