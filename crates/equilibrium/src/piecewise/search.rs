//! The search for regimes that the path which they give confirms.

use macrobayes_modfile::{Leaf, Term};
use ndarray::{Array2, ArrayRef2, aview1};

use super::Piecewise;
use crate::error::{EquilibriumError, Result};

/// The periods after the last expected spell in which a new one is looked for.
pub(super) const AHEAD: usize = 200;

const LONGEST_SEQUENCE: usize = 1000;

/// While all wrong periods are changed at once, and while only the first is.
const MOST_GUESSES: [usize; 2] = [50, 200];

/// The longest spell that is tried as a second solution.
const LONGEST_RIVAL: usize = 40;

/// Why no sequence of regimes was found.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs, reason = "`explain` describes them")]
pub enum Impasse {
    Cycle { regime: usize, ahead: usize },
    Unending { regime: usize },
    Singular { regime: usize, periods: usize },
    Overflow,
    TooManyRules,
}

/// A path with surprises.
#[derive(Clone, Debug)]
pub struct PiecewisePath {
    /// By period and variable.
    pub deviations: Array2<f64>,
    /// The rule of each period.
    pub rules: Vec<usize>,
    /// Any sign that it is one of several.
    pub doubt: Option<String>,
}

impl Piecewise<'_> {
    /// The message about a period with this name.
    pub fn explain(&self, impasse: Impasse, period: &dyn std::fmt::Display) -> EquilibriumError {
        let named = |regime: usize| {
            let binding = self.names().iter().enumerate().filter(|(k, _)| regime >> k & 1 == 1);
            Vec::from_iter(binding.map(|(_, name)| format!("`{name}`"))).join(" and ")
        };
        let cause = match impasse {
            Impasse::Cycle { regime, ahead } => format!(
                "the guesses at the regimes go round in a cycle: whether {} binds {ahead} period(s) ahead never settles, \
                 so the shock may be too large for any solution",
                named(regime)
            ),
            Impasse::Unending { regime } => {
                format!(
                    "the path ends before {} lets go, although it reaches {LONGEST_SEQUENCE} periods ahead",
                    named(regime)
                )
            }
            Impasse::Singular { regime: 0, periods } => {
                format!("the equations are singular {periods} periods before the last spell ends")
            }
            Impasse::Singular { regime, periods } => {
                format!(
                    "the equations under {} are singular {periods} periods before the last spell ends",
                    named(regime)
                )
            }
            Impasse::Overflow => {
                "the expected path overflows, so the shock may be too large for any solution".into()
            }
            Impasse::TooManyRules => "too many sequences of regimes have been tried".into(),
        };
        EquilibriumError::NoPath { detail: format!("in period {period}, {cause}") }
    }

    /// Whether a gap holds at the deviations in `room`.
    fn is_met(&mut self, constraint: usize, side: usize) -> bool {
        let (gap, [deviations, _, inputs, scratch]) = (&self.gaps[constraint][side], &mut self.room);
        let Some((tape, leaves)) = &gap.condition.exact else {
            let terms = gap.condition.variables.iter().zip(&gap.slopes);
            return gap.holds(terms.fold(gap.at_rest, |sum, (&j, slope)| sum + slope * deviations[j]));
        };
        inputs.clear();
        inputs.extend(leaves.iter().map(|leaf| match *leaf {
            Leaf::Term(Term::Variable { index, .. }) if self.constraints.is_loglinear => {
                self.levels[index] * deviations[index].exp()
            }
            Leaf::Term(Term::Variable { index, .. }) => self.levels[index] + deviations[index],
            Leaf::Steady(Term::Variable { index, .. }) => self.levels[index],
            _ => 0.0,
        }));
        gap.holds(tape.evaluate(&self.parameters, inputs, scratch)[0])
    }

    /// Whether the states are too small to make any constraint bind.
    fn is_calm(&self, states: &[f64]) -> bool {
        self.reach.as_ref().is_some_and(|reach| {
            let most = |k: usize| {
                reach.row(k).iter().zip(states).map(|(reach, state)| reach * state.abs()).sum::<f64>()
            };
            self.gaps.iter().enumerate().all(|(k, [binds, _])| most(k) < binds.at_rest)
        })
    }

    /// Follows a rule from its `inputs`, the states and the shocks. It leaves the regimes that the path calls for in
    /// `sequence`, and gives the first period in which they differ from the rule's, with the constraints that do.
    fn check(
        &mut self,
        rule: usize,
        inputs: &[f64],
        changes_one: bool,
    ) -> std::result::Result<Option<(usize, usize)>, Impasse> {
        let (count, mut at, mut first) = (self.states.len(), rule, None);
        self.room[0].resize(self.levels.len(), 0.0);
        self.room[1].clear();
        self.room[1].extend_from_slice(inputs);
        self.sequence.clear();
        for ahead in 0..self.rules[rule].length + AHEAD {
            if at == 0 && ahead > 0 && self.is_calm(&self.room[1]) {
                break;
            }
            let (own, [deviations, inputs, ..]) = (&self.rules[at], &mut self.room);
            let (policy, width) = (own.policy.as_slice().expect("it is stored by rows"), own.policy.ncols());
            for &j in &self.watched {
                let row = &policy[j * width..][..width];
                deviations[j] = row
                    .iter()
                    .zip(&*inputs)
                    .fold(row[width - 1], |sum, (weight, input)| sum + weight * input);
            }
            inputs.truncate(count);
            inputs.iter_mut().zip(&self.states).for_each(|(input, &j)| *input = deviations[j]);
            let (regime, later) = (own.regime, own.later);
            let wrong = (0..self.gaps.len())
                .filter(|&k| self.is_met(k, regime >> k & 1))
                .fold(0, |bits, k| bits | 1 << k);
            self.sequence.push(if changes_one && first.is_some() { regime } else { regime ^ wrong });
            (first, at) = (first.or((wrong != 0).then_some((ahead, wrong))), later);
        }
        if self.room[1].iter().all(|state| state.is_finite()) { Ok(first) } else { Err(Impasse::Overflow) }
    }

    /// Whether the path that a rule gives from its inputs has the regimes that it expects.
    pub fn confirms(&mut self, rule: usize, inputs: &[f64]) -> bool {
        matches!(self.check(rule, inputs, false), Ok(None))
    }

    fn guess_and_verify(
        &mut self,
        mut rule: usize,
        inputs: &[f64],
        changes_one: bool,
    ) -> std::result::Result<usize, Impasse> {
        let mut tried = Vec::new();
        while let Some((ahead, regime)) = self.check(rule, inputs, changes_one)? {
            if tried.contains(&rule) || tried.len() == MOST_GUESSES[usize::from(changes_one)] {
                return Err(Impasse::Cycle { regime, ahead });
            } else if let Some(&regime) =
                self.sequence.iter().skip(LONGEST_SEQUENCE).find(|&&regime| regime != 0)
            {
                return Err(Impasse::Unending { regime });
            }
            tried.push(rule);
            rule = (0..self.sequence.len())
                .rev()
                .try_fold(0, |later, ahead| self.before(later, self.sequence[ahead]))?;
        }
        Ok(rule)
    }

    /// A rule that its own path confirms, given last period's states and this period's shocks. Where changing all
    /// wrong periods at once fails, it changes one at a time (Murty 1974).
    pub fn search(&mut self, guess: usize, inputs: &[f64]) -> std::result::Result<usize, Impasse> {
        self.guess_and_verify(guess, inputs, false)
            .or_else(|impasse| self.guess_and_verify(0, inputs, true).map_err(|_| impasse))
    }

    /// The rules of no spell, and of single spells that begin now, shortest first.
    pub fn single_spells(&mut self) -> Vec<usize> {
        let (mut all, mut ends) = (vec![0], vec![Some(0); self.gaps.len()]);
        for k in (0..LONGEST_RIVAL).flat_map(|_| 0..ends.len()).collect::<Vec<_>>() {
            ends[k] = ends[k].and_then(|later| self.before(later, 1 << k).ok());
            all.extend(ends[k]);
        }
        all
    }

    /// All variables' deviations under a rule.
    pub fn apply(&self, rule: usize, inputs: &[f64]) -> ndarray::Array1<f64> {
        let (slopes, constant) = self.rules[rule].policy.view().split_at(ndarray::Axis(1), inputs.len());
        slopes.dot(&aview1(inputs)) + constant.column(0)
    }

    /// The path from these `states`, when each period's `shocks` come as a surprise.
    pub fn simulate(&mut self, states: &[f64], shocks: &ArrayRef2<f64>) -> Result<PiecewisePath> {
        let deviations = Array2::zeros((shocks.nrows(), self.levels.len()));
        let (mut path, mut inputs, mut guess) =
            (PiecewisePath { deviations, rules: Vec::new(), doubt: None }, states.to_vec(), 0);
        let rivals = self.single_spells();
        for (t, own) in shocks.outer_iter().enumerate() {
            inputs.extend(own);
            let rule = self.search(guess, &inputs).map_err(|impasse| self.explain(impasse, &(t + 1)))?;
            let now = self.apply(rule, &inputs);
            if path.doubt.is_none() && (own.iter().any(|&x| x != 0.0) || t == 0) {
                let differs = |own: &Self, rival: usize| {
                    (own.apply(rival, &inputs) - &now).iter().any(|gap| gap.abs() > 1e-9)
                };
                let rival = rivals
                    .iter()
                    .find(|&&rival| rival != rule && self.confirms(rival, &inputs) && differs(self, rival));
                path.doubt = rival.map(|&rival| self.several(t + 1, rival));
            }
            inputs = self.states.iter().map(|&j| now[j]).collect();
            path.deviations.row_mut(t).assign(&now);
            path.rules.push(rule);
            guess = self.rules[rule].later;
        }
        Ok(path)
    }

    fn several(&self, period: usize, rival: usize) -> String {
        let other = match self.rules[rival].regime.trailing_zeros() as usize {
            k if k < self.gaps.len() => {
                format!("`{}` binds for the next {} period(s)", self.names()[k], self.rules[rival].length)
            }
            _ => "no constraint binds".into(),
        };
        format!(
            "in period {period} there are several solutions: in another, {other}. The one shown is found from what \
             was expected before"
        )
    }
}
