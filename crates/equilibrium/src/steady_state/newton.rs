//! Damped Newton steps on a block of equations, with Levenberg-Marquardt steps where those fail.

use macrobayes_linalg::kernels::{Matrix, add_transposed_product, solve_in_place};
use macrobayes_modfile::{Graph, Slot, Tape};

/// Some equations, and the variables to solve them for. With more equations, that is by least squares.
#[derive(Debug)]
pub(super) struct Block {
    variables: Vec<usize>,
    equations: usize,
    residuals: Tape,
    slopes: Tape,
    /// The row and column of each slope.
    pattern: Vec<(usize, usize)>,
}

/// An equation's residual, and its derivative in each variable.
pub(super) type Differentiated = (Slot, Vec<(usize, Slot)>);

impl Block {
    pub(super) fn new(
        graph: &mut Graph,
        all: &[Differentiated],
        equations: &[usize],
        mut variables: Vec<usize>,
    ) -> Self {
        variables.sort_unstable();
        let (mut pattern, mut slopes) = (Vec::new(), Vec::new());
        for (row, &equation) in equations.iter().enumerate() {
            for (variable, slope) in &all[equation].1 {
                if let Ok(column) = variables.binary_search(variable) {
                    pattern.push((row, column));
                    slopes.push(*slope);
                }
            }
        }
        let residuals: Vec<Slot> = equations.iter().map(|&equation| all[equation].0).collect();
        Self {
            variables,
            equations: equations.len(),
            residuals: graph.compile(&residuals),
            slopes: graph.compile(&slopes),
            pattern,
        }
    }
}

/// Scratch space. Equations are weighted, and variables scaled, to be of order one.
#[derive(Clone, Debug, Default)]
pub(super) struct Newton {
    tape: Vec<f64>,
    start: Vec<f64>,
    weights: Vec<f64>,
    /// The size of each equation's terms.
    sizes: Vec<f64>,
    jacobian: Matrix,
    residuals: Matrix,
    left: Matrix,
    step: Matrix,
    /// Whether a variable below one is scaled by its own size too.
    is_relative: bool,
    /// The block's variables before and after the first attempt.
    attempts: [Vec<f64>; 2],
}

/// The scale of a variable. Its own size may be rounding error around zero, so that is a last resort.
fn scale(level: f64, is_relative: bool) -> f64 {
    if is_relative && level != 0.0 { level.abs() } else { level.abs().max(1.0) }
}

impl Newton {
    /// Moves the block's variables in `levels`, and says whether its equations then hold.
    pub(super) fn solve(&mut self, block: &Block, parameters: &[f64], levels: &mut [f64]) -> bool {
        let residuals = block.residuals.evaluate(parameters, levels, &mut self.tape);
        let is_close = residuals.iter().all(|residual| residual.abs() < 1e-15);
        if residuals.iter().all(|&residual| residual == 0.0) {
            return true;
        }
        self.is_relative = false;
        if self.linearise(block, parameters, levels).is_none() {
            if is_close {
                return true;
            }
            // A variable without a guess is zero, where logarithms and ratios are not defined.
            block.variables.iter().for_each(|&j| levels[j] = if levels[j] == 0.0 { 0.5 } else { levels[j] });
        }
        self.keep(0, block, levels);
        let holds = self.iterate(block, parameters, levels, 1.0);
        let has_small = |levels: &[f64]| levels.iter().any(|&level| level != 0.0 && level.abs() < 1e-3);
        if (holds && self.holds(block, parameters, levels, 0.0)) || !has_small(levels) {
            return holds;
        }
        // An equation between small numbers, such as marginal utilities, holds at any guess unless
        // it is judged by the size of its own terms.
        self.keep(1, block, levels);
        self.is_relative = true;
        for attempt in [0, 1] {
            self.restore(attempt, block, levels);
            if self.iterate(block, parameters, levels, 0.0) {
                return true;
            }
        }
        self.restore(1, block, levels);
        holds
    }

    /// Moves the variables to where the equations come nearest to holding.
    pub(super) fn fit(&mut self, block: &Block, parameters: &[f64], levels: &mut [f64]) {
        self.is_relative = false;
        self.iterate(block, parameters, levels, 1.0);
    }

    fn keep(&mut self, attempt: usize, block: &Block, levels: &[f64]) {
        self.attempts[attempt].clear();
        self.attempts[attempt].extend(block.variables.iter().map(|&j| levels[j]));
    }

    fn restore(&self, attempt: usize, block: &Block, levels: &mut [f64]) {
        block.variables.iter().zip(&self.attempts[attempt]).for_each(|(&j, &level)| levels[j] = level);
    }

    /// Takes steps while they help, and says whether the equations then [hold](Self::holds).
    fn iterate(&mut self, block: &Block, parameters: &[f64], levels: &mut [f64], floor: f64) -> bool {
        let size = block.variables.len();
        let iterations = (2e10 / (size as f64).powi(3)).clamp(4.0, 300.0) as usize;
        for iteration in 0..=iterations {
            let Some(merit) = self.linearise(block, parameters, levels) else { return false };
            if merit < 1e-31 || iteration == iterations || !self.advance(block, parameters, levels, merit) {
                break;
            }
        }
        self.holds(block, parameters, levels, floor)
    }

    /// Whether each residual is small beside the terms of its equation and `floor`.
    fn holds(&mut self, block: &Block, parameters: &[f64], levels: &[f64], floor: f64) -> bool {
        let residuals = block.residuals.evaluate(parameters, levels, &mut self.tape);
        residuals.iter().zip(&self.sizes).all(|(residual, size)| residual.abs() <= 1e-8 * (floor + size))
    }

    /// Adds to `gradient` the effect of the parameters through the solution `levels` of the whole
    /// system, by the implicit function theorem. It spoils `by_level`, and fails if that is not unique.
    pub(super) fn pull_back(
        &mut self,
        whole: &Block,
        parameters: &[f64],
        levels: &[f64],
        by_level: &mut [f64],
        gradient: &mut [f64],
    ) -> bool {
        let mut attempt = |is_relative: bool| {
            self.is_relative = is_relative;
            self.linearise(whole, parameters, levels)?;
            self.left.transpose_from(self.jacobian.rows());
            self.step.reset(levels.len(), 1);
            (0..levels.len()).for_each(|j| self.step[[j, 0]] = -by_level[j] * scale(levels[j], is_relative));
            solve_in_place(&mut self.left, &mut self.step, 1e-11).ok()
        };
        if attempt(false).or_else(|| attempt(true)).is_none() {
            return false;
        }
        self.weights.iter_mut().enumerate().for_each(|(i, weight)| *weight *= self.step[[i, 0]]);
        whole.residuals.pull_back(&self.weights, &mut self.tape, gradient, by_level);
        true
    }

    /// Returns the sum of squared weighted residuals, if everything is finite.
    fn linearise(&mut self, block: &Block, parameters: &[f64], levels: &[f64]) -> Option<f64> {
        let size = block.equations;
        self.start.clear();
        self.start.extend(block.variables.iter().map(|&j| levels[j]));
        for list in [&mut self.weights, &mut self.sizes] {
            list.clear();
            list.resize(size, 0.0);
        }
        self.jacobian.reset(size, block.variables.len());
        for (&(i, j), slope) in
            block.pattern.iter().zip(block.slopes.evaluate(parameters, levels, &mut self.tape))
        {
            self.jacobian[[i, j]] = slope * scale(self.start[j], self.is_relative);
            self.weights[i] += self.jacobian[[i, j]].abs();
            self.sizes[i] += (slope * self.start[j]).abs();
        }
        self.residuals.reset(size, 1);
        let mut merit = 0.0;
        for (i, residual) in block.residuals.evaluate(parameters, levels, &mut self.tape).iter().enumerate() {
            self.weights[i].is_finite().then_some(())?;
            let least = if self.is_relative { f64::MIN_POSITIVE } else { 1e-12 };
            let weight = if self.weights[i] > least { self.weights[i].recip() } else { 1.0 };
            self.jacobian.row_mut(i).iter_mut().for_each(|slope| *slope *= weight);
            (self.weights[i], self.residuals[[i, 0]]) = (weight, weight * residual);
            merit += (weight * residual).powi(2);
        }
        merit.is_finite().then_some(merit)
    }

    /// Takes a step that lowers `merit`, or leaves `levels` as they were.
    fn advance(&mut self, block: &Block, parameters: &[f64], levels: &mut [f64], merit: f64) -> bool {
        let size = block.variables.len();
        let dampings = if merit < 1e-26 { &[0.0][..] } else { &[0.0, 1e-10, 1e-6, 1e-3, 1.0] };
        for &damping in dampings.iter().filter(|&&damping| damping > 0.0 || size == block.equations) {
            if damping == 0.0 {
                self.left.copy_from(self.jacobian.rows());
                self.step.copy_from(self.residuals.rows());
            } else {
                self.left.reset(size, size);
                self.step.reset(size, 1);
                (0..size).for_each(|i| self.left[[i, i]] = damping);
                add_transposed_product(&mut self.left, 1.0, self.jacobian.rows(), self.jacobian.rows());
                add_transposed_product(&mut self.step, 1.0, self.jacobian.rows(), self.residuals.rows());
            }
            if solve_in_place(&mut self.left, &mut self.step, 1e-13).is_err() {
                continue;
            }
            for length in (0..12).map(|halvings| 0.5f64.powi(halvings)) {
                for (k, (&j, start)) in block.variables.iter().zip(&self.start).enumerate() {
                    levels[j] = start - length * self.step[[k, 0]] * scale(*start, self.is_relative);
                    // Zero has no size of its own to converge by.
                    if self.is_relative && levels[j].abs() < 1e-12 * start.abs() {
                        levels[j] = 0.0;
                    }
                }
                let residuals = block.residuals.evaluate(parameters, levels, &mut self.tape);
                let trial: f64 =
                    residuals.iter().zip(&self.weights).map(|(r, weight)| (r * weight).powi(2)).sum();
                if trial < (1.0 - 1e-4 * length) * merit {
                    return true;
                }
            }
        }
        block.variables.iter().zip(&self.start).for_each(|(&j, &start)| levels[j] = start);
        false
    }
}
