//! The check of heteroskedasticity, and the order of the shocks that it identifies.

use macrobayes_models::Posterior;
use macrobayes_models::analysis::LabelledArray;
use macrobayes_models::switching::Regimes;
use macrobayes_models::var::Identified;
use macrobayes_testing::joint_chains;

use super::*;

/// The check and the shocks under regimes and under stochastic volatility, with the warnings of the draws.
fn both(data: &Dataset, draws: usize) -> [(LabelledArray, Identified, String); 2] {
    let sampler = Sampler::new().chains(2).warm_up(100).draws(draws / 2);
    let regimes = full_switching(data)
        .prior(loose_prior())
        .regimes(Regimes::markov(2))
        .build()
        .unwrap()
        .sample(&sampler)
        .unwrap();
    let volatility =
        full_svar(data).prior(loose_prior()).build_with_volatility(1.0).unwrap().sample(&sampler).unwrap();
    [
        (
            regimes.heteroskedasticity().unwrap(),
            regimes.identified(1).unwrap(),
            regimes.summary().warnings().concat(),
        ),
        (
            volatility.heteroskedasticity().unwrap(),
            volatility.identified().unwrap(),
            volatility.summary().warnings().concat(),
        ),
    ]
}

/// Two series whose shocks have these sds in every other stretch of 50 periods, and otherwise 1.
fn stretches(impact: &ArrayRef2<f64>, sds: [f64; 2], seed: u64) -> Dataset {
    let scales = Array2::from_shape_fn((300, 2), |(t, j)| sds[j].powi(t as i32 / 50 % 2));
    run(&(Array2::eye(2) * 0.5), impact, &(normals((300, 2), &mut Stream::new(seed, 3)) * scales))
}

fn log_factors(check: &LabelledArray) -> Vec<f64> {
    check.at("statistic", "log_bayes_factor").unwrap().values().iter().copied().collect()
}

#[test]
fn the_check_says_no_when_there_is_none() {
    assert_says_no([1.0; 2], 4);
}

#[test]
fn the_check_says_no_to_a_common_volatility() {
    assert_says_no([3.0; 2], 3);
}

fn assert_says_no(sds: [f64; 2], samples: usize) {
    let mut pairs = [Vec::new(), Vec::new()];
    for seed in 0..joint_chains(samples) {
        for (own, (check, shocks, _)) in
            pairs.iter_mut().zip(both(&stretches(&array![[1.0, 0.5], [-0.3, 1.0]], sds, seed as u64), 300))
        {
            own.push(log_factors(&check)[2]);
            assert_eq!(
                shocks.warnings().concat().contains("does not tell the shocks \"a\" and \"b\" apart"),
                own[seed] < 3.0
            );
        }
    }
    for own in pairs {
        let (strong, against) =
            (own.iter().filter(|&&log| log > 3.0).count(), own.iter().filter(|&&log| log < 0.0).count());
        println!(
            "of {} samples, {strong} have strong evidence and {against} evidence against: {own:.1?}",
            own.len()
        );
        assert!(strong <= 1 + own.len() / 20 && own.iter().sum::<f64>() < own.len() as f64, "{own:?}");
    }
}

#[test]
fn one_changing_variance_identifies_two_shocks() {
    let impact = array![[1.0, 0.5], [-0.3, 1.0]];
    for (check, shocks, warnings) in both(&stretches(&impact, [1.0, 3.0], 0), 400) {
        let logs = log_factors(&check);
        assert!(logs[0] < 3.0 && logs[1] > 10.0 && logs[2] > 3.0, "{logs:?}");
        assert!(shocks.warnings().is_empty() && !warnings.contains("mix"), "{warnings}");
    }
}

/// Supply and demand are as steep, so either order has the same product of own coefficients.
#[test]
fn shocks_keep_their_labels_where_the_fixed_order_is_in_doubt() {
    for (_, shocks, _) in both(&stretches(&array![[1.0, 1.0], [-1.0, 1.0]], [0.4, 3.0], 0), 400) {
        let slopes = &shocks.impacts().slice(s![.., 1, ..]) / &shocks.impacts().slice(s![.., 0, ..]);
        let (means, sds) = (slopes.mean_axis(Axis(0)).unwrap(), slopes.std_axis(Axis(0), 1.0));
        assert!((means.product() + 1.0).abs() < 0.4 && sds.iter().all(|&sd| sd < 0.25), "{means}, {sds}");
    }
}
