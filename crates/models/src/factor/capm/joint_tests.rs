//! The moves of a latent market, each by itself.

use macrobayes_data::Dataset;
use macrobayes_mcmc::Step;

use super::{ConditionalCapm, inner};
use crate::joint_tests::{JointLaw, lettered, noise};
use crate::{ChainState, Generative};

/// The move leaves the fit as it is, so it needs no data. The control expects larger betas.
#[test]
fn the_rescaling_of_the_market_has_its_jacobian() {
    let [truth, other] = [0.5, 1.5].map(|sd| {
        ConditionalCapm::builder(noise(4, 3), ["a", "b", "c"]).beta_sd(sd).unscaled().build().unwrap()
    });
    let law = JointLaw::<ChainState, ()> {
        draw_prior: &|rng| truth.draw_prior(rng),
        simulate: &|_, _| Ok(()),
        statistics: &|state, ()| {
            let market = &state.values[truth.form.market.clone()];
            [&state.values[..], &[inner(market, market)]].concat()
        },
    };
    let update = |model: &ConditionalCapm, state: &mut ChainState, step: &mut Step<'_>| {
        model.form.rescale_market(&mut state.values, step.rng());
        Ok(())
    };
    law.check(6000, &|state, (), step| update(&truth, state, step), &|state, (), step| {
        update(&other, state, step)
    });
}

/// Each data set has new paths of the betas, which the move leaves out. The control shrinks one's size.
#[test]
fn the_market_jumps_with_the_betas_integrated_out() {
    let build =
        |data: &Dataset| ConditionalCapm::builder(data, ["a", "b", "c"]).beta_sd(2.0).unscaled().build();
    let mut values = noise(5, 3).values().to_owned();
    values[[2, 1]] = f64::NAN;
    let truth = build(&lettered(values)).unwrap();
    let law = JointLaw::<ChainState, Dataset> {
        draw_prior: &|rng| truth.draw_prior(rng),
        simulate: &|state, rng| {
            let mut values = state.values.clone();
            truth.form.assets.iter().for_each(|asset| asset.beta.draw_path(&mut values, rng));
            truth.form.simulate(&values, rng)
        },
        statistics: &|state, data| {
            let (market, returns) = (&state.values[truth.form.market.clone()], data.values());
            let ratios = (0..4).map(|t| returns[[t + 1, 0]] / market[t]).collect::<Vec<_>>();
            let changes = ratios.windows(2).map(|pair| (pair[1] - pair[0]).abs());
            market.iter().copied().chain(changes).chain(ratios.iter().copied()).collect()
        },
    };
    let run = |stretch: f64, state: &mut ChainState, data: &Dataset, step: &mut Step<'_>| {
        let mut values = state.values.clone();
        values[truth.form.assets[0].beta.sd] *= stretch;
        build(data)?.form.jump_market(&mut values, step.rng());
        state.values[truth.form.market.clone()].copy_from_slice(&values[truth.form.market.clone()]);
        Ok(())
    };
    law.check(5000, &|state, data, step| run(1.0, state, data, step), &|state, data, step| {
        run(0.2, state, data, step)
    });
}
