//! A lower bound in a model that is small enough to solve by hand: its paths, filters and sampler.

use macrobayes_data::{Dataset, Period};
use macrobayes_distributions::{Prior, Stream, standard_normal};
use macrobayes_mcmc::{JointModel, JointTest, Kernel, McmcError, Metropolis, RandomWalk, Sampler, Step};
use macrobayes_models::capability::{Analysable, AnalysisSettings};
use macrobayes_models::dsge::{
    ConstrainedDsge, ConstraintFilter, Dsge, DsgeModel, Equations, MixtureDsge, ShockExperiment,
};
use macrobayes_models::forecasting::Scenario;
use macrobayes_models::{Generative, Model, Posterior};
use macrobayes_testing::{assert_close, assert_error, joint_chains};
use ndarray::{Array1, Array2, Axis, s};
use rand::RngExt;

/// The persistence and the size of demand shocks, and the size of policy shocks.
const VALUES: [f64; 3] = [0.7, 0.5, 0.4];
const FLOOR: f64 = -0.3;

fn economy(floor: f64, error_sd: f64) -> DsgeModel {
    let m = Equations::new();
    let [x, rate, shadow, demand] = m.variables(["x", "rate", "shadow", "demand"]);
    let rho = m.parameter("rho", Prior::beta(0.6, 0.12).unwrap());
    let [news, policy] = [("news", 0.5), ("policy", 1.2)].map(|(name, sd)| {
        m.shock(name, m.parameter(&format!("sd_{name}"), Prior::gamma(sd, 0.4 * sd).unwrap()))
    });
    m.equation(x, 0.8 * x.lead(1) - rate + demand);
    m.equation(demand, rho * demand.lag(1) + news);
    m.equation(shadow, 1.5 * x + policy);
    m.constraint("floor", rate - floor, rate - shadow);
    m.observe("x", x).error_sd(error_sd);
    m.observe("rate", rate).error_sd(error_sd);
    m.build().unwrap()
}

/// Output and the rate, by going back from the period in which the floor no longer matters.
fn by_hand(demand: f64, policy: f64) -> [f64; 2] {
    let slack = VALUES[0] * demand / (2.5 - 0.8 * VALUES[0]);
    let pull = demand + 0.8 * if 1.5 * slack >= FLOOR { slack } else { by_hand(VALUES[0] * demand, 0.0)[0] };
    let rate = ((1.5 * pull + policy) / 2.5).max(FLOOR);
    [pull - rate, rate]
}

fn constrained(data: &Dataset, model: &DsgeModel, filter: ConstraintFilter) -> ConstrainedDsge {
    ConstrainedDsge::builder(&Dsge::builder(data, model).build().unwrap()).filter(filter).build().unwrap()
}

fn dataset(values: Array2<f64>) -> Dataset {
    Dataset::new(["x", "rate"], Period::undated(1), values).unwrap()
}

fn simulated(model: &DsgeModel, periods: usize, seed: u64) -> Dataset {
    let empty = constrained(&dataset(Array2::zeros((periods, 2))), model, ConstraintFilter::PiecewiseKalman);
    empty.simulate(&VALUES.into(), &mut Stream::new(seed, 0)).unwrap()
}

#[test]
fn paths_are_those_found_by_hand() {
    let solution = economy(FLOOR, 0.0).solve(&VALUES).unwrap();
    let demand = |t: i32| -2.0 * VALUES[0].powi(t) + if t >= 6 { -VALUES[0].powi(t - 6) } else { 0.0 };
    let expected = Array2::from(Vec::from_iter((0..30).map(|t| by_hand(demand(t), 0.0))));
    for method in [ShockExperiment::piecewise_linear, ShockExperiment::extended_path] {
        let outcome =
            solution.experiment(&method(30).shock("news", 1..=1, -2.0).shock("news", 7..=7, -1.0)).unwrap();
        assert_close(&outcome.paths().draws().slice(s![0, .., ..2]), &expected, 1e-10, "two slumps");
        let at_floor = expected.column(1).iter().take_while(|&&rate| rate == FLOOR).count();
        assert!(at_floor == 5 && outcome.spells().is_none_or(|spells| spells.draws()[[0, 0, 0]] == 5.0));
    }
}

#[test]
fn a_bound_that_never_binds_gives_the_linear_likelihood_and_posterior() {
    let model = economy(-50.0, 0.0);
    let mut values = simulated(&model, 60, 1).values().to_owned();
    let data = dataset(values.clone());
    let after_first = Dsge::builder(&data, &model).presample(1).build().unwrap();
    let inverted =
        ConstrainedDsge::builder(&after_first).filter(ConstraintFilter::Inversion).build().unwrap();
    assert!(
        (inverted.log_likelihood(&VALUES).unwrap() - after_first.log_likelihood(&VALUES).unwrap()).abs()
            < 1e-9
    );

    values.slice_mut(s![20..25, 0]).fill(f64::NAN);
    let linear = Dsge::builder(dataset(values), &economy(-50.0, 0.2)).build().unwrap();
    let piecewise = ConstrainedDsge::builder(&linear).build().unwrap();
    assert!(
        (piecewise.log_likelihood(&VALUES).unwrap() - linear.log_likelihood(&VALUES).unwrap()).abs() < 1e-9
    );
    assert_close(
        &piecewise.smoothed(&VALUES).unwrap()[1].values(),
        &linear.smoothed_shocks(&VALUES).unwrap().values(),
        1e-9,
        "shocks",
    );

    let sampler = Sampler::new().chains(2).warm_up(500).draws(3000);
    let (own, plain) = (piecewise.sample(&sampler).unwrap(), linear.sample(&sampler).unwrap());
    assert!(plain.summary().warnings().iter().any(|warning| warning.contains("never bind")));
    let drawn = [own.smoothed_shocks(), plain.smoothed_shocks()]
        .map(|paths| paths.unwrap().draws().slice(s![.., 18..26, 0]).to_owned());
    let parameters = [own.draws(), plain.draws()].map(|draws| {
        Array2::from(Vec::from_iter(draws.spaced(2000).iter().map(|draw| [draw[0], draw[1], draw[2]])))
    });
    for [own, plain] in [drawn, parameters] {
        let sds = plain.std_axis(Axis(0), 1.0);
        let gaps = (own.mean_axis(Axis(0)).unwrap() - plain.mean_axis(Axis(0)).unwrap()) / &sds;
        assert_close(&gaps, &Array1::zeros(sds.len()), 0.25, "means");
        assert_close(
            &(own.std_axis(Axis(0), 1.0) / &sds),
            &Array1::ones(sds.len()),
            0.17,
            "standard deviations",
        );
    }
}

/// A bootstrap filter on the solution by hand.
fn by_particles(data: &Dataset, error_sd: f64, count: usize) -> f64 {
    let ([rho, news, policy], rng) = (VALUES, &mut Stream::new(7, 0));
    let mut swarm =
        Vec::from_iter((0..count).map(|_| news / (1.0 - rho * rho).sqrt() * standard_normal(rng)));
    let period = |row: ndarray::ArrayView1<'_, f64>| {
        let (mut sum, mut sums) = (0.0, Vec::new());
        for demand in &mut swarm {
            *demand = rho * *demand + news * standard_normal(rng);
            let [x, rate] = by_hand(*demand, policy * standard_normal(rng));
            sum += (-0.5 * ((row[0] - x).powi(2) + (row[1] - rate).powi(2)) / error_sd.powi(2)).exp();
            sums.push(sum);
        }
        let first: f64 = rng.random();
        swarm = (0..count)
            .map(|k| {
                swarm[sums
                    .partition_point(|&own| own < (k as f64 + first) / count as f64 * sum)
                    .min(count - 1)]
            })
            .collect();
        (sum / count as f64 / (std::f64::consts::TAU * error_sd.powi(2))).ln()
    };
    data.values().outer_iter().map(period).sum()
}

#[test]
fn the_piecewise_kalman_filter_is_near_a_particle_filter() {
    let model = economy(FLOOR, 0.15);
    let mut gaps = Array2::zeros((6, 2));
    for (seed, mut gap) in (1..).zip(gaps.outer_iter_mut()) {
        let data = simulated(&model, 100, seed);
        let exact = by_particles(&data, 0.15, 30_000);
        gap[0] =
            constrained(&data, &model, ConstraintFilter::PiecewiseKalman).log_likelihood(&VALUES).unwrap()
                - exact;
        gap[1] = Dsge::builder(&data, &model).build().unwrap().log_likelihood(&VALUES).unwrap() - exact;
    }
    println!("piecewise and linear, less the particle filter:\n{gaps:.2}");
    let sizes = gaps.abs().mean_axis(Axis(0)).unwrap();
    assert!(sizes[0] < 5.0 && sizes[1] > 20.0 * sizes[0], "{sizes}");
}

struct Joint {
    model: DsgeModel,
    truth: ConstrainedDsge,
    /// Whether the sampler takes a rate at its floor as missing, and so forgets the chance of that.
    is_careless: bool,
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
        let mut values = data.values().to_owned();
        values
            .slice_mut(s![1.., 1])
            .mapv_inplace(|rate| if self.is_careless && rate < FLOOR + 1e-9 { f64::NAN } else { rate });
        let model = constrained(&dataset(values), &self.model, ConstraintFilter::Inversion);
        let kernel = Metropolis::new(model.target(), RandomWalk::new(&(0.15 * Array2::<f64>::eye(3)))?)?;
        let (mut state, mut workspace) = (kernel.state_at(parameters)?, kernel.workspace());
        (0..5).try_for_each(|_| kernel.step(&mut state, &mut workspace, step))?;
        kernel.record(&state, parameters);
        Ok(())
    }

    fn statistics(&self, parameters: &Vec<f64>, data: &Dataset) -> Vec<f64> {
        let at_floor = data.values().column(1).iter().filter(|&&rate| rate < FLOOR + 1e-9).count() as f64;
        [&parameters[..], &[at_floor, at_floor * parameters[1], at_floor * parameters[2]]].concat()
    }
}

fn passes(is_careless: bool, chains: usize) -> bool {
    let model = economy(FLOOR, 0.0);
    let truth = constrained(&dataset(Array2::zeros((6, 2))), &model, ConstraintFilter::Inversion);
    let report = JointTest::new().chains(chains).steps(12).run(&Joint { model, truth, is_careless }).unwrap();
    println!("{report}");
    report.passed()
}

#[test]
fn the_inversion_filters_sampler_passes_the_joint_test() {
    assert!(passes(false, joint_chains(600)));
}

#[test]
fn the_joint_test_fails_without_the_chance_of_the_bound() {
    assert!(!passes(true, 1200));
}

#[test]
fn histories_forecasts_and_scenarios_respect_the_bound() {
    let model = economy(FLOOR, 0.0);
    let mut values = simulated(&model, 60, 2).values().to_owned();
    values.row_mut(59).assign(&ndarray::aview1(&by_hand(-1.5, 0.0)));
    let at_floor = values.column(1).mapv(|rate| rate < FLOOR + 1e-9);
    assert!((6..40).contains(&at_floor.iter().filter(|&&own| own).count()));
    for filter in [ConstraintFilter::PiecewiseKalman, ConstraintFilter::Inversion] {
        let posterior = constrained(&dataset(values.clone()), &model, filter)
            .sample(&Sampler::new().chains(2).warm_up(300).draws(100))
            .unwrap();
        let (smoothed, spells) = (posterior.smoothed_variables().unwrap(), posterior.spells().unwrap());
        for (draw, spells) in smoothed.draws().outer_iter().zip(spells.draws().outer_iter()) {
            assert_close(&draw.slice(s![.., ..2]), &values, 1e-8, "the data");
            assert_close(
                &draw.column(2).mapv(|shadow| shadow.max(FLOOR)),
                &values.column(1),
                1e-8,
                "the shadow rate",
            );
            assert_eq!(spells.column(0).mapv(|spell| spell > 0.0), at_floor);
        }
        let mut settings = AnalysisSettings::default();
        settings.scenario = Some(Scenario::new(6).path("x", &[-2.0, -2.0, 0.5]));
        let (plain, held) =
            (posterior.forecast(6).unwrap(), posterior.capabilities().forecast(&settings).unwrap());
        for forecast in [&plain, &held] {
            let rate = forecast.variable("rate").unwrap();
            assert!(rate.draws().iter().all(|&rate| rate > FLOOR - 1e-8) && rate.median()[0] < FLOOR + 1e-8);
        }
        assert!(held.variable("x").unwrap().draws().column(1).iter().all(|x| (x + 2.0).abs() < 1e-8));
    }
}

#[test]
fn impasses_name_their_period_and_constraint() {
    // With a feedback below -1, the floor raises the shadow rate above itself, so there are two solutions or none.
    let outcome = |persistence: f64, feedback: f64, shock: f64| {
        let m = Equations::new();
        let [rate, shadow, demand] = m.variables(["rate", "shadow", "demand"]);
        m.equation(demand, persistence * demand.lag(1) + m.shock("news", 1.0));
        m.equation(shadow, demand + feedback * (rate - shadow));
        m.constraint("floor", rate + 1.0, rate - shadow);
        m.build().unwrap().solve(&[]).unwrap().experiment(&ShockExperiment::piecewise_linear(5).shock(
            "news",
            3..=3,
            shock,
        ))
    };
    assert_error(outcome(0.0, -2.0, -2.0), &["in period 3", "cycle", "`floor`"]);
    assert_error(outcome(1.0, 0.0, -2.0), &["in period 3", "ends before `floor` lets go"]);
    assert!(
        outcome(0.0, -2.0, -0.5).unwrap().warnings()[0].contains("in period 1 there are several solutions")
    );
    assert_eq!(outcome(0.5, 0.5, -4.0).unwrap().warnings(), [""; 0]);

    assert_error(
        economy(0.5, 0.0).solve(&VALUES).unwrap().experiment(&ShockExperiment::piecewise_linear(5)),
        &["`floor` must be slack"],
    );
    let noisy = Dsge::builder(dataset(Array2::zeros((5, 2))), &economy(FLOOR, 0.1)).build().unwrap();
    assert_error(
        ConstrainedDsge::builder(&noisy).filter(ConstraintFilter::Inversion).build(),
        &["free of measurement errors"],
    );
    assert_error(MixtureDsge::builder(&noisy).build(), &["free of constraints"]);
}
