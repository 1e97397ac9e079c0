use std::convert::Infallible;

use rand::{Rng, RngExt, SeedableRng, TryRng};
use rand_distr::{Distribution, Gamma, Open01, StandardNormal};
use rand_xoshiro::{SplitMix64, Xoshiro256PlusPlus};
use serde::{Deserialize, Serialize};

/// One of the numbered random streams of a seed (xoshiro256++).
///
/// A chain or particle that owns its stream gives the same draws on any number of threads.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Stream(Xoshiro256PlusPlus);

impl Stream {
    /// Stream number `index` of `seed`.
    pub fn new(seed: u64, index: u64) -> Self {
        // Hashing the seed first keeps (seed, index) apart from (seed + 1, index - 1).
        Self(Xoshiro256PlusPlus::seed_from_u64(SplitMix64::seed_from_u64(seed).next_u64() ^ index))
    }
}

impl TryRng for Stream {
    type Error = Infallible;

    #[inline]
    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        self.0.try_next_u32()
    }

    #[inline]
    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        self.0.try_next_u64()
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        self.0.try_fill_bytes(bytes)
    }
}

/// A draw from N(0, 1).
#[inline]
pub fn standard_normal<R: Rng + ?Sized>(rng: &mut R) -> f64 {
    rng.sample(StandardNormal)
}

/// A gamma draw with unit scale, for a shape already checked to be positive. Never zero.
pub(crate) fn standard_gamma<R: Rng + ?Sized>(shape: f64, rng: &mut R) -> f64 {
    Gamma::new(shape, 1.0).expect("the shape was checked").sample(rng).max(f64::MIN_POSITIVE)
}

/// The log of a gamma draw, which stays exact for shapes so small that the draw underflows.
pub(crate) fn log_standard_gamma<R: Rng + ?Sized>(shape: f64, rng: &mut R) -> f64 {
    standard_gamma(shape + 1.0, rng).ln() + open_uniform(rng).ln() / shape
}

pub(crate) fn open_uniform<R: Rng + ?Sized>(rng: &mut R) -> f64 {
    rng.sample(Open01)
}
