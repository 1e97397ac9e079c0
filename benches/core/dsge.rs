use std::sync::{Arc, Mutex};
use std::time::Instant;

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

/// A whole sweep with one random-walk step, to hold against `ireland_posterior/klein`.
pub(crate) fn student_sweep(criterion: &mut Criterion) {
    let dsge = Dsge::builder(ireland::data().unwrap(), &ireland::model(0.0).unwrap()).build().unwrap();
    let model = MixtureDsge::builder(&dsge).all_shocks(ShockLaw::student(5.0)).build().unwrap();
    criterion.bench_function("ireland_student_sweep", |bencher| {
        bencher.iter_custom(|sweeps| {
            // The clock runs from the chain's first report to its last, which leaves out the mode search.
            let reports = Arc::new(Mutex::new(Vec::new()));
            let (sampler, shared) = (Sampler::new().chains(1).threads(1).warm_up(500), reports.clone());
            let sampler =
                sampler.on_progress(move |at| shared.lock().unwrap().push((at.done, Instant::now())));
            model.sample(&sampler.draws(sweeps.max(2000) as usize)).unwrap();
            let reports = reports.lock().unwrap();
            let (first, last) = (reports[0], reports[reports.len() - 1]);
            (last.1 - first.1).mul_f64(sweeps as f64 / (last.0 - first.0) as f64)
        })
    });
}
