//! The built-in functions. Those that are short in MATLAB itself are in `functions.m`.

mod arrays;
mod environment;
mod format;
mod linear;
mod loading;
mod roots;
mod text;

use std::sync::{Arc, OnceLock};

use crate::error::{Result, unsupported};
use crate::machine::{Callee, Machine};
use crate::{Fault, MatlabError, Script, Value};

/// Functions that only print, plot or time.
const OUTPUT: &str = "disp display fprintf printf puts fdisp fflush warning figure subplot plot plot3 plotyy \
    semilogx semilogy loglog bar barh area fill patch scatter stairs stem hist histogram errorbar surf mesh \
    contour contourf colormap colorbar view shading title suptitle sgtitle xlabel ylabel zlabel legend text \
    annotation axis axes xlim ylim zlim xticks yticks xticklabels yticklabels xline yline yyaxis datetick \
    linkaxes tiledlayout nexttile grid hold box set get gca gcf line refline print saveas savefig exportgraphics \
    close clc clf cla format tic toc clock etime cputime pause beep diary more echo drawnow orient waitbar whos who rng pkg \
    skipline dprintf dyntable dyn_latex_table dyn_figure dyn_saveas set_dynare_seed";

/// Functions that change a file that they name, or an open one.
const WRITERS: &str = "delete mkdir rmdir fopen fclose fwrite fputs";

/// Functions that could change the files that are read later.
pub(crate) const CHANGES_ANYTHING: &str = "system dos unix copyfile movefile csvwrite dlmwrite xlswrite \
    writetable writematrix urlread urlwrite webread websave web evalin assignin cd addpath save";

/// Functions that, as statements, can set or clear any variable.
pub(crate) const CHANGES_VARIABLES: &str = "eval evalc load run clear clearvars feval";

/// MATLAB would draw other numbers.
const RANDOM: &str = "rand randn randi randperm normrnd mvnrnd unifrnd betarnd gamrnd";

pub(crate) fn is_among(word: &str, list: &str) -> bool {
    list.split(' ').any(|known| known == word)
}

/// What a built-in function is given.
struct Call<'a> {
    name: &'a str,
    arguments: &'a [Value],
    asked: usize,
}

type Results = Result<Vec<Value>>;
type Body = fn(&mut Machine<'_>, &Call<'_>) -> Results;

/// Names that share a body, and the least and the most arguments that they take.
type Entry = (&'static str, usize, usize, Body);

const MANY: usize = usize::MAX;

fn one(value: impl Into<Value>) -> Results {
    Ok(vec![value.into()])
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Builtin {
    entry: &'static Entry,
    /// Whether it only moves numbers, or leaves their arithmetic to the machine.
    follows_traces: bool,
}

impl Builtin {
    pub(crate) fn call(
        self,
        machine: &mut Machine<'_>,
        name: &str,
        arguments: &[Value],
        asked: usize,
    ) -> Results {
        let &(_, least, most, body) = self.entry;
        let misuse = || Err(Fault::Arguments { name: name.into(), given: arguments.len(), asked }.into());
        if !(least..=most).contains(&arguments.len()) {
            return misuse();
        } else if !self.follows_traces {
            machine.check_untraced(name, arguments)?;
            for argument in arguments {
                let mut size = 0;
                machine.walk(argument, 0, &mut |part| size += part.count())?;
                machine.spend(size)?;
            }
        }
        let results = body(machine, &Call { name, arguments, asked })?;
        if results.len() < asked {
            misuse()
        } else {
            results.into_iter().map(|value| machine.made(value)).collect()
        }
    }
}

fn written_in_matlab() -> Result<Arc<Script>> {
    static PARSED: OnceLock<Result<Arc<Script>>> = OnceLock::new();
    PARSED.get_or_init(|| Script::parse(include_str!("functions.m"), &|_| None).map(Arc::new)).clone()
}

const REFUSALS: &[Entry] = &[
    (WRITERS, 0, MANY, |machine, call| {
        let fault = Fault::Forbidden { name: call.name.into() };
        machine.note(&fault.to_string());
        let mode = call.arguments.get(1).and_then(|mode| mode.text().ok());
        if call.name == "delete"
            || (call.name == "fopen" && mode.is_some_and(|mode| mode.contains(['w', 'a', '+'])))
        {
            // What is on disk is no longer what MATLAB would read.
            let name = call.arguments.first().and_then(|name| name.text().ok()).unwrap_or_default();
            machine
                .keep(&name, Value::Unknown(MatlabError::from(fault.clone()).at(machine.place.as_ref())))?;
        }
        if call.asked == 0 { Ok(Vec::new()) } else { Err(fault.into()) }
    }),
    (CHANGES_ANYTHING, 0, MANY, |_, call| Err(Fault::Forbidden { name: call.name.into() }.into())),
    (RANDOM, 0, MANY, |_, call| unsupported(format!("drawing MATLAB's random numbers (`{}`)", call.name))),
];

pub(crate) fn find(name: &str) -> Result<Callee> {
    let tables = [
        (arrays::MOVING, true),
        (environment::FUNCTIONS, true),
        (arrays::COMPUTING, false),
        (text::FUNCTIONS, false),
        (format::FUNCTIONS, false),
        (linear::FUNCTIONS, false),
        (roots::FUNCTIONS, false),
        (loading::FUNCTIONS, true),
        (REFUSALS, true),
    ];
    for (table, follows_traces) in tables {
        if let Some(entry) = table.iter().find(|entry| is_among(name, entry.0)) {
            return Ok(Callee::Builtin(Builtin { entry, follows_traces }));
        }
    }
    if is_among(name, OUTPUT) {
        return Ok(Callee::Skipped);
    }
    let script = written_in_matlab()?;
    let index = script.functions.iter().position(|function| *function.name == *name);
    Ok(Callee::Code(script, Some(index.ok_or_else(|| Fault::Undefined { name: name.into() })?)))
}

#[test]
fn the_manual_names_every_function() {
    let manual =
        std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/../../docs/matlab.md")).unwrap();
    let named: Vec<&str> = manual.split('`').skip(1).step_by(2).flat_map(str::split_whitespace).collect();
    let tables = [
        arrays::MOVING,
        arrays::COMPUTING,
        environment::FUNCTIONS,
        text::FUNCTIONS,
        format::FUNCTIONS,
        linear::FUNCTIONS,
        roots::FUNCTIONS,
        loading::FUNCTIONS,
        REFUSALS,
    ];
    let script = written_in_matlab().unwrap();
    let lists = tables.into_iter().flatten().map(|entry| entry.0).chain([OUTPUT]);
    let words = lists.flat_map(|list| list.split(' ')).chain(script.functions.iter().map(|one| &*one.name));
    assert_eq!(Vec::from_iter(words.filter(|word| !word.starts_with('_') && !named.contains(word))), [""; 0]);
}
