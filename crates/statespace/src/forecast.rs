use ndarray::{Array1, Array2, Array3, ArrayRef2, ArrayView2, ArrayView3, aview1, s};

use crate::error::Result;
use crate::{StateSpace, StateSpaceError};

/// The moments of future states and series, given the data. The first axis starts one period ahead.
#[derive(Clone, Debug)]
pub struct Forecast {
    state_means: Array2<f64>,
    state_covariances: Array3<f64>,
    series_means: Array2<f64>,
    series_covariances: Array3<f64>,
}

/// The matrices of a model that does not vary over time.
#[doc(hidden)]
#[derive(Clone, Debug)]
#[allow(missing_docs, reason = "the names are those of the model's setters")]
pub struct ConstantSystem {
    pub state_intercept: Array1<f64>,
    pub transition: Array2<f64>,
    /// The effect of standard normal shocks on the states.
    pub impact: Array2<f64>,
    pub measurement_intercept: Array1<f64>,
    pub loadings: Array2<f64>,
    pub measurement_covariance: Array2<f64>,
}

impl StateSpace {
    /// The matrices of the first period, which are those of all if the model is constant.
    #[doc(hidden)]
    pub fn constant_system(&self) -> ConstantSystem {
        ConstantSystem {
            state_intercept: aview1(self.state_intercept.at(0).row(0)).to_owned(),
            transition: self.transition.at(0).to_array(),
            impact: self.shock_loadings.at(0).view().dot(&self.shock_roots.at(0).view().t()),
            measurement_intercept: aview1(self.measurement_intercept.at(0).row(0)).to_owned(),
            loadings: self.loadings.at(0).to_array(),
            measurement_covariance: Array2::from_shape_fn((self.series(), self.series()), |(i, j)| {
                self.measurement_covariance(0, i, j)
            }),
        }
    }

    /// Forecasts `horizon` periods beyond the data. Matrices that vary must cover those too.
    pub fn forecast(&self, data: &ArrayRef2<f64>, horizon: usize) -> Result<Forecast> {
        let (n, p) = data.dim();
        let mut extended = Array2::from_elem((n + horizon, p), f64::NAN);
        extended.slice_mut(s![..n, ..]).assign(data);
        let filtered = self.filter(&extended)?;
        let mut forecast = Forecast {
            state_means: filtered.state_means().slice(s![n.., ..]).to_owned(),
            state_covariances: filtered.state_covariances().slice(s![n.., .., ..]).to_owned(),
            series_means: Array2::zeros((horizon, p)),
            series_covariances: Array3::zeros((horizon, p, p)),
        };
        for (h, t) in (n..n + horizon).enumerate() {
            let loadings = self.loadings.at(t).view();
            let mean =
                loadings.dot(&forecast.state_means.row(h)) + aview1(self.measurement_intercept.at(t).row(0));
            let noise = Array2::from_shape_fn((p, p), |(i, j)| self.measurement_covariance(t, i, j));
            let covariance =
                loadings.dot(&forecast.state_covariances.slice(s![h, .., ..])).dot(&loadings.t()) + noise;
            if mean.iter().chain(&covariance).any(|x| !x.is_finite()) {
                return Err(StateSpaceError::Overflow { period: t });
            }
            forecast.series_means.row_mut(h).assign(&mean);
            forecast.series_covariances.slice_mut(s![h, .., ..]).assign(&covariance);
        }
        Ok(forecast)
    }
}

impl Forecast {
    /// The means of the states.
    pub fn state_means(&self) -> ArrayView2<'_, f64> {
        self.state_means.view()
    }

    /// The covariances of the states.
    pub fn state_covariances(&self) -> ArrayView3<'_, f64> {
        self.state_covariances.view()
    }

    /// The means of the series.
    pub fn series_means(&self) -> ArrayView2<'_, f64> {
        self.series_means.view()
    }

    /// The covariances of the series, measurement errors included.
    pub fn series_covariances(&self) -> ArrayView3<'_, f64> {
        self.series_covariances.view()
    }
}
