//! Staying probabilities that depend on other series.

use macrobayes_data::{Dataset, Period};
use macrobayes_distributions::functions::{LN_TWO_PI, normal_cdf};
use macrobayes_distributions::{MultivariateT, Stream};
use macrobayes_linalg::Cholesky;
use ndarray::{Array2, Axis, array, aview1, s};
use rand::distr::Distribution;

use super::{RAREST, accepts};
use crate::ModelError;
use crate::blocks::Normals;
use crate::error::{Result, check_names, check_shape};

/// The degrees of freedom of the proposal.
const TAILS: f64 = 8.0;
const NEWTON_STEPS: usize = 20;

/// Its parameters are the constant and slopes of the first regime, then those of the second.
#[derive(Clone, Debug)]
pub(super) struct Probit {
    pub(super) names: Vec<String>,
    /// A one and the centred drivers, from the first period of the chain until one is missing.
    rows: Vec<f64>,
    /// That driver and period.
    gap: (String, Period),
    /// For one regime.
    pub(super) prior: Normals,
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The transition matrix in which each regime stays with the normal probability of its index.
pub(super) fn matrix_of(indices: [f64; 2]) -> Array2<f64> {
    let [first, second] = indices.map(chances);
    array![first, [second[1], second[0]]]
}

/// Of staying and of leaving. The smaller keeps its digits.
fn chances(index: f64) -> [f64; 2] {
    let smaller = normal_cdf(-index.abs()).max(RAREST);
    if index > 0.0 { [1.0 - smaller, smaller] } else { [smaller, 1.0 - smaller] }
}

impl Probit {
    pub(super) fn new(drivers: &Dataset, periods: &[Period], prior: Option<Vec<(f64, f64)>>) -> Result<Self> {
        let names: Vec<String> = ["constant".into()].into_iter().chain(drivers.names().to_vec()).collect();
        check_names("driver", &names)?;
        let total = drivers.periods().len();
        let first =
            usize::try_from(periods[0].since(drivers.periods()[0])?).map_or(total, |row| row.min(total));
        let values = drivers.values().slice_move(s![first.., ..]);
        let (known, driver) =
            values.indexed_iter().find(|(_, x)| x.is_nan()).map_or((total - first, 0), |(at, _)| at);
        let gap = (drivers.names().get(driver).cloned().unwrap_or_default(), periods[0].offset(known as i64));
        let steps = periods.len() - 1;
        if known < steps {
            return Err(ModelError::Missing { series: gap.0, period: gap.1 });
        }
        let sample = values.slice(s![..steps, ..]);
        if let Some(i) = sample.columns().into_iter().position(|z| z.iter().all(|&x| x == z[0])) {
            return Err(ModelError::ConstantSeries { series: drivers.names()[i].clone() });
        }
        let centred = &values.slice(s![..known, ..]) - sample.sum_axis(Axis(0)) / steps as f64;
        let slopes = sample.columns().into_iter().map(|z| (0.0, z.std(0.0).recip()));
        let prior = prior.unwrap_or_else(|| [(1.0, 0.5)].into_iter().chain(slopes).collect());
        check_shape("prior of the probit", &[prior.len()], &[names.len()])?;
        let rows = centred.rows().into_iter().flat_map(|row| [1.0].into_iter().chain(row.to_vec())).collect();
        Ok(Self { names, rows, gap, prior: Normals::new("prior of the probit", prior)? })
    }

    /// The matrices for the first `steps` moves, row by row.
    pub(super) fn matrices(&self, parameters: &[f64], steps: usize) -> Result<Vec<f64>> {
        let size = self.names.len();
        if steps > self.rows.len() / size {
            return Err(ModelError::Missing { series: self.gap.0.clone(), period: self.gap.1 });
        }
        let mut all = Vec::with_capacity(4 * steps);
        for row in self.rows.chunks(size).take(steps) {
            let [first, second] = [0, size].map(|from| chances(dot(row, &parameters[from..])));
            all.extend([first[0], first[1], second[1], second[0]]);
        }
        Ok(all)
    }

    /// The stationary probability of a regime under the first matrix.
    pub(super) fn initial(&self, parameters: &[f64], regime: usize) -> f64 {
        let size = self.names.len();
        let leaving = [0, size].map(|from| chances(dot(&self.rows[..size], &parameters[from..]))[1]);
        leaving[1 - regime] / (leaving[0] + leaving[1])
    }

    /// Moves each regime's parameters reversibly, as if the first regime said nothing.
    ///
    /// The proposal is a Student-t at their mode. Albert and Chib's (1993) latent indices would
    /// hardly move when regimes are seldom left.
    pub(super) fn draw(&self, parameters: &[f64], path: &[usize], rng: &mut Stream) -> Result<Vec<f64>> {
        let (size, mut signed, mut next) = (self.names.len(), [Vec::new(), Vec::new()], Vec::new());
        for (pair, row) in path.windows(2).zip(self.rows.chunks(size)) {
            signed[pair[0]].extend(row.iter().map(|&z| if pair[0] == pair[1] { z } else { -z }));
        }
        for (signed, current) in signed.iter().zip(parameters.chunks(size)) {
            let (mode, precision) = self.mode(signed)?;
            let proposal = MultivariateT::new(TAILS, &aview1(&mode), &precision.inverse())?;
            let log_weight = |point: &[f64]| -> Result<f64> {
                let moves: f64 = signed.chunks(size).map(|row| chances(dot(row, point))[0].ln()).sum();
                Ok(moves + self.prior.log_density(point) - proposal.log_density(&aview1(point))?)
            };
            let candidate = proposal.sample(rng).to_vec();
            let accepted = accepts(log_weight(&candidate)? - log_weight(current)?, rng);
            next.extend_from_slice(if accepted { &candidate } else { current });
        }
        Ok(next)
    }

    /// Roughly the mode, and the precision there, given one regime's rows with those of its exits
    /// negated. Newton's method starts from the prior, since a proposal must not depend on the
    /// current values.
    fn mode(&self, signed: &[f64]) -> Result<(Vec<f64>, Cholesky)> {
        let (mut point, mut steps): (Vec<f64>, _) = (self.prior.0.iter().map(|(mean, _)| *mean).collect(), 0);
        loop {
            let mut equations = self.prior.equations();
            for row in signed.chunks(point.len()) {
                let index = dot(row, &point);
                let near = index.clamp(-30.0, 30.0);
                let score = (-0.5 * (near * near + LN_TWO_PI)).exp() / normal_cdf(near);
                equations.add(row, index + (score + near).recip(), score * (score + near));
            }
            let (next, precision) = equations.solve()?;
            let change = (&aview1(&next) - &aview1(&point)).dot(&precision.lower());
            (point, steps) = (next, steps + 1);
            if change.dot(&change) < 0.25 || steps == NEWTON_STEPS {
                return Ok((point, precision));
            }
        }
    }
}
