//! Collapses many noisy series to one observation for each state they load on (Jungbacker and
//! Koopman 2015), by a QR decomposition of the whitened loadings.

use macrobayes_distributions::functions::LN_TWO_PI;
use macrobayes_linalg::kernels::{Matrix, Vector, add_combination, add_product, dot, inner_product, product};

/// Below this many series the set-up costs more than it saves.
const FEWEST_SERIES: usize = 6;

/// A column that keeps less of its length is too near the others to separate accurately.
const LEAST_SHARE: f64 = 1e-5;

/// Enough for a product to run at full speed, and few enough for the first cache.
const PERIODS_AT_ONCE: usize = 16;

#[derive(Clone, Debug, Default)]
pub(super) struct Collapse {
    /// Orthonormal rows that span the whitened loadings.
    basis: Matrix,
    triangle: Matrix,
    inverse_sds: Vec<f64>,
    log_constant: f64,
    loaded: Vec<usize>,
    whitened: Vector,
    /// For several periods at once: the transposed basis, the whitened values and the collapsed ones.
    batch: [Matrix; 3],
}

impl Collapse {
    /// Replaces loadings and variances by collapsed ones, if that is valid and worth it.
    #[inline]
    pub(super) fn reduce(&mut self, loadings: &mut Matrix, variances: &mut Vec<f64>) -> bool {
        let series = variances.len();
        if series < FEWEST_SERIES || variances.contains(&0.0) || !self.decompose(loadings, variances) {
            return false;
        }
        let kept = self.loaded.len();
        self.log_constant =
            -0.5 * ((series - kept) as f64 * LN_TWO_PI + variances.iter().map(|h| h.ln()).sum::<f64>());
        loadings.copy_from(self.triangle.rows());
        variances.truncate(kept);
        variances.fill(1.0);
        true
    }

    fn decompose(&mut self, loadings: &Matrix, variances: &[f64]) -> bool {
        let series = variances.len();
        self.loaded.clear();
        self.loaded
            .extend((0..loadings.ncols()).filter(|&state| (0..series).any(|i| loadings[[i, state]] != 0.0)));
        if 2 * self.loaded.len() > series {
            return false;
        }
        self.inverse_sds.clear();
        self.inverse_sds.extend(variances.iter().map(|h| h.sqrt().recip()));
        self.whitened.reset(series);
        self.basis.reset(self.loaded.len(), series);
        self.triangle.reset(self.loaded.len(), loadings.ncols());
        for (k, &state) in self.loaded.iter().enumerate() {
            (0..series).for_each(|i| self.basis[[k, i]] = loadings[[i, state]] * self.inverse_sds[i]);
            let before = dot(self.basis.lines(k), self.basis.lines(k)).sqrt();
            // Gram-Schmidt twice is orthogonal to rounding.
            for other in (0..k).chain(0..k) {
                let overlap = dot(self.basis.lines(k), self.basis.lines(other));
                self.basis.add_row(k, -overlap, other);
                self.triangle[[other, state]] += overlap;
            }
            let length = dot(self.basis.lines(k), self.basis.lines(k)).sqrt();
            if !(length > LEAST_SHARE * before) {
                return false;
            }
            self.triangle[[k, state]] = length;
            self.basis.row_mut(k).iter_mut().for_each(|x| *x /= length);
        }
        true
    }

    /// Replaces `values` by collapsed ones, and returns the log density of the remainder.
    pub(super) fn project(&mut self, values: &mut Vec<f64>) -> f64 {
        for ((to, value), scale) in self.whitened.iter_mut().zip(values.iter()).zip(&self.inverse_sds) {
            *to = value * scale;
        }
        values.clear();
        values.extend((0..self.basis.nrows()).map(|k| dot(self.basis.lines(k), self.whitened.lines())));
        // Subtracting squared lengths instead would cancel when the series are precise.
        add_combination(self.whitened.lines_mut(), -1.0, values, self.basis.rows());
        self.log_constant - 0.5 * dot(self.whitened.lines(), self.whitened.lines())
    }

    /// The same for `count` periods, whose values `read` writes, into the rows from `first` on.
    pub(super) fn project_all(
        &mut self,
        count: usize,
        read: impl Fn(usize, &mut [f64]),
        rows: &mut Matrix,
        first: usize,
    ) -> f64 {
        let ([transposed, whitened, collapsed], mut squares) = (&mut self.batch, 0.0);
        transposed.transpose_from(self.basis.rows());
        whitened.reset(0, self.inverse_sds.len());
        for start in (0..count).step_by(PERIODS_AT_ONCE) {
            whitened.resize_rows(PERIODS_AT_ONCE.min(count - start));
            for k in 0..whitened.nrows() {
                let values = whitened.row_mut(k);
                read(start + k, values);
                values.iter_mut().zip(&self.inverse_sds).for_each(|(value, scale)| *value *= scale);
            }
            product(collapsed, whitened.rows(), transposed.rows());
            add_product(whitened, -1.0, collapsed.rows(), self.basis.rows());
            squares += inner_product(whitened, whitened);
            for k in 0..collapsed.nrows() {
                rows.row_mut(first + start + k)[..collapsed.ncols()].copy_from_slice(collapsed.row(k));
            }
        }
        count as f64 * self.log_constant - 0.5 * squares
    }
}
