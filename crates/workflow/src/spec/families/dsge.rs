//! Linear Gaussian DSGE models, from Dynare's language.

use macrobayes_mcmc::Optimiser;
use macrobayes_models::dsge::{Dsge, DsgeBuilder, DsgePosterior, SamplingMethod};

use super::{Built, Family};
use crate::ModelFile;
use crate::error::Result;
use crate::spec::expression::Expression;
use crate::spec::inputs::Inputs;
use crate::spec::keys::Node;
use crate::spec::offer::Offer;
use crate::spec::sections::Sections;
use crate::spec::{outlook, quoted, sections};

pub(super) const MODEL: &str = r#"[model]
# The model and its priors are in Dynare's language: in a `file`, or here as `text`. Its `varobs` are series of
# the data, and the options of its `estimation` command apply after `from` and `to`.
# file = "model.mod"
$model
# defines = { habit = 0.7 }  # macro variables
"#;

const GAUSSIAN: &str = r#"[prior]
# renormalise = true  # rescales the prior to where the model has a solution, for the marginal likelihood
# beliefs = [{ of = "sd($observed)", mean = 1, sd = 0.5 }]  # normal priors on sd(variable) or steady(variable)
[sampler]
# method = "nuts"  # or rwmh, tarb, tarb-annealing, smc, blocked, slice
"#;

const EXAMPLE: &str = "text = '''
// A start, to be replaced: y is the present value of an autoregressive dividend d.
var y d;
varexo e;
parameters rho discount;
rho = 0.8;
discount = 0.5;
model(linear);
  y = discount * y(+1) + d;
  d = rho * d(-1) + e;
end;
estimated_params;
  rho, beta_pdf, 0.7, 0.15;
  discount, beta_pdf, 0.5, 0.1;
  stderr e, inv_gamma_pdf, 0.3, 1;
  stderr y, inv_gamma_pdf, 0.2, 0.1;
end;
varobs y;
'''";

/// The names of the samplers of a DSGE model, in a spec and on the command line.
pub const SAMPLING_METHODS: &[(&str, SamplingMethod)] = &[
    ("nuts", SamplingMethod::Nuts),
    ("rwmh", SamplingMethod::RandomWalk),
    ("tarb", SamplingMethod::Tailored(Optimiser::QuasiNewton)),
    ("tarb-annealing", SamplingMethod::Tailored(Optimiser::Annealing)),
    ("smc", SamplingMethod::Smc),
    ("blocked", SamplingMethod::BlockedRandomWalk),
    ("slice", SamplingMethod::Slice),
];

pub(super) const FAMILIES: &[Family] = &[Family {
    name: "dsge",
    title: "Linear Gaussian DSGE model",
    series: (1, 1),
    keys: &[MODEL, GAUSSIAN, outlook::KEYS, sections::RESPONSES],
    build: gaussian,
}];

type Words = Vec<(&'static str, String)>;

/// What a template's `$words` mean with a model file at the quoted `path`.
pub(in crate::spec) fn words_of_file(path: &str, file: Option<&ModelFile>) -> Result<Words> {
    let observed = file.map(|file| file.estimation_stage().map(|stage| stage.observables())).transpose()?;
    Ok(vec![
        ("model", format!("file = {path}")),
        ("observed", observed.unwrap_or_default().into_iter().next().unwrap_or_default()),
    ])
}

/// The same with a small model of one `series`.
pub(in crate::spec) fn words_of_example(series: &str) -> Words {
    let transform = format!("y = {}", quoted(&format!("standardise(`{series}`)")));
    let names = [
        ("model", EXAMPLE),
        ("transforms", &transform),
        ("observed", "y"),
        ("first", "\"y\""),
        ("series", "[\"y\"]"),
    ];
    names.map(|(word, meaning)| (word, meaning.to_owned())).into()
}

fn believe(builder: DsgeBuilder, belief: &Node) -> Result<DsgeBuilder> {
    let (name, mean, sd) =
        (belief.only(&["of", "mean", "sd"])?.need::<String>("of")?, belief.need("mean")?, belief.need("sd")?);
    let (function, variable) = match &belief.need("of")? {
        Expression::Call(function, arguments)
            if ["sd", "steady"].contains(&&**function)
                && let [Expression::Name(variable)] = &arguments[..] =>
        {
            (function.clone(), variable.clone())
        }
        _ => return Err(belief.required("of")?.error("must be \"sd(VARIABLE)\" or \"steady(VARIABLE)\"")),
    };
    Ok(builder.belief(&name, mean, sd, move |solution| {
        let i = solution.index_of(&variable)?;
        Ok(if function == "sd" { solution.standard_deviations()?[i] } else { solution.steady_state()[i] })
    }))
}

/// The model with its data, as every DSGE family starts.
pub(super) fn read(inputs: &Inputs<'_>) -> Result<Dsge> {
    let (keys, source) = (inputs.keys, inputs.model()?);
    let observables = source.file.estimation_stage()?.observables();
    if keys.get::<Vec<String>>("data.series")?.is_some_and(|series| series != observables) {
        return Err(keys
            .required("data.series")?
            .error(format!("must be the model's `varobs`, {}, or be left out", observables.join(", "))));
    } else if observables.is_empty() {
        return Err(crate::WorkflowError::Missing("`varobs`"));
    }
    // Rows that are wholly missing still count for `first_obs`.
    let data = inputs
        .span_of(&observables, if keys.at("model.file").is_some() { "model.file" } else { "model.text" })?;
    let builder = (keys.on(source.file.dsge_from(data, &source.start)?))
        .when("prior.renormalise", true, DsgeBuilder::renormalise_prior)?
        .checked("prior.beliefs", |builder, beliefs: Vec<Node>| beliefs.iter().try_fold(builder, believe))?;
    let mut dsge = builder.done().build()?;
    if let Some(node) = keys.at("sampler.method") {
        let name = node.among(&Vec::from_iter(SAMPLING_METHODS.iter().map(|(name, _)| *name)))?;
        dsge = SAMPLING_METHODS
            .iter()
            .filter(|(known, _)| *known == name)
            .fold(dsge, |dsge, (_, method)| dsge.sampled_by(*method));
    }
    inputs.sample.replace(Some(dsge.data().clone()));
    Ok(dsge)
}

fn gaussian(inputs: &Inputs<'_>) -> Built {
    let dsge = read(inputs)?;
    let observed = dsge.data().names().to_vec();
    let write = move |posterior: &DsgePosterior, sections: &mut Sections<'_>| {
        match posterior.identification() {
            Ok(check) if check.is_identified() => {}
            Ok(check) => sections.report.warn(format!("{check}, so the prior decides there")),
            Err(cause) => sections.report.warn(format!("identification was not checked: {cause}")),
        }
        let (horizons, posterior) = (
            sections.analysis.horizons,
            posterior.clone().with_analysis_draws(sections.analysis.draws.min(1000)),
        );
        sections.variables.get_or_insert_with(|| observed.clone());
        sections.responses("responses", "Impulse responses", posterior.impulse_responses(horizons));
        sections.shares(
            "variance_decomposition",
            "Variance decomposition",
            posterior.variance_decomposition(horizons),
        );
        sections.history(posterior.historical_decomposition());
        sections.paths("shocks", "Smoothed shocks", posterior.smoothed_shocks());
    };
    (Offer::new(dsge).evidence(|_, posterior| posterior.marginal_likelihood()))
        .forecast(|posterior, horizon| posterior.forecast(horizon))
        .sections(write)
        .done()
}
