//! The prior of break dates, with the staying probabilities integrated out.

use macrobayes_distributions::Stream;
use macrobayes_distributions::draw_place;

/// Regimes whose lengths are geometric given a `Beta(stay, leave)` staying probability.
pub(super) struct Spells {
    /// The probability of each length.
    lengths: Vec<f64>,
    /// For each number of breaks, the probability that the last falls in each period, up to a factor.
    dates: Vec<Vec<f64>>,
    /// The log probability that all breaks fall inside the sample.
    pub(super) log_inside: f64,
}

impl Spells {
    pub(super) fn new(stay: f64, leave: f64, breaks: usize, periods: usize) -> Self {
        let (mut lengths, mut lasting) = (vec![0.0; periods], 1.0);
        for length in 1..periods {
            let stays = stay + (length - 1) as f64;
            lengths[length] = lasting * leave / (stays + leave);
            lasting *= stays / (stays + leave);
        }
        let (mut dates, mut log_inside) =
            (vec![(0..periods).map(|t| f64::from(t == 0)).collect::<Vec<_>>()], 0.0);
        for done in 0..breaks {
            let mut next = vec![0.0; periods];
            for (t, &p) in dates[done].iter().enumerate().filter(|(_, p)| **p > 0.0) {
                next[t..].iter_mut().zip(&lengths).for_each(|(sum, length)| *sum += p * length);
            }
            let total: f64 = next.iter().sum();
            log_inside += total.ln();
            dates.push(next.iter().map(|p| p / total).collect());
        }
        Self { lengths, dates, log_inside }
    }

    /// A path that has all its breaks inside the sample.
    pub(super) fn draw(&self, rng: &mut Stream) -> Vec<usize> {
        let (mut path, mut later) = (vec![0; self.lengths.len()], None);
        for dates in self.dates[1..].iter().rev() {
            let date = match later {
                None => draw_place(dates.iter().copied(), rng),
                Some(later) => draw_place((0..later).map(|t: usize| dates[t] * self.lengths[later - t]), rng),
            };
            path[date..].iter_mut().for_each(|regime| *regime += 1);
            later = Some(date);
        }
        path
    }
}
