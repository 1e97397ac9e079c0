//! The Kalman filter and the smoothers on NumPy arrays. A call takes microseconds, so it stays on its own thread.

use std::sync::Mutex;

use macrobayes::distributions::Stream;
use macrobayes::mcmc::fits_in_memory;
use macrobayes::ndarray::{ArrayView2, ArrayViewD, Axis};
use macrobayes::statespace::{self, DrawMethod, SimulationSmoother, Start, StateSpace};
use numpy::{
    PyArrayDyn, PyReadonlyArray1, PyReadonlyArray2, PyReadonlyArrayDyn, PyReadwriteArray3, ToPyArray,
};
use pyo3::prelude::*;

use crate::failure::{Class, Outcome, guarded};

type Values<'py> = PyReadonlyArrayDyn<'py, f64>;
type Data<'py> = PyReadonlyArray2<'py, f64>;
type Arrays<'py> = Vec<Bound<'py, PyArrayDyn<f64>>>;

/// The states whose start is known, with their mean and their covariance.
type Known<'py> = (Vec<usize>, PyReadonlyArray1<'py, f64>, PyReadonlyArray2<'py, f64>);

/// The smoother's results and workspace, and NumPy's copies.
const COVARIANCES_A_PERIOD: f64 = 8.0;

fn copies<'py, const N: usize>(py: Python<'py>, views: [ArrayViewD<'_, f64>; N]) -> Arrays<'py> {
    views.iter().map(|view| view.to_pyarray(py)).collect()
}

#[pyclass(frozen, module = "macrobayes._native")]
pub(crate) struct Kalman {
    model: StateSpace,
    workspace: Mutex<statespace::Kalman>,
}

impl Kalman {
    /// Fails unless a few covariances for each period fit in memory, since a failed allocation ends the process.
    fn check_memory(&self, periods: usize) -> Outcome<()> {
        let size = self.model.states().max(self.model.shocks()) as f64;
        let bytes = 8.0 * COVARIANCES_A_PERIOD * periods as f64 * size * size;
        if fits_in_memory(bytes) {
            Ok(())
        } else {
            Err(Class::Model
                .failure(format!("this needs about {:.0} GB, which is not available", 1e-9 * bytes)))
        }
    }

    fn on<T: Send>(
        &self,
        data: &Data<'_>,
        work: impl FnOnce(&StateSpace, ArrayView2<'_, f64>) -> Outcome<T> + Send,
    ) -> PyResult<T> {
        let view = data.as_array();
        Ok(data.py().detach(|| guarded(|| work(&self.model, view)))?)
    }
}

#[pymethods]
impl Kalman {
    #[new]
    fn new(
        parts: Vec<(String, Values<'_>)>,
        diffuse: Vec<usize>,
        known: Option<Known<'_>>,
    ) -> PyResult<Self> {
        let model = guarded(|| {
            let mut builder = StateSpace::builder();
            for (name, values) in &parts {
                let values = values.as_array();
                builder = match &**name {
                    "measurement_intercept" => builder.measurement_intercept(&values),
                    "loadings" => builder.loadings(&values),
                    "measurement_covariance" => builder.measurement_covariance(&values),
                    "state_intercept" => builder.state_intercept(&values),
                    "transition" => builder.transition(&values),
                    "shock_loadings" => builder.shock_loadings(&values),
                    "shock_covariance" => builder.shock_covariance(&values),
                    _ => return Err(Class::Internal.failure(format!("there is no part {name}"))),
                };
            }
            let mut start = Start::stationary().with_diffuse(&diffuse);
            if let Some((states, mean, covariance)) = &known {
                start = start.with_known(states, &mean.as_array(), &covariance.as_array());
            }
            Ok(builder.start(start).build()?)
        })?;
        Ok(Self { model, workspace: Mutex::default() })
    }

    fn states(&self) -> usize {
        self.model.states()
    }

    fn log_likelihood(&self, data: Data<'_>, presample: usize) -> PyResult<f64> {
        self.on(&data, |model, data| {
            Ok(match self.workspace.try_lock() {
                Ok(mut kalman) => kalman.log_likelihood_after(model, &data, presample),
                // Another thread has it.
                Err(_) => statespace::Kalman::new().log_likelihood_after(model, &data, presample),
            }?)
        })
    }

    fn filter<'py>(&self, data: Data<'py>) -> PyResult<(f64, Arrays<'py>)> {
        self.check_memory(data.as_array().nrows())?;
        let found = self.on(&data, |model, data| Ok(model.filter(&data)?))?;
        let views = [
            found.log_densities().into_dyn(),
            found.state_means().into_dyn(),
            found.state_covariances().into_dyn(),
            found.predicted_means().into_dyn(),
            found.predicted_covariances().into_dyn(),
        ];
        Ok((found.log_likelihood(), copies(data.py(), views)))
    }

    fn smooth<'py>(&self, data: Data<'py>) -> PyResult<Arrays<'py>> {
        self.check_memory(data.as_array().nrows())?;
        let found = self.on(&data, |model, data| Ok(model.smooth(&data)?))?;
        let views = [
            found.state_means().into_dyn(),
            found.state_covariances().into_dyn(),
            found.lag_covariances().into_dyn(),
            found.shock_means().into_dyn(),
            found.shock_covariances().into_dyn(),
            found.error_means().into_dyn(),
            found.error_variances().into_dyn(),
        ];
        Ok(copies(data.py(), views))
    }

    fn forecast<'py>(&self, data: Data<'py>, horizon: usize) -> PyResult<Arrays<'py>> {
        self.check_memory(data.as_array().nrows() + horizon)?;
        let found = self.on(&data, |model, data| Ok(model.forecast(&data, horizon)?))?;
        let views = [
            found.state_means().into_dyn(),
            found.state_covariances().into_dyn(),
            found.series_means().into_dyn(),
            found.series_covariances().into_dyn(),
        ];
        Ok(copies(data.py(), views))
    }

    /// Fills `draws`, by draw, period and state, from one stream of the seed. NumPy allocates them, since it raises
    /// an error where Rust would abort.
    fn draw_states(
        &self,
        data: Data<'_>,
        mut draws: PyReadwriteArray3<'_, f64>,
        stream: (u64, u64),
        method: Option<&str>,
    ) -> PyResult<()> {
        let mut smoother = match method {
            None => SimulationSmoother::new(),
            Some("carter-kohn") => SimulationSmoother::with_method(DrawMethod::CarterKohn),
            Some("durbin-koopman") => SimulationSmoother::with_method(DrawMethod::DurbinKoopman),
            Some("precision") => SimulationSmoother::with_method(DrawMethod::Precision),
            Some(other) => Err(Class::Setting.failure(format!(
                "`method` must be carter-kohn, durbin-koopman or precision, not {other:?}"
            )))?,
        };
        self.check_memory(data.as_array().nrows())?;
        let (mut draws, mut rng) = (draws.as_array_mut(), Stream::new(stream.0, stream.1));
        self.on(&data, |model, data| {
            let mut each = draws.axis_iter_mut(Axis(0));
            each.try_for_each(|mut draw| {
                smoother.draw_states(model, &data, &mut rng).map(|states| draw.assign(&states))
            })?;
            Ok(())
        })
    }
}
