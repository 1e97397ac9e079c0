use macrobayes_data::{Dataset, Frequency, IntoDataset};

use super::MixedFrequencyVar;
use crate::calendar::{Aggregate, Aggregation, joined};
use crate::error::{Result, position, require};
use crate::var::{Bvar, BvarBuilder, Hidden, Minnesota, VarPrior};

/// Checks a [`MixedFrequencyVar`].
#[derive(Debug)]
#[must_use]
pub struct MixedFrequencyBuilder {
    data: Result<Dataset>,
    aggregates: Vec<(String, Frequency, Aggregation)>,
    first_values: Vec<(String, f64, f64)>,
    order: Option<Vec<String>>,
    lags: usize,
    prior: VarPrior,
    stable: bool,
    outbreak: Option<String>,
}

impl MixedFrequencyVar {
    /// A VAR at the frequency of the data, which may have gaps, with one lag, a constant and the
    /// default [`Minnesota`] prior. For other regressors or exclusions, see
    /// [`BvarBuilder::build_with_gaps`].
    pub fn builder(data: impl IntoDataset) -> MixedFrequencyBuilder {
        MixedFrequencyBuilder {
            data: data.into_dataset().map_err(Into::into),
            aggregates: Vec::new(),
            first_values: Vec::new(),
            order: None,
            lags: 1,
            prior: Minnesota::default().into(),
            stable: false,
            outbreak: None,
        }
    }
}

impl MixedFrequencyBuilder {
    /// Adds the series of a data set of a lower frequency. The sample is lengthened if they end
    /// later; a sum or an average that reaches back before it is left out.
    pub fn join(mut self, lower: impl IntoDataset, aggregation: Aggregation) -> Self {
        self.data = self.data.and_then(|data| {
            let lower = lower.into_dataset()?;
            self.aggregates
                .extend(lower.names().iter().map(|name| (name.clone(), lower.frequency(), aggregation)));
            joined(&data, &lower, aggregation)
        });
        self
    }

    /// Says that a series of the data has a lower frequency. Each value stands in the last row of its period.
    pub fn aggregate(mut self, series: &str, frequency: Frequency, aggregation: Aggregation) -> Self {
        self.aggregates.push((series.into(), frequency, aggregation));
        self
    }

    /// Puts all the series in this order.
    pub fn order(self, series: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        Self { order: Some(series.into_iter().map(|name| name.as_ref().into()).collect()), ..self }
    }

    /// Sets the number of lags. As many first periods are conditioned on.
    pub fn lags(self, lags: usize) -> Self {
        Self { lags, ..self }
    }

    /// Sets the prior.
    pub fn prior(self, prior: impl Into<VarPrior>) -> Self {
        Self { prior: prior.into(), ..self }
    }

    /// Cuts the prior to coefficients whose companion roots are all inside the unit circle.
    pub fn stable(self) -> Self {
        Self { stable: true, ..self }
    }

    /// Scales all errors from this period of the VAR's frequency on, as [a VAR does](BvarBuilder::volatility_from).
    pub fn volatility_from(self, period: impl ToString) -> Self {
        Self { outbreak: Some(period.to_string()), ..self }
    }

    /// Sets the normal prior of a series' hidden values among the first lags. By default it has the
    /// series' first value as its mean, and the series' standard deviation, widened if it starts late.
    pub fn first_values(mut self, series: &str, mean: f64, sd: f64) -> Self {
        self.first_values.push((series.into(), mean, sd));
        self
    }

    /// Checks the data and the prior.
    pub fn build(self) -> Result<MixedFrequencyVar> {
        let mut data = self.data?;
        if let Some(order) = &self.order {
            require(order.len() == data.names().len(), "order of the series", "a list of all of them")?;
            data = data.select(order)?;
        }
        let aggregates = Aggregate::all(&data, &self.aggregates)?;
        let mut hidden = Hidden::new(data, aggregates)?;
        for (name, mean, sd) in self.first_values {
            require(
                mean.is_finite() && (1e-100..1e100).contains(&sd),
                "prior of the first values",
                "finite, with a positive sd",
            )?;
            hidden.first_values[position("series", hidden.data.names(), &name)?] = (mean, sd);
        }
        let var = Bvar::builder(&hidden.guesses).lags(self.lags).prior(self.prior);
        let var = self.outbreak.into_iter().fold(var, BvarBuilder::volatility_from);
        let var = if self.stable { var.stable() } else { var }.build_hiding(&hidden)?;
        MixedFrequencyVar::new(var, hidden)
    }
}

impl BvarBuilder {
    /// As [`build`](Self::build), for data that have gaps or a ragged end, which are drawn with the
    /// parameters.
    pub fn build_with_gaps(self) -> Result<MixedFrequencyVar> {
        let (var, hidden) = self.build_hiding_gaps()?;
        MixedFrequencyVar::new(var, hidden)
    }
}
