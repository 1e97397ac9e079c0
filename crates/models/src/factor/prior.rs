use macrobayes_distributions::InverseGammaVariance;

use crate::error::{Result, require};

/// The shape of the inverse gamma prior of the variance of one factor's loadings.
const SPREAD_SHAPE: f64 = 2.0;

/// The prior of a drift's variance weighs as much as this many periods.
pub(super) const DRIFT_DEGREES: f64 = 20.0;

/// The prior of a [`FactorModel`](super::FactorModel), for standardised series.
///
/// | Part | Prior | Default |
/// |---|---|---|
/// | Loadings on factor `j` | `N(0, v[j])`, with `v[j] ~ IG(2, loading_sd²)` | 0.5 |
/// | Intercepts | `N(0, intercept_sd²)` | 1 |
/// | Coefficients at lag `l` | `N(0, (persistence_sd / l)²)`, cut to stationarity; half that sd for another factor's lags | 0.5 |
/// | Variances of shocks | `IG(shape, scale)`, or the inverse Wishart with that diagonal | 1, 0.05 |
/// | Variance of a drifting coefficient's steps | `IG(10, 10 coefficient_drift²)` | 0.01 |
/// | Variance of a drifting loading's steps | `IG(10, 10 loading_drift²)` | 0.02 |
///
/// `v[j]` is estimated because a fixed one, counted once for each of many series, would overrule
/// the normalisation of the factor's scale.
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct FactorPrior {
    loading_sd: f64,
    pub(super) intercept_sd: f64,
    persistence_sd: f64,
    variance: (f64, f64),
    pub(super) coefficient_drift: f64,
    loading_drift: f64,
    pub(super) fixed_loadings: Option<(f64, f64)>,
    pub(super) var: VarShape,
}

/// How the prior of a VAR's coefficients departs from that of its first own lags.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct VarShape {
    pub(super) own_lag: f64,
    pub(super) cross: f64,
    pub(super) decay: f64,
}

impl Default for VarShape {
    fn default() -> Self {
        Self { own_lag: 0.0, cross: 0.5, decay: 1.0 }
    }
}

impl Default for FactorPrior {
    fn default() -> Self {
        Self {
            loading_sd: 0.5,
            intercept_sd: 1.0,
            persistence_sd: 0.5,
            variance: (1.0, 0.05),
            coefficient_drift: 0.01,
            loading_drift: 0.02,
            fixed_loadings: None,
            var: VarShape::default(),
        }
    }
}

impl FactorPrior {
    /// Sets the typical size of a loading.
    pub fn loading_sd(self, loading_sd: f64) -> Self {
        Self { loading_sd, ..self }
    }

    /// Gives every loading the prior `N(mean, sd²)`, with no variance to estimate. A mean other than zero needs
    /// a normalisation that fixes the factors' signs and scales by their anchors.
    pub fn fixed_loadings(self, mean: f64, sd: f64) -> Self {
        Self { fixed_loadings: Some((mean, sd)), ..self }
    }

    /// Sets the prior mean of each first own lag in the factors' VAR: 0 by default, and near 1 for series in levels.
    pub fn own_lag(self, own_lag: f64) -> Self {
        Self { var: VarShape { own_lag, ..self.var }, ..self }
    }

    /// Sets the factor on the standard deviation of another factor's lags in that VAR; 0.5 by default.
    pub fn cross_tightness(self, cross: f64) -> Self {
        Self { var: VarShape { cross, ..self.var }, ..self }
    }

    /// Sets the power of the lag that divides the standard deviations in that VAR; 1 by default.
    pub fn decay(self, decay: f64) -> Self {
        Self { var: VarShape { decay, ..self.var }, ..self }
    }

    /// Sets the standard deviation of the intercepts. In the APT they are the pricing errors.
    pub fn intercept_sd(self, intercept_sd: f64) -> Self {
        Self { intercept_sd, ..self }
    }

    /// Sets the standard deviation of the coefficient of a first own lag.
    pub fn persistence_sd(self, persistence_sd: f64) -> Self {
        Self { persistence_sd, ..self }
    }

    /// Sets the inverse gamma prior of each constant variance of a shock.
    pub fn variance(self, prior: macrobayes_distributions::InverseGammaVariance) -> Self {
        Self { variance: (prior.shape(), prior.scale()), ..self }
    }

    /// Sets the typical size of a period's change in a drifting autoregressive coefficient.
    pub fn coefficient_drift(self, coefficient_drift: f64) -> Self {
        Self { coefficient_drift, ..self }
    }

    /// Sets the typical size of a period's change in a drifting loading.
    pub fn loading_drift(self, loading_drift: f64) -> Self {
        Self { loading_drift, ..self }
    }

    pub(super) fn check(&self) -> Result<()> {
        let sizes =
            [self.loading_sd, self.intercept_sd, self.persistence_sd, self.variance.0, self.variance.1];
        let valid = sizes
            .iter()
            .chain([&self.coefficient_drift, &self.loading_drift, &self.var.cross])
            .all(|x| (1e-50..1e50).contains(x));
        require(self.var.own_lag.abs() <= 1.0, "prior mean of a factor's own lag", "between -1 and 1")?;
        require((0.0..=10.0).contains(&self.var.decay), "decay of the lags", "from 0 to 10")?;
        require(valid, "settings of a factor model's prior", "positive and finite")
    }

    /// Of the coefficient at a lag, counting from 1.
    pub(super) fn lag_sd(&self, lag: usize) -> f64 {
        self.persistence_sd / lag as f64
    }

    pub(super) fn of_variance(&self) -> InverseGammaVariance {
        inverse_gamma(self.variance.0, self.variance.1)
    }

    /// The log density of a shock's standard deviation, up to a constant.
    pub(super) fn log_density_of_sd(&self, sd: f64) -> f64 {
        -(2.0 * self.variance.0 + 1.0) * sd.ln() - self.variance.1 / (sd * sd)
    }

    pub(super) fn of_spread(&self) -> InverseGammaVariance {
        inverse_gamma(SPREAD_SHAPE, self.loading_sd.powi(2))
    }

    pub(super) fn of_loading_drift(&self) -> InverseGammaVariance {
        inverse_gamma(0.5 * DRIFT_DEGREES, 0.5 * DRIFT_DEGREES * self.loading_drift.powi(2))
    }
}

fn inverse_gamma(shape: f64, scale: f64) -> InverseGammaVariance {
    InverseGammaVariance::from_shape_scale(shape, scale).expect("the prior was checked")
}
