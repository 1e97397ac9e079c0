//! The arrays of a MATLAB file as one table.

use ndarray::ArrayView1;

use super::MatlabData;
use crate::DataError;
use crate::error::Result;
use crate::read::check_cells;
use crate::read::dates::{is_date, is_date_header};
use crate::read::grid::Grid;

impl MatlabData {
    /// The `chosen` or only matrix, or else the vectors, with any dates and names that fit them.
    pub(in crate::read) fn grid(&self, chosen: Option<&str>) -> Result<Grid> {
        if let Some((_, cause)) =
            self.failures.iter().find(|(name, _)| chosen.is_none_or(|chosen| chosen == *name))
        {
            return Err(super::failure(cause));
        }
        let arrays = || self.arrays.iter().filter(|(_, array)| array.len() > 1);
        let (dates, series): (Vec<_>, Vec<_>) = arrays().partition(|(name, _)| is_date_header(name));
        let is_vector = |array: &ndarray::Array2<f64>| array.nrows() == 1 || array.ncols() == 1;
        let kept: Vec<_> =
            series.into_iter().filter(|(name, _)| chosen.is_none_or(|chosen| chosen == *name)).collect();
        let is_table = kept.iter().all(|(_, array)| is_vector(array) && array.len() == kept[0].1.len());
        let (names, columns): (Option<Vec<String>>, Vec<ArrayView1<'_, f64>>) = match kept[..] {
            [_, ..] if is_table => {
                let column = |array: &'_ ndarray::Array2<f64>| usize::from(array.ncols() == 1);
                let columns = kept.iter().map(|(_, array)| array.index_axis(ndarray::Axis(column(array)), 0));
                (Some(kept.iter().map(|(name, _)| name.to_string()).collect()), columns.collect())
            }
            [(_, matrix)] => {
                let fits = |texts: &&Vec<String>| texts.len() == matrix.ncols() && !is_date(&texts[0]);
                let lists: Vec<_> = self.texts.values().filter(fits).collect();
                ((lists.len() == 1).then(|| lists[0].clone()), matrix.columns().into_iter().collect())
            }
            _ => {
                let all: Vec<_> = arrays()
                    .map(|(name, array)| format!("{name} ({} by {})", array.nrows(), array.ncols()))
                    .collect();
                return Err(
                    match all.is_empty() || chosen.is_some_and(|name| self.objects.contains_key(name)) {
                        true => self.unread_objects().map_or(DataError::Empty, DataError::Format),
                        false => DataError::Format(format!(
                            "set the option `sheet` to one of the arrays {}",
                            all.join(", ")
                        )),
                    },
                );
            }
        };
        let length = columns[0].len();
        check_cells(length, columns.len())?;
        let written =
            self.texts.values().find(|texts| texts.len() == length && is_date(texts[0].trim())).cloned();
        let numeric = dates.iter().find(|(_, array)| is_vector(array) && array.len() == length);
        let dates = written.or_else(|| numeric.map(|(_, array)| array.iter().map(|&x| date(x)).collect()));
        let mut grid = Grid::typed();
        grid.notes.extend(self.unread_objects());
        let numbered = || (1..=columns.len()).map(|i| format!("y{i}")).collect();
        match (&dates, names) {
            (None, None) => {}
            (_, names) => {
                grid.push(0, dates.iter().map(|_| "date".into()).chain(names.unwrap_or_else(numbered)))?
            }
        }
        for t in 0..length {
            grid.push(
                t + 1,
                dates
                    .iter()
                    .map(|dates| dates[t].clone())
                    .chain(columns.iter().map(|column| column[t].to_string())),
            )?;
        }
        Ok(grid)
    }
}

/// MATLAB counts days from year 0, 693,960 more than Excel does.
fn date(number: f64) -> String {
    if (693_961.0..793_960.0).contains(&number) { number - 693_960.0 } else { number }.to_string()
}
