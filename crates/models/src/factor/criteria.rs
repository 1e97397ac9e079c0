use macrobayes_data::IntoDataset;
use ndarray::{Array2, s};

use super::components::principal_components;
use super::pattern::check_count;
use super::plan::moments;
use crate::ModelError;
use crate::error::{Result, require};

/// Gaps are refilled until they move by less than this share of a standard deviation, or this often.
const SETTLED: f64 = 1e-3;
const MOST_ROUNDS: usize = 50;

/// Evidence on the number of factors, from the principal components of the standardised series.
///
/// Each list has a value for 1 factor, 2 factors and so on. Both criteria rest on many series and
/// periods, and on idiosyncratic terms that are only weakly correlated.
#[derive(Clone, Debug, PartialEq)]
pub struct FactorCriteria {
    explained: Vec<f64>,
    bai_ng: Vec<f64>,
    ratios: Vec<f64>,
}

impl FactorCriteria {
    /// For up to `most` factors. Gaps are filled with the fit of as many components.
    pub fn new(data: impl IntoDataset, most: usize) -> Result<Self> {
        let data = data.into_dataset()?;
        let ((periods, series), units) = (data.values().dim(), moments(&data)?);
        require(most > 0, "number of factors", "at least 1")?;
        check_count(most, data.names())?;
        if periods < most + 3 {
            return Err(ModelError::TooFewRows { found: periods, needed: most + 3 });
        }
        let known = Array2::from_shape_fn((periods, series), |(t, i)| {
            (data.values()[[t, i]] - units[i].0) / units[i].1
        });
        let mut x = known.mapv(|x| if x.is_nan() { 0.0 } else { x });
        let (mut values, mut components) = principal_components(&x, most)?;
        for _ in 0..MOST_ROUNDS {
            let (fit, mut moved) = (components.dot(&components.t().dot(&x)), 0.0f64);
            for ((x, fit), _) in x.iter_mut().zip(&fit).zip(&known).filter(|(_, known)| known.is_nan()) {
                moved = moved.max((*fit - *x).abs());
                *x = *fit;
            }
            if moved < SETTLED {
                break;
            }
            (values, components) = principal_components(&x, most)?;
        }
        require(
            values[most] > 1e-12 * values[0],
            "number of factors",
            "below that of the series that are not collinear",
        )?;
        let squares =
            |residuals: &Array2<f64>| residuals.iter().filter(|x| !x.is_nan()).map(|x| x * x).sum::<f64>();
        let (n, t, total) = (series as f64, periods as f64, squares(&known));
        let left: Vec<f64> = (1..=most)
            .map(|k| components.slice(s![.., ..k]))
            .map(|first| squares(&(&known - first.dot(&first.t().dot(&x)))) / total)
            .collect();
        Ok(Self {
            explained: left.iter().map(|share| 1.0 - share).collect(),
            bai_ng: (1..)
                .zip(&left)
                .map(|(k, share)| share.ln() + f64::from(k) * (n + t) / (n * t) * n.min(t).ln())
                .collect(),
            ratios: (0..most).map(|k| values[k] / values[k + 1]).collect(),
        })
    }

    /// The share of the variance that so many components explain.
    pub fn explained(&self) -> &[f64] {
        &self.explained
    }

    /// Bai and Ng's (2002) criterion `IC_p2`. Lower is better, and no factors at all score zero.
    pub fn bai_ng(&self) -> &[f64] {
        &self.bai_ng
    }

    /// Each eigenvalue over the next (Ahn and Horenstein 2013). Higher is better.
    pub fn eigenvalue_ratios(&self) -> &[f64] {
        &self.ratios
    }

    /// The number of factors, which may be zero, with the lowest [`bai_ng`](Self::bai_ng).
    pub fn suggested(&self) -> usize {
        (1..)
            .zip(&self.bai_ng)
            .fold((0, 0.0), |best, (k, &value)| if value < best.1 { (k, value) } else { best })
            .0
    }
}
