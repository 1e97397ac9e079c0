//! DSGE models whose parameters switch.

use macrobayes::ndarray::{Array1, Array2, Axis, array, s};
use macrobayes::prelude::*;
use macrobayes::rand::distr::Distribution;
use macrobayes::solver::Verdict;
use macrobayes_testing::{assert_close, assert_error};

use super::weighted::WeightedDraws;
use super::{assert_evidence, column, normal_density, persistence, simulated, with_gaps};

const DATA: [f64; 7] = [0.4, -0.9, 2.1, 3.0, 1.2, -0.5, 0.3];

fn responses() -> [Prior; 2] {
    [Prior::gamma(2.0, 0.4).unwrap(), Prior::gamma(0.95, 0.15).unwrap()]
}

/// Davig and Leeper's (2007) Fisherian model. The parameters are rho, alpha, both stays, and the second alpha.
fn fisherian(data: &[f64]) -> SwitchingDsge {
    let m = Equations::new();
    let [inflation, rate, real] = m.variables(["inflation", "rate", "real"]);
    m.equation(real, m.parameter("rho", persistence()) * real.lag(1) + m.shock("e", 1.0));
    m.equation(rate, inflation.lead(1) + real);
    m.equation(rate, m.parameter("alpha", responses()[0]) * inflation);
    m.observe("inflation", inflation);
    let dsge = Dsge::builder(column(data), &m.build().unwrap()).build().unwrap();
    let staying = Prior::beta_shapes(6.0, 2.0).unwrap();
    SwitchingDsge::builder(&dsge)
        .switching_parameter("alpha", responses()[1])
        .persistence(staying)
        .build()
        .unwrap()
}

/// Their closed form: inflation is the real rate times this, in each regime.
fn multiples(values: &[f64]) -> [f64; 2] {
    let &[rho, first, stay, linger, second] = values else { panic!("five parameters") };
    let (fixed, leave) =
        ([1.0 / (first - rho * stay), 1.0 / (second - rho * linger)], [1.0 - stay, 1.0 - linger]);
    let divisor = 1.0 - rho * rho * leave[0] * fixed[1] * leave[1] * fixed[0];
    [0, 1].map(|i| fixed[i] * (1.0 + rho * leave[i] * fixed[1 - i]) / divisor)
}

/// The largest root of `diag(alpha)^-2 P`, which is Farmer, Waggoner and Zha's (2009) condition.
fn sunspot_radius(values: &[f64]) -> f64 {
    let (a, d) = (values[2] / values[1].powi(2), values[3] / values[4].powi(2));
    let off = (1.0 - values[2]) * (1.0 - values[3]) / (values[1] * values[4]).powi(2);
    0.5 * (a + d + ((a - d).powi(2) + 4.0 * off).sqrt())
}

/// Given the regimes the data reveal the real rate, so the Hamilton filter is exact.
fn fisherian_likelihood(data: &[f64], values: &[f64]) -> f64 {
    let (rho, a) = (values[0], multiples(values));
    let moves = [[values[2], 1.0 - values[2]], [1.0 - values[3], values[3]]];
    let shares = [moves[1][0], moves[0][1]].map(|p| p / (moves[1][0] + moves[0][1]));
    let mut joint = [0, 1].map(|k| shares[k] * normal_density(data[0], a[k] * a[k] / (1.0 - rho * rho)));
    for pair in data.windows(2) {
        let from = |j: usize, k: usize| {
            joint[j] * moves[j][k] * normal_density(pair[1] - a[k] * rho * pair[0] / a[j], a[k] * a[k])
        };
        joint = [0, 1].map(|k| from(0, k) + from(1, k));
    }
    (joint[0] + joint[1]).ln()
}

#[test]
fn the_fisherian_model_has_its_closed_form_its_verdict_and_its_likelihood() {
    let (model, rng, mut gaps, mut unique) = (fisherian(&DATA), &mut Stream::new(1, 0), [0.0f64; 3], 0);
    let uniform = |lower, upper| Prior::uniform(lower, upper).unwrap();
    let laws =
        [uniform(0.0, 0.7), uniform(1.05, 3.0), uniform(0.5, 0.99), uniform(0.3, 0.99), uniform(0.75, 1.1)];
    for _ in 0..500 {
        let values = laws.map(|law| law.sample(rng));
        let (solution, radius) = (model.solve(&values).unwrap(), sunspot_radius(&values));
        for (regime, multiple) in multiples(&values).into_iter().enumerate() {
            let found = [solution.impact(regime)[[0, 0]], solution.transition(regime)[[0, 2]] / values[0]];
            gaps[0] = found.iter().fold(gaps[0], |top, found| top.max((found / multiple - 1.0).abs()));
        }
        gaps[1] = gaps[1].max((solution.sunspot_radius().unwrap() - radius).abs());
        assert!((solution.stability_radius().unwrap() - values[0].powi(2)).abs() < 1e-12);
        if radius < 1.0 {
            assert_eq!(solution.verdict(), Verdict::Unique);
            gaps[2] = gaps[2]
                .max((model.log_likelihood(&values).unwrap() - fisherian_likelihood(&DATA, &values)).abs());
            unique += usize::from(values[4] < 1.0);
        } else {
            assert_eq!(solution.verdict(), Verdict::Indeterminate);
            assert_error(model.log_likelihood(&values), &["indeterminacy"]);
        }
    }
    println!("solution, radius and likelihood: {gaps:?}; {unique} are unique with a passive regime");
    assert!(gaps.iter().all(|&gap| gap < 1e-9) && (100..400).contains(&unique));
}

/// The control forgets that the prior is cut to where the solution is unique.
#[test]
fn the_sampler_matches_weighted_draws_from_the_prior() {
    let (staying, data) = (Prior::beta_shapes(6.0, 2.0).unwrap(), &DATA[1..5]);
    let priors = [persistence(), responses()[0], staying, staying, responses()[1]];
    let [exact, control] = [true, false].map(|cuts| {
        WeightedDraws::new(|rng| {
            let values = priors.map(|prior| prior.sample(rng));
            let is_cut = cuts && sunspot_radius(&values) > 1.0;
            (values.into(), if is_cut { f64::NEG_INFINITY } else { fisherian_likelihood(data, &values) })
        })
    });
    let posterior = fisherian(data).sample(&Sampler::new().chains(2).warm_up(1000).draws(15_000)).unwrap();
    exact.assert_matches(posterior.draws(), 0, &control);
    assert_evidence(&posterior.marginal_likelihood().unwrap(), exact.log_evidence(), exact.slack());
    assert!(posterior.draws().warnings().iter().all(|warning| !warning.contains("swapped")));

    // Inflation is a(s) times the real rate, whose response does not depend on the regimes.
    let (one, values) = (posterior.clone().with_analysis_draws(1), posterior.draws().spaced(1)[0].to_vec());
    let (a, decay, share) =
        (multiples(&values), values[2] + values[3] - 1.0, (1.0 - values[2]) / (2.0 - values[2] - values[3]));
    let expected = |h: i32| a[0] + (a[1] - a[0]) * (share + (1.0 - share) * decay.powi(h));
    let [lasting, switching] = [one.regime(2).unwrap().impulse_responses(6), one.generalised_responses(2, 6)]
        .map(|all| all.unwrap().of("inflation", "e").unwrap().mean());
    assert_close(&lasting, &Array1::from_iter((0..6).map(|h| a[1] * values[0].powi(h))), 1e-10, "lasting");
    assert_close(
        &switching,
        &Array1::from_iter((0..6).map(|h| expected(h) * values[0].powi(h))),
        1e-10,
        "generalised",
    );
    assert_error(one.impulse_responses(6), &["regime(k)"]);
    assert_error(one.regime(3), &["from 1 to 2"]);
}

#[test]
fn equal_regimes_are_the_plain_model() {
    let file = ModelFile::read("../../examples/smets_wouters/smets_wouters.mod").unwrap();
    let small = with_gaps(&simulated(0.5, 30));
    let wide =
        Dsge::builder(small.data(), small.model()).start(DsgeStart::Wide(3.0)).presample(2).build().unwrap();
    let large = file.initial_values().unwrap();
    for (dsge, name, values) in
        [(small, "rho", vec![0.7, 1.2]), (wide, "rho", vec![0.7, 1.2]), (file.dsge().unwrap(), "crpi", large)]
    {
        let place = dsge.model().parameters().iter().position(|own| own == name).unwrap();
        let model =
            SwitchingDsge::builder(&dsge).regimes(3).switching_parameter(name, dsge.model().priors()[place]);
        let all = [&values[..], &[0.9, 0.6, 0.8], &[values[place]; 2]].concat();
        let gap =
            model.build().unwrap().log_likelihood(&all).unwrap() - dsge.log_likelihood(&values).unwrap();
        println!("{name}: gap {gap:.1e}");
        assert!(gap.abs() < 1e-7);
    }
}

const FILE: &str = "var p x; varexo e u; parameters level beta rho idle; level = 1; beta = 0.6; rho = 0.5; idle = 0;
    model; p = beta * p(+1) + 0.2 * p(-1) + x + u; x = level + rho * x(-1) + e; end;
    shocks; var e; stderr 0.7; var u; stderr 0.3; var p; stderr 0.4; end; varobs p;
    estimated_params; level, normal_pdf, 1, 0.3; beta, beta_pdf, 0.6, 0.05; rho, beta_pdf, 0.5, 0.1; idle, normal_pdf, 0, 1; end;";

fn from_text(text: &str) -> Dsge {
    ModelFile::parse(text).unwrap().dsge_with(column(&DATA) + 10.0).unwrap().build().unwrap()
}

/// The two have different starts, which a presample makes them forget.
#[test]
fn a_constant_that_moves_the_steady_state_is_a_switching_mean() {
    let plain = from_text(FILE);
    let data =
        plain.model().solve(&[1.0, 0.6, 0.5, 0.0]).unwrap().simulate(70, &mut Stream::new(1, 0)).unwrap();
    let (dsge, prior) =
        (Dsge::builder(data, plain.model()).presample(50).build().unwrap(), Prior::normal(2.0, 0.3).unwrap());
    let builder = || SwitchingDsge::builder(&dsge).switching_scale("u", Prior::gamma(2.0, 0.5).unwrap());
    let own = [1.0, 0.6, 0.5, 0.0, 0.9, 0.7];
    let by_mean = builder()
        .switching_mean("e", prior)
        .build()
        .unwrap()
        .log_likelihood(&[&own[..], &[0.4, 1.8]].concat());
    let by_level = builder()
        .switching_parameter("level", prior)
        .build()
        .unwrap()
        .log_likelihood(&[&own[..], &[1.8, 1.4]].concat());
    let gap = by_mean.unwrap() - by_level.unwrap();
    println!("gap {gap:.1e}");
    assert!(gap.abs() < 1e-7);
}

fn everything(dsge: &Dsge) -> SwitchingDsge {
    let builder = SwitchingDsge::builder(dsge).switching_scale("u", Prior::gamma(2.0, 0.5).unwrap());
    let builder = builder.switching_parameter("rho", Prior::beta(0.3, 0.1).unwrap());
    builder.switching_parameter("beta", Prior::beta(0.3, 0.05).unwrap()).build().unwrap()
}

/// Its start has the moments of a long simulation, though the second regime would explode if it lasted.
#[test]
fn the_solution_meets_its_equations_and_the_sample_starts_stationary() {
    let (model, values) = (everything(&from_text(FILE)), vec![1.0, 0.6, 0.5, 0.0, 0.9, 0.4, 2.0, 1.05, 0.3]);
    let (solution, moves) = (model.solve(&values).unwrap(), array![[0.9, 0.1], [0.6, 0.4]]);
    // In deviations from the first regime's steady state, where x is 2 and p is 10.
    let (before, shocks) = (array![0.7, -1.1], array![0.3, 0.5]);
    let next = |k: usize, before: &Array1<f64>| solution.transition(k).dot(before) + solution.constant(k);
    for (k, (beta, rho)) in [(0.6, 0.5), (0.3, 1.05)].into_iter().enumerate() {
        let now = next(k, &before) + solution.impact(k).dot(&shocks);
        let expected = 10.0 + moves[[k, 0]] * next(0, &now)[0] + moves[[k, 1]] * next(1, &now)[0];
        let price = 10.0 + now[0] - (beta * expected + 0.2 * (10.0 + before[0]) + 2.0 + now[1] + shocks[1]);
        assert!(
            price.abs() < 1e-10 && (2.0 + now[1] - (1.0 + rho * (2.0 + before[1]) + shocks[0])).abs() < 1e-10
        );
    }
    let (rng, count) = (&mut Stream::new(1, 0), 6000);
    let mut ends = Array2::zeros((count, 2));
    for mut row in ends.rows_mut() {
        row.assign(&model.simulate(&values, rng).unwrap().values().slice(s![..;6, 0]));
    }
    for moment in [ends.clone(), (&ends - ends.mean().unwrap()).pow2()] {
        let gaps = &moment.column(0) - &moment.column(1);
        assert!(gaps.mean().unwrap().abs() < 5.0 * gaps.std(0.0) / (count as f64).sqrt());
    }
    let explosive = [&values[..5], &[0.95], &values[6..]].concat();
    assert_eq!(model.solve(&explosive).unwrap().verdict(), Verdict::NoStableSolution);
    assert_error(model.log_likelihood(&explosive), &["mean square"]);
}

#[test]
fn the_paths_account_for_the_data_and_the_forecast_has_the_filters_density() {
    let (plain, last) = (from_text(FILE), DATA.len() - 1);
    for start in [DsgeStart::Stationary, DsgeStart::Wide(2.0)] {
        let model = |count: usize| {
            everything(
                &Dsge::builder(column(&DATA[..count]) + 10.0, plain.model()).start(start).build().unwrap(),
            )
        };
        let (short, long) = (model(last), model(last + 1));
        let posterior = short.sample(&Sampler::new().chains(1).warm_up(200).draws(2000)).unwrap();
        let few = posterior.clone().with_analysis_draws(20);
        let parts = few.historical_decomposition().unwrap().draws().sum_axis(Axis(3));
        assert_close(&parts.slice(s![7, .., 0]), &(column(&DATA[..last]) + 10.0).column(0), 1e-8, "parts");
        assert_close(
            &parts.slice(s![.., .., 1]),
            &few.smoothed_variables().unwrap().draws().slice(s![.., .., 1]),
            1e-8,
            "x",
        );

        let ratio = |draw: &Vec<f64>| {
            (long.log_likelihood(draw).unwrap() - short.log_likelihood(draw).unwrap()).exp()
        };
        let exact =
            posterior.draws().spaced(2000).iter().map(|draw| ratio(&draw.to_vec())).sum::<f64>() / 2000.0;
        let evaluation =
            Evaluation::builder(Dataset::new(["p"], Period::undated(1), column(&DATA) + 10.0).unwrap());
        let evaluation = evaluation.first_origin("6").horizons([1]).model("own", |_| posterior.forecast(1));
        let found = evaluation.run(&Sampler::new()).unwrap().of("own", "p", 1).unwrap().log_score();
        println!("log predictive density {found:.3} against {:.3}", exact.ln());
        assert!((found - exact.ln()).abs() < 0.06);
    }
}

#[test]
fn the_prior_is_rescaled_to_the_switching_models_own_region_and_twin_labels_get_a_warning() {
    let m = Equations::new();
    let (x, law) = (m.variable("x"), Prior::uniform(0.5, 1.5).unwrap());
    m.equation(m.parameter("alpha", law) * x, x.lead(1) + m.shock("e", 1.0));
    m.observe("x", x);
    let (theory, staying) = (m.build().unwrap(), Prior::uniform(0.1, 0.5).unwrap());
    let sampler = Sampler::new().chains(2).warm_up(500).draws(3000);
    let [cut, whole] = [false, true].map(|rescales| {
        let builder = Dsge::builder(column(&DATA[..2]), &theory).initial("alpha", 1.3);
        let dsge = if rescales { builder.renormalise_prior() } else { builder }.build().unwrap();
        let model = SwitchingDsge::builder(&dsge).switching_parameter("alpha", law).persistence(staying);
        model.build().unwrap().sample(&sampler).unwrap()
    });
    let rng = &mut Stream::new(1, 0);
    let is_unique =
        |_: &usize| sunspot_radius(&[law, law, staying, staying, law].map(|law| law.sample(rng))) < 1.0;
    let share = (0..100_000).filter(is_unique).count() as f64 / 1e5;
    let found =
        cut.marginal_likelihood().unwrap().log_value() - whole.marginal_likelihood().unwrap().log_value();
    println!("log mass {found:.3} against {:.3}", share.ln());
    assert!((found - share.ln()).abs() < 0.05 && (share / 0.5).ln() < -0.1);
    assert!(cut.draws().warnings().iter().any(|warning| warning.contains("swapped")));
}

#[test]
fn parameters_that_cannot_switch_are_refused() {
    let switching = |text: &str, name: &str| {
        SwitchingDsge::builder(&from_text(text))
            .switching_parameter(name, Prior::beta(0.4, 0.1).unwrap())
            .build()
    };
    let curved = FILE.replace("+ x + u", "+ x + 0.01 * (x - 2)^2 + u");
    assert_error(switching(&curved, "level"), &["\"level\"", "steady state of a nonlinear model"]);
    switching(&curved.replace("level + rho * x(-1)", "2 + rho * (x(-1) - 2)"), "rho").unwrap();
    assert_error(
        switching(&format!("{FILE} estimation(datafile = none, prefilter = 1);"), "level"),
        &["prefilter"],
    );
    assert_error(switching(&format!("{FILE} observation_trends; p (idle); end;"), "idle"), &["trend"]);
    assert_error(switching(FILE, "idle"), &["\"idle\"", "changes nothing"]);
    assert_error(switching(FILE, "gamma"), &["no estimated parameter", "level, beta"]);
    let plain = simulated(0.5, 10);
    let believing = Dsge::builder(plain.data(), plain.model())
        .belief("rho", 0.5, 1.0, |solution| solution.parameter("rho"));
    assert_error(
        SwitchingDsge::builder(&believing.build().unwrap()).switching_parameter("rho", persistence()).build(),
        &["beliefs"],
    );
}
