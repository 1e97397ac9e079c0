use macrobayes_data::Dataset;
use macrobayes_distributions::Stream;
use macrobayes_solver::ThirdOrder;
use ndarray::{Array1, ArrayView2, ArrayView4};

use super::SecondOrderSolution;
use crate::analysis::{ImpulseResponses, ShockPaths, Timeline, collect};
use crate::dsge::{DsgePosterior, DsgeSolution};
use crate::error::Result;

/// A model solved to third order around its steady state, from exact derivatives.
///
/// It adds `cubic[z, z, z] / 6 + risk_slopes z / 2` to the deviations of its [`SecondOrderSolution`], so that the
/// effect of risk moves with the states. Paths are pruned as by Andreasen, Fernández-Villaverde and Rubio-Ramírez
/// (2018), and cannot explode.
#[derive(Clone, Debug)]
pub struct ThirdOrderSolution(SecondOrderSolution);

impl DsgeSolution {
    /// The solution to third order. For linear equations the further terms are zero.
    ///
    /// # Errors
    /// [`Setting`](crate::ModelError::Setting) if it would have more than 50,000,000 terms.
    pub fn third_order(&self) -> Result<ThirdOrderSolution> {
        self.perturbation(3).map(ThirdOrderSolution)
    }
}

impl ThirdOrderSolution {
    fn terms(&self) -> &ThirdOrder {
        self.0.third_terms().expect("it is of third order")
    }

    /// The solution without the terms of third order. It has the names of the states.
    pub fn second_order(&self) -> SecondOrderSolution {
        self.0.truncated()
    }

    /// By variable and three elements of `z`: Dynare's `ghxxx`, `ghxxu`, `ghxuu` and `ghuuu`.
    pub fn cubic(&self) -> ArrayView4<'_, f64> {
        self.terms().cubic.view()
    }

    /// By variable and element of `z`: Dynare's `ghxss` and `ghuss`.
    pub fn risk_slopes(&self) -> ArrayView2<'_, f64> {
        self.terms().risk_slopes.view()
    }

    /// The [mean of a pruned path](SecondOrderSolution::ergodic_mean). With normal shocks, it is that of second order.
    pub fn ergodic_mean(&self) -> Result<Array1<f64>> {
        self.0.ergodic_mean()
    }

    /// [Where a pruned path comes to rest](SecondOrderSolution::stochastic_steady_state), which is as at second order.
    pub fn stochastic_steady_state(&self) -> Result<Array1<f64>> {
        self.0.stochastic_steady_state()
    }

    /// Draws undated observables. The first-order state starts from its stationary distribution, and the others at
    /// their means.
    pub fn simulate(&self, periods: usize, rng: &mut Stream) -> Result<Dataset> {
        self.0.simulate(periods, rng)
    }

    /// How adding `size` standard deviations to a shock changes the expected path (Koop, Pesaran and Potter 1996),
    /// exactly.
    ///
    /// The responses are the average over the stationary distribution. If `from` names any
    /// [`states`](SecondOrderSolution::states), they start at the stochastic steady state instead, with these first-order
    /// deviations.
    pub fn generalised_responses(
        &self,
        horizons: usize,
        size: f64,
        from: &[(&str, f64)],
    ) -> Result<ImpulseResponses> {
        self.0.generalised_responses(horizons, size, from)
    }
}

impl DsgePosterior {
    /// The [generalised responses of third order](ThirdOrderSolution::generalised_responses) at each of the analysed draws.
    pub fn third_order_responses(
        &self,
        horizons: usize,
        size: f64,
        from: &[(&str, f64)],
    ) -> Result<ImpulseResponses> {
        let (timeline, model) = (Timeline::horizons(0, horizons)?, &self.dsge.model);
        let analyse = |draw: usize| {
            self.dsge.solve(&self.analysed[draw])?.perturbation(3)?.responses(horizons, size, from)
        };
        let draws = collect("impulse response", self.analysed.len(), analyse)?;
        Ok(ImpulseResponses(ShockPaths::new(&model.shared.reported, model.shocks(), timeline, draws)))
    }
}
