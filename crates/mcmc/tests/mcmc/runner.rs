use std::sync::{Arc, Mutex};

use macrobayes_mcmc::*;
use macrobayes_testing::assert_error;
use ndarray::{Array2, Array3, s};

type WalkRun = Run<MetropolisState<RandomWalkTuning>>;

fn target(centre: f64) -> impl Target {
    let log_density =
        move |x: &[f64]| if x[0] > 2.0 { f64::NEG_INFINITY } else { -0.5 * (x[0] - centre).powi(2) - x[1] };
    Density::new(["a", "b"], &[0.0, 1.0], log_density)
        .with_bounds(&[(f64::NEG_INFINITY, f64::INFINITY), (0.0, f64::INFINITY)])
}

fn walk<T: Target>(target: &T) -> Metropolis<'_, T, RandomWalk> {
    Metropolis::new(target, RandomWalk::new(&Array2::eye(2)).unwrap()).unwrap()
}

fn sampler() -> Sampler {
    Sampler::new().chains(3).warm_up(400).draws(300).thinning(2).seed(7)
}

#[test]
fn a_seed_gives_the_same_run_on_any_number_of_threads() {
    let target = target(0.0);
    let [one, two, five] = [1, 2, 5].map(|threads| sampler().threads(threads).run(&walk(&target)).unwrap());
    assert!(one == two && one == five);
    assert_ne!(one.draws().values(), sampler().seed(8).run(&walk(&target)).unwrap().draws().values());
    assert_ne!(one.draws().values().slice(s![0, .., ..]), one.draws().values().slice(s![1, .., ..]));
    assert!(one.draws().summary().to_string().contains("proposals rejected for: zero density"));
}

#[test]
fn thinning_keeps_every_so_many_draws() {
    let target = target(0.0);
    let [thin, all] = [sampler(), sampler().thinning(1).draws(600)]
        .map(|sampler| sampler.run(&walk(&target)).unwrap().into_draws());
    assert_eq!(thin.values(), all.values().slice(s![.., 1..;2, ..]));
}

#[test]
fn a_run_stopped_anywhere_saved_and_resumed_equals_an_unbroken_one() {
    let target = target(0.0);
    let whole = sampler().run(&walk(&target)).unwrap();
    for stop in [10, 450, 1500, 2900] {
        let cancellation = Cancellation::new();
        let stopping = sampler().threads(1).cancellation(&cancellation).on_progress(move |progress| {
            if progress.done >= stop {
                cancellation.cancel();
            }
        });
        let stopped = stopping.run(&walk(&target)).unwrap();
        assert!(
            !stopped.is_complete() && stopped.draws().summary().to_string().contains("the run was stopped")
        );
        let mut run: WalkRun = serde_json::from_str(&serde_json::to_string(&stopped).unwrap()).unwrap();
        Sampler::new().advance(&walk(&target), &mut run).unwrap();
        assert_eq!(run, whole);
    }
    let mut extended = sampler().draws(100).run(&walk(&target)).unwrap();
    sampler().advance(&walk(&target), &mut extended).unwrap();
    assert_eq!(extended, whole);
}

/// Keeps every checkpoint that it was given.
#[derive(Default)]
struct History(Mutex<Vec<Vec<u8>>>);

impl Store for History {
    fn load(&self, _: &str) -> Result<Option<Vec<u8>>, Box<dyn std::error::Error + Send + Sync>> {
        Ok(self.0.lock().unwrap().last().cloned())
    }

    fn save(&self, _: &str, bytes: &[u8]) -> Result<(), Box<dyn std::error::Error + Send + Sync>> {
        self.0.lock().unwrap().push(bytes.into());
        Ok(())
    }
}

#[test]
fn a_run_goes_on_from_each_of_its_checkpoints_as_if_unbroken() {
    let (target, sampler) = (target(0.0), sampler().until(400.0, 1.05, 5000));
    let from = |store: Arc<History>| {
        sampler.clone().checkpoints(store, std::time::Duration::ZERO).run_stored(&walk(&target))
    };
    let (whole, store) = (sampler.run(&walk(&target)).unwrap(), Arc::new(History::default()));
    assert_eq!(from(store.clone()).unwrap(), whole);
    let saved = store.0.lock().unwrap().clone();
    assert!(saved.len() > 2 && whole.draws().per_chain() > 300);
    for bytes in saved.iter().step_by(saved.len().div_ceil(6)) {
        assert_eq!(from(Arc::new(History(vec![bytes.clone()].into()))).unwrap(), whole);
        assert_error(
            from(Arc::new(History(vec![bytes[..bytes.len() / 2].into()].into()))),
            &["cannot be read"],
        );
    }
}

/// `run_format_1.json` must never be regenerated: every later version has to open it.
#[test]
fn a_run_in_format_1_opens_and_goes_on() {
    let text = include_str!("run_format_1.json");
    let mut run: WalkRun = serde_json::from_str(text).unwrap();
    let before = run.draws();
    assert_eq!(before.values().dim(), (2, 3, 2));
    assert_error(
        Sampler::new().advance(&walk(&target(0.1)), &mut run),
        &["the model or the data are not the same"],
    );
    Sampler::new().draws(10).advance(&walk(&target(0.0)), &mut run).unwrap();
    assert_eq!((run.draws().per_chain(), run.draws().values().slice(s![.., ..3, ..])), (10, before.values()));

    assert_error(
        serde_json::from_str::<WalkRun>(&text.replace("\"format\":1", "\"format\":99")),
        &["format 99"],
    );
    assert_error(
        serde_json::from_str::<WalkRun>(&text.replace("\"thinning\":2", "\"thinning\":1")),
        &["do not match"],
    );
}

#[test]
fn progress_rises_to_the_total() {
    let seen = Arc::new(Mutex::new(Vec::new()));
    let record = Arc::clone(&seen);
    sampler()
        .on_progress(move |progress| record.lock().unwrap().push((progress.done, progress.total)))
        .run(&walk(&target(0.0)))
        .unwrap();
    let seen = seen.lock().unwrap();
    assert!(seen.len() > 100 && seen.is_sorted() && seen.last() == Some(&(3000, 3000)));
}

struct Counter(f64);

impl GibbsState for Counter {
    fn quantities(&self) -> Vec<Quantity> {
        vec![Quantity::scalar("inverse")]
    }

    fn record(&self, values: &mut [f64]) {
        values[0] = 1.0 / self.0;
    }
}

#[test]
fn three_chains_share_two_threads_and_keep_their_draws() {
    let steps = Mutex::new(Vec::new());
    let slow = Gibbs::<Counter>::new(|_| Ok(Counter(0.0))).unwrap().block(|counter, _, _| {
        std::thread::sleep(std::time::Duration::from_millis(10));
        counter.0 += 1.0;
        steps.lock().unwrap().push(counter.0);
        Ok(())
    });
    let run = Sampler::new().chains(3).threads(2).warm_up(0).draws(100).run(&slow).unwrap();
    assert_eq!(run.draws().values(), Array3::from_shape_fn((3, 100, 1), |(_, i, _)| 1.0 / (i + 1) as f64));
    let steps = steps.lock().unwrap();
    let begun = steps.iter().take_while(|&&step| step < 100.0).filter(|&&step| step == 1.0).count();
    assert_eq!(begun, 3, "a chain waited for another to end");
}

#[test]
fn bad_settings_and_bad_draws_are_errors_that_lose_nothing() {
    let target = target(0.0);
    assert_error(sampler().chains(0).run(&walk(&target)), &["number of chains"]);
    assert_error(sampler().draws(0).run(&walk(&target)), &["number of draws"]);
    assert_error(sampler().thinning(0).run(&walk(&target)), &["thinning"]);
    assert_error(sampler().threads(0).run(&walk(&target)), &["threads"]);
    assert_error(sampler().draws(1 << 50).run(&walk(&target)), &["GB", "keep fewer"]);

    let countdown = Gibbs::<Counter>::new(|_| Ok(Counter(6.0))).unwrap().block(|counter, _, _| {
        counter.0 -= 1.0;
        Ok(())
    });
    let sampler = Sampler::new().chains(1).warm_up(0);
    let mut run = sampler.start(&countdown).unwrap();
    assert_error(sampler.advance(&countdown, &mut run), &["inf for inverse in iteration 5"]);
    assert_eq!(run.draws().per_chain(), 5);
}
