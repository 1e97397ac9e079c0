//! The ranks of an MPI job.

use std::error::Error;

use mpi::Threading;
use mpi::datatype::PartitionMut;
use mpi::environment::Universe;
use mpi::traits::{Communicator, CommunicatorCollectives};

use super::Link;
use crate::McmcError;
use crate::error::require;

/// The most bytes of all ranks in one call. MPI counts in 32 bits, and a run can be larger.
const ROUND: usize = 1 << 22;

pub(super) struct World(Universe);

impl World {
    pub(super) fn start() -> Result<Self, McmcError> {
        // Calls come from the sampler's threads, one at a time.
        let (universe, threading) = mpi::initialize_with_threading(Threading::Serialized)
            .ok_or(McmcError::Setting { setting: "MPI library", requirement: "started only once" })?;
        require(threading >= Threading::Serialized, "MPI library", "built with support for threads")?;
        Ok(Self(universe))
    }
}

impl Link for World {
    fn rank(&self) -> usize {
        self.0.world().rank() as usize
    }

    fn ranks(&self) -> usize {
        self.0.world().size() as usize
    }

    fn exchange(&mut self, message: &[u8]) -> Result<Vec<Vec<u8>>, Box<dyn Error + Send + Sync>> {
        let (world, mut lengths) = (self.0.world(), vec![0usize; self.ranks()]);
        world.all_gather_into(&message.len(), &mut lengths[..]);
        let mut messages: Vec<Vec<u8>> = lengths.iter().map(|&length| Vec::with_capacity(length)).collect();
        let piece = ROUND.div_ceil(lengths.len());
        for start in (0..lengths.iter().copied().max().unwrap_or(0)).step_by(piece) {
            let part = |length: usize| start.min(length)..length.min(start + piece);
            let counts: Vec<i32> = lengths.iter().map(|&length| part(length).len() as i32).collect();
            let places: Vec<i32> =
                counts.iter().scan(0, |sum, &count| Some(std::mem::replace(sum, *sum + count))).collect();
            let mut flat = vec![0u8; counts.iter().sum::<i32>() as usize];
            world.all_gather_varcount_into(
                &message[part(message.len())],
                &mut PartitionMut::new(&mut flat[..], &counts[..], &places[..]),
            );
            for ((message, &place), &count) in messages.iter_mut().zip(&places).zip(&counts) {
                message.extend_from_slice(&flat[place as usize..][..count as usize]);
            }
        }
        Ok(messages)
    }
}
