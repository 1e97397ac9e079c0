use ndarray::{Array1, Array2, ArrayRef1, ArrayView2, s};

/// Variables and shocks by row: some history, the periods, and a last row that lasts for ever.
#[derive(Clone, Debug)]
pub struct Trajectory {
    /// In levels.
    pub variables: Array2<f64>,
    /// Less their means.
    pub shocks: Array2<f64>,
    /// The number of rows before period 1. The first of them stands for all earlier ones.
    pub history: usize,
    /// What `steady_state` means in an equation.
    pub steady_state: Array1<f64>,
}

impl Trajectory {
    /// A path that stays at these values, without shocks.
    pub fn at_rest(values: &ArrayRef1<f64>, shocks: usize, history: usize, periods: usize) -> Self {
        let (history, rows) = (history.max(1), history.max(1) + periods + 1);
        Self {
            variables: Array2::from_shape_fn((rows, values.len()), |(_, i)| values[i]),
            shocks: Array2::zeros((rows, shocks)),
            history,
            steady_state: values.to_owned(),
        }
    }

    /// The number of periods.
    pub fn periods(&self) -> usize {
        self.variables.nrows() - self.history - 1
    }

    /// The variables from period 1 on.
    pub fn path(&self) -> ArrayView2<'_, f64> {
        self.variables.slice(s![self.history..self.history + self.periods(), ..])
    }

    /// Makes these values the end of the path, and the guess for the periods after the first `known`.
    pub fn end_at(&mut self, values: &ArrayRef1<f64>, known: usize) {
        self.variables.slice_mut(s![self.history + known.., ..]).assign(values);
        self.steady_state.assign(values);
    }
}
