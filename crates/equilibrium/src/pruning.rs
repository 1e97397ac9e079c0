//! Paths and means of a solution of second or third order, pruned as by Kim, Kim, Schaumburg and Sims (2008)
//! and by Andreasen, Fernández-Villaverde and Rubio-Ramírez (2018).

use macrobayes_linalg::{Lyapunov, solve};
use macrobayes_solver::{Argument, SecondOrder, ThirdOrder};
use ndarray::{Array1, Array2, ArrayRef2, Axis, concatenate, s};

use crate::error::{Result, require};
use crate::first_order::{FirstOrder, ordered_root};
use crate::unit_roots::separate_unit_roots;

/// In the terms of third order.
const MOST_NUMBERS: usize = 50_000_000;

/// A solution in parts, one for each order. Products are of lower parts alone, so it cannot explode.
#[derive(Clone, Debug)]
pub struct PrunedSolution {
    /// The variables that carry over to the next period.
    pub states: Vec<usize>,
    /// The derivatives of the policy, in last period's states and this period's shocks.
    pub terms: SecondOrder,
    /// Those of third order, if it has them.
    pub third: Option<ThirdOrder>,
    /// The lower Cholesky factor of the shocks' covariance.
    pub shock_root: Array2<f64>,
}

/// The states without unit roots: all are `basis` times these, which are `inverse` times all.
struct StableStates {
    basis: Array2<f64>,
    inverse: Array2<f64>,
    transition: Array2<f64>,
}

impl PrunedSolution {
    /// Extends a solution, given the equations' [derivatives](crate::Derivatives::at) of second and perhaps third order.
    pub fn new(
        first: FirstOrder<'_>,
        states: Vec<usize>,
        second: &[(usize, [Argument; 2], f64)],
        third: Option<&[(usize, [Argument; 3], f64)]>,
    ) -> Result<Self> {
        let (covariance, model) = (&first.matrices.shock_covariance, (&first.matrices.form, first.solution));
        let second = Vec::from_iter(second.iter().map(|&(row, [a, b], value)| (row, a, b, value)));
        let terms = SecondOrder::new(model, &states, covariance, &second)?;
        let (size, inputs) = terms.slopes.dim();
        let extend = |third| -> Result<ThirdOrder> {
            let lead = |&(_, a, ..): &(_, Argument, _, _)| {
                if let Argument::Variable(_, lead) | Argument::Shock(_, lead) = a { lead } else { 0 }
            };
            let furthest = second.iter().map(lead).max().unwrap_or(0);
            let numbers = inputs.pow(3).max((furthest + 1) * (inputs + furthest * covariance.nrows()).pow(2));
            require(
                size.saturating_mul(numbers) <= MOST_NUMBERS,
                "number of terms of third order",
                "at most 50,000,000",
            )?;
            Ok(ThirdOrder::new(model, &states, covariance, (&terms, &second), third)?)
        };
        let third = third.map(extend).transpose()?;
        Ok(Self { states, terms, third, shock_root: ordered_root(covariance) })
    }

    fn stable_states(&self, first: FirstOrder<'_>) -> Result<StableStates> {
        let transition = self.terms.slopes.slice(s![.., ..self.states.len()]).select(Axis(0), &self.states);
        let units = first.solution.units().select(Axis(0), &self.states);
        let linked = first.solution.linked_units().select(Axis(0), &self.states);
        let balanced = &transition * &linked / linked.view().insert_axis(Axis(1));
        let (basis, inverse) = match separate_unit_roots(&balanced)?.0 {
            0 => (Array2::from_diag(&units), Array2::from_diag(&units.recip())),
            _ => {
                let (count, basis) = separate_unit_roots(&transition)?;
                let stable = basis.slice_move(s![.., count..]);
                (stable.clone(), stable.reversed_axes())
            }
        };
        Ok(StableStates { transition: inverse.dot(&transition).dot(&basis), basis, inverse })
    }

    /// The stationary covariance of the first-order states, which are held at zero along any unit root.
    /// `first` is the solution that these terms extend.
    pub fn state_covariance(&self, first: FirstOrder<'_>) -> Result<Array2<f64>> {
        let StableStates { basis, inverse, transition } = self.stable_states(first)?;
        let impact = self.terms.slopes.slice(s![.., self.states.len()..]).select(Axis(0), &self.states);
        let impact = inverse.dot(&impact).dot(&self.shock_root);
        Ok(basis.dot(&Lyapunov::new().solve(&transition, &impact.dot(&impact.t()))?).dot(&basis.t()))
    }

    /// The covariance of `z`, from that of the states and a multiple of that of the shocks.
    pub(crate) fn with_shocks(&self, states: &ArrayRef2<f64>, multiple: f64) -> Array2<f64> {
        let (n, mut covariance) = (self.states.len(), Array2::zeros([self.terms.slopes.ncols(); 2]));
        covariance.slice_mut(s![..n, ..n]).assign(states);
        covariance.slice_mut(s![n.., n..]).scaled_add(multiple, &self.shock_root.dot(&self.shock_root.t()));
        covariance
    }

    /// Where the second-order part comes to rest, if this is added to it in every period.
    fn resting_point(&self, first: FirstOrder<'_>, push: Array1<f64>) -> Result<Array1<f64>> {
        let StableStates { basis, inverse, transition } = self.stable_states(first)?;
        if transition.is_empty() {
            return Ok(push);
        }
        let right = inverse.dot(&push.select(Axis(0), &self.states)).insert_axis(Axis(1));
        let states = basis.dot(&solve(&(Array2::eye(transition.nrows()) - transition), &right)?.column(0));
        Ok(self.terms.slopes.slice(s![.., ..self.states.len()]).dot(&states) + push)
    }

    /// How far the mean of each variable lies from the steady state. The third order adds nothing to it.
    pub fn mean_shift(&self, first: FirstOrder<'_>) -> Result<Array1<f64>> {
        let covariance = self.with_shocks(&self.state_covariance(first)?, 1.0);
        self.resting_point(first, 0.5 * (self.terms.forms().dot(&covariance.flatten()) + &self.terms.risk))
    }

    /// How far from the steady state each variable comes to rest, if shocks are feared and never come.
    pub fn risk_shift(&self, first: FirstOrder<'_>) -> Result<Array1<f64>> {
        self.resting_point(first, 0.5 * &self.terms.risk)
    }

    /// The pruned deviations of all variables, from the first two parts of the states and these shocks.
    pub fn path(&self, parts: [Array1<f64>; 2], shocks: &ArrayRef2<f64>) -> Array2<f64> {
        self.mean_path(parts, shocks, None)
    }

    /// The same. With the `covariance` of the first part, it is the expected path when random shocks come on top.
    pub fn mean_path(
        &self,
        [first, second]: [Array1<f64>; 2],
        shocks: &ArrayRef2<f64>,
        covariance: Option<Array2<f64>>,
    ) -> Array2<f64> {
        let SecondOrder { slopes, curvature, risk } = &self.terms;
        let ((size, m), count) = (slopes.dim(), self.states.len());
        let (lagged, moves) = (slopes.slice(s![.., ..count]), slopes.select(Axis(0), &self.states));
        let (forms, bends) = (self.terms.forms(), curvature.to_shape((size * m, m)).expect("as many values"));
        let (mut parts, mut path) =
            ([first, second, Array1::zeros(count)], Array2::zeros((shocks.nrows(), size)));
        // The covariance of `z`, and that of `z` with the second part of the states.
        let mut spread = covariance.map(|states| [self.with_shocks(&states, 1.0), Array2::zeros((m, m))]);
        for (mut row, shocks) in path.rows_mut().into_iter().zip(shocks.rows()) {
            let z = concatenate![Axis(0), parts[0], shocks];
            let bent = bends.dot(&z).into_shape_with_order((size, m)).expect("as many values");
            let mut now =
                [slopes.dot(&z), lagged.dot(&parts[1]) + 0.5 * (bent.dot(&z) + risk), Array1::zeros(size)];
            if let Some(ThirdOrder { cubic, risk_slopes }) = &self.third {
                let mut squares = &z.view().insert_axis(Axis(1)) * &z / 6.0;
                spread.iter().for_each(|[own, _]| squares.scaled_add(0.5, own));
                let cubes =
                    cubic.to_shape((size * m, m * m)).expect("as many values").dot(&squares.flatten());
                let slopes =
                    cubes.into_shape_with_order((size, m)).expect("as many values") + 0.5 * risk_slopes;
                now[2] = lagged.dot(&parts[2]) + bent.slice(s![.., ..count]).dot(&parts[1]) + slopes.dot(&z);
            }
            if let Some([own, crossed]) = &mut spread {
                now[1].scaled_add(0.5, &forms.dot(&own.flatten()));
                now[2].scaled_add(f64::from(self.third.is_some()), &forms.dot(&crossed.flatten()));
                let with_next = crossed.dot(&moves.t()) + own.dot(&bent.select(Axis(0), &self.states).t());
                crossed.slice_mut(s![..count, ..count]).assign(&moves.dot(&with_next));
                *own = self.with_shocks(&moves.dot(own).dot(&moves.t()), 1.0);
            }
            row.assign(&(&now[0] + &now[1] + &now[2]));
            parts = now.map(|part| part.select(Axis(0), &self.states));
        }
        path
    }
}
