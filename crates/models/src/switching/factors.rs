//! Factors that scale whole groups of coefficients, and average one over the regimes.
//!
//! Fixing the first regime's instead would make the prior depend on the labels.

use macrobayes_distributions::functions::LN_TWO_PI;
use macrobayes_distributions::{Stream, standard_normal};
use ndarray::Array2;

use super::layout::Layout;
use crate::blocks::Normals;
use crate::error::{Result, require};

/// A group's factors are `N(1, spread²)`, given that their mean is one.
#[derive(Debug)]
pub(super) struct Factors {
    spread: f64,
    /// Where they lie among the values, by regime and group.
    places: Array2<usize>,
}

/// The regime, each group's term at a factor of one, the sum of all terms plus an error, and the error's precision.
pub(super) type Row = (usize, Vec<f64>, f64, f64);

impl Factors {
    /// The default prior sd.
    pub(super) const SPREAD: f64 = 1.0;

    /// For some `groups` of each copy of a `part`.
    pub(super) fn new(
        layout: &Layout,
        part: usize,
        groups: std::ops::Range<usize>,
        spread: f64,
    ) -> Result<Self> {
        require(
            spread > 0.0 && spread.is_finite(),
            "spread of the switching factors",
            "positive and finite",
        )?;
        let place = |(regime, group): (usize, usize)| layout.copy(part, regime).start + groups.start + group;
        Ok(Self { spread, places: Array2::from_shape_fn((layout.copies(part), groups.len()), place) })
    }

    pub(super) fn groups(&self) -> usize {
        self.places.ncols()
    }

    pub(super) fn of(&self, values: &[f64], regime: usize, group: usize) -> f64 {
        values[self.places[[regime, group]]]
    }

    pub(super) fn draw_prior(&self, values: &mut [f64], rng: &mut Stream) {
        for places in self.places.columns() {
            let gaps = places.mapv(|_| self.spread * standard_normal(rng));
            let mean = gaps.sum() / gaps.len() as f64;
            places.iter().zip(gaps).for_each(|(&place, gap)| values[place] = 1.0 + gap - mean);
        }
    }

    /// The density of all but the last regime's.
    pub(super) fn log_prior(&self, values: &[f64]) -> f64 {
        let squares: f64 =
            self.places.iter().map(|&place| ((values[place] - 1.0) / self.spread).powi(2)).sum();
        let count = self.places.nrows() as f64;
        0.5 * (self.groups() as f64 * (count.ln() - (count - 1.0) * (LN_TWO_PI + 2.0 * self.spread.ln()))
            - squares)
    }

    /// Draws them all given some `rows`.
    pub(super) fn update(&self, rows: &[Row], values: &mut [f64], rng: &mut Stream) -> Result<()> {
        let (last, groups) = (self.places.nrows() - 1, self.groups());
        if last * groups == 0 {
            return Ok(());
        }
        // The unknowns are the gaps from one in all regimes but the last, whose gap is minus their sum.
        let mut equations = Normals(vec![(0.0, self.spread); last * groups]).equations();
        let mut add = |regime: usize, terms: &[f64], target: f64, precision: f64| {
            let sign = |other: usize| if regime == last { -1.0 } else { f64::from(other == regime) };
            let x = Vec::from_iter((0..last * groups).map(|i| sign(i / groups) * terms[i % groups]));
            equations.add(&x, target, precision);
        };
        for group in 0..groups {
            add(
                last,
                &Vec::from_iter((0..groups).map(|other| f64::from(other == group))),
                0.0,
                self.spread.powi(-2),
            );
        }
        for (regime, terms, sum, precision) in rows {
            add(*regime, terms, sum - terms.iter().sum::<f64>(), *precision);
        }
        let gaps = equations.draw(rng)?;
        for ((regime, group), &place) in self.places.indexed_iter() {
            let rest = || -gaps[group..].iter().step_by(groups).sum::<f64>();
            values[place] = 1.0 + if regime == last { rest() } else { gaps[regime * groups + group] };
        }
        Ok(())
    }
}
