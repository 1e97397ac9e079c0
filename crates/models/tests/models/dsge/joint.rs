//! Geweke's joint-distribution test of the whole chain: prior, solver, filter, simulator, kernel.

use macrobayes_data::Dataset;
use macrobayes_distributions::{Prior, Stream};
use macrobayes_mcmc::{
    JointModel, JointTest, Kernel, McmcError, Metropolis, Mode, ModeSearch, Nuts, RandomWalk, Step,
};
use macrobayes_models::Generative;
use macrobayes_models::dsge::{Dsge, DsgeBuilder, DsgeModel};
use macrobayes_testing::joint_chains;
use ndarray::Array2;

use super::{asset_price, usual_asset_price};

struct Joint {
    truth: Dsge,
    sampled: DsgeModel,
    /// The scale of the news in two periods, as it is and as the sampler takes it.
    scales: [Option<f64>; 2],
    /// What tunes NUTS; without it, the kernel is a random walk.
    mode: Option<Mode>,
}

fn with_scale(builder: DsgeBuilder, scale: Option<f64>) -> DsgeBuilder {
    scale.into_iter().fold(builder, |builder, scale| builder.shock_scale("news", 1, 2, scale))
}

impl JointModel for Joint {
    type Parameters = Vec<f64>;
    type Data = Dataset;

    fn draw_prior(&self, rng: &mut Stream) -> Result<Vec<f64>, McmcError> {
        self.truth.draw_prior(rng).map_err(McmcError::model)
    }

    fn simulate(&self, parameters: &Vec<f64>, rng: &mut Stream) -> Result<Dataset, McmcError> {
        self.truth.simulate(parameters, rng).map_err(McmcError::model)
    }

    fn update(
        &self,
        parameters: &mut Vec<f64>,
        data: &Dataset,
        step: &mut Step<'_>,
    ) -> Result<(), McmcError> {
        let dsge = with_scale(Dsge::builder(data, &self.sampled), self.scales[1])
            .build()
            .map_err(McmcError::model)?;
        if let Some(mode) = &self.mode {
            let kernel = Nuts::new(&dsge, mode)?;
            let mut state = kernel.state_at(parameters)?;
            kernel.step(&mut state, &mut kernel.workspace(), step)?;
            kernel.record(&state, parameters);
            return Ok(());
        }
        let kernel = Metropolis::new(&dsge, RandomWalk::new(&(0.2 * Array2::<f64>::eye(4)))?)?;
        let (mut state, mut workspace) = (kernel.state_at(parameters)?, kernel.workspace());
        (0..5).try_for_each(|_| kernel.step(&mut state, &mut workspace, step))?;
        kernel.record(&state, parameters);
        Ok(())
    }

    fn statistics(&self, parameters: &Vec<f64>, data: &Dataset) -> Vec<f64> {
        let likelihood = with_scale(Dsge::builder(data, self.truth.model()), self.scales[0])
            .build()
            .and_then(|dsge| dsge.log_likelihood(parameters));
        [&parameters[..], &[likelihood.unwrap(), parameters[3] - data.values()[[0, 1]]]].concat()
    }
}

fn passes(sampled: DsgeModel, by_gradient: bool, chains: usize) -> bool {
    passes_with(sampled, [None; 2], by_gradient, chains)
}

fn passes_with(sampled: DsgeModel, scales: [Option<f64>; 2], by_gradient: bool, chains: usize) -> bool {
    let mut gaps = Array2::zeros((4, 2));
    gaps[[2, 0]] = f64::NAN;
    let truth = with_scale(Dsge::builder(gaps, &usual_asset_price()), scales[0]).build().unwrap();
    let data = truth.simulate(&vec![0.5, 0.5, 1.0, 1.0], &mut Stream::new(0, 0)).unwrap();
    let mode =
        by_gradient.then(|| ModeSearch::new().run(&Dsge::builder(data, &sampled).build().unwrap()).unwrap());
    let test = JointTest::new().chains(chains).steps(if by_gradient { 6 } else { 20 });
    let report = test.run(&Joint { truth, sampled, scales, mode }).unwrap();
    println!("{report}");
    report.passed()
}

#[test]
fn the_samplers_pass() {
    let chains = joint_chains(1000);
    assert!(passes(usual_asset_price(), false, chains) && passes(usual_asset_price(), true, chains));
}

#[test]
fn samplers_with_another_prior_fail() {
    let other = || asset_price(Prior::beta(0.65, 0.2).unwrap());
    assert!(!passes(other(), false, 1000) && !passes(other(), true, 1000));
}

#[test]
fn shocks_that_are_scaled_by_date_pass_only_with_their_scale() {
    assert!(passes_with(usual_asset_price(), [Some(3.0); 2], false, joint_chains(500)));
    assert!(!passes_with(usual_asset_price(), [Some(3.0), Some(2.0)], false, 500));
}
