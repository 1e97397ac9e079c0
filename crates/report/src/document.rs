//! A report: sections of figures and tables, and the files that hold them.

use std::collections::HashSet;
use std::path::Path;

use macrobayes_mcmc::Draws;
use macrobayes_models::Posterior;

use crate::error::{Result, write};
use crate::plot_posterior::overview;
use crate::{Figure, Table, Tabulate, html};

/// Results to hand on, as one web page and as a file for each figure and table.
#[derive(Clone, Debug)]
pub struct Report {
    pub(crate) title: String,
    pub(crate) facts: Vec<(String, String)>,
    pub(crate) warnings: Vec<String>,
    pub(crate) sections: Vec<Section>,
}

/// A part of a [`Report`].
#[derive(Clone, Debug)]
#[must_use]
pub struct Section {
    pub(crate) name: String,
    pub(crate) title: String,
    pub(crate) text: Vec<String>,
    pub(crate) figures: Vec<Figure>,
    pub(crate) table: Option<Table>,
}

impl Section {
    /// From the stem of its files' names, and its heading.
    pub fn new(name: &str, title: &str) -> Self {
        Self { name: name.into(), title: title.into(), text: Vec::new(), figures: Vec::new(), table: None }
    }

    /// Adds a paragraph.
    pub fn text(mut self, paragraph: impl Into<String>) -> Self {
        self.text.push(paragraph.into());
        self
    }

    /// Adds a figure, in several parts if it is too tall for a page.
    pub fn figure(mut self, figure: Figure) -> Self {
        self.figures.extend(figure.pages());
        self
    }

    /// Sets the table.
    pub fn table(self, table: Table) -> Self {
        Self { table: Some(table), ..self }
    }
}

impl Report {
    /// An empty report.
    pub fn new(title: impl Into<String>) -> Self {
        Self { title: title.into(), facts: Vec::new(), warnings: Vec::new(), sections: Vec::new() }
    }

    /// Adds a line to the list at the top.
    pub fn fact(&mut self, label: &str, value: impl ToString) {
        self.facts.push((label.into(), value.to_string()));
    }

    /// Adds a warning, which is shown before any result.
    pub fn warn(&mut self, warning: impl Into<String>) {
        let warning = warning.into();
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    /// The warnings so far.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Adds a section.
    pub fn add(&mut self, section: Section) {
        self.sections.push(section);
    }

    /// Adds the summary with its warnings, the densities and the traces. Draws from the `prior`
    /// give its density where the posterior has no formula for it.
    pub fn add_posterior(&mut self, posterior: &dyn Posterior, prior: Option<&Draws>) {
        let summary = posterior.summary();
        summary.warnings().iter().for_each(|warning| self.warn(warning));
        let key = "q05 and q95 are quantiles, mcse is the Monte Carlo error of the mean, and ess the effective sample size.";
        self.add(Section::new("summary", "Summary").text(key).table(summary.table()));
        if !posterior.draws().values().is_empty() {
            let (densities, traces, shown) = overview(posterior, prior);
            let note = (shown < summary.rows().len())
                .then(|| format!("{shown} of the {} parameters are shown.", summary.rows().len()));
            self.add(
                note.into_iter()
                    .fold(Section::new("densities", "Priors and posteriors"), Section::text)
                    .figure(densities),
            );
            self.add(Section::new("traces", "Traces").figure(traces));
        }
    }

    /// A page that needs no other file, and runs no script.
    pub fn to_html(&self) -> Result<String> {
        Ok(self.files()?.swap_remove(0).1)
    }

    /// The path and contents of `report.html`, then of each figure as SVG under `figures`, and of
    /// each table as CSV, Markdown and LaTeX under `tables`.
    pub fn files(&self) -> Result<Vec<(String, String)>> {
        let (mut files, mut parts, mut taken) = (Vec::new(), Vec::new(), HashSet::new());
        for section in &self.sections {
            let plain: String =
                section.name.chars().take(60).map(|c| if c.is_alphanumeric() { c } else { '_' }).collect();
            let mut stems = (1..).map(|n| if n == 1 { plain.clone() } else { format!("{plain}.{n}") });
            let stem = stems.find(|stem| taken.insert(stem.to_lowercase())).unwrap_or_default();
            let drawings = section.figures.iter().map(Figure::to_svg).collect::<Result<Vec<_>>>()?;
            parts.push(html::section(section, &stem, &drawings));
            let number =
                |i: usize| if section.figures.len() > 1 { format!("-{}", i + 1) } else { String::new() };
            files.extend(
                drawings
                    .into_iter()
                    .enumerate()
                    .map(|(i, svg)| (format!("figures/{stem}{}.svg", number(i)), svg)),
            );
            let forms = section.table.iter().flat_map(|table| {
                [("csv", table.to_csv()), ("md", table.to_markdown()), ("tex", table.to_latex())]
            });
            files.extend(forms.map(|(ending, text)| (format!("tables/{stem}.{ending}"), text)));
        }
        files.insert(0, ("report.html".into(), html::page(self, &parts)));
        Ok(files)
    }

    /// Writes those [`files`](Self::files) to a folder, making it if need be.
    pub fn save(&self, folder: impl AsRef<Path>) -> Result<()> {
        self.files()?.iter().try_for_each(|(name, contents)| write(&folder.as_ref().join(name), contents))
    }
}
