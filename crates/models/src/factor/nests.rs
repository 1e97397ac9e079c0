//! How small groups divide what their series share between their own factors and that of a wider group.
//!
//! The data know the sum of the two well, but the division only from the covariances of a few such sums. So a
//! region's factor may nearly be one country's, or another's, and a Gibbs sampler takes a thousand sweeps from one
//! to the other. Here each group's sum is held, the wide factor is integrated out, and each group's loadings turn
//! in the plane of the two factors.

use macrobayes_distributions::{Stream, standard_normal};
use rand::RngExt;

use super::equation::{Errors, Regressors, Subject};
use super::errors::ErrorLaw;
use super::filter::Filter;
use super::plan::Plan;
use super::single_path::{PathSolver, Squares, SquaresBuilder};
use crate::blocks::accepts;
use crate::dense::{add_multiple, inner};
use crate::error::Result;

/// The proposals of each kind, for each group in a sweep.
const PROPOSALS: usize = 4;

/// Closer to the wide factor than this, a group's sum leaves too few digits for its own.
const LEAST_SINE: f64 = 1e-5;

/// A factor with the narrowest ones inside it.
#[derive(Clone, Debug)]
pub(super) struct Nest {
    wide: usize,
    groups: Vec<Group>,
}

#[derive(Clone, Debug)]
struct Group {
    factor: usize,
    /// That of its factor.
    equation: usize,
    /// The equation of each series, with the places of its loadings on the wide factor and on the group's.
    members: Vec<(usize, usize, usize)>,
}

impl Nest {
    pub(super) fn all(plan: &Plan) -> Vec<Self> {
        let (mut nests, mut taken) = (Vec::<Self>::new(), Vec::new());
        let mut factors = Vec::from_iter((0..plan.latent()).map(|j| (j, plan.series_of(j))));
        factors.sort_by_key(|(_, series)| series.len());
        for (factor, series) in factors.iter().filter(|(_, series)| !series.is_empty()) {
            let group = || {
                let wide = plan.narrowest_beyond(series)?;
                let places = |&e: &usize| {
                    Some((e, plan.equations[e].free_place(wide)?, plan.equations[e].free_place(*factor)?))
                };
                let (members, equation) = (
                    series.iter().map(places).collect::<Option<_>>()?,
                    plan.equation_of(Subject::Factor(*factor))?,
                );
                // The factor has no parent or mean, and moves nothing but its series.
                let moved = plan.equations.iter().filter(|other| other.loading(*factor).is_some()).count();
                let is_alone = plan.equations[equation].loadings.len() == 1 && moved == series.len() + 1;
                is_alone.then_some((wide, Group { factor: *factor, equation, members }))
            };
            let Some((wide, group)) = group().filter(|_| !series.iter().any(|e| taken.contains(e))) else {
                continue;
            };
            taken.extend(series);
            match nests.iter_mut().find(|nest| nest.wide == wide) {
                Some(nest) => nest.groups.push(group),
                None => nests.push(Self { wide, groups: vec![group] }),
            }
        }
        nests.retain(|nest| nest.groups.len() > 1);
        nests
    }
}

/// A group whose sum `cos(angle) * wide + sin(angle) * own` is held.
struct HeldGroup {
    sum: Vec<f64>,
    /// Each series' loadings on the sum, and on the combination at right angles to it.
    loadings: Vec<(f64, f64)>,
    dynamics: Dynamics,
    /// Those of its series, were their errors their loadings at right angles times `sum - x`.
    of_series: Squares,
    /// What their errors, but for those loadings' terms, add to the shift.
    pull: Vec<f64>,
    pull_on_sum: f64,
}

/// The autoregression of a group's factor.
struct Dynamics {
    lags: Vec<f64>,
    /// Those of its shocks, were it `sum - x`.
    squares: Squares,
    /// The log of the first lag's prior density, and of the constant of the factor's.
    log_weight: f64,
}

impl HeldGroup {
    /// The log prior density of its loadings, with the variance of those on its own factor integrated out.
    fn log_prior(
        &self,
        Current { plan, state, .. }: Current<'_>,
        wide: usize,
        group: &Group,
        angle: f64,
    ) -> f64 {
        let spread = plan.prior.of_spread();
        let (mut total, mut shape, mut scale) = (0.0, spread.shape(), spread.scale());
        for (&(e, ..), (on_wide, own)) in group.members.iter().zip(self.turned(angle)) {
            let equation = &plan.equations[e];
            total += plan.log_loading_prior(equation, wide, on_wide, state);
            match plan.fixed_prior(equation, group.factor) {
                Some(_) => total += plan.log_loading_prior(equation, group.factor, own, state),
                None => (shape, scale) = (shape + 0.5, scale + 0.5 * own * own),
            }
        }
        total - shape * scale.ln()
    }

    /// A series' loadings on the wide factor and on the group's.
    fn turned(&self, angle: f64) -> impl Iterator<Item = (f64, f64)> {
        let (sin, cos) = angle.sin_cos();
        self.loadings
            .iter()
            .map(move |(along, across)| (cos * along - sin * across, sin * along + cos * across))
    }

    /// Adds its shocks, as a function of the wide factor.
    fn add_to(&self, squares: &mut Squares, angle: f64) {
        let (cotangent, cosecant) = (angle.tan().recip(), angle.sin().recip());
        squares.add_precision(cotangent * cotangent, &self.dynamics.squares);
        squares.add_precision(cosecant * cosecant, &self.of_series);
        add_multiple(&mut squares.shift, cotangent * cosecant, &self.dynamics.squares.shift);
        add_multiple(&mut squares.shift, cotangent * cosecant, &self.of_series.shift);
        add_multiple(&mut squares.shift, -cosecant, &self.pull);
        squares.constant += cosecant * cosecant * self.dynamics.squares.constant
            + cotangent * (cotangent * self.of_series.constant - 2.0 * self.pull_on_sum);
    }
}

/// Scratch space.
#[derive(Clone, Debug, Default)]
pub(super) struct NestMover {
    builder: SquaresBuilder,
    solver: PathSolver,
    squares: Squares,
    filter: Filter,
    response: Vec<f64>,
}

/// The model as it stands.
#[derive(Clone, Copy)]
struct Current<'a> {
    plan: &'a Plan,
    laws: &'a [ErrorLaw],
    errors: &'a [Errors],
    state: &'a [f64],
    regressors: &'a Regressors,
}

impl NestMover {
    /// Draws the angles of a nest and the first lags of its groups' factors, and then the factors and the variances of
    /// their loadings. `jacobian` is the power of the sines that their density is divided by: the number of periods.
    pub(super) fn update(
        &mut self,
        (plan, laws): (&Plan, &[ErrorLaw]),
        (nest, jacobian): (&Nest, usize),
        errors: &mut [Errors],
        state: &mut [f64],
        regressors: &mut Regressors,
        rng: &mut Stream,
    ) -> Result<()> {
        let now = Current { plan, laws, errors, state, regressors };
        let held = nest.groups.iter().map(|group| self.hold(now, nest.wide, group));
        let Some((mut angles, mut held)) = held.collect::<Option<(Vec<f64>, Vec<HeldGroup>)>>() else {
            return Ok(());
        };
        let outside = self.outside(now, nest);
        let log_density = |mover: &mut Self, angles: &[f64], held: &[HeldGroup]| {
            if !angles.iter().all(|angle| angle.sin().abs() > LEAST_SINE) {
                return f64::NEG_INFINITY;
            }
            mover.squares.copy_from(&outside);
            let mut total = 0.0;
            for ((group, held), &angle) in nest.groups.iter().zip(held).zip(angles) {
                held.add_to(&mut mover.squares, angle);
                total += held.dynamics.log_weight + held.log_prior(now, nest.wide, group, angle);
                total -= jacobian as f64 * angle.sin().abs().ln();
            }
            total + mover.solver.log_integral(&mover.squares)
        };
        let mut current = log_density(self, &angles, &held);
        if current == f64::NEG_INFINITY {
            return Ok(());
        }
        for (place, group) in nest.groups.iter().enumerate().cycle().take(PROPOSALS * held.len()) {
            for is_joint in [false, true] {
                let (candidate, log_jacobian) = propose(&angles, place, is_joint, rng);
                let proposed = log_density(self, &candidate, &held);
                if proposed > f64::NEG_INFINITY && accepts(proposed - current + log_jacobian, rng) {
                    (angles, current) = (candidate, proposed);
                }
            }
            // A factor that hardly matters may have any lags, but needs the right ones before it can grow.
            let mut lags = held[place].dynamics.lags.clone();
            let Some(first) = lags.first_mut() else { continue };
            *first += 0.7 * step_size(rng);
            let Some(candidate) = self.dynamics(now, group, &held[place].sum, lags) else { continue };
            let before = std::mem::replace(&mut held[place].dynamics, candidate);
            match log_density(self, &angles, &held) {
                proposed if accepts(proposed - current, rng) => current = proposed,
                _ => held[place].dynamics = before,
            }
        }
        log_density(self, &angles, &held);
        regressors[nest.wide].copy_from_slice(self.solver.draw(&self.squares, rng)?);
        for ((group, held), angle) in nest.groups.iter().zip(&held).zip(angles) {
            let (sin, cos) = angle.sin_cos();
            regressors[group.factor] = held
                .sum
                .iter()
                .zip(&regressors[nest.wide])
                .map(|(sum, wide)| (sum - cos * wide) / sin)
                .collect();
            for (&(_, wide, own), loadings) in group.members.iter().zip(held.turned(angle)) {
                (state[wide], state[own]) = loadings;
            }
            let law = &laws[group.equation];
            state[law.coefficients(0)].copy_from_slice(&held.dynamics.lags);
            law.set_filter(state, 0..plan.periods(), &mut errors[group.equation].filter);
        }
        plan.draw_loading_variances(state, rng)
    }

    /// `None` unless the `lags` are stationary.
    fn dynamics(&mut self, now: Current<'_>, group: &Group, sum: &[f64], lags: Vec<f64>) -> Option<Dynamics> {
        self.filter.set_stationary(&lags, 1.0).then_some(())?;
        self.builder.reset(sum.len(), lags.len());
        sum.clone_into(&mut self.response);
        self.builder.add(&now.plan.equations[group.equation], &self.filter, 1.0, &mut self.response);
        let log_prior = lags.first().map_or(0.0, |first| -0.5 * (first / now.plan.prior.lag_sd(1)).powi(2));
        let log_weight = log_prior + self.filter.log_determinant(sum.len());
        Some(Dynamics { lags, squares: self.builder.finish(), log_weight })
    }

    fn reset(&mut self, Current { plan, errors, .. }: Current<'_>) {
        self.builder
            .reset(plan.periods(), errors.iter().map(|errors| errors.filter.order).max().unwrap_or(0));
    }

    /// The squares of the equations that have the wide factor but none of the groups'.
    fn outside(&mut self, now: Current<'_>, nest: &Nest) -> Squares {
        self.reset(now);
        for (equation, errors) in now.plan.equations.iter().zip(now.errors) {
            let has = |factor: usize| equation.loading(factor).is_some();
            if has(nest.wide) && !nest.groups.iter().any(|group| has(group.factor)) {
                equation.remainder(
                    |j, _| j != nest.wide,
                    now.state,
                    now.regressors,
                    errors,
                    &mut self.response,
                );
                let loading = equation.constant_loading(nest.wide, now.state);
                self.builder.add(equation, &errors.filter, loading, &mut self.response);
            }
        }
        self.builder.finish()
    }

    /// The angle is that of the principal axis of the group's loadings, which turns as they do.
    fn hold(&mut self, now: Current<'_>, wide: usize, group: &Group) -> Option<(f64, HeldGroup)> {
        let Current { plan, laws, errors, state, regressors } = now;
        let loadings = group.members.iter().map(|&(_, wide, own)| (state[wide], state[own]));
        let (rise, run) = loadings
            .clone()
            .fold((0.0, 0.0), |(rise, run), (x, y)| (rise + 2.0 * x * y, run + x * x - y * y));
        let angle = 0.5 * f64::atan2(rise, run);
        let (sin, cos) = angle.sin_cos();
        let loadings = Vec::from_iter(loadings.map(|(x, y)| (cos * x + sin * y, cos * y - sin * x)));
        let combined = |a: f64, b: f64| {
            Vec::from_iter(regressors[wide].iter().zip(&regressors[group.factor]).map(|(x, y)| a * x + b * y))
        };
        let (sum, across) = (combined(cos, sin), combined(-sin, cos));

        let dynamics =
            self.dynamics(now, group, &sum, state[laws[group.equation].coefficients(0)].to_vec())?;
        let [of_series, pulls] = [(&sum, false), (&across, true)].map(|(path, with_errors)| {
            self.reset(now);
            for (&(e, ..), &(_, loading)) in group.members.iter().zip(&loadings) {
                let (equation, mut term) =
                    (&plan.equations[e], path[plan.equations[e].span.clone()].to_vec());
                equation.clear_gaps(&mut term);
                equation.residuals(state, regressors, &errors[e], &mut self.response);
                if !with_errors {
                    self.response.fill(0.0);
                }
                add_multiple(&mut self.response, loading, &term);
                self.builder.add(equation, &errors[e].filter, loading, &mut self.response);
            }
            self.builder.finish()
        });
        let pull_on_sum = inner(&pulls.shift, &sum);
        Some((angle, HeldGroup { sum, loadings, dynamics, of_series, pull: pulls.shift, pull_on_sum }))
    }
}

/// A normal step whose standard deviation lies between a quarter and 1.
fn step_size(rng: &mut Stream) -> f64 {
    standard_normal(rng) * 0.25f64.powf(rng.random())
}

/// Other angles, with the log Jacobian of reaching them. Either one `group` turns alone, or its cosine grows as
/// those of some others shrink, which keeps its covariances with them.
fn propose(angles: &[f64], group: usize, is_joint: bool, rng: &mut Stream) -> (Vec<f64>, f64) {
    let (mut candidate, size) = (angles.to_vec(), step_size(rng));
    if !is_joint {
        candidate[group] += 0.8 * size;
        return (candidate, 0.0);
    }
    // If it is the group itself, all others shrink.
    let (partner, mut log_jacobian) = (rng.random_range(0..angles.len()), 0.0);
    for (i, angle) in
        candidate.iter_mut().enumerate().filter(|(i, _)| *i == group || *i == partner || partner == group)
    {
        let (growth, sin) = (if i == group { size } else { -size }, angle.sin());
        *angle = (angle.cos() * growth.exp()).acos().copysign(sin);
        log_jacobian += growth + (sin / angle.sin()).ln();
    }
    (candidate, log_jacobian)
}
