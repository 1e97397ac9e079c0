//! Fills a family's template from a data file.

use std::path::{Path, PathBuf};

use macrobayes_data::{Dataset, Frequency};
use ndarray::{Array1, ArrayView1, s};

use super::families::{self, Family};
use super::starter_series::{Change, changed, distinct, is_persistent, policy_rate};
use super::{Spec, paths, quoted, template};
use crate::error::Result;
use crate::{ModelFile, WorkflowError};

/// Writes a commented [`Spec`] that runs as it stands, and shows every key of its family.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Starter {
    family: String,
    data: Option<PathBuf>,
    options: Vec<(String, String)>,
    series: Option<Vec<String>>,
    model: Option<PathBuf>,
    folder: Option<PathBuf>,
}

fn list(items: impl IntoIterator<Item = String>) -> String {
    format!("[{}]", items.into_iter().collect::<Vec<_>>().join(", "))
}

/// With three significant digits.
fn short(x: f64) -> String {
    format!("{:?}", format!("{x:.2e}").parse().unwrap_or(x))
}

fn refusal(message: String) -> WorkflowError {
    WorkflowError::Spec { line: None, message }
}

/// The longest run of rows that `holds`; the latest of equal ones.
fn longest_run(length: usize, holds: impl Fn(usize) -> bool) -> std::ops::Range<usize> {
    let ends = (0..=length).filter(|&t| t == length || !holds(t));
    ends.scan(0, |start, end| Some(std::mem::replace(start, end + 1)..end))
        .max_by_key(|run| run.len())
        .unwrap_or(0..0)
}

/// Roughly that of an autoregression.
fn residual_sd(series: ArrayView1<'_, f64>) -> f64 {
    (&series.slice(s![1..]) - &series.slice(s![..-1])).std(0.0).min(series.std(0.0))
}

/// The first series that vary and are nearly as long as the longest.
fn choose(data: &Dataset, most: usize) -> Vec<String> {
    let values = data.values();
    let length = |column: ArrayView1<'_, f64>| {
        let run = longest_run(column.len(), |t| !column[t].is_nan());
        if run.clone().any(|t| column[t] != column[run.start]) { run.len() } else { 0 }
    };
    let lengths: Vec<usize> = values.columns().into_iter().map(length).collect();
    let enough = (lengths.iter().max().unwrap_or(&0) * 7 / 10).max(1);
    data.names()
        .iter()
        .zip(lengths)
        .filter(|(_, length)| *length >= enough)
        .map(|(name, _)| name.clone())
        .take(most)
        .collect()
}

/// The series of a family that is given none. A FAVAR's last one is its observed factor.
fn choose_for(family: &Family, data: &Dataset) -> Vec<String> {
    if !family.needs_stationary_data() {
        return choose(data, family.series.1);
    }
    let mut all = choose(data, usize::MAX);
    let observed = policy_rate(&all).filter(|_| family.has_key("model.observed")).cloned();
    all.retain(|name| Some(name) != observed.as_ref());
    let others = distinct(data, all, family.series.1 - usize::from(observed.is_some()));
    others.into_iter().chain(observed).collect()
}

/// A list that was split at commas, with the names that have commas, like Eurostat's, put together again.
fn rejoined(mut pieces: &[String], known: &[String]) -> Vec<String> {
    let mut names = Vec::new();
    while !pieces.is_empty() {
        let count = (1..=pieces.len()).find(|&count| known.contains(&pieces[..count].join(","))).unwrap_or(1);
        names.push(pieces[..count].join(","));
        pieces = &pieces[count..];
    }
    names
}

impl Starter {
    /// For one of [`Spec::families`].
    pub fn new(family: &str) -> Self {
        Self { family: family.into(), ..Self::default() }
    }

    /// Sets the data file. Only a [`model`](Self::model) that names its own data needs none.
    pub fn data(self, path: impl AsRef<Path>) -> Self {
        Self { data: Some(path.as_ref().into()), ..self }
    }

    /// Sets an [option](macrobayes_data::DataReader::option) of reading it.
    pub fn option(mut self, name: &str, value: &str) -> Self {
        self.options.push((name.replace('-', "_"), value.into()));
        self
    }

    /// Chooses the series. By default they are the first few that span most of the file.
    pub fn series(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { series: Some(names.into_iter().map(Into::into).collect()), ..self }
    }

    /// Sets the Dynare file of a DSGE family. Without one, the spec holds a small model to start from.
    pub fn model(self, path: impl AsRef<Path>) -> Self {
        Self { model: Some(path.as_ref().into()), ..self }
    }

    /// Sets the folder in which the spec will be saved, so that its paths start there. They are
    /// otherwise absolute.
    pub fn folder(self, path: impl AsRef<Path>) -> Self {
        Self { folder: Some(path.as_ref().into()), ..self }
    }

    /// The text of the spec. Chosen [`series`](Self::series) that its model refuses are an error.
    pub fn to_toml(&self) -> Result<String> {
        let text = self.text(None)?;
        if let Some(series) = &self.series {
            Spec::parse(&text)?.build().map_err(|cause| {
                refusal(format!(
                    "the family {} does not run on these {} series: {cause}",
                    self.family,
                    series.len()
                ))
            })?;
        }
        self.folder.as_deref().map_or(Ok(text), |folder| self.text(Some(folder)))
    }

    fn text(&self, folder: Option<&Path>) -> Result<String> {
        let family = families::named(&self.family)?;
        let template = template::text(family);
        let model = self.model.as_ref().map(ModelFile::read).transpose()?;
        if model.is_some() && !family.has_key("model.text") {
            return Err(refusal(format!("the family {} takes no model file", family.name)));
        }
        let reader = self
            .options
            .iter()
            .try_fold(Dataset::reader(), |reader, (name, value)| reader.option(name, value))?;
        let mut codes = Vec::new();
        let data = match (&self.data, &model) {
            (Some(path), _) => match reader.read(path)? {
                file if file.transform_codes().is_some() => {
                    codes = file.transform_codes().unwrap_or_default().into();
                    file.transformed()?
                }
                file => file.into_data(),
            },
            (None, Some(model)) => model.read_data(model.estimation_stage()?)?,
            (None, None) => return Err(refusal("a spec needs a data file".into())),
        };
        let has_codes = !codes.is_empty();
        let (data, changes) = if family.needs_stationary_data() && !has_codes {
            changed(&data, if family.is_of_returns() { Change::of_price } else { Change::of_trend })?
        } else {
            (data, Vec::new())
        };
        let observables = model
            .as_ref()
            .map(|model| model.estimation_stage().map(|stage| stage.observables()))
            .transpose()?;
        let series = self.series.as_ref().map(|pieces| rejoined(pieces, data.names()));
        let names = observables.or(series.clone()).unwrap_or_else(|| choose_for(family, &data));
        let most = if model.is_some() { names.len() } else { family.series.1 };
        let has_fixed_count = family.series.0 == family.series.1 && !family.has_key("model.indicators");
        if let Some(given) = series.as_ref().map(Vec::len).filter(|&given| has_fixed_count && given > most) {
            return Err(refusal(format!(
                "the family {} takes {most} series here, but {given} are given",
                family.name
            )));
        }
        if names.len() < family.series.0 {
            return Err(refusal(format!(
                "the family {} needs {} series that vary, but there are {}",
                family.name,
                family.series.0,
                names.len()
            )));
        }
        let mut words = words_of_data(family, &data.select(&names)?, has_codes)?;
        let options = self.options.iter().map(|(name, value)| format!("{name} = {}\n", quoted(value)));
        words.extend([
            ("file", self.data.as_deref().map_or("\"data.csv\"".into(), |path| paths::to_toml(path, folder))),
            ("options", options.collect()),
            ("fred", format!("{}fred_transforms = true", if has_codes { "" } else { "# " })),
        ]);
        let changes = changes.iter().filter(|(name, _)| names.contains(name));
        let changes = Vec::from_iter(changes.map(|(name, change)| {
            format!("{} = {}", quoted(name), quoted(&change.formula(&format!("`{name}`"))))
        }));
        if !changes.is_empty() {
            let why = "# This family is for stationary series, which these seem not to be in the file.";
            words.push(("transforms", format!("{why}\n{}", changes.join("\n"))));
        }
        let has_model = family.has_key("model.text");
        if has_model {
            let mut further = series.unwrap_or_else(|| choose(&data, names.len() + 3));
            further.retain(|name| if model.is_some() { !names.contains(name) } else { *name != names[0] });
            if further.is_empty() && family.has_key("model.indicators") {
                return Err(refusal(format!(
                    "the family {} needs series besides the observables",
                    family.name
                )));
            }
            words.extend(match self.model.iter().zip(&model).next() {
                Some((path, file)) => {
                    families::dsge::words_of_file(&paths::to_toml(path, folder), file, &further)?
                }
                None => {
                    let code = data.names().iter().zip(&codes).find(|(name, _)| **name == names[0]);
                    let coded = |(name, code)| format!("fred(raw(`{name}`), {code})");
                    let observed = code.map_or_else(|| format!("`{}`", names[0]), coded);
                    families::dsge::words_of_example(family, &observed, &further)
                }
            });
        }
        let is_off = |line: &str| {
            let key = line.split(" = ").next().unwrap_or(line);
            has_model && key == "series"
                || model.is_some() && (["from", "to"].contains(&key) || self.data.is_none() && key == "file")
        };
        let is_set =
            |line: &str| self.options.iter().any(|(name, _)| line.starts_with(&format!("# {name} = ")));
        let is_twin = |line: &str| model.is_some() && line.starts_with("# file = ");
        let lines = template.lines().filter(|line| !is_set(line) && !is_twin(line));
        Ok(lines
            .map(|line| fill(&format!("{}{line}\n", if is_off(line) { "# " } else { "" }), &words))
            .collect())
    }
}

/// A line with each `$word` replaced by the last of its meanings.
fn fill(line: &str, words: &[(&str, String)]) -> String {
    let line = if line == "$options\n" { line.trim_end() } else { line };
    let mut parts = line.split('$');
    let start = parts.next().unwrap_or_default().to_owned();
    parts.fold(start, |text, part| {
        let (word, rest) =
            part.split_at(part.find(|c: char| !c.is_ascii_lowercase() && c != '_').unwrap_or(part.len()));
        text + words.iter().rfind(|(known, _)| *known == word).map_or(word, |(_, meaning)| meaning) + rest
    })
}

fn words_of_data(family: &Family, data: &Dataset, has_codes: bool) -> Result<Vec<(&'static str, String)>> {
    let (names, periods, all) = (data.names(), data.periods(), data.values());
    let rows = longest_run(periods.len(), |t| all.row(t).iter().all(|x| !x.is_nan()));
    if rows.len() < 3 {
        return Err(refusal(format!(
            "{} are known together in fewer than 3 periods running",
            names.join(", ")
        )));
    }
    let values = all.slice(s![rows.clone(), ..]);
    let (means, sds) =
        (values.sum_axis(ndarray::Axis(0)) / rows.len() as f64, values.std_axis(ndarray::Axis(0), 1.0));
    let (lags, horizon, horizons) = match data.frequency() {
        Frequency::Quarterly => (4, 8, 20),
        Frequency::Monthly => (12, 24, 48),
        _ => (2, 8, 20),
    };
    let name = |i: usize| quoted(&names[i.min(names.len() - 1)]);
    let in_formula = |i: usize| {
        name(i).replacen('"', "`", 1).strip_suffix('"').map_or(String::new(), |start| format!("{start}`"))
    };
    let by_name = |entry: &dyn Fn(usize) -> String| {
        format!(
            "{{ {} }}",
            (0..names.len()).map(|i| format!("{} = {}", name(i), entry(i))).collect::<Vec<_>>().join(", ")
        )
    };
    let (last, modelled) = (names.len() - 1, if family.is_equation() { 1 } else { names.len() });
    let example = if has_codes { format!("raw({})", in_formula(0)) } else { in_formula(0) };
    let training = (rows.len() / 3).min(40);
    // A volatility model explains a series of mean zero: of prices, say, the returns.
    let is_centred = family.has_key("model.volatility_lags");
    let change = Change::of_price(values.column(0)).filter(|_| is_centred && !has_codes);
    let transforms = match (is_centred, change) {
        (false, _) => format!("# change = \"diff({example})\""),
        (true, None) => format!("{} = \"demean({})\"", name(0), in_formula(0)),
        (true, Some(change)) => format!("{} = \"demean({})\"", name(0), change.formula(&example)),
    };
    let numbers = |values: &Array1<f64>| list(values.iter().map(|&x| short(x)));
    let held = last.min(modelled - 1);
    Ok(vec![
        ("series", list((0..modelled).map(name))),
        ("others", list((1..names.len()).map(name))),
        ("first", name(0)),
        ("second", name(1)),
        ("last", name(last)),
        ("held", name(held)),
        ("change", quoted(&format!("diff(`{}`)", names[0]))),
        ("fall", quoted(&format!("diff(`{}`) < 0", names[0]))),
        ("next", quoted(&periods[rows.end - 1].offset(1).to_string())),
        ("mover", if family.has_key("model.factors") { quoted("factor 1") } else { name(last) }),
        ("moved", name(if family.has_key("model.factors") { 0 } else { last })),
        ("x", in_formula(1)),
        ("from", quoted(&periods[rows.start + usize::from(change.is_some())].to_string())),
        ("to", quoted(&periods[rows.end - 1].to_string())),
        ("middle", quoted(&periods[rows.start + 2 * rows.len() / 3].to_string())),
        ("latest", short(values[[rows.len() - 1, held]])),
        ("mean", short(means[0])),
        ("sd", short(sds[0])),
        ("variance", short(sds[0] * sds[0])),
        ("slope", short(sds[0] / sds[1.min(last)])),
        ("means", numbers(&means)),
        ("sds", numbers(&sds)),
        ("scales", list(values.columns().into_iter().map(|series| short(residual_sd(series))))),
        ("moments", by_name(&|i| list([short(means[i]), short(sds[i])]))),
        ("triangle", by_name(&|i| list((0..=i).rev().map(name)))),
        (
            "own_lags",
            list(values.columns().into_iter().map(|series| u8::from(is_persistent(series)).to_string())),
        ),
        ("lags", lags.min(rows.len() / (5 * names.len())).max(1).to_string()),
        ("training", training.to_string()),
        // Primiceri's two, if the training sample has twice as many periods as they have coefficients.
        ("trained_lags", if training >= 5 * names.len() + 2 { "2" } else { "1" }.into()),
        ("horizon", horizon.to_string()),
        ("horizons", horizons.to_string()),
        ("transforms", transforms),
    ])
}
