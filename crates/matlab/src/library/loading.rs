//! Functions that name files and folders. What `save` would write is kept in memory, for `load`.

use std::path::Path;

use super::{Call, Entry, MANY, Results, one};
use crate::error::{Result, unsupported};
use crate::files::{decode, resolve};
use crate::machine::Machine;
use crate::{Fault, Fields, Grid, Value};

pub(super) const FUNCTIONS: &[Entry] = &[
    ("load", 1, MANY, load),
    ("csvread dlmread readmatrix", 1, 1, |machine, call| one(table(machine, &call.arguments[0].text()?)?)),
    ("save", 1, MANY, save),
    ("__keep", 2, 2, |machine, call| {
        machine.keep(&call.arguments[0].text()?, call.arguments[1].clone()).map(|()| Vec::new())
    }),
    ("pwd cd", 0, 1, |machine, call| {
        let before = resolve(&machine.space.files.absolute(), &machine.space.folder);
        if let Some(folder) = call.arguments.first() {
            machine.space.folder = folder_named(machine, folder)?;
        }
        Ok(Vec::from_iter((call.asked > 0).then(|| before.as_str().into())))
    }),
    ("addpath", 1, MANY, |machine, call| {
        for folder in call.arguments.iter().rev() {
            let folder = folder_named(machine, folder)?;
            machine.space.search_path.retain(|known| *known != folder);
            machine.space.search_path.insert(0, folder);
        }
        Ok(Vec::new())
    }),
];

/// Whether it may be read is asked only of the files in it.
fn folder_named(machine: &mut Machine<'_>, name: &Value) -> Result<String> {
    machine.step(1000)?;
    machine.space.callees.clear();
    let (folder, root) = (resolve(&machine.space.folder, &name.text()?), machine.space.files.absolute());
    match Path::new(&folder).strip_prefix(root) {
        _ if folder.len() > 4096 => Err(name.is_not("a shorter path")),
        Ok(inside) => Ok(inside.to_string_lossy().into()),
        Err(_) => Ok(folder),
    }
}

/// The options, and the other words.
fn words(call: &Call<'_>) -> Result<(Vec<String>, Vec<String>)> {
    let words = call.arguments.iter().map(Value::text).collect::<Result<Vec<_>>>()?;
    let (options, names): (Vec<_>, Vec<_>) = words.into_iter().partition(|word| word.starts_with('-'));
    if names.is_empty() { Err(call.arguments[0].is_not("the name of a file")) } else { Ok((options, names)) }
}

fn with_extension(name: &str) -> String {
    if Path::new(name).extension().is_some() { name.into() } else { format!("{name}.mat") }
}

/// Those that some pattern names, or all without any.
fn chosen(mut fields: Fields, patterns: &[String]) -> Fields {
    let fits = |name: &str, pattern: &String| {
        pattern.strip_suffix('*').map_or(name == pattern, |start| name.starts_with(start))
    };
    fields
        .entries
        .retain(|(name, _)| patterns.is_empty() || patterns.iter().any(|pattern| fits(name, pattern)));
    fields
}

/// The path and the bytes of a file, from the current folder or the search path.
fn read(machine: &mut Machine<'_>, name: &str) -> Result<(String, std::sync::Arc<[u8]>)> {
    machine.step(1000 * (1 + machine.space.search_path.len()))?;
    let space = &machine.space;
    let folders = [&space.folder].into_iter().chain(&space.search_path);
    for path in Vec::from_iter(folders.map(|folder| resolve(folder, name))) {
        if let Some(bytes) = machine.read_unchanged(&path)? {
            return machine.spend(bytes.len() / 4).map(|()| (path, bytes));
        }
    }
    Err(Fault::NoFile { path: resolve(&space.folder, name) }.into())
}

/// A text file of numbers.
fn table(machine: &mut Machine<'_>, name: &str) -> Result<Value> {
    let (path, bytes) = read(machine, name)?;
    let (text, mut rows) = (decode(&bytes), Vec::<Vec<f64>>::new());
    for (line, text) in (1..).zip(text.replace("\r\n", "\n").split(['\n', '\r'])) {
        let fault =
            |problem: &str| Fault::Unreadable { path: path.clone(), cause: format!("line {line} {problem}") };
        let text = text.split(['%', '#']).next().unwrap_or_default().trim().trim_end_matches([',', ';']);
        if text.is_empty() {
            continue;
        } else if text.contains(',') && text.contains(';') {
            return Err(fault("has both commas and semicolons; use decimal points, and one separator").into());
        } else if text.split([',', ';']).any(|cell| cell.trim().is_empty()) {
            return Err(fault("has an empty cell").into());
        }
        let cells = text.split([',', ';', ' ', '\t']).filter(|cell| !cell.is_empty());
        let number =
            |cell: &str| if cell == "NA" { Ok(f64::NAN) } else { cell.replace(['d', 'D'], "e").parse() };
        let row: Vec<f64> = cells
            .map(number)
            .collect::<std::result::Result<_, _>>()
            .map_err(|_| fault("holds more than numbers"))?;
        if rows.first().is_some_and(|first| first.len() != row.len()) {
            return Err(fault("differs in length from the first").into());
        }
        rows.push(row);
    }
    machine.made(Grid::build(rows.len(), rows.first().map_or(0, Vec::len), |i, j| rows[i][j])?.into())
}

#[cfg(feature = "mat")]
fn binary(machine: &mut Machine<'_>, name: &str) -> Result<Value> {
    let (path, bytes) = read(machine, name)?;
    let unreadable = |cause: crate::MatlabError| Fault::Unreadable { path, cause: cause.to_string() };
    let (contents, mut size) = (crate::read_mat(&bytes).map_err(unreadable)?.into(), 0);
    machine.walk(&contents, 0, &mut |part| size += part.count())?;
    machine.spend(size).map(|()| contents)
}

#[cfg(not(feature = "mat"))]
fn binary(_: &mut Machine<'_>, _: &str) -> Result<Value> {
    unsupported("reading a MAT-file without the Cargo feature `mat`")
}

fn load(machine: &mut Machine<'_>, call: &Call<'_>) -> Results {
    let (options, names) = words(call)?;
    let has = |option: &str| options.iter().any(|given| given == option);
    if let Some(option) = options.iter().find(|option| !["-mat", "-ascii"].contains(&option.as_str())) {
        return unsupported(format!("`load {option}`"));
    }
    let name = if has("-ascii") { names[0].clone() } else { with_extension(&names[0]) };
    let contents = match machine.space.saved.get(&resolve(&machine.space.folder, &name)) {
        Some((saved, _)) => saved.clone().known()?,
        None if has("-mat") || name.to_lowercase().ends_with(".mat") => binary(machine, &name)?,
        None if call.asked > 0 => return one(table(machine, &name)?),
        None => {
            let (stem, mut fields) = (Path::new(&name).file_stem().unwrap_or_default(), Fields::default());
            fields.set(
                &stem.to_string_lossy().replace(|c: char| !c.is_ascii_alphanumeric(), "_"),
                table(machine, &name)?,
            );
            fields.into()
        }
    };
    machine.step(contents.fields()?.entries.len() * names.len())?;
    let fields = chosen(contents.fields()?.clone(), &names[1..]);
    if call.asked > 0 {
        return one(fields);
    }
    fields.entries.into_iter().try_for_each(|(name, value)| machine.store(&name, value)).map(|()| Vec::new())
}

fn save(machine: &mut Machine<'_>, call: &Call<'_>) -> Results {
    let (options, names) = words(call)?;
    let mut all = machine.space.variables();
    let space = &machine.space;
    all.entries
        .extend(space.frame.globals.iter().filter_map(|name| Some((name.clone(), space.get(name)?.clone()))));
    machine.step((10 + all.entries.len()) * names.len())?;
    let contents = match options.iter().find(|option| !option.starts_with("-v") && *option != "-mat") {
        Some(option) => {
            unsupported(format!("reading what `save {option}` writes")).unwrap_or_else(Value::Unknown)
        }
        None => chosen(all, &names[1..]).into(),
    };
    machine.note("`save` writes no file; a later `load` gets the values from memory");
    machine.keep(&with_extension(&names[0]), contents).map(|()| Vec::new())
}

impl Machine<'_> {
    /// Remembers what a file would hold.
    pub(super) fn keep(&mut self, name: &str, contents: Value) -> Result<()> {
        let path = resolve(&self.space.folder, name);
        self.spend(path.len() + 100)?;
        self.space.callees.remove(name.trim_end_matches(".m"));
        self.space.saved.insert(path, (contents, self.place.clone()));
        Ok(())
    }

    /// The bytes of a file, unless the code would have changed them.
    pub(crate) fn read_unchanged(&self, path: &str) -> Result<Option<std::sync::Arc<[u8]>>> {
        match self.space.saved.get(path) {
            Some((Value::Unknown(cause), _)) => Err(cause.clone()),
            Some(_) => unsupported(format!("reading {path}, which the code itself writes, as text")),
            None => self.space.files.read(path),
        }
    }
}
