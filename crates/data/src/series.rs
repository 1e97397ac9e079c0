use ndarray::{Array1, ArrayView1, s};

use crate::error::Result;
use crate::{DataError, Period};

/// One dated series, taken from a [`Dataset`](crate::Dataset) to be transformed.
///
/// A missing value stays missing. A transform that would make a known value undefined is an
/// error that names the date.
#[derive(Clone, Debug)]
#[must_use]
pub struct Series {
    pub(crate) name: String,
    pub(crate) first: Period,
    pub(crate) values: Array1<f64>,
}

impl Series {
    /// The period of the first value.
    pub fn first_period(&self) -> Period {
        self.first
    }

    /// The values.
    pub fn values(&self) -> ArrayView1<'_, f64> {
        self.values.view()
    }

    fn apply(
        mut self,
        operation: &'static str,
        function: impl Fn(usize, f64) -> Option<f64>,
    ) -> Result<Self> {
        for (t, value) in self.values.iter_mut().enumerate().filter(|(_, value)| !value.is_nan()) {
            *value = match function(t, *value) {
                None => f64::NAN,
                Some(result) if result.is_finite() => result,
                Some(_) => {
                    return Err(DataError::Domain {
                        operation,
                        name: self.name,
                        period: self.first.offset(t as i64),
                        value: *value,
                    });
                }
            };
        }
        Ok(self)
    }

    /// Applies a function to each value.
    pub fn map(self, function: impl Fn(f64) -> f64) -> Result<Self> {
        self.apply("the function", |_, x| Some(function(x)))
    }

    /// The natural logarithm.
    pub fn log(self) -> Result<Self> {
        self.apply("the logarithm", |_, x| Some(x.ln()))
    }

    /// The series times `factor`.
    pub fn scale(self, factor: f64) -> Result<Self> {
        self.apply("scaling", |_, x| Some(factor * x))
    }

    /// The ratio to another series, date by date.
    pub fn divide(self, other: &Self) -> Result<Self> {
        let shift = self.first.since(other.first)?;
        let divisor = |t: usize| {
            other.values.get(usize::try_from(shift.checked_add(t as i64)?).ok()?).filter(|x| !x.is_nan())
        };
        self.apply("division by zero", |t, x| divisor(t).map(|divisor| x / divisor))
    }

    /// The change since the period before. The result starts one period later.
    pub fn difference(self) -> Self {
        self.difference_over(1)
    }

    /// The change over `periods` periods. The result starts that much later.
    pub fn difference_over(self, periods: usize) -> Self {
        let periods = periods.min(self.values.len());
        let values =
            &self.values.slice(s![periods..]) - &self.values.slice(s![..self.values.len() - periods]);
        Self { first: self.first.offset(periods as i64), values, ..self }
    }

    /// The series after a transform code of FRED-MD (McCracken and Ng 2016), over the same periods.
    ///
    /// Codes 1 to 3 are the level and its first and second differences, 4 to 6 those of its
    /// logarithm, and 7 the change in its growth rate.
    pub fn transformed(self, code: u8) -> Result<Self> {
        let change = |series: Self, by: fn(f64, f64) -> f64| {
            let old = series.values.clone();
            series.apply("the growth rate", |t, x| {
                t.checked_sub(1).map(|t| old[t]).filter(|old| !old.is_nan()).map(|old| by(x, old))
            })
        };
        let (series, differences) = match code {
            1..=3 => (self, code - 1),
            4..=6 => (self.log()?, code - 4),
            7 => (change(self, |now, before| now / before - 1.0)?, 1),
            _ => return Err(DataError::Format(format!("{code} is not a transform code from 1 to 7"))),
        };
        (0..differences).try_fold(series, |series, _| change(series, |now, before| now - before))
    }

    /// The series less its mean.
    pub fn demean(mut self) -> Self {
        self.values -= mean(self.known().map(|(_, x)| x));
        self
    }

    /// The series less its least-squares linear trend.
    pub fn detrend(self) -> Self {
        let mut series = self.demean();
        let centre = mean(series.known().map(|(t, _)| t));
        let (cross, squares) = series.known().fold((0.0, 0.0), |(cross, squares), (t, x)| {
            (cross + (t - centre) * x, squares + (t - centre).powi(2))
        });
        if squares > 0.0 {
            series.values.indexed_iter_mut().for_each(|(t, x)| *x -= cross / squares * (t as f64 - centre));
        }
        series
    }

    fn known(&self) -> impl Iterator<Item = (f64, f64)> + '_ {
        self.values.iter().enumerate().filter(|(_, x)| !x.is_nan()).map(|(t, &x)| (t as f64, x))
    }
}

fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), x| (sum + x, count + 1.0));
    sum / count
}

/// The correlation of two series over the periods in which both are known.
pub fn correlation(x: ArrayView1<'_, f64>, y: ArrayView1<'_, f64>) -> f64 {
    let (x, y): (Vec<f64>, Vec<f64>) = x.iter().zip(y).filter(|(x, y)| !(*x + *y).is_nan()).unzip();
    let [x, y] = [x, y].map(Array1::from).map(|values| &values - values.sum() / values.len() as f64);
    x.dot(&y) / (x.dot(&x).sqrt() * y.dot(&y).sqrt())
}
