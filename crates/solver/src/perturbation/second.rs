use ndarray::{Array1, Array2, Array3, ArrayRef2, Axis, CowArray, Ix2, s};

use super::expansion::{Argument, Expansion, hessian};
use super::recursion::Recursion;
use crate::error::Result;
use crate::{Solution, StructuralForm};

/// `x(t) = slopes z + (z' curvature z + risk) / 2`, where `z` is last period's states and this
/// period's shocks.
#[derive(Clone, Debug)]
pub struct SecondOrder {
    /// By variable and element of `z`.
    pub slopes: Array2<f64>,
    /// By variable and two elements of `z`.
    pub curvature: Array3<f64>,
    /// By variable.
    pub risk: Array1<f64>,
}

impl SecondOrder {
    /// From the first-order solution of `form`, and each equation's second derivatives in every
    /// ordered pair of arguments. `states` must hold all lagged variables.
    pub fn new(
        (form, first): (&StructuralForm, &Solution),
        states: &[usize],
        shock_covariance: &ArrayRef2<f64>,
        derivatives: &[(usize, Argument, Argument, f64)],
    ) -> Result<Self> {
        let recursion = Recursion::new(form, first, states);
        let (n, m) = recursion.slopes.dim();
        if derivatives.is_empty() {
            return Ok(Self {
                slopes: recursion.slopes,
                curvature: Array3::zeros((n, m, m)),
                risk: Array1::zeros(n),
            });
        }
        let expansion =
            Expansion::new(&recursion.slopes, states, shock_covariance, derivatives.iter().map(|own| own.1));
        let (mut known, mut uncertain) = (Array2::<f64>::zeros((n, m * m)), Array1::<f64>::zeros(n));
        for equation in derivatives.chunk_by(|a, b| a.0 == b.0) {
            let (row, (arguments, matrix)) = (equation[0].0, hessian(equation, &[]));
            let slopes = expansion.slopes(&arguments);
            let weighted = matrix.dot(&slopes);
            known
                .row_mut(row)
                .scaled_add(1.0, &slopes.slice(s![.., ..m]).t().dot(&weighted.slice(s![.., ..m])).flatten());
            uncertain[row] += (weighted * expansion.covariances(&slopes)).sum();
        }
        let forms = recursion.solve(&known, 2)?;
        uncertain += &recursion.leads.dot(&expansion.means(&forms.select(Axis(0), &recursion.forward)));
        let risk = recursion.solve(&uncertain.insert_axis(Axis(1)), 0)?.remove_axis(Axis(1));
        let curvature = forms.to_shape((n, m, m)).expect("as many values").into_owned();
        Ok(Self { slopes: recursion.slopes, curvature, risk })
    }

    /// The curvature with a row for each variable.
    pub fn forms(&self) -> CowArray<'_, f64, Ix2> {
        let (n, m) = self.slopes.dim();
        self.curvature.to_shape((n, m * m)).expect("as many values")
    }
}
