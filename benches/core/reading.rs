use criterion::{BenchmarkId, Criterion, Throughput};
use macrobayes::prelude::*;

use crate::normals;

/// Time is linear in the cells of a table if the throughput stays the same.
pub(crate) fn tables(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("reading");
    group.sample_size(10);
    for (series, rows) in [(100, 1000), (1000, 1000), (100, 10_000), (1000, 10_000)] {
        group.throughput(Throughput::Elements((series * rows) as u64));
        let mut text = None;
        group.bench_function(BenchmarkId::new(format!("{series}_series"), rows), |bencher| {
            let text = text.get_or_insert_with(|| {
                let values = normals(&mut Stream::new(1, 0), rows, series);
                let names = (0..series).map(|i| format!("x{i}"));
                Dataset::new(names, "1200M01".parse().unwrap(), values).unwrap().to_csv()
            });
            bencher.iter(|| Dataset::from_csv(&text).unwrap())
        });
    }
}
