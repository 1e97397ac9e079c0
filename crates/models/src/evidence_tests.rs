//! What the tests of marginal likelihoods share.

use macrobayes_data::Dataset;
use macrobayes_distributions::Stream;
use macrobayes_mcmc::{ImportanceWeights, MarginalLikelihood, Sampler};

use crate::dense::normals;
use crate::joint_tests::lettered;
use crate::{ChainState, Generative, parallel};

/// White noise without the values at the `gaps`.
pub(crate) fn noise(shape: (usize, usize), gaps: &[(usize, usize)]) -> Dataset {
    let mut values = normals(shape, &mut Stream::new(3, 0));
    gaps.iter().for_each(|&cell| values[cell] = f64::NAN);
    lettered(values)
}

pub(crate) fn sampler() -> Sampler {
    Sampler::new().chains(2).warm_up(200).draws(2000)
}

/// Holds an estimate against the mean of the likelihood over `count` draws from the model's prior. Both must be
/// precise enough to show a lost factor of 2.
#[track_caller]
pub(crate) fn assert_prior_average<M: Generative<Parameters = ChainState> + Sync>(
    found: &MarginalLikelihood,
    (model, count): (&M, usize),
    log_likelihood: impl Fn(&[f64], &mut Stream) -> f64 + Sync,
) {
    let logs = parallel::map(count, |i| {
        let rng = &mut Stream::new(9, i as u64);
        log_likelihood(model.draw_prior(rng).unwrap().values(), rng)
    });
    let (expected, own_error) = ImportanceWeights::new(&logs).unwrap().log_mean();
    let error = own_error.hypot(found.standard_error().unwrap());
    println!("{found} against {expected:.3} ({own_error:.3})");
    assert!(
        error < 0.12 && (found.log_value() - expected).abs() < 4.5 * error,
        "{found}, not {expected} ({own_error})"
    );
}

/// Asserts that the 95% intervals of 200 seeds cover an exact value about that often, and are no wider than
/// they need be.
#[track_caller]
pub(crate) fn assert_coverage(exact: f64, estimate: impl Fn(Sampler) -> MarginalLikelihood + Sync) {
    let scores = ndarray::Array1::from(parallel::map(200, |seed| {
        let found = estimate(Sampler::new().seed(seed as u64).chains(2).warm_up(100).draws(500));
        (found.log_value() - exact) / found.standard_error().unwrap()
    }));
    let (covered, size) =
        (scores.iter().filter(|z| z.abs() < 1.96).count(), scores.pow2().mean().unwrap().sqrt());
    println!("{covered} of 200 intervals cover, and the errors are {size:.2} of their stated size");
    assert!(covered >= 174 && size > 0.7, "{covered} of 200 cover; errors of {size} standard errors");
}
