//! The Hamilton filter against statsmodels, and against a sum over all paths.

use std::collections::HashMap;

use allocation_counter::measure;
use macrobayes_distributions::functions::{LN_TWO_PI, log_sum_exp};
use macrobayes_distributions::{Stream, standard_normal};
use macrobayes_statespace::{Hamilton, MarkovChain};
use macrobayes_testing::{Value, assert_close, assert_error, matrix, number, reference, vector};
use ndarray::{Array2, Array3, Axis, array, aview1, s};
use rand::RngExt;

fn log_normal(error: f64, variance: f64) -> f64 {
    -0.5 * (LN_TWO_PI + variance.ln() + error * error / variance)
}

fn assert_matches(case: &Value, chain: &MarkovChain, logs: &Array2<f64>) {
    let (expected, mut filter) = (&case["expected"], Hamilton::new());
    assert!((filter.log_likelihood(chain, logs).unwrap() - number(&expected["loglik"])).abs() < 1e-10);
    assert_close(&filter.filter(chain, logs).unwrap(), &matrix(&expected["filtered"]), 1e-12, "filtered");
    assert_close(&filter.smooth(chain, logs).unwrap(), &matrix(&expected["smoothed"]), 1e-12, "smoothed");
}

#[test]
fn hamiltons_model_matches_statsmodels() {
    let case = reference("timeseries/hamilton_1989");
    let [y, mean, lags] = ["y", "mu", "phi"].map(|name| vector(&case["inputs"][name]));
    let logs = Array2::from_shape_fn((y.len() - 4, 32), |(t, history)| {
        let gap = |lag: usize| y[t + 4 - lag] - mean[history >> lag & 1];
        let error = gap(0) - (1..=4).map(|lag| lags[lag - 1] * gap(lag)).sum::<f64>();
        log_normal(error, number(&case["inputs"]["sigma2"]))
    });
    let chain = MarkovChain::new(&matrix(&case["inputs"]["P"]), None).unwrap();
    assert_matches(&case, &chain.with_memory(4).unwrap(), &logs);
}

#[test]
fn three_regimes_and_varying_transitions_match_statsmodels() {
    for name in ["three_regimes", "tvtp"] {
        let case = reference(&format!("timeseries/switching_{name}"));
        let inputs = &case["inputs"];
        let errors = vector(&inputs["y"]).insert_axis(Axis(1))
            - matrix(&inputs["X"]).dot(&matrix(&inputs["beta"]).t());
        let variances = vector(&inputs["sigma2"]);
        let logs = Array2::from_shape_fn(errors.dim(), |(t, j)| log_normal(errors[[t, j]], variances[j]));
        let chain = if name == "tvtp" {
            let odds = matrix(&inputs["z"]).dot(&matrix(&inputs["gamma"]).t()).exp();
            let all = Array3::from_shape_fn((odds.nrows(), 2, 2), |(t, i, j)| {
                [odds[[t, i]], 1.0][j] / (1.0 + odds[[t, i]])
            });
            // In statsmodels a period's matrix leads into it.
            let before = MarkovChain::varying(&all, None).unwrap();
            MarkovChain::varying(&all.slice(s![1.., .., ..]), Some(before.initial()))
        } else {
            MarkovChain::new(&matrix(&inputs["P"]), None)
        };
        assert_matches(&case, &chain.unwrap(), &logs);
    }
}

struct Case {
    chain: MarkovChain,
    logs: Array2<f64>,
    memory: usize,
    last: Option<usize>,
}

impl Case {
    /// With zeros among the transitions, and log densities of this size.
    fn random(seed: u64, size: f64) -> Self {
        let rng = &mut Stream::new(seed, 0);
        let (k, memory) = (1 + seed as usize % 4, seed as usize / 4 % 3);
        let length = if k < 3 { 7 } else { 5 };
        let mut all = Array3::from_shape_fn((length - 1, k, k), |(_, i, j)| {
            if j != i && j != i + 1 && rng.random() { 0.0 } else { 0.1 + rng.random::<f64>() }
        });
        all /= &all.sum_axis(Axis(2)).insert_axis(Axis(2));
        let (first, last) = (Array2::eye(k).row(0).to_vec(), seed.is_multiple_of(5).then_some(k - 1));
        let chain = match rng.random() {
            true => MarkovChain::varying(&all, Some(&first)),
            false => MarkovChain::new(&all.index_axis(Axis(0), 0), None),
        };
        let chain = chain.unwrap().with_memory(memory).unwrap();
        let logs = Array2::from_shape_simple_fn((length - memory, chain.histories()), || {
            size * standard_normal(rng)
        });
        Self {
            chain: last.iter().fold(chain, |chain, &last| chain.ending_in(last).unwrap()),
            logs,
            memory,
            last,
        }
    }

    /// Each path, with the log of its joint density with the first `rows` of the data.
    fn paths(&self, rows: usize) -> Vec<(Vec<usize>, f64)> {
        let (k, length) = (self.chain.regimes(), rows + self.memory);
        let each = (0..k.pow(length as u32)).map(|code| {
            let path: Vec<usize> = (0..length).map(|t| code / k.pow(t as u32) % k).collect();
            let moves =
                (1..length).map(|t| self.chain.transition(t - 1).unwrap()[[path[t - 1], path[t]]].ln());
            let data = (0..rows)
                .map(|t| self.logs[[t, path[t..=t + self.memory].iter().fold(0, |code, j| code * k + j)]]);
            let counted = rows < self.logs.nrows() || self.last.is_none_or(|last| last == path[length - 1]);
            let log =
                (f64::from(counted) * self.chain.initial()[path[0]]).ln() + moves.chain(data).sum::<f64>();
            (path, log)
        });
        each.collect()
    }

    /// The log-likelihood of the first `rows`, and the probabilities given them.
    fn enumerate(&self, rows: usize) -> (f64, Array2<f64>) {
        let paths = self.paths(rows);
        let total = log_sum_exp(&paths.iter().map(|(_, log)| *log).collect::<Vec<_>>());
        let mut table = Array2::zeros((rows, self.chain.regimes()));
        for (path, log) in paths {
            (0..rows).for_each(|t| table[[t, path[t + self.memory]]] += (log - total).exp());
        }
        (total, table)
    }
}

/// The larger sizes are far beyond what an exponential can hold.
#[test]
fn all_passes_match_enumeration_at_any_size() {
    let mut filter = Hamilton::new();
    for (seed, size) in (0..60).flat_map(|seed| [1.0, 30.0, 150.0, 3000.0].map(|size| (seed, size))) {
        let case = Case::random(seed, size);
        let ((total, smoothed), what) =
            (case.enumerate(case.logs.nrows()), format!("seed {seed}, size {size}"));
        let found = filter.log_likelihood(&case.chain, &case.logs).unwrap();
        assert!((found - total).abs() < 1e-12 * size * 10.0, "{what}: {found} against {total}");
        assert_close(&filter.smooth(&case.chain, &case.logs).unwrap(), &smoothed, 1e-10, &what);
        for (t, row) in filter.filter(&case.chain, &case.logs).unwrap().rows().into_iter().enumerate() {
            assert_close(&row, &case.enumerate(t + 1).1.row(t), 1e-10, &what);
        }
    }
}

#[test]
fn drawn_paths_have_the_enumerated_probabilities() {
    const DRAWS: f64 = 20_000.0;
    let (mut filter, rng, mut largest) = (Hamilton::new(), &mut Stream::new(1, 1), 0.0f64);
    for seed in 0..24 {
        let mut case = Case::random(seed, 1.0);
        if seed >= 12 {
            // This forces the pass in logs, and leaves many paths likely.
            case.logs.slice_mut(s![0, ..1]).fill(-5000.0);
        }
        let mut counts = HashMap::<Vec<usize>, f64>::new();
        for _ in 0..DRAWS as usize {
            *counts.entry(filter.draw_regimes(&case.chain, &case.logs, rng).unwrap().into()).or_default() +=
                1.0;
        }
        let total = case.enumerate(case.logs.nrows()).0;
        let (mut statistic, mut cells, mut rare) = (0.0, 0.0f64, (0.0, 1e-9));
        for (path, log) in case.paths(case.logs.nrows()) {
            let (found, expected) = (counts.get(&path).copied().unwrap_or(0.0), DRAWS * (log - total).exp());
            assert!(expected > 0.0 || found == 0.0, "seed {seed}: {path:?} is impossible");
            if expected < 10.0 {
                rare = (rare.0 + found, rare.1 + expected);
            } else {
                (statistic, cells) = (statistic + (found - expected).powi(2) / expected, cells + 1.0);
            }
        }
        statistic += (rare.0 - rare.1).powi(2) / rare.1.max(10.0);
        // Wilson and Hilferty's normal score of a chi-square.
        let score = ((statistic / cells).cbrt() - 1.0 + 2.0 / (9.0 * cells)) * (4.5 * cells).sqrt();
        largest = largest.max(score);
    }
    println!("largest score {largest:.2}");
    assert!(largest < 5.0, "{largest}");
}

#[test]
fn a_regime_that_cannot_be_entered_again_comes_back_from_any_depth() {
    let chain = MarkovChain::new(&array![[0.9, 0.1], [0.0, 1.0]], Some(&[1.0, 0.0])).unwrap();
    let mut logs = Array2::from_shape_fn((3000, 2), |(_, j)| -(j as f64));
    logs.row_mut(5).assign(&array![-1250.0, 0.0]);
    let smoothed = Hamilton::new().smooth(&chain, &logs).unwrap().to_owned();
    assert!(smoothed[[5, 0]] > 1.0 - 1e-9 && smoothed[[2900, 0]] > 1.0 - 1e-9);
}

#[test]
fn stationary_and_joint_chains() {
    let slow = MarkovChain::new(&array![[1.0, 1e-200], [3e-200, 1.0]], None).unwrap();
    assert_close(&aview1(slow.initial()), &array![0.75, 0.25], 1e-15, "hardly left");
    let absorbed =
        MarkovChain::new(&array![[0.5, 0.5, 0.0], [0.0, 1.0, 0.0], [0.2, 0.0, 0.8]], None).unwrap();
    assert_eq!(absorbed.initial(), [0.0, 1.0, 0.0]);

    // With separable densities, the likelihoods of independent chains add up.
    let (first, second, mut filter) = (Case::random(2, 1.0), Case::random(25, 1.0), Hamilton::new());
    let (a, b) = (first.logs.clone(), second.logs.slice(s![..5, ..]).to_owned());
    let both = Array2::from_shape_fn((5, 6), |(t, j)| a[[t, j / 2]] + b[[t, j % 2]]);
    let apart =
        filter.log_likelihood(&first.chain, &a).unwrap() + filter.log_likelihood(&second.chain, &b).unwrap();
    assert!(
        (filter.log_likelihood(&first.chain.and(&second.chain).unwrap(), &both).unwrap() - apart).abs()
            < 1e-12
    );
}

#[test]
fn repeated_passes_allocate_nothing() {
    let (mut filter, rng) = (Hamilton::new(), &mut Stream::new(1, 0));
    for case in [Case::random(9, 1.0), Case::random(10, 3000.0)] {
        let mut passes = || {
            filter.log_likelihood(&case.chain, &case.logs).unwrap();
            filter.filter(&case.chain, &case.logs).unwrap();
            filter.smooth(&case.chain, &case.logs).unwrap();
            filter.draw_regimes(&case.chain, &case.logs, rng).unwrap();
        };
        assert!(measure(|| (0..2).for_each(|_| passes())).count_total > 0);
        assert_eq!(measure(passes).count_total, 0);
    }
}

#[test]
fn bad_chains_and_densities_are_named() {
    let (fair, mut filter) = (Array2::from_elem((2, 2), 0.5), Hamilton::new());
    let chain = MarkovChain::new(&fair, None).unwrap();
    assert_error(MarkovChain::new(&array![[0.5, 0.5], [0.5, 0.6]], None), &["regime 1", "sum to one"]);
    assert_error(MarkovChain::new(&array![[0.5, 0.5]], None), &["shape"]);
    assert_error(MarkovChain::new(&Array2::zeros((0, 0)), None), &["shape"]);
    assert_error(MarkovChain::new(&Array2::eye(2), None), &["stationary"]);
    assert_error(MarkovChain::new(&fair, Some(&[1.0])), &["2 probabilities"]);
    assert_error(chain.clone().ending_in(2), &["no regime 2"]);
    assert_error(chain.clone().with_memory(14), &["too many lagged regimes", "14 lags"]);
    assert_error(chain.clone().with_memory(usize::MAX), &["too many lagged regimes"]);
    assert_error(filter.log_likelihood(&chain, &Array2::zeros((3, 3))), &["log densities"]);
    assert_error(filter.log_likelihood(&chain, &Array2::zeros((0, 2))), &["one period"]);
    for (bad, message) in [(f64::NAN, "NaN"), (f64::INFINITY, "infinity"), (f64::NEG_INFINITY, "no path")] {
        assert_error(
            filter.smooth(&chain, &array![[0.0, 0.0], [f64::NEG_INFINITY, bad]]),
            &["period 1", message],
        );
    }
    let short = MarkovChain::varying(&fair.insert_axis(Axis(0)), None).unwrap();
    assert_error(filter.log_likelihood(&short, &Array2::zeros((3, 2))), &["1 periods", "2 are needed"]);
}
