//! The quick exchanges against the back end's.

use approx::assert_abs_diff_eq;
use ndarray::{Array2, ArrayView2, s};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::Qz;
use crate::orthogonal_factor;

fn random(n: usize, rng: &mut Xoshiro256PlusPlus) -> Array2<f64> {
    Array2::from_shape_fn((n, n), |_| rng.random_range(-1.0..1.0))
}

/// Holds the decomposition to its promises and to the back end's. Returns whether it needed no help.
fn check(a: &Array2<f64>, b: &Array2<f64>, radius: f64) -> bool {
    // LAPACK can fail on matrices of unlike sizes, so only ours is scaled, which keeps the subspaces.
    let (n, mut plain, mut alone) = (a.nrows(), Qz::default(), Qz::default());
    plain.factor_unordered(a, b, 1.0).unwrap();
    plain.reorder().unwrap();
    let a = &(radius * a);
    let qz = Qz::new(a, b, radius).unwrap();
    alone.factor_unordered(a, b, radius).unwrap();

    for (whole, triangle) in [(a, qz.s()), (b, qz.t())] {
        let size = whole.fold(0.0, |size: f64, x| size.max(x.abs()));
        assert_abs_diff_eq!(&qz.q().dot(&triangle).dot(&qz.z().t()), whole, epsilon = 1e-13 * size);
    }
    assert_eq!(qz.inside(), plain.inside());
    let projector = |vectors: ArrayView2<'_, f64>| {
        let first = vectors.slice(s![.., ..qz.inside()]);
        first.dot(&first.t())
    };
    for (ours, theirs) in [(qz.q(), plain.q()), (qz.z(), plain.z())] {
        assert_abs_diff_eq!(ours.t().dot(&ours), Array2::eye(n), epsilon = 1e-13);
        assert_abs_diff_eq!(projector(ours), projector(theirs), epsilon = 1e-10);
    }
    for (j, root) in qz.roots().enumerate() {
        assert_eq!(root.modulus() < radius, j < qz.inside());
        let rows = j + 1 + usize::from(root.alpha().im > 0.0);
        assert!(qz.s().slice(s![rows.., j]).iter().chain(qz.t().slice(s![j + 1.., j])).all(|&x| x == 0.0));
    }
    alone.exchange_blocks().is_some()
}

#[test]
fn ordinary_pencils_of_any_scale_are_ordered_without_the_back_end() {
    let rng = &mut Xoshiro256PlusPlus::seed_from_u64(0);
    let is_ours = |case: &usize| {
        let (n, scale) = (2 + case % 19, [1.0, 1e-30, 1e30][case % 3]);
        let (mut a, mut b) = (random(n, rng), random(n, rng));
        if case.is_multiple_of(4) {
            a.row_mut(0).fill(0.0);
            b.row_mut(1).fill(0.0);
        }
        check(&a, &b, scale)
    };
    let ours = (0..600).filter(is_ours).count();
    assert!(ours >= 594, "{ours}");
}

#[test]
fn defective_roots_and_extreme_scales_are_left_to_the_back_end() {
    let rng = &mut Xoshiro256PlusPlus::seed_from_u64(1);
    // Rounding splits each double root, often into a pair that is only just complex.
    let mut jordan = Array2::from_diag(&ndarray::arr1(&[2.0, 2.0, 0.5, 0.5, -3.0, -3.0, 0.9, 0.9]));
    (0..4).for_each(|k| jordan[[2 * k, 2 * k + 1]] = 1.0);
    let is_left = |_: &usize| {
        let [q, z] = [0, 1].map(|_| orthogonal_factor(&random(8, rng)).unwrap());
        !check(&q.dot(&jordan).dot(&z), &q.dot(&z), 1.0)
    };
    assert!((0..100).filter(is_left).count() > 10);
    assert!(!check(&(1e-120 * random(12, rng)), &(1e-120 * random(12, rng)), 1.0));
}
