//! Geweke's joint-distribution test of each sampler. The controls have a prior that is a little off.

use macrobayes_data::Dataset;
use macrobayes_distributions::{InverseGammaVariance, Prior, Stream};
use macrobayes_mcmc::{JointModel, JointTest, Kernel, McmcError, Step};
use macrobayes_models::switching::{Regimes, SwitchingSvar};
use macrobayes_models::var::{Instrument, ProxyVar, Svar};
use macrobayes_models::{ChainState, Generative, ModelError};
use macrobayes_testing::joint_chains;

use super::*;

/// Builds the model of some data. The prior is the true one if the number is 1.
type Build<'a, M> = &'a (dyn Fn(&Dataset, f64) -> Result<M, ModelError> + Sync);

struct Trial<'a, M> {
    truth: &'a M,
    build: Build<'a, M>,
    stretch: f64,
}

impl<M: Generative<Parameters = ChainState> + Kernel<State = ChainState>> JointModel for Trial<'_, M> {
    type Data = Dataset;
    type Parameters = ChainState;

    /// Each recorded value alone, and times the sizes and the product of the first and the last series' last values.
    fn statistics(&self, state: &ChainState, data: &Dataset) -> Vec<f64> {
        let mut values = vec![0.0; self.truth.quantities().iter().map(|quantity| quantity.size()).sum()];
        self.truth.record(state, &mut values);
        let last = data.values().slice_move(s![-2.., ..]);
        let (first, other) = (last.column(0), last.column(last.ncols() - 1));
        let features = [1.0, first.dot(&first).ln(), other.dot(&other).ln(), first.dot(&other).tanh()];
        values.iter().flat_map(|value| features.map(|feature| value * feature)).collect()
    }

    fn update(&self, state: &mut ChainState, data: &Dataset, step: &mut Step<'_>) -> Result<(), McmcError> {
        match (self.build)(data, self.stretch) {
            // A full matrix is now and then nearly singular, and its data explode. To stay put for some data is exact.
            Err(ModelError::Collinear { .. }) => Ok(()),
            built => built
                .map_err(McmcError::model)
                .and_then(|model| model.step(state, &mut model.workspace(), step)),
        }
    }

    fn simulate(&self, state: &ChainState, rng: &mut Stream) -> Result<Dataset, McmcError> {
        Generative::simulate(self.truth, state, rng).map_err(McmcError::model)
    }

    fn draw_prior(&self, rng: &mut Stream) -> Result<ChainState, McmcError> {
        Generative::draw_prior(self.truth, rng).map_err(McmcError::model)
    }
}

#[track_caller]
fn check<M>(data: &Dataset, build: Build<'_, M>)
where
    M: Generative<Parameters = ChainState> + Kernel<State = ChainState>,
{
    let (truth, test) = (&build(data, 1.0).unwrap(), JointTest::new().steps(6));
    let report = test.clone().chains(joint_chains(1000)).run(&Trial { truth, build, stretch: 1.0 }).unwrap();
    let control = test.chains(600).run(&Trial { truth, build, stretch: 1.6 }).unwrap();
    println!("{report}\ncontrol {control}");
    assert!(report.passed() && !control.passed(), "{report}\ncontrol {control}");
}

fn noise(periods: usize, series: usize) -> Dataset {
    lettered(normals((periods, series), &mut Stream::new(0, 0)))
}

#[test]
fn regimes_that_identify_the_shocks() {
    check(&noise(7, 3), &|data, stretch| {
        let regimes = Regimes::markov(2).persistence(3.0, 2.0);
        full_switching(data)
            .prior(fixed_prior(3, 0.2))
            .regimes(regimes)
            .variance_spread(1.5 * stretch)
            .build()
    });
    // Only two of the equations can change places.
    check(&noise(7, 3), &|data, stretch| {
        let model = SwitchingSvar::builder(data).prior(fixed_prior(3, 0.2)).regimes(Regimes::breaks(1));
        let model =
            model.equation("one", NAMES).equation("two", ["b", "a"]).equation("three", ["c", "a", "b"]);
        model.variance_spread(1.5 * stretch).build()
    });
}

#[test]
fn stochastic_volatility_that_identifies_the_shocks() {
    check(&noise(6, 2), &|data, stretch| {
        full_svar(data).prior(fixed_prior(2, 0.2)).build_with_volatility(0.6 * stretch)
    });
    check(&with_gaps(&noise(7, 3), &[[3, 1]]), &|data, stretch| {
        let model = Svar::builder(data).prior(fixed_prior(3, 0.2 * stretch));
        let model = model.equation("one", NAMES).equation("two", NAMES).equation("three", NAMES);
        let model =
            model.restrict("three", &[("a", 1.0), ("b", 1.0)]).contemporaneous_prior("three", "c", 1.0, 0.7);
        model.build_with_volatility(0.6)
    });
}

#[test]
fn priors_on_structural_parameters() {
    check(&noise(6, 2), &|data, stretch| market(data, 0.6 * stretch).build());
    check(&with_gaps(&noise(7, 2), &[[3, 1]]), &|data, stretch| {
        market(data, 0.6)
            .variance_weight(2.0 * stretch * stretch)
            .impact_within("demand", "b", 0.0..=0.8)
            .build()
    });
}

/// The instrument lacks its first values. With so few degrees of freedom, the prior of its slopes bears on the covariance.
#[test]
fn an_instrument_inside_the_likelihood() {
    for gaps in [&[[0, 2], [1, 2]][..], &[[0, 2], [1, 2], [2, 1], [2, 2], [3, 2]]] {
        let values = with_gaps(&noise(10 + gaps.len(), 3), gaps).values().to_owned();
        let data = Dataset::new(["a", "b", ProxyVar::INSTRUMENT], "2000Q1".parse().unwrap(), values).unwrap();
        check(&data, &|data, stretch| {
            let instrument = Instrument::new("shock", data.series(ProxyVar::INSTRUMENT)?, "b");
            let model = ProxyVar::builder(data.select(["a", "b"])?, instrument).prior(fixed_prior(2, 0.3));
            let model = model.noise_variance(InverseGammaVariance::from_shape_scale(3.0, 2.0)?);
            model.signal_to_noise(Prior::gamma(1.5 * stretch, 1.0)?).build()
        });
    }
}
