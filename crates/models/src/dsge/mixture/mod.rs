//! Shocks that are normal given their scales: Student t, stochastic volatility, or both.

mod evidence;
mod law;
mod posterior;

use law::Scales;
pub use law::ShockLaw;
use macrobayes_data::Dataset;
use macrobayes_distributions::Stream;
use macrobayes_equilibrium::ordered_root;
use macrobayes_mcmc::Step;
use macrobayes_statespace::ScaleLaw;
use ndarray::{Array2, s};
pub use posterior::MixtureDsgePosterior;

use super::conditions::Conditions;
use super::latent::{Latent, LatentValues, Volatility, blocks_of};
use super::{Dsge, ParticleFilter, ParticleLikelihood};
use crate::error::{Result, check_shape, position, require};
use crate::paths::Layout;
use crate::{ChainState, Generative};

/// Sets the law of each shock of a [`MixtureDsge`]. A later call overrides an earlier one.
#[derive(Clone, Debug)]
#[must_use]
pub struct MixtureDsgeBuilder {
    dsge: Dsge,
    laws: Vec<(String, ShockLaw)>,
}

impl MixtureDsgeBuilder {
    /// Gives every shock this law, each with parameters of its own.
    pub fn all_shocks(self, law: ShockLaw) -> Self {
        Self { laws: self.dsge.model.shocks().iter().map(|shock| (shock.clone(), law)).collect(), ..self }
    }

    /// Gives one shock this law.
    pub fn shock(mut self, name: &str, law: ShockLaw) -> Self {
        self.laws.push((name.into(), law));
        self
    }

    /// Checks the laws and the sampling method.
    pub fn build(self) -> Result<MixtureDsge> {
        self.dsge.check_extensible()?;
        let (dsge, mut layout) = (self.dsge, Layout::default());
        let (model, periods) = (&dsge.model, dsge.data.periods().len() - dsge.presample);
        blocks_of(&dsge)?;
        require(periods > 1, "number of periods after any presample", "at least 2")?;
        let mut laws = vec![ShockLaw::normal(); model.shocks().len()];
        for (name, law) in &self.laws {
            laws[position("shock", model.shocks(), name)?] = *law;
        }
        layout.show_each(model.parameters());
        let scales = laws
            .iter()
            .zip(model.shocks())
            .map(|(law, shock)| Scales::new(*law, shock, periods, &mut layout));
        let scales: Vec<Scales> = scales.collect::<Result<_>>()?;
        require(
            !scales.iter().all(Scales::is_normal),
            "law of some shock",
            "Student t or with a volatility",
        )?;
        Ok(MixtureDsge { dsge, scales, layout })
    }
}

/// A [`Dsge`] with Student-t shocks (Chib and Ramamurthy 2014) or stochastic volatility (Justiniano
/// and Primiceri 2008), as each shock's [`ShockLaw`] says.
///
/// A sweep draws the model's parameters given the scales, then the shocks, then the scales. The
/// first step is a random walk, or tailored or random blocks if the `Dsge` is
/// [sampled by](Dsge::sampled_by) those. Correlated shocks are scaled after a Cholesky factor has
/// made them independent. Before the sample and in any presample, shocks are those of the plain model.
#[derive(Clone, Debug)]
pub struct MixtureDsge {
    dsge: Dsge,
    scales: Vec<Scales>,
    layout: Layout,
}

impl MixtureDsge {
    /// Starts from a model with its data, prior and sampling method, and normal shocks.
    pub fn builder(dsge: &Dsge) -> MixtureDsgeBuilder {
        MixtureDsgeBuilder { dsge: dsge.clone(), laws: Vec::new() }
    }

    /// The names of all parameters, in the order that lists of values follow: the model's, then for
    /// each shock any `degrees_of_freedom`, `volatility_persistence` and `volatility_shock_sd`.
    pub fn parameters(&self) -> Vec<String> {
        self.layout.quantities.iter().map(|quantity| quantity.name().into()).collect()
    }

    /// The likelihood at these values, with the scales integrated out by a particle filter.
    pub fn log_likelihood(&self, values: &[f64], filter: &ParticleFilter) -> Result<ParticleLikelihood> {
        let state = self.state_with(values)?;
        let (solution, laws) = (self.dsge.solve(self.own(&state))?, self.laws(&state)?);
        filter.estimate(&self.dsge, &|rng| self.dsge.scaled_swarm(&solution, &laws, filter, rng))
    }

    fn own<'a>(&self, state: &'a [f64]) -> &'a [f64] {
        &state[..self.dsge.initial.len()]
    }

    /// Those with scales. The presample has none, or its density, which is left out, would depend on them.
    fn periods(&self) -> usize {
        self.dsge.data.periods().len() - self.dsge.presample
    }

    /// A state that has these parameters, and no paths.
    fn state_with(&self, values: &[f64]) -> Result<Vec<f64>> {
        check_shape("list of parameter values", &[values.len()], &[self.layout.quantities.len()])?;
        let further = self.scales.iter().flat_map(|scales| &scales.parameters).map(|(_, place, _)| *place);
        let mut state = vec![0.0; self.layout.width];
        (0..self.dsge.initial.len())
            .chain(further)
            .zip(values)
            .for_each(|(place, value)| state[place] = *value);
        Ok(state)
    }

    fn laws(&self, state: &[f64]) -> Result<Vec<ScaleLaw>> {
        self.scales.iter().map(|scales| scales.law(state, self.dsge.presample)).collect()
    }

    fn conditions(&self, state: &[f64]) -> Conditions {
        let mut all = Array2::ones((self.dsge.data.periods().len() + 1, self.scales.len()));
        for (j, scales) in self.scales.iter().enumerate() {
            all.slice_mut(s![1 + self.dsge.presample.., j])
                .iter_mut()
                .zip(scales.factors(state))
                .for_each(|(to, from)| *to = from);
        }
        Conditions { scales: all, drift: None }
    }
}

impl Latent for MixtureDsge {
    fn base(&self) -> &Dsge {
        &self.dsge
    }

    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn first(&self, own: &[f64], rng: &mut Stream) -> Result<Vec<f64>> {
        let mut state = own.to_vec();
        state.resize(self.layout.width, 0.0);
        self.scales
            .iter()
            .try_for_each(|scales| scales.start(self.periods(), &mut state, rng))
            .map(|()| state)
    }

    fn condition(&self, state: &[f64], given: &mut LatentValues) {
        given.conditions = Some(self.conditions(state));
    }

    fn volatilities(&self, state: &[f64]) -> Vec<Volatility> {
        let volatility = |(shock, scales): (usize, &Scales)| {
            let (prior, logs) = (scales.shift_density(state)?, scales.paths(state).1);
            Some(Volatility { shock, level: logs.iter().sum::<f64>() / logs.len() as f64, prior })
        };
        self.scales.iter().enumerate().filter_map(volatility).collect()
    }

    fn shift_volatility(&self, shock: usize, shift: f64, state: &mut [f64]) {
        self.scales[shock].shift_log_variances(shift, state);
    }

    /// Volatilities give the posterior long, bent ridges, and make the rest of a sweep dearer.
    fn walk_steps(&self) -> usize {
        if self.scales.iter().any(|scales| scales.volatility.is_some()) { 6 } else { 2 }
    }

    fn fits_its_walk(&self) -> bool {
        true
    }

    fn update(&self, state: &mut [f64], given: &mut LatentValues, step: &mut Step<'_>) -> Result<()> {
        let (solved, path) = given.draw(&self.dsge, step.rng())?;
        let (root, drawn) = (ordered_root(&solved.matrices.shock_covariance), path.shocks());
        // A wide start leaves the first period without shocks.
        let (periods, known) = (self.periods(), drawn.nrows().min(self.periods()));
        let mut shocks = Array2::from_elem((root.nrows(), periods), f64::NAN);
        shocks.slice_mut(s![.., periods - known..]).assign(&drawn.slice(s![drawn.nrows() - known.., ..]).t());
        for (j, scales) in self.scales.iter().enumerate() {
            let mut own =
                (&shocks.row(j) * if root[[j, j]] > 0.0 { root[[j, j]].recip() } else { f64::NAN }).to_vec();
            for i in (j + 1..root.nrows()).filter(|&i| root[[i, j]] != 0.0) {
                shocks.row_mut(i).scaled_add(-root[[i, j]], &ndarray::aview1(&own));
            }
            scales.update(&mut own, state, step)?;
        }
        Ok(())
    }
}

/// The values are the model's parameters, then each shock's parameters and scales.
impl Generative for MixtureDsge {
    type Parameters = ChainState;

    fn draw_prior(&self, rng: &mut Stream) -> Result<ChainState> {
        let mut state = self.dsge.draw_prior(rng)?;
        state.resize(self.layout.width, 0.0);
        self.scales.iter().try_for_each(|scales| scales.draw_prior(self.periods(), &mut state, rng))?;
        Ok(state.into())
    }

    fn simulate(&self, state: &ChainState, rng: &mut Stream) -> Result<Dataset> {
        let state = state.checked(self.layout.width)?;
        self.conditions(state).simulate(&self.dsge, self.own(state), rng)
    }
}
