//! Constant coefficients, an equation at a time.

use macrobayes_linalg::kernels::{Matrix, Vector, dot};
use macrobayes_mcmc::Step;
use ndarray::Array2;
use rand::RngExt;

use crate::blocks::{IndependentRegression, NormalPrior, WeightedRegression};
use crate::dense::inner;
use crate::error::Result;
use crate::tvp::factors::{flat, flat_mut, row_start};
use crate::tvp::places::Places;
use crate::var::Stability;

#[derive(Clone, Debug, Default)]
pub(super) struct Equations {
    pub(super) priors: Vec<NormalPrior>,
    /// Each has its own count of stable draws, since one may be stuck while the others move.
    labels: Vec<String>,
    regression: WeightedRegression,
    pub(super) regressors: Matrix,
    precisions: Vec<f64>,
    /// The multiples of a change that an equation and the later ones take.
    direction: Vec<f64>,
    /// `A` times those, for each period in which that differs.
    reach: Vec<f64>,
    change: Vector,
    proposal: Vec<f64>,
    /// Whether relations that change stay so alike that those of one period suit all.
    has_steady_relations: bool,
}

impl Equations {
    pub(super) fn new(prior: &IndependentRegression, names: &[String], has_steady_relations: bool) -> Self {
        let equation = |i: usize| NormalPrior {
            mean: prior.mean().column(i).to_vec(),
            precision: Array2::from_diag(&prior.sd().column(i).powi(-2)),
        };
        Self {
            priors: (0..names.len()).map(equation).collect(),
            labels: names.iter().map(|name| format!("stationarity ({name})")).collect(),
            has_steady_relations,
            ..Self::default()
        }
    }

    pub(super) fn set_prior(&mut self, prior: &IndependentRegression) {
        for (i, own) in self.priors.iter_mut().enumerate() {
            own.mean.iter_mut().zip(prior.mean().column(i)).for_each(|(to, from)| *to = *from);
            own.precision.diag_mut().zip_mut_with(&prior.sd().column(i), |to, sd| *to = sd.powi(-2));
        }
    }

    /// Lets equation `i` change alone, so that the orthogonal errors of all later ones move too (Carriero,
    /// Chan, Clark and Marcellino 2022).
    fn aim_at_equation(&mut self, i: usize, places: &Places, state: &[f64]) {
        let distinct = if places.relations.stride == 0 { 1 } else { places.design.periods() };
        self.direction.push(1.0);
        for relations in (0..distinct).map(|t| places.relations.at(state, t)) {
            self.reach.push(1.0);
            self.reach.extend((i + 1..self.priors.len()).map(|j| relations[row_start(j) + i]));
        }
    }

    /// Lets the later equations change with it, so that its orthogonal error moves alone.
    fn aim_at_shock(&mut self, i: usize, relations: &[f64]) {
        self.direction.push(1.0);
        self.reach.push(1.0);
        for j in i + 1..self.priors.len() {
            let moved: f64 =
                relations[row_start(j) + i..].iter().zip(&self.direction).map(|(a, c)| a * c).sum();
            self.direction.push(-moved);
            self.reach.push(0.0);
        }
    }

    /// Sets the reach of that direction in each period, for relations that change.
    fn follow_relations(&mut self, i: usize, places: &Places, state: &[f64]) {
        self.reach.clear();
        for relations in (0..places.design.periods()).map(|t| places.relations.at(state, t)) {
            self.reach.extend((i..).zip(&self.direction).map(|(j, own)| {
                own + inner(&relations[row_start(j) + i..row_start(j + 1)], &self.direction)
            }));
        }
    }

    /// The prior of a change along the direction from equation `i` on. All precisions are diagonal.
    fn prior_of_change(&self, i: usize, coefficients: &[f64]) -> NormalPrior {
        let (k, n) = (self.priors[i].mean.len(), self.priors.len());
        let (mut mean, mut precision) = (vec![0.0; k], Array2::zeros((k, k)));
        for (r, mean) in mean.iter_mut().enumerate() {
            for ((j, prior), multiple) in (i..).zip(&self.priors[i..]).zip(&self.direction) {
                let weight = multiple * prior.precision[[r, r]];
                precision[[r, r]] += weight * multiple;
                *mean += weight * (prior.mean[r] - coefficients[r * n + j]);
            }
            *mean /= precision[[r, r]];
        }
        NormalPrior { mean, precision }
    }

    pub(super) fn prior_mean(&self) -> Vec<f64> {
        interleave(self.priors.iter().map(|prior| prior.mean.clone()).collect())
    }

    /// Draws each equation given the others. Where the errors are closely related, the others would hold it
    /// in place; so if the relations are constant or steady, half the sweeps take the equations of `A y` instead.
    pub(super) fn update(
        &mut self,
        places: &Places,
        stability: &mut Option<Stability>,
        shocks: &mut Array2<f64>,
        variances: &Array2<f64>,
        state: &mut [f64],
        step: &mut Step<'_>,
    ) -> Result<()> {
        let (n, at, shocks) = (places.design.variables(), places.coefficients.range(0), flat_mut(shocks));
        self.precisions.clear();
        self.precisions.extend(flat(variances).iter().map(|variance| variance.recip()));
        let is_structural =
            (places.relations.stride == 0 || self.has_steady_relations) && step.rng().random();
        for i in 0..n {
            self.direction.clear();
            self.reach.clear();
            match is_structural {
                true if self.has_steady_relations => {
                    let period = step.rng().random_range(0..places.design.periods());
                    self.aim_at_shock(i, places.relations.at(state, period));
                    self.follow_relations(i, places, state);
                }
                true => self.aim_at_shock(i, places.relations.at(state, 0)),
                false => self.aim_at_equation(i, places, state),
            }
            let reach = self.reach.chunks_exact(n - i).cycle();
            self.regression.weights.clear();
            self.regression.scores.clear();
            let periods = shocks.chunks_exact(n).zip(self.precisions.chunks_exact(n));
            for ((shocks, precisions), reach) in periods.zip(reach.clone()) {
                let (mut weight, mut score) = (0.0, 0.0);
                for ((shock, precision), a) in shocks[i..].iter().zip(&precisions[i..]).zip(reach) {
                    weight += a * precision * a;
                    score += a * precision * shock;
                }
                self.regression.weights.push(weight);
                self.regression.scores.push(score);
            }
            let prior = self.prior_of_change(i, &state[at.clone()]);
            let change = self.regression.step(&prior, self.regressors.rows(), |_| 0.0, step.rng())?;
            self.change.assign(&ndarray::aview1(change));
            self.proposal.clear();
            self.proposal.extend_from_slice(&state[at.clone()]);
            for (row, change) in self.proposal.chunks_exact_mut(n).zip(change) {
                row[i..].iter_mut().zip(&self.direction).for_each(|(b, multiple)| *b += multiple * change);
            }
            if let Some(stability) = stability {
                let holds = stability.holds(&self.proposal);
                step.count_proposal(&self.labels[i], holds);
                if !holds {
                    continue;
                }
            }
            state[at.clone()].copy_from_slice(&self.proposal);
            for (t, (shocks, reach)) in shocks.chunks_exact_mut(n).zip(reach).enumerate() {
                let moved = dot(self.regressors.lines(t), self.change.lines());
                shocks[i..].iter_mut().zip(reach).for_each(|(shock, a)| *shock -= a * moved);
            }
        }
        Ok(())
    }
}

/// From an equation at a time to a regressor at a time.
pub(super) fn interleave(equations: Vec<Vec<f64>>) -> Vec<f64> {
    (0..equations[0].len()).flat_map(|r| equations.iter().map(move |equation| equation[r])).collect()
}
