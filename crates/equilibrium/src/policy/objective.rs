//! A planner's objective to second order, and its expected sum.

use macrobayes_linalg::{Lyapunov, solve};
use macrobayes_modfile::{Graph, Planner, Tape, Term};
use ndarray::{Array1, Array2, ArrayRef1, Axis, s};

use crate::error::{EquilibriumError, Result, require};
use crate::first_order::FirstOrder;
use crate::matrices::Matrices;
use crate::pruning::PrunedSolution;

#[derive(Debug)]
pub(crate) struct Objective {
    pub(crate) planner: Planner,
    /// The discount factor, the value, and then the derivatives.
    tape: Tape,
    /// The one or two variables of each derivative.
    entries: Vec<(usize, Option<usize>)>,
    is_loglinear: bool,
}

/// `value + gradient' x + x' hessian x / 2`, in the deviations `x` of one period.
#[derive(Clone, Debug)]
pub struct Quadratic {
    pub(super) discount: f64,
    value: f64,
    pub(super) gradient: Array1<f64>,
    pub(super) hessian: Array2<f64>,
}

impl Objective {
    pub(crate) fn new(graph: &mut Graph, planner: Planner, is_loglinear: bool) -> Self {
        let (mut slots, mut entries) = (vec![planner.discount, planner.objective], Vec::new());
        let index = |(Term::Variable { index, .. } | Term::Shock { index, .. }): Term| index;
        for (first, slope) in graph.derivatives(planner.objective) {
            for (second, slot) in [(None, slope)]
                .into_iter()
                .chain(graph.derivatives(slope).into_iter().map(|(term, slot)| (Some(term), slot)))
            {
                entries.push((index(first), second.map(index)));
                slots.push(slot);
            }
        }
        Self { planner, tape: graph.compile(&slots), entries, is_loglinear }
    }

    /// Around the steady state in `matrices`.
    pub(crate) fn at(&self, parameters: &[f64], matrices: &Matrices) -> Result<Quadratic> {
        let levels = matrices.levels(self.is_loglinear);
        let (values, size) =
            (self.tape.evaluate(parameters, &levels, &mut Vec::new()).to_vec(), levels.len());
        if values.iter().any(|value| !value.is_finite()) {
            let place = "at the steady state, the planner's objective".into();
            return Err(EquilibriumError::Expression {
                place,
                fault: "has a value or a derivative that is not a finite number",
            });
        }
        require(0.0 < values[0] && values[0] <= 1.0, "planner's discount factor", "above 0 and at most 1")?;
        let (mut gradient, mut hessian) = (Array1::zeros(size), Array2::zeros((size, size)));
        let unit = |i: usize| if self.is_loglinear { levels[i] } else { 1.0 };
        for (&(i, second), &value) in self.entries.iter().zip(&values[2..]) {
            match second {
                Some(j) => hessian[[i, j]] += value * unit(i) * unit(j),
                None => gradient[i] = value * unit(i),
            }
        }
        hessian.diag_mut().scaled_add(f64::from(self.is_loglinear), &gradient);
        Ok(Quadratic { discount: values[0], value: values[1], gradient, hessian })
    }
}

impl Quadratic {
    /// Whether it depends on a variable.
    pub fn has(&self, variable: usize) -> bool {
        self.gradient[variable] != 0.0 || self.hessian.row(variable).iter().any(|&x| x != 0.0)
    }

    fn periods(&self) -> Result<f64> {
        require(self.discount < 1.0, "planner's discount factor", "below 1 for the objective to have a sum")?;
        Ok((1.0 - self.discount).recip())
    }

    /// From the sum of the variables' means and that of the second moments of `z`, over so many periods.
    fn total(
        &self,
        solution: &PrunedSolution,
        periods: f64,
        means: &Array1<f64>,
        moments: &Array2<f64>,
    ) -> f64 {
        let slopes = &solution.terms.slopes;
        periods * self.value
            + self.gradient.dot(means)
            + 0.5 * (slopes.t().dot(&self.hessian).dot(slopes) * moments).sum()
    }

    /// The discounted sum of its mean under the stationary distribution. `solution` extends `first`.
    pub fn unconditional(&self, first: FirstOrder<'_>, solution: &PrunedSolution) -> Result<f64> {
        let moments = solution.with_shocks(&solution.state_covariance(first)?, 1.0);
        Ok(self.periods()? * self.total(solution, 1.0, &solution.mean_shift(first)?, &moments))
    }

    /// Its expected discounted sum from these deviations of the states, without shocks in the first period.
    pub fn conditional(&self, solution: &PrunedSolution, start: &ArrayRef1<f64>) -> Result<f64> {
        let (periods, discount, states) = (self.periods()?, self.discount, &solution.states);
        let (lagged, moves) = (
            solution.terms.slopes.slice(s![.., ..states.len()]),
            solution.terms.slopes.select(Axis(0), states),
        );
        let (transition, column) = (moves.slice(s![.., ..states.len()]), start.view().insert_axis(Axis(1)));
        // Discounted sums obey the recursions of the moments, with a discounted transition.
        let mut moments = solution.with_shocks(&Array2::zeros(transition.dim()), discount * periods);
        let mut sums = Array1::zeros(states.len());
        let push = |moments: &Array2<f64>| {
            0.5 * (solution.terms.forms().dot(&moments.flatten()) + periods * &solution.terms.risk)
        };
        if !states.is_empty() {
            let noise = discount * moves.dot(&moments).dot(&moves.t()) + column.dot(&column.t());
            let noise = 0.5 * (&noise + &noise.t());
            moments = solution.with_shocks(
                &Lyapunov::new().solve(&(discount.sqrt() * &transition), &noise)?,
                discount * periods,
            );
            let right = (discount * push(&moments).select(Axis(0), states) + start).insert_axis(Axis(1));
            sums = solve(&(Array2::eye(states.len()) - discount * &transition), &right)?.remove_axis(Axis(1));
        }
        Ok(self.total(solution, periods, &(lagged.dot(&sums) + push(&moments)), &moments))
    }
}
