//! Moves that change a factor and its loadings together (Liu and Sabatti 2000).
//!
//! Given the loadings, many series pin the factors down, and given the factors they pin the
//! loadings down, while only the normalisation says how the two share a level, a scale or a
//! rotation. A plain Gibbs sampler therefore slows as series are added. These moves leave the fit of
//! most series as it is, so they take steps of the posterior's own size.

use macrobayes_distributions::{Stream, standard_normal};
use macrobayes_mcmc::slice_step;

use super::equation::{Equation, Errors, Loading, Regressors, Subject};
use super::plan::Plan;
use super::var::{Addition, Whitening};
use crate::dense::{add_multiple, inner};
use crate::error::Result;

/// Adds a multiple of a regressor to a factor. If that is the factor itself, it rescales it.
#[derive(Clone, Debug)]
pub(super) struct Move {
    factor: usize,
    along: usize,
    /// The equations whose loadings make up for it, with those on the factor and on the regressor.
    following: Vec<(usize, Loading, Loading)>,
    /// The equations whose errors change, with their loading on the factor.
    held: Vec<(usize, Loading)>,
    /// Those that follow but for their loading's drift from its value in mid-sample.
    drifting: Vec<(usize, Loading)>,
}

impl Move {
    fn addition(&self) -> Addition {
        Addition { factor: self.factor, along: self.along }
    }

    /// The moves that few equations resist.
    pub(super) fn all(equations: &[Equation], anchors: &[Subject], regressors: usize) -> Vec<Self> {
        let pairs = (0..anchors.len()).flat_map(|factor| (0..regressors).map(move |along| (factor, along)));
        let moves = pairs.map(|(factor, along)| {
            let (mut following, mut held, mut drifting) = (Vec::new(), Vec::new(), Vec::new());
            for (e, equation) in equations.iter().enumerate() {
                match (equation.loading(factor), equation.loading(along)) {
                    (None, _) => (),
                    (Some(own @ Loading::Drifting(_)), _)
                        if factor == along && equation.subject != anchors[factor] =>
                    {
                        following.push((e, own, own));
                    }
                    (Some(own), Some(other @ Loading::Free(_))) => {
                        following.push((e, own, other));
                        drifting.extend(matches!(own, Loading::Drifting(_)).then_some((e, own)));
                    }
                    (Some(own), _) => held.push((e, own)),
                }
            }
            Self { factor, along, following, held, drifting }
        });
        moves.filter(|one| one.held.len() <= one.following.len().min(regressors + 1)).collect()
    }
}

/// Scratch space.
#[derive(Clone, Debug, Default)]
pub(super) struct Mover {
    var_shocks: Vec<f64>,
    var_change: Vec<f64>,
    raw: Vec<f64>,
    shocks: Vec<f64>,
    change: Vec<f64>,
}

impl Mover {
    /// Draws the size of each move, which rescales a factor or adds a multiple of another regressor to it.
    pub(super) fn rescale_and_shear(
        &mut self,
        plan: &Plan,
        errors: &[Errors],
        whitening: Option<&Whitening>,
        state: &mut [f64],
        regressors: &mut Regressors,
        rng: &mut Stream,
    ) -> Result<()> {
        self.var_shocks.clear();
        whitening.inspect(|whitening| whitening.shocks(regressors, &mut self.var_shocks));
        // The moves that a VAR follows come last, since they outdate its whitening.
        let follower = |one: &Move| plan.var.as_ref().filter(|var| var.can_follow(one.addition()));
        let moves = |is_followed| plan.moves.iter().filter(move |one| follower(one).is_some() == is_followed);
        for one in moves(false).chain(moves(true)) {
            let follower = follower(one);
            self.var_change.clear();
            if let (Some(whitening), None) = (whitening, follower) {
                self.var_change.resize(self.var_shocks.len(), 0.0);
                whitening.add_shocks(one.factor, &regressors[one.along], &mut self.var_change);
            }
            // The log density of all shocks is a parabola in the multiple.
            let mut slope = -inner(&self.var_change, &self.var_shocks);
            let mut curvature = inner(&self.var_change, &self.var_change);
            let (held, drifting) =
                (one.held.iter().map(|own| (own, false)), one.drifting.iter().map(|own| (own, true)));
            for (&(e, loading), follows) in held.chain(drifting) {
                let (equation, errors) = (&plan.equations[e], &errors[e]);
                equation.residuals(state, regressors, errors, &mut self.raw);
                errors.filter.shocks(&self.raw, &mut self.shocks);
                self.raw.fill(0.0);
                let along = &regressors[one.along][equation.span.clone()];
                loading.weight(state).add_product(1.0, equation.span.start, along, &mut self.raw);
                if follows {
                    add_multiple(&mut self.raw, -usual(plan, loading, state), along);
                }
                equation.clear_gaps(&mut self.raw);
                errors.filter.apply(&self.raw, &mut self.change);
                slope += inner(&self.change, &self.shocks);
                curvature += inner(&self.change, &self.change);
            }
            let mut of_var = follower
                .map(|var| var.log_density_following(one.addition(), regressors, state))
                .transpose()?;
            let of_var = of_var.as_mut().map(|log_density| log_density as _);
            let multiple = match one.factor == one.along {
                true => rescale(plan, one, (slope, curvature), of_var, state, rng) - 1.0,
                false => shear(plan, one, (slope, curvature), of_var, state, rng),
            };
            follower.inspect(|var| var.follow(one.addition(), multiple, state));
            self.raw.clone_from(&regressors[one.along]);
            add_multiple(&mut regressors[one.factor], multiple, &self.raw);
            add_multiple(&mut self.var_shocks, multiple, &self.var_change);
        }
        Ok(())
    }
}

/// The log density of a VAR that follows a move, as a function of the multiple.
type OfVar<'a> = Option<&'a mut dyn FnMut(f64) -> f64>;

fn usual(plan: &Plan, loading: Loading, state: &[f64]) -> f64 {
    loading.weight(state).at(plan.periods() / 2)
}

/// Draws the multiple, and moves the loadings by it.
fn shear(
    plan: &Plan,
    one: &Move,
    (mut slope, mut curvature): (f64, f64),
    of_var: OfVar<'_>,
    state: &mut [f64],
    rng: &mut Stream,
) -> f64 {
    for &(e, own, other) in &one.following {
        let (mean, variance) = plan.loading_prior(&plan.equations[e], one.along, state);
        let (own, other) = (usual(plan, own, state), usual(plan, other, state));
        slope += own * (other - mean) / variance;
        curvature += own * own / variance;
    }
    let multiple = match of_var {
        None => slope / curvature + standard_normal(rng) / curvature.sqrt(),
        Some(of_var) => {
            slice_step(0.0, 3.0 / curvature.sqrt(), |x| x * (slope - 0.5 * curvature * x) + of_var(x), rng)
        }
    };
    for &(_, own, other) in &one.following {
        if let Loading::Free(place) = other {
            state[place] -= multiple * usual(plan, own, state);
        }
    }
    multiple
}

/// Draws the factor's new scale, and divides the loadings and their standard deviations by it. Of
/// the loadings' prior, only that of their variances then changes, and any that is fixed.
fn rescale(
    plan: &Plan,
    one: &Move,
    (slope, curvature): (f64, f64),
    mut of_var: OfVar<'_>,
    state: &mut [f64],
    rng: &mut Stream,
) -> f64 {
    let (periods, drift) = (plan.periods(), plan.prior.of_loading_drift());
    let drifts = one.following.iter().filter_map(|(_, own, _)| match own {
        Loading::Drifting(place) => Some((place - 1, &drift)),
        _ => None,
    });
    let spread = plan.prior.of_spread();
    let variances = drifts.chain([(plan.spreads + one.factor, &spread)]);
    let (power, penalty) =
        variances.clone().fold((periods as f64, 0.0), |(power, penalty), (place, prior)| {
            (power + 2.0 * prior.shape(), penalty + prior.scale() / state[place])
        });
    let fixed = one.following.iter().filter_map(|&(e, own, _)| {
        plan.fixed_prior(&plan.equations[e], one.factor).map(|prior| (own.weight(state).at(0), prior))
    });
    let fixed = Vec::from_iter(fixed);
    let log_density = |u: f64| {
        let scale = u.exp();
        let of_fixed = fixed
            .iter()
            .map(|(loading, (mean, variance))| u + 0.5 * (loading / scale - mean).powi(2) / variance);
        power * u - of_fixed.sum::<f64>() - penalty * scale * scale
            + (scale - 1.0) * (slope - 0.5 * curvature * (scale - 1.0))
            + of_var.as_mut().map_or(0.0, |of_var| of_var(scale - 1.0))
    };
    let scale = slice_step(0.0, 2.0 / power.sqrt(), log_density, rng).exp();
    variances.for_each(|(place, _)| state[place] /= scale * scale);
    for (_, own, _) in &one.following {
        match *own {
            Loading::Free(place) => state[place] /= scale,
            Loading::Drifting(place) => state[place..place + periods].iter_mut().for_each(|x| *x /= scale),
            Loading::Fixed(_) => (),
        }
    }
    scale
}
