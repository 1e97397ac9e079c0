//! Texts, and lists of names.

use super::{Call, Entry, MANY, Results, one};
use crate::error::{Result, unsupported};
use crate::grid::checked_size;
use crate::machine::Machine;
use crate::{Class, Grid, Value};

pub(super) const FUNCTIONS: &[Entry] = &[
    ("char strvcat", 1, MANY, stack),
    ("cellstr", 1, 1, |_, call| {
        let mut texts = call.arguments[0].texts()?;
        texts.resize(texts.len().max(usize::from(call.arguments[0].class() == Class::Char)), String::new());
        one(Value::of_texts(texts.iter().map(|text| text.trim_end())))
    }),
    ("deblank strtrim upper lower", 1, 1, |_, call| {
        one(each_text(&call.arguments[0], |text| {
            Ok(match call.name {
                "deblank" => text.trim_end_matches([' ', '\t', '\n', '\r', '\0']).into(),
                "strtrim" => text.trim().into(),
                "upper" => text.to_uppercase(),
                _ => text.to_lowercase(),
            })
        })?)
    }),
    ("strrep", 3, 3, |machine, call| {
        let (old, new) = (call.arguments[1].text()?, call.arguments[2].text()?);
        one(each_text(&call.arguments[0], |text| {
            machine.spend(checked_size(text.matches(&old).count(), new.len())?)?;
            Ok(if old.is_empty() { text.into() } else { text.replace(&old, &new) })
        })?)
    }),
    ("strcmp strcmpi", 2, 2, compare),
    ("strmatch", 2, 3, |_, call| {
        let (wanted, is_exact) = (call.arguments[0].text()?, call.arguments.len() == 3);
        let fits = |text: &str| {
            if is_exact { text.trim_end() == wanted.trim_end() } else { text.starts_with(&wanted) }
        };
        let places = (1..).zip(call.arguments[1].texts()?).filter(|(_, text)| fits(text));
        one(Grid::column(places.map(|(place, _)| f64::from(place)).collect()))
    }),
    ("strfind", 2, 2, |machine, call| {
        let (text, pattern) = (call.arguments[0].numbers()?, call.arguments[1].numbers()?);
        machine.step(text.items.len().saturating_mul(pattern.items.len()) / 64)?;
        let places = (1..)
            .zip(text.items.windows(pattern.items.len().max(1)))
            .filter(|(_, part)| *part == pattern.items);
        one(Grid::row(places.map(|(place, _)| f64::from(place)).collect()))
    }),
    ("strsplit", 1, 2, |machine, call| {
        let separator = call.arguments.get(1).map_or(Ok(" ".into()), Value::text)?;
        let text = call.arguments[0].text()?;
        machine.spend(16 * text.len())?;
        let parts = Vec::from_iter(text.split(&separator));
        // Separators that follow each other count as one.
        let kept =
            parts.iter().enumerate().filter(|&(k, part)| !part.is_empty() || k == 0 || k + 1 == parts.len());
        one(Grid::row(kept.map(|(_, &part)| Value::from(part)).collect()))
    }),
    ("str2double", 1, 1, |_, call| {
        let number = |text: &Value| Ok(text.text()?.trim().parse().unwrap_or(f64::NAN));
        match &call.arguments[0] {
            Value::Cell(cells) => one(cells.try_map(number)?),
            text => one(number(text)?),
        }
    }),
];

/// Rows of characters, padded with spaces.
fn padded(rows: &[String]) -> Result<Value> {
    let rows = Vec::from_iter(rows.iter().map(|row| Vec::from_iter(row.chars().map(u32::from))));
    let width = rows.iter().map(Vec::len).max().unwrap_or(0);
    let height = if width == 0 && rows.len() == 1 { 0 } else { rows.len() };
    Ok(Value::array(
        Class::Char,
        Grid::build(height, width, |i, j| rows[i].get(j).map_or(32.0, |&c| c.into()))?,
    ))
}

fn each_text(texts: &Value, mut change: impl FnMut(&str) -> Result<String>) -> Result<Value> {
    match texts {
        Value::Cell(cells) => Ok(cells.try_map(|cell| Ok(Value::from(&*change(&cell.text()?)?)))?.into()),
        _ => padded(&texts.texts()?.iter().map(|text| change(text)).collect::<Result<Vec<_>>>()?),
    }
}

fn stack(_: &mut Machine<'_>, call: &Call<'_>) -> Results {
    let mut rows = Vec::new();
    for part in call.arguments {
        match part {
            Value::Cell(_) => rows.extend(part.texts()?),
            _ if part.count() == 0 => rows.push(String::new()),
            _ => rows.extend(Value::array(Class::Char, part.numbers()?.into_owned()).texts()?),
        }
    }
    rows.retain(|row| call.name == "char" || !row.is_empty());
    one(padded(&rows)?)
}

fn compare(_: &mut Machine<'_>, call: &Call<'_>) -> Results {
    let key = |value: &Value| {
        let rows = value
            .clone()
            .known()?
            .texts()
            .ok()
            .filter(|_| value.class() == Class::Char)
            .map(|rows| rows.join("\n"));
        Result::Ok(rows.map(|text| if call.name == "strcmpi" { text.to_lowercase() } else { text }))
    };
    let keys = |value: &Value| match value {
        Value::Cell(cells) => cells.try_map(key),
        _ => Ok(Grid::row(vec![key(value)?])),
    };
    let (a, b) = (keys(&call.arguments[0])?, keys(&call.arguments[1])?);
    let has_rows = |value: &Value| value.class() == Class::Char && value.shape().0 > 1;
    let shape = match (a.items.len(), b.items.len()) {
        (1, 1) => &a,
        _ if call.arguments.iter().any(has_rows) => {
            return unsupported("comparing cells with the rows of a matrix");
        }
        (1, _) => &b,
        (_, count) if count == 1 || a.shape() == b.shape() => &a,
        _ => return Err(call.arguments[1].is_not("as many texts")),
    };
    let pairs = a.items.iter().cycle().zip(b.items.iter().cycle()).take(shape.items.len());
    one(Value::array(
        Class::Logical,
        shape.with(pairs.map(|(a, b)| f64::from(a.is_some() && a == b)).collect()),
    ))
}
