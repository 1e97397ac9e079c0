//! Series of a lower frequency, which are weighted sums of hidden ones (Mariano and Murasawa 2003).
//!
//! A state holds the hidden values, so that all other steps of a sweep see an ordinary series. Given those, its
//! parameters would hardly move, so they are first drawn with the hidden values integrated out.

use macrobayes_distributions::{Stream, standard_normal};
use macrobayes_linalg::{BandedCholesky, BandedMatrix};
use macrobayes_mcmc::slice_step;

use super::equation::{Equation, Loading, Regressors, Subject};
use super::errors::{ErrorLaw, Scratch};
use super::filter::Filter;
use super::loadings::free;
use super::plan::Plan;
use crate::blocks::draw_variance;
use crate::calendar::Aggregate;
use crate::dense::{add_multiple, inner};
use crate::error::Result;

/// A sum is taken as a measurement whose error is this share of a shock, which keeps the precision banded. The
/// effect on any moment is its square.
pub(super) const SLACK: f64 = 1e-4;

/// What is seen of an equation's hidden values.
#[derive(Clone, Debug)]
pub(super) struct Sums {
    /// From the last step of a sum backwards.
    pub(super) weights: Vec<f64>,
    /// The last step of each, and its standardised value.
    pub(super) seen: Vec<(usize, f64)>,
    /// The place of the hidden values in a state.
    pub(super) place: usize,
}

impl Sums {
    fn of(&self, values: &[f64], last: usize) -> f64 {
        self.weights.iter().enumerate().map(|(lag, weight)| weight * values[last - lag]).sum()
    }

    /// Each sum less that of these values.
    fn gaps(&self, values: &[f64]) -> Vec<f64> {
        self.seen.iter().map(|&(last, sum)| sum - self.of(values, last)).collect()
    }
}

/// The mean and the scale of a hidden series, from those of its sums.
pub(super) fn hidden_units(aggregate: &Aggregate, (mean, sd): (f64, f64)) -> (f64, f64) {
    let weights = aggregate.weights();
    // Changes are taken as uncorrelated, and levels as persistent.
    let spread = if weights.len() > aggregate.length {
        inner(&weights, &weights).sqrt()
    } else {
        weights.iter().sum()
    };
    (mean / weights.iter().sum::<f64>(), sd / spread)
}

/// The law of an equation's errors given their sums.
struct GivenSums<'a> {
    sums: &'a Sums,
    filter: &'a Filter,
    cholesky: BandedCholesky,
    length: usize,
    /// The precision of a sum.
    stiffness: f64,
}

impl<'a> GivenSums<'a> {
    fn new(sums: &'a Sums, filter: &'a Filter, length: usize) -> Result<Self> {
        let mut precision = BandedMatrix::zeros(length, filter.order.max(sums.weights.len() - 1));
        let mut add = |last: usize, weights: &[f64], factor: f64| {
            for (lag, weight) in weights.iter().enumerate() {
                let later = precision.column_mut(last - lag).iter_mut().zip(weights[..=lag].iter().rev());
                later.for_each(|(sum, other)| *sum += factor * weight * other);
            }
        };
        (0..length).for_each(|step| add(step, filter.at(step), 1.0));
        let stiffness = (filter.at(length - 1)[0] / SLACK).powi(2);
        sums.seen.iter().for_each(|&(last, _)| add(last, &sums.weights, stiffness));
        Ok(Self { sums, filter, cholesky: BandedCholesky::new(&precision)?, length, stiffness })
    }

    /// Errors that have these sums: a draw, or without `rng` their mean.
    fn errors(&self, sums: &[f64], rng: Option<&mut Stream>) -> Vec<f64> {
        let mut errors = vec![0.0; self.length];
        for (&(last, _), sum) in self.sums.seen.iter().zip(sums) {
            let each = self.sums.weights.iter().enumerate();
            each.for_each(|(lag, weight)| errors[last - lag] += self.stiffness * weight * sum);
        }
        self.cholesky.solve_lower(&mut errors);
        rng.into_iter().for_each(|rng| errors.iter_mut().for_each(|error| *error += standard_normal(rng)));
        self.cholesky.solve_upper(&mut errors);
        errors
    }

    /// Sets `out` to values whose inner products are those of the `sums` under the inverse of their covariance.
    fn whiten(&self, sums: &[f64], out: &mut Vec<f64>) {
        self.filter.apply(&self.errors(sums, None), out);
    }
}

/// The terms of an equation whose loadings are `taken`, over its span.
fn common(
    equation: &Equation,
    taken: impl Fn(Loading) -> bool,
    state: &[f64],
    regressors: &Regressors,
) -> Vec<f64> {
    let (span, mut values) = (&equation.span, vec![0.0; equation.span.len()]);
    for &(j, loading) in equation.loadings.iter().filter(|(_, loading)| taken(*loading)) {
        loading.weight(state).add_product(1.0, span.start, &regressors[j][span.clone()], &mut values);
    }
    values
}

impl Plan {
    pub(super) fn aggregate_of(&self, subject: Subject) -> Option<&Aggregate> {
        self.aggregates.iter().find(|one| Subject::Series(one.column) == subject)
    }

    /// Draws the hidden values of an equation that has any, and before them its parameters if those are constant.
    pub(super) fn draw_hidden(
        &self,
        (equation, law): (&Equation, &ErrorLaw),
        regressors: &Regressors,
        state: &mut [f64],
        scratch: &mut Scratch,
        rng: &mut Stream,
    ) -> Result<()> {
        let (Some(sums), mut filter) = (&equation.sums, Filter::default()) else { return Ok(()) };
        if self.is_steady() {
            self.draw_given_sums((equation, law, sums), regressors, state, scratch, rng)?;
        }
        law.set_filter(state, equation.span.clone(), &mut filter);
        let mut values = common(equation, |_| true, state, regressors);
        let errors = GivenSums::new(sums, &filter, values.len())?.errors(&sums.gaps(&values), Some(rng));
        add_multiple(&mut values, 1.0, &errors);
        // The heaviest value of a sum is in no other, and takes up the slack.
        let heaviest = (sums.weights.len() - 1) / 2;
        for (&(last, _), gap) in sums.seen.iter().zip(sums.gaps(&values)) {
            values[last - heaviest] += gap / sums.weights[heaviest];
        }
        state[sums.place..][..values.len()].copy_from_slice(&values);
        Ok(())
    }

    /// The loadings by generalised least squares, each lag's coefficient with the variance integrated out, and
    /// then the variance.
    fn draw_given_sums(
        &self,
        (equation, law, sums): (&Equation, &ErrorLaw, &Sums),
        regressors: &Regressors,
        state: &mut [f64],
        Scratch { regression, drawn, shocks, .. }: &mut Scratch,
        rng: &mut Stream,
    ) -> Result<()> {
        let (length, own, mut filter) =
            (equation.span.len(), Vec::from_iter(free(equation)), Filter::default());
        law.set_filter(state, equation.span.clone(), &mut filter);
        let (given, columns) = (GivenSums::new(sums, &filter, length)?, regression.columns(own.len()));
        for (&(j, _), column) in own.iter().zip(columns.iter_mut()) {
            let values = &regressors[j][equation.span.clone()];
            given.whiten(&Vec::from_iter(sums.seen.iter().map(|&(last, _)| sums.of(values, last))), column);
        }
        let fixed = common(equation, |loading| !matches!(loading, Loading::Free(_)), state, regressors);
        given.whiten(&sums.gaps(&fixed), &mut columns[own.len()]);
        regression.draw(|a| self.loading_prior(equation, own[a].0, state), drawn, rng)?;
        own.iter().zip(drawn).for_each(|(&(_, place), value)| state[place] = *value);

        let (gaps, prior) =
            (sums.gaps(&common(equation, |_| true, state, regressors)), self.prior.of_variance());
        // With shocks of unit variance: the log determinant of the sums' whitening, and their squares.
        let mut fit = |coefficients: &[f64]| {
            filter.set_stationary(coefficients, 1.0).then_some(())?;
            let given = GivenSums::new(sums, &filter, length).ok()?;
            given.whiten(&gaps, shocks);
            Some((
                filter.log_determinant(length) - 0.5 * given.cholesky.log_determinant(),
                inner(shocks, shocks),
            ))
        };
        let (coefficients, count) = (&mut state[law.coefficients(0)], gaps.len() as f64);
        for lag in 0..coefficients.len() {
            let current = coefficients[lag];
            let log_density = |value: f64| {
                coefficients[lag] = value;
                fit(coefficients).map_or(f64::NEG_INFINITY, |(log_scale, squares)| {
                    let of_variance = (prior.shape() + 0.5 * count) * (prior.scale() + 0.5 * squares).ln();
                    log_scale - of_variance - 0.5 * (value / self.prior.lag_sd(lag + 1)).powi(2)
                })
            };
            coefficients[lag] = slice_step(current, 0.7, log_density, rng);
        }
        if let Some((_, squares)) = fit(coefficients) {
            state[law.variance_at.start] = draw_variance(&prior, squares, count, rng)?;
        }
        Ok(())
    }
}
