use std::ops::Range;

use macrobayes_distributions::Stream;
use macrobayes_linalg::Cholesky;
use macrobayes_mcmc::{Quantity, Step};
use ndarray::{Array2, Array3, s};

use super::{ErrorLaw, orthogonalise_all, relation_quantity, show_last_volatility};
use crate::blocks::{CoefficientPath, ScalarPath};
use crate::design::Design;
use crate::error::Result;
use crate::paths::Layout;
use crate::tvp::factors::{flat, flat_mut, pairs, root, row_start};
use crate::tvp::places::{LogVariances, Track};
use crate::tvp::training::Estimate;

/// Relations that drift, and log variances whose shocks are correlated (Primiceri 2005).
#[derive(Clone, Debug)]
pub(in crate::tvp) struct Drifting {
    /// None for one series.
    relations: Option<Part>,
    log_variances: Part,
    loadings: Array3<f64>,
    identity: Array2<f64>,
    responses: Array2<f64>,
    variances: Array2<f64>,
    measured: Vec<ScalarPath>,
    squares: Vec<f64>,
    column: Vec<f64>,
    cholesky: Cholesky,
}

#[derive(Clone, Debug)]
struct Part {
    block: CoefficientPath,
    at: Range<usize>,
}

impl Part {
    fn new(block: CoefficientPath, drift: Quantity, periods: usize, layout: &mut Layout) -> Self {
        let at = layout.reserve(block.offset() + periods * block.size());
        layout.show(drift, (0..block.size()).map(|j| at.start + j * (block.size() + 1)), f64::sqrt);
        Self { block, at }
    }

    fn track(&self) -> Track {
        Track::varying(self.at.start + self.block.offset(), self.block.size())
    }
}

impl Drifting {
    pub(in crate::tvp) fn new(estimate: &Estimate, design: &Design, layout: &mut Layout) -> Result<Self> {
        let (n, periods, names) = (design.variables(), design.periods(), design.names());
        let relations = (n > 1).then(|| estimate.relation_path()).transpose()?;
        let relations = relations
            .map(|block| Part::new(block, relation_quantity("relation_drift_sd", names), periods, layout));
        let shocks = Quantity::scalar("volatility_shock_sd").axis(names);
        let law = Self {
            relations,
            log_variances: Part::new(estimate.log_variance_path()?, shocks, periods, layout),
            loadings: Array3::zeros((periods, n - 1, row_start(n))),
            identity: Array2::eye(n),
            responses: Array2::zeros((periods, n)),
            variances: Array2::zeros((periods, n)),
            measured: vec![ScalarPath::default(); n],
            squares: Vec::new(),
            column: Vec::new(),
            cholesky: Cholesky::default(),
        };
        show_last_volatility(law.places().1, design, layout);
        Ok(law)
    }

    fn parts(&self) -> impl Iterator<Item = &Part> {
        self.relations.iter().chain([&self.log_variances])
    }

    /// Each error is a regression on those before it, with drifting coefficients.
    fn update_relations(
        &mut self,
        errors: &Array2<f64>,
        state: &mut [f64],
        step: &mut Step<'_>,
    ) -> Result<()> {
        let (n, Some(part)) = (errors.ncols(), &mut self.relations) else { return Ok(()) };
        let (size, log_variances) = (row_start(n), &state[self.log_variances.track().start..]);
        for (loadings, errors) in
            flat_mut(&mut self.loadings).chunks_exact_mut((n - 1) * size).zip(flat(errors).chunks_exact(n))
        {
            pairs(n).enumerate().for_each(|(place, (j, i))| loadings[(j - 1) * size + place] = -errors[i]);
        }
        for (variances, logs) in
            flat_mut(&mut self.variances).chunks_exact_mut(n).zip(log_variances.chunks(n))
        {
            (1..n).for_each(|j| variances[j] = logs[j].exp());
        }
        let (variances, responses) = (self.variances.slice(s![.., 1..]), errors.slice(s![.., 1..]));
        part.block.update(&self.loadings, &variances, &responses, &mut state[part.at.clone()], step)
    }

    /// Given the mixture's indicators, the log variances are drifting means.
    fn update_log_variances(
        &mut self,
        shocks: &Array2<f64>,
        state: &mut [f64],
        step: &mut Step<'_>,
    ) -> Result<()> {
        let (n, Part { block, at }) = (shocks.ncols(), &mut self.log_variances);
        let own = &mut state[at.clone()];
        for (i, measured) in self.measured.iter_mut().enumerate() {
            self.squares.clear();
            self.squares.extend(flat(shocks)[i..].iter().step_by(n).map(|shock| shock * shock));
            self.column.clear();
            self.column.extend(own[n * n + i..].iter().step_by(n));
            measured.measure_log_variances(&self.squares, &self.column, step.rng());
            for (t, &(value, precision)) in measured.measurements.iter().enumerate() {
                (self.responses[[t, i]], self.variances[[t, i]]) = (value, precision.recip());
            }
        }
        block.update(&self.identity, &self.variances, &self.responses, own, step)?;

        // Stretching one path with its row and column of `W` leaves the other diagonal elements of
        // the inverse as they are, and the prior of the stretch depends on its own alone.
        self.cholesky.factor(&block.drift(own)?)?;
        let (scale, degrees) = block.drift_priors().next().expect("`W` is one block");
        for (i, measured) in self.measured.iter().enumerate() {
            self.column.clear();
            self.column.extend((0..n).map(|j| f64::from(i == j)));
            self.cholesky.solve_lower(&mut self.column);
            let penalty = 0.5 * scale[[i, i]] * self.column.iter().map(|x| x * x).sum::<f64>();
            let log_prior = |u: f64| -degrees * u - penalty * (-2.0 * u).exp();
            self.column.clear();
            self.column.extend(own[n * n + i..].iter().step_by(n));
            let (mean, covariance) = block.normal_prior();
            let first = (mean[i], covariance[[i, i]].sqrt());
            let factor =
                measured.interweave(self.column[0], first, Some(log_prior), &mut self.column, step.rng()).1;
            own[n * n + i..].iter_mut().step_by(n).zip(&self.column).for_each(|(to, from)| *to = *from);
            (0..n).flat_map(|j| [i * n + j, j * n + i]).for_each(|place| own[place] *= factor);
        }
        Ok(())
    }
}

impl ErrorLaw for Drifting {
    fn places(&self) -> (Track, LogVariances) {
        let Track { start, width, .. } = self.log_variances.track();
        (
            self.relations.as_ref().map_or(Track::constant(0, 0), Part::track),
            LogVariances { start, in_time: width, across: 1 },
        )
    }

    fn start(&self, state: &mut [f64], rng: &mut Stream) -> Result<()> {
        for Part { block, at } in self.parts() {
            let mean = block.normal_prior().0.to_vec();
            state[at.clone()].copy_from_slice(&block.start(&mean, self.responses.nrows(), rng)?);
        }
        Ok(())
    }

    fn draw_prior(&self, state: &mut [f64], rng: &mut Stream) -> Result<()> {
        for Part { block, at } in self.parts() {
            state[at.clone()].copy_from_slice(&block.draw_prior(self.responses.nrows(), rng)?);
        }
        Ok(())
    }

    fn update(&mut self, errors: &mut Array2<f64>, state: &mut [f64], step: &mut Step<'_>) -> Result<()> {
        self.update_relations(errors, state, step)?;
        orthogonalise_all(self.places().0, state, errors);
        self.update_log_variances(errors, state, step)
    }

    fn forecast(&self, state: &[f64], horizon: usize, rng: &mut Stream) -> Result<Vec<Array2<f64>>> {
        let mut future = |part: &Part| part.block.forecast(&state[part.at.clone()], horizon, rng);
        let relations = self.relations.as_ref().map_or(Ok(Array2::zeros((horizon, 0))), &mut future)?;
        let log_variances = future(&self.log_variances)?;
        Ok((0..horizon)
            .map(|t| root(&relations.row(t).to_vec(), log_variances.row(t).iter().copied()))
            .collect())
    }

    fn boxed(&self) -> Box<dyn ErrorLaw> {
        Box::new(self.clone())
    }
}
