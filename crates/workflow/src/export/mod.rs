//! Results as files for other programs.

mod csv;
mod mat;
pub(crate) mod npz;
mod xlsx;

use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, SeekFrom};
use std::path::Path;

use macrobayes_models::ModelError;
use macrobayes_models::analysis::LabelledArray;
use macrobayes_models::capability::{NamedResult, Results};
pub(crate) use mat::ModeFile;

use crate::error::Result;
use crate::saved::files;
use crate::{Estimate, WorkflowError};

/// In the header of a MATLAB file and the comment of an archive, so that an export can be told from a user's own file.
const MARK: &str = "results of macrobayes";

/// Each result in turn, with its name. One is worked out only when the one before is written.
type Arrays<'a> = &'a mut dyn Iterator<Item = io::Result<(String, LabelledArray)>>;

type Output<'a> = &'a mut BufWriter<File>;

#[derive(Clone, Copy, PartialEq)]
enum Format {
    Npz,
    Xlsx,
    Mat,
    Csv,
}

const FORMATS: [(&str, Format); 4] =
    [("npz", Format::Npz), ("xlsx", Format::Xlsx), ("mat", Format::Mat), ("csv", Format::Csv)];

/// Writes results to a file, whose ending chooses the format.
///
/// | Ending | What it holds |
/// |---|---|
/// | `.npz` | An array for each name, draws first. `NAME.AXIS` has the labels of an axis, and `NAME.dims` the axes' names |
/// | `.mat` | The same arrays, each with a struct `NAME_labels` |
/// | `.csv` | A row for each number of each draw |
/// | `.xlsx` | A sheet for each result, with its mean and quantiles in dated rows |
#[derive(Debug)]
#[must_use]
pub struct Export<'a> {
    results: Results<'a>,
    names: Option<Vec<String>>,
    bands: Vec<f64>,
    overwrites: bool,
}

impl Estimate {
    /// An export of all its [results](Self::results), with the spec's bands.
    pub fn export(&self) -> Export<'_> {
        Export::new(self.results()).bands(&self.model().settings().bands)
    }
}

/// Whether a file is empty, or has the mark of an export.
fn is_replaceable(path: &Path) -> io::Result<bool> {
    let (mut file, mut start, mut end) = (File::open(path)?, Vec::new(), Vec::new());
    file.by_ref().take(100).read_to_end(&mut start)?;
    file.seek(SeekFrom::End(-(MARK.len().min(start.len()) as i64)))?;
    file.read_to_end(&mut end)?;
    let starts = [mat::title(), csv::START.into()];
    Ok(start.is_empty()
        || end == MARK.as_bytes()
        || starts.iter().any(|own| start.starts_with(own.as_bytes())))
}

impl<'a> Export<'a> {
    /// Of all the results of any posterior.
    pub fn new(results: Results<'a>) -> Self {
        Self { results, names: None, bands: Vec::new(), overwrites: false }
    }

    /// Takes only these, in this order. It is then an error if one fails.
    pub fn only(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let mut unique: Vec<String> = Vec::new();
        for name in names.into_iter().map(Into::into) {
            unique.extend((!unique.contains(&name)).then_some(name));
        }
        Self { names: Some(unique), ..self }
    }

    /// Gives a workbook the edges of these bands too.
    pub fn bands(self, bands: &[f64]) -> Self {
        Self { bands: bands.into(), ..self }
    }

    /// Lets it replace a file that is no earlier export.
    pub fn overwriting(self) -> Self {
        Self { overwrites: true, ..self }
    }

    fn chosen(&self) -> Result<Vec<&NamedResult<'a>>> {
        match &self.names {
            Some(names) => names.iter().map(|name| Ok(self.results.get(name)?)).collect(),
            None => Ok(self.results.iter().collect()),
        }
    }

    /// Writes the file, whole or not at all. It returns the results' warnings, and says which failed and are left out.
    ///
    /// # Errors
    /// If the ending or a name is unknown, the file is there and is no export, a result that was named
    /// fails, or one is too large for the format.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<Vec<String>> {
        let (path, chosen) = (path.as_ref(), self.chosen()?);
        let known = FORMATS
            .iter()
            .find(|(ending, _)| path.extension().is_some_and(|own| own.eq_ignore_ascii_case(ending)));
        let &(_, format) = known.ok_or_else(|| WorkflowError::ExportFormat { path: path.into() })?;
        if !self.overwrites && path.exists() && !is_replaceable(path).unwrap_or(false) {
            return Err(WorkflowError::Exists { path: path.into() });
        }
        let dims = if format == Format::Csv { csv::columns(&chosen) } else { Vec::new() };
        let (mut warnings, mut failure) = (Vec::<String>::new(), None::<(String, ModelError)>);
        let mut arrays = chosen.iter().filter_map(|result| {
            let (name, array) = (
                result.name(),
                if format == Format::Xlsx { result.summary(&self.bands) } else { result.draws() },
            );
            match array {
                Ok(array) => {
                    warnings.extend(Vec::from_iter(
                        array.warnings().iter().filter(|new| !warnings.contains(new)).cloned(),
                    ));
                    Some(Ok((name.to_owned(), array)))
                }
                Err(cause) if self.names.is_none() => {
                    warnings.push(format!("{name} is left out: {cause}"));
                    None
                }
                Err(cause) => {
                    failure = Some((name.into(), cause));
                    Some(Err(io::ErrorKind::Other.into()))
                }
            }
        });
        let written = files::replace(&Path::new(".").join(path), |file| match format {
            Format::Npz => npz::write(file, &mut arrays),
            Format::Xlsx => xlsx::write(file, &mut arrays),
            Format::Mat => mat::write(file, &mut arrays),
            Format::Csv => csv::write(file, &dims, &mut arrays),
        });
        match failure {
            Some((name, cause)) => Err(WorkflowError::Result { name, cause }),
            None => written.map(|()| warnings),
        }
    }
}

/// Moves `places` on to the next cell of `shape`, the last axis fastest.
fn advance(places: &mut [usize], shape: &[usize]) {
    for (place, length) in places.iter_mut().zip(shape).rev() {
        *place = (*place + 1) % length;
        if *place > 0 {
            break;
        }
    }
}

fn too_large(name: &str, limit: &str) -> io::Error {
    io::Error::other(format!("{name} is too large: {limit}. Export it to .npz, or leave it out"))
}
