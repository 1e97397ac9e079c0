//! Sums the parts of a historical decomposition over groups of shocks.

use ndarray::{Array, ArrayRef, Axis, Dimension, RemoveAxis};

use crate::error::{Result, check_names, position, require};

/// The groups, and after them each source that is in none.
pub(super) struct Grouping {
    pub(super) names: Vec<String>,
    /// The place among those of each source.
    places: Vec<usize>,
}

impl Grouping {
    pub(super) fn new(sources: &[String], groups: &[(String, Vec<String>)]) -> Result<Self> {
        let (mut names, mut places) = (Vec::new(), vec![None; sources.len()]);
        for (name, members) in groups {
            for member in members {
                let before = places[position("shock", sources, member)?].replace(names.len());
                require(before.is_none(), "groups of shocks", "without a shock in common")?;
            }
            names.push(name.clone());
        }
        let mut place_of = |(source, place): (&String, Option<usize>)| {
            place.unwrap_or_else(|| {
                names.push(source.clone());
                names.len() - 1
            })
        };
        let places = sources.iter().zip(places).map(&mut place_of).collect();
        check_names("group or shock", &names).map(|()| Self { names, places })
    }

    /// The sources are the last axis.
    pub(super) fn sum<D: Dimension + RemoveAxis>(&self, parts: &ArrayRef<f64, D>) -> Array<f64, D> {
        let (mut shape, last) = (parts.raw_dim(), Axis(parts.ndim() - 1));
        shape[last.index()] = self.names.len();
        let mut sums = Array::zeros(shape);
        for (part, &place) in parts.axis_iter(last).zip(&self.places) {
            sums.index_axis_mut(last, place).scaled_add(1.0, &part);
        }
        sums
    }
}
