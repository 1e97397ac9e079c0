//! Finds where a line of code ends, for a language in which MATLAB is embedded.

use super::scanner::{comment_length, is_name_part};
use super::statement::{CLOSERS, OPENERS};

/// The length of the line at the start of `text`, with its continuations and open brackets, and how
/// many more blocks it opens than it closes.
pub fn logical_line(text: &str) -> (usize, isize) {
    let (mut position, mut brackets, mut blocks) = (0, 0usize, 0);
    // In a command such as `disp end`, the words are text.
    let (mut words, mut is_command) = (0, false);
    while let Some(c) = text[position..].chars().next() {
        let (before, rest) = text.split_at(position);
        let mut length = c.len_utf8();
        match c {
            '\n' if brackets == 0 => break,
            _ if let Some(comment) = comment_length(rest) => length = comment,
            '.' if rest.starts_with("...") => length = rest.find('\n').map_or(rest.len(), |end| end + 1),
            '\'' if before.ends_with(|c: char| is_name_part(c) || ")]}.".contains(c)) => {
                length = rest.find(|c| c != '\'').unwrap_or(rest.len())
            }
            '\'' | '"' => {
                let end = rest[1..].find([c, '\n']).map_or(rest.len(), |end| end + 1);
                length = end + usize::from(rest[end..].starts_with(c));
            }
            '(' | '[' | '{' => brackets += 1,
            ')' | ']' | '}' => brackets = brackets.saturating_sub(1),
            ';' | ',' if brackets == 0 => (words, is_command) = (0, false),
            _ if is_name_part(c) => {
                length = rest.find(|c| !is_name_part(c)).unwrap_or(rest.len());
                let (word, after) = rest.split_at(length);
                if brackets == 0 && !is_command && !before.ends_with('.') {
                    blocks += isize::from(OPENERS.contains(&word)) - isize::from(CLOSERS.contains(&word));
                    let has_words = after.trim_start_matches([' ', '\t']).starts_with(is_name_part);
                    is_command = words == 0 && has_words && !super::statement::is_keyword(word);
                    words += 1;
                }
            }
            _ => {}
        }
        position += length;
    }
    (position, blocks)
}
