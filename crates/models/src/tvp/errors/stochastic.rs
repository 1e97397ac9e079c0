use std::ops::Range;

use macrobayes_distributions::Stream;
use macrobayes_linalg::kernels::Matrix;
use macrobayes_mcmc::{Quantity, Step};
use ndarray::{Array2, s};

use super::{ErrorLaw, orthogonalise_all, relation_quantity, show_last_volatility};
use crate::blocks::{NormalPrior, VolatilityPath, VolatilityPrior, WeightedRegression};
use crate::design::Design;
use crate::error::Result;
use crate::paths::Layout;
use crate::tvp::factors::{root, row_start};
use crate::tvp::places::{LogVariances, Track};
use crate::tvp::training::Estimate;

/// Constant relations, and a volatility path for each orthogonal error (Cogley and Sargent 2005).
#[derive(Clone, Debug)]
pub(in crate::tvp) struct Stochastic {
    /// For the rows of `A` after the first.
    rows: Vec<NormalPrior>,
    paths: Vec<(VolatilityPath, Range<usize>)>,
    sds: Vec<f64>,
    periods: usize,
    relations: Track,
    log_variances: LogVariances,
    regression: WeightedRegression,
    earlier: Matrix,
    column: Vec<f64>,
}

impl Stochastic {
    pub(in crate::tvp) fn new(
        prior: VolatilityPrior,
        estimate: &Estimate,
        design: &Design,
        layout: &mut Layout,
    ) -> Result<Self> {
        let (n, periods, sds) = (design.variables(), design.periods(), estimate.root.diag().to_vec());
        let relations = Track::constant(layout.reserve(row_start(n)).start, row_start(n));
        layout.show(relation_quantity("relation", design.names()), relations.range(0), |x| x);
        let blocks = sds.iter().map(|sd| VolatilityPath::new(prior, sd * sd)).collect::<Result<Vec<_>>>()?;
        let names = blocks[0].parameters();
        let paths: Vec<_> =
            blocks.into_iter().map(|block| (block, layout.reserve(names.len() + periods))).collect();
        for (slot, name) in names.iter().enumerate() {
            let quantity = Quantity::scalar(format!("volatility_{name}")).axis(design.names());
            layout.show(quantity, paths.iter().map(|(_, at)| at.start + slot), |x| x);
        }
        let log_variances =
            LogVariances { start: paths[0].1.start + names.len(), in_time: 1, across: names.len() + periods };
        show_last_volatility(log_variances, design, layout);
        let (rows, (regression, earlier, column)) =
            ((1..n).map(|j| estimate.relation_row(j)).collect(), Default::default());
        Ok(Self { rows, paths, sds, periods, relations, log_variances, regression, earlier, column })
    }

    fn row(&self, j: usize) -> Range<usize> {
        self.relations.start + row_start(j)..self.relations.start + row_start(j + 1)
    }
}

impl ErrorLaw for Stochastic {
    fn places(&self) -> (Track, LogVariances) {
        (self.relations, self.log_variances)
    }

    fn start(&self, state: &mut [f64], rng: &mut Stream) -> Result<()> {
        (1..).zip(&self.rows).for_each(|(j, prior)| state[self.row(j)].copy_from_slice(&prior.mean));
        for ((block, at), &sd) in self.paths.iter().zip(&self.sds) {
            let errors = crate::dense::normals((1, self.periods), rng) * sd;
            state[at.clone()].copy_from_slice(&block.start(&errors.row(0).to_vec(), rng)?);
        }
        Ok(())
    }

    fn draw_prior(&self, state: &mut [f64], rng: &mut Stream) -> Result<()> {
        for (j, prior) in (1..).zip(&self.rows) {
            state[self.row(j)].copy_from_slice(&prior.draw(rng)?);
        }
        self.paths
            .iter()
            .for_each(|(block, at)| state[at.clone()].copy_from_slice(&block.draw_prior(self.periods, rng)));
        Ok(())
    }

    fn update(&mut self, errors: &mut Array2<f64>, state: &mut [f64], step: &mut Step<'_>) -> Result<()> {
        for (j, prior) in (1..).zip(&self.rows) {
            let row = self.row(j);
            self.earlier.assign(&errors.slice(s![.., ..j]));
            self.regression.weights.clear();
            self.regression.scores.clear();
            for t in 0..self.periods {
                let explained: f64 =
                    self.earlier.row(t).iter().zip(&state[row.clone()]).map(|(u, a)| u * a).sum();
                let weight = (-state[self.log_variances.place(t, j)]).exp();
                self.regression.weights.push(weight);
                self.regression.scores.push(-weight * (errors[[t, j]] + explained));
            }
            let change =
                self.regression.step(prior, self.earlier.rows(), |i| state[row.start + i], step.rng())?;
            state[row].iter_mut().zip(change).for_each(|(a, change)| *a += change);
        }
        orthogonalise_all(self.relations, state, errors);
        for ((block, at), errors) in self.paths.iter_mut().zip(errors.columns()) {
            self.column.clear();
            self.column.extend(errors);
            block.update(&self.column, &mut state[at.clone()], step)?;
        }
        Ok(())
    }

    fn forecast(&self, state: &[f64], horizon: usize, rng: &mut Stream) -> Result<Vec<Array2<f64>>> {
        let paths: Vec<_> =
            self.paths.iter().map(|(block, at)| block.forecast(&state[at.clone()], horizon, rng)).collect();
        Ok((0..horizon)
            .map(|t| root(self.relations.at(state, 0), paths.iter().map(|path| path[t])))
            .collect())
    }

    fn boxed(&self) -> Box<dyn ErrorLaw> {
        Box::new(self.clone())
    }
}
