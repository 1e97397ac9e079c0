//! A constant transition matrix whose rows have Dirichlet priors.

use macrobayes_distributions::functions::{ln_gamma, log_sum_exp};
use macrobayes_distributions::{Dirichlet, Stream};
use ndarray::{Array1, Array2};
use rand::distr::Distribution;

use super::RAREST;
use crate::error::{Result, require};

/// One element of a row's Dirichlet law, whose probability the `targets` share equally.
#[derive(Clone, Debug)]
pub(super) struct Outcome {
    pub(super) weight: f64,
    pub(super) targets: Vec<usize>,
}

/// Its parameters are the probabilities in `cells`.
#[derive(Clone, Debug)]
pub(super) struct Table {
    pub(super) rows: Vec<Vec<Outcome>>,
    /// The moves that are neither forbidden nor certain, row by row.
    pub(super) cells: Vec<(usize, usize)>,
}

impl Table {
    pub(super) fn new(rows: Vec<Vec<Outcome>>) -> Result<Self> {
        // Smaller weights would put real mass below `RAREST`.
        let valid = rows.iter().flatten().all(|one| (0.05..1e12).contains(&one.weight));
        require(valid, "prior weight of each transition that is allowed", "from 0.05 to 1e12")?;
        require(
            rows.iter().all(|row| !row.is_empty()),
            "weights of the transitions",
            "positive somewhere in each row",
        )?;
        let mut table = Self { rows, cells: Vec::new() };
        let cells = table
            .uncertain()
            .flat_map(|(i, row)| row.iter().flat_map(|one| &one.targets).map(move |&j| (i, j)));
        table.cells = cells.collect();
        table.cells.sort_unstable();
        Ok(table)
    }

    fn uncertain(&self) -> impl Iterator<Item = (usize, &Vec<Outcome>)> {
        self.rows.iter().enumerate().filter(|(_, row)| row.len() > 1)
    }

    pub(super) fn matrix(&self, parameters: &[f64]) -> Array2<f64> {
        let mut matrix = Array2::zeros([self.rows.len(); 2]);
        self.rows.iter().enumerate().for_each(|(i, row)| matrix[[i, row[0].targets[0]]] = 1.0);
        self.cells.iter().zip(parameters).for_each(|(&cell, &p)| matrix[cell] = p);
        matrix
    }

    /// The prior weight behind each move.
    pub(super) fn weight(&self, from: usize, to: usize) -> f64 {
        self.rows[from].iter().find(|one| one.targets.contains(&to)).map_or(0.0, |one| one.weight)
    }

    /// The parameters, from the probabilities that `law` gives to the outcomes of each row.
    fn assemble(&self, mut law: impl FnMut(usize, &[Outcome]) -> Array1<f64>) -> Vec<f64> {
        let mut matrix = Array2::zeros([self.rows.len(); 2]);
        for (i, row) in self.uncertain() {
            for (one, p) in row.iter().zip(law(i, row)) {
                one.targets.iter().for_each(|&j| matrix[[i, j]] = p.max(RAREST) / one.targets.len() as f64);
            }
        }
        self.cells.iter().map(|&cell| matrix[cell]).collect()
    }

    pub(super) fn prior_mean(&self) -> Vec<f64> {
        self.assemble(|_, row| {
            let weights: Array1<f64> = row.iter().map(|one| one.weight).collect();
            &weights / weights.sum()
        })
    }

    /// A draw given the moves in `path`, as if its first regime said nothing.
    pub(super) fn draw(&self, path: &[usize], rng: &mut Stream) -> Vec<f64> {
        let k = self.rows.len();
        let mut moves = vec![0.0; k * k];
        path.windows(2).for_each(|pair| moves[pair[0] * k + pair[1]] += 1.0);
        self.assemble(|i, row| {
            let weights =
                row.iter().map(|one| one.targets.iter().fold(one.weight, |sum, j| sum + moves[i * k + j]));
            Dirichlet::new(&weights.collect::<Array1<f64>>()).expect("the weights are positive").sample(rng)
        })
    }

    /// Appends the log odds of each outcome against the first of its row.
    pub(super) fn push_free(&self, parameters: &[f64], free: &mut Vec<f64>) {
        let matrix = self.matrix(parameters);
        for (i, row) in self.uncertain() {
            let log = |one: &Outcome| (matrix[[i, one.targets[0]]] * one.targets.len() as f64).ln();
            free.extend(row[1..].iter().map(|one| log(one) - log(&row[0])));
        }
    }

    /// The parameters for the next log odds, and the log prior density of those odds.
    pub(super) fn take_free(&self, free: &mut impl Iterator<Item = f64>) -> (Vec<f64>, f64) {
        let mut log_prior = 0.0;
        let parameters = self.assemble(|_, row| {
            let odds: Vec<f64> = [0.0].into_iter().chain(free.take(row.len() - 1)).collect();
            let total = log_sum_exp(&odds);
            let terms =
                row.iter().zip(&odds).map(|(one, odds)| one.weight * (odds - total) - ln_gamma(one.weight));
            log_prior += terms.sum::<f64>() + ln_gamma(row.iter().map(|one| one.weight).sum());
            odds.iter().map(|odds| (odds - total).exp()).collect()
        });
        (parameters, log_prior)
    }
}
