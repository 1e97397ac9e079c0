//! Decodes a text file.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::DataError;
use crate::error::Result;

/// The encoding of unmarked bytes, if it is all but sure.
fn guess(bytes: &[u8]) -> &'static Encoding {
    let head = &bytes[..bytes.len().min(400)];
    let zeros = |offset: usize| head.iter().skip(offset).step_by(2).filter(|&&byte| byte == 0).count();
    // Western letters with accents stand among plain ones; other scripts make runs.
    let is_western = || !bytes.windows(3).any(|run| run.iter().all(|byte| !byte.is_ascii()));
    let has_utf8 = || bytes.utf8_chunks().any(|chunk| !chunk.valid().is_ascii());
    match [zeros(1), zeros(0)].map(|count| 4 * count > head.len()) {
        [true, false] => UTF_16LE,
        [false, true] => UTF_16BE,
        _ if str::from_utf8(bytes).is_err() && is_western() && !has_utf8() => WINDOWS_1252,
        _ => UTF_8,
    }
}

/// The text, with all line ends as `\n`, and a note if its encoding is a guess.
pub(super) fn decode<'a>(bytes: &'a [u8], label: Option<&str>) -> Result<(Cow<'a, str>, Option<String>)> {
    let unknown =
        |label| DataError::Format(format!("there is no encoding {label:?}; try one like windows-1251"));
    let chosen =
        label.map(|label| Encoding::for_label(label.as_bytes()).ok_or_else(|| unknown(label))).transpose()?;
    let (encoding, mark) =
        Encoding::for_bom(bytes).unwrap_or_else(|| (chosen.unwrap_or_else(|| guess(bytes)), 0));
    let (mut text, is_damaged) = encoding.decode_without_bom_handling(&bytes[mark..]);
    if text.contains('\r') {
        text = text.replace("\r\n", "\n").replace('\r', "\n").into();
    }
    if let Some(at) =
        text.find('\0').or_else(|| text.find(char::REPLACEMENT_CHARACTER).filter(|_| is_damaged))
    {
        return Err(DataError::Encoding { line: text[..at].matches('\n').count() + 1 });
    }
    let start = text.trim_start().chars().take(9).collect::<String>().to_lowercase();
    if ["<!doctype", "<html", "<?xml", "<table"].iter().any(|tag| start.starts_with(tag)) {
        return Err(DataError::Format(
            "this is a web page or XML, not a table; save it as CSV or xlsx".into(),
        ));
    }
    let note =
        "the file is not UTF-8 and was read as Windows-1252; if names look wrong, set the option `encoding`";
    Ok((text, (encoding == WINDOWS_1252 && chosen.is_none()).then(|| note.into())))
}
