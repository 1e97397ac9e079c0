//! One equation of a factor model: `values = loadings' regressors + error`.
//!
//! The regressors are the factors, then a constant. A factor that follows its own autoregression
//! has an equation too, whose values are zero and whose loading on itself is -1.
//!
//! In a gap the error is the latent variable, not the value. The factors then stay as free there as
//! if the series were absent, which they would not if they had to fit drawn values.

use std::ops::Range;

use macrobayes_distributions::Stream;
use macrobayes_linalg::{BandedCholesky, BandedMatrix};

use super::aggregates::Sums;
use super::filter::Filter;
use super::precision::PathPrecision;
use crate::calendar::Aggregate;
use crate::dense::{add_multiple, normal_from_banded};
use crate::error::Result;

/// The factors and then a row of ones, each by period.
pub(super) type Regressors = [Vec<f64>];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Loading {
    Fixed(f64),
    /// With its place in the state.
    Free(usize),
    /// With the place of its path, which the variance of its steps comes just before.
    Drifting(usize),
}

/// A number, or one for each period.
#[derive(Clone, Copy, Debug)]
pub(super) enum Weight<'a> {
    Constant(f64),
    Path(&'a [f64]),
}

impl Loading {
    pub(super) fn weight(self, state: &[f64]) -> Weight<'_> {
        match self {
            Self::Fixed(value) => Weight::Constant(value),
            Self::Free(place) => Weight::Constant(state[place]),
            Self::Drifting(place) => Weight::Path(&state[place..]),
        }
    }
}

impl Weight<'_> {
    #[inline]
    pub(super) fn at(self, t: usize) -> f64 {
        match self {
            Self::Constant(value) => value,
            Self::Path(path) => path[t],
        }
    }

    /// `to += sign * self * x`, where both begin in period `first`.
    pub(super) fn add_product(self, sign: f64, first: usize, x: &[f64], to: &mut [f64]) {
        match self {
            Self::Constant(value) => add_multiple(to, sign * value, x),
            Self::Path(path) => {
                to.iter_mut().zip(x).zip(&path[first..]).for_each(|((to, x), w)| *to += sign * w * x)
            }
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Subject {
    /// A column of the data.
    Series(usize),
    Factor(usize),
}

#[derive(Clone, Debug)]
pub(super) struct Equation {
    pub(super) subject: Subject,
    /// By regressor, in rising order. Zeros are left out.
    pub(super) loadings: Vec<(usize, Loading)>,
    /// From the first value to the last. Steps count from its start.
    pub(super) span: Range<usize>,
    pub(super) values: Vec<f64>,
    /// The steps without a value.
    pub(super) gaps: Vec<usize>,
    /// If the values are hidden, what is seen of them.
    pub(super) sums: Option<Sums>,
}

/// What a sweep knows of an equation's errors.
#[derive(Clone, Debug, Default)]
pub(super) struct Errors {
    pub(super) filter: Filter,
    pub(super) in_gaps: Vec<f64>,
}

/// An equation as a regression, once the factors and the law of its errors are known.
#[derive(Clone, Copy)]
pub(super) struct EquationGivenFactors<'a> {
    pub(super) equation: &'a Equation,
    pub(super) errors: &'a Errors,
    pub(super) regressors: &'a Regressors,
}

impl Equation {
    /// From a standardised value or NaN for each period. If those are an `aggregate`, all its own are gaps.
    pub(super) fn new(
        subject: Subject,
        loadings: Vec<(usize, Loading)>,
        all: &[f64],
        aggregate: Option<&Aggregate>,
    ) -> Self {
        let (seen, weights) =
            ((0..all.len()).filter(|&t| !all[t].is_nan()), aggregate.map(Aggregate::weights));
        let reach = weights.as_ref().map_or(0, |weights| weights.len() - 1);
        let span = seen
            .clone()
            .next()
            .zip(seen.clone().next_back())
            .map_or(0..0, |(first, last)| first - reach..last + 1);
        let sums = weights.map(|weights| Sums {
            weights,
            seen: seen.map(|t| (t - span.start, all[t])).collect(),
            place: 0,
        });
        let values = if sums.is_some() { vec![f64::NAN; span.len()] } else { all[span.clone()].to_vec() };
        let gaps = (0..values.len()).filter(|&s| values[s].is_nan()).collect();
        Self { subject, loadings, span, values, gaps, sums }
    }

    /// The same equation of other data.
    pub(super) fn with_values(&self, all: &[f64], aggregate: Option<&Aggregate>) -> Self {
        Self::new(self.subject, self.loadings.clone(), all, aggregate)
    }

    /// Adds gaps at its ends until it covers these `rows`.
    pub(super) fn widen(&mut self, rows: Range<usize>) {
        let own = if self.span.is_empty() { rows.start..rows.start } else { self.span.clone() };
        self.span = own.start.min(rows.start)..own.end.max(rows.end);
        let early = own.start - self.span.start;
        self.values.splice(..0, std::iter::repeat_n(f64::NAN, early));
        self.values.resize(self.span.len(), f64::NAN);
        self.gaps = (0..self.values.len()).filter(|&s| self.values[s].is_nan()).collect();
        self.sums.iter_mut().flat_map(|sums| &mut sums.seen).for_each(|(last, _)| *last += early);
    }

    pub(super) fn loading(&self, regressor: usize) -> Option<Loading> {
        self.loadings.iter().find(|(own, _)| *own == regressor).map(|(_, loading)| *loading)
    }

    /// The value of a loading that does not drift, or zero if there is none.
    pub(super) fn constant_loading(&self, regressor: usize, state: &[f64]) -> f64 {
        self.loading(regressor).map_or(0.0, |loading| loading.weight(state).at(0))
    }

    /// The place of a constant loading that is estimated.
    pub(super) fn free_place(&self, regressor: usize) -> Option<usize> {
        if let Some(Loading::Free(place)) = self.loading(regressor) { Some(place) } else { None }
    }

    /// Sets `out` to the values less the terms that are `taken`, with the errors in the gaps.
    pub(super) fn remainder(
        &self,
        taken: impl Fn(usize, Loading) -> bool,
        state: &[f64],
        regressors: &Regressors,
        errors: &Errors,
        out: &mut Vec<f64>,
    ) {
        out.clear();
        out.extend_from_slice(
            self.sums.as_ref().map_or(&self.values, |sums| &state[sums.place..][..self.span.len()]),
        );
        for &(j, loading) in self.loadings.iter().filter(|(j, loading)| taken(*j, *loading)) {
            loading.weight(state).add_product(-1.0, self.span.start, &regressors[j][self.span.clone()], out);
        }
        self.gaps.iter().zip(&errors.in_gaps).for_each(|(&s, &error)| out[s] = error);
    }

    /// The [remainder](Self::remainder) after all terms.
    pub(super) fn residuals(
        &self,
        state: &[f64],
        regressors: &Regressors,
        errors: &Errors,
        out: &mut Vec<f64>,
    ) {
        self.remainder(|_, _| true, state, regressors, errors, out);
    }

    pub(super) fn clear_gaps(&self, values: &mut [f64]) {
        self.gaps.iter().for_each(|&s| values[s] = 0.0);
    }

    /// Draws the errors in the gaps, given the filter.
    pub(super) fn draw_gaps(
        &self,
        state: &[f64],
        regressors: &Regressors,
        errors: &mut Errors,
        rng: &mut Stream,
    ) -> Result<()> {
        errors.in_gaps.clear();
        if self.gaps.is_empty() {
            return Ok(());
        }
        errors.in_gaps.resize(self.gaps.len(), 0.0);
        let (mut known, mut shocks) = (Vec::new(), Vec::new());
        self.residuals(state, regressors, errors, &mut known);
        let Errors { filter, in_gaps } = errors;
        filter.shocks(&known, &mut shocks);
        let mut precision = BandedMatrix::zeros(self.gaps.len(), filter.order);
        for (a, &gap) in self.gaps.iter().enumerate() {
            for s in gap..shocks.len().min(gap + filter.order + 1) {
                let weights = filter.at(s);
                in_gaps[a] -= weights[s - gap] * shocks[s];
                let later =
                    precision.column_mut(a).iter_mut().zip(&self.gaps[a..]).filter(|(_, other)| **other <= s);
                later.for_each(|(sum, other)| *sum += weights[s - gap] * weights[s - other]);
            }
        }
        normal_from_banded(&precision, &mut BandedCholesky::default(), in_gaps, rng)
    }

    /// Adds what `response = sum of weight * path + error` says of the paths. The `terms` are in the
    /// order of the paths, and `response` is overwritten.
    pub(super) fn inform(
        &self,
        terms: &[(usize, Weight<'_>)],
        filter: &Filter,
        response: &mut Vec<f64>,
        shocks: &mut Vec<f64>,
        precision: &mut PathPrecision,
    ) {
        let (first, order) = (self.span.start, filter.order);
        filter.shocks(response, shocks);
        filter.apply_transposed(shocks, response);
        self.clear_gaps(response);
        for &(path, weight) in terms {
            weight.add_product(1.0, first, response, &mut precision.shift(path)[first..]);
        }
        let repeats = filter.steady && terms.iter().all(|(_, weight)| matches!(weight, Weight::Constant(_)));
        let (mut s, mut gaps) = (0, &self.gaps[..]);
        while s < response.len() {
            gaps = &gaps[gaps.iter().take_while(|&&gap| gap + order < s).count()..];
            let near = &gaps[..gaps.iter().take_while(|&&gap| gap <= s).count()];
            for (l, w) in filter.at(s).iter().enumerate().rev().filter(|(l, _)| !near.contains(&(s - l))) {
                let (t, width) = (first + s - l, precision.width);
                precision
                    .window
                    .extend(terms.iter().map(|(path, weight)| (t * width + path, w * weight.at(t))));
            }
            let clear = repeats && s >= order && near.is_empty();
            let count = if clear { gaps.first().unwrap_or(&response.len()) - s } else { 1 };
            precision.add_window(count);
            s += count;
        }
    }
}
