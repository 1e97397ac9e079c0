//! A nonlinear system, approximated around its steady state.

use std::sync::Arc;

use macrobayes_modfile::{Graph, Leaf, Measurement, Operation, Slot, System, Term};

use crate::assembler::Assembler;
use crate::derivatives::HigherOrders;
use crate::error::Result;
use crate::foresight::Undated;
use crate::linear::{Linear, slopes_of};
use crate::piecewise::Constraints;
use crate::policy::Objective;
use crate::program::{Nonlinear, Place, Program};
use crate::steady_state::{Scratch, SteadyState, check_size, follow_approach};

/// The steady state of a system without estimated parameters, whether or not it has a solution.
pub fn steady_state(mut system: System) -> Result<Vec<f64>> {
    if let Some(earlier) = system.approach.take() {
        follow_approach(*earlier, &mut system)?;
    }
    let mut scratch = Scratch::default();
    SteadyState::new(&mut system, &[])?.find(&[], &mut scratch)?;
    Ok(scratch.levels)
}

/// The number of variables, auxiliary ones included, and the program of the first-order
/// approximation. It takes the system's graph. A numerical steady state is sought from the one at
/// the parameters `near`.
pub fn linearise(system: &mut System, near: &[f64], measurement: Measurement) -> Result<(usize, Program)> {
    if let Some(earlier) = system.approach.take() {
        follow_approach(*earlier, system)?;
    }
    let steady_state = SteadyState::new(system, near)?;
    let mut graph = std::mem::take(&mut system.graph);
    let values: Vec<Slot> = (0..system.equations.len())
        .map(|index| graph.leaf(Leaf::Steady(Term::Variable { index, offset: 0 })))
        .collect();
    let level = |&value: &Slot| {
        if system.is_loglinear { graph.apply(Operation::Ln, value, value) } else { value }
    };
    let levels: Vec<Slot> = values.iter().map(level).collect();
    let mut assembler = Assembler::new(graph, levels.clone());
    let logs = system.is_loglinear.then_some(values);

    for (row, equation) in system.equations.iter().enumerate() {
        assembler.begin(format!("at the steady state, {}", equation.label));
        let terms = slopes_of(&mut assembler.graph, equation.residual, logs.as_deref()).into_iter().collect();
        check_size(&assembler.graph)?;
        assembler.put_equation(row, &Linear { constant: Graph::ZERO, terms })?;
    }
    let constraints = Constraints::new(system, &mut assembler, logs.as_deref())?;
    assembler.begin("the covariance of the shocks and measurement errors".into());
    (0..system.shocks.len()).for_each(|i| assembler.put(Place::ShockCovariance(i, i), Graph::ZERO));
    system
        .shock_covariance
        .iter()
        .for_each(|&(i, j, slot)| assembler.put(Place::ShockCovariance(i, j), slot));
    system
        .error_covariance
        .iter()
        .for_each(|&(i, j, slot)| assembler.put(Place::ErrorCovariance(i, j), slot));

    for (row, observable) in system.observables.iter().enumerate() {
        let name = system
            .variables
            .get(observable.variable)
            .map_or((row + 1).to_string(), |name| format!("{name:?}"));
        assembler.begin(format!("observable {name}"));
        let (level, periods) = match measurement {
            Measurement::Levels(before) => (levels[observable.variable], before as f64),
            Measurement::Demeaned(periods) => {
                (assembler.graph.number(observable.mean), -0.5 * (periods as f64 + 1.0))
            }
        };
        let periods = assembler.graph.number(periods);
        let shift = assembler.graph.apply(Operation::Mul, observable.trend, periods);
        let intercept = assembler.graph.apply(Operation::Add, level, shift);
        assembler.put(Place::Loading(row, observable.variable), Graph::ONE);
        assembler.put(Place::Intercept(row), intercept);
        assembler.put(Place::Trend(row), observable.trend);
    }
    let objective = system
        .planner
        .clone()
        .map(|planner| Objective::new(&mut assembler.graph, planner, system.is_loglinear));
    let graph = Arc::new(assembler.graph.clone());
    let residuals = system.equations.iter().map(|equation| equation.residual).collect();
    let nonlinear = Nonlinear {
        names: system.variables.clone(),
        is_loglinear: system.is_loglinear,
        higher: HigherOrders::new(graph.clone(), residuals, assembler.carriers.clone(), system.is_loglinear),
        equations: Undated::new(graph, system),
        constraints,
        objective,
    };
    let ((size, program), routines) = (assembler.finish(), system.routines.clone());
    Ok((size, Program { steady_state: Some(steady_state), routines, nonlinear: Some(nonlinear), ..program }))
}
