//! The bounded search for rotations that meet the restrictions.

use macrobayes_distributions::Stream;
use macrobayes_mcmc::diagnostics::quantiles;
use ndarray::{Array1, Array2, s};

use super::restrictions::Plan;
use super::rotation::Rotator;
use super::{Identification, Redraw, Restrictions, explosive_share};
use crate::ModelError;
use crate::error::Result;
use crate::parallel;
use crate::var::{Identified, VarPosterior};

/// An effective sample below this, or below half of what was wanted if that is less, gets a warning.
const LEAST_EFFECTIVE: f64 = 200.0;

struct AcceptedRotation {
    place: usize,
    impact: Array2<f64>,
    log_weight: f64,
}

struct Search<'a> {
    posterior: &'a VarPosterior,
    plan: &'a Plan,
    units: Array1<f64>,
    seed: u64,
    /// The reduced forms visited so far, each of which had a stream of its own.
    visits: u64,
    tried: usize,
    accepted: usize,
    /// The reduced forms that had some rotations to take the most central of, but fewer than wanted.
    short: usize,
    counts: Vec<[usize; 2]>,
    found: Vec<AcceptedRotation>,
}

impl Search<'_> {
    /// Gives each place `tries` rotations, and keeps all successes. With a number `among`, it stops at so many,
    /// and keeps the most central.
    fn round(&mut self, places: &[usize], tries: usize, among: Option<usize>) -> Result<()> {
        let visit = |i: usize| {
            let place = places[i];
            let rng = &mut Stream::new(self.seed, (1 << 61) + self.visits + i as u64);
            let mut rotator = Rotator::new(self.plan, self.posterior, place)?;
            let (mut found, mut counts, mut tried) = (Vec::new(), vec![[0; 2]; self.counts.len()], 0);
            while tried < tries && among.is_none_or(|among| found.len() < among) {
                tried += 1;
                if let Some(rotation) = rotator.attempt(&mut counts, rng)? {
                    let impact = rotator.root.dot(&rotation.matrix.slice(s![.., ..self.plan.shocks.len()]));
                    found.push(AcceptedRotation {
                        place,
                        impact,
                        log_weight: rotator.log_weight(&rotation, &self.units, rng),
                    });
                }
            }
            let accepted = found.len();
            if among.is_some() && accepted > 1 {
                let central = self.most_central(&found)?;
                found = vec![found.swap_remove(central)];
            }
            Ok((found, counts, tried, accepted))
        };
        for (found, counts, tried, accepted) in parallel::try_map(places.len(), visit)? {
            self.found.extend(found);
            self.tried += tried;
            self.accepted += accepted;
            self.short += usize::from((1..among.unwrap_or(0)).contains(&accepted));
            self.counts
                .iter_mut()
                .zip(counts)
                .for_each(|(sum, own)| *sum = [sum[0] + own[0], sum[1] + own[1]]);
        }
        self.visits += places.len() as u64;
        Ok(())
    }

    /// The place of the rotation whose restricted shocks have impacts nearest to their medians, with each
    /// variable in the units of its error.
    fn most_central(&self, found: &[AcceptedRotation]) -> Result<usize> {
        let mut distances = Array1::<f64>::zeros(found.len());
        for (i, unit) in self.units.iter().enumerate() {
            for &shock in &self.plan.order {
                let impacts = Array1::from_iter(found.iter().map(|one| one.impact[[i, shock]] / unit));
                distances += &(&impacts - quantiles(&impacts, &[0.5])?[0]).pow2();
            }
        }
        Ok((0..found.len()).min_by(|&a, &b| distances[a].total_cmp(&distances[b])).unwrap_or_default())
    }

    /// Every reduced form gets equally many tries and keeps all its successes, which weights it by
    /// its chance of meeting the restrictions.
    fn jointly(&mut self, budget: usize) -> Result<()> {
        let wanted = self.posterior.wanted;
        let places =
            self.posterior.spaced(self.posterior.count().min(wanted.saturating_mul(5)).min(budget))?;
        while self.found.len() < wanted && self.tried + places.len() <= budget {
            let needed = match self.found.len() {
                0 => self.tried.saturating_mul(8),
                found => (1.1 * (wanted - found) as f64 * self.tried as f64 / found as f64) as usize,
            };
            let tries = needed.div_ceil(places.len()).clamp(1, (budget - self.tried) / places.len());
            self.round(&places, tries, None)?;
        }
        Ok(())
    }

    fn failure(&self) -> ModelError {
        let labels = self
            .plan
            .signs
            .iter()
            .map(|one| &one.label)
            .chain(self.plan.contributions.iter().map(|one| &one.label));
        let rates = labels.zip(&self.counts).map(|(label, [tested, failed])| match tested {
            0 => format!("\n  never reached: {label}"),
            _ => format!("\n  {:5.1}%: {label}", 100.0 * *failed as f64 / *tested as f64),
        });
        ModelError::RarelyHolds { accepted: self.accepted, tries: self.tried, failures: rates.collect() }
    }
}

/// Kish's effective size of a sample with these weights.
fn effective(weights: impl Iterator<Item = f64>) -> f64 {
    let (sum, squares) =
        weights.fold((0.0, 0.0), |(sum, squares), weight| (sum + weight, squares + weight * weight));
    sum * sum / squares
}

/// Systematic resampling.
fn resample(weights: &[f64], count: usize) -> Vec<usize> {
    let (total, mut reached, mut chosen) = (weights.iter().sum::<f64>(), 0.0, Vec::with_capacity(count));
    for (i, weight) in weights.iter().enumerate() {
        reached += weight;
        chosen.resize(((reached / total * count as f64).round() as usize).min(count), i);
    }
    chosen
}

/// The typical size of each variable's error.
fn units(posterior: &VarPosterior) -> Result<Array1<f64>> {
    let places = posterior.spaced(posterior.count().min(100))?;
    let add = |sum: Array1<f64>, &place: &usize| {
        Ok::<_, ModelError>(sum + posterior.reduced_form(place)?.covariance.diag())
    };
    Ok((places.iter().try_fold(Array1::zeros(posterior.design.variables()), add)? / places.len() as f64)
        .sqrt())
}

impl Identification for Restrictions {
    fn identify(&self, posterior: &VarPosterior) -> Result<Identified> {
        let (plan, wanted) = (&self.plan(&posterior.design)?, posterior.wanted);
        let explosive = plan.has_long_run().then(|| explosive_share(posterior)).transpose()?;
        let counts = vec![[0; 2]; plan.signs.len() + plan.contributions.len()];
        let mut search = Search {
            posterior,
            plan,
            units: units(posterior)?,
            seed: self.seed,
            visits: 0,
            tried: 0,
            accepted: 0,
            short: 0,
            counts,
            found: Vec::new(),
        };
        match self.redraw {
            Redraw::Both => search.jointly(self.tries.saturating_mul(wanted))?,
            Redraw::Rotation => {
                let among = self.central.unwrap_or(1);
                search.round(&posterior.spaced(wanted)?, self.tries.saturating_mul(among), Some(among))?;
            }
        }
        if 10 * search.found.len() < wanted {
            return Err(search.failure());
        }
        let Search { mut found, tried, accepted, short, .. } = search;
        found.sort_by_key(|one| one.place);
        let top = found.iter().fold(f64::NEG_INFINITY, |top, one| top.max(one.log_weight));
        let weights: Vec<f64> = found.iter().map(|one| (one.log_weight - top).exp()).collect();
        let chosen = resample(&weights, found.len().min(wanted));
        let places = chosen.iter().map(|&i| found[i].place).collect();
        let mut identified =
            Identified::new(posterior, &plan.shocks, places, |i| Ok(found[chosen[i]].impact.clone()))?;

        let size = effective(weights.iter().copied()).min(wanted as f64);
        let by_place = found.chunk_by(|a, b| a.place == b.place);
        let forms = effective(by_place.map(|same| same.iter().map(|one| (one.log_weight - top).exp()).sum()));
        identified.diagnostics =
            vec![("acceptance rate", accepted as f64 / tried as f64), ("effective sample size", size)];
        if found.len() < wanted {
            identified.warnings.push(format!(
                "only {} of {wanted} draws met the restrictions in {tried} tries; allow more",
                found.len()
            ));
        }
        if short > 0 {
            identified.warnings.push(format!(
                "{short} of {wanted} reduced forms had fewer rotations to take the most central of than were asked for; \
                 allow more tries"
            ));
        }
        if size < LEAST_EFFECTIVE.min(0.5 * found.len().min(wanted) as f64) {
            identified.warnings.push(format!("the importance weights have collapsed to an effective sample of {size:.0}; analyse more draws"));
        } else if forms < (0.5 * LEAST_EFFECTIVE).min(0.1 * posterior.count().min(wanted) as f64) {
            identified
                .warnings
                .push(format!("the restrictions rest on about {forms:.0} reduced forms; sample more draws"));
        }
        explosive.into_iter().for_each(|share| identified.note_explosive(share));
        Ok(identified)
    }
}
