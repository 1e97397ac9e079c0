use macrobayes_linalg::kernels::{Matrix, dot, product};
use ndarray::ArrayRef2;

use crate::design::Design;

/// After this many squarings, a root that is still in doubt is within rounding of the unit circle.
const MOST_SQUARINGS: usize = 48;

/// Tests a VAR's stability by squaring its companion matrix, at a tenth of the cost of its roots:
/// a power with a norm below 1 shows that it is stable, and one with a large trace that it is not.
#[derive(Clone, Debug)]
pub(crate) struct Stability {
    variables: usize,
    order: usize,
    powers: [Matrix; 2],
}

impl Stability {
    pub(crate) fn new(design: &Design) -> Self {
        Self::of(design.variables(), design.lags)
    }

    pub(crate) fn of(variables: usize, lags: usize) -> Self {
        Self { variables, order: variables * lags, powers: Default::default() }
    }

    /// For coefficients that are stored a regressor at a time, lags first.
    pub(crate) fn holds(&mut self, coefficients: &[f64]) -> bool {
        let ([power, next], n, order) = (&mut self.powers, self.variables, self.order);
        power.reset(order, order);
        for r in 0..order {
            power.row_mut(r)[..n].copy_from_slice(&coefficients[r * n..][..n]);
            power.row_mut(r).iter_mut().skip(r + n).take(1).for_each(|x| *x = 1.0);
        }
        for _ in 0..MOST_SQUARINGS {
            if (0..order).map(|r| dot(power.lines(r), power.lines(r))).sum::<f64>() < 1.0 {
                return true;
            } else if !(power.diagonal().sum::<f64>().abs() < order as f64) {
                return false;
            }
            product(next, power.rows(), power.rows());
            std::mem::swap(power, next);
        }
        false
    }

    /// Shrinks all roots by a common factor until they are inside the unit circle.
    pub(crate) fn impose(&mut self, coefficients: &mut [f64]) {
        let (block, lagged) = (self.variables.pow(2), self.order * self.variables);
        for round in 1..=50 {
            if self.holds(coefficients) {
                return;
            }
            let factor = 1.0 - 0.02 * f64::from(round);
            coefficients[..lagged]
                .iter_mut()
                .enumerate()
                .for_each(|(j, x)| *x *= factor.powi((j / block + 1) as i32));
        }
    }
}

/// For coefficients by regressor and equation that begin with `lags` lags.
pub(crate) fn is_stable(coefficients: &ArrayRef2<f64>, lags: usize) -> bool {
    Stability::of(coefficients.ncols(), lags).holds(&Vec::from_iter(coefficients.iter().copied()))
}

#[cfg(test)]
mod tests {
    use macrobayes_distributions::Stream;

    use super::*;
    use crate::dense::normals;
    use crate::var::ReducedForm;

    #[test]
    fn squaring_agrees_with_the_roots() {
        let (rng, mut stable) = (&mut Stream::new(0, 0), 0);
        for (n, lags) in [(1, 1), (1, 4), (3, 2), (4, 3)].repeat(500) {
            let coefficients = normals((n * lags + 1, n), rng) * (0.8 / (n as f64 * lags as f64).sqrt());
            let form = ReducedForm::of(lags, (coefficients.clone(), ndarray::Array2::eye(n)));
            let holds = is_stable(&coefficients, lags);
            assert_eq!(holds, form.largest_root().unwrap() < 1.0);
            stable += usize::from(holds);
        }
        assert!((400..1600).contains(&stable), "{stable}");
    }

    /// Series in levels give several roots near 1, and powers that grow long before they shrink.
    #[test]
    fn squaring_tells_roots_a_millionth_from_the_unit_circle() {
        let (rng, n, lags) = (&mut Stream::new(0, 1), 6, 12);
        for wanted in [1.0 - 1e-6, 1.0 + 1e-6].repeat(20) {
            let mut coefficients = normals((n * lags, n), rng) * 0.002;
            for i in 0..n {
                coefficients[[i, i]] += 1.9;
                coefficients[[n + i, i]] -= 0.9;
            }
            let form = ReducedForm::of(lags, (coefficients.clone(), ndarray::Array2::eye(n)));
            let factor = wanted / form.largest_root().unwrap();
            coefficients.indexed_iter_mut().for_each(|((r, _), x)| *x *= factor.powi((r / n + 1) as i32));
            assert_eq!(is_stable(&coefficients, lags), wanted < 1.0);
        }
    }
}
