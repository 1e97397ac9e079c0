//! Structure-preserving doubling (Anderson 1978; Huber, Meyer-Gohde and Saecker 2023).
//!
//! Solving out today's variables leaves the lagged ones `l` and the forward ones `f`:
//!
//! ```text
//! l(t+h-1) = E l(t-1) + Y f(t+h)
//! f(t)     = X l(t-1) + F f(t+h)
//! ```
//!
//! with `h = 1`. Each step joins two such spans, and so doubles `h`. `E` and `F` both vanish only
//! if exactly as many roots are stable as there are lagged variables, and `X` is then the policy.

use macrobayes_linalg::kernels::{Matrix, add_product, inner_product, invert, product};
use macrobayes_linalg::{Complex, eigenvalues};
use ndarray::Array2;

use crate::structural::{PIVOT_TOLERANCE, Reduction};

/// A root that 2^20 periods cannot tell from the boundary is left to QZ.
const MOST_DOUBLINGS: usize = 20;

/// The largest gap between the policy and the one that it implies, relative to its size.
const RESIDUAL_TOLERANCE: f64 = 1e-11;

/// A larger policy comes close to failing the rank condition, which QZ judges.
const LARGEST_POLICY: f64 = 1e6;

/// A root within this share of the boundary is left to QZ too.
const MARGIN: f64 = 1e-7;

/// The inverse of an infinite root comes out as rounding error below this.
const NEGLIGIBLE: f64 = 1e-13;

#[derive(Clone, Debug, Default)]
pub(crate) struct Doubling {
    e: Matrix,
    f: Matrix,
    x: Matrix,
    y: Matrix,
    /// `(I - X Y)⁻¹`.
    inverse: Matrix,
    swaps: Vec<usize>,
    half: Matrix,
    through: Matrix,
    next: Matrix,
}

fn norm(a: &Matrix) -> f64 {
    inner_product(a, a).sqrt()
}

/// Sets `inverse` to `(I - X Y)⁻¹`.
fn invert_joint(inverse: &mut Matrix, x: &Matrix, y: &Matrix, swaps: &mut Vec<usize>) -> Option<()> {
    inverse.reset(x.nrows(), x.nrows());
    (0..x.nrows()).for_each(|i| inverse[[i, i]] = 1.0);
    add_product(inverse, -1.0, x.rows(), y.rows());
    invert(inverse, swaps, PIVOT_TOLERANCE).ok().map(drop)
}

impl Doubling {
    /// Leaves the solution in `reduction`, or returns `None` if it cannot vouch for one.
    pub(crate) fn solve(&mut self, reduction: &mut Reduction, radius: f64) -> Option<()> {
        self.begin(reduction, radius)?;
        self.finish(reduction, radius, 1e-4)
    }

    /// The same for a model that is known to have one stable solution, perhaps with unit roots.
    pub(crate) fn refine(&mut self, reduction: &mut Reduction, radius: f64) -> Option<()> {
        self.begin(reduction, radius)?;
        self.finish(reduction, radius, f64::INFINITY)
    }

    /// The same with the roots, smallest first, which then vouch for the solution. The stable ones
    /// are those of its transition. The others undo `F (I - X Y)⁻¹`, with the first `F` and `Y`,
    /// which carries a departure from the policy one period back.
    pub(crate) fn solve_with_roots(
        &mut self,
        reduction: &mut Reduction,
        radius: f64,
    ) -> Option<Vec<Complex>> {
        self.begin(reduction, radius)?;
        let (first_f, first_y) = (self.f.clone(), self.y.clone());
        self.finish(reduction, radius, f64::INFINITY)?;
        invert_joint(&mut self.inverse, &self.x, &first_y, &mut self.swaps)?;
        product(&mut self.next, first_f.rows(), self.inverse.rows());
        let (lagged, right) = (&reduction.lagged, &reduction.right);
        let stable =
            eigenvalues(&Array2::from_shape_fn((lagged.len(), lagged.len()), |(i, j)| right[[lagged[i], j]]))
                .ok()?;
        let inverses = eigenvalues(&self.next.view()).ok()?;
        let is_inside =
            |roots: &[Complex], radius: f64| roots.iter().all(|root| root.norm() < radius * (1.0 - MARGIN));
        (is_inside(&stable, radius) && is_inside(&inverses, 1.0)).then_some(())?;
        let undo = |inverse: Complex| {
            if inverse.norm() > NEGLIGIBLE { radius / inverse } else { f64::INFINITY.into() }
        };
        Some(stable.into_iter().rev().chain(inverses.into_iter().map(undo)).collect())
    }

    /// `E` and `F` must each fall below `small`.
    fn finish(&mut self, reduction: &mut Reduction, radius: f64, small: f64) -> Option<()> {
        if !reduction.lagged.is_empty() || !reduction.forward.is_empty() {
            self.converge(small)?;
        }
        self.next.transpose_from(self.x.rows());
        (0..self.next.nrows()).for_each(|i| self.next.row_mut(i).iter_mut().for_each(|x| *x *= radius));
        reduction.substitute(&self.next).ok()?;
        let size = norm(&self.next);
        let is_reproduced = |(row, &variable): (usize, &usize)| {
            let implied = &reduction.right.row(variable)[..reduction.lagged.len()];
            implied
                .iter()
                .enumerate()
                .all(|(j, x)| (x - self.next[[j, row]]).abs() <= RESIDUAL_TOLERANCE * size)
        };
        (size < LARGEST_POLICY && reduction.forward.iter().enumerate().all(is_reproduced)).then_some(())
    }

    /// Sets up `h = 1`, with time rescaled so that the boundary is the unit circle.
    fn begin(&mut self, reduction: &mut Reduction, radius: f64) -> Option<()> {
        (radius > 0.0).then_some(())?;
        reduction.solve_for_today(radius)?;
        let Reduction { lagged, forward, right, .. } = reduction;
        let k = lagged.len();
        for (rows, on_lagged, on_forward) in
            [(&*lagged, &mut self.e, &mut self.y), (&*forward, &mut self.x, &mut self.f)]
        {
            on_lagged.reset(rows.len(), k);
            on_forward.reset(rows.len(), forward.len());
            for (i, &variable) in rows.iter().enumerate() {
                on_lagged.row_mut(i).copy_from_slice(&right.row(variable)[..k]);
                on_forward.row_mut(i).copy_from_slice(&right.row(variable)[k..]);
            }
        }
        Some(())
    }

    fn converge(&mut self, small: f64) -> Option<()> {
        let Self { e, f, x, y, inverse, swaps, half, through, next } = self;
        for _ in 0..MOST_DOUBLINGS {
            invert_joint(inverse, x, y, swaps)?;

            // How the forward variables at the joint depend on the start.
            product(half, x.rows(), e.rows());
            product(through, inverse.rows(), half.rows());
            add_product(x, 1.0, f.rows(), through.rows());
            product(half, e.rows(), y.rows());
            product(next, e.rows(), e.rows());
            add_product(next, 1.0, half.rows(), through.rows());
            std::mem::swap(e, next);

            // And on the end.
            product(through, inverse.rows(), f.rows());
            add_product(y, 1.0, half.rows(), through.rows());
            product(next, f.rows(), through.rows());
            std::mem::swap(f, next);

            let (backward, forward) = (norm(e), norm(f));
            if backward.max(forward) * (1.0 + norm(inverse)) < small && backward * forward < 1e-15 {
                return Some(());
            } else if !(backward + forward < 1e30) {
                break;
            }
        }
        None
    }
}
