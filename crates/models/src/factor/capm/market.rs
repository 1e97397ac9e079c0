//! The market's returns, drawn with the paths of the betas integrated out.
//!
//! An odd month, in which one asset leaps as another falls, has two readings: the market rose and the second beta was
//! negative, or it fell and the first was. Given the betas a chain keeps to one of them, and with it to one size of
//! their movements. A backward pass and a forward one give each period's betas from all other periods, as in Gerlach,
//! Carter and Kohn (2000).

use macrobayes_distributions::{Stream, standard_normal};

use super::{Asset, Form};
use crate::blocks::accepts;

/// One asset's part in the passes.
struct BetaFilter {
    persistence: f64,
    step_variance: f64,
    error_variance: f64,
    /// By period, the return less its alpha, and the beta that the instruments explain.
    known: Vec<(f64, f64)>,
    /// By period, the precision that later periods give the rest of the beta, and that times their mean for it.
    later: Vec<(f64, f64)>,
    /// Its mean and variance given the periods before the present one.
    earlier: (f64, f64),
}

impl BetaFilter {
    fn backward(form: &Form, asset: &Asset, state: &[f64]) -> Self {
        let (persistence, settled) = (state[asset.beta.persistence], state[asset.beta.sd].powi(2));
        let (step_variance, error_variance) =
            (settled * (1.0 - persistence * persistence), state[asset.error_sd].powi(2));
        let known =
            |t: usize| (asset.returns[t] - form.alpha(asset, state, t), form.expected_beta(asset, state, t));
        let known = Vec::from_iter((0..form.market.len()).map(known));
        let (mut later, mut precision, mut shift) = (vec![(0.0, 0.0); known.len()], 0.0, 0.0);
        for ((later, (excess, beta)), m) in
            later.iter_mut().zip(&known).zip(&state[form.market.clone()]).rev()
        {
            *later = (precision, shift);
            if !excess.is_nan() {
                precision += m * m / error_variance;
                shift += m * (excess - beta * m) / error_variance;
            }
            let kept = persistence / (1.0 + step_variance * precision);
            (precision, shift) = (persistence * kept * precision, kept * shift);
        }
        Self { persistence, step_variance, error_variance, known, later, earlier: (0.0, settled) }
    }

    /// For each of two returns of the market, the asset's squared surprise over its variance, and that variance.
    fn surprises(&self, t: usize, markets: [f64; 2]) -> [(f64, f64); 2] {
        let ((excess, beta), (precision, shift), (mean, variance)) =
            (self.known[t], self.later[t], self.earlier);
        let share = (1.0 + variance * precision).recip();
        markets.map(|m| {
            let spread = self.error_variance + m * m * variance * share;
            ((excess - (beta + (mean + variance * shift) * share) * m).powi(2) / spread, spread)
        })
    }

    fn advance(&mut self, t: usize, m: f64) {
        let ((excess, beta), (mut mean, mut variance)) = (self.known[t], self.earlier);
        if !excess.is_nan() {
            let gain = variance * m / (self.error_variance + m * m * variance);
            (mean, variance) = (mean + gain * (excess - (beta + mean) * m), variance * (1.0 - gain * m));
        }
        self.earlier = (self.persistence * mean, self.persistence.powi(2) * variance + self.step_variance);
    }
}

impl Form {
    /// Proposes each return that is not observed from its prior. The paths of the betas must be drawn afresh after it.
    pub(super) fn jump_market(&self, state: &mut [f64], rng: &mut Stream) {
        let is_hidden = |t: usize| self.observed.as_ref().is_none_or(|values| values[t].is_nan());
        if !(0..self.market.len()).any(is_hidden) {
            return;
        }
        let mut filters =
            Vec::from_iter(self.assets.iter().map(|asset| BetaFilter::backward(self, asset, state)));
        for (t, place) in self.market.clone().enumerate() {
            if is_hidden(t) {
                let candidate = self.expected_market(state, t) + state[self.market_sd] * standard_normal(rng);
                let (mut gain, mut ratio) = (0.0, 1.0);
                for filter in filters.iter().filter(|filter| !filter.known[t].0.is_nan()) {
                    let [old, new] = filter.surprises(t, [state[place], candidate]);
                    (gain, ratio) = (gain + old.0 - new.0, ratio * old.1 / new.1);
                    // One logarithm serves many assets.
                    if !(1e-100..1e100).contains(&ratio) {
                        (gain, ratio) = (gain + f64::ln(ratio), 1.0);
                    }
                }
                if accepts(0.5 * (gain + f64::ln(ratio)), rng) {
                    state[place] = candidate;
                }
            }
            filters.iter_mut().for_each(|filter| filter.advance(t, state[place]));
        }
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_abs_diff_eq;

    use super::super::ConditionalCapm;
    use super::super::sweep::Noise;
    use super::*;
    use crate::Generative;
    use crate::joint_tests::{lettered, noise};

    #[test]
    fn the_passes_give_the_change_in_the_whole_likelihood() {
        let mut values = noise(8, 3).values().to_owned();
        values[[3, 0]] = f64::NAN;
        let model =
            ConditionalCapm::builder(lettered(values), ["a", "b", "c"]).alpha_shocks(0.5).build().unwrap();
        let (form, mut state) = (&*model.form, model.draw_prior(&mut Stream::new(0, 0)).unwrap().values);
        let asset = &form.assets[0];
        (state[asset.beta.persistence], state[asset.beta.sd]) = (0.8, 0.7);
        let whole = |state: &[f64]| {
            let market = &state[form.market.clone()];
            let rest = |t: usize| {
                asset.returns[t]
                    - form.alpha(asset, state, t)
                    - form.expected_beta(asset, state, t) * market[t]
            };
            Noise::of(asset, &asset.beta, state).log_likelihood(market, &Vec::from_iter((0..7).map(rest)))
        };
        let mut filter = BetaFilter::backward(form, asset, &state);
        for (t, place) in form.market.clone().enumerate() {
            let (before, [old, new]) =
                (whole(&state), filter.surprises(t, [state[place], state[place] - 1.0]));
            state[place] -= 1.0;
            let gain = if t == 2 { 0.0 } else { 0.5 * (old.0 - new.0 + (old.1 / new.1).ln()) };
            assert_abs_diff_eq!(gain, whole(&state) - before, epsilon = 1e-9);
            filter.advance(t, state[place]);
        }
    }
}
