//! Finds the series that a name stands for.

use std::path::Path;

use super::{Column, Inputs};
use crate::error::Result;
use crate::spec::keys::{Node, suggestion};
use crate::spec::sources::SourceTable;

/// A series of a file.
#[derive(Clone, Copy)]
pub(super) struct Place {
    table: usize,
    column: usize,
}

impl Inputs<'_> {
    /// For each file, what qualifies the names of its series: its `alias`, its name without the extension or, if
    /// another has that too, `file1`, `file2`, ...
    pub(crate) fn qualifiers(&self) -> Result<Vec<String>> {
        let mut aliases = vec![self.keys.get::<String>("data.alias")?];
        let mut files = vec![self.keys.get::<String>("data.file")?];
        let more = self.keys.get::<Vec<Node>>("data.more")?.unwrap_or_default();
        // Tables that were given in memory have no names.
        files.resize(self.sources.tables.len().saturating_sub(more.len()), None);
        aliases.resize(files.len(), None);
        for more in more {
            aliases.push(more.get("alias")?);
            files.push(more.get("file")?);
        }
        let stem = |i: usize| Some(Path::new(files.get(i)?.as_ref()?).file_stem()?.to_string_lossy());
        let qualifier = |i: usize| {
            let is_own = (0..files.len()).all(|other| other == i || stem(other) != stem(i));
            let alias = aliases.get(i).cloned().flatten();
            alias.or(stem(i).filter(|_| is_own).map(Into::into)).unwrap_or_else(|| format!("file{}", i + 1))
        };
        Ok((0..self.sources.tables.len()).map(qualifier).collect())
    }

    fn place_in(&self, table: usize, name: &str) -> Option<Place> {
        let column = self.sources.tables[table].data.names().iter().position(|known| known == name)?;
        Some(Place { table, column })
    }

    /// `at` is the setting that names it.
    pub(super) fn place(&self, name: &str, at: &Node) -> Result<Place> {
        let tables = 0..self.sources.tables.len();
        let found: Vec<Place> = tables.filter_map(|table| self.place_in(table, name)).collect();
        if let [only] = found[..] {
            return Ok(only);
        }
        let qualifiers = self.qualifiers()?;
        if !found.is_empty() {
            let choices: Vec<String> =
                found.iter().map(|place| format!("`{}.{name}`", qualifiers[place.table])).collect();
            let count = if found.len() == 2 { "two" } else { "several" };
            return Err(
                at.error(format!("names `{name}`, which {count} files have; write {}", choices.join(" or ")))
            );
        }
        let qualified = |(table, qualifier): (usize, &String)| {
            self.place_in(table, name.strip_prefix(&**qualifier)?.strip_prefix('.')?)
        };
        qualifiers.iter().enumerate().find_map(qualified).ok_or_else(|| {
            let known = (self.sources.tables.iter().flat_map(|table| table.data.names()))
                .chain(self.transforms.iter().map(|(name, _)| name));
            let hint = suggestion(name, known.map(|name| &**name))
                .unwrap_or_else(|| "; `macrobayes data` lists them".into());
            at.error(format!("names `{name}`, which is no series of the data{hint}"))
        })
    }

    /// The series as its file has it.
    pub(super) fn raw(&self, place: Place) -> Column {
        self.tables_read.borrow_mut().insert(place.table);
        let data = &self.sources.tables[place.table].data;
        Column { first: data.periods()[0], values: data.values().column(place.column).to_owned() }
    }

    /// A warning for each further table that no setting has taken a series from.
    pub(crate) fn idle_tables(&self) -> Vec<String> {
        let further = self.sources.tables.iter().enumerate().skip(1);
        let idle = further.filter(|(place, _)| !self.tables_read.borrow().contains(place));
        let warning = |(place, table): (usize, &SourceTable)| {
            let (data, way) = (
                &table.data,
                if table.data.frequency() == self.frequency() {
                    "in `data.series`"
                } else {
                    "in `model.aggregates`"
                },
            );
            format!(
                "table {} of the data, with {:?}, is not used; to model a series of it, name that {way}",
                place + 1,
                data.names()[0]
            )
        };
        idle.map(warning).collect()
    }

    /// The code of FRED that the spec applies to it.
    pub(super) fn code(&self, place: Place) -> Option<u8> {
        let codes = self.sources.tables[place.table].codes.as_ref().filter(|_| self.applies_codes);
        codes.map(|codes| codes[place.column])
    }

    pub(super) fn transform(&self, name: &str) -> Option<&Column> {
        self.transforms.iter().find(|(known, _)| known == name).map(|(_, column)| column)
    }

    /// A transform, or else a series of the files after any code of FRED.
    pub(super) fn column(&self, name: &str, at: &Node) -> Result<Column> {
        if let Some(column) = self.transform(name) {
            return Ok(column.clone());
        }
        let place = self.place(name, at)?;
        match self.code(place) {
            Some(code) => self.coded(&self.raw(place), code, name),
            None => Ok(self.raw(place)),
        }
    }
}
