//! The commented keys of a family. They are both what a new spec shows and all that one may hold.

use super::families::Family;
use super::keys::{Node, suggestion};
use super::{inputs, sampling, sections};
use crate::error::Result;

/// The keys at the top of a spec, and the order of its tables.
pub(super) const TOP: [&str; 9] =
    ["format", "family", "data", "model", "prior", "identification", "forecast", "report", "sampler"];

/// The key that a line sets, or would set without its comment sign.
fn key_of(line: &str) -> Option<&str> {
    let key = match line.split_whitespace().next()? {
        "$fred" => "fred_transforms",
        "$model" => "text",
        _ => line.strip_prefix("# ").unwrap_or(line).split_once(" = ")?.0,
    };
    key.bytes().all(|byte| byte.is_ascii_lowercase() || byte.is_ascii_digit() || byte == b'_').then_some(key)
}

/// The lines of one table, from all the fragments that have some.
fn lines(family: &Family, table: &str) -> Vec<&'static str> {
    let (mut current, mut lines) = ("", Vec::new());
    let fragments =
        [inputs::KEYS, sampling::KEYS, sections::KEYS].into_iter().chain(family.keys.iter().copied());
    for line in fragments.flat_map(str::lines) {
        match line.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')).filter(|name| TOP.contains(name))
        {
            Some(name) => current = name,
            None if current == table => lines.push(line),
            None => {}
        }
    }
    lines
}

fn keys(family: &Family, table: &str) -> Vec<&'static str> {
    lines(family, table)
        .into_iter()
        .filter_map(key_of)
        .chain((table == "data").then_some("transforms"))
        .collect()
}

/// The whole template, with its `$names` still to fill in.
pub(super) fn text(family: &Family) -> String {
    let tables = TOP.iter().map(|table| (table, lines(family, table))).filter(|(_, lines)| !lines.is_empty());
    let body: String = tables.map(|(table, lines)| format!("\n[{table}]\n{}\n", lines.join("\n"))).collect();
    let (title, name, format) = (family.title, family.name, super::FORMAT);
    format!(
        "# {title}.\n# Run it with `macrobayes estimate THIS_FILE --out FOLDER`. A line that starts with # is off.\n\
         format = {format}\nfamily = \"{name}\"\n{body}"
    )
}

pub(super) fn check_keys(spec: &Node, family: &Family) -> Result<()> {
    for (table, node) in spec.entries().iter().filter(|(table, _)| TOP[2..].contains(&&**table)) {
        let known = keys(family, table);
        let Some((key, unknown)) = node.entries().iter().find(|(key, _)| !known.contains(&&**key)) else {
            node.only(&known)?;
            continue;
        };
        let elsewhere = TOP.iter().find(|other| keys(family, other).contains(&&**key));
        let hint = (elsewhere.map(|other| format!("; it belongs in [{other}]")))
            .or_else(|| suggestion(key, known.iter().copied()))
            .unwrap_or_else(|| {
                if known.is_empty() {
                    format!(", which has no [{table}]")
                } else {
                    format!("; there are {}", known.join(", "))
                }
            });
        return Err(unknown.error(format!("is an unknown key for the family {}{hint}", family.name)));
    }
    Ok(())
}
