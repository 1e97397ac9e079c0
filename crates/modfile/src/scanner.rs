//! Tokens, read on demand, because inline MATLAB follows other rules than the model language.

use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Token<'a> {
    Name(&'a str),
    Number(f64),
    /// In single or double quotes.
    Text(&'a str),
    Tex,
    Symbol(&'a str),
    End,
}

impl fmt::Display for Token<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Name(text) | Self::Symbol(text) => write!(f, "`{text}`"),
            Self::Number(value) => write!(f, "`{value}`"),
            Self::Text(text) => write!(f, "the text {text:?}"),
            Self::Tex => write!(f, "a TeX name"),
            Self::End => write!(f, "the end"),
        }
    }
}

const PAIRS: [&str; 7] = ["==", "!=", "~=", "<=", ">=", "&&", "||"];

#[derive(Clone, Copy, Debug)]
pub(crate) struct Scanner<'a> {
    pub(crate) text: &'a str,
    /// Always at the start of a token, or at the end.
    pub(crate) position: usize,
    /// The start of the token last taken.
    pub(crate) previous: usize,
}

pub(crate) fn is_name_part(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

impl<'a> Scanner<'a> {
    pub(crate) fn new(text: &'a str) -> Self {
        let mut scanner = Self { text, position: 0, previous: 0 };
        scanner.skip(0);
        scanner
    }

    pub(crate) fn rest(&self) -> &'a str {
        &self.text[self.position..]
    }

    /// Moves on by `bytes`, and past any space and comments. An unclosed comment stays.
    pub(crate) fn skip(&mut self, bytes: usize) {
        self.previous = self.position;
        let mut rest = &self.rest()[bytes..];
        loop {
            rest = rest.trim_start_matches(|c: char| c.is_whitespace() || c == '\u{1a}');
            if rest.starts_with("//") || rest.starts_with('%') {
                rest = rest.split_once('\n').map_or("", |(_, after)| after);
            } else if let Some((_, after)) =
                rest.strip_prefix("/*").and_then(|inside| inside.split_once("*/"))
            {
                rest = after;
            } else {
                break;
            }
        }
        self.position = self.text.len() - rest.len();
    }

    fn token(&self) -> (Token<'a>, usize) {
        let rest = self.rest();
        let Some(first) = rest.chars().next() else { return (Token::End, 0) };
        if first.is_ascii_alphabetic() || first == '_' {
            let length = rest.find(|c| !is_name_part(c)).unwrap_or(rest.len());
            return (Token::Name(&rest[..length]), length);
        } else if let Some((value, length)) = number(rest) {
            return (Token::Number(value), length);
        } else if matches!(first, '\'' | '"' | '$')
            && let Some(length) = rest[1..].find(first)
        {
            return (if first == '$' { Token::Tex } else { Token::Text(&rest[1..=length]) }, length + 2);
        }
        if rest.starts_with("/*") {
            return (Token::Symbol("/*"), rest.len());
        }
        let length = if PAIRS.iter().any(|pair| rest.starts_with(pair)) { 2 } else { first.len_utf8() };
        (Token::Symbol(&rest[..length]), length)
    }

    pub(crate) fn peek(&self) -> Token<'a> {
        self.token().0
    }

    pub(crate) fn second(mut self) -> Token<'a> {
        self.take();
        self.peek()
    }

    pub(crate) fn take(&mut self) -> Token<'a> {
        let (token, length) = self.token();
        self.skip(length);
        token
    }

    /// Takes a token as it is written, and says whether space follows it.
    pub(crate) fn take_text(&mut self) -> (&'a str, bool) {
        let (rest, length) = (self.rest(), self.token().1);
        self.skip(length);
        (&rest[..length], self.position > self.previous + length)
    }

    /// Whether this symbol, or this word in any case, is next.
    pub(crate) fn sees(&self, expected: &str) -> bool {
        matches!(self.peek(), Token::Name(text) | Token::Symbol(text) if text.eq_ignore_ascii_case(expected))
    }

    pub(crate) fn accept(&mut self, expected: &str) -> bool {
        let found = self.sees(expected);
        if found {
            self.take();
        }
        found
    }
}

/// A number at the start of `text`, and its length. The exponent may be marked `d`.
fn number(text: &str) -> Option<(f64, usize)> {
    let bytes = text.as_bytes();
    let digits = |from: usize| from + bytes[from..].iter().take_while(|b| b.is_ascii_digit()).count();
    let mut end = digits(0);
    if bytes.get(end) == Some(&b'.') {
        end = digits(end + 1);
    }
    if end > 0 && matches!(bytes.get(end), Some(b'e' | b'E' | b'd' | b'D')) {
        let start = end + 1 + usize::from(matches!(bytes.get(end + 1), Some(b'+' | b'-')));
        end = if digits(start) > start { digits(start) } else { end };
    }
    Some((text[..end].replace(['d', 'D'], "e").parse().ok()?, end))
}
