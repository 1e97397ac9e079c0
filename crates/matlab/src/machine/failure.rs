//! What a statement that cannot be run leaves unknown.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::statements::is_certain;
use super::{Callee, Machine};
use crate::error::Result;
use crate::library::{CHANGES_ANYTHING, CHANGES_VARIABLES, is_among};
use crate::syntax::{Action, Expression, Flow, Name, Statement, Suffix, Target};
use crate::{Fault, MatlabError, Script, Value};

/// How far code could have had an effect, beside the variables that it names.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Reach {
    #[default]
    Nowhere,
    /// On any variable of its function, or on which of its statements run.
    Function,
    Everywhere,
}

#[derive(Default)]
struct Survey<'a> {
    reach: Reach,
    assigned: Vec<(&'a Name, &'a [Suffix])>,
    globals: Vec<&'a Name>,
    /// The names in it, and whether one is a whole statement's.
    mentioned: Vec<(Name, bool)>,
}

impl<'a> Survey<'a> {
    fn add(&mut self, statement: &'a Statement, mut in_loop: bool) {
        match &statement.action {
            Action::Assign(targets, _) => {
                self.assigned.extend(targets.iter().map(|Target { name, suffixes }| (name, &suffixes[..])))
            }
            Action::For(name, ..) => {
                self.assigned.push((name, &[]));
                in_loop = true;
            }
            Action::While(..) => in_loop = true,
            Action::Global(names) => self.globals.extend(names),
            Action::Jump(flow) if *flow == Flow::Return || !in_loop => self.reach = Reach::Function,
            Action::Evaluate(Expression::Reference(name, _)) => self.mentioned.push((name.clone(), true)),
            _ => {}
        }
        let (expressions, blocks) = statement.action.parts();
        expressions.iter().for_each(|one| one.names(&mut |name| self.mentioned.push((name.clone(), false))));
        blocks.into_iter().flatten().for_each(|inner| self.add(inner, in_loop));
    }
}

impl Machine<'_> {
    /// Goes on after a statement failed, if what it would have changed can be marked as unknown.
    pub(super) fn survive(&mut self, statement: &Statement, error: MatlabError) -> Result<()> {
        let is_new = error.place().is_none();
        let error = error.at(statement.place.as_ref());
        if error.is_fatal() || statement.place.is_none() || (self.tries > 0 && is_certain(error.fault())) {
            return Err(error);
        }
        let mut survey = Survey::default();
        survey.add(statement, false);
        let home = self.space.frame.home.clone();
        let reach = self.reach(&survey, home.as_ref(), true, &mut FxHashSet::default())?;
        if reach > Reach::Nowhere && !self.space.callers.is_empty() {
            return Err(error);
        }
        for (name, suffixes) in survey.assigned {
            self.forget(name, suffixes, &error);
        }
        if reach > Reach::Nowhere {
            self.space.doubt.get_or_insert(error);
        } else if is_new {
            self.note(&format!("this is skipped, with all that needs it: {}", error.fault()));
        }
        Ok(())
    }

    /// Makes a variable unknown, or only its field if that is named outright.
    fn forget(&mut self, name: &Name, suffixes: &[Suffix], error: &MatlabError) {
        let mut slot = self.space.slot(name);
        for suffix in suffixes {
            match (suffix, slot) {
                (Suffix::Field(field), Value::Struct(fields)) => slot = Arc::make_mut(fields).entry(field),
                (_, whole) => return *whole = Value::Unknown(error.clone()),
            }
        }
        *slot = Value::Unknown(error.clone());
    }

    /// `is_running` says whether the code sees the present variables.
    fn reach(
        &mut self,
        survey: &Survey<'_>,
        home: Option<&Arc<Script>>,
        is_running: bool,
        seen: &mut FxHashSet<Name>,
    ) -> Result<Reach> {
        self.step(10 + survey.mentioned.len() + survey.assigned.len())?;
        let assigned: FxHashSet<&Name> = survey.assigned.iter().map(|(name, _)| *name).collect();
        let mut reach = survey.reach;
        if survey.globals.iter().any(|name| assigned.contains(name)) {
            return Ok(Reach::Everywhere);
        }
        for (name, is_statement) in &survey.mentioned {
            let variable = self.space.get(name).filter(|_| is_running);
            if variable.is_some() || assigned.contains(name) {
                continue;
            }
            reach = reach.max(match self.callee_from(name, home) {
                Ok(Callee::Code(script, Some(index))) if seen.insert(name.clone()) => {
                    let mut inner = Survey::default();
                    script.functions[index].body.iter().for_each(|statement| inner.add(statement, false));
                    inner.assigned.extend(script.functions[index].inputs.iter().map(|name| (name, &[][..])));
                    match self.deeper(|machine| machine.reach(&inner, Some(&script), false, seen))? {
                        // With `eval`, it may set any global that it has declared.
                        Reach::Function if inner.globals.is_empty() => Reach::Nowhere,
                        Reach::Function if !inner.mentioned.iter().any(|(name, _)| &**name == "eval") => {
                            Reach::Nowhere
                        }
                        Reach::Nowhere => Reach::Nowhere,
                        _ => Reach::Everywhere,
                    }
                }
                Ok(Callee::Code(_, None) | Callee::Host) => Reach::Everywhere,
                Ok(Callee::Code(..) | Callee::Skipped) => Reach::Nowhere,
                _ if is_among(name, CHANGES_ANYTHING) => Reach::Everywhere,
                Ok(_) if *is_statement && is_among(name, CHANGES_VARIABLES) => Reach::Function,
                Ok(_) => Reach::Nowhere,
                // An unknown function is taken to give only its results, if it is asked for any.
                Err(error) if !*is_statement || matches!(error.fault(), Fault::Unsupported { .. }) => {
                    Reach::Nowhere
                }
                Err(_) => Reach::Everywhere,
            });
        }
        Ok(reach)
    }
}
