//! Cross-products of series and their lags, without a matrix of regressors.

use macrobayes_linalg::Cholesky;
use ndarray::{Array2, ArrayRef2, s};

use super::form::Volatility;
use crate::blocks::Observations;
use crate::dense::{gram, inner};
use crate::design::Design;

/// Squaring loses digits. A pivot that keeps this share of its diagonal element still has five.
const LEAST_PIVOT_SHARE: f64 = 1e-10;

/// `[X Y]' [X Y]` of a VAR of some `paths`, with any further regressors `terms` for the periods after the first `lags`.
///
/// A lag further back, a sum has the same products but for its ends, so only one in each diagonal is taken in full.
pub(crate) fn lag_products(paths: &[Vec<f64>], lags: usize, terms: &[Vec<f64>]) -> Array2<f64> {
    let (periods, width) = (paths[0].len() - lags, paths.len());
    let size = (lags + 1) * width + terms.len();
    let column = |path: usize, lag: usize| path + if lag == 0 { size - width } else { (lag - 1) * width };
    let mut products = vec![0.0; size * size];
    let mut set =
        |a: usize, b: usize, value: f64| (products[a * size + b], products[b * size + a]) = (value, value);
    for (i, x) in paths.iter().enumerate() {
        for (j, y) in paths.iter().enumerate() {
            for gap in usize::from(j < i)..=lags {
                let mut sum = inner(&x[lags..], &y[lags - gap..]);
                set(column(i, 0), column(j, gap), sum);
                for lag in 1..=lags - gap {
                    let (first, last) = (lags - lag, lags - lag + periods);
                    sum += x[first] * y[first - gap] - x[last] * y[last - gap];
                    set(column(i, lag), column(j, lag + gap), sum);
                }
            }
        }
    }
    for (a, term) in (lags * width..).zip(terms) {
        (lags * width..).zip(terms).for_each(|(b, other)| set(a, b, inner(term, other)));
        for (i, x) in paths.iter().enumerate() {
            (0..=lags).for_each(|lag| set(a, column(i, lag), inner(term, &x[lags - lag..])));
        }
    }
    Array2::from_shape_vec((size, size), products).expect("the lengths agree")
}

/// The same with the lags and the further regressors of a `design`.
pub(super) fn design_products(design: &Design, paths: &[Vec<f64>]) -> Array2<f64> {
    let terms = design.x().slice_move(s![.., design.lagged()..]);
    lag_products(paths, design.lags, &Vec::from_iter(terms.columns().into_iter().map(|term| term.to_vec())))
}

/// What those lose when the errors of each period are made equally large.
pub(super) fn excess_products(design: &Design, paths: &[Vec<f64>], volatility: &Volatility) -> Array2<f64> {
    let (terms, mut rows) = (design.x().slice_move(s![.., design.lagged()..]), Vec::new());
    for t in volatility.first..design.end() {
        let (weight, at) = ((1.0 - volatility.at(t).powi(-2)).sqrt(), |lag: usize| {
            paths.iter().map(move |path| path[t - lag])
        });
        let row = (1..=design.lags).flat_map(at).chain(terms.row(t - design.lags).to_vec()).chain(at(0));
        rows.extend(row.map(|value| weight * value));
    }
    let count = design.end() - volatility.first;
    gram(&Array2::from_shape_vec((count, rows.len() / count), rows).expect("whole rows"))
}

/// The factor of some cross-products, unless it has too few digits left.
pub(super) fn precise_root(products: &ArrayRef2<f64>) -> Option<Cholesky> {
    let cholesky = Cholesky::new(products).ok()?;
    let is_precise = |j: usize| cholesky.lower()[[j, j]].powi(2) > LEAST_PIVOT_SHARE * products[[j, j]];
    (0..products.nrows()).all(is_precise).then_some(cholesky)
}

/// The regression of a `design` with other `series`, if their cross-products give it precisely.
pub(super) fn observations(design: &Design, series: &[Vec<f64>]) -> Option<Observations> {
    let root = precise_root(&design_products(design, series))?.root_rows().view().to_owned();
    Some(Observations { root, regressors: design.regressors.len(), count: design.periods() as f64 })
}

#[cfg(test)]
mod tests {
    use approx::assert_abs_diff_eq;

    use super::*;
    use crate::design::Terms;
    use crate::joint_tests::{lettered, noise};

    fn series(design: &Design) -> Vec<Vec<f64>> {
        design.data.values().columns().into_iter().map(|series| series.to_vec()).collect()
    }

    #[test]
    fn they_give_the_triangle_of_the_rows() {
        let terms = Terms { trend: true, seasonal: true, ..Terms::constant() };
        for (lags, terms) in [(1, Terms::default()), (4, terms)] {
            let design = Design::new(noise(60, 3), lags, terms).unwrap();
            let (fast, plain) =
                (observations(&design, &series(&design)).unwrap(), design.observations().unwrap());
            assert_abs_diff_eq!(fast.root, plain.root, epsilon = 1e-10);
            assert_eq!((fast.regressors, fast.count), (plain.regressors, plain.count));
        }
    }

    #[test]
    fn they_are_refused_for_short_or_nearly_constant_series() {
        for data in [noise(9, 3), lettered(&noise(60, 3).values() + 1e6)] {
            let design = Design::new(data, 2, Terms::constant()).unwrap();
            assert_eq!(observations(&design, &series(&design)), None);
        }
    }
}
