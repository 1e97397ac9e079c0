//! Specs as the models of a forecast evaluation.

mod entrant;
mod releases;
mod target;

use std::fmt;
use std::path::Path;

use entrant::Entrant;
use macrobayes_data::Period;
use macrobayes_mcmc::McmcError;
use macrobayes_models::ModelError;
use macrobayes_models::evaluation::{Evaluation, EvaluationBuilder};
use releases::{OTHERS, dated_files, read_vintage};
use target::Target;

use super::keys::suggestion;
use super::{Sources, Spec, SpecModel};
use crate::WorkflowError;
use crate::error::Result;
use crate::saved::{data_hash, model_hash};

/// Specs whose forecasts are to be [evaluated](Evaluation), over the periods that their samples share.
///
/// Each window is built afresh from files in which every later value is missing. A spec's
/// `[sampler]` applies, and its `[forecast.outputs]` count as series; the rest of its analyses do not. Scores
/// are in the units of the first spec's series, leaving out any `demean`, `detrend` and `standardise`.
///
/// ```
/// use macrobayes_mcmc::Sampler;
/// use macrobayes_workflow::{Spec, SpecEvaluation};
///
/// let short = Spec::parse(
///     r#"family = "regression"
///        data = { file = "../data/samples/us_quarterly.csv", series = ["unemp"] }
///        model = { lags = 1 }"#,
/// )?;
/// let specs = SpecEvaluation::new([("AR(1)", short.clone()), ("AR(2)", short.set("model.lags = 2")?)])?;
/// let evaluation = specs.builder().first_origin("2006Q4").run(&Sampler::new())?;
/// assert!(evaluation.of("AR(2)", "unemp", 1)?.rmse() < evaluation.of("AR(1)", "unemp", 1)?.rmse());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct SpecEvaluation {
    entrants: Vec<Entrant>,
    /// The series to score, if they were chosen.
    wanted: Option<Vec<String>>,
    target: Target,
    /// Those of the vintages.
    skipped: Vec<String>,
}

impl fmt::Debug for SpecEvaluation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names = Vec::from_iter(self.entrants.iter().map(|entrant| &entrant.name));
        f.debug_struct("SpecEvaluation").field("models", &names).finish_non_exhaustive()
    }
}

fn unfit(message: String) -> WorkflowError {
    WorkflowError::Spec { line: None, message }
}

impl SpecEvaluation {
    /// Reads the files of each named spec, and checks every setting. The first is the benchmark.
    pub fn new(specs: impl IntoIterator<Item = (impl ToString, Spec)>) -> Result<Self> {
        Self::of(specs.into_iter().map(|(name, spec)| (name.to_string(), spec, None)).collect())
    }

    /// The same for models whose files have been read.
    #[doc(hidden)]
    pub fn of_models<'a>(models: impl IntoIterator<Item = (String, &'a SpecModel)>) -> Result<Self> {
        Self::of(
            models.into_iter().map(|(name, own)| (name, own.origin.0.clone(), Some(&own.origin.1))).collect(),
        )
    }

    fn of(specs: Vec<(String, Spec, Option<&Sources>)>) -> Result<Self> {
        let entrant = |(name, spec, known): (String, Spec, _)| {
            Entrant::new(name.clone(), &spec, known).map_err(|cause| unfit(format!("{name}: {cause}")))
        };
        let entrants = specs.into_iter().map(entrant).collect::<Result<Vec<_>>>()?;
        Ok(Self { target: Target::new(&entrants, None)?, entrants, wanted: None, skipped: Vec::new() })
    }

    fn settled(self) -> Result<Self> {
        let mut target = Target::new(&self.entrants, self.wanted.as_deref())?;
        target.notes.extend(self.skipped.iter().cloned());
        Ok(Self { target, ..self })
    }

    /// Scores only these series or outputs. They may have a lower frequency than the models, as quarterly GDP has in
    /// a monthly nowcast; origins and horizons then count in their periods.
    ///
    /// # Errors
    /// If a spec lacks one, or their frequencies differ.
    pub fn variables(self, names: impl IntoIterator<Item = impl ToString>) -> Result<Self> {
        Self { wanted: Some(names.into_iter().map(|name| name.to_string()).collect()), ..self }.settled()
    }

    /// Says how late the series of the files come out, each in its own periods. The name `*` stands for all others.
    ///
    /// # Errors
    /// If a name is in no file, or is given twice.
    pub fn publication_lags(
        mut self,
        lags: impl IntoIterator<Item = (impl ToString, usize)>,
    ) -> Result<Self> {
        let lags = Vec::from_iter(lags.into_iter().map(|(name, lag)| (name.to_string(), lag)));
        let tables = self.entrants.iter().flat_map(|entrant| &entrant.sources.tables);
        let known = Vec::from_iter(tables.flat_map(|table| table.data.names()).map(|name| &**name));
        for (k, (name, _)) in lags.iter().enumerate() {
            if lags[..k].iter().any(|(earlier, _)| earlier == name) {
                return Err(unfit(format!("{name:?} has two publication lags")));
            } else if name != OTHERS && !known.contains(&&**name) {
                let hint = suggestion(name, known.iter().copied()).unwrap_or_default();
                return Err(unfit(format!(
                    "{name:?} has a publication lag, but is no series of a data file{hint}"
                )));
            }
        }
        self.entrants.iter_mut().for_each(|entrant| entrant.releases.lags.clone_from(&lags));
        self.settled()
    }

    /// Reads the vintages in a folder. Each is a file, or a folder of files, whose name is or ends in `_` and the
    /// period in which it came out, like `2020-03.csv`. A window has the last one by the end of its origin.
    ///
    /// # Errors
    /// If there is none, or one has nothing in place of some file of a spec.
    pub fn vintages(mut self, folder: impl AsRef<Path>) -> Result<Self> {
        let files = dated_files(folder.as_ref(), &mut self.skipped)?;
        for Entrant { name, spec, sources, releases, .. } in &mut self.entrants {
            let read = |(date, files): &(Period, Vec<_>)| match read_vintage(files, spec, sources) {
                Ok(vintage) => Ok((*date, vintage)),
                Err(cause) => Err(unfit(format!("{name}: the vintage of {date}: {cause}"))),
            };
            releases.vintages = files.iter().map(read).collect::<Result<_>>()?;
        }
        self.settled()
    }

    /// What was skipped or assumed in reading their files, and which series are not scored.
    pub fn notes(&self) -> &[String] {
        &self.target.notes
    }

    /// An evaluation with a model for each spec. Of the sampler that runs it, they take only the
    /// threads, cluster, progress report, cancellation and checkpoints.
    pub fn builder(&self) -> EvaluationBuilder<'_> {
        let Target { outcomes, lags, vintages, .. } = &self.target;
        let builder = self.wanted.iter().fold(Evaluation::builder(outcomes), EvaluationBuilder::variables);
        let builder = lags.iter().fold(builder, |builder, (name, lag)| builder.publication_lag(name, *lag));
        let builder = vintages.iter().fold(builder, |builder, (date, data)| builder.vintage(*date, data));
        let is_real_time = !lags.is_empty() || !vintages.is_empty();
        self.entrants.iter().fold(builder, |builder, entrant| {
            builder.model(&entrant.name, move |window| {
                // The window's data would be those of the time, but the spec's would be the latest.
                if window.is_real_time() && !is_real_time {
                    let requirement = "given to the specs, not to their builder".into();
                    return Err(ModelError::Setting {
                        setting: "vintages and publication lags",
                        requirement,
                    });
                }
                entrant.forecast(window).map_err(|error| match error {
                    WorkflowError::Model(error) => error,
                    other => McmcError::model(other).into(),
                })
            })
        })
    }

    /// Text that changes with any spec, data or model file.
    #[doc(hidden)]
    pub fn fingerprint(&self) -> String {
        let each = self.entrants.iter().map(|Entrant { name, spec, sources, .. }| {
            serde_json::json!([name, spec.text, spec.changes, data_hash(sources), model_hash(sources)])
                .to_string()
        });
        let releases = self.entrants.iter().flat_map(|Entrant { releases, .. }| {
            let vintages =
                releases.vintages.iter().map(|(date, sources)| format!("{date} {}", data_hash(sources)));
            vintages.chain(releases.lags.iter().map(|lag| format!("{lag:?}")))
        });
        each.chain(releases).collect::<Vec<_>>().join("\n")
    }
}
