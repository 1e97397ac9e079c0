use macrobayes_data::{DataError, Dataset, IntoDataset};
use macrobayes_distributions::Prior;
use macrobayes_mcmc::Quantity;
use ndarray::{Array1, Array2, Axis};

use super::{Extension, StochasticVolatility};
use crate::blocks::{ExtendedLaw, VolatilityPath, VolatilityPrior};
use crate::design::{Design, Terms};
use crate::error::{Result, require};
use crate::paths::{Layout, interpolated, observed, sd_of_log_variance};
use crate::tvp::response_and_terms;

/// Checks a [`StochasticVolatility`].
#[derive(Debug)]
#[must_use]
pub struct VolatilityBuilder {
    data: std::result::Result<Dataset, DataError>,
    series: String,
    prior: VolatilityPrior,
    tails: Option<Prior>,
    lags: usize,
    regressors: Vec<String>,
    single_move: bool,
    kept: Option<usize>,
}

impl StochasticVolatility {
    /// A model of one series, with normal errors and the default autoregressive prior.
    pub fn builder(data: impl IntoDataset, series: &str) -> VolatilityBuilder {
        VolatilityBuilder {
            data: data.into_dataset(),
            series: series.into(),
            prior: VolatilityPrior::autoregressive(),
            tails: None,
            lags: 1,
            regressors: Vec::new(),
            single_move: false,
            kept: None,
        }
    }
}

impl VolatilityBuilder {
    /// Sets the law of `h` and its prior.
    pub fn prior(self, prior: VolatilityPrior) -> Self {
        Self { prior, ..self }
    }

    /// Makes `e` Student t with unit scale, given the prior of its degrees of freedom.
    pub fn student_errors(self, degrees_of_freedom: Prior) -> Self {
        Self { tails: Some(degrees_of_freedom), ..self }
    }

    /// Gives an autoregressive `h` this many lags. Its `persistence` is then its first partial
    /// autocorrelation. The others are `partial_autocorrelation[2]` and so on, each `N(0, 0.3²)` cut at -1 and 1.
    pub fn volatility_lags(self, lags: usize) -> Self {
        Self { lags, ..self }
    }

    /// Multiplies the shock to an autoregressive `h` by `exp(x[t]' g)`, where `x` holds these series,
    /// standardised. Each element of `g`, the `shock_slope`, is `N(0, 0.5²)`. The series may have no gaps, and
    /// forecasts need them to go on after the sample.
    pub fn volatility_regressors(self, series: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { regressors: series.into_iter().map(Into::into).collect(), ..self }
    }

    /// Samples by [single moves](VolatilityPath::single_move).
    pub fn single_move(self) -> Self {
        Self { single_move: true, ..self }
    }

    /// Sets the most paths that a chain keeps; see [`ChainState`](crate::ChainState).
    pub fn kept_paths(self, most: usize) -> Self {
        Self { kept: Some(most), ..self }
    }

    /// Checks the data and the prior.
    ///
    /// # Errors
    ///
    /// - [`Data`](crate::ModelError::Data) if the series is not in the data, and
    ///   [`EmptySeries`](crate::ModelError::EmptySeries) if it has no values.
    /// - [`Setting`](crate::ModelError::Setting) if a prior is not allowed.
    pub fn build(self) -> Result<StochasticVolatility> {
        let (all, mut layout) = (self.data?, Layout::keeping(self.kept)?);
        let (data, terms) = match self.regressors.is_empty() {
            true => (all.select([&self.series])?, Terms::constant()),
            false => response_and_terms(&all, &self.series, &self.regressors)?,
        };
        let known = observed(&data, 0)?;
        let block =
            VolatilityPath::new(self.prior, known.iter().map(|y| y * y).sum::<f64>() / known.len() as f64)?;
        let block = self.tails.into_iter().try_fold(block, VolatilityPath::student_errors)?;
        let block = if self.single_move { block.single_move() } else { block };
        let (names, values) = (block.parameters(), data.values().column(0).to_vec());
        let end = layout.reserve(names.len() + values.len()).end;
        names
            .into_iter()
            .enumerate()
            .for_each(|(slot, name)| layout.show(Quantity::scalar(name), [slot], |x| x));
        let is_extended = self.lags != 1 || !self.regressors.is_empty();
        let extension = is_extended.then(|| Extension::new(&block, self.lags, &data, terms)).transpose()?;
        for quantity in [
            Quantity::scalar("partial_autocorrelation").axis(2..=self.lags),
            Quantity::scalar("shock_slope").axis(&self.regressors),
        ] {
            let places = layout.reserve(quantity.size());
            layout.show(quantity, places, |x| x);
        }
        layout.show(Quantity::scalar("last_volatility"), [end - 1], sd_of_log_variance);
        Ok(StochasticVolatility { data, values, block, extension, layout })
    }
}

impl Extension {
    fn new(block: &VolatilityPath, lags: usize, data: &Dataset, terms: Terms) -> Result<Self> {
        let design = Design::new(interpolated(data)?, 0, Terms { constant: false, ..terms })?;
        let raw = design.terms_from(0, design.periods())?;
        let units: [Array1<f64>; 2] =
            [raw.sum_axis(Axis(0)) / raw.nrows() as f64, raw.std_axis(Axis(0), 0.0)];
        require(units[1].iter().all(|&sd| sd > 0.0), "regressors of a volatility", "series that vary")?;
        let law = ExtendedLaw::new(block, lags, (raw - &units[0]) / &units[1], Prior::normal(0.0, 0.5)?)?;
        Ok(Self { law, design, units })
    }

    /// The standardised regressors of the periods after the sample.
    pub(super) fn regressors_ahead(&self, horizon: usize) -> Result<Array2<f64>> {
        Ok((self.design.terms_from(self.design.end(), horizon)? - &self.units[0]) / &self.units[1])
    }
}
