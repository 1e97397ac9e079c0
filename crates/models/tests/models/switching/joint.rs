//! Geweke's joint-distribution test of every sampler, each with a control that must fail.

use macrobayes_data::Dataset;
use macrobayes_distributions::{Prior, Stream};
use macrobayes_mcmc::{JointModel, JointTest, Kernel, McmcError, Step};
use macrobayes_models::blocks::RegimeChain;
use macrobayes_models::switching::{
    LagSwitching, Regimes, SmoothTransitionVar, SwitchingMean, SwitchingSvar, SwitchingVar, ThresholdVar,
};
use macrobayes_models::{ChainState, Generative, ModelError};
use macrobayes_statespace::Hamilton;
use macrobayes_testing::joint_chains;
use ndarray::{Array2, array, s};

use super::options::{loose, outside, tied};
use super::{level, minnesota, noise};

type Outcome<T> = Result<T, McmcError>;

/// The model is `build(data, 1.0)`, and the sampler that of `build(data, stretch)`.
struct Joint<'a, M> {
    truth: M,
    build: &'a (dyn Fn(&Dataset, f64) -> Result<M, ModelError> + Sync),
    stretch: f64,
}

impl<M> JointModel for Joint<'_, M>
where
    M: Generative<Parameters = ChainState> + Kernel<State = ChainState, Workspace = ()>,
{
    type Parameters = ChainState;
    type Data = Dataset;

    fn draw_prior(&self, rng: &mut Stream) -> Outcome<ChainState> {
        Ok(self.truth.draw_prior(rng).unwrap())
    }

    fn simulate(&self, state: &ChainState, rng: &mut Stream) -> Outcome<Dataset> {
        Ok(self.truth.simulate(state, rng).unwrap())
    }

    fn update(&self, state: &mut ChainState, data: &Dataset, step: &mut Step<'_>) -> Outcome<()> {
        match (self.build)(data, self.stretch) {
            // A nearly singular contemporaneous matrix makes the series explode together, and the
            // builder refuses them. That depends on the data alone, so staying put is a valid step.
            Err(ModelError::Collinear { .. }) => Ok(()),
            model => model.unwrap().step(state, &mut (), step),
        }
    }

    /// Each parameter alone, and with the level, the spread and the runs of the first series.
    fn statistics(&self, state: &ChainState, data: &Dataset) -> Vec<f64> {
        let y = data.values().slice_move(s![.., 0]);
        let changes = (&y.slice(s![1..]) - &y.slice(s![..-1])).abs().sum();
        let features = [y.sum().tanh(), y.var(0.0).recip(), changes / y.std(0.0)];
        state
            .values()
            .iter()
            .flat_map(|&x| [x].into_iter().chain(features.map(|feature| x * feature)))
            .collect()
    }
}

fn check<M>(data: Dataset, chains: usize, build: impl Fn(&Dataset, f64) -> Result<M, ModelError> + Sync)
where
    M: Generative<Parameters = ChainState> + Kernel<State = ChainState, Workspace = ()>,
{
    let run = |chains: usize, stretch: f64| {
        let joint = Joint { truth: build(&data, 1.0).unwrap(), build: &build, stretch };
        JointTest::new().chains(chains).steps(8).run(&joint).unwrap()
    };
    let (report, control) = (run(joint_chains(chains), 1.0), run(200, 2.5));
    println!("{report}\ncontrol {control}");
    assert!(report.passed(), "{report}");
    assert!(control.z_scores().iter().any(|z| z.abs() > 8.0), "control {control}");
}

fn brisk(regimes: Regimes) -> Regimes {
    regimes.persistence(2.0, 1.5)
}

#[test]
fn regressions_with_common_and_switching_parts() {
    check(noise(7, 2, 0), 800, |data, stretch| {
        let model =
            level(data, stretch).lags(1).regressors(["b"]).common(["a"]).regimes(brisk(Regimes::markov(2)));
        model.coefficient_prior("a", 0.2, 0.3).coefficient_prior("b", -1.0, 1.0).build()
    });
    check(noise(6, 1, 0), 600, |data, stretch| {
        level(data, stretch).common(["constant"]).regimes(brisk(Regimes::markov(3))).build()
    });
}

/// Neither prior is symmetric in all relabellings, so the ordering refuses some moves.
#[test]
fn restricted_transitions() {
    check(noise(6, 1, 0), 800, |data, stretch| {
        level(data, stretch).regimes(brisk(Regimes::ladder(3)).ordered_by("variance")).build()
    });
    check(noise(6, 1, 0), 800, |data, stretch| {
        let weights = array![[3.0, 1.0, 0.0], [0.0, 1.0, 1.0], [1.0, 0.0, 0.0]];
        level(data, stretch).switching_variance(false).regimes(Regimes::restricted(&weights)).build()
    });
}

#[test]
fn probit_transitions() {
    let drivers = noise(7, 1, 1);
    check(noise(7, 1, 0), 800, |data, stretch| {
        level(data, stretch)
            .regimes(Regimes::probit(&drivers).probit_prior(&[(0.5, 1.0), (0.3, 1.0)]))
            .build()
    });
}

#[test]
fn breaks_and_independent_chains() {
    check(noise(7, 1, 0), 600, |data, stretch| {
        level(data, stretch).regimes(brisk(Regimes::breaks(2))).build()
    });
    check(noise(7, 1, 0), 600, |data, stretch| {
        level(data, stretch)
            .regimes(brisk(Regimes::markov(2)))
            .variance_regimes(Regimes::breaks(1).persistence(9.0, 0.5))
            .build()
    });
}

#[test]
fn switching_means() {
    let model = |data: &Dataset, stretch: f64| {
        let prior = minnesota(data.names().len(), stretch).independent(1.0);
        SwitchingMean::builder(data).prior(prior).mean_prior("a", 0.5, 2.0).regimes(brisk(Regimes::markov(2)))
    };
    check(noise(8, 1, 0), 600, |data, stretch| model(data, stretch).lags(2).switching_variance(true).build());
    check(noise(7, 2, 0), 400, |data, stretch| {
        model(data, stretch)
            .lags(2)
            .mean_prior("b", -1.0, 3.0)
            .variance_regimes(brisk(Regimes::markov(2)))
            .build()
    });
}

#[test]
fn the_switching_var() {
    check(noise(7, 2, 0), 500, |data, stretch| {
        SwitchingVar::builder(data).prior(minnesota(2, stretch)).regimes(brisk(Regimes::markov(2))).build()
    });
}

#[test]
fn switching_structural_vars() {
    check(noise(6, 2, 0), 400, |data, stretch| {
        let model = SwitchingSvar::builder(data)
            .prior(minnesota(2, stretch).tightness(0.02))
            .regimes(brisk(Regimes::ladder(3)));
        model.equation("one", ["a"]).equation("two", ["b", "a"]).build()
    });
    // Here the common equations need their Metropolis step.
    check(noise(7, 3, 0), 400, |data, stretch| {
        let model = SwitchingSvar::builder(data)
            .prior(minnesota(3, stretch).tightness(0.005))
            .regimes(brisk(Regimes::markov(2)));
        let model =
            model.equation("one", ["a", "b"]).equation("two", ["b", "c"]).equation("three", ["c", "a"]);
        model.switching_equations(["two"]).variance_regimes(brisk(Regimes::markov(2))).build()
    });
}

#[test]
fn threshold_and_smooth_transition_vars() {
    let threshold = Prior::normal(0.2, 0.8).unwrap();
    check(noise(8, 2, 0), 400, |data, stretch| {
        let model = ThresholdVar::builder(data, "a").delays(1..=2).prior(minnesota(2, stretch));
        model.threshold_prior(threshold).least_rows(0).build()
    });
    check(noise(8, 2, 0), 400, |data, stretch| {
        let model = SmoothTransitionVar::builder(data, "a").delays(1..=2).prior(minnesota(2, stretch));
        model.threshold_prior(threshold).speed_prior(Prior::gamma(3.0, 2.0)?).build()
    });
}

/// The control has wider factors.
#[test]
fn switching_factors_in_a_regression() {
    check(noise(7, 3, 0), 600, |data, stretch| {
        let model = level(data, 1.0).lags(1).regressors(["b", "c"]).regimes(brisk(Regimes::markov(3)));
        let model = model
            .coefficient_prior("a", 0.2, 0.2)
            .coefficient_prior("b", 1.0, 1.0)
            .coefficient_prior("c", -1.0, 0.5);
        model
            .switching_factor("own", ["a"])
            .switching_factor("others", ["b", "c"])
            .factor_spread(0.4 * stretch)
            .build()
    });
}

/// Each control has another prior for the new coefficients alone.
#[test]
fn regressors_and_a_trend_in_a_switching_mean() {
    let model = |data: &Dataset| {
        let model =
            SwitchingMean::builder(data).lags(2).prior(minnesota(data.names().len(), 1.0).independent(1.0));
        model.mean_prior("a", 0.5, 2.0).regressors(outside(7)).regimes(brisk(Regimes::markov(2)))
    };
    check(noise(7, 2, 0), 400, |data, stretch| {
        model(data).mean_prior("b", -1.0, 3.0).regressor_prior("x", 0.5 * stretch, 0.5).build()
    });
    check(noise(7, 1, 0), 600, |data, stretch| {
        let model = model(data).switching_trend().switching_variance(true);
        model.regressor_prior("x", 0.5, 1.0).growth_prior("a", 0.5 * stretch, 0.5).build()
    });
}

#[test]
fn the_switching_var_under_an_independent_prior() {
    check(noise(7, 2, 0), 400, |data, stretch| {
        SwitchingVar::builder(data)
            .prior(minnesota(2, stretch).independent(0.5))
            .regimes(brisk(Regimes::markov(2)))
            .build()
    });
}

/// In the second, the determinant depends on both of an equation's coefficients.
#[test]
fn common_and_scaled_lags() {
    check(noise(7, 2, 0), 400, |data, stretch| {
        let model = tied(data, stretch, LagSwitching::Common).prior(minnesota(2, stretch).tightness(0.05));
        model.switching_variance(true).build()
    });
    check(noise(6, 3, 0), 400, |data, stretch| {
        let model = SwitchingSvar::builder(data)
            .prior(minnesota(3, 1.0).tightness(0.005))
            .regimes(brisk(Regimes::markov(2)));
        let model =
            model.equation("one", ["a", "b"]).equation("two", ["b", "c"]).equation("three", ["c", "a"]);
        let model = model.switching_equations(["two", "three"]).lag_switching(LagSwitching::Scaled);
        model.factor_spread(0.5 * stretch).build()
    });
}

/// Each control forgets the restriction.
#[test]
fn stationary_regimes() {
    macro_rules! restricted {
        ($data:ident => $model:expr) => {
            check(noise(5, 1, 0), 500, |$data, stretch| {
                if stretch == 1.0 { $model.stationary().build() } else { $model.build() }
            })
        };
    }
    let (two, threshold) = (brisk(Regimes::markov(2)), Prior::normal(0.2, 0.8).unwrap());
    restricted!(data => level(data, 1.0).lags(1).coefficient_prior("a", 1.1, 0.5).regimes(brisk(Regimes::ladder(3))));
    restricted!(data => SwitchingVar::builder(data).prior(loose(1, 1.0)).regimes(two.clone()));
    restricted!(data => SwitchingVar::builder(data).prior(loose(1, 1.0).independent(1.0)).regimes(two.clone()));
    restricted!(data => SwitchingSvar::builder(data).prior(loose(1, 1.0).own_lag(1.5)).equation("one", ["a"]).regimes(two.clone()));
    restricted!(data => {
        let model = ThresholdVar::builder(data, "x").variable_from(outside(5)).prior(loose(1, 1.0));
        model.threshold_prior(threshold).least_rows(0)
    });
}

/// The public block alone, on a path of three periods that is seen.
struct Block<'a> {
    truth: &'a RegimeChain,
    sampler: &'a RegimeChain,
    /// The first period that the sampler sees.
    first: usize,
}

impl JointModel for Block<'_> {
    type Parameters = Vec<f64>;
    type Data = Vec<usize>;

    fn draw_prior(&self, rng: &mut Stream) -> Outcome<Vec<f64>> {
        Ok(self.truth.draw_prior(rng))
    }

    fn simulate(&self, parameters: &Vec<f64>, rng: &mut Stream) -> Outcome<Vec<usize>> {
        Ok(self
            .truth
            .draw_path(parameters, &Array2::zeros((3, 2)), &mut Hamilton::new(), rng)
            .unwrap()
            .into())
    }

    fn update(&self, parameters: &mut Vec<f64>, path: &Vec<usize>, step: &mut Step<'_>) -> Outcome<()> {
        self.sampler.update(parameters, &path[self.first..], step).map_err(McmcError::model)
    }

    /// The parameters, the chance of the first regime, and the parameters signed by each move.
    fn statistics(&self, parameters: &Vec<f64>, path: &Vec<usize>) -> Vec<f64> {
        let first = self.truth.markov_chain(parameters).unwrap().initial()[path[0]];
        let signed = path.windows(2).flat_map(|pair| {
            let sign = if pair[0] == pair[1] { 1.0 } else { -1.0 };
            let own = parameters.chunks(parameters.len() / 2).nth(pair[0]).unwrap();
            // A table's row has its staying probability on the diagonal.
            [sign * own[0], sign * own[1], sign * own[pair[0]]]
        });
        parameters.iter().copied().chain([first]).chain(signed).collect()
    }
}

fn check_block(truth: &RegimeChain, wrong: &RegimeChain, first: usize) {
    let test = JointTest::new().steps(10);
    let report =
        test.clone().chains(joint_chains(3000)).run(&Block { truth, sampler: truth, first: 0 }).unwrap();
    let control = test.chains(3000).run(&Block { truth, sampler: wrong, first }).unwrap();
    println!("{report}\ncontrol {control}");
    assert!(report.passed() && !control.passed(), "{report}; control {control}");
}

/// The control makes the usual conjugate draw, which forgets that the first regime is stationary.
#[test]
fn the_stationary_first_regime_counts() {
    let drivers = noise(3, 1, 0);
    for regimes in
        [Regimes::markov(2).persistence(1.0, 1.0), Regimes::probit(&drivers).probit_prior(&[(0.5, 1.0); 2])]
    {
        let exact = regimes.over(drivers.periods()).unwrap();
        check_block(&exact, &regimes.starting_from(&[0.5, 0.5]).over(drivers.periods()).unwrap(), 0);
    }
}

#[test]
fn the_first_transition_counts() {
    let (data, regimes) =
        (noise(3, 1, 0), Regimes::markov(2).persistence(1.0, 1.0).starting_from(&[0.5, 0.5]));
    let [whole, late] = [0, 1].map(|first| regimes.over(&data.periods()[first..]).unwrap());
    check_block(&whole, &late, 1);
}
