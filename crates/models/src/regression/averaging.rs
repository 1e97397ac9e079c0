//! Averaging over which regressors a regression has.

use macrobayes_distributions::functions::LN_TWO_PI;
use macrobayes_distributions::{InverseGammaVariance, Stream};
use macrobayes_linalg::Cholesky;
use macrobayes_mcmc::Step;
use ndarray::{Array1, Array2, ArrayRef1, ArrayRef2, Axis, aview1};
use rand::RngExt;
use rand::distr::Distribution;
use rand::seq::SliceRandom;

use crate::blocks::{Observations, draw_variance};
use crate::dense::{gram, normal_from_precision};
use crate::error::{Result, require};

/// The prior over the models, and a sampler that walks among them.
///
/// A model's coefficients have the whole model's normal prior, given that the others are zero. A regressor
/// that is left out has a coefficient of exactly zero, so a state needs no indicators.
#[derive(Clone, Debug)]
pub(super) struct Averaging {
    /// The regressors that may be left out.
    pub(super) uncertain: Vec<usize>,
    inclusion: f64,
    /// If it is conjugate, for an error variance of 1.
    prior: Quadratic,
    is_conjugate: bool,
    variance: InverseGammaVariance,
    /// For an error variance of 1.
    likelihood: Quadratic,
    data: Observations,
}

/// The log density `shift' b - b' precision b / 2`, but for a constant.
#[derive(Clone, Debug)]
struct Quadratic {
    precision: Array2<f64>,
    shift: Array1<f64>,
}

impl Quadratic {
    fn of_data(data: &Observations) -> Self {
        Self { precision: gram(&data.x()), shift: data.root.column(data.regressors).dot(&data.x()) }
    }

    /// That of some `rows`, with the other coefficients at zero, and divided by a `variance`.
    fn part(&self, rows: &[usize], variance: f64) -> Self {
        let entry = |(a, b): (usize, usize)| self.precision[[rows[a], rows[b]]] / variance;
        Self {
            precision: Array2::from_shape_fn((rows.len(), rows.len()), entry),
            shift: rows.iter().map(|&row| self.shift[row] / variance).collect(),
        }
    }

    /// The log of its integral, but for a power of two pi.
    fn log_integral(&self) -> Result<f64> {
        if self.shift.is_empty() {
            return Ok(0.0);
        }
        let (precision, mut shift) = (Cholesky::new(&self.precision)?, self.shift.to_vec());
        precision.solve_lower(&mut shift);
        Ok(0.5 * (shift.iter().map(|x| x * x).sum::<f64>() - precision.log_determinant()))
    }

    /// A draw, or without `rng` the mean.
    fn draw(&self, rng: Option<&mut Stream>) -> Result<Vec<f64>> {
        if self.shift.is_empty() {
            return Ok(Vec::new());
        }
        Ok(normal_from_precision(&Cholesky::new(&self.precision)?, self.shift.to_vec(), rng))
    }
}

impl Averaging {
    pub(super) fn new(
        (uncertain, inclusion): (Vec<usize>, f64),
        (mean, covariance, is_conjugate): (&ArrayRef1<f64>, &ArrayRef2<f64>, bool),
        variance: InverseGammaVariance,
        data: &Observations,
    ) -> Result<Self> {
        require(!uncertain.is_empty(), "number of regressors to average over", "at least 1")?;
        require(inclusion > 0.0 && inclusion < 1.0, "prior probability of inclusion", "between 0 and 1")?;
        let precision = Cholesky::new(covariance)?.inverse();
        let prior = Quadratic { shift: precision.dot(&mean.view()), precision };
        let likelihood = Quadratic::of_data(data);
        Ok(Self { uncertain, inclusion, prior, is_conjugate, variance, likelihood, data: data.clone() })
    }

    pub(super) fn with_data(&self, data: &Observations) -> Self {
        Self { likelihood: Quadratic::of_data(data), data: data.clone(), ..self.clone() }
    }

    fn size(&self) -> usize {
        self.data.regressors
    }

    /// Whether each uncertain regressor is in the model of some values.
    pub(super) fn included(&self, values: &[f64]) -> Vec<bool> {
        self.uncertain.iter().map(|&row| values[row] != 0.0).collect()
    }

    /// All the regressors of a model.
    fn rows(&self, included: &[bool]) -> Vec<usize> {
        let mut is_in = vec![true; self.size()];
        self.uncertain.iter().zip(included).for_each(|(&row, &own)| is_in[row] = own);
        (0..self.size()).filter(|&row| is_in[row]).collect()
    }

    fn prior_of(&self, rows: &[usize], variance: f64) -> Quadratic {
        self.prior.part(rows, if self.is_conjugate { variance } else { 1.0 })
    }

    fn posterior_of(&self, rows: &[usize], variance: f64) -> Quadratic {
        let (prior, data) = (self.prior_of(rows, variance), self.likelihood.part(rows, variance));
        Quadratic { precision: prior.precision + data.precision, shift: prior.shift + data.shift }
    }

    /// The log density of the data, a model and a variance, with the coefficients integrated out.
    pub(super) fn log_joint(&self, included: &[bool], variance: f64) -> Result<f64> {
        let (rows, squares) = (self.rows(included), self.data.root.column(self.size()).pow2().sum());
        let of_model =
            included.iter().map(|&is_in| if is_in { self.inclusion } else { 1.0 - self.inclusion }.ln());
        let at_zero = -0.5 * (self.data.count * (LN_TWO_PI + variance.ln()) + squares / variance);
        let gain = self.posterior_of(&rows, variance).log_integral()?
            - self.prior_of(&rows, variance).log_integral()?;
        Ok(of_model.sum::<f64>() + self.variance.log_density(variance) + at_zero + gain)
    }

    /// All coefficients, from those of some `rows`.
    fn padded(&self, rows: &[usize], own: Vec<f64>) -> Vec<f64> {
        let mut all = vec![0.0; self.size()];
        rows.iter().zip(own).for_each(|(&row, value)| all[row] = value);
        all
    }

    pub(super) fn draw_coefficients(
        &self,
        included: &[bool],
        variance: f64,
        rng: &mut Stream,
    ) -> Result<Vec<f64>> {
        let rows = self.rows(included);
        Ok(self.padded(&rows, self.posterior_of(&rows, variance).draw(Some(rng))?))
    }

    /// The coefficients and the variance.
    pub(super) fn draw_prior(&self, rng: &mut Stream) -> Result<Vec<f64>> {
        let rows =
            self.rows(&Vec::from_iter(self.uncertain.iter().map(|_| rng.random::<f64>() < self.inclusion)));
        let variance = self.variance.sample(rng);
        let coefficients = self.padded(&rows, self.prior_of(&rows, variance).draw(Some(rng))?);
        Ok([coefficients, vec![variance]].concat())
    }

    /// Draws each indicator with the coefficients integrated out, then those, and then the variance.
    pub(super) fn update(
        &self,
        region: Option<impl Fn(&Vec<f64>) -> bool>,
        values: &mut [f64],
        step: &mut Step<'_>,
    ) -> Result<()> {
        let (k, mut included) = (self.size(), self.included(values));
        let (mut order, mut now) = (Vec::from_iter(0..included.len()), self.log_joint(&included, values[k])?);
        // A random order makes the move reversible, so that it may be refused outside the region.
        order.shuffle(step.rng());
        for j in order {
            included[j] ^= true;
            let other = self.log_joint(&included, values[k])?;
            match step.rng().random::<f64>() * (1.0 + (now - other).exp()) < 1.0 {
                true => now = other,
                false => included[j] ^= true,
            }
        }
        let next = self.draw_coefficients(&included, values[k], step.rng())?;
        if region.map(|holds| holds(&next)).inspect(|&held| step.count_proposal("stationarity", held))
            != Some(false)
        {
            values[..k].copy_from_slice(&next);
        }
        let coefficients = aview1(&values[..k]);
        let mut squares = self.data.squared_residuals(&coefficients.insert_axis(Axis(1)))?[[0, 0]];
        let mut count = self.data.count;
        if self.is_conjugate {
            let rows = self.rows(&self.included(values));
            let prior = self.prior_of(&rows, 1.0);
            let gaps = coefficients.select(Axis(0), &rows) - Array1::from(prior.draw(None)?);
            squares += gaps.dot(&prior.precision.dot(&gaps));
            count += rows.len() as f64;
        }
        values[k] = draw_variance(&self.variance, squares, count, step.rng())?;
        Ok(())
    }
}
