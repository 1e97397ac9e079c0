use macrobayes_data::Series;
use macrobayes_mcmc::diagnostics::quantiles;
use ndarray::{Array1, Axis};
use rand::RngExt;

use super::Identification;
use crate::ModelError;
use crate::analysis::{collect, stream_of_draw};
use crate::dense::{norm, solve_lower};
use crate::error::{Result, position};
use crate::var::{Identified, VarPosterior};
use macrobayes_distributions::Stream;

/// The fewest periods in which both the errors and the instrument must have values.
const FEWEST_PERIODS: usize = 10;

/// One shock, whose impact is proportional to the errors' covariance with an outside series that
/// no other shock moves (Mertens and Ravn 2013; Gertler and Karadi 2015).
///
/// The instrument may have gaps. In each draw the covariance is drawn by the Bayesian bootstrap,
/// so that bands allow for its sampling error; a point estimate uses the plain covariance. The
/// instrument does not inform the reduced form.
///
/// Its diagnostic is the median `"first-stage F"`; below 10 there is a warning.
#[derive(Clone, Debug)]
pub struct Instrument {
    shock: String,
    series: Series,
    variable: String,
}

impl Instrument {
    /// Names the shock, which raises `variable` on impact.
    pub fn new(shock: &str, series: Series, variable: &str) -> Self {
        Self { shock: shock.into(), series, variable: variable.into() }
    }
}

impl Identification for Instrument {
    fn identify(&self, posterior: &VarPosterior) -> Result<Identified> {
        let (design, places) = (&posterior.design, posterior.analysed()?);
        let variable = position("variable", design.names(), &self.variable)?;
        let offset = design.period(design.lags).since(self.series.first_period())?;
        let value = |t: usize| self.series.values().get(usize::try_from(offset + t as i64).ok()?).copied();
        let (rows, values): (Vec<usize>, Vec<f64>) =
            (0..design.periods()).filter_map(|t| Some((t, value(t).filter(|x| !x.is_nan())?))).unzip();
        if rows.len() < FEWEST_PERIODS || values.iter().all(|&x| x == values[0]) {
            let reason = format!(
                "the instrument has {} values in the sample; it needs {FEWEST_PERIODS}, not all equal",
                rows.len()
            );
            return Err(ModelError::NotIdentified { reason });
        }
        let instrument = Array1::from(values);
        let errors = |i: usize| {
            let form = posterior.reduced_form(places[i])?;
            let errors = posterior.errors(places[i], &form)? / form.scales(design.lags, design.periods());
            Ok::<_, ModelError>((errors.select(Axis(0), &rows), form))
        };
        let mut identified =
            Identified::new(posterior, std::slice::from_ref(&self.shock), places.clone(), |i| {
                // A stream of its own keeps the weights apart from the shocks of this draw's forecast.
                let mut rng = Stream::new(stream_of_draw(i).random(), 0);
                let weight = |_| if posterior.count() > 1 { -(1.0 - rng.random::<f64>()).ln() } else { 1.0 };
                let (weights, (errors, form)): (Array1<f64>, _) =
                    (rows.iter().map(weight).collect(), errors(i)?);
                let centred = &instrument - weights.dot(&instrument) / weights.sum();
                let direction = (centred * weights).dot(&errors).insert_axis(Axis(1));
                let length = norm(&solve_lower(&form.root()?, &direction).column(0));
                Ok(&direction * (direction[[variable, 0]].signum() / length))
            })?;
        let centred = |series: Array1<f64>| &series - series.sum() / rows.len() as f64;
        let statistics = collect("identification", places.len().min(200), |i| {
            let spread = i * places.len() / places.len().min(200);
            let (own, outside) =
                (centred(errors(spread)?.0.column(variable).to_owned()), centred(instrument.clone()));
            let fit = (own.dot(&outside) / (norm(&own) * norm(&outside))).powi(2);
            Ok(ndarray::arr0((rows.len() - 2) as f64 * fit / (1.0 - fit).max(f64::EPSILON)))
        })?;
        let strength = quantiles(&statistics, &[0.5])?[0];
        identified.diagnostics.push(("first-stage F", strength));
        if strength < 10.0 {
            identified
                .warnings
                .push(format!("the instrument is weak: the first-stage F statistic is {strength:.1}"));
        }
        Ok(identified)
    }
}
