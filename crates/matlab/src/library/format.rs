//! Numbers as text, by the formats of C.

use std::collections::VecDeque;

use super::{Entry, MANY, one};
use crate::error::{Result, unsupported};
use crate::grid::checked_size;
use crate::{Class, Value};

pub(super) const FUNCTIONS: &[Entry] = &[
    ("sprintf", 1, MANY, |machine, call| {
        machine.step(call.arguments.iter().map(Value::count).sum())?;
        one(&*formatted(&call.arguments[0].text()?, &call.arguments[1..])?)
    }),
    ("int2str", 1, 1, |_, call| one(&*format!("{:.0}", call.arguments[0].number()?.round() + 0.0))),
    ("num2str", 1, 2, |_, call| match call.arguments {
        [text, ..] if text.class() == Class::Char => one(text.clone()),
        [nothing] if nothing.count() == 0 => one(""),
        [number] => {
            let x = number.number()?;
            // Four decimals beyond the first digit, and no exponent for a whole number.
            let digits =
                if x.fract() == 0.0 { 16.0 } else { (x.abs().log10().floor() + 5.0).clamp(5.0, 16.0) };
            one(&*converted(x, 'g', Some(digits as usize)))
        }
        [number, Value::Number(digits)] => {
            one(&*converted(number.number()?, 'g', Some((*digits as usize).min(99))))
        }
        _ => one(formatted(&call.arguments[1].text()?, &[call.arguments[0].number()?.into()])?.trim()),
    }),
];

fn converted(x: f64, kind: char, precision: Option<usize>) -> String {
    let scientific = |decimals: usize| {
        let text = format!("{x:.decimals$e}");
        let (digits, exponent) = text.split_once('e').unwrap_or((&text, "0"));
        (digits.to_owned(), exponent.parse::<i32>().unwrap_or(0))
    };
    let trimmed = |text: &str| {
        if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.') } else { text }.to_owned()
    };
    let decimals = precision.unwrap_or(6);
    match kind {
        _ if x.is_nan() => "NaN".into(),
        _ if x.is_infinite() => if x > 0.0 { "Inf" } else { "-Inf" }.into(),
        'd' | 'i' | 'u' if x.fract() == 0.0 => format!("{:.0}", x + 0.0),
        'f' => format!("{x:.decimals$}"),
        'g' => match scientific(decimals.max(1) - 1) {
            (digits, exponent) if exponent < -4 || exponent >= decimals.max(1) as i32 => {
                format!("{}e{exponent:+03}", trimmed(&digits))
            }
            (_, exponent) => {
                trimmed(&format!("{:.*}", (decimals.max(1) as i32 - 1 - exponent) as usize, x + 0.0))
            }
        },
        _ => {
            let (digits, exponent) = scientific(decimals);
            format!("{digits}e{exponent:+03}")
        }
    }
}

/// The format is used again until the values run out.
pub(super) fn formatted(format: &str, arguments: &[Value]) -> Result<String> {
    let format = format.replace("\\\\", "\0").replace("\\n", "\n").replace("\\t", "\t").replace('\0', "\\");
    let mut waiting = VecDeque::new();
    for argument in arguments {
        match argument.class() {
            Class::Char => waiting.push_back(argument.clone()),
            _ => waiting.extend(argument.numbers()?.items.iter().map(|&x| Value::Number(x))),
        }
    }
    let (mut text, has_values) = (String::new(), !waiting.is_empty());
    loop {
        let (mut rest, before) = (&*format, waiting.len());
        while let Some((plain, after)) = rest.split_once('%') {
            text += plain;
            let length = after.find(|c: char| !"-+ #.0123456789".contains(c)).unwrap_or(after.len());
            let (options, kind) = (&after[..length], after[length..].chars().next().unwrap_or('?'));
            if !"%sdiufeg".contains(kind) {
                return unsupported(format!("the format `%{options}{kind}`"));
            }
            rest = &after[length + 1..];
            match (kind, waiting.is_empty()) {
                ('%', _) => text.push('%'),
                (_, true) if has_values => return Ok(text),
                _ => text += &field(waiting.pop_front(), options, kind)?,
            }
            checked_size(1, text.len())?;
        }
        text += rest;
        if waiting.is_empty() || waiting.len() == before {
            return Ok(text);
        }
    }
}

fn field(value: Option<Value>, options: &str, kind: char) -> Result<String> {
    let (flags, sizes) = options.split_at(options.find(|c| !"-+ #0".contains(c)).unwrap_or(options.len()));
    let size = |digits: &str| digits.parse().map_or(0, |size: usize| size.min(500));
    let (width, precision) =
        sizes.split_once('.').map_or((size(sizes), None), |(a, b)| (size(a), Some(size(b))));
    let body = match value {
        None => String::new(),
        Some(Value::Number(x)) if kind != 's' => {
            format!(
                "{}{}",
                if flags.contains('+') && x >= 0.0 { "+" } else { "" },
                converted(x, kind, precision)
            )
        }
        Some(text) if kind == 's' => text.text()?.chars().take(precision.unwrap_or(usize::MAX)).collect(),
        Some(other) => return Err(other.is_not("a number")),
    };
    Ok(match (flags.contains('-'), flags.contains('0'), body.strip_prefix('-')) {
        (true, ..) => format!("{body:width$}"),
        (_, true, Some(digits)) => format!("-{digits:0>0$}", width.max(1) - 1),
        (_, true, None) => format!("{body:0>width$}"),
        _ => format!("{body:>width$}"),
    })
}
