//! A result that has a name, and is worked out on demand.

use std::fmt;

use crate::analysis::LabelledArray;
use crate::error::Result;

/// The name and length of each axis.
pub(super) type Layout = Vec<(String, usize)>;

/// How a result comes about. Some have a summary or a layout that costs less than their draws.
pub(super) trait Source: Send + Sync {
    fn draws(&self) -> Result<LabelledArray>;

    fn summary(&self, bands: &[f64]) -> Result<LabelledArray> {
        self.draws()?.summary(bands)
    }

    fn layout(&self) -> Result<Layout> {
        let array = self.draws()?;
        Ok(array.dims().into_iter().map(String::from).zip(array.shape().iter().copied()).collect())
    }
}

impl<F: Fn() -> Result<LabelledArray> + Send + Sync> Source for F {
    fn draws(&self) -> Result<LabelledArray> {
        self()
    }
}

/// An analysis with a name and a title. Each call works it out afresh, and gives the same draws.
pub struct NamedResult<'a> {
    pub(super) name: String,
    title: String,
    source: Box<dyn Source + 'a>,
}

impl fmt::Debug for NamedResult<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("NamedResult").field("name", &self.name).finish_non_exhaustive()
    }
}

impl<'a> NamedResult<'a> {
    /// The `name` is that of its files and arrays, and the `title` its heading in a report.
    pub fn new<T: Into<LabelledArray>>(
        name: impl Into<String>,
        title: impl Into<String>,
        compute: impl Fn() -> Result<T> + Send + Sync + 'a,
    ) -> Self {
        Self::of(name.into(), title.into(), Box::new(move || compute().map(Into::into)))
    }

    pub(super) fn of(name: String, title: String, source: Box<dyn Source + 'a>) -> Self {
        Self { name, title, source }
    }

    /// The same as one of the results of this `model`, among those of others.
    #[doc(hidden)]
    #[must_use]
    pub fn within(self, model: &str) -> Self {
        let name = super::unique_stem(&format!("{model}_{}", self.name), &mut Default::default());
        Self { name, title: format!("{} ({model})", self.title), ..self }
    }

    /// The stem of its files.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its heading.
    pub fn title(&self) -> &str {
        &self.title
    }

    /// The whole result, with its draws if it has any.
    pub fn draws(&self) -> Result<LabelledArray> {
        self.source.draws()
    }

    /// Its [summary](LabelledArray::summary), which is made in pieces if the draws are many.
    pub fn summary(&self, bands: &[f64]) -> Result<LabelledArray> {
        self.source.summary(bands)
    }

    /// The name and length of each axis of its [`draws`](Self::draws).
    pub fn layout(&self) -> Result<Vec<(String, usize)>> {
        self.source.layout()
    }
}
