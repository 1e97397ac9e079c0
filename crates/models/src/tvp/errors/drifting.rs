use macrobayes_distributions::Stream;
use macrobayes_linalg::Cholesky;
use macrobayes_mcmc::{Quantity, Step};
use ndarray::Array2;

use super::relations::Relations;
use super::walk::Walk;
use super::{ErrorLaw, orthogonalise_all, remove_outliers, show_last_volatility};
use crate::blocks::ScalarPath;
use crate::design::Design;
use crate::error::Result;
use crate::evidence::Integral;
use crate::paths::Layout;
use crate::tvp::factors::{flat, flat_mut, root};
use crate::tvp::places::{LogVariances, Realised, Track};
use crate::tvp::training::Estimate;

/// Relations that drift, and log variances whose shocks are correlated (Primiceri 2005).
#[derive(Clone, Debug)]
pub(in crate::tvp) struct Drifting {
    relations: Relations,
    log_variances: Walk,
    identity: Array2<f64>,
    responses: Array2<f64>,
    variances: Array2<f64>,
    measured: Vec<ScalarPath>,
    squares: Vec<f64>,
    column: Vec<f64>,
    cholesky: Cholesky,
}

impl Drifting {
    pub(in crate::tvp) fn new(estimate: &Estimate, design: &Design, layout: &mut Layout) -> Result<Self> {
        let (n, periods, names) = (design.variables(), design.periods(), design.names());
        let relations = Relations::new(true, estimate, design, layout)?;
        let shocks = Quantity::scalar("volatility_shock_sd").axis(names);
        let law = Self {
            relations,
            log_variances: Walk::new(estimate.log_variance_path()?, shocks, periods, layout),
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

    /// Given the mixture's indicators, the log variances are drifting means.
    fn update_log_variances(
        &mut self,
        shocks: &Array2<f64>,
        state: &mut [f64],
        step: &mut Step<'_>,
    ) -> Result<()> {
        let (n, Walk { block, at, .. }) = (shocks.ncols(), &mut self.log_variances);
        let own = &mut state[at.clone()];
        for (i, measured) in self.measured.iter_mut().enumerate() {
            self.squares.clear();
            self.squares.extend(flat(shocks)[i..].iter().step_by(n).map(|shock| shock * shock));
            self.column.clear();
            self.column.extend(own[n * n + i..].iter().step_by(n));
            measured.measure_log_variances(&self.squares, &self.column, step.rng());
            let (responses, variances) = (flat_mut(&mut self.responses), flat_mut(&mut self.variances));
            for (t, &(value, precision)) in measured.measurements.iter().enumerate() {
                (responses[t * n + i], variances[t * n + i]) = (value, precision.recip());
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
        (self.relations.track(), LogVariances { start, in_time: width, across: 1 })
    }

    fn start(&self, state: &mut [f64], rng: &mut Stream) -> Result<()> {
        self.relations.start(state, rng)?;
        self.log_variances.start(state, rng)
    }

    fn draw_prior(&self, state: &mut [f64], rng: &mut Stream) -> Result<()> {
        self.relations.draw_prior(state, rng)?;
        self.log_variances.draw_prior(state, rng)
    }

    fn update(
        &mut self,
        errors: &mut Array2<f64>,
        outliers: Option<LogVariances>,
        state: &mut [f64],
        step: &mut Step<'_>,
    ) -> Result<()> {
        let log_variances = Realised { usual: self.places().1, tails: outliers };
        self.relations.update(errors, log_variances, state, step)?;
        orthogonalise_all(self.places().0, state, errors);
        remove_outliers(outliers, state, errors);
        self.update_log_variances(errors, state, step)
    }

    fn forecast(&self, state: &[f64], horizon: usize, rng: &mut Stream) -> Result<Vec<Array2<f64>>> {
        let relations = self.relations.forecast(state, horizon, rng)?;
        let log_variances = self.log_variances.forecast(state, horizon, rng)?;
        Ok((0..horizon)
            .map(|t| root(&relations.row(t).to_vec(), log_variances.row(t).iter().copied()))
            .collect())
    }

    fn declare<'a>(&'a self, integral: &mut Integral<'a>) -> Result<()> {
        self.relations.declare(integral)?;
        self.log_variances.declare(integral)
    }

    fn log_prior(&self, state: &[f64]) -> Result<f64> {
        Ok(self.relations.log_prior(state)? + self.log_variances.log_prior(state)?)
    }

    fn boxed(&self) -> Box<dyn ErrorLaw> {
        Box::new(self.clone())
    }
}
