//! The default statistics. Missing values are left out.

use ndarray::{Array1, ArrayView1, ArrayView2, s};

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
        let [known, _] = complete(series, series);
        let mean = known.sum() / known.len() as f64;
        let sd = ((&known - mean).pow2().sum() / (known.len() as f64 - 1.0)).sqrt();
        [mean, sd, correlation(series.slice(s![1..]), series.slice(s![..-1]))]
    });
    own.chain(pairs(data.ncols()).map(|(i, j)| correlation(data.column(i), data.column(j)))).collect()
}

fn complete(x: ArrayView1<'_, f64>, y: ArrayView1<'_, f64>) -> [Array1<f64>; 2] {
    [x, y].map(|one| (0..x.len()).filter(|&t| !(x[t] + y[t]).is_nan()).map(|t| one[t]).collect())
}

fn correlation(x: ArrayView1<'_, f64>, y: ArrayView1<'_, f64>) -> f64 {
    let [x, y] = complete(x, y).map(|one| &one - one.sum() / one.len() as f64);
    x.dot(&y) / (x.dot(&x).sqrt() * y.dot(&y).sqrt())
}
