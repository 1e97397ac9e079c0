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

/// The numbers in a register of the instruction set at hand, and how many registers it has.
#[inline(always)]
pub(super) fn register_file() -> (usize, usize) {
    const fn of<S: Simd>(_: &S) -> (usize, usize) {
        (S::F64_LANES, S::REGISTER_COUNT)
    }
    match arch() {
        #[cfg(target_arch = "x86_64")]
        Arch::V4(simd) => of(&simd),
        #[cfg(target_arch = "x86_64")]
        Arch::V3(simd) => of(&simd),
        #[cfg(target_arch = "aarch64")]
        Arch::Neon(simd) => of(&simd),
        _ => of(&pulp::Scalar::new()),
    }
}

/// Defines `fn name(arguments)`, whose body is compiled for each instruction set `S` and run on
/// the best one at hand. Sizes, as in `<S, const WIDE>`, give one function for each value, which
/// the compiler then keeps in registers better than the arms of one large function.
///
/// `pulp`'s own dispatch passes a closure through memory, which costs more than a small kernel.
macro_rules! vectorized {
    (fn $name:ident<$S:ident $(, const $N:ident)*>($simd:ident, $($argument:ident: $type:ty),* $(,)?) $(-> $output:ty)? $body:block) => {
        #[inline(always)]
        fn $name<$(const $N: usize),*>($($argument: $type),*) $(-> $output)? {
            #[inline(always)]
            fn body<$S: pulp::Simd, $(const $N: usize),*>($simd: $S, $($argument: $type),*) $(-> $output)? $body

            #[cfg(target_arch = "x86_64")]
            #[target_feature(enable = "avx512f,avx512bw,avx512cd,avx512dq,avx512vl,avx2,fma,bmi1,bmi2")]
            fn avx512<$(const $N: usize),*>(simd: pulp::x86::V4, $($argument: $type),*) $(-> $output)? {
                body::<_, $($N),*>(simd, $($argument),*)
            }

            #[cfg(target_arch = "x86_64")]
            #[target_feature(enable = "avx2,fma,bmi1,bmi2")]
            fn avx2<$(const $N: usize),*>(simd: pulp::x86::V3, $($argument: $type),*) $(-> $output)? {
                body::<_, $($N),*>(simd, $($argument),*)
            }

            #[inline(never)]
            fn baseline<S: pulp::Simd, $(const $N: usize),*>(simd: S, $($argument: $type),*) $(-> $output)? {
                body::<_, $($N),*>(simd, $($argument),*)
            }

            match $crate::kernels::dispatch::arch() {
                // SAFETY: the token exists only if the processor has these features.
                #[cfg(target_arch = "x86_64")]
                pulp::Arch::V4(simd) => unsafe { avx512::<$($N),*>(simd, $($argument),*) },
                // SAFETY: as above.
                #[cfg(target_arch = "x86_64")]
                pulp::Arch::V3(simd) => unsafe { avx2::<$($N),*>(simd, $($argument),*) },
                #[cfg(target_arch = "aarch64")]
                pulp::Arch::Neon(simd) => baseline::<_, $($N),*>(simd, $($argument),*),
                _ => baseline::<_, $($N),*>(pulp::Scalar::new(), $($argument),*),
            }
        }
    };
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
