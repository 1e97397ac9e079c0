//! Bands cover the true responses of simulated VARs about as often as they say.
//!
//! Where the shocks are identified, the truth is fixed. Where only a set is, it is drawn from the prior.

use macrobayes_distributions::Haar;
use macrobayes_linalg::Cholesky;
use macrobayes_models::Generative;
use macrobayes_models::analysis::ImpulseResponses;
use macrobayes_models::blocks::ConjugateRegression;
use macrobayes_models::switching::Regimes;
use macrobayes_models::var::{Instrument, LargestShare, ProjectionPrior, ProxyVar, Recursive, Restrictions};
use macrobayes_testing::joint_chains;
use ndarray::Array1;
use rand::distr::Distribution;

use super::*;

const HORIZONS: usize = 5;

type Trial<'a> = &'a dyn Fn(&mut Stream) -> (ImpulseResponses, Array3<f64>);

/// The shares of the true responses inside the 68% and the 90% bands, over so many samples, with their standard errors.
fn coverage(what: &str, samples: usize, trial: Trial<'_>) -> [(f64, f64); 2] {
    let mut shares = Array2::<f64>::zeros((joint_chains(samples), 2));
    for (seed, mut row) in shares.rows_mut().into_iter().enumerate() {
        let (found, truth) = trial(&mut Stream::new(seed as u64, 7));
        let edges = found.quantiles(&[0.16, 0.05, 0.84, 0.95]).unwrap();
        // A response that is restricted to zero has no band.
        let cells = Vec::from_iter(
            edges.lanes(Axis(3)).into_iter().zip(&truth).filter(|(edges, _)| edges[3] - edges[1] > 1e-9),
        );
        for band in 0..2 {
            let inside = cells.iter().filter(|(edges, truth)| (edges[band]..edges[band + 2]).contains(truth));
            row[band] = inside.count() as f64 / cells.len() as f64;
        }
    }
    let found = [0, 1].map(|band| {
        (shares.column(band).mean().unwrap(), shares.column(band).std(1.0) / (shares.nrows() as f64).sqrt())
    });
    println!("{what}: {found:.3?}");
    found
}

/// Beyond the error of the simulation, a fixed truth in a finite sample may miss by 3 points.
#[track_caller]
fn assert_covers(what: &str, samples: usize, trial: Trial<'_>) {
    for ((share, error), nominal) in coverage(what, samples, trial).into_iter().zip([0.68, 0.9]) {
        assert!((share - nominal).abs() < 0.03 + 3.5 * error, "{what}: {share} ({error}) for {nominal}");
    }
}

/// To the first so many shocks.
fn truth(shocks: usize) -> Array3<f64> {
    responses(&slopes(), &impact().slice(s![.., ..shocks]), HORIZONS)
}

fn sample(periods: usize, rng: &mut Stream) -> (Dataset, Array2<f64>) {
    let shocks = normals((periods, 3), rng);
    (run(&slopes(), &impact(), &shocks), shocks)
}

/// These weights on the shocks, with a mean and standard normal noise.
fn instrument(shocks: &Array2<f64>, weights: [f64; 3], rng: &mut Stream) -> Series {
    series(shocks.dot(&Array1::from(weights.to_vec())) + normals((shocks.nrows(), 1), rng).column(0) + 2.0)
}

#[test]
fn several_instruments() {
    assert_covers("two shocks, three instruments", 50, &|rng| {
        let (data, shocks) = sample(300, rng);
        let [first, second, third] = [[0.8, 0.3, 0.0], [-0.4, 0.7, 0.0], [0.3, 0.4, 0.0]]
            .map(|weights| instrument(&shocks, weights, rng));
        let scheme = Instrument::new("one", first, "a").and_shock("two", second, "b").and_series(third);
        (flat(&data, 200).identify(&scheme).unwrap().impulse_responses(HORIZONS).unwrap(), truth(2))
    });
}

#[test]
fn an_instrument_inside_the_likelihood_shows_its_weakness() {
    let trial = |loading: f64, rng: &mut Stream| {
        let (data, shocks) = sample(200, rng);
        let scheme = Instrument::new("one", instrument(&shocks, [loading, 0.0, 0.0], rng), "a");
        let model = ProxyVar::builder(data, scheme).prior(VarPrior::flat()).build().unwrap();
        model.sample(&one_chain(30, 250)).unwrap().identified().unwrap()
    };
    for loading in [1.0, 0.15] {
        assert_covers(&format!("an instrument with the loading {loading}"), 40, &|rng| {
            (trial(loading, rng).impulse_responses(HORIZONS).unwrap(), truth(1))
        });
    }
    let [strong, useless] = [1.0, 0.0].map(|loading| trial(loading, &mut Stream::new(0, 0)));
    let [narrow, wide] = [&strong, &useless].map(|shocks| shocks.impacts().std_axis(Axis(0), 1.0).sum());
    assert!(
        wide > 3.0 * narrow && strong.warnings().is_empty() && useless.warnings()[0].contains("weak"),
        "{narrow}, {wide}"
    );
}

#[test]
fn the_largest_share() {
    // The true shock is the best of many random ones, refined by ever smaller random steps.
    let (all, rng) = (truth(3), &mut Stream::new(0, 0));
    let explained = |weights: &Array2<f64>| all.index_axis(Axis(1), 1).dot(weights).pow2().sum();
    let best = (0..3000).fold(Array2::zeros((3, 1)), |best: Array2<f64>, i| {
        let near = &best + normals((3, 1), rng) * 0.997f64.powi(i);
        let near = &near / near.pow2().sum().sqrt();
        if explained(&near) > explained(&best) { near } else { best }
    });
    let main = responses(&slopes(), &impact().dot(&best), HORIZONS);
    let main = &main * main.index_axis(Axis(1), 1).sum().signum();
    assert_covers("the largest share", 100, &|rng| {
        let shocks = flat(&sample(200, rng).0, 200)
            .identify(&LargestShare::new("main", "b", HORIZONS..=HORIZONS))
            .unwrap();
        (shocks.impulse_responses(HORIZONS).unwrap(), main.clone())
    });
}

#[test]
fn bounds_by_rejection_and_by_splitting() {
    let prior = ConjugateRegression::new(
        &Array2::zeros((4, 3)),
        &(Array2::eye(4) * 0.05),
        &(Array2::eye(3) * 8.0),
        12.0,
    )
    .unwrap();
    let bounds = Restrictions::new()
        .response_within("one", "a", 0..=0, 0.3..=0.9)
        .ratio_within("one", ["b", "a"], 0..=0, -1.0..=0.2)
        .share_within("one", "c", 2..=2, 0.2..=0.7);
    for (what, scheme) in [("bounds", bounds.clone()), ("bounds by splitting", bounds.splitting())] {
        assert_covers(what, 25, &|rng| {
            let (slopes, impact, all) = loop {
                let (coefficients, covariance) = prior.draw(rng).unwrap();
                let impact = Cholesky::new(&covariance).unwrap().lower().dot(&Haar::new(3).sample(rng));
                let slopes = coefficients.slice(s![..3, ..]).t().to_owned();
                let all = responses(&slopes, &impact, HORIZONS);
                let share = all.slice(s![..2, 2, 0]).pow2().sum() / all.slice(s![..2, 2, ..]).pow2().sum();
                let (size, ratio) = (impact[[0, 0]], impact[[1, 0]] / impact[[0, 0]]);
                if (0.3..0.9).contains(&size) && (-1.0..0.2).contains(&ratio) && (0.2..0.7).contains(&share) {
                    break (slopes, impact, all);
                }
            };
            let model =
                Bvar::builder(run(&slopes, &impact, &normals((60, 3), rng))).lags(1).prior(prior.clone());
            let posterior = model.build().unwrap().sample(&one_chain(0, 2000)).unwrap();
            let shocks = posterior.with_analysis_draws(400).identify(&scheme).unwrap();
            (shocks.impulse_responses(HORIZONS).unwrap(), all.slice_move(s![.., .., ..1]))
        });
    }
}

#[test]
fn priors_on_structural_parameters() {
    let start = lettered(normals((60, 2), &mut Stream::new(0, 0)));
    let model = market(&start, 0.6).build().unwrap();
    assert_covers("priors on elasticities", 50, &|rng| {
        // Data that explode are refused. Leaving them out is no bias, since the posterior is given the data.
        let (draw, fitted) = loop {
            let draw = model.draw_prior(rng).unwrap();
            if let Ok(fitted) = model.simulate(&draw, rng).and_then(|data| market(&data, 0.6).build()) {
                break (draw, fitted);
            }
        };
        let &[supply, demand, first, second, aa, ab, ba, bb, ..] = draw.values() else { unreachable!() };
        let impact = array![[-demand * first, supply * second], [-first, second]] / (supply - demand);
        let posterior = fitted.sample(&one_chain(30, 200)).unwrap();
        let found = posterior.identified().unwrap().impulse_responses(HORIZONS).unwrap();
        (found, responses(&array![[aa, ba], [ab, bb]], &impact, HORIZONS))
    });
}

#[test]
fn variances_that_switch() {
    // The first shock is the same in both regimes, so it cannot order them.
    let sds = array![[1.0, 0.5, 1.4], [1.0, 2.0, 0.7]];
    assert_covers("switching variances", 20, &|rng| {
        let shocks = normals((300, 3), rng) * Array2::from_shape_fn((300, 3), |(t, j)| sds[[t / 50 % 2, j]]);
        let model = full_switching(&run(&slopes(), &impact(), &shocks))
            .prior(loose_prior())
            .regimes(Regimes::markov(2));
        let shocks = model.build().unwrap().sample(&one_chain(50, 300)).unwrap().identified(2).unwrap();
        (shocks.impulse_responses(HORIZONS).unwrap(), truth(3) * sds.row(1))
    });
}

#[test]
fn stochastic_volatility() {
    assert_covers("stochastic volatility", 15, &|rng| {
        let mut logs = normals((300, 3), rng) * 0.6;
        logs.row_mut(0).mapv_inplace(|x| x / 0.19f64.sqrt());
        logs.accumulate_axis_inplace(Axis(0), |before, now| *now += 0.9 * before);
        let usual = (0.5 * logs.slice(s![1.., ..]).mean_axis(Axis(0)).unwrap()).exp();
        let data = run(&slopes(), &impact(), &(normals((300, 3), rng) * (0.5 * logs).exp()));
        let model = full_svar(&data).prior(loose_prior()).build_with_volatility(1.0).unwrap();
        (
            model
                .sample(&one_chain(100, 400))
                .unwrap()
                .identified()
                .unwrap()
                .impulse_responses(HORIZONS)
                .unwrap(),
            truth(3) * usual,
        )
    });
}

#[test]
fn generalised_responses() {
    let covariance = impact().dot(&impact().t());
    let expected = responses(&slopes(), &(&covariance / &covariance.diag().sqrt()), HORIZONS);
    assert_covers("generalised responses", 100, &|rng| {
        (flat(&sample(200, rng).0, 200).generalised_responses(HORIZONS).unwrap(), expected.clone())
    });
}

/// The VAR has one lag. If the errors have an echo three periods on, its bands miss that, and those of projections do not.
#[test]
fn local_projections_cover_what_a_short_var_misses() {
    let root = Cholesky::new(&impact().dot(&impact().t())).unwrap().lower().to_owned();
    for echo in [0.0, 0.25] {
        let mut expected = responses(&slopes(), &root, HORIZONS);
        let later = expected.slice(s![..HORIZONS - 3, .., ..]).to_owned();
        expected.slice_mut(s![3.., .., ..]).scaled_add(echo, &later);
        let shocks = |rng: &mut Stream| {
            let shocks = normals((403, 3), rng);
            let echoed = &shocks.slice(s![3.., ..]) + &shocks.slice(s![..400, ..]) * echo;
            flat(&run(&slopes(), &root, &echoed), 200).identify(&Recursive).unwrap()
        };
        for prior in [ProjectionPrior::Var, ProjectionPrior::Flat] {
            let [_, (share, _)] =
                coverage(&format!("projections under {prior:?} with the echo {echo}"), 30, &|rng| {
                    (shocks(rng).local_projections(HORIZONS, prior).unwrap(), expected.clone())
                });
            assert!((0.78..0.98).contains(&share), "{prior:?}, {echo}: {share}");
        }
        let [_, (share, _)] = coverage(&format!("the VAR with the echo {echo}"), 30, &|rng| {
            (shocks(rng).impulse_responses(HORIZONS).unwrap(), expected.clone())
        });
        assert_eq!(share < 0.76, echo > 0.0, "{share}");
    }
}
