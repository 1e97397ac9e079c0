//! Tests that functions of overlapping forecasts have mean zero.

use macrobayes_distributions::functions::{beta_cdf, gamma_cdf};
use macrobayes_linalg::Cholesky;
use ndarray::{Array1, Array2, Axis, aview1};

use super::TestStatistic;

/// A number for each forecast of one variable at one horizon.
pub(super) struct Dated {
    /// The origins, in periods after the first.
    pub(super) times: Vec<i64>,
    pub(super) values: Vec<f64>,
    /// Forecasts whose origins are fewer periods apart share some of their error.
    pub(super) overlap: i64,
}

fn chi_square(value: f64, degrees: f64) -> TestStatistic {
    TestStatistic { value, p_value: 1.0 - gamma_cdf(0.5 * degrees, 0.5 * value) }
}

impl Dated {
    pub(super) fn less(&self, other: &Self) -> Self {
        let values = self.values.iter().zip(&other.values).map(|(own, other)| own - other).collect();
        Self { values, times: self.times.clone(), overlap: self.overlap }
    }

    /// The number of forecasts whose outcomes are known at the origin of this one.
    fn known_at(&self, place: usize) -> usize {
        self.times.partition_point(|&time| time + self.overlap <= self.times[place])
    }

    /// The most forecasts that all overlap: the horizon, if there is one in each period.
    pub(super) fn most_at_once(&self) -> usize {
        (0..self.times.len()).map(|place| place + 1 - self.known_at(place)).max().unwrap_or(1)
    }

    /// Factors the covariance of the sum of `moments`, whose rows belong to the last forecasts. Every overlapping
    /// pair counts in full, unless that is not positive definite; then they count with Bartlett's weights.
    fn covariance_of_sum(&self, moments: &Array2<f64>) -> Option<Cholesky> {
        let times = &self.times[self.times.len() - moments.nrows()..];
        let with_taper = |taper: f64| {
            let mut sums = Array2::zeros((moments.ncols(), moments.ncols()));
            for (t, now) in moments.rows().into_iter().enumerate() {
                for s in (0..=t).rev().take_while(|&s| times[t] - times[s] < self.overlap) {
                    let apart = (times[t] - times[s]) as f64 / self.overlap as f64;
                    let weight = if s == t { 0.5 } else { 1.0 - taper * apart };
                    for ((i, j), sum) in sums.indexed_iter_mut() {
                        *sum += weight * (now[i] * moments[[s, j]] + moments[[s, i]] * now[j]);
                    }
                }
            }
            Cholesky::new(&sums).ok()
        };
        with_taper(0.0).or_else(|| with_taper(1.0))
    }

    /// Wald's statistic. The covariance is taken around zero, which keeps the size down in small samples.
    fn wald(&self, moments: Vec<[f64; 2]>) -> Option<f64> {
        let moments = Array2::from(moments);
        let mut sums = moments.sum_axis(Axis(0)).to_vec();
        self.covariance_of_sum(&moments)?.solve_lower(&mut sums);
        Some(sums.iter().map(|z| z * z).sum()).filter(|value: &f64| value.is_finite())
    }

    /// For differences of losses.
    pub(super) fn diebold_mariano(&self) -> Option<TestStatistic> {
        let (count, differences) = (self.values.len() as f64, aview1(&self.values));
        let deviations: Array1<f64> = &differences - differences.sum() / count;
        if deviations.iter().all(|x| x.abs() <= 1e-12 * differences[0].abs()) {
            return None;
        }
        let sd = self.covariance_of_sum(&deviations.insert_axis(Axis(1)))?.lower()[[0, 0]];
        // Harvey, Leybourne and Newbold's (n + 1 - 2h + h (h - 1) / n) / n is the share of pairs that do not overlap.
        let apart = 2 * (0..self.times.len()).map(|place| self.known_at(place)).sum::<usize>();
        let value = differences.sum() / sd * (apart as f64).sqrt() / count;
        let degrees = count - 1.0;
        Some(TestStatistic {
            value,
            p_value: beta_cdf(0.5 * degrees, 0.5, degrees / (degrees + value * value)),
        })
    }

    /// For the same.
    pub(super) fn giacomini_white(&self) -> Option<TestStatistic> {
        let moments = self.values.iter().enumerate().filter_map(|(place, &difference)| {
            Some([difference, difference * self.values[self.known_at(place).checked_sub(1)?]])
        });
        Some(chi_square(self.wald(moments.collect())?, 2.0))
    }

    /// For probability integral transforms. Odd and even moments are uncorrelated, so their statistics add up.
    pub(super) fn uniformity(&self) -> Option<TestStatistic> {
        let standardised = || self.values.iter().map(|pit| 12f64.sqrt() * (pit - 0.5));
        let odd = self.wald(standardised().map(|u| [u, u.powi(3)]).collect())?;
        let even = self.wald(standardised().map(|u| [u * u - 1.0, u.powi(4) - 1.8]).collect())?;
        Some(chi_square(odd + even, 4.0))
    }
}
