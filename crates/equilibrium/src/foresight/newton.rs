//! Newton's method on the equations of all periods, with a homotopy where it fails.

use std::ops::Range;

use ndarray::{Array2, ArrayRef2, s};

use super::equations::Slope;
use super::sparse::{Column, SparseLu, SparseMatrix};
use super::{DatedEquations, Trajectory};
use crate::error::{EquilibriumError, Result, require};

/// Of a residual over the size of its equation's terms: what is sought, and what will do if rounding prevents that.
const SOUGHT: f64 = 1e-13;
const ENOUGH: f64 = 1e-9;

/// After a step that shrinks the residuals by this factor, the next one keeps its Jacobian.
const FAST: f64 = 0.05;

/// Of the first attempts, and of each step of a homotopy.
const MOST_STEPS: [usize; 2] = [50, 12];
const MOST_HOMOTOPY_STEPS: usize = 100;

/// The multiplications after which no further attempt is made.
const MOST_WORK: usize = 10_000_000_000;

/// Of unknowns, and of derivatives.
const MOST_NUMBERS: usize = 200_000_000;

/// A residual is numbered by its period and equation, and an unknown by its period and its turn.
#[derive(Clone, Copy, Debug)]
enum Failure {
    NotFinite(usize),
    Singular(usize),
    Stuck(usize, f64),
}

/// The derivatives of all periods, with each equation weighted to be of order one.
struct Jacobian<'a> {
    equations: &'a DatedEquations,
    slopes: Vec<f64>,
    weights: Vec<f64>,
}

impl SparseMatrix for Jacobian<'_> {
    fn order(&self) -> usize {
        self.weights.len()
    }

    fn add_column(&self, j: usize, to: &mut Column) {
        let (size, pattern) = (self.equations.size(), &self.equations.pattern);
        for &k in &self.equations.columns[j % size].1 {
            let period = (j / size).wrapping_add_signed(-pattern[k].offset as isize);
            let row = period.saturating_mul(size).saturating_add(pattern[k].equation);
            if let Some(weight) = self.weights.get(row) {
                to.add(row, weight * self.slopes[period * pattern.len() + k]);
            }
        }
    }

    /// A later period's equation would widen the band.
    fn cost(&self, row: usize) -> usize {
        let size = self.equations.size();
        row / size * size + self.equations.lengths[row % size]
    }
}

/// Solves some equations under perfect foresight, in storage that is kept.
pub struct Foresight<'a> {
    parameters: &'a [f64],
    jacobian: Jacobian<'a>,
    factors: SparseLu,
    /// The rows of the path that are sought.
    rows: Range<usize>,
    residuals: Vec<f64>,
    /// What a homotopy takes from them; empty outside one.
    allowance: Vec<f64>,
    step: Vec<f64>,
    room: [Vec<f64>; 2],
    has_used_homotopy: bool,
    /// An unknown that the last Jacobian does not determine.
    loose: Option<usize>,
}

impl<'a> Foresight<'a> {
    /// For equations at these values of their parameters.
    pub fn new(equations: &'a DatedEquations, parameters: &'a [f64]) -> Self {
        Self {
            parameters,
            jacobian: Jacobian { equations, slopes: Vec::new(), weights: Vec::new() },
            factors: SparseLu::default(),
            rows: 0..0,
            residuals: Vec::new(),
            allowance: Vec::new(),
            step: Vec::new(),
            room: Default::default(),
            has_used_homotopy: false,
            loose: None,
        }
    }

    /// Whether any path so far needed a homotopy.
    pub fn has_used_homotopy(&self) -> bool {
        self.has_used_homotopy
    }

    /// Replaces the guess at these `periods`, which count from zero, by the solution. The path's last row follows them.
    /// It gives any sign that the path is too short, or one of several.
    pub fn solve(&mut self, path: &mut Trajectory, periods: Range<usize>) -> Result<Option<String>> {
        self.loose = None;
        self.find(path, periods.clone())?;
        let loose = self.loose.map(|place| {
            format!(
                "{}; the one shown stays at its guess there",
                self.explain(Failure::Singular(place), periods.start)
            )
        });
        Ok(loose.or_else(|| self.jacobian.equations.doubts(self.parameters, path, periods)))
    }

    fn find(&mut self, path: &mut Trajectory, periods: Range<usize>) -> Result<()> {
        let equations = self.jacobian.equations;
        let numbers = periods.len().saturating_mul(equations.pattern.len().max(equations.size()));
        require(
            numbers <= MOST_NUMBERS,
            "number of periods times that of derivatives",
            "at most 200,000,000",
        )?;
        (self.rows, self.factors.work) = (path.history + periods.start..path.history + periods.end, 0);
        self.allowance.clear();
        let guess = self.unknowns(path);
        // Whole steps cross the kink of a bound, at which shortened ones can stall.
        let Err(first) = self.iterate(path, false, MOST_STEPS[0]) else { return Ok(()) };
        let before = path.variables.slice(s![self.rows.start - 1..self.rows.start, ..]).to_owned();
        for (guess, is_damped) in [(&guess, true), (&before, false), (&before, true)] {
            path.variables.slice_mut(s![self.rows.clone(), ..]).assign(guess);
            if self.factors.work < MOST_WORK && self.iterate(path, is_damped, MOST_STEPS[0]).is_ok() {
                return Ok(());
            }
        }
        self.has_used_homotopy = true;
        let Err((share, last)) = self.follow_homotopy(path) else { return Ok(()) };
        let detail = match last.filter(|_| share > 0.0) {
            Some(last) => format!(
                "a homotopy gets to {:.0}% of the shocks and of the first deviations, and beyond that {}",
                (100.0 * share).floor(),
                self.explain(last, periods.start)
            ),
            None => self.explain(first, periods.start),
        };
        Err(EquilibriumError::NoPath { detail })
    }

    /// The extended path of Fair and Taylor (1983): each row of `surprises` is added to the shocks of its period,
    /// and no more are expected. Each path reaches as far `ahead`.
    pub fn extend(
        &mut self,
        path: &mut Trajectory,
        surprises: &ArrayRef2<f64>,
        ahead: usize,
    ) -> Result<Option<String>> {
        let mut doubt = None;
        for (period, row) in surprises.outer_iter().enumerate() {
            path.shocks.row_mut(path.history + period).scaled_add(1.0, &row);
            let when = |detail: String| format!("as seen from period {}, {detail}", period + 1);
            let own = self
                .solve(path, period..period + ahead)
                .map_err(|error| EquilibriumError::NoPath { detail: when(error.detail()) })?;
            doubt = doubt.or(own.map(when));
        }
        Ok(doubt)
    }

    fn explain(&self, failure: Failure, before: usize) -> String {
        let (equations, size) = (self.jacobian.equations, self.jacobian.equations.size());
        let (Failure::NotFinite(place) | Failure::Singular(place) | Failure::Stuck(place, _)) = failure;
        let (period, label) = (before + 1 + place / size, &equations.equations[place % size].label);
        match failure {
            Failure::NotFinite(_) => format!("{label} has no finite value or derivative in period {period}"),
            Failure::Singular(_) => {
                let name = equations.name(equations.columns[place % size].0);
                format!(
                    "the equations do not determine {name} in period {period}, so there is no unique path"
                )
            }
            Failure::Stuck(_, residual) => format!(
                "Newton's method does not converge: {label} is furthest from holding, in period {period}, by {residual:.3e}"
            ),
        }
    }

    fn unknowns(&self, path: &Trajectory) -> Array2<f64> {
        path.variables.slice(s![self.rows.clone(), ..]).to_owned()
    }

    fn evaluate(&mut self, path: &Trajectory) -> std::result::Result<(), Failure> {
        self.residuals.clear();
        for row in self.rows.clone() {
            let at = (path, row, self.rows.end);
            self.residuals.extend_from_slice(self.jacobian.equations.residuals.evaluate(
                self.parameters,
                at,
                &mut self.room,
            ));
        }
        self.residuals.iter_mut().zip(&self.allowance).for_each(|(residual, allowed)| *residual -= allowed);
        self.residuals
            .iter()
            .position(|residual| !residual.is_finite())
            .map_or(Ok(()), |place| Err(Failure::NotFinite(place)))
    }

    fn differentiate(&mut self, path: &Trajectory) -> std::result::Result<(), Failure> {
        let Jacobian { equations, slopes, weights } = &mut self.jacobian;
        slopes.clear();
        weights.clear();
        weights.resize(self.residuals.len(), 0.0);
        for (row, sizes) in self.rows.clone().zip(weights.chunks_mut(equations.size())) {
            let (own, levels) = (
                equations.slopes.evaluate(self.parameters, (path, row, self.rows.end), &mut self.room),
                path.variables.row(row),
            );
            for (&Slope { equation, variable, .. }, slope) in equations.pattern.iter().zip(own) {
                sizes[equation] += slope.abs() * levels[variable].abs().max(1.0);
            }
            slopes.extend_from_slice(own);
        }
        if let Some(place) = weights.iter().position(|size| !size.is_finite()) {
            return Err(Failure::NotFinite(place));
        }
        weights
            .iter_mut()
            .for_each(|size| *size = if *size > f64::MIN_POSITIVE { size.recip() } else { 1.0 });
        Ok(())
    }

    /// The largest weighted residual with its place, and the sum of their squares.
    fn error(&self) -> (f64, usize, f64) {
        let weighted = self
            .residuals
            .iter()
            .zip(&self.jacobian.weights)
            .map(|(residual, weight)| (residual * weight).abs());
        weighted.enumerate().fold((0.0, 0, 0.0), |(top, at, sum), (place, size)| {
            if size > top { (size, place, sum + size * size) } else { (top, at, sum + size * size) }
        })
    }

    fn iterate(
        &mut self,
        path: &mut Trajectory,
        is_damped: bool,
        most_steps: usize,
    ) -> std::result::Result<(), Failure> {
        self.evaluate(path)?;
        let (mut gain, mut singular, columns) = (1.0, None, &self.jacobian.equations.columns);
        for step in 0.. {
            let is_fresh = gain > FAST;
            if is_fresh {
                self.differentiate(path)?;
            }
            let (largest, place, squares) = self.error();
            let is_last = step == most_steps || self.factors.work > 2 * MOST_WORK;
            if largest <= SOUGHT || (largest <= ENOUGH && (is_last || (step > 0 && gain > 0.5))) {
                break;
            }
            let stuck = singular.unwrap_or(Failure::Stuck(place, self.residuals[place]));
            if is_last {
                return Err(stuck);
            } else if is_fresh {
                self.loose = self.factors.factor(&self.jacobian);
                if step == 0 {
                    singular = self.loose.map(Failure::Singular);
                }
            }
            self.residuals
                .iter_mut()
                .zip(&self.jacobian.weights)
                .for_each(|(residual, weight)| *residual *= weight);
            self.step.resize(self.residuals.len(), 0.0);
            self.factors.solve(&mut self.residuals, &mut self.step);
            let start = self.unknowns(path);
            let accepted = (0..20).map(|halvings| 0.5f64.powi(halvings)).find(|&length| {
                for (t, step) in self.step.chunks(columns.len()).enumerate() {
                    let (mut row, start) = (path.variables.row_mut(self.rows.start + t), start.row(t));
                    columns.iter().zip(step).for_each(|(&(i, _), step)| row[i] = start[i] - length * step);
                }
                self.evaluate(path).is_ok()
                    && (!is_damped || largest <= ENOUGH || self.error().2 < (1.0 - 1e-4 * length) * squares)
            });
            if accepted.is_none() {
                path.variables.slice_mut(s![self.rows.clone(), ..]).assign(&start);
                if is_fresh { return Err(stuck) } else { self.evaluate(path)? }
            }
            gain = accepted.map_or(1.0, |_| self.error().0 / largest);
        }
        Ok(())
    }

    /// Starts from a path that stays at its last row, and moves its history and its shocks to where they should be.
    /// If that row is no steady state, its residuals are allowed for at first. The error is how far it got.
    fn follow_homotopy(&mut self, path: &mut Trajectory) -> std::result::Result<(), (f64, Option<Failure>)> {
        let (whole, past) = (path.clone(), s![..self.rows.start, ..]);
        let (levels, shocks) = (whole.variables.slice(s![-1, ..]), whole.shocks.slice(s![-1, ..]));
        path.variables.slice_mut(s![..self.rows.end, ..]).assign(&levels);
        path.shocks.assign(&shocks);
        self.evaluate(path).map_err(|_| (0.0, None))?;
        let (at_rest, mut solved) = (self.residuals.clone(), self.unknowns(path));
        let (mut done, mut step, mut last) = (0.0, 0.5, None);
        for _ in 0..MOST_HOMOTOPY_STEPS {
            let share: f64 = f64::min(done + step, 1.0);
            let between = |own: &ArrayRef2<f64>, end| share * own + (1.0 - share) * end;
            path.variables.slice_mut(past).assign(&between(&whole.variables.slice(past), &levels));
            path.shocks.assign(&between(&whole.shocks, &shocks));
            self.allowance = at_rest.iter().map(|residual| (1.0 - share) * residual).collect();
            match self.iterate(path, false, MOST_STEPS[1]) {
                Ok(()) if share == 1.0 => return Ok(()),
                Ok(()) => (done, step, solved) = (share, 1.5 * step, self.unknowns(path)),
                Err(failure) => (step, last) = (0.5 * (share - done), Some(failure)),
            }
            path.variables.slice_mut(s![self.rows.clone(), ..]).assign(&solved);
            if step < 1e-4 || self.factors.work > 2 * MOST_WORK {
                break;
            }
        }
        Err((done, last))
    }
}
