//! Words, numbers and texts. There are no tokens, since a space or a quote means what its place says.

use crate::error::{Result, too_deep};
use crate::{Fault, MatlabError, Place, limits};

pub(super) struct Parser<'a> {
    text: &'a str,
    pub(super) rest: &'a str,
    /// Whether a space separates elements here, as it does directly inside brackets and braces.
    pub(super) in_brackets: bool,
    /// Whether `end` is a number here.
    pub(super) in_index: bool,
    depth: usize,
    /// From a position in the text.
    locate: &'a dyn Fn(usize) -> Option<Place>,
}

pub(super) fn is_name_part(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

/// The length of any comment at the start of `text`, without the end of its line. Those of C are
/// comments too, as in a model file.
pub(super) fn comment_length(text: &str) -> Option<usize> {
    let line = || text.find('\n').unwrap_or(text.len());
    if let Some(inside) = text.strip_prefix("/*") {
        return Some(inside.find("*/").map_or(text.len(), |end| end + 4));
    }
    (text.starts_with(['%', '#']) || text.starts_with("//")).then(line)
}

impl<'a> Parser<'a> {
    pub(super) fn new(text: &'a str, locate: &'a dyn Fn(usize) -> Option<Place>) -> Self {
        Self { text, rest: text, in_brackets: false, in_index: false, depth: 0, locate }
    }

    pub(super) fn place(&self) -> Option<Place> {
        (self.locate)(self.text.len() - self.rest.len())
    }

    /// Goes back to where so many bytes were left.
    pub(super) fn rewind(&mut self, left: usize) {
        self.rest = &self.text[self.text.len() - left..];
    }

    pub(super) fn take_while(&mut self, keep: impl Fn(char) -> bool) -> &'a str {
        let taken;
        (taken, self.rest) = self.rest.split_at(self.rest.find(|c| !keep(c)).unwrap_or(self.rest.len()));
        taken
    }

    /// Skips spaces, comments and continuations, and says whether there were any.
    pub(super) fn skip(&mut self) -> bool {
        let before = self.rest.len();
        loop {
            self.take_while(|c| c != '\n' && (c.is_whitespace() || c == '\u{1a}'));
            if self.rest.starts_with("...") {
                self.rest = self.rest.split_once('\n').map_or("", |(_, after)| after);
            } else if let Some(length) = comment_length(self.rest) {
                self.rest = &self.rest[length..];
            } else {
                return self.rest.len() < before;
            }
        }
    }

    /// Takes `symbol` after any space. Inside brackets, `1 -2` and `a (1)` are two elements.
    pub(super) fn accept(&mut self, symbol: &str) -> bool {
        let (before, spaced) = (self.rest, self.skip());
        let after = self.rest.strip_prefix(symbol).filter(|after| {
            let starts_element = matches!(symbol, "(" | "{" | "'")
                || (matches!(symbol, "+" | "-")
                    && !after.starts_with([' ', '\t'])
                    && !after.starts_with("..."));
            let is_comparison = symbol == "=" && after.starts_with('=');
            !(is_comparison || (self.in_brackets && spaced && starts_element))
        });
        self.rest = after.unwrap_or(before);
        after.is_some()
    }

    pub(super) fn expect(&mut self, symbol: &str, expected: &'static str) -> Result<()> {
        if self.accept(symbol) { Ok(()) } else { Err(self.unexpected(expected)) }
    }

    pub(super) fn unexpected(&mut self, expected: &'static str) -> MatlabError {
        self.skip();
        let found: String = self.rest.chars().take_while(|&c| c != '\n').take(30).collect();
        let found = if found.is_empty() { "the end of the line".into() } else { format!("`{found}`") };
        MatlabError::from(Fault::Syntax { expected, found }).at(self.place().as_ref())
    }

    /// The next word, which is not taken; empty if there is none.
    pub(super) fn peek_word(&mut self) -> &'a str {
        self.skip();
        let length = self.rest.find(|c| !is_name_part(c)).unwrap_or(self.rest.len());
        if self.rest.starts_with(|c: char| c.is_ascii_digit()) { "" } else { &self.rest[..length] }
    }

    pub(super) fn word(&mut self) -> &'a str {
        let word = self.peek_word();
        self.rest = &self.rest[word.len()..];
        word
    }

    pub(super) fn name(&mut self) -> Result<&'a str> {
        Some(self.word()).filter(|word| !word.is_empty()).ok_or_else(|| self.unexpected("a name"))
    }

    /// Parses what lies one level deeper, and puts back what spaces and `end` mean.
    pub(super) fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.depth >= limits::NESTING {
            return too_deep().map_err(|error| error.at(self.place().as_ref()));
        }
        let outer = (self.in_brackets, self.in_index, self.depth);
        self.depth += 1;
        let parsed = parse(self);
        (self.in_brackets, self.in_index, self.depth) = outer;
        parsed
    }

    pub(super) fn number(&mut self) -> Result<f64> {
        let start = self.rest;
        self.take_while(|c| c.is_ascii_digit());
        // In `2.*x` and `2...` the point is not the number's.
        if let Some(after) = self.rest.strip_prefix('.')
            && !after.starts_with(['*', '/', '^', '\\', '\''])
            && !after.starts_with("..")
        {
            self.rest = after;
            self.take_while(|c| c.is_ascii_digit());
        }
        if let Some(after) = self.rest.strip_prefix(['e', 'E', 'd', 'D']) {
            self.rest = after.strip_prefix(['+', '-']).unwrap_or(after);
        }
        self.take_while(is_name_part);
        let text = &start[..start.len() - self.rest.len()];
        let is_whole = !self.rest.strip_prefix('.').is_some_and(|after| after.starts_with(char::is_numeric));
        let number = text.parse().or_else(|_| text.replace(['d', 'D'], "e").parse());
        number.ok().filter(|_| is_whole).ok_or_else(|| {
            self.rest = start;
            self.unexpected("a real number")
        })
    }

    /// The text that `quote` opens here. A doubled quote stands for itself.
    pub(super) fn quoted(&mut self, quote: char) -> Result<String> {
        let mut text = String::new();
        while let Some(inside) = self.rest.strip_prefix(quote) {
            self.rest = inside;
            text += self.take_while(|c| c != quote && c != '\n');
            self.rest = self.rest.strip_prefix(quote).ok_or_else(|| self.unexpected("a closing quote"))?;
            text.extend(self.rest.starts_with(quote).then_some(quote));
        }
        Ok(text)
    }
}
