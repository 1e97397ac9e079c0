//! How a command shows a path in levels, at one value of the parameters and over a posterior.

use macrobayes_models::ModelError;
use macrobayes_models::analysis::{LabelledArray, LabelledAxis, ResultKind, Timeline};
use macrobayes_models::dsge::ExperimentOutcome;
use ndarray::{Array2, ArrayRef1, ArrayView2, s};

use super::results::{Audience, paths, series, table};
use super::session::Task;
use crate::error::Result;

/// The periods that the terminal shows, beside the start and the last.
const SHOWN_PERIODS: [usize; 6] = [1, 2, 4, 8, 20, 40];

/// Longer paths are not drawn whole.
const LONGEST_FIGURE: usize = 200;

/// From the values of what is estimated: a path by period and variable, and any doubt about it.
type PathAtDraw<'a> =
    dyn Fn(&[f64]) -> std::result::Result<(Array2<f64>, Option<String>), ModelError> + Sync + 'a;

/// From period 1.
pub(super) fn by_period(names: &[String], values: ArrayView2<'_, f64>) -> LabelledArray {
    let timeline = Timeline::Horizons(1..values.nrows() + 1);
    paths(ResultKind::Paths, timeline, values.slice(s![.., ..names.len()]).to_owned(), vec![series(names)])
}

impl Task<'_, '_> {
    /// Adds `paths` and their `overview`. `before` is the period before the first.
    pub(super) fn add_paths(
        &mut self,
        names: &[String],
        values: ArrayView2<'_, f64>,
        before: &ArrayRef1<f64>,
    ) -> Result<()> {
        let last = values.nrows();
        let periods = Vec::from_iter(
            [0].into_iter().chain(SHOWN_PERIODS.into_iter().filter(|&t| t < last)).chain([last]),
        );
        let value = |i: usize, k: usize| periods[k].checked_sub(1).map_or(before[i], |t| values[[t, i]]);
        let overview = table(series(names), LabelledAxis::new("period", &periods), value)?;
        self.results.add("overview", "Levels, by period", Audience::Terminal, overview);
        let audience = if last > LONGEST_FIGURE { Audience::Json } else { Audience::Report };
        self.results.add("paths", "Paths", audience, by_period(names, values));
        if last > LONGEST_FIGURE {
            let first = by_period(names, values.slice(s![..LONGEST_FIGURE, ..]));
            self.results.add("first_periods", "The first periods of the paths", Audience::Report, first);
        }
        Ok(())
    }

    /// The draws of the last `estimation`. What the file has set since keeps its value.
    pub(super) fn posterior_draws(&self) -> Vec<Vec<f64>> {
        let (Ok(means), Some(now), Some(last)) =
            (self.values_of("posterior_mean"), self.stage.calibration(), &self.session.estimates)
        else {
            return Vec::new();
        };
        let own = |(k, &drawn): (usize, &f64)| {
            if (now[k] - means[k]).abs() <= 1e-12 * means[k].abs() { drawn } else { now[k] }
        };
        let is_wanted = !self.request.workspace.is_in_function();
        last.draws
            .iter()
            .filter(|_| is_wanted)
            .map(|draw| draw.iter().enumerate().map(own).collect())
            .collect()
    }

    /// Adds the mean and the quantiles of a result with draws.
    pub(super) fn add_bands(
        &mut self,
        name: &str,
        title: &str,
        draws: impl Into<LabelledArray>,
    ) -> Result<()> {
        let summary = draws.into().summary(&[0.68, 0.9])?;
        self.results.add(name, &format!("{title}, over the posterior"), Audience::Report, summary);
        Ok(())
    }

    /// Adds `posterior_paths`, and any `posterior_spells`, if there are draws. A failure does not undo the command.
    pub(super) fn add_posterior_paths(
        &mut self,
        variables: &[String],
        constraints: &[String],
        path: &PathAtDraw<'_>,
    ) -> Result<()> {
        let draws = self.posterior_draws();
        if draws.is_empty() {
            return Ok(());
        }
        let gather =
            || ExperimentOutcome::gather([variables, constraints], draws.len(), &|draw| path(&draws[draw]));
        match self.session.runner.sampler.install(gather).map_err(ModelError::from)? {
            Ok(outcome) => {
                outcome.warnings().iter().for_each(|warning| self.warn(warning));
                self.add_bands("posterior_paths", "Paths", outcome.paths().clone())?;
                outcome.spells().map_or(Ok(()), |spells| {
                    self.add_bands("posterior_spells", "Expected spells", spells.clone())
                })
            }
            Err(cause) => {
                self.warn(&format!("most draws of the posterior have no path: {cause}"));
                Ok(())
            }
        }
    }
}
