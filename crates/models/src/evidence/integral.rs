//! The marginal likelihood of any model, by bridge sampling over what it cannot integrate out exactly.

use std::borrow::Cow;

use macrobayes_distributions::Stream;
use macrobayes_mcmc::{Draws, ImportanceWeights, Interval, MarginalLikelihood, bridge_from_ratios};
use ndarray::{Array2, ArrayRef2};

use super::no_estimate;
use super::normal::FittedNormal;
use super::paths::{LatentPath, PathPrior, PathProposal};
use super::unknowns::{Covariance, Group};
use crate::dense::add_multiple;
use crate::error::Result;
use crate::parallel;
use crate::paths::Kept;
use crate::spacing::spaced;

const METHOD: &str = "bridge sampling";

/// The posterior states that it uses at least, and at most.
const STATES: (usize, usize) = (80, 8000);

/// The draws from the proposal at first, and at most.
const PROPOSALS: (usize, usize) = (2000, 32_000);

/// A standard error that more draws from the proposal need not improve on.
const GOOD_ENOUGH: f64 = 0.05;

/// Posterior states, chain by chain.
pub(crate) struct States<'a> {
    chains: Vec<Vec<Cow<'a, [f64]>>>,
    /// The number of draws in the run, which limits the work of an estimate.
    draws: usize,
}

impl<'a> States<'a> {
    /// For a model whose draws are whole states.
    pub(crate) fn of_draws(draws: &Draws) -> Self {
        let (values, count) =
            (draws.values(), draws.per_chain().min(STATES.1.div_ceil(draws.chains().max(1))));
        let chain = |rows: ndarray::ArrayView2<'_, f64>| {
            spaced(rows.nrows(), count).map(|draw| Cow::Owned(rows.row(draw).to_vec())).collect()
        };
        Self { chains: values.outer_iter().map(chain).collect(), draws: draws.chains() * draws.per_chain() }
    }

    /// For a model that `kept` some states of the run that gave these `draws`.
    pub(crate) fn of_kept(kept: &'a Kept, draws: &Draws) -> Self {
        let chains = Some(draws.chains()).filter(|&chains| kept.count().is_multiple_of(chains)).unwrap_or(1);
        let length = kept.count() / chains.max(1);
        let chain = |chain: usize| {
            let places = spaced(length, length.min(STATES.1.div_ceil(chains)));
            places.map(|place| Cow::Borrowed(kept.state(chain * length + place))).collect()
        };
        Self { chains: (0..chains).map(chain).collect(), draws: draws.chains() * draws.per_chain() }
    }

    /// The same draws in another form, such as with a sign normalised.
    pub(crate) fn mapped(self, change: impl Fn(&[f64]) -> Vec<f64>) -> Self {
        let chain =
            |states: &Vec<Cow<'_, [f64]>>| states.iter().map(|state| Cow::Owned(change(state))).collect();
        Self { chains: self.chains.iter().map(chain).collect(), draws: self.draws }
    }

    /// The same states, each followed by a draw of some further values given it.
    pub(crate) fn extended(
        self,
        draw: impl Fn(&[f64], &mut Stream) -> Result<Vec<f64>> + Sync,
    ) -> Result<Self> {
        // These streams are none of a chain's, and differ from run to run.
        let seed = self.first().map_or(0, |state| state.iter().sum::<f64>().to_bits());
        let chain = |(chain, states): (usize, &Vec<Cow<'_, [f64]>>)| {
            parallel::try_map(states.len(), |i| {
                let rng = &mut Stream::new(seed, (1 << 61) + (chain * states.len() + i) as u64);
                Ok(Cow::Owned([&states[i], &draw(&states[i], rng)?[..]].concat()))
            })
        };
        Ok(Self {
            chains: self.chains.iter().enumerate().map(chain).collect::<Result<_>>()?,
            draws: self.draws,
        })
    }

    /// The first one, if there is any.
    pub(crate) fn first(&self) -> Option<&[f64]> {
        self.chains.iter().flatten().next().map(|state| &**state)
    }

    /// The mean of those that a proposal is fitted to, after a `change` to each.
    pub(crate) fn mean(&self, change: &dyn Fn(&mut [f64])) -> Vec<f64> {
        let (fitted, mut mean) = (self.half(false), vec![0.0; self.first().map_or(0, <[f64]>::len)]);
        for state in &fitted {
            let mut state = state.to_vec();
            change(&mut state);
            add_multiple(&mut mean, (fitted.len() as f64).recip(), &state);
        }
        mean
    }

    /// The first or the second half of every chain.
    pub(super) fn half(&self, is_second: bool) -> Vec<&[f64]> {
        let halves = self.chains.iter().map(|states| states.split_at(states.len() / 2));
        halves
            .flat_map(|(first, second)| if is_second { second } else { first })
            .map(|state| &**state)
            .collect()
    }
}

type Scores<'a> = Box<dyn Fn(&[f64], &mut [f64]) -> Result<()> + Sync + 'a>;
type Conditional<'a> = Box<dyn Fn(&mut [f64], Option<&mut Stream>) -> Result<f64> + Sync + 'a>;
type Restriction<'a> = Box<dyn Fn(&[f64], &mut Stream) -> Result<bool> + Sync + 'a>;

/// The log of the likelihood times the normalised prior of the parameters, at a state.
///
/// It leaves out the priors of the declared paths, and must integrate out, and so never read, any value
/// that was not declared. An error or a NaN at a proposed state counts as a density of zero.
pub(crate) type Integrand<'a> = &'a (dyn Fn(&[f64]) -> Result<f64> + Sync);

/// Says where a state holds the values to integrate over, and then [estimates](Self::estimate) the integral.
///
/// The proposal is fitted to the first half of each chain, and the second half enters the estimate.
#[derive(Default)]
pub(crate) struct Integral<'a> {
    groups: Vec<Group>,
    paths: Vec<LatentPath<'a>>,
    scores: Option<Scores<'a>>,
    conditional: Option<Conditional<'a>>,
    restriction: Option<Restriction<'a>>,
}

impl<'a> Integral<'a> {
    /// Adds parameters that the posterior ties closely, such as those of one equation: the place and the
    /// bounds of each.
    pub(crate) fn scalars(&mut self, scalars: impl IntoIterator<Item = (usize, (f64, f64))>) {
        let scalars = scalars.into_iter().map(|(place, (lower, upper))| (place, Interval::new(lower, upper)));
        self.groups.extend(Some(Group::Scalars(scalars.collect())).filter(|group| group.size() > 0));
    }

    /// Adds a covariance with the `place` of each element. The integrand is a density of its lower
    /// triangle. The scale of its prior helps if it is large and the data say little of it.
    pub(crate) fn covariance(
        &mut self,
        order: usize,
        place: impl Fn(usize, usize) -> usize,
        prior_scale: Option<&ArrayRef2<f64>>,
    ) -> Result<()> {
        let places = Array2::from_shape_fn((order, order), |(i, j)| place(i, j));
        Covariance::new(places, prior_scale).map(|covariance| self.groups.push(Group::Covariance(covariance)))
    }

    /// The same for one whose lower triangle stands row by row from `start` on.
    pub(crate) fn packed_covariance(&mut self, order: usize, start: usize) -> Result<()> {
        self.covariance(order, |i, j| start + i.max(j) * (i.max(j) + 1) / 2 + i.min(j), None)
    }

    /// Adds a path with these `places`, by period and element, whose normal `prior` depends on parameters
    /// alone and reaches back `lags` periods. It needs [`scores`](Self::scores).
    pub(crate) fn path(
        &mut self,
        places: Array2<usize>,
        lags: usize,
        prior: impl Fn(&[f64], &mut PathPrior) -> Result<()> + Sync + 'a,
    ) {
        self.paths.push(LatentPath { places, lags, prior: Box::new(prior) });
    }

    /// Sets what writes, for a whole posterior state, the derivative of the log-likelihood in each value of
    /// each path to the place of that value. It only guides the proposal.
    pub(crate) fn scores(&mut self, scores: impl Fn(&[f64], &mut [f64]) -> Result<()> + Sync + 'a) {
        self.scores = Some(Box::new(scores));
    }

    /// Adds values with a proposal of their own, given all others. `propose` draws them if it has a stream, and
    /// returns the log of their prior over that proposal's density.
    pub(crate) fn conditional(
        &mut self,
        propose: impl Fn(&mut [f64], Option<&mut Stream>) -> Result<f64> + Sync + 'a,
    ) {
        self.conditional = Some(Box::new(propose));
    }

    /// Restricts values that the integrand integrates out. `holds` draws them given a state, without the
    /// restriction, and says whether they meet it. The prior is not rescaled.
    pub(crate) fn restriction(&mut self, holds: impl Fn(&[f64], &mut Stream) -> Result<bool> + Sync + 'a) {
        self.restriction = Some(Box::new(holds));
    }

    /// The integral, with its standard error.
    pub(crate) fn estimate(
        &self,
        states: &States<'_>,
        integrand: Integrand<'_>,
    ) -> Result<MarginalLikelihood> {
        let (fitted, held) = (states.half(false), states.half(true));
        if fitted.len() + held.len() < STATES.0 || fitted.len() < 4 * states.chains.len() {
            return Err(no_estimate(METHOD, "it needs at least 80 kept draws, and 8 in each chain"));
        }
        let proposal = Proposal::fit(self, &fitted).map_err(|_| {
            no_estimate(METHOD, "the draws do not vary in every direction; run longer chains")
        })?;
        let at_posterior =
            parallel::try_map(held.len(), |i| Ok(integrand(held[i])? + proposal.log_ratio(held[i])?))?;
        let shape = (states.chains.len(), held.len() / states.chains.len());
        let at_posterior = Array2::from_shape_vec(shape, at_posterior).expect("the chains are equally long");
        let weigh = |index: usize| {
            // These streams are none of a chain's, and differ from run to run.
            let rng = &mut Stream::new(at_posterior[[0, 0]].to_bits(), (1 << 62) + index as u64);
            let mut state = fitted[0].to_vec();
            let log_ratio = proposal.draw(&mut state, rng)? + integrand(&state)?;
            let is_allowed = self.restriction.as_ref().map_or(Ok(true), |holds| holds(&state, rng))?;
            Result::Ok(Some(log_ratio).filter(|log| is_allowed && log.is_finite()))
        };
        let (mut at_proposal, most) = (Vec::new(), states.draws.clamp(2 * PROPOSALS.0, PROPOSALS.1));
        loop {
            let done = at_proposal.len();
            let more = done.max(PROPOSALS.0).min(most - done);
            at_proposal
                .extend(parallel::map(more, |i| weigh(done + i).ok().flatten().unwrap_or(f64::NEG_INFINITY)));
            let estimate = bridge_from_ratios(at_posterior.view(), &at_proposal);
            let error = estimate.as_ref().ok().and_then(MarginalLikelihood::standard_error);
            if at_proposal.len() == most || error.is_some_and(|error| error < GOOD_ENOUGH) {
                return match estimate {
                    Ok(estimate) => Ok(checked(estimate, &at_posterior, &at_proposal)),
                    Err(error) => between_bounds(&at_posterior, &at_proposal).ok_or(error.into()),
                };
            }
        }
    }
}

/// Warns if the states cannot be draws from the integrand. The log ratio at such a draw lies more than 6 below
/// the log integral with a chance under `exp(-6)`, and likewise above it at a draw from the proposal.
fn checked(
    estimate: MarginalLikelihood,
    at_posterior: &Array2<f64>,
    at_proposal: &[f64],
) -> MarginalLikelihood {
    let low = at_posterior.iter().filter(|&&log| log < estimate.log_value() - 6.0).count();
    let high = at_proposal.iter().filter(|&&log| log > estimate.log_value() + 6.0).count();
    match 25 * low > at_posterior.len() || 25 * high > at_proposal.len() {
        true => estimate.with_warning(
            "the draws do not fit the posterior's density, so it may be far off; run longer chains",
        ),
        false => estimate,
    }
}

/// For samples that do not overlap. Importance sampling from the proposal is then too low, and its
/// reciprocal from the posterior too high.
fn between_bounds(at_posterior: &Array2<f64>, at_proposal: &[f64]) -> Option<MarginalLikelihood> {
    let log_mean = |logs: &[f64]| ImportanceWeights::new(logs).ok().map(|weights| weights.log_mean().0);
    let ends = [log_mean(at_proposal)?, -log_mean(&Vec::from_iter(at_posterior.iter().map(|log| -log)))?];
    let (middle, reach) = (0.5 * (ends[0] + ends[1]), (0.5 * (ends[1] - ends[0])).abs().max(1.0));
    Some(MarginalLikelihood::new(METHOD, middle, Some(reach)).with_warning(format!(
        "the weights have collapsed, so this is only the middle of a likely range from {:.1} to {:.1}; \
         run longer chains and keep more paths",
        middle - reach,
        middle + reach
    )))
}

/// A normal for the parameters' coordinates, and given those one for each path.
struct Proposal<'a> {
    groups: Vec<Group>,
    normal: FittedNormal,
    paths: Vec<PathProposal<'a>>,
    conditional: Option<&'a Conditional<'a>>,
}

/// The coordinates of a state, and the log Jacobian.
fn coordinates(groups: &[Group], state: &[f64]) -> Result<(Vec<f64>, f64)> {
    let mut point = Vec::new();
    let log_jacobian = groups.iter().map(|group| group.read(state, &mut point)).sum::<Result<f64>>()?;
    Ok((point, log_jacobian))
}

impl<'a> Proposal<'a> {
    fn fit(integral: &'a Integral<'a>, states: &[&[f64]]) -> Result<Self> {
        let groups = parallel::try_map(integral.groups.len(), |i| integral.groups[i].adapted(states))?;
        let points = parallel::try_map(states.len(), |i| Ok(coordinates(&groups, states[i])?.0))?;
        let rows = Array2::from_shape_fn((points.len(), points[0].len()), |(i, j)| points[i][j]);
        let normal = FittedNormal::new(rows, &Vec::from_iter(groups.iter().map(Group::size)))?;
        let mut paths = Vec::new();
        if !integral.paths.is_empty() {
            let write = integral.scores.as_ref().expect("paths come with their scores");
            let scores = parallel::try_map(states.len(), |i| {
                let mut scores = vec![0.0; states[i].len()];
                write(states[i], &mut scores).map(|()| scores)
            })?;
            let scores = Vec::from_iter(scores.iter().map(Vec::as_slice));
            paths = integral
                .paths
                .iter()
                .map(|path| PathProposal::fit(path, states, &scores))
                .collect::<Result<_>>()?;
        }
        Ok(Self { groups, normal, paths, conditional: integral.conditional.as_ref() })
    }

    /// The log of the paths' priors over the proposal's density.
    fn log_ratio(&self, state: &[f64]) -> Result<f64> {
        let ((point, log_jacobian), mut state) = (coordinates(&self.groups, state)?, state.to_vec());
        let paths = self.paths.iter().map(|path| path.log_ratio(&mut state, None)).sum::<Result<f64>>()?;
        let others = self.conditional.map_or(Ok(0.0), |propose| propose(&mut state, None))?;
        Ok(paths + others + log_jacobian - self.normal.log_density(&point))
    }

    /// Draws into `state`, and returns the same ratio.
    fn draw(&self, state: &mut [f64], rng: &mut Stream) -> Result<f64> {
        let (point, log_density) = self.normal.draw(rng);
        let (mut rest, mut total) = (&point[..], -log_density);
        for group in &self.groups {
            total += group.write(&rest[..group.size()], state);
            rest = &rest[group.size()..];
        }
        for path in &self.paths {
            total += path.log_ratio(state, Some(rng))?;
        }
        Ok(total + self.conditional.map_or(Ok(0.0), |propose| propose(state, Some(rng)))?)
    }
}

#[cfg(test)]
mod tests {
    use macrobayes_distributions::functions::log_sum_exp;
    use macrobayes_mcmc::Quantity;

    use super::*;
    use crate::dense::normals;
    use crate::evidence::{UNBOUNDED, log_normal_density};

    /// The integral of a `density` in each of 60 dimensions, from these draws.
    fn estimate(values: Array2<f64>, density: impl Fn(f64) -> f64 + Sync) -> MarginalLikelihood {
        let draws = Draws::new(vec![Quantity::scalar("x").axis(0..60)], values.insert_axis(ndarray::Axis(0)))
            .unwrap();
        let mut integral = Integral::default();
        integral.scalars((0..60).map(|place| (place, UNBOUNDED)));
        integral.estimate(&States::of_draws(&draws), &|x| Ok(x.iter().map(|&x| density(x)).sum())).unwrap()
    }

    fn noise(seed: u64) -> Array2<f64> {
        normals((400, 60), &mut Stream::new(seed, 0))
    }

    #[test]
    fn draws_from_another_density_get_a_warning() {
        let right = estimate(noise(0), |x| log_normal_density(x, (0.0, 1.0)));
        assert!(
            right.warning().is_none() && right.log_value().abs() < 5.0 * right.standard_error().unwrap(),
            "{right}"
        );
        let wrong = estimate(noise(0), |x| log_normal_density(x, (0.0, 0.1)));
        assert!(wrong.to_string().contains("do not fit"), "{wrong}");
    }

    /// No normal comes near two peaks in every direction.
    #[test]
    fn weights_that_have_collapsed_say_so_and_give_a_range() {
        let peaks =
            |x: f64| log_sum_exp(&[-1.0, 1.0].map(|mean| log_normal_density(x, (mean, 0.2)) - 2f64.ln()));
        let found = estimate(noise(0).signum() + 0.2 * noise(1), peaks);
        assert!(found.to_string().contains("the weights have collapsed"), "{found}");
        assert!(found.log_value().abs() < found.standard_error().unwrap(), "{found}");
    }
}
