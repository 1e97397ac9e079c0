//! The bounded search for rotations that meet the restrictions.

use macrobayes_distributions::{Stream, standard_normal};
use macrobayes_mcmc::diagnostics::quantiles;
use ndarray::{Array1, Array2, s};
use rand::RngExt;

use super::restrictions::{Method, Plan, TRIES};
use super::rotation::{Rotation, Rotator};
use super::splitting::{Candidate, split};
use super::{Identification, Redraw, Restrictions, explosive_share};
use crate::ModelError;
use crate::error::Result;
use crate::parallel;
use crate::var::{Identified, VarPosterior};

/// An effective sample below this, or below half of what was wanted if that is less, gets a warning.
const LEAST_EFFECTIVE: f64 = 200.0;

/// The candidates of splitting: for each draw that is wanted, at least, and for a reduced form by itself.
const CANDIDATES: (usize, usize, usize) = (5, 1000, 40);

struct AcceptedRotation {
    place: usize,
    /// Under splitting, the rotation that it descends from.
    ancestor: Option<usize>,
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
    fn accept(
        &self,
        rotator: &Rotator<'_>,
        place: usize,
        rotation: &Rotation,
        rng: &mut Stream,
    ) -> AcceptedRotation {
        let impact = rotator.root.dot(&rotation.matrix.slice(s![.., ..self.plan.shocks.len()]));
        AcceptedRotation {
            place,
            ancestor: None,
            impact,
            log_weight: rotator.log_weight(rotation, &self.units, rng),
        }
    }

    /// The rotations of some candidates of one reduced form, which meet the restrictions.
    fn completed(&self, candidates: &[Candidate], rng: &mut Stream) -> Result<Vec<AcceptedRotation>> {
        let Some(&Candidate { place, .. }) = candidates.first() else { return Ok(Vec::new()) };
        let mut rotator = Rotator::new(self.plan, self.posterior, place)?;
        let (mut found, mut counts) = (Vec::new(), self.counts.clone());
        for one in candidates {
            let mut own = one.normals.iter().copied();
            let rotation =
                rotator.attempt(&mut counts, &mut || own.next().unwrap_or_else(|| standard_normal(rng)))?;
            let accepted = rotation.map(|rotation| self.accept(&rotator, place, &rotation, rng));
            found.extend(
                accepted.map(|accepted| AcceptedRotation { ancestor: Some(one.ancestor), ..accepted }),
            );
        }
        Ok(found)
    }

    /// The stream of the reduced form at this place of a round.
    fn stream(&self, i: usize) -> Stream {
        Stream::new(self.seed, (1 << 61) + self.visits + i as u64)
    }

    /// Replaces what was found by the survivors of one population of all reduced forms, and gives the chance
    /// that the restrictions hold.
    fn split_jointly(&mut self) -> Result<f64> {
        let places = self.posterior.spaced((CANDIDATES.0 * self.posterior.wanted).max(CANDIDATES.1))?;
        let (survivors, chance) = split(self.plan, self.posterior, &places, &mut self.stream(0))?;
        let groups = Vec::from_iter(survivors.chunk_by(|a, b| a.place == b.place));
        let found = parallel::try_map(groups.len(), |i| self.completed(groups[i], &mut self.stream(i + 1)))?;
        self.found = found.into_iter().flatten().collect();
        Ok(chance)
    }

    /// The same with a population for each reduced form, which keeps the most central `among` so many survivors.
    fn split_apart(&mut self, among: usize) -> Result<f64> {
        let places = self.posterior.spaced(self.posterior.wanted)?;
        let outcomes = parallel::try_map(places.len(), |i| {
            let (rng, own) = (&mut self.stream(i), vec![places[i]; CANDIDATES.2.max(2 * among)]);
            let (mut survivors, chance) = split(self.plan, self.posterior, &own, rng)?;
            while survivors.len() > among {
                survivors.swap_remove(rng.random_range(0..survivors.len()));
            }
            let mut found = self.completed(&survivors, rng)?;
            let central = (!found.is_empty()).then(|| self.most_central(&found)).transpose()?;
            Ok((
                central.map(|central| AcceptedRotation { ancestor: None, ..found.swap_remove(central) }),
                chance,
            ))
        })?;
        let chance = outcomes.iter().map(|(_, chance)| chance).sum::<f64>() / places.len() as f64;
        (self.found, self.short) = (outcomes.into_iter().filter_map(|(found, _)| found).collect(), 0);
        Ok(chance)
    }

    /// Gives each place `tries` rotations, and keeps all successes. With a number `among`, it stops at so many,
    /// and keeps the most central.
    fn round(&mut self, places: &[usize], tries: usize, among: Option<usize>) -> Result<()> {
        let visit = |i: usize| {
            let place = places[i];
            let rng = &mut self.stream(i);
            let mut rotator = Rotator::new(self.plan, self.posterior, place)?;
            let (mut found, mut counts, mut tried) = (Vec::new(), vec![[0; 2]; self.counts.len()], 0);
            while tried < tries && among.is_none_or(|among| found.len() < among) {
                tried += 1;
                if let Some(rotation) = rotator.attempt(&mut counts, &mut || standard_normal(rng))? {
                    found.push(self.accept(&rotator, place, &rotation, rng));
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
        let rates = self.plan.labels().zip(&self.counts).map(|(label, [tested, failed])| match tested {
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
        let counts = vec![[0; 2]; plan.labels().count()];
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
        let among = self.central.unwrap_or(1);
        let tries = match self.method {
            Method::RejectionThenSplitting => TRIES,
            Method::Rejection(tries) => tries,
            // Enough to tell which restrictions fail, should splitting fail too.
            Method::Splitting => 1,
        };
        match self.redraw {
            Redraw::Both => search.jointly(tries.saturating_mul(wanted))?,
            Redraw::Rotation => {
                search.round(&posterior.spaced(wanted)?, tries.saturating_mul(among), Some(among))?
            }
        }
        let splits = self.method == Method::Splitting
            || self.method == Method::RejectionThenSplitting && 10 * search.found.len() < wanted;
        let rate = match (splits, self.redraw) {
            (false, _) => search.accepted as f64 / search.tried as f64,
            (true, Redraw::Both) => search.split_jointly()?,
            (true, Redraw::Rotation) => search.split_apart(among)?,
        };
        if 10 * search.found.len() < wanted {
            return Err(search.failure());
        }
        let Search { mut found, tried, short, .. } = search;
        found.sort_by_key(|one| one.place);
        let top = found.iter().fold(f64::NEG_INFINITY, |top, one| top.max(one.log_weight));
        let weights: Vec<f64> = found.iter().map(|one| (one.log_weight - top).exp()).collect();
        let chosen = resample(&weights, found.len().min(wanted));
        let places = chosen.iter().map(|&i| found[i].place).collect();
        let mut identified =
            Identified::new(posterior, &plan.shocks, places, |i| Ok(found[chosen[i]].impact.clone()))?;

        let weight = |same: &[AcceptedRotation]| same.iter().map(|one| (one.log_weight - top).exp()).sum();
        let by_ancestor = found.chunk_by(|a, b| a.ancestor.is_some() && a.ancestor == b.ancestor);
        let size = effective(by_ancestor.map(weight)).min(wanted as f64);
        let forms = effective(found.chunk_by(|a, b| a.place == b.place).map(weight));
        identified.diagnostics = vec![("acceptance rate", rate), ("effective sample size", size)];
        if found.len() < wanted {
            identified.warnings.push(match splits {
                true => format!("only {} of {wanted} reduced forms can meet the restrictions", found.len()),
                false => format!(
                    "only {} of {wanted} draws met the restrictions in {tried} tries; allow more, or use splitting",
                    found.len()
                ),
            });
        }
        if short > 0 {
            identified.warnings.push(format!(
                "{short} of {wanted} reduced forms had fewer rotations to take the most central of than were asked for; \
                 allow more tries"
            ));
        }
        if size < LEAST_EFFECTIVE.min(0.5 * found.len().min(wanted) as f64) {
            let cause =
                if splits { "splitting has left" } else { "the importance weights have collapsed to" };
            identified.warnings.push(format!("{cause} an effective sample of {size:.0}; analyse more draws"));
        } else if forms < (0.5 * LEAST_EFFECTIVE).min(0.1 * posterior.count().min(wanted) as f64) {
            identified
                .warnings
                .push(format!("the restrictions rest on about {forms:.0} reduced forms; sample more draws"));
        }
        explosive.into_iter().for_each(|share| identified.note_explosive(share));
        Ok(identified)
    }
}
