//! What a model file implies, for people and for programs.

mod json;
mod second_order;
mod text;

use macrobayes_data::Dataset;
use macrobayes_linalg::Cholesky;
use macrobayes_models::dsge::Dsge;
use macrobayes_modfile::Stage;
use ndarray::{Array1, Array2};
#[cfg(feature = "runs")]
pub(crate) use {json::number, text::table as text_table};

use crate::ModelFile;
use crate::error::Result;
use crate::estimation::pair;
use crate::inputs::{DATA_EXTENSIONS, Folder, select_sample};
use crate::model_file::Solved;
use crate::priors::{self, Declared};

/// A file's `estimation`, evaluated without sampling.
struct Evaluation<'a> {
    stage: &'a Stage,
    priors: Vec<Option<Declared>>,
    sample: Dataset,
    dsge: Dsge,
    initial: Point,
    mode: Option<Point>,
}

struct Point {
    values: Vec<f64>,
    /// Zero under maximum likelihood.
    log_prior: f64,
    /// NaN if there is none.
    log_likelihood: f64,
    laplace: Option<f64>,
}

impl ModelFile {
    /// Nothing if there is no `estimation`, or its data are not there, as when the file simulates them.
    fn evaluation(&self) -> Result<Option<Evaluation<'_>>> {
        let datafile = self.file.estimation().and_then(|stage| stage.options().datafile.as_ref());
        if datafile.is_none_or(|name| Folder(&self.folder).candidates(name, &DATA_EXTENSIONS).is_empty()) {
            return Ok(None);
        }
        let stage = self.estimation_stage()?;
        let priors =
            stage.estimated().iter().map(|item| priors::declared(item, stage)).collect::<Result<Vec<_>>>()?;
        let (initial, mode) = (priors::initial_values(stage)?, self.mode(stage)?);
        let sample = select_sample(stage, &self.read_data(stage)?)?;
        let start = mode.as_ref().map_or(&initial, |mode| &mode.values);
        let dsge = pair(stage, &sample, priors::stand_ins(start)?, start, 0)?.build()?;
        dsge.log_likelihood(start)?;
        dsge.model().added_log_prior(start)?;
        let point = |values: Vec<f64>, hessian: Option<Array2<f64>>| {
            let density = |(prior, &value): (&Option<Declared>, _)| {
                prior.as_ref().map_or(0.0, |p| p.prior.log_density(value))
            };
            let log_prior = match dsge.model().meets_restrictions(&values) {
                true => {
                    let added = dsge.model().added_log_prior(&values).unwrap_or(f64::NAN);
                    priors.iter().zip(&values).map(density).sum::<f64>() + added
                }
                false => f64::NEG_INFINITY,
            };
            let log_likelihood = dsge.log_likelihood(&values).unwrap_or(f64::NAN);
            let factor = hessian.and_then(|hessian| Cholesky::new(&(0.5 * (&hessian + &hessian.t()))).ok());
            let volume = values.len() as f64 * std::f64::consts::TAU.ln();
            let laplace =
                factor.map(|factor| log_prior + log_likelihood + 0.5 * (volume - factor.log_determinant()));
            Point { values, log_prior, log_likelihood, laplace }
        };
        let (initial, mode) = (point(initial, None), mode.map(|mode| point(mode.values, mode.hessian)));
        Ok(Some(Evaluation { stage, priors, sample, dsge, initial, mode }))
    }

    /// The steady state of the declared variables, never in logs.
    fn levels(&self, solved: &Solved) -> Array1<f64> {
        let levels = solved.solution.steady_state().into_iter().take(solved.model.variables().len());
        levels.map(|&level| if self.file.first().options().loglinear { level.exp() } else { level }).collect()
    }
}

impl Solved {
    /// The shocks that have a variance, with their places.
    pub(crate) fn active_shocks(&self) -> Vec<(usize, &String)> {
        self.model
            .shocks()
            .iter()
            .enumerate()
            .filter(|&(j, _)| self.solution.shock_covariance()[[j, j]] > 0.0)
            .collect()
    }
}
