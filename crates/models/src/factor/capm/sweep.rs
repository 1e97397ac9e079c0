//! The sampler of the conditional CAPM.

use macrobayes_distributions::{Stream, standard_normal};
use macrobayes_mcmc::{Step, slice_step};
use rand::RngExt;

use super::{Asset, ConditionalCapm, Deviation, Form};
use crate::blocks::{Normals, ScalarPath, draw_variance};
use crate::dense::add_multiple;
use crate::error::Result;
use crate::paths::PathSweep;

impl PathSweep for ConditionalCapm {
    fn sweep(&mut self, state: &mut [f64], step: &mut Step<'_>) -> Result<()> {
        let (form, rng) = (&*self.form, step.rng());
        form.draw_market(state, rng);
        form.jump_market(state, rng);
        for asset in &form.assets {
            form.draw_asset(asset, &mut self.scalar, state, rng)?;
        }
        form.draw_premium(state, rng)?;
        if form.observed.is_none() {
            form.shift_market(state, rng)?;
            form.rescale_market(state, rng);
            form.normalise(state);
        }
        Ok(())
    }
}

/// The law of `market * v + e`, whose Kalman filter integrates `v` out.
#[derive(Clone, Copy)]
pub(super) struct Noise {
    persistence: f64,
    sd: f64,
    error_sd: f64,
}

impl Noise {
    pub(super) fn of(asset: &Asset, deviation: &Deviation, state: &[f64]) -> Self {
        Self {
            persistence: state[deviation.persistence],
            sd: state[deviation.sd],
            error_sd: state[asset.error_sd],
        }
    }

    /// Each period's gain and the precision of its forecast, both zero where `values` has a gap.
    fn gains<'a>(self, market: &'a [f64], values: &'a [f64]) -> impl Iterator<Item = (f64, f64)> + 'a {
        let (settled, decay, precision) = (self.sd.powi(2), self.persistence.powi(2), self.error_sd.powi(-2));
        let step = settled * (1.0 - decay);
        // The variance of `v` is carried as a fraction, so that no period waits for the last one's division.
        market.iter().zip(values).scan((settled, 1.0), move |(above, below): &mut (f64, f64), (m, value)| {
            let precision = if value.is_nan() { 0.0 } else { precision };
            let next = *below + m * m * precision * *above;
            let share = precision / next;
            let both = (*above * m * share, *below * share);
            (*above, *below) = (step * next + decay * *above, next);
            if next > 1e50 {
                (*above, *below) = (*above / next, 1.0);
            }
            Some(both)
        })
    }

    pub(super) fn log_likelihood(self, market: &[f64], values: &[f64]) -> f64 {
        let (mut mean, mut total, mut product) = (0.0, 0.0, 1.0);
        for (((gain, weight), m), value) in self.gains(market, values).zip(market).zip(values) {
            if !value.is_nan() {
                let surprise = value - m * mean;
                mean = self.persistence * (1.0 - gain * m) * mean + self.persistence * gain * value;
                total -= surprise * surprise * weight;
                // One logarithm serves many periods.
                product *= weight;
                if !(1e-100..1e100).contains(&product) {
                    (total, product) = (total + product.ln(), 1.0);
                }
            } else {
                mean *= self.persistence;
            }
        }
        0.5 * (total + product.ln())
    }

    /// Near a unit root the data know the size of the steps of `v`, not its own, and the two laws are joined by a
    /// narrow ridge. So the persistence moves with the first fixed if `bend` is 1, the second if it is 0, or between.
    fn draw_persistence(self, bend: f64, log_density: &dyn Fn(Self) -> f64, rng: &mut Stream) -> Self {
        let start = self.persistence.atanh();
        let at = |u: f64| Self {
            persistence: u.tanh(),
            sd: self.sd * (u.cosh() / start.cosh()).powf(bend),
            ..self
        };
        let along = |u: f64| match at(u) {
            noise if noise.persistence.abs() < 1.0 => log_density(noise) + (bend - 2.0) * u.cosh().ln(),
            _ => f64::NEG_INFINITY,
        };
        at(slice_step(start, 2.0, along, rng))
    }
}

impl Form {
    /// The precision of the market's return given all else, and that times its mean.
    fn market_given_all(&self, state: &[f64], t: usize) -> (f64, f64) {
        let mut precision = state[self.market_sd].powi(-2);
        let mut shift = precision * self.expected_market(state, t);
        for asset in self.assets.iter().filter(|asset| !asset.returns[t].is_nan()) {
            let (beta, weight) = (self.beta(asset, state, t), state[asset.error_sd].powi(-2));
            precision += weight * beta * beta;
            shift += weight * beta * (asset.returns[t] - self.alpha(asset, state, t));
        }
        (precision, shift)
    }

    /// Draws the market's return wherever it is not observed.
    fn draw_market(&self, state: &mut [f64], rng: &mut Stream) {
        for (t, place) in self.market.clone().enumerate() {
            if let Some(value) = self.observed.as_ref().map(|values| values[t]).filter(|x| !x.is_nan()) {
                state[place] = value;
                continue;
            }
            let (precision, shift) = self.market_given_all(state, t);
            state[place] = shift / precision + standard_normal(rng) / precision.sqrt();
        }
    }

    /// For `returns = x' a + x' b market + multiplier * deviation + error`, draws `a` and `b` with the deviation
    /// integrated out, by filtering each regressor like the returns.
    fn draw_coefficients(
        &self,
        (asset, deviation): (&Asset, &Deviation),
        (multipliers, returns): (&[f64], &[f64]),
        state: &mut [f64],
        rng: &mut Stream,
    ) -> Result<()> {
        let (market, noise, size) =
            (&state[self.market.clone()], Noise::of(asset, deviation, state), asset.coefficients.len());
        let (mut equations, mut means, mut row) =
            (self.asset_prior.equations(), vec![0.0; size + 1], Vec::new());
        for (t, (gain, weight)) in noise.gains(multipliers, returns).enumerate() {
            if !returns[t].is_nan() {
                let x = &self.instruments[t];
                row.clear();
                row.extend(x.iter().copied().chain(x.iter().map(|x| x * market[t])).chain([returns[t]]));
                add_multiple(&mut row, -multipliers[t], &means);
                equations.add(&row[..size], row[size], weight);
                add_multiple(&mut means, gain, &row);
            }
            means.iter_mut().for_each(|mean| *mean *= noise.persistence);
        }
        state[asset.coefficients.clone()].copy_from_slice(&equations.draw(rng)?);
        Ok(())
    }

    /// Draws the coefficients with `v` and its law, and again with any deviation of the alpha and its law.
    fn draw_asset(
        &self,
        asset: &Asset,
        scalar: &mut ScalarPath,
        state: &mut [f64],
        rng: &mut Stream,
    ) -> Result<()> {
        let (market, periods) = (state[self.market.clone()].to_vec(), 0..self.market.len());
        let returns =
            Vec::from_iter(periods.clone().map(|t| asset.returns[t] - asset.alpha_deviation(state, t)));
        self.draw_coefficients((asset, &asset.beta), (&market, &returns), state, rng)?;
        let rest = |t: usize| {
            asset.returns[t] - self.alpha(asset, state, t) - self.expected_beta(asset, state, t) * market[t]
        };
        let rest = Vec::from_iter(periods.clone().map(rest));
        self.draw_deviation((asset, &asset.beta), (&market, &rest), scalar, state, rng);
        let Some(alpha) = &asset.alpha else { return Ok(()) };

        let ones = vec![1.0; market.len()];
        let returns =
            periods.clone().map(|t| asset.returns[t] - state[asset.beta.path.start + t] * market[t]);
        self.draw_coefficients((asset, alpha), (&ones, &Vec::from_iter(returns)), state, rng)?;
        let rest =
            |t: usize| asset.returns[t] - self.fitted(asset, state, t) + asset.alpha_deviation(state, t);
        self.draw_deviation((asset, alpha), (&ones, &Vec::from_iter(periods.map(rest))), scalar, state, rng);
        Ok(())
    }

    /// For `rest = market * deviation + error`, draws the deviation's law and the errors' size with the deviation
    /// integrated out, and then the deviation.
    fn draw_deviation(
        &self,
        (asset, deviation): (&Asset, &Deviation),
        (market, rest): (&[f64], &[f64]),
        scalar: &mut ScalarPath,
        state: &mut [f64],
        rng: &mut Stream,
    ) {
        let log_density = |noise: Noise| {
            noise.log_likelihood(market, rest) + deviation.log_prior_of(noise.persistence, noise.sd)
        };
        let mut noise = Noise::of(asset, deviation, state).draw_persistence(rng.random(), &log_density, rng);
        // The law is the same for either sign of this standard deviation.
        let of_size = |sd: f64| log_density(Noise { sd, ..noise });
        noise.sd = slice_step(noise.sd, deviation.scale, of_size, rng).abs();
        let of_error = |u: f64| {
            let log_prior = self.variance_prior.log_density((2.0 * u).exp()) + 2.0 * u;
            Noise { error_sd: u.exp(), ..noise }.log_likelihood(market, rest) + log_prior
        };
        noise.error_sd =
            slice_step(noise.error_sd.ln(), 3.0 / (market.len() as f64).sqrt(), of_error, rng).exp();

        let measure = |(rest, m): (&f64, &f64)| match rest / m {
            value if value.is_finite() => (value, (m / noise.error_sd).powi(2)),
            _ => (0.0, 0.0),
        };
        scalar.measurements.clear();
        scalar.measurements.extend(rest.iter().zip(market).map(measure));
        let (Noise { persistence, sd, error_sd }, settled) = (noise, noise.sd * noise.sd);
        let step = settled * (1.0 - persistence * persistence);
        scalar.draw((0.0, settled), persistence, |_| step, &mut state[deviation.path.clone()], rng);
        (state[deviation.persistence], state[deviation.sd], state[asset.error_sd]) =
            (persistence, sd, error_sd);
    }

    fn market_squares(&self, state: &[f64]) -> f64 {
        self.market
            .clone()
            .enumerate()
            .map(|(t, place)| (state[place] - self.expected_market(state, t)).powi(2))
            .sum()
    }

    fn draw_premium(&self, state: &mut [f64], rng: &mut Stream) -> Result<()> {
        let (mut equations, weight) = (self.premium_prior.equations(), state[self.market_sd].powi(-2));
        self.instruments
            .iter()
            .zip(&state[self.market.clone()])
            .for_each(|(x, &m)| equations.add(x, m, weight));
        state[self.premium.clone()].copy_from_slice(&equations.draw(rng)?);
        if self.observed.is_some() {
            let count = self.market.len() as f64;
            state[self.market_sd] =
                draw_variance(&self.variance_prior, self.market_squares(state), count, rng)?.sqrt();
        }
        Ok(())
    }

    /// Moves expected returns between a latent market and the alphas, which only the movements of
    /// the betas tell apart.
    fn shift_market(&self, state: &mut [f64], rng: &mut Stream) -> Result<()> {
        let (size, priors) = (self.premium.len(), self.premium_prior.0.iter());
        let mut equations =
            Normals(priors.zip(&state[self.premium.clone()]).map(|((_, sd), c)| (-c, *sd)).collect())
                .equations();
        let mut row = vec![0.0; size];
        for asset in &self.assets {
            let (usual, weight) = (state[asset.coefficients.start + size], state[asset.error_sd].powi(-2));
            for a in 0..size {
                row.iter_mut().enumerate().for_each(|(b, x)| *x = usual * f64::from(a == b));
                equations.add(&row, state[asset.coefficients.start + a], self.asset_prior.0[a].1.powi(-2));
            }
            for t in (0..self.market.len()).filter(|&t| !asset.returns[t].is_nan()) {
                let unusual = self.beta(asset, state, t) - usual;
                row.iter_mut().zip(&self.instruments[t]).for_each(|(to, x)| *to = unusual * x);
                equations.add(&row, asset.returns[t] - self.fitted(asset, state, t), weight);
            }
        }
        let shift = equations.draw(rng)?;
        add_multiple(&mut state[self.premium.clone()], 1.0, &shift);
        for (m, x) in state[self.market.clone()].iter_mut().zip(&self.instruments) {
            *m += super::inner(x, &shift);
        }
        for asset in &self.assets {
            let usual = state[asset.coefficients.start + size];
            add_multiple(&mut state[asset.coefficients.clone()], -usual, &shift);
        }
        Ok(())
    }

    /// Moves scale between a latent market and the betas, which leaves the fit as it is.
    pub(super) fn rescale_market(&self, state: &mut [f64], rng: &mut Stream) {
        let size = self.premium.len();
        let squares = |values: &[f64], priors: &[(f64, f64)]| {
            values.iter().zip(priors).map(|(x, (_, sd))| (x / sd).powi(2)).sum::<f64>()
        };
        let of_market = self.market_squares(state) / (self.unit * self.unit)
            + squares(&state[self.premium.clone()], &self.premium_prior.0);
        let of_betas = self.assets.iter().map(|asset| {
            squares(&state[asset.coefficients.start + size..], &self.asset_prior.0[size..])
                + (state[asset.beta.sd] / asset.beta.scale).powi(2)
        });
        let (of_betas, periods) = (of_betas.sum::<f64>(), self.market.len() as f64);
        let power = periods + size as f64 - (self.assets.len() * (size + 1)) as f64;
        let log_density =
            |u: f64| power * u - 0.5 * (of_market * (2.0 * u).exp() + of_betas * (-2.0 * u).exp());
        self.rescale(slice_step(0.0, 2.0 / periods.sqrt(), log_density, rng).exp(), state);
    }
}

#[cfg(test)]
mod joint_tests {
    use approx::assert_abs_diff_eq;
    use macrobayes_distributions::{MultivariateNormal, TruncatedNormal};
    use ndarray::{Array1, Array2, aview1};
    use rand::distr::Distribution;

    use super::*;
    use crate::joint_tests::JointLaw;

    /// The density of some `values`, from their covariance matrix.
    fn plain_law(noise: Noise, market: &[f64], periods: &[usize]) -> MultivariateNormal {
        let covariance = Array2::from_shape_fn((periods.len(), periods.len()), |(a, b)| {
            let (t, u) = (periods[a], periods[b]);
            market[t] * market[u] * noise.sd.powi(2) * noise.persistence.powi(t.abs_diff(u) as i32)
                + f64::from(a == b) * noise.error_sd.powi(2)
        });
        MultivariateNormal::from_covariance(&Array1::zeros(periods.len()), &covariance).unwrap()
    }

    /// The sample is long enough for the filter's fraction to be reduced several times.
    #[test]
    fn the_filter_gives_the_normal_density() {
        let (rng, noise) = (&mut Stream::new(0, 0), Noise { persistence: 0.9, sd: 2.0, error_sd: 0.05 });
        let [market, mut values] = [0; 2].map(|_| Vec::from_iter((0..80).map(|_| standard_normal(rng))));
        values[3] = f64::NAN;
        let periods = Vec::from_iter((0..80).filter(|&t| t != 3));
        let known = Vec::from_iter(periods.iter().map(|&t| values[t]));
        let plain = plain_law(noise, &market, &periods).log_density(&aview1(&known)).unwrap();
        let constant = 39.5 * macrobayes_distributions::functions::LN_TWO_PI;
        assert_abs_diff_eq!(noise.log_likelihood(&market, &values) - constant, plain, epsilon = 1e-6);
    }

    /// The control misses the Jacobian of the standard deviation.
    #[test]
    fn the_persistence_moves_along_its_ridge_with_a_jacobian() {
        let market = [1.0, -2.0, 0.5];
        let law = JointLaw::<Noise, Vec<f64>> {
            draw_prior: &|rng| {
                let persistence = TruncatedNormal::new(0.0, 1.0, -1.0, 1.0)?.sample(rng);
                Ok(Noise { persistence, sd: standard_normal(rng).abs(), error_sd: 0.5 })
            },
            simulate: &|noise, rng| Ok(plain_law(*noise, &market, &[0, 1, 2]).sample(rng).to_vec()),
            statistics: &|noise, values| {
                vec![noise.persistence, noise.sd, noise.log_likelihood(&market, values)]
            },
        };
        let run = |lost: f64, noise: &mut Noise, values: &[f64], step: &mut Step<'_>| {
            let log_density = |noise: Noise| {
                noise.log_likelihood(&market, values)
                    - 0.5 * (noise.persistence.powi(2) + noise.sd.powi(2))
                    - lost * noise.sd.ln()
            };
            *noise = noise.draw_persistence(step.rng().random(), &log_density, step.rng());
            Ok(())
        };
        law.check(10_000, &|noise, values, step| run(0.0, noise, values, step), &|noise, values, step| {
            run(1.0, noise, values, step)
        });
    }
}
