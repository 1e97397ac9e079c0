//! Moler and Stewart's QZ algorithm, and the ordering of its roots.

mod exchange;
mod iteration;
mod pair;
mod pencil;
mod reduction;

use pair::Pair;
use pencil::Pencil;

use super::columns::{Columns, normalize, scale};
use crate::Qz;

/// Makes `s` and `t` triangular, and finds `q`, `z` and the roots.
pub(crate) fn decompose(qz: &mut Qz) -> Option<()> {
    transform(qz, |pencil, work, _| {
        pencil.q.set_identity();
        pencil.z.set_identity();
        let coupled = pencil.isolate();
        pencil.reduce(coupled.clone(), work);
        pencil.iterate(coupled)
    })?;
    read_roots(qz)
}

/// Moves the selected roots to the top, counts them, and finds all roots in their new places.
pub(crate) fn reorder(qz: &mut Qz) -> Option<()> {
    qz.inside = qz.selected.iter().filter(|&&selected| selected != 0).count();
    if qz.selected[..qz.inside].contains(&0) {
        transform(qz, |pencil, _, selected| pencil.order(selected))?;
    }
    read_roots(qz)
}

/// Runs `steps` on the pencil in units that make the largest elements of both matrices near 1.
fn transform(
    qz: &mut Qz,
    steps: impl FnOnce(&mut Pencil<'_>, &mut [f64], &mut [std::ffi::c_int]) -> Option<()>,
) -> Option<()> {
    let units = [normalize(&mut qz.s), normalize(&mut qz.t)];
    let [s, t, q, z] =
        [&mut qz.s, &mut qz.t, &mut qz.q, &mut qz.z].map(|values| Columns { values, nrows: qz.n });
    steps(&mut Pencil { s, t, q, z }, &mut qz.work, &mut qz.selected)?;
    scale(&mut qz.s, units[0]);
    scale(&mut qz.t, units[1]);
    // Elements near the largest number may have overflowed.
    qz.s.iter().chain(&qz.t).fold(true, |finite, x| finite & x.is_finite()).then_some(())
}

fn read_roots(qz: &mut Qz) -> Option<()> {
    let [s, t] = [&mut qz.s, &mut qz.t].map(|values| Columns { values, nrows: qz.n });
    let mut k = 0;
    while k < qz.n {
        let size = 1 + usize::from(k + 1 < qz.n && s[[k + 1, k]] != 0.0);
        let (alpha, beta) =
            if size == 2 { Pair::at(&s, &t, k).fraction() } else { (s[[k, k]].into(), t[[k, k]]) };
        (alpha.is_finite() && beta.is_finite()).then_some(())?;
        for (i, alpha) in (k..k + size).zip([alpha, alpha.conj()]) {
            (qz.real[i], qz.imaginary[i], qz.beta[i]) = (alpha.re, alpha.im, beta);
        }
        k += size;
    }
    Some(())
}
