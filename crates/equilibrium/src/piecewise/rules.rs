//! The rule of a period, for each sequence of regimes that agents may expect.
//!
//! A rule follows from its regime and from the next period's rule, so the rules form a tree whose root is
//! the linear solution. Each is computed once, and its number stands for its whole sequence.

use macrobayes_linalg::solve;
use ndarray::{Array1, Array2, ArrayRef2, Axis, concatenate, s};

use super::constraints::{Condition, Constraints};
use super::search::{AHEAD, Impasse};
use crate::error::{EquilibriumError, Result};
use crate::first_order::FirstOrder;
use crate::matrices::Matrices;

/// In all rules together.
const MOST_NUMBERS: usize = 100_000_000;

/// The deviations of a period are `policy` times last period's states, this period's shocks, and 1.
#[derive(Clone, Debug)]
pub struct Rule {
    /// By variable and input.
    pub policy: Array2<f64>,
    /// A bit for each constraint that binds.
    pub regime: usize,
    /// The rule that is expected for the next period.
    pub later: usize,
    /// The periods until no constraint binds any more.
    pub(super) length: usize,
    /// By regime, any rule that comes before this one.
    earlier: [Option<usize>; 4],
}

/// `0 = leads E[x(t+1)] + current x(t) + rest inputs`, where `leads` has only the forward-looking variables.
#[derive(Debug)]
struct Regime {
    leads: Array2<f64>,
    current: Array2<f64>,
    rest: Array2<f64>,
}

/// A [`Condition`] at some parameters.
#[derive(Debug)]
pub(super) struct Gap<'a> {
    pub(super) condition: &'a Condition,
    pub(super) at_rest: f64,
    pub(super) slopes: Vec<f64>,
}

impl Gap<'_> {
    pub(super) fn holds(&self, value: f64) -> bool {
        value < 0.0 || (value == 0.0 && !self.condition.is_strict)
    }
}

/// A solution that respects a model's constraints. Rule 0 is that of a future in which none binds.
#[derive(Debug)]
pub struct Piecewise<'a> {
    pub(super) constraints: &'a Constraints,
    pub(super) parameters: Vec<f64>,
    pub(super) levels: Vec<f64>,
    regimes: Vec<Regime>,
    pub(super) states: Vec<usize>,
    forward: Vec<usize>,
    pub(super) rules: Vec<Rule>,
    /// For each constraint, when it binds and when it relaxes.
    pub(super) gaps: Vec<[Gap<'a>; 2]>,
    /// The states, and then the other variables of the conditions.
    pub(super) watched: Vec<usize>,
    /// If the conditions are linear: by constraint and state, the most that a unit of it can ever move the gap.
    pub(super) reach: Option<Array2<f64>>,
    pub(super) room: [Vec<f64>; 4],
    pub(super) sequence: Vec<usize>,
}

impl<'a> Piecewise<'a> {
    pub(crate) fn new(
        constraints: &'a Constraints,
        parameters: Vec<f64>,
        first: FirstOrder<'_>,
    ) -> Result<Self> {
        let (all, levels) = (
            constraints.regimes(&parameters, first.matrices)?,
            first.matrices.levels(constraints.is_loglinear),
        );
        let used = |is_used: &dyn Fn(&Matrices, usize) -> bool| {
            Vec::from_iter((0..levels.len()).filter(|&j| all.iter().any(|own| is_used(own, j))))
        };
        let states = used(&|own, j| own.form.lags().column(j).iter().any(|&x| x != 0.0));
        let forward = used(&|own, j| own.form.leads().column(j).iter().any(|&x| x != 0.0));
        let inputs = |lagged: &ArrayRef2<f64>, shocks: &ArrayRef2<f64>, constant: &Array1<f64>| {
            let all = concatenate![
                Axis(1),
                lagged.select(Axis(1), &states),
                shocks.view(),
                constant.view().insert_axis(Axis(1))
            ];
            all.as_standard_layout().into_owned()
        };
        let regime = |own: &Matrices| Regime {
            leads: own.form.leads().select(Axis(1), &forward),
            current: own.form.current().to_owned(),
            rest: inputs(&own.form.lags(), &own.form.shocks(), &own.constant),
        };
        let policy =
            inputs(&first.solution.transition(), &first.solution.impact(), &Array1::zeros(levels.len()));
        let rules =
            vec![Rule { policy, regime: 0, later: 0, length: 0, earlier: [Some(0), None, None, None] }];
        let gap = |condition: &'a Condition| {
            let (at_rest, slopes) = condition.at(&parameters, &levels);
            Gap { condition, at_rest, slopes }
        };
        let gaps = Vec::from_iter(constraints.conditions.iter().map(|pair| pair.each_ref().map(gap)));
        if let Some(k) =
            gaps.iter().position(|[binds, _]| binds.holds(binds.at_rest) || binds.at_rest.is_nan())
        {
            let detail =
                format!("the constraint `{}` must be slack in the steady state", constraints.names[k]);
            return Err(EquilibriumError::NoPath { detail });
        }
        let mut watched = states.clone();
        for &variable in gaps.iter().flatten().flat_map(|gap| &gap.condition.variables) {
            watched.extend((!watched.contains(&variable)).then_some(variable));
        }
        let (regimes, (room, sequence)) = (all.iter().map(regime).collect(), Default::default());
        let own = Self {
            constraints,
            parameters,
            levels,
            regimes,
            states,
            forward,
            rules,
            gaps,
            watched,
            reach: None,
            room,
            sequence,
        };
        Ok(Self { reach: own.reach(), ..own })
    }

    fn reach(&self) -> Option<Array2<f64>> {
        self.gaps.iter().all(|[binds, _]| binds.condition.exact.is_none()).then_some(())?;
        let lagged = self.rules[0].policy.slice(s![.., ..self.states.len()]);
        let (transition, mut reach) = (
            lagged.select(Axis(0), &self.states),
            Array2::<f64>::zeros((self.gaps.len(), self.states.len())),
        );
        for (mut largest, [binds, _]) in reach.rows_mut().into_iter().zip(&self.gaps) {
            let mut effects =
                lagged.select(Axis(0), &binds.condition.variables).t().dot(&ndarray::aview1(&binds.slopes));
            let mut next = effects.clone();
            for _ in 0..AHEAD {
                largest.zip_mut_with(&effects, |top, effect| *top = top.max(effect.abs()));
                next.iter_mut().zip(transition.columns()).for_each(|(to, column)| *to = column.dot(&effects));
                std::mem::swap(&mut effects, &mut next);
            }
        }
        Some(reach)
    }

    /// The variables that carry over to the next period in some regime.
    pub fn states(&self) -> &[usize] {
        &self.states
    }

    /// The names of the constraints.
    pub fn names(&self) -> &'a [String] {
        &self.constraints.names
    }

    /// One that a search or [`before`](Self::before) gave.
    pub fn rule(&self, rule: usize) -> &Rule {
        &self.rules[rule]
    }

    /// The rule of a period in this `regime`, if the next has the rule `later`.
    pub fn before(&mut self, later: usize, regime: usize) -> std::result::Result<usize, Impasse> {
        if let Some(known) = self.rules[later].earlier[regime] {
            return Ok(known);
        }
        let (own, next, count) = (&self.regimes[regime], &self.rules[later], self.rules.len());
        if count.saturating_mul(next.policy.len()) > MOST_NUMBERS {
            return Err(Impasse::TooManyRules);
        }
        let (expected, mut today, mut rest) =
            (own.leads.dot(&next.policy.select(Axis(0), &self.forward)), own.current.clone(), -&own.rest);
        self.states
            .iter()
            .enumerate()
            .for_each(|(k, &j)| today.column_mut(j).scaled_add(1.0, &expected.column(k)));
        rest.slice_mut(s![.., -1]).scaled_add(-1.0, &expected.slice(s![.., -1]));
        let policy =
            solve(&today, &rest).map_err(|_| Impasse::Singular { regime, periods: next.length + 1 })?;
        let policy =
            if policy.is_standard_layout() { policy } else { policy.as_standard_layout().into_owned() };
        self.rules.push(Rule { policy, regime, later, length: next.length + 1, earlier: [None; 4] });
        self.rules[later].earlier[regime] = Some(count);
        Ok(count)
    }

    /// For how many periods on end a constraint is expected to bind, this one included.
    pub fn spell(&self, rule: usize, constraint: usize) -> usize {
        let ahead = std::iter::successors(Some(&self.rules[rule]), |own| Some(&self.rules[own.later]));
        ahead.take_while(|own| own.regime >> constraint & 1 == 1).count()
    }

    /// To first order, what is positive while a binding constraint goes on binding: its value in the steady state,
    /// and its slope in each variable.
    pub fn pressure(&self, constraint: usize) -> (f64, Array1<f64>) {
        let (relaxes, mut slopes) = (&self.gaps[constraint][1], Array1::zeros(self.levels.len()));
        relaxes.condition.variables.iter().zip(&relaxes.slopes).for_each(|(&j, &slope)| slopes[j] = slope);
        (relaxes.at_rest, slopes)
    }
}
