//! Linear Gaussian DSGE models, from Dynare's language.

use macrobayes_data::Period;
use macrobayes_mcmc::Optimiser;
use macrobayes_models::dsge::{ConstrainedDsge, Dsge, DsgeBuilder, SamplingMethod};

use super::{Built, Family, built};
use crate::ModelFile;
use crate::error::Result;
use crate::estimation::constraint_filter;
use crate::spec::expression::Expression;
use crate::spec::inputs::Inputs;
use crate::spec::keys::Node;
use crate::spec::schema::Takes::{List, Switch, Table, Text};
use crate::spec::schema::{Key, Keys};
use crate::spec::values::Date;
use crate::spec::{analyses, outlook, quoted};

pub(super) const MODEL: Keys = &[
    Key::optional("model.file", Text, r#""model.mod""#).explained("The model and its priors are in Dynare's language: in a `file`, or here as `text`. Its `varobs` are series of\n\
         the data, and the options of its `estimation` command apply after `from` and `to`."),
    Key::verbatim("model.text", Text, "$model"),
    Key::optional("model.defines", Table, "{ habit = 0.7 }").help("macro variables"),
    Key::optional("model.allow", List, r#"["."]"#).help("further folders that its MATLAB code may read"),
];

pub(super) const RENORMALISE: Keys = &[Key::optional("prior.renormalise", Switch, "true")
    .help("rescales the prior to where the model has a solution, for the marginal likelihood")];

pub(super) const BELIEFS: Keys =
    &[Key::optional("prior.beliefs", List, r#"[{ of = "sd($observed)", mean = 1, sd = 0.5 }]"#)
        .help("normal priors on sd(variable) or steady(variable)")];

const SHOCK_SIZES: Keys = &[Key::optional(
    "model.shock_sizes",
    List,
    r#"[{ shock = $mover, from = $middle, to = $middle, scale = 3 }]"#,
)
.help("multiplies its sd then, as for 2020; or `sd` sets it")];

const METHOD: Keys = &[Key::optional("sampler.method", Text, r#""nuts""#)
    .help("or rwmh, tarb, tarb-annealing, smc, blocked, slice")];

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
MORE  stderr e, inv_gamma_pdf, 0.3, 1;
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
    keys: &[
        MODEL,
        SHOCK_SIZES,
        RENORMALISE,
        BELIEFS,
        METHOD,
        outlook::KEYS,
        outlook::ANNOUNCED,
        analyses::RESPONSES,
        analyses::STATIONARY,
        analyses::STATES,
        analyses::IMPACTS,
    ],
    build: gaussian,
}];

type Words = Vec<(&'static str, String)>;

/// What a template's `$words` mean with the model `file` at the quoted `path`, and some `further` series.
pub(in crate::spec) fn words_of_file(path: &str, file: &ModelFile, further: &[String]) -> Result<Words> {
    let (model, text) = (file.model()?, file.file.expanded().replace(' ', ""));
    let first = |names: &[String]| names.first().cloned().unwrap_or_default();
    let has_lead = |name: &&String| {
        let is_whole = |at: usize| !text[..at].ends_with(|c: char| c.is_alphanumeric() || c == '_');
        ["(+1)", "(1)"]
            .iter()
            .any(|lead| text.match_indices(&format!("{name}{lead}")).any(|(at, _)| is_whole(at)))
    };
    let observed = first(model.observables());
    let loaded =
        if model.variables().contains(&observed) { observed.clone() } else { first(model.variables()) };
    Ok(vec![
        ("model", format!("file = {path}")),
        ("shock", first(model.shocks())),
        ("mover", quoted(&first(model.shocks()))),
        ("moved", quoted(&observed)),
        ("held", quoted(&observed)),
        ("change", quoted(&format!("diff({observed})"))),
        ("fall", quoted(&format!("diff({observed}) < 0"))),
        ("parameter", quoted(model.parameters().last().map_or("", |name| name))),
        ("forward", quoted(model.variables().iter().find(has_lead).unwrap_or(&observed))),
        ("indicators", indicators(further, &loaded)),
        ("observed", observed),
    ])
}

fn indicators(series: &[String], variable: &str) -> String {
    let entries = series.iter().map(|name| format!("{} = [{}]", quoted(name), quoted(variable)));
    format!("{{ {} }}", entries.collect::<Vec<_>>().join(", "))
}

/// The same with a small model of one `series`.
/// `series` is a formula.
pub(in crate::spec) fn words_of_example(family: &Family, series: &str, further: &[String]) -> Words {
    let transform = format!("y = {}", quoted(&format!("standardise({series})")));
    // With a discount factor above one, the model is indeterminate.
    let more = if family.name == "dsge-indeterminacy" { "  discount, gamma_pdf, 0.9, 0.3;\n" } else { "" };
    let (model, indicators) = (EXAMPLE.replace("MORE", more), indicators(further, "d"));
    let words = [
        ("model", &*model),
        ("transforms", &transform),
        ("observed", "y"),
        ("shock", "e"),
        ("mover", "\"e\""),
        ("moved", "\"y\""),
        ("parameter", if family.name == "dsge-switching" { "rho" } else { "discount" }),
        ("forward", "\"y\""),
        ("indicators", &indicators),
        ("first", "\"y\""),
        ("last", "\"y\""),
        ("held", "\"y\""),
        ("change", "\"diff(y)\""),
        ("fall", "\"diff(y) < 0\""),
        ("latest", "0"),
        ("series", "[\"y\"]"),
    ];
    words.map(|(word, meaning)| (word, meaning.to_owned())).into()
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

/// The sample begins with `first`.
fn resize(builder: DsgeBuilder, item: &Node, first: Period, inputs: &Inputs<'_>) -> Result<DsgeBuilder> {
    let (shock, Date(from)) =
        (item.only(&["shock", "from", "to", "scale", "sd"])?.need::<String>("shock")?, item.need("from")?);
    let to = item.get("to")?.map_or(from.clone(), |Date(to)| to);
    if first.parse_like(&to).and_then(|last| last.since(first)).is_ok_and(|rows| rows < 0) {
        inputs.warnings.borrow_mut().push(format!(
            "`model.shock_sizes` has dates up to {to}, before the sample, which have no effect"
        ));
    }
    match (item.get("scale")?, item.get("sd")?) {
        (Some(scale), None) => Ok(builder.shock_scale(&shock, from, to, scale)),
        (None, Some(sd)) => Ok(builder.shock_sd(&shock, from, to, sd)),
        _ => Err(item.error("must have either `scale` or `sd`")),
    }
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
    let first = data.periods()[0];
    let builder = (keys.on(source.file.dsge_from(data, &source.start, source.elapsed)?))
        .checked("model.shock_sizes", |builder, list: Vec<Node>| {
            list.iter().try_fold(builder, |builder, item| resize(builder, item, first, inputs))
        })?
        .when("prior.renormalise", true, DsgeBuilder::renormalise_prior)?
        .checked("prior.beliefs", |builder, beliefs: Vec<Node>| beliefs.iter().try_fold(builder, believe))?;
    let dsge =
        keys.on(builder.done().build()?).word("sampler.method", SAMPLING_METHODS, Dsge::sampled_by)?.done();
    inputs.sample.replace(Some(dsge.data().clone()));
    Ok(dsge)
}

/// A file's `occbin_constraints` are part of its model, and its `occbin_setup` chooses the filter.
fn gaussian(inputs: &Inputs<'_>) -> Built {
    let dsge = read(inputs)?;
    if dsge.model().constraints().is_empty() {
        return built(dsge);
    }
    let filter = constraint_filter(inputs.model()?.file.estimation_stage()?);
    built(ConstrainedDsge::builder(&dsge).filter(filter).build()?)
}
