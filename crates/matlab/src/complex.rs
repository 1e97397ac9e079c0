//! Just enough of complex numbers to choose among the roots of a polynomial.

use std::sync::Arc;

use crate::error::{Result, unsupported};
use crate::syntax::Operator;
use crate::{Class, Fault, Grid, Value};

/// The real part and the imaginary one.
pub(crate) type Complex = [f64; 2];

fn times([a, b]: Complex, [c, d]: Complex) -> Complex {
    [a * c - b * d, a * d + b * c]
}

fn over(x: Complex, [c, d]: Complex) -> Complex {
    times(x, [c, -d]).map(|part| part / (c * c + d * d))
}

pub(crate) fn modulus([a, b]: Complex) -> f64 {
    a.hypot(b)
}

/// As in MATLAB, an array without imaginary parts is real.
pub(crate) fn value(grid: Grid<Complex>) -> Value {
    match grid.items.iter().all(|x| x[1] == 0.0) {
        true => grid.with(grid.items.iter().map(|x| x[0]).collect()).into(),
        false => Value::Complex(Arc::new(grid)),
    }
}

pub(crate) fn parts(value: &Value) -> Result<Grid<Complex>> {
    if let Value::Complex(grid) = value {
        Ok((**grid).clone())
    } else {
        value.numbers()?.try_map(|&x| Ok([x, 0.0]))
    }
}

/// For arrays of one shape, or a scalar; and the product of a row and a column.
pub(crate) fn binary(operator: Operator, left: &Value, right: &Value) -> Result<Value> {
    let (a, b) = (parts(left)?, parts(right)?);
    let has_scalar = a.items.len() == 1 || b.items.len() == 1;
    let pairs = a.items.iter().cycle().zip(b.items.iter().cycle()).map(|(&x, &y)| (x, y));
    let shape = match operator {
        Operator::MatrixProduct if !has_scalar && a.rows == 1 && b.shape() == (a.columns, 1) => {
            let terms = pairs.take(a.columns).map(|(x, y)| times(x, y));
            return Ok(value(Grid::row(vec![terms.fold([0.0; 2], |[a, b], [c, d]| [a + c, b + d])])));
        }
        Operator::MatrixProduct if !has_scalar => return unsupported("a product of complex matrices"),
        _ if a.items.len() == 1 && operator != Operator::RightDivision => &b,
        _ if b.items.len() == 1 || (a.shape() == b.shape() && operator != Operator::RightDivision) => &a,
        _ => {
            return Err(
                Fault::Shapes { operation: "complex arithmetic", left: a.shape(), right: b.shape() }.into()
            );
        }
    };
    let pairs = pairs.take(shape.items.len());
    let result: fn(Complex, Complex) -> Complex = match operator {
        Operator::Equal | Operator::Unequal => {
            let truths = pairs.map(|(x, y)| f64::from((x == y) == (operator == Operator::Equal)));
            return Ok(Value::array(Class::Logical, shape.with(truths.collect())));
        }
        Operator::Add => |[a, b], [c, d]| [a + c, b + d],
        Operator::Subtract => |[a, b], [c, d]| [a - c, b - d],
        Operator::Multiply | Operator::MatrixProduct => times,
        Operator::Divide | Operator::RightDivision => over,
        _ => return unsupported("this operation on complex numbers"),
    };
    Ok(value(shape.with(pairs.map(|(x, y)| result(x, y)).collect())))
}

/// By falling size, from the iteration of Durand and Kerner. The first coefficient is not zero.
pub(crate) fn roots(coefficients: &[f64]) -> Option<Vec<Complex>> {
    let degree = coefficients.len() - 1;
    let radius = (1..=degree)
        .map(|k| (coefficients[k] / coefficients[0]).abs().powf(1.0 / k as f64))
        .fold(0.0, f64::max);
    let turn = |k: usize| (0.4 + std::f64::consts::TAU * k as f64 / degree as f64).sin_cos();
    let mut roots =
        Vec::from_iter((0..degree).map(turn).map(|(sine, cosine)| [radius * cosine, radius * sine]));
    let mut change = 0.0;
    for _ in 0..500 {
        change = 0.0f64;
        for k in 0..degree {
            let (x, others) = (roots[k], roots[..k].iter().chain(&roots[k + 1..]));
            let height =
                coefficients.iter().fold([0.0; 2], |sum, c| [times(sum, x)[0] + c, times(sum, x)[1]]);
            let step = over(
                height,
                others.fold([coefficients[0], 0.0], |all, y| times(all, [x[0] - y[0], x[1] - y[1]])),
            );
            roots[k] = [x[0] - step[0], x[1] - step[1]];
            change = change.max(modulus(step) / modulus(roots[k]));
        }
    }
    // A root that is not real has a partner that is nearer to its mirror image than itself.
    let mirrored = |x: &Complex| roots.iter().any(|y| modulus([x[0] - y[0], x[1] + y[1]]) < x[1].abs());
    let mut cleaned = Vec::from_iter(roots.iter().map(|x| if mirrored(x) { *x } else { [x[0], 0.0] }));
    cleaned.sort_by(|x, y| (modulus(*y) + 1e-12 * y[1]).total_cmp(&(modulus(*x) + 1e-12 * x[1])));
    (change < 1e-10 && cleaned.as_flattened().iter().all(|x| x.is_finite())).then_some(cleaned)
}
