use std::collections::HashMap;
use std::error::Error;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use macrobayes_distributions::Prior;
use macrobayes_mcmc::*;
use macrobayes_testing::assert_error;
use ndarray::Array2;

use crate::ranks::on_ranks;

/// Holds checkpoints, and fails after so many.
struct Shelf(Mutex<HashMap<String, Vec<u8>>>, AtomicUsize);

impl Shelf {
    fn new(saves: usize) -> Arc<Self> {
        Arc::new(Self(Mutex::default(), saves.into()))
    }
}

impl Store for Shelf {
    fn load(&self, key: &str) -> Result<Option<Vec<u8>>, Box<dyn Error + Send + Sync>> {
        Ok(self.0.lock().unwrap().get(key).cloned())
    }

    fn save(&self, key: &str, bytes: &[u8]) -> Result<(), Box<dyn Error + Send + Sync>> {
        self.1
            .fetch_update(Ordering::Relaxed, Ordering::Relaxed, |left| left.checked_sub(1))
            .or(Err("it is full"))?;
        self.0.lock().unwrap().insert(key.into(), bytes.into());
        Ok(())
    }
}

/// Counts its calls.
fn target(centre: f64, calls: &AtomicUsize) -> impl Target {
    Density::new(["a", "b"], &[0.0, 0.0], move |x: &[f64]| {
        calls.fetch_add(1, Ordering::Relaxed);
        if x[0] > 2.0 {
            f64::NEG_INFINITY
        } else {
            -2.0 * (x[0] - centre).powi(2) - 8.0 * (x[1] - x[0]).powi(2)
        }
    })
}

/// Ranks that wait must not hold up each other's work, so each has threads of its own.
fn on(cluster: &Cluster) -> Sampler {
    sampler().cluster(cluster).threads(1 + cluster.rank() % 2)
}

fn sampler() -> Sampler {
    Sampler::new().chains(4).warm_up(200).draws(150).thinning(2).seed(7)
}

/// A run and the calls that it took.
type Counted<T> = (Result<T, McmcError>, usize);

fn chains(centre: f64, sampler: &Sampler) -> Counted<Run<MetropolisState<RandomWalkTuning>>> {
    let calls = AtomicUsize::new(0);
    let target = target(centre, &calls);
    let run =
        sampler.run_stored(&Metropolis::new(&target, RandomWalk::new(&Array2::eye(2)).unwrap()).unwrap());
    (run, calls.load(Ordering::Relaxed))
}

fn particles(sampler: &Sampler) -> Counted<Particles> {
    let calls = AtomicUsize::new(0);
    let run = Smc::new(&target(1.0, &calls), &[Prior::normal(0.0, 3.0).unwrap(); 2]).unwrap().run(sampler);
    (run, calls.load(Ordering::Relaxed))
}

fn is_shared<T: PartialEq + Send>(run: impl Fn(&Sampler) -> Counted<T> + Sync) {
    let (alone, work) = run(&sampler());
    let alone = alone.unwrap();
    for ranks in [1, 2, 3, 5] {
        for (found, calls) in on_ranks(ranks, |cluster| run(&on(cluster))) {
            assert!(found.unwrap() == alone, "{ranks} ranks");
            assert!(
                calls as f64 <= 1.6 * work as f64 / ranks as f64,
                "{calls} of {work} calls on one of {ranks} ranks"
            );
        }
    }
}

#[test]
fn ranks_share_the_work_and_get_the_run_of_threads() {
    is_shared(|sampler| chains(0.0, sampler));
    is_shared(particles);
}

/// After a failure, and then after a cancellation on one rank, other numbers of ranks go on.
fn is_resumed<T: PartialEq + Send>(run: impl Fn(&Sampler) -> Counted<T> + Sync) {
    let (shelf, alone) = (Shelf::new(1), run(&sampler()).0.unwrap());
    // Only rank 0 touches its store.
    let stored = |cluster: &Cluster| {
        on(cluster).checkpoints(if cluster.is_root() { shelf.clone() } else { Shelf::new(0) }, Duration::ZERO)
    };
    let stop_one = |cluster: &Cluster| {
        let (stop, is_last) = (Cancellation::new(), cluster.rank() == 1);
        run(&stored(cluster).cancellation(&stop).on_progress(move |_| {
            if is_last {
                stop.cancel()
            }
        }))
        .0
    };
    on_ranks(3, |cluster| run(&stored(cluster)).0)
        .into_iter()
        .for_each(|outcome| assert_error(outcome, &["it is full"]));
    shelf.1.store(usize::MAX, Ordering::Relaxed);
    let stopped = Vec::from_iter(on_ranks(2, stop_one).into_iter().map(Result::unwrap));
    assert!(stopped[0] == stopped[1] && stopped[0] != alone);
    assert!(on_ranks(3, |cluster| run(&stored(cluster)).0.unwrap()).iter().all(|found| *found == alone));
}

#[test]
fn a_broken_run_goes_on_with_the_same_draws() {
    is_resumed(|sampler| chains(0.0, sampler));
    is_resumed(particles);
}

#[test]
fn a_rank_that_leaves_fails_or_differs_is_an_error_and_not_a_wait() {
    let left = on_ranks(3, |cluster| {
        (cluster.rank() != 2).then(|| (particles(&on(cluster)).0, chains(0.0, &on(cluster)).0))
    });
    for (first, second) in left.into_iter().flatten() {
        assert_error(first, &["rank 2 failed", "left the job"]);
        assert_error(second, &["rank 2 failed", "left the job"]);
    }
    let failed = on_ranks(2, |cluster| {
        cluster.agree(if cluster.is_root() {
            chains(0.0, &on(cluster)).0
        } else {
            Err(McmcError::model("no data"))
        })
    });
    assert_eq!(
        Vec::from_iter(failed.into_iter().map(|outcome| outcome.unwrap_err().to_string())),
        ["rank 1 failed: no data", "no data"]
    );
    for outcome in on_ranks(2, |cluster| chains(0.0, &on(cluster).seed(cluster.rank() as u64)).0) {
        assert_error(outcome, &["seed 0", "seed 1", "the same work"]);
    }
    for outcome in on_ranks(2, |cluster| chains(cluster.rank() as f64, &on(cluster)).0) {
        assert_error(outcome, &["cannot be used here"]);
    }
}

#[test]
fn tasks_are_done_once_and_outlive_a_failure() {
    let (shelf, calls) = (Shelf::new(usize::MAX), AtomicUsize::new(0));
    let squares = |ranks: usize, what: &str, broken: usize| {
        on_ranks(ranks, |cluster| {
            on(cluster).checkpoints(shelf.clone(), Duration::ZERO).run_tasks(what, 20, |task| {
                if task == broken {
                    Err(McmcError::model("broken"))
                } else {
                    Ok(calls.fetch_add(1, Ordering::Relaxed)).map(|_| task * task)
                }
            })
        })
    };
    squares(3, "squares", 11).into_iter().for_each(|outcome| assert_error(outcome, &["broken"]));
    assert!((5..20).contains(&calls.load(Ordering::Relaxed)));
    squares(2, "cubes", 20)
        .into_iter()
        .for_each(|outcome| assert_error(outcome, &["checkpoint is from squares"]));
    for found in squares(2, "squares", 20) {
        assert_eq!(found.unwrap(), Vec::from_iter((0..20).map(|task| task * task)));
    }
    assert_eq!(calls.load(Ordering::Relaxed), 20);
}
