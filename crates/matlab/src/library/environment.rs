//! Functions that run code, or that see and change variables.

use super::format::formatted;
use super::{Call, Entry, MANY, Results, one};
use crate::error::{Result, unsupported};
use crate::files::resolve;
use crate::machine::{Callee, Machine};
use crate::syntax::{Code, Expression, Flow};
use crate::{Fault, Script, Value};

pub(super) const FUNCTIONS: &[Entry] = &[
    ("eval", 1, 1, |machine, call| evaluate(machine, &call.arguments[0], call.asked)),
    ("evalin", 2, 2, |machine, call| {
        elsewhere(machine, &call.arguments[0], |machine| evaluate(machine, &call.arguments[1], call.asked))
    }),
    ("assignin", 3, 3, |machine, call| {
        let name = call.arguments[1].text()?.into();
        elsewhere(machine, &call.arguments[0], |machine| machine.store(&name, call.arguments[2].clone()))?;
        Ok(Vec::new())
    }),
    ("feval", 1, MANY, |machine, call| {
        machine.apply(&call.arguments[0], call.arguments[1..].into(), call.asked)
    }),
    ("str2func", 1, 1, |machine, call| match call.arguments[0].text()? {
        text if text.starts_with('@') => evaluate(machine, &call.arguments[0], 1),
        name => one(machine.handle(Code::Named(name.into()))),
    }),
    ("run", 1, 1, |machine, call| {
        let name = call.arguments[0].text()?;
        let script = machine.find_file(name.trim_end_matches(".m"))?.ok_or(Fault::NoFile { path: name })?;
        machine.nested_call(|machine| machine.file(&script)).map(|()| Vec::new())
    }),
    ("nargin", 0, 0, |machine, _| one(machine.space.frame.counts.0)),
    ("nargout", 0, 0, |machine, _| one(machine.space.frame.counts.1)),
    ("exist", 1, 2, exist),
    ("clear clearvars", 0, MANY, clear),
    ("error", 1, MANY, |machine, call| {
        let format = call.arguments[0].text()?;
        let has_name = call.arguments.len() > 1 && format.contains(':') && !format.contains([' ', '%']);
        let parts = &call.arguments[usize::from(has_name)..];
        let message = formatted(&parts[0].text()?, &parts[1..]).unwrap_or(format);
        machine.spend(message.len())?;
        Err(Fault::Raised { message: message.trim().chars().take(500).collect() }.into())
    }),
    ("__unsupported", 1, 1, |_, call| unsupported(call.arguments[0].text()?)),
];

fn evaluate(machine: &mut Machine<'_>, code: &Value, asked: usize) -> Results {
    // Pieces in cells come from joining a text with one of Dynare's names.
    let text = code.texts()?.concat();
    machine.step(text.len())?;
    if asked > 0 {
        let expression = Expression::parse(&text)?;
        return machine.nested_call(|machine| machine.values(&expression, asked));
    }
    let script = Script::parse(&text, &|_| machine.place.clone())?;
    match machine.nested_call(|machine| machine.block(&script.body))? {
        Flow::Next => Ok(Vec::new()),
        _ => unsupported("`return`, `break` or `continue` in `eval`"),
    }
}

/// Runs in the `base` workspace, or in that of the `caller`.
fn elsewhere<T>(
    machine: &mut Machine<'_>,
    place: &Value,
    run: impl FnOnce(&mut Machine<'_>) -> Result<T>,
) -> Result<T> {
    let index = match &*place.text()? {
        "base" => 0,
        "caller" => machine.space.callers.len().saturating_sub(1),
        _ => return Err(place.is_not("'base' or 'caller'")),
    };
    let swap = |machine: &mut Machine<'_>| {
        if let Some(frame) = machine.space.callers.get_mut(index) {
            std::mem::swap(frame, &mut machine.space.frame);
        }
    };
    swap(machine);
    let outcome = run(machine);
    swap(machine);
    outcome
}

fn exist(machine: &mut Machine<'_>, call: &Call<'_>) -> Results {
    let (name, kind) = (call.arguments[0].text()?, call.arguments.get(1).map(Value::text).transpose()?);
    let asks = |wanted: &str| kind.as_deref().is_none_or(|kind| kind == wanted);
    if let Some(value) = machine.space.get(&name).filter(|_| asks("var")) {
        return value.clone().known().and_then(|_| one(1.0));
    } else if kind.as_deref() == Some("var") {
        return one(0.0);
    } else if kind.as_deref() == Some("dir") {
        return unsupported("asking for a folder");
    }
    let path = resolve(&machine.space.folder, &name);
    machine.step(1000)?;
    let is_saved = matches!(machine.space.saved.get(&path), Some((Value::Struct(_), _)));
    if asks("file") && (is_saved || machine.read_unchanged(&path)?.is_some()) {
        return one(2.0);
    }
    one(match machine.callee(&name.into()) {
        Ok(Callee::Code(..)) => 2.0,
        Ok(_) => 5.0,
        Err(_) => 0.0,
    })
}

/// Global variables stay, since they are the host's too.
fn clear(machine: &mut Machine<'_>, call: &Call<'_>) -> Results {
    let words = call.arguments.iter().map(Value::text).collect::<Result<Vec<_>>>()?;
    let (gone, kept) = words.split_at(words.iter().position(|word| word == "-except").unwrap_or(words.len()));
    if let Some(word) =
        gone.iter().find(|word| word.starts_with('-') || word.trim_end_matches('*').contains('*'))
    {
        return unsupported(format!("`clear {word}`"));
    }
    let fits = |name: &str, pattern: &String| {
        pattern.strip_suffix('*').map_or(name == pattern, |start| name.starts_with(start))
    };
    let is_all = gone.is_empty() || gone == ["all"] || gone == ["variables"];
    machine.step(machine.space.frame.variables.len() * words.len() / 8)?;
    machine.space.frame.variables.retain(|name, _| {
        !(is_all || gone.iter().any(|word| fits(name, word))) || kept.iter().any(|word| fits(name, word))
    });
    Ok(Vec::new())
}
