//! Named arrays in MATLAB's files.

mod table;

use std::collections::BTreeMap;
use std::path::Path;

use macrobayes_matlab::{Class, Fault, Fields, Files, MatlabError, Value, Workspace};
use ndarray::{Array2, ShapeBuilder, aview1};

use super::{extension, in_file};
use crate::error::Result;
use crate::{DataError, Dataset, Period};

/// The real matrices and the lists of names in a `.mat` or `.m` file.
#[derive(Clone, Debug, Default)]
pub struct MatlabData {
    arrays: BTreeMap<String, Array2<f64>>,
    texts: BTreeMap<String, Vec<String>>,
    /// The class of each variable that is a table, a struct or another object, and so is not read.
    objects: BTreeMap<String, String>,
    /// Why a script could not compute each of its other variables.
    failures: BTreeMap<String, MatlabError>,
}

impl MatlabData {
    /// Reads a file named `.m` as a script, and any other as a MAT-file of version 5 to 7, which
    /// needs the feature `mat`.
    ///
    /// A script is interpreted in a sandbox, which reads only below its folder and writes nothing.
    /// A variable that cannot be computed is an error for the call that needs it.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        in_file(path.as_ref(), |bytes| Self::from_file(path.as_ref(), &bytes))
    }

    pub(super) fn from_file(path: &Path, bytes: &[u8]) -> Result<Self> {
        if extension(path) != "m" {
            #[cfg(feature = "mat")]
            return Ok(Self::of(&macrobayes_matlab::read_mat(bytes).map_err(|error| failure(&error))?));
            #[cfg(not(feature = "mat"))]
            return Err(DataError::Feature { feature: "mat" });
        }
        let mut workspace = Workspace::new(Files::below(path.parent().unwrap_or(path), &[]));
        workspace.run_file(bytes, path).map_err(|error| failure_in(path, &error))?;
        let data = Self::of(&workspace.variables());
        let cause = workspace.doubt().or(data.failures.values().next().filter(|_| data.arrays.is_empty()));
        cause.map(|cause| failure_in(path, cause)).map_or(Ok(data), Err)
    }

    /// The variables of a workspace.
    #[doc(hidden)]
    pub fn of(variables: &Fields) -> Self {
        let mut data = Self::default();
        for (name, value) in variables.iter().filter(|(name, _)| *name != "ans") {
            let name = name.to_owned();
            match value {
                Value::Unknown(cause) => match cause.fault() {
                    Fault::Object { class } => data.objects.extend([(name, class.clone())]),
                    _ => data.failures.extend([(name, cause.clone())]),
                },
                Value::Struct(_) => data.objects.extend([(name, "struct".into())]),
                Value::Cell(_) | Value::Array(Class::Char, _) => data.texts.extend(
                    value.texts().map(|texts| (name, texts.iter().map(|text| mended(text)).collect())),
                ),
                _ => data.arrays.extend(value.numbers().ok().and_then(|grid| {
                    Some((name, Array2::from_shape_vec(grid.shape().f(), grid.items().into()).ok()?))
                })),
            }
        }
        data
    }

    /// Says which variables cannot be read, if any.
    fn unread_objects(&self) -> Option<String> {
        let each = self.objects.iter().map(|(name, class)| format!("{name:?} is a MATLAB {class}"));
        Some(each.collect::<Vec<_>>().join(" and ")).filter(|all| !all.is_empty()).map(|all| {
            format!("{all}, which cannot be read; save plain arrays, or write a table with `writetable` or `writetimetable`")
        })
    }

    /// A real matrix.
    pub fn array(&self, name: &str) -> Option<&Array2<f64>> {
        self.arrays.get(name)
    }

    /// The strings of a cell array, or the rows of a character array.
    pub fn texts(&self, name: &str) -> Option<&[String]> {
        self.texts.get(name).map(Vec::as_slice)
    }

    /// These vectors, which must be equally long, as undated series.
    pub fn dataset(&self, names: impl IntoIterator<Item = impl Into<String>>) -> Result<Dataset> {
        let names: Vec<String> = names.into_iter().map(Into::into).collect();
        let mut values = Array2::zeros((0, 0));
        for (i, name) in names.iter().enumerate() {
            let available = || self.arrays.keys().cloned().collect();
            let array = self.array(name).ok_or_else(|| match self.unread_objects() {
                _ if let Some(cause) = self.failures.get(name) => failure(cause),
                Some(objects) if self.arrays.is_empty() || self.objects.contains_key(name) => {
                    DataError::Format(objects)
                }
                _ => DataError::UnknownSeries { name: name.clone(), available: available() },
            })?;
            if array.nrows().min(array.ncols()) > 1 {
                return Err(DataError::Format(format!("{name:?} is a matrix, not one series")));
            } else if i == 0 {
                values = Array2::zeros((array.len(), names.len()));
            } else if array.len() != values.nrows() {
                let (first, expected, found) = (&names[0], values.nrows(), array.len());
                return Err(DataError::Format(format!(
                    "{name:?} has {found} values, but {first:?} has {expected}"
                )));
            }
            values.column_mut(i).assign(&aview1(&Vec::from_iter(array.iter().copied())));
        }
        Dataset::new(names, Period::undated(1), values)
    }
}

fn failure(error: &MatlabError) -> DataError {
    DataError::Format(error.to_string())
}

/// For a caller that names the file itself.
fn failure_in(path: &Path, error: &MatlabError) -> DataError {
    match error.place().filter(|place| *place.file == *path) {
        Some(place) => DataError::Line {
            line: place.line,
            cause: Box::new(DataError::Format(error.fault().to_string())),
        },
        None => failure(error),
    }
}

/// Octave stores each byte of a letter as a character.
fn mended(text: &str) -> String {
    let bytes: Option<Vec<u8>> = text.chars().map(|c| c.try_into().ok()).collect();
    bytes.and_then(|bytes| String::from_utf8(bytes).ok()).as_deref().unwrap_or(text).trim().into()
}
