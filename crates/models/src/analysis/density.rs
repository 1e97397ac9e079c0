//! The predictive density: given all else that a draw simulates, a value is normal.

use std::fmt;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use macrobayes_data::{Dataset, IntoDataset};
use ndarray::{Array2, Array3, Array4, ArrayRef2, Axis, concatenate, s, stack};

use super::{Forecast, Mixture, Paths, Timeline, collect};
use crate::error::{Result, check_shape, position, require};

/// A simulated path, with each value's mean and variance given the rest of the simulation.
pub(crate) struct Simulated {
    pub(crate) path: Array2<f64>,
    pub(crate) means: Array2<f64>,
    pub(crate) variances: Array2<f64>,
}

impl Simulated {
    /// The periods of shocks that a linear model integrates out, so that a long forecast stays cheap.
    pub(crate) const MEMORY: usize = 24;

    /// A `path` that has these `responses`, by lag, variable and shock, to standard normal `shocks`
    /// times their `scales`, both by period and shock.
    pub(crate) fn linear(
        path: Array2<f64>,
        responses: &Array3<f64>,
        shocks: &ArrayRef2<f64>,
        scales: &ArrayRef2<f64>,
    ) -> Self {
        let (mut means, mut variances) = (path.clone(), Array2::zeros(path.dim()));
        for ((lag, i, j), response) in responses.indexed_iter() {
            for t in lag..path.nrows() {
                let sd = response * scales[[t - lag, j]];
                means[[t, i]] -= sd * shocks[[t - lag, j]];
                variances[[t, i]] += sd * sd;
            }
        }
        Self { path, means, variances }
    }

    /// The three side by side, as [`Forecast::unjoined`] takes them.
    pub(crate) fn joined(self) -> Array2<f64> {
        // A variance overflows long before its path does.
        concatenate![Axis(1), self.path, self.means, self.variances.mapv_into(|x| x.min(f64::MAX))]
    }
}

/// From a draw to its means and variances, by period and variable.
type Moments = dyn Fn(usize) -> Result<[Array2<f64>; 2]> + Send + Sync;

/// A forecast's normal laws, which are worked out only when they are needed.
#[derive(Clone)]
pub(crate) struct Normals(Arc<(Vec<String>, AssertUnwindSafe<Box<Moments>>)>);

impl fmt::Debug for Normals {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Normals").finish_non_exhaustive()
    }
}

/// They describe the same distribution as the draws, which are compared.
impl PartialEq for Normals {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Forecast {
    /// A copy whose density covers only the first `horizon` periods, for paths that are cut to those.
    pub(crate) fn shortened(&self, horizon: usize) -> Self {
        let Some(Normals(whole)) = self.normals.clone() else { return self.clone() };
        let names = whole.0.clone();
        let first = move |draw| Ok((whole.1.0)(draw)?.map(|all| all.slice_move(s![..horizon, ..])));
        Self { normals: Some(Normals(Arc::new((names, AssertUnwindSafe(Box::new(first)))))), ..self.clone() }
    }

    /// The forecast of a model of your own, from `draws` by draw, period and series of the `history`
    /// that they continue. A point forecast is one draw.
    pub fn new(history: impl IntoDataset, draws: Array3<f64>) -> Result<Self> {
        let (history, (count, horizon, _)) = (history.into_dataset()?, draws.dim());
        check_shape("draws of a forecast", draws.shape(), &[count.max(1), horizon, history.names().len()])?;
        require(draws.iter().all(|x| x.is_finite()), "draws of a forecast", "finite")?;
        let timeline = Timeline::after(history.periods()[history.periods().len() - 1], horizon)?;
        Ok(Self::of(Paths::new(history.names().into(), timeline, draws), history))
    }

    /// Gives it a density: that of each value is the average over the draws of normal densities
    /// with these `means` and `variances`, which have the shape of the draws.
    pub fn with_normals(self, means: Array3<f64>, variances: Array3<f64>) -> Result<Self> {
        check_shape("means of a forecast", means.shape(), self.draws().shape())?;
        check_shape("variances of a forecast", variances.shape(), self.draws().shape())?;
        require(means.iter().all(|x| x.is_finite()), "means of a forecast", "finite")?;
        require(
            variances.iter().all(|x| x.is_finite() && *x > 0.0),
            "variances of a forecast",
            "finite and positive",
        )?;
        Ok(self.with_arrays([means, variances]))
    }

    fn with_arrays(self, moments: [Array3<f64>; 2]) -> Self {
        self.with_moments(move |draw| {
            Ok(moments.each_ref().map(|all| all.index_axis(Axis(0), draw).to_owned()))
        })
    }

    pub(crate) fn with_moments(
        self,
        moments: impl Fn(usize) -> Result<[Array2<f64>; 2]> + Send + Sync + 'static,
    ) -> Self {
        let normals = Normals(Arc::new((self.names().into(), AssertUnwindSafe(Box::new(moments)))));
        Self { normals: Some(normals), ..self }
    }

    /// The forecast proper, if each draw so far is a [`Simulated::joined`].
    pub(crate) fn unjoined(self) -> Self {
        let (all, n) = (self.draws(), self.names().len());
        let [draws, means, variances] = [0, 1, 2]
            .map(|part| all.slice(s![.., .., part * n..(part + 1) * n]).as_standard_layout().into_owned());
        let paths = Paths::new(self.names().into(), self.timeline().clone(), draws);
        Self::of(paths, self.history).with_arrays([means, variances])
    }

    /// Whether it has a density, and not only draws. Conditional and averaged forecasts have none,
    /// nor have those of nonlinear DSGE models and models with indeterminacy.
    pub fn has_density(&self) -> bool {
        self.normals.is_some()
    }

    /// Outputs have none.
    pub(crate) fn has_density_of(&self, variable: &String) -> bool {
        self.normals.as_ref().is_some_and(|normals| normals.0.0.contains(variable))
    }

    /// One draw's means and variances, by period and variable.
    pub(crate) fn moments_of_draw(&self, draw: usize, variables: &[String]) -> Result<[Array2<f64>; 2]> {
        let Some((names, moments)) = self.normals.as_ref().map(|normals| &*normals.0) else {
            return Err(crate::ModelError::setting("forecast", "one that has a density"));
        };
        let columns =
            variables.iter().map(|name| position("variable", names, name)).collect::<Result<Vec<_>>>()?;
        Ok((moments.0)(draw)?.map(|all| all.select(Axis(1), &columns)))
    }

    /// The normal laws of these variables, by draw, period, variable and then mean and variance.
    pub(crate) fn normals(&self, variables: &[String]) -> Result<Option<Array4<f64>>> {
        if !self.has_density() {
            return Ok(None);
        }
        let of_draw = |draw: usize| {
            let [means, variances] = self.moments_of_draw(draw, variables)?;
            Ok(stack![Axis(2), means, variances])
        };
        collect("predictive density", self.draws().len_of(Axis(0)), of_draw).map(Some)
    }

    /// The log predictive density of each series of `outcomes` on its own, over the periods of the
    /// forecast; NaN where there is no outcome. It is an error unless it [has a density](Self::has_density).
    pub fn log_scores(&self, outcomes: impl IntoDataset) -> Result<Dataset> {
        let (outcomes, horizon) = (outcomes.into_dataset()?, self.draws().len_of(Axis(1)));
        let first = self.periods()[0];
        let (offset, names) = (first.since(outcomes.periods()[0])?, outcomes.names());
        let normals = self.normals(names)?;
        let normals = normals
            .ok_or_else(|| crate::ModelError::setting("forecast to score", "one that has a density"))?;
        let score = |(t, i): (usize, usize)| {
            let outcome = usize::try_from(offset + t as i64)
                .ok()
                .and_then(|row| outcomes.values().get((row, i)).copied());
            let law = Mixture::new(normals.slice(s![.., t, i, ..]));
            outcome.filter(|x| !x.is_nan()).zip(law).map_or(f64::NAN, |(x, law)| law.log_density(x))
        };
        Ok(Dataset::new(names, first, Array2::from_shape_fn((horizon, names.len()), score))?)
    }

    pub(crate) fn periods(&self) -> &[macrobayes_data::Period] {
        match self.timeline() {
            Timeline::Periods(periods) => periods,
            _ => unreachable!("a forecast is dated"),
        }
    }
}
