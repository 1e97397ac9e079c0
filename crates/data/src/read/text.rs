//! Decodes a text file and splits it into cells.

use encoding_rs::{Encoding, UTF_8};

use super::Row;
use crate::DataError;
use crate::error::Result;

/// The text, with all line ends as `\n`.
pub(super) fn decode(bytes: &[u8]) -> Result<String> {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or((UTF_8, 0));
    let text =
        encoding.decode_without_bom_handling(&bytes[mark..]).0.replace("\r\n", "\n").replace('\r', "\n");
    match text.find([char::REPLACEMENT_CHARACTER, '\0']) {
        Some(at) => Err(DataError::Encoding { line: text[..at].matches('\n').count() + 1 }),
        None => Ok(text),
    }
}

pub(super) fn split(text: &str) -> Vec<Row> {
    let rows = |separator: u8| {
        let reader = csv::ReaderBuilder::new()
            .has_headers(false)
            .flexible(true)
            .delimiter(separator)
            .from_reader(text.as_bytes());
        // Valid UTF-8 in memory, with rows of any length, leaves the reader nothing to fail on.
        reader.into_records().flatten()
    };
    // A comma comes last because it is also common inside names and numbers.
    let separator = [b'\t', b';'].into_iter().find(|&separator| {
        rows(separator)
            .filter(|row| row.iter().any(|cell| !cell.trim().is_empty()))
            .take(2)
            .all(|row| row.len() > 1)
    });
    let mut all: Vec<Row> = Vec::new();
    for record in rows(separator.unwrap_or(b',')) {
        // The reader's position is that of any blank lines before the record.
        let (line, skipped) = record.position().map_or((0, 0), |at| {
            (at.line() as usize, text[at.byte() as usize..].bytes().take_while(|&byte| byte == b'\n').count())
        });
        all.extend((line..line + skipped).map(|line| Row { line, cells: Vec::new() }));
        all.push(Row {
            line: line + skipped,
            cells: record.iter().map(|cell| cell.trim().to_owned()).collect(),
        });
    }
    all
}
