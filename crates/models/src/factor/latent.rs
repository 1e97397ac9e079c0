//! The joint law of all that is latent given the parameters: the factors, and the errors in gaps.
//!
//! Every shock is an affine function of those values, and reaches over a few periods. So their precision is
//! banded, and integrating them out gives the likelihood.

use std::ops::Range;

use macrobayes_distributions::Stream;
use macrobayes_distributions::functions::LN_TWO_PI;
use macrobayes_linalg::{BandedCholesky, BandedMatrix};

use super::FactorModel;
use super::equation::{Regressors, Subject};
use super::filter::Filter;
use super::var::Whitening;
use crate::dense::normal_from_banded;
use crate::error::Result;

/// Values that are each a constant plus a weighted sum of unknowns.
#[derive(Default)]
struct Affine {
    values: Vec<(f64, Range<usize>)>,
    terms: Vec<(usize, f64)>,
}

impl Affine {
    /// Ends a value, whose terms are those pushed since the last one.
    fn end(&mut self, constant: f64) {
        self.values.push((constant, self.values.last().map_or(0, |last| last.1.end)..self.terms.len()));
    }
}

pub(super) struct LatentLaw {
    /// By period and factor; an observed value has no unknown.
    factors: Affine,
    precision: BandedMatrix,
    shift: Vec<f64>,
    /// The log density of all shocks where the unknowns are zero.
    log_density: f64,
    /// One shock's weight on each unknown, and the unknowns that have one.
    weights: Vec<f64>,
    touched: Vec<usize>,
}

impl LatentLaw {
    /// Adds the standard normal `sum of weight * value - offset`. `own` is the weight of the value that it explains.
    fn add_shock<'a>(
        &mut self,
        parts: impl Iterator<Item = (&'a Affine, usize, f64)>,
        own: f64,
        offset: f64,
    ) {
        let mut constant = -offset;
        for (values, place, weight) in parts {
            constant += weight * values.values[place].0;
            for &(unknown, factor) in &values.terms[values.values[place].1.clone()] {
                if !self.touched.contains(&unknown) {
                    self.touched.push(unknown);
                }
                self.weights[unknown] += weight * factor;
            }
        }
        for &a in &self.touched {
            self.shift[a] -= self.weights[a] * constant;
            let column = self.precision.column_mut(a);
            self.touched
                .iter()
                .filter(|&&b| b >= a)
                .for_each(|&b| column[b - a] += self.weights[a] * self.weights[b]);
        }
        self.touched.drain(..).for_each(|unknown| self.weights[unknown] = 0.0);
        self.log_density += own - 0.5 * (LN_TWO_PI + constant * constant);
    }

    /// Adds the shocks of a VAR, whose cell `c` is the value that `locate` gives.
    fn add_var<'a>(
        &mut self,
        whitening: &Whitening,
        periods: usize,
        locate: impl Fn(usize) -> (&'a Affine, usize),
    ) {
        for (first, row) in whitening.rows(periods) {
            let cells = (first..).zip(&row).filter(|(_, weight)| **weight != 0.0);
            let parts = cells.map(|(cell, &weight)| (locate(cell).0, locate(cell).1, weight));
            self.add_shock(parts, row[row.len() - 1].ln(), 0.0);
        }
    }

    /// The log density of the standardised data.
    pub(super) fn log_likelihood(mut self) -> Result<f64> {
        let cholesky = BandedCholesky::new(&self.precision)?;
        cholesky.solve_lower(&mut self.shift);
        let squares: f64 = self.shift.iter().map(|z| z * z + LN_TWO_PI).sum();
        Ok(self.log_density + 0.5 * (squares - cholesky.log_determinant()))
    }

    /// Draws the factors.
    pub(super) fn draw(mut self, regressors: &mut Regressors, rng: &mut Stream) -> Result<()> {
        normal_from_banded(&self.precision, &mut BandedCholesky::default(), &mut self.shift, rng)?;
        let count = regressors.len() - 1;
        for (cell, (constant, terms)) in self.factors.values.iter().enumerate() {
            let unknown = self.factors.terms[terms.clone()].first();
            regressors[cell % count][cell / count] =
                unknown.map_or(*constant, |&(place, _)| self.shift[place]);
        }
        Ok(())
    }
}

impl FactorModel {
    /// Numbers the unknowns period by period. It gives the factors, the unknown of each gap of each equation,
    /// and the first unknown of each period and of the one after the last.
    fn unknowns(&self) -> (Affine, Vec<Vec<usize>>, Vec<usize>) {
        let (plan, mut factors, mut firsts) = (&*self.plan, Affine::default(), vec![0]);
        let mut gaps = vec![Vec::new(); plan.equations.len()];
        let ragged = Vec::from_iter((0..gaps.len()).filter(|&e| !plan.equations[e].gaps.is_empty()));
        for t in 0..plan.periods() {
            let mut next = firsts[t];
            for j in 0..plan.factors.len() {
                let value = j.checked_sub(plan.latent()).map_or(f64::NAN, |own| plan.observed[own].1[t]);
                factors.terms.extend(value.is_nan().then_some((next, 1.0)));
                factors.end(if value.is_nan() { 0.0 } else { value });
                next += usize::from(value.is_nan());
            }
            for &e in &ragged {
                let equation = &plan.equations[e];
                if equation.gaps.get(gaps[e].len()).is_some_and(|gap| equation.span.start + gap == t) {
                    gaps[e].push(next);
                    next += 1;
                }
            }
            firsts.push(next);
        }
        (factors, gaps, firsts)
    }

    /// The errors of an equation, given the unknowns of its gaps.
    fn affine_errors(&self, e: usize, state: &[f64], factors: &Affine, gaps: &[usize]) -> Affine {
        let (equation, count) = (&self.plan.equations[e], self.plan.factors.len());
        let (mut errors, mut gaps) = (Affine::default(), gaps.iter());
        for (t, &value) in equation.span.clone().zip(&equation.values) {
            if value.is_nan() {
                errors.terms.extend(gaps.next().map(|&unknown| (unknown, 1.0)));
                errors.end(0.0);
                continue;
            }
            let mut constant = value;
            for &(j, loading) in &equation.loadings {
                let weight = loading.weight(state).at(t);
                let (known, terms) =
                    if j < count { factors.values[t * count + j].clone() } else { (1.0, 0..0) };
                constant -= weight * known;
                errors.terms.extend(factors.terms[terms].iter().map(|&(unknown, _)| (unknown, -weight)));
            }
            errors.end(constant);
        }
        errors
    }

    /// The parameters in `state` must be stationary.
    pub(super) fn latent_law(&self, state: &[f64]) -> Result<LatentLaw> {
        let (plan, (factors, gaps, firsts)) = (&*self.plan, self.unknowns());
        let (periods, reach) = (plan.periods(), self.longest_lag());
        let widest = (0..periods).map(|t| firsts[t + 1] - firsts[t.saturating_sub(reach)]).max().unwrap_or(1);
        let mut law = LatentLaw {
            factors: Affine::default(),
            precision: BandedMatrix::zeros(firsts[periods], widest - 1),
            shift: vec![0.0; firsts[periods]],
            log_density: 0.0,
            weights: vec![0.0; firsts[periods]],
            touched: Vec::new(),
        };
        let (mut filter, mut in_var) = (Filter::default(), Vec::new());
        for (e, equation) in plan.equations.iter().enumerate() {
            let errors = self.affine_errors(e, state, &factors, &gaps[e]);
            if plan.error_var.is_some() && matches!(equation.subject, Subject::Series(_)) {
                in_var.push(errors);
                continue;
            }
            self.laws[e].set_filter(state, equation.span.clone(), &mut filter);
            let mut log_own = 0.0;
            for s in 0..errors.values.len() {
                if !filter.steady || s <= filter.order {
                    log_own = filter.at(s)[0].ln();
                }
                let parts = filter.at(s).iter().enumerate().map(|(lag, &weight)| (&errors, s - lag, weight));
                law.add_shock(parts, log_own, filter.offset(s));
            }
        }
        if let Some(var) = &plan.error_var {
            let count = in_var.len();
            law.add_var(&var.whitening(&var.form(state))?, periods, |cell| {
                (&in_var[cell % count], cell / count)
            });
        }
        if let Some(var) = &plan.var {
            law.add_var(&var.whitening(&var.form(state))?, periods, |cell| (&factors, cell));
        }
        Ok(LatentLaw { factors, ..law })
    }
}
