//! Rotations under restrictions that hardly ever hold, by adaptive multilevel splitting.
//!
//! A rotation is a function of standard normals, and its shortfall says how far it is from meeting the restrictions.
//! Each stage drops the worse half of a population, and copies the better half. The copies then move by elliptical
//! slice steps (Murray, Adams and MacKay 2010) that stay below the best shortfall that was dropped. A rotation keeps
//! its reduced form, so each of those ends with descendants in proportion to its chance of meeting the restrictions.

use std::f64::consts::TAU;

use macrobayes_distributions::{Stream, standard_normal};
use rand::RngExt;

use super::restrictions::{Linear, Plan};
use super::rotation::{Rotator, lead};
use crate::dense::{add_multiple, inner};
use crate::error::Result;
use crate::parallel;
use crate::var::VarPosterior;

/// Each halves the probability of what is left.
const MOST_STAGES: usize = 50;

/// By then a step is below rounding.
const MOST_SHRINKS: usize = 100;

#[derive(Clone)]
pub(super) struct Candidate {
    /// The draw of the reduced form.
    pub(super) place: usize,
    /// The candidate of the first stage that it descends from.
    pub(super) ancestor: usize,
    /// For each column that the restrictions look at.
    pub(super) normals: Vec<f64>,
    shortfall: f64,
}

/// Measures the shortfalls at one reduced form, without allocating.
struct Gauge<'a> {
    rotator: Rotator<'a>,
    /// For each column, the rows of its zeros and those of its signs, as unit vectors one after another.
    rows: Vec<[Vec<f64>; 2]>,
    /// The shock of each column.
    shocks: Vec<usize>,
    /// The columns so far, and then the zeros of the next.
    basis: Vec<f64>,
    parts: Vec<f64>,
}

/// Appends `vector`, as a unit vector at right angles to those in `basis`.
fn extend(basis: &mut Vec<f64>, vector: &[f64]) {
    let before = basis.len();
    basis.extend_from_slice(vector);
    let (units, new) = basis.split_at_mut(before);
    for unit in units.chunks_exact(vector.len()) {
        let along = inner(unit, new);
        add_multiple(new, -along, unit);
    }
    let scale = inner(new, new).sqrt().recip();
    new.iter_mut().for_each(|x| *x *= scale);
}

impl<'a> Gauge<'a> {
    fn new(plan: &'a Plan, posterior: &VarPosterior, place: usize) -> Result<Self> {
        let (rotator, n) = (Rotator::new(plan, posterior, place)?, posterior.design.variables());
        let count = if plan.contributions.is_empty() { plan.order.len() } else { n };
        let shocks = Vec::from_iter(plan.columns(n).take(count));
        let unit_rows = |list: &[Linear], shock: usize| {
            let own = list.iter().filter(|one| one.shock == shock);
            Vec::from_iter(own.flat_map(|one| {
                let row = rotator.row(one);
                &row * (row.dot(&row).sqrt().max(f64::MIN_POSITIVE).recip().copysign(one.sign))
            }))
        };
        let rows = shocks
            .iter()
            .map(|&shock| [unit_rows(&plan.zeros, shock), unit_rows(&plan.signs, shock)])
            .collect();
        Ok(Self { rotator, rows, shocks, basis: Vec::new(), parts: vec![0.0; n] })
    }

    /// The sum of all misses. Once that passes `enough`, the rest are left out.
    fn shortfall(&mut self, normals: &[f64], enough: f64) -> f64 {
        let (Self { rotator, rows, shocks, basis, parts }, mut total) = (self, 0.0);
        let (plan, n) = (rotator.plan, parts.len());
        basis.clear();
        for (((place, [zeros, signs]), &shock), own) in
            rows.iter().enumerate().zip(&*shocks).zip(normals.chunks_exact(n))
        {
            zeros.chunks_exact(n).chain([own]).for_each(|vector| extend(basis, vector));
            basis.drain(place * n..basis.len() - n);
            let (column, mut misses) = (&basis[place * n..], [0.0; 2]);
            // A column is as likely as its negative, so the better of the two counts.
            for value in signs.chunks_exact(n).map(|row| inner(row, column)) {
                misses[usize::from(value > 0.0)] += value.abs();
            }
            for (_, bound) in
                plan.bounds.iter().zip(&rotator.bounds).filter(|(bound, _)| bound.shock == shock)
            {
                misses =
                    [misses[0] + bound.shortfall(column, 1.0), misses[1] + bound.shortfall(column, -1.0)];
            }
            total += misses[0].min(misses[1]);
            if total >= enough {
                return total;
            }
        }
        for one in &plan.contributions {
            for (&shock, column) in shocks.iter().zip(basis.chunks_exact(n)) {
                let part = |t: usize| {
                    let (effect, size) = (0..n).fold((0.0, 0.0), |(effect, size), j| {
                        let response = rotator.responses[[one.last - t, one.variable, j]];
                        (effect + response * column[j], size + rotator.shocks[[t, j]] * column[j])
                    });
                    effect * size
                };
                parts[shock] = (one.first..=one.last).map(part).sum();
            }
            total += (-lead(one, parts) / parts.iter().map(|part| part.abs()).sum::<f64>()).max(0.0);
        }
        if total.is_nan() { f64::INFINITY } else { total }
    }

    /// Moves the normals so that their law, given a shortfall below `level`, is left as it is.
    fn stir(&mut self, candidate: &mut Candidate, level: f64, rng: &mut Stream) {
        let n = self.parts.len();
        let (mut start, mut other) = (vec![0.0; n], vec![0.0; n]);
        // A random direction at a time crosses a set in about as many steps as it has dimensions.
        for first in (0..self.shocks.len()).cycle().take((n + 1) * self.shocks.len()).map(|place| place * n) {
            start.copy_from_slice(&candidate.normals[first..first + n]);
            other.fill_with(|| standard_normal(rng));
            let mut angle = TAU * rng.random::<f64>();
            let mut ends = [angle - TAU, angle];
            for shrinks in 0..=MOST_SHRINKS {
                let (sine, cosine) = if shrinks < MOST_SHRINKS { angle.sin_cos() } else { (0.0, 1.0) };
                (0..n).for_each(|j| candidate.normals[first + j] = cosine * start[j] + sine * other[j]);
                candidate.shortfall = self.shortfall(&candidate.normals, level);
                if candidate.shortfall < level {
                    break;
                }
                ends[usize::from(angle > 0.0)] = angle;
                angle = ends[0] + (ends[1] - ends[0]) * rng.random::<f64>();
            }
        }
    }
}

/// From a candidate at each of the `places`, those that meet the restrictions in the end, in the order of their
/// ancestors, and the chance that one of the first does. There are none if that chance is nil or too small.
pub(super) fn split(
    plan: &Plan,
    posterior: &VarPosterior,
    places: &[usize],
    rng: &mut Stream,
) -> Result<(Vec<Candidate>, f64)> {
    // Candidates of one reduced form share a gauge.
    let mut each =
        |mut all: Vec<Candidate>, change: &(dyn Fn(&mut Gauge<'_>, &mut Candidate, &mut Stream) + Sync)| {
            all.sort_by_key(|one| one.ancestor);
            let seed = rng.random();
            let groups =
                Vec::from_iter(all.chunk_by(|a, b| a.place == b.place).flat_map(|same| same.chunks(64)));
            let changed = parallel::try_map(groups.len(), |i| {
                let (mut gauge, mut own) =
                    (Gauge::new(plan, posterior, groups[i][0].place)?, groups[i].to_vec());
                let rng = &mut Stream::new(seed, i as u64);
                own.iter_mut().for_each(|one| change(&mut gauge, one, rng));
                Ok(own)
            });
            changed.map(|groups| Vec::from_iter(groups.into_iter().flatten()))
        };
    let blank = |(ancestor, &place)| Candidate { place, ancestor, normals: Vec::new(), shortfall: 0.0 };
    let mut all =
        each(places[..places.len() / 2 * 2].iter().enumerate().map(blank).collect(), &|gauge, one, rng| {
            one.normals.resize_with(gauge.shocks.len() * gauge.parts.len(), || standard_normal(rng));
            one.shortfall = gauge.shortfall(&one.normals, f64::INFINITY);
        })?;
    let (size, mut levels) = (all.len(), Vec::new());
    for stage in 0..=MOST_STAGES {
        all.sort_by(|a, b| a.shortfall.total_cmp(&b.shortfall));
        let level = all[size / 2].shortfall;
        if level == 0.0 {
            all.retain(|one| one.shortfall == 0.0);
            all.sort_by_key(|one| one.ancestor);
            let chance = 0.5f64.powi(stage as i32) * all.len() as f64 / size as f64;
            return Ok((all, chance));
        }
        // If the restrictions cannot hold, the levels settle above zero.
        if stage >= 5 && !(level < 0.99 * levels[stage - 5]) {
            break;
        }
        levels.push(level);
        all.truncate(size / 2);
        let copies = each(all.clone(), &|gauge, one, rng| gauge.stir(one, level, rng))?;
        all.extend(copies);
    }
    Ok((Vec::new(), 0.0))
}
