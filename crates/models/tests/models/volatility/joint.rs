//! Geweke's joint-distribution test of every sampler, each with a control that has another prior.

use macrobayes_data::Dataset;
use macrobayes_distributions::{Prior, Stream};
use macrobayes_mcmc::{JointModel, JointTest, Kernel, McmcError, Metropolis, RandomWalk, Sampler, Step};
use macrobayes_models::blocks::{Shrinkage, VolatilityPrior};
use macrobayes_models::components::{TrendCycle, TrendInflation};
use macrobayes_models::tvp::{TrainingSample, TvpBuilder, TvpVar, WishartVar};
use macrobayes_models::var::{Minnesota, Recursive};
use macrobayes_models::volatility::{Garch, StochasticVolatility};
use macrobayes_models::{ChainState, Generative, Model, ModelError};
use macrobayes_testing::joint_chains;
use ndarray::{Array2, s};
use rand::RngExt;

use super::{white_noise, with_gaps};

type Outcome<T> = Result<T, ModelError>;

/// A model whose prior is the true one if `stretch` is 1.
trait Build<M>: Fn(&Dataset, f64) -> Outcome<M> + Sync {}
impl<M, F: Fn(&Dataset, f64) -> Outcome<M> + Sync> Build<M> for F {}

/// Steps of the sampler of a model, on the values of its parameters.
type Move<M> = fn(&M, &mut Vec<f64>, &mut Step<'_>) -> Outcome<()>;

struct Case<'a, M: Generative> {
    truth: &'a M,
    build: &'a dyn Build<M>,
    stretch: f64,
    advance: Move<M>,
    /// Values that the sampler of a VAR does not see. It draws them, as the last of its state.
    hidden: &'a [(usize, usize)],
    width: usize,
}

/// The two kinds of parameters, as plain values.
trait Values {
    fn pack(values: &[f64]) -> Self;
    fn unpack(self) -> Vec<f64>;
}

impl Values for ChainState {
    fn pack(values: &[f64]) -> Self {
        Self::new(values.into())
    }

    fn unpack(self) -> Vec<f64> {
        self.values().into()
    }
}

impl Values for Vec<f64> {
    fn pack(values: &[f64]) -> Self {
        values.into()
    }

    fn unpack(self) -> Self {
        self
    }
}

impl<M: Generative<Parameters: Values> + Sync> JointModel for Case<'_, M> {
    type Parameters = Vec<f64>;
    type Data = Dataset;

    fn draw_prior(&self, rng: &mut Stream) -> Result<Vec<f64>, McmcError> {
        Ok(self.truth.draw_prior(rng).unwrap().unpack())
    }

    fn simulate(&self, values: &Vec<f64>, rng: &mut Stream) -> Result<Dataset, McmcError> {
        Ok(self.truth.simulate(&Values::pack(&values[..self.width]), rng).unwrap())
    }

    fn update(&self, values: &mut Vec<f64>, data: &Dataset, step: &mut Step<'_>) -> Result<(), McmcError> {
        values.resize(self.width + self.hidden.len(), 0.0);
        (self.build)(&with_gaps(data, self.hidden), self.stretch)
            .and_then(|model| (self.advance)(&model, values, step))
            .map_err(McmcError::model)
    }

    /// The parameters, and how far the data lie, in value and in size, from others that those give.
    /// A sampler that ignores the data, or takes them from the wrong period, widens that distance.
    fn statistics(&self, values: &Vec<f64>, data: &Dataset) -> Vec<f64> {
        let twin = self.simulate(values, &mut Stream::new(1, 0)).unwrap();
        let ((values, drawn), mut own, twin) =
            (values.split_at(self.width), data.values().to_owned(), twin.values());
        self.hidden.iter().zip(drawn).for_each(|(&cell, &value)| own[cell] = value);
        let gaps = [(&own - &twin).abs(), (&own / &twin).abs().ln()];
        let last = gaps.iter().flat_map(|gap| gap.slice(s![-4.., ..])).filter(|gap| !gap.is_nan());
        values.iter().chain(last).copied().collect()
    }
}

fn check_moves<M>(
    data: &Dataset,
    hidden: &[(usize, usize)],
    (chains, steps): (usize, usize),
    build: impl Build<M>,
    advance: Move<M>,
) where
    M: Generative<Parameters: Values> + Sync,
{
    let truth = &build(data, 1.0).unwrap();
    let width = truth.draw_prior(&mut Stream::new(0, 0)).unwrap().unpack().len();
    let case = Case { truth, build: &build, stretch: 1.0, advance, hidden, width };
    let test = JointTest::new().steps(steps);
    let report = test.clone().chains(joint_chains(chains)).run(&case).unwrap();
    let control = test.chains(200).run(&Case { stretch: 4.0, ..case }).unwrap();
    println!("{report}\ncontrol {control}");
    assert!(report.passed(), "{report}");
    assert!(control.z_scores().iter().any(|z| z.abs() > 8.0), "control {control}");
}

/// Two sweeps for each new data set, since building the model costs more than they do.
fn check<M>(data: &Dataset, hidden: &[(usize, usize)], chains: usize, build: impl Build<M>)
where
    M: Generative<Parameters = ChainState> + Kernel<State = ChainState>,
{
    check_moves(data, hidden, (chains, 8), build, |model, values, step| {
        let (mut state, mut workspace) = (ChainState::pack(values), model.workspace());
        (0..2).try_for_each(|_| model.step(&mut state, &mut workspace, step))?;
        *values = state.unpack();
        Ok(())
    });
}

fn random_walk(stretch: f64) -> VolatilityPrior {
    VolatilityPrior::random_walk().level(-0.5, 0.8).shock_variance(Prior::gamma(0.3 * stretch, 0.2).unwrap())
}

fn autoregressive(stretch: f64) -> VolatilityPrior {
    let prior = VolatilityPrior::autoregressive().level(0.5, 0.8).persistence_shapes(6.0, 2.0).unwrap();
    prior.shock_variance(Prior::inverse_gamma_variance(0.4 * stretch, 0.3).unwrap())
}

#[test]
fn stochastic_volatility_by_both_samplers() {
    let data = with_gaps(&white_noise(9, 1), &[(3, 0)]);
    for law in [autoregressive, random_walk] {
        for (fat_tails, single_move) in [(false, false), (false, true), (true, false), (true, true)] {
            check(&data, &[], 1000, |data: &Dataset, stretch| {
                let mut model = StochasticVolatility::builder(data, "a").prior(law(stretch));
                if fat_tails {
                    model = model.student_errors(Prior::gamma(4.0, 2.0)?.shifted(1.0)?);
                }
                if single_move { model.single_move() } else { model }.build()
            });
        }
    }
}

#[test]
fn stochastic_volatility_with_further_lags_and_a_regressor() {
    check(&with_gaps(&white_noise(7, 2), &[(3, 0)]), &[], 1000, |data: &Dataset, stretch| {
        let model = StochasticVolatility::builder(data, "a").prior(autoregressive(stretch));
        model
            .volatility_lags(3)
            .volatility_regressors(["b"])
            .student_errors(Prior::gamma(4.0, 2.0)?.shifted(1.0)?)
            .build()
    });
}

#[test]
fn trend_inflation() {
    check(&with_gaps(&white_noise(8, 1), &[(2, 0), (7, 0)]), &[], 1500, |data: &Dataset, stretch| {
        let noise = autoregressive(1.0).fixed_shock_sd(0.7);
        TrendInflation::builder(data, "a")
            .first_trend(1.0, 2.0)
            .volatilities(random_walk(stretch), noise)
            .build()
    });
}

#[test]
fn trend_and_cycle_by_metropolis() {
    let build = |data: &Dataset, stretch: f64| {
        let model = TrendCycle::builder(data, "a").correlated().first_trend(0.0, 1.0);
        let model = model.prior("drift", Prior::normal(0.5 * stretch, 0.5)?);
        model.prior("trend_sd", Prior::gamma(1.0, 0.4)?).prior("cycle_sd", Prior::gamma(0.7, 0.3)?).build()
    };
    check_moves(&with_gaps(&white_noise(8, 1), &[(2, 0)]), &[], (400, 8), build, |model, point, step| {
        let kernel = Metropolis::new(model, RandomWalk::new(&(0.1 * Array2::<f64>::eye(6)))?)?;
        let (mut workspace, mut state) = (kernel.workspace(), kernel.state_at(point)?);
        for _ in 0..8 {
            kernel.step(&mut state, &mut workspace, step)?;
        }
        kernel.record(&state, point);
        Ok(())
    });
}

#[test]
fn garch_with_a_missing_value() {
    check(&with_gaps(&white_noise(12, 2), &[(5, 0)]), &[], 300, |data: &Dataset, stretch| {
        let model = Garch::builder(data, "a").regressors(["b"]).lags(1).without_constant();
        let model = model.prior("a(-1)", Prior::normal(0.3, 0.2)?).prior("b", Prior::normal(stretch, 0.5)?);
        model.prior("intercept", Prior::gamma(0.5, 0.25)?).build()
    });
}

/// The next value has much to say of the missing one.
#[test]
fn garch_with_a_gap_in_a_short_explosive_series() {
    check(&with_gaps(&white_noise(7, 1), &[(4, 0)]), &[], 200, |data: &Dataset, stretch| {
        let model = Garch::builder(data, "a").lags(1).without_constant();
        let model = model.prior("a(-1)", Prior::normal(4.0, 0.1)?);
        model.prior("intercept", Prior::gamma(0.5 * stretch, 0.25)?).build()
    });
}

/// Twelve periods of training and the lags leave five at most, with a gap and a ragged end.
fn check_var(series: usize, build: impl Fn(&Dataset, f64) -> TvpBuilder + Sync) {
    let hidden = [(15, 0), (17, series - 1)];
    check(&white_noise(18, series), &hidden, 400, |data: &Dataset, stretch| build(data, stretch).build());
}

fn training(stretch: f64) -> TrainingSample {
    let loose = TrainingSample::new(12).looseness(1.0).relation_drift(0.7);
    loose.coefficient_drift(0.5 * stretch).volatility_drift(0.2 * stretch)
}

fn drifting(data: &Dataset, stretch: f64) -> TvpBuilder {
    TvpVar::builder(data).training(training(stretch))
}

#[test]
fn a_time_varying_regression() {
    check(&white_noise(17, 2), &[(14, 0)], 400, |data: &Dataset, stretch| {
        TvpVar::regression(data, "a", ["b"]).training(training(stretch)).build()
    });
}

#[test]
fn a_time_varying_autoregression_with_stochastic_volatility() {
    check_var(1, |data, stretch| {
        let training = training(stretch).diagonal_drift();
        TvpVar::builder(data).lags(2).training(training).stochastic_volatility(random_walk(1.0))
    });
}

#[test]
fn drifting_coefficients_with_a_constant_covariance() {
    check_var(2, drifting);
}

#[test]
fn mean_reverting_coefficients_with_stochastic_volatility() {
    check_var(2, |data, stretch| {
        drifting(data, stretch).mean_reverting(0.7).stochastic_volatility(autoregressive(1.0))
    });
}

#[test]
fn coefficients_whose_persistence_is_unknown() {
    check_var(1, |data, stretch| {
        let persistence = Prior::beta_between(0.9 - 0.3 * stretch, 0.3, -1.0, 1.0).unwrap();
        TvpVar::builder(data)
            .training(training(1.0).coefficient_drift(2.0))
            .mean_reverting_with_prior(persistence)
    });
}

#[test]
fn drifting_relations_with_independent_volatilities() {
    check_var(3, |data, stretch| {
        let training = training(1.0).coefficient_drift(0.2).relation_drift(0.7 * stretch);
        let model = TvpVar::builder(data).without_constant().training(training);
        model.stochastic_volatility(random_walk(1.0)).drifting_relations()
    });
}

/// The prior is so loose that most paths are explosive, and the elliptical step has work to do.
#[test]
fn coefficients_that_must_be_stable() {
    check_var(2, |data, stretch| {
        TvpVar::builder(data).without_constant().training(training(stretch).looseness(6.0)).stable()
    });
}

#[test]
fn primiceris_model() {
    check_var(3, |data, stretch| {
        let training = training(stretch).coefficient_drift(0.2);
        TvpVar::builder(data).without_constant().training(training).drifting_covariance()
    });
}

fn minnesota(stretch: f64, scales: &[f64]) -> Minnesota {
    let prior = Minnesota::default().own_lag(0.4).tightness(0.25 * stretch).deterministic_sd(1.0);
    prior.scales(scales).levels(&vec![0.0; scales.len()])
}

/// The errors are strongly related, which shows an equation that is drawn without the later ones.
#[test]
fn constant_coefficients_equation_by_equation() {
    check(&white_noise(8, 3), &[(5, 1)], 800, |data: &Dataset, stretch| {
        let prior = minnesota(stretch, &[1.0, 2.0, 0.5]).independent(1.0);
        TvpVar::builder(data)
            .constant_coefficients(prior)
            .stochastic_volatility(random_walk(1.0))
            .stable()
            .build()
    });
}

/// Importance sampling is no Markov kernel. Here one resampled draw stands for the posterior, so a
/// single step makes this simulation-based calibration.
#[test]
fn uhligs_importance_sampler() {
    let build = |data: &Dataset, stretch: f64| {
        let prior = minnesota(1.0, &[stretch, 2.0]).tightness(0.15).deterministic_sd(0.3);
        WishartVar::builder(data).prior(prior).degrees_of_freedom(6.0).discount(0.8).build()
    };
    // A state holds the coefficients, the relations, the log variances and the gaps.
    check_moves(&white_noise(5, 2), &[(2, 0)], (600, 1), build, |model, values, step| {
        let sampler = Sampler::new().chains(1).draws(80).seed(step.rng().random());
        let posterior = model.sample(&sampler)?.with_analysis_draws(1);
        let (equations, impacts) = (
            [posterior.coefficients("a")?, posterior.coefficients("b")?],
            posterior.responses_over_time(&Recursive, 0)?,
        );
        *values = (0..6).map(|j| equations[j % 2].draws()[[0, 0, j / 2]]).collect();
        values.extend((0..4).map(|t| -impacts.draws()[[0, t, 1, 0]] / impacts.draws()[[0, t, 0, 0]]));
        values.extend(posterior.shock_volatilities()?.draws().pow2().ln());
        values.push(posterior.completed_data()?.draws()[[0, 1, 0]]);
        Ok(())
    });
}

/// Constant coefficients with no training sample, on five periods with a gap.
fn check_errors(series: usize, law: impl Fn(TvpBuilder, f64) -> Outcome<TvpBuilder> + Sync) {
    check(&white_noise(6, series), &[(4, 1)], 800, |data: &Dataset, stretch| {
        let prior = minnesota(1.0, &[1.0, 2.0, 0.5][..series]).independent(1.0);
        law(TvpVar::builder(data).constant_coefficients(prior), stretch)?.build()
    });
}

fn degrees_of_freedom(stretch: f64) -> Outcome<Prior> {
    Ok(Prior::gamma(2.0 * stretch, 1.0)?.shifted(1.0)?)
}

#[test]
fn student_errors_in_a_var() {
    check_errors(2, |model, stretch| Ok(model.student_errors(degrees_of_freedom(stretch)?)));
}

#[test]
fn outliers_with_stochastic_volatility_and_with_a_drifting_covariance() {
    let chance = |stretch: f64| Prior::beta(0.15 * stretch, 0.08).unwrap();
    check_errors(2, |model, stretch| {
        Ok(model.stochastic_volatility(random_walk(1.0)).outliers_with_prior(chance(stretch)))
    });
    check_var(2, |data, stretch| {
        let model = TvpVar::builder(data).without_constant().training(training(1.0).coefficient_drift(0.2));
        model.drifting_covariance().outliers_with_prior(chance(stretch))
    });
}

#[test]
fn common_volatility() {
    let centred = |stretch: f64| {
        Prior::gamma(0.3 * stretch, 0.2).map(|prior| VolatilityPrior::autoregressive().shock_variance(prior))
    };
    check_errors(3, |model, stretch| Ok(model.common_volatility(centred(stretch)?)));
    check_errors(2, |model, stretch| {
        Ok(model.common_volatility(random_walk(stretch)).student_errors(degrees_of_freedom(1.0)?))
    });
}

#[test]
fn factor_volatility() {
    check_errors(3, |model, stretch| Ok(model.factor_volatility(2, autoregressive(stretch))));
    check_errors(2, |model, stretch| {
        Ok(model.factor_volatility(1, random_walk(stretch)).student_errors(degrees_of_freedom(1.0)?))
    });
}

/// The prior is cut to stable VARs, or its tails would make the data explode.
#[test]
fn shrinkage_with_stochastic_volatility() {
    for shrinkage in [Shrinkage::horseshoe(), Shrinkage::stochastic_search(0.5, 0.05)] {
        check(&white_noise(7, 2), &[(4, 1)], 800, |data: &Dataset, stretch| {
            let model = TvpVar::builder(data)
                .constant_coefficients(minnesota(stretch.powi(3), &[1.0, 2.0]).independent(1.0));
            model.stochastic_volatility(random_walk(1.0)).shrinkage(shrinkage).stable().build()
        });
    }
}

#[test]
fn coefficients_that_may_be_constant() {
    check_var(2, |data, stretch| {
        TvpVar::builder(data).training(training(1.0).coefficient_drift(1.0).drift_shrinkage(0.2 * stretch))
    });
}
