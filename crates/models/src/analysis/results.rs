//! The kinds of result. Each dereferences to its paths.

use std::ops::Deref;

use ndarray::{Array3, Array4, Axis, s};

use super::history::{Centre, is_swayed};
use super::path::pick;
use super::{LabelledArray, ShockPaths, Timeline};
use crate::error::{Result, check_names, check_shape, position, require};

macro_rules! by_shock {
    ($($(#[$doc:meta])* $name:ident),*) => {$(
        $(#[$doc])*
        #[derive(Clone, Debug, PartialEq)]
        pub struct $name(pub(crate) ShockPaths);

        impl $name {
            /// The result for these variables, in this order.
            pub fn select(&self, variables: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Self> {
                self.0.with_variables(variables).map(Self)
            }
        }

        impl Deref for $name {
            type Target = ShockPaths;

            fn deref(&self) -> &ShockPaths {
                &self.0
            }
        }
    )*};
}

by_shock!(
    /// The effect on each variable of each shock of one standard deviation, from horizon 0 on.
    ImpulseResponses,
    /// Each shock's share in the variance of each variable's forecast error, from horizon 1 on.
    ///
    /// The shares sum to one; they are all zero where no shock has yet reached a variable.
    VarianceDecomposition,
    /// Each variable's path split into parts that sum to it in every draw: one for each shock,
    /// then those named by the constants of this type.
    HistoricalDecomposition
);

impl ImpulseResponses {
    /// The responses of a model of your own, from `draws` by draw, horizon, variable and shock.
    ///
    /// # Errors
    /// If a name is used twice, the shape is not that of the names, or a value is not finite.
    pub fn new(variables: &[String], shocks: &[String], draws: Array4<f64>) -> Result<Self> {
        let (count, horizons, ..) = draws.dim();
        check_names("variable", variables).and(check_names("shock", shocks))?;
        let shape = [count.max(1), horizons, variables.len(), shocks.len()];
        require(!shape[2..].contains(&0), "number of variables and of shocks", "at least 1")?;
        check_shape("draws of responses", draws.shape(), &shape)?;
        require(draws.iter().all(|x| x.is_finite()), "draws of responses", "finite")?;
        Ok(Self(ShockPaths::new(variables, shocks, Timeline::horizons(0, horizons)?, draws)))
    }

    /// To shocks that are so many times as large, in a linear model.
    pub(crate) fn times(mut self, size: f64) -> Self {
        if size != 1.0 {
            self.0.draws *= size;
        }
        self
    }

    /// The responses to these shocks, in this order.
    pub fn select_shocks(&self, shocks: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Self> {
        self.0.with_shocks(shocks).map(Self)
    }

    /// With these variables' responses summed over the horizons so far, which turns a growth rate
    /// into a level.
    pub fn cumulated(&self, variables: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Self> {
        self.clone().into_cumulated(variables)
    }

    pub(crate) fn into_cumulated(self, variables: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Self> {
        let (chosen, mut paths) = (pick("variable", self.variables(), variables)?.1, self.0);
        for (_, mut draws) in
            paths.draws.axis_iter_mut(Axis(2)).enumerate().filter(|(i, _)| chosen.contains(i))
        {
            draws.accumulate_axis_inplace(Axis(1), |before, now| *now += before);
        }
        Ok(Self(paths))
    }

    /// With one shock rescaled in each draw, so that it moves `variable` by `size` on impact. If
    /// that impact can be near zero, read the result by its quantiles and not its mean.
    pub fn scaled(&self, shock: &str, variable: &str, size: f64) -> Result<Self> {
        self.clone().into_scaled(shock, variable, size)
    }

    pub(crate) fn into_scaled(self, shock: &str, variable: &str, size: f64) -> Result<Self> {
        let (i, j) =
            (position("variable", self.variables(), variable)?, position("shock", self.shocks(), shock)?);
        let mut paths = self.0;
        for mut draw in paths.draws.index_axis_mut(Axis(3), j).outer_iter_mut() {
            let (impact, largest) = (draw[[0, i]], draw.column(i).fold(0.0, |top: f64, x| top.max(x.abs())));
            require(
                impact.abs() > 1e-12 * largest && size.is_finite(),
                "impact that a shock is scaled by",
                "finite and not zero",
            )?;
            draw *= size / impact;
        }
        Ok(Self(paths))
    }
}

impl HistoricalDecomposition {
    /// The part that the state before the sample leaves behind.
    pub const INITIAL: &str = "initial conditions";
    /// The part from constants and trends.
    pub const DETERMINISTIC: &str = "constant and trend";
    /// The part from measurement errors, in models that have them.
    pub const MEASUREMENT: &str = "measurement error";

    /// Says for which variables the mean parts mislead. In an explosive draw the parts grow without
    /// limit and cancel, so a few such draws can make up the mean.
    pub fn warnings(&self) -> Vec<String> {
        let (draws, mut swayed) = (self.draws(), Vec::new());
        for (name, parts) in self.variables().iter().zip(draws.axis_iter(Axis(2))) {
            let (last, means) = (parts.slice(s![.., -1, ..]), parts.sum_axis(Axis(0)) / parts.dim().0 as f64);
            swayed.extend(is_swayed(last, means.view()).then(|| name.clone()));
        }
        Vec::from_iter(Centre::given(swayed).warning())
    }

    /// With the shocks of each named group as one source. Those in no group stay as they are.
    ///
    /// # Errors
    /// If a shock is unknown or in two groups, or a name is used twice.
    pub fn grouped(&self, groups: &[(String, Vec<String>)]) -> Result<Self> {
        let grouping = super::groups::Grouping::new(self.shocks(), groups)?;
        Ok(Self(ShockPaths::new(
            self.variables(),
            &grouping.names,
            self.timeline().clone(),
            grouping.sum(&self.draws()),
        )))
    }

    /// Parts that sum to each variable's path, by time, variable and source. They are the means, but
    /// if there are [`warnings`](Self::warnings), those of the half of the draws that lie nearest to
    /// the medians in that period. The medians themselves do not add up.
    pub fn central_parts(&self) -> Array3<f64> {
        let summary = LabelledArray::from(self.clone()).summary(&[]).expect("there is no band to refuse");
        summary.values().slice(s![.., .., .., -1]).to_owned()
    }
}
