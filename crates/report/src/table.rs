//! Tidy tables: a row for each case, labels first and numbers after.

use std::fmt::{self, Write};

use macrobayes_data::guarded;

use crate::digits::rounded;
use crate::error::{Result, write};

/// Rows of labels and numbers. It prints aligned, with four significant digits, or as many as tell
/// the cells apart.
#[derive(Clone, Debug, PartialEq)]
pub struct Table {
    pub(crate) header: Vec<String>,
    /// The number of columns that hold labels.
    pub(crate) keys: usize,
    /// A long table repeats a few labels, so rows hold their places in this list.
    pub(crate) texts: Vec<String>,
    /// What people read in place of those, if it differs.
    pub(crate) shown: Option<Vec<String>>,
    pub(crate) labels: Vec<u32>,
    pub(crate) numbers: Vec<f64>,
    pub(crate) over_time: Option<OverTime>,
}

/// Says that a table holds paths, one after another, and that its last label is the time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct OverTime {
    /// The rows of each path.
    pub(crate) times: usize,
    /// The number that stands for a row best.
    pub(crate) centre: usize,
}

impl Table {
    pub(crate) fn empty<'a>(header: impl IntoIterator<Item = &'a str>, keys: usize) -> Self {
        let (header, texts) = (header.into_iter().map(String::from).collect(), Vec::new());
        Self { header, keys, texts, shown: None, labels: Vec::new(), numbers: Vec::new(), over_time: None }
    }

    #[doc(hidden)]
    pub fn new<'a>(
        header: impl IntoIterator<Item = &'a str>,
        rows: impl Iterator<Item = (Vec<String>, Vec<f64>)>,
    ) -> Self {
        let mut table = Self::empty(header, 0);
        for (labels, numbers) in rows {
            table.keys = labels.len();
            table.texts.extend(labels);
            table.numbers.extend(numbers);
        }
        Self { labels: (0..table.texts.len() as u32).collect(), ..table }
    }

    /// Its header, the labels of each row, and the numbers row after row.
    #[doc(hidden)]
    pub fn into_parts(self) -> (Vec<String>, Vec<Vec<String>>, Vec<f64>) {
        let labels = (0..self.rows()).map(|row| self.labels_in(row).cloned().collect()).collect();
        (self.header, labels, self.numbers)
    }

    fn width(&self) -> usize {
        self.header.len() - self.keys
    }

    pub(crate) fn rows(&self) -> usize {
        self.numbers.len() / self.width().max(1)
    }

    /// The labels of a row, as people read them.
    pub(crate) fn labels_in(&self, row: usize) -> impl Iterator<Item = &String> + Clone {
        let texts = self.shown.as_ref().unwrap_or(&self.texts);
        self.labels[row * self.keys..][..self.keys].iter().map(|&place| &texts[place as usize])
    }

    pub(crate) fn numbers_in(&self, row: usize) -> &[f64] {
        &self.numbers[row * self.width()..][..self.width()]
    }

    /// The header and then each row, as text. `number` is given the digits to show.
    pub(crate) fn cells(
        &self,
        label: fn(&str) -> String,
        number: fn(f64, usize) -> String,
    ) -> Vec<Vec<String>> {
        let row = |(row, digits): (usize, Vec<usize>)| {
            let numbers = self.numbers_in(row).iter().zip(digits).map(|(&x, digits)| number(x, digits));
            self.labels_in(row).map(|text| label(text)).chain(numbers).collect()
        };
        let header = self.header.iter().map(|text| label(text)).collect();
        [header].into_iter().chain(self.digits().into_iter().enumerate().map(row)).collect()
    }

    /// The table as CSV, with every digit. A label that a spreadsheet would run as a formula gets
    /// a leading apostrophe.
    pub fn to_csv(&self) -> String {
        let (mut writer, mut cell) = (csv::Writer::from_writer(Vec::new()), String::new());
        let texts = Vec::from_iter(self.texts.iter().map(|text| guarded(text)));
        let mut write_all = || -> csv::Result<()> {
            writer.write_record(self.header.iter().map(|text| guarded(text)))?;
            for row in 0..self.rows() {
                let places = &self.labels[row * self.keys..][..self.keys];
                places.iter().try_for_each(|&place| writer.write_field(&texts[place as usize]))?;
                for x in self.numbers_in(row) {
                    cell.clear();
                    if !x.is_nan() {
                        _ = write!(cell, "{x:?}");
                    }
                    writer.write_field(&cell)?;
                }
                writer.write_record(None::<&[u8]>)?;
            }
            Ok(())
        };
        write_all().expect("memory takes any write");
        String::from_utf8(writer.into_inner().expect("memory takes any write")).expect("all cells are text")
    }

    /// Writes [`to_csv`](Self::to_csv) to a file, making its folder if need be.
    pub fn save_csv(&self, path: impl AsRef<std::path::Path>) -> Result<()> {
        write(path.as_ref(), &self.to_csv())
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let cells = self.cells(str::to_owned, rounded);
        let widths: Vec<usize> = (0..self.header.len())
            .map(|j| cells.iter().map(|row| row[j].chars().count()).max().unwrap_or(0))
            .collect();
        let labels = self.keys;
        let line = |row: &Vec<String>| {
            let padded = row.iter().zip(&widths).enumerate().map(|(j, (cell, &width))| {
                if j < labels { format!("{cell:<width$}") } else { format!("{cell:>width$}") }
            });
            padded.collect::<Vec<_>>().join("  ")
        };
        f.write_str(&cells.iter().map(line).collect::<Vec<_>>().join("\n"))
    }
}
