//! The likelihood of the coefficients when the covariance changes, as a shrinkage prior needs it.

use ndarray::{Array1, Array2, ArrayView2, Axis};

use crate::blocks::CoefficientLikelihood;
use crate::dense::{gram, product};
use crate::tvp::errors::orthogonalise_all;
use crate::tvp::factors::{flat, row_start};
use crate::tvp::places::Track;

pub(super) struct WeightedLikelihood<'a> {
    pub(super) regressors: ArrayView2<'a, f64>,
    /// The orthogonal errors, which follow the coefficients.
    pub(super) shocks: &'a mut Array2<f64>,
    pub(super) variances: &'a Array2<f64>,
    pub(super) relations: Track,
    pub(super) state: &'a [f64],
}

impl WeightedLikelihood<'_> {
    /// The shocks of period `t` that the error of equation `i` enters, with its weight in each.
    fn reach(&self, t: usize, i: usize) -> impl Iterator<Item = (usize, f64)> {
        let (relations, later) = (self.relations.at(self.state, t), i + 1..self.variances.ncols());
        [(i, 1.0)].into_iter().chain(later.map(move |j| (j, relations[row_start(j) + i])))
    }

    /// The precision of that error given the others.
    pub(super) fn weight(&self, t: usize, i: usize) -> f64 {
        self.reach(t, i).map(|(j, a)| a * a / self.variances[[t, j]]).sum()
    }

    /// The slope of the log-likelihood in that equation's fitted value.
    pub(super) fn score(&self, t: usize, i: usize) -> f64 {
        self.reach(t, i).map(|(j, a)| a * self.shocks[[t, j]] / self.variances[[t, j]]).sum()
    }

    /// Follows a `change` in the fitted values of equation `i`.
    pub(super) fn move_fitted(&mut self, i: usize, change: &Array1<f64>) {
        for (t, change) in change.iter().enumerate() {
            let relations = self.relations.at(self.state, t);
            self.shocks[[t, i]] -= change;
            (i + 1..self.variances.ncols())
                .for_each(|j| self.shocks[[t, j]] -= relations[row_start(j) + i] * change);
        }
    }
}

impl CoefficientLikelihood for WeightedLikelihood<'_> {
    fn curvatures(&self) -> Array2<f64> {
        // They only guide a move, so a few periods stand for all.
        let stride = self.variances.nrows().div_ceil(32);
        let regressors = self.regressors.slice(ndarray::s![..;stride, ..]).pow2();
        let shape = (regressors.nrows(), self.variances.ncols());
        product(
            &regressors.t(),
            &Array2::from_shape_fn(shape, |(t, i)| stride as f64 * self.weight(t * stride, i)),
        )
    }

    fn of_equation(&self, i: usize) -> (Array2<f64>, Array1<f64>) {
        let periods = 0..self.variances.nrows();
        let roots = Array1::from_iter(periods.clone().map(|t| self.weight(t, i).sqrt())).insert_axis(Axis(1));
        let scores = Array1::from_iter(periods.map(|t| self.score(t, i)));
        (gram(&(&self.regressors * &roots)), scores.dot(&self.regressors))
    }

    fn move_equation(&mut self, i: usize, change: &Array1<f64>) {
        self.move_fitted(i, &self.regressors.dot(change));
    }

    fn move_along(&mut self, direction: &Array2<f64>, choose: &mut dyn FnMut(f64, f64) -> f64) {
        let (mut change, mut curvature, mut slope) = (product(&self.regressors, direction), 0.0, 0.0);
        orthogonalise_all(self.relations, self.state, &mut change);
        for ((change, shock), variance) in
            flat(&change).iter().zip(flat(self.shocks)).zip(flat(self.variances))
        {
            let weighted = change / variance;
            curvature += weighted * change;
            slope += weighted * shock;
        }
        self.shocks.scaled_add(-choose(curvature, slope), &change);
    }
}
