use std::sync::Arc;

use macrobayes_data::{DataError, Dataset, IntoDataset};
use macrobayes_distributions::Prior;
use macrobayes_statespace::{Start, StateSpace};
use ndarray::{Array1, Array2, array, s};

use super::StateSpaceModel;
use crate::ModelError;
use crate::error::{Result, position, require};
use crate::paths::observed;

const MOST_LAGS: usize = 24;

/// Builds the [`StateSpaceModel`] in which a series is a random walk with drift, its `trend`, plus a
/// stationary autoregression, its `cycle` (Blake and Mumtaz 2017, section 3.2).
///
/// With `m` and `s` the mean and standard deviation of the changes in the series:
///
/// | Parameter | Default prior |
/// |---|---|
/// | `drift` | normal at `m`, with sd `s` |
/// | `trend_sd`, `cycle_sd` | gamma with mean `0.7 s` and sd `0.4 s` |
/// | `partial_autocorrelation[1]`, ... | beta on (-1, 1) with sd 0.3, and mean 0.6 for the first, else 0 |
/// | `correlation` of the two shocks | beta on (-1, 1) with mean 0 and sd 0.5 |
/// | The first trend | normal at the first value, with sd `100 s` |
///
/// Partial autocorrelations keep the cycle stationary. The draws also hold its coefficients `ar[1]`, ...
#[derive(Debug)]
#[must_use]
pub struct TrendCycle {
    data: std::result::Result<Dataset, DataError>,
    lags: usize,
    correlated: bool,
    first: Option<(f64, f64)>,
    priors: Vec<(String, Prior)>,
}

/// The Durbin-Levinson recursion.
fn coefficients(partials: &[f64]) -> Vec<f64> {
    partials.iter().fold(Vec::new(), |earlier: Vec<f64>, &partial| {
        earlier
            .iter()
            .zip(earlier.iter().rev())
            .map(|(own, mirror)| own - partial * mirror)
            .chain([partial])
            .collect()
    })
}

impl TrendCycle {
    /// A model of one series, with an AR(2) cycle and uncorrelated shocks.
    pub fn builder(data: impl IntoDataset, series: &str) -> Self {
        let data = data.into_dataset().and_then(|data| data.select([series]));
        Self { data, lags: 2, correlated: false, first: None, priors: Vec::new() }
    }

    /// Sets the number of lags of the cycle.
    pub fn lags(self, lags: usize) -> Self {
        Self { lags, ..self }
    }

    /// Lets the shocks to trend and cycle be correlated. That takes at least two lags to identify
    /// (Morley, Nelson and Zivot 2003).
    pub fn correlated(self) -> Self {
        Self { correlated: true, ..self }
    }

    /// Sets the normal prior of the trend in the first period.
    pub fn first_trend(self, mean: f64, sd: f64) -> Self {
        Self { first: Some((mean, sd)), ..self }
    }

    /// Sets the prior of a parameter.
    pub fn prior(mut self, name: &str, prior: Prior) -> Self {
        self.priors.push((name.into(), prior));
        self
    }

    /// Checks the data and the priors.
    pub fn build(self) -> Result<StateSpaceModel> {
        let (data, lags) = (self.data?, self.lags);
        require((1..=MOST_LAGS).contains(&lags), "number of lags of a cycle", "from 1 to 24")?;
        require(lags > 1 || !self.correlated, "number of lags with correlated shocks", "at least 2")?;
        let (first, (mean, sd)) = (observed(&data, 0)?[0], changes(&data)?);
        let (size, between) =
            (Prior::gamma(0.7 * sd, 0.4 * sd)?, |mean, sd| Prior::beta_between(mean, sd, -1.0, 1.0));
        let mut parameters = vec![
            ("drift".to_owned(), Prior::normal(mean, sd)?),
            ("trend_sd".into(), size),
            ("cycle_sd".into(), size),
        ];
        for lag in 1..=lags {
            parameters.push((
                format!("partial_autocorrelation[{lag}]"),
                between(if lag == 1 { 0.6 } else { 0.0 }, 0.3)?,
            ));
        }
        parameters.extend(self.correlated.then_some(("correlation".into(), between(0.0, 0.5)?)));
        let names: Vec<String> = parameters.iter().map(|(name, _)| name.clone()).collect();
        for (name, prior) in &self.priors {
            let place = position("parameter", &names, name)?;
            let (lowest, highest) = parameters[place].1.support();
            let inside = lowest <= prior.support().0 && prior.support().1 <= highest;
            require(inside, "prior of a parameter", &format!("from {lowest} to {highest} for {name:?}"))?;
            parameters[place].1 = *prior;
        }

        let (first, spread) = self.first.unwrap_or((first, 100.0 * sd));
        let mut template = StateSpace::new(1 + lags, 1, 2);
        template.set_loadings(&Array2::from_shape_fn((1, 1 + lags), |(_, j)| f64::from(j < 2)))?;
        template.set_start(Start::stationary().with_known(
            &[0],
            &array![first],
            &array![[spread * spread]],
        ))?;
        let builder = StateSpaceModel::builder(data, template).states(["trend", "cycle"]);
        let builder =
            parameters.iter().fold(builder, |builder, (name, prior)| builder.parameter(name, *prior));
        let mut model = builder.build(move |p, system| {
            let mut transition = Array2::from_shape_fn((1 + lags, 1 + lags), |(i, j)| {
                f64::from((i, j) == (0, 0) || (i > 1 && i == j + 1))
            });
            transition.slice_mut(s![1, 1..]).assign(&Array1::from(coefficients(&p[3..3 + lags])));
            let covariance = p.get(3 + lags).map_or(0.0, |correlation| correlation * p[1] * p[2]);
            system.set_transition(&transition)?;
            system
                .set_state_intercept(&Array1::from_shape_fn(1 + lags, |i| if i == 0 { p[0] } else { 0.0 }))?;
            system.set_shock_covariance(&array![[p[1] * p[1], covariance], [covariance, p[2] * p[2]]])
        })?;
        for j in 0..lags {
            model
                .derived
                .push((format!("ar[{}]", j + 1), Arc::new(move |p| coefficients(&p[3..3 + lags])[j])));
        }
        Ok(model)
    }
}

/// The mean and standard deviation of the change in a period, allowing for gaps.
pub(super) fn changes(data: &Dataset) -> Result<(f64, f64)> {
    let values = data.values().index_axis_move(ndarray::Axis(1), 0);
    let known: Vec<usize> = (0..values.len()).filter(|&t| !values[t].is_nan()).collect();
    let change = |from: usize, to: usize| (values[to] - values[from], (to - from) as f64);
    let (total, span) = change(known[0], known[known.len() - 1]);
    let squares = known
        .windows(2)
        .map(|pair| change(pair[0], pair[1]))
        .map(|(step, length)| (step - length * total / span).powi(2) / length);
    let sd = (squares.sum::<f64>() / (known.len() - 2) as f64).sqrt();
    match sd > 1e-10 * (total / span).abs() {
        true => Ok((total / span, sd)),
        false => Err(ModelError::Collinear { series: data.names()[0].clone() }),
    }
}
