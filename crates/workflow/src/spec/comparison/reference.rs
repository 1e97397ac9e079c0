//! The `[reference]` of a comparison: DSGE models held against a VAR.

use macrobayes_models::capability::Analysable;
use macrobayes_models::dsge::{Characteristics, DsgePosterior, DsgeSolution, LeastRisk, Loss, Risks};
use macrobayes_models::var::{
    BvarPosterior, ParametricSvarPosterior, ProxyVarPosterior, SteadyStatePosterior, SvarPosterior,
    VarPosterior,
};
use macrobayes_models::{Comparison, ModelError};

use super::{Run, of_run};
use crate::WorkflowError;
use crate::error::Result;
use crate::spec::Estimate;
use crate::spec::keys::Node;

pub(super) const KEYS: &[&str] =
    &["moments", "response", "loss", "weights", "distance", "overlap", "least_risk"];

/// The draws from each prior for an overlap.
const PRIOR_DRAWS: usize = 5000;

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Appraised {
    pub(super) risks: Risks,
    pub(super) overlap: Option<Comparison>,
    pub(super) least_risks: Vec<(String, LeastRisk)>,
}

/// The characteristics that the models are judged by.
enum Subject {
    Moments(Vec<String>),
    /// To a shock of one standard deviation.
    Response {
        series: String,
        shock: String,
        horizons: usize,
    },
}

fn as_var(run: &Estimate) -> Option<&VarPosterior> {
    (run.posterior::<BvarPosterior>().map(|own| &**own))
        .or_else(|| run.posterior::<SteadyStatePosterior>().map(|own| &**own))
        .or_else(|| run.posterior::<SvarPosterior>().map(|own| &**own))
        .or_else(|| run.posterior::<ParametricSvarPosterior>().map(|own| &**own))
        .or_else(|| run.posterior::<ProxyVarPosterior>().map(|own| &**own))
}

impl Subject {
    fn read(table: &Node) -> Result<Self> {
        match (table.get("moments")?, table.at("response")) {
            (Some(names), None) => Ok(Self::Moments(names)),
            (None, Some(node)) => Ok(Self::Response {
                series: node.only(&["series", "shock", "horizons"])?.need("series")?,
                shock: node.need("shock")?,
                horizons: node.need("horizons")?,
            }),
            _ => Err(table.error("must have either `moments` or a `response`")),
        }
    }

    fn in_run(&self, run: &Estimate) -> Result<Characteristics> {
        let lacks = |result| WorkflowError::NotOffered { family: run.model().family(), result };
        match self {
            Self::Moments(names) => {
                let all = (run.posterior().map(Characteristics::posterior_moments))
                    .or_else(|| as_var(run).map(Characteristics::var_moments));
                Ok(all.ok_or_else(|| lacks("population moments"))??.select(names)?)
            }
            Self::Response { series, shock, horizons } => {
                let cases = run.capabilities().structural.map(|own| own.shock_cases(run.model().settings()));
                let Some([only]) = cases.as_deref() else {
                    return Err(lacks("single set of structural shocks"));
                };
                Ok(Characteristics::of_path(
                    &only.shocks()?.impulse_responses(*horizons)?.of(series, shock)?,
                )?)
            }
        }
    }

    fn at(&self, solution: &DsgeSolution) -> std::result::Result<Vec<f64>, ModelError> {
        match self {
            Self::Moments(names) => solution.observed_moments(names),
            Self::Response { series, shock, horizons } => {
                Ok(solution.impulse_responses(*horizons)?.of(series, shock)?.mean().to_vec())
            }
        }
    }
}

fn loss(table: &Node) -> Result<Loss> {
    Ok(match table.choice("loss", &["quadratic", "penalised", "chi-squared", "zero-one"])? {
        "quadratic" => table.get("weights")?.map_or(Loss::Quadratic, Loss::WeightedQuadratic),
        "penalised" => Loss::Penalised,
        "chi-squared" => Loss::ChiSquared,
        _ => Loss::ZeroOne(table.need("distance")?),
    })
}

/// `prior` holds any prior probabilities of the runs.
pub(super) fn appraise(
    table: &Node,
    runs: &[Run<'_>],
    comparison: &Comparison,
    prior: Option<&[f64]>,
) -> Result<Appraised> {
    let (subject, loss) = (Subject::read(table)?, loss(table)?);
    let (overlaps, minimises) = (table.is_on("overlap")?, table.is_on("least_risk")?);
    table.check_used()?;
    let models = Vec::from_iter(
        runs.iter()
            .enumerate()
            .filter_map(|(k, (label, run))| Some((k, label, run.posterior::<DsgePosterior>()?))),
    );
    if models.is_empty() && (overlaps || minimises) {
        return Err(table.error("needs a run of the family dsge for `overlap` or `least_risk`"));
    }
    let all =
        runs.iter().map(|(label, run)| of_run(label, subject.in_run(run))).collect::<Result<Vec<_>>>()?;
    let mut found =
        Appraised { risks: comparison.risks(&all, &loss)?, overlap: None, least_risks: Vec::new() };
    if overlaps {
        let vars = Vec::from_iter((0..runs.len()).filter(|&k| as_var(runs[k].1).is_some()));
        let (Subject::Moments(names), &[reference]) = (&subject, &vars[..]) else {
            return Err(table
                .required("overlap")?
                .error("needs `moments`, and exactly one VAR among the runs"));
        };
        let overlap = |posterior: &DsgePosterior| -> Result<_> {
            Ok(Characteristics::prior_moments(posterior.dsge(), PRIOR_DRAWS)?
                .select(names)?
                .overlap(&all[reference])?)
        };
        let each = models.iter().map(|(_, label, posterior)| Ok((label, of_run(label, overlap(posterior))?)));
        let weights = Vec::from_iter(models.iter().map(|(k, ..)| prior.map_or(1.0, |prior| prior[*k])));
        found.overlap = Some(Comparison::new(each.collect::<Result<Vec<_>>>()?)?.with_prior(&weights)?);
    }
    for (_, label, posterior) in models.into_iter().filter(|_| minimises) {
        let best = comparison.least_risk(&all, &loss, posterior, |solution| subject.at(solution));
        found.least_risks.push((label.clone(), of_run(label, best.map_err(Into::into))?));
    }
    Ok(found)
}
