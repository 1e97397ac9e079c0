//! An autoregression around a mean that switches.

mod deviations;

use macrobayes_data::{DataError, Dataset, IntoDataset};
use macrobayes_distributions::InverseWishart;
use ndarray::{Array2, ArrayView1, Axis, s};

use self::deviations::Deviations;
use super::equations::Structure;
use super::family::hidden_regimes;
use super::layout::{Layout, Part};
use super::markov::{Markov, Plan, Variance};
use crate::blocks::Normals;
use crate::design::{Design, Terms};
use crate::error::{Result, position, require};
use crate::var::{Frame, Hidden, Minnesota, VarPrior};

/// Normal priors by name, each as its mean and standard deviation.
type Named = Vec<(String, (f64, f64))>;

/// Hamilton's (1989) model, for one series or several: `y[t] - mean(s[t])` is an autoregression
/// whose coefficients do not switch. For growth rates it is a VAR in which only the slope of the
/// trend switches. The mean may also hold [regressors](SwitchingMeanBuilder::regressors), and a
/// [trend](SwitchingMeanBuilder::switching_trend) whose growth switches.
///
/// A period's density depends on the regimes of all its lags, so the time grows as the number of
/// regimes to the power `lags + 1`.
///
/// The draws are `mean[regime, variable]`, `coefficient[regressor, equation]`, the `covariance` (for
/// one series, the `variance`), any `growth[regime, variable]` and `regression[regressor, variable]`,
/// and the [transitions](crate::blocks::RegimeChain::quantity). Unless
/// told otherwise, regimes are ordered by the first variable's growth, or else by its mean.
#[derive(Clone, Debug)]
pub struct SwitchingMean {
    pub(super) inner: Markov,
    means: Vec<(f64, f64)>,
    minnesota: Option<Minnesota>,
}

/// Checks a [`SwitchingMean`].
#[derive(Debug)]
#[must_use]
pub struct SwitchingMeanBuilder {
    data: std::result::Result<Dataset, DataError>,
    regressors: Option<std::result::Result<Dataset, DataError>>,
    has_trend: bool,
    prior: Option<VarPrior>,
    means: Named,
    growth: Named,
    slopes: Named,
    plan: Plan,
}

hidden_regimes!(SwitchingMean, SwitchingMeanBuilder, variances);

impl SwitchingMean {
    /// A model of all the series with one lag, a common variance, and the prior
    /// `Minnesota::default().own_lag(0.0).tightness(0.5).independent(1.0)`.
    pub fn builder(data: impl IntoDataset) -> SwitchingMeanBuilder {
        SwitchingMeanBuilder {
            data: data.into_dataset(),
            regressors: None,
            has_trend: false,
            prior: None,
            means: Vec::new(),
            growth: Vec::new(),
            slopes: Vec::new(),
            plan: Plan::new(1, Variance::Common),
        }
    }

    /// The prior mean and standard deviation of a variable's mean, before any ordering.
    pub fn mean_prior(&self, variable: &str) -> Result<(f64, f64)> {
        Ok(self.means[position("variable", self.inner.frame.design.names(), variable)?])
    }

    /// The Minnesota prior, if there is one, with its scales filled in.
    pub fn minnesota(&self) -> Option<Minnesota> {
        self.minnesota.clone()
    }
}

impl SwitchingMeanBuilder {
    /// Sets the prior of the lags' coefficients and of each covariance. It must be an independent one.
    pub fn prior(self, prior: VarPrior) -> Self {
        Self { prior: Some(prior), ..self }
    }

    /// Sets the normal prior of a variable's mean in each regime. By default it has the mean and
    /// the standard deviation of the data.
    pub fn mean_prior(mut self, variable: &str, mean: f64, sd: f64) -> Self {
        self.means.push((variable.into(), (mean, sd)));
        self
    }

    /// Adds all these series, times coefficients that do not switch, to the mean of each variable (Canova 2007,
    /// equation 11.21). They are lined up by date, and a forecast needs them after the sample.
    pub fn regressors(self, series: impl IntoDataset) -> Self {
        Self { regressors: Some(series.into_dataset()), ..self }
    }

    /// Sets the normal prior of a regressor's coefficients. By default they have a mean of 0, and an sd of twice
    /// the variable's over the regressor's; the default prior of the means then widens by what the terms may add.
    pub fn regressor_prior(mut self, regressor: &str, mean: f64, sd: f64) -> Self {
        self.slopes.push((regressor.into(), (mean, sd)));
        self
    }

    /// For data in levels: adds to the mean a trend that grows by `growth(s[t])` in every period, from zero before
    /// the data (Del Negro and Schorfheide 2010, equation 98). The `mean` is then the switching level around it.
    ///
    /// There are at most two regimes, and time grows with the square of the periods. By default the own first lags
    /// have a prior mean of 0.9, and a level's prior is at the first value less a period's growth, with three times
    /// the standard deviation of the changes.
    pub fn switching_trend(self) -> Self {
        Self { has_trend: true, ..self }
    }

    /// Sets the normal prior of a variable's growth in each regime. By default it has the mean and the standard
    /// deviation of the changes in the data.
    pub fn growth_prior(mut self, variable: &str, mean: f64, sd: f64) -> Self {
        self.growth.push((variable.into(), (mean, sd)));
        self
    }

    /// Checks the data, the prior and the regimes.
    ///
    /// # Errors
    ///
    /// - [`Missing`](crate::ModelError::Missing) if the data or the regressors have a gap in the sample.
    /// - [`UnknownName`](crate::ModelError::UnknownName) for the prior of no variable or regressor.
    /// - [`Setting`](crate::ModelError::Setting) if the lags, the prior or the regimes are not allowed.
    pub fn build(self) -> Result<SwitchingMean> {
        let (lags, has_trend) = (self.plan.lags, self.has_trend);
        require(lags > 0, "number of lags", "at least 1; without lags, use a switching regression")?;
        require(
            has_trend || self.growth.is_empty(),
            "mean of a model with a prior on growth",
            "a switching trend",
        )?;
        let terms = Terms { trend: has_trend, exogenous: self.regressors.transpose()?, ..Terms::constant() };
        let plain = Design::checked(self.data?, lags, terms)?;
        let first = 1 + usize::from(has_trend);
        let (regressors, labels) = (
            plain.terms_from(0, plain.end())?.slice_move(s![.., first..]),
            &plain.regressors[plain.lagged() + first..],
        );
        let (chains, names) = (self.plan.chains(&plain, lags)?, plain.names());

        let mut slopes = Array2::from_shape_fn((labels.len(), names.len()), |(r, i)| {
            (0.0, 2.0 * plain.y().column(i).std(0.0) / regressors.column(r).std(0.0))
        });
        for (name, prior) in &self.slopes {
            slopes.row_mut(position("regressor", labels, name)?).fill(*prior);
        }
        let (mut means, mut growth) = usual_priors(&plain, &regressors, &slopes);
        for (priors, given) in [(&mut means, &self.means), (&mut growth, &self.growth)] {
            given.iter().try_for_each(|(name, prior)| {
                position("variable", names, name).map(|i| priors[i] = *prior)
            })?;
        }
        let all =
            [means.repeat(chains.counts[0]), growth.repeat(chains.counts[0]), slopes.into_iter().collect()];

        let usual = || {
            Minnesota::default().own_lag(if has_trend { 0.9 } else { 0.0 }).tightness(0.5).independent(1.0)
        };
        let prior = self.prior.unwrap_or_else(usual).resolved(&plain, plain.periods())?;
        let (own_lags, scale, nu) =
            prior.independent_law(&Frame { terms: Vec::new(), ..Frame::of(&plain) })?;
        let moments = own_lags.mean().iter().copied().zip(own_lags.sd().iter().copied()).collect();
        let equations = Deviations {
            means: Normals::new("prior of each mean", all.concat())?,
            lags: Normals::new("prior of each coefficient", moments)?,
            covariance: InverseWishart::new(nu, &scale)?,
            scale,
            nu,
            has_trend,
            regressors,
        };
        let parts = vec![
            Part::real("mean", &[names], Some(0)),
            Part::real("coefficient", &[&plain.regressors[..plain.lagged()], names], None),
            Part::covariance(names, chains.variance),
            Part::real("growth", &[&names[..growth.len()]], Some(0)),
            Part::real("regression", &[labels, names], None),
        ];
        let frame =
            Structure::new(with_lagged_regressors(&plain)?, Layout::new(parts, chains.counts), equations);
        Ok(SwitchingMean {
            inner: Markov::new(frame, chains, &format!("growth[{}]", names[0]))?,
            means,
            minnesota: prior.minnesota().cloned(),
        })
    }

    /// As [`build`](Self::build), for data with gaps, which are drawn with the parameters.
    ///
    /// # Errors
    /// Those of `build`, but for the gaps.
    pub fn build_with_gaps(self) -> Result<SwitchingMean> {
        let (guesses, gaps) = Hidden::guessed(self.data?)?;
        let mut model = Self { data: Ok(guesses), ..self }.build()?;
        model.inner.gaps = gaps;
        Ok(model)
    }
}

type Moments = Vec<(f64, f64)>;

/// The default priors of each variable's mean, and of any growth, given those of the regressors' `slopes`.
fn usual_priors(
    design: &Design,
    regressors: &Array2<f64>,
    slopes: &Array2<(f64, f64)>,
) -> (Moments, Moments) {
    let moments = |y: ArrayView1<'_, f64>| (y.sum() / y.len() as f64, y.std(0.0));
    let (mut means, mut growth) = (Vec::from_iter(design.y().columns().into_iter().map(moments)), Vec::new());
    if design.terms.trend {
        let levels = design.data.values();
        growth.extend(levels.diff(1, Axis(0)).columns().into_iter().map(moments));
        means =
            levels.row(0).iter().zip(&growth).map(|(first, (mean, sd))| (first - mean, 3.0 * sd)).collect();
    }
    for ((r, i), (slope, sd)) in slopes.indexed_iter() {
        let usual = if design.terms.trend { regressors[[0, r]] } else { moments(regressors.column(r)).0 };
        means[i] = (means[i].0 - slope * usual, means[i].1.hypot(sd * usual));
    }
    (means, growth)
}

/// The same design with the regressors' lags too, since the lagged deviations hold them.
fn with_lagged_regressors(design: &Design) -> Result<Design> {
    let Some(series) = &design.terms.exogenous else { return Ok(design.clone()) };
    let (names, values) = (series.names(), series.values());
    let lagged = (1..=design.lags).flat_map(|lag| names.iter().map(move |name| format!("{name}(-{lag})")));
    let all = Array2::from_shape_fn((values.nrows(), names.len() * (design.lags + 1)), |(t, j)| {
        t.checked_sub(j / names.len()).map_or(f64::NAN, |row| values[[row, j % names.len()]])
    });
    let exogenous = Some(Dataset::new(names.iter().cloned().chain(lagged), series.periods()[0], all)?);
    Design::new(design.data.clone(), design.lags, Terms { exogenous, ..design.terms.clone() })
}
