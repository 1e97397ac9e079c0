//! Filters that keep a series' cycles: applied to a path, or to a solution's spectrum.

use std::f64::consts::{PI, TAU};

use macrobayes_linalg::{BandedCholesky, BandedMatrix, solve};
use ndarray::{Array1, Array2, ArrayRef2, Axis, concatenate, s};

use crate::error::{Result, require};
use crate::first_order::{FirstOrder, ordered_root};

/// The leads and lags of the filter of Baxter and King (1999).
const REACH: usize = 12;

/// What takes the trend out of a series.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Filter {
    /// With this smoothing parameter.
    HodrickPrescott(f64),
    /// The last value of that filter on the data up to each period.
    OneSided(f64),
    /// Keeps the cycles from the first length to the second.
    Band(f64, f64),
}

/// Second moments of some filtered variables.
#[derive(Clone, Debug)]
pub struct FilteredMoments {
    /// By variable and variable.
    pub covariance: Array2<f64>,
    /// By variable and lag from 1.
    pub autocovariances: Array2<f64>,
    /// The variance, by variable and orthogonalised shock.
    pub by_shock: Array2<f64>,
}

impl Filter {
    /// The cycles of series by period. A band filter loses 12 periods at each end.
    pub fn cycles(self, path: &ArrayRef2<f64>) -> Result<Array2<f64>> {
        let (length, mut cycles) = (path.nrows(), path.to_owned());
        require(length > 2, "simulation of a filtered series", "longer than 2 periods")?;
        match self {
            Self::HodrickPrescott(weight) => {
                let (mut penalty, change) = (BandedMatrix::zeros(length, 2), [1.0, -2.0, 1.0]);
                (0..length).for_each(|t| penalty.column_mut(t)[0] = 1.0);
                for (t, a, b) in
                    (0..length - 2).flat_map(|t| (0..3).flat_map(move |a| (a..3).map(move |b| (t, a, b))))
                {
                    penalty.column_mut(t + a)[b - a] += weight * change[a] * change[b];
                }
                let factor = BandedCholesky::new(&penalty)?;
                for mut series in cycles.columns_mut() {
                    let mut trend = series.to_vec();
                    factor.solve_lower(&mut trend);
                    factor.solve_upper(&mut trend);
                    series -= &Array1::from(trend);
                }
            }
            Self::OneSided(weight) => {
                // The Kalman filter of a trend and its lag, which the first two values pin down.
                for mut series in cycles.columns_mut() {
                    let ([mut now, mut before], [mut a, mut b, mut c]) =
                        ([series[1], series[0]], [1.0, 0.0, 1.0]);
                    (series[0], series[1]) = (0.0, 0.0);
                    for value in series.iter_mut().skip(2) {
                        (now, before, a, b, c) =
                            (2.0 * now - before, now, 4.0 * (a - b) + c + weight.recip(), 2.0 * a - b, a);
                        *value = (*value - now) / (a + 1.0);
                        (now, before) = (now + a * *value, before + b * *value);
                        (a, b, c) = (a / (a + 1.0), b / (a + 1.0), c - b * b / (a + 1.0));
                    }
                }
            }
            Self::Band(shortest, longest) => {
                require(length > 2 * REACH + 1, "simulation under a band filter", "longer than 25 periods")?;
                let ideal = |lag: f64| match lag {
                    0.0 => 2.0 / shortest - 2.0 / longest,
                    _ => ((TAU * lag / shortest).sin() - (TAU * lag / longest).sin()) / (PI * lag),
                };
                let mut weights = Array1::from_shape_fn(2 * REACH + 1, |k| ideal(k as f64 - REACH as f64));
                weights -= weights.sum() / weights.len() as f64;
                let shape = (length - 2 * REACH, path.ncols());
                cycles =
                    Array2::from_shape_fn(shape, |(t, i)| weights.dot(&path.slice(s![t..=t + 2 * REACH, i])));
            }
        }
        Ok(cycles)
    }
}

impl FirstOrder<'_> {
    /// The moments of some variables, as a sum over so many `points` on the circle of frequencies.
    pub fn filtered_moments(
        &self,
        variables: &[usize],
        filter: Filter,
        lags: usize,
        points: usize,
    ) -> Result<FilteredMoments> {
        require(
            !matches!(filter, Filter::OneSided(_)),
            "one-sided filter",
            "applied to a simulation; give `periods`",
        )?;
        require(points > 2 * lags + 1, "grid of frequencies", "more than twice as long as the lags")?;
        let (states, count) = (self.states(), variables.len());
        let impact = self.solution.impact().dot(&ordered_root(&self.matrices.shock_covariance));
        let lagged = self.solution.transition().select(Axis(1), &states);
        let (transition, loadings) = (lagged.select(Axis(0), &states), lagged.select(Axis(0), variables));
        let (driving, direct) = (impact.select(Axis(0), &states), impact.select(Axis(0), variables));
        let square = transition.dot(&transition);
        let [mut covariance, mut autocovariances, mut by_shock] =
            [count, lags, impact.ncols()].map(|width| Array2::zeros((count, width)));
        for k in 1..=points / 2 {
            let frequency = TAU * k as f64 / points as f64;
            let (sine, cosine) = frequency.sin_cos();
            let gain = match filter {
                Filter::Band(shortest, longest) => {
                    f64::from((TAU / longest..=TAU / shortest).contains(&frequency))
                }
                Filter::HodrickPrescott(weight) | Filter::OneSided(weight) => {
                    1.0 - 1.0 / (1.0 + 4.0 * weight * (1.0 - cosine).powi(2))
                }
            };
            if gain == 0.0 {
                continue;
            }
            // `(z - A)⁻¹ = (z̄ - A) (1 - 2 cos A + A²)⁻¹` keeps the system real.
            let divisor = Array2::eye(states.len()) - 2.0 * cosine * &transition + &square;
            let part = if states.is_empty() { driving.clone() } else { solve(&divisor, &driving)? };
            let real = loadings.dot(&(cosine * &part - transition.dot(&part))) + &direct;
            let imaginary = sine * loadings.dot(&part);
            let weight = gain * gain * if 2 * k == points { 1.0 } else { 2.0 } / points as f64;
            let (power, both) =
                (weight * (real.pow2() + imaginary.pow2()), concatenate![Axis(1), real, imaginary]);
            covariance.scaled_add(weight, &both.dot(&both.t()));
            autocovariances += &(power.sum_axis(Axis(1)).insert_axis(Axis(1))
                * Array1::from_shape_fn(lags, |lag| (frequency * (lag + 1) as f64).cos()));
            by_shock += &power;
        }
        Ok(FilteredMoments { covariance, autocovariances, by_shock })
    }
}
