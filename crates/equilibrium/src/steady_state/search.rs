//! The steady state of a nonlinear system: as its file gives it, or found numerically.

use macrobayes_modfile::{Graph, Slot, System, Tape, Term};

use super::blocks;
use super::newton::{Block, Differentiated, Newton};
use crate::error::{EquilibriumError, Result, require};

/// The largest residual of a steady state that the file supplies; Dynare allows the same.
const TOLERANCE: f64 = 1e-5;

/// The relative error that a variable may have besides.
const ROUNDING: f64 = 1e-12;

/// One thread's storage for evaluating a [`Program`](crate::Program), kept from call to call.
#[derive(Clone, Debug, Default)]
pub struct Scratch {
    pub(crate) tape: Vec<f64>,
    /// The parameters with the results of any MATLAB functions, and the derivatives in them.
    pub(crate) parameters: Vec<f64>,
    pub(crate) by_parameter: Vec<f64>,
    /// The steady state of a nonlinear model.
    pub(crate) levels: Vec<f64>,
    /// Where the search for it starts.
    guess: Vec<f64>,
    /// The derivatives in the steady state.
    pub(crate) by_level: Vec<f64>,
    newton: Newton,
}

#[derive(Debug)]
pub(crate) struct SteadyState {
    guess: Tape,
    residuals: Tape,
    /// Empty if the guess is a closed form.
    blocks: Vec<Block>,
    /// All equations at once, for when the order of the blocks misleads.
    whole: Option<Block>,
    /// A planner's first-order conditions, in the multipliers alone.
    multipliers: Option<Block>,
    is_checked: bool,
    is_loglinear: bool,
    /// What gives the closed form or the guess.
    source: String,
    equations: Vec<String>,
    variables: Vec<String>,
}

impl SteadyState {
    pub(crate) fn new(system: &mut System, near: &[f64]) -> Result<Self> {
        let graph = &mut system.graph;
        let residuals: Vec<Slot> = system.static_equations.iter().map(|equation| equation.residual).collect();
        let mut state = Self {
            guess: graph.compile(&system.steady_state),
            residuals: graph.compile(&residuals),
            blocks: Vec::new(),
            whole: None,
            multipliers: None,
            is_checked: system.is_checked,
            is_loglinear: system.is_loglinear,
            source: match (system.is_closed_form, system.closed_form_name.is_empty()) {
                (true, _) => system.closed_form_name.clone(),
                (_, true) => "its guesses".into(),
                _ => "the values in `initval`".into(),
            },
            equations: system.static_equations.iter().map(|equation| equation.label.clone()).collect(),
            variables: system.variables.clone(),
        };
        if system.is_closed_form {
            return Ok(state);
        }
        let mut all: Vec<Differentiated> = Vec::new();
        for &residual in &residuals {
            let slopes = graph.derivatives(residual).into_iter().filter_map(|(term, slope)| match term {
                Term::Variable { index, .. } => Some((index, slope)),
                Term::Shock { .. } => None,
            });
            all.push((residual, slopes.collect()));
            check_size(graph)?;
        }
        let moves = |&&(_, slope): &&(usize, Slot)| graph.value(slope) != Some(0.0);
        let incidence: Vec<Vec<usize>> =
            all.iter().map(|(_, slopes)| slopes.iter().filter(moves).map(|&(j, _)| j).collect()).collect();
        for (equations, variables) in blocks::triangular(&incidence) {
            state.blocks.push(Block::new(graph, &all, &equations, variables));
        }
        let every: Vec<usize> = (0..all.len()).collect();
        state.whole = Some(Block::new(graph, &all, &every, every.clone()));
        state.multipliers =
            system.planner.as_ref().filter(|planner| !planner.multipliers.is_empty()).map(|planner| {
                Block::new(graph, &all, &every[planner.equations..], planner.multipliers.clone().collect())
            });
        let mut scratch = Scratch::default();
        if !near.is_empty() && state.find(near, &mut scratch).is_ok() {
            let levels: Vec<Slot> = scratch.levels.iter().map(|&level| graph.number(level)).collect();
            state.guess = graph.compile(&levels);
        }
        Ok(state)
    }

    /// Sets `scratch.levels`. The result does not depend on earlier calls.
    pub(crate) fn find(&self, parameters: &[f64], scratch: &mut Scratch) -> Result<()> {
        let reject = |detail| Err(EquilibriumError::SteadyStateNotFound { detail });
        scratch.guess.clear();
        scratch.guess.extend_from_slice(self.guess.evaluate(parameters, &[], &mut scratch.tape));
        scratch.levels.clone_from(&scratch.guess);
        if let Some(j) = scratch.levels.iter().position(|level| !level.is_finite()) {
            return reject(format!("the value given for {} is {}", self.name(j), scratch.levels[j]));
        }
        if let Some(whole) = &self.whole {
            if !self.search(whole, parameters, scratch) {
                let worst = self.failures(parameters, scratch, 1e-9);
                return reject(format!("from {}, the search cannot satisfy {worst}", self.source));
            }
        } else if self.is_checked && !self.holds(parameters, scratch) {
            let worst = self.failures(parameters, scratch, TOLERANCE);
            return reject(format!("the values in {} do not satisfy {worst}", self.source));
        }
        match scratch.levels.iter().position(|&level| self.is_loglinear && level <= 0.0) {
            Some(j) => reject(format!(
                "`loglinear` needs positive values, but {} is {}",
                self.name(j),
                scratch.levels[j]
            )),
            None => Ok(()),
        }
    }

    /// Adds to `gradient` what `scratch.by_level` implies, and says whether that exists.
    pub(crate) fn pull_back(&self, parameters: &[f64], scratch: &mut Scratch, gradient: &mut [f64]) -> bool {
        let Scratch { tape, levels, by_level, newton, .. } = scratch;
        match &self.whole {
            _ if by_level.iter().all(|&slope| slope == 0.0) => true,
            Some(whole) => newton.pull_back(whole, parameters, levels, by_level, gradient),
            None => {
                self.guess.evaluate(parameters, &[], tape);
                self.guess.pull_back(by_level, tape, gradient, &mut []);
                true
            }
        }
    }

    fn name(&self, variable: usize) -> String {
        self.variables.get(variable).map_or("an expectation".into(), |name| format!("`{name}`"))
    }

    pub(super) fn first_guess(&self, parameters: &[f64]) -> Vec<f64> {
        self.guess.evaluate(parameters, &[], &mut Vec::new()).to_vec()
    }

    /// Whether a search from `guess` leaves a steady state in `scratch.levels`.
    pub(super) fn search_from(&self, guess: &[f64], parameters: &[f64], scratch: &mut Scratch) -> bool {
        (scratch.guess, scratch.levels) = (guess.into(), guess.into());
        self.whole.as_ref().is_some_and(|whole| self.search(whole, parameters, scratch))
    }

    fn holds(&self, parameters: &[f64], Scratch { levels, tape, .. }: &mut Scratch) -> bool {
        let residuals = self.residuals.evaluate(parameters, levels, tape);
        if residuals.iter().all(|residual| residual.abs() <= TOLERANCE) {
            return true;
        }
        // In large units, rounding alone exceeds the tolerance. A nudge to each variable shows how far.
        let (residuals, mut allowed) = (residuals.to_vec(), vec![TOLERANCE; residuals.len()]);
        for j in Vec::from_iter((0..levels.len()).filter(|&j| levels[j].abs() > 1e3)) {
            let level = levels[j];
            levels[j] *= 1.0 + ROUNDING;
            let nudged = self.residuals.evaluate(parameters, levels, tape);
            (0..allowed.len()).for_each(|i| allowed[i] += (nudged[i] - residuals[i]).abs());
            levels[j] = level;
        }
        residuals.iter().zip(allowed).all(|(residual, allowed)| residual.abs() <= allowed)
    }

    fn search(&self, whole: &Block, parameters: &[f64], scratch: &mut Scratch) -> bool {
        // The conditions are linear in the multipliers, and at zero would hide the economy's curvature.
        if let Some(block) = &self.multipliers {
            scratch.newton.fit(block, parameters, &mut scratch.guess);
            scratch.levels.clone_from(&scratch.guess);
        }
        let by_blocks = |Scratch { newton, levels, .. }: &mut Scratch| {
            self.blocks.iter().filter(|block| !newton.solve(block, parameters, levels)).count() == 0
        };
        if by_blocks(scratch) && self.holds(parameters, scratch) {
            return true;
        }
        scratch.levels.clone_from(&scratch.guess);
        if scratch.newton.solve(whole, parameters, &mut scratch.levels) {
            return true;
        }
        // The blocks confine a failure to the equations at fault.
        scratch.levels.clone_from(&scratch.guess);
        by_blocks(scratch);
        false
    }

    /// The equations that are furthest from holding.
    fn failures(&self, parameters: &[f64], scratch: &mut Scratch, tolerance: f64) -> String {
        let residuals = self.residuals.evaluate(parameters, &scratch.levels, &mut scratch.tape);
        let mut failed: Vec<_> =
            residuals.iter().zip(&self.equations).filter(|(r, _)| !(r.abs() <= tolerance)).collect();
        failed.sort_by(|a, b| b.0.abs().total_cmp(&a.0.abs()));
        let mut parts: Vec<String> = failed
            .iter()
            .take(5)
            .map(|(residual, label)| format!("{label}, with residual {residual:.3e}"))
            .collect();
        parts.extend((failed.len() > 5).then(|| format!("and {} more", failed.len() - 5)));
        parts.join("; ")
    }
}

pub(crate) fn check_size(graph: &Graph) -> Result<()> {
    require(!graph.is_too_large(), "model's expressions", "small enough to differentiate in 10,000,000 steps")
}
