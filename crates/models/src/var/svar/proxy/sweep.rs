//! The three blocks of the sampler of a VAR with an instrument.

use macrobayes_distributions::Stream;
use macrobayes_mcmc::{Step, slice_step};
use ndarray::{Array2, Axis, concatenate, s};

use super::{InstrumentLaw, Parameters, ProxyVar};
use crate::blocks::{ConjugateRegression, Observations, accepts, draw_covariance};
use crate::dense::{
    gram, lower_root, normals, product, solve_lower, solve_upper, solve_with_noise, stacked_triangle,
};
use crate::error::Result;
use crate::var::ReducedForm;

/// The prior sd of the instrument's mean, in sds of its noise.
const MEAN_SD: f64 = 1000.0;

impl Parameters {
    /// From the `law` of the instrument's regression on a constant and the recursive shocks.
    pub(super) fn draw(
        law: &ConjugateRegression,
        form: ReducedForm,
        signal_to_noise: f64,
        rng: &mut Stream,
    ) -> Result<Self> {
        let (coefficients, variance) = law.draw(rng)?;
        let slopes = solve_upper(&form.root()?.t(), &coefficients.slice(s![1.., ..])).remove_axis(Axis(1));
        Ok(Self { form, slopes, mean: coefficients[[0, 0]], sd: variance[[0, 0]].sqrt(), signal_to_noise })
    }
}

impl InstrumentLaw {
    /// That of the regression on a constant and `n` recursive shocks. It favours no direction among them.
    pub(super) fn prior(&self, n: usize, signal_to_noise: f64) -> ConjugateRegression {
        let mut rows = Array2::eye(n + 2) * ((n as f64).sqrt() / signal_to_noise);
        (rows[[0, 0]], rows[[n + 1, n + 1]]) = (MEAN_SD.recip(), (2.0 * self.noise.scale()).sqrt());
        ConjugateRegression::of_rows(&rows, n + 1, 2.0 * self.noise.shape())
    }

    /// Moves the signal-to-noise `ratio` with the regression integrated out, and draws that given it.
    pub(super) fn update(&self, form: ReducedForm, ratio: f64, rng: &mut Stream) -> Result<Parameters> {
        let ((k, n), all) = (form.coefficients.dim(), &self.root);
        let errors = &all.slice(s![.., k..k + n]) - product(&all.slice(s![.., ..k]), &form.coefficients);
        let shocks = solve_lower(&form.root()?, &errors.t());
        let rows = concatenate![
            Axis(1),
            all.slice(s![.., k + n..=k + n]),
            shocks.t(),
            all.slice(s![.., k + n + 1..])
        ];
        let data =
            Observations { count: self.sample.rows.len() as f64, ..Observations::of_rows(&rows, n + 1)? };
        let log_density = |log: f64| {
            let fit = self.prior(n, log.exp()).log_marginal_likelihood(&data).unwrap_or(f64::NEG_INFINITY);
            fit + self.signal_to_noise.log_density(log.exp()) + log
        };
        let ratio = slice_step(ratio.ln(), 2.0, log_density, rng).exp();
        Parameters::draw(&self.prior(n, ratio).update(&data)?, form, ratio, rng)
    }
}

impl ProxyVar {
    /// Given the slopes, the instrument says nothing more of the covariance; but their prior depends on it. So the draw
    /// from the series alone is a Metropolis proposal.
    pub(super) fn update_covariance(&self, now: &mut Parameters, step: &mut Step<'_>) -> Result<()> {
        let ((k, n), root) = (self.design.shape(), &self.posterior.root);
        let residuals = &root.slice(s![.., k..]) - product(&root.slice(s![.., ..k]), &now.form.coefficients);
        let candidate = draw_covariance(&gram(&residuals), self.posterior.nu + k as f64, step.rng())?;
        let log_prior = |covariance: &Array2<f64>| -> Result<f64> {
            let squares = n as f64 * covariance.dot(&now.slopes).dot(&now.slopes)
                / (now.sd * now.signal_to_noise).powi(2);
            Ok(lower_root(covariance)?.diag().ln().sum() - 0.5 * squares)
        };
        let is_accepted = accepts(log_prior(&candidate)? - log_prior(&now.form.covariance)?, step.rng());
        step.count_proposal("covariance", is_accepted);
        if is_accepted {
            now.form.covariance = candidate;
        }
        Ok(())
    }

    /// The instrument bears only on the coefficients times the slopes. That combination is drawn given it, and all else
    /// as the series alone have it, given the combination.
    pub(super) fn draw_coefficients(&self, now: &mut Parameters, rng: &mut Stream) -> Result<()> {
        let ((k, n), slopes) = (self.design.shape(), now.slopes.view().insert_axis(Axis(1)));
        let covariances = now.form.covariance.dot(&slopes);
        let explained = covariances.column(0).dot(&now.slopes);
        let combined = |rows: ndarray::ArrayView2<'_, f64>| {
            concatenate![Axis(1), rows.slice(s![.., ..k]), product(&rows.slice(s![.., k..k + n]), &slopes)]
        };
        let (of_series, all) =
            (combined(self.posterior.root.slice(s![..k, ..])) / explained.sqrt(), &self.instrument.root);
        let mut of_instrument = combined(all.view());
        of_instrument.column_mut(k).scaled_add(1.0, &(&all.column(k + n) * now.mean - all.column(k + n + 1)));
        let root = stacked_triangle(&of_series, &[&(of_instrument / now.sd)]);
        let (own, centre) = root.slice(s![..k, ..]).split_at(Axis(1), k);
        let combination = solve_with_noise(&own, &centre, &Array2::eye(1), rng);
        let free = self.posterior.coefficients(&product(&normals((k, n), rng), &now.form.root()?.t()));
        now.form.coefficients = (combination - free.dot(&slopes)).dot(&covariances.t()) / explained + free;
        Ok(())
    }
}
