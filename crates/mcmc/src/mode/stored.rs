//! A mode as a checkpoint holds it.

use ndarray::Array2;
use serde::{Deserialize, Serialize};

use super::Mode;
use crate::error::{Result, check_length};
use crate::{MarginalLikelihood, McmcError, Target};

#[derive(Serialize, Deserialize)]
pub(crate) struct StoredMode {
    names: Vec<String>,
    point: Vec<f64>,
    log_density: f64,
    covariance: Vec<f64>,
    faults: Vec<String>,
    rival: Option<(String, f64)>,
    centre: Vec<f64>,
    spread: Vec<f64>,
}

impl Mode {
    pub(crate) fn stored(&self) -> StoredMode {
        let Self { names, point, log_density, covariance, faults, rival, centre, spread, .. } = self.clone();
        let [covariance, spread] = [covariance, spread].map(|matrix| matrix.iter().copied().collect());
        StoredMode { names, point, log_density, covariance, faults, rival, centre: centre.to_vec(), spread }
    }

    pub(crate) fn restored(stored: StoredMode, target: &impl Target) -> Result<Self> {
        let StoredMode { names, point, log_density, covariance, faults, rival, centre, spread } = stored;
        let d = names.len();
        [&point, &centre].into_iter().try_for_each(|list| check_length("saved mode", list.len(), d))?;
        let square = |values| Array2::from_shape_vec((d, d), values).map_err(McmcError::model);
        let mode = Self {
            names,
            point,
            log_density,
            covariance: square(covariance)?,
            faults,
            rival,
            unit_integral: target.annotate(MarginalLikelihood::new("Laplace", 0.0, None)),
            centre: centre.into(),
            spread: square(spread)?,
        };
        mode.check(target).map(|()| mode)
    }
}
