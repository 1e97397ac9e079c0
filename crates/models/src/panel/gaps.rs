//! The missing values of a panel VAR. They change the variance of later errors, so they are not
//! normal given the rest, and move one at a time by slice sampling.

use macrobayes_distributions::Stream;
use macrobayes_mcmc::slice_step;
use ndarray::{Array1, Array2};

use super::PanelVar;
use super::pooling::Spread;
use crate::dense::{lower_root, solve_lower};
use crate::error::Result;

impl PanelVar {
    pub(super) fn update_gaps(
        &self,
        spread: &Spread,
        rows: &mut Array2<f64>,
        state: &mut [f64],
        rng: &mut Stream,
    ) -> Result<()> {
        if self.gaps.0.is_empty() {
            return Ok(());
        }
        let (pooling, design, terms) = (&*self.pooling, &self.pooling.design, &self.pooling.terms);
        let (n, lags, root) = (design.variables(), design.lags, lower_root(&spread.covariance)?);
        let (whitening, equations) =
            (solve_lower(&root, &Array2::eye(n)), solve_lower(&root, &terms.equations));
        let mut shocks = self.residuals(state, rows).dot(&whitening.t());
        let mut inflation = spread.inflation(&self.sizes(rows));
        for (&(row, i), place) in self.gaps.0.iter().zip(self.gaps.1.clone()) {
            // For each equation that holds the value: its period, and how its shocks and its
            // inflation change with the value and with its square.
            let held = (row.max(lags) - lags..design.periods().min(row + 1)).map(|t| match t + lags - row {
                0 => (t, whitening.column(i).to_owned(), 0.0),
                lag => {
                    let (parameters, weights) =
                        (self.parameters(state, t), terms.regressors.row((lag - 1) * n + i));
                    let weights: Array1<f64> =
                        weights.iter().zip(&terms.owners).map(|(w, &owner)| -w * parameters[owner]).collect();
                    (t, equations.dot(&weights), (spread.looseness / pooling.scales[i]).powi(2))
                }
            });
            let (held, old): (Vec<_>, f64) = (held.collect(), state[place]);
            let parabolas: Vec<_> = held
                .iter()
                .map(|(t, slope, growth)| {
                    let now = shocks.row(*t);
                    ([now.dot(&now), 2.0 * now.dot(slope), slope.dot(slope)], inflation[*t], growth)
                })
                .collect();
            let (mean, sd) = pooling.hidden.first_values[i];
            let log_density = |x: f64| {
                let each = parabolas.iter().map(|([a, b, c], inflation, growth)| {
                    let inflation = inflation + *growth * (x * x - old * old);
                    n as f64 * inflation.ln() + (a + (x - old) * (b + (x - old) * c)) / inflation
                });
                -0.5 * (each.sum::<f64>() + if row < lags { ((x - mean) / sd).powi(2) } else { 0.0 })
            };
            let new = slice_step(old, 2.0 * pooling.scales[i], log_density, rng);
            for (t, slope, growth) in held {
                shocks.row_mut(t).scaled_add(new - old, &slope);
                inflation[t] += growth * (new * new - old * old);
            }
            state[place] = new;
            design.put((row, i), new, rows);
        }
        Ok(())
    }
}
