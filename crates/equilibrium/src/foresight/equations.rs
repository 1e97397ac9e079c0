//! A model's equations and their derivatives, at any point of a path.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use macrobayes_modfile::Operation::{Add, Mul, Sub};
use macrobayes_modfile::{Equation, Graph, Leaf, Slot, System, Tape, Term};
use ndarray::{Array1, ArrayRef1};

use super::Trajectory;
use crate::error::{EquilibriumError, Result, require};
use crate::matrices::Matrices;
use crate::steady_state::{Scratch, SteadyState, check_size};

/// A program, and what it reads from a path.
#[derive(Debug)]
pub(super) struct DatedTape {
    tape: Tape,
    inputs: Vec<Leaf>,
}

impl DatedTape {
    fn new(graph: &mut Graph, outputs: &[Slot]) -> Self {
        let (tape, inputs) = graph.compile_dated(outputs);
        Self { tape, inputs }
    }

    /// Its values in a `row`, where the rows from `end` on are the last one.
    pub(super) fn evaluate<'a>(
        &self,
        parameters: &[f64],
        (path, row, end): (&Trajectory, usize, usize),
        [inputs, scratch]: &'a mut [Vec<f64>; 2],
    ) -> &'a [f64] {
        let dated = |offset: i64| match row.saturating_add_signed(offset as isize) {
            row if row < end => row,
            _ => path.variables.nrows() - 1,
        };
        inputs.clear();
        inputs.extend(self.inputs.iter().map(|leaf| match *leaf {
            Leaf::Term(Term::Variable { index, offset }) => path.variables[[dated(offset), index]],
            Leaf::Term(Term::Shock { index, offset }) => path.shocks[[dated(offset), index]],
            Leaf::Steady(Term::Variable { index, .. }) => path.steady_state[index],
            _ => f64::NAN,
        }));
        self.tape.evaluate(parameters, inputs, scratch)
    }
}

/// A derivative that is not always zero.
#[derive(Clone, Copy, Debug)]
pub(super) struct Slope {
    pub(super) equation: usize,
    pub(super) variable: usize,
    pub(super) offset: i64,
}

/// Equations that can be evaluated along a [`Trajectory`].
#[derive(Debug)]
pub struct DatedEquations {
    graph: Graph,
    pub(super) equations: Vec<Equation>,
    names: Vec<String>,
    pub(super) residuals: DatedTape,
    pub(super) slopes: DatedTape,
    pub(super) pattern: Vec<Slope>,
    /// The variables in the order in which they are eliminated, each with its places in the pattern.
    pub(super) columns: Vec<(usize, Vec<usize>)>,
    /// The number of derivatives of each equation.
    pub(super) lengths: Vec<usize>,
    /// Which way each `max` and `min` goes, and its equation.
    branches: (DatedTape, Vec<usize>),
    history: usize,
}

impl DatedEquations {
    /// With `has_bounds`, complementarity conditions take the place of their equations.
    pub fn of_system(system: &System, has_bounds: bool) -> Result<Self> {
        let equations = if has_bounds { bounded(system)? } else { system.equations.clone() };
        Self::new(system.graph.clone(), equations, system.variables.clone())
    }

    /// The equations of a linear model, in levels.
    pub fn of_matrices(matrices: &Matrices, names: &[String]) -> Result<Self> {
        let is_structural = matrices.expectation_errors.is_none();
        require(is_structural, "model of a foreseen path", "free of discretion, and not in Sims's form")?;
        let (mut graph, form, mut equations) = (Graph::default(), &matrices.form, Vec::new());
        for (row, &constant) in matrices.constant.iter().enumerate() {
            let mut residual = graph.number(constant);
            let mut add = |term: Term, level: f64, weight: f64| {
                let [term, level, weight] =
                    [graph.leaf(Leaf::Term(term)), graph.number(level), graph.number(weight)];
                let deviation = graph.apply(Sub, term, level);
                let product = graph.apply(Mul, deviation, weight);
                residual = graph.apply(Add, residual, product);
            };
            for (offset, matrix) in [(-1, form.lags()), (0, form.current()), (1, form.leads())] {
                let used = matrix.row(row).into_iter().enumerate().filter(|(_, weight)| **weight != 0.0);
                used.for_each(|(index, &weight)| {
                    add(Term::Variable { index, offset }, matrices.level[index], weight)
                });
            }
            (0..)
                .zip(form.shocks().row(row))
                .for_each(|(index, &weight)| add(Term::Shock { index, offset: 0 }, 0.0, weight));
            equations.push(Equation::new(residual, format!("equation {}", row + 1)));
        }
        Self::new(graph, equations, names.into())
    }

    fn new(mut graph: Graph, equations: Vec<Equation>, names: Vec<String>) -> Result<Self> {
        let (size, mut pattern, mut slopes, mut history) = (equations.len(), Vec::new(), Vec::new(), 1);
        let (mut branches, mut kinked, mut lengths) = (Vec::new(), Vec::new(), vec![0; size]);
        let mut columns = Vec::from_iter((0..size).map(|variable| (variable, Vec::new())));
        for (equation, own) in equations.iter().enumerate() {
            for (term, slope) in graph.derivatives(own.residual) {
                if let (Term::Variable { index, offset }, true) = (term, slope != Graph::ZERO) {
                    columns[index].1.push(pattern.len());
                    pattern.push(Slope { equation, variable: index, offset });
                    slopes.push(slope);
                    lengths[equation] += 1;
                }
            }
            for leaf in graph.leaves(own.residual) {
                if let Leaf::Term(Term::Variable { offset, .. } | Term::Shock { offset, .. }) = leaf {
                    history = history.max(-offset);
                }
            }
            branches.extend(graph.branches(own.residual));
            kinked.resize(branches.len(), equation);
            check_size(&graph)?;
        }
        // Variables that link periods fill most, and so come last.
        let has_date =
            |places: &[usize], sign: i64| places.iter().any(|&k| pattern[k].offset.signum() == sign);
        columns.sort_by_key(|(_, places)| (has_date(places, -1), has_date(places, 1), places.len()));
        let residuals = DatedTape::new(&mut graph, &Vec::from_iter(equations.iter().map(|own| own.residual)));
        let (slopes, branches) =
            (DatedTape::new(&mut graph, &slopes), (DatedTape::new(&mut graph, &branches), kinked));
        Ok(Self {
            graph,
            equations,
            names,
            residuals,
            slopes,
            pattern,
            columns,
            lengths,
            branches,
            history: history as usize,
        })
    }

    /// The number of variables, with those that have no name.
    pub fn size(&self) -> usize {
        self.equations.len()
    }

    /// The rows of history that the lags need.
    pub fn history(&self) -> usize {
        self.history
    }

    /// Each variable that is lagged, with each of its lags.
    pub fn lags(&self) -> Vec<(usize, i64)> {
        self.pattern
            .iter()
            .filter(|slope| slope.offset < 0)
            .map(|slope| (slope.variable, -slope.offset))
            .collect()
    }

    pub(super) fn name(&self, variable: usize) -> String {
        self.names.get(variable).map_or("a multiplier or an expectation".into(), |name| format!("`{name}`"))
    }

    /// The steady state that a search from `guess` finds, while the shocks stay at these values.
    pub fn steady_state(
        &self,
        parameters: &[f64],
        guess: &ArrayRef1<f64>,
        shocks: &ArrayRef1<f64>,
    ) -> Result<Array1<f64>> {
        let (mut graph, shocks) = (self.graph.clone(), shocks.to_vec());
        let guess = guess.iter().map(|&value| graph.number(value)).collect();
        let hold =
            |own: &Equation| Equation::new(graph.with_shocks(own.residual, &shocks), own.label.clone());
        let equations = self.equations.iter().map(hold).collect();
        let (mut system, mut scratch) = (System::new(graph, equations, guess), Scratch::default());
        system.variables.clone_from(&self.names);
        SteadyState::new(&mut system, &[])?.find(parameters, &mut scratch)?;
        Ok(scratch.levels.into())
    }

    /// Whether one row of a path could last for ever.
    pub fn is_at_rest(&self, parameters: &[f64], path: &Trajectory, row: usize) -> bool {
        let mut still = Trajectory::at_rest(&path.variables.row(row), path.shocks.ncols(), 1, 0);
        still.shocks.assign(&path.shocks.row(row));
        self.residuals
            .evaluate(parameters, (&still, 0, 0), &mut Default::default())
            .iter()
            .all(|residual| residual.abs() < 1e-6)
    }

    /// Signs that a path solved over these `periods` is too short for its end not to matter.
    pub(super) fn doubts(
        &self,
        parameters: &[f64],
        path: &Trajectory,
        periods: Range<usize>,
    ) -> Option<String> {
        let (last, end, mut room) =
            (path.history + periods.end - 1, path.variables.nrows() - 1, Default::default());
        let [then, later] = [(last, last + 1), (end, 0)]
            .map(|(row, end)| self.branches.0.evaluate(parameters, (path, row, end), &mut room).to_vec());
        let has_leads = self.pattern.iter().any(|slope| slope.offset > 0);
        if let Some(k) = (0..then.len()).find(|&k| then[k] != later[k] && has_leads) {
            let (label, period) = (&self.equations[self.branches.1[k]].label, periods.end);
            return Some(format!(
                "the path ends in period {period}, before the bound in {label} lets go; give it more periods"
            ));
        }
        let share = |variable: usize| {
            let (values, rows) = (path.variables.column(variable), path.history + periods.start..=last);
            let widest = rows.fold(1e-6 * (1.0 + values[end].abs()), |top, row| {
                top.max((values[row] - values[end]).abs())
            });
            (variable, (values[last] - values[end]).abs() / widest)
        };
        let expected =
            self.pattern.iter().filter(|slope| slope.offset > 0).map(|slope| share(slope.variable));
        let (variable, share) =
            expected.max_by(|a, b| a.1.total_cmp(&b.1)).filter(|(_, share)| *share > 0.05)?;
        Some(format!(
            "in the last period, {}, {} is still {:.0}% of its largest distance from its terminal value, so the end \
             may distort the path; give it more periods",
            periods.end,
            self.name(variable),
            100.0 * share
        ))
    }
}

fn bounded(system: &System) -> Result<Vec<Equation>> {
    let mut equations = system.equations.clone();
    let complements = system
        .complements
        .as_ref()
        .map_err(|fault| EquilibriumError::NoPath { detail: fault.to_string() })?;
    complements.iter().for_each(|&(row, residual)| equations[row].residual = residual);
    Ok(equations)
}

/// The equations of a program, which are compiled with dates when first needed.
#[derive(Debug)]
pub(crate) struct Undated {
    graph: Arc<Graph>,
    equations: std::result::Result<Vec<Equation>, String>,
    names: Vec<String>,
    dated: OnceLock<std::result::Result<DatedEquations, String>>,
}

impl Undated {
    /// `graph` holds the system's expressions.
    pub(crate) fn new(graph: Arc<Graph>, system: &System) -> Self {
        let is_bounded = |row: usize| system.complements.iter().flatten().any(|&(own, _)| own == row);
        let equations = match system.regimes.iter().flatten().find(|(row, _)| !is_bounded(*row)) {
            Some((_, own)) => Err(format!(
                "under perfect foresight, {} needs `max`, `min` or an `mcp` tag in place of `bind`",
                own.label
            )),
            None => bounded(system).map_err(EquilibriumError::detail),
        };
        Self { graph, equations, names: system.variables.clone(), dated: OnceLock::new() }
    }

    pub(crate) fn dated(&self) -> Result<&DatedEquations> {
        let compile = || {
            DatedEquations::new((*self.graph).clone(), self.equations.clone()?, self.names.clone())
                .map_err(EquilibriumError::detail)
        };
        self.dated
            .get_or_init(compile)
            .as_ref()
            .map_err(|detail| EquilibriumError::NoPath { detail: detail.clone() })
    }
}
