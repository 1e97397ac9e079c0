//! A scalar autoregression that is measured with normal errors.

use macrobayes_distributions::{Stream, standard_normal};
use macrobayes_mcmc::slice_step;

#[derive(Clone, Debug, Default)]
pub(crate) struct ScalarPath {
    /// Each period's finite value and its precision, which may be zero.
    pub(crate) measurements: Vec<(f64, f64)>,
    pub(super) scratch: Vec<f64>,
}

impl ScalarPath {
    /// Draws a path that reverts to `centre` and starts at `N(centre, first_variance)`;
    /// `variance(t)` is that of the shock that leads to period `t`.
    ///
    /// This is the Cholesky factorisation of the tridiagonal precision, arranged so that nothing is
    /// subtracted: it keeps its digits however small the shocks are.
    pub(crate) fn draw(
        &mut self,
        (centre, first_variance): (f64, f64),
        persistence: f64,
        variance: impl Fn(usize) -> f64,
        path: &mut [f64],
        rng: &mut Stream,
    ) {
        let (mut precision, mut shift, last) = (first_variance.recip(), 0.0, path.len() - 1);
        // Both are held as fractions with this denominator, so that no period waits for a division.
        let mut denominator = 1.0;
        self.scratch.resize(path.len(), 0.0);
        path.fill_with(|| standard_normal(rng));
        let periods = path.iter_mut().zip(&self.measurements).zip(&mut self.scratch);
        for (t, ((x, &(value, weight)), slope)) in periods.enumerate() {
            precision += weight * denominator;
            shift += weight * (value - centre) * denominator;
            let (shock, persistence) = if t < last { (variance(t + 1), persistence) } else { (1.0, 0.0) };
            let next = precision * shock + persistence * persistence * denominator;
            let inverse = next.recip();
            *x = inverse * shock * shift + (inverse * denominator * shock).sqrt() * *x;
            *slope = inverse * denominator * persistence;
            (shift, denominator) = (shift * persistence, next);
            if !(1e-20..1e20).contains(&denominator) {
                std::hint::cold_path();
                (precision, shift, denominator) = (precision * inverse, shift * inverse, 1.0);
            }
        }
        let mut next = 0.0;
        for (x, slope) in path.iter_mut().zip(&self.scratch).rev() {
            next = *x + slope * next;
            *x = centre + next;
        }
    }

    /// The log density of the measurements, up to a constant, if the path is a random walk that starts
    /// at `N(mean, spread)` and whose shocks have these log variances. The first is not used.
    pub(crate) fn log_likelihood(&self, (mut mean, mut spread): (f64, f64), log_variances: &[f64]) -> f64 {
        let mut total = 0.0;
        for (t, (&(value, weight), h)) in self.measurements.iter().zip(log_variances).enumerate() {
            spread += if t == 0 { 0.0 } else { h.exp() };
            let (gap, kept) = (value - mean, (1.0 + spread * weight).recip());
            total += 0.5 * (kept.ln() - gap * gap * weight * kept);
            spread *= kept;
            mean += spread * weight * gap;
        }
        total
    }

    /// Redraws the path's `level`, and a factor on its distance from that, with its standardised
    /// shocks held fixed (Kastner and Frühwirth-Schnatter 2014). Returns both.
    ///
    /// The level has a normal prior. `log_prior` is that of the log of the factor, if it is free.
    pub(crate) fn interweave(
        &self,
        level: f64,
        (mean, sd): (f64, f64),
        log_prior: Option<impl Fn(f64) -> f64>,
        path: &mut [f64],
        rng: &mut Stream,
    ) -> (f64, f64) {
        let (mut precision, mut shift) = (sd.powi(-2), (mean - level) * sd.powi(-2));
        let (mut sum, mut squares, mut products) = (0.0, 0.0, 0.0);
        for (x, &(value, weight)) in path.iter().zip(&self.measurements) {
            let (x, y) = (x - level, value - level);
            precision += weight;
            shift += weight * y;
            sum += weight * x;
            squares += weight * x * x;
            products += weight * x * y;
        }
        let (curvature, slope) = (squares - sum * sum / precision, products - sum * shift / precision);
        let factor = log_prior.map_or(1.0, |log_prior| {
            let log_density = |u: f64| log_prior(u) + u.exp() * (slope - 0.5 * curvature * u.exp());
            slice_step(0.0, 0.5, log_density, rng).exp()
        });
        let moved = level + (shift - factor * sum) / precision + standard_normal(rng) / precision.sqrt();
        path.iter_mut().for_each(|x| *x = moved + factor * (*x - level));
        (moved, factor)
    }
}
