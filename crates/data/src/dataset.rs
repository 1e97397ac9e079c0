use std::collections::HashSet;

use ndarray::{Array2, ArrayBase, ArrayView2, Axis, Data, Ix2, s};

use crate::error::Result;
use crate::{DataError, Frequency, Period, Series};

/// Named series over consecutive periods. No value is infinite; NaN marks a missing one.
#[derive(Clone, Debug)]
pub struct Dataset {
    names: Vec<String>,
    periods: Vec<Period>,
    values: Array2<f64>,
    anonymous: bool,
}

/// Missing values are equal to each other.
impl PartialEq for Dataset {
    fn eq(&self, other: &Self) -> bool {
        let same = |(a, b): (&f64, &f64)| a == b || (a.is_nan() && b.is_nan());
        self.names == other.names
            && self.periods == other.periods
            && self.values.iter().zip(&other.values).all(same)
    }
}

impl Dataset {
    /// From a row for each period, the first of which is `first`, and a column for each name.
    pub fn new(
        names: impl IntoIterator<Item = impl Into<String>>,
        first: Period,
        values: Array2<f64>,
    ) -> Result<Self> {
        let names: Vec<String> = names.into_iter().map(Into::into).collect();
        let mut seen = HashSet::new();
        if names.len() != values.ncols() {
            return Err(DataError::NameCount { names: names.len(), columns: values.ncols() });
        } else if values.is_empty() {
            return Err(DataError::Empty);
        } else if let Some(name) = names.iter().find(|name| name.is_empty() || !seen.insert(*name)) {
            return Err(DataError::Name { name: name.clone() });
        } else if let Some(((t, i), _)) = values.indexed_iter().find(|(_, x)| x.is_infinite()) {
            return Err(DataError::Infinite { name: names[i].clone(), period: first.offset(t as i64) });
        }
        let periods = (0..values.nrows()).map(|t| first.offset(t as i64)).collect();
        let values =
            if values.is_standard_layout() { values } else { values.as_standard_layout().into_owned() };
        Ok(Self { names, periods, values, anonymous: false })
    }

    /// Lines series up by date, over all periods that any of them covers.
    pub fn from_series(series: impl IntoIterator<Item = (impl Into<String>, Series)>) -> Result<Self> {
        let (names, series): (Vec<String>, Vec<Series>) =
            series.into_iter().map(|(name, series)| (name.into(), series)).unzip();
        let origin = series.first().ok_or(DataError::Empty)?.first;
        let starts = series.iter().map(|one| one.first.since(origin)).collect::<Result<Vec<i64>>>()?;
        let earliest = starts.iter().copied().min().unwrap_or(0);
        let rows = |i: usize| {
            starts[i].abs_diff(earliest) as usize
                ..starts[i].abs_diff(earliest) as usize + series[i].values.len()
        };
        let mut values = Array2::from_elem(
            ((0..series.len()).map(|i| rows(i).end).max().unwrap_or(0), series.len()),
            f64::NAN,
        );
        series.iter().enumerate().for_each(|(i, one)| values.slice_mut(s![rows(i), i]).assign(&one.values));
        Self::new(names, origin.offset(earliest), values)
    }

    /// The names of the series.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// Whether the data came as a plain array, so that their names `y1`, `y2`, ... mean nothing.
    pub fn is_anonymous(&self) -> bool {
        self.anonymous
    }

    /// The period of each row. There is at least one.
    pub fn periods(&self) -> &[Period] {
        &self.periods
    }

    /// The frequency of the periods.
    pub fn frequency(&self) -> Frequency {
        self.periods[0].frequency()
    }

    /// A row for each period and a column for each series.
    pub fn values(&self) -> ArrayView2<'_, f64> {
        self.values.view()
    }

    fn column(&self, name: &str) -> Result<usize> {
        let unknown = || DataError::UnknownSeries { name: name.into(), available: self.names.clone() };
        self.names.iter().position(|known| known == name).ok_or_else(unknown)
    }

    /// A copy of one series.
    pub fn series(&self, name: &str) -> Result<Series> {
        Ok(self.series_at(self.column(name)?))
    }

    pub(crate) fn series_at(&self, column: usize) -> Series {
        Series {
            name: self.names[column].clone(),
            first: self.periods[0],
            values: self.values.column(column).to_owned(),
        }
    }

    /// These series, in this order.
    pub fn select(&self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Self> {
        let columns =
            names.into_iter().map(|name| self.column(name.as_ref())).collect::<Result<Vec<usize>>>()?;
        Self::new(
            columns.iter().map(|&i| &self.names[i]),
            self.periods[0],
            self.values.select(Axis(1), &columns),
        )
    }

    /// The periods from `from` to `to`, both included. Each is a [`Period`] or its text.
    pub fn between(&self, from: impl ToString, to: impl ToString) -> Result<Self> {
        let (first, last) = (self.periods[0], self.periods[self.periods.len() - 1]);
        let (from, to) = (first.parse_like(&from.to_string())?, first.parse_near(&to.to_string(), true)?);
        let (start, end) = (from.since(first)?, to.since(first)?);
        if start < 0 || end < start || to.since(last)? > 0 {
            return Err(DataError::Range { from, to, first, last });
        }
        let values = self.values.slice(s![start as usize..=end as usize, ..]).to_owned();
        Ok(Self { anonymous: self.anonymous, ..Self::new(&self.names, from, values)? })
    }

    /// Each series less its mean over these periods.
    #[must_use]
    pub fn demean(&self) -> Self {
        let mut data = self.clone();
        for mut column in data.values.columns_mut() {
            let series = Series { name: String::new(), first: self.periods[0], values: column.to_owned() };
            column.assign(&series.demean().values);
        }
        data
    }
}

/// What a model accepts as data: a [`Dataset`], or a plain array with a row for each period.
pub trait IntoDataset {
    /// Checks and copies the data.
    fn into_dataset(self) -> Result<Dataset>;
}

impl IntoDataset for Dataset {
    fn into_dataset(self) -> Result<Dataset> {
        Ok(self)
    }
}

impl IntoDataset for &Dataset {
    fn into_dataset(self) -> Result<Dataset> {
        Ok(self.clone())
    }
}

impl<S: Data<Elem = f64>> IntoDataset for ArrayBase<S, Ix2> {
    fn into_dataset(self) -> Result<Dataset> {
        let names = (1..=self.ncols()).map(|i| format!("y{i}"));
        Ok(Dataset { anonymous: true, ..Dataset::new(names, Period::undated(1), self.into_owned())? })
    }
}

impl<S: Data<Elem = f64>> IntoDataset for &ArrayBase<S, Ix2> {
    fn into_dataset(self) -> Result<Dataset> {
        self.view().into_dataset()
    }
}
