//! The missing values of a VAR, as latent states.

use std::ops::Range;

use macrobayes_data::Dataset;
use macrobayes_distributions::{Stream, standard_normal};
use macrobayes_linalg::{BandedCholesky, BandedMatrix};
use ndarray::{Array2, aview1};

use super::factors::{flat, orthogonalise, residuals};
use super::places::Places;
use crate::dense::normal_from_banded;
use crate::design::Design;
use crate::error::Result;
use crate::evidence::log_normal_density;
use crate::paths::{Layout, observed};

#[derive(Clone, Debug)]
pub(super) struct Gaps {
    /// The row of the design's data, and the series, in the order of time.
    pub(super) cells: Vec<(usize, usize)>,
    pub(super) at: Range<usize>,
    /// Each series' standard deviation. A gap among the first lags, which the VAR does not explain,
    /// is normal around its guess with that spread.
    spreads: Vec<f64>,
}

impl Gaps {
    /// The gaps of `data` in the periods of `design`.
    pub(super) fn new(data: &Dataset, design: &Design, layout: &mut Layout) -> Result<Self> {
        let own = data.between(design.period(0), design.period(design.end() - 1))?;
        let values = own.values();
        let cells: Vec<_> = values.indexed_iter().filter(|(_, x)| x.is_nan()).map(|(cell, _)| cell).collect();
        let spreads = (0..design.variables()).map(|i| Ok(aview1(&observed(data, i)?).std(0.0)));
        Ok(Self { at: layout.reserve_gaps(cells.len()), cells, spreads: spreads.collect::<Result<_>>()? })
    }

    /// The guesses, with those among the first lags drawn from their prior.
    pub(super) fn guesses(&self, design: &Design, rng: &mut Stream) -> Vec<f64> {
        let guess = |&(row, i): &(usize, usize)| {
            let noise = if row < design.lags { self.spreads[i] * standard_normal(rng) } else { 0.0 };
            design.data.values()[[row, i]] + noise
        };
        self.cells.iter().map(guess).collect()
    }

    /// The log prior density of those among the first lags.
    pub(super) fn log_prior(&self, state: &[f64], design: &Design) -> f64 {
        let early =
            self.cells.iter().zip(&state[self.at.clone()]).take_while(|(cell, _)| cell.0 < design.lags);
        early
            .map(|(&cell, &value)| {
                log_normal_density(value, (design.data.values()[cell], self.spreads[cell.1]))
            })
            .sum()
    }

    pub(super) fn fill(&self, state: &[f64], design: &Design, rows: &mut Array2<f64>) {
        self.cells
            .iter()
            .zip(&state[self.at.clone()])
            .for_each(|(&cell, &value)| design.put(cell, value, rows));
    }

    /// The cells that the equations of period `t` hold.
    fn window(&self, t: usize, lags: usize) -> Range<usize> {
        self.cells.partition_point(|cell| cell.0 < t)..self.cells.partition_point(|cell| cell.0 <= t + lags)
    }
}

/// Draws all gaps at once. Only values a few periods apart meet in an equation, so their precision is banded.
#[derive(Clone, Debug, Default)]
pub(super) struct GapSampler {
    precision: BandedMatrix,
    cholesky: BandedCholesky,
    shift: Vec<f64>,
    /// A period's shocks, and then their derivative in each cell.
    shocks: Vec<f64>,
}

impl GapSampler {
    pub(super) fn update(
        &mut self,
        places: &Places,
        state: &mut [f64],
        rows: &mut Array2<f64>,
        rng: &mut Stream,
    ) -> Result<()> {
        let Places { design, gaps, .. } = places;
        if gaps.cells.is_empty() {
            return Ok(());
        }
        let (n, lags) = (design.variables(), design.lags);
        gaps.fill(state, design, rows);
        let widest = (0..design.periods()).map(|t| gaps.window(t, lags).len()).max().unwrap_or(1);
        self.precision.reset(gaps.cells.len(), widest - 1);
        self.shift.clear();
        self.shift.resize(gaps.cells.len(), 0.0);
        for (c, &(row, i)) in gaps.cells.iter().enumerate().take_while(|(_, cell)| cell.0 < lags) {
            self.precision.column_mut(c)[0] = gaps.spreads[i].powi(-2);
            self.shift[c] =
                (design.data.values()[[row, i]] - state[gaps.at.start + c]) * gaps.spreads[i].powi(-2);
        }
        for (t, row) in flat(rows).chunks_exact(rows.ncols()).enumerate() {
            let (window, coefficients) = (gaps.window(t, lags), places.coefficients.at(state, t));
            if window.is_empty() {
                continue;
            }
            self.shocks.resize(n, 0.0);
            residuals(coefficients, row, &mut self.shocks);
            for &(own, i) in &gaps.cells[window.clone()] {
                let lag = t + lags - own;
                let slope = |j: usize| {
                    if lag == 0 { f64::from(i == j) } else { -coefficients[((lag - 1) * n + i) * n + j] }
                };
                self.shocks.extend((0..n).map(slope));
            }
            self.shocks.chunks_exact_mut(n).for_each(|u| orthogonalise(places.relations.at(state, t), u));
            for j in 0..n {
                let weight = (-places.realised().at(state, t, j)).exp();
                let slope = |c: usize| self.shocks[(1 + c - window.start) * n + j];
                for c in window.clone() {
                    self.shift[c] -= weight * slope(c) * self.shocks[j];
                    let column = self.precision.column_mut(c).iter_mut().zip(c..window.end);
                    column.for_each(|(sum, other)| *sum += weight * slope(c) * slope(other));
                }
            }
        }
        normal_from_banded(&self.precision, &mut self.cholesky, &mut self.shift, rng)?;
        state[gaps.at.clone()].iter_mut().zip(&self.shift).for_each(|(value, step)| *value += step);
        gaps.fill(state, design, rows);
        Ok(())
    }
}
