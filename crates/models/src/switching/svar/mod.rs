//! The switching structural VAR of Sims and Zha (2006).

mod column;
mod heteroskedastic;
#[cfg(test)]
mod joint_tests;
mod shared_lags;
mod system;
mod variances;

use macrobayes_data::{DataError, Dataset, IntoDataset};

pub use self::system::LagSwitching;
pub(super) use self::system::System;
use super::equations::{ShockSource, Structure};
use super::factors::Factors;
use super::family::hidden_regimes;
use super::markov::{Markov, Plan, Variance};
use super::var::{PROPER, conjugate_prior, var_design};
use crate::dense::first_dependent;
use crate::error::{Result, position, require};
use crate::var::{Contemporaneous, Hidden, Minnesota, ShockLabels, VarPrior, free_rows};

/// `y[t]' A(s[t]) = x[t]' F(s[t]) + e[t]'`, where each column is an equation that leaves some
/// current variables out, and its shock has a variance that may switch.
///
/// An equation's columns of `A` and `F` are common to all regimes, or switch as a whole. Each copy
/// has the prior of an [`Svar`](crate::var::Svar), and is signed so that its first variable has a
/// positive coefficient. The variances of a shock are relative: their product over the regimes is
/// one. An equation that switches with the same chain as the variances has none, since its own
/// scale is free, unless its [lags are common](LagSwitching).
///
/// The draws are `contemporaneous[regime, variable, equation]` and `lagged[regime, equation,
/// regressor]` for equations that switch, `common_contemporaneous` and `common_lagged` for the
/// others, `variance[regime, equation]`, and the [transitions](crate::blocks::RegimeChain::quantity).
/// Where lags are tied, `lagged_gap[equation, regressor]` and any `factor[regime, variable, equation]` replace `lagged`.
/// Unless told otherwise, regimes are ordered by the first of these that switches with them.
///
/// If only the variances switch, they can take the place of zeros in identifying the shocks (Rigobon 2003; Lanne,
/// Lütkepohl and Maciejowska 2010). Equations with the same variables are then ordered so that the coefficients of their
/// first variables have the largest product, and regimes by the shock whose variance changes most.
#[derive(Clone, Debug)]
pub struct SwitchingSvar {
    pub(super) inner: Markov,
    minnesota: Option<Minnesota>,
}

/// Checks a [`SwitchingSvar`].
#[derive(Debug)]
#[must_use]
pub struct SwitchingSvarBuilder {
    data: std::result::Result<Dataset, DataError>,
    prior: VarPrior,
    equations: Vec<(String, Vec<String>)>,
    switching: Vec<String>,
    spread: f64,
    lags: LagSwitching,
    factor_spread: Option<f64>,
    plan: Plan,
}

hidden_regimes!(SwitchingSvar, SwitchingSvarBuilder, variances);

impl SwitchingSvar {
    /// A model of all the series in which only the variances switch, with a constant, one lag, no
    /// equations yet, and the prior `Minnesota::sims_zha(1.0, 0.2, 1.0, 1.0, 1.0, 1.0)`.
    pub fn builder(data: impl IntoDataset) -> SwitchingSvarBuilder {
        SwitchingSvarBuilder {
            data: data.into_dataset(),
            prior: Minnesota::sims_zha(1.0, 0.2, 1.0, 1.0, 1.0, 1.0).into(),
            equations: Vec::new(),
            switching: Vec::new(),
            spread: 1.0,
            lags: LagSwitching::Free,
            factor_spread: None,
            plan: Plan::new(1, Variance::Switching),
        }
    }

    /// The Minnesota prior, if there is one, with its scales and levels filled in.
    pub fn minnesota(&self) -> Option<Minnesota> {
        self.minnesota.clone()
    }
}

impl SwitchingSvarBuilder {
    /// Sets the prior of each copy of an equation. It must be conjugate and proper.
    pub fn prior(self, prior: impl Into<VarPrior>) -> Self {
        Self { prior: prior.into(), ..self }
    }

    /// Adds an equation, named like its shock, with the variables whose current values enter it.
    pub fn equation(mut self, name: &str, variables: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.equations.push((name.into(), variables.into_iter().map(Into::into).collect()));
        self
    }

    /// Sets the equations whose coefficients switch.
    pub fn switching_equations(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { switching: names.into_iter().map(Into::into).collect(), ..self }
    }

    /// Says how the lags of the switching equations change; by default freely.
    pub fn lag_switching(self, lags: LagSwitching) -> Self {
        Self { lags, ..self }
    }

    /// Gives each factor of [scaled](LagSwitching::Scaled) lags the prior `N(1, sd²)`, conditional on a mean of one over
    /// the regimes. The default is 1.
    pub fn factor_spread(self, sd: f64) -> Self {
        Self { factor_spread: Some(sd), ..self }
    }

    /// Gives the logs of a shock's variances the prior `N(0, sd²)`, conditional on a sum of zero.
    /// The default is 1.
    pub fn variance_spread(self, sd: f64) -> Self {
        Self { spread: sd, ..self }
    }

    /// Checks the data, the prior, the regimes and local identification. If only the variances switch, the equations
    /// may have too few zeros for that, or none: see [`heteroskedasticity`](super::SwitchingPosterior::heteroskedasticity).
    pub fn build(self) -> Result<SwitchingSvar> {
        let design = var_design(self.data?, self.plan.lags)?;
        let (shocks, mut free) = free_rows(self.equations, design.names())?;
        let (prior, minnesota) = conjugate_prior(self.prior, &design)?;
        require(first_dependent(&prior.root).is_none(), PROPER.0, PROPER.1)?;
        require(
            self.spread > 0.0 && self.spread <= 10.0,
            "spread of the log variances",
            "above 0, and at most 10",
        )?;
        let mut switches = vec![false; shocks.len()];
        for name in &self.switching {
            switches[position("equation", &shocks, name)?] = true;
        }
        let has_lags = self.lags == LagSwitching::Free || switches.contains(&true);
        require(has_lags, "number of switching equations with common or scaled lags", "at least 1")?;
        let has_factors = self.factor_spread.is_none() || self.lags == LagSwitching::Scaled;
        require(has_factors, "lags of a model with a spread of factors", "scaled")?;
        let chains = self.plan.chains(&design, 0)?;
        let has_variances =
            self.switching.is_empty() && chains.variance.is_some_and(|chain| chains.counts[chain] > 1);
        let zeros = Contemporaneous::new(&free, &prior.scale_root(), 0.0)?;
        zeros.check_solvable()?;
        let labels = match zeros.check_identified() {
            Err(_) if has_variances => Some(ShockLabels::new(&mut free, |_| true)),
            by_zeros => by_zeros.map(|()| None)?,
        };
        let columns =
            shocks.iter().zip(free).zip(switches).map(|((name, free), switches)| (&**name, free, switches));
        let (mut system, layout) =
            System::new(&design, &prior.root, columns, &chains, self.spread, self.lags);
        system.tie_lags(&design, &layout, self.lags, self.factor_spread.unwrap_or(Factors::SPREAD))?;
        (system.labels, system.has_chosen_order) = (labels, chains.has_chosen_order());
        let relies_on_variances = system.labels.is_some();
        let frame = Structure {
            shocks,
            source: Some(ShockSource::Equations),
            ..Structure::new(design, layout, system)
        };
        let inner = Markov::new(frame, chains, "")?;
        let need = "breaks, or have a prior that treats all alike";
        require(
            !(relies_on_variances && inner.has_fixed_labels()),
            "regimes that are to identify the shocks",
            need,
        )?;
        Ok(SwitchingSvar { inner, minnesota })
    }

    /// As [`build`](Self::build), for data with gaps, which are drawn with the parameters.
    ///
    /// # Errors
    /// Those of `build`, but for the gaps.
    pub fn build_with_gaps(self) -> Result<SwitchingSvar> {
        let (guesses, gaps) = Hidden::guessed(self.data?)?;
        let mut model =
            Self { data: Ok(guesses), prior: self.prior.for_gaps(&gaps, self.plan.lags)?, ..self }.build()?;
        model.inner.gaps = gaps;
        Ok(model)
    }
}
