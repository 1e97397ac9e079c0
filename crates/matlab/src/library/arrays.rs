//! Making, reshaping and reducing arrays, cells and structs.

use std::f64::consts::{FRAC_2_SQRT_PI, PI};
use std::sync::Arc;

use special::{Error, Gamma};

use super::{Call, Entry, MANY, Results, one};
use crate::error::{Result, unsupported};
use crate::grid::checked_size;
use crate::machine::Machine;
use crate::syntax::Operator;
use crate::value::places_of_truth;
use crate::{Class, Fault, Fields, Grid, Value, complex};

type Elementary = (&'static str, fn(f64) -> f64);

const ELEMENTARY: [Elementary; 23] = [
    ("exp", f64::exp),
    ("log", f64::ln),
    ("sqrt", f64::sqrt),
    ("cbrt", f64::cbrt),
    ("abs", f64::abs),
    ("sign", |x| if x == 0.0 { 0.0 } else { x.signum() }),
    ("sin", f64::sin),
    ("cos", f64::cos),
    ("tan", f64::tan),
    ("asin", f64::asin),
    ("acos", f64::acos),
    ("atan", f64::atan),
    ("sinh", f64::sinh),
    ("cosh", f64::cosh),
    ("tanh", f64::tanh),
    ("floor", f64::floor),
    ("round", f64::round),
    ("erf", Error::error),
    ("erfc", Error::compl_error),
    ("erfcinv", inverse_erfc),
    ("log10", f64::log10),
    ("gamma", Gamma::gamma),
    ("gammaln", |x| if x < 0.0 { f64::NAN } else { Gamma::ln_gamma(x).0 }),
];

/// Newton's steps on the logarithm, which is nearly quadratic in the tail.
fn inverse_erfc(y: f64) -> f64 {
    match y {
        0.0 => f64::INFINITY,
        1.0 => 0.0,
        _ if y > 1.0 && y <= 2.0 => -inverse_erfc(2.0 - y),
        _ => (0..12).fold((-y.ln()).sqrt(), |x, _| {
            let tail = x.compl_error();
            x + (tail / y).ln() * tail / (FRAC_2_SQRT_PI * (-x * x).exp())
        }),
    }
}

pub(super) const MOVING: &[Entry] = &[
    (
        "exp log sqrt cbrt abs sign sin cos tan asin acos atan sinh cosh tanh floor round erf erfc erfcinv log10 \
         gamma gammaln",
        1,
        1,
        |machine, call| {
            let (name, function) =
                ELEMENTARY.into_iter().find(|(name, _)| *name == call.name).unwrap_or(ELEMENTARY[0]);
            match &call.arguments[0] {
                Value::Number(x) => one(machine.elementary(name, function, *x)?),
                Value::Complex(grid) if name == "abs" => one(grid.try_map(|&x| Ok(complex::modulus(x)))?),
                array => one(array.numbers()?.try_map(|&x| machine.elementary(name, function, x))?),
            }
        },
    ),
    ("pi eps realmax realmin", 0, 0, |_, call| {
        one(match call.name {
            "pi" => PI,
            "eps" => f64::EPSILON,
            "realmax" => f64::MAX,
            _ => f64::MIN_POSITIVE,
        })
    }),
    ("zeros ones nan NaN NA inf Inf true false cell eye", 0, MANY, filled),
    ("size", 1, 2, size),
    ("numel", 1, 1, |_, call| one(call.arguments[0].count())),
    ("isempty", 1, 1, |_, call| one(call.arguments[0].count() == 0)),
    ("length", 1, 1, |_, call| {
        let (rows, columns) = call.arguments[0].shape();
        one(if rows.min(columns) == 0 { 0 } else { rows.max(columns) })
    }),
    ("class", 1, 1, |_, call| one(call.arguments[0].class_name())),
    ("double full", 1, 1, |_, call| one(call.arguments[0].numbers()?.into_owned())),
    ("real __imaginary", 1, 1, |_, call| {
        one(complex::parts(&call.arguments[0])?.try_map(|x| Ok(x[usize::from(call.name != "real")]))?)
    }),
    ("reshape", 2, 3, reshape),
    ("horzcat vertcat", 0, MANY, |_, call| one(Value::join(call.arguments, call.name == "vertcat")?)),
    ("sum prod cumsum cumprod", 1, 2, accumulate),
    ("min max", 1, 3, extreme),
    ("struct", 0, MANY, new_struct),
    ("fieldnames", 1, 1, |_, call| match call.arguments[0].fields()? {
        fields if fields.is_partial => unsupported("listing the fields of Dynare's own structs"),
        fields => one(Value::of_texts(fields.iter().map(|(name, _)| name))),
    }),
    ("isfield", 2, 2, |_, call| match &call.arguments[0] {
        Value::Struct(fields) => match fields.need(&call.arguments[1].text()?) {
            Err(error) if fields.is_partial => Err(error),
            Ok(Value::Unknown(cause)) => Err(cause.clone()),
            found => one(found.is_ok()),
        },
        _ => one(false),
    }),
    ("rmfield", 2, 2, |_, call| {
        let (mut fields, names) = (call.arguments[0].fields()?.clone(), call.arguments[1].texts()?);
        fields.entries.retain(|(name, _)| !names.iter().any(|gone| **gone == **name));
        one(fields)
    }),
];

pub(super) const COMPUTING: &[Entry] = &[
    ("__find", 1, 1, |_, call| {
        one(places_of_truth(&*call.arguments[0].numbers()?).try_map(|&k| Ok(k as f64 + 1.0))?)
    }),
    ("sort", 1, 2, sort),
    ("isequal", 2, 2, |_, call| one(is_equal(&call.arguments[0], &call.arguments[1])?)),
];

fn shape_of(arguments: &[Value]) -> Result<(usize, usize)> {
    let sizes = match arguments {
        [only] => only.numbers()?.try_map(|&size| Value::Number(size).whole())?.items,
        _ => arguments.iter().map(Value::whole).collect::<Result<_>>()?,
    };
    match sizes[..] {
        [] => Ok((1, 1)),
        [size] => Ok((size, size)),
        [rows, columns, ref pages @ ..] if pages.iter().all(|&size| size == 1) => Ok((rows, columns)),
        _ => unsupported("an array of more than two dimensions"),
    }
}

fn filled(_: &mut Machine<'_>, call: &Call<'_>) -> Results {
    let (rows, columns) = shape_of(call.arguments)?;
    let (class, number) = match call.name {
        "cell" => {
            return one(Grid::build(rows, columns, {
                let empty = Value::empty();
                move |_, _| empty.clone()
            })?);
        }
        "eye" => return one(Grid::build(rows, columns, |i, j| f64::from(i == j))?),
        "zeros" => (Class::Double, 0.0),
        "ones" => (Class::Double, 1.0),
        "true" | "false" => (Class::Logical, f64::from(call.name == "true")),
        "inf" | "Inf" => (Class::Double, f64::INFINITY),
        _ => (Class::Double, f64::NAN),
    };
    one(Value::array(class, Grid { rows, columns, items: vec![number; checked_size(rows, columns)?] }))
}

fn size(_: &mut Machine<'_>, call: &Call<'_>) -> Results {
    let (rows, columns) = call.arguments[0].shape();
    let along = |axis: usize| Value::from([rows, columns].get(axis).copied().unwrap_or(1));
    match call.arguments.get(1) {
        Some(axis) => one(along(axis.whole()?.checked_sub(1).ok_or_else(|| axis.is_not("a dimension"))?)),
        None if call.asked > 1 => Ok((0..call.asked).map(along).collect()),
        None => one(Grid::row(vec![rows as f64, columns as f64])),
    }
}

fn reshape(_: &mut Machine<'_>, call: &Call<'_>) -> Results {
    let (array, count) = (&call.arguments[0], call.arguments[0].count());
    let (rows, columns) = match &call.arguments[1..] {
        [free, columns] if free.count() == 0 => (count / columns.whole()?.max(1), columns.whole()?),
        [rows, free] if free.count() == 0 => (rows.whole()?, count / rows.whole()?.max(1)),
        sizes => shape_of(sizes)?,
    };
    if checked_size(rows, columns)? != count {
        return Err(
            Fault::Shapes { operation: "`reshape`", left: array.shape(), right: (rows, columns) }.into()
        );
    }
    match array {
        Value::Cell(cells) => one(Grid { rows, columns, items: cells.items.clone() }),
        _ => one(Value::array(array.class(), Grid { rows, columns, items: array.numbers()?.items.clone() })),
    }
}

/// The array turned so that a reduction runs down its columns, and whether it was turned.
fn lanes(machine: &mut Machine<'_>, array: &Value, axis: Option<&Value>) -> Result<(Grid<f64>, bool)> {
    let grid = array.numbers()?;
    machine.spend(grid.items.len())?;
    match axis {
        None if grid.shape() == (0, 0) => Ok((Grid::column(Vec::new()), false)),
        None if grid.rows == 1 => Ok((grid.transposed(), true)),
        None | Some(Value::Number(1.0)) => Ok((grid.into_owned(), false)),
        Some(Value::Number(2.0)) => Ok((grid.transposed(), true)),
        Some(other) => Err(other.is_not("the dimension 1 or 2")),
    }
}

fn turned_back(grid: Grid<f64>, is_turned: bool) -> Value {
    if is_turned { grid.transposed() } else { grid }.into()
}

fn accumulate(machine: &mut Machine<'_>, call: &Call<'_>) -> Results {
    let (mut grid, is_turned) = lanes(machine, &call.arguments[0], call.arguments.get(1))?;
    let (operator, start) =
        if call.name.ends_with("sum") { (Operator::Add, 0.0) } else { (Operator::Multiply, 1.0) };
    let mut totals = vec![start; grid.columns];
    for (total, lane) in totals.iter_mut().zip(grid.items.chunks_mut(grid.rows.max(1))) {
        for item in lane {
            *total = machine.scalar(operator, *total, *item)?;
            *item = *total;
        }
    }
    one(turned_back(if call.name.starts_with("cum") { grid } else { Grid::row(totals) }, is_turned))
}

fn extreme(machine: &mut Machine<'_>, call: &Call<'_>) -> Results {
    let operator = if call.name == "min" { Operator::Min } else { Operator::Max };
    match call.arguments {
        [a, b] => return one(machine.binary(operator, a, b)?),
        [_, other, _] if other.count() > 0 => return Err(other.is_not("`[]` before the dimension")),
        [array, ..] if array.count() == 0 => return Ok(vec![Value::empty(); 2]),
        _ => {}
    }
    let (grid, is_turned) = lanes(machine, &call.arguments[0], call.arguments.get(2))?;
    let (mut extremes, mut places) = (Vec::new(), Vec::new());
    for lane in grid.items.chunks(grid.rows) {
        let best = lane[1..].iter().try_fold(lane[0], |best, &x| machine.scalar(operator, best, x))?;
        extremes.push(best);
        places.push(lane.iter().position(|&x| x == best).unwrap_or(0) as f64 + 1.0);
    }
    if call.asked > 1 {
        machine.check_untraced(call.name, call.arguments)?;
    }
    Ok([extremes, places].map(|row| turned_back(Grid::row(row), is_turned)).into())
}

fn sort(machine: &mut Machine<'_>, call: &Call<'_>) -> Results {
    let mode = call.arguments.get(1).filter(|mode| mode.class() == Class::Char);
    let descends = match mode.map(Value::text).transpose()?.as_deref() {
        None | Some("ascend") => false,
        Some("descend") => true,
        Some(other) => return unsupported(format!("sorting in the order {other:?}")),
    };
    let (grid, is_turned) =
        lanes(machine, &call.arguments[0], call.arguments.get(1).filter(|_| mode.is_none()))?;
    machine.step(grid.items.len() / 2)?;
    let (mut sorted, mut places) = (Vec::new(), Vec::new());
    for lane in grid.items.chunks(grid.rows.max(1)) {
        let mut order = Vec::from_iter(0..lane.len());
        let key = |k: usize| if lane[k].is_nan() { f64::NAN.abs() } else { lane[k] + 0.0 };
        order.sort_by(|&a, &b| if descends { key(b).total_cmp(&key(a)) } else { key(a).total_cmp(&key(b)) });
        sorted.extend(order.iter().map(|&k| lane[k]));
        places.extend(order.iter().map(|&k| k as f64 + 1.0));
    }
    Ok([sorted, places].map(|items| turned_back(grid.with(items), is_turned)).into())
}

fn is_equal(a: &Value, b: &Value) -> Result<bool> {
    let all = |pairs: &mut dyn Iterator<Item = (&Value, &Value)>| {
        pairs.map(|(a, b)| is_equal(a, b)).collect::<Result<Vec<_>>>().map(|each| !each.contains(&false))
    };
    match (a.clone().known()?, b.clone().known()?) {
        _ if a.shape() != b.shape() => Ok(false),
        (Value::Cell(a), Value::Cell(b)) => all(&mut a.items.iter().zip(&b.items)),
        (Value::Struct(a), Value::Struct(b)) => Ok(a.entries.len() == b.entries.len()
            && a.iter().all(|(name, _)| b.get(name).is_some())
            && all(&mut a.iter().filter_map(|(name, value)| Some((value, b.get(name)?))))?),
        (Value::Function(a), Value::Function(b)) => Ok(Arc::ptr_eq(&a, &b)),
        (a @ Value::Complex(_), b) | (b, a @ Value::Complex(_)) => {
            Ok(complex::parts(&a)? == complex::parts(&b)?)
        }
        (a, b) => Ok(a.numbers().is_ok_and(|a| b.numbers().is_ok_and(|b| a.items == b.items))),
    }
}

fn new_struct(machine: &mut Machine<'_>, call: &Call<'_>) -> Results {
    let mut fields = Fields::default();
    for pair in call.arguments.chunks(2) {
        machine.step(1 + fields.entries.len() / 16)?;
        match pair {
            [name, Value::Cell(cells)] if cells.items.len() == 1 => {
                fields.set(&name.text()?, cells.items[0].clone())
            }
            [_, Value::Cell(_)] | [_] => return unsupported("an array of structs"),
            _ => fields.set(&pair[0].text()?, pair[1].clone()),
        }
    }
    one(fields)
}
