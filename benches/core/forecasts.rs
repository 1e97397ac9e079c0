use criterion::Criterion;
use macrobayes::models::capability::Analysable;
use macrobayes::ndarray::s;
use macrobayes::prelude::*;
use macrobayes::workflow::{Estimate, NewerData, Starter};

use crate::normals;

const US: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/crates/data/samples/us_quarterly.csv");

fn estimate(spec: Spec) -> Estimate {
    let model = spec.build().unwrap();
    model.sample(&model.sampler().chains(1).warm_up(200).draws(1000)).unwrap()
}

/// A forecast of 12 periods from each family's starter, and one that holds a series at its mean for 8.
pub(crate) fn scenarios(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("forecast");
    for family in
        ["bvar", "vecm", "tvp-var", "volatility-var", "switching-var", "threshold-var", "factors", "dsge"]
    {
        let estimate = estimate(Spec::parse(&Starter::new(family).data(US).to_toml().unwrap()).unwrap());
        let (able, mut settings) = (estimate.capabilities(), estimate.model().settings().clone());
        settings.scenario = Some(Scenario::new(12));
        group.bench_function(format!("{family}/plain"), |bencher| {
            bencher.iter(|| able.forecast(&settings).unwrap())
        });
        let held = estimate.model().data().names().last().unwrap();
        let path = able.forecast(&settings).unwrap().variable(held).unwrap().mean().to_vec();
        settings.scenario = Some(Scenario::new(12).path(held, &path[..8]));
        group.bench_function(format!("{family}/scenario"), |bencher| {
            bencher.iter(|| able.forecast(&settings).unwrap())
        });
    }
}

/// A month of releases and revisions of all of 100 series, for 1,000 draws of a model with 3 factors.
pub(crate) fn news(criterion: &mut Criterion) {
    let (rng, names) = (&mut Stream::new(1, 0), Vec::from_iter((0..100).map(|i| format!("x{i}"))));
    let values = normals(rng, 361, 3).dot(&normals(rng, 3, 100)) + normals(rng, 361, 100);
    let table = |values| Dataset::new(&names, "1990M01".parse().unwrap(), values).unwrap();
    let spec = Spec::parse("family = 'factors'\nmodel = { factors = 3, lags = 2 }").unwrap();
    let estimate = estimate(spec.with_data(table(values.slice(s![..360, ..]).to_owned())).unwrap());
    let newer = NewerData::new().table(table(values + 0.01 * normals(rng, 361, 100))).unwrap();
    criterion.benchmark_group("news").sample_size(10).bench_function("100_series", |bencher| {
        bencher.iter(|| estimate.news(&newer).unwrap());
    });
}
