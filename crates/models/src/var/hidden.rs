//! The values that a VAR with constant parameters does not see, and their exact joint draw.
//!
//! They are a guess that fits the data, plus a combination of directions that leave the data as they
//! are: one value in a gap, or a transfer between two neighbours under the same sum. So every draw
//! reproduces the aggregates, and the precision of the combination is banded.

use std::ops::Range;

use macrobayes_data::Dataset;
use macrobayes_distributions::functions::LN_TWO_PI;
use macrobayes_distributions::{Stream, standard_normal};
use macrobayes_linalg::{BandedCholesky, BandedMatrix};
use ndarray::{Array2, Array3, ArrayView2, Axis, aview1, s};

use super::gaps::{LinearShocks, StepLaw};
use super::{ReducedForm, lag_products};
use crate::blocks::{ConjugateRegression, Observations};
use crate::calendar::{Aggregate, Aggregation};
use crate::dense::{gram, inner, normals, product, solve_lower};
use crate::design::{Design, Terms};
use crate::error::{Result, require};
use crate::evidence::log_normal_density;
use crate::forecasting::LinearPath;
use crate::paths::{complete_rows, like, observed};

/// Raises one value and, if it is `paired`, lowers the next one of its series.
#[derive(Clone, Copy, Debug)]
pub(super) struct Direction {
    pub(super) row: usize,
    pub(super) series: usize,
    paired: bool,
}

impl Direction {
    pub(super) fn cells(self) -> impl Iterator<Item = (usize, f64)> {
        [(self.row, 1.0), (self.row + 1, -1.0)].into_iter().take(1 + usize::from(self.paired))
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Hidden {
    /// As they were given.
    pub(crate) data: Dataset,
    pub(crate) aggregates: Vec<Aggregate>,
    /// Each missing value is the last known one, which keeps the size of a random walk's steps.
    pub(crate) guesses: Dataset,
    /// The values that are known exactly, with NaN for the others.
    pub(crate) known: Dataset,
    /// The rows of each series from its first information to its last.
    spans: Vec<Range<usize>>,
    /// The mean and sd of each series' hidden values among the first lags, which no equation explains.
    pub(crate) first_values: Vec<(f64, f64)>,
    /// In the order of their rows.
    pub(super) directions: Vec<Direction>,
}

impl Hidden {
    pub(crate) fn new(mut data: Dataset, aggregates: Vec<Aggregate>) -> Result<Self> {
        let is_level = aggregates.iter().all(|one| one.aggregation != Aggregation::Growth);
        require(
            is_level,
            "aggregates of a VAR",
            "averages, sums or last values of levels, and no growth rates",
        )?;
        let mut known = data.values().to_owned();
        let sums = aggregates.iter().filter(|one| one.aggregation != Aggregation::EndOfPeriod);
        // A sum that reaches back before the data cannot be used.
        let periods = known.nrows();
        sums.clone()
            .for_each(|one| known.slice_mut(s![..one.first.1.min(periods), one.column]).fill(f64::NAN));
        data = Dataset::new(data.names(), data.periods()[0], known.clone())?;
        let (mut guesses, mut pairs) = (known.clone(), Array2::from_elem(known.dim(), None));
        for aggregate in sums {
            let (i, parts) = (
                aggregate.column,
                if aggregate.aggregation == Aggregation::Sum { aggregate.length } else { 1 },
            );
            for rows in (0..aggregate.count(known.nrows())).map(|place| aggregate.rows(place)) {
                let value = std::mem::replace(&mut known[[rows.end - 1, i]], f64::NAN);
                if !value.is_nan() {
                    guesses.slice_mut(s![rows.clone(), i]).fill(value / parts as f64);
                    rows.clone().for_each(|t| pairs[[t, i]] = Some(t + 1 < rows.end));
                }
            }
        }
        let (mut spans, mut first_values) = (Vec::new(), Vec::new());
        for (i, mut series) in guesses.columns_mut().into_iter().enumerate() {
            observed(&data, i)?;
            let seen: Vec<usize> = (0..series.len()).filter(|&t| !series[t].is_nan()).collect();
            let mut last = series[seen[0]];
            let span = seen[0]..seen[seen.len() - 1] + 1;
            let sd = aview1(&Vec::from_iter(seen.iter().map(|&t| series[t]))).std(0.0);
            // If the series is a line, this is how many sds it moves before it is first seen.
            let unseen = 12f64.sqrt() * span.start as f64 / span.len() as f64;
            first_values.push((last, sd * unseen.hypot(1.0)));
            spans.push(span);
            for x in &mut series {
                last = if x.is_nan() { last } else { *x };
                *x = last;
            }
        }
        let free = known.indexed_iter().filter(|(cell, value)| value.is_nan() && pairs[*cell] != Some(false));
        let directions = free
            .map(|((row, series), _)| Direction { row, series, paired: pairs[[row, series]].is_some() })
            .collect();
        let [guesses, known] =
            [guesses, known].map(|values| Dataset::new(data.names(), data.periods()[0], values));
        Ok(Self { guesses: guesses?, known: known?, data, aggregates, spans, first_values, directions })
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.directions.is_empty()
    }

    /// The number of directions, and so of the steps that give the hidden values.
    pub(crate) fn count(&self) -> usize {
        self.directions.len()
    }

    /// Whether so much of a series is hidden that a Gibbs sampler is slow: a quarter of its values.
    pub(crate) fn is_sparse(&self, series: usize) -> bool {
        4 * self.directions.iter().filter(|one| one.series == series).count() >= self.data.periods().len()
    }

    /// The observations that a VAR with these `lags` explains.
    pub(crate) fn explained(&self, lags: usize) -> ArrayView2<'_, f64> {
        self.data.values().slice_move(s![lags.., ..])
    }

    /// The typical size of each series' errors, from the part of the sample that it covers.
    pub(crate) fn scales(&self, lags: usize) -> Result<Vec<f64>> {
        self.scales_before(lags, usize::MAX)
    }

    /// The same from the rows before `end`, for each series that has enough of those.
    pub(super) fn scales_before(&self, lags: usize, end: usize) -> Result<Vec<f64>> {
        let (names, dates) = (self.data.names(), self.data.periods());
        let scale = |(name, span): (&String, &Range<usize>)| {
            let span = if lags.saturating_add(span.start + 4) < end {
                span.start..span.end.min(end)
            } else {
                span.clone()
            };
            let own = self.guesses.select([name])?.between(dates[span.start], dates[span.end - 1])?;
            let design = Design::new(own, lags.min(span.len() - 2), Terms::default())?;
            Ok(design.residual_scales(design.periods())?[0])
        };
        names.iter().zip(&self.spans).map(scale).collect()
    }

    /// Fails unless the periods that have all their values and lags make an improper `prior` proper. Hidden values
    /// could make the errors of the others as small as they like.
    pub(crate) fn check_proper(&self, design: &Design, prior: &ConjugateRegression) -> Result<()> {
        if prior.is_proper() {
            return Ok(());
        }
        let (complete, (k, n)) = (complete_rows(&self.known, design.lags), design.shape());
        let rows = Vec::from_iter((0..complete.len()).filter(|&t| complete[t]));
        // A prior of other regressors counts as flat.
        let prior = if prior.shape() == [k, n] { prior.clone() } else { ConjugateRegression::flat(k, n) };
        let posterior = prior.update(&Observations::of_rows(&design.rows.select(Axis(0), &rows), k)?)?;
        let need = "proper, unless enough periods have all their values and lags";
        require(posterior.is_proper(), "prior of a model with hidden values", need)
    }

    /// The directions from this one on that share an equation with it.
    fn reach(&self, direction: usize, lags: usize) -> usize {
        let later = &self.directions[direction..];
        later.iter().take_while(|other| other.row <= later[0].row + lags + 1).count()
    }

    pub(super) fn empty_precision(&self, lags: usize) -> BandedMatrix {
        BandedMatrix::zeros(
            self.count(),
            (0..self.count()).map(|a| self.reach(a, lags)).max().unwrap_or(1) - 1,
        )
    }

    /// The precision of the steps, and the slope of their log density at the guesses, whose `design` this is.
    pub(super) fn conditional(&self, design: &Design, form: &ReducedForm) -> Result<StepLaw> {
        let (values, directions) = (self.guesses.values(), &self.directions);
        if form.volatility.is_some() {
            return Ok(self.law_of_steps(&values, &LinearShocks::of_form(design, form)?));
        }
        let (n, lags, whitening) = (design.variables(), design.lags, form.whitening()?);
        // Row `t` of the equations holds rows `t` to `t + lags` of the data.
        let equations =
            |first: usize, last: usize| last.saturating_sub(lags)..design.periods().min(first + 1);
        let shocks = product(&design.residuals(&form.coefficients), &whitening.slice(s![.., lags * n..]).t());
        let (shocks, squares) = (shocks.as_slice().unwrap_or_default(), gram(&whitening));
        // For each series, the weights of one value in the shocks of its own period and of the next ones.
        let weights =
            |i: usize| (0..=lags).rev().flat_map(|at| whitening.column(at * n + i)).copied().collect();
        let weights: Vec<Vec<f64>> = (0..n).map(weights).collect();
        // Away from the ends of the sample, two values share equations that depend only on their distance.
        let inside = Array3::from_shape_fn((lags + 1, n, n), |(apart, i, j)| {
            (apart..=lags).map(|at| squares[[(at - apart) * n + i, at * n + j]]).sum::<f64>()
        });
        let between = |(t, i): (usize, usize), (u, j): (usize, usize)| {
            let (first, last) = (t.min(u), t.max(u));
            if last >= lags && first < design.periods() {
                let place = if t <= u { (u - t, i, j) } else { (t - u, j, i) };
                return inside.get(place).copied().unwrap_or(0.0);
            }
            let shared: f64 =
                equations(first, last).map(|e| squares[[(t - e) * n + i, (u - e) * n + j]]).sum();
            shared + if (t, i) == (u, j) && t < lags { self.first_values[i].1.powi(-2) } else { 0.0 }
        };
        let slope = |t: usize, i: usize| {
            let ((mean, sd), reached) = (self.first_values[i], equations(t, t));
            let prior = if t < lags { (mean - values[[t, i]]) / (sd * sd) } else { 0.0 };
            prior
                - inner(
                    &shocks[reached.start * n..reached.end * n],
                    &weights[i][lags.saturating_sub(t) * n..],
                )
        };
        let mut precision = self.empty_precision(lags);
        let mut slopes = Vec::with_capacity(directions.len());
        for (a, one) in directions.iter().enumerate() {
            slopes.push(one.cells().map(|(t, sign)| sign * slope(t, one.series)).sum());
            for (entry, other) in
                precision.column_mut(a).iter_mut().zip(&directions[a..a + self.reach(a, lags)])
            {
                for (t, sign) in one.cells() {
                    *entry += other
                        .cells()
                        .map(|(u, own)| sign * own * between((t, one.series), (u, other.series)))
                        .sum::<f64>();
                }
            }
        }
        Ok(StepLaw { precision, slopes })
    }

    /// Draws the step along each direction.
    pub(crate) fn draw_steps(
        &self,
        design: &Design,
        form: &ReducedForm,
        rng: &mut Stream,
    ) -> Result<Vec<f64>> {
        if self.is_empty() {
            return Ok(Vec::new());
        }
        self.conditional(design, form)?.draw(rng)
    }

    /// Adds the rows from `first` on to a path, with their joint law given all the data.
    pub(super) fn add_last_rows(
        &self,
        design: &Design,
        form: &ReducedForm,
        first: usize,
        path: &mut LinearPath,
    ) -> Result<()> {
        let StepLaw { precision, slopes: mut whitened } = self.conditional(design, form)?;
        let (cholesky, directions) = (BandedCholesky::new(&precision)?, &self.directions);
        cholesky.solve_lower(&mut whitened);
        let recent = directions.partition_point(|one| one.row + 1 < first)..directions.len();
        let step = |j: usize| (cholesky.upper_step(j).0, cholesky.upper_step(j).1.to_vec());
        let (last, start) =
            (path.add_last_unknowns(recent.clone(), &whitened, &step, &|_, _, _| ()), path.node_count());
        for ((t, i), &guess) in self.guesses.values().slice(s![first.., ..]).indexed_iter() {
            path.nodes([guess]);
            for j in recent.clone().filter(|&j| directions[j].series == i) {
                let own = directions[j].cells().filter(|cell| cell.0 == first + t);
                own.for_each(|(_, sign)| path.add_sum(last - j, [sign]));
            }
        }
        path.show_from(start);
        Ok(())
    }

    /// The data at the VAR's frequency, after these steps from the guesses.
    pub(super) fn values_at(&self, steps: &[f64]) -> Array2<f64> {
        let mut values = self.guesses.values().to_owned();
        for (one, step) in self.directions.iter().zip(steps) {
            one.cells().for_each(|(t, sign)| values[[t, one.series]] += sign * step);
        }
        values
    }

    /// The same, with a path for each series.
    pub(super) fn series_at(&self, steps: &[f64]) -> Vec<Vec<f64>> {
        self.values_at(steps).columns().into_iter().map(|series| series.to_vec()).collect()
    }

    /// Draws the data at the VAR's frequency. The `design` is that of the guesses.
    pub(crate) fn draw(&self, design: &Design, form: &ReducedForm, rng: &mut Stream) -> Result<Array2<f64>> {
        Ok(self.values_at(&self.draw_steps(design, form, rng)?))
    }

    /// The regression after these steps.
    pub(crate) fn observations_at(&self, design: &Design, steps: &[f64]) -> Result<Observations> {
        if let Some(observations) = lag_products::observations(design, &self.series_at(steps)) {
            return Ok(observations);
        }
        let (values, mut rows) = (self.values_at(steps), design.rows.clone());
        for one in &self.directions {
            one.cells().for_each(|(t, _)| design.put((t, one.series), values[[t, one.series]], &mut rows));
        }
        Observations::of_rows(&rows, design.regressors.len())
    }

    /// The regression of a new draw.
    pub(crate) fn observations(
        &self,
        design: &Design,
        form: &ReducedForm,
        rng: &mut Stream,
    ) -> Result<Observations> {
        self.observations_at(design, &self.draw_steps(design, form, rng)?)
    }

    /// What turns the VAR's log density of the completed data into that of the steps and of the
    /// [`explained`](Self::explained) observations, given the others. Steps that are left out are zero.
    pub(crate) fn log_prior_of_steps(&self, lags: usize, steps: &[f64]) -> f64 {
        let (values, first) = (self.values_at(steps), self.known.values().slice_move(s![..lags, ..]));
        let unknown = first.indexed_iter().filter(|(_, value)| value.is_nan());
        let mut total: f64 =
            unknown.map(|(cell, _)| log_normal_density(values[cell], self.first_values[cell.1])).sum();
        for one in self.aggregates.iter().filter(|one| one.aggregation != Aggregation::EndOfPeriod) {
            let ((mean, sd), length) = (self.first_values[one.column], one.length as f64);
            let spans = (0..one.count(values.nrows())).map(|place| one.rows(place));
            for rows in spans.filter(|rows| !self.data.values()[[rows.end - 1, one.column]].is_nan()) {
                // A sum and the steps under it have a unit Jacobian.
                if rows.end <= lags {
                    let sum = values.slice(s![rows, one.column]).sum();
                    total -= log_normal_density(sum, (length * mean, length.sqrt() * sd));
                } else if one.aggregation == Aggregation::Average {
                    total += length.ln();
                }
            }
        }
        total
    }

    /// The log density of the [`explained`](Self::explained) observations, with the hidden values integrated out.
    pub(crate) fn log_likelihood(&self, design: &Design, form: &ReducedForm) -> Result<f64> {
        let (root, StepLaw { precision, mut slopes }) = (form.root()?, self.conditional(design, form)?);
        let scales = form.scales(design.lags, design.periods());
        let squares = solve_lower(&root, &(design.residuals(&form.coefficients) / &scales).t()).pow2().sum()
            + 2.0 * design.variables() as f64 * scales.ln().sum();
        let of_period = 0.5 * design.variables() as f64 * LN_TWO_PI + root.diag().ln().sum();
        let at_guesses =
            self.log_prior_of_steps(design.lags, &[]) - design.periods() as f64 * of_period - 0.5 * squares;
        let cholesky = BandedCholesky::new(&precision)?;
        cholesky.solve_lower(&mut slopes);
        let gain: f64 = slopes.iter().map(|slope| slope * slope + LN_TWO_PI).sum();
        Ok(at_guesses + 0.5 * (gain - cholesky.log_determinant()))
    }

    /// The first lags, with their hidden values drawn from the prior.
    pub(crate) fn draw_first(&self, lags: usize, rng: &mut Stream) -> Array2<f64> {
        let mut values = self.known.values().slice(s![..lags, ..]).to_owned();
        for ((_, i), value) in values.indexed_iter_mut().filter(|(_, value)| value.is_nan()) {
            *value = self.first_values[i].0 + self.first_values[i].1 * standard_normal(rng);
        }
        values
    }

    /// Data with the same gaps and aggregates, and the same known values among the first lags.
    pub(crate) fn simulate(&self, design: &Design, form: &ReducedForm, rng: &mut Stream) -> Result<Dataset> {
        let mut values = self.guesses.values().to_owned();
        values.slice_mut(s![..design.lags, ..]).assign(&self.draw_first(design.lags, rng));
        let errors = normals(design.y().dim(), rng).dot(&form.root()?.t())
            * form.scales(design.lags, design.periods());
        let path = design.with_values(values.clone())?.run(&form.coefficients, design.lags, &errors)?;
        values.slice_mut(s![design.lags.., ..]).assign(&path);
        for aggregate in &self.aggregates {
            for (place, value) in aggregate.of(values.column(aggregate.column)).into_iter().enumerate() {
                values[[aggregate.rows(place).end - 1, aggregate.column]] = value;
            }
        }
        like(&self.data, values)
    }
}
