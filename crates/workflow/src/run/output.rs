//! A run's results as text, as JSON, and as a folder with a report.

use std::fmt;
use std::path::Path;

use macrobayes_models::analysis::{LabelledArray, LabelledAxis};
use macrobayes_models::capability::{AnalysisSettings, NamedResult};
use macrobayes_report::{Report, Section, Tabulate};
use ndarray::{ArrayViewD, Axis};
use serde_json::{Map, Value, json};

use super::results::{Audience, Entry};
use super::{CommandResults, FileRun};
use crate::error::Result;
use crate::export::npz;
use crate::report::{number, text_table};
use crate::saved::files;

/// The commands that a report has room for.
const MOST_REPORTED: usize = 50;

/// Without the axis of a single draw.
fn plain(array: &LabelledArray) -> ArrayViewD<'_, f64> {
    if array.has_draws() { array.values().index_axis_move(Axis(0), 0) } else { array.values() }
}

/// Objects by the labels of the axes. If those run out, the rest is a list.
fn nested(values: ArrayViewD<'_, f64>, axes: &[&LabelledAxis]) -> Value {
    match axes.split_first() {
        Some((axis, rest)) => axis
            .labels()
            .iter()
            .zip(values.outer_iter())
            .map(|(label, part)| (label, nested(part, rest)))
            .collect(),
        None if values.ndim() == 0 => number(values.sum()),
        None => values.iter().copied().map(number).collect(),
    }
}

/// Tables of the last two axes, or for paths of the first two.
fn tables(title: &str, values: ArrayViewD<'_, f64>, axes: &[LabelledAxis], is_over_time: bool) -> String {
    match axes {
        [rows] => text_table(title, rows.labels(), &["value"], |i, _| values[[i]]),
        [rows, columns] => text_table(title, rows.labels(), columns.labels(), |i, j| values[[i, j]]),
        _ => {
            let (place, mut others) = (if is_over_time { axes.len() - 1 } else { 0 }, axes.to_vec());
            let axis = others.remove(place);
            let parts = axis.labels().iter().zip(values.axis_iter(Axis(place)));
            parts
                .map(|(label, part)| tables(&format!("{title}: {label}"), part, &others, is_over_time))
                .collect()
        }
    }
}

impl CommandResults {
    fn to_json(&self) -> Value {
        let mut fields =
            Map::from_iter(self.figures.iter().map(|&(name, value)| (name.into(), number(value))));
        let mut periods = Map::new();
        for Entry { name, array, .. } in self.entries.iter().filter(|entry| entry.audience >= Audience::Json)
        {
            let value = match array.axes().split_first() {
                Some((time, others)) if array.timeline().is_some() => {
                    periods.extend((time.name() == "period").then(|| (name.clone(), json!(time.labels()))));
                    nested(plain(array).reversed_axes(), &Vec::from_iter(others.iter().rev()))
                }
                _ => nested(plain(array), &Vec::from_iter(array.axes())),
            };
            fields.insert(name.clone(), value);
        }
        let about =
            [("command", json!(self.command)), ("line", json!(self.line)), ("remarks", json!(self.remarks))];
        fields.extend(
            about.into_iter().chain([("periods", periods.into())]).map(|(name, value)| (name.into(), value)),
        );
        fields.into()
    }

    fn heading(&self) -> String {
        format!("{} (line {})", self.command, self.line)
    }

    fn sentences(&self) -> impl Iterator<Item = String> {
        let figures = self.figures.iter().filter(|(_, value)| !value.is_nan());
        self.remarks.iter().cloned().chain(figures.map(|(name, value)| match value.fract() == 0.0 {
            true => format!("{}: {value}", name.replace('_', " ")),
            false => format!("{}: {value:.4}", name.replace('_', " ")),
        }))
    }
}

impl fmt::Display for FileRun {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for command in &self.commands {
            writeln!(f, "== {}", command.heading())?;
            command.sentences().try_for_each(|sentence| writeln!(f, "{sentence}"))?;
            let (printed, others): (Vec<_>, Vec<_>) = command
                .entries
                .iter()
                .partition(|entry| command.is_printed && entry.audience == Audience::Terminal);
            for Entry { title, array, .. } in printed {
                f.write_str(&tables(title, plain(array), array.axes(), array.timeline().is_some()))?;
            }
            let names = Vec::from_iter(others.iter().map(|entry| &*entry.name));
            if !names.is_empty() {
                writeln!(f, "\nNot printed: {}", names.join(", "))?;
            }
            writeln!(f)?;
        }
        Ok(())
    }
}

impl FileRun {
    /// What `macrobayes run --json` prints.
    pub fn to_json(&self) -> String {
        let commands = Value::from_iter(self.commands.iter().map(CommandResults::to_json));
        json!({ "commands": commands, "notes": self.notes, "warnings": self.warnings }).to_string()
    }

    /// Each result with its command, under a name that no other has.
    fn entries(&self) -> impl Iterator<Item = (String, &CommandResults, &Entry)> {
        (1..).zip(&self.commands).flat_map(|(number, command)| {
            command
                .entries
                .iter()
                .map(move |entry| (format!("{}_{number}_{}", command.command, entry.name), command, entry))
        })
    }

    /// The tables and figures of all commands.
    pub fn report(&self) -> Report {
        let (mut report, mut settings) =
            (Report::new(format!("Results of {}", self.name)), AnalysisSettings::default());
        settings.labels.clone_from(&self.labels);
        self.warnings.iter().for_each(|warning| report.warn(warning));
        if self.commands.len() > MOST_REPORTED {
            report.warn(format!("only the first {MOST_REPORTED} commands are shown; results.json has all"));
        }
        for (number, command) in (1..).zip(&self.commands).take(MOST_REPORTED) {
            let stem = format!("{}_{number}", command.command);
            report.add(command.sentences().fold(Section::new(&stem, &command.heading()), Section::text));
            for Entry { name, title, array, .. } in
                command.entries.iter().filter(|entry| entry.audience >= Audience::Report)
            {
                let (name, title) = (format!("{stem}_{name}"), format!("{title} (line {})", command.line));
                if array.timeline().is_none() {
                    report.add(Section::new(&name, &title).table(array.table()));
                } else if let Err(cause) =
                    report.add_result(&NamedResult::new(name, &title, || Ok(array.clone())), &settings)
                {
                    report.warn(format!("\"{title}\" is left out: {cause}"));
                }
            }
        }
        if !self.notes.is_empty() {
            report.add(self.notes.iter().fold(Section::new("notes", "Notes"), Section::text).folded());
        }
        report.fact("Made by", concat!("macrobayes ", env!("CARGO_PKG_VERSION")));
        report
    }

    /// Writes the [`report`](Self::report), `results.json`, all arrays in `results.npz`, and the last
    /// mode as `NAME_mode.mat`. It makes the folder if need be, and replaces files of those names.
    pub fn save(&self, folder: impl AsRef<Path>) -> Result<()> {
        let folder = Path::new(".").join(folder);
        files::write(&folder.join("results.json"), self.to_json())?;
        let mut arrays = self.entries().map(|(name, _, entry)| Ok((name, entry.array.clone())));
        files::replace(&folder.join("results.npz"), |file| npz::write(file, &mut arrays))?;
        if let Some(mode) = self.commands.iter().rev().find_map(|command| command.mode.as_ref()) {
            files::write(&folder.join(format!("{}_mode.mat", self.name)), mode.to_bytes())?;
        }
        Ok(self.report().save(folder)?)
    }
}
