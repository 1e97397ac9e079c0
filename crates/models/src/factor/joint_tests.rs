//! The steps of a factor model that have a first period or a Jacobian, each by itself.

use macrobayes_data::Dataset;
use macrobayes_distributions::{InverseGammaVariance, Stream};
use macrobayes_mcmc::Step;

use super::equation::{EquationGivenFactors, Errors};
use super::errors::{ErrorLaw, Scratch, Variance};
use super::filter::{Filter, inner};
use super::moves::Mover;
use super::precision::PathPrecision;
use super::var::{FactorVar, Members};
use super::{FactorBuilder, FactorModel, FactorPrior, Normalisation};
use crate::error::Result;
use crate::joint_tests::{JointLaw, noise};
use crate::paths::Layout;
use crate::{ChainState, Generative};

/// Wide enough for many proposals to be explosive.
fn prior() -> FactorPrior {
    FactorPrior::default()
        .persistence_sd(1.0)
        .variance(InverseGammaVariance::from_shape_scale(3.0, 2.0).unwrap())
}

/// An autoregression's coefficients and any variance, and the shocks that they see in a `series`
/// of one period more than the lags.
fn with_shocks(state: &[f64], series: &[f64]) -> Vec<f64> {
    let (mut filter, mut shocks, order) = (Filter::default(), Vec::new(), series.len() - 1);
    assert!(filter.set_stationary(&state[..order], state.get(order).map_or(1.0, |variance| variance.sqrt())));
    filter.shocks(series, &mut shocks);
    [state, &shocks].concat()
}

/// A free variance repairs much of a fault in the coefficients, so they move alone too. The control
/// does not see the first error.
#[test]
fn the_first_errors_of_an_equation_count() {
    for (order, variance) in [(2, Variance::Unit), (3, Variance::Constant)] {
        let (periods, mut layout) = (order + 1, Layout::default());
        let block = ErrorLaw::new(order, None, variance, (prior(), periods), &mut layout).unwrap();
        let law = JointLaw::<Vec<f64>, Vec<f64>> {
            draw_prior: &|rng| {
                let mut state = vec![0.0; layout.width];
                block.draw_prior(&mut state, rng).map(|()| state)
            },
            simulate: &|state, rng| {
                let mut errors = Vec::new();
                block.extend(state, (0, 0), &mut errors, rng).map(|()| errors)
            },
            statistics: &|state, errors| with_shocks(state, errors),
        };
        let update = |first: usize, state: &mut [f64], errors: &[f64], step: &mut Step<'_>| {
            let (filter, scratch) = (&mut Filter::default(), &mut Scratch::default());
            block.set_filter(state, first..periods, filter);
            block.clone().update(first, &errors[first..], filter, state, scratch, step)
        };
        law.check(10_000, &|state, errors, step| update(0, state, errors, step), &|state, errors, step| {
            update(1, state, errors, step)
        });
    }
}

/// The control conditions on the first values.
#[test]
fn the_first_values_of_the_factors_count() {
    let lags = 2;
    let [exact, conditional] = [true, false].map(|exact| {
        let law = (Normalisation::UnitLoadings, exact);
        FactorVar::new((Members::Factors, &["factor".into()], lags), law, &prior(), &mut Layout::default())
            .unwrap()
    });
    let law = JointLaw::<Vec<f64>, [Vec<f64>; 1]> {
        draw_prior: &|rng| {
            let mut state = vec![0.0; lags + 1];
            exact.draw_prior(&mut state, rng).map(|()| state)
        },
        simulate: &|state, rng| {
            let mut factors = [Vec::new()];
            exact.extend(state, &mut factors, lags + 1, rng).map(|()| factors)
        },
        statistics: &|state, [factor]| with_shocks(state, factor),
    };
    law.check(
        2000,
        &|state, factors, step| exact.update(factors, state, step).map(drop),
        &|state, factors, step| conditional.update(factors, state, step).map(drop),
    );
}

type FactorMove = fn(&FactorModel, &[Errors], &mut [f64], &mut Stream) -> Result<()>;

/// A move of one factor without lags, over three periods. The control expects larger loadings.
fn check_factor(variant: fn(FactorBuilder) -> FactorBuilder, chains: usize, update: FactorMove) {
    let build = |data: &Dataset, stretch: f64| {
        let builder = FactorModel::builder(data).lags(0).idiosyncratic_lags(0).unscaled();
        variant(builder.prior(prior().loading_sd(0.5 * stretch).loading_drift(0.3 * stretch))).build()
    };
    let truth = build(&noise(3, 3), 1.0).unwrap();
    let law = JointLaw::<ChainState, Dataset> {
        draw_prior: &|rng| truth.draw_prior(rng),
        simulate: &|state, rng| truth.simulate(state, rng),
        statistics: &|state, _| {
            let (factor, spread) = (&truth.plan.stored(&state.values)[0], state.values[truth.plan.spreads]);
            let squares = inner(factor, factor);
            [&state.values[..], &[squares, squares / spread]].concat()
        },
    };
    let run = |stretch: f64, state: &mut ChainState, data: &Dataset, step: &mut Step<'_>| {
        let model = build(data, stretch)?;
        let mut errors = vec![Errors::default(); model.laws.len()];
        for (law, errors) in model.laws.iter().zip(&mut errors) {
            law.set_filter(&state.values, 0..3, &mut errors.filter);
        }
        update(&model, &errors, &mut state.values, step.rng())
    };
    law.check(chains, &|state, data, step| run(1.0, state, data, step), &|state, data, step| {
        run(2.0, state, data, step)
    });
}

#[test]
fn the_rescaling_of_a_factor_has_its_jacobian() {
    let one_fixed: fn(FactorBuilder) -> FactorBuilder =
        |builder| builder.loading_prior("b", "factor 1", 0.0, 0.4);
    for variant in [|builder| builder, FactorBuilder::drifting_loadings, one_fixed] {
        check_factor(variant, 3000, |model, errors, state, rng| {
            let plan = &*model.plan;
            let mut regressors = plan.stored(state);
            Mover::default().rescale_and_shear(plan, errors, None, state, &mut regressors, rng);
            model.finish(&mut regressors, state);
            Ok(())
        });
    }
}

#[test]
fn drifting_loadings_count_their_steps() {
    check_factor(FactorBuilder::drifting_loadings, 4000, |FactorModel { plan, .. }, errors, state, rng| {
        let (regressors, mut precision, mut scratch) =
            (plan.stored(state), PathPrecision::default(), Scratch::default());
        plan.equations.iter().zip(errors).try_for_each(|(equation, errors)| {
            let regression = EquationGivenFactors { equation, errors, regressors: &regressors };
            plan.draw_loading_paths(regression, state, &mut precision, &mut scratch, rng)
        })
    });
}
