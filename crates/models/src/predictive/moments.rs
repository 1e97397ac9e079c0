//! The default statistics. Missing values are left out.

use macrobayes_data::correlation;
use ndarray::{Array1, ArrayView2, s};

fn pairs(count: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..count).flat_map(move |i| (i + 1..count).map(move |j| (i, j)))
}

pub(super) fn names(series: &[String]) -> Vec<String> {
    let own =
        series.iter().flat_map(|name| ["mean", "sd", "autocorrelation"].map(|of| format!("{of} of {name}")));
    own.chain(pairs(series.len()).map(|(i, j)| format!("correlation of {}, {}", series[i], series[j])))
        .collect()
}

pub(super) fn values(data: ArrayView2<'_, f64>) -> Vec<f64> {
    let own = data.columns().into_iter().flat_map(|series| {
        let known = Array1::from_iter(series.iter().copied().filter(|x| !x.is_nan()));
        let mean = known.sum() / known.len() as f64;
        let sd = ((&known - mean).pow2().sum() / (known.len() as f64 - 1.0)).sqrt();
        [mean, sd, correlation(series.slice(s![1..]), series.slice(s![..-1]))]
    });
    own.chain(pairs(data.ncols()).map(|(i, j)| correlation(data.column(i), data.column(j)))).collect()
}
