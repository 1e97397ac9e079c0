//! A structural VAR whose shocks have stochastic volatility.

mod continuation;
mod evidence;
mod posterior;
mod proportion;
mod sweep;

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use macrobayes_data::Dataset;
use macrobayes_distributions::{Prior, Stream};
use macrobayes_mcmc::Quantity;
use ndarray::{Array1, Array2};
pub use posterior::VolatilitySvarPosterior;

use super::equation::Equation;
use super::labels::{ShockLabels, relabelled};
use super::{Contemporaneous, invert};
use crate::blocks::{ConjugateRegression, VolatilityPath, VolatilityPrior};
use crate::dense::{first_dependent, gram, normals, unpack};
use crate::design::Design;
use crate::error::{Result, require};
use crate::paths::{Layout, like, path_model};
use crate::var::{Gaps, ReducedForm};
use crate::{ChainState, Generative};

/// The prior sd of a log variance's mean. The equation has a scale of its own, so that mean is as good as zero.
const LEVEL_SD: f64 = 1e-3;

/// A volatility's state has its level, persistence and shock sd, and then its path.
const PERSISTENCE: usize = 1;
const SHOCK_SD: usize = 2;
const PATH: usize = 3;

/// `y[t]' A = x[t]' B A + e[t]'`, as in an [`Svar`](super::Svar), but shock `j` has the variance `exp(h[j, t])`, where
/// `h[j, t] = phi[j] h[j, t-1] + sigma[j] v[j, t]`. It comes from
/// [`build_with_volatility`](super::SvarBuilder::build_with_volatility).
///
/// If at most one `sigma` is zero, the shocks are identified with no zeros in `A` (Bertsche and Braun 2022; Lütkepohl,
/// Shang, Uzeda and Woźniak 2024), and nothing then depends on the order of the series. Equations with the same
/// variables are ordered so that the coefficients of their first variables have the largest product.
///
/// `A` and `B` have the prior of an `Svar`, `(phi + 1) / 2` is `Beta(5, 1.5)`, and `sigma` is half-normal. The draws are
/// `contemporaneous[variable, equation]`, `coefficient[regressor, variable]`, `volatility_persistence[equation]` and
/// `volatility_shock_sd[equation]`.
#[derive(Clone, Debug)]
pub struct VolatilitySvar {
    design: Arc<Design>,
    pub(crate) gaps: Gaps,
    shocks: Vec<String>,
    labels: ShockLabels,
    prior: ConjugateRegression,
    /// The prior of `A`.
    contemporaneous: Contemporaneous,
    /// Whether the zeros are too few to identify the shocks.
    pub(crate) relies_on_volatility: bool,
    /// Of the half-normal prior of each `sigma`.
    scale: f64,
    volatility: VolatilityPath,
    layout: Layout,
    /// A state begins with `A`. These are the places of `B`, of each volatility, and of the steps from the guesses in gaps.
    coefficients: Range<usize>,
    volatilities: Vec<Range<usize>>,
    steps: Range<usize>,
}

path_model!(VolatilitySvar, VolatilitySvarPosterior);

impl VolatilitySvar {
    pub(super) fn new(
        (design, gaps): (Design, Gaps),
        (shocks, equations, mut labels): (Vec<String>, Vec<Equation>, ShockLabels),
        prior: ConjugateRegression,
        scale: f64,
    ) -> Result<Self> {
        require(
            first_dependent(&prior.root).is_none(),
            "prior of a structural VAR with stochastic volatility",
            "proper",
        )?;
        require((1e-3..=10.0).contains(&scale), "scale of the shocks to a log variance", "from 0.001 to 10")?;
        for (equation, mut side) in equations.iter().zip(labels.sides.columns_mut()) {
            if equation.priors.iter().any(|&(_, mean, _)| mean != 0.0) {
                side.fill(0.0);
                equation.priors.iter().for_each(|&(row, mean, sd)| side[row] = mean / (sd * sd));
            }
        }
        let contemporaneous =
            Contemporaneous::given(equations, [&prior.scale_root(); 2].map(|root| &**root), 0.0)?;
        contemporaneous.check_solvable()?;
        let law = VolatilityPrior::autoregressive().level(0.0, LEVEL_SD);
        let volatility = VolatilityPath::new(
            law.shock_variance(Prior::gamma_shape_scale(0.5, 2.0 * scale * scale)?),
            1.0,
        )?;

        let (mut layout, (k, n), names) = (Layout::default(), design.shape(), design.names());
        let elements =
            Vec::from_iter(contemporaneous.places().map(|(i, j)| format!("{}, {}", names[i], shocks[j])));
        let (first, coefficients) = (layout.reserve(elements.len()), layout.reserve(k * n));
        let volatilities = Vec::from_iter((0..n).map(|_| layout.reserve(PATH + design.periods())));
        let steps = layout.reserve_gaps(gaps.as_ref().map_or(0, |hidden| hidden.count()));
        layout.show(Quantity::scalar("contemporaneous").axis(elements), first, |x| x);
        layout.show(
            Quantity::scalar("coefficient").axis(&design.regressors).axis(names),
            coefficients.clone(),
            |x| x,
        );
        for (name, slot) in [("volatility_persistence", PERSISTENCE), ("volatility_shock_sd", SHOCK_SD)] {
            layout.show(
                Quantity::scalar(name).axis(&shocks),
                volatilities.iter().map(|at| at.start + slot),
                |x| x,
            );
        }
        Ok(Self {
            design: design.into(),
            relies_on_volatility: contemporaneous.check_identified().is_err(),
            gaps,
            shocks,
            labels,
            prior,
            contemporaneous,
            scale,
            volatility,
            layout,
            coefficients,
            volatilities,
            steps,
        })
    }

    /// With their gaps.
    pub(crate) fn known_data(&self) -> &Dataset {
        self.gaps.as_ref().map_or(&self.design.data, |hidden| &hidden.data)
    }

    fn log_variances<'a>(&self, state: &'a [f64], shock: usize) -> &'a [f64] {
        &state[self.volatilities[shock].clone()][PATH..]
    }

    /// The sds of the shocks, by period.
    fn sds(&self, state: &[f64]) -> Array2<f64> {
        Array2::from_shape_fn(self.design.y().dim(), |(t, j)| (0.5 * self.log_variances(state, j)[t]).exp())
    }

    /// Their geometric means over the sample. The data pin those down, unlike the sds where the log variances are zero.
    fn usual_sds(&self, state: &[f64]) -> Array1<f64> {
        let mean = |j: usize| self.log_variances(state, j).iter().sum::<f64>() / self.design.periods() as f64;
        Array1::from_shape_fn(self.shocks.len(), |j| (0.5 * mean(j)).exp())
    }

    /// The VAR where all log variances are zero, and the impact of its shocks.
    fn form(&self, state: &[f64]) -> Result<(ReducedForm, Array2<f64>)> {
        let inverse = invert(&self.contemporaneous.matrix(state))?;
        let coefficients = unpack(self.design.shape(), &state[self.coefficients.clone()]);
        Ok((ReducedForm::of(self.design.lags, (coefficients, gram(&inverse))), inverse.reversed_axes()))
    }

    /// With a state's values in any gaps.
    fn design_at(&self, state: &[f64]) -> Result<Cow<'_, Design>> {
        Ok(match &self.gaps {
            Some(hidden) => {
                Cow::Owned(self.design.with_values(hidden.values_at(&state[self.steps.clone()]))?)
            }
            None => Cow::Borrowed(&*self.design),
        })
    }

    /// By period, before they are divided by their sds.
    fn shocks_at(&self, state: &[f64]) -> Result<Array2<f64>> {
        let coefficients = unpack(self.design.shape(), &state[self.coefficients.clone()]);
        Ok(self.design_at(state)?.residuals(&coefficients).dot(&self.contemporaneous.matrix(state)))
    }

    /// Writes `A` to a state or to a draw.
    fn put_matrix(&self, matrix: &Array2<f64>, values: &mut [f64]) {
        values.iter_mut().zip(self.contemporaneous.places()).for_each(|(to, at)| *to = matrix[at]);
    }

    /// Writes `A`, and `B` from `B A`.
    fn put_equations(&self, matrix: &Array2<f64>, lagged: &Array2<f64>, state: &mut [f64]) -> Result<()> {
        self.put_matrix(matrix, state);
        let coefficients = lagged.dot(&invert(matrix)?);
        state[self.coefficients.clone()].iter_mut().zip(&coefficients).for_each(|(to, from)| *to = *from);
        Ok(())
    }

    fn relabel(&self, relabelling: &[(usize, f64)], state: &mut [f64]) {
        self.put_matrix(&relabelled(&self.contemporaneous.matrix(state), relabelling), state);
        let moved = Vec::from_iter(
            relabelling.iter().flat_map(|&(from, _)| &state[self.volatilities[from].clone()]).copied(),
        );
        state[self.volatilities[0].start..][..moved.len()].copy_from_slice(&moved);
    }

    fn put_in_order(&self, state: &mut [f64]) {
        self.relabel(&self.labels.fixed(&self.contemporaneous.matrix(state)), state);
    }

    /// The data of a state, with new shocks and without gaps. Hidden first values are drawn from their prior.
    fn simulate_whole(&self, state: &[f64], rng: &mut Stream) -> Result<Dataset> {
        let ((form, impact), mut values) = (self.form(state)?, self.design.data.values().to_owned());
        if let Some(hidden) = &self.gaps {
            values
                .slice_mut(ndarray::s![..self.design.lags, ..])
                .assign(&hidden.draw_first(self.design.lags, rng));
        }
        let errors = (normals(self.design.y().dim(), rng) * self.sds(state)).dot(&impact.t());
        self.design.with_values(values)?.simulate(&form.coefficients, &errors)
    }
}

impl Generative for VolatilitySvar {
    type Parameters = ChainState;

    fn draw_prior(&self, rng: &mut Stream) -> Result<ChainState> {
        let (mut state, matrix) = (vec![0.0; self.layout.width], self.contemporaneous.draw_normal(rng));
        let coefficients = self.prior.coefficients(&normals(self.design.shape(), rng).dot(&invert(&matrix)?));
        self.put_equations(&matrix, &coefficients.dot(&matrix), &mut state)?;
        for at in &self.volatilities {
            state[at.clone()].copy_from_slice(&self.volatility.draw_prior(self.design.periods(), rng));
        }
        self.put_in_order(&mut state);
        Ok(state.into())
    }

    fn simulate(&self, parameters: &ChainState, rng: &mut Stream) -> Result<Dataset> {
        let whole = self.simulate_whole(parameters.checked(self.layout.width)?, rng)?;
        match &self.gaps {
            Some(hidden) => like(&hidden.data, whole.values().to_owned()),
            None => Ok(whole),
        }
    }
}
