//! Rotations of a factor with another one, or with one series' idiosyncratic term.
//!
//! Only an anchor's zero tells two common factors apart, and a small group's factor can take over the idiosyncratic
//! term of a member. The posterior then has a long ridge, along which a Gibbs sampler crawls. A rotation of the two
//! paths and of their weights follows the ridge: it keeps the fit of the series that have both and, as both have
//! unit shocks, much of the paths' own density.

use macrobayes_distributions::Stream;
use macrobayes_mcmc::slice_step;

use super::equation::{Equation, Errors, Regressors, Subject};
use super::errors::ErrorLaw;
use super::plan::Plan;
use crate::dense::{add_multiple, inner};

/// A factor with more series than this cannot follow one of them.
const MOST_MEMBERS: usize = 6;

/// Of the slice sampler, in radians.
const WIDTH: f64 = 0.5;

/// What a factor is rotated with.
#[derive(Clone, Copy, Debug)]
enum Partner {
    Factor(usize),
    /// The errors of this equation, divided by the standard deviation of their shocks.
    Errors(usize),
}

#[derive(Clone, Debug)]
pub(super) struct Rotation {
    factor: usize,
    partner: Partner,
    /// The equations whose weights turn too, with the places of the factor's and of the partner's. That of errors
    /// holds the square of the weight.
    following: Vec<(usize, usize, usize)>,
    /// The other equations whose errors change.
    held: Vec<usize>,
}

impl Rotation {
    /// Those of each pair of common factors and, unless the factors follow a VAR, of each series with its narrowest.
    pub(super) fn all(plan: &Plan, laws: &[ErrorLaw]) -> Vec<Self> {
        let equations =
            || plan.equations.iter().enumerate().filter(|(_, one)| matches!(one.subject, Subject::Series(_)));
        let pairs =
            (0..plan.common).flat_map(|first| (first + 1..plan.common).map(move |second| (first, second)));
        let common = pairs.map(|(first, second)| {
            let following =
                equations().filter_map(|(e, one)| Some((e, one.free_place(first)?, one.free_place(second)?)));
            Self::new(plan, first, Partner::Factor(second), following.collect())
        });
        let idiosyncratic = equations()
            .filter(|(_, one)| one.gaps.is_empty() && plan.var.is_none())
            .filter_map(|(e, one)| {
                let factor =
                    plan.narrowest_beyond(&[e]).filter(|&j| plan.series_of(j).len() <= MOST_MEMBERS)?;
                let following = vec![(e, one.free_place(factor)?, laws[e].variance_at.start)];
                Some(Self::new(plan, factor, Partner::Errors(e), following))
            });
        common.chain(idiosyncratic).collect()
    }

    fn new(plan: &Plan, factor: usize, partner: Partner, following: Vec<(usize, usize, usize)>) -> Self {
        let has = |e: usize, j: usize| plan.equations[e].loading(j).is_some();
        let changes = |&e: &usize| has(e, factor) || matches!(partner, Partner::Factor(j) if has(e, j));
        let others = (0..plan.equations.len()).filter(|&e| following.iter().all(|own| own.0 != e));
        Self { factor, partner, held: others.filter(changes).collect(), following }
    }

    /// The weights of one following equation after a rotation by the angle with this sine and cosine.
    fn turned(
        &self,
        &(_, own, other): &(usize, usize, usize),
        (sin, cos): (f64, f64),
        state: &[f64],
    ) -> (f64, f64) {
        let other = if let Partner::Errors(_) = self.partner { state[other].sqrt() } else { state[other] };
        (cos * state[own] + sin * other, cos * other - sin * state[own])
    }

    /// The log prior density of those weights and of any VAR, up to a constant.
    fn log_prior(&self, plan: &Plan, angle: (f64, f64), state: &[f64]) -> f64 {
        let each = self.following.iter().map(|places| {
            let of_loading =
                |j: usize, x: f64| plan.log_loading_prior(&plan.equations[places.0], j, x, state);
            let (own, other) = self.turned(places, angle, state);
            let of_partner = match self.partner {
                Partner::Factor(j) => of_loading(j, other),
                Partner::Errors(_) if other > 0.0 => plan.prior.log_density_of_sd(other),
                Partner::Errors(_) => f64::NEG_INFINITY,
            };
            of_loading(self.factor, own) + of_partner
        });
        let of_var = match (&plan.var, self.partner) {
            (Some(var), Partner::Factor(j)) => var.log_prior_rotated((self.factor, j), angle, state),
            _ => 0.0,
        };
        each.sum::<f64>() + of_var
    }
}

/// The log density of some shocks, where their errors fall by `cos - 1` times one path and `sin` times another.
#[derive(Clone, Debug, Default)]
struct ShockDensity {
    slopes: [f64; 2],
    /// The squares of the first change, its product with the second, and the squares of that.
    curvatures: [f64; 3],
    raw: Vec<f64>,
    shocks: Vec<f64>,
    changes: [Vec<f64>; 2],
}

impl ShockDensity {
    /// Adds an equation with these `weights` on the two `paths` that turn.
    fn add(
        &mut self,
        (equation, errors): (&Equation, &Errors),
        weights: (f64, f64),
        paths: &[Vec<f64>; 2],
        state: &[f64],
        regressors: &Regressors,
    ) {
        equation.residuals(state, regressors, errors, &mut self.raw);
        errors.filter.shocks(&self.raw, &mut self.shocks);
        let [first, second] = paths.each_ref().map(|path| &path[equation.span.clone()]);
        for ((a, b), change) in [weights, (-weights.1, weights.0)].into_iter().zip(&mut self.changes) {
            self.raw.iter_mut().zip(first.iter().zip(second)).for_each(|(to, (x, y))| *to = a * x + b * y);
            equation.clear_gaps(&mut self.raw);
            errors.filter.apply(&self.raw, change);
        }
        let [first, second] = &self.changes;
        add_multiple(&mut self.slopes, 1.0, &[inner(first, &self.shocks), inner(second, &self.shocks)]);
        add_multiple(
            &mut self.curvatures,
            1.0,
            &[inner(first, first), inner(first, second), inner(second, second)],
        );
    }

    fn at(&self, (sin, cos): (f64, f64)) -> f64 {
        let (fall, [first, both, second]) = (cos - 1.0, self.curvatures);
        fall * (self.slopes[0] - 0.5 * fall * first - sin * both)
            + sin * (self.slopes[1] - 0.5 * sin * second)
    }
}

/// Scratch space.
#[derive(Clone, Debug, Default)]
pub(super) struct Rotator {
    density: ShockDensity,
    /// The factor and its partner, with zeros where that has no values.
    paths: [Vec<f64>; 2],
}

impl Rotator {
    /// Draws the angle of one rotation, and leaves the filters of the `errors` at the new state.
    pub(super) fn rotate(
        &mut self,
        (plan, laws): (&Plan, &[ErrorLaw]),
        one: &Rotation,
        errors: &mut [Errors],
        state: &mut [f64],
        regressors: &mut Regressors,
        rng: &mut Stream,
    ) {
        let Self { density, paths } = self;
        (density.slopes, density.curvatures) = Default::default();
        match one.partner {
            Partner::Factor(j) => {
                paths.iter_mut().zip([one.factor, j]).for_each(|(to, j)| to.clone_from(&regressors[j]))
            }
            Partner::Errors(e) => {
                let (equation, sd) = (&plan.equations[e], laws[e].sd(state, 0));
                equation.residuals(state, regressors, &errors[e], &mut density.raw);
                let span = equation.span.clone();
                for (path, (scale, from)) in paths
                    .iter_mut()
                    .zip([(1.0, &regressors[one.factor][span.clone()]), (sd.recip(), &density.raw)])
                {
                    path.clear();
                    path.resize(plan.periods(), 0.0);
                    add_multiple(&mut path[span.clone()], scale, from);
                }
                // Its shocks are those of the partner, whatever their standard deviation becomes.
                density.add((equation, &errors[e]), (0.0, -sd), paths, state, regressors);
            }
        }
        for &e in &one.held {
            let of = |j: usize| plan.equations[e].constant_loading(j, state);
            let of_partner = if let Partner::Factor(j) = one.partner { of(j) } else { 0.0 };
            density.add(
                (&plan.equations[e], &errors[e]),
                (of(one.factor), of_partner),
                paths,
                state,
                regressors,
            );
        }
        let log_density =
            |angle: f64| density.at(angle.sin_cos()) + one.log_prior(plan, angle.sin_cos(), state);
        let (sin, cos) = slice_step(0.0, WIDTH, log_density, rng).sin_cos();

        let mut turn = |j: usize, (own, other): (f64, f64)| {
            add_multiple(&mut regressors[j], own, &paths[0]);
            add_multiple(&mut regressors[j], other, &paths[1]);
        };
        turn(one.factor, (cos - 1.0, sin));
        for places in &one.following {
            (state[places.1], state[places.2]) = one.turned(places, (sin, cos), state);
        }
        match one.partner {
            Partner::Factor(j) => {
                turn(j, (-sin, cos - 1.0));
                plan.var.iter().for_each(|var| var.follow_rotation((one.factor, j), (sin, cos), state));
            }
            Partner::Errors(e) => {
                state[laws[e].variance_at.start] *= state[laws[e].variance_at.start];
                laws[e].set_filter(state, plan.equations[e].span.clone(), &mut errors[e].filter);
            }
        }
    }
}
