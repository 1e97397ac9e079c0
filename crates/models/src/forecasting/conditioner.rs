//! Standard normal inputs, given linear conditions on them.
//!
//! The conditions' values are `centre + factor u` for a lower triangular factor and standard normal `u`. Exact
//! conditions fix the first coordinates of `u`, ranges cut the others, and all that is at right angles to the
//! conditions stays as it was drawn.

use macrobayes_distributions::{Stream, TruncatedNormal, standard_normal};
use ndarray::{Array1, Array2, ArrayRef2, Axis};
use rand::distr::Distribution;

use crate::dense::{add_multiple, inner, product, solve_lower, solve_upper, triangle};
use crate::error::Result;

/// Tries at an exact draw inside all ranges, and then the Gibbs sweeps that stand in for one.
const TRIES: usize = 200;
const SWEEPS: usize = 200;

/// A condition whose own part is a smaller share of its size cannot be moved.
const LEAST_SHARE: f64 = 1e-9;

/// The lower and upper bound of a condition. The exact ones, whose bounds are equal, come first.
pub(super) type Bounds = (f64, f64);

pub(super) struct Conditioner {
    /// The effect of each input on each condition.
    rows: Array2<f64>,
    factor: Array2<f64>,
}

impl Conditioner {
    /// `sizes` has the length that each row would have if all shocks could move it. The error is the first
    /// condition that those before it fix.
    pub(super) fn new(rows: Array2<f64>, sizes: &[f64]) -> std::result::Result<Self, usize> {
        let factor = triangle(&rows.t()).reversed_axes().as_standard_layout().into_owned();
        match (0..sizes.len()).find(|&c| !(factor[[c, c]] > LEAST_SHARE * sizes[c])) {
            Some(fixed) => Err(fixed),
            None => Ok(Self { rows, factor }),
        }
    }

    fn row(matrix: &Array2<f64>, c: usize) -> &[f64] {
        matrix.row(c).to_slice().expect("the standard order")
    }

    /// The conditions' `values` less what these `inputs` add.
    pub(super) fn centre(&self, values: &[f64], inputs: &[f64]) -> Vec<f64> {
        values.iter().enumerate().map(|(c, value)| value - inner(Self::row(&self.rows, c), inputs)).collect()
    }

    /// The mean and standard deviation of condition `c`, given the coordinates before it.
    fn law(&self, c: usize, centre: &[f64], coordinates: &[f64]) -> (f64, f64) {
        (centre[c] + inner(&Self::row(&self.factor, c)[..c], coordinates), self.factor[[c, c]])
    }

    fn standardised(&self, c: usize, (centre, bounds): (&[f64], &[Bounds]), coordinates: &[f64]) -> Bounds {
        let (mean, sd) = self.law(c, centre, coordinates);
        ((bounds[c].0 - mean) / sd, (bounds[c].1 - mean) / sd)
    }

    /// Coordinates that meet one condition after another, and the log density or probability of each given those
    /// before it (Geweke, Hajivassiliou and Keane). Without `rng` each is the nearest to zero.
    pub(super) fn in_turn(
        &self,
        centre: &[f64],
        bounds: &[Bounds],
        mut rng: Option<&mut Stream>,
    ) -> Result<[Vec<f64>; 2]> {
        let (mut coordinates, mut logs) = (Vec::new(), Vec::new());
        for c in 0..bounds.len() {
            let (lower, upper) = self.standardised(c, (centre, bounds), &coordinates);
            let (coordinate, log) = match rng.as_deref_mut().filter(|_| lower < upper) {
                Some(rng) => {
                    let law = TruncatedNormal::new(0.0, 1.0, lower, upper)?;
                    (law.sample(rng), law.log_mass())
                }
                None => (lower.max(upper.min(0.0)), -0.5 * lower * lower - self.factor[[c, c]].ln()),
            };
            coordinates.push(coordinate);
            logs.push(log);
        }
        Ok([coordinates, logs])
    }

    /// Turns coordinates that were drawn [in turn](Self::in_turn) into a draw given all ranges at once. `last` has
    /// the values at which a Markov chain stands.
    pub(super) fn draw_jointly(
        &self,
        (centre, bounds): (&[f64], &[Bounds]),
        coordinates: &mut Vec<f64>,
        last: Option<&[f64]>,
        rng: &mut Stream,
    ) -> Result<()> {
        let (count, exact) = (bounds.len(), bounds.partition_point(|(lower, upper)| lower == upper));
        if count < exact + 2 {
            return Ok(());
        }
        let (lower, upper) = self.standardised(exact, (centre, bounds), coordinates);
        let (first, mut tried) = (TruncatedNormal::new(0.0, 1.0, lower, upper)?, coordinates.clone());
        for _ in 0..TRIES {
            tried[exact] = first.sample(rng);
            let inside = (exact + 1..count).all(|c| {
                let (lower, upper) = self.standardised(c, (centre, bounds), &tried);
                tried[c] = standard_normal(rng);
                (lower..=upper).contains(&tried[c])
            });
            if inside {
                *coordinates = tried;
                return Ok(());
            }
        }
        // Gibbs sweeps over the conditions' values, whose ranges form a box.
        let inverse = solve_lower(&self.factor, &Array2::eye(count));
        let slopes = inverse.t().as_standard_layout().into_owned();
        let mut values = self.values(centre, coordinates);
        last.inspect(|last| values[exact..].copy_from_slice(&last[exact..]));
        *coordinates =
            inverse.dot(&Array1::from_iter(values.iter().zip(centre).map(|(a, b)| a - b))).to_vec();
        for c in (0..SWEEPS).flat_map(|_| exact..count) {
            let slope = Self::row(&slopes, c);
            let precision = inner(slope, slope);
            let mean = values[c] - inner(slope, coordinates) / precision;
            let value =
                TruncatedNormal::new(mean, precision.sqrt().recip(), bounds[c].0, bounds[c].1)?.sample(rng);
            add_multiple(coordinates, value - values[c], slope);
            values[c] = value;
        }
        Ok(())
    }

    pub(super) fn values(&self, centre: &[f64], coordinates: &[f64]) -> Vec<f64> {
        (0..centre.len()).map(|c| centre[c] + inner(&Self::row(&self.factor, c)[..=c], coordinates)).collect()
    }

    /// Changes the `inputs` as little as gives the conditions these values.
    pub(super) fn reach(&self, centre: &[f64], values: &[f64], inputs: &mut [f64]) {
        let wanted = Vec::from_iter(values.iter().zip(centre).map(|(value, centre)| value - centre));
        // The second pass removes the rounding errors of the first.
        for _ in 0..2 {
            let mut gaps = self.centre(&wanted, inputs);
            for c in 0..gaps.len() {
                gaps[c] = (gaps[c] - inner(&Self::row(&self.factor, c)[..c], &gaps)) / self.factor[[c, c]];
            }
            for c in (0..gaps.len()).rev() {
                let weight = gaps[c] / self.factor[[c, c]];
                add_multiple(&mut gaps[..c], -weight, Self::row(&self.factor, c));
                add_multiple(inputs, weight, Self::row(&self.rows, c));
            }
        }
    }

    /// For each condition from `first` on, the least change of the inputs that moves it alone, and by its gap.
    pub(super) fn single_moves(&self, first: usize, gaps: &[f64]) -> Array2<f64> {
        let moves = Array2::from_shape_fn((first + gaps.len(), gaps.len()), |(c, k)| {
            f64::from(c == first + k) * gaps[k]
        });
        product(&self.rows.t(), &solve_upper(&self.factor.t(), &solve_lower(&self.factor, &moves)))
    }
}

/// The length of each row.
pub(super) fn lengths(rows: &ArrayRef2<f64>) -> Vec<f64> {
    rows.axis_iter(Axis(0)).map(|row| row.dot(&row).sqrt()).collect()
}
