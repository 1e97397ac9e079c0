//! The filter of a trend whose growth switches between two regimes.
//!
//! The trend remembers every past regime, but only through the number of periods in the second. So a filter
//! over that number and the latest regimes is exact (Lam 1990).

use macrobayes_distributions::functions::LN_TWO_PI;
use macrobayes_distributions::{Stream, draw_place};
use macrobayes_linalg::kernels::exponentiate;
use macrobayes_statespace::MarkovChain;
use ndarray::{Array1, Array2, aview1, s};

use super::form::Form;
use crate::ModelError;
use crate::design::Design;
use crate::error::Result;

/// Probabilities below this are dropped, so that no time goes on numbers that underflow.
const NEGLIGIBLE: f64 = 1e-200;

/// A *history* has a bit for the regime of a period and of each of its lags, the latest lowest.
pub(super) struct TrendFilter {
    lags: usize,
    /// For each period, the probabilities given the data so far: by history, and by the number of earlier
    /// periods in the second regime.
    cells: Vec<Array2<f64>>,
    pub(super) log_likelihood: f64,
}

/// The errors are `residuals - offset - count * slope`.
struct Errors {
    /// By period, around a trend that has always grown as in the first regime.
    residuals: Array2<f64>,
    /// For each history.
    offsets: Vec<Array1<f64>>,
    slope: Array1<f64>,
}

impl Errors {
    fn new(design: &Design, forms: [&Form; 2]) -> Self {
        let (lags, n) = (design.lags, design.variables());
        let own = |part: &Option<Array1<f64>>| part.clone().unwrap_or_else(|| Array1::zeros(n));
        let (levels, growth) = (forms.map(|form| own(&form.mean)), own(&forms[0].growth));
        let excess = own(&forms[1].growth) - &growth;
        // What a value at some lag adds to the error.
        let filtered = |lag: usize, value: &Array1<f64>| match lag {
            0 => value.clone(),
            _ => -value.dot(&forms[0].coefficients.slice(s![(lag - 1) * n..lag * n, ..])),
        };
        let mut residuals = design.residuals(&forms[0].coefficients);
        for lag in 0..=lags {
            let effect = filtered(lag, &growth);
            for (t, mut row) in residuals.rows_mut().into_iter().enumerate() {
                row.scaled_add(-((t + lags - lag + 1) as f64), &effect);
            }
        }
        let sum = |value: &dyn Fn(usize) -> Array1<f64>| {
            (0..=lags).fold(Array1::zeros(n), |sum, lag| sum + filtered(lag, &value(lag)))
        };
        let offset = |history: usize| {
            sum(&|lag| f64::from((history >> lag).count_ones()) * &excess + &levels[history >> lag & 1])
        };
        Self { residuals, offsets: (0..2 << lags).map(offset).collect(), slope: sum(&|_| excess.clone()) }
    }
}

impl TrendFilter {
    /// The `chain` begins with the data, and has one regime or two.
    pub(super) fn run(design: &Design, forms: &[Form], chain: &MarkovChain) -> Result<Self> {
        let (lags, histories, forms) =
            (design.lags, 2usize << design.lags, [&forms[0], &forms[forms.len() - 1]]);
        let errors = Errors::new(design, forms);
        let residuals = forms.map(|form| errors.residuals.dot(&form.whitening.t()));
        let slopes = forms.map(|form| form.whitening.dot(&errors.slope));
        let offsets = Vec::from_iter((0..histories).map(|h| forms[h & 1].whitening.dot(&errors.offsets[h])));
        let chance = |row: usize, from: usize, to: usize| {
            chain.transition(row).and_then(|moves| moves.get((from, to)).copied()).unwrap_or(0.0)
        };
        let mut cells = Array2::from_shape_fn((histories, 1), |(h, _)| {
            let moves = (0..lags).map(|row| chance(row, h >> (lags - row) & 1, h >> (lags - row - 1) & 1));
            chain.initial().get(h >> lags).map_or(0.0, |first| first * moves.product::<f64>())
        });
        let mut filter = Self { lags, cells: Vec::with_capacity(design.periods()), log_likelihood: 0.0 };
        let (counts, mut densities) =
            (Vec::from_iter((0..design.periods()).map(|count| count as f64)), Vec::new());
        for t in 0..design.periods() {
            let flat = cells.as_slice_mut().unwrap_or_default();
            densities.clear();
            for (h, row) in flat.chunks(t + 1).enumerate() {
                // A log density is a parabola in the count.
                let mut terms = [forms[h & 1].log_scale, 0.0, 0.0];
                for (i, slope) in slopes[h & 1].iter().enumerate() {
                    let gap = residuals[h & 1][[t, i]] - offsets[h][i];
                    terms =
                        [terms[0] - 0.5 * gap * gap, terms[1] + gap * slope, terms[2] - 0.5 * slope * slope];
                }
                densities.extend(row.iter().zip(&counts).map(|(&p, count)| {
                    if p > 0.0 { terms[0] + count * (terms[1] + count * terms[2]) } else { f64::NEG_INFINITY }
                }));
            }
            let top = densities.iter().fold(f64::NEG_INFINITY, |top, &x| if x > top { x } else { top });
            densities.iter_mut().for_each(|log| *log -= top);
            exponentiate(&mut densities);
            flat.iter_mut().zip(&densities).for_each(|(p, density)| *p *= density);
            let total = aview1(flat).sum();
            if !(total > 0.0 && top.is_finite()) {
                return Err(ModelError::Overflow { analysis: "filter of a switching trend" });
            }
            let (least, scale) = (NEGLIGIBLE * total, total.recip());
            flat.iter_mut().for_each(|p| *p = if *p > least { *p * scale } else { 0.0 });
            filter.log_likelihood += top + total.ln() - 0.5 * design.variables() as f64 * LN_TWO_PI;
            let mut next = vec![0.0; histories * (t + 2)];
            let moves = [0, 1].map(|from| [0, 1].map(|to| chance(t + lags, from, to)));
            for (h, row) in flat.chunks(t + 1).enumerate() {
                for (regime, chance) in moves[h & 1].into_iter().enumerate() {
                    // The oldest regime leaves the history, and joins the count.
                    let first = (h << 1 | regime) % histories * (t + 2) + (h >> lags);
                    next[first..].iter_mut().zip(row).for_each(|(sum, p)| *sum += chance * p);
                }
            }
            let next = Array2::from_shape_vec((histories, t + 2), next).expect("a row for each history");
            filter.cells.push(std::mem::replace(&mut cells, next));
        }
        Ok(filter)
    }

    /// The two cells of the period before that lead to one, each with its weight.
    fn origins(&self, t: usize, (history, count): (usize, usize)) -> [((usize, usize), f64); 2] {
        [0, 1].map(|oldest| {
            let cell = (history >> 1 | oldest << self.lags, count.wrapping_sub(oldest));
            (cell, self.cells[t - 1].get(cell).copied().unwrap_or(0.0))
        })
    }

    /// The regime of every row of the data.
    pub(super) fn draw(&self, rng: &mut Stream) -> Vec<usize> {
        let periods = self.cells.len();
        let place = draw_place(self.cells[periods - 1].iter().copied(), rng);
        let (mut cell, mut path) = ((place / periods, place % periods), vec![0; self.lags + periods]);
        for t in (1..periods).rev() {
            path[self.lags + t] = cell.0 & 1;
            let origins = self.origins(t, cell);
            let total = origins[0].1 + origins[1].1;
            cell = origins[draw_place(origins.iter().map(|(_, weight)| weight / total), rng)].0;
        }
        (0..=self.lags).for_each(|lag| path[self.lags - lag] = cell.0 >> lag & 1);
        path
    }

    /// The smoothed and the filtered probabilities, by period and regime.
    pub(super) fn probabilities(&self, regimes: usize) -> [Array2<f64>; 2] {
        let of_regime = |cells: &Array2<f64>, regime: usize| cells.slice(s![regime..;2, ..]).sum();
        let shape = (self.cells.len(), regimes);
        let (mut smoothed, mut later) = (Array2::zeros(shape), self.cells[shape.0 - 1].clone());
        for t in (0..shape.0).rev() {
            (0..regimes).for_each(|regime| smoothed[[t, regime]] = of_regime(&later, regime));
            let mut earlier = Array2::zeros((later.nrows(), t));
            for (cell, &probability) in later.indexed_iter().filter(|(_, p)| t > 0 && **p > 0.0) {
                let origins = self.origins(t, cell);
                for (origin, weight) in origins.into_iter().filter(|(_, weight)| *weight > 0.0) {
                    earlier[origin] += probability * (weight / (origins[0].1 + origins[1].1));
                }
            }
            later = earlier;
        }
        [smoothed, Array2::from_shape_fn(shape, |(t, regime)| of_regime(&self.cells[t], regime))]
    }
}
