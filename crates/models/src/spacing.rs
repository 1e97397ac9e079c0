//! The choice of some draws among many.

/// `count` evenly spaced places below `total`.
pub(crate) fn spaced(total: usize, count: usize) -> impl Iterator<Item = usize> {
    (0..count).map(move |index| spaced_place(total, count, index))
}

/// One of those.
pub(crate) fn spaced_place(total: usize, count: usize, index: usize) -> usize {
    ((2 * index as u128 + 1) * total as u128 / (2 * count as u128)) as usize
}
