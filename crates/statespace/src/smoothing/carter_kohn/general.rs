//! The draw from the square-root filter, which applies to every model.

use std::ops::Range;

use crate::StateSpace;
use crate::error::Result;
use crate::filter::{BATCH, FusedSteps};
use crate::sample::Sample;
use crate::smoothing::Path;
use crate::smoothing::square_root::{Sources, SquareRootFilter, Trail};

#[derive(Clone, Debug, Default)]
pub(super) struct General {
    filter: SquareRootFilter,
    backward: Backward,
}

#[derive(Clone, Debug, Default)]
struct Backward {
    sources: Sources,
    /// Those of the unit vectors that `fused` tabulates.
    unit: Sources,
    fused: FusedSteps,
}

impl General {
    pub(super) fn draw(
        &mut self,
        model: &StateSpace,
        sample: &Sample<'_>,
        mut normal: impl FnMut() -> f64,
        path: &mut Path,
    ) -> Result<()> {
        let (trail, backward) = (self.filter.run(model, sample)?, &mut self.backward);
        backward.sources.coordinates.clear();
        path.states.copy_from(trail.means());
        let mut end = sample.periods();
        while end > 0 {
            let run = trail.first_alike(end - 1)..end;
            end = run.start;
            let values = trail.revealed(end).len() + trail.rest(end);
            if FusedSteps::pays(backward.sources.coordinates.len(), values, run.len()) {
                backward.step_fused(trail, run, &mut normal, path);
                continue;
            }
            for t in run.rev() {
                trail.step_back(t, &mut backward.sources, Some(trail.revealed(t)), |_| normal());
                write(trail, t, &backward.sources.coordinates, trail.shocks(t, &backward.sources), path);
            }
        }
        Ok(())
    }
}

#[inline]
fn write(trail: &Trail, t: usize, coordinates: &[f64], shocks: &[f64], path: &mut Path) {
    trail.add_deviation(t, coordinates, path.states.lines_mut(t));
    if path.standardised_shocks.ncols() > 0 && !shocks.is_empty() {
        path.standardised_shocks.row_mut(t + 1)[..shocks.len()].copy_from_slice(shocks);
    }
}

impl Backward {
    /// Steps through periods that share their rotation. A step takes the forecast errors and the
    /// rest, and leaves the shocks in their place.
    fn step_fused(
        &mut self,
        trail: &Trail,
        mut run: Range<usize>,
        mut normal: impl FnMut() -> f64,
        path: &mut Path,
    ) {
        let (first, size) = (run.start, self.sources.coordinates.len());
        let (errors, rest, shocks) =
            (trail.revealed(first).len(), trail.rest(first), trail.shock_count(first));
        let unit = &mut self.unit;
        self.fused.tabulate(size, shocks.max(errors + rest), |coordinates, values| {
            unit.coordinates.clear();
            unit.coordinates.extend_from_slice(coordinates);
            trail.step_back(first, unit, Some(&values[..errors]), |k| values[errors + k]);
            coordinates.copy_from_slice(&unit.coordinates);
            values[..shocks].copy_from_slice(trail.shocks(first, unit));
        });
        while !run.is_empty() {
            let batch = run.end - run.len().min(BATCH)..run.end;
            run.end = batch.start;
            self.fused.begin(&self.sources.coordinates, batch.len());
            for (k, t) in batch.clone().rev().enumerate() {
                let (revealed, free) = self.fused.values(k).split_at_mut(errors);
                revealed.iter_mut().zip(trail.revealed(t)).for_each(|(to, from)| *to = *from);
                free[..rest].fill_with(&mut normal);
            }
            self.fused.run(&mut self.sources.coordinates);
            for (k, (t, values)) in batch.rev().zip(self.fused.residuals()).enumerate() {
                write(trail, t, self.fused.state(k + 1), &values[..shocks], path);
            }
        }
    }
}
