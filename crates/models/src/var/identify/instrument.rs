use macrobayes_data::Series;
use macrobayes_distributions::Stream;
use macrobayes_linalg::{Svd, solve};
use macrobayes_mcmc::diagnostics::quantiles;
use ndarray::{Array1, Array2, ArrayRef2, Axis, concatenate, s};
use rand::RngExt;

use super::Identification;
use crate::ModelError;
use crate::analysis::{collect, stream_of_draw};
use crate::dense::{first_dependent, solve_lower, solve_upper, triangle};
use crate::design::Design;
use crate::error::{Result, check_names, position};
use crate::var::{Identified, ReducedForm, VarPosterior};

/// The fewest periods in which both the errors and an instrument must have values. Each further one needs as many.
const FEWEST_PERIODS: usize = 10;

/// One shock, whose impact is proportional to the errors' covariance with an outside series that
/// no other shock moves (Mertens and Ravn 2013; Gertler and Karadi 2015); or [several](Self::and_shock).
///
/// Instruments may have gaps: the periods count in which all have values. In each draw the covariance is drawn by the
/// Bayesian bootstrap, so that bands allow for its sampling error; a point estimate uses the plain covariance. The
/// instruments do not inform the reduced form.
///
/// Its diagnostic is the median `"first-stage F"`, which for several shocks is that of their weakest combination
/// (Cragg and Donald 1993). Below 10 there is a warning.
#[derive(Clone, Debug)]
pub struct Instrument {
    pub(in crate::var) shocks: Vec<String>,
    pub(in crate::var) series: Vec<Series>,
    /// The one that each shock raises.
    variables: Vec<String>,
}

/// Instruments beside the errors of a VAR.
#[derive(Clone, Debug)]
pub(in crate::var) struct InstrumentSample {
    /// The explained periods in which all have values.
    pub(in crate::var) rows: Vec<usize>,
    /// By those periods and instrument.
    pub(in crate::var) values: Array2<f64>,
    /// The place of the variable that each shock raises.
    pub(in crate::var) variables: Vec<usize>,
}

impl Instrument {
    /// Names the shock, which raises `variable` on impact.
    pub fn new(shock: &str, series: Series, variable: &str) -> Self {
        Self { shocks: vec![shock.into()], series: vec![series], variables: vec![variable.into()] }
    }

    /// Adds a shock, with a further instrument. Each instrument may be correlated with all the named shocks, so one
    /// more assumption tells those apart: a shock's structural equation leaves out the current values of the
    /// variables that later shocks raise (Mertens and Ravn 2013).
    #[must_use]
    pub fn and_shock(mut self, shock: &str, series: Series, variable: &str) -> Self {
        self.shocks.push(shock.into());
        self.variables.push(variable.into());
        self.and_series(series)
    }

    /// Adds an instrument for the same shocks. With more instruments than shocks, they are combined as in two-stage
    /// least squares: by their fit to the errors of the variables that the shocks raise.
    #[must_use]
    pub fn and_series(mut self, series: Series) -> Self {
        self.series.push(series);
        self
    }

    /// Those of the explained periods that `counts`.
    pub(in crate::var) fn sample(
        &self,
        design: &Design,
        counts: impl Fn(usize) -> bool,
    ) -> Result<InstrumentSample> {
        let variables = self.variables.iter().map(|name| position("variable", design.names(), name));
        let variables = variables.collect::<Result<_>>()?;
        check_names("instrumented variable", &self.variables)?;
        let mut all = Array2::zeros((design.periods(), self.series.len()));
        for (series, mut column) in self.series.iter().zip(all.columns_mut()) {
            let offset = design.period(design.lags).since(series.first_period())?;
            let value = |t: usize| series.values().get(usize::try_from(offset + t as i64).ok()?).copied();
            column.indexed_iter_mut().for_each(|(t, to)| *to = value(t).unwrap_or(f64::NAN));
        }
        let rows = Vec::from_iter((0..all.nrows()).filter(|&t| counts(t) && !all.row(t).sum().is_nan()));
        let (values, needed) = (all.select(Axis(0), &rows), FEWEST_PERIODS * self.series.len());
        let with_constant = concatenate![Axis(1), Array2::ones((rows.len(), 1)), values];
        if rows.len() >= needed && first_dependent(&triangle(&with_constant)).is_none() {
            return Ok(InstrumentSample { rows, values, variables });
        }
        let reason = match self.series.len() {
            1 => format!(
                "the instrument has {} values in the sample; it needs {needed}, not all equal",
                rows.len()
            ),
            _ => format!(
                "the instruments have {} periods of the sample in common; they need {needed}, in which none is \
                 constant or a combination of the others",
                rows.len()
            ),
        };
        Err(ModelError::NotIdentified { reason })
    }
}

/// Orthonormal columns that span the same as these.
fn orthonormal(columns: &ArrayRef2<f64>) -> Array2<f64> {
    columns.dot(&solve_upper(&triangle(columns), &Array2::eye(columns.ncols())))
}

impl InstrumentSample {
    /// The errors in its periods at one draw, with the reduced form.
    fn errors(&self, posterior: &VarPosterior, place: usize) -> Result<(Array2<f64>, ReducedForm)> {
        let (design, form) = (&posterior.design, posterior.reduced_form(place)?);
        let errors = posterior.errors(place, &form)? / form.scales(design.lags, design.periods());
        Ok((errors.select(Axis(0), &self.rows), form))
    }

    /// The shocks' impact, where the periods have these `weights`.
    fn impact(&self, errors: &Array2<f64>, form: &ReducedForm, weights: &Array1<f64>) -> Result<Array2<f64>> {
        let centred = &self.values - weights.dot(&self.values) / weights.sum();
        let weighted = &centred * &weights.view().insert_axis(Axis(1));
        let mut covariances = errors.t().dot(&weighted);
        if self.values.ncols() > self.variables.len() {
            let first_stage =
                solve(&centred.t().dot(&weighted), &covariances.select(Axis(0), &self.variables).t())?;
            covariances = covariances.dot(&first_stage);
        }
        // The shocks are these combinations of the recursive ones, up to a rotation among themselves.
        let root = form.root()?;
        let span = orthonormal(&solve_lower(&root, &covariances));
        let equations = solve_upper(&root.t(), &span).select(Axis(0), &self.variables);
        let rotation = orthonormal(&equations.t().slice(s![.., ..;-1]));
        let impact = root.dot(&span).dot(&rotation.slice(s![.., ..;-1]));
        Ok(&impact * &impact.select(Axis(0), &self.variables).diag().signum())
    }

    /// Adds the first-stage F statistic, and a warning if it is low.
    pub(in crate::var) fn note_strength(&self, identified: &mut Identified) -> Result<()> {
        let centred = |columns: &Array2<f64>| columns - columns.sum_axis(Axis(0)) / self.rows.len() as f64;
        let (places, instruments) = (&identified.places, orthonormal(&centred(&self.values)));
        let (count, free) = (places.len().min(200), (self.rows.len() - 1 - instruments.ncols()) as f64);
        let statistics = collect("identification", count, |i| {
            let errors = self.errors(&identified.posterior, places[i * places.len() / count])?.0;
            let own = orthonormal(&centred(&errors.select(Axis(1), &self.variables)));
            let correlations = Svd::new(&triangle(&instruments.t().dot(&own)))?;
            let fit = correlations.values().fold(1.0, |least: f64, x| least.min(x * x));
            Ok(ndarray::arr0(free / instruments.ncols() as f64 * fit / (1.0 - fit).max(f64::EPSILON)))
        })?;
        let strength = quantiles(&statistics, &[0.5])?[0];
        identified.diagnostics.push(("first-stage F", strength));
        if strength < 10.0 {
            let subject = if instruments.ncols() == 1 { "instrument is" } else { "instruments are" };
            identified
                .warnings
                .push(format!("the {subject} weak: the first-stage F statistic is {strength:.1}"));
        }
        Ok(())
    }
}

impl Identification for Instrument {
    fn identify(&self, posterior: &VarPosterior) -> Result<Identified> {
        let (sample, places) = (self.sample(&posterior.design, |_| true)?, posterior.analysed()?);
        let mut identified = Identified::new(posterior, &self.shocks, places.clone(), |i| {
            // A stream of its own keeps the weights apart from the shocks of this draw's forecast.
            let mut rng = Stream::new(stream_of_draw(i).random(), 0);
            let weight = |_| if posterior.count() > 1 { -(1.0 - rng.random::<f64>()).ln() } else { 1.0 };
            let (errors, form) = sample.errors(posterior, places[i])?;
            sample.impact(&errors, &form, &sample.rows.iter().map(weight).collect())
        })?;
        sample.note_strength(&mut identified).map(|()| identified)
    }
}
