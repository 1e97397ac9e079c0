//! The pricing relation of the APT.
//!
//! Each factor has a mean, and the intercepts scatter around a common rate, so that expected returns
//! are that rate, plus the loadings times the means, plus a pricing error with the intercepts' prior.

use macrobayes_distributions::{Stream, standard_normal};
use macrobayes_mcmc::Quantity;
use ndarray::{Array2, s};

use super::equation::Subject;
use super::plan::Plan;
use crate::dense::{solve_upper, triangle};
use crate::paths::Layout;

impl Plan {
    pub(super) fn reserve_pricing(&mut self, layout: &mut Layout) {
        self.pricing = Some(layout.reserve(1).start);
        let quantities = [
            Quantity::scalar("pricing_error"),
            Quantity::scalar("zero_beta_rate"),
            Quantity::scalar("premium").axis(&self.factors),
            Quantity::scalar("mean_return").axis(self.data.names()),
        ];
        for quantity in quantities {
            let places = layout.reserve(quantity.size());
            layout.show(quantity, places, |x| x);
        }
    }

    fn loading_at(&self, e: usize, regressor: usize, state: &[f64]) -> f64 {
        self.equations[e].loading(regressor).map_or(0.0, |loading| loading.weight(state).at(0))
    }

    /// Draws the intercepts' common rate, whose prior is standard normal.
    pub(super) fn draw_zero_beta_rate(&self, state: &mut [f64], rng: &mut Stream) {
        let Some(place) = self.pricing else { return };
        let (assets, weight) = (self.units.len(), self.prior.intercept_sd.powi(-2));
        let total: f64 = (0..assets).map(|i| self.loading_at(i, self.factors.len(), state)).sum();
        let precision = 1.0 + assets as f64 * weight;
        state[place] = weight * total / precision + standard_normal(rng) / precision.sqrt();
    }

    /// After the common rate, writes the regression of mean returns on a constant and the loadings,
    /// in the units of the returns: its mean squared error, its coefficients, and those means.
    pub(super) fn price(&self, state: &mut [f64]) {
        let Some(place) = self.pricing else { return };
        let (assets, size, scale) = (self.units.len(), self.factors.len(), self.units[0].1);
        let mean_of =
            |j: usize| self.equation_of(Subject::Factor(j)).map_or(0.0, |e| self.loading_at(e, size, state));
        let means: Vec<f64> = (0..size).map(mean_of).chain([1.0]).collect();
        let rows = Array2::from_shape_fn((assets, size + 2), |(i, c)| match c {
            0 => 1.0,
            c if c <= size => scale * self.loading_at(i, c - 1, state),
            _ => scale * (0..=size).map(|j| self.loading_at(i, j, state) * means[j]).sum::<f64>(),
        });
        let root = triangle(&rows);
        let fitted = solve_upper(&root.slice(s![..=size, ..=size]), &root.slice(s![..=size, size + 1..]));
        let error = root[[size + 1, size + 1]].powi(2) / assets as f64;
        let values = [&error].into_iter().chain(&fitted).chain(rows.column(size + 1));
        state[place + 1..].iter_mut().zip(values).for_each(|(to, from)| *to = *from);
    }
}
