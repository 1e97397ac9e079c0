//! MATLAB functions of a model's parameters: a `_steadystate.m`, or what `steady_state_model` calls.
//!
//! Where it can, a function is traced once into the expression graph, which makes it as fast as a
//! formula and gives it derivatives. Elsewhere it is interpreted at each value of the parameters.

use std::f64::consts::LN_10;
use std::sync::Arc;

use macrobayes_matlab::{Fault, Fields, Grid, MatlabError, Operand, Step, Trace, Value, Workspace};

use crate::{Graph, Leaf, Location, Operation, Slot, Tape};

/// How a function takes and gives its numbers.
#[derive(Clone, Debug)]
pub(crate) enum Convention {
    /// One in each argument, and in each of so many results.
    Scalars(usize),
    /// The parameters, the variables and the shocks in; the first two out.
    SteadyState { parameters: usize, variables: usize, is_of_dynare_4: bool },
}

/// A call, with its inputs as expressions of the declared parameters.
#[derive(Clone, Debug)]
pub(crate) struct Call {
    pub(crate) name: String,
    pub(crate) convention: Convention,
    pub(crate) inputs: Vec<Slot>,
    /// None for a `_steadystate.m`, which no line calls.
    pub(crate) at: Option<Location>,
}

pub(crate) fn column(numbers: &[f64]) -> Value {
    Grid::column(numbers.into()).into()
}

/// A copy of one of Dynare's global structs, with a field replaced.
pub(crate) fn amended(workspace: &Workspace, global: &str, field: &str, value: Value) -> Value {
    let mut fields =
        workspace.global(global).and_then(|old| old.fields().ok()).map_or(Fields::partial(), Fields::clone);
    fields.set(field, value);
    fields.into()
}

fn at_least(value: &Value, count: usize, expected: &'static str) -> Result<Vec<f64>, MatlabError> {
    let numbers = value.numbers()?;
    let found = numbers.items().len().to_string();
    Ok(numbers.items().get(..count).ok_or(Fault::Type { expected, found })?.into())
}

impl Call {
    fn outputs(&self) -> usize {
        match self.convention {
            Convention::Scalars(count) => count,
            Convention::SteadyState { parameters, variables, .. } => parameters + variables,
        }
    }

    /// The outputs, or why there are none.
    pub(crate) fn run(&self, workspace: &mut Workspace, inputs: &[f64]) -> Result<Vec<f64>, String> {
        let outcome = match self.convention {
            Convention::Scalars(count) => {
                (workspace.call(&self.name, inputs.iter().map(|&x| x.into()).collect(), count)).and_then(
                    |results| results[..count].iter().map(Value::number).collect::<Result<_, _>>().map(Some),
                )
            }
            Convention::SteadyState { parameters, variables, is_of_dynare_4 } => {
                let (values, levels) = inputs.split_at(parameters);
                self.steady_state(workspace, values, levels.split_at(variables), is_of_dynare_4)
            }
        };
        match outcome {
            Ok(outputs) => outputs.ok_or_else(|| format!("{}.m reports that it finds none", self.name)),
            Err(error) if error.place().is_some() => Err(error.to_string()),
            Err(error) => Err(format!("in `{}`, {error}", self.name)),
        }
    }

    /// Nothing if the function's `check` says so.
    fn steady_state(
        &self,
        workspace: &mut Workspace,
        values: &[f64],
        (guess, shocks): (&[f64], &[f64]),
        is_of_dynare_4: bool,
    ) -> Result<Option<Vec<f64>>, MatlabError> {
        let model = amended(workspace, "M_", "params", column(values));
        workspace.set_global("M_", model.clone());
        let options = workspace.global("options_").cloned().unwrap_or_else(Value::empty);
        let mut arguments = vec![column(guess), column(shocks), model.clone(), options];
        arguments.truncate(workspace.signature(&self.name)?.map_or(0, |(inputs, _)| inputs));
        let count = if is_of_dynare_4 { 2 } else { 3 };
        let results = workspace.call(&self.name, arguments, count)?;
        workspace.set("check", results[count - 1].clone());
        if workspace.evaluate("any(check(:) ~= 0)", Vec::new())?.number()? != 0.0 {
            return Ok(None);
        }
        let after = workspace.global("M_").unwrap_or(&model).fields()?;
        let is_kept = |name| {
            after
                .get(name)
                .zip(model.fields().ok().and_then(|old| old.get(name)))
                .is_none_or(|(a, b)| a.is_same(b))
        };
        if !is_kept("Sigma_e") {
            return Err(Fault::Unsupported { what: "setting `M_.Sigma_e` in a steady state".into() }.into());
        }
        let parameters = if is_of_dynare_4 { after.get("params").unwrap_or(&model) } else { &results[1] };
        let parameters = at_least(parameters, values.len(), "a value for each parameter")?;
        Ok(Some([parameters, at_least(&results[0], guess.len(), "a value for each variable")?].concat()))
    }

    /// The outputs as expressions of the `inputs`, as they are near some `values` of those. Each guard
    /// must have its value for them to hold.
    pub(crate) fn trace(
        &self,
        workspace: &mut Workspace,
        graph: &mut Graph,
        inputs: &[Slot],
        values: &[f64],
    ) -> Result<Traced, String> {
        let mut trace = Trace::default();
        let mut slots = Vec::from_iter(inputs.iter().copied().filter(|&slot| graph.value(slot).is_none()));
        let given = inputs
            .iter()
            .zip(values)
            .map(|(&slot, &value)| graph.value(slot).unwrap_or_else(|| trace.input(value)));
        let given = Vec::from_iter(given);
        workspace.replace_trace(Some(trace));
        let outputs = self.run(workspace, &given);
        let (trace, outputs) = (workspace.replace_trace(None).unwrap_or_default(), outputs?);
        let slot = |graph: &mut Graph, slots: &[Slot], operand| match operand {
            Operand::Constant(number) => graph.number(number),
            Operand::Step(step) => slots[step],
        };
        for step in trace.steps() {
            let &Step::Apply(name, a, b) = step else { continue };
            let (a, b) = (slot(graph, &slots, a), slot(graph, &slots, b));
            let arithmetic = ["+", "-", "*", "/", "^"].iter().position(|symbol| *symbol == name);
            let operation = arithmetic.map(|k| {
                [Operation::Add, Operation::Sub, Operation::Mul, Operation::Div, Operation::Power][k]
            });
            slots.push(match operation.or(Operation::named(name)) {
                Some(operation) => graph.apply(operation, a, b),
                None if name == "log10" => {
                    let scale = graph.number(LN_10);
                    graph.chain(a, &[(Operation::Ln, a), (Operation::Div, scale)])
                }
                None => return Err(format!("differentiating `{name}` is not supported")),
            });
        }
        let mut guards = Vec::new();
        for guard in trace.guards() {
            let [a, b] = guard.sides.map(|side| slot(graph, &slots, side));
            let operation = if guard.is_equality { Operation::Equal } else { Operation::Less };
            guards.push((graph.apply(operation, a, b), f64::from(guard.outcome)));
        }
        Ok(Traced {
            outputs: outputs.iter().map(|&x| slot(graph, &slots, trace.operand(x))).collect(),
            guards,
        })
    }
}

pub(crate) struct Traced {
    pub(crate) outputs: Vec<Slot>,
    pub(crate) guards: Vec<(Slot, f64)>,
}

#[derive(Debug)]
struct Routine {
    call: Call,
    workspace: Workspace,
    inputs: Tape,
    /// The outputs and then the guards, with the values that those must have.
    traced: Option<(Tape, Vec<f64>)>,
}

impl Routine {
    /// The outputs, if the trace holds at these values. `scratch` is then that of its tape.
    fn follow<'a>(&self, values: &[f64], scratch: &'a mut Vec<f64>) -> Option<&'a [f64]> {
        let (tape, expected) = self.traced.as_ref()?;
        let (outputs, guards) = tape.evaluate(values, &[], scratch).split_at(self.call.outputs());
        (guards == expected).then_some(outputs)
    }
}

/// The MATLAB functions that a [`System`](crate::System) calls at each value of its parameters. Their
/// outputs are further parameters of its expressions, after the estimated ones.
#[doc(hidden)]
#[derive(Clone, Debug, Default)]
pub struct Routines(Vec<Arc<Routine>>);

impl Routines {
    /// Whether there are none, so that the estimated parameters are all.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The outputs of a call as expressions. `start` holds typical values of all parameters so far.
    pub(crate) fn add(
        &mut self,
        call: &Call,
        session: &Workspace,
        graph: &mut Graph,
        inputs: &[Slot],
        start: &mut Vec<f64>,
    ) -> Result<Vec<Slot>, String> {
        let (tape, mut copy) = (graph.compile(inputs), session.fresh());
        let values = tape.evaluate(start, &[], &mut Vec::new()).to_vec();
        if inputs.iter().all(|&slot| graph.value(slot).is_some()) {
            return Ok(call.run(&mut copy, &values)?.into_iter().map(|x| graph.number(x)).collect());
        }
        let traced = match call.trace(&mut copy, graph, inputs, &values) {
            Ok(Traced { outputs, guards }) if guards.is_empty() => return Ok(outputs),
            traced => traced.ok().map(|Traced { outputs, guards }| {
                let (guards, expected): (Vec<_>, Vec<_>) = guards.into_iter().unzip();
                (graph.compile(&[outputs, guards].concat()), expected)
            }),
        };
        let (mut workspace, first) = (session.fresh(), start.len());
        workspace.learn_from(&copy);
        start.extend(
            call.run(&mut workspace.fresh(), &values).unwrap_or_else(|_| vec![f64::NAN; call.outputs()]),
        );
        self.0.push(Arc::new(Routine { call: call.clone(), workspace, inputs: tape, traced }));
        Ok((first..start.len()).map(|k| graph.leaf(Leaf::Parameter(k))).collect())
    }

    /// Sets `all` to the estimated parameters and the outputs at them.
    pub fn extend(
        &self,
        estimated: &[f64],
        all: &mut Vec<f64>,
        scratch: &mut Vec<f64>,
    ) -> Result<(), String> {
        all.clear();
        all.extend_from_slice(estimated);
        for routine in &self.0 {
            if let Some(outputs) = routine.follow(all, scratch) {
                all.extend_from_slice(outputs);
            } else {
                let inputs = routine.inputs.evaluate(all, &[], scratch);
                all.extend(routine.call.run(&mut routine.workspace.fresh(), inputs)?);
            }
        }
        Ok(())
    }

    /// Moves the derivatives in the outputs among `all` to the estimated parameters, if that can be done.
    pub fn pull_back(&self, all: &[f64], mut gradient: &mut [f64], scratch: &mut Vec<f64>) -> bool {
        for routine in self.0.iter().rev() {
            if routine.follow(all, scratch).is_none() {
                return false;
            }
            let (earlier, by_output) = gradient.split_at_mut(gradient.len() - routine.call.outputs());
            routine.traced.iter().for_each(|(tape, _)| tape.pull_back(by_output, scratch, earlier, &mut []));
            gradient = earlier;
        }
        true
    }
}

/// What a `_prior_restrictions.m` adds to the log prior density.
#[doc(hidden)]
#[derive(Clone, Debug)]
pub struct PriorTerm {
    pub(crate) name: String,
    pub(crate) workspace: Workspace,
    pub(crate) routines: Routines,
    /// The declared parameters.
    pub(crate) parameters: Tape,
}

impl PriorTerm {
    /// At these values of the estimated parameters, and of the steady state and the shocks' covariance.
    pub fn evaluate(
        &self,
        estimated: &[f64],
        levels: &[f64],
        covariance: &dyn Fn(usize, usize) -> f64,
    ) -> Result<f64, String> {
        let (mut all, mut scratch, mut workspace) = (Vec::new(), Vec::new(), self.workspace.fresh());
        self.routines.extend(estimated, &mut all, &mut scratch)?;
        let mut call = || {
            let shocks = workspace.evaluate("M_.exo_nbr", Vec::new())?.number()? as usize;
            let parameters = column(self.parameters.evaluate(&all, &[], &mut scratch));
            for (field, value) in
                [("params", parameters), ("Sigma_e", Grid::build(shocks, shocks, covariance)?.into())]
            {
                workspace.set_global("M_", amended(&workspace, "M_", field, value));
            }
            let (mut rule, mut results) = (Fields::partial(), Fields::partial());
            rule.set("ys", column(levels));
            results.set("steady_state", column(levels));
            results.set("dr", rule);
            workspace.set_global("oo_", results.into());
            let globals = ["M_", "oo_", "options_", "dataset_", "dataset_info"];
            let count = workspace.signature(&self.name)?.map_or(0, |(inputs, _)| inputs);
            let given = globals
                .iter()
                .take(count)
                .map(|name| workspace.global(name).cloned().unwrap_or_else(|| Fields::partial().into()));
            let arguments = given.collect();
            workspace.call(&self.name, arguments, 1)?[0].number()
        };
        call().map_err(|error| error.to_string())
    }
}
