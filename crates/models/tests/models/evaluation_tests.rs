//! The tests of equal accuracy and of calibration: their size, their power, and their textbook formulas.

use macrobayes_data::Dataset;
use macrobayes_distributions::{Stream, standard_normal};
use macrobayes_mcmc::Sampler;
use macrobayes_models::analysis::Forecast;
use macrobayes_models::evaluation::{Evaluation, EvaluationBuilder, ForecastLoss, ModelTests};
use macrobayes_testing::joint_chains;
use ndarray::{Array2, Array3, s};

const FIRST_ORIGIN: usize = 5;
const SERIES: usize = 25;

/// Each series is noise. At each horizon, each model's forecast is off by a sum of `overlap` shocks of its own and by
/// the outcome, so that errors overlap as those of optimal forecasts do. `sds` are those of the models' errors;
/// all claim 1.
fn contest<'a>(origins: usize, overlap: usize, sds: &[f64], seed: u64) -> EvaluationBuilder<'a> {
    let (rng, periods) = (&mut Stream::new(seed, 0), FIRST_ORIGIN + origins + overlap);
    let mut noise = || Array2::from_shape_simple_fn((periods + overlap, SERIES), || standard_normal(rng));
    let (outcomes, first) = (noise(), "1950Q1".parse().unwrap());
    let names = (0..SERIES).map(|i| format!("y{i}"));
    let data = Dataset::new(names, first, outcomes.slice(s![..periods, ..]).to_owned()).unwrap();
    let builder =
        Evaluation::builder(data).first_origin(first.offset(FIRST_ORIGIN as i64)).horizons([overlap]);
    sds.iter().enumerate().fold(builder, |builder, (model, &sd)| {
        let (outcomes, shocks) = (outcomes.clone(), noise());
        builder.model(model, move |window| {
            let next = window.data().periods().len();
            let means = Array3::from_shape_fn((1, window.horizon(), SERIES), |(_, t, i)| {
                let last = next + t + 1;
                let error = shocks.slice(s![last.saturating_sub(overlap)..last, i]).sum();
                outcomes[[next + t, i]] + sd * error / (overlap as f64).sqrt()
            });
            Forecast::new(window.data(), means.clone())?
                .with_normals(means.clone(), Array3::ones(means.dim()))
        })
    })
}

/// The shares of rejections at 10%: by Diebold-Mariano and Giacomini-White for the last model, of any model from
/// the confidence set, and of the last model's calibration.
fn rejections<'a>(
    samples: usize,
    loss: ForecastLoss,
    contest: impl Fn(u64) -> EvaluationBuilder<'a>,
) -> [f64; 4] {
    let mut counts = [0.0; 4];
    for seed in 0..samples / SERIES {
        let evaluation = contest(seed as u64).run(&Sampler::new()).unwrap();
        for rows in evaluation.tests(loss).rows().chunks(evaluation.models().len()) {
            let ModelTests { diebold_mariano, giacomini_white, calibration, .. } = rows[rows.len() - 1];
            let [dm, gw, pit] =
                [diebold_mariano, giacomini_white, calibration].map(|test| test.unwrap().p_value);
            let least = rows.iter().map(|row| row.confidence_set.unwrap()).fold(1.0, f64::min);
            counts.iter_mut().zip([dm, gw, least, pit]).for_each(|(count, p)| *count += f64::from(p < 0.1));
        }
    }
    counts.map(|count| count / samples as f64)
}

/// A share of 0.1 among 1,000 has a standard error of 0.0095.
#[test]
fn the_tests_have_their_nominal_size() {
    let samples = joint_chains(1000);
    for (origins, horizon, step, loss) in [
        (40, 1, 1, ForecastLoss::Crps),
        (100, 1, 1, ForecastLoss::LogScore),
        (160, 4, 1, ForecastLoss::SquaredError),
        (200, 4, 2, ForecastLoss::Crps),
    ] {
        let found = rejections(samples, loss, |seed| contest(origins, horizon, &[1.0; 3], seed).step(step));
        println!("{origins} origins, {horizon} ahead, step {step}: {found:?}");
        assert!(found.iter().all(|share| (0.05..0.15).contains(share)), "{origins}, {horizon}: {found:?}");
    }
}

/// The control: errors that overlap, in forecasts that are scored as if they did not. A publication lag says so.
#[test]
fn the_size_rests_on_the_overlap() {
    let unaware = |seed| contest(120, 4, &[1.0; 2], seed).horizons([1]);
    let found = rejections(500, ForecastLoss::SquaredError, unaware);
    assert!(found.iter().all(|&share| share > 0.2), "{found:?}");
    let late =
        |seed| (0..SERIES).fold(unaware(seed), |builder, i| builder.publication_lag(format!("y{i}"), 3));
    let found = rejections(500, ForecastLoss::SquaredError, late);
    assert!(found.iter().all(|&share| share < 0.17), "{found:?}");
}

#[test]
fn a_worse_model_is_found_out() {
    let found = rejections(100, ForecastLoss::SquaredError, |seed| contest(100, 1, &[1.0, 1.0, 1.6], seed));
    assert!(found.iter().all(|&share| share > 0.9), "{found:?}");
    let tests = contest(200, 1, &[1.0, 2.0, 1.0], 0).run(&Sampler::new()).unwrap().tests(ForecastLoss::Crps);
    for rows in tests.rows().chunks(3) {
        let [first, worse, last] = [0, 1, 2].map(|m| rows[m].confidence_set.unwrap());
        assert!(worse < 0.01 && first.max(last) == 1.0 && rows[1].diebold_mariano.unwrap().value > 0.0);
    }
}

#[test]
fn the_statistics_are_those_of_the_papers() {
    let differences = |horizon: usize| {
        let evaluation = contest(50, horizon, &[1.0, 1.2], 1).run(&Sampler::new()).unwrap();
        let [base, own] = [0, 1].map(|m| evaluation.scores()[m].forecasts());
        let gaps = own.iter().zip(base).map(|(own, base)| own.crps - base.crps);
        (Vec::from_iter(gaps), evaluation.tests(ForecastLoss::Crps).rows()[1].clone())
    };
    let ((d, tests), n, h) = (differences(3), 50.0, 3.0);
    let mean = d.iter().sum::<f64>() / n;
    let autocovariance = |lag: usize| (lag..50).map(|t| (d[t] - mean) * (d[t - lag] - mean)).sum::<f64>() / n;
    let plain = mean / ((autocovariance(0) + 2.0 * (autocovariance(1) + autocovariance(2))) / n).sqrt();
    let corrected = plain * ((n + 1.0 - 2.0 * h + h * (h - 1.0) / n) / n).sqrt();
    assert!((tests.diebold_mariano.unwrap().value - corrected).abs() < 1e-10);

    // One period ahead it is the explained sum of squares of a regression of ones on the moments.
    let (d, tests) = differences(1);
    let sum = |own: i32, lagged: i32| (1..50).map(|t| d[t].powi(own) * d[t - 1].powi(lagged)).sum::<f64>();
    let (a, b, [aa, ab, bb]) = (sum(1, 0), sum(1, 1), [0, 1, 2].map(|lagged| sum(2, lagged)));
    let explained = (a * a * bb - 2.0 * a * b * ab + b * b * aa) / (aa * bb - ab * ab);
    let found = tests.giacomini_white.unwrap();
    assert!(
        (found.value - explained).abs() < 1e-9 && (found.p_value - (-0.5 * explained).exp()).abs() < 1e-9
    );
}

#[test]
fn a_test_that_cannot_be_made_says_why() {
    let tests = |builder: EvaluationBuilder<'_>| {
        builder.variables(["y0"]).run(&Sampler::new()).unwrap().tests(ForecastLoss::LogScore)
    };
    let short = tests(contest(15, 4, &[1.0; 2], 0));
    assert!(
        short.warnings()[0].contains("need 16 forecasts, and have 15")
            && short.rows()[1].calibration.is_none()
    );
    let twins = tests(contest(20, 1, &[0.0; 2], 0));
    assert!(twins.warnings()[0].contains("never varies") && twins.rows()[1].diebold_mariano.is_none());
    assert!(twins.rows().iter().all(|row| row.confidence_set == Some(1.0)));
    let point = |window: &macrobayes_models::evaluation::Window| {
        Forecast::new(window.data(), Array3::zeros((1, 1, SERIES)))
    };
    let with_point = tests(contest(20, 1, &[1.0], 0).model("point", point));
    assert!(
        with_point.warnings()[0].contains("point is left out")
            && with_point.rows()[1].confidence_set.is_none()
    );
}
