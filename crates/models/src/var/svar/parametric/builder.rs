use std::ops::RangeInclusive;
use std::sync::Arc;

use macrobayes_data::{DataError, Dataset, IntoDataset};
use macrobayes_distributions::{Prior, Stream};
use ndarray::aview1;

use super::{Coefficients, ImpactBound, ParametricSvar, Structure};
use crate::ModelError;
use crate::dense::first_dependent;
use crate::design::{Design, Terms};
use crate::error::{Result, check_names, position, require};
use crate::var::{Frame, Hidden, Minnesota, VarPrior};

/// Checks a [`ParametricSvar`].
#[derive(Debug)]
#[must_use]
pub struct ParametricSvarBuilder {
    data: std::result::Result<Dataset, DataError>,
    lags: usize,
    prior: Minnesota,
    variance_weight: f64,
    parameters: Vec<(String, Prior)>,
    equations: Vec<(String, Coefficients)>,
    /// A shock, a variable and the bounds.
    impacts: Vec<(String, String, RangeInclusive<f64>)>,
}

impl ParametricSvar {
    /// A model of all the series with a constant, one lag, the default [`Minnesota`] prior, a variance weight of 2, and
    /// no parameters or equations yet.
    pub fn builder(data: impl IntoDataset) -> ParametricSvarBuilder {
        let (parameters, equations, impacts) = Default::default();
        let (data, prior) = (data.into_dataset(), Minnesota::default());
        ParametricSvarBuilder { data, lags: 1, prior, variance_weight: 2.0, parameters, equations, impacts }
    }
}

impl ParametricSvarBuilder {
    /// Sets the number of lags.
    pub fn lags(self, lags: usize) -> Self {
        Self { lags, ..self }
    }

    /// Sets the prior of the lags and the constant. Its scales centre the shocks' variances too; its degrees of freedom
    /// play no part.
    pub fn prior(self, prior: Minnesota) -> Self {
        Self { prior, ..self }
    }

    /// Sets `kappa`. The prior of each shock's variance counts as twice so many periods.
    pub fn variance_weight(self, variance_weight: f64) -> Self {
        Self { variance_weight, ..self }
    }

    /// Adds a parameter. Baumeister and Hamilton give most a [`Prior::student`] that is [bounded](Prior::bounded) to one sign.
    pub fn parameter(mut self, name: &str, prior: Prior) -> Self {
        self.parameters.push((name.into(), prior));
        self
    }

    /// Adds an equation, named like its shock. From the parameters, in the order that they were added, `coefficients`
    /// gives those of the variables' current values, in the order of the data. One of them should be fixed at 1.
    pub fn equation(
        mut self,
        name: &str,
        coefficients: impl Fn(&[f64]) -> Vec<f64> + Send + Sync + 'static,
    ) -> Self {
        self.equations.push((name.into(), Coefficients(Arc::new(coefficients))));
        self
    }

    /// Cuts the prior to where a shock of one unit of its equation moves the variable on impact within the `bounds`: an
    /// element of `A⁻¹`. With an infinite end, that restricts its sign.
    pub fn impact_within(mut self, shock: &str, variable: &str, bounds: RangeInclusive<f64>) -> Self {
        self.impacts.push((shock.into(), variable.into(), bounds));
        self
    }

    /// Checks the data, which may have gaps, and the prior.
    ///
    /// # Errors
    /// - [`EquationCount`](ModelError::EquationCount) or [`Shape`](ModelError::Shape) unless there is an equation for each
    ///   variable, with a coefficient for each.
    /// - [`Setting`](ModelError::Setting) if there is no parameter, the Minnesota prior is improper or has hyperpriors, or
    ///   at none of 2,000 draws from the prior the equations can be solved and meet the bounds.
    pub fn build(self) -> Result<ParametricSvar> {
        require(self.lags > 0, "number of lags", "at least 1")?;
        require(
            (1e-3..1e9).contains(&self.variance_weight),
            "weight of the prior of the variances",
            "from 0.001 to 1e9",
        )?;
        require(!self.parameters.is_empty(), "number of structural parameters", "at least 1")?;
        let (guesses, gaps) = Hidden::guessed(self.data?)?;
        let design = Design::checked(guesses, self.lags, Terms::constant())?;
        let (names, priors): (Vec<_>, Vec<_>) = self.parameters.into_iter().unzip();
        let (shocks, equations): (Vec<_>, Vec<_>) = self.equations.into_iter().unzip();
        if shocks.len() != design.variables() {
            return Err(ModelError::EquationCount { equations: shocks.len(), variables: design.variables() });
        }
        check_names("parameter", &[&names[..], &["shock_sd".into(), "coefficient".into()]].concat())?;
        check_names("equation", &shocks)?;
        let bound = |(shock, variable, bounds): (String, String, RangeInclusive<f64>)| {
            require(bounds.start() < bounds.end(), "lower end of a bound", "below the upper")?;
            Ok(ImpactBound {
                place: (
                    position("variable", design.names(), &variable)?,
                    position("shock", &shocks, &shock)?,
                ),
                bounds,
            })
        };
        let impacts = self.impacts.into_iter().map(bound).collect::<Result<_>>()?;
        let resolved =
            VarPrior::from(self.prior).for_gaps(&gaps, self.lags)?.resolved(&design, design.periods())?;
        let prior = resolved.conjugate_law(&Frame::of(&design))?;
        let k = design.regressors.len();
        require(
            first_dependent(&prior.root).is_none_or(|column| column >= k),
            "prior of the lags and the constant",
            "proper",
        )?;
        let structure = Structure {
            widths: priors.iter().map(|prior| prior.quantile(0.9) - prior.quantile(0.1)).collect(),
            squared_scales: aview1(resolved.minnesota().map_or(&[][..], Minnesota::resolved_scales)).pow2(),
            variance_weight: self.variance_weight,
            names,
            priors,
            shocks,
            equations,
            impacts,
            prior,
        };
        structure.draw_parameters(&mut Stream::new(0, 0))?;
        ParametricSvar::new(structure.into(), design, gaps)
    }
}
