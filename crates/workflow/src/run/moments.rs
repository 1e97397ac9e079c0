//! The moments that `stoch_simul` reports: theoretical or simulated, and perhaps filtered.

use macrobayes_equilibrium::{Filter, FilteredMoments};
use macrobayes_matlab::{Grid, Value};
use macrobayes_models::ModelError;
use macrobayes_models::analysis::LabelledAxis;
use macrobayes_models::dsge::SecondOrderSolution;
use ndarray::{Array1, Array2, Axis, s};

use super::results::{Audience, series, shocks, table};
use super::session::{Task, column};
use crate::error::Result;
use crate::model_file::Solved;

/// Those of the variables that are shown.
struct Moments {
    means: Array1<f64>,
    sds: Array1<f64>,
    correlations: Array2<f64>,
    /// By variable and lag.
    autocorrelations: Array2<f64>,
}

impl Task<'_, '_> {
    /// With what the titles say of it.
    fn filter(&self) -> Result<Option<(Filter, String)>> {
        let mut filters = Vec::new();
        filters.extend(
            self.stage.options().hp_filter.map(|weight| {
                (Filter::HodrickPrescott(weight), format!(", Hodrick-Prescott cycle ({weight})"))
            }),
        );
        if let weight @ 1e-300.. = self.number("one_sided_hp_filter", 0.0, 1e8)? {
            filters
                .push((Filter::OneSided(weight), format!(", one-sided Hodrick-Prescott cycle ({weight})")));
        }
        if let Some(text) = self.option("bandpass_filter").filter(|_| self.is_on("bandpass_filter")) {
            let ends = text
                .split(['[', ']', ',', ' ', ':'])
                .filter(|end| !end.is_empty())
                .map(|end| end.parse().unwrap_or(f64::NAN));
            let (shortest, longest) = match Vec::from_iter(ends)[..] {
                [] => (6.0, 32.0),
                [shortest, longest] if 2.0 <= shortest && shortest < longest => (shortest, longest),
                _ => {
                    return self.fail(format!(
                        "`bandpass_filter` must be two rising lengths from 2, but is `{text}`"
                    ));
                }
            };
            filters.push((
                Filter::Band(shortest, longest),
                format!(", cycles of {shortest} to {longest} periods"),
            ));
        }
        if filters.len() > 1 {
            self.fail("only one filter can be in force; set the others to 0")
        } else {
            Ok(filters.pop())
        }
    }

    pub(super) fn theoretical_moments(
        &mut self,
        solved: &Solved,
        second: Option<&SecondOrderSolution>,
    ) -> Result<()> {
        if self.is_on("nomoments") {
            return self.conditional_shares(solved);
        }
        let (solution, (names, places), lags) =
            (&solved.solution, self.shown(solved.model.variables()), self.count("ar", 5, 1000)?);
        let mut means = second
            .map_or_else(|| Ok(solution.steady_state().to_owned()), SecondOrderSolution::ergodic_mean)?
            .select(Axis(0), &places);
        let (filter, of) = self.filter()?.unzip();
        let (moments, shares) = if let Some(filter) = filter {
            let points = self.count(
                "filtered_theoretical_moments_grid",
                self.count("hp_ngrid", 512, 1 << 16)?,
                1 << 16,
            )?;
            let FilteredMoments { covariance, autocovariances, by_shock } =
                solution.filtered_moments(&places, filter, lags, points)?;
            let variances = by_shock.sum_axis(Axis(1)).insert_axis(Axis(1));
            let sds = variances.column(0).sqrt();
            let correlations = covariance / variances.sqrt() / &sds;
            (
                Moments { means, sds, correlations, autocorrelations: autocovariances / &variances },
                by_shock / variances,
            )
        } else {
            let all = solution.moments(None)?;
            let sds = all.standard_deviations().select(Axis(0), &places);
            means.zip_mut_with(&sds, |mean, sd| *mean = if sd.is_finite() { *mean } else { f64::NAN });
            let correlations = all.correlations().select(Axis(0), &places).select(Axis(1), &places);
            let autocorrelations = all.autocorrelations_up_to(lags).select(Axis(0), &places);
            (
                Moments { means, sds, correlations, autocorrelations },
                all.variance_shares().select(Axis(0), &places),
            )
        };
        let of = of.unwrap_or_default();
        self.report_moments(&names, &moments, &of)?;
        let (columns, sources): (Vec<usize>, Vec<String>) =
            solved.active_shocks().into_iter().map(|(j, name)| (j, name.clone())).unzip();
        if !self.is_on("nodecomposition") {
            let shares = table(series(&names), shocks(&sources), |i, j| shares[[i, columns[j]]])?;
            self.results.add(
                "variance_decomposition",
                &format!("Variance shares{of}"),
                Audience::Terminal,
                shares,
            );
        }
        self.conditional_shares(solved)
    }

    pub(super) fn conditional_shares(&mut self, solved: &Solved) -> Result<()> {
        let horizons = &self.stage.options().conditional_variance_decomposition;
        let Some(&longest) = horizons.iter().max() else { return Ok(()) };
        let ((names, places), sources) = (self.shown(solved.model.variables()), solved.model.shocks());
        self.check_size("the variance shares", &[longest, solved.model.variables().len(), sources.len()])?;
        let all = solved.solution.variance_decomposition(longest)?;
        let rows = Vec::from_iter(horizons.iter().map(|horizon| horizon - 1));
        let shares = all.draws().index_axis(Axis(0), 0).select(Axis(0), &rows).select(Axis(1), &places);
        let axes = vec![LabelledAxis::new("horizon", horizons), series(&names), shocks(sources)];
        let shares = macrobayes_models::analysis::LabelledArray::new(shares, axes)?;
        self.results.add(
            "conditional_variance_decomposition",
            "Variance shares, periods ahead",
            Audience::Terminal,
            shares,
        );
        Ok(())
    }

    /// From a simulation by period and variable.
    pub(super) fn simulated_moments(&mut self, names: &[String], mut path: Array2<f64>) -> Result<()> {
        if self.is_on("nomoments") {
            return Ok(());
        }
        let mean = |path: &Array2<f64>| path.sum_axis(Axis(0)) / path.nrows() as f64;
        let (means, (filter, of)) = (mean(&path), self.filter()?.unzip());
        if let Some(filter) = filter {
            path = filter.cycles(&path).map_err(ModelError::from)?;
        }
        path -= &mean(&path);
        let covariance = path.t().dot(&path) / path.nrows() as f64;
        let (sds, lags) = (covariance.diag().sqrt(), self.count("ar", 5, 1000)?.min(path.nrows() - 1));
        let autocorrelations = Array2::from_shape_fn((names.len(), lags), |(i, k)| {
            let (earlier, later) = (path.slice(s![..path.nrows() - k - 1, i]), path.slice(s![k + 1.., i]));
            earlier.dot(&later) / (earlier.dot(&earlier) * later.dot(&later)).sqrt()
        });
        let correlations = covariance / &sds / sds.view().insert_axis(Axis(1));
        let moments = Moments { means, sds, correlations, autocorrelations };
        self.report_moments(names, &moments, &format!(" of the simulation{}", of.unwrap_or_default()))
    }

    fn report_moments(&mut self, names: &[String], moments: &Moments, of: &str) -> Result<()> {
        let Moments { means, sds, correlations, autocorrelations } = moments;
        let statistics = LabelledAxis::new("moment", ["mean", "sd", "variance"]);
        let first = table(series(names), statistics, |i, j| [means[i], sds[i], sds[i] * sds[i]][j])?;
        self.results.add("moments", &format!("Moments{of}"), Audience::Terminal, first);
        if !self.is_on("nocorr") {
            let all = table(series(names), LabelledAxis::new("with", names), |i, j| correlations[[i, j]])?;
            self.results.add("correlations", &format!("Correlations{of}"), Audience::Terminal, all);
        }
        if autocorrelations.ncols() > 0 {
            let all =
                table(series(names), LabelledAxis::new("lag", 1..=autocorrelations.ncols()), |i, k| {
                    autocorrelations[[i, k]]
                })?;
            self.results.add("autocorrelations", &format!("Autocorrelations{of}"), Audience::Terminal, all);
        }
        let covariance = |i: usize, j: usize| match sds[i] * sds[j] {
            0.0 => 0.0,
            product => product * correlations[[i, j]],
        };
        self.aftermath.results.set("mean", column(means.view()));
        self.aftermath.results.set(
            "var",
            Grid::build(names.len(), names.len(), covariance).map_or_else(Value::Unknown, Value::from),
        );
        Ok(())
    }
}
