//! The search for a switching model's solution.
//!
//! Given what the forward variables will make of the lagged ones in each regime, expectations can be
//! substituted out, and each regime's equations solved. A solution is a fixed point of that step.

use macrobayes_linalg::solve;
use ndarray::{Array1, Array2, ArrayRef2, ArrayView2, Axis, concatenate, s};

use super::second_moments::SecondMoments;
use crate::balance::{Balance, Entry};
use crate::error::{Result, check};
use crate::{Solver, SolverError, StructuralForm};

/// A change in a balanced policy below this share of its size is rounding.
const TOLERANCE: f64 = 1e-13;

/// A Newton step costs the cube of the number of unknowns; beyond this many, plain steps are cheaper.
const MOST_UNKNOWNS: usize = 600;
const MOST_NEWTON_STEPS: usize = 12;
const MOST_STEPS: usize = 5000;

/// For each regime, the effect of the lagged variables on the forward ones.
type Policies = Vec<Array2<f64>>;

/// The regimes' equations, in units where their coefficients are of order one.
pub(super) struct Balanced {
    forms: Vec<StructuralForm>,
    /// For each regime, minus its lags and then its leads, without the columns that are zero in all regimes.
    sides: Vec<Array2<f64>>,
    moves: Array2<f64>,
    factors: Array1<f64>,
    pub(super) units: Array1<f64>,
    pub(super) lagged: Vec<usize>,
    forward: Vec<usize>,
}

/// One step's outcome, by regime.
pub(super) struct Rules {
    /// The coefficients of today's variables, once expectations are substituted out.
    currents: Vec<Array2<f64>>,
    /// The effect on all variables of the lagged ones, and then of any other change in expectations.
    effects: Vec<Array2<f64>>,
}

fn dates(form: &StructuralForm) -> [ArrayView2<'_, f64>; 3] {
    [form.leads(), form.current(), form.lags()]
}

fn largest(all: impl Iterator<Item = f64>) -> f64 {
    all.fold(0.0, |top, x| if x.abs() > top || x.is_nan() { x.abs() } else { top })
}

impl Balanced {
    pub(super) fn new(given: &[StructuralForm], moves: &ArrayRef2<f64>) -> Result<Self> {
        let ((n, shocks), mut entries) = (given[0].shocks().dim(), Vec::new());
        for form in given {
            check("shock", &form.shocks(), (n, shocks))?;
            for (date, (name, values)) in ["lead", "current", "lag"].into_iter().zip(dates(form)).enumerate()
            {
                check(name, &values, (n, n))?;
                let used = values.indexed_iter().filter(|(_, x)| **x != 0.0);
                entries.extend(used.map(|((equation, variable), &value)| Entry {
                    date,
                    equation,
                    variable,
                    value,
                }));
            }
        }
        let mut balance = Balance::default();
        balance.find(n, &entries)?;
        let [forward, lagged] = [0, 2].map(|date| {
            Vec::from_iter(
                (0..n).filter(|&j| entries.iter().any(|entry| entry.date == date && entry.variable == j)),
            )
        });
        let (factors, units) = (Array1::from(balance.factors), Array1::from(balance.units));
        let (mut forms, by_row) = (given.to_vec(), factors.view().insert_axis(Axis(1)));
        let scales = &by_row * &units;
        for form in &mut forms {
            form.leads_mut().zip_mut_with(&scales, |x, scale| *x *= scale);
            form.current_mut().zip_mut_with(&scales, |x, scale| *x *= scale);
            form.lags_mut().zip_mut_with(&scales, |x, scale| *x *= scale);
            form.shocks_mut().zip_mut_with(&by_row, |x, scale| *x *= scale);
        }
        let side = |form: &StructuralForm| {
            -concatenate![
                Axis(1),
                form.lags().select(Axis(1), &lagged),
                form.leads().select(Axis(1), &forward)
            ]
        };
        Ok(Self {
            sides: forms.iter().map(side).collect(),
            forms,
            moves: moves.to_owned(),
            factors,
            units,
            lagged,
            forward,
        })
    }

    fn step(&self, policies: &Policies) -> Result<Rules> {
        let (m, mut rules) = (self.lagged.len(), Rules { currents: Vec::new(), effects: Vec::new() });
        for ((form, side), chances) in self.forms.iter().zip(&self.sides).zip(self.moves.rows()) {
            let (mut expected, mut current) = (Array2::zeros(policies[0].dim()), form.current().to_owned());
            policies.iter().zip(chances).for_each(|(policy, &chance)| expected.scaled_add(chance, policy));
            let feedback = side.slice(s![.., m..]).dot(&expected);
            feedback.indexed_iter().for_each(|((i, j), x)| current[[i, self.lagged[j]]] -= x);
            rules.effects.push(solve(&current, side).map_err(|_| SolverError::Singular)?);
            rules.currents.push(current);
        }
        Ok(rules)
    }

    /// For each regime, some rows of the effects of the lagged variables, or else of expectations.
    fn blocks(&self, rules: &Rules, rows: &[usize], of_lags: bool) -> Vec<Array2<f64>> {
        let (first, count) =
            if of_lags { (0, self.lagged.len()) } else { (self.lagged.len(), self.forward.len()) };
        let block = |all: &Array2<f64>| {
            Array2::from_shape_fn((rows.len(), count), |(i, j)| all[[rows[i], first + j]])
        };
        rules.effects.iter().map(block).collect()
    }

    /// The step from some policies, the policies that it gives, and whether those are the same.
    fn advanced(&self, policies: &Policies) -> Result<(Rules, Policies, bool)> {
        let rules = self.step(policies)?;
        let next = self.blocks(&rules, &self.forward, true);
        let change =
            largest(next.iter().flatten().zip(policies.iter().flatten()).map(|(new, old)| new - old));
        let size = largest(next.iter().flatten().copied()).max(1.0);
        Ok((rules, next, change <= TOLERANCE * size))
    }

    /// The solution of the average regime, or else of the first that has one by itself.
    pub(super) fn guess(&self, solver: &mut Solver) -> Option<Policies> {
        let (mut average, weight) =
            (StructuralForm::zeros(self.units.len(), 0), (self.forms.len() as f64).recip());
        for form in &self.forms {
            average.leads_mut().scaled_add(weight, &form.leads());
            average.current_mut().scaled_add(weight, &form.current());
            average.lags_mut().scaled_add(weight, &form.lags());
        }
        let policy = [&average].into_iter().chain(&self.forms).find_map(|form| {
            let transition = solver.solve(form).ok()?.transition();
            Some(transition.select(Axis(0), &self.forward).select(Axis(1), &self.lagged))
        });
        Some(vec![policy?; self.forms.len()])
    }

    /// The fixed point near a guess: by Newton's method, as in Farmer, Waggoner and Zha (2011), or in a
    /// large model by plain steps.
    pub(super) fn refined(&self, guess: &Policies) -> Option<Rules> {
        let (f, m) = guess[0].dim();
        let (size, mut policies) = (guess.len() * f * m, guess.clone());
        if size > MOST_UNKNOWNS {
            return self.solved_forward(Some(guess)).ok();
        }
        let place = |a: usize| (a / (f * m), a / m % f, a % m);
        for _ in 0..MOST_NEWTON_STEPS {
            let (rules, next, is_fixed) = self.advanced(&policies).ok()?;
            if is_fixed {
                return Some(rules);
            }
            // A change in the expected policy passes through expectations, and acts on tomorrow's lags.
            let (through, onward) =
                (self.blocks(&rules, &self.forward, false), self.blocks(&rules, &self.lagged, true));
            let places = Vec::from_iter((0..size).map(place));
            let system = Array2::from_shape_fn((size, size), |(a, b)| {
                let ((regime, i, j), (other, k, l)) = (places[a], places[b]);
                f64::from(a == b)
                    - self.moves[[regime, other]] * through[regime][[i, k]] * onward[regime][[l, j]]
            });
            let gaps = Array2::from_shape_fn((size, 1), |(a, _)| {
                let (regime, i, j) = places[a];
                next[regime][[i, j]] - policies[regime][[i, j]]
            });
            let changes = solve(&system, &gaps).ok()?;
            places
                .iter()
                .zip(&changes)
                .for_each(|(&(regime, i, j), change)| policies[regime][[i, j]] += change);
        }
        None
    }

    /// The limit of ever longer horizons, after which the policies are the `last` ones, or zero (Cho 2016).
    pub(super) fn solved_forward(&self, last: Option<&Policies>) -> Result<Rules> {
        let zeros = || vec![Array2::zeros((self.forward.len(), self.lagged.len())); self.forms.len()];
        let mut policies = last.cloned().unwrap_or_else(zeros);
        for _ in 0..MOST_STEPS {
            let (rules, next, is_fixed) = self.advanced(&policies)?;
            if is_fixed {
                return Ok(rules);
            } else if !(largest(next.iter().flatten().copied()) < 1e100) {
                break;
            }
            policies = next;
        }
        Err(SolverError::NoSwitchingSolution)
    }

    /// How the solution carries second moments on.
    pub(super) fn own(&self, rules: &Rules) -> SecondMoments {
        SecondMoments { factors: self.blocks(rules, &self.lagged, true), weights: self.moves.t().to_owned() }
    }

    /// How it discounts those of anything else that agents expect.
    pub(super) fn sunspots(&self, rules: &Rules) -> SecondMoments {
        SecondMoments { factors: self.blocks(rules, &self.forward, false), weights: self.moves.clone() }
    }

    /// The transitions and the impacts.
    pub(super) fn in_own_units(&self, rules: &Rules) -> Result<[Vec<Array2<f64>>; 2]> {
        let (units, mut transitions, mut impacts) = (&self.units, Vec::new(), Vec::new());
        for ((form, current), effects) in self.forms.iter().zip(&rules.currents).zip(&rules.effects) {
            let mut transition = Array2::zeros(current.dim());
            for (column, &j) in self.lagged.iter().enumerate() {
                transition.column_mut(j).assign(&(units * &effects.column(column) / units[j]));
            }
            transitions.push(transition);
            impacts.push(-solve(current, &form.shocks())? * units.view().insert_axis(Axis(1)));
        }
        Ok([transitions, impacts])
    }

    /// The solution's constants, from those of the equations.
    pub(super) fn constants(&self, rules: &Rules, given: &ArrayRef2<f64>) -> Result<Array2<f64>> {
        let (count, n) = given.dim();
        if given.iter().all(|&x| x == 0.0) {
            return Ok(given.to_owned());
        }
        let system = Array2::from_shape_fn((count * n, count * n), |(a, b)| {
            let (regime, other, at) = (a / n, b / n, [a % n, b % n]);
            let own = if regime == other { rules.currents[regime][at] } else { 0.0 };
            own + self.moves[[regime, other]] * self.forms[regime].leads()[at]
        });
        let sides =
            Array2::from_shape_fn((count * n, 1), |(a, _)| -given[[a / n, a % n]] * self.factors[a % n]);
        let found = solve(&system, &sides).map_err(|_| SolverError::Singular)?;
        Ok(Array2::from_shape_fn((count, n), |(regime, i)| found[[regime * n + i, 0]] * self.units[i]))
    }
}
