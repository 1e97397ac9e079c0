//! Geweke's joint-distribution test of each sampler, and of one that is wrong on purpose.

use macrobayes::mcmc::{
    Density, JointModel, JointTest, Kernel, McmcError, Metropolis, Mode, ModeSearch, RandomWalk, Step, Target,
};
use macrobayes::models::ChainState;
use macrobayes::ndarray::{Array2, array, s};
use macrobayes::prelude::*;
use macrobayes_testing::joint_chains;

use super::{persistence, simulated, with_gaps};

type Outcome<T> = Result<T, ModelError>;
type Update<'a> = &'a (dyn Fn(&Dataset, &mut Vec<f64>, &mut Step<'_>) -> Outcome<()> + Sync);

struct Joint<'a, M> {
    truth: M,
    update: Update<'a>,
}

trait Values: From<Vec<f64>> {
    fn list(self) -> Vec<f64>;
}

impl Values for Vec<f64> {
    fn list(self) -> Vec<f64> {
        self
    }
}

impl Values for ChainState {
    fn list(self) -> Vec<f64> {
        self.values().into()
    }
}

impl<M: Generative<Parameters: Values> + Sync> JointModel for Joint<'_, M> {
    type Parameters = Vec<f64>;
    type Data = Dataset;

    fn draw_prior(&self, rng: &mut Stream) -> Result<Vec<f64>, McmcError> {
        self.truth.draw_prior(rng).map(Values::list).map_err(McmcError::model)
    }

    fn simulate(&self, values: &Vec<f64>, rng: &mut Stream) -> Result<Dataset, McmcError> {
        self.truth.simulate(&values.clone().into(), rng).map_err(McmcError::model)
    }

    fn update(&self, values: &mut Vec<f64>, data: &Dataset, step: &mut Step<'_>) -> Result<(), McmcError> {
        (self.update)(data, values, step).map_err(McmcError::model)
    }

    /// Each value, and its ratio to the size of the last change in the last series.
    fn statistics(&self, values: &Vec<f64>, data: &Dataset) -> Vec<f64> {
        let last = data.values().slice(s![-2.., -1]).to_vec();
        values.iter().flat_map(|&x| [x, x / (last[1] - last[0]).abs()]).collect()
    }
}

fn check(truth: impl Generative<Parameters: Values> + Sync, is_right: bool, update: Update<'_>) {
    let report = JointTest::new()
        .chains(if is_right { joint_chains(400) } else { 200 })
        .steps(6)
        .run(&Joint { truth, update })
        .unwrap();
    println!("{report}");
    assert_eq!(report.passed(), is_right, "{report}");
}

fn other_persistence() -> Prior {
    Prior::beta(0.8, 0.1).unwrap()
}

fn walk(target: &impl Target, steps: usize, values: &mut [f64], step: &mut Step<'_>) -> Outcome<()> {
    let kernel = Metropolis::new(target, RandomWalk::new(&(0.2 * Array2::<f64>::eye(values.len())))?)?;
    let (mut state, mut workspace) = (kernel.state_at(values)?, kernel.workspace());
    (0..steps).try_for_each(|_| kernel.step(&mut state, &mut workspace, step))?;
    kernel.record(&state, values);
    Ok(())
}

/// The same on a likelihood and priors that are given apart.
fn walk_on(
    priors: &[Prior],
    log_likelihood: &(dyn Fn(&[f64]) -> Outcome<f64> + Sync),
    values: &mut [f64],
    step: &mut Step<'_>,
) -> Outcome<()> {
    let log_density = |point: &[f64]| {
        let log_prior: f64 = priors.iter().zip(point).map(|(prior, &x)| prior.log_density(x)).sum();
        log_prior + log_likelihood(point).unwrap_or(f64::NEG_INFINITY)
    };
    let target = Density::new((0..priors.len()).map(|i| i.to_string()), values, log_density);
    walk(&target.with_bounds(&Vec::from_iter(priors.iter().map(Prior::support))), 4, values, step)
}

fn mode_of(dsge: &Dsge) -> Mode {
    ModeSearch::new().run(dsge).unwrap()
}

fn check_mixture(truth: [ShockLaw; 2], wrong: [ShockLaw; 2], method: SamplingMethod) {
    let plain = with_gaps(&simulated(0.2, 6));
    let build = |data: &Dataset, [news, fad]: [ShockLaw; 2]| {
        let dsge = Dsge::builder(data, plain.model()).build()?.sampled_by(method);
        MixtureDsge::builder(&dsge).shock("news", news).shock("fad", fad).build()
    };
    let mode = mode_of(&plain);
    for (sampled, is_right) in [(truth, true), (wrong, false)] {
        check(build(plain.data(), truth).unwrap(), is_right, &|data, values, step| {
            let mut state = ChainState::new(values.clone());
            build(data, sampled)?.sweep(&mode, 1, &mut state, step).map(|()| *values = state.list())
        });
    }
}

#[test]
fn student_shocks_with_a_random_walk_and_with_tailored_blocks() {
    let (truth, wrong) = ([3.0, 5.0].map(ShockLaw::student), [6.0, 5.0].map(ShockLaw::student));
    for method in [SamplingMethod::RandomWalk, SamplingMethod::Tailored(Optimiser::QuasiNewton)] {
        check_mixture(truth, wrong, method);
    }
}

#[test]
fn volatilities_and_estimated_degrees_of_freedom() {
    let laws = |degrees: f64| {
        let student = ShockLaw::student_with_prior(Prior::gamma(degrees, 2.0).unwrap());
        let drifting = ShockLaw::normal().with_volatility(VolatilityPrior::random_walk());
        let size = Prior::gamma(0.3, 0.2).unwrap();
        [student.with_volatility(VolatilityPrior::autoregressive().shock_variance(size)), drifting]
    };
    check_mixture(laws(6.0), laws(7.5), SamplingMethod::BlockedRandomWalk);
}

/// Both volatilities follow the parameters.
#[test]
fn a_lasting_volatility_with_a_random_walk() {
    let laws = |persistence: Prior| {
        let prior = VolatilityPrior::autoregressive().persistence(persistence).fixed_shock_sd(0.6);
        [ShockLaw::normal().with_volatility(prior); 2]
    };
    check_mixture(laws(other_persistence()), laws(persistence()), SamplingMethod::RandomWalk);
}

#[test]
fn indicators_with_white_and_with_correlated_errors() {
    let plain = with_gaps(&simulated(0.2, 7));
    let mut indicators = plain.data().values().to_owned();
    indicators.row_mut(1).fill(1.0);
    let indicators = Dataset::new(["first", "second"], plain.data().periods()[0], indicators).unwrap();
    let mode = mode_of(&plain);
    for serial in [false, true] {
        let build = |data: &Dataset, indicators: &Dataset, loading: f64| {
            let builder = DsgeDfm::builder(&Dsge::builder(data, plain.model()).build()?, indicators)
                .indicator("first", ["price", "dividend"])
                .other_indicators(["dividend"])
                .intercept_prior(1.0, 1.0)
                .loading_prior(loading, 0.5)
                .variance_prior(InverseGammaVariance::from_shape_scale(4.0, 2.0)?);
            if serial { builder.serial_correlation(persistence()).build() } else { builder.build() }
        };
        for (loading, is_right) in [(0.5, true), (1.0, false)] {
            check(build(plain.data(), &indicators, 0.5).unwrap(), is_right, &|data, values, step| {
                let mut state = ChainState::new(values.clone());
                build(data, data, loading)?.sweep(&mode, 1, &mut state, step).map(|()| *values = state.list())
            });
        }
    }
}

/// The control's prior of the intercept is a little wider, as if the move had not counted all of it.
#[test]
fn indicators_whose_intercepts_follow_the_steady_state() {
    let m = Equations::new();
    let [dividend] = m.variables(["dividend"]);
    let mean = m.parameter("mean", Prior::normal(1.0, 1.0).unwrap());
    m.equation(dividend - mean, 0.7 * (dividend.lag(1) - mean) + m.shock("news", 1.0));
    m.observe("payout", dividend).error_sd(0.5);
    let (model, values) = (m.build().unwrap(), array![[0.3], [1.1], [1.9]]);
    let plain = Dsge::builder(values.clone(), &model).build().unwrap();
    let (indicator, mode) =
        (Dataset::new(["first"], plain.data().periods()[0], values).unwrap(), mode_of(&plain));
    let build = |data: &Dataset, indicators: &Dataset, intercept_sd: f64| {
        DsgeDfm::builder(&Dsge::builder(data, &model).build()?, indicators)
            .indicator("first", ["dividend"])
            .intercept_prior(0.5, intercept_sd)
            .loading_prior(1.5, 0.3)
            .variance_prior(InverseGammaVariance::from_shape_scale(4.0, 0.5)?)
            .build()
    };
    for (intercept_sd, is_right) in [(0.6, true), (0.9, false)] {
        check(build(plain.data(), &indicator, 0.6).unwrap(), is_right, &|data, values, step| {
            let mut state = ChainState::new(values.clone());
            build(data, data, intercept_sd)?
                .sweep(&mode, 1, &mut state, step)
                .map(|()| *values = state.list())
        });
    }
}

#[test]
fn the_indeterminate_region() {
    let model = |loading: f64| {
        let sunspots = Sunspots::new(["y"], Prior::gamma(0.5, 0.2).unwrap());
        let sunspots = sunspots.loading_prior(Prior::normal(loading, 1.0).unwrap()).centred_at("theta", 1.5);
        super::indeterminacy::scalar().with_sunspots(&sunspots).unwrap()
    };
    let build =
        |data: Array2<f64>, model: &DsgeModel| Dsge::builder(data, model).initial("theta", 0.5).build();
    for (sampled, is_right) in [(model(0.0), true), (model(2.0), false)] {
        check(build(Array2::zeros((5, 1)), &model(0.0)).unwrap(), is_right, &|data, values, step| {
            walk(&build(data.values().to_owned(), &sampled)?, 4, values, step)
        });
    }
}

/// Without measurement errors the data reveal the state, so the Kim filter is exact.
#[test]
fn regimes() {
    let (plain, staying) = (simulated(0.0, 6), Prior::beta(0.7, 0.1).unwrap());
    let (mean, scale) = (Prior::normal(1.0, 0.5).unwrap(), Prior::gamma(2.0, 0.5).unwrap());
    let build = |dsge: &Dsge| {
        SwitchingDsge::builder(dsge)
            .persistence(staying)
            .switching_mean("news", mean)
            .switching_scale("fad", scale)
            .build()
    };
    for (rho, is_right) in [(persistence(), true), (other_persistence(), false)] {
        let priors = [rho, plain.model().priors()[1], staying, staying, mean, scale];
        check(build(&plain).unwrap(), is_right, &|data, values, step| {
            let model = build(&Dsge::builder(data, plain.model()).build()?)?;
            walk_on(&priors, &|point| model.log_likelihood(point), values, step)
        });
    }
}

#[test]
fn the_dsge_var() {
    let (plain, weight) = (simulated(0.2, 8), Prior::uniform(1.5, 4.0).unwrap());
    let build = |dsge: &Dsge| DsgeVar::builder(dsge).lags(1).weight_prior(weight).build();
    for (rho, is_right) in [(persistence(), true), (other_persistence(), false)] {
        check(build(&plain).unwrap(), is_right, &|data, values, step| {
            let model = build(&Dsge::builder(data, plain.model()).build()?)?;
            walk_on(
                &[rho, plain.model().priors()[1], weight],
                &|point| model.log_likelihood(point),
                values,
                step,
            )
        });
    }
}

/// New data bring a new estimate, which is not weighted as an accepted one is; with so little noise
/// that cannot be seen. `limits` holds a noisy chain against the exact posterior.
#[test]
fn particle_metropolis_hastings() {
    let build = |data: Array2<f64>, model: &DsgeModel| {
        NonlinearDsge::builder(&Dsge::builder(data, model).build()?)
            .filter(FilterMethod::ConditionallyOptimal, 64)
            .build()
    };
    let truth = super::nonlinear::squares(0.5);
    for (sampled, is_right) in [(truth.clone(), true), (super::nonlinear::squares(0.75), false)] {
        check(build(Array2::zeros((3, 1)), &truth).unwrap(), is_right, &|data, values, step| {
            walk(&build(data.values().to_owned(), &sampled)?.target(), 3, values, step)
        });
    }
}
