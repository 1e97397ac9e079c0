//! Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021), "Rank-normalization, folding, and
//! localization: an improved R-hat for assessing convergence of MCMC".

use macrobayes_distributions::functions::normal_quantile;
use ndarray::{Array1, Array2, ArrayRef2, Axis, concatenate, s};
use rustfft::FftPlanner;
use rustfft::num_complex::Complex;

use super::if_usable;
use super::intervals::{quantile_of_sorted, sorted};

/// Each chain's halves as chains of their own, so that a trend shows as disagreement.
fn split(draws: &ArrayRef2<f64>) -> Array2<f64> {
    let (n, half) = (draws.ncols(), draws.ncols() / 2);
    concatenate![Axis(0), draws.slice(s![.., ..half]), draws.slice(s![.., n - half..])]
}

/// Normal scores of the pooled ranks. Ties share their mean rank.
fn normal_scores(draws: &ArrayRef2<f64>) -> Array2<f64> {
    let mut order: Vec<(f64, usize)> = draws.iter().copied().zip(0..).collect();
    order.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let (mut scores, mut below) = (vec![0.0; order.len()], 0.0);
    for tied in order.chunk_by(|a, b| a.0 == b.0) {
        let rank = below + 0.5 * (tied.len() + 1) as f64;
        let score = normal_quantile((rank - 0.375) / (order.len() as f64 + 0.25));
        tied.iter().for_each(|&(_, place)| scores[place] = score);
        below += tied.len() as f64;
    }
    Array2::from_shape_vec(draws.dim(), scores).expect("a score for each draw")
}

/// The mean variance within chains, and the estimate of the whole variance that adds the
/// variance between them.
fn variances(draws: &ArrayRef2<f64>) -> (f64, f64) {
    let (chains, n) = (draws.nrows() as f64, draws.ncols() as f64);
    let within = draws.var_axis(Axis(1), 1.0).sum() / chains;
    (within, within * (n - 1.0) / n + (draws.sum_axis(Axis(1)) / n).var(1.0))
}

fn scale_reduction(draws: &ArrayRef2<f64>) -> f64 {
    let (within, whole) = variances(draws);
    (whole / within).sqrt()
}

/// The rank-normalised split R-hat: the larger of that of the draws and that of their distances
/// from the median. Above 1.01, chains disagree.
pub fn rhat(draws: &ArrayRef2<f64>) -> f64 {
    if_usable(draws, || {
        let halves = split(draws);
        let distances = (&halves - quantile_of_sorted(&sorted(&halves), 0.5)).abs();
        scale_reduction(&normal_scores(&halves)).max(scale_reduction(&normal_scores(&distances)))
    })
}

/// R-hat of split chains, without ranks.
pub fn rhat_split(draws: &ArrayRef2<f64>) -> f64 {
    if_usable(draws, || scale_reduction(&split(draws)))
}

/// R-hat of whole chains, without ranks. It needs two chains.
pub fn rhat_unsplit(draws: &ArrayRef2<f64>) -> f64 {
    if_usable(draws, || if draws.nrows() > 1 { scale_reduction(draws) } else { f64::NAN })
}

/// Autocovariances at every lag, averaged over chains.
pub(super) fn autocovariances(draws: &ArrayRef2<f64>) -> Array1<f64> {
    let (n, size) = (draws.ncols(), (2 * draws.ncols()).next_power_of_two());
    let transform = FftPlanner::new().plan_fft_forward(size);
    let mut power = vec![Complex::from(0.0); size];
    for chain in draws.rows() {
        let mean = chain.sum() / n as f64;
        let mut padded: Vec<Complex<f64>> = chain.iter().map(|x| (x - mean).into()).collect();
        padded.resize(size, 0.0.into());
        transform.process(&mut padded);
        power.iter_mut().zip(padded).for_each(|(sum, z)| *sum += z.norm_sqr());
    }
    // The spectrum is real and even, so the forward transform inverts it.
    transform.process(&mut power);
    power[..n].iter().map(|z| z.re / (size * draws.len()) as f64).collect()
}

/// By Geyer's (1992) initial monotone sequence of sums of two autocorrelations.
fn effective_size(halves: &ArrayRef2<f64>) -> f64 {
    let ((within, whole), covariances, size) =
        (variances(halves), autocovariances(halves), halves.len() as f64);
    if whole == 0.0 {
        return size;
    }
    let correlation = |lag: usize| if lag == 0 { 1.0 } else { 1.0 - (within - covariances[lag]) / whole };
    let pair = |lag: usize| correlation(lag) + correlation(lag + 1);
    let (mut sum, mut smallest, mut lag) = (0.0, f64::INFINITY, 0);
    while lag + 4 < halves.ncols() && pair(lag) > 0.0 {
        smallest = smallest.min(pair(lag));
        sum += smallest;
        lag += 2;
    }
    // The first term of the last pair steadies the estimate for antithetic chains.
    let last = if pair(lag) >= 0.0 { correlation(lag) } else { correlation(lag).max(0.0) };
    size / (2.0 * sum - 1.0 + last).max(size.log10().recip())
}

/// The effective sample size for the centre of the distribution.
pub fn ess_bulk(draws: &ArrayRef2<f64>) -> f64 {
    if_usable(draws, || effective_size(&normal_scores(&split(draws))))
}

/// The smaller of the effective sample sizes for the 5% and the 95% quantile.
pub fn ess_tail(draws: &ArrayRef2<f64>) -> f64 {
    if_usable(draws, || {
        let (values, halves) = (sorted(draws), split(draws));
        let [lower, upper] = [0.05, 0.95].map(|probability| {
            let quantile = quantile_of_sorted(&values, probability);
            effective_size(&halves.mapv(|x| f64::from(x <= quantile)))
        });
        lower.min(upper)
    })
}

/// The effective sample size for the mean.
pub fn ess_mean(draws: &ArrayRef2<f64>) -> f64 {
    if_usable(draws, || effective_size(&split(draws)))
}

/// The Monte Carlo standard error of the mean.
pub fn mcse_mean(draws: &ArrayRef2<f64>) -> f64 {
    if_usable(draws, || draws.std(1.0) / ess_mean(draws).sqrt())
}

/// The log of the mean of `exp(logs)`, and its Monte Carlo standard error.
pub fn log_mean_exp(logs: &ArrayRef2<f64>) -> (f64, f64) {
    let top = logs.fold(f64::NEG_INFINITY, |top, &x| top.max(x));
    let ratios = (logs - top).exp();
    let mean = ratios.sum() / ratios.len() as f64;
    // Equal terms have no error, though an effective sample size does not exist for them.
    let error = if ratios.iter().all(|&x| x > 1.0 - 1e-9) { 0.0 } else { mcse_mean(&ratios) / mean };
    (top + mean.ln(), error)
}

/// The Monte Carlo standard error of the standard deviation, by the delta method.
pub fn mcse_sd(draws: &ArrayRef2<f64>) -> f64 {
    if_usable(draws, || {
        let squares = (draws - draws.sum() / draws.len() as f64).pow2();
        0.5 * (squares.var(0.0) / ess_mean(&squares) / draws.var(0.0)).sqrt()
    })
}
