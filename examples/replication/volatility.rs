use macrobayes::models::volatility::{VolatilityBuilder, VolatilityPosterior};
use macrobayes::ndarray::{Array2, Axis, s};
use macrobayes::prelude::*;

use crate::{path, read};

/// Daily data without their dates, which a `Dataset` cannot hold.
fn daily(name: &str) -> Dataset {
    let text = std::fs::read_to_string(path(name)).unwrap();
    let rows: Vec<_> = text.lines().map(|line| line.split_once(',').unwrap().1).collect();
    Dataset::from_csv(rows.join("\n").as_bytes()).unwrap()
}

fn sample(model: VolatilityBuilder, draws: usize) -> VolatilityPosterior {
    model.build().unwrap().sample(&Sampler::new().draws(draws)).unwrap()
}

/// Asserts that each mean is within a quarter of a posterior standard deviation of the published one.
fn assert_means(posterior: &impl Posterior, published: &[(&str, f64)]) {
    let summary = posterior.summary();
    println!("{summary}");
    for &(name, mean) in published {
        let row = summary.row(name).unwrap();
        println!("{name}: {:.5} against {mean}, a gap of {:.3} sd", row.mean, (row.mean - mean) / row.sd);
        assert!((row.mean - mean).abs() < 0.25 * row.sd, "{name}");
    }
}

/// Their table 5. Under their flat prior `exp(mu / 2)` has no mean, so its median is compared, with
/// half its 68% interval for a standard deviation.
#[test]
#[ignore = "needs MACROBAYES_REFERENCE_DIR"]
fn kim_shephard_and_chibs_sterling_by_both_samplers() {
    let variance = Prior::inverse_gamma_variance_shape_scale(2.5, 0.025).unwrap();
    let prior =
        VolatilityPrior::autoregressive().persistence_shapes(20.0, 1.5).unwrap().shock_variance(variance);
    let data = daily("kim_shephard_chib_1998.csv").demean();
    let model = || StochasticVolatility::builder(&data, "return_pct").prior(prior);
    let (mixture, single) = (sample(model(), 12_000), sample(model().single_move(), 50_000));
    for posterior in [&mixture, &single] {
        assert_means(posterior, &[("persistence", 0.97779), ("shock_sd", 0.15850)]);
        let levels = posterior.draws().quantiles("level", &[0.16, 0.5, 0.84]).unwrap();
        let [low, median, high] = [0, 1, 2].map(|k| (0.5 * levels[k]).exp());
        println!("exp(mu / 2): {median:.5}, from {low:.3} to {high:.3}");
        assert!((median - 0.64733).abs() < 0.25 * 0.5 * (high - low));
    }
    let means = ["persistence", "shock_sd"].map(|name| (name, mixture.draws().mean(name).unwrap()));
    assert_means(&single, &means);
    let (one, other) = (mixture.volatility().unwrap(), single.volatility().unwrap());
    let gaps = (one.mean() - other.mean()).abs() / one.draws().std_axis(Axis(0), 1.0);
    let widest = gaps.into_iter().fold(0.0, f64::max);
    println!("the paths differ by at most {widest:.3} sd");
    assert!(widest < 0.25);
}

#[test]
#[ignore = "needs MACROBAYES_REFERENCE_DIR"]
fn the_euro_in_the_stochvol_vignette() {
    let returns =
        daily("kastner_2016_eur_usd.csv").series("usd_per_eur").unwrap().log().unwrap().difference().demean();
    let first = returns.values().into_iter().copied().filter(|x| !x.is_nan()).take(200).collect();
    let first = Array2::from_shape_vec((200, 1), first).unwrap();
    let prior = VolatilityPrior::autoregressive().level(-10.0, 1.0).persistence_shapes(20.0, 1.1).unwrap();
    let prior = prior.shock_variance(Prior::gamma_shape_scale(0.5, 0.2).unwrap());
    let posterior = sample(StochasticVolatility::builder(first, "y1").prior(prior), 10_000);
    assert_means(&posterior, &[("level", -9.618), ("persistence", 0.840), ("shock_sd", 0.214)]);
}

fn primiceri(data: &Dataset, draws: usize) -> macrobayes::models::tvp::TvpPosterior {
    let model = TvpVar::builder(data).lags(2).drifting_covariance().build().unwrap();
    model.sample(&Sampler::new().draws(draws)).unwrap()
}

#[test]
#[ignore = "needs MACROBAYES_REFERENCE_DIR"]
fn the_log_scores_in_the_bvarsv_vignette() {
    let data = read("primiceri_2005_updated.csv");
    let posterior = primiceri(&data.between("1953Q1", "2014Q4").unwrap(), 5000).with_analysis_draws(20_000);
    let scores = posterior.log_scores(&data).unwrap().series("une").unwrap();
    println!("{:.3}", scores.values());
    assert!((scores.values()[0] - 0.381).abs() < 0.1 && (scores.values()[1] + 0.04).abs() < 0.1);
}

/// His figure 1: policy shocks are largest from 1979 to 1983, and small and steady after the mid-1980s.
#[test]
#[ignore = "needs MACROBAYES_REFERENCE_DIR"]
fn primiceris_peak_in_the_volatility_of_the_interest_rate() {
    let path =
        primiceri(&read("primiceri_2005.csv"), 1000).shock_volatilities().unwrap().variable("tbi").unwrap();
    let (sizes, years) = (path.mean(), path.timeline().positions());
    let peak = (0..sizes.len()).max_by(|&a, &b| sizes[a].total_cmp(&sizes[b])).unwrap();
    let late = sizes.slice(s![-52..]).mean().unwrap();
    println!("a peak of {:.2} in {}, against {late:.2} later", sizes[peak], path.timeline().labels()[peak]);
    assert!((1979.5..1982.0).contains(&years[peak]) && sizes[peak] > 4.0 * late);
}
