use ndarray::{Array1, Array2, Array3, ArrayRef2, ArrayView1, ArrayView2, ArrayView3, Axis, aview1};

use super::{Pass, Step, Visitor};
use crate::StateSpace;
use crate::error::Result;
use crate::sample::Sample;

/// The moments of each state given the data up to its period. Periods are the first axis.
///
/// While some state is still diffuse, its variance is infinite and all moments are NaN.
#[derive(Clone, Debug)]
pub struct Filtered {
    log_densities: Array1<f64>,
    predicted: Moments,
    filtered: Moments,
}

#[derive(Clone, Debug)]
struct Moments {
    means: Array2<f64>,
    covariances: Array3<f64>,
}

impl Moments {
    fn store(&mut self, t: usize, pass: &Pass) {
        if pass.riccati.diffuse.nrows() == 0 {
            self.means.row_mut(t).assign(&aview1(&pass.mean));
            self.covariances.index_axis_mut(Axis(0), t).assign(&pass.riccati.covariance.view());
        }
    }
}

struct Recorder(Filtered);

impl Visitor for Recorder {
    fn predicted(&mut self, t: usize, pass: &Pass) {
        self.0.predicted.store(t, pass);
    }

    fn updated(&mut self, t: usize, pass: &Pass, _step: Step) {
        self.0.filtered.store(t, pass);
        self.0.log_densities[t] =
            pass.gains.log_density(&pass.observations.values) + pass.observations.log_remainder;
    }
}

impl StateSpace {
    /// Runs the Kalman filter and keeps every period's moments.
    pub fn filter(&self, data: &ArrayRef2<f64>) -> Result<Filtered> {
        let sample = Sample::new(self, data)?;
        let (n, m) = (sample.periods(), self.states());
        let unknown = Moments {
            means: Array2::from_elem((n, m), f64::NAN),
            covariances: Array3::from_elem((n, m, m), f64::NAN),
        };
        let mut recorder = Recorder(Filtered {
            log_densities: Array1::zeros(n),
            predicted: unknown.clone(),
            filtered: unknown,
        });
        Pass::plain().run(self, &sample, &mut recorder)?;
        Ok(recorder.0)
    }
}

impl Filtered {
    /// The log density of all the data.
    pub fn log_likelihood(&self) -> f64 {
        self.log_densities.sum()
    }

    /// The log density of each row given those before it.
    pub fn log_densities(&self) -> ArrayView1<'_, f64> {
        self.log_densities.view()
    }

    /// The means given the data up to and including each period.
    pub fn state_means(&self) -> ArrayView2<'_, f64> {
        self.filtered.means.view()
    }

    /// The covariances given the data up to and including each period.
    pub fn state_covariances(&self) -> ArrayView3<'_, f64> {
        self.filtered.covariances.view()
    }

    /// The means given the data before each period.
    pub fn predicted_means(&self) -> ArrayView2<'_, f64> {
        self.predicted.means.view()
    }

    /// The covariances given the data before each period.
    pub fn predicted_covariances(&self) -> ArrayView3<'_, f64> {
        self.predicted.covariances.view()
    }
}
