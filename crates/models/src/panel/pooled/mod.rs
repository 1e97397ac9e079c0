//! A VAR for each of several units, under a prior that pulls them towards a common one.

mod builder;
mod evidence;
mod posterior;
mod unit;

use std::ops::Range;
use std::sync::Arc;

pub use builder::PooledBuilder;
use macrobayes_data::Dataset;
use macrobayes_distributions::{Prior, Stream};
use macrobayes_mcmc::{Quantity, Step, slice_step};
use ndarray::Array2;
pub use posterior::PooledPosterior;
use rand::RngExt;
use rand::distr::Distribution;
use unit::{Independent, Unit};

use crate::blocks::{NormalEquations, Normals};
use crate::chain::{Sweep, kernel};
use crate::dense::{pack_symmetric, unpack, unpack_symmetric};
use crate::design::Design;
use crate::error::Result;
use crate::var::{Hidden, ReducedForm};
use crate::{ChainState, Generative};

/// Each unit, such as a country, has a VAR of its own, whose lags' coefficients are normal around common means
/// (Jarociński 2010). That of variable `j` in equation `i` has the sd `looseness * s[i] / s[j]`, where `s` are the
/// unit's [scales](crate::var::Minnesota::scales). Constants and covariances are not pooled, and no unit affects another.
///
/// The draws are `looseness`, `mean_coefficient[regressor, equation]`, and for each unit
/// `coefficient[unit, regressor, equation]` and `covariance[unit, row, column]`. Missing values are drawn too.
///
/// ```
/// use macrobayes_data::{Dataset, samples};
/// use macrobayes_mcmc::Sampler;
/// use macrobayes_models::Model;
/// use macrobayes_models::panel::PooledVar;
/// use macrobayes_models::var::Recursive;
///
/// // Two eras stand in for two countries.
/// let us = samples::us_quarterly().select(["infl", "unemp"])?;
/// let [early, late] = [us.between("1960Q1", "1979Q4")?, us.between("1985Q1", "2004Q4")?];
/// let values = ndarray::concatenate![ndarray::Axis(1), early.values(), late.values()];
/// let data = Dataset::new(["A.infl", "A.unemp", "B.infl", "B.unemp"], early.periods()[0], values)?;
/// let posterior = PooledVar::builder(data, ".").lags(2).build()?.sample(&Sampler::new().draws(200))?;
/// let own = posterior.unit("B")?.identify(&Recursive)?.impulse_responses(12)?;
/// let average = posterior.identify_mean(&Recursive)?.impulse_responses(12)?;
/// # Ok::<(), macrobayes_models::ModelError>(())
/// ```
#[derive(Clone, Debug)]
pub struct PooledVar(Arc<Pool>);

#[derive(Debug)]
struct Pool {
    /// Of all series together.
    design: Arc<Design>,
    hidden: Arc<Hidden>,
    units: Vec<Unit>,
    /// Of the mean coefficients.
    prior: Normals,
    looseness: Prior,
}

impl Pool {
    /// The shape of the mean coefficients.
    fn shape(&self) -> (usize, usize) {
        (self.units[0].design.lagged(), self.units[0].design.variables())
    }

    fn mean(&self, state: &[f64]) -> Array2<f64> {
        unpack(self.shape(), &state[1..])
    }

    /// Where a state has the coefficients and the covariance of a unit.
    fn places(&self, unit: usize) -> [Range<usize>; 2] {
        let ((m, n), count) = (self.shape(), self.units.len());
        let part = |first: usize, size: usize| first + unit * size..first + (unit + 1) * size;
        [part(1 + m * n, (m + 1) * n), part(1 + m * n + count * (m + 1) * n, n * (n + 1) / 2)]
    }

    fn form(&self, unit: usize, state: &[f64]) -> ReducedForm {
        let ((m, n), [coefficients, covariance]) = (self.shape(), self.places(unit));
        let pair = (unpack((m + 1, n), &state[coefficients]), unpack_symmetric(n, &state[covariance]));
        ReducedForm::of(self.design.lags, pair)
    }

    /// All units as one VAR.
    fn whole_form(&self, state: &[f64]) -> ReducedForm {
        let ((k, all), n) = (self.design.shape(), self.shape().1);
        let (mut coefficients, mut covariance) = (Array2::zeros((k, all)), Array2::zeros((all, all)));
        for (place, Unit { columns, .. }) in self.units.iter().enumerate() {
            let own = self.form(place, state);
            for ((r, i), &value) in own.coefficients.indexed_iter() {
                coefficients[[(r / n * all + columns[r % n]).min(k - 1), columns[i]]] = value;
            }
            own.covariance
                .indexed_iter()
                .for_each(|((i, j), &value)| covariance[[columns[i], columns[j]]] = value);
        }
        ReducedForm::of(self.design.lags, (coefficients, covariance))
    }

    fn state(&self, looseness: f64, mean: &Array2<f64>, forms: Vec<ReducedForm>) -> ChainState {
        let coefficients = forms.iter().flat_map(|form| &form.coefficients);
        let covariances = forms.iter().flat_map(|form| pack_symmetric(&form.covariance));
        ChainState::new(
            [looseness].iter().chain(mean).chain(coefficients).copied().chain(covariances).collect(),
        )
    }

    /// The law of the mean coefficients, with all others integrated out.
    fn mean_given(&self, units: &[Independent<'_>], looseness: f64) -> NormalEquations {
        let mut equations = self.prior.equations();
        units.iter().for_each(|unit| unit.add_to(&mut equations, looseness));
        equations
    }

    /// One sweep from each unit's `steps` to its missing values, and its covariance. The means and the looseness
    /// move with the units' own coefficients integrated out; given those, they would be stuck where pooling is tight.
    fn draw_given(
        &self,
        given: Vec<(Vec<f64>, Array2<f64>)>,
        looseness: f64,
        rng: &mut Stream,
    ) -> Result<ChainState> {
        let each = || self.units.iter().zip(&given);
        let data = each().map(|(unit, (steps, _))| unit.rotate(steps)).collect::<Result<Vec<_>>>()?;
        let units = each().zip(&data).map(|((unit, (_, covariance)), data)| unit.given(data, covariance));
        let units = units.collect::<Result<Vec<_>>>()?;
        let mean = unpack(self.shape(), &self.mean_given(&units, looseness).draw(rng)?);
        let residuals = Vec::from_iter(units.iter().map(|unit| unit.residuals(&mean)));
        let log_density = |log: f64| {
            let fits =
                units.iter().zip(&residuals).map(|(unit, residuals)| unit.log_fit(residuals, log.exp()));
            self.looseness.log_density(log.exp()) + log + fits.sum::<f64>()
        };
        let looseness = slice_step(looseness.ln(), 1.0, log_density, rng).exp();
        let forms = units.iter().map(|unit| unit.draw(&mean, looseness, rng)).collect::<Result<_>>()?;
        Ok(self.state(looseness, &mean, forms))
    }
}

impl Sweep for PooledVar {
    fn layout(&self) -> Vec<Quantity> {
        let (design, units) = (&self.0.units[0].design, || self.0.units.iter().map(|unit| &unit.name));
        let (names, regressors) = (design.names(), &design.regressors);
        let pairs =
            (0..names.len()).flat_map(|i| (0..=i).map(move |j| format!("{}, {}", names[i], names[j])));
        vec![
            Quantity::scalar("looseness"),
            Quantity::scalar("mean_coefficient").axis(&regressors[..design.lagged()]).axis(names),
            Quantity::scalar("coefficient").axis(units()).axis(regressors).axis(names),
            Quantity::scalar("covariance").axis(units()).axis(pairs),
        ]
    }

    fn width(&self) -> usize {
        self.0.places(self.0.units.len() - 1)[1].end
    }

    fn first(&self, rng: &mut Stream) -> Result<ChainState> {
        let given = self.0.units.iter().map(|unit| (Vec::new(), unit.first_covariance())).collect();
        self.0.draw_given(given, self.0.looseness.quantile(rng.random_range(0.2..0.8)), rng)
    }

    fn sweep(&self, state: &mut ChainState, step: &mut Step<'_>) -> Result<()> {
        let given = self.0.units.iter().enumerate().map(|(place, unit)| {
            let form = self.0.form(place, &state.values);
            Ok((unit.draw_steps(&form, step.rng())?, form.covariance))
        });
        *state = self.0.draw_given(given.collect::<Result<_>>()?, state.values[0], step.rng())?;
        Ok(())
    }
}

kernel!(PooledVar);

/// Simulated data keep the periods that are conditioned on.
impl Generative for PooledVar {
    type Parameters = ChainState;

    fn draw_prior(&self, rng: &mut Stream) -> Result<ChainState> {
        let (pool, mut mean) = (&*self.0, vec![0.0; self.0.prior.0.len()]);
        pool.prior.draw(&mut mean, rng);
        let (mean, looseness) = (unpack(pool.shape(), &mean), pool.looseness.sample(rng));
        let forms =
            pool.units.iter().map(|unit| unit.draw_prior(&mean, looseness, rng)).collect::<Result<_>>()?;
        Ok(pool.state(looseness, &mean, forms))
    }

    fn simulate(&self, parameters: &ChainState, rng: &mut Stream) -> Result<Dataset> {
        self.0.hidden.simulate(&self.0.design, &self.0.whole_form(parameters.checked(self.width())?), rng)
    }
}
