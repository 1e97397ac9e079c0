use criterion::{BenchmarkId, Criterion};
use macrobayes::ndarray::{Array2, Axis};
use macrobayes::prelude::*;

use crate::normals;

/// Independent autoregressions with a persistence of 0.7.
fn series(periods: usize, count: usize) -> Array2<f64> {
    let mut values = normals(&mut Stream::new(1, 0), periods, count);
    values.accumulate_axis_inplace(Axis(0), |before, now| *now += 0.7 * before);
    values
}

/// Runs of 200 sweeps with and without shrinkage, and of as many draws of a large conjugate VAR.
pub(crate) fn sweeps(criterion: &mut Criterion) {
    let (mut group, sampler) =
        (criterion.benchmark_group("shrinkage"), Sampler::new().chains(1).warm_up(0).draws(200));
    let priors = [
        ("none", None),
        ("horseshoe", Some(Shrinkage::horseshoe())),
        ("normal_gamma", Some(Shrinkage::normal_gamma(0.1))),
    ];
    for (count, (name, shrinkage)) in
        [3, 7, 20].into_iter().flat_map(|count| priors.map(|prior| (count, prior)))
    {
        let prior = || Minnesota::default().independent(1.0);
        let plain = Bvar::builder(series(200, count)).lags(4).prior(prior());
        let plain = shrinkage.into_iter().fold(plain, |model, one| model.shrinkage(one)).build().unwrap();
        group.bench_function(BenchmarkId::new(format!("constant/{name}"), count), |bencher| {
            bencher.iter(|| plain.sample(&sampler).unwrap())
        });
        let volatile = TvpVar::builder(series(200, count)).lags(4).constant_coefficients(prior());
        let volatile = volatile.stochastic_volatility(VolatilityPrior::random_walk());
        let volatile =
            shrinkage.into_iter().fold(volatile, |model, one| model.shrinkage(one)).build().unwrap();
        group.bench_function(BenchmarkId::new(format!("volatility/{name}"), count), |bencher| {
            bencher.iter(|| volatile.sample(&sampler).unwrap())
        });
    }
    let large =
        Bvar::builder(series(240, 100)).lags(4).prior(Minnesota::default().asymmetric(0.3)).build().unwrap();
    group.bench_function("asymmetric/100", |bencher| bencher.iter(|| large.sample(&sampler).unwrap()));
}
