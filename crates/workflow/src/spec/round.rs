//! The forecasts of several models together.

use macrobayes_models::analysis::{Forecast, LabelledArray, Timeline};
use macrobayes_models::capability::{Analysable, NamedResult, Results};
use macrobayes_models::forecasting::News;
use macrobayes_models::{ModelError, Posterior};
use macrobayes_report::Report;

use super::new_data::refusal;
use super::{Estimate, NewerData};
use crate::error::Result;
use crate::{Export, WorkflowError};

/// A forecast round: the forecasts, scenarios, nowcasts and news of several models, and their pool.
///
/// A series or an output is pooled if all models have it. A model of a higher frequency takes part by its nowcast.
/// `examples/forecast_round` is a complete program.
#[derive(Clone, Debug)]
#[must_use]
pub struct ForecastRound {
    models: Vec<Member>,
    weights: Vec<f64>,
}

#[derive(Clone, Debug)]
struct Member {
    name: String,
    estimate: Estimate,
    news: Option<News>,
}

impl Member {
    fn naming(&self, error: impl std::fmt::Display) -> WorkflowError {
        refusal(format!("{}: {error}", self.name))
    }

    /// Its forecasts that have so many periods a year.
    fn forecasts(&self, per_year: i64) -> Result<Vec<Forecast>> {
        let (estimate, settings) = (&self.estimate, self.estimate.model().settings());
        if estimate.own_sample().frequency().per_year() == per_year {
            return Ok(vec![estimate.forecast()?]);
        }
        let able = estimate.capabilities();
        let listed = Vec::from_iter(able.forecasts.iter().flat_map(|own| own.nowcasts(settings)));
        let series = listed
            .iter()
            .filter_map(|result| Some((able.new_data?, result.name().strip_prefix("nowcast_")?)));
        let all = series.map(|(own, name)| own.nowcast_from(&settings.new_data, name, settings));
        let mut all = all.collect::<std::result::Result<Vec<_>, _>>()?;
        all.retain(|one| matches!(one.timeline(), Timeline::Periods(own) if own[0].frequency().per_year() == per_year));
        Ok(all)
    }
}

impl ForecastRound {
    /// From each model's name and estimate, with equal weights.
    ///
    /// # Errors
    /// If there is no model, or two have one name.
    pub fn new(models: impl IntoIterator<Item = (impl Into<String>, Estimate)>) -> Result<Self> {
        let models = Vec::from_iter(models.into_iter().map(|(name, estimate)| Member {
            name: name.into(),
            estimate,
            news: None,
        }));
        if let Some((_, twice)) =
            models.iter().enumerate().find(|(k, one)| models[..*k].iter().any(|other| other.name == one.name))
        {
            return Err(ModelError::Name { kind: "model", name: twice.name.clone() }.into());
        }
        if models.is_empty() {
            Err(WorkflowError::Missing("model"))
        } else {
            Ok(Self { weights: vec![1.0; models.len()], models })
        }
    }

    /// Sets the models' weights in [the pool](Forecast::pool), such as those of an evaluation's optimal one.
    pub fn weights(self, weights: &[f64]) -> Self {
        Self { weights: weights.into(), ..self }
    }

    /// Every model [goes on](Estimate::with_new_data) from those of the new tables that suit it, and has their news.
    ///
    /// # Errors
    /// If a table suits no model, or a model refuses one that it takes.
    pub fn with_new_data(mut self, newer: &NewerData) -> Result<Self> {
        let shares = newer.shared_among(&Vec::from_iter(self.models.iter().map(|one| &one.estimate)))?;
        for (member, own) in self.models.iter_mut().zip(shares) {
            let news = member.estimate.news(&own).and_then(|news| member.estimate.shown_news(&news));
            let news = Some(news.map_err(|error| member.naming(error))?)
                .filter(|news| news.revision().iter().any(|&x| x != 0.0));
            if news.is_some() {
                (member.estimate, member.news) = (member.estimate.with_new_data(&own)?, news);
            }
        }
        Ok(self)
    }

    /// The pooled forecast of each series that all models have, at the lowest of their frequencies.
    ///
    /// # Errors
    /// If a forecast fails, the weights are not one for each model, or no series or period is shared.
    pub fn pooled(&self) -> Result<Vec<Forecast>> {
        let per_year =
            self.models.iter().map(|one| one.estimate.own_sample().frequency().per_year()).min().unwrap_or(1);
        let each = self.models.iter().map(|one| one.forecasts(per_year).map_err(|error| one.naming(error)));
        let each = each.collect::<Result<Vec<_>>>()?;
        let pool = |name: &String| {
            let parts = each.iter().map(|own| own.iter().find_map(|forecast| forecast.select([name]).ok()));
            Some(Forecast::pool(&parts.collect::<Option<Vec<_>>>()?, &self.weights))
        };
        let pools = each[0].iter().flat_map(|forecast| forecast.names()).filter_map(pool);
        let pools =
            Some(pools.collect::<std::result::Result<Vec<_>, _>>()?).filter(|pools| !pools.is_empty());
        pools.ok_or_else(|| {
            refusal("the models have no series in common to pool; give each an output of one name".into())
        })
    }

    /// Each result, with the model whose settings it is shown by.
    fn listed(&self) -> Result<Vec<(NamedResult<'_>, &Member)>> {
        let total: f64 = self.weights.iter().sum();
        let shares = self
            .models
            .iter()
            .zip(&self.weights)
            .map(|(one, weight)| format!("{} {:.2}", one.name, weight / total));
        let (note, mut list) =
            (format!("The weights are: {}.", Vec::from_iter(shares).join(", ")), Vec::new());
        for pool in self.pooled()? {
            let (name, array) = (pool.names()[0].clone(), LabelledArray::from(pool).with_note(&note));
            let result =
                NamedResult::new(format!("pool_{name}"), format!("Pooled forecast of {name}"), move || {
                    Ok(array.clone())
                });
            list.push((result, &self.models[0]));
        }
        for member in &self.models {
            let news = member
                .news
                .as_ref()
                .map(|news| NamedResult::new("news", "News", move || Ok(LabelledArray::from(news))));
            let own = Results::of_forecasts(&member.estimate, member.estimate.model().settings()).into_list();
            list.extend(own.into_iter().chain(news).map(|result| (result.within(&member.name), member)));
        }
        Ok(list)
    }

    /// The pools, and then each model's results.
    ///
    /// # Errors
    /// Those of [`pooled`](Self::pooled), or if a result fails.
    pub fn report(&self) -> Result<Report> {
        let mut report = Report::new("Forecast round");
        for Member { name, estimate, .. } in &self.models {
            let (model, periods) = (estimate.model(), estimate.own_sample().periods());
            report.fact(
                name,
                format!("{}, estimated on {} to {}", model.title, periods[0], periods[periods.len() - 1]),
            );
            let warnings = [model.warnings(), &estimate.draws().warnings()].concat();
            warnings.iter().for_each(|warning| report.warn(format!("{name}: {warning}")));
        }
        for (result, member) in self.listed()? {
            let (settings, results) = (member.estimate.model().settings(), member.estimate.results());
            report
                .add_result_showing(&result, settings, results.shown_series())
                .map_err(|error| member.naming(error))?;
        }
        Ok(report)
    }

    /// The same results, for a workbook or another program.
    ///
    /// # Errors
    /// Those of [`pooled`](Self::pooled).
    pub fn export(&self) -> Result<Export<'_>> {
        let list = self.listed()?.into_iter().map(|(result, _)| result).collect();
        Ok(Export::new(Results::of_list(list)).bands(&self.models[0].estimate.model().settings().bands))
    }
}
