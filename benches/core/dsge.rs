use criterion::Criterion;
use macrobayes::mcmc::Target;
use macrobayes::prelude::*;

#[path = "../../examples/ireland_2004/model.rs"]
mod ireland;

/// Prior, matrices, solution, stationary covariance and filter.
pub(crate) fn posterior(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("ireland_posterior");
    for (name, method) in [("klein", SolutionMethod::Klein), ("gensys", SolutionMethod::Gensys)] {
        let dsge = Dsge::builder(ireland::data().unwrap(), &ireland::model(0.0).unwrap().solved_by(method))
            .build()
            .unwrap();
        let (point, mut workspace) = (dsge.start(), dsge.workspace());
        group.bench_function(name, |bencher| {
            bencher.iter(|| dsge.log_density(&point, &mut workspace).unwrap())
        });
    }
}
