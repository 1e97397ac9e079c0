mod collapsed;
mod evidence;
mod extended;

use collapsed::CollapsedLaw;
pub(crate) use extended::ExtendedLaw;
use macrobayes_distributions::{Prior, Stream, standard_normal};
use macrobayes_mcmc::{Step, slice_step};
use ndarray::Array2;
use rand::RngExt;
use rand::distr::Distribution;

use super::squared_errors::{remove_tails, square};
use super::volatility_prior::{Law, Priors, Shock};
use super::{ScalarPath, VolatilityPrior, single_move};
use crate::error::{Result, check_shape, require};

/// The steps given the path add little in a longer sample than this, and are left out of so many sweeps
/// that they cost no more there.
const INTERWOVEN_PERIODS: usize = 250;

/// The log variances `h[t]` of errors `exp(h[t] / 2) e[t]`, with the parameters of their law.
///
/// Its state is one list: the [parameters](Self::parameters), then `h`. An [`update`](Self::update)
/// draws the ten-component mixture's indicators, the parameters with the path integrated out, the whole
/// path from its banded precision, and the parameters again, by interweaving. The indicators are not kept, so the block can stand anywhere
/// in a sweep (Del Negro and Primiceri 2015). It keeps its scratch space: give each chain a clone.
#[derive(Clone, Debug)]
#[must_use]
pub struct VolatilityPath {
    priors: Priors,
    collapsed: CollapsedLaw,
    tails: Option<Prior>,
    single_move: bool,
    squares: Vec<f64>,
    mixing: Vec<f64>,
    scalar: ScalarPath,
}

/// The log prior density of a path that is moved along a direction: a parabola in the distance.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ShiftDensity {
    at_zero: f64,
    slope: f64,
    pub(crate) curvature: f64,
}

impl ShiftDensity {
    /// Up to a constant that depends on the law's parameters alone.
    pub(crate) fn at(&self, distance: f64) -> f64 {
        self.at_zero + distance * (self.slope - 0.5 * self.curvature * distance)
    }
}

impl VolatilityPath {
    /// From a prior, whose level is centred on the log of `typical_variance` unless it was set.
    pub fn new(prior: VolatilityPrior, typical_variance: f64) -> Result<Self> {
        let priors = prior.resolved(typical_variance)?;
        Ok(Self {
            priors,
            collapsed: CollapsedLaw::new(priors),
            tails: None,
            single_move: false,
            squares: Vec::new(),
            mixing: Vec::new(),
            scalar: ScalarPath::default(),
        })
    }

    /// Makes `e[t]` Student t with unit scale, given the prior of its degrees of freedom.
    pub fn student_errors(self, degrees_of_freedom: Prior) -> Result<Self> {
        require(
            degrees_of_freedom.support().0 >= 0.0,
            "prior of the degrees of freedom",
            "on positive values",
        )?;
        Ok(Self { tails: Some(degrees_of_freedom), ..self })
    }

    /// Moves one period at a time, as Jacquier, Polson and Rossi (1994) do. That needs no mixture,
    /// and mixes far more slowly.
    pub fn single_move(self) -> Self {
        Self { single_move: true, ..self }
    }

    fn slots(&self) -> impl Iterator<Item = (usize, &'static str)> + use<> {
        let reverts = self.priors.persistence.is_some();
        let free = [reverts, reverts, matches!(self.priors.shock, Shock::Variance(_)), self.tails.is_some()];
        ["level", "persistence", "shock_sd", "degrees_of_freedom"]
            .into_iter()
            .enumerate()
            .filter(move |(i, _)| free[*i])
    }

    /// The names of the free parameters, among `level`, `persistence`, `shock_sd` and
    /// `degrees_of_freedom`.
    pub fn parameters(&self) -> Vec<&'static str> {
        self.slots().map(|(_, name)| name).collect()
    }

    pub(crate) fn prior(&self, name: &str) -> Option<Prior> {
        match name {
            "level" => Prior::normal(self.priors.level.0, self.priors.level.1).ok(),
            "persistence" => self.priors.persistence,
            "degrees_of_freedom" => self.tails,
            _ => None,
        }
    }

    /// The part of a state that is `h`.
    pub fn log_variances<'a>(&self, state: &'a [f64]) -> &'a [f64] {
        state.get(self.slots().count()..).unwrap_or_default()
    }

    /// For Student-t errors, the factors on `exp(h[t])` given which the errors of the last update
    /// are normal. Other blocks may condition on them until the next update.
    pub fn mixing_variances(&self) -> &[f64] {
        &self.mixing
    }

    /// The law, and any degrees of freedom.
    fn read(&self, state: &[f64]) -> (Law, Option<f64>) {
        let fixed = self.priors.law(0.0, |_| 0.0);
        let mut all = [fixed.level, fixed.persistence, fixed.sd, 0.0];
        self.slots().zip(state).for_each(|((i, _), value)| all[i] = *value);
        (Law { level: all[0], persistence: all[1], sd: all[2] }, self.tails.map(|_| all[3]))
    }

    fn write(&self, law: Law, degrees: Option<f64>, state: &mut [f64]) {
        let all = [law.level, law.persistence, law.sd, degrees.unwrap_or(0.0)];
        self.slots().zip(state).for_each(|((i, _), value)| *value = all[i]);
    }

    fn state(&self, law: Law, degrees: Option<f64>, path: impl Iterator<Item = f64>) -> Vec<f64> {
        let mut state: Vec<f64> = self.slots().map(|_| 0.0).chain(path).collect();
        self.write(law, degrees, &mut state);
        state
    }

    pub(crate) fn degrees_of_freedom(&self, state: &[f64]) -> Option<f64> {
        self.read(state).1
    }

    /// `phi`, `sigma` and the standard deviation of the first `h`, from the parameters in a state.
    pub(crate) fn dynamics(&self, state: &[f64]) -> [f64; 3] {
        let law = self.read(state).0;
        [law.persistence, law.sd, self.priors.first_variance(&law).sqrt()]
    }

    /// The log prior density of those among `phi` and `sigma` that are free.
    pub(crate) fn log_prior_of_dynamics(&self, state: &[f64]) -> f64 {
        let law = self.read(state).0;
        self.priors.persistence.map_or(0.0, |prior| prior.log_density(law.persistence))
            + self.priors.of_log_factor(law.sd).map_or(0.0, |density| density(0.0) + (2.0 * law.sd).ln())
    }

    /// Draws a state from the prior.
    pub fn draw_prior(&self, periods: usize, rng: &mut Stream) -> Vec<f64> {
        let (law, degrees) = (self.priors.draw(rng), self.tails.map(|prior| prior.sample(rng)));
        let first = law.level + self.priors.first_variance(&law).sqrt() * standard_normal(rng);
        self.state(
            law,
            degrees,
            std::iter::successors(Some(first), |&now| Some(law.next(now, rng))).take(periods),
        )
    }

    /// A state to start a chain from, which fits these errors.
    pub fn start(&self, errors: &[f64], rng: &mut Stream) -> Result<Vec<f64>> {
        let known = || errors.iter().filter(|error| !error.is_nan());
        let level = (known().map(|error| error * error).sum::<f64>() / known().count() as f64).ln();
        require(level.is_finite(), "errors of a volatility path", "finite, and not all zero or missing")?;
        let mut central = |prior: &Prior| prior.quantile(rng.random_range(0.2..0.8));
        let (law, degrees) = (self.priors.law(level, &mut central), self.tails.as_ref().map(&mut central));
        let (mut state, mut block) = (self.state(law, degrees, errors.iter().map(|_| level)), self.clone());
        for _ in 0..10 {
            let (mut law, degrees, path) = block.prepare(errors, &mut state, rng)?;
            block.update_by_mixture(&mut law, path, rng);
            self.write(law, degrees, &mut state);
        }
        Ok(state)
    }

    /// Moves the state so that its posterior given the `errors` is left as it is. NaN marks a
    /// missing error, and an exact zero is read as a value that was rounded to zero.
    pub fn update(&mut self, errors: &[f64], state: &mut [f64], step: &mut Step<'_>) -> Result<()> {
        let (mut law, degrees, path) = self.prepare(errors, state, step.rng())?;
        if self.single_move {
            single_move::sweep(&law, self.priors.first_variance(&law), &self.squares, path, step)?;
            self.priors.update(&mut law, path, step.rng());
        } else {
            self.update_by_mixture(&mut law, path, step.rng());
        }
        self.write(law, degrees, state);
        Ok(())
    }

    /// The same for several `errors` in each period, in rows, which all have its variance.
    pub(crate) fn update_common(
        &mut self,
        errors: &Array2<f64>,
        state: &mut [f64],
        rng: &mut Stream,
    ) -> Result<()> {
        // Given the mixture's indicators, they amount to one normal measurement.
        let mut pooled = vec![(0.0, 0.0); errors.nrows()];
        for series in errors.columns() {
            let path = self.prepare(&series.to_vec(), state, rng)?.2;
            self.scalar.measure_log_variances(&self.squares, path, rng);
            for ((sum, total), (value, precision)) in pooled.iter_mut().zip(&self.scalar.measurements) {
                (*sum, *total) = (*sum + precision * value, *total + precision);
            }
        }
        self.scalar.measurements = pooled.into_iter().map(|(sum, total)| (sum / total, total)).collect();
        let (mut law, count) = (self.read(state).0, self.slots().count());
        self.update_given_measurements(&mut law, &mut state[count..], rng);
        self.write(law, None, state);
        Ok(())
    }

    /// Raises the whole path, and returns by how much. Other parameters are to make up for that in the likelihood;
    /// `log_prior` is theirs after such a rise, with its Jacobian.
    pub(crate) fn raise(&self, log_prior: &dyn Fn(f64) -> f64, state: &mut [f64], rng: &mut Stream) -> f64 {
        let own = self.shift_density(state);
        let rise =
            slice_step(0.0, 2.0 / (1.0 + own.curvature).sqrt(), |rise| own.at(rise) + log_prior(rise), rng);
        state[self.slots().count()..].iter_mut().for_each(|h| *h += rise);
        rise
    }

    fn density_along(&self, direction: impl Fn(usize) -> f64, state: &[f64]) -> ShiftDensity {
        let (law, path) = (self.read(state).0, self.log_variances(state));
        let (first_sd, mut density) = (
            self.priors.first_variance(&law).sqrt(),
            ShiftDensity { at_zero: 0.0, slope: 0.0, curvature: 0.0 },
        );
        // Each standardised shock, and its change along the direction.
        let first = [(path[0] - law.level) / first_sd, direction(0) / first_sd];
        let later = (1..path.len()).map(|t| {
            let shock = path[t] - law.level - law.persistence * (path[t - 1] - law.level);
            [shock / law.sd, (direction(t) - law.persistence * direction(t - 1)) / law.sd]
        });
        for [shock, change] in [first].into_iter().chain(later) {
            density.at_zero -= 0.5 * shock * shock;
            density.slope -= shock * change;
            density.curvature += change * change;
        }
        density
    }

    /// The prior density of a state's path, as all its periods rise by the same amount.
    pub(crate) fn shift_density(&self, state: &[f64]) -> ShiftDensity {
        self.density_along(|_| 1.0, state)
    }

    /// Raises or lowers a random stretch of the path, given any `log_likelihood` of it. That helps
    /// where the errors are latent too and can be integrated out.
    pub(crate) fn bend(
        &mut self,
        mut log_likelihood: impl FnMut(&[f64]) -> f64,
        state: &mut [f64],
        rng: &mut Stream,
    ) {
        let length = self.log_variances(state).len() as f64;
        let (centre, reach) = (length * rng.random::<f64>(), length.powf(rng.random_range(0.6..1.0)));
        let tent = |t: usize| (1.0 - (t as f64 - centre).abs() / reach).max(0.0);
        let prior = self.density_along(tent, state);
        let path = &mut state[self.slots().count()..];
        let log_density = |height: f64| {
            self.squares.clear();
            self.squares.extend(path.iter().enumerate().map(|(t, h)| h + height * tent(t)));
            prior.at(height) + log_likelihood(&self.squares)
        };
        let height = slice_step(0.0, 2.0 / prior.curvature.sqrt(), log_density, rng);
        path.iter_mut().enumerate().for_each(|(t, h)| *h += height * tent(t));
    }

    /// Checks the state, and makes the squares those of normal errors.
    fn prepare<'a>(
        &mut self,
        errors: &[f64],
        state: &'a mut [f64],
        rng: &mut Stream,
    ) -> Result<(Law, Option<f64>, &'a mut [f64])> {
        let count = self.slots().count();
        check_shape("state of a volatility path", &[state.len()], &[count + errors.len().max(1)])?;
        let ((law, mut degrees), finite) =
            (self.read(state), state.iter().fold(true, |all, x| all & x.is_finite()));
        let valid = finite && !errors.is_empty() && law.sd > 0.0 && degrees.is_none_or(|nu| nu > 0.0);
        let valid = valid && self.priors.first_variance(&law) > 0.0;
        require(valid, "state of a volatility path", "finite, and inside the support of its prior")?;
        let path = &mut state[count..];
        square(errors, path, degrees, &mut self.squares, rng)?;
        if let (Some(prior), Some(degrees)) = (&self.tails, &mut degrees) {
            remove_tails(prior, degrees, path, (&mut self.squares, &mut self.mixing), rng)?;
        }
        Ok((law, degrees, path))
    }

    fn update_by_mixture(&mut self, law: &mut Law, path: &mut [f64], rng: &mut Stream) {
        self.scalar.measure_log_variances(&self.squares, path, rng);
        self.update_given_measurements(law, path, rng);
    }

    fn update_given_measurements(&mut self, law: &mut Law, path: &mut [f64], rng: &mut Stream) {
        self.collapsed.update(law, &self.scalar.measurements, rng);
        let (priors, variance) = (&self.priors, law.sd * law.sd);
        self.scalar.draw((law.level, priors.first_variance(law)), law.persistence, |_| variance, path, rng);
        if path.len() > INTERWOVEN_PERIODS && rng.random_range(0..path.len()) >= INTERWOVEN_PERIODS {
            return;
        }
        priors.update(law, path, rng);
        let anchor = if priors.persistence.is_some() { law.level } else { path[0] };
        let (level, factor) =
            self.scalar.interweave(anchor, priors.level, priors.of_log_factor(law.sd), path, rng);
        (law.level, law.sd) = (level, law.sd * factor);
    }

    /// Draws the log variances of the `horizon` periods after those of `state`.
    pub fn forecast(&self, state: &[f64], horizon: usize, rng: &mut Stream) -> Vec<f64> {
        let (law, last) = (self.read(state).0, self.log_variances(state).last().copied());
        std::iter::successors(last, |&now| Some(law.next(now, rng))).skip(1).take(horizon).collect()
    }
}
