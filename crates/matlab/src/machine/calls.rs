//! Finds functions and scripts, and calls them.

use std::sync::Arc;

use super::Machine;
use crate::error::{Result, too_deep, unsupported};
use crate::files::{decode, resolve};
use crate::library::{self, Builtin};
use crate::syntax::{Code, Expression, Function, Name};
use crate::workspace::Frame;
use crate::{Fault, Grid, Script, Value, limits};

/// What a name that is no variable means.
#[derive(Clone, Debug)]
pub(crate) enum Callee {
    /// A function of a file, or without an index its script.
    Code(Arc<Script>, Option<usize>),
    Builtin(Builtin),
    /// It only prints or plots, so not even its arguments are computed.
    Skipped,
    Host,
}

impl Machine<'_> {
    /// The file `name.m`, in the current folder or on the search path.
    pub(crate) fn find_file(&mut self, name: &str) -> Result<Option<Arc<Script>>> {
        let folders =
            Vec::from_iter([&self.space.folder].into_iter().chain(&self.space.search_path).cloned());
        for folder in folders {
            self.step(1000)?;
            let path = resolve(&folder, &format!("{name}.m"));
            match self.read_unchanged(&path) {
                Ok(Some(bytes)) => return self.parse_file(&bytes, &path).map(Some),
                // Only a name that is a path is at fault, if a folder may not be read.
                Err(error)
                    if name.contains(['/', '\\']) || !matches!(error.fault(), Fault::Outside { .. }) =>
                {
                    return Err(error);
                }
                _ => {}
            }
        }
        Ok(None)
    }

    fn parse_file(&mut self, bytes: &[u8], path: &str) -> Result<Arc<Script>> {
        self.spend(bytes.len())?;
        Ok(Arc::new(Script::of_file(&decode(bytes), &self.space.files.shown(path))?))
    }

    pub(super) fn callee_from(&mut self, name: &Name, home: Option<&Arc<Script>>) -> Result<Callee> {
        if let Some(home) = home
            && let Some(index) = home.functions.iter().position(|function| function.name == *name)
        {
            return Ok(Callee::Code(home.clone(), Some(index)));
        } else if self.host.has(name) {
            return Ok(Callee::Host);
        }
        let callee = match self.space.callees.get(name) {
            Some(known) => return Ok(known.clone()),
            None => match self.find_file(name)? {
                Some(script) if script.body.is_empty() && !script.functions.is_empty() => {
                    Callee::Code(script, Some(0))
                }
                Some(script) => Callee::Code(script, None),
                None => library::find(name)?,
            },
        };
        self.space.callees.insert(name.clone(), callee.clone());
        Ok(callee)
    }

    pub(crate) fn callee(&mut self, name: &Name) -> Result<Callee> {
        let home = self.space.frame.home.clone();
        self.callee_from(name, home.as_ref())
    }

    /// A call as it is written. The user's own functions take unknown arguments, which they may not need.
    pub(super) fn call_written(
        &mut self,
        name: &Name,
        written: &[Expression],
        asked: usize,
    ) -> Result<Vec<Value>> {
        let (callee, mut arguments) = (self.callee(name)?, Vec::with_capacity(written.len()));
        for argument in if matches!(callee, Callee::Skipped) { &[] } else { written } {
            match self.push_values(argument, &mut arguments) {
                // A fault without a place is new, and a list of cells has no one value.
                Err(error)
                    if matches!(callee, Callee::Code(..)) && error.place().is_some() && !error.is_fatal() =>
                {
                    let is_plain =
                        matches!(argument, Expression::Reference(_, suffixes) if suffixes.is_empty());
                    arguments.push(if is_plain { Value::Unknown(error) } else { return Err(error) });
                }
                outcome => outcome?,
            }
        }
        self.invoke(&callee, name, arguments, asked)
    }

    pub(crate) fn call(&mut self, name: &Name, arguments: Vec<Value>, asked: usize) -> Result<Vec<Value>> {
        let callee = self.callee(name)?;
        self.invoke(&callee, name, arguments, asked)
    }

    /// Calls a handle, or the function that a text names.
    pub(crate) fn apply(
        &mut self,
        function: &Value,
        arguments: Vec<Value>,
        asked: usize,
    ) -> Result<Vec<Value>> {
        let Value::Function(handle) = function else {
            let name = function.text().map_err(|_| function.is_not("a function"))?;
            return self.call(&name.trim().into(), arguments, asked);
        };
        match &handle.code {
            Code::Named(name) => {
                let callee = self.callee_from(name, handle.home.as_ref())?;
                self.invoke(&callee, name, arguments, asked)
            }
            Code::Anonymous(lambda, captured) => {
                self.step(captured.len())?;
                let mut frame = Frame { home: handle.home.clone(), ..Frame::default() };
                frame.variables.extend(captured.iter().cloned());
                bind(&mut frame, "an anonymous function", &lambda.inputs, arguments, asked)?;
                self.within(frame, |machine| machine.values(&lambda.body, asked))
            }
        }
    }

    fn invoke(
        &mut self,
        callee: &Callee,
        name: &Name,
        arguments: Vec<Value>,
        asked: usize,
    ) -> Result<Vec<Value>> {
        self.step(4)?;
        match callee {
            Callee::Builtin(builtin) => self.deeper(|machine| builtin.call(machine, name, &arguments, asked)),
            Callee::Code(script, Some(index)) => {
                let function = &script.functions[*index];
                let mut frame = Frame { home: Some(script.clone()), ..Frame::default() };
                bind(&mut frame, name, &function.inputs, arguments, asked)?;
                self.within(frame, |machine| {
                    machine.block(&function.body)?;
                    machine.results(function, asked)
                })
            }
            Callee::Code(script, None) if arguments.is_empty() && asked == 0 => {
                self.nested_call(|machine| machine.file(script)).map(|()| Vec::new())
            }
            Callee::Code(..) => {
                Err(Fault::Arguments { name: name.to_string(), given: arguments.len(), asked }.into())
            }
            Callee::Skipped if asked > 0 => unsupported(format!("the result of `{name}`")),
            Callee::Skipped => {
                self.note("MATLAB code that only prints or plots is skipped, here and below");
                Ok(Vec::new())
            }
            Callee::Host => self.host.call(self.space, name, &arguments),
        }
    }

    pub(crate) fn nested_call<T>(&mut self, run: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.space.calls >= limits::CALLS {
            return too_deep();
        }
        let ends = std::mem::take(&mut self.ends);
        self.space.calls += 1;
        let outcome = self.deeper(run);
        self.space.calls -= 1;
        self.ends = ends;
        outcome
    }

    fn within<T>(&mut self, frame: Frame, run: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let caller = std::mem::replace(&mut self.space.frame, frame);
        self.space.callers.push(caller);
        let outcome = self.nested_call(run);
        self.space.frame = self.space.callers.pop().unwrap_or_default();
        outcome
    }

    fn results(&mut self, function: &Function, asked: usize) -> Result<Vec<Value>> {
        let mut results = Vec::new();
        for name in &function.outputs {
            match (self.space.get(name), &**name) {
                _ if results.len() >= asked.max(1) => break,
                (Some(Value::Cell(rest)), "varargout") => {
                    results.extend(rest.items.iter().take(asked.max(1)).cloned())
                }
                (Some(value), _) => results.push(value.clone()),
                (None, _) if asked == 0 => break,
                (None, _) => {
                    let found = format!("that `{}` does not set `{name}`", function.name);
                    results.push(Value::Unknown(Fault::Type { expected: "a result", found }.into()));
                }
            }
        }
        match results.len() < asked {
            true => Err(Fault::Arguments {
                name: function.name.to_string(),
                given: self.space.frame.counts.0,
                asked,
            }
            .into()),
            false => Ok(results),
        }
    }
}

fn bind(
    frame: &mut Frame,
    name: &str,
    inputs: &[Name],
    mut arguments: Vec<Value>,
    asked: usize,
) -> Result<()> {
    frame.counts = (arguments.len(), asked);
    if let Some(last) = inputs.last().filter(|last| &***last == "varargin") {
        let rest = arguments.split_off(arguments.len().min(inputs.len() - 1));
        frame.variables.insert(last.clone(), Grid::row(rest).into());
    } else if arguments.len() > inputs.len() {
        return Err(Fault::Arguments { name: name.into(), given: arguments.len(), asked }.into());
    }
    frame.variables.extend(inputs.iter().cloned().zip(arguments));
    Ok(())
}
