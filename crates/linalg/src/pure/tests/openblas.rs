//! One back end against the other.

use ndarray::{Array1, Array2, ArrayView2, s};

use super::matrices::{Generator, KINDS, has_clear_roots};
use super::{cases, largest, ordered};
use crate::{Qz, openblas, pure};

#[test]
fn both_find_the_same_stable_subspaces() {
    let (mut our_failures, mut their_failures) = (0, 0);
    for (case, n) in cases() {
        let (a, b) = Generator::new(case).pencil(case, n);
        let ours = ordered(&a, &b, true);
        let theirs =
            Qz::new(&(&a / largest(&a).max(largest(&b))), &(&b / largest(&a).max(largest(&b))), 1.0).ok();
        our_failures += usize::from(ours.is_none());
        their_failures += usize::from(theirs.is_none());
        let Some((ours, theirs)) = ours.zip(theirs).filter(|_| has_clear_roots(case)) else { continue };
        assert_eq!(ours.inside(), theirs.inside(), "case {case}");
        let projector = |vectors: ArrayView2<'_, f64>| -> Array2<f64> {
            let first = vectors.slice(s![.., ..ours.inside()]);
            first.dot(&first.t())
        };
        for (ours, theirs) in [(ours.q(), theirs.q()), (ours.z(), theirs.z())] {
            assert!(largest(&(projector(ours) - projector(theirs))) < 1e-8, "case {case}");
        }
    }
    assert!(our_failures <= their_failures + 2, "{our_failures} against {their_failures}");
}

#[test]
fn both_find_the_same_values() {
    for (case, n) in cases() {
        let a = Generator::new(case).pencil(case, n).0;
        let (size, symmetric) = (largest(&a) * n as f64, &a + &a.t());
        let agree =
            |ours: Array1<f64>, theirs: Array1<f64>| (ours - theirs).iter().all(|x| x.abs() <= 1e-13 * size);
        assert!(agree(pure::svd(&a).unwrap().1, openblas::svd(&a).unwrap().1), "case {case}");
        let (ours, theirs) = (pure::symmetric_eigen(&symmetric), openblas::symmetric_eigen(&symmetric));
        assert!(agree(ours.unwrap().0, theirs.unwrap().0), "case {case}");
        // Only these kinds have simple eigenvalues and independent columns.
        if matches!(case % KINDS, 0 | 1 | 5 | 10) {
            let ours = pure::eigenvalues(&a).unwrap();
            for root in openblas::eigenvalues(&a).unwrap() {
                assert!(ours.iter().any(|ours| (ours - root).norm() < 1e-10 * size), "case {case}");
            }
            let gap = pure::orthogonal_factor(&a).unwrap() - openblas::orthogonal_factor(&a).unwrap();
            assert!(largest(&gap) < 1e-10, "case {case}");
        }
    }
}

/// The solvers know a singular pencil by a root that is zero over zero, or by an error.
#[test]
fn ours_hides_no_more_singular_pencils() {
    let mut hidden = [0, 0];
    for (case, n) in cases().filter(|(case, _)| matches!(case % KINDS, 6..=8)) {
        let (a, b) = Generator::new(case).pencil(case, n);
        if openblas::svd(&(&a + 0.37 * &b)).unwrap().1[n - 1] < 1e-15 {
            let is_lost = |root: crate::GeneralizedRoot| root.alpha().norm().max(root.beta()) < 1e-11;
            for (count, qz) in hidden.iter_mut().zip([ordered(&a, &b, true), Qz::new(&a, &b, 1.0).ok()]) {
                *count += usize::from(qz.is_some_and(|qz| !qz.roots().any(is_lost)));
            }
        }
    }
    assert!(hidden[0] <= hidden[1] + hidden[1] / 4 + 2, "{hidden:?}");
}
