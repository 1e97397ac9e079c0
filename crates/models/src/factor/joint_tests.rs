//! The steps of a factor model that have a first period or a Jacobian, each by itself.

use macrobayes_data::{Dataset, Frequency};
use macrobayes_distributions::{InverseGammaVariance, Stream};
use macrobayes_mcmc::Step;

use super::dominant::{Choice, DominantSeries};
use super::equation::{EquationGivenFactors, Errors, Regressors};
use super::errors::{ErrorLaw, Scratch, Variance};
use super::filter::Filter;
use super::moves::Mover;
use super::nests::NestMover;
use super::precision::PathPrecision;
use super::rotation::Rotator;
use super::var::{FactorVar, Members, Whitening};
use super::{FactorBuilder, FactorModel, FactorPrior, Normalisation};
use crate::calendar::Aggregation;
use crate::dense::inner;
use crate::error::Result;
use crate::joint_tests::{JointLaw, lettered, noise};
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
            Mover::default().rescale_and_shear(plan, errors, None, state, &mut regressors, rng)?;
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

/// A number of series, and a model of them.
type Variant = (usize, fn(&Dataset) -> FactorBuilder);

/// A step that is given the filters and the errors in gaps, and whether it is the control.
type PathMove = fn(&FactorModel, bool, &mut [Errors], &mut [f64], &mut Regressors, &mut Stream) -> Result<()>;

/// A move of a model with lags, over five periods, in which `b` starts late and `c` has a gap. The control adds
/// `excess` to the shape of the variances' prior, which is to miss a power of their Jacobian.
fn check_with_lags((series, build): Variant, (chains, excess): (usize, f64), update: PathMove) {
    let build = |data: &Dataset, excess: f64| {
        let variance = InverseGammaVariance::from_shape_scale(2.0 + excess, 0.5)?;
        build(data).unscaled().prior(FactorPrior::default().loading_sd(1.0).variance(variance)).build()
    };
    let mut values = noise(5, series).values().to_owned();
    (values[[0, 1]], values[[2, 2]]) = (f64::NAN, f64::NAN);
    let truth = build(&lettered(values), 0.0).unwrap();
    let law = JointLaw::<ChainState, Dataset> {
        draw_prior: &|rng| truth.draw_prior(rng),
        simulate: &|state, rng| truth.simulate(state, rng),
        statistics: &|state, data| {
            let (model, mut values) = (build(data, 0.0).unwrap(), state.values.clone());
            let (regressors, mut residuals) = (model.plan.stored(&state.values), Vec::new());
            for (equation, law) in model.plan.equations.iter().zip(&model.laws) {
                let errors = Errors { in_gaps: vec![0.0; equation.gaps.len()], ..Errors::default() };
                equation.residuals(&state.values, &regressors, &errors, &mut residuals);
                values.push(inner(&residuals, &residuals) / law.sd(&state.values, 0).powi(2));
                let [first, second] = [0, 1].map(|j| equation.constant_loading(j, &state.values));
                values.push(second.abs().atan2(first.abs()));
            }
            values
        },
    };
    let run = |is_control: bool, state: &mut ChainState, data: &Dataset, step: &mut Step<'_>| {
        let (model, state) = (build(data, if is_control { excess } else { 0.0 })?, &mut state.values);
        let (mut errors, mut regressors) =
            (vec![Errors::default(); model.laws.len()], model.plan.stored(state));
        for ((equation, law), errors) in model.plan.equations.iter().zip(&model.laws).zip(&mut errors) {
            law.set_filter(state, equation.span.clone(), &mut errors.filter);
            equation.draw_gaps(state, &regressors, errors, step.rng())?;
        }
        update(&model, is_control, &mut errors, state, &mut regressors, step.rng())?;
        model.finish(&mut regressors, state);
        Ok(())
    };
    law.check(chains, &|state, data, step| run(false, state, data, step), &|state, data, step| {
        run(true, state, data, step)
    });
}

fn whitening(model: &FactorModel, state: &[f64]) -> Result<Option<Whitening>> {
    model.plan.var.as_ref().map(|var| var.whitening(&var.form(state))).transpose()
}

fn two_groups(data: &Dataset) -> FactorBuilder {
    let wide = FactorModel::builder(data).factors(0).group("all", data.names());
    wide.group("first", ["a", "b", "c"]).group("second", ["d", "e", "f"])
}

#[test]
fn a_var_that_follows_its_factors_has_its_jacobian() {
    let variants: [Variant; 3] = [
        (5, |data| FactorModel::builder(data).factors(2).normalisation(Normalisation::NamedFactors)),
        (5, |data| FactorModel::builder(data).factors(2).normalisation(Normalisation::UnitLoadings)),
        (6, |data| FactorModel::favar(data, ["f"]).factors(2)),
    ];
    for variant in variants {
        check_with_lags(variant, (1500, 1.0), |model, _, errors, state, regressors, rng| {
            let whitening = whitening(model, state)?;
            Mover::default().rescale_and_shear(
                &model.plan,
                errors,
                whitening.as_ref(),
                state,
                regressors,
                rng,
            )
        });
    }
}

#[test]
fn rotations_with_idiosyncratic_terms_have_their_jacobian() {
    check_with_lags((7, two_groups), (2000, 0.5), |model, _, errors, state, regressors, rng| {
        rotate(model, errors, state, regressors, rng)
    });
}

fn rotate(
    model: &FactorModel,
    errors: &mut [Errors],
    state: &mut [f64],
    regressors: &mut Regressors,
    rng: &mut Stream,
) -> Result<()> {
    assert!(!model.plan.rotations.is_empty());
    let (plan, mut rotator) = (&*model.plan, Rotator::default());
    plan.rotations
        .iter()
        .for_each(|one| rotator.rotate((plan, &model.laws), one, errors, state, regressors, rng));
    Ok(())
}

/// The control takes the first anchor's errors for three times as large.
#[test]
fn common_factors_rotate_with_their_dynamics() {
    let variants: [Variant; 2] = [
        (5, |data| FactorModel::builder(data).factors(2).lags(1)),
        (7, |data| FactorModel::builder(data).factors(2).independent_factors()),
    ];
    for variant in variants {
        check_with_lags(variant, (2000, 0.0), |model, is_control, errors, state, regressors, rng| {
            if is_control {
                errors[0]
                    .filter
                    .set_stationary(&state[model.laws[0].coefficients(0)], 3.0 * model.laws[0].sd(state, 0));
            }
            rotate(model, errors, state, regressors, rng)
        });
    }
}

/// The control forgets two periods.
#[test]
fn the_groups_of_a_nest_turn_with_their_jacobian() {
    check_with_lags(
        (7, two_groups),
        (2000, 0.0),
        |FactorModel { plan, laws, .. }, is_control, errors, state, regressors, rng| {
            let periods = plan.periods() - 2 * usize::from(is_control);
            NestMover::default().update(
                (plan, laws),
                (&plan.nests[0], periods),
                errors,
                state,
                regressors,
                rng,
            )
        },
    );
}

/// The control forgets that the series was chosen for its small errors.
#[test]
fn a_dominant_series_allows_for_having_been_chosen() {
    let variants: [Variant; 2] = [
        (3, |data| FactorModel::builder(data).independent_factors().idiosyncratic_lags(2)),
        (4, |data| FactorModel::favar(data, ["d"]).lags(2).idiosyncratic_lags(1)),
    ];
    for variant in variants {
        check_with_lags(variant, (4000, 0.0), |model, is_control, errors, state, regressors, rng| {
            let whitening = whitening(model, state)?;
            let Some(choice) = Choice::draw(&model.plan, 0, (errors, whitening.as_ref()), state, rng) else {
                return Ok(());
            };
            let log_chance = |precision: f64| if is_control { 0.0 } else { choice.log_chance(precision) };
            let model = (&*model.plan, &model.laws[..], whitening.as_ref());
            DominantSeries::default().update(model, (choice, &log_chance), errors, state, regressors, rng)
        });
    }
}

/// One series of three quarters, given the factor. The control takes growth for a sum, so it misses the two
/// months before each quarter.
#[test]
fn the_step_of_a_quarterly_series_integrates_its_months_out() {
    let build = |data: &Dataset, how| {
        let builder =
            FactorModel::builder(data).aggregate("c", Frequency::Quarterly, how).idiosyncratic_lags(2);
        builder.prior(prior()).unscaled().build()
    };
    let mut values = noise(12, 3).values().to_owned();
    (0..12).filter(|t| t % 3 != 2 || *t == 2).for_each(|t| values[[t, 2]] = f64::NAN);
    let truth = build(
        &Dataset::new(["a", "b", "c"], "2000M01".parse().unwrap(), values).unwrap(),
        Aggregation::Growth,
    )
    .unwrap();
    let law = JointLaw::<ChainState, Dataset> {
        draw_prior: &|rng| truth.draw_prior(rng),
        simulate: &|state, rng| truth.simulate(state, rng),
        statistics: &|state, _| {
            let (state, equation, law) = (&state.values, &truth.plan.equations[2], &truth.laws[2]);
            let (mut residuals, mut errors, mut shocks) = (Vec::new(), Errors::default(), Vec::new());
            equation.residuals(state, &truth.plan.stored(state), &errors, &mut residuals);
            law.set_filter(state, equation.span.clone(), &mut errors.filter);
            errors.filter.shocks(&residuals, &mut shocks);
            let loadings = [0, 1].map(|j| equation.constant_loading(j, state));
            [&state[law.coefficients(0)], &[law.sd(state, 0).ln()], &loadings, &shocks].concat()
        },
    };
    let update = |is_control: bool, state: &mut ChainState, data: &Dataset, step: &mut Step<'_>| {
        let (model, state) = (build(data, Aggregation::Growth)?, &mut state.values);
        let mut equation = model.plan.equations[2].clone();
        equation.sums.iter_mut().filter(|_| is_control).for_each(|sums| sums.weights = vec![1.0; 3]);
        model.plan.draw_hidden(
            (&equation, &model.laws[2]),
            &model.plan.stored(state),
            state,
            &mut Scratch::default(),
            step.rng(),
        )
    };
    law.check(4000, &|state, data, step| update(false, state, data, step), &|state, data, step| {
        update(true, state, data, step)
    });
}
