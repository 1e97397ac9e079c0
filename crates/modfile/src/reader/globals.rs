//! `M_`, `options_` and `oo_`: what MATLAB code sees of the model, and what it changes.

use std::sync::Arc;

use macrobayes_matlab::{Class, Fault, Fields, Grid, Value};

use super::catalogue::{is_among, is_idle};
use super::matlab::fault_of;
use super::options::Setting;
use super::{Reader, Symbol};
use crate::error::Result;
use crate::estimated::{Noise, Target};
use crate::routine::{Call, Convention, column};
use crate::stage::ClosedForm;
use crate::{Conduct, Leaf, Location};

pub(super) const GLOBALS: [&str; 3] = ["M_", "options_", "oo_"];

/// Further fields and structs by which code could change a result in Dynare.
const MODEL_FIELDS: &str = "H Correlation_matrix Correlation_matrix_ME endo_histval exo_histval det_shocks";
const OTHER_GLOBALS: [&str; 4] = ["estim_params_", "bayestopt_", "dataset_", "estimation_info"];

/// Options that code often reads, with their defaults.
const DEFAULTS: [(&str, f64); 15] = [
    ("ar", 5.0),
    ("drop", 100.0),
    ("periods", 0.0),
    ("noprint", 0.0),
    ("nograph", 0.0),
    ("nodisplay", 0.0),
    ("nomoments", 0.0),
    ("nocorr", 0.0),
    ("nofunctions", 0.0),
    ("pruning", 0.0),
    ("simul_replic", 1.0),
    ("verbosity", 1.0),
    ("debug", 0.0),
    ("TeX", 0.0),
    ("huge_number", 1e7),
];

fn unknown(what: &str) -> Value {
    Value::Unknown(Fault::Unsupported { what: what.into() }.into())
}

impl Reader<'_> {
    /// The variables that the file itself declares.
    fn declared(&self) -> Vec<usize> {
        let is_own = |&i: &usize| {
            self.stage.variables[i].definition.is_none() && self.stage.variables[i].log_of.is_none()
        };
        (0..self.stage.variables.len()).filter(is_own).collect()
    }

    fn global_fields(&self, name: &str) -> Fields {
        self.matlab
            .global(name)
            .and_then(|value| value.fields().ok())
            .map_or(Fields::partial(), Fields::clone)
    }

    fn publish_names(&self, model: &mut Fields) {
        let stage = &self.stage;
        let lists: [(&str, Vec<&str>); 3] = [
            ("endo", self.declared().into_iter().map(|i| &*stage.variables[i].name).collect()),
            ("exo", stage.shocks.iter().map(|(name, _)| &**name).collect()),
            ("param", stage.parameters.iter().map(|(name, _)| &**name).collect()),
        ];
        model.set("fname", &*self.context.name);
        model.set("orig_endo_nbr", lists[0].1.len());
        model.set("exo_det_nbr", 0.0);
        model.set("aux_vars", Value::empty());
        for (kind, names) in lists {
            let long = names.iter().map(|&name| stage.long_names.get(name).map_or(name, |long| long));
            model.set(&format!("{kind}_names_long"), Value::of_texts(long));
            model.set(&format!("{kind}_nbr"), names.len());
            model.set(&format!("{kind}_names"), Value::of_texts(names));
        }
    }

    /// Shows MATLAB code what is in force.
    pub(super) fn publish(&mut self) {
        let [mut model, mut options, mut results] = GLOBALS.map(|name| self.global_fields(name));
        let declarations = self.symbols.len() + self.stage.equations.len();
        if self.published.as_ref().is_none_or(|(earlier, _)| *earlier != declarations) {
            self.publish_names(&mut model);
            let [lag, lead] = self.stage.reach();
            model.set("maximum_lag", lag);
            model.set("maximum_lead", lead);
        }
        let stage = &self.stage;
        let is_unsettled = |parameters: bool| {
            stage.unsettled.iter().any(|(target, _)| matches!(target, Target::Parameter(_)) == parameters)
        };
        let values = Vec::from_iter(stage.parameters.iter().map(|(_, value)| value.unwrap_or(f64::NAN)));
        let (lost, count) = (unknown("reading the values that a skipped command leaves"), stage.shocks.len());
        model.set("params", if is_unsettled(true) { lost.clone() } else { column(&values) });
        let element = |i: usize, j: usize| {
            stage.covariances.get(&(Noise::Shock(i.min(j)), Noise::Shock(i.max(j)))).copied().unwrap_or(0.0)
        };
        let covariance =
            (count <= 300 && !is_unsettled(false)).then(|| Grid::build(count, count, element).ok()).flatten();
        model.set("Sigma_e", covariance.map_or_else(|| unknown("reading `M_.Sigma_e` here"), Value::from));

        let set = &stage.options;
        for (name, default) in DEFAULTS {
            let given = set
                .other(&name.to_ascii_lowercase())
                .map(|text| if text.is_empty() { 1.0 } else { text.parse().unwrap_or(default) });
            options.set(name, given.unwrap_or(default));
        }
        let instruments = stage.policy.instruments.iter().map(|&i| &*stage.variables[i].name);
        options.set("instruments", Value::of_texts(instruments));
        for (name, conduct) in
            [("ramsey_policy", Conduct::Commitment), ("discretionary_policy", Conduct::Discretion)]
        {
            options
                .set(name, f64::from(stage.policy.conduct.as_ref().is_some_and(|(own, _)| *own == conduct)));
        }
        options.set("order", set.order.unwrap_or(if set.linear { 1 } else { 2 }));
        options.set("irf", set.irf.unwrap_or(40));
        options.set("hp_filter", set.hp_filter.unwrap_or(0.0));
        options.set("loglinear", f64::from(set.loglinear));
        options.set("linear", f64::from(set.linear));
        options.set("qz_criterium", set.qz_criterium.map_or_else(Value::empty, Value::from));
        options.set("varobs", Value::of_texts(stage.observables().iter().map(String::as_str)));

        let levels = Vec::from_iter(self.declared().into_iter().map(|i| stage.variables[i].guess));
        let is_solved = stage.variables.iter().any(|variable| variable.is_solved);
        results.set(
            "steady_state",
            if self.has_logged_steady_state {
                unknown("reading `oo_.steady_state` between a `loglinear` solution and the next `steady`")
            } else if is_solved {
                unknown("using a numerical steady state outside `macrobayes run`")
            } else {
                column(&levels)
            },
        );
        results.set("exo_steady_state", column(&stage.shock_means()));

        let all = [model, options, results].map(Value::from);
        GLOBALS.iter().zip(&all).for_each(|(name, value)| self.matlab.set_global(name, value.clone()));
        self.published = Some((declarations, all));
    }

    /// Takes over what code has changed since it was shown.
    pub(super) fn read_back(&mut self, at: &Location) -> Result<()> {
        let Some((_, published)) = self.published.clone() else { return Ok(()) };
        if let Some(name) = OTHER_GLOBALS
            .iter()
            .find(|name| self.matlab.get(name).is_some_and(|value| value.shape() != (0, 0)))
        {
            return Err(at.unsupported(format!("MATLAB code that sets `{name}`")));
        }
        for (name, before) in GLOBALS.iter().zip(&published) {
            let now = self.matlab.global(name).cloned().filter(|now| !now.is_same(before));
            let Some((now, before)) = now.zip(before.fields().ok()) else { continue };
            for (field, value) in now.fields().map_err(|error| fault_of(&error, at))?.iter() {
                match before.get(field) {
                    Some(old) if old.is_same(value) => {}
                    _ if *name == "options_" => self.set_option(field, value, at)?,
                    old => self.set_field(&format!("{name}.{field}"), value, old, at)?,
                }
            }
        }
        Ok(())
    }

    fn set_field(&mut self, path: &str, value: &Value, old: Option<&Value>, at: &Location) -> Result<()> {
        let changes = |count: usize| {
            let numbers = value.numbers().map_err(|error| fault_of(&error, at))?;
            if numbers.items().len() != count {
                return Err(at.error(format!("`{path}` must keep its {count} elements")));
            }
            let old = old.and_then(|old| old.numbers().ok());
            let is_new = |&(k, x): &(usize, f64)| {
                old.as_ref().is_none_or(|old| old.items()[k].to_bits() != x.to_bits())
            };
            Ok(Vec::from_iter(numbers.items().iter().copied().enumerate().filter(is_new)))
        };
        let (declared, shocks) = (self.declared(), self.stage.shocks.len());
        match path {
            "M_.params" => {
                changes(self.stage.parameters.len())?.into_iter().for_each(|(k, x)| _ = self.assign(k, x))
            }
            "M_.Sigma_e" => {
                let (changed, all) =
                    (changes(shocks * shocks)?, value.numbers().map_err(|error| fault_of(&error, at))?);
                for (i, j, x) in changed.into_iter().map(|(k, x)| (k % shocks, k / shocks, x)) {
                    if !x.is_finite()
                        || (i == j && x < 0.0)
                        || (x - all.items()[j + i * shocks]).abs() > 1e-12 * x.abs()
                    {
                        return Err(
                            at.error("`M_.Sigma_e` must be finite and symmetric, with no negative variance")
                        );
                    }
                    let pair = (Noise::Shock(i.min(j)), Noise::Shock(i.max(j)));
                    self.stage.covariances.insert(pair, x);
                    self.stage.settle(Target::of_element(pair));
                    self.shock_sources.remove(&pair);
                }
            }
            "oo_.steady_state" => {
                changes(declared.len())?.into_iter().for_each(|(k, x)| self.stage.guess(declared[k], x))
            }
            "oo_.exo_steady_state" => {
                changes(shocks)?.into_iter().for_each(|(k, x)| self.stage.shocks[k].1 = x)
            }
            "oo_.dr" if value.fields().is_ok_and(|rule| rule.iter().count() > 1) => {
                self.note(at, "changes to `oo_.dr` are seen only by MATLAB code")
            }
            _ => match path.strip_prefix("M_.") {
                Some(field)
                    if (old.is_some() && field.ends_with("nbr"))
                        || field.ends_with("_names")
                        || is_among(field, MODEL_FIELDS) =>
                {
                    return Err(at.unsupported(format!("MATLAB code that sets `{path}`")));
                }
                _ => {}
            },
        }
        Ok(())
    }

    fn set_option(&mut self, field: &str, value: &Value, at: &Location) -> Result<()> {
        let field = field.to_ascii_lowercase();
        let (name, value) = match (&*field, value.fields().ok().and_then(|inner| inner.get("nocheck"))) {
            ("steadystate", Some(switch)) => ("nocheck", switch),
            ("steady" | "simul" | "dynatol" | "maxit_" | "slowc", _) => ("maxit", value),
            (name, _) => (name, value),
        };
        if self.is_first_reading
            && is_among(name, "irf_shocks homotopy_mode homotopy_steps fast_kalman_filter")
        {
            return Ok(());
        }
        let text = match value {
            Value::Cell(_) | Value::Array(Class::Char, _) => value.texts().map(|texts| texts.join(" ")),
            _ => value.numbers().map(|all| Vec::from_iter(all.items().iter().map(f64::to_string)).join(" ")),
        };
        match text {
            Ok(value) if value.is_empty() && name == "qz_criterium" => self.stage.options.qz_criterium = None,
            Ok(value) => self.apply(&Setting { name: name.into(), value, at: at.clone() })?,
            Err(_) if is_idle(name) => {}
            Err(_) if matches!(value, Value::Struct(_)) => {
                return Err(at.unsupported(format!("the option `{name}`")));
            }
            Err(error) => return Err(fault_of(&error, at)),
        }
        Ok(())
    }

    /// The file `NAME_suffix.m` beside the model, if there is one: its name, and how many results it has.
    pub(super) fn companion(&mut self, suffix: &str) -> Result<Option<(String, usize)>> {
        let name = format!("{}_{suffix}", self.context.name);
        let signature = if self.context.name.is_empty() { Ok(None) } else { self.matlab.signature(&name) };
        Ok(signature.map_err(|error| fault_of(&error, &self.here()))?.map(|(_, results)| (name, results)))
    }

    /// Readies the stage to call MATLAB functions as they would run now.
    pub(super) fn equip(&mut self) {
        if let Some((name, results)) = self.steady_state_file.clone() {
            let (declared, stage) = (self.declared(), &mut self.stage);
            let (parameters, variables) = (stage.parameters.len(), declared.len());
            let mut inputs = Vec::from_iter((0..parameters).map(|k| stage.graph.leaf(Leaf::Parameter(k))));
            let levels = declared
                .iter()
                .map(|&i| stage.variables[i].guess)
                .chain(stage.shocks.iter().map(|(_, mean)| *mean));
            inputs.extend(levels.map(|level| stage.graph.number(level)));
            let mut outputs = (0..).map(|k| stage.graph.leaf(Leaf::Output(0, k)));
            stage.closed_form = Some(ClosedForm {
                parameters: (0..parameters).zip(outputs.by_ref()).collect(),
                variables: declared.into_iter().zip(outputs).collect(),
                given: Vec::new(),
            });
            let convention = Convention::SteadyState { parameters, variables, is_of_dynare_4: results < 3 };
            stage.calls = vec![Call { name, convention, inputs, at: None }];
        }
        if !self.stage.calls.is_empty() || self.stage.prior_file.is_some() {
            self.publish();
            self.stage.matlab = Arc::new(self.matlab.fresh());
        }
    }

    /// Sets a parameter unless it is pinned, and gives its value.
    pub(super) fn assign(&mut self, index: usize, value: f64) -> f64 {
        let is_it = |name: &String| self.symbols.get(name.as_str()) == Some(&Symbol::Parameter(index));
        let value =
            self.context.pinned.iter().rfind(|(name, _)| is_it(name)).map_or(value, |(_, pinned)| *pinned);
        self.stage.set_parameter(index, value);
        value
    }
}
