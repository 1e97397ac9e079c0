//! Roots of equations. Each is found to rounding error, whatever the options ask.

use super::linear::{dot, least_squares};
use super::{Call, Entry, MANY, Results, one};
use crate::error::Result;
use crate::machine::Machine;
use crate::{Fault, Fields, Grid, Value};

pub(super) const FUNCTIONS: &[Entry] = &[
    ("fsolve", 2, MANY, system),
    ("csolve", 5, MANY, system),
    ("fzero", 2, MANY, scalar),
    ("optimset optimoptions", 0, MANY, |_, _| one(Fields::partial())),
];

/// The residual up to which a search that stalls has found a root.
const TOLERANCE: f64 = 1e-6;

/// A function of some numbers, with further arguments that stay.
struct Equations<'a, 'm> {
    machine: &'a mut Machine<'m>,
    function: &'a Value,
    shape: Grid<f64>,
    further: &'a [Value],
}

impl Equations<'_, '_> {
    /// Nothing where the residuals are complex, or not finite.
    fn at(&mut self, point: &[f64]) -> Result<Option<Vec<f64>>> {
        let arguments =
            [Value::from(self.shape.with(point.into()))].into_iter().chain(self.further.iter().cloned());
        let notes = self.machine.space.notes.len();
        let outcome = self.machine.apply(self.function, arguments.collect(), 1);
        let result =
            outcome.and_then(|results| results.into_iter().next().unwrap_or_else(Value::empty).known());
        match result {
            Err(error) if matches!(error.fault(), Fault::Complex { .. }) => {
                self.machine.space.notes.truncate(notes);
                Ok(None)
            }
            result => {
                let result = result?;
                self.machine.check_untraced("a search for a root", std::slice::from_ref(&result))?;
                self.machine.spend(result.count() + point.len())?;
                Ok(Some(result.numbers()?.items.clone()).filter(|all| all.iter().all(|x| x.is_finite())))
            }
        }
    }

    fn jacobian(&mut self, point: &[f64], residuals: &[f64]) -> Result<Option<Grid<f64>>> {
        let mut jacobian = Grid::build(residuals.len(), point.len(), |_, _| 0.0)?;
        self.machine.step(jacobian.items.len().saturating_mul(point.len()) / 64)?;
        for (j, column) in jacobian.items.chunks_mut(residuals.len()).enumerate() {
            let (mut moved, mut found) = (point.to_vec(), None);
            for direction in [1.0, -1.0] {
                moved[j] = point[j] + direction * 1.5e-8 * point[j].abs().max(1e-2);
                found = self.at(&moved)?.filter(|there| there.len() == residuals.len());
                if found.is_some() {
                    break;
                }
            }
            let Some(there) = found else { return Ok(None) };
            (0..there.len()).for_each(|i| column[i] = (there[i] - residuals[i]) / (moved[j] - point[j]));
        }
        Ok(Some(jacobian))
    }

    /// Powell's dogleg, as MATLAB's `fsolve` takes it. Without a `radius` the steps are Newton's, halved
    /// until they help.
    fn search(
        &mut self,
        mut point: Vec<f64>,
        mut residuals: Vec<f64>,
        radius: Option<f64>,
    ) -> Result<(Vec<f64>, Vec<f64>)> {
        let (mut reach, length) = (radius.unwrap_or(f64::INFINITY), |x: &[f64]| dot(x, x).sqrt());
        for _ in 0..500 {
            let error = length(&residuals);
            let Some(jacobian) = self.jacobian(&point, &residuals)?.filter(|_| error > 0.0) else { break };
            let descent =
                Vec::from_iter(jacobian.items.chunks(jacobian.rows).map(|column| -dot(column, &residuals)));
            let image = |step: &[f64]| {
                Vec::from_iter(
                    (0..jacobian.rows)
                        .map(|i| (0..step.len()).map(|j| jacobian.at(i, j) * step[j]).sum::<f64>()),
                )
            };
            let scale = (length(&descent) / length(&image(&descent))).powi(2);
            let cauchy = Vec::from_iter(descent.iter().map(|x| x * scale));
            let newton = newton_step(&jacobian, &residuals).unwrap_or_else(|| cauchy.clone());
            reach = if radius.is_some() { reach } else { length(&newton) };
            loop {
                let step = dogleg(if radius.is_some() { &cauchy } else { &newton }, &newton, reach);
                if !(length(&step) > 1e-15 * length(&point).max(1e-100)) {
                    return Ok((point, residuals));
                }
                let trial = Vec::from_iter(point.iter().zip(&step).map(|(x, step)| x + step));
                let expected = Vec::from_iter(image(&step).iter().zip(&residuals).map(|(a, b)| a + b));
                match self.at(&trial)?.filter(|there| there.len() == residuals.len() && length(there) < error)
                {
                    Some(there) => {
                        let gain = (error - length(&there)) / (error - length(&expected));
                        reach = if gain > 0.75 {
                            reach.max(2.5 * length(&step))
                        } else if gain < 0.05 {
                            0.5 * reach
                        } else {
                            reach
                        };
                        (point, residuals) = (trial, there);
                        break;
                    }
                    None if error < 1e-12 => return Ok((point, residuals)),
                    None => reach = if radius.is_some() { 0.25 } else { 0.5 } * length(&step),
                }
            }
        }
        Ok((point, residuals))
    }
}

/// A singular Jacobian gets a small ridge.
fn newton_step(jacobian: &Grid<f64>, residuals: &[f64]) -> Option<Vec<f64>> {
    let (rows, n) = jacobian.shape();
    let right =
        |count: usize| Grid::column((0..count).map(|i| residuals.get(i).map_or(0.0, |x| -x)).collect());
    let ridged = || {
        let ridge = 1e-7 * dot(&jacobian.items, &jacobian.items).sqrt();
        let tall = Grid::build(rows + n, n, |i, j| {
            if i < rows { *jacobian.at(i, j) } else { f64::from(i - rows == j) * ridge }
        });
        least_squares(tall.ok()?, right(rows + n))
    };
    let step = least_squares(jacobian.clone(), right(rows)).or_else(ridged)?.items;
    step.iter().all(|x| x.is_finite()).then_some(step)
}

/// The point at this distance on the path through `cauchy` to `newton`.
fn dogleg(cauchy: &[f64], newton: &[f64], reach: f64) -> Vec<f64> {
    let near = dot(cauchy, cauchy).sqrt();
    if dot(newton, newton).sqrt() <= reach {
        return newton.into();
    } else if near >= reach {
        return cauchy.iter().map(|x| x * reach / near).collect();
    }
    let leg = Vec::from_iter(newton.iter().zip(cauchy).map(|(a, b)| a - b));
    let (a, b) = (dot(&leg, &leg), dot(&leg, cauchy));
    let share = ((b * b + a * (reach * reach - near * near)).sqrt() - b) / a;
    cauchy.iter().zip(&leg).map(|(x, leg)| x + share * leg).collect()
}

fn failure(name: &'static str, problem: &'static str) -> Value {
    Value::Unknown(Fault::Numerical { name, problem }.into())
}

/// Where no root is found, MATLAB would stop at another point, so only the flag has a value.
fn system(machine: &mut Machine<'_>, call: &Call<'_>) -> Results {
    let (name, given) = if call.name == "fsolve" { ("fsolve", 3) } else { ("csolve", 5) };
    let (shape, further) =
        (call.arguments[1].numbers()?.into_owned(), call.arguments.get(given..).unwrap_or_default());
    let start = shape.items.clone();
    let mut equations = Equations { machine, function: &call.arguments[0], shape, further };
    let mut root = None;
    if let Some(first) = equations.at(&start)?.filter(|first| !first.is_empty()) {
        for radius in if name == "fsolve" { [Some(1.0), None] } else { [None, Some(1.0)] } {
            root = Some(equations.search(start.clone(), first.clone(), radius)?);
            if root.take_if(|(_, residuals)| residuals.iter().any(|x| x.abs() > TOLERANCE)).is_none() {
                break;
            }
        }
    }
    let lost = failure(name, "finds no root from its start");
    Ok(match (root, name) {
        (Some((point, _)), "csolve") => vec![equations.shape.with(point).into(), 0.0.into()],
        (None, "csolve") => vec![lost, 4.0.into()],
        (Some((point, _)), _) => {
            let point = Value::from(equations.shape.with(point));
            let arguments = [std::slice::from_ref(&point), further].concat();
            let residuals =
                if call.asked > 1 { machine.apply(&call.arguments[0], arguments, 1)?.pop() } else { None };
            vec![point, residuals.unwrap_or(lost), 1.0.into(), Fields::partial().into()]
        }
        (None, _) => vec![lost.clone(), lost, (-2.0).into(), Fields::partial().into()],
    })
}

fn scalar(machine: &mut Machine<'_>, call: &Call<'_>) -> Results {
    let (start, further) = (call.arguments[1].numbers()?, call.arguments.get(3..).unwrap_or_default());
    let mut equations =
        Equations { machine, function: &call.arguments[0], shape: Grid::row(vec![0.0]), further };
    let mut at =
        |x: f64| Ok(equations.at(&[x])?.and_then(|all| Some((x, *all.first().filter(|_| all.len() == 1)?))));
    let ends = match start.items[..] {
        [a, b] => at(a)?.zip(at(b)?).filter(|(a, b)| a.1 * b.1 <= 0.0),
        [x] => bracket(x, &mut at)?,
        _ => return Err(call.arguments[1].is_not("a start or an interval")),
    };
    let lost = failure("fzero", "finds no change of sign");
    Ok(match ends.map(|ends| narrow(ends, &mut at)).transpose()?.flatten() {
        // MATLAB flags a pole, at which the sign changes too.
        Some((x, y)) => {
            let is_pole = ends.is_some_and(|(a, b)| y.abs() > a.1.abs().max(b.1.abs()));
            vec![x.into(), y.into(), if is_pole { -5.0 } else { 1.0 }.into(), Fields::partial().into()]
        }
        None => vec![lost.clone(), lost, (-6.0).into(), Fields::partial().into()],
    })
}

type Point = (f64, f64);
type Curve<'a> = dyn FnMut(f64) -> Result<Option<Point>> + 'a;

/// Widens an interval around `x` as MATLAB documents, so that the same root is found.
fn bracket(x: f64, at: &mut Curve<'_>) -> Result<Option<(Point, Point)>> {
    let Some(centre) = at(x)? else { return Ok(None) };
    let (mut ends, mut step) = ([centre; 2], if x == 0.0 { 0.02 } else { x / 50.0 });
    for side in (0..2).cycle().take(400) {
        if ends[0].1 * ends[1].1 <= 0.0 {
            return Ok(Some((ends[0], ends[1])));
        }
        step *= if side == 0 { -std::f64::consts::SQRT_2 } else { -1.0 };
        let Some(end) = at(x + step)? else { break };
        ends[side] = end;
    }
    Ok(None)
}

/// Ridders' method.
fn narrow((mut a, mut b): (Point, Point), at: &mut Curve<'_>) -> Result<Option<Point>> {
    for _ in 0..200 {
        if a.1 == 0.0 || b.1 == 0.0 || (a.0 - b.0).abs() <= 2.0 * f64::EPSILON * a.0.abs() {
            break;
        }
        let Some(middle) = at(0.5 * (a.0 + b.0))? else { return Ok(None) };
        let share = a.1.signum() * middle.1 / (middle.1 * middle.1 - a.1 * b.1).sqrt();
        let Some(guess) = at(middle.0 + (middle.0 - a.0) * if share.is_finite() { share } else { 0.0 })?
        else {
            return Ok(None);
        };
        for point in [middle, guess] {
            if (point.0 - a.0) * (point.0 - b.0) < 0.0 {
                *(if (point.1 > 0.0) == (a.1 > 0.0) { &mut a } else { &mut b }) = point;
            }
        }
    }
    Ok(Some(if a.1.abs() < b.1.abs() { a } else { b }))
}
