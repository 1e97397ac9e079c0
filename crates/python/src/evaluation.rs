//! Out-of-sample scores of several models.

use std::path::PathBuf;

use macrobayes::models::evaluation::{self, EvaluationBuilder, ForecastLoss, Window};
use macrobayes::prelude::Tabulate;
use macrobayes::report::{PlotEvaluation, Report, Table};
use macrobayes::workflow::SpecEvaluation;
use pyo3::prelude::*;

use crate::failure::{Class, Outcome};
use crate::figure::{self, FigureParts};
use crate::job::{Held, Watch};
use crate::model::Model;
use crate::result::TableParts;

const RANDOM_WALK: &str = "random-walk";

/// A `macrobayes._evaluation.Design`.
#[derive(FromPyObject)]
struct Design {
    benchmark: String,
    first_origin: Option<String>,
    last_origin: Option<String>,
    step: Option<usize>,
    rolling: Option<usize>,
    horizons: Option<Vec<usize>>,
    series: Option<Vec<String>>,
    leave_out: Vec<(String, String)>,
    publication_lags: Option<Vec<(String, usize)>>,
    vintages: Option<PathBuf>,
    release: Option<usize>,
}

impl Design {
    fn applied_to_specs(&self, specs: SpecEvaluation) -> Outcome<SpecEvaluation> {
        let specs = self.series.iter().try_fold(specs, SpecEvaluation::variables)?;
        let specs =
            self.publication_lags.iter().cloned().try_fold(specs, SpecEvaluation::publication_lags)?;
        Ok(self.vintages.iter().try_fold(specs, SpecEvaluation::vintages)?)
    }

    fn applied<'a>(&self, builder: EvaluationBuilder<'a>) -> EvaluationBuilder<'a> {
        let builder = self.first_origin.iter().fold(builder, EvaluationBuilder::first_origin);
        let builder = self.last_origin.iter().fold(builder, EvaluationBuilder::last_origin);
        let builder = self.step.into_iter().fold(builder, EvaluationBuilder::step);
        let builder = self.rolling.into_iter().fold(builder, EvaluationBuilder::rolling);
        let builder = self.release.into_iter().fold(builder, EvaluationBuilder::release);
        let builder = self.horizons.iter().cloned().fold(builder, EvaluationBuilder::horizons);
        let builder = self.leave_out.iter().fold(builder, |builder, (from, to)| builder.leave_out(from, to));
        let has_walk = self.benchmark == RANDOM_WALK;
        if has_walk { builder.model(RANDOM_WALK, Window::random_walk) } else { builder }
            .benchmark(&self.benchmark)
    }
}

struct Scored {
    evaluation: evaluation::Evaluation,
    notes: Vec<String>,
}

#[pyclass(frozen, module = "macrobayes._native")]
pub(crate) struct Evaluation(Held<Scored>);

impl Evaluation {
    fn table(
        &self,
        py: Python<'_>,
        table: fn(&evaluation::Evaluation) -> Outcome<Table>,
    ) -> PyResult<TableParts> {
        self.0.get(py, move |own| table(&own.evaluation).map(Table::into_parts))
    }
}

#[pymethods]
impl Evaluation {
    #[staticmethod]
    fn run(
        py: Python<'_>,
        models: Vec<(String, PyRef<'_, Model>)>,
        design: Design,
        watch: Watch,
    ) -> PyResult<Self> {
        let models = Held::named(models.into_iter().map(|(name, model)| (name, model.0.clone())).collect());
        let scored = models.sampled(py, &watch, move |models, control| {
            let specs =
                SpecEvaluation::of_models(models.iter().map(|(name, own)| (name.clone(), &own.model)))?;
            let specs = design.applied_to_specs(specs)?;
            let evaluation = design.applied(specs.builder()).run(&control.sampler)?;
            Ok(Scored { evaluation, notes: specs.notes().into() })
        });
        scored.map(Self)
    }

    fn notes(&self) -> Vec<String> {
        self.0.notes.clone()
    }

    fn warnings(&self) -> Vec<String> {
        self.0.evaluation.warnings().into()
    }

    /// That of its origins.
    fn frequency(&self) -> Option<String> {
        self.0.evaluation.origins().first().map(|origin| origin.frequency().to_string())
    }

    fn scores(&self, py: Python<'_>) -> PyResult<TableParts> {
        self.table(py, |evaluation| Ok(evaluation.table()))
    }

    fn forecasts(&self, py: Python<'_>) -> PyResult<TableParts> {
        self.table(py, |evaluation| Ok(evaluation.scores().table()))
    }

    /// For each variable and horizon, the log scores of the best and of the equal pool, and the best weights.
    fn pools(&self, py: Python<'_>) -> PyResult<TableParts> {
        self.table(py, |all| {
            let rows = all.scores().iter().step_by(all.models().len()).map(|first| {
                let (variable, horizon) = (first.variable(), first.horizon());
                let (best, equal) = (all.pool(variable, horizon)?, all.equal_pool(variable, horizon)?);
                let numbers = [&[best.log_score(), equal.log_score()], best.weights()].concat();
                Ok((vec![variable.into(), horizon.to_string()], numbers))
            });
            let header = ["variable", "horizon", "log_score", "log_score_of_equal_weights"];
            let header = header.into_iter().chain(all.models().iter().map(|model| &**model));
            Ok(Table::new(header, rows.collect::<Outcome<Vec<_>>>()?.into_iter()))
        })
    }

    /// Their table and their warnings.
    fn tests(&self, py: Python<'_>, loss: &str) -> PyResult<(TableParts, Vec<String>)> {
        let loss = match loss {
            "squared-error" => ForecastLoss::SquaredError,
            "log-score" => ForecastLoss::LogScore,
            "crps" => ForecastLoss::Crps,
            _ => Err(Class::Setting
                .failure(format!("`loss` must be squared-error, log-score or crps, not {loss:?}")))?,
        };
        self.0.get(py, move |own| {
            let tests = own.evaluation.tests(loss);
            Ok((tests.table().into_parts(), tests.warnings().into()))
        })
    }

    fn figure(&self, py: Python<'_>, of_pits: bool) -> PyResult<FigureParts> {
        self.0.get(py, move |Scored { evaluation, .. }| {
            Ok(figure::parts(if of_pits { evaluation.plot_pits() } else { evaluation.plot_log_scores() }))
        })
    }

    fn save(&self, py: Python<'_>, folder: PathBuf) -> PyResult<()> {
        self.0.get(py, move |Scored { evaluation, .. }| {
            let mut report = Report::new("Forecast evaluation");
            report.add_evaluation(evaluation);
            evaluation.scores().table().save_csv(folder.join("tables/forecasts.csv"))?;
            Ok(report.save(folder)?)
        })
    }
}
