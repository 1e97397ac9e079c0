//! Priors from least squares on the first periods.

use macrobayes_data::Dataset;
use ndarray::{Array1, Array2, Axis, aview1, linalg::kron, s};

use super::coefficients::DriftSearch;
use super::factors::{row_start, split};
use crate::ModelError;
use crate::blocks::{CoefficientPath, NormalPrior};
use crate::dense::{first_dependent, gram, solve_upper, triangle};
use crate::design::Design;
use crate::error::{Result, require};
use crate::paths::complete_rows;

/// The prior of Primiceri (2005), from least squares on the first periods.
///
/// With `V(b)` and `V(a)` the covariances of the estimated coefficients and relations, and `tau`
/// the number of periods:
///
/// | Part | Prior | Default |
/// |---|---|---|
/// | First coefficients, relations | normal at the estimate, with `looseness` times `V` | 4 |
/// | First log variances | normal at the estimate, with variance 1 | |
/// | `Q` | `IW(coefficient_drift² tau V(b), tau)` | 0.01 |
/// | Block `j` of `S` | `IW(relation_drift² (j + 1) V(a), j + 1)` | 0.1 |
/// | `W` | `IW(volatility_drift² (n + 1) I, n + 1)` | 0.01 |
///
/// For `Q`, `tau` is raised to the number of coefficients plus 2 if it is below that. `W` is for
/// log variances, as in the R package bvarsv; for log standard deviations, double the setting.
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct TrainingSample {
    pub(super) periods: usize,
    pub(super) reused: bool,
    diagonal: bool,
    looseness: f64,
    /// Its default depends on `drift_probability`.
    coefficient_drift: Option<f64>,
    relation_drift: f64,
    volatility_drift: f64,
    pub(super) drift_probability: Option<f64>,
}

impl TrainingSample {
    /// This many periods, after those that the lags take.
    pub fn new(periods: usize) -> Self {
        Self {
            periods,
            reused: false,
            diagonal: false,
            looseness: 4.0,
            coefficient_drift: None,
            relation_drift: 0.1,
            volatility_drift: 0.01,
            drift_probability: None,
        }
    }

    /// Keeps the periods in the sample too, which counts them twice but loses no dates.
    pub fn reused(self) -> Self {
        Self { reused: true, ..self }
    }

    /// Makes `Q` diagonal, as Del Negro and Schorfheide (2010) do.
    pub fn diagonal_drift(self) -> Self {
        Self { diagonal: true, ..self }
    }

    /// Lets the data say which coefficients drift (Frühwirth-Schnatter and Wagner 2010). Each is its first value plus
    /// `drift_sd` times a standard random walk of its own. With this prior `probability` it drifts, and `drift_sd` is
    /// half-normal with a scale of [`coefficient_drift`](Self::coefficient_drift) standard errors, by default 0.1.
    /// Otherwise `drift_sd` is zero.
    ///
    /// It does not go with stable or mean-reverting coefficients. See
    /// [`constancy_probabilities`](super::TvpPosterior::constancy_probabilities).
    pub fn drift_shrinkage(self, probability: f64) -> Self {
        Self { drift_probability: Some(probability), diagonal: true, ..self }
    }

    fn drift_of_coefficients(&self) -> f64 {
        self.coefficient_drift.unwrap_or(if self.drift_probability.is_some() { 0.1 } else { 0.01 })
    }

    /// Sets the multiple of `V` in the prior of the first values.
    pub fn looseness(self, looseness: f64) -> Self {
        Self { looseness, ..self }
    }

    /// Sets the prior size of a period's change in the coefficients, in standard errors.
    pub fn coefficient_drift(mut self, size: f64) -> Self {
        self.coefficient_drift = Some(size);
        self
    }

    /// Sets the same for the relations between the errors.
    pub fn relation_drift(mut self, size: f64) -> Self {
        self.relation_drift = size;
        self
    }

    /// Sets the prior size of a period's change in the log variances of a drifting covariance.
    pub fn volatility_drift(mut self, size: f64) -> Self {
        self.volatility_drift = size;
        self
    }

    /// Least squares on the periods that have all their values. `design` has all of `data`.
    pub(super) fn fit(self, data: &Dataset, design: &Design, warnings: &mut Vec<String>) -> Result<Estimate> {
        let sizes =
            [self.drift_of_coefficients(), self.relation_drift, self.volatility_drift, self.looseness];
        require(
            sizes.into_iter().all(|x| (1e-50..1e50).contains(&x)),
            "settings of a training sample",
            "positive",
        )?;
        let ((k, n), total) = (design.shape(), design.periods());
        if self.periods.saturating_add(if self.reused { 0 } else { 2 }) > total {
            let rest = format!(
                "shorter than the data, which have {total} periods after the lags; it has {}",
                self.periods
            );
            return Err(ModelError::setting("training sample", &rest));
        }
        let complete = complete_rows(data, design.lags);
        let rows: Vec<usize> = (0..self.periods).filter(|&t| complete[t]).collect();
        let (count, needed) = (rows.len(), k + n + 2);
        if count < needed {
            let length = format!(
                "at least {needed} periods without gaps for {k} regressors and {n} series, but it has {count}; \
                 lengthen it or use fewer lags"
            );
            return Err(ModelError::setting("training sample", &length));
        } else if count < 2 * k + n {
            warnings.push(format!(
                "the training sample is short: {count} periods for {k} regressors overfit, and make the prior erratic"
            ));
        }
        let root = triangle(&design.rows.select(Axis(0), &rows));
        if let Some(name) =
            first_dependent(&root).and_then(|j| design.regressors.iter().chain(design.names()).nth(j))
        {
            return Err(ModelError::setting(
                "training sample",
                &format!("one in which {name:?} varies on its own"),
            ));
        }
        let (upper, errors) = (root.slice(s![..k, ..k]), &root.slice(s![k.., k..]) / (count as f64).sqrt());
        let spread = kron(&gram(&solve_upper(&upper, &Array2::eye(k)).t()), &gram(&errors));
        let mean = solve_upper(&upper, &root.slice(s![..k, k..])).into_iter().collect();
        Ok(Estimate {
            settings: self,
            count: count as f64,
            coefficients: Some((mean, spread)),
            root: errors.reversed_axes(),
        })
    }
}

/// What a prior is centred on.
#[derive(Debug)]
pub(super) struct Estimate {
    settings: TrainingSample,
    count: f64,
    coefficients: Option<(Array1<f64>, Array2<f64>)>,
    /// The Cholesky factor of the error covariance.
    pub(super) root: Array2<f64>,
}

impl Estimate {
    /// Uncorrelated errors of these sizes, held as firmly as if seen in a few periods.
    pub(super) fn of_scales(settings: TrainingSample, scales: &[f64]) -> Self {
        Self { settings, count: 4.0, coefficients: None, root: Array2::from_diag(&aview1(scales)) }
    }

    pub(super) fn coefficient_path(&self) -> Result<CoefficientPath> {
        let (mean, spread) = self.coefficients.as_ref().ok_or(ModelError::ImproperPrior)?;
        let (settings, size) = (&self.settings, mean.len());
        let (order, degrees) =
            if settings.diagonal { (1, self.count) } else { (size, self.count.max(size as f64 + 2.0)) };
        let block = |j: usize| {
            (
                &spread.slice(s![j..j + order, j..j + order])
                    * (settings.drift_of_coefficients().powi(2) * degrees),
                degrees,
            )
        };
        CoefficientPath::new(mean, &(spread * settings.looseness), (0..size).step_by(order).map(block))
    }

    /// Any search over the drift of this `block` of coefficients.
    pub(super) fn drift_search(&self, block: &CoefficientPath) -> Result<Option<DriftSearch>> {
        let (Some(probability), Some((_, spread))) = (self.settings.drift_probability, &self.coefficients)
        else {
            return Ok(None);
        };
        let scales = spread.diag().sqrt() * self.settings.drift_of_coefficients();
        DriftSearch::new(block, self.root.nrows(), probability, scales.to_vec()).map(Some)
    }

    /// The relations, and the log variances.
    pub(super) fn factors(&self) -> (Vec<f64>, Vec<f64>) {
        let n = self.root.nrows();
        let (mut relations, mut log_variances) = (vec![0.0; row_start(n)], vec![0.0; n]);
        split(&self.root, &mut relations, &mut log_variances);
        (relations, log_variances)
    }

    /// The prior of the relations in row `j`, which are a regression of one error on those before it.
    pub(super) fn relation_row(&self, j: usize) -> NormalPrior {
        let weight = self.count / (self.root[[j, j]].powi(2) * self.settings.looseness);
        NormalPrior {
            mean: self.factors().0[row_start(j)..row_start(j + 1)].into(),
            precision: gram(&self.root.slice(s![..j, ..j]).t()) * weight,
        }
    }

    pub(super) fn relation_path(&self) -> Result<CoefficientPath> {
        let (mean, settings) = (self.factors().0, &self.settings);
        let (mut covariance, mut drift) = (Array2::zeros((mean.len(), mean.len())), Vec::new());
        for j in 1..self.root.nrows() {
            let (own, degrees) = (row_start(j)..row_start(j + 1), j as f64 + 1.0);
            let block = macrobayes_linalg::Cholesky::new(&self.relation_row(j).precision)?.inverse();
            covariance.slice_mut(s![own.clone(), own]).assign(&block);
            drift.push((block * (settings.relation_drift.powi(2) * degrees / settings.looseness), degrees));
        }
        CoefficientPath::new(&aview1(&mean), &covariance, drift)
    }

    pub(super) fn log_variance_path(&self) -> Result<CoefficientPath> {
        let (identity, degrees) = (Array2::eye(self.root.nrows()), self.root.nrows() as f64 + 1.0);
        let drift = (&identity * (self.settings.volatility_drift.powi(2) * degrees), degrees);
        CoefficientPath::new(&aview1(&self.factors().1), &identity, [drift])
    }
}
