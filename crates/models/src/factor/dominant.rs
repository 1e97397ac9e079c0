//! The parameters of a series that all but pins a factor down, drawn with that factor integrated out.
//!
//! Given the factor, such a series' errors are known, and so is their law. Given that law, the factor copies the
//! series up to errors of just that law. A Gibbs sampler then hardly moves either.

use macrobayes_distributions::Stream;
use macrobayes_linalg::Cholesky;
use macrobayes_mcmc::slice_step;
use ndarray::Array2;
use rand::RngExt;

use super::equation::{Equation, Errors, Regressors, Subject};
use super::errors::ErrorLaw;
use super::filter::Filter;
use super::loadings::free;
use super::plan::Plan;
use super::single_path::{PathSolver, Squares, SquaresBuilder};
use super::var::Whitening;
use crate::dense::{add_multiple, inner, normal_from_precision};
use crate::error::Result;

/// The chance that a series is chosen, from its `share` in what a period's shocks say of the factor. The chances of
/// all series add up to at most 1, and in a wide panel to nothing.
fn chance(share: f64) -> f64 {
    (2.0 * share - 0.5).clamp(0.0, 1.0)
}

/// A series that was chosen for a factor.
#[derive(Clone, Copy, Debug)]
pub(super) struct Choice {
    equation: usize,
    factor: usize,
    /// The precision that all other shocks of a period give the factor.
    others: f64,
}

impl Choice {
    pub(super) fn draw(
        plan: &Plan,
        factor: usize,
        (errors, whitening): (&[Errors], Option<&Whitening>),
        state: &[f64],
        rng: &mut Stream,
    ) -> Option<Self> {
        let precision = |e: usize| {
            let Errors { filter, .. } = &errors[e];
            (plan.equations[e].constant_loading(factor, state) * filter.at(filter.order)[0]).powi(2)
        };
        let of_var = whitening.map_or(0.0, |whitening| whitening.precision(factor));
        let (total, mut left) = (of_var + (0..errors.len()).map(precision).sum::<f64>(), rng.random::<f64>());
        let equation = (0..errors.len())
            .filter(|&e| matches!(plan.equations[e].subject, Subject::Series(_)))
            .find(|&e| {
                left -= chance(precision(e) / total);
                left < 0.0
            })?;
        Some(Self { equation, factor, others: total - precision(equation) })
    }

    /// Since the choice depends on the series' own `precision`, its chance is part of the density of that.
    pub(super) fn log_chance(&self, precision: f64) -> f64 {
        chance(precision / (precision + self.others)).ln()
    }
}

/// Scratch space.
#[derive(Clone, Debug, Default)]
pub(super) struct DominantSeries {
    builder: SquaresBuilder,
    solver: PathSolver,
    /// Those of all other equations and of all, as functions of an addition to the factor.
    others: Squares,
    all: Squares,
    response: Vec<f64>,
}

impl DominantSeries {
    /// Draws the size and the first lag of the series' errors, its other loadings, and then the factor.
    /// `log_chance` is that of the `choice`.
    pub(super) fn update(
        &mut self,
        (plan, laws, whitening): (&Plan, &[ErrorLaw], Option<&Whitening>),
        (choice, log_chance): (Choice, &dyn Fn(f64) -> f64),
        errors: &mut [Errors],
        state: &mut [f64],
        regressors: &mut Regressors,
        rng: &mut Stream,
    ) -> Result<()> {
        let (equation, law) = (&plan.equations[choice.equation], &laws[choice.equation]);
        self.gather_others((plan, whitening), choice, errors, state, regressors);
        let (loading, mut residuals) = (equation.constant_loading(choice.factor, state), Vec::new());
        equation.residuals(state, regressors, &errors[choice.equation], &mut residuals);
        let (filter, lags) = (&mut errors[choice.equation].filter, law.coefficients(0));
        let mut log_likelihood = |lags: &[f64], sd: f64| match filter.set_stationary(lags, sd) {
            true => self.log_likelihood(equation, filter, loading, &residuals),
            false => f64::NEG_INFINITY,
        };
        let of_size = |u: f64| match log_chance((loading / u.exp()).powi(2)) {
            f64::NEG_INFINITY => f64::NEG_INFINITY,
            log => {
                log + log_likelihood(&state[lags.clone()], u.exp())
                    + plan.prior.log_density_of_sd(u.exp())
                    + u
            }
        };
        let sd = slice_step(law.sd(state, 0).ln(), 0.4, of_size, rng).exp();
        state[law.variance_at.start] = sd * sd;
        if let Some(&first) = state[lags.clone()].first() {
            let of_lag = |x: f64| {
                state[lags.start] = x;
                log_likelihood(&state[lags.clone()], sd) - 0.5 * (x / plan.prior.lag_sd(1)).powi(2)
            };
            state[lags.start] = slice_step(first, 0.15, of_lag, rng);
        }
        // This leaves the filter and the squares at the values that were drawn.
        log_likelihood(&state[lags], sd);
        self.draw_loadings((plan, choice), (filter, &residuals), state, regressors, rng)?;
        add_multiple(&mut regressors[choice.factor], 1.0, self.solver.draw(&self.all, rng)?);
        Ok(())
    }

    fn gather_others(
        &mut self,
        (plan, whitening): (&Plan, Option<&Whitening>),
        Choice { equation: own, factor, .. }: Choice,
        errors: &[Errors],
        state: &[f64],
        regressors: &Regressors,
    ) {
        let orders =
            errors.iter().map(|errors| errors.filter.order).chain(plan.var.iter().map(|var| var.lags));
        self.builder.reset(plan.periods(), orders.max().unwrap_or(0));
        whitening
            .inspect(|whitening| whitening.inform_addition(factor, regressors, &mut self.builder.precision));
        for (e, (equation, errors)) in plan.equations.iter().zip(errors).enumerate() {
            if e != own && equation.loading(factor).is_some() {
                equation.residuals(state, regressors, errors, &mut self.response);
                self.builder.add(
                    equation,
                    &errors.filter,
                    equation.constant_loading(factor, state),
                    &mut self.response,
                );
            }
        }
        self.others = self.builder.finish();
    }

    /// Up to a constant, with the factor integrated out.
    fn log_likelihood(
        &mut self,
        equation: &Equation,
        filter: &Filter,
        loading: f64,
        residuals: &[f64],
    ) -> f64 {
        self.builder.reset(self.others.shift.len(), filter.order);
        residuals.clone_into(&mut self.response);
        self.builder.add(equation, filter, loading, &mut self.response);
        let own = self.builder.finish();
        self.all.copy_from(&self.others);
        self.all.add_precision(1.0, &own);
        add_multiple(&mut self.all.shift, 1.0, &own.shift);
        self.all.constant = own.constant;
        self.solver.log_integral(&self.all) + filter.log_determinant(residuals.len())
    }

    /// Draws the loadings on the other regressors, and changes the squares to suit them.
    fn draw_loadings(
        &mut self,
        (plan, choice): (&Plan, Choice),
        (filter, residuals): (&Filter, &[f64]),
        state: &mut [f64],
        regressors: &Regressors,
        rng: &mut Stream,
    ) -> Result<()> {
        let equation = &plan.equations[choice.equation];
        let (loading, span) = (equation.constant_loading(choice.factor, state), equation.span.clone());
        let drawn = Vec::from_iter(free(equation).filter(|(j, _)| *j != choice.factor));
        if drawn.is_empty() {
            return Ok(());
        }
        // Each regressor's shocks, its pull on the factor, and the part of the shocks that the factor can take over.
        let mut parts = Vec::new();
        for &(j, _) in &drawn {
            let (mut values, mut shocks) = (regressors[j][span.clone()].to_vec(), Vec::new());
            equation.clear_gaps(&mut values);
            filter.apply(&values, &mut shocks);
            filter.apply_transposed(&shocks, &mut values);
            equation.clear_gaps(&mut values);
            let mut pull = vec![0.0; plan.periods()];
            add_multiple(&mut pull[span.clone()], loading, &values);
            let mut taken = pull.clone();
            self.solver.cholesky.solve_lower(&mut taken);
            parts.push((shocks, pull, taken));
        }
        let (mut shocks, mut taken) = (Vec::new(), self.all.shift.clone());
        filter.apply(residuals, &mut shocks);
        self.solver.cholesky.solve_lower(&mut taken);
        let mut precision = Array2::from_shape_fn((parts.len(), parts.len()), |(a, b)| {
            inner(&parts[a].0, &parts[b].0) - inner(&parts[a].2, &parts[b].2)
        });
        let mut shift =
            Vec::from_iter(parts.iter().map(|own| inner(&own.0, &shocks) - inner(&own.2, &taken)));
        for (a, &(j, place)) in drawn.iter().enumerate() {
            let (mean, variance) = plan.loading_prior(equation, j, state);
            precision[[a, a]] += variance.recip();
            shift[a] += (mean - state[place]) / variance;
        }
        let changes = normal_from_precision(&Cholesky::new(&precision)?, shift, Some(rng));
        for ((change, (_, place)), (_, pull, _)) in changes.into_iter().zip(drawn).zip(parts) {
            state[place] += change;
            add_multiple(&mut self.all.shift, -change, &pull);
        }
        Ok(())
    }
}
