//! The modules of `models`, and those of its `dsge`, must not use each other in a circle.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// The names that lead from the crate's root to a module or an item.
type Route = Vec<String>;

/// Who uses whom among the files and folders of one folder, with a file that shows each use.
type Uses = BTreeMap<String, BTreeMap<String, String>>;

#[derive(Default)]
struct Sources {
    /// The paths that each module's code names, as they are written.
    named: BTreeMap<Route, Vec<Route>>,
    /// The path behind each name that a module imports or re-exports.
    imported: BTreeMap<(Route, String), Route>,
}

impl Sources {
    fn of_models() -> Self {
        let mut sources = Self::default();
        sources.read_folder(&Path::new(env!("CARGO_MANIFEST_DIR")).join("../models/src"), &[]);
        sources
    }

    fn read_folder(&mut self, folder: &Path, module: &[String]) {
        for entry in folder.read_dir().unwrap() {
            let path = entry.unwrap().path();
            let stem = path.file_stem().unwrap().to_str().unwrap();
            let child = [module, &[stem.into()]].concat();
            match stem {
                // Tests may use anything.
                "joint_tests" | "evidence_tests" => {}
                _ if path.is_dir() => self.read_folder(&path, &child),
                "lib" | "mod" => self.add(module, &std::fs::read_to_string(&path).unwrap()),
                _ => self.add(&child, &std::fs::read_to_string(&path).unwrap()),
            }
        }
    }

    fn add(&mut self, module: &[String], text: &str) {
        let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
        let words = Vec::from_iter(code.lines().flat_map(|line| {
            // An indented import holds only inside its block.
            let line = line.split_once("    use ").map_or(line, |(_, path)| path);
            tokens(line.split("//").next().unwrap())
        }));
        let named = self.named.entry(module.into()).or_default();
        let mut at = 0;
        while at < words.len() {
            let start = at;
            let is_import = start > 0 && words[start - 1] == "use";
            let is_export = is_import && start > 1 && ["pub", ")"].contains(&words[start - 2]);
            for (path, name) in path_tree(&words, &mut at).into_iter().filter(|(path, _)| path.len() > 1) {
                if is_import {
                    self.imported.insert((module.into(), name), path.clone());
                }
                if !is_export {
                    named.push(path);
                }
            }
        }
    }

    /// The module that defines what `path` means in `module`, unless that is in another crate.
    fn definer(&self, module: &[String], path: &[String]) -> Option<Route> {
        let mut place = module.to_vec();
        for (step, name) in path.iter().enumerate() {
            let child = [&place[..], std::slice::from_ref(name)].concat();
            match name.as_str() {
                "crate" => place.clear(),
                "super" => drop(place.pop()),
                "self" => {}
                _ if self.named.contains_key(&child) => place = child,
                _ if step == 0 => return None,
                _ => {
                    let import = self.imported.get(&(place.clone(), name.clone()));
                    return import.map_or(Some(place.clone()), |path| self.definer(&place, path));
                }
            }
        }
        Some(place)
    }

    /// A folder's own `mod.rs` counts as one of its files.
    fn uses_by_folder(&self) -> BTreeMap<Route, Uses> {
        let mut folders = BTreeMap::<Route, Uses>::new();
        for (user, paths) in &self.named {
            for used in paths.iter().filter_map(|path| self.definer(user, path)).filter(|used| used != user) {
                let depth = user.iter().zip(&used).take_while(|(a, b)| a == b).count();
                let [from, to] = [user, &used].map(|route| route.get(depth).cloned().unwrap_or("mod".into()));
                let uses = folders.entry(user[..depth].into()).or_default();
                uses.entry(from)
                    .or_default()
                    .insert(to, format!("{} uses {}", user.join("/"), used.join("/")));
            }
        }
        folders
    }

    /// A line for each of the shortest cycles in a folder.
    fn cycles(&self, folder: &[&str]) -> Vec<String> {
        let uses = &self.uses_by_folder()[&Route::from_iter(folder.iter().map(|&name| name.into()))];
        let cycles = BTreeSet::from_iter(uses.keys().filter_map(|start| shortest_cycle(uses, start)));
        cycles.iter().map(|steps| Vec::from_iter(steps.iter().copied()).join("; ")).collect()
    }
}

/// Words, `::` and other single characters.
fn tokens(mut line: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        line = line.trim_start();
        let word = line.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(line.len());
        let sign = if line.starts_with("::") { 2 } else { line.chars().next()?.len_utf8() };
        let token;
        (token, line) = line.split_at(if word > 0 { word } else { sign });
        Some(token)
    })
}

/// Reads `a::{b, c::d as e}` and the like, and gives each path with the name that it goes by.
fn path_tree(words: &[&str], at: &mut usize) -> Vec<(Route, String)> {
    let (head, next) = (words[*at].to_owned(), words.get(*at + 1).copied());
    *at += 1;
    if next != Some("::") {
        let name = if next == Some("as") { words[*at + 1].into() } else { head.clone() };
        return vec![(vec![head], name)];
    }
    *at += 1;
    let mut tails = Vec::new();
    if words[*at] == "{" {
        while words[*at] != "}" {
            *at += 1;
            if ["{", ","].contains(&words[*at - 1]) && words[*at] != "}" {
                tails.extend(path_tree(words, at));
            }
        }
        *at += 1;
    } else {
        tails = path_tree(words, at);
    }
    tails.into_iter().map(|(tail, name)| ([vec![head.clone()], tail].concat(), name)).collect()
}

fn shortest_cycle<'a>(uses: &'a Uses, start: &'a String) -> Option<BTreeSet<&'a str>> {
    let mut queue = std::collections::VecDeque::from([(start, BTreeSet::new())]);
    let mut seen = BTreeSet::new();
    while let Some((user, steps)) = queue.pop_front() {
        for (used, step) in uses.get(user).into_iter().flatten().filter(|(used, _)| seen.insert(*used)) {
            let steps = &steps | &BTreeSet::from([step.as_str()]);
            if used == start {
                return Some(steps);
            }
            queue.push_back((used, steps));
        }
    }
    None
}

#[test]
fn modules_form_no_cycle() {
    let sources = Sources::of_models();
    let cycles = [sources.cycles(&[]), sources.cycles(&["dsge"])].concat();
    assert!(cycles.is_empty(), "cycles between modules:\n{}", cycles.join("\n"));
}

#[test]
fn a_planted_cycle_is_named() {
    let planted = [
        "use crate::{error::Result, var::{Bvar as Model, Minnesota}};",
        "fn build() { crate::var::Bvar::builder(data) }",
        "use super::super::var::Bvar;",
    ];
    for code in planted {
        let mut sources = Sources::of_models();
        sources.add(&["analysis".into(), "planted".into()], code);
        let cycles = sources.cycles(&[]);
        assert!(
            cycles.iter().any(|cycle| cycle.contains("analysis/planted uses var/")),
            "{code}: {cycles:?}"
        );
    }
}
