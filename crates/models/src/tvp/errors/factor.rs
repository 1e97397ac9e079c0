use std::ops::Range;
use std::sync::Arc;

use macrobayes_distributions::{Stream, standard_normal};
use macrobayes_linalg::{Cholesky, symmetric_eigen};
use macrobayes_mcmc::{Quantity, Step};
use ndarray::{Array2, ArrayView2, Axis, aview1, s};

use super::ErrorLaw;
use crate::blocks::{Normals, VolatilityPath, VolatilityPrior};
use crate::dense::{add_multiple, draw_from_precision, gram, inner, normals, product};
use crate::design::Design;
use crate::error::{Result, require};
use crate::evidence::{Integral, UNBOUNDED, log_normal_density};
use crate::paths::{Layout, sd_of_log_variance};
use crate::tvp::factors::{flat, flat_mut, root, row_start};
use crate::tvp::places::{LogVariances, Track};
use crate::tvp::training::Estimate;

/// The default prior sd of the level of a series' own log variance. A wider one lets it sink without bound where a
/// factor explains nearly all of the series.
const OWN_LEVEL_SD: f64 = 2.0;

/// Errors that are loadings times factors plus parts of their own, all with independent volatilities. No loading is
/// restricted, so the order of the series does not matter (Chan, Eisenstat and Yu 2022).
///
/// The other blocks see each period's covariance with the factors integrated out.
#[derive(Clone, Debug)]
pub(in crate::tvp) struct Factor {
    /// The size of each error, which is the prior sd of its loadings.
    sds: Vec<f64>,
    /// To start from.
    rough_errors: Arc<Array2<f64>>,
    count: usize,
    /// By series and factor.
    loadings: Range<usize>,
    /// Those of the series, and then of the factors.
    paths: Vec<(VolatilityPath, Range<usize>)>,
    periods: usize,
    /// The log variance of each error in the last period.
    last: Range<usize>,
    relations: Track,
    log_variances: LogVariances,
}

/// Takes the errors of a period in turn, as a Kalman filter of the factors would.
#[derive(Default)]
struct Filter {
    /// By factor, the weights of its mean on the errors so far.
    weights: Vec<f64>,
    covariance: Vec<f64>,
    gain: Vec<f64>,
}

impl Filter {
    /// Sets the `relations` and `log_variances` of the covariance that the `variances` of all paths give.
    fn split(
        &mut self,
        loadings: &[f64],
        variances: &[f64],
        relations: &mut [f64],
        log_variances: &mut [f64],
    ) {
        let (n, count) = (log_variances.len(), variances.len() - log_variances.len());
        self.weights.clear();
        self.weights.resize(count * n, 0.0);
        self.covariance.clear();
        self.covariance.resize(count * count, 0.0);
        self.covariance.iter_mut().step_by(count + 1).zip(&variances[n..]).for_each(|(to, from)| *to = *from);
        for (j, own) in loadings.chunks_exact(count).enumerate() {
            let row = &mut relations[row_start(j)..row_start(j + 1)];
            row.fill(0.0);
            own.iter()
                .zip(self.weights.chunks_exact(n))
                .for_each(|(x, weights)| add_multiple(row, -x, weights));
            self.gain.clear();
            self.gain.extend(self.covariance.chunks_exact(count).map(|row| inner(row, own)));
            let variance = variances[j] + inner(&self.gain, own).max(0.0);
            log_variances[j] = variance.ln();
            let rows = self.weights.chunks_exact_mut(n).zip(self.covariance.chunks_exact_mut(count));
            for ((weights, covariances), gain) in rows.zip(&self.gain) {
                add_multiple(weights, gain / variance, row);
                weights[j] = gain / variance;
                add_multiple(covariances, -gain / variance, &self.gain);
            }
        }
    }
}

/// The residuals of each series on a constant and its own first lag.
fn rough_errors(design: &Design) -> Array2<f64> {
    let centred = |values: ArrayView2<'_, f64>| &values - values.sum_axis(Axis(0)) / values.nrows() as f64;
    let mut errors = centred(design.y());
    let lags = centred(design.x().slice_move(s![.., ..design.lagged().min(design.variables())]));
    for (mut series, lag) in errors.columns_mut().into_iter().zip(lags.columns()) {
        let slope = lag.dot(&series) / lag.dot(&lag).max(f64::MIN_POSITIVE);
        series.scaled_add(-slope, &lag);
    }
    errors
}

impl Factor {
    pub(in crate::tvp) fn new(
        (count, prior): (usize, VolatilityPrior),
        estimate: &Estimate,
        design: &Design,
        layout: &mut Layout,
    ) -> Result<Self> {
        let (n, periods) = (design.variables(), design.periods());
        require(count > 0, "number of volatility factors", "at least 1")?;
        require(count < n, "number of volatility factors", "below the number of series")?;
        let sds = estimate.root.pow2().sum_axis(Axis(1)).sqrt().to_vec();
        let own = sds.iter().map(|sd| prior.or_level((0.5 * sd * sd).ln(), OWN_LEVEL_SD));
        let (loadings, mut paths) = (layout.reserve(n * count), Vec::new());
        for prior in own.chain(std::iter::repeat_n(prior.centred(), count)) {
            let block = VolatilityPath::new(prior, 1.0)?;
            let at = layout.reserve(block.parameters().len() + periods);
            paths.push((block, at));
        }
        // Factors have no sign and no order, so the draws show only what does not depend on those.
        for (slot, name) in paths[0].0.parameters().into_iter().enumerate() {
            let quantity = Quantity::scalar(format!("volatility_{name}")).axis(design.names());
            layout.show(quantity, paths[..n].iter().map(|(_, at)| at.start + slot), |x| x);
            if count == 1 && name != "level" {
                layout.show(Quantity::scalar(format!("factor_{name}")), [paths[n].1.start + slot], |x| x);
            }
        }
        let last = layout.reserve(n);
        layout.show(
            Quantity::scalar("last_volatility").axis(design.names()),
            last.clone(),
            sd_of_log_variance,
        );
        let relations = Track::varying(layout.reserve(periods * row_start(n)).start, row_start(n));
        let log_variances = LogVariances { start: layout.reserve(periods * n).start, in_time: n, across: 1 };
        let rough_errors = rough_errors(design).into();
        Ok(Self { sds, rough_errors, count, loadings, paths, periods, last, relations, log_variances })
    }

    fn loadings<'a>(&self, state: &'a [f64]) -> ArrayView2<'a, f64> {
        ArrayView2::from_shape((self.sds.len(), self.count), &state[self.loadings.clone()]).expect("they fit")
    }

    /// The loadings in units of their prior sds.
    fn scaled_loadings(&self, state: &[f64]) -> Array2<f64> {
        &self.loadings(state) / &aview1(&self.sds).insert_axis(Axis(1))
    }

    /// By period and path.
    fn variances(&self, state: &[f64]) -> Array2<f64> {
        let shape = (self.periods, self.paths.len());
        Array2::from_shape_fn(shape, |(t, j)| state[self.paths[j].1.end - self.periods + t].exp())
    }

    /// Hands `each` period's precision of the factors given its `errors`, and that times their mean.
    fn conditionals(
        &self,
        (errors, variances): (&Array2<f64>, &Array2<f64>),
        state: &[f64],
        each: &mut dyn FnMut(usize, &Cholesky, &mut [f64]),
    ) -> Result<()> {
        let (n, count, mut cholesky) = (self.sds.len(), self.count, Cholesky::default());
        let (mut precision, mut shift) = (Array2::zeros((count, count)), vec![0.0; count]);
        let periods = flat(errors).chunks_exact(n).zip(flat(variances).chunks_exact(n + count));
        for (t, (errors, variances)) in periods.enumerate() {
            precision.fill(0.0);
            shift.fill(0.0);
            (0..count).for_each(|j| precision[[j, j]] = variances[n + j].recip());
            for ((own, error), variance) in
                state[self.loadings.clone()].chunks_exact(count).zip(errors).zip(variances)
            {
                add_multiple(&mut shift, error / variance, own);
                let rows = flat_mut(&mut precision).chunks_exact_mut(count);
                rows.zip(own).for_each(|(row, loading)| add_multiple(row, loading / variance, own));
            }
            cholesky.factor(&precision)?;
            each(t, &cholesky, &mut shift);
        }
        Ok(())
    }
}

impl ErrorLaw for Factor {
    fn places(&self) -> (Track, LogVariances) {
        (self.relations, self.log_variances)
    }

    /// The factors start as principal components. From less, a chain can settle where a factor follows one series
    /// and misses a shock that hit them all.
    fn start(&self, state: &mut [f64], rng: &mut Stream) -> Result<()> {
        let sds = aview1(&self.sds);
        let errors = &*self.rough_errors / &sds + normals(self.rough_errors.dim(), rng) * 0.05;
        let (variances, axes) = symmetric_eigen(&(gram(&errors) / self.periods as f64))?;
        let mut order = Vec::from_iter(0..variances.len());
        order.sort_by(|&a, &b| variances[b].total_cmp(&variances[a]));
        let (axes, sizes) = (
            axes.select(Axis(1), &order[..self.count]),
            variances.select(Axis(0), &order[..self.count]).sqrt(),
        );
        let (factors, loadings) = (product(&errors, &axes) / &sizes, axes * &sizes);
        let own = (errors - product(&factors, &loadings.t())) * sds;
        for ((block, at), part) in self.paths.iter().zip(own.columns().into_iter().chain(factors.columns())) {
            state[at.clone()].copy_from_slice(&block.start(&part.to_vec(), rng)?);
        }
        let loadings = loadings * sds.insert_axis(Axis(1));
        state[self.loadings.clone()].iter_mut().zip(&loadings).for_each(|(to, from)| *to = *from);
        self.derive(state)
    }

    fn draw_prior(&self, state: &mut [f64], rng: &mut Stream) -> Result<()> {
        for (own, sd) in state[self.loadings.clone()].chunks_exact_mut(self.count).zip(&self.sds) {
            own.fill_with(|| sd * standard_normal(rng));
        }
        for (block, at) in &self.paths {
            state[at.clone()].copy_from_slice(&block.draw_prior(self.periods, rng));
        }
        self.derive(state)
    }

    fn update(
        &mut self,
        errors: &mut Array2<f64>,
        _: Option<LogVariances>,
        state: &mut [f64],
        step: &mut Step<'_>,
    ) -> Result<()> {
        let (n, count, variances) = (self.sds.len(), self.count, self.variances(state));
        let mut factors = Vec::with_capacity(self.periods * count);
        self.conditionals((errors, &variances), state, &mut |_, precision, shift| {
            draw_from_precision(precision, shift, Some(step.rng()));
            factors.extend_from_slice(shift);
        })?;
        for (i, (block, at)) in self.paths[..n].iter_mut().enumerate() {
            let mut equations = Normals(vec![(0.0, self.sds[i]); count]).equations();
            let periods = factors.chunks_exact(count).zip(errors.column(i));
            for ((factors, &error), variance) in periods.clone().zip(variances.column(i)) {
                equations.add(factors, error, variance.recip());
            }
            let loadings = equations.draw(step.rng())?;
            let own = Vec::from_iter(periods.map(|(factors, error)| error - inner(factors, &loadings)));
            block.update(&own, &mut state[at.clone()], step)?;
            state[self.loadings.start + i * count..][..count].copy_from_slice(&loadings);
        }
        let squares = self.scaled_loadings(state).pow2().sum_axis(Axis(0));
        for (j, (block, at)) in self.paths[n..].iter_mut().enumerate() {
            let factor = Vec::from_iter(factors[j..].iter().step_by(count).copied());
            block.update(&factor, &mut state[at.clone()], step)?;
            // Its loadings fall as its volatility rises, which leaves every covariance as it is.
            let log_prior = |rise: f64| -0.5 * (n as f64 * rise + squares[j] * (-rise).exp());
            let fall = (-0.5 * block.raise(&log_prior, &mut state[at.clone()], step.rng())).exp();
            state[self.loadings.clone()]
                .iter_mut()
                .skip(j)
                .step_by(count)
                .for_each(|loading| *loading *= fall);
        }
        self.derive(state)
    }

    fn forecast(&self, state: &[f64], horizon: usize, rng: &mut Stream) -> Result<Vec<Array2<f64>>> {
        let paths = Vec::from_iter(
            self.paths.iter().map(|(block, at)| block.forecast(&state[at.clone()], horizon, rng)),
        );
        let (mut relations, mut log_variances) = (vec![0.0; self.relations.width], vec![0.0; self.sds.len()]);
        let mut filter = Filter::default();
        let in_period = |t: usize| {
            let variances = Vec::from_iter(paths.iter().map(|path| path[t].exp()));
            filter.split(&state[self.loadings.clone()], &variances, &mut relations, &mut log_variances);
            root(&relations, log_variances.iter().copied())
        };
        Ok((0..horizon).map(in_period).collect())
    }

    fn declare<'a>(&'a self, integral: &mut Integral<'a>) -> Result<()> {
        self.paths
            .iter()
            .for_each(|(block, at)| VolatilityPath::declare(vec![(block, at.clone())], integral));
        integral.scalars(self.loadings.clone().map(|place| (place, UNBOUNDED)));
        Ok(())
    }

    fn derive(&self, state: &mut [f64]) -> Result<()> {
        let (n, variances, mut filter) = (self.sds.len(), self.variances(state), Filter::default());
        let totals =
            self.loadings(state).pow2().dot(&aview1(&flat(&variances)[variances.len() - self.count..]));
        for ((place, common), own) in self.last.clone().zip(totals).zip(variances.row(self.periods - 1)) {
            state[place] = (common + own).ln();
        }
        let (before, derived) = state.split_at_mut(self.relations.start);
        let (relations, log_variances) = derived.split_at_mut(self.periods * self.relations.width);
        let periods = relations.chunks_exact_mut(self.relations.width).zip(log_variances.chunks_exact_mut(n));
        for ((relations, log_variances), variances) in
            periods.zip(flat(&variances).chunks_exact(self.paths.len()))
        {
            filter.split(&before[self.loadings.clone()], variances, relations, log_variances);
        }
        Ok(())
    }

    fn pass_scores(&self, errors: &Array2<f64>, state: &[f64], scores: &mut [f64]) -> Result<()> {
        let (variances, identity) = (self.variances(state), Array2::eye(self.count));
        let parts = ndarray::concatenate![Axis(0), self.loadings(state), identity];
        // The score of a log variance comes from the expected square of its part.
        self.conditionals((errors, &variances), state, &mut |t, precision, mean| {
            draw_from_precision(precision, mean, None);
            for (j, (row, (_, at))) in parts.rows().into_iter().zip(&self.paths).enumerate() {
                let mut row = row.to_vec();
                let gap = errors.get((t, j)).unwrap_or(&0.0) - inner(&row, mean);
                precision.solve_lower(&mut row);
                scores[at.end - self.periods + t] =
                    0.5 * ((gap * gap + inner(&row, &row)) / variances[[t, j]] - 1.0);
            }
        })
    }

    fn relabel(&self, reference: &[f64], state: &mut [f64]) -> bool {
        let (n, before) = (self.sds.len(), state.to_vec());
        let likeness = self.scaled_loadings(reference).t().dot(&self.scaled_loadings(state));
        let (mut left, mut has_changed) = (Vec::from_iter(0..self.count), false);
        for (to, likeness) in likeness.rows().into_iter().enumerate() {
            left.sort_by(|&a, &b| likeness[a].abs().total_cmp(&likeness[b].abs()));
            let from = left.pop().unwrap_or(to);
            has_changed |= from != to || likeness[from] < 0.0;
            for first in self.loadings.clone().step_by(self.count) {
                state[first + to] = before[first + from] * likeness[from].signum();
            }
            state[self.paths[n + to].1.clone()].copy_from_slice(&before[self.paths[n + from].1.clone()]);
        }
        has_changed
    }

    /// It is that of one labelling, so the signs and orders of the factors all count towards it.
    fn log_prior(&self, state: &[f64]) -> Result<f64> {
        let labellings: f64 = (1..=self.count).map(|j| (2.0 * j as f64).ln()).sum();
        let loadings = self.loadings(state);
        let loadings =
            loadings.indexed_iter().map(|((i, _), &value)| log_normal_density(value, (0.0, self.sds[i])));
        let paths = self.paths.iter().map(|(block, at)| block.log_prior(&state[at.clone()]));
        Ok(labellings + loadings.chain(paths).sum::<f64>())
    }

    fn boxed(&self) -> Box<dyn ErrorLaw> {
        Box::new(self.clone())
    }
}
