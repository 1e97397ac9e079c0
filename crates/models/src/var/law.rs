//! A VAR prior in numbers: how its parameters are recorded, drawn and updated.

use macrobayes_distributions::Stream;
use macrobayes_mcmc::{Quantity, Step};
use ndarray::{Array2, Axis};

use super::stability::is_stable;
use crate::blocks::{ConjugateRegression, IndependentRegression, Observations, draw_covariance};
use crate::chain::{covariance_quantity, first_stationary, redraw};
use crate::dense::{pack_symmetric, unpack, unpack_symmetric};
use crate::error::Result;

/// Coefficients and a covariance.
pub(super) type Pair = (Array2<f64>, Array2<f64>);

#[derive(Clone, Debug)]
pub(super) enum Law {
    Conjugate(ConjugateRegression),
    Independent(IndependentRegression, Covariance),
}

#[derive(Clone, Debug)]
pub(super) enum Covariance {
    /// A diagonal matrix.
    Fixed(Array2<f64>),
    /// The scale and degrees of freedom of an inverse Wishart prior.
    Wishart(Array2<f64>, f64),
}

/// The test of a draw, if a VAR with these `lags` is to be stable.
pub(super) fn stability(lags: Option<usize>) -> Option<impl Fn(&Pair) -> bool> {
    lags.map(|lags| move |(coefficients, _): &Pair| is_stable(coefficients, lags))
}

impl Law {
    pub(super) fn shape(&self) -> [usize; 2] {
        match self {
            Self::Conjugate(law) => law.shape(),
            Self::Independent(law, _) => law.mean().dim().into(),
        }
    }

    /// An independent prior with another law of the same free coefficients.
    pub(super) fn with_coefficients(&self, coefficients: IndependentRegression) -> Self {
        match self {
            Self::Independent(_, covariance) => Self::Independent(coefficients, covariance.clone()),
            Self::Conjugate(_) => unreachable!("shrinkage is built on an independent prior"),
        }
    }

    /// The prior, if it holds some coefficient fixed. Those are not recorded.
    fn partly_held(&self) -> Option<&IndependentRegression> {
        match self {
            Self::Independent(law, _) if law.sd().iter().any(|&sd| sd == 0.0) => Some(law),
            _ => None,
        }
    }

    fn fixed_covariance(&self) -> Option<&Array2<f64>> {
        if let Self::Independent(_, Covariance::Fixed(covariance)) = self { Some(covariance) } else { None }
    }

    pub(super) fn layout(&self, regressors: &[String], names: &[String]) -> Vec<Quantity> {
        let coefficient = Quantity::scalar("coefficient");
        let coefficient = match self.partly_held() {
            Some(law) => {
                coefficient.axis(law.free().map(|(r, i)| format!("{}, {}", regressors[r], names[i])))
            }
            None => coefficient.axis(regressors).axis(names),
        };
        [coefficient]
            .into_iter()
            .chain(self.fixed_covariance().is_none().then(|| covariance_quantity(names)))
            .collect()
    }

    /// The number of coefficients that are recorded.
    pub(super) fn free(&self) -> usize {
        self.partly_held().map_or(self.shape().iter().product(), |law| law.free().count())
    }

    pub(super) fn width(&self) -> usize {
        let n = self.shape()[1];
        self.free() + if self.fixed_covariance().is_some() { 0 } else { n * (n + 1) / 2 }
    }

    pub(super) fn pack(&self, (coefficients, covariance): &Pair) -> Vec<f64> {
        let mut values = Vec::with_capacity(coefficients.len() + covariance.len());
        match (self.partly_held(), coefficients.as_slice()) {
            (Some(law), _) => values.extend(law.free().map(|at| coefficients[at])),
            (None, Some(all)) => values.extend_from_slice(all),
            (None, None) => values.extend(coefficients),
        }
        if self.fixed_covariance().is_none() {
            pack_symmetric(covariance).for_each(|value| values.push(value));
        }
        values
    }

    pub(super) fn unpack(&self, values: &[f64]) -> Pair {
        let coefficients = match self.partly_held() {
            Some(law) => {
                let mut all = law.mean().to_owned();
                law.free().zip(values).for_each(|(at, &value)| all[at] = value);
                all
            }
            None => unpack(self.shape().into(), values),
        };
        let recorded = || unpack_symmetric(coefficients.len_of(Axis(1)), &values[self.free()..]);
        let covariance = self.fixed_covariance().cloned().unwrap_or_else(recorded);
        (coefficients, covariance)
    }

    pub(super) fn draw_prior(&self, stable: Option<usize>, rng: &mut Stream) -> Result<Pair> {
        first_stationary(stability(stable), || match self {
            Self::Conjugate(law) => law.draw(rng),
            Self::Independent(law, Covariance::Fixed(covariance)) => {
                Ok((law.draw_prior(rng), covariance.clone()))
            }
            Self::Independent(law, Covariance::Wishart(scale, nu)) => {
                Ok((law.draw_prior(rng), draw_covariance(scale, *nu, rng)?))
            }
        })
    }

    /// A start near the posterior.
    pub(super) fn first(&self, data: &Observations, stable: Option<usize>, rng: &mut Stream) -> Result<Pair> {
        let (law, covariance) = match self {
            Self::Conjugate(law) => {
                let posterior = law.update(data)?;
                return first_stationary(stability(stable), || posterior.draw(rng));
            }
            Self::Independent(law, Covariance::Fixed(covariance)) => (law, covariance.clone()),
            Self::Independent(law, Covariance::Wishart(scale, nu)) => {
                let rough = (scale + data.squared_residuals(&law.mean())?) / (nu + data.count);
                let fitted = law.given(&Array2::from_diag(&rough.diag()), data)?.draw(rng);
                (law, draw_covariance(&(scale + data.squared_residuals(&fitted)?), nu + data.count, rng)?)
            }
        };
        let apart = law.given(&Array2::from_diag(&covariance.diag()), data)?;
        first_stationary(stability(stable), || Ok((apart.draw(rng), covariance.clone())))
    }

    /// One sweep over the coefficients and the covariance.
    pub(super) fn update(
        &self,
        pair: &mut Pair,
        data: &Observations,
        stable: Option<usize>,
        step: &mut Step<'_>,
    ) -> Result<()> {
        match self {
            Self::Conjugate(law) => {
                let posterior = law.update(data)?;
                if let Some(next) = redraw(stability(stable), step, |rng| posterior.draw(rng))? {
                    *pair = next;
                }
            }
            Self::Independent(law, _) => {
                let region =
                    stable.map(|lags| move |coefficients: &Array2<f64>| is_stable(coefficients, lags));
                law.update_within(
                    region.as_ref().map(|region| region as _),
                    &mut pair.0,
                    &pair.1,
                    data,
                    step,
                )?;
                self.update_covariance(pair, data, step.rng())?;
            }
        }
        Ok(())
    }

    /// Draws the covariance of an independent prior, unless it is fixed.
    pub(super) fn update_covariance(
        &self,
        pair: &mut Pair,
        data: &Observations,
        rng: &mut Stream,
    ) -> Result<()> {
        if let Self::Independent(_, Covariance::Wishart(scale, nu)) = self {
            pair.1 = draw_covariance(&(scale + data.squared_residuals(&pair.0)?), nu + data.count, rng)?;
        }
        Ok(())
    }
}
