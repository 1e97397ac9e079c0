//! The linear equation that the terms of every order satisfy.

use macrobayes_linalg::{LinalgError, solve};
use ndarray::{Array1, Array2, ArrayRef2, Axis, concatenate, s};

use crate::error::Result;
use crate::{Solution, StructuralForm};

/// Substitutes `map` times a vector for each of the arguments of some forms of this order.
pub(super) fn transform(forms: &ArrayRef2<f64>, map: &ArrayRef2<f64>, order: u32) -> Array2<f64> {
    let shape = (forms.nrows(), map.ncols().pow(order));
    if order == 0 {
        return forms.to_owned();
    } else if forms.is_empty() || map.is_empty() {
        return Array2::zeros(shape);
    }
    // Each product uses up the first axis and adds a last one, so the rows end up in front again.
    let mut all = forms.t().as_standard_layout().into_owned();
    for _ in 0..order {
        all = all.to_shape((map.nrows(), all.len() / map.nrows())).expect("whole axes").t().dot(map);
    }
    all.to_shape(shape).expect("as many values").into_owned()
}

/// `today X + leads transform(X, moves) + known = 0`, where `moves` gives the next states from `z`.
pub(super) struct Recursion {
    /// By variable and element of `z`.
    pub(super) slopes: Array2<f64>,
    pub(super) moves: Array2<f64>,
    /// The variables that have leads, and their columns.
    pub(super) forward: Vec<usize>,
    pub(super) leads: Array2<f64>,
    today: Array2<f64>,
    /// The usual sizes of the variables.
    units: Array1<f64>,
}

impl Recursion {
    pub(super) fn new(form: &StructuralForm, first: &Solution, states: &[usize]) -> Self {
        let slopes = concatenate![Axis(1), first.transition.select(Axis(1), states), first.impact];
        let has_lead = |&j: &usize| form.leads().column(j).iter().any(|&x| x != 0.0);
        let forward = Vec::from_iter((0..slopes.nrows()).filter(has_lead));
        Self {
            moves: slopes.select(Axis(0), states),
            slopes,
            leads: form.leads().select(Axis(1), &forward),
            forward,
            today: form.leads().dot(&first.transition) + form.current(),
            units: first.units().to_owned(),
        }
    }

    /// The forms `X` of this order.
    pub(super) fn solve(&self, known: &Array2<f64>, order: u32) -> Result<Array2<f64>> {
        let scaled = &self.today * &self.units;
        let sizes = scaled.map_axis(Axis(1), |row| row.fold(f64::MIN_POSITIVE, |top, x| top.max(x.abs())));
        let (sizes, right) = (sizes.insert_axis(Axis(1)), concatenate![Axis(1), self.leads, *known]);
        let solved = -solve(&(scaled / &sizes), &(right / &sizes))? * self.units.view().insert_axis(Axis(1));
        let ((feedback, direct), (lagged, m)) =
            (solved.view().split_at(Axis(1), self.forward.len()), self.moves.dim());
        let longer =
            |places: Vec<usize>, _| places.iter().flat_map(|place| place * m..place * m + lagged).collect();
        let in_states = (0..order).fold(vec![0], longer);
        let expected = accumulate(
            feedback.select(Axis(0), &self.forward),
            self.moves.slice(s![.., ..lagged]).to_owned(),
            direct.select(Axis(0), &self.forward).select(Axis(1), &in_states),
            order,
        )?;
        Ok(feedback.dot(&transform(&expected, &self.moves, order)) + direct)
    }
}

/// Solves `X = feedback transform(X, transition) + sum` by doubling.
fn accumulate(
    mut feedback: Array2<f64>,
    mut transition: Array2<f64>,
    mut sum: Array2<f64>,
    order: u32,
) -> Result<Array2<f64>> {
    for _ in 0..60 {
        sum += &feedback.dot(&transform(&sum, &transition, order));
        let [first, second] = [&feedback, &transition].map(|matrix| matrix.pow2().sum().sqrt());
        if first * second.powi(order as i32) < 1e-12 {
            return Ok(sum);
        }
        (feedback, transition) = (feedback.dot(&feedback), transition.dot(&transition));
    }
    Err(LinalgError::NotStable.into())
}
