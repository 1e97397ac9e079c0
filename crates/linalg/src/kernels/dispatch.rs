//! Run-time choice of the instruction set.

use pulp::{Arch, Simd};

use super::Line;

#[cfg(test)]
thread_local! {
    pub(super) static FORCED: std::cell::Cell<Option<Arch>> = const { std::cell::Cell::new(None) };
}

#[inline(always)]
pub(super) fn arch() -> Arch {
    #[cfg(test)]
    if let Some(arch) = FORCED.get() {
        return arch;
    }
    Arch::new()
}

/// Calls `kernel(simd, arguments..)`, compiled for the best instruction set at hand.
macro_rules! dispatch {
    ($kernel:ident($($argument:expr),* $(,)?)) => {
        match $crate::kernels::dispatch::arch() {
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            pulp::Arch::V4(simd) => dispatch!(@on simd, $kernel($($argument),*)),
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            pulp::Arch::V3(simd) => dispatch!(@on simd, $kernel($($argument),*)),
            #[cfg(target_arch = "aarch64")]
            pulp::Arch::Neon(simd) => dispatch!(@on simd, $kernel($($argument),*)),
            _ => $crate::kernels::dispatch::outlined(|| $kernel(pulp::Scalar::new(), $($argument),*)),
        }
    };
    (@on $simd:ident, $kernel:ident($($argument:expr),*)) => {
        pulp::Simd::vectorize($simd, #[inline(always)] move || $kernel($simd, $($argument),*))
    };
}

/// Keeps the scalar fallback from bloating the dispatching function.
#[inline(never)]
#[cold]
pub(super) fn outlined<R>(kernel: impl FnOnce() -> R) -> R {
    kernel()
}

#[inline(always)]
const fn per_line<S: Simd>() -> usize {
    const { assert!(Line::LEN.is_multiple_of(S::F64_LANES) && align_of::<S::f64s>() <= align_of::<Line>()) };
    Line::LEN / S::F64_LANES
}

#[inline(always)]
pub(super) fn registers<S: Simd>(lines: &[Line]) -> &[S::f64s] {
    // SAFETY: a line is a whole number of registers, aligned for them, and any bits are valid.
    unsafe { std::slice::from_raw_parts(lines.as_ptr().cast(), lines.len() * per_line::<S>()) }
}

#[inline(always)]
pub(super) fn registers_mut<S: Simd>(lines: &mut [Line]) -> &mut [S::f64s] {
    // SAFETY: as in `registers`, and the borrow is exclusive.
    unsafe { std::slice::from_raw_parts_mut(lines.as_mut_ptr().cast(), lines.len() * per_line::<S>()) }
}
