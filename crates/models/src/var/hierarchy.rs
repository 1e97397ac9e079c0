//! The posterior of hyperparameters, with the coefficients and the covariance integrated out.

use macrobayes_distributions::{Prior, Stream};
use macrobayes_mcmc::{Rejection, Target};
use ndarray::{Array2, ArrayRef2, Axis, concatenate, s};
use rand::RngExt;
use rand::distr::Distribution;

use super::form::Volatility;
use super::{Frame, Hyperparameter, Minnesota};
use crate::blocks::{ConjugateRegression, Observations};
use crate::design::Design;
use crate::error::Result;

/// The shapes of the beta prior with mode 0.8 and standard deviation 0.2, for the volatility's decay.
const DECAY_SHAPES: (f64, f64) = (3.035_685, 1.508_921);

/// A point holds the estimated settings of the prior, and then any volatility's four parameters.
#[derive(Clone, Debug)]
pub(super) struct Hierarchy {
    minnesota: Minnesota,
    frame: Frame,
    names: Vec<String>,
    /// The first row with scaled errors, and the prior of their decay.
    outbreak: Option<(usize, Prior)>,
    /// The data before that row, and `[X Y]` from it on.
    calm: Observations,
    scaled: Array2<f64>,
}

impl Hierarchy {
    pub(super) fn new(minnesota: &Minnesota, design: &Design, outbreak: Option<usize>) -> Result<Self> {
        let named = minnesota.hyperpriors.iter().map(|(setting, _)| match setting {
            Hyperparameter::Tightness => "tightness".into(),
            Hyperparameter::Decay => "decay".into(),
            Hyperparameter::SumOfCoefficients => "sum_of_coefficients".into(),
            Hyperparameter::CoPersistence => "co_persistence".into(),
            Hyperparameter::Scale(i) => format!("scale[{}]", design.names()[*i]),
        });
        let volatility = outbreak.into_iter().flat_map(|first| {
            (first..first + 3)
                .map(|row| format!("volatility[{}]", design.period(row)))
                .chain(["volatility_decay".into()])
        });
        let calm = outbreak.unwrap_or(design.end()) - design.lags;
        let decay = Prior::beta_shapes(DECAY_SHAPES.0, DECAY_SHAPES.1)?;
        Ok(Self {
            minnesota: minnesota.clone(),
            frame: Frame::of(design),
            names: named.chain(volatility).collect(),
            outbreak: outbreak.map(|first| (first, decay)),
            calm: Observations::of_rows(&design.rows.slice(s![..calm, ..]), design.regressors.len())?,
            scaled: design.rows.slice(s![calm.., ..]).to_owned(),
        })
    }

    /// With rows of `[X Y]` that follow the data.
    pub(super) fn and(&self, rows: &ArrayRef2<f64>) -> Self {
        Self { scaled: concatenate![Axis(0), self.scaled, rows.view()], ..self.clone() }
    }

    pub(super) fn size(&self) -> usize {
        self.names.len()
    }

    pub(super) fn volatility(&self, point: &[f64]) -> Option<Volatility> {
        let (own, (first, _)) = (&point[self.minnesota.hyperpriors.len()..], self.outbreak?);
        Some(Volatility { first, peaks: [own[0], own[1], own[2]], decay: own[3] })
    }

    pub(super) fn prior(&self, point: &[f64]) -> ConjugateRegression {
        self.minnesota.at(point).conjugate_law(&self.frame)
    }

    /// The data with equal error variances, and the log Jacobian of making them so.
    pub(super) fn observations(&self, point: &[f64]) -> Result<(Observations, f64)> {
        if self.scaled.is_empty() {
            return Ok((self.calm.clone(), 0.0));
        }
        let volatility = self.volatility(point);
        let scales = Array2::from_shape_fn((self.scaled.nrows(), 1), |(t, _)| {
            volatility.map_or(1.0, |volatility| volatility.at(volatility.first + t))
        });
        Ok((self.calm.and(&(&self.scaled / &scales))?, -(self.frame.variables as f64) * scales.ln().sum()))
    }

    pub(super) fn draw_prior(&self, rng: &mut Stream) -> Vec<f64> {
        let mut point: Vec<f64> =
            self.minnesota.hyperpriors.iter().map(|(_, prior)| prior.sample(rng)).collect();
        if let Some((_, decay)) = self.outbreak {
            point.extend((0..3).map(|_| (1.0 - rng.random::<f64>()).recip()));
            point.push(decay.sample(rng));
        }
        point
    }

    /// The priors in the order of a point; `None` for the Pareto ones of the peaks.
    pub(super) fn priors(&self) -> impl Iterator<Item = Option<Prior>> {
        let volatility = self.outbreak.into_iter().flat_map(|(_, decay)| [None, None, None, Some(decay)]);
        self.minnesota.hyperpriors.iter().map(|(_, prior)| Some(*prior)).chain(volatility)
    }
}

impl Target for Hierarchy {
    type Workspace = ();

    fn names(&self) -> Vec<String> {
        self.names.clone()
    }

    fn start(&self) -> Vec<f64> {
        self.priors().map(|prior| prior.map_or(2.0, |prior| prior.quantile(0.5))).collect()
    }

    fn workspace(&self) {}

    fn log_density(&self, point: &[f64], (): &mut ()) -> std::result::Result<f64, Rejection> {
        let own =
            |(prior, &x): (Option<Prior>, &f64)| prior.map_or(-2.0 * x.ln(), |prior| prior.log_density(x));
        let log_likelihood = self
            .observations(point)
            .and_then(|(data, jacobian)| Ok(self.prior(point).log_marginal_likelihood(&data)? + jacobian))
            .map_err(|_| Rejection::new("an improper prior"))?;
        Ok(log_likelihood + self.priors().zip(point).map(own).sum::<f64>())
    }

    fn bounds(&self) -> Vec<(f64, f64)> {
        self.priors().map(|prior| prior.map_or((1.0, f64::INFINITY), |prior| prior.support())).collect()
    }
}
