//! Joint-distribution tests of hidden values under hyperparameters.

use macrobayes_data::{Dataset, Frequency};
use macrobayes_distributions::Prior;
use macrobayes_mcmc::Step;

use crate::ChainState;
use crate::Generative;
use crate::calendar::{Aggregate, Aggregation};
use crate::chain::Sweep;
use crate::error::Result;
use crate::joint_tests::{JointLaw, fixed_minnesota, noise};
use crate::mixed::MixedFrequencyVar;
use crate::var::{Bvar, BvarBuilder, Hidden, Hyperparameter, ReducedForm};

/// Monthly `a` with a gap, and the quarterly averages of `b`.
fn hide(data: &Dataset) -> Result<Hidden> {
    let mut values = data.values().to_owned();
    (0..values.nrows()).filter(|t| t % 3 != 2).for_each(|t| values[[t, 1]] = f64::NAN);
    values[[7, 0]] = f64::NAN;
    let data = Dataset::new(data.names(), "2000M01".parse()?, values)?;
    let aggregate = Aggregate::new(&data, ("b", 1), Frequency::Quarterly, Aggregation::Average)?;
    let mut hidden = Hidden::new(data, vec![aggregate])?;
    hidden.first_values[1] = (0.5, 1.0);
    Ok(hidden)
}

type Control = fn(&Bvar, &Hidden, &mut ChainState, &mut Step<'_>) -> Result<()>;

#[track_caller]
fn check(variant: fn(BvarBuilder) -> BvarBuilder, chains: usize, control: Control) {
    let (pattern, law) = (hide(&noise(10, 2)).unwrap(), Prior::gamma(0.3, 0.2).unwrap());
    let prior = fixed_minnesota(2).own_lag(0.7).hyperprior(Hyperparameter::Tightness, law);
    let truth = variant(Bvar::builder(&pattern.guesses).prior(prior)).build_hiding(&pattern).unwrap();
    let law = JointLaw::<ChainState, Dataset> {
        draw_prior: &|rng| truth.draw_prior(rng),
        simulate: &|state, rng| pattern.simulate(&truth.design, &truth.form(&state.values), rng),
        statistics: &|state, _| state.values.clone(),
    };
    // The sampler of the hyperparameters stays fitted to other data, and must be right all the same.
    let given = |data: &Dataset| {
        let hidden = hide(data)?;
        let design = truth.design.with_values(hidden.guesses.values().to_owned())?.into();
        let mut var = truth.clone();
        var.design = design;
        Ok::<_, crate::ModelError>((var, hidden))
    };
    law.check(
        chains,
        &|state, data, step| {
            given(data).and_then(|(var, hidden)| MixedFrequencyVar::new(var, hidden)?.sweep(state, step))
        },
        &|state, data, step| given(data).and_then(|(var, hidden)| control(&var, &hidden, state, step)),
    );
}

/// The control draws the hidden values as if no error were scaled.
#[test]
fn hidden_values_with_hyperparameters_and_scaled_errors() {
    check(
        |builder| builder.volatility_from("2000M06"),
        600,
        |var, hidden, state, step| {
            let form = ReducedForm { volatility: None, ..var.form(&state.values) };
            var.sweep_completed(hidden, &hidden.draw_steps(&var.design, &form, step.rng())?, state, step)
        },
    );
}

/// The control forgets the restriction.
#[test]
fn hidden_values_with_hyperparameters_and_stability() {
    check(BvarBuilder::stable, 8000, |var, hidden, state, step| {
        let steps = hidden.draw_steps(&var.design, &var.form(&state.values), step.rng())?;
        let mut free = var.clone();
        free.stable = None;
        free.sweep_completed(hidden, &steps, state, step)
    });
}
