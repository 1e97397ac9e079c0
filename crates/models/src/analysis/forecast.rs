//! A forecast, and what a reader should know of it.

use std::ops::Deref;

use macrobayes_data::Dataset;
use ndarray::{Array2, Array3};

use super::density::Normals;
use super::{LabelledArray, LabelledAxis, Paths, Plausibility, ResultKind};
use crate::error::{Result, position, require};

/// Weights that are worth fewer draws than this, and than half of them, have collapsed.
const LEAST_EFFECTIVE: f64 = 100.0;

/// Draws from the predictive distribution, with the data that they continue.
#[derive(Clone, Debug, PartialEq)]
pub struct Forecast {
    pub(crate) paths: Paths,
    pub(crate) history: Dataset,
    pub(crate) normals: Option<Normals>,
    /// Those of any run that it came from too.
    pub(crate) warnings: Vec<String>,
    pub(crate) remarks: ForecastRemarks,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct ForecastRemarks {
    /// With their probabilities by period.
    pub(crate) events: Vec<(String, Vec<f64>)>,
    pub(crate) notes: Vec<String>,
    effective_draws: Option<f64>,
    pub(crate) plausibility: Option<Plausibility>,
}

impl Forecast {
    pub(crate) fn of(paths: Paths, history: Dataset) -> Self {
        Self { paths, history, normals: None, warnings: Vec::new(), remarks: ForecastRemarks::default() }
    }

    /// The data that the forecast is conditional on, and any outputs as far as those give them.
    pub fn history(&self) -> &Dataset {
        &self.history
    }

    /// The forecast of these variables, in this order.
    pub fn select(&self, variables: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Self> {
        Ok(Self { paths: self.paths.select(variables)?, ..self.clone() })
    }

    /// By period and variable, its mean less that of a `baseline`.
    ///
    /// # Errors
    /// If the baseline is of other periods, or lacks a variable.
    pub fn difference_from(&self, baseline: &Self) -> Result<Array2<f64>> {
        require(self.timeline() == baseline.timeline(), "periods of a scenario", "those of its baseline")?;
        let baseline = baseline.select(self.names())?;
        let mut gaps = Array2::zeros((self.periods().len(), self.names().len()));
        for (mut gaps, (own, base)) in gaps.columns_mut().into_iter().zip(self.iter().zip(baseline.iter())) {
            // What a scenario leaves alone differs by rounding errors.
            let noise = 1e-12 * base.draws().fold(0.0, |top: f64, x| top.max(x.abs()));
            gaps.assign(
                &(own.mean() - base.mean()).mapv_into(|gap| if gap.abs() < noise { 0.0 } else { gap }),
            );
        }
        Ok(gaps)
    }

    /// The names of its [events](crate::forecasting::Outputs::event), each with its probability in each period.
    pub fn events(&self) -> impl ExactSizeIterator<Item = (&str, &[f64])> {
        self.remarks.events.iter().map(|(name, probabilities)| (&**name, &**probabilities))
    }

    /// The probabilities of one of those.
    ///
    /// # Errors
    /// [`UnknownName`](crate::ModelError::UnknownName), which lists the others.
    pub fn event(&self, name: &str) -> Result<&[f64]> {
        let names = Vec::from_iter(self.events().map(|(name, _)| name.to_owned()));
        Ok(&self.remarks.events[position("event", &names, name)?].1)
    }

    /// Those of all, by period, event and statistic.
    pub(crate) fn event_table(&self) -> LabelledArray {
        let events = &self.remarks.events;
        let values =
            Array3::from_shape_fn((self.periods().len(), events.len(), 1), |(t, k, _)| events[k].1[t]);
        let axes = vec![
            LabelledAxis::new("event", events.iter().map(|(name, _)| name)),
            LabelledAxis::new(LabelledAxis::STATISTIC, ["probability"]),
        ];
        LabelledArray::of(
            ResultKind::Events,
            values.into_dyn().into_shared(),
            Some(self.timeline().clone()),
            axes,
        )
    }

    /// If its draws were weighted and resampled, the number of equal ones that they are worth.
    pub fn effective_draws(&self) -> Option<f64> {
        self.remarks.effective_draws
    }

    /// The weights are due to some `cause`.
    pub(crate) fn set_effective_draws(&mut self, size: f64, cause: &str, remedy: &str) {
        let count = self.draws().dim().0 as f64;
        self.remarks.effective_draws = Some(size.min(count));
        self.warnings.extend((size < LEAST_EFFECTIVE.min(0.5 * count)).then(|| {
            format!("given {cause}, the forecast's {count} draws are worth only {size:.0}, so it is unreliable; {remedy}")
        }));
    }

    /// That of its conditions, if it has any.
    pub fn plausibility(&self) -> Option<Plausibility> {
        self.remarks.plausibility
    }

    /// Sentences on how to read it, such as how old its draws are.
    pub fn notes(&self) -> &[String] {
        &self.remarks.notes
    }

    /// Reasons to distrust it.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Its notes, and sentences on its weights and its plausibility.
    #[doc(hidden)]
    pub fn all_notes(&self) -> Vec<String> {
        let size = self
            .effective_draws()
            .map(|size| format!("The draws are weighted, and worth {size:.0} equal ones."));
        let plausibility = self.plausibility().map(|one| {
            let (distance, bias) = (one.distance(), one.coin_bias());
            format!("The conditions take shocks of {distance:.1} standard deviations in all (q = {bias:.2}).")
        });
        self.notes().iter().cloned().chain(size).chain(plausibility).collect()
    }
}

impl Deref for Forecast {
    type Target = Paths;

    fn deref(&self) -> &Paths {
        &self.paths
    }
}
