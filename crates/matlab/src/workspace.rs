//! The state of a MATLAB session, and the ways to run code in it.

use std::path::Path;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::error::Result;
use crate::files::decode;
use crate::machine::{Callee, Machine};
use crate::syntax::{Expression, Name};
use crate::{Fault, Fields, Files, MatlabError, Place, Script, Trace, Value, limits};

/// A program that adds functions of its own, which may change anything.
pub trait Host {
    /// Whether it has a function of this name.
    fn has(&self, name: &str) -> bool;

    /// Calls one. [`Fault::Halted`] ends the code.
    fn call(&mut self, workspace: &mut Workspace, name: &str, arguments: &[Value]) -> Result<Vec<Value>>;
}

/// A host without functions.
#[derive(Clone, Copy, Debug)]
pub struct NoHost;

impl Host for NoHost {
    fn has(&self, _: &str) -> bool {
        false
    }

    fn call(&mut self, _: &mut Workspace, name: &str, _: &[Value]) -> Result<Vec<Value>> {
        Err(Fault::Undefined { name: name.into() }.into())
    }
}

/// The variables of the base workspace, or of a running function.
#[derive(Clone, Debug, Default)]
pub(crate) struct Frame {
    pub(crate) variables: FxHashMap<Name, Value>,
    pub(crate) globals: Vec<Name>,
    /// The file whose functions it sees.
    pub(crate) home: Option<Arc<Script>>,
    /// The numbers of its arguments, and of the results asked for.
    pub(crate) counts: (usize, usize),
}

/// Variables, and what else code leaves behind.
#[derive(Clone, Debug, Default)]
pub struct Workspace {
    /// That of the running code.
    pub(crate) frame: Frame,
    /// Those of its callers, the base workspace first.
    pub(crate) callers: Vec<Frame>,
    pub(crate) globals: FxHashMap<Name, Value>,
    pub(crate) files: Files,
    /// The current folder, and those that `addpath` gave, all from that of the files.
    pub(crate) folder: String,
    pub(crate) search_path: Vec<String>,
    pub(crate) callees: FxHashMap<Name, Callee>,
    /// What `save` would have written, by path.
    pub(crate) saved: FxHashMap<String, (Value, Option<Place>)>,
    pub(crate) notes: Vec<(Option<Place>, String)>,
    pub(crate) doubt: Option<MatlabError>,
    pub(crate) trace: Option<Trace>,
    pub(crate) steps: usize,
    pub(crate) numbers: usize,
    /// Of the running code: how deep it is in all, and in calls.
    pub(crate) levels: usize,
    pub(crate) calls: usize,
}

impl Workspace {
    /// An empty workspace whose code may read these files.
    pub fn new(files: Files) -> Self {
        Self { files, ..Self::default() }
    }

    /// The files that its code may read.
    pub fn files(&self) -> &Files {
        &self.files
    }

    /// Runs statements, and says whether they ended with `return`.
    pub fn run(&mut self, script: &Script, host: &mut dyn Host) -> Result<bool> {
        Machine::new(self, host).script(script)
    }

    /// Runs code that is in no file.
    pub fn run_text(&mut self, text: &str) -> Result<()> {
        self.run_file(text.as_bytes(), Path::new(""))
    }

    /// Runs the contents of a file.
    pub fn run_file(&mut self, bytes: &[u8], path: &Path) -> Result<()> {
        let script = Arc::new(Script::of_file(&decode(bytes), path)?);
        Machine::new(self, &mut NoHost).file(&script)
    }

    /// The value of an expression, in which some names have other values than the workspace's.
    pub fn evaluate(&mut self, text: &str, bindings: Vec<(&str, Value)>) -> Result<Value> {
        let expression = Expression::parse(text)?;
        let bind = |(name, value): (&str, Value)| {
            (Name::from(name), self.frame.variables.insert(name.into(), value))
        };
        let hidden: Vec<_> = bindings.into_iter().map(bind).collect();
        let value = Machine::new(self, &mut NoHost).value(&expression);
        for (name, value) in hidden.into_iter().rev() {
            self.frame.variables.remove(&name);
            self.frame.variables.extend(value.map(|value| (name, value)));
        }
        value
    }

    /// Calls a function for so many results, any of which may be unknown.
    pub fn call(&mut self, name: &str, arguments: Vec<Value>, results: usize) -> Result<Vec<Value>> {
        let given = arguments.len();
        let values = Machine::new(self, &mut NoHost).call(&name.into(), arguments, results)?;
        match values.len() < results {
            true => Err(Fault::Arguments { name: name.into(), given, asked: results }.into()),
            false => Ok(values),
        }
    }

    /// How many inputs and outputs the function in the file `name.m` declares, if there is that file.
    pub fn signature(&mut self, name: &str) -> Result<Option<(usize, usize)>> {
        let Some(script) = Machine::new(self, &mut NoHost).find_file(name)? else { return Ok(None) };
        let function = script.functions.first().filter(|_| script.body.is_empty());
        let function = function
            .ok_or_else(|| Fault::Type { expected: "a function", found: format!("the script {name}.m") })?;
        Ok(Some((function.inputs.len(), function.outputs.len())))
    }

    /// Reads the file of a function, and those of all that it names, whichever branch they are in.
    pub fn read_ahead(&mut self, name: &str) {
        let (mut waiting, mut seen) = (vec![Name::from(name)], rustc_hash::FxHashSet::default());
        while let Some(name) = waiting.pop() {
            let script = seen.insert(name.clone()).then(|| Machine::new(self, &mut NoHost).find_file(&name));
            let Some(Ok(Some(script))) = script else { continue };
            let mut blocks = Vec::from_iter(
                script.functions.iter().map(|function| &function.body[..]).chain([&script.body[..]]),
            );
            while let Some(block) = blocks.pop() {
                for (expressions, inner) in block.iter().map(|statement| statement.action.parts()) {
                    expressions.iter().for_each(|one| one.names(&mut |name| waiting.push(name.clone())));
                    blocks.extend(inner);
                }
            }
        }
    }

    /// The value of a variable, which may be unknown.
    pub fn get(&self, name: &str) -> Option<&Value> {
        let global =
            || self.globals.get(name).filter(|_| self.frame.globals.iter().any(|own| **own == *name));
        self.frame.variables.get(name).or_else(global)
    }

    /// Sets a variable.
    pub fn set(&mut self, name: &str, value: Value) {
        *self.slot(&name.into()) = value;
    }

    /// Whether a function is running.
    pub fn is_in_function(&self) -> bool {
        !self.callers.is_empty()
    }

    /// Sets a variable of the base workspace, even while a function runs.
    pub fn set_in_base(&mut self, name: &str, value: Value) {
        match self.callers.first_mut() {
            Some(base) => _ = base.variables.insert(name.into(), value),
            None => self.set(name, value),
        }
    }

    /// A global variable, whoever has declared it.
    pub fn global(&self, name: &str) -> Option<&Value> {
        self.globals.get(name)
    }

    /// Sets a global variable, and declares it unless a function is running.
    pub fn set_global(&mut self, name: &str, value: Value) {
        if self.callers.is_empty() {
            self.declare_global(&name.into());
        }
        self.globals.insert(name.into(), value);
    }

    /// The variables that are not global, by name.
    pub fn variables(&self) -> Fields {
        let mut entries = Vec::from_iter(self.frame.variables.clone());
        entries.sort_by(|a, b| a.0.cmp(&b.0));
        Fields { entries, is_partial: false }
    }

    /// What `save` would have written to this path, as a struct, and where it was called.
    pub fn saved(&self, path: &str) -> Option<&(Value, Option<Place>)> {
        self.saved.get(path)
    }

    /// Why any variable or file may differ from MATLAB's: code failed that could have changed it.
    pub fn doubt(&self) -> Option<&MatlabError> {
        self.doubt.as_ref()
    }

    /// What was skipped since the last call.
    pub fn take_notes(&mut self) -> Vec<(Option<Place>, String)> {
        std::mem::take(&mut self.notes)
    }

    /// Follows the inputs of a trace from now on, or with none stops. It gives the trace before.
    pub fn replace_trace(&mut self, trace: Option<Trace>) -> Option<Trace> {
        std::mem::replace(&mut self.trace, trace)
    }

    /// A copy that has used nothing of the limits.
    #[must_use]
    pub fn fresh(&self) -> Self {
        Self { steps: 0, numbers: 0, levels: 0, calls: 0, ..self.clone() }
    }

    /// Takes over what a copy has found of the files, so that later copies need not look again.
    pub fn learn_from(&mut self, copy: &Self) {
        if (&self.folder, &self.search_path) == (&copy.folder, &copy.search_path) {
            self.callees.clone_from(&copy.callees);
        }
    }

    /// The place of a variable, which is empty if it is new.
    pub(crate) fn slot(&mut self, name: &Name) -> &mut Value {
        let table =
            if self.frame.globals.contains(name) { &mut self.globals } else { &mut self.frame.variables };
        table.entry(name.clone()).or_insert_with(Value::empty)
    }

    pub(crate) fn declare_global(&mut self, name: &Name) {
        if !self.frame.globals.contains(name) {
            self.frame.globals.push(name.clone());
        }
        let own = self.frame.variables.remove(name);
        self.globals.entry(name.clone()).or_insert_with(|| own.unwrap_or_else(Value::empty));
    }

    pub(crate) fn note(&mut self, place: Option<&Place>, message: &str) {
        if self.notes.len() < limits::NOTES && !self.notes.iter().any(|(_, known)| known == message) {
            self.notes.push((place.cloned(), message.into()));
        }
    }
}
