//! The results that only a VAR with constant parameters has, if the settings ask for them.

use ndarray::{Axis, stack};

use super::shocks::ShockResult;
use super::{AnalysisSettings, NamedResult};
use crate::ModelError;
use crate::analysis::{LabelledArray, LabelledAxis, ResultKind};
use crate::error::Result;
use crate::var::{Identified, ProjectionPrior};

type Analysis<'a> = Box<dyn Fn(&ShockResult<'_>, &Identified) -> Result<LabelledArray> + Send + Sync + 'a>;

fn generalised(result: &ShockResult<'_>, shocks: &Identified, horizons: usize) -> Result<LabelledArray> {
    Ok(result.shaped(shocks.reduced_forms().generalised_responses(horizons)?, &[])?.with_note(
        "Each is a surprise in one series, with what that leads one to expect of the others (Pesaran and Shin). They \
         rest on no identification, and are correlated.",
    ))
}

/// The VAR's responses and those of the projections, along a last axis.
fn projections(
    result: &ShockResult<'_>,
    shocks: &Identified,
    prior: ProjectionPrior,
    settings: &AnalysisSettings,
) -> Result<LabelledArray> {
    let of_var = result.shaped(shocks.impulse_responses(settings.horizons)?, &settings.impacts)?;
    let projected = result.shaped(shocks.local_projections(settings.horizons, prior)?, &settings.impacts)?;
    let both = stack(Axis(4), &[of_var.values(), projected.values()]).expect("they have the same shape");
    let axes = [&of_var.axes()[1..], &[LabelledAxis::new("method", ["VAR", "local projection"])]].concat();
    let both = LabelledArray::of(
        ResultKind::LocalProjections,
        both.as_standard_layout().to_shared(),
        of_var.timeline().cloned(),
        axes,
    );
    let how = match prior {
        ProjectionPrior::Var => "The projections are shrunk towards the VAR as far as the data allow.",
        ProjectionPrior::Flat => "The projections have a flat prior.",
    };
    let both = of_var.notes().iter().fold(both, LabelledArray::with_note).with_note(how);
    result.remarked(both.with_note("They share the VAR's impacts, and weigh all periods alike."))
}

/// From the `whole` sample's shocks. If the model has none, or is no such VAR, each fails and says so.
pub(super) fn listed<'a>(
    whole: Option<&ShockResult<'a>>,
    settings: &'a AnalysisSettings,
) -> Vec<NamedResult<'a>> {
    let mut list = Vec::new();
    let mut add = |name: &str, title: &str, kind: &'static str, analysis: Analysis<'a>| {
        let ((suffix, place), whole) = (whole.map_or(("", ""), ShockResult::endings), whole.cloned());
        list.push(NamedResult::new(format!("{name}{suffix}"), format!("{title}{place}"), move || {
            let lacking = || ModelError::NotOffered { result: kind };
            let result = whole.as_ref().ok_or_else(lacking)?;
            analysis(result, result.shocks()?.of_constant_var().ok_or_else(lacking)?)
        }));
    };
    if settings.generalised_responses {
        let analysis: Analysis<'a> =
            Box::new(|result, shocks| generalised(result, shocks, settings.horizons));
        add(
            "generalised_responses",
            "Generalised responses",
            "generalised responses of Pesaran and Shin",
            analysis,
        );
    }
    if let Some(prior) = settings.local_projections {
        let analysis: Analysis<'a> =
            Box::new(move |result, shocks| projections(result, shocks, prior, settings));
        add("local_projections", "Local projections", "local projections", analysis);
    }
    for (name, counterfactual) in &settings.counterfactuals {
        let analysis: Analysis<'a> = Box::new(|result, shocks| {
            result.remarked(result.selected(shocks.counterfactual(counterfactual)?)?)
        });
        add(
            &format!("counterfactual_{name}"),
            &format!("Counterfactual: {name}"),
            "counterfactuals",
            analysis,
        );
    }
    list
}
