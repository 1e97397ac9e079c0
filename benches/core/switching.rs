use criterion::{BenchmarkId, Criterion, Throughput};
use macrobayes::ndarray::array;
use macrobayes::prelude::*;
use macrobayes::statespace::{Hamilton, MarkovChain};

use crate::normals;

/// Time is linear in the number of periods if the throughput stays the same. With a break, long
/// samples need the pass in logs.
pub(crate) fn hamilton(criterion: &mut Criterion) {
    let chains = [
        (
            "four_lags",
            MarkovChain::new(&array![[0.75, 0.25], [0.1, 0.9]], None).unwrap().with_memory(4).unwrap(),
        ),
        ("break", MarkovChain::new(&array![[0.1, 0.9], [0.0, 1.0]], Some(&[1.0, 0.0])).unwrap()),
    ];
    let (mut group, mut filter, rng) =
        (criterion.benchmark_group("hamilton"), Hamilton::new(), &mut Stream::new(1, 0));
    for ((name, chain), periods) in
        chains.iter().flat_map(|chain| [200, 2000, 20_000].map(|periods| (chain, periods)))
    {
        let logs = normals(rng, periods, chain.histories());
        group.throughput(Throughput::Elements(periods as u64));
        group.bench_function(BenchmarkId::new(format!("{name}/likelihood"), periods), |bencher| {
            bencher.iter(|| filter.log_likelihood(chain, &logs).unwrap())
        });
        group.bench_function(BenchmarkId::new(format!("{name}/draw"), periods), |bencher| {
            bencher.iter(|| filter.draw_regimes(chain, &logs, rng).unwrap()[0])
        });
    }
}
