//! A square-root filter that can be run backwards.
//!
//! Write the predicted state as `x = mean + root' s + diffuse' d`, with `s` standard normal and
//! `d` flat. A period's observations and the next state are then linear in its *sources*: the
//! standardised measurement errors, `s` and the standardised shocks. One QR decomposition
//! rotates the sources into
//!
//! 1. the forecast errors, which the data reveal;
//! 2. the next period's `s`;
//! 3. a rest, on which no later value depends.
//!
//! Given the next `s`, rotating back with a fresh draw for the rest gives this period's sources.
//! If there is no rest, as in most DSGE models, the next `s` needs no rotation of its own.
//! No covariance is inverted or subtracted, so singular and nearly singular models need no care.

mod backward;
mod forward;
mod step;

use std::ops::Range;

pub(super) use backward::Sources;
pub(super) use forward::SquareRootFilter;
use macrobayes_linalg::kernels::Matrix;

/// What the forward pass leaves for the backward one.
#[derive(Clone, Debug, Default)]
pub(crate) struct Trail {
    /// May hold more than are in use. Periods in a steady state share one.
    rotations: Vec<Rotation>,
    periods: Vec<Period>,
    means: Matrix,
    /// For each period, the constants of its eliminations, then its standardised forecast errors.
    revealed: Vec<f64>,
}

#[derive(Clone, Copy, Debug)]
struct Period {
    rotation: usize,
    /// Where its values begin and end.
    revealed: [usize; 2],
}

/// The part of a period's step that does not depend on the data.
#[derive(Clone, Debug, Default)]
struct Rotation {
    root: Matrix,
    diffuse: Matrix,
    /// The places of `s` and of the shocks among the sources.
    state: Range<usize>,
    shocks: Range<usize>,
    /// The number of forecast errors.
    errors: usize,
    reflectors: Matrix,
    weights: Vec<f64>,
    /// Each coordinate of the next `s` is turned by its sign, so that a steady triangular root repeats.
    signs: Vec<f64>,
    /// Each diffuse observation fixes the `d` with this index as a constant less
    /// `multipliers' (sources, other d)`.
    eliminated: Vec<usize>,
    multipliers: Matrix,
}
