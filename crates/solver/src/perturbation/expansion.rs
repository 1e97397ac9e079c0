//! What an equation depends on, to first order in `z` and in the shocks of later periods.

use ndarray::{Array1, Array2, ArrayRef2, Axis, s};

/// What an equation is differentiated in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Argument {
    /// A variable of last period.
    Lagged(usize),
    /// A variable, this many periods ahead.
    Variable(usize, usize),
    /// A shock, this many periods ahead.
    Shock(usize, usize),
}

impl Argument {
    fn lead(self) -> usize {
        if let Self::Variable(_, lead) | Self::Shock(_, lead) = self { lead } else { 0 }
    }
}

/// The slopes in `w`, which is `z` and then the shocks of each later period.
pub(super) struct Expansion<'a> {
    states: &'a [usize],
    shock_covariance: &'a ArrayRef2<f64>,
    /// Of `z` and of all variables, by lead.
    pub(super) inputs: Vec<Array2<f64>>,
    variables: Vec<Array2<f64>>,
}

impl<'a> Expansion<'a> {
    /// It reaches as far as any of the `arguments`.
    pub(super) fn new(
        slopes: &Array2<f64>,
        states: &'a [usize],
        shock_covariance: &'a ArrayRef2<f64>,
        arguments: impl Iterator<Item = Argument>,
    ) -> Self {
        let (m, count, furthest) =
            (slopes.ncols(), shock_covariance.nrows(), arguments.map(Argument::lead).max().unwrap_or(0));
        let mut own = Self { states, shock_covariance, inputs: Vec::new(), variables: Vec::new() };
        for lead in 0..=furthest {
            let mut inputs =
                Array2::from_shape_fn((m, m + furthest * count), |(i, j)| f64::from(j == i + lead * count));
            if let Some(before) = own.variables.last() {
                inputs.slice_mut(s![..states.len(), ..]).assign(&before.select(Axis(0), states));
            }
            own.variables.push(slopes.dot(&inputs));
            own.inputs.push(inputs);
        }
        own
    }

    /// The lengths of `z` and of `w`.
    pub(super) fn sizes(&self) -> (usize, usize) {
        self.inputs[0].dim()
    }

    /// By argument and element of `w`.
    pub(super) fn slopes(&self, arguments: &[Argument]) -> Array2<f64> {
        let mut all = Array2::zeros((arguments.len(), self.sizes().1));
        for (mut row, argument) in all.rows_mut().into_iter().zip(arguments) {
            match *argument {
                Argument::Lagged(i) => {
                    self.states.iter().position(|&state| state == i).into_iter().for_each(|k| row[k] = 1.0)
                }
                Argument::Variable(i, lead) => row.assign(&self.variables[lead].row(i)),
                Argument::Shock(j, lead) => row.assign(&self.inputs[lead].row(self.states.len() + j)),
            }
        }
        all
    }

    /// Rows over `w`, times the covariance of `w` given `z`.
    pub(super) fn covariances(&self, rows: &ArrayRef2<f64>) -> Array2<f64> {
        let ((m, size), mut found) = (self.sizes(), Array2::zeros(rows.dim()));
        let count = self.shock_covariance.nrows();
        for first in (m..size).step_by(count.max(1)) {
            let period = s![.., first..first + count];
            found.slice_mut(period).assign(&rows.slice(period).dot(self.shock_covariance));
        }
        found
    }

    /// The mean of each form of second order in `z`, where the states are zero and the shocks are unknown.
    pub(super) fn means(&self, forms: &ArrayRef2<f64>) -> Array1<f64> {
        let (m, lagged) = (self.sizes().0, self.states.len());
        let mut covariance = Array2::zeros((m, m));
        covariance.slice_mut(s![lagged.., lagged..]).assign(self.shock_covariance);
        forms.dot(&covariance.flatten())
    }
}

/// The arguments that one equation's second derivatives have, and the matrix of those derivatives.
pub(super) fn hessian(
    derivatives: &[(usize, Argument, Argument, f64)],
    further: &[Argument],
) -> (Vec<Argument>, Array2<f64>) {
    let mut arguments = Vec::new();
    for argument in derivatives.iter().flat_map(|&(_, a, b, _)| [a, b]).chain(further.iter().copied()) {
        if !arguments.contains(&argument) {
            arguments.push(argument);
        }
    }
    let mut matrix = Array2::zeros((arguments.len(), arguments.len()));
    derivatives
        .iter()
        .for_each(|&(_, a, b, value)| matrix[[place(&arguments, a), place(&arguments, b)]] += value);
    (arguments, matrix)
}

pub(super) fn place(arguments: &[Argument], wanted: Argument) -> usize {
    arguments.iter().position(|&own| own == wanted).expect("it was listed")
}
