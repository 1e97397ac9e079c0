use std::ops::Range;

use macrobayes_distributions::Stream;
use macrobayes_mcmc::{Quantity, Step};
use ndarray::Array2;

use super::relations::Relations;
use super::{ErrorLaw, orthogonalise_all, remove_outliers, show_last_volatility};
use crate::blocks::{VolatilityPath, VolatilityPrior};
use crate::design::Design;
use crate::error::Result;
use crate::evidence::Integral;
use crate::paths::Layout;
use crate::tvp::factors::root;
use crate::tvp::places::{LogVariances, Realised, Track};
use crate::tvp::training::Estimate;

/// An independent volatility path for each orthogonal error. The relations are constant (Cogley and Sargent
/// 2005) or drift (Blake and Mumtaz 2017, section 5.5).
#[derive(Clone, Debug)]
pub(in crate::tvp) struct Stochastic {
    relations: Relations,
    paths: Vec<(VolatilityPath, Range<usize>)>,
    sds: Vec<f64>,
    periods: usize,
    log_variances: LogVariances,
    column: Vec<f64>,
}

impl Stochastic {
    pub(in crate::tvp) fn new(
        prior: VolatilityPrior,
        relations_drift: bool,
        estimate: &Estimate,
        design: &Design,
        layout: &mut Layout,
    ) -> Result<Self> {
        let (periods, sds) = (design.periods(), estimate.root.diag().to_vec());
        let relations = Relations::new(relations_drift, estimate, design, layout)?;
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
        Ok(Self { relations, paths, sds, periods, log_variances, column: Vec::new() })
    }
}

impl ErrorLaw for Stochastic {
    fn places(&self) -> (Track, LogVariances) {
        (self.relations.track(), self.log_variances)
    }

    fn start(&self, state: &mut [f64], rng: &mut Stream) -> Result<()> {
        self.relations.start(state, rng)?;
        for ((block, at), &sd) in self.paths.iter().zip(&self.sds) {
            let errors = crate::dense::normals((1, self.periods), rng) * sd;
            state[at.clone()].copy_from_slice(&block.start(&errors.row(0).to_vec(), rng)?);
        }
        Ok(())
    }

    fn draw_prior(&self, state: &mut [f64], rng: &mut Stream) -> Result<()> {
        self.relations.draw_prior(state, rng)?;
        self.paths
            .iter()
            .for_each(|(block, at)| state[at.clone()].copy_from_slice(&block.draw_prior(self.periods, rng)));
        Ok(())
    }

    fn update(
        &mut self,
        errors: &mut Array2<f64>,
        outliers: Option<LogVariances>,
        state: &mut [f64],
        step: &mut Step<'_>,
    ) -> Result<()> {
        self.relations.update(
            errors,
            Realised { usual: self.log_variances, tails: outliers },
            state,
            step,
        )?;
        orthogonalise_all(self.relations.track(), state, errors);
        remove_outliers(outliers, state, errors);
        for ((block, at), errors) in self.paths.iter_mut().zip(errors.columns()) {
            self.column.clear();
            self.column.extend(errors);
            block.update(&self.column, &mut state[at.clone()], step)?;
        }
        Ok(())
    }

    fn forecast(&self, state: &[f64], horizon: usize, rng: &mut Stream) -> Result<Vec<Array2<f64>>> {
        let relations = self.relations.forecast(state, horizon, rng)?;
        let paths: Vec<_> =
            self.paths.iter().map(|(block, at)| block.forecast(&state[at.clone()], horizon, rng)).collect();
        Ok((0..horizon).map(|t| root(&relations.row(t).to_vec(), paths.iter().map(|path| path[t]))).collect())
    }

    fn declare<'a>(&'a self, integral: &mut Integral<'a>) -> Result<()> {
        self.paths
            .iter()
            .for_each(|(block, at)| VolatilityPath::declare(vec![(block, at.clone())], integral));
        self.relations.declare(integral)
    }

    fn log_prior(&self, state: &[f64]) -> Result<f64> {
        let paths = self.paths.iter().map(|(block, at)| block.log_prior(&state[at.clone()]));
        Ok(self.relations.log_prior(state)? + paths.sum::<f64>())
    }

    fn boxed(&self) -> Box<dyn ErrorLaw> {
        Box::new(self.clone())
    }
}
