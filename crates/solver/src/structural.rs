//! Models with one lead and one lag, and their translation for each method.

use macrobayes_linalg::kernels::{Matrix, eliminate, solve_in_place};
use ndarray::{Array1, Array2, ArrayView2, ArrayViewMut2, s};

use crate::balance::{Balance, Entry};
use crate::error::{Result, check};
use crate::{Solution, SolutionMethod, Solver, SolverError};

/// A pivot of the balanced equations below this is rounding error.
pub(crate) const PIVOT_TOLERANCE: f64 = 1e-13;

/// So is an element of a balanced policy below this share of the largest.
const POLICY_NOISE: f64 = 4e-15;

/// With fewer roots, QZ takes a few milliseconds at most.
const FEWEST_ROOTS_FOR_DOUBLING: usize = 60;

/// The model `leads E[x(t+1)] + current x(t) + lags x(t-1) + shocks e(t) = 0`, with a row for
/// each equation and as many equations as variables.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct StructuralForm {
    leads: Array2<f64>,
    current: Array2<f64>,
    lags: Array2<f64>,
    shocks: Array2<f64>,
}

macro_rules! accessors {
    ($($name:ident $name_mut:ident $of:literal),*) => {$(
        #[doc = concat!("The coefficients of `", $of, "`.")]
        pub fn $name(&self) -> ArrayView2<'_, f64> {
            self.$name.view()
        }

        #[doc = concat!("The coefficients of `", $of, "`, to write.")]
        pub fn $name_mut(&mut self) -> ArrayViewMut2<'_, f64> {
            self.$name.view_mut()
        }
    )*};
}

impl StructuralForm {
    /// A model whose coefficients are all zero.
    pub fn zeros(variables: usize, shocks: usize) -> Self {
        let square = Array2::zeros((variables, variables));
        Self {
            leads: square.clone(),
            current: square.clone(),
            lags: square,
            shocks: Array2::zeros((variables, shocks)),
        }
    }

    accessors!(leads leads_mut "E[x(t+1)]", current current_mut "x(t)", lags lags_mut "x(t-1)", shocks shocks_mut "e(t)");

    /// Sets all coefficients to zero.
    pub fn clear(&mut self) {
        [&mut self.leads, &mut self.current, &mut self.lags, &mut self.shocks]
            .into_iter()
            .for_each(|a| a.fill(0.0));
    }
}

/// A model in balanced units, and the scratch space to solve it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Reduction {
    pub(crate) model: StructuralForm,
    balance: Balance,
    entries: Vec<Entry>,
    pub(crate) lagged: Vec<usize>,
    pub(crate) forward: Vec<usize>,
    statics: Vec<usize>,
    pub(crate) left: Matrix,
    pub(crate) right: Matrix,
}

impl Reduction {
    fn load(&mut self, given: &StructuralForm) -> Result<()> {
        for (name, values) in [
            ("lead", &given.leads),
            ("current", &given.current),
            ("lag", &given.lags),
            ("shock", &given.shocks),
        ] {
            check(name, values, values.dim())?;
        }
        let (n, shocks) = given.shocks.dim();
        if self.model.shocks.dim() != (n, shocks) {
            self.model = StructuralForm::zeros(n, shocks);
        }
        [&mut self.lagged, &mut self.forward, &mut self.statics].into_iter().for_each(Vec::clear);
        // Most coefficients are zero, so each is looked at once and the others are listed.
        self.entries.clear();
        self.model.clear();
        for equation in 0..n {
            for (date, values) in [&given.leads, &given.current, &given.lags].into_iter().enumerate() {
                let row = &values.as_slice().expect("the arrays are the form's own")[equation * n..][..n];
                for (k, part) in row
                    .chunks(8)
                    .enumerate()
                    .filter(|(_, part)| part.iter().fold(false, |any, &x| any | (x != 0.0)))
                {
                    let filled = (8 * k..).zip(part).filter(|(_, x)| **x != 0.0);
                    filled.for_each(|(variable, &value)| {
                        self.entries.push(Entry { date, equation, variable, value })
                    });
                }
            }
        }
        self.balance.find(n, &self.entries)?;
        for (i, factor) in self.balance.factors.iter().enumerate() {
            (0..shocks).for_each(|j| self.model.shocks[[i, j]] = factor * given.shocks[[i, j]]);
        }
        let StructuralForm { leads, current, lags, .. } = &mut self.model;
        let dates = [leads, current, lags];
        for entry @ &Entry { date, equation, variable, .. } in &self.entries {
            dates[date][[equation, variable]] = self.balance.scaled(entry);
            self.forward.extend((date == 0).then_some(variable));
            self.lagged.extend((date == 2).then_some(variable));
        }
        for list in [&mut self.lagged, &mut self.forward] {
            list.sort_unstable();
            list.dedup();
        }
        let is_static =
            |j: &usize| self.lagged.binary_search(j).is_err() && self.forward.binary_search(j).is_err();
        self.statics.extend((0..n).filter(is_static));
        Ok(())
    }

    /// Sets `right` to `[A B]` of Klein's form in (lagged variables of t - 1, forward ones of t).
    /// The rows after the first `statics.len()` are then free of static variables.
    fn build_pencil(&mut self) -> Result<()> {
        let Self { model, lagged, forward, statics, left, right, .. } = self;
        let (n, k, size) = (model.current.nrows(), lagged.len(), lagged.len() + forward.len());
        left.reset(n, statics.len());
        right.reset(n, 2 * size);
        for i in 0..n {
            statics.iter().enumerate().for_each(|(column, &j)| left[[i, column]] = model.current[[i, j]]);
            let (next, now) = right.row_mut(i).split_at_mut(size);
            for (column, &j) in lagged.iter().enumerate() {
                (next[column], now[column]) = (model.current[[i, j]], -model.lags[[i, j]]);
            }
            for (column, &j) in forward.iter().enumerate() {
                next[k + column] = model.leads[[i, j]];
                now[k + column] = if lagged.binary_search(&j).is_ok() { 0.0 } else { -model.current[[i, j]] };
            }
        }
        eliminate(left, right, statics.len(), PIVOT_TOLERANCE).map_err(|_| SolverError::Singular)?;
        // A variable with a lag and a lead appears twice.
        for (column, j) in forward.iter().enumerate() {
            if let Ok(twin) = lagged.binary_search(j) {
                let row = right.nrows();
                right.resize_rows(row + 1);
                (right[[row, twin]], right[[row, size + k + column]]) = (1.0, 1.0);
            }
        }
        Ok(())
    }

    /// Sets `right` to today's variables in terms of the lagged ones and tomorrow's forward ones,
    /// with time rescaled so that `radius` becomes one.
    pub(crate) fn solve_for_today(&mut self, radius: f64) -> Option<()> {
        let Self { model, balance, entries, lagged, forward, left, right, .. } = self;
        let n = model.current.nrows();
        left.reset(n, n);
        right.reset(n, lagged.len() + forward.len());
        for entry @ &Entry { date, equation, variable, .. } in entries.iter() {
            let (value, place) =
                (balance.scaled(entry), |list: &[usize]| list.partition_point(|&j| j < variable));
            match date {
                0 => right[[equation, lagged.len() + place(forward)]] = -value * radius,
                1 => left[[equation, variable]] = value,
                _ => right[[equation, place(lagged)]] = -value * radius.recip(),
            }
        }
        solve_in_place(left, right, 1e3 * PIVOT_TOLERANCE).ok()
    }

    /// Sets `right` to the lagged columns of the transition, then the impact, given the forward
    /// variables' policy: with it, expectations are known and the equations are static.
    pub(crate) fn substitute(&mut self, policy_transposed: &Matrix) -> Result<()> {
        let Self { model, balance, entries, lagged, forward, left, right, .. } = self;
        let (n, shocks) = model.shocks.dim();
        left.reset(n, n);
        right.reset(n, lagged.len() + shocks);
        for entry @ &Entry { date, equation, variable, .. } in entries.iter() {
            let value = balance.scaled(entry);
            match date {
                0 => {
                    let (row, own) = (left.row_mut(equation), forward.partition_point(|&j| j < variable));
                    lagged
                        .iter()
                        .enumerate()
                        .for_each(|(column, &j)| row[j] += value * policy_transposed[[column, own]]);
                }
                1 => left[[equation, variable]] += value,
                _ => right[[equation, lagged.partition_point(|&j| j < variable)]] = -value,
            }
        }
        for (i, row) in model.shocks.rows().into_iter().enumerate() {
            right.row_mut(i)[lagged.len()..].iter_mut().zip(row).for_each(|(to, from)| *to = -from);
        }
        solve_in_place(left, right, PIVOT_TOLERANCE).map_err(|_| SolverError::Singular)
    }

    /// Writes a solution, laid out as after `substitute`, in the model's own units.
    fn unbalance(&self, solution: &mut Solution) {
        let (n, shocks) = self.model.shocks.dim();
        if solution.impact.dim() != (n, shocks) {
            (solution.constant, solution.transition, solution.impact) =
                (Array1::zeros(n), Array2::zeros((n, n)), Array2::zeros((n, shocks)));
        }
        solution.constant.fill(0.0);
        solution.transition.fill(0.0);
        let units = &self.balance.units;
        solution.units.clone_from(units);
        solution.linked_units.clone_from(&self.balance.linked_units);
        for (i, unit) in units.iter().enumerate() {
            let (slopes, impacts) = self.right.row(i).split_at(self.lagged.len());
            self.lagged
                .iter()
                .zip(slopes)
                .for_each(|(&j, slope)| solution.transition[[i, j]] = unit * slope / units[j]);
            impacts
                .iter()
                .enumerate()
                .for_each(|(shock, impact)| solution.impact[[i, shock]] = unit * impact);
        }
    }
}

impl Solver {
    /// Solves a model by this solver's [`SolutionMethod`]. Equations and variables are balanced
    /// first, so their units need not be alike.
    pub fn solve(&mut self, model: &StructuralForm) -> Result<&Solution> {
        self.reduction.load(model)?;
        match self.method {
            SolutionMethod::Klein => self.solve_by_klein()?,
            SolutionMethod::DoublingAndRoots => {
                let Self { doubling, reduction, pencil, .. } = self;
                let is_large = reduction.lagged.len() + reduction.forward.len() >= FEWEST_ROOTS_FOR_DOUBLING;
                match is_large.then(|| doubling.solve_with_roots(reduction, pencil.radius)).flatten() {
                    Some(roots) => self.solution.determinacy.set_unique(self.reduction.forward.len(), &roots),
                    None => self.solve_by_klein()?,
                }
            }
            SolutionMethod::Gensys => self.solve_by_gensys()?,
            SolutionMethod::Doubling => match self.doubling.solve(&mut self.reduction, self.pencil.radius) {
                Some(()) => self.solution.determinacy.set_unique(self.reduction.forward.len(), &[]),
                None => self.solve_by_klein()?,
            },
        }
        self.reduction.unbalance(&mut self.solution);
        Ok(&self.solution)
    }

    fn solve_by_klein(&mut self) -> Result<()> {
        let reduction = &mut self.reduction;
        reduction.build_pencil()?;
        let both = reduction.right.view().slice_move(s![reduction.statics.len().., ..]);
        let (next, now) = both.split_at(ndarray::Axis(1), both.nrows());
        self.klein.find_policy(self.pencil.decompose(&next, &now)?, reduction.lagged.len())?;
        std::mem::swap(&mut self.solution.determinacy, &mut self.klein.determinacy);
        // QZ's errors are in the size of the whole policy, but doubling's in that of each element.
        if reduction.balance.has_faint_links()
            && self.doubling.refine(reduction, self.pencil.radius).is_some()
        {
            return Ok(());
        }
        // QZ leaves rounding error where the policy is zero, and a variable in large units would magnify it.
        let policy = &mut self.klein.policy_transposed;
        let noise = POLICY_NOISE * policy.view().fold(1.0, |top: f64, x| top.max(x.abs()));
        for i in 0..policy.nrows() {
            policy.row_mut(i).iter_mut().filter(|x| x.abs() < noise).for_each(|x| *x = 0.0);
        }
        reduction.substitute(policy)
    }

    /// Each forward variable `x` gets a variable `E[x(t+1)]`, which differs from the next `x` by
    /// an expectation error.
    fn solve_by_gensys(&mut self) -> Result<()> {
        let Reduction { model, forward, .. } = &self.reduction;
        let (n, size) = (model.current.nrows(), model.current.nrows() + forward.len());
        let [mut gamma0, mut gamma1, mut psi, mut pi] =
            [size, size, model.shocks.ncols(), forward.len()].map(|columns| Array2::zeros((size, columns)));
        gamma0.slice_mut(s![..n, ..n]).assign(&model.current);
        gamma1.slice_mut(s![..n, ..n]).scaled_add(-1.0, &model.lags);
        psi.slice_mut(s![..n, ..]).scaled_add(-1.0, &model.shocks);
        for (k, &j) in forward.iter().enumerate() {
            gamma0.slice_mut(s![..n, n + k]).assign(&model.leads.column(j));
            (gamma0[[n + k, j]], gamma1[[n + k, n + k]], pi[[n + k, k]]) = (1.0, 1.0, 1.0);
        }
        self.gensys(&gamma0, &gamma1, &Array1::zeros(size), &psi, &pi)?;
        // Past expectations do not matter to a unique solution, so their columns are zero.
        let Reduction { lagged, right, .. } = &mut self.reduction;
        let Solution { transition, impact, .. } = &self.solution;
        right.reset(n, lagged.len() + impact.ncols());
        for i in 0..n {
            let values = lagged.iter().map(|&j| transition[[i, j]]).chain(impact.row(i).into_iter().copied());
            right.row_mut(i).iter_mut().zip(values).for_each(|(to, from)| *to = from);
        }
        Ok(())
    }
}
