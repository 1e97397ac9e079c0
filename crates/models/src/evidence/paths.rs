//! Proposals for paths whose prior is normal and whose likelihood is not, such as log variances.
//!
//! A proposal is the prior given the other parameters, times a normal measurement of each period. The
//! measurements match the likelihood's slope over the posterior draws, much as in efficient importance
//! sampling (Richard and Zhang 2007).

use macrobayes_distributions::Stream;
use macrobayes_linalg::{BandedCholesky, BandedMatrix, Cholesky, symmetric_eigen};
use ndarray::{Array1, Array2, ArrayRef2, Axis};

use crate::dense::{gram, lower_root, normal_from_banded, normals, product, solve_lower};
use crate::error::Result;
use crate::parallel;

/// The normal prior of a path, whose values stand period after period.
#[derive(Debug)]
pub(crate) struct PathPrior {
    width: usize,
    mean: Vec<f64>,
    precision: BandedMatrix,
    log_determinant: f64,
}

impl PathPrior {
    /// Room for `width` elements in each period, whose innovations reach back `lags` periods.
    pub(crate) fn new(periods: usize, width: usize, lags: usize) -> Self {
        let precision = BandedMatrix::zeros(periods * width, (lags + 1) * width - 1);
        Self { width, mean: vec![0.0; periods * width], precision, log_determinant: 0.0 }
    }

    /// Draws the `path` given a measurement of each value, with its precision.
    pub(crate) fn draw_given(
        mut self,
        measurements: &[(f64, f64)],
        path: &mut [f64],
        rng: &mut Stream,
    ) -> Result<()> {
        for (place, &(value, precision)) in measurements.iter().enumerate() {
            self.precision.column_mut(place)[0] += precision;
            path[place] = precision * (value - self.mean[place]);
        }
        normal_from_banded(&self.precision, &mut BandedCholesky::default(), path, rng)?;
        path.iter_mut().zip(&self.mean).for_each(|(value, mean)| *value += mean);
        Ok(())
    }

    /// Sets the prior mean of an element in a period.
    pub(crate) fn set_mean(&mut self, period: usize, element: usize, mean: f64) {
        self.mean[period * self.width + element] = mean;
    }

    /// Says that a weighted sum of deviations from the mean is standard normal, and independent of the
    /// other such sums. Its terms are periods, elements and weights, in the order of the path. Each
    /// value of the path must be the last term of one sum.
    pub(crate) fn add_innovation(&mut self, terms: &[(usize, usize, f64)]) {
        let place = |&(period, element, _): &(usize, usize, f64)| period * self.width + element;
        for (i, term) in terms.iter().enumerate() {
            let column = self.precision.column_mut(place(term));
            terms[i..].iter().for_each(|later| column[place(later) - place(term)] += term.2 * later.2);
        }
        self.log_determinant += 2.0 * terms[terms.len() - 1].2.abs().ln();
    }

    /// Makes the whole path a random walk from a normal first value.
    pub(crate) fn random_walk(
        &mut self,
        (mean, first): (&[f64], &ArrayRef2<f64>),
        shocks: &ArrayRef2<f64>,
    ) -> Result<()> {
        let whitening =
            |covariance| lower_root(covariance).map(|root| solve_lower(&root, &Array2::eye(self.width)));
        let (first, shocks, mut terms) = (whitening(first)?, whitening(shocks)?, Vec::new());
        for (t, i) in (0..self.mean.len()).map(|place| (place / mean.len(), place % mean.len())) {
            terms.clear();
            if t > 0 {
                terms.extend((0..=i).map(|j| (t - 1, j, -shocks[[i, j]])));
            }
            terms.extend((0..=i).map(|j| (t, j, if t > 0 { shocks[[i, j]] } else { first[[i, j]] })));
            self.add_innovation(&terms);
            self.set_mean(t, i, mean[i]);
        }
        Ok(())
    }
}

/// Fills in the prior of a path from the parameters in a state.
pub(super) type PriorOfState<'a> = Box<dyn Fn(&[f64], &mut PathPrior) -> Result<()> + Sync + 'a>;

pub(super) struct LatentPath<'a> {
    /// Where a state has its values, by period and element.
    pub(super) places: Array2<usize>,
    /// The most periods that an innovation reaches back.
    pub(super) lags: usize,
    pub(super) prior: PriorOfState<'a>,
}

/// A parabola that stands for the log-likelihood of one period's values.
struct Measurement {
    centre: Array1<f64>,
    slope: Array1<f64>,
    curvature: Array2<f64>,
}

impl Measurement {
    /// Regresses the `scores` on the `values`, each with a row for every draw.
    fn fit(values: Array2<f64>, scores: Array2<f64>) -> Result<Self> {
        let [centre, slope] = [&values, &scores].map(|rows| rows.sum_axis(Axis(0)) / rows.nrows() as f64);
        let values = values - &centre;
        let root = Cholesky::new(&gram(&values))?.lower().to_owned();
        let whitening = solve_lower(&root, &Array2::eye(root.nrows()));
        // In whitened units, so that the units of the elements do not matter.
        let products = product(&product(&whitening, &product(&values.t(), &scores)), &root);
        let (curvatures, directions) = symmetric_eigen(&(-0.5 * (&products + &products.t())))?;
        let directions = directions * curvatures.mapv(|curvature| curvature.max(0.0).sqrt());
        Ok(Self { centre, slope, curvature: gram(&product(&directions.t(), &whitening)) })
    }
}

pub(super) struct PathProposal<'a> {
    path: &'a LatentPath<'a>,
    measurements: Vec<Measurement>,
}

impl<'a> PathProposal<'a> {
    /// From posterior states, and the derivatives of the log-likelihood at the same places.
    pub(super) fn fit(path: &'a LatentPath<'a>, states: &[&[f64]], scores: &[&[f64]]) -> Result<Self> {
        let of_period = |t: usize| {
            let shape = (states.len(), path.places.ncols());
            let [values, scores] = [states, scores]
                .map(|rows| Array2::from_shape_fn(shape, |(draw, i)| rows[draw][path.places[[t, i]]]));
            Measurement::fit(values, scores)
        };
        Ok(Self { path, measurements: parallel::try_map(path.places.nrows(), of_period)? })
    }

    /// The log of the prior over the proposal, at the path in `state`. With `rng`, that is drawn first.
    pub(super) fn log_ratio(&self, state: &mut [f64], rng: Option<&mut Stream>) -> Result<f64> {
        let (places, width) = (&self.path.places, self.path.places.ncols());
        let mut prior = PathPrior::new(places.nrows(), width, self.path.lags);
        (self.path.prior)(state, &mut prior)?;
        let PathPrior { mean, mut precision, log_determinant, .. } = prior;

        // The measurements' slope at the prior mean.
        let mut slopes = Vec::with_capacity(mean.len());
        for (t, Measurement { centre, slope, curvature }) in self.measurements.iter().enumerate() {
            for i in 0..width {
                let pull = (0..width).map(|j| curvature[[i, j]] * (centre[j] - mean[t * width + j]));
                slopes.push(slope[i] + pull.sum::<f64>());
                let column = precision.column_mut(t * width + i);
                (i..width).for_each(|j| column[j - i] += curvature[[j, i]]);
            }
        }
        let (cholesky, mut gaps) = (BandedCholesky::new(&precision)?, slopes.clone());
        cholesky.solve_lower(&mut gaps);
        let squares: f64 = gaps.iter().map(|x| x * x).sum();
        let mut total = 0.5 * (log_determinant - cholesky.log_determinant() + squares);
        if let Some(rng) = rng {
            gaps.iter_mut().zip(normals((1, mean.len()), rng)).for_each(|(gap, noise)| *gap += noise);
            cholesky.solve_upper(&mut gaps);
            places
                .iter()
                .zip(gaps.iter().zip(&mean))
                .for_each(|(&place, (gap, mean))| state[place] = mean + gap);
        } else {
            gaps.iter_mut()
                .zip(places.iter().zip(&mean))
                .for_each(|(gap, (&place, mean))| *gap = state[place] - mean);
        }
        for ((gaps, slopes), measurement) in
            gaps.chunks(width).zip(slopes.chunks(width)).zip(&self.measurements)
        {
            for i in 0..width {
                let bend: f64 = (0..width).map(|j| measurement.curvature[[i, j]] * gaps[j]).sum();
                total += gaps[i] * (0.5 * bend - slopes[i]);
            }
        }
        Ok(total)
    }
}
