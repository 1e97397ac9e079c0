use std::borrow::Cow;
use std::sync::Arc;

use crate::error::Result;
use crate::grid::Index;
use crate::syntax::{Handle, Name};
use crate::{Fault, Grid, MatlabError, limits};

/// What the numbers of an array stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    /// Themselves.
    Double,
    /// False and true.
    Logical,
    /// Characters.
    Char,
}

/// The value of a variable. Cloning is cheap.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Value {
    /// A real scalar.
    Number(f64),
    /// Any other array of numbers, truth values or characters.
    Array(Class, Arc<Grid<f64>>),
    /// The real and imaginary parts of what `roots` gives.
    Complex(Arc<Grid<[f64; 2]>>),
    /// A cell array.
    Cell(Arc<Grid<Value>>),
    /// One struct.
    Struct(Arc<Fields>),
    /// A function handle.
    Function(Arc<Handle>),
    /// What could not be computed, and why.
    Unknown(MatlabError),
}

/// The fields of a struct, in their order.
#[derive(Clone, Debug, Default)]
pub struct Fields {
    pub(crate) entries: Vec<(Name, Value)>,
    /// Whether MATLAB's own struct has further fields, so that a missing one proves nothing.
    pub(crate) is_partial: bool,
}

impl Fields {
    /// A struct that stands for a larger one.
    pub fn partial() -> Self {
        Self { entries: Vec::new(), is_partial: true }
    }

    /// The value of a field.
    pub fn get(&self, name: &str) -> Option<&Value> {
        self.entries.iter().find(|(own, _)| **own == *name).map(|(_, value)| value)
    }

    /// Adds a field, or replaces its value.
    pub fn set(&mut self, name: &str, value: impl Into<Value>) {
        *self.entry(name) = value.into();
    }

    /// The names and values.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &Value)> {
        self.entries.iter().map(|(name, value)| (&**name, value))
    }

    pub(crate) fn entry(&mut self, name: &str) -> &mut Value {
        let place = self.entries.iter().position(|(own, _)| **own == *name).unwrap_or_else(|| {
            self.entries.push((name.into(), Value::empty()));
            self.entries.len() - 1
        });
        &mut self.entries[place].1
    }

    pub(crate) fn need(&self, name: &str) -> Result<&Value> {
        self.get(name).ok_or_else(|| Fault::Field { name: name.into(), is_partial: self.is_partial }.into())
    }
}

/// The names must differ.
impl FromIterator<(String, Value)> for Fields {
    fn from_iter<I: IntoIterator<Item = (String, Value)>>(entries: I) -> Self {
        Self {
            entries: entries.into_iter().map(|(name, value)| (name.into(), value)).collect(),
            is_partial: false,
        }
    }
}

impl From<f64> for Value {
    fn from(number: f64) -> Self {
        Self::Number(number)
    }
}

impl From<usize> for Value {
    fn from(count: usize) -> Self {
        Self::Number(count as f64)
    }
}

impl From<bool> for Value {
    fn from(truth: bool) -> Self {
        Self::array(Class::Logical, Grid::row(vec![truth.into()]))
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        let codes = Grid::row(text.chars().map(|c| u32::from(c).into()).collect());
        Self::array(Class::Char, if text.is_empty() { Grid::empty() } else { codes })
    }
}

impl From<Grid<f64>> for Value {
    fn from(numbers: Grid<f64>) -> Self {
        Self::array(Class::Double, numbers)
    }
}

impl From<Grid<Value>> for Value {
    fn from(cells: Grid<Value>) -> Self {
        Self::Cell(Arc::new(cells))
    }
}

impl From<Fields> for Value {
    fn from(fields: Fields) -> Self {
        Self::Struct(Arc::new(fields))
    }
}

impl Value {
    /// `[]`.
    pub fn empty() -> Self {
        Grid::<f64>::empty().into()
    }

    pub(crate) fn array(class: Class, grid: Grid<f64>) -> Self {
        match (class, &grid.items[..]) {
            (Class::Double, &[number]) => Self::Number(number),
            _ => Self::Array(class, Arc::new(grid)),
        }
    }

    /// The numbers of rows and columns.
    pub fn shape(&self) -> (usize, usize) {
        match self {
            Self::Array(_, grid) => grid.shape(),
            Self::Complex(grid) => grid.shape(),
            Self::Cell(grid) => grid.shape(),
            _ => (1, 1),
        }
    }

    pub(crate) fn count(&self) -> usize {
        self.shape().0 * self.shape().1
    }

    pub(crate) fn class(&self) -> Class {
        if let Self::Array(class, _) = self { *class } else { Class::Double }
    }

    pub(crate) fn class_name(&self) -> &'static str {
        match self {
            Self::Array(Class::Logical, _) => "logical",
            Self::Array(Class::Char, _) => "char",
            Self::Cell(_) => "cell",
            Self::Struct(_) => "struct",
            Self::Function(_) => "function_handle",
            _ => "double",
        }
    }

    /// The error of finding this where something else was `expected`.
    pub(crate) fn is_not(&self, expected: &'static str) -> MatlabError {
        let ((rows, columns), class) = (self.shape(), self.class_name());
        match self {
            Self::Unknown(cause) => cause.clone(),
            Self::Complex(_) => Fault::Complex { operation: "roots" }.into(),
            Self::Number(number) => Fault::Type { expected, found: number.to_string() }.into(),
            _ => Fault::Type { expected, found: format!("a {rows} by {columns} {class}") }.into(),
        }
    }

    /// Itself, unless it could not be computed.
    pub fn known(self) -> Result<Self> {
        if let Self::Unknown(cause) = self { Err(cause) } else { Ok(self) }
    }

    /// The numbers of an array of any class.
    pub fn numbers(&self) -> Result<Cow<'_, Grid<f64>>> {
        match self {
            Self::Number(number) => Ok(Cow::Owned(Grid::row(vec![*number]))),
            Self::Array(_, grid) => Ok(Cow::Borrowed(grid)),
            _ => Err(self.is_not("numbers")),
        }
    }

    /// The one number.
    pub fn number(&self) -> Result<f64> {
        match self {
            Self::Number(number) => Ok(*number),
            Self::Array(_, grid) if grid.items.len() == 1 => Ok(grid.items[0]),
            _ => Err(self.is_not("one number")),
        }
    }

    /// A size or a count. As in MATLAB, a negative one is zero.
    pub(crate) fn whole(&self) -> Result<usize> {
        let number = self.number()?;
        if number.fract() == 0.0 { Ok(number as usize) } else { Err(self.is_not("a whole number")) }
    }

    /// One row of characters. A cell that holds one will do, since Dynare 4 kept its names in the
    /// rows of a matrix and later versions keep them in cells.
    pub fn text(&self) -> Result<String> {
        match (self, self.texts()) {
            (_, Ok(mut texts)) if texts.len() == 1 => Ok(texts.remove(0)),
            (Self::Array(_, grid), _) if grid.items.is_empty() => Ok(String::new()),
            _ => Err(self.is_not("a text")),
        }
    }

    /// The rows of a character array, or the texts in a cell array.
    pub fn texts(&self) -> Result<Vec<String>> {
        match self {
            Self::Array(Class::Char, grid) => {
                let letter = |i, j| char::from_u32(*grid.at(i, j) as u32).unwrap_or('\u{fffd}');
                Ok((0..grid.rows).map(|i| (0..grid.columns).map(|j| letter(i, j)).collect()).collect())
            }
            Self::Cell(cells) if cells.items.iter().map(Self::count).sum::<usize>() <= limits::ELEMENTS => {
                cells.items.iter().map(Self::text).collect()
            }
            _ => Err(self.is_not("texts")),
        }
    }

    /// The fields of a struct.
    pub fn fields(&self) -> Result<&Fields> {
        if let Self::Struct(fields) = self { Ok(fields) } else { Err(self.is_not("a struct")) }
    }

    /// A column of cells with these texts.
    pub fn of_texts<'a>(texts: impl IntoIterator<Item = &'a str>) -> Self {
        Grid::column(texts.into_iter().map(Self::from).collect()).into()
    }

    /// Whether both have the same bits. That of handles and unknown values is their identity.
    pub fn is_same(&self, other: &Self) -> bool {
        let same_bits = |a: &f64, b: &f64| a.to_bits() == b.to_bits();
        match (self, other) {
            _ if self.shape() != other.shape() => false,
            (Self::Number(a), Self::Number(b)) => same_bits(a, b),
            (Self::Array(_, a), Self::Array(_, b)) => {
                Arc::ptr_eq(a, b) || a.items.iter().zip(&b.items).all(|(a, b)| same_bits(a, b))
            }
            (Self::Cell(a), Self::Cell(b)) => {
                Arc::ptr_eq(a, b) || a.items.iter().zip(&b.items).all(|(a, b)| a.is_same(b))
            }
            (Self::Struct(a), Self::Struct(b)) => {
                let is_shared = |(name, value): (&str, &Self)| b.get(name).is_some_and(|b| b.is_same(value));
                Arc::ptr_eq(a, b) || (a.entries.len() == b.entries.len() && a.iter().all(is_shared))
            }
            (Self::Complex(a), Self::Complex(b)) => Arc::ptr_eq(a, b),
            (Self::Function(a), Self::Function(b)) => Arc::ptr_eq(a, b),
            (Self::Unknown(a), Self::Unknown(b)) => a == b,
            _ => false,
        }
    }

    pub(crate) fn to_index(&self) -> Result<Index> {
        let place = |&index: &f64| match index >= 1.0 && index.fract() == 0.0 {
            true if index > limits::ELEMENTS as f64 => Err(Fault::TooLarge.into()),
            true => Ok(index as usize - 1),
            false => Err(Self::Number(index).is_not("a positive whole number as an index")),
        };
        match self {
            Self::Array(Class::Char, grid) if grid.items == [58.0] => Ok(Index::All),
            Self::Array(Class::Logical, mask) => Ok(Index::Places(places_of_truth(mask))),
            _ => Ok(Index::Places(self.numbers()?.try_map(place)?)),
        }
    }

    /// `self(indices)`.
    pub(crate) fn select(&self, indices: &[Index]) -> Result<Self> {
        match self {
            Self::Complex(grid) => Ok(crate::complex::value(grid.select(indices)?)),
            Self::Cell(cells) => Ok(cells.select(indices)?.into()),
            Self::Struct(_) if Grid::row(vec![()]).select(indices)?.items.len() == 1 => Ok(self.clone()),
            _ => Ok(Self::array(self.class(), self.numbers()?.select(indices)?)),
        }
    }

    /// `[a, b]` or `[a; b]`.
    pub(crate) fn join(parts: &[Self], is_vertical: bool) -> Result<Self> {
        if let [only] = parts {
            return only.clone().known();
        } else if parts.iter().any(|part| matches!(part, Self::Cell(_))) {
            let cells = |part: &Self| match part {
                Self::Cell(cells) => cells.clone(),
                _ if part.count() == 0 => Arc::new(Grid::empty()),
                _ => Arc::new(Grid::row(vec![part.clone()])),
            };
            let cells: Vec<_> = parts.iter().map(cells).collect();
            return Ok(Grid::join(&Vec::from_iter(cells.iter().map(|part| &**part)), is_vertical)?.into());
        }
        let grids = parts.iter().map(Self::numbers).collect::<Result<Vec<_>>>()?;
        let class = match parts.iter().any(|part| part.class() == Class::Char) {
            true => Class::Char,
            false if !parts.is_empty() && parts.iter().all(|part| part.class() == Class::Logical) => {
                Class::Logical
            }
            false => Class::Double,
        };
        Ok(Self::array(class, Grid::join(&Vec::from_iter(grids.iter().map(|part| &**part)), is_vertical)?))
    }
}

/// Where an array is not zero, as a row if it is one.
pub(crate) fn places_of_truth(mask: &Grid<f64>) -> Grid<usize> {
    let places = Vec::from_iter((0..mask.items.len()).filter(|&k| mask.items[k] != 0.0));
    match mask.shape() {
        (0, 0) | (1, 1) if places.is_empty() => Grid::empty(),
        (1, _) => Grid::row(places),
        _ => Grid::column(places),
    }
}
