//! The marginal likelihood of a GARCH regression.

use std::f64::consts::LN_2;

use macrobayes_distributions::functions::LN_TWO_PI;
use macrobayes_mcmc::MarginalLikelihood;
use ndarray::s;

use super::GarchPosterior;
use super::recursion::Scratch;
use crate::error::Result;
use crate::evidence::{Integral, States, UNBOUNDED};

impl GarchPosterior {
    /// The marginal likelihood, by bridge sampling over the parameters and any missing errors.
    ///
    /// # Errors
    /// If the run has too few draws. If the weights collapse, the estimate has a warning.
    pub fn marginal_likelihood(&self) -> Result<MarginalLikelihood> {
        let (model, size, mut integral) = (&self.model, self.model.units.len() + 3, Integral::default());
        let explained = model.data.values().slice_move(s![model.design.lags.., ..]);
        let states = States::of_kept(&self.kept, &self.draws).mapped(|state| {
            let mut point = Vec::new();
            model.free(state, &mut point);
            [&point, &state[size..]].concat()
        });
        integral.scalars(
            (0..size + explained.iter().filter(|y| y.is_nan()).count()).map(|place| (place, UNBOUNDED)),
        );
        // What the sampler leaves out: the scales of its coordinates, and the height of the uniform prior.
        let scales = model.units.iter().map(|(_, unit)| unit.ln()).sum::<f64>() + model.typical_variance.ln();
        let masses: f64 = model.priors.iter().map(|prior| prior.log_mass()).sum();
        let constant = scales - masses + LN_2 - 0.5 * LN_TWO_PI * explained.len() as f64;
        let integrand = |point: &[f64]| {
            let missing: f64 = point[size..].iter().map(|error| error * error).sum();
            Ok(model.log_density(point, &mut point.to_vec(), &mut Scratch::default()) - 0.5 * missing
                + constant)
        };
        Ok(integral.estimate(&states, &integrand)?.fitted_to(explained))
    }
}
