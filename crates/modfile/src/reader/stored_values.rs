//! `save_params_and_steady_state`, which only remembers, and `load_params_and_steady_state`.

use super::{Reader, Symbol};
use crate::Location;
use crate::error::Result;
use crate::scanner::Token;

impl Reader<'_> {
    fn file_name(&mut self) -> Result<String> {
        self.expect("(")?;
        let mut name = String::new();
        while !self.scanner.sees(";") && !self.scanner.sees(")") && self.scanner.peek() != Token::End {
            name += self.scanner.take_text().0.trim_matches(['\'', '"']);
        }
        self.expect(")").map(|()| name)
    }

    pub(super) fn keep_values(&mut self, at: &Location) -> Result<()> {
        let (name, mut symbols) = (self.file_name()?, Vec::from_iter(self.symbols.clone()));
        symbols.sort_unstable_by_key(|(name, _)| *name);
        let values =
            symbols.into_iter().map(|(name, symbol)| Ok((symbol, self.value_now(name, symbol)?))).collect();
        self.kept_values.insert(name, values);
        self.note(at, "`save_params_and_steady_state` writes no file; this file can still load the values");
        Ok(())
    }

    /// The file has a name and a value on each line.
    fn read_values(&mut self, name: &str, at: &Location) -> Result<Vec<(Symbol, f64)>> {
        let bytes = self.context.files.read(name).map_err(|error| at.error(error.to_string()))?;
        let bytes = bytes.ok_or_else(|| at.error(format!("there is no file {name}")))?;
        let (text, mut values) = (encoding_rs::UTF_8.decode(&bytes).0, Vec::new());
        for pair in Vec::from_iter(text.split_whitespace()).chunks(2) {
            let value = pair.get(1).and_then(|value| value.parse().ok());
            let value =
                value.ok_or_else(|| at.error(format!("in {name}, no number follows `{}`", pair[0])))?;
            match self.symbols.get(pair[0]) {
                Some(&symbol) => values.push((symbol, value)),
                None => self.note(at, &format!("`{}` in {name} is not declared, and is skipped", pair[0])),
            }
        }
        if values.is_empty() {
            Err(at.error(format!("{name} gives no declared name a value")))
        } else {
            Ok(values)
        }
    }

    pub(super) fn load_values(&mut self, at: &Location) -> Result<()> {
        let name = self.file_name()?;
        let values = self.kept_values.get(&name).cloned().unwrap_or_else(|| self.read_values(&name, at))?;
        values.into_iter().for_each(|(symbol, value)| self.set_value(symbol, value));
        self.expect(";")
    }
}
