//! Filters whose belief about the state is a mixture of normals.

mod kim;
mod scales;
mod step;

pub use kim::Kim;
pub use scales::{ScaleLaw, mixture_kalman};
