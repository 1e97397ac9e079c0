//! The shock that explains most of a variance.

use std::ops::RangeInclusive;

use macrobayes_linalg::symmetric_eigen;
use macrobayes_mcmc::diagnostics::quantiles;
use ndarray::{Array1, Array2, Axis, s};

use super::Identification;
use super::restrictions::LONGEST_HORIZON;
use crate::dense::{gram, norm};
use crate::error::{Result, position, require};
use crate::parallel;
use crate::var::{Identified, ReducedForm, VarPosterior};

/// If the next shock explains this much of what the first does, there is a warning.
const CLOSE_RIVAL: f64 = 0.8;

/// The one shock with the largest mean share in the variance of a variable's forecast errors over some horizons
/// (Uhlig 2004). As in a variance decomposition, those count from 1: `40..=40` is the scheme of Francis, Owyang, Roush
/// and DiCecio (2014), and `1..=40` [without impact](Self::without_impact) the news shock of Barsky and Sims (2011).
///
/// It is signed so that the variable's responses up to the last horizon have a positive sum. The diagnostics are the
/// medians of the `"share explained"` and of the `"share of the next shock"`, the best one that is uncorrelated with
/// it. If the second is above 0.8 of the first, the two are hard to tell apart, and there is a warning.
#[derive(Clone, Debug)]
#[must_use]
pub struct LargestShare {
    shock: String,
    variable: String,
    horizons: RangeInclusive<usize>,
    has_impact: bool,
    is_cumulated: bool,
}

impl LargestShare {
    /// Names the shock that explains most of `variable` at these horizons.
    pub fn new(shock: &str, variable: &str, horizons: RangeInclusive<usize>) -> Self {
        Self {
            shock: shock.into(),
            variable: variable.into(),
            horizons,
            has_impact: true,
            is_cumulated: false,
        }
    }

    /// Chooses among the shocks that leave the variable alone on impact.
    pub fn without_impact(self) -> Self {
        Self { has_impact: false, ..self }
    }

    /// Takes the variable as a growth rate, and explains its level.
    pub fn cumulated(self) -> Self {
        Self { is_cumulated: true, ..self }
    }

    /// The impact, and the shares of that shock and of the next.
    fn solve(&self, form: &ReducedForm, variable: usize) -> Result<(Array2<f64>, [f64; 2])> {
        let (root, n) = (form.root()?, form.variables());
        let mut responses = form.responses(&root, *self.horizons.end()).index_axis_move(Axis(1), variable);
        if self.is_cumulated {
            responses.accumulate_axis_inplace(Axis(0), |before, now| *now += before);
        }
        // A rotation's column `q` has the mean share `q' shares q`.
        let (mut shares, mut variance) = (Array2::zeros((n, n)), Array2::<f64>::zeros((n, n)));
        for ahead in 1..=responses.nrows() {
            variance += &gram(&responses.slice(s![ahead - 1..ahead, ..]));
            if self.horizons.contains(&ahead) {
                shares.scaled_add(
                    (variance.diag().sum() * self.horizons.clone().count() as f64).recip(),
                    &variance,
                );
            }
        }
        if !self.has_impact {
            let along = responses.slice(s![..1, ..]).to_owned() / norm(&responses.row(0));
            let across = Array2::<f64>::eye(n) - gram(&along);
            shares = across.dot(&shares).dot(&across);
        }
        let (values, vectors) = symmetric_eigen(&(0.5 * (&shares + &shares.t())))?;
        let mut order = Vec::from_iter(0..n);
        order.sort_by(|&a, &b| values[b].total_cmp(&values[a]));
        require(values[order[0]] > 1e-12, "largest share of a shock without impact", "positive")?;
        let column = vectors.select(Axis(1), &order[..1]);
        let side = responses.dot(&column).sum().signum();
        Ok((
            root.dot(&column) * side,
            [values[order[0]], order.get(1).map_or(0.0, |&next| values[next].max(0.0))],
        ))
    }
}

impl Identification for LargestShare {
    fn identify(&self, posterior: &VarPosterior) -> Result<Identified> {
        let (variable, places) =
            (position("variable", posterior.design.names(), &self.variable)?, posterior.analysed()?);
        let (first, last) = self.horizons.clone().into_inner();
        require(
            (1..=last).contains(&first) && last <= LONGEST_HORIZON,
            "horizons of a variance share",
            "some from 1 to 1,000",
        )?;
        let solved =
            parallel::try_map(places.len(), |i| self.solve(&posterior.reduced_form(places[i])?, variable))?;
        let mut identified = Identified::new(posterior, std::slice::from_ref(&self.shock), places, |i| {
            Ok(solved[i].0.clone())
        })?;
        let median = |rank: usize| {
            quantiles(&Array1::from_iter(solved.iter().map(|(_, shares)| shares[rank])), &[0.5])
        };
        let (share, next) = (median(0)?[0], median(1)?[0]);
        identified.diagnostics = vec![("share explained", share), ("share of the next shock", next)];
        if next > CLOSE_RIVAL * share {
            identified.warnings.push(format!(
                "another shock explains nearly as much of {:?}, {:.0}% against {:.0}%, so the draws mix the two",
                self.variable,
                100.0 * next,
                100.0 * share
            ));
        }
        Ok(identified)
    }
}
