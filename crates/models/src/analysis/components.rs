//! The error bands of Sims and Zha (1999).

use macrobayes_linalg::symmetric_eigen;
use macrobayes_mcmc::diagnostics::quantiles;
use ndarray::{Array1, ArrayView1, Axis};

use super::{ImpulseResponses, Path, Timeline};
use crate::dense::gram;
use crate::error::{Result, require};

/// How a path varies along one principal component of its draws.
///
/// A pointwise band hides whether the doubt is about a path's level or about its shape. Here each
/// edge is itself a path: the mean, moved along the component to a quantile of its weight. The
/// edges may cross.
#[derive(Clone, Debug, PartialEq)]
pub struct ComponentBand {
    name: String,
    timeline: Timeline,
    mean: Array1<f64>,
    edges: [Array1<f64>; 2],
    share: f64,
}

impl ComponentBand {
    /// The name of the path.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The time axis.
    pub fn timeline(&self) -> &Timeline {
        &self.timeline
    }

    /// The mean path.
    pub fn mean(&self) -> ArrayView1<'_, f64> {
        self.mean.view()
    }

    /// The paths at the lower and the upper quantile. The second has the greater sum.
    pub fn edges(&self) -> (ArrayView1<'_, f64>, ArrayView1<'_, f64>) {
        (self.edges[0].view(), self.edges[1].view())
    }

    /// The component's share in the variance of the whole path.
    pub fn share(&self) -> f64 {
        self.share
    }
}

impl Path {
    /// The Sims-Zha band with this probability along a principal component, the first being 0.
    pub fn component_band(&self, component: usize, probability: f64) -> Result<ComponentBand> {
        let length = self.draws.ncols();
        require((0.0..=1.0).contains(&probability), "probability of a band", "from 0 to 1")?;
        require(length <= 2000, "length of a path with principal components", "at most 2,000")?;
        require(component < length, "place of a principal component", "below the length of the path")?;
        let mean = self.mean();
        let gaps = &self.draws - &mean;
        let (variances, directions) = symmetric_eigen(&gram(&gaps))?;
        let direction = directions.index_axis(Axis(1), length - 1 - component);
        let direction = &direction * direction.sum().signum();
        let weights = quantiles(&gaps.dot(&direction), &[0.5 - 0.5 * probability, 0.5 + 0.5 * probability])?;
        Ok(ComponentBand {
            name: self.name.clone(),
            timeline: self.timeline.clone(),
            edges: [0, 1].map(|side| &mean + &direction * weights[side]),
            share: variances[length - 1 - component].max(0.0) / variances.sum().max(f64::MIN_POSITIVE),
            mean,
        })
    }
}

impl ImpulseResponses {
    /// The [Sims-Zha band](Path::component_band) of each response, by variable and then shock.
    pub fn component_bands(&self, component: usize, probability: f64) -> Result<Vec<ComponentBand>> {
        let pairs = self
            .variables()
            .iter()
            .flat_map(|variable| self.shocks().iter().map(move |shock| (variable, shock)));
        pairs
            .map(|(variable, shock)| self.of(variable, shock)?.component_band(component, probability))
            .collect()
    }
}
