use serde::{Deserialize, Serialize};

/// Something that a sampler records: a number, or an array with labelled axes.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Quantity {
    name: String,
    axes: Vec<Vec<String>>,
}

impl Quantity {
    /// A single number.
    pub fn scalar(name: impl Into<String>) -> Self {
        Self { name: name.into(), axes: Vec::new() }
    }

    /// Adds an axis with these labels. Elements are recorded with the last axis running fastest.
    #[must_use]
    pub fn axis(mut self, labels: impl IntoIterator<Item = impl ToString>) -> Self {
        self.axes.push(labels.into_iter().map(|label| label.to_string()).collect());
        self
    }

    /// The name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The labels along each axis.
    pub fn axes(&self) -> &[Vec<String>] {
        &self.axes
    }

    /// The number of elements.
    pub fn size(&self) -> usize {
        self.axes.iter().map(Vec::len).product()
    }

    /// A name for each element, like `coefficient[gdp, rate]`.
    pub(crate) fn element_names(&self) -> impl Iterator<Item = String> {
        (0..self.size()).map(|mut index| {
            let mut labels = vec![""; self.axes.len()];
            for (label, axis) in labels.iter_mut().zip(&self.axes).rev() {
                (*label, index) = (&axis[index % axis.len()], index / axis.len());
            }
            if labels.is_empty() {
                self.name.clone()
            } else {
                format!("{}[{}]", self.name, labels.join(", "))
            }
        })
    }
}
