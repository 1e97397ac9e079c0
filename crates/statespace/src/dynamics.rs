//! The transition equation of one period, in the forms that the kernels want.

use macrobayes_linalg::kernels::{
    Line, Matrix, Rows, Vector, add_combination, add_product, add_scaled, add_transposed_product,
    combination, dot, linear_recursion, product, sparse_product,
};

use crate::StateSpace;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Shape {
    Identity,
    Sparse,
    #[default]
    Dense,
}

/// Derived matrices, each computed when first asked for and kept while it stays the same.
///
/// Shocks are standardised throughout: `R u = impact' e` with `e ~ N(0, I)`.
#[derive(Clone, Debug, Default)]
pub(crate) struct Dynamics {
    shape: Shape,
    /// The states from this one on do not affect the next period.
    carried: usize,
    transposed: Cached,
    shock_loadings_transposed: Cached,
    impact: Cached,
    noise: Cached,
    vector: Vector,
    half: Matrix,
    half_transposed: Matrix,
}

#[derive(Clone, Debug, Default)]
struct Cached {
    slot: Option<usize>,
    matrix: Matrix,
}

impl Cached {
    /// Whether the matrix must be computed for `slot`, which the caller then does.
    #[inline]
    fn is_stale(&mut self, slot: usize) -> bool {
        self.slot.replace(slot) != Some(slot)
    }
}

#[inline]
fn shock_slot(model: &StateSpace, t: usize) -> usize {
    model.shock_loadings.slot(t).max(model.shock_roots.schedule.slot(t))
}

impl Dynamics {
    /// Forgets the last model.
    pub(crate) fn begin(&mut self, model: &StateSpace) {
        for cached in
            [&mut self.transposed, &mut self.shock_loadings_transposed, &mut self.impact, &mut self.noise]
        {
            cached.slot = None;
        }
        self.vector.reset(model.states());
    }

    #[inline]
    fn load_transition(&mut self, model: &StateSpace, t: usize) {
        if self.transposed.is_stale(model.transition.slot(t)) {
            self.inspect(model.transition.at(t));
        }
    }

    fn inspect(&mut self, transition: Rows<'_>) {
        let m = transition.nrows();
        self.transposed.matrix.transpose_from(transition);
        let nonzero: usize = (0..m).map(|i| transition.row(i).iter().filter(|&&x| x != 0.0).count()).sum();
        self.carried =
            (1..=m).rfind(|&j| self.transposed.matrix.row(j - 1).iter().any(|&x| x != 0.0)).unwrap_or(m);
        self.shape = if nonzero == m && (0..m).all(|i| transition.row(i)[i] == 1.0) {
            Shape::Identity
        } else if m > 2 * Line::LEN && 5 * nonzero < m * m {
            Shape::Sparse
        } else {
            Shape::Dense
        };
    }

    /// Whether `T` is the identity.
    #[inline]
    pub(crate) fn is_random_walk(&mut self, model: &StateSpace, t: usize) -> bool {
        self.load_transition(model, t);
        self.shape == Shape::Identity
    }

    /// `T'`.
    #[inline]
    pub(crate) fn transposed(&mut self, model: &StateSpace, t: usize) -> Rows<'_> {
        self.load_transition(model, t);
        self.transposed.matrix.rows()
    }

    /// `T'` without its last rows of zeros.
    #[inline]
    pub(crate) fn carrying(&mut self, model: &StateSpace, t: usize) -> Rows<'_> {
        self.load_transition(model, t);
        self.transposed.matrix.rows().range(0..self.carried)
    }

    /// `(R Q^(1/2))'`: a row for each standardised shock.
    #[inline]
    pub(crate) fn impact(&mut self, model: &StateSpace, t: usize) -> Rows<'_> {
        if self.impact.is_stale(shock_slot(model, t)) {
            let loadings = &mut self.shock_loadings_transposed;
            if loadings.is_stale(model.shock_loadings.slot(t)) {
                loadings.matrix.transpose_from(model.shock_loadings.at(t));
            }
            product(&mut self.impact.matrix, model.shock_roots.at(t), loadings.matrix.rows());
        }
        self.impact.matrix.rows()
    }

    /// `R Q R'`.
    #[inline]
    pub(crate) fn noise(&mut self, model: &StateSpace, t: usize) -> &Matrix {
        if self.noise.is_stale(shock_slot(model, t)) {
            self.impact(model, t);
            let impact = self.impact.matrix.rows();
            self.noise.matrix.reset(model.states(), model.states());
            add_transposed_product(&mut self.noise.matrix, 1.0, impact, impact);
        }
        &self.noise.matrix
    }

    /// `x = T x`.
    #[inline]
    pub(crate) fn advance(&mut self, model: &StateSpace, t: usize, x: &mut Vector) {
        self.load_transition(model, t);
        if self.shape != Shape::Identity {
            combination(
                self.vector.lines_mut(),
                &x[..self.carried],
                self.transposed.matrix.rows().range(0..self.carried),
            );
            std::mem::swap(x, &mut self.vector);
        }
    }

    /// Adds `impact' e[t]` to `states[t + 1]`, for every row `t + 1` of `shocks`, which holds `e[t]`.
    pub(crate) fn add_shocks(&mut self, model: &StateSpace, shocks: &Matrix, states: &mut Matrix) {
        if model.noise_varies() {
            for t in 0..shocks.nrows() - 1 {
                let impact = self.impact(model, t);
                add_combination(states.lines_mut(t + 1), 1.0, &shocks.row(t + 1)[..impact.nrows()], impact);
            }
        } else {
            add_product(states, 1.0, shocks.rows(), self.impact(model, 0));
        }
    }

    /// The adjoint of [`add_shocks`](Self::add_shocks): adds `impact scores[t]` to `shocks[t]`.
    pub(crate) fn add_scores(&mut self, model: &StateSpace, scores: &Matrix, shocks: &mut Matrix) {
        if model.noise_varies() {
            for t in 0..shocks.nrows() - 1 {
                let impact = self.impact(model, t);
                for (k, shock) in shocks.row_mut(t + 1)[..impact.nrows()].iter_mut().enumerate() {
                    *shock += dot(impact.lines(k), scores.lines(t + 1));
                }
            }
        } else {
            self.impact(model, 0);
            self.half.transpose_from(self.impact.matrix.rows());
            add_product(shocks, 1.0, scores.rows(), self.half.rows());
        }
    }

    /// Runs `x[t+1] += c + T x[t]` down the rows.
    pub(crate) fn accumulate(&mut self, model: &StateSpace, states: &mut Matrix) {
        self.load_transition(model, 0);
        let in_one_call = !model.transition.varies() && self.shape != Shape::Identity;
        for t in 0..states.nrows() - 1 {
            if let Some(intercept) = model.intercept(t) {
                add_scaled(states.lines_mut(t + 1), 1.0, intercept);
            }
            if model.transition.varies() {
                let (before, next) = states.split_at_row(t + 1);
                add_combination(next, 1.0, before.row(t), self.transposed(model, t));
            } else if !in_one_call {
                states.add_row(t + 1, 1.0, t);
            }
        }
        if in_one_call {
            linear_recursion(states, self.transposed.matrix.rows());
        }
    }

    /// `r = T' r`.
    #[inline]
    pub(crate) fn retreat(&mut self, model: &StateSpace, t: usize, r: &mut Vector) {
        self.load_transition(model, t);
        if self.shape != Shape::Identity {
            combination(self.vector.lines_mut(), r, model.transition.at(t));
            std::mem::swap(r, &mut self.vector);
        }
    }

    /// Replaces each row `x'` by `(T x)'`.
    pub(crate) fn advance_rows(&mut self, model: &StateSpace, t: usize, rows: &mut Matrix) {
        self.load_transition(model, t);
        product(&mut self.half, rows.rows(), self.transposed.matrix.rows());
        rows.copy_from(self.half.rows());
    }

    /// `P = T P T' + R Q R'`.
    #[inline]
    pub(crate) fn advance_covariance(&mut self, model: &StateSpace, t: usize, covariance: &mut Matrix) {
        self.load_transition(model, t);
        let transition = model.transition.at(t);
        match self.shape {
            Shape::Identity => {}
            Shape::Sparse => {
                sparse_product(&mut self.half, transition, covariance.rows());
                self.half_transposed.transpose_from(self.half.rows());
                sparse_product(covariance, transition, self.half_transposed.rows());
                covariance.symmetrize();
            }
            Shape::Dense => {
                let (carried, transposed) = (self.carried, self.transposed.matrix.rows());
                product(
                    &mut self.half,
                    covariance.rows().range(0..carried).leading(carried),
                    transposed.range(0..carried),
                );
                product(covariance, transition.leading(carried), self.half.rows());
                covariance.symmetrize();
            }
        }
        covariance.add(self.noise(model, t));
    }
}
