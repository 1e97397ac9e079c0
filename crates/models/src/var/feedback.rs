//! A sampler of a forecast whose conditions count as data for the parameters.

use macrobayes_distributions::Stream;
use macrobayes_mcmc::{Draws, Quantity, Sampler, Step};
use ndarray::{Array2, s};

use super::Bvar;
use crate::ChainState;
use crate::analysis::{Forecast, collect};
use crate::chain::{Sweep, kernel};
use crate::error::{Result, require};
use crate::forecasting::{Conditions, Scenario, Window, meet_conditions};

/// A chain that records a path, and keeps the model's parameters hidden.
struct Projection<'a> {
    model: &'a Bvar,
    window: Window,
    conditions: Conditions,
    has_conditions: bool,
    /// The path with its hard conditions filled in, and NaN in the places that are recorded.
    held: Array2<f64>,
}

impl Projection<'_> {
    fn path(&self, values: &[f64]) -> Array2<f64> {
        let mut path = self.held.clone();
        path.iter_mut().filter(|x| x.is_nan()).zip(values).for_each(|(to, from)| *to = *from);
        path
    }

    fn state(
        &self,
        parameters: ChainState,
        last: Option<&Array2<f64>>,
        rng: &mut Stream,
    ) -> Result<ChainState> {
        let (design, window) = (&self.model.design, &self.window);
        let before = design.data.values().slice_move(s![window.first.min(design.end() - design.lags).., ..]);
        let mut law = window.path_after(design.end(), &before, design.variables());
        let terms = design.terms_from(design.end(), self.held.nrows())?;
        self.model.form(&parameters.values).extend(&mut law, design.end(), &terms)?;
        let path = meet_conditions(&law, &self.conditions, last.map(|last| &**last), rng)?;
        let values = path.iter().zip(&self.held).filter(|(_, held)| held.is_nan()).map(|(x, _)| *x).collect();
        Ok(ChainState { values, hidden: parameters.values })
    }
}

impl Sweep for Projection<'_> {
    fn layout(&self) -> Vec<Quantity> {
        let design = &self.model.design;
        let free = self.held.indexed_iter().filter(|(_, held)| held.is_nan());
        let label = |((t, i), _): ((usize, usize), _)| {
            format!("{}, {}", design.period(design.end() + t), design.names()[i])
        };
        vec![Quantity::scalar("forecast").axis(free.map(label))]
    }

    fn width(&self) -> usize {
        self.held.iter().filter(|held| held.is_nan()).count()
    }

    fn first(&self, rng: &mut Stream) -> Result<ChainState> {
        self.state(self.model.first(rng)?, None, rng)
    }

    fn sweep(&self, state: &mut ChainState, step: &mut Step<'_>) -> Result<()> {
        let (design, path) = (&self.model.design, self.path(&state.values));
        let rows = self.has_conditions.then(|| design.rows_from(design.end(), &path)).transpose()?;
        let mut parameters = ChainState::new(std::mem::take(&mut state.hidden));
        self.model.sweep_with(rows.as_deref(), &mut parameters, step)?;
        *state = self.state(parameters, Some(&path), step.rng())?;
        Ok(())
    }

    fn is_direct(&self) -> bool {
        self.model.is_direct() && !self.has_conditions
    }
}

kernel!(Projection<'_>);

impl Bvar {
    /// Samples the forecast itself. With it come the draws of its free values, whose summary tells
    /// whether the chains converged.
    ///
    /// No parameters are kept, so a large VAR needs little memory. Any conditions count as data
    /// for the parameters too, by the Gibbs sampler of Waggoner and Zha (1999).
    pub fn forecast(&self, scenario: &Scenario, sampler: &Sampler) -> Result<(Forecast, Draws)> {
        let window = Window::of_scenario(self.design.data.clone(), scenario)?;
        let is_by_all = window.shocks.is_none() && !window.is_announced;
        require(is_by_all, "conditions of a forecast that is sampled", "met by all shocks, as surprises")?;
        let (conditions, length) = (Conditions::of_scenario(scenario, &window)?, window.end - window.rows());
        let mut held = Array2::from_elem((length, self.design.variables()), f64::NAN);
        conditions.held().for_each(|(cell, value)| held[cell] = value);
        let projection =
            Projection { model: self, window, conditions, has_conditions: scenario.has_conditions(), held };
        let draws = sampler.run(&projection)?.into_draws();
        let all = draws.spaced(usize::MAX);
        let paths = || collect("forecast", all.len(), |i| Ok(projection.path(&all[i].to_vec())));
        Ok((scenario.finish(&self.design.forecast(length, paths)?, None)?, draws))
    }
}
