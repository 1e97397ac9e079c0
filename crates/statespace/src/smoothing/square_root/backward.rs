use macrobayes_linalg::kernels::{Line, Sweep, Vector, add_combination, add_scaled, combination};

use super::{Rotation, Trail};

/// Values of one period's sources and flat coordinates.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sources {
    values: Vector,
    /// `s`, then `d`.
    pub(crate) coordinates: Vec<f64>,
    flat: Vec<f64>,
    residuals: Vec<f64>,
}

impl Trail {
    #[inline]
    fn rotation(&self, t: usize) -> &Rotation {
        &self.rotations[self.periods[t].rotation]
    }

    /// The number of sources of period `t` on which no later value depends.
    pub(crate) fn rest(&self, t: usize) -> usize {
        self.rotation(t).shocks.end - self.rotation(t).weights.len()
    }

    /// Replaces the coordinates of period `t + 1` in `sources` by those of period `t`, with
    /// `rest(k)` as the `k`-th free source. Without `centred`, maps deviations from the mean.
    #[inline]
    pub(crate) fn step_back(
        &self,
        t: usize,
        sources: &mut Sources,
        centred: bool,
        mut rest: impl FnMut(usize) -> f64,
    ) {
        let Sources { values, coordinates, flat, residuals } = sources;
        let (rotation, revealed) = (self.rotation(t), &self.revealed[self.periods[t].revealed..]);
        let revealed = |k: usize| if centred { revealed[k] } else { 0.0 };
        let (errors, pivots) = (rotation.errors, rotation.weights.len());
        if values.len() != rotation.shocks.end {
            values.reset(rotation.shocks.end);
        }
        for (k, value) in values.iter_mut().enumerate() {
            *value = match k {
                _ if k < errors => revealed(rotation.eliminated.len() + k),
                _ if k < pivots => rotation.signs[k - errors] * coordinates[k - errors],
                _ => rest(k - pivots),
            };
        }
        residuals.clear();
        residuals.resize(pivots, 0.0);
        let reflectors = rotation.reflectors.rows();
        Sweep::new(reflectors, reflectors, &rotation.weights).backward(values.lines_mut(), residuals);

        flat.clear();
        flat.extend(coordinates.drain(..).skip(pivots - errors));
        for (step, &index) in rotation.eliminated.iter().enumerate().rev() {
            let others = values.iter().chain(flat.iter());
            let known: f64 = rotation.multipliers.row(step).iter().zip(others).map(|(m, x)| m * x).sum();
            flat.push(revealed(step) - known);
            let end = flat.len() - 1;
            flat.swap(index, end);
        }
        coordinates.extend(values[rotation.state.clone()].iter().chain(flat.iter()));
    }

    /// Writes the state of period `t` at these coordinates; without `centred`, less its mean.
    #[inline]
    pub(crate) fn write_state(&self, t: usize, coordinates: &[f64], centred: bool, state: &mut [Line]) {
        let Rotation { root, diffuse, .. } = self.rotation(t);
        let (finite, flat) = coordinates.split_at(root.nrows());
        combination(state, finite, root.rows());
        if !flat.is_empty() {
            add_combination(state, 1.0, flat, diffuse.rows());
        }
        if centred {
            add_scaled(state, 1.0, self.means.lines(t));
        }
    }

    /// The standardised shocks among `sources`, after [`step_back`](Self::step_back) to `t`.
    #[inline]
    pub(crate) fn shocks<'a>(&self, t: usize, sources: &'a Sources) -> &'a [f64] {
        &sources.values[self.rotation(t).shocks.clone()]
    }
}
