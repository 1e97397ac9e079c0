//! The conditional draws of a VECM, with the short-run coefficients integrated out.
//!
//! Otherwise a free constant would pin the cointegration vectors to where they stand.

use macrobayes_distributions::{Stream, standard_normal};
use macrobayes_linalg::Cholesky;
use ndarray::{Array1, Array2, Axis, aview1, concatenate, s};
use rand::RngExt;

use super::form::Parameters;
use crate::blocks::{ConjugateRegression, Observations};
use crate::dense::{lower_root, normal_from_precision, normals, solve_lower, solve_upper, triangle};
use crate::error::Result;

/// The prior of `alpha` and `beta`. Column `j` of `beta` is that of `mean` plus `factors[j]` times
/// standard normals, and column `j` of `alpha` has the covariance `Sigma / tightness[j]²`.
#[derive(Clone, Debug)]
pub(super) struct LongRunLaw {
    pub(super) mean: Array2<f64>,
    pub(super) factors: Vec<Array2<f64>>,
    /// That of `alpha'`.
    pub(super) adjustment_mean: Array2<f64>,
    pub(super) tightness: Array1<f64>,
    /// Whether only the space of `beta` is identified.
    pub(super) is_space: bool,
    /// Whether the normals are made orthonormal, as in Kleibergen and Paap's prior. The draws here are then those
    /// without its determinant.
    pub(super) is_orthonormal: bool,
}

/// Orthonormal columns, and the triangle that turns them into the given ones.
pub(super) fn orthonormal(columns: &Array2<f64>) -> (Array2<f64>, Array2<f64>) {
    let change = triangle(columns);
    (solve_lower(&change.t(), &columns.t()).reversed_axes(), change)
}

impl LongRunLaw {
    /// The standard normals behind one column.
    fn free(&self) -> usize {
        self.factors.first().map_or(0, |factor| factor.ncols())
    }

    /// From standard normals, a row for each column.
    fn beta(&self, coordinates: &Array2<f64>) -> Array2<f64> {
        if self.is_orthonormal {
            return self.factors[0].dot(&orthonormal(&coordinates.t().to_owned()).0);
        }
        let mut beta = self.mean.clone();
        for (j, factor) in self.factors.iter().enumerate() {
            beta.column_mut(j).scaled_add(1.0, &factor.dot(&coordinates.row(j)));
        }
        beta
    }

    pub(super) fn draw_prior(&self, rng: &mut Stream) -> Array2<f64> {
        self.beta(&normals((self.factors.len(), self.free()), rng))
    }

    /// Metropolis steps on `beta M`, `alpha M'⁻¹`, which leave the likelihood as it is. The Gibbs
    /// steps move along those directions only slowly. `strength` is `alpha' Sigma⁻¹ alpha`.
    fn rebase(
        &self,
        coordinates: &mut Array2<f64>,
        mut strength: Array2<f64>,
        variables: usize,
        rng: &mut Stream,
    ) {
        let r = self.factors.len();
        let penalty = |coordinates: &Array2<f64>, strength: &Array2<f64>| {
            0.5 * (coordinates.pow2().sum() + strength.diag().dot(&self.tightness.pow2()))
        };
        for (i, j) in (0..r).flat_map(|i| (0..r).map(move |j| (i, j))) {
            let (size, mut change, mut inverse) =
                (0.5 * standard_normal(rng), Array2::eye(r), Array2::eye(r));
            (change[[i, j]], inverse[[i, j]]) =
                if i == j { (size.exp(), (-size).exp()) } else { (size, -size) };
            let next = (change.t().dot(coordinates), inverse.dot(&strength).dot(&inverse.t()));
            let jacobian = f64::from(i == j) * size * (self.free() as f64 - variables as f64);
            if rng.random::<f64>().ln()
                < jacobian + penalty(coordinates, &strength) - penalty(&next.0, &next.1)
            {
                (*coordinates, strength) = next;
            }
        }
    }
}

/// The short-run prior with some power of the likelihood, as one triangle of `[z x dy]`.
#[derive(Clone, Debug)]
pub(super) struct Stage {
    root: Array2<f64>,
    /// The numbers of columns of `z` and of `x`.
    sizes: (usize, usize),
    nu: f64,
}

impl Stage {
    pub(super) fn new(prior: &ConjugateRegression, data: &Observations, power: f64) -> Self {
        let (k, m) = (prior.regressors, data.regressors - prior.regressors);
        let (short_run, responses) = prior.root.view().split_at(Axis(1), k);
        let rows = concatenate![Axis(1), short_run, Array2::zeros((prior.root.nrows(), m)), responses];
        let root = triangle(&concatenate![Axis(0), rows, &data.root * power.sqrt()]);
        Self { root, sizes: (k, m), nu: prior.nu + power * data.count }
    }

    /// The law of `alpha'` and `Sigma` given `beta`.
    pub(super) fn given(&self, law: &LongRunLaw, beta: &Array2<f64>) -> ConjugateRegression {
        let ((k, m), r) = (self.sizes, beta.ncols());
        let (levels, differences) = self.root.slice(s![k.., k..]).split_at(Axis(1), m);
        let mut rows = Array2::zeros((r + levels.nrows(), r + differences.ncols()));
        rows.diag_mut().slice_mut(s![..r]).assign(&law.tightness);
        rows.slice_mut(s![..r, r..])
            .assign(&(&law.adjustment_mean * &law.tightness.view().insert_axis(Axis(1))));
        rows.slice_mut(s![r.., ..r]).assign(&levels.dot(beta));
        rows.slice_mut(s![r.., r..]).assign(&differences);
        ConjugateRegression::of_rows(
            &rows,
            r,
            self.nu - law.tightness.iter().filter(|&&x| x == 0.0).count() as f64,
        )
    }

    /// The log density of the data given `beta`, but for a constant that is the same at all powers.
    pub(super) fn log_evidence(&self, given: &ConjugateRegression) -> Result<f64> {
        let short_run = self.root.diag().slice(s![..self.sizes.0]).ln().sum();
        Ok(given.log_normaliser()? - given.shape()[1] as f64 * short_run)
    }

    /// The precision of the normals behind `beta`, that times their mean, and `alpha' Sigma⁻¹ alpha`.
    pub(super) fn beta_given(
        &self,
        law: &LongRunLaw,
        adjustment: &Array2<f64>,
        covariance: &Array2<f64>,
    ) -> Result<(Cholesky, Vec<f64>, Array2<f64>)> {
        let ((k, m), r, free) = (self.sizes, law.factors.len(), law.free());
        let (levels, differences) = self.root.slice(s![k.., k..]).split_at(Axis(1), m);
        let weighted = Cholesky::new(covariance)?.solve(&adjustment.t())?;
        let (strength, scores) = (
            adjustment.dot(&weighted),
            (&differences - levels.dot(&law.mean).dot(adjustment)).dot(&weighted),
        );
        let regressors: Vec<_> = law.factors.iter().map(|factor| levels.dot(factor)).collect();
        let precision = Array2::from_shape_fn((r * free, r * free), |(a, b)| {
            let ((i, p), (j, q)) = ((a.max(b) / free, a.max(b) % free), (a.min(b) / free, a.min(b) % free));
            // If the vectors are orthonormal, the prior is on their product with `alpha`.
            let prior = if law.is_orthonormal {
                strength[[i, j]] * law.tightness[0].powi(2)
            } else {
                f64::from(i == j)
            };
            f64::from(p == q) * prior
                + strength[[i, j]] * regressors[i].column(p).dot(&regressors[j].column(q))
        });
        let shift = regressors
            .iter()
            .zip(scores.columns())
            .flat_map(|(regressors, scores)| scores.dot(regressors))
            .collect();
        Ok((Cholesky::new(&precision)?, shift, strength))
    }

    pub(super) fn draw_beta(
        &self,
        law: &LongRunLaw,
        adjustment: &Array2<f64>,
        covariance: &Array2<f64>,
        rng: &mut Stream,
    ) -> Result<Array2<f64>> {
        let (r, free) = (law.factors.len(), law.free());
        if r * free == 0 {
            return Ok(law.mean.clone());
        }
        let (precision, shift, strength) = self.beta_given(law, adjustment, covariance)?;
        let drawn = normal_from_precision(&precision, shift, Some(rng));
        let mut coordinates = aview1(&drawn).to_shape((r, free)).expect("a row a column").into_owned();
        if law.is_space && !law.is_orthonormal {
            law.rebase(&mut coordinates, strength, covariance.nrows(), rng);
        }
        Ok(law.beta(&coordinates))
    }

    /// Draws everything else given `beta`.
    pub(super) fn complete(
        &self,
        law: &LongRunLaw,
        beta: Array2<f64>,
        rng: &mut Stream,
    ) -> Result<Parameters> {
        let pair = self.given(law, &beta).draw(rng)?;
        self.with_short_run(beta, pair, rng)
    }

    /// Draws the short-run coefficients given the rest.
    pub(super) fn with_short_run(
        &self,
        beta: Array2<f64>,
        (adjustment, covariance): (Array2<f64>, Array2<f64>),
        rng: &mut Stream,
    ) -> Result<Parameters> {
        let (k, m) = self.sizes;
        let noise = normals((k, covariance.nrows()), rng).dot(&lower_root(&covariance)?.t());
        let rest = noise + self.root.slice(s![..k, k + m..])
            - self.root.slice(s![..k, k..k + m]).dot(&beta).dot(&adjustment);
        Ok(Parameters {
            short_run: solve_upper(&self.root.slice(s![..k, ..k]), &rest),
            beta,
            adjustment,
            covariance,
        })
    }
}
