//! Structural VARs with linear restrictions on the contemporaneous matrix.

mod builder;
mod equation;
mod evidence;
mod heteroskedasticity;
mod labels;
mod parametric;
mod proxy;
mod volatility;
mod waggoner_zha;

use std::sync::Arc;

pub use builder::SvarBuilder;
pub(crate) use builder::free_rows;
use equation::matrix_of_free;
pub(crate) use heteroskedasticity::{CHECKED_DRAWS, check_table, lattice, shock_pairs};
pub(crate) use labels::{PairRotation, ShockLabels};
use macrobayes_data::Dataset;
use macrobayes_distributions::Stream;
use macrobayes_mcmc::{Draws, Proposal, Quantity, RandomWalk, Rejection, Step};
use ndarray::{Array2, ArrayView2};
pub use parametric::{ParametricSvar, ParametricSvarBuilder, ParametricSvarPosterior};
pub use proxy::{ProxyVar, ProxyVarBuilder, ProxyVarPosterior};
pub use volatility::{VolatilitySvar, VolatilitySvarPosterior};
use waggoner_zha::sides;
pub(crate) use waggoner_zha::{Contemporaneous, draw_along, invert};

use super::{
    Completable, Gaps, Identified, LinearShocks, Minnesota, ReducedForm, VarPosterior, var_posterior,
};
use crate::blocks::ConjugateRegression;
use crate::chain::{Sweep, kernel};
use crate::dense::{first_dependent, gram, normals, unpack};
use crate::design::Design;
use crate::error::{Result, listed};
use crate::{ChainState, Generative, ModelError};

/// `y[t]' A = x[t]' B A + e[t]'` with standard normal shocks `e`, where each column of `A` is an
/// equation that leaves some variables out, or ties their coefficients. It may be over-identified.
///
/// Under the prior of Sims and Zha (1998), the free elements of `A` are normal with mean zero, and
/// given them `B` has a conjugate prior. The draws are `contemporaneous[variable, equation]` and the
/// reduced form's `coefficient[regressor, variable]`. Each equation is signed to lie on the side of
/// the mode, where its first variable has a positive coefficient unless it has
/// [prior means](SvarBuilder::contemporaneous_prior).
#[derive(Clone, Debug)]
pub struct Svar {
    design: Arc<Design>,
    equations: Vec<String>,
    /// The equations that may not be globally identified.
    doubtful: Vec<String>,
    minnesota: Option<Minnesota>,
    prior: ConjugateRegression,
    posterior: ConjugateRegression,
    contemporaneous: Contemporaneous,
    mode: Array2<f64>,
    walk: Option<RandomWalk>,
    gaps: Gaps,
}

impl Svar {
    /// Whether the restrictions meet the rank condition of Rubio-Ramírez, Waggoner and Zha (2010), so that only
    /// one `A` fits a covariance, but for the signs of its equations. The condition is sufficient. It is
    /// necessary too if `A` has as many free elements as the covariance.
    ///
    /// A model that fails it can be sampled, and its draws carry a warning.
    pub fn is_globally_identified(&self) -> bool {
        self.doubtful.is_empty()
    }

    /// The mode of the marginal posterior of `A`, by variable and equation. With gaps, it is that of data which
    /// have the last known value in each.
    pub fn mode(&self) -> ArrayView2<'_, f64> {
        self.mode.view()
    }

    /// The Minnesota prior, if there is one, with its scales and levels filled in.
    pub fn minnesota(&self) -> Option<Minnesota> {
        self.minnesota.clone()
    }

    /// The posterior from the draws of a run of this model.
    pub fn posterior(&self, mut draws: Draws) -> Result<SvarPosterior> {
        if !self.is_globally_identified() {
            draws.warn(format!(
                "the equations {} fail the rank condition for global identification, so other coefficients may fit \
                 the data just as well; restrict one of them further",
                listed(&self.doubtful)
            ));
        }
        let model = self.clone();
        let var = VarPosterior::of(self, &self.design, draws, move |values| model.form(values))?;
        Ok(SvarPosterior { model: self.clone(), var: var.hiding_any(&self.gaps) })
    }

    fn form(&self, values: &[f64]) -> Result<ReducedForm> {
        let coefficients = unpack(self.design.shape(), &values[self.contemporaneous.places().count()..]);
        Ok(ReducedForm::of(
            self.design.lags,
            (coefficients, gram(&invert(&self.contemporaneous.matrix(values))?)),
        ))
    }

    /// `A`, with a draw of `B` given it.
    fn state(&self, matrix: &Array2<f64>, law: &ConjugateRegression, rng: &mut Stream) -> Result<ChainState> {
        let coefficients = law.coefficients(&normals(self.design.shape(), rng).dot(&invert(matrix)?));
        Ok(ChainState::new(self.contemporaneous.places().map(|at| matrix[at]).chain(coefficients).collect()))
    }

    fn normalised(&self, matrix: Array2<f64>) -> Result<Array2<f64>> {
        Ok(&matrix * &sides(&matrix, &self.mode)?)
    }

    #[cfg(test)]
    pub(super) fn normalised_prior_draw(&self, rng: &mut Stream) -> Result<ChainState> {
        self.state(&self.normalised(self.contemporaneous_prior()?.draw_normal(rng))?, &self.prior, rng)
    }

    fn is_normalised(&self, matrix: &Array2<f64>) -> bool {
        sides(matrix, &self.mode).is_ok_and(|sides| sides.iter().all(|&side| side > 0.0))
    }

    fn contemporaneous_prior(&self) -> Result<Contemporaneous> {
        if first_dependent(&self.prior.root).is_some() {
            return Err(ModelError::ImproperPrior);
        }
        let root = self.prior.scale_root();
        Contemporaneous::given(self.contemporaneous.equations.clone(), [&root, &root], 0.0)
    }

    /// Proposals on the wrong side are refused: folding them back would not be symmetric.
    fn walk(&self, walk: &RandomWalk, matrix: &Array2<f64>, step: &mut Step<'_>) -> Result<Array2<f64>> {
        let equations = &self.contemporaneous.equations;
        let mut point: Vec<f64> = self.contemporaneous.free_places().map(|at| matrix[at]).collect();
        let log_density = |point: &[f64]| {
            let matrix = matrix_of_free(equations, point);
            match self.is_normalised(&matrix) {
                true => Ok(self.contemporaneous.log_density(&matrix)),
                false => Err(Rejection::new("an equation of the opposite sign")),
            }
        };
        (0..point.len()).try_for_each(|_| {
            walk.update("contemporaneous", &mut point, &mut walk.tuning(), step, log_density)
        })?;
        Ok(matrix_of_free(equations, &point))
    }
}

impl Sweep for Svar {
    fn layout(&self) -> Vec<Quantity> {
        let names = self.design.names();
        let labels = self
            .contemporaneous
            .places()
            .map(|(row, column)| format!("{}, {}", names[row], self.equations[column]));
        vec![
            Quantity::scalar("contemporaneous").axis(labels),
            Quantity::scalar("coefficient").axis(&self.design.regressors).axis(names),
        ]
    }

    fn width(&self) -> usize {
        self.contemporaneous.places().count() + self.design.regressors.len() * self.design.variables()
    }

    fn first(&self, rng: &mut Stream) -> Result<ChainState> {
        if let Some(hidden) = &self.gaps {
            return self.first_with_gaps(hidden, rng);
        }
        let mut matrix = self.contemporaneous.draw_normal(rng);
        self.contemporaneous.sweep(&mut matrix, Some(rng))?;
        self.state(&self.normalised(matrix)?, &self.posterior, rng)
    }

    fn sweep(&self, state: &mut ChainState, step: &mut Step<'_>) -> Result<()> {
        if let Some(hidden) = &self.gaps {
            return self.sweep_with_gaps(hidden, state, step);
        }
        let mut matrix = self.contemporaneous.matrix(&state.values);
        match &self.walk {
            Some(walk) => matrix = self.walk(walk, &self.normalised(matrix)?, step)?,
            None => self.contemporaneous.sweep(&mut matrix, Some(step.rng()))?,
        }
        *state = self.state(&self.normalised(matrix)?, &self.posterior, step.rng())?;
        Ok(())
    }
}

kernel!(Svar);

impl Completable for Svar {
    const RECORDS_GAPS: bool = false;

    fn gaps(&self) -> &Gaps {
        &self.gaps
    }

    fn presample(&self) -> usize {
        self.design.lags
    }

    fn with_data(&self, values: Array2<f64>, gaps: Gaps) -> Result<Self> {
        let design = self.design.with_values(values)?;
        let posterior = self.prior.update(&design.observations()?)?;
        let (equations, roots) =
            (self.contemporaneous.equations.clone(), [self.prior.scale_root(), posterior.scale_root()]);
        let contemporaneous =
            Contemporaneous::given(equations, [&roots[0], &roots[1]], design.periods() as f64)?;
        Ok(Self { design: design.into(), posterior, contemporaneous, gaps, ..self.clone() })
    }

    fn shocks(&self, parameters: &[f64], _: &mut Stream) -> Result<LinearShocks> {
        LinearShocks::of_form(&self.design, &self.form(parameters)?)
    }
}

/// Draws from the prior are not normalised.
impl Generative for Svar {
    type Parameters = ChainState;

    fn draw_prior(&self, rng: &mut Stream) -> Result<ChainState> {
        let matrix = self.contemporaneous_prior()?.draw_normal(rng);
        self.state(&matrix, &self.prior, rng)
    }

    fn simulate(&self, parameters: &ChainState, rng: &mut Stream) -> Result<Dataset> {
        if let Some(hidden) = &self.gaps {
            return self.simulate_with_gaps(hidden, parameters, rng, Self::simulate);
        }
        let values = parameters.checked(self.width())?;
        let errors = normals(self.design.y().dim(), rng).dot(&invert(&self.contemporaneous.matrix(values))?);
        self.design.simulate(&self.form(values)?.coefficients, &errors)
    }
}

/// The posterior of an [`Svar`]. It dereferences to the [`VarPosterior`] that has the forecasts.
#[derive(Clone, Debug)]
pub struct SvarPosterior {
    pub(crate) model: Svar,
    var: VarPosterior,
}

impl SvarPosterior {
    /// Sets how many draws the analyses use.
    #[must_use]
    pub fn with_analysis_draws(self, count: usize) -> Self {
        Self { var: self.var.with_analysis_draws(count), ..self }
    }

    /// The shocks of the equations.
    pub fn identified(&self) -> Result<Identified> {
        let places = self.var.analysed()?;
        let impact = |i: usize| {
            Ok(invert(&self.model.contemporaneous.matrix(self.var.values(places[i])?))?.reversed_axes())
        };
        Identified::new(&self.var, &self.model.equations, places.clone(), impact)
    }
}

var_posterior!(Svar, SvarPosterior);
