//! Keeps the ranks' copies of the particles alike. Each rank moves its share, and all resample.

use super::Particles;
use super::mutation::Outcome;
use super::particles::{Particle, Slot};
use crate::error::Result;
use crate::{Sampler, Tally};

/// Counts the `outcomes` of this rank's particles with those of the others, and copies the particles
/// that moved. Returns their number.
pub(super) fn pool_moves(
    sampler: &Sampler,
    particles: &mut Particles,
    outcomes: &[Outcome],
) -> Result<usize> {
    let (mut tally, mut moved) = (Tally::default(), Vec::new());
    for (place, &outcome) in sampler.share(particles.slots.len()).zip(outcomes) {
        tally.count_proposal("particles", outcome == Ok(true));
        outcome.err().into_iter().for_each(|rejection| tally.count_rejection(rejection));
        if let Some(one) = particles.slots[place].particle.take_if(|_| outcome == Ok(true)) {
            // A tuple is written without the names of its fields.
            moved.push((place, one.coordinates, one.log_density, one.log_prior));
        }
    }
    let mut count = 0;
    for (tally, moved) in sampler.gather("moving particles", Result::Ok((tally, moved)))? {
        particles.tally.merge(&tally);
        count += moved.len();
        for (place, coordinates, log_density, log_prior) in moved {
            particles.slots[place].particle = Some(Particle { coordinates, log_density, log_prior });
        }
    }
    Ok(count)
}

/// Copies the streams, which only their own rank uses until the particles are saved or returned.
pub(super) fn pool_streams(sampler: &Sampler, slots: &mut [Slot]) -> Result<()> {
    let own = Vec::from_iter(slots[sampler.share(slots.len())].iter().map(|slot| slot.rng.clone()));
    let all = sampler.gather("pooling streams", Result::Ok(own))?;
    slots.iter_mut().zip(all.into_iter().flatten()).for_each(|(slot, rng)| slot.rng = rng);
    Ok(())
}
