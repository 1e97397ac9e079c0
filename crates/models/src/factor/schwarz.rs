//! The number of factors by Schwarz's (1978) approximation, as in Lopes and West (2004).

use macrobayes_data::IntoDataset;
use macrobayes_distributions::functions::LN_TWO_PI;
use macrobayes_linalg::{Cholesky, symmetric_eigen};
use macrobayes_mcmc::MarginalLikelihood;
use ndarray::{Array1, Array2, Axis, s};

use super::FactorCriteria;
use super::pattern::check_count;
use crate::dense::{gram, product};
use crate::error::{Result, require};
use crate::paths::complete_rows;
use crate::{Comparison, ModelError, parallel};

/// The least idiosyncratic share of a variance. Without one the likelihood may rise without end.
const LEAST_SHARE: f64 = 1e-4;

/// The search ends when a step gains less than this for each period, or after so many steps.
const SETTLED: f64 = 1e-8;
const MOST_STEPS: usize = 5000;

/// The greatest log-likelihood, for each period, of `count` static factors behind these correlations, by
/// expectation and maximisation (Rubin and Thayer 1982).
fn greatest_likelihood(correlations: &Array2<f64>, count: usize) -> Result<f64> {
    let (n, (values, vectors)) = (correlations.nrows(), symmetric_eigen(correlations)?);
    let mut loadings = (vectors * (0.5 * values.abs()).sqrt()).slice_move(s![.., n - count..]);
    let mut variances: Array1<f64> = 1.0 - loadings.pow2().sum_axis(Axis(1));
    let mut best = f64::NEG_INFINITY;
    for _ in 0..MOST_STEPS {
        let weighted = &loadings / &variances.view().insert_axis(Axis(1));
        let rooted = &loadings / &variances.sqrt().insert_axis(Axis(1));
        let precision = Cholesky::new(&(gram(&rooted) + Array2::<f64>::eye(count)))?;
        // The regression of the factors on the series, and their covariances with the series.
        let regression = product(&weighted, &precision.inverse());
        let covariances = product(correlations, &regression);
        let fit = variances.recip().sum() - (&weighted * &covariances).sum();
        let value = -0.5 * (n as f64 * LN_TWO_PI + variances.ln().sum() + precision.log_determinant() + fit);
        if value < std::mem::replace(&mut best, value) + SETTLED {
            break;
        }
        let squares = precision.inverse() + product(&regression.t(), &covariances);
        loadings = product(&covariances, &Cholesky::new(&(0.5 * (&squares + &squares.t())))?.inverse());
        variances =
            (&loadings * &covariances).sum_axis(Axis(1)).mapv(|common| (1.0 - common).max(LEAST_SHARE));
    }
    Ok(best)
}

impl FactorCriteria {
    /// The probabilities of 1 to `most` factors by Schwarz's approximation: each log marginal likelihood is
    /// minus half the BIC of a factor model without dynamics. It uses the periods that have all series.
    ///
    /// It needs no draws, but favours too many factors if the series are autocorrelated.
    /// [`FactorBuilder::compare_counts`](super::FactorBuilder::compare_counts) has no such fault.
    ///
    /// # Errors
    /// If there are too few series for so many factors, or no more complete periods than series.
    pub fn schwarz(data: impl IntoDataset, most: usize) -> Result<Comparison> {
        let data = data.into_dataset()?;
        require(most > 0, "number of factors", "at least 1")?;
        check_count(most, data.names())?;
        let complete = complete_rows(&data, 0);
        let rows =
            data.values().select(Axis(0), &Vec::from_iter((0..complete.len()).filter(|&t| complete[t])));
        let (periods, n) = rows.dim();
        if periods <= n {
            return Err(ModelError::TooFewRows { found: periods, needed: n + 1 });
        }
        let sds = rows.std_axis(Axis(0), 0.0);
        require(sds.iter().all(|&sd| sd > 0.0), "series in the periods without gaps", "not constant")?;
        let correlations = gram(&((&rows - rows.sum_axis(Axis(0)) / periods as f64) / &sds)) / periods as f64;
        let of_count = |count: usize| {
            let parameters = n * (count + 2) - count * (count - 1) / 2;
            let greatest = periods as f64 * (greatest_likelihood(&correlations, count)? - sds.ln().sum());
            let value = greatest - 0.5 * parameters as f64 * (periods as f64).ln();
            Ok((count, MarginalLikelihood::new("Schwarz", value, None)))
        };
        Comparison::new(parallel::try_map(most, |i| of_count(i + 1))?)
    }
}
