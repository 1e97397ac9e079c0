use macrobayes_linalg::kernels::{Line, Rows, Sweep, Vector, add_combination};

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

    /// The predicted means, a row for each period.
    pub(crate) fn means(&self) -> Rows<'_> {
        self.means.rows()
    }

    /// The first of the periods up to `t` that share its rotation.
    #[inline]
    pub(crate) fn first_alike(&self, t: usize) -> usize {
        t - self.periods[..t]
            .iter()
            .rev()
            .take_while(|other| other.rotation == self.periods[t].rotation)
            .count()
    }

    /// What the data of period `t` reveal.
    #[inline]
    pub(crate) fn revealed(&self, t: usize) -> &[f64] {
        let [start, end] = self.periods[t].revealed;
        &self.revealed[start..end]
    }

    /// The number of sources of period `t` on which no later value depends.
    #[inline]
    pub(crate) fn rest(&self, t: usize) -> usize {
        let rotation = self.rotation(t);
        rotation.shocks.end - rotation.errors - rotation.signs.len()
    }

    /// The number of standardised shocks of period `t`.
    pub(crate) fn shock_count(&self, t: usize) -> usize {
        self.rotation(t).shocks.len()
    }

    /// Replaces the coordinates of period `t + 1` in `sources` by those of period `t`, with
    /// `rest(k)` as the `k`-th free source. With nothing `revealed`, maps deviations from the mean.
    #[inline]
    pub(crate) fn step_back(
        &self,
        t: usize,
        sources: &mut Sources,
        revealed: Option<&[f64]>,
        mut rest: impl FnMut(usize) -> f64,
    ) {
        let (Sources { values, coordinates, flat, residuals }, rotation) = (sources, self.rotation(t));
        let revealed = |k: usize| revealed.map_or(0.0, |revealed| revealed[k]);
        if values.len() != rotation.shocks.end {
            values.reset(rotation.shocks.end);
        }
        let (errors, later) = values.split_at_mut(rotation.errors);
        let (next, free) = later.split_at_mut(rotation.signs.len());
        errors.iter_mut().enumerate().for_each(|(k, value)| *value = revealed(rotation.eliminated.len() + k));
        next.iter_mut()
            .zip(&rotation.signs)
            .zip(&*coordinates)
            .for_each(|((value, sign), x)| *value = sign * x);
        free.iter_mut().enumerate().for_each(|(k, value)| *value = rest(k));
        residuals.clear();
        residuals.resize(rotation.weights.len(), 0.0);
        let reflectors = rotation.reflectors.rows();
        Sweep::new(reflectors, reflectors, &rotation.weights).backward(values.lines_mut(), residuals);

        flat.clear();
        flat.extend(coordinates[rotation.signs.len()..].iter().copied());
        for (step, &index) in rotation.eliminated.iter().enumerate().rev() {
            let others = values.iter().chain(flat.iter());
            let known: f64 = rotation.multipliers.row(step).iter().zip(others).map(|(m, x)| m * x).sum();
            flat.push(revealed(step) - known);
            let end = flat.len() - 1;
            flat.swap(index, end);
        }
        coordinates.clear();
        coordinates.extend_from_slice(&values[rotation.state.clone()]);
        coordinates.extend(flat.iter().copied());
    }

    /// Adds the state of period `t` at these coordinates, less its mean.
    #[inline]
    pub(crate) fn add_deviation(&self, t: usize, coordinates: &[f64], state: &mut [Line]) {
        let Rotation { root, diffuse, .. } = self.rotation(t);
        let (finite, flat) = coordinates.split_at(root.nrows());
        add_combination(state, 1.0, finite, root.rows());
        if !flat.is_empty() {
            add_combination(state, 1.0, flat, diffuse.rows());
        }
    }

    /// The standardised shocks among `sources`, after [`step_back`](Self::step_back) to `t`.
    #[inline]
    pub(crate) fn shocks<'a>(&self, t: usize, sources: &'a Sources) -> &'a [f64] {
        &sources.values[self.rotation(t).shocks.clone()]
    }
}
