use macrobayes_data::{DataError, Dataset, IntoDataset};
use macrobayes_distributions::Prior;
use ndarray::{Array1, Array2, Axis, aview1, s};

use super::unit::Unit;
use super::{Pool, PooledVar};
use crate::ModelError;
use crate::blocks::Normals;
use crate::design::{Design, Terms};
use crate::error::{Result, require};
use crate::panel::restrictions::panel_blocks;
use crate::var::{Frame, Hidden, Minnesota};

/// The most coefficients of the lags in a unit's VAR. A sweep factors the precision of their means.
const MOST_COEFFICIENTS: usize = 2000;

/// Checks a [`PooledVar`].
#[derive(Debug)]
#[must_use]
pub struct PooledBuilder {
    data: std::result::Result<Dataset, DataError>,
    separator: String,
    lags: usize,
    prior: Minnesota,
    cross: f64,
    looseness: Option<Prior>,
}

impl PooledVar {
    /// For series with names like `US.gdp`, where the `separator` is the point. Every unit has the same variables,
    /// which take the order of the first. The default is one lag.
    pub fn builder(data: impl IntoDataset, separator: &str) -> PooledBuilder {
        let (data, separator) = (data.into_dataset(), separator.into());
        PooledBuilder { data, separator, lags: 1, prior: Minnesota::default(), cross: 1.0, looseness: None }
    }
}

impl PooledBuilder {
    /// Sets the number of lags. As many first periods are conditioned on.
    pub fn lags(self, lags: usize) -> Self {
        Self { lags, ..self }
    }

    /// Sets the prior of the mean coefficients, and of each unit's constants and covariance. Its lists have an entry
    /// for each variable. The default is [`Minnesota::default`]; it may have no dummy observations or hyperpriors.
    pub fn prior(self, prior: Minnesota) -> Self {
        Self { prior, ..self }
    }

    /// Multiplies the prior's standard deviations of other variables' lags. The default is 1.
    pub fn cross_tightness(self, cross: f64) -> Self {
        Self { cross, ..self }
    }

    /// Sets the prior of the `looseness`, on positive values. The default is exponential with mean 0.1.
    pub fn looseness_prior(self, prior: Prior) -> Self {
        Self { looseness: Some(prior), ..self }
    }

    /// Checks the data, which may have gaps, and the prior.
    ///
    /// # Errors
    ///
    /// - [`Setting`](ModelError::Setting) if a name lacks the separator, a unit lacks a variable, there is only one
    ///   unit, or the prior is not allowed.
    /// - [`TooFewRows`](ModelError::TooFewRows), [`ConstantSeries`](ModelError::ConstantSeries) or
    ///   [`Collinear`](ModelError::Collinear) if a unit's data cannot carry the regression.
    pub fn build(self) -> Result<PooledVar> {
        let (data, lags) = (self.data?, self.lags);
        let looseness = self.looseness.map_or(Prior::gamma(0.1, 0.1), Ok)?;
        require(looseness.support().0 >= 0.0, "prior of the looseness", "on positive values")?;
        require(lags > 0, "number of lags", "at least 1")?;
        require(self.cross > 0.0, "cross tightness", "positive")?;
        let [groups, variables] = panel_blocks(data.names(), &self.separator)?;
        require(groups.len() > 1, "number of units to pool", "at least 2")?;
        let (n, lagged) = (variables.len(), lags.saturating_mul(variables.len()));
        require(
            lagged.saturating_mul(n) <= MOST_COEFFICIENTS,
            "number of pooled coefficients",
            "at most 2,000",
        )?;
        let (mut units, mut sums) = (Vec::new(), [(); 2].map(|()| Array2::<f64>::zeros((lagged, n))));
        for (name, members) in groups {
            let column = |(variable, all): &(String, Vec<usize>)| {
                all.iter().copied().find(|column| members.contains(column)).ok_or_else(|| {
                    ModelError::setting(
                        "variables of pooled units",
                        &format!("the same, but {name:?} lacks {variable:?}"),
                    )
                })
            };
            let columns = variables.iter().map(column).collect::<Result<Vec<_>>>()?;
            // Errors are to name a series in full.
            let named = Hidden::new(data.select(columns.iter().map(|&i| &data.names()[i]))?, Vec::new())?;
            let checked = Design::checked(named.guesses.clone(), lags, Terms::constant())?;
            let prior = self.prior.clone().independent(self.cross);
            let prior = prior.for_gaps(&(!named.is_empty()).then(|| named.into()), lags)?;
            let prior = prior.resolved(&checked, checked.periods())?;
            let (normal, scale, degrees) = prior.independent_law(&Frame::of(&checked))?;
            let scales = prior.minnesota().map_or(Array1::ones(n), |own| aview1(&own.scales).to_owned());
            sums[0] += &normal.mean().slice(s![..lagged, ..]);
            sums[1] += &normal.sd().slice(s![..lagged, ..]);
            let (names, values) =
                (variables.iter().map(|(name, _)| name), data.values().select(Axis(1), &columns));
            let own = Hidden::new(Dataset::new(names, data.periods()[0], values)?, Vec::new())?;
            let constant_sd = normal.sd()[[lagged, 0]] / scales[0];
            units.push(Unit::new((name, columns), own, lags, (scales, constant_sd), (scale, degrees))?);
        }
        let [means, sds] = sums.map(|sum| sum / units.len() as f64);
        let prior = Normals::new("prior of the mean coefficients", means.into_iter().zip(sds).collect())?;
        let hidden = Hidden::new(data, Vec::new())?;
        let design = Design::new(hidden.guesses.clone(), lags, Terms::constant())?.into();
        Ok(PooledVar(Pool { design, hidden: hidden.into(), units, prior, looseness }.into()))
    }
}
