use std::fmt;

use macrobayes_mcmc::diagnostics::quantiles;
use ndarray::{Array1, Array2, ArrayView1};

use crate::analysis::{LabelledArray, LabelledAxis, ResultKind};
use crate::error::{Result, position, require};

/// The statistics of simulated data beside the observed ones. It prints as a table.
#[derive(Clone, Debug, PartialEq)]
pub struct Replicates {
    names: Vec<String>,
    observed: Vec<f64>,
    /// For each statistic, its finite values.
    simulated: Vec<Array1<f64>>,
    warnings: Vec<String>,
}

impl Replicates {
    /// A statistic that the data do not have is left out, with a warning.
    pub(super) fn new(
        names: Vec<String>,
        observed: Vec<f64>,
        outcomes: Vec<Result<Vec<f64>>>,
    ) -> Result<Self> {
        let (total, mut rows, mut failure) = (outcomes.len(), Vec::new(), None);
        for outcome in outcomes {
            match outcome {
                Ok(row) => rows.push(row),
                Err(error) => failure = failure.or(Some(error)),
            }
        }
        let mut warnings = Vec::new();
        match failure {
            Some(error) if rows.is_empty() => return Err(error),
            Some(error) => {
                warnings.push(format!("{} of {total} simulations are left out: {error}", total - rows.len()))
            }
            None => {}
        }
        let mut all = Self { names: Vec::new(), observed: Vec::new(), simulated: Vec::new(), warnings };
        for (i, name) in names.into_iter().enumerate() {
            let values: Array1<f64> = rows.iter().map(|row| row[i]).filter(|x| x.is_finite()).collect();
            let lost = rows.len() - values.len();
            if !observed[i].is_finite() {
                all.warnings.push(format!("the {name} is left out: the data give {}", observed[i]));
            } else if lost > 0 {
                all.warnings
                    .push(format!("the {name} is not finite in {lost} simulations, which are left out"));
            }
            if observed[i].is_finite() && !values.is_empty() {
                all.names.push(name);
                all.observed.push(observed[i]);
                all.simulated.push(values);
            }
        }
        require(!all.names.is_empty(), "statistics of a predictive check", "finite, and none is")?;
        Ok(all)
    }

    /// The names of the statistics.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// A statistic of the observed data.
    pub fn observed(&self, name: &str) -> Result<f64> {
        Ok(self.observed[position("statistic", &self.names, name)?])
    }

    /// A statistic of each simulated data set.
    pub fn simulated(&self, name: &str) -> Result<ArrayView1<'_, f64>> {
        Ok(self.simulated[position("statistic", &self.names, name)?].view())
    }

    /// The share of simulations in which a statistic is above the observed one; ties count half.
    /// Near 0 or 1, the model cannot make such data.
    pub fn p_value(&self, name: &str) -> Result<f64> {
        let (observed, values) = (self.observed(name)?, self.simulated(name)?);
        let score = values.fold(0.0, |sum, &x| sum + f64::from(x > observed) + f64::from(x >= observed));
        Ok(0.5 * score / values.len() as f64)
    }

    /// For each statistic: the observed value, the simulated 5%, 50% and 95% quantiles, and the p-value.
    pub fn rows(&self) -> impl Iterator<Item = (&str, [f64; 5])> {
        self.names.iter().zip(&self.observed).zip(&self.simulated).map(|((name, &observed), values)| {
            let q = quantiles(values, &[0.05, 0.5, 0.95]).expect("there are finite values");
            (&**name, [observed, q[0], q[1], q[2], self.p_value(name).expect("its own name")])
        })
    }

    /// What was left out.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// By simulation and moment. One that was left out of some simulations ends in NaN.
    pub(crate) fn labelled_draws(&self) -> LabelledArray {
        let shape = (self.simulated.iter().map(Array1::len).max().unwrap_or(0), self.names.len());
        let values =
            Array2::from_shape_fn(shape, |(i, j)| self.simulated[j].get(i).copied().unwrap_or(f64::NAN));
        let axes = vec![LabelledAxis::new("moment", &self.names)];
        let array = LabelledArray::of(ResultKind::Checks, values.into_dyn().into_shared(), None, axes);
        self.warnings.iter().fold(array, LabelledArray::with_warning)
    }

    /// The `source` of the parameters is "prior" or "posterior".
    pub(crate) fn labelled_summary(&self, source: &str) -> LabelledArray {
        let statistics = ["observed", "q05", "q50", "q95", "p_value"];
        let table = LabelledArray::table(ResultKind::Checks, "moment", statistics, self.rows()).with_note(format!(
            "The quantiles are those of data that the {source} simulates. A p-value near 0 or 1 marks a moment that \
             the model cannot reproduce.",
        ));
        self.warnings.iter().fold(table, LabelledArray::with_warning)
    }
}

impl fmt::Display for Replicates {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let width = self.names.iter().map(|name| name.chars().count()).fold("statistic".len(), usize::max);
        write!(f, "{:width$}", "statistic")?;
        ["observed", "5%", "median", "95%", "p-value"]
            .iter()
            .try_for_each(|title| write!(f, " {title:>11}"))?;
        for (name, values) in self.rows() {
            write!(f, "\n{name:width$}")?;
            values.iter().try_for_each(|&x| write!(f, " {:>11}", macrobayes_mcmc::figure(x)))?;
        }
        self.warnings.iter().try_for_each(|warning| write!(f, "\nwarning: {warning}"))
    }
}
