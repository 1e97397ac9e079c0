//! The normal law of a few paths, built from equations that each reach over a few periods.

use macrobayes_distributions::Stream;
use macrobayes_linalg::{BandedCholesky, BandedMatrix};

use crate::dense::draw_from_banded;
use crate::error::Result;

/// Path `j` in period `t` is cell `t * width + j`, which makes the precision banded.
#[derive(Clone, Debug, Default)]
pub(super) struct PathPrecision {
    pub(super) width: usize,
    periods: usize,
    height: usize,
    bands: Vec<f64>,
    /// What starts or stops being added in each period, so that an equation which holds for many
    /// periods costs no more than one.
    changes: Vec<f64>,
    /// The precision times the mean, by path and period.
    shift: Vec<f64>,
    /// The cells of one equation, in rising order, and their weights.
    pub(super) window: Vec<(usize, f64)>,
    unknown: Vec<usize>,
    matrix: BandedMatrix,
    cholesky: BandedCholesky,
    values: Vec<f64>,
}

impl PathPrecision {
    /// Starts afresh, for equations with at most `reach` lags.
    pub(super) fn reset(&mut self, width: usize, periods: usize, reach: usize) {
        (self.width, self.periods, self.height) = (width, periods, (reach + 1) * width);
        let cells = (periods + 1) * width;
        for (values, size) in [
            (&mut self.bands, cells * self.height),
            (&mut self.changes, cells * self.height),
            (&mut self.shift, cells),
        ] {
            values.clear();
            values.resize(size, 0.0);
        }
    }

    pub(super) fn shift(&mut self, path: usize) -> &mut [f64] {
        &mut self.shift[path * self.periods..][..self.periods]
    }

    /// Adds the square of the window, in `count` successive periods, and empties it.
    pub(super) fn add_window(&mut self, count: usize) {
        let add = |to: &mut [f64], periods: usize, sign: f64| {
            for (a, &(cell, weight)) in self.window.iter().enumerate() {
                let column = &mut to[(cell + periods * self.width) * self.height..][..self.height];
                self.window[a..].iter().for_each(|(other, x)| column[other - cell] += sign * weight * x);
            }
        };
        if count == 1 {
            add(&mut self.bands, 0, 1.0);
        } else {
            add(&mut self.changes, 0, 1.0);
            add(&mut self.changes, count, -1.0);
        }
        self.window.clear();
    }

    /// Ends the additions, and gives each cell's entries on and below the diagonal.
    pub(super) fn gather(&mut self) -> &[f64] {
        let (width, height) = (self.width, self.height);
        for t in 0..self.periods {
            let (now, next) = self.changes[t * width * height..].split_at_mut(width * height);
            for ((total, next), now) in self.bands[t * width * height..].iter_mut().zip(next).zip(now) {
                *total += *now;
                *next += *now;
            }
        }
        &self.bands[..self.periods * width * height]
    }

    /// Draws the `paths`, apart from the cells that are `known`.
    pub(super) fn draw(
        &mut self,
        known: impl Fn(usize, usize) -> bool,
        paths: &mut [Vec<f64>],
        rng: &mut Stream,
    ) -> Result<()> {
        let (width, height, cells) = (self.width, self.height, self.width * self.periods);
        self.gather();
        self.unknown.clear();
        self.values.clear();
        for (t, j) in (0..self.periods).flat_map(|t| (0..width).map(move |j| (t, j))) {
            if !known(j, t) {
                self.unknown.push(t * width + j);
                self.values.push(self.shift[j * self.periods + t]);
            }
        }
        if self.unknown.len() == cells {
            self.matrix.reset(cells, height - 1);
            (0..cells)
                .for_each(|c| self.matrix.column_mut(c).copy_from_slice(&self.bands[c * height..][..height]));
        } else {
            self.condition(&known, paths);
        }
        self.cholesky.factor_repeating(&self.matrix, self.unknown.len() / self.periods)?;
        draw_from_banded(&self.cholesky, &mut self.values, rng);
        let mut values = self.values.iter();
        for (t, j) in (0..self.periods).flat_map(|t| (0..width).map(move |j| (t, j))) {
            if !known(j, t) {
                paths[j][t] = *values.next().expect("a value for each unknown cell");
            }
        }
        Ok(())
    }

    /// Keeps the rows of the unknown cells, and moves the known ones to the right-hand side.
    fn condition(&mut self, known: &impl Fn(usize, usize) -> bool, paths: &[Vec<f64>]) {
        let (width, height, unknown) = (self.width, self.height, &self.unknown);
        let given: Vec<f64> = (0..width * self.periods)
            .map(|c| if known(c % width, c / width) { paths[c % width][c / width] } else { 0.0 })
            .collect();
        let reach = |a: usize| unknown[a..].partition_point(|&cell| cell < unknown[a] + height);
        self.matrix.reset(unknown.len(), (0..unknown.len()).map(reach).max().unwrap_or(1) - 1);
        for (a, &cell) in unknown.iter().enumerate() {
            let column = &self.bands[cell * height..][..height];
            let later = unknown[a..].iter().take_while(|&&other| other < cell + height);
            self.matrix
                .column_mut(a)
                .iter_mut()
                .zip(later)
                .for_each(|(to, other)| *to = column[other - cell]);
            let after: f64 = column.iter().zip(&given[cell..]).map(|(x, value)| x * value).sum();
            let before: f64 = (1..height.min(cell + 1))
                .map(|d| self.bands[(cell - d) * height + d] * given[cell - d])
                .sum();
            self.values[a] -= before + after;
        }
    }
}
