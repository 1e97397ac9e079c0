//! The time-consistent policy of a linear-quadratic problem, as the limit of ever longer horizons (Oudiz and
//! Sachs 1985), in the structural form of Dennis (2007).

use macrobayes_linalg::solve;
use ndarray::{Array1, Array2, ArrayRef2, Axis, concatenate, s};

use super::Quadratic;
use crate::error::{EquilibriumError, Result};
use crate::matrices::Matrices;

const TOLERANCE: f64 = 1e-13;

/// Of rounds, and of their multiplications.
const MOST_ROUNDS: usize = 20_000;
const MOST_WORK: f64 = 2e11;

fn largest(matrix: &ArrayRef2<f64>) -> f64 {
    matrix.fold(0.0, |top, x| if x.abs() > top || x.is_nan() { x.abs() } else { top })
}

fn name(names: &[String], variable: usize) -> String {
    names.get(variable).map_or("an auxiliary variable".into(), |name| format!("`{name}`"))
}

/// The variables by last period's variables, the shocks and 1. The economy's equations are those `rows`.
fn policy(
    objective: &Quadratic,
    matrices: &Matrices,
    rows: &[usize],
    names: &[String],
) -> Result<Array2<f64>> {
    let (form, n, count) = (&matrices.form, matrices.level.len(), rows.len());
    let [leads, current] = [form.leads(), form.current()].map(|matrix| matrix.select(Axis(0), rows));
    let given =
        concatenate![Axis(1), form.lags(), form.shocks(), Array2::zeros((n, 1))].select(Axis(0), rows);
    let (mut policy, mut bend, mut slope) =
        (Array2::<f64>::zeros((n, given.ncols())), objective.hessian.clone(), objective.gradient.clone());
    let (mut left, mut right) =
        (Array2::zeros((n + count, n + count)), Array2::zeros((n + count, given.ncols())));
    let (mut change, mut calm, last) = (Array2::zeros(policy.dim()), 0, given.ncols() - 1);
    for round in 0..MOST_ROUNDS.min((MOST_WORK / (12.0 * (n as f64).powi(3))) as usize).max(100) {
        // Today's planner takes tomorrow's rule as given, and with it the expectations.
        let binding = leads.dot(&policy.slice(s![.., ..n])) + &current;
        left.slice_mut(s![..n, ..n]).assign(&bend);
        left.slice_mut(s![n.., ..n]).assign(&binding);
        left.slice_mut(s![..n, n..]).assign(&binding.t());
        right.slice_mut(s![n.., ..]).assign(&-&given);
        right.slice_mut(s![n.., -1]).assign(&-leads.dot(&policy.column(last)));
        right.slice_mut(s![..n, -1]).assign(&-&slope);
        // Over a short horizon, an instrument that acts with a lag has no best value. Such a round cannot be the last.
        let (solved, is_exact) = match solve(&left, &right) {
            Ok(solved) => (solved, true),
            Err(_) if round <= n => {
                let ridge = 1e-8 * largest(&bend).copysign(objective.hessian.diag().sum());
                left.slice_mut(s![..n, ..n]).diag_mut().mapv_inplace(|x| x + ridge);
                (solve(&left, &right).map_err(|_| undetermined())?, false)
            }
            Err(_) => return Err(undetermined()),
        };
        change = &solved.slice(s![..n, ..]) - &policy;
        policy.assign(&solved.slice(s![..n, ..]));
        let (transition, constant) = (policy.slice(s![.., ..n]), policy.column(last));
        slope = objective.discount * transition.t().dot(&(bend.dot(&constant) + slope)) + &objective.gradient;
        bend = objective.discount * transition.t().dot(&bend).dot(&transition) + &objective.hessian;
        // A lag can delay a change by a few rounds.
        calm = if is_exact && largest(&change) <= TOLERANCE * largest(&policy).max(1.0) * (1.0 + round as f64)
        {
            calm + 1
        } else {
            0
        };
        if calm > 3 {
            return Ok(policy);
        } else if !largest(&bend).is_finite() {
            break;
        }
    }
    let size = |&i: &usize| largest(&change.slice(s![i..=i, ..]));
    let worst = (0..n).max_by(|a, b| size(a).total_cmp(&size(b))).unwrap_or(0);
    let detail = format!(
        "under discretion, the rule of {} does not converge as the horizon grows",
        name(names, worst)
    );
    Err(EquilibriumError::NoPolicy { detail })
}

fn undetermined() -> EquilibriumError {
    let detail = "under discretion, the objective and the equations do not determine every instrument".into();
    EquilibriumError::NoPolicy { detail }
}

/// Where a rule with a constant comes to rest.
fn resting_point(
    transition: &ArrayRef2<f64>,
    constant: &Array1<f64>,
    names: &[String],
) -> Result<Array1<f64>> {
    let (mut power, mut sum) = (transition.to_owned(), constant.clone());
    for _ in 0..20 {
        (sum, power) = (power.dot(&sum) + &sum, power.dot(&power));
    }
    let (drift, size) = (transition.dot(&sum) + constant - &sum, constant.abs().sum());
    match drift.iter().position(|drift| !(drift.abs() <= 1e-7 * size)) {
        Some(i) => Err(EquilibriumError::SteadyStateNotFound {
            detail: format!("under discretion, {} drifts for ever", name(names, i)),
        }),
        None => Ok(sum),
    }
}

/// Replaces the equations by their solution under discretion. Those in the `blank` rows are the planner's.
///
/// The result is in Sims's form, since it no longer says how the economy would meet an announcement.
pub(crate) fn impose_discretion(
    objective: &Quadratic,
    matrices: &mut Matrices,
    blank: std::ops::Range<usize>,
    (names, is_linear): (&[String], bool),
) -> Result<()> {
    let (n, scale) = (matrices.level.len(), largest(&objective.hessian));
    let leaning = objective.gradient.iter().position(|slope| slope.abs() > 1e-9 * scale);
    if let Some(i) = leaning.filter(|_| !is_linear) {
        let detail = format!(
            "discretion needs linear equations, or an objective without a slope at the steady state, but it has one in {}",
            name(names, i)
        );
        return Err(EquilibriumError::NoPolicy { detail });
    }
    let policy =
        policy(objective, matrices, &Vec::from_iter((0..n).filter(|row| !blank.contains(row))), names)?;
    if leaning.is_some() {
        let shift =
            resting_point(&policy.slice(s![.., ..n]), &policy.column(policy.ncols() - 1).to_owned(), names)?;
        matrices.intercept += &matrices.loadings.dot(&shift);
        matrices.level += &shift;
    }
    matrices.form.clear();
    matrices.form.current_mut().diag_mut().fill(-1.0);
    matrices.form.lags_mut().assign(&policy.slice(s![.., ..n]));
    matrices.form.shocks_mut().assign(&policy.slice(s![.., n..policy.ncols() - 1]));
    matrices.expectation_errors = Some(Array2::zeros((n, 0)));
    Ok(())
}
