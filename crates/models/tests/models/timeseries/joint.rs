//! Geweke's joint-distribution test of every sampler, each with a control that has another prior.

use macrobayes_data::Dataset;
use macrobayes_distributions::{InverseGammaVariance, Prior, Stream};
use macrobayes_mcmc::{JointModel, JointTest, Kernel, McmcError, Metropolis, RandomWalk, Step};
use macrobayes_models::blocks::Shrinkage;
use macrobayes_models::regression::{NonlinearRegression, Regression, RegressionBuilder, RegressionPrior};
use macrobayes_models::var::{Bvar, BvarBuilder, Hyperparameter, SteadyStateVar, Svar, SvarBuilder};
use macrobayes_models::vecm::{CointegrationPrior, Vecm};
use macrobayes_models::{ChainState, Generative, ModelError};
use macrobayes_testing::joint_chains;
use ndarray::{Array2, Axis, array, s};

use super::{fixed_minnesota, noise};

/// `update(data, stretch, parameters, step)`, where the prior is the true one if `stretch` is 1.
type Update<'a, P> = dyn Fn(&Dataset, f64, &mut P, &mut Step<'_>) -> Result<(), McmcError> + Sync + 'a;

struct Joint<'a, M: Generative> {
    truth: &'a M,
    update: &'a Update<'a, M::Parameters>,
    values: &'a (dyn Fn(&M::Parameters) -> Vec<f64> + Sync),
    stretch: f64,
}

impl<M: Generative + Sync> JointModel for Joint<'_, M> {
    type Parameters = M::Parameters;
    type Data = Dataset;

    fn draw_prior(&self, rng: &mut Stream) -> Result<M::Parameters, McmcError> {
        self.truth.draw_prior(rng).map_err(McmcError::model)
    }

    fn simulate(&self, parameters: &M::Parameters, rng: &mut Stream) -> Result<Dataset, McmcError> {
        self.truth.simulate(parameters, rng).map_err(McmcError::model)
    }

    fn update(
        &self,
        parameters: &mut M::Parameters,
        data: &Dataset,
        step: &mut Step<'_>,
    ) -> Result<(), McmcError> {
        (self.update)(data, self.stretch, parameters, step)
    }

    /// Each parameter alone, and times the data's level, spread and persistence.
    fn statistics(&self, parameters: &M::Parameters, data: &Dataset) -> Vec<f64> {
        let y = data.values().index_axis_move(Axis(1), 0);
        let persistence = y.slice(s![1..]).dot(&y.slice(s![..-1])) / y.dot(&y);
        let features = [1.0, y.sum().tanh(), y.var(0.0).recip(), persistence];
        (self.values)(parameters)
            .into_iter()
            .flat_map(|value| features.map(|feature| value * feature))
            .collect()
    }
}

fn run<M: Generative + Sync>(joint: Joint<'_, M>, chains: usize) {
    let report = JointTest::new().chains(joint_chains(chains)).steps(10).run(&joint).unwrap();
    assert!(report.passed(), "{report}");
    let control = JointTest::new().chains(200).steps(10).run(&Joint { stretch: 2.5, ..joint }).unwrap();
    println!("{report}\ncontrol {control}");
    assert!(control.z_scores().iter().any(|z| z.abs() > 10.0), "control {control}");
}

fn check_values<M>(
    data: Dataset,
    chains: usize,
    values: fn(&ChainState) -> Vec<f64>,
    build: impl Fn(&Dataset, f64) -> Result<M, ModelError> + Sync,
) where
    M: Generative<Parameters = ChainState> + Kernel<State = ChainState, Workspace = ()>,
{
    let update = |data: &Dataset, stretch, state: &mut ChainState, step: &mut Step<'_>| {
        build(data, stretch).map_err(McmcError::model)?.step(state, &mut (), step)
    };
    run(Joint { truth: &build(&data, 1.0).unwrap(), update: &update, values: &values, stretch: 1.0 }, chains);
}

fn check<M>(data: Dataset, build: impl Fn(&Dataset, f64) -> Result<M, ModelError> + Sync)
where
    M: Generative<Parameters = ChainState> + Kernel<State = ChainState, Workspace = ()>,
{
    check_values(data, 1000, |state| state.values().to_vec(), build);
}

fn regression(data: &Dataset, stretch: f64, conjugate: bool) -> RegressionBuilder {
    let covariance = array![[0.3, 0.1, 0.0], [0.1, 1.0, -0.3], [0.0, -0.3, 0.5]];
    let prior = if conjugate { RegressionPrior::conjugate } else { RegressionPrior::independent };
    let variance = InverseGammaVariance::from_shape_scale(4.0, 3.0 * stretch).unwrap();
    Regression::builder(data, "a").regressors(["b"]).lags(1).prior(prior(
        &array![0.5, 1.0, -1.0],
        &covariance,
        variance,
    ))
}

#[test]
fn regressions_with_and_without_stationarity() {
    for conjugate in [true, false] {
        check(noise(7, 2, 0), |data, stretch| regression(data, stretch, conjugate).build());
        check(noise(7, 2, 0), |data, stretch| regression(data, stretch, conjugate).stationary().build());
    }
}

#[test]
fn autoregressive_and_student_errors() {
    check(noise(9, 2, 0), |data, stretch| {
        regression(data, stretch, false).autoregressive_errors(2, 0.5).build()
    });
    check(noise(7, 2, 0), |data, stretch| regression(data, stretch, false).student_errors(3.0).build());
    check(noise(9, 2, 0), |data, stretch| {
        let model = regression(data, stretch, true).stationary().autoregressive_errors(1, 0.5);
        model.student_errors_with_prior(Prior::gamma(4.0, 2.0)?.shifted(1.0)?).build()
    });
}

#[test]
fn the_nonlinear_regression() {
    let build = |data: &Dataset, stretch: f64| {
        let model = NonlinearRegression::builder(data, "a")
            .regressors(["b"])
            .parameter("level", Prior::normal(1.0, 0.5)?);
        let model = model
            .parameter("rate", Prior::gamma(0.5, 0.2)?)
            .variance(Prior::inverse_gamma_variance(stretch, 0.5)?);
        model.build(|b, x| b[0] * (b[1] * x[0]).exp())
    };
    let update = |data: &Dataset, stretch, point: &mut Vec<f64>, step: &mut Step<'_>| {
        let model = build(data, stretch).map_err(McmcError::model)?;
        let kernel = Metropolis::new(&model, RandomWalk::new(&(0.1 * Array2::<f64>::eye(3)))?)?;
        let (mut state, mut workspace) = (kernel.state_at(point)?, kernel.workspace());
        (0..5).try_for_each(|_| kernel.step(&mut state, &mut workspace, step))?;
        kernel.record(&state, point);
        Ok(())
    };
    run(
        Joint {
            truth: &build(&noise(5, 2, 0), 1.0).unwrap(),
            update: &update,
            values: &Vec::clone,
            stretch: 1.0,
        },
        1000,
    );
}

#[test]
fn conjugate_vars() {
    let prior = |stretch: f64| fixed_minnesota(2).tightness(0.3 * stretch).degrees_of_freedom(8.0);
    check(noise(8, 2, 0), |data, stretch| {
        Bvar::builder(data).lags(2).trend().prior(prior(stretch)).stable().build()
    });
    check(noise(8, 2, 0), |data, stretch| {
        Bvar::builder(data).lags(2).prior(prior(stretch).sum_of_coefficients(2.0).co_persistence(1.0)).build()
    });
}

#[test]
fn independent_and_fixed_covariance_vars() {
    let prior = |stretch: f64| fixed_minnesota(2).tightness(0.4 * stretch);
    check(noise(7, 2, 0), |data, stretch| {
        Bvar::builder(data).prior(prior(stretch).fixed_covariance(0.5)).build()
    });
    check(noise(8, 2, 0), |data, stretch| {
        Bvar::builder(data).lags(2).prior(prior(stretch).independent(1.0)).exclude("a", "b").stable().build()
    });
}

/// Four equations of 41 coefficients are too many for one block.
#[test]
fn a_var_sampled_equation_by_equation() {
    let values = |state: &ChainState| [&state.values()[..8], &state.values()[160..]].concat();
    check_values(noise(16, 4, 0), 600, values, |data, stretch| {
        Bvar::builder(data)
            .lags(10)
            .prior(fixed_minnesota(4).tightness(0.4 * stretch).independent(1.0))
            .build()
    });
}

#[test]
fn sampled_hyperparameters_and_volatility() {
    let prior = |stretch: f64| {
        fixed_minnesota(2).hyperprior(Hyperparameter::Tightness, Prior::gamma(0.2 * stretch, 0.08).unwrap())
    };
    let values = |state: &ChainState| state.values().to_vec();
    check_values(noise(7, 2, 0), 400, values, |data, stretch| {
        Bvar::builder(data)
            .prior(prior(stretch).hyperprior(Hyperparameter::CoPersistence, Prior::gamma(1.0, 0.5)?))
            .build()
    });
    check_values(noise(9, 2, 0), 250, values, |data, stretch| {
        Bvar::builder(data).prior(prior(stretch)).volatility_from("2001Q1").build()
    });
}

#[test]
fn the_steady_state_var() {
    for conjugate in [true, false] {
        check(noise(9, 2, 0), |data, stretch| {
            let (model, prior) = (SteadyStateVar::builder(data).lags(2), fixed_minnesota(2).tightness(0.3));
            let model = if conjugate { model.prior(prior) } else { model.prior(prior.independent(1.0)) };
            model.mean("a", 2.0 * stretch, 1.0).mean("b", -1.0, 2.0).trend("a", 0.5, 0.3).build()
        });
    }
}

#[test]
fn both_samplers_of_an_over_identified_var() {
    let model = |data: &Dataset, stretch: f64| -> SvarBuilder {
        let prior = fixed_minnesota(3).scales(&[stretch, 2.0, 0.5]).tightness(0.02);
        Svar::builder(data)
            .prior(prior)
            .equation("one", ["a"])
            .equation("two", ["b", "a"])
            .equation("three", ["c", "b"])
    };
    let simultaneous = |data: &Dataset, stretch: f64| {
        let prior = fixed_minnesota(3).scales(&[stretch, 2.0, 0.5]).tightness(0.02);
        Svar::builder(data)
            .prior(prior)
            .equation("one", ["a", "b"])
            .equation("two", ["b", "c"])
            .equation("three", ["c", "a"])
    };
    // The sign of an equation is a convention.
    let values = |state: &ChainState| {
        let v = state.values();
        v[..6]
            .iter()
            .map(|x| x.abs())
            .chain([v[1] * v[2] * f64::from(v.len() == 17)])
            .chain(v[6..].iter().copied())
            .collect()
    };
    check_values(noise(4, 3, 0), 600, values, |data, stretch| model(data, stretch).build());
    check_values(noise(4, 3, 0), 400, values, |data, stretch| model(data, stretch).metropolis().build());
    check_values(noise(4, 3, 0), 200, values, |data, stretch| simultaneous(data, stretch).build());
}

#[test]
fn vecms() {
    let model = |data: &Dataset, stretch: f64| {
        Vecm::builder(data)
            .short_run_prior(fixed_minnesota(3).degrees_of_freedom(9.0))
            .adjustment_sd(0.1 * stretch * stretch)
    };
    check(noise(9, 3, 0), |data, stretch| {
        let prior = CointegrationPrior::normalised(&array![[-1.0], [0.5]], &array![[1.0], [2.0]]);
        model(data, stretch).restricted_constant().cointegration_prior(prior).build()
    });
    check(noise(9, 3, 0), |data, stretch| {
        model(data, stretch)
            .rank(2)
            .cointegration_prior(CointegrationPrior::near(&array![[1.0], [-1.0], [0.0]], 0.3))
            .build()
    });
    check(noise(9, 3, 0), |data, stretch| model(data, stretch).lags(1).restricted_constant().build());
}

#[test]
fn vecms_with_priors_on_the_adjustment() {
    let model =
        |data: &Dataset| Vecm::builder(data).short_run_prior(fixed_minnesota(3).degrees_of_freedom(9.0));
    check(noise(6, 3, 0), |data, stretch| {
        let prior = CointegrationPrior::normalised(&array![[-1.0], [0.5]], &array![[1.0], [2.0]]);
        model(data)
            .cointegration_prior(prior)
            .adjustment_mean(&array![[-0.2 * stretch], [0.1], [0.0]])
            .adjustment_sd(0.1)
            .build()
    });
    // The size of `alpha beta'`, on which the determinants bear.
    let values = |state: &ChainState| {
        let v = state.values();
        let size = (1.0 + v[0] * v[0] + v[1] * v[1]) * v[3..6].iter().map(|x| x * x).sum::<f64>();
        [&v[..6], &v[v.len() - 6..], &[size.ln()]].concat()
    };
    let by_rank = |data: &Dataset, stretch: f64| {
        model(data).cointegration_prior(CointegrationPrior::kleibergen_paap()).adjustment_sd(0.08 * stretch)
    };
    check_values(noise(6, 3, 0), 1000, values, |data, stretch| {
        by_rank(data, stretch).restricted_constant().build()
    });
    check(noise(6, 3, 0), |data, stretch| by_rank(data, stretch).lags(1).rank(2).build());
}

/// The control differs only in the prior probability of inclusion.
#[test]
fn searches_and_averages() {
    let values =
        |state: &ChainState| state.values().iter().flat_map(|&x| [x, f64::from(x.abs() < 0.04)]).collect();
    for stable in [false, true] {
        check_values(noise(6, 2, 0), 1000, values, |data, stretch| {
            let model =
                Bvar::builder(data).prior(fixed_minnesota(2).own_lag(0.7).tightness(0.4).independent(1.0));
            let model = model.shrinkage(Shrinkage::stochastic_search(0.75 / stretch, 0.05));
            if stable { model.stable() } else { model }.build()
        });
        check_values(noise(6, 2, 0), 1000, values, |data, stretch| {
            let model = regression(data, 1.0, stable).average_over(["a(-1)", "b"], 0.75 / stretch);
            if stable { model.stationary() } else { model }.build()
        });
    }
}

#[test]
fn nonstationary_deviations_from_a_trend() {
    check(noise(7, 2, 0), |data, stretch| {
        let model = SteadyStateVar::builder(data).prior(fixed_minnesota(2).own_lag(1.0).independent(1.0));
        model.mean("a", 2.0 * stretch, 1.0).mean("b", -1.0, 2.0).trend("a", 0.5, 0.3).nonstationary().build()
    });
}

/// The control differs only in a prior mean. A nearly singular `A` gives data that explode beyond what can be
/// estimated, so the priors make that rare, and the sample is short.
#[test]
fn tied_coefficients_and_prior_means_of_a_structural_var() {
    let model = |data: &Dataset, stretch: f64| {
        Svar::builder(data)
            .prior(fixed_minnesota(2).tightness(0.02))
            .equation("one", ["a", "b"])
            .equation("two", ["b", "a"])
            .restrict("one", &[("a", 1.0), ("b", 3.0)])
            .contemporaneous_prior("one", "a", 2.0, 0.4)
            .contemporaneous_prior("two", "b", 1.2 * stretch, 0.5)
            .contemporaneous_prior("two", "a", -0.5, 0.4)
    };
    // The sign of an equation is a convention.
    let values = |state: &ChainState| {
        let v = state.values();
        [&[v[0].abs(), v[2].abs(), v[3].abs(), v[2] * v[3]], &v[4..]].concat()
    };
    check_values(noise(3, 2, 0), 800, values, |data, stretch| model(data, stretch).build());
    check_values(noise(3, 2, 0), 400, values, |data, stretch| model(data, stretch).metropolis().build());
}

/// A sweep moves only one global scale, so each data set gets several.
fn check_scales(data: Dataset, build: impl Fn(&Dataset, f64) -> BvarBuilder + Sync) {
    let update = |data: &Dataset, stretch: f64, state: &mut ChainState, step: &mut Step<'_>| {
        let model = build(data, stretch.powi(4)).build().map_err(McmcError::model)?;
        (0..4).try_for_each(|_| model.step(state, &mut (), step))
    };
    let (truth, values) = (&build(&data, 1.0).build().unwrap(), |state: &ChainState| state.values().to_vec());
    run(Joint { truth, update: &update, values: &values, stretch: 1.0 }, 1000);
}

/// Only the first lags are large, so a coefficient far out in the prior's tails cannot make the data explode.
#[test]
fn the_horseshoe_and_the_normal_gamma_prior() {
    let mut values = noise(3, 2, 0).values().to_owned();
    values.row_mut(0).assign(&array![1e5, -3e4]);
    for shrinkage in [Shrinkage::horseshoe(), Shrinkage::normal_gamma(0.2), Shrinkage::normal_gamma(0.9)] {
        check_scales(super::dated(values.clone()), |data, stretch| {
            let prior = fixed_minnesota(2).own_lag(0.0).tightness(1e-5 / stretch);
            Bvar::builder(data).prior(prior.independent(1.0)).shrinkage(shrinkage)
        });
    }
    check_scales(noise(6, 2, 0), |data, stretch| {
        let prior = fixed_minnesota(2).tightness(0.2 / stretch).independent(1.0);
        let model = Bvar::builder(data).lags(2).prior(prior).exclude("a", "b(-2)");
        model.shrinkage(Shrinkage::normal_gamma(0.5)).stable()
    });
}

#[test]
fn an_asymmetric_prior_for_the_long_run() {
    check(noise(6, 3, 0), |data, stretch| {
        let combinations = array![[1.0, 1.0, 0.0], [1.0, -1.0, 0.0], [0.0, 0.5, 1.0]];
        let prior = fixed_minnesota(3).tightness(0.3).long_run(&combinations, &[1.0]);
        Bvar::builder(data).lags(2).prior(prior.asymmetric(0.2 * stretch)).build()
    });
}

#[test]
fn pooled_vars_with_a_gap() {
    let mut values = noise(6, 4, 0).values().to_owned();
    values[[3, 1]] = f64::NAN;
    let data = Dataset::new(["A.x", "B.y", "A.y", "B.x"], "2000Q1".parse().unwrap(), values).unwrap();
    check(data, |data, stretch| {
        let model = macrobayes_models::panel::PooledVar::builder(data, ".").prior(fixed_minnesota(2));
        model.cross_tightness(0.7).looseness_prior(Prior::gamma(0.2 * stretch, 0.1)?).build()
    });
}
