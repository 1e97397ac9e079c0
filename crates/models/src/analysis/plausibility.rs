//! How far a scenario lies from what the model expects.

use ndarray::ArrayView2;

/// A scenario is absurd if shocks of its size have a normal tail probability beyond this many standard deviations,
/// which is about 1 in 10,000.
const ABSURD: f64 = 3.72;

/// How unusual the shocks are that bring a scenario about.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Plausibility {
    squares: f64,
    conditions: usize,
    shocks: usize,
}

impl Plausibility {
    /// From the standard normal shock that meets each condition, by draw. The forecast has so many `shocks` in all.
    pub(crate) fn new(needed: ArrayView2<'_, f64>, shocks: usize) -> Self {
        let median = |column: ndarray::ArrayView1<'_, f64>| {
            let mut values = column.to_vec();
            let middle = values.len() / 2;
            *values.select_nth_unstable_by(middle, f64::total_cmp).1
        };
        let squares = needed.columns().into_iter().map(|column| median(column).powi(2)).sum();
        Self { squares, conditions: needed.ncols(), shocks }
    }

    /// The length of the least shift of the shocks, in standard deviations, that moves the centre of the forecast
    /// onto the conditions.
    pub fn distance(&self) -> f64 {
        self.squares.sqrt()
    }

    /// That shift's Kullback-Leibler divergence, as the bias `q` of a coin (Antolín-Díaz, Petrella and Rubio-Ramírez
    /// 2021): 0.5 if the scenario is what the model expects, and towards 1 as it becomes implausible. The loss of
    /// variance is left out, since for an exact condition its divergence is infinite.
    pub fn coin_bias(&self) -> f64 {
        0.5 * (1.0 + (-(-self.squares / self.shocks as f64).exp_m1()).sqrt())
    }

    /// Whether the model gives a shift of this length a chance below about 1 in 10,000.
    pub fn is_absurd(&self) -> bool {
        // Wilson and Hilferty's quantile of a chi-squared law.
        let spread = 2.0 / (9.0 * self.conditions as f64);
        self.squares > self.conditions as f64 * (1.0 - spread + ABSURD * spread.sqrt()).powi(3)
    }

    pub(crate) fn warning(&self) -> Option<String> {
        self.is_absurd().then(|| {
            format!(
                "the scenario is implausible: its {} condition(s) take shocks of {:.1} standard deviations in all \
                 (q = {:.2}); check their units, or let more shocks meet them",
                self.conditions,
                self.distance(),
                self.coin_bias()
            )
        })
    }
}
