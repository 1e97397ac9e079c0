//! The transition equation of one period, in the forms that the kernels want.

use macrobayes_linalg::kernels::{
    Line, Matrix, Rows, Vector, add_combination, add_scaled, add_transposed_product, combination, product,
    sparse_product,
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
    transposed: Cached,
    shock_loadings_transposed: Cached,
    impact: Cached,
    impact_transposed: Cached,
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
        for cached in [
            &mut self.transposed,
            &mut self.shock_loadings_transposed,
            &mut self.impact,
            &mut self.impact_transposed,
            &mut self.noise,
        ] {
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
        self.shape = if nonzero == m && (0..m).all(|i| transition.row(i)[i] == 1.0) {
            Shape::Identity
        } else if m > 2 * Line::LEN && 5 * nonzero < m * m {
            Shape::Sparse
        } else {
            Shape::Dense
        };
    }

    /// `T'`.
    #[inline]
    pub(crate) fn transposed(&mut self, model: &StateSpace, t: usize) -> Rows<'_> {
        self.load_transition(model, t);
        self.transposed.matrix.rows()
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

    /// `R Q^(1/2)`.
    #[inline]
    pub(crate) fn impact_transposed(&mut self, model: &StateSpace, t: usize) -> Rows<'_> {
        if self.impact_transposed.is_stale(shock_slot(model, t)) {
            self.impact(model, t);
            self.impact_transposed.matrix.transpose_from(self.impact.matrix.rows());
        }
        self.impact_transposed.matrix.rows()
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

    /// `x = c + T x`.
    #[inline]
    pub(crate) fn advance_mean(&mut self, model: &StateSpace, t: usize, x: &mut Vector) {
        self.load_transition(model, t);
        if self.shape != Shape::Identity {
            combination(self.vector.lines_mut(), x, self.transposed.matrix.rows());
            std::mem::swap(x, &mut self.vector);
        }
        if model.has_state_intercept {
            add_scaled(x.lines_mut(), 1.0, model.state_intercept.at(t).lines(0));
        }
    }

    /// `x += impact' shocks`.
    #[inline]
    pub(crate) fn add_shocks(&mut self, model: &StateSpace, t: usize, shocks: &[f64], x: &mut Vector) {
        let impact = self.impact(model, t);
        add_combination(x.lines_mut(), 1.0, &shocks[..impact.nrows()], impact);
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
                product(&mut self.half, transition, covariance.rows());
                product(covariance, self.half.rows(), self.transposed.matrix.rows());
                covariance.symmetrize();
            }
        }
        covariance.add(self.noise(model, t));
    }
}
