use macrobayes_linalg::Qz;
use ndarray::{Array2, ArrayRef2};

use crate::error::Result;

/// What is believed of the variables in the first period, before any data.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum DsgeStart {
    /// The stationary distribution; Dynare's `lik_init=1`.
    #[default]
    Stationary,
    /// The variables that are lagged or observed are independent around the steady state, with
    /// this variance. Dynare's `lik_init=2` is `Wide(10.0)`.
    Wide(f64),
    /// Flat along the unit roots, treated exactly, and stationary otherwise; Dynare's
    /// `diffuse_filter`. The data must see every unit root.
    Diffuse,
}

/// A root this close to the unit circle counts as on it.
const UNIT_ROOT_MARGIN: f64 = 1e-6;

/// The number of unit roots, and an orthonormal basis whose first columns span their space. In
/// that basis the other states do not depend on those.
pub(super) fn separate_unit_roots(transition: &ArrayRef2<f64>) -> Result<(usize, Array2<f64>)> {
    let identity = Array2::eye(transition.nrows());
    if transition.is_empty() {
        return Ok((0, identity));
    }
    // This pencil has the reciprocal roots, so the large ones come first.
    let qz = Qz::new(&identity, transition, 1.0 + UNIT_ROOT_MARGIN)?;
    Ok((qz.inside(), if qz.inside() == 0 { identity } else { qz.z().to_owned() }))
}
