//! The gains of a forward pass, kept for a backward one. Unchanged rows are stored once.

use macrobayes_linalg::kernels::{Matrix, Rows, Sweep};

use crate::filter::{Pass, Step};

#[derive(Clone, Debug, Default)]
pub(super) struct Record {
    pub(super) periods: Vec<Place>,
    loadings: Matrix,
    directions: Matrix,
    pub(super) weights: Vec<f64>,
    /// The number of forecast errors so far.
    errors: usize,
    /// The place among the errors, and `F_inf`, of each diffuse observation.
    pub(super) diffuse: Vec<(usize, f64)>,
    pub(super) corrections: Matrix,
}

/// Where a period's observations start in the arrays of a [`Record`].
#[derive(Clone, Copy, Debug)]
pub(super) struct Place {
    pub(super) count: usize,
    loadings: usize,
    pub(super) gains: usize,
    pub(super) errors: usize,
}

impl Record {
    pub(super) fn clear(&mut self, states: usize) {
        let Self { periods, loadings, directions, weights, errors, diffuse, corrections } = self;
        [loadings, directions, corrections].into_iter().for_each(|rows| rows.reset(0, states));
        periods.clear();
        weights.clear();
        *errors = 0;
        diffuse.clear();
    }

    /// Adds the period that `pass` has just updated.
    #[inline]
    pub(super) fn push(&mut self, pass: &Pass, step: Step) {
        let (count, errors) = (pass.observations.len(), self.errors);
        if step.new_loadings {
            self.loadings.extend(pass.observations.loadings.rows());
        }
        if step.new_gains {
            self.directions.extend(pass.gains.directions.rows());
            self.weights.extend(pass.gains.weights.iter().copied());
        }
        if !pass.gains.diffuse.is_empty() {
            self.diffuse.extend(pass.gains.diffuse.iter().map(|&(i, variance)| (errors + i, variance)));
            self.corrections.extend(pass.gains.corrections.rows());
        }
        self.errors += count;
        let (loadings, gains) = (self.loadings.nrows() - count, self.weights.len() - count);
        self.periods.push(Place { count, loadings, gains, errors });
    }

    /// Adds a period with the gains of the one before.
    #[inline]
    pub(super) fn repeat(&mut self) {
        let last = self.periods[self.periods.len() - 1];
        self.periods.push(Place { errors: self.errors, ..last });
        self.errors += last.count;
    }

    /// A period's loadings and gain directions.
    #[inline]
    pub(super) fn rows(&self, place: Place) -> (Rows<'_>, Rows<'_>) {
        let range = |first: usize| first..first + place.count;
        (self.loadings.rows().range(range(place.loadings)), self.directions.rows().range(range(place.gains)))
    }

    /// The update of a mean by a period's observations.
    #[inline]
    pub(super) fn update(&self, place: Place) -> Sweep<'_> {
        let (loadings, directions) = self.rows(place);
        Sweep::new(loadings, directions, &self.weights[place.gains..][..place.count])
    }

    /// The step of the smoother's `r` back through them.
    #[inline]
    pub(super) fn retreat(&self, place: Place) -> Sweep<'_> {
        let (loadings, directions) = self.rows(place);
        Sweep::new(directions, loadings, &self.weights[place.gains..][..place.count])
    }
}
