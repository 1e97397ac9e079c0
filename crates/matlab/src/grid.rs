//! Two-dimensional arrays, with MATLAB's rules for indexing, growing and joining them.

use crate::error::{Result, unsupported};
use crate::{Fault, limits};

/// Rows and columns of items, stored by columns.
#[derive(Clone, Debug, PartialEq)]
pub struct Grid<T> {
    pub(crate) rows: usize,
    pub(crate) columns: usize,
    pub(crate) items: Vec<T>,
}

/// What one subscript chooses.
pub(crate) enum Index {
    All,
    /// Places from zero, and the shape in which they were given.
    Places(Grid<usize>),
}

impl Index {
    fn within(&self, extent: usize) -> Result<Vec<usize>> {
        match self.end(extent) {
            end if end > extent => Err(Fault::Index { index: end.to_string(), extent }.into()),
            _ => Ok(self.places(extent)),
        }
    }

    fn places(&self, extent: usize) -> Vec<usize> {
        match self {
            Self::All => (0..extent).collect(),
            Self::Places(places) => places.items.clone(),
        }
    }

    /// The extent that holds these places.
    fn end(&self, extent: usize) -> usize {
        match self {
            Self::All => extent,
            Self::Places(places) => places.items.iter().fold(extent, |end, &place| end.max(place + 1)),
        }
    }
}

/// Without the trailing subscripts that choose the one page.
fn planar(mut indices: &[Index]) -> Result<&[Index]> {
    while let [_, _, .., last] = indices {
        if last.end(1) != 1 || last.places(1).len() != 1 {
            return unsupported("an array of more than two dimensions");
        }
        indices = &indices[..indices.len() - 1];
    }
    Ok(indices)
}

pub(crate) fn checked_size(rows: usize, columns: usize) -> Result<usize> {
    let size = rows.checked_mul(columns).filter(|&size| size.max(rows).max(columns) <= limits::ELEMENTS);
    Ok(size.ok_or(Fault::TooLarge)?)
}

impl<T> Grid<T> {
    /// One row.
    pub fn row(items: Vec<T>) -> Self {
        Self { rows: 1, columns: items.len(), items }
    }

    /// One column.
    pub fn column(items: Vec<T>) -> Self {
        Self { rows: items.len(), columns: 1, items }
    }

    /// From a function of the row and the column.
    pub fn build(rows: usize, columns: usize, mut item: impl FnMut(usize, usize) -> T) -> Result<Self> {
        let items = (0..checked_size(rows, columns)?).map(|k| item(k % rows, k / rows)).collect();
        Ok(Self { rows, columns, items })
    }

    /// The numbers of rows and columns.
    pub fn shape(&self) -> (usize, usize) {
        (self.rows, self.columns)
    }

    /// By columns.
    pub fn items(&self) -> &[T] {
        &self.items
    }

    pub(crate) fn empty() -> Self {
        Self { rows: 0, columns: 0, items: Vec::new() }
    }

    pub(crate) fn is_vector(&self) -> bool {
        self.rows == 1 || self.columns == 1
    }

    pub(crate) fn at(&self, row: usize, column: usize) -> &T {
        &self.items[row + column * self.rows]
    }

    /// Other items in this shape.
    pub(crate) fn with<U>(&self, items: Vec<U>) -> Grid<U> {
        Grid { rows: self.rows, columns: self.columns, items }
    }

    pub(crate) fn try_map<U>(&self, map: impl FnMut(&T) -> Result<U>) -> Result<Grid<U>> {
        Ok(self.with(self.items.iter().map(map).collect::<Result<_>>()?))
    }
}

impl<T: Clone> Grid<T> {
    pub(crate) fn transposed(&self) -> Self {
        let items = (0..self.items.len()).map(|k| self.at(k / self.columns, k % self.columns).clone());
        Self { rows: self.columns, columns: self.rows, items: items.collect() }
    }

    pub(crate) fn select(&self, indices: &[Index]) -> Result<Self> {
        match planar(indices)? {
            [Index::All] => Ok(Self::column(self.items.clone())),
            [index @ Index::Places(shape)] => {
                let items = index.within(self.items.len())?.iter().map(|&k| self.items[k].clone()).collect();
                // A vector keeps its direction, and all else takes the shape of the index.
                Ok(match (self.items.len() != 1 && shape.is_vector(), self.shape()) {
                    (true, (1, _)) => Self::row(items),
                    (true, (_, 1)) => Self::column(items),
                    _ => shape.with(items),
                })
            }
            [rows, columns] => {
                let (rows, columns) = (rows.within(self.rows)?, columns.within(self.columns)?);
                Self::build(rows.len(), columns.len(), |i, j| self.at(rows[i], columns[j]).clone())
            }
            _ => Ok(self.clone()),
        }
    }

    /// Gives the number of items that it had to write.
    fn grow(&mut self, rows: usize, columns: usize, fill: &T) -> Result<usize> {
        let (size, before) = (checked_size(rows, columns)?, self.items.len());
        if rows == self.rows || (columns == 1 && self.columns == 1) {
            self.items.resize(size, fill.clone());
            (self.rows, self.columns) = (rows, columns);
            return Ok(size - before);
        }
        let kept = |i, j| if i < self.rows && j < self.columns { self.at(i, j) } else { fill }.clone();
        *self = Self::build(rows, columns, kept)?;
        Ok(size)
    }

    /// Grows as needed, and gives the number of items written.
    pub(crate) fn assign(&mut self, indices: &[Index], new: &Self, fill: &T) -> Result<usize> {
        let misfit =
            |left| Err(Fault::Shapes { operation: "an assignment", left, right: new.shape() }.into());
        let (is_scalar, before) = (new.items.len() == 1, self.items.len());
        let (places, grown) = match planar(indices)? {
            [index] => {
                let (places, end) = (index.places(before), index.end(before));
                let grown = match self.shape() {
                    _ if !is_scalar && places.len() != new.items.len() => return misfit((places.len(), 1)),
                    _ if end == before => 0,
                    (0 | 1, _) if before == 0 || self.rows == 1 => self.grow(1, end, fill)?,
                    (_, 1) => self.grow(end, 1, fill)?,
                    _ => return Err(Fault::Index { index: end.to_string(), extent: before }.into()),
                };
                (places, grown)
            }
            [rows, columns] => {
                // In an array without a shape, a colon takes its length from the value.
                let is_one =
                    |index: &Index| matches!(index, Index::Places(places) if places.items.len() == 1);
                let extent = |index: &Index, other: &Index, own: usize, given: usize| match index {
                    Index::All if self.shape() == (0, 0) && is_one(other) => new.items.len(),
                    Index::All if self.shape() == (0, 0) => given,
                    _ => index.end(own),
                };
                let ends = (
                    extent(rows, columns, self.rows, new.rows),
                    extent(columns, rows, self.columns, new.columns),
                );
                let (rows, columns) = (rows.places(ends.0), columns.places(ends.1));
                let (shape, count) = ((rows.len(), columns.len()), checked_size(rows.len(), columns.len())?);
                let may_turn = count == 0 || (new.is_vector() && shape.0.min(shape.1) == 1);
                if !(is_scalar || shape == new.shape() || (may_turn && count == new.items.len())) {
                    return misfit(shape);
                }
                let grown = self.grow(ends.0, ends.1, fill)?;
                (Self::flat(&rows, &columns, ends.0), grown)
            }
            _ => return unsupported("an assignment without an index"),
        };
        places.iter().zip(new.items.iter().cycle()).for_each(|(&k, item)| self.items[k] = item.clone());
        Ok(grown + places.len())
    }

    fn flat(rows: &[usize], columns: &[usize], height: usize) -> Vec<usize> {
        columns.iter().flat_map(|j| rows.iter().map(move |i| i + j * height)).collect()
    }

    pub(crate) fn without(&self, indices: &[Index]) -> Result<Self> {
        let others = |index: &Index, extent: usize| {
            let mut is_kept = vec![true; extent];
            index.within(extent)?.into_iter().for_each(|place| is_kept[place] = false);
            Result::Ok(Index::Places(Grid::row((0..extent).filter(|&place| is_kept[place]).collect())))
        };
        match planar(indices)? {
            [index] if index.places(1).is_empty() => Ok(self.clone()),
            [index] => self.select(&[others(index, self.items.len())?]),
            [rows, Index::All] => self.select(&[others(rows, self.rows)?, Index::All]),
            [Index::All, columns] => self.select(&[Index::All, others(columns, self.columns)?]),
            _ => unsupported("deleting what is no whole row or column"),
        }
    }

    /// Side by side, or one below the other. Empty parts that do not fit are left out.
    pub(crate) fn join(parts: &[&Self], is_vertical: bool) -> Result<Self> {
        let mut kept: Vec<&Self> = parts.iter().copied().filter(|part| !part.items.is_empty()).collect();
        if kept.is_empty() {
            kept.extend(parts.iter().find(|part| part.shape() != (0, 0)));
        }
        let Some(first) = kept.first() else { return Ok(Self::empty()) };
        let across = |part: &Self| if is_vertical { part.columns } else { part.rows };
        if let Some(other) = kept.iter().find(|part| across(part) != across(first)) {
            let operation = if is_vertical { "one below the other" } else { "side by side" };
            return Err(Fault::Shapes { operation, left: first.shape(), right: other.shape() }.into());
        }
        let along = kept.iter().map(|part| if is_vertical { part.rows } else { part.columns }).sum();
        let (rows, columns) = if is_vertical { (along, first.columns) } else { (first.rows, along) };
        let mut items = Vec::with_capacity(checked_size(rows, columns)?);
        if is_vertical {
            for j in 0..columns {
                kept.iter()
                    .for_each(|part| items.extend_from_slice(&part.items[j * part.rows..][..part.rows]));
            }
        } else {
            kept.iter().for_each(|part| items.extend_from_slice(&part.items));
        }
        Ok(Self { rows, columns, items })
    }
}
