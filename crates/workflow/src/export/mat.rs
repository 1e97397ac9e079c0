//! MATLAB's files of level 5, which Octave and SciPy read too.

use std::collections::HashSet;
use std::io::{self, Write};

use macrobayes_linalg::Cholesky;
use macrobayes_mcmc::Mode;
use macrobayes_models::analysis::LabelledArray;
use ndarray::Array2;

use super::npz::write_numbers;
use super::{Arrays, MARK, Output, too_large};

/// The types of elements.
const INT8: u32 = 1;
const INT32: u32 = 5;
const UINT32: u32 = 6;
const DOUBLE: u32 = 9;
const MATRIX: u32 = 14;
const UTF16: u32 = 17;

/// The classes of matrices.
const CELLS: u32 = 1;
const STRUCT: u32 = 2;
const CHARACTERS: u32 = 4;
const DOUBLES: u32 = 6;

/// The room for the name of a field, with its final zero.
const FIELD: usize = 32;

/// A name has 63 letters at most, and one of labels ends in `_labels`.
const LONGEST_NAME: usize = 52;

pub(super) fn title() -> String {
    format!("MATLAB 5.0 MAT-file, {MARK}")
}

fn header() -> Vec<u8> {
    [format!("{:116}", title()).as_bytes(), &[0; 8], b"\x00\x01IM"].concat()
}

fn words(numbers: &[u32]) -> Vec<u8> {
    numbers.iter().flat_map(|number| number.to_le_bytes()).collect()
}

fn element(kind: u32, bytes: &[u8]) -> Vec<u8> {
    let mut element = [&words(&[kind, bytes.len() as u32]), bytes].concat();
    element.resize(element.len().next_multiple_of(8), 0);
    element
}

/// What every matrix starts with.
fn head(class: u32, shape: &[usize], name: &str) -> Vec<u8> {
    let lengths =
        Vec::from_iter(shape.iter().chain(&[1, 1]).take(shape.len().max(2)).map(|&length| length as u32));
    [element(UINT32, &words(&[class, 0])), element(INT32, &words(&lengths)), element(INT8, name.as_bytes())]
        .concat()
}

/// A column of cells, each with a text.
fn texts(name: &str, texts: &[impl AsRef<str>]) -> Vec<u8> {
    let mut body = head(CELLS, &[texts.len()], name);
    for text in texts {
        let bytes = Vec::from_iter(text.as_ref().encode_utf16().flat_map(u16::to_le_bytes));
        body.extend(element(
            MATRIX,
            &[head(CHARACTERS, &[1, bytes.len() / 2], ""), element(UTF16, &bytes)].concat(),
        ));
    }
    element(MATRIX, &body)
}

/// `name` in ASCII letters, digits and underscores, and unlike those `taken`.
fn identifier(name: &str, longest: usize, taken: &mut HashSet<String>) -> String {
    let start = if name.starts_with(|c: char| c.is_ascii_alphabetic()) { "" } else { "x" };
    let letters = start.chars().chain(name.chars()).map(|c| if c.is_ascii_alphanumeric() { c } else { '_' });
    let plain: String = letters.take(longest).collect();
    let mut names = (1..).map(|n| if n == 1 { plain.clone() } else { format!("{plain}_{n}") });
    names.find(|name| taken.insert(name.clone())).unwrap_or_default()
}

/// A struct with the names of the axes as `dims`, and the labels of each under its name.
fn labels(name: &str, array: &LabelledArray) -> Vec<u8> {
    let (mut names, mut values, taken) = (Vec::new(), Vec::new(), &mut HashSet::new());
    let each = array.axes().iter().map(|axis| (axis.name(), texts("", axis.labels())));
    for (field, cells) in [("dims", texts("", &array.dims()))].into_iter().chain(each) {
        names.extend(identifier(field, FIELD - 5, taken).bytes().chain(std::iter::repeat(0)).take(FIELD));
        values.extend(cells);
    }
    // The width of the names must be in the short form of an element.
    let width = words(&[4 << 16 | INT32, FIELD as u32]);
    element(MATRIX, &[head(STRUCT, &[1, 1], name), width, element(INT8, &names), values].concat())
}

pub(super) fn write(file: Output<'_>, arrays: Arrays<'_>) -> io::Result<()> {
    file.write_all(&header())?;
    let taken = &mut HashSet::new();
    for entry in arrays {
        let (name, array) = entry?;
        let variable = identifier(&name, LONGEST_NAME, taken);
        let (start, bytes) = (head(DOUBLES, array.shape(), &variable), 8 * array.values().len());
        let size = i32::try_from(start.len() + 8 + bytes)
            .map_err(|_| too_large(&name, "a variable holds 2 GB at most"))?;
        file.write_all(&[words(&[MATRIX, size as u32]), start, words(&[DOUBLE, bytes as u32])].concat())?;
        // MATLAB counts the first axis fastest.
        write_numbers(file, array.values().reversed_axes())?;
        file.write_all(&labels(&identifier(&format!("{variable}_labels"), usize::MAX, taken), &array))?;
    }
    Ok(())
}

/// A mode, as Dynare's `mode_file` holds it.
#[derive(Clone, Debug)]
pub(crate) struct ModeFile {
    pub(crate) names: Vec<String>,
    pub(crate) values: Vec<f64>,
    /// Of minus the log density.
    pub(crate) hessian: Option<Array2<f64>>,
    pub(crate) log_density: f64,
}

impl ModeFile {
    pub(crate) fn of(mode: &Mode) -> Self {
        let hessian = mode
            .covariance()
            .and_then(|covariance| Cholesky::new(&covariance).ok())
            .map(|factor| factor.inverse());
        Self {
            names: mode.names().into(),
            values: mode.point().into(),
            hessian,
            log_density: mode.log_density(),
        }
    }

    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        let numbers = |name: &str, shape: &[usize], values: &mut dyn Iterator<Item = &f64>| {
            let bytes = Vec::from_iter(values.flat_map(|value| value.to_le_bytes()));
            element(MATRIX, &[head(DOUBLES, shape, name), element(DOUBLE, &bytes)].concat())
        };
        // Dynare stores a standard deviation under the name of its shock.
        let names = Vec::from_iter(self.names.iter().map(|name| name.trim_start_matches("stderr ")));
        let hessian = self.hessian.clone().unwrap_or_default();
        [
            header(),
            numbers("xparam1", &[self.values.len()], &mut self.values.iter()),
            numbers("hh", hessian.shape(), &mut hessian.iter()),
            numbers("fval", &[1], &mut [-self.log_density].iter()),
            texts("parameter_names", &names),
        ]
        .concat()
    }
}
