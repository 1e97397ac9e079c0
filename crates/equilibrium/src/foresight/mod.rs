//! Paths on which every shock is foreseen: all periods' equations, solved at once.

mod equations;
mod newton;
mod sparse;
mod trajectory;

pub use equations::DatedEquations;
pub(crate) use equations::Undated;
pub use newton::Foresight;
pub use trajectory::Trajectory;
