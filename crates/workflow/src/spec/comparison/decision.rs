//! The `[decision]` of a comparison.

use macrobayes_models::capability::Analysable;
use macrobayes_models::{Comparison, Decision, Posterior};
use ndarray::{Array2, Axis};

use super::{Run, of_run};
use crate::error::Result;
use crate::spec::Estimate;
use crate::spec::expression::{Bound, Expression};
use crate::spec::keys::{FromNode, Node, Value};

pub(super) const KEYS: &[&str] = &["options", "loss", "sensitivity"];

/// The draws that a loss is averaged over.
const DRAWS: usize = 2000;
const MOST_OPTIONS: usize = 10_001;

/// A list, or an even grid.
fn options(node: &Node) -> Result<Vec<f64>> {
    let options = if let Value::Table(_) = node.value {
        let (from, to, step): (f64, f64, f64) =
            (node.only(&["from", "to", "step"])?.need("from")?, node.need("to")?, node.need("step")?);
        // The last point counts even if rounding puts it just beyond the end.
        let count = if step > 0.0 { ((to - from) / step + 1.0 + 1e-9) as usize } else { 0 };
        (0..count.min(MOST_OPTIONS + 1)).map(|i| from + step * i as f64).collect()
    } else {
        Vec::from_node(node)?
    };
    match (1..=MOST_OPTIONS).contains(&options.len()) && options.iter().all(|x| x.is_finite()) {
        true => Ok(options),
        false => Err(node
            .error(format!("must hold from 1 to {MOST_OPTIONS} finite numbers, and a grid a positive step"))),
    }
}

/// Turns each `forecast(series, periods)` into a name, and lists them.
fn name_forecasts(formula: &mut Expression, found: &mut Vec<(String, usize)>, node: &Node) -> Result<()> {
    let Expression::Call(function, arguments) = formula else { return Ok(()) };
    if function != "forecast" {
        return arguments.iter_mut().try_for_each(|argument| name_forecasts(argument, found, node));
    }
    match &arguments[..] {
        [Expression::Name(series), Expression::Number(ahead)]
            if (1.0..=1000.0).contains(ahead) && ahead.fract() == 0.0 =>
        {
            found.push((series.clone(), *ahead as usize));
            *formula = Expression::Name(format!("forecast {}", found.len()));
            Ok(())
        }
        _ => {
            Err(node
                .error("must write a forecast as forecast(SERIES, PERIODS), from 1 to 1000 periods ahead"))
        }
    }
}

/// The draws of some forecasts, under any conditions of the run's spec.
fn forecast_draws(run: &Estimate, wanted: &[(String, usize)], node: &Node) -> Result<Array2<f64>> {
    let mut settings = run.model().settings().clone();
    settings.forecast_horizon = wanted.iter().map(|(_, ahead)| *ahead).max().unwrap_or(1);
    let forecast = run.capabilities().forecast(&settings)?;
    if forecast.draws().dim().1 < settings.forecast_horizon {
        return Err(node.error("looks further ahead than the run's conditional forecast"));
    }
    let mut draws = Array2::zeros((forecast.draws().dim().0, wanted.len()));
    for ((series, ahead), mut column) in wanted.iter().zip(draws.columns_mut()) {
        column.assign(&forecast.variable(series)?.draws().index_axis(Axis(1), ahead - 1));
    }
    Ok(draws)
}

/// The expected loss of each option in one run.
fn losses(node: &Node, run: &Estimate, options: &[f64]) -> Result<Vec<f64>> {
    if let Value::List(_) = node.value {
        let given = Some(Vec::from_node(node)?).filter(|given: &Vec<f64>| given.len() == options.len());
        return given.ok_or_else(|| node.error("must have a number for each option"));
    }
    let (mut formula, mut forecasts, own) = (Expression::from_node(node)?, Vec::new(), run.draws().names());
    name_forecasts(&mut formula, &mut forecasts, node)?;
    let used = formula.names();
    if !used.iter().any(|name| name == "option") {
        return Err(node.error("must depend on `option`"));
    } else if own.iter().any(|name| name == "option") {
        return Err(node.error("cannot tell `option` from the run's parameter of that name"));
    } else if !forecasts.is_empty() && used.iter().any(|name| own.contains(name)) {
        return Err(node.error("may hold parameters or forecasts, but not both: their draws do not line up"));
    }
    let (names, draws): (Vec<String>, Vec<Vec<f64>>) = match forecasts.len() {
        0 => (own.into(), run.draws().spaced(DRAWS).iter().map(|draw| draw.to_vec()).collect()),
        count => (
            (1..=count).map(|i| format!("forecast {i}")).collect(),
            forecast_draws(run, &forecasts, node)?.rows().into_iter().map(|draw| draw.to_vec()).collect(),
        ),
    };
    let formula = Bound::new(&formula, &[&["option".into()], &names[..]].concat())
        .map_err(|fault| node.error(fault))?;
    let expected = |&option: &f64| {
        draws.iter().map(|draw| formula.value(&[option], draw)).sum::<f64>() / draws.len() as f64
    };
    Ok(options.iter().map(expected).collect())
}

/// The decision at each sensitivity.
pub(super) fn decide(
    table: &Node,
    runs: &[Run<'_>],
    comparison: &Comparison,
) -> Result<Vec<(f64, Decision<f64>)>> {
    let (options, loss) = (options(table.required("options")?)?, table.required("loss")?);
    let each = match &loss.value {
        Value::List(each) if each.len() == runs.len() => Vec::from_iter(each),
        Value::List(_) => return Err(loss.error("must be one formula, or have an entry for each run")),
        _ => vec![loss; runs.len()],
    };
    let losses = runs.iter().zip(each).map(|((label, run), node)| of_run(label, losses(node, run, &options)));
    let losses = losses.collect::<Result<Vec<_>>>()?;
    let sensitivities = match table.at("sensitivity") {
        Some(list @ Node { value: Value::List(all), .. }) if !all.is_empty() => Vec::from_node(list)?,
        Some(one) => vec![f64::from_node(one)?],
        None => vec![0.0],
    };
    let loss = |run: usize, option: &f64| {
        options.iter().position(|own| own == option).map_or(f64::NAN, |i| losses[run][i])
    };
    if (1..options.len()).any(|i| options[..i].contains(&options[i])) {
        return Err(table.required("options")?.error("must not repeat an option"));
    }
    let best = |sensitivity| {
        Ok((sensitivity, Decision::robust(&comparison.probabilities(), sensitivity, options.clone(), loss)?))
    };
    sensitivities.into_iter().map(best).collect()
}
