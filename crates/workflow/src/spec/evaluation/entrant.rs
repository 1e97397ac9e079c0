//! One spec of an evaluation: its outcomes, and its forecast from a window.

use macrobayes_data::{Dataset, Frequency, Period, Series};
use macrobayes_models::ModelError;
use macrobayes_models::analysis::Forecast;
use macrobayes_models::capability::Analysable;
use macrobayes_models::evaluation::Window;
use macrobayes_models::forecasting::Outputs;
use ndarray::s;

use super::releases::{Releases, end, last_by};
use super::unfit;
use crate::WorkflowError;
use crate::error::Result;
use crate::spec::differences::written;
use crate::spec::inputs::Inputs;
use crate::spec::spans::Spans;
use crate::spec::values::Date;
use crate::spec::{ANALYSES, Sources, Spec, SpecModel, outlook, quoted};

/// A window's sample may end so many periods before its origin, for want of published values.
const MOST_BEHIND: i64 = 36;

pub(super) struct Entrant {
    pub(super) name: String,
    pub(super) spec: Spec,
    pub(super) sources: Sources,
    /// Its whole sample.
    pub(super) data: Dataset,
    pub(super) releases: Releases,
}

impl Entrant {
    /// Its files are read, unless their contents are `known`.
    pub(super) fn new(name: String, spec: &Spec, known: Option<&Sources>) -> Result<Self> {
        let keys = spec.merged()?;
        let outputs = keys.at("forecast.outputs").map_or(&[][..], |table| table.entries());
        let lines = outputs
            .iter()
            .map(|(name, formula)| format!("outputs.{} = {}\n", quoted(name), written(formula)));
        let outputs = String::from_iter(lines);
        let tables =
            ANALYSES.map(|table| format!("[{table}]\n{}", if table == "forecast" { &outputs } else { "" }));
        let spec = spec.analysed_as(&Spec::parse(&tables.concat())?);
        let mut sources = known.map_or_else(|| spec.sources(), |known| Ok(known.clone()))?;
        let model = spec.model_of(&sources)?;
        sources.notes.extend(model.warnings);
        Ok(Self { data: model.data, name, spec, sources, releases: Releases::default() })
    }

    fn stage(&self) -> Option<&macrobayes_modfile::Stage> {
        self.sources.model.as_ref()?.file.estimation_stage().ok()
    }

    /// Its series and outputs as some `sources` give them, each at its own frequency. They are without masks, and
    /// without the transforms that depend on a sample.
    pub(super) fn outcomes(&self, sources: &Sources) -> Result<Vec<(String, Series)>> {
        let keys = self.spec.keys()?.0;
        let inputs = Inputs::unfitted(&keys, sources)?;
        let takes_logs =
            self.stage().is_some_and(|stage| stage.options().loglinear && !stage.options().logdata);
        let mut found = Vec::new();
        for name in self.data.names() {
            let series = inputs.whole(std::slice::from_ref(name), "data.series")?.series(name)?;
            found.push((name.clone(), if takes_logs { series.log()? } else { series }));
        }
        let outputs = outlook::outputs(&inputs, &self.data)?;
        if !outputs.is_empty() {
            let own = Dataset::from_series(
                found.iter().filter(|(_, one)| frequency(one) == self.data.frequency()).cloned(),
            )?;
            let all = outputs.with_history(&own, own.periods()[own.periods().len() - 1].offset(1))?;
            for name in outputs.names() {
                let series = all.series(&name)?;
                found.extend(series.values().iter().any(|x| !x.is_nan()).then_some((name, series)));
            }
        }
        Ok(found)
    }

    /// The spec without the settings whose dates a sample from `first` to `last` does not have.
    fn within(&self, first: Period, last: Period) -> Result<Spec> {
        let (keys, mut spec) = (
            self.spec.merged()?,
            self.spec.clone().set(&format!("data.to = {}", quoted(&last.to_string())))?,
        );
        if let Some(Date(date)) = keys.get("model.volatility_from")? {
            let outbreak = last.parse_like(&date)?;
            spec.is_calm = outbreak.since(last)? > 0 || outbreak.since(first)? < 0;
        }
        let mut idle = Vec::new();
        for (name, node) in keys.at("data.dummies").map_or(&[][..], |table| table.entries()) {
            let spans = Spans::read(node, last)?;
            let is_constant =
                (0..=last.since(first)?).all(|t| spans.touch(first.offset(t)) == spans.touch(first));
            idle.extend(is_constant.then_some(name));
        }
        for key in ["model.exogenous", "model.regressors"].into_iter().filter(|_| !idle.is_empty()) {
            if let Some(names) = keys.get::<Vec<String>>(key)? {
                let kept =
                    Vec::from_iter(names.iter().filter(|name| !idle.contains(name)).map(|name| quoted(name)));
                spec = spec.set(&format!("{key} = [{}]", kept.join(", ")))?;
            }
        }
        Ok(spec)
    }

    /// The model of a window whose sample ends in `last`.
    fn model(&self, window: &Window, sources: &mut Sources, last: Period) -> Result<SpecModel> {
        let own = self.data.periods()[0];
        if !window.is_rolling() {
            return self.within(own, last)?.model_of(sources);
        }
        let first = last_by(window.data().periods()[0].position(), own).offset(1);
        // A model file counts `first_obs` from there.
        let skipped = self.stage().and_then(|stage| stage.options().first_obs).map_or(0, |first| first - 1);
        let from = first.offset(-(skipped as i64));
        if let Some(model) = &mut sources.model {
            model.elapsed = first.since(own)?.max(0) as usize;
        }
        self.within(first, last)?
            .set(&format!("data.from = {}", quoted(&from.to_string())))?
            .model_of(sources)
    }

    /// In real time, the model of the longest sample that its family takes.
    fn longest_model(&self, window: &Window) -> Result<SpecModel> {
        let mut sources = self.releases.known(&self.sources, window.origin(), window.horizon())?;
        let origin = last_by(end(window.origin()), self.data.periods()[0]);
        let is_too_long = |built: &Result<SpecModel>| match built {
            Ok(model) => model.data.values().slice(s![-1, ..]).iter().all(|x| x.is_nan()),
            Err(error) => matches!(error, WorkflowError::Model(ModelError::Missing { .. })),
        };
        let whole = self.model(window, &mut sources, origin);
        if !window.is_real_time() || !is_too_long(&whole) {
            return whole;
        }
        let mut shorter =
            (1..=MOST_BEHIND).map(|behind| self.model(window, &mut sources, origin.offset(-behind)));
        shorter.find(|built| !is_too_long(built)).filter(Result::is_ok).unwrap_or(whole)
    }

    pub(super) fn forecast(&self, window: &Window) -> Result<Forecast> {
        let model = self.longest_model(window)?;
        let mut settings = model.settings.clone();
        if !settings.outputs.names().iter().any(|name| window.data().names().contains(name)) {
            settings.outputs = Outputs::new();
        }
        let estimate = window.sample_with(&model, &model.sampler)?;
        window.predict(&estimate.capabilities(), &model.data, &settings).map_err(|error| match error {
            ModelError::Missing { series, period } => unfit(format!(
                "its forecast needs {series:?} in {period}, which is not known at the origin; lag it by the longest horizon"
            )),
            other => estimate.naming_the_family(other),
        })
    }
}

pub(super) fn frequency(series: &Series) -> Frequency {
    series.first_period().frequency()
}
