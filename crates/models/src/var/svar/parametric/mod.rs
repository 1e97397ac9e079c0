//! Structural VARs with priors on economic parameters, after Baumeister and Hamilton (2015).

mod builder;
mod posterior;

use std::fmt;
use std::ops::RangeInclusive;
use std::sync::Arc;

pub use builder::ParametricSvarBuilder;
use macrobayes_data::Dataset;
use macrobayes_distributions::{InverseGammaVariance, Prior, Stream};
use macrobayes_mcmc::{Quantity, Step, slice_step};
use ndarray::{Array1, Array2, Axis, aview1};
pub use posterior::ParametricSvarPosterior;
use rand::distr::Distribution;

use super::invert;
use crate::blocks::ConjugateRegression;
use crate::chain::{Sweep, kernel};
use crate::dense::{first_dependent, gram, normals, product, triangle, unpack};
use crate::design::Design;
use crate::error::{Result, check_shape};
use crate::var::{Completable, Gaps, LinearShocks, ReducedForm};
use crate::{ChainState, Generative, ModelError};

/// Draws from the prior in search of one that gives a model, and those of which a chain starts at the best.
const TRIES: (usize, usize) = (2000, 50);

/// Slice steps for each parameter in a sweep. The data tie the parameters to a narrow ridge, and a step is cheap.
const STEPS: usize = 5;

/// `A y[t] = A B' x[t] + e[t]`, where `A` is a function of parameters with priors of their own, such as elasticities,
/// and the shocks `e` are independent with the variances `d` (Baumeister and Hamilton 2015, 2019).
///
/// The model need not be identified. Where it is not, the posterior keeps the shape of the prior along the values that
/// fit equally well, so the bands show what is assumed as well as what is sampled.
///
/// Given row `a` of `A`, `1 / d` is gamma with the shape `kappa` and the rate `kappa a' S a`, where `S` has the squared
/// scales of a [`Minnesota`](crate::var::Minnesota) prior on its diagonal. Given both, `B` has that prior in its conjugate
/// form. Both are integrated out while slice steps move the parameters. The draws are those, `shock_sd[equation]` and
/// `coefficient[regressor, variable]`.
#[derive(Clone, Debug)]
pub struct ParametricSvar {
    structure: Arc<Structure>,
    design: Arc<Design>,
    posterior: ConjugateRegression,
    /// With this `Q`, the data add `a' Q a` to an equation's sum of squares.
    squares: Array2<f64>,
    gaps: Gaps,
}

type Function = dyn Fn(&[f64]) -> Vec<f64> + Send + Sync;

#[derive(Clone)]
struct Coefficients(Arc<Function>);

impl fmt::Debug for Coefficients {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Coefficients").finish_non_exhaustive()
    }
}

#[derive(Debug)]
struct ImpactBound {
    /// The variable and the shock.
    place: (usize, usize),
    bounds: RangeInclusive<f64>,
}

/// All that does not depend on the values of the data.
#[derive(Debug)]
struct Structure {
    names: Vec<String>,
    priors: Vec<Prior>,
    /// Of each parameter's slice steps.
    widths: Vec<f64>,
    shocks: Vec<String>,
    equations: Vec<Coefficients>,
    impacts: Vec<ImpactBound>,
    prior: ConjugateRegression,
    squared_scales: Array1<f64>,
    variance_weight: f64,
}

impl Structure {
    /// `A`, by equation and variable, from values that begin with the parameters.
    fn matrix(&self, values: &[f64]) -> Result<Array2<f64>> {
        let n = self.equations.len();
        let mut all = Vec::with_capacity(n * n);
        for Coefficients(function) in &self.equations {
            let row = function(&values[..self.names.len()]);
            check_shape("coefficients of a structural equation", &[row.len()], &[n])?;
            all.extend(row);
        }
        Ok(Array2::from_shape_vec((n, n), all).expect("whole rows"))
    }

    /// The log of the size of its determinant, unless it is singular or breaks a bound.
    fn log_determinant(&self, matrix: &Array2<f64>) -> Option<f64> {
        let holds =
            |inverse: Array2<f64>| self.impacts.iter().all(|one| one.bounds.contains(&inverse[one.place]));
        let root = triangle(matrix);
        let is_allowed =
            first_dependent(&root).is_none() && (self.impacts.is_empty() || invert(matrix).is_ok_and(holds));
        is_allowed.then(|| root.diag().iter().map(|pivot| pivot.ln()).sum())
    }

    /// A draw from the parameters' own priors, if it gives a model.
    fn try_parameters(&self, rng: &mut Stream) -> Result<Option<Vec<f64>>> {
        let values = Vec::from_iter(self.priors.iter().map(|prior| prior.sample(rng)));
        Ok(self.log_determinant(&self.matrix(&values)?).map(|_| values))
    }

    fn draw_parameters(&self, rng: &mut Stream) -> Result<Vec<f64>> {
        let need = format!(
            "solvable and within any bounds on impacts, but at none of {} draws from the prior they are",
            TRIES.0
        );
        let found = (0..TRIES.0).find_map(|_| self.try_parameters(rng).transpose());
        found.unwrap_or_else(|| Err(ModelError::setting("structural equations", &need)))
    }

    /// The rate of the gamma prior of each equation's precision.
    fn rates(&self, matrix: &Array2<f64>) -> Array1<f64> {
        matrix.pow2().dot(&self.squared_scales) * self.variance_weight
    }

    /// The impact of shocks of one standard deviation, at a draw.
    fn impact(&self, draw: &[f64]) -> Result<Array2<f64>> {
        Ok(invert(&self.matrix(draw)?)? * aview1(&draw[self.names.len()..][..self.shocks.len()]))
    }
}

impl ParametricSvar {
    fn new(structure: Arc<Structure>, design: Design, gaps: Gaps) -> Result<Self> {
        let posterior = structure.prior.update(&design.observations()?)?;
        let squares = posterior.scale() - structure.prior.scale();
        Ok(Self { structure, design: design.into(), posterior, squares, gaps })
    }

    /// Each equation's sum of squared shocks, with `B` integrated out.
    fn sums_of_squares(&self, matrix: &Array2<f64>) -> Array1<f64> {
        (product(matrix, &self.squares) * matrix).sum_axis(Axis(1))
    }

    /// The log posterior density of the parameters, up to a constant.
    fn log_density(&self, values: &[f64]) -> f64 {
        let (structure, periods) = (&*self.structure, self.design.periods() as f64);
        let log_prior: f64 =
            structure.priors.iter().zip(values).map(|(prior, &x)| prior.log_density(x)).sum();
        let matrix = log_prior.is_finite().then(|| structure.matrix(values).ok()).flatten();
        let Some((log_determinant, matrix)) =
            matrix.and_then(|matrix| Some((structure.log_determinant(&matrix)?, matrix)))
        else {
            return f64::NEG_INFINITY;
        };
        let shape = structure.variance_weight;
        let of_variance = |(rate, squares): (f64, f64)| {
            shape * rate.ln() - (shape + 0.5 * periods) * (rate + 0.5 * squares).ln()
        };
        let of_variances: f64 =
            structure.rates(&matrix).into_iter().zip(self.sums_of_squares(&matrix)).map(of_variance).sum();
        log_prior + periods * log_determinant + of_variances
    }

    /// The parameters, with draws of the variances and of `B` given them: from the posterior, or else from the prior.
    fn state(&self, mut values: Vec<f64>, has_data: bool, rng: &mut Stream) -> Result<ChainState> {
        let (structure, share) = (&*self.structure, 0.5 * f64::from(has_data));
        let (matrix, shape) =
            (structure.matrix(&values)?, structure.variance_weight + share * self.design.periods() as f64);
        for rate in structure.rates(&matrix) + share * self.sums_of_squares(&matrix) {
            values.push(InverseGammaVariance::from_shape_scale(shape, rate)?.sample(rng).sqrt());
        }
        let noise = product(&normals(self.design.shape(), rng), &structure.impact(&values)?.t());
        values.extend(if has_data { &self.posterior } else { &structure.prior }.coefficients(&noise));
        Ok(values.into())
    }

    fn form(&self, draw: &[f64]) -> Result<ReducedForm> {
        let coefficients =
            unpack(self.design.shape(), &draw[self.structure.names.len() + self.design.variables()..]);
        Ok(ReducedForm::of(self.design.lags, (coefficients, gram(&self.structure.impact(draw)?.t()))))
    }
}

impl Sweep for ParametricSvar {
    fn layout(&self) -> Vec<Quantity> {
        let others = [
            Quantity::scalar("shock_sd").axis(&self.structure.shocks),
            Quantity::scalar("coefficient").axis(&self.design.regressors).axis(self.design.names()),
        ];
        self.structure.names.iter().map(Quantity::scalar).chain(others).collect()
    }

    fn width(&self) -> usize {
        self.structure.names.len() + (1 + self.design.regressors.len()) * self.design.variables()
    }

    fn first(&self, rng: &mut Stream) -> Result<ChainState> {
        let starts = (0..TRIES.1).map(|_| self.structure.draw_parameters(rng)).collect::<Result<Vec<_>>>()?;
        let best = starts.into_iter().max_by(|a, b| self.log_density(a).total_cmp(&self.log_density(b)));
        self.state(best.unwrap_or_default(), true, rng)
    }

    fn sweep(&self, state: &mut ChainState, step: &mut Step<'_>) -> Result<()> {
        if let Some(hidden) = &self.gaps {
            return self.sweep_with_gaps(hidden, state, step);
        }
        let mut values = state.values[..self.structure.names.len()].to_vec();
        for (i, &width) in self.structure.widths.iter().enumerate().cycle().take(STEPS * values.len()) {
            let now = values[i];
            let along = |value: f64| {
                values[i] = value;
                self.log_density(&values)
            };
            values[i] = slice_step(now, width, along, step.rng());
        }
        *state = self.state(values, true, step.rng())?;
        Ok(())
    }
}

kernel!(ParametricSvar);

impl Completable for ParametricSvar {
    const RECORDS_GAPS: bool = false;

    fn with_data(&self, values: Array2<f64>, gaps: Gaps) -> Result<Self> {
        Self::new(self.structure.clone(), self.design.with_values(values)?, gaps)
    }

    fn shocks(&self, parameters: &[f64], _: &mut Stream) -> Result<LinearShocks> {
        LinearShocks::of_form(&self.design, &self.form(parameters)?)
    }

    fn presample(&self) -> usize {
        self.design.lags
    }

    fn gaps(&self) -> &Gaps {
        &self.gaps
    }
}

impl Generative for ParametricSvar {
    type Parameters = ChainState;

    fn draw_prior(&self, rng: &mut Stream) -> Result<ChainState> {
        self.state(self.structure.draw_parameters(rng)?, false, rng)
    }

    fn simulate(&self, parameters: &ChainState, rng: &mut Stream) -> Result<Dataset> {
        let form = self.form(parameters.checked(self.width())?)?;
        match &self.gaps {
            Some(hidden) => hidden.simulate(&self.design, &form, rng),
            None => form.simulate(&self.design, rng),
        }
    }
}
