//! The series of a spec: named, transformed and cut to the sample.

mod dates;
mod inverse;
mod lookup;
mod transforms;

use std::cell::RefCell;
use std::collections::{HashMap, HashSet};
use std::ops::Range;

use macrobayes_data::{Dataset, Frequency, Period};
use ndarray::{Array1, s};
use transforms::{Fit, Term};

use super::expression::Expression;
use super::keys::{FromNode, Node};
use super::schema::Takes::{List, Several, Switch, Table, Text};
use super::schema::{Key, Keys, Takes};
use super::sources::{SourceModel, Sources};
use super::values::{Date, Named};
use crate::error::Result;

pub(super) const KEYS: Keys = &[
    Key::verbatim(
        "data.file",
        Text,
        "file = $file  # a relative path starts at this spec's folder\n$options",
    ),
    Key::set("data.series", List, "$series").help("in the model's order; all by default"),
    Key::set("data.from", Takes::Date, "$from").help("the sample; by default as long as the series allow"),
    Key::set("data.to", Takes::Date, "$to"),
    Key::verbatim("data.fred_transforms", Switch, "$fred")
        .help("apply the file's `transform` row, as FRED-MD and FRED-QD have"),
    Key::optional("data.sheet", Several, "1").help("of a workbook, by name or number"),
    Key::optional("data.range", Several, r#""A1:D200""#),
    Key::optional("data.header", Several, "1").help(r#"the line that names the series, or "none""#),
    Key::optional("data.names", Several, r#"["a", "b"]"#)
        .help("for the file's series; or a file that lists them"),
    Key::optional("data.start", Several, r#""1959Q1""#).help("the first period of a file without dates"),
    Key::optional("data.frequency", Several, r#""quarterly""#)
        .help("of several in the file, or for dates like 1959:1"),
    Key::optional("data.order", Several, r#""day-first""#)
        .help(r#"or "month-first", for dates like 01/02/2000"#),
    Key::optional("data.decimal", Several, r#""comma""#).help(r#"or "point""#),
    Key::optional("data.separator", Several, r#""semicolon""#),
    Key::optional("data.encoding", Several, r#""windows-1251""#),
    Key::optional("data.gaps", Several, r#""missing""#)
        .help("take periods that the dates skip as missing values"),
    Key::optional("data.missing", Several, r#"["-999"]"#).help("further marks for a missing value"),
    Key::optional("data.layout", Several, r#""down""#).help(
        r#"the way the dates run; or "across", "long" (an observation a row) or "calendar" (a year a row)"#,
    ),
    Key::optional("data.date_column", Several, r#""period""#)
        .help(r#"by name or number; or ["year", "quarter"], or "none""#),
    Key::optional("data.key_columns", Several, r#"["country"]"#)
        .help("of a long table: what tells its series apart"),
    Key::optional("data.value_columns", Several, r#"["value"]"#).help("and where its values are"),
    Key::optional("data.skip_rows", Several, r#""1-3,7""#).help("by line"),
    Key::optional("data.skip_columns", Several, r#"["notes"]"#),
    Key::optional("data.alias", Several, r#""main""#)
        .help("qualifies its series' names, in place of the file's name"),
    Key::optional("data.more", List, r#"[{ file = "other.csv" }]"#)
        .help("further files, each with any of the keys from `sheet` to `alias`"),
    Key::optional("data.mask", Several, "[$middle]").help(
        r#"takes the model's series as missing then; or { name = ["2020Q1..2020Q4"] } for single ones"#,
    ),
    Key::optional("data.dummies", Table, "{ event = [$middle] }")
        .help(r#"series that are 1 in those periods, for regressors; "2020Q1.." has no end"#),
    Key::verbatim("data.transforms", Table, "[data.transforms]\n$transforms").explained(
        "\n\
         New series, or new meanings of old names. Formulas have + - * / ^, log, exp, sqrt, abs, diff(x),\n\
         diff(x, n), lag(x, n), fred(x, code), and, over the sample, demean, detrend and standardise.\n\
         raw(x) is x before `fred_transforms`, and other.x is the x of other.csv if several files have one.",
    ),
];

/// One series over all periods of its file.
#[derive(Clone)]
struct Column {
    first: Period,
    values: Array1<f64>,
}

/// What a family builds its model from.
pub(crate) struct Inputs<'a> {
    pub(crate) keys: &'a Node,
    sources: &'a Sources,
    transforms: Vec<(String, Column)>,
    masks: Vec<dates::Mask<'a>>,
    applies_codes: bool,
    /// Whether `demean`, `detrend` and `standardise` have any effect, and masks.
    fits: bool,
    /// What those have fitted, by setting and formula. New data keep it.
    fitted: RefCell<HashMap<String, Fit>>,
    /// Each series that the model has asked for.
    pub(crate) used: RefCell<Vec<String>>,
    /// The tables that a series has been taken from.
    tables_read: RefCell<HashSet<usize>>,
    /// The start of the sample's first period and the end of its last, on the time axis.
    span: Range<f64>,
    /// The data that the model was given first.
    pub(crate) sample: RefCell<Option<Dataset>>,
    /// What the model's VAR explains, if not the series of that.
    pub(crate) shocked: RefCell<Option<Vec<String>>>,
    /// Of formulas that may not mean what they seem to.
    pub(crate) warnings: RefCell<Vec<String>>,
}

impl Column {
    /// The values over `length` periods from `first`.
    fn over(&self, first: Period, length: usize) -> Result<Array1<f64>> {
        let shift = first.since(self.first)?;
        let at = |t: usize| usize::try_from(shift + t as i64).ok().and_then(|row| self.values.get(row));
        Ok(Array1::from_shape_fn(length, |t| at(t).copied().unwrap_or(f64::NAN)))
    }

    fn dataset(&self, rows: Range<usize>) -> Result<Dataset> {
        let values = self.values.slice(s![rows.clone()]).to_owned().insert_axis(ndarray::Axis(1));
        Ok(Dataset::new(["x"], self.first.offset(rows.start as i64), values)?)
    }
}

impl<'a> Inputs<'a> {
    pub(crate) fn new(keys: &'a Node, sources: &'a Sources) -> Result<Self> {
        let inputs = Self::read(keys, sources, true)?;
        // An alias is no fault while no name needs it, since a later file may share one.
        inputs.qualifiers().map(|_| inputs)
    }

    /// Without masks, and without the transforms that are fitted to the sample.
    pub(crate) fn unfitted(keys: &'a Node, sources: &'a Sources) -> Result<Self> {
        Self::read(keys, sources, false)
    }

    fn read(keys: &'a Node, sources: &'a Sources, fits: bool) -> Result<Self> {
        let (periods, all) = (sources.tables[0].data.periods(), &sources.tables[0].data);
        let [from, to] =
            [("data.from", periods[0]), ("data.to", periods[periods.len() - 1])].map(|(key, default)| {
                Ok::<_, crate::WorkflowError>(keys.get(key)?.map_or(default.to_string(), |Date(text)| text))
            });
        let given = keys.at("data.from").or(keys.at("data.to"));
        let cut = all.select(&all.names()[..1])?.between(from?, to?);
        let cut = cut.map_err(|cause| given.unwrap_or(keys).error(format!("gives no sample: {cause}")))?;
        let (first, last) = (cut.periods()[0], cut.periods()[cut.periods().len() - 1]);
        let mut inputs = Self {
            keys,
            sources,
            transforms: Vec::new(),
            masks: Vec::new(),
            applies_codes: keys.is_on("data.fred_transforms")?,
            fits,
            fitted: RefCell::default(),
            used: RefCell::default(),
            tables_read: RefCell::default(),
            span: first.position()..last.offset(1).position(),
            sample: RefCell::new(None),
            shocked: RefCell::new(None),
            warnings: RefCell::default(),
        };
        if inputs.applies_codes && sources.tables.iter().all(|table| table.codes.is_none()) {
            return Err(keys
                .required("data.fred_transforms")?
                .error("is on, but no file has a `transform` row"));
        }
        inputs.read_masks()?;
        inputs.transformed()
    }

    fn transformed(mut self) -> Result<Self> {
        self.read_dummies()?;
        for (name, node) in
            self.keys.get::<Named<Node>>("data.transforms")?.map_or(Vec::new(), |named| named.0)
        {
            let Term::Column(column) = self.evaluate(&Expression::from_node(&node)?, &node)? else {
                return Err(node.error("has no series in it"));
            };
            if self.is_dummy(&name) {
                return Err(node.error("has the name of a dummy; choose another"));
            }
            self.transforms.push((name, column));
        }
        Ok(self)
    }

    /// The same settings and fits for later `sources`, whose sample has no end.
    pub(crate) fn continued(self, sources: &'a Sources) -> Result<Self> {
        Self { sources, transforms: Vec::new(), span: self.span.start..f64::INFINITY, ..self }.transformed()
    }

    pub(crate) fn model(&self) -> Result<&'a SourceModel> {
        let message = || "`model.file` or `model.text` must be given".into();
        self.sources
            .model
            .as_ref()
            .ok_or_else(|| crate::WorkflowError::Spec { line: None, message: message() })
    }

    fn rows(&self, first: Period, length: usize) -> Range<usize> {
        let before = |limit: f64| {
            (0..length).take_while(|&t| first.offset(t as i64).position() < limit - 1e-9).count()
        };
        before(self.span.start)..before(self.span.end)
    }

    /// The series of the first file, and then the new ones.
    fn all_names(&self) -> Vec<String> {
        let mut names = self.sources.tables[0].data.names().to_vec();
        names.extend(
            self.transforms
                .iter()
                .map(|(name, _)| name.clone())
                .filter(|name| !self.sources.tables[0].data.names().contains(name) && !self.is_dummy(name)),
        );
        names
    }

    /// The series that a setting lists, over all periods of their files.
    pub(crate) fn whole(&self, names: &[String], key: &str) -> Result<Dataset> {
        let at = self.keys.at(key).unwrap_or(self.keys);
        let series = |name: &String| {
            let (column, mut used) =
                (self.masked(self.column(name, at)?, name, key)?, self.used.borrow_mut());
            if !used.contains(name) {
                used.push(name.clone());
            }
            Ok((name.clone(), column.dataset(0..column.values.len())?.series("x")?))
        };
        let series = names.iter().map(series).collect::<Result<Vec<_>>>()?;
        Dataset::from_series(series).map_err(|cause| at.error(format!("gives no data: {cause}")))
    }

    /// The same over the sample, without the periods at its ends that lack some series or, if the
    /// model takes gaps, all of them. A period that `from` or `to` names stays.
    pub(crate) fn cut(&self, names: &[String], key: &str, takes_gaps: bool) -> Result<Dataset> {
        let whole = self.whole(names, key)?;
        let (periods, values) = (whole.periods(), whole.values());
        let is_known = |t: &usize| match takes_gaps {
            true => values.row(*t).iter().any(|x| !x.is_nan()),
            false => values.row(*t).iter().all(|x| !x.is_nan()),
        };
        let rows = self.rows(periods[0], periods.len());
        let is_main = whole.frequency() == self.frequency();
        let end = |key: &str, row: Option<usize>, found| {
            row.filter(|_| is_main && self.keys.at(key).is_some()).or(found)
        };
        let first = end("data.from", rows.clone().next(), rows.clone().find(is_known));
        let (Some(first), Some(last)) =
            (first, end("data.to", rows.clone().next_back(), rows.clone().rfind(is_known)))
        else {
            return Err(self
                .keys
                .at(key)
                .unwrap_or(self.keys)
                .error("leaves no period of the sample with the data that the model needs"));
        };
        let data =
            Dataset::new(names, periods[first], values.slice(s![first..=last.max(first), ..]).to_owned())?;
        self.sample.borrow_mut().get_or_insert_with(|| data.clone());
        Ok(data)
    }

    /// Series over the whole sample, whatever they lack.
    pub(crate) fn span_of(&self, names: &[String], key: &str) -> Result<Dataset> {
        let whole = self.whole(names, key)?;
        let rows = self.rows(whole.periods()[0], whole.periods().len());
        Ok(Dataset::new(
            names,
            whole.periods()[0].offset(rows.start as i64),
            whole.values().slice(s![rows, ..]).to_owned(),
        )?)
    }

    /// A series of a lower frequency, without a period that `to` cuts short: its value came later.
    pub(crate) fn ended(&self, name: &str, key: &str) -> Result<Dataset> {
        let whole = self.whole(&[name.into()], key)?;
        let (first, length) = (whole.periods()[0], whole.periods().len());
        let end = if self.keys.at("data.to").is_some() { self.span.end } else { f64::INFINITY };
        let rows = (0..length).take_while(|&t| first.offset(t as i64 + 1).position() < end + 1e-9).count();
        Ok(Dataset::new([name], first, whole.values().slice(s![..rows, ..]).to_owned())?)
    }

    pub(crate) fn frequency(&self) -> Frequency {
        self.sources.tables[0].data.frequency()
    }

    pub(crate) fn names(&self) -> Result<Vec<String>> {
        Ok(self.keys.get("data.series")?.unwrap_or_else(|| self.all_names()))
    }

    /// The sample of `data.series`, without the periods at its ends that lack some series.
    pub(crate) fn complete(&self) -> Result<Dataset> {
        self.cut(&self.names()?, "data.series", false)
    }

    /// The same without only those that lack all.
    pub(crate) fn with_gaps(&self) -> Result<Dataset> {
        self.cut(&self.names()?, "data.series", true)
    }

    /// The one series of `data.series`.
    pub(crate) fn response(&self) -> Result<String> {
        match &self.names()?[..] {
            [only] => Ok(only.clone()),
            _ => Err(self
                .keys
                .required("data.series")?
                .error("must list one series, the one that the model explains")),
        }
    }

    /// That series over the sample, beside `regressors` that go on for as long as they are known.
    pub(crate) fn equation(&self, regressors: &[String], key: &str) -> Result<Dataset> {
        let response = self.response()?;
        self.column(&response, self.keys.at("data.series").unwrap_or(self.keys))?;
        let names = [&[response][..], regressors].concat();
        let (sample, whole) = (self.cut(&names, key, false)?, self.whole(&names, key)?);
        let (first, length) =
            (sample.periods()[0].since(whole.periods()[0])? as usize, sample.periods().len());
        let mut values = whole.values().slice(s![first.., ..]).to_owned();
        values.slice_mut(s![length.., 0]).fill(f64::NAN);
        let is_known =
            |t: &usize| !regressors.is_empty() && values.slice(s![*t, 1..]).iter().all(|x| !x.is_nan());
        let end = length + (length..values.nrows()).take_while(is_known).count();
        Ok(Dataset::new(names, sample.periods()[0], values.slice(s![..end, ..]).to_owned())?)
    }
}
