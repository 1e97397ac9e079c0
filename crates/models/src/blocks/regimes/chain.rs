//! The Gibbs block.

use macrobayes_distributions::Stream;
use macrobayes_mcmc::{Quantity, Step};
use macrobayes_statespace::{Hamilton, MarkovChain};
use ndarray::{Array2, Array3, ArrayRef2};

use super::accepts;
use super::breaks::Spells;
use super::probit::{Probit, matrix_of};
use super::table::Table;
use crate::error::{Result, check_shape, require};

/// The draws of a regime path and of the parameters behind its transitions, from
/// [`Regimes::over`](super::Regimes::over).
///
/// A model supplies the log density of each period under each regime, and keeps the parameters in
/// its own state. Paths count regimes from 0. Fixing their labels is left to the model.
///
/// ```
/// use macrobayes_data::samples;
/// use macrobayes_distributions::Stream;
/// use macrobayes_models::blocks::Regimes;
/// use macrobayes_statespace::Hamilton;
/// use ndarray::Array2;
///
/// let (data, rng) = (samples::hamilton_gnp(), &mut Stream::new(1, 0));
/// let chain = Regimes::markov(2).over(data.periods())?;
/// let log_densities = Array2::from_shape_fn((135, 2), |(t, j)| -(data.values()[[t, 0]] - j as f64).powi(2));
/// let path = chain.draw_path(&chain.draw_prior(rng), &log_densities, &mut Hamilton::new(), rng)?.to_vec();
/// assert_eq!(path.len(), 135);
/// # Ok::<(), macrobayes_models::ModelError>(())
/// ```
#[derive(Clone, Debug)]
pub struct RegimeChain {
    pub(crate) count: usize,
    pub(crate) periods: usize,
    pub(super) law: Law,
    /// `None` for the stationary probabilities.
    pub(super) start: Option<Vec<f64>>,
    pub(crate) has_breaks: bool,
}

#[derive(Clone, Debug)]
pub(super) enum Law {
    Table(Table),
    Probit(Probit),
}

impl RegimeChain {
    /// The parameters, with regimes counted from 1: `transition[from, to]` for each move that is
    /// neither forbidden nor certain, or a probit's `staying[regime, regressor]`. Their name
    /// begins with `prefix`.
    pub fn quantity(&self, prefix: &str) -> Quantity {
        match &self.law {
            Law::Table(table) => Quantity::scalar(format!("{prefix}transition"))
                .axis(table.cells.iter().map(|(i, j)| format!("{}, {}", i + 1, j + 1))),
            Law::Probit(probit) => {
                Quantity::scalar(format!("{prefix}staying")).axis(1..=2).axis(&probit.names)
            }
        }
    }

    /// Draws the parameters from their prior.
    pub fn draw_prior(&self, rng: &mut Stream) -> Vec<f64> {
        match &self.law {
            Law::Table(table) => {
                table.draw(&self.spells().map_or(Vec::new(), |spells| spells.draw(rng)), rng)
            }
            Law::Probit(probit) => {
                let mut parameters = vec![0.0; self.width()];
                probit.prior.repeat(2).draw(&mut parameters, rng);
                parameters
            }
        }
    }

    /// The law of the path at these parameters, for the likelihood and smoothed probabilities.
    pub fn markov_chain(&self, parameters: &[f64]) -> Result<MarkovChain> {
        self.extended(parameters, 0)
    }

    /// Draws the path. If `log_densities` has fewer rows than there are periods, each row depends
    /// on that many earlier regimes too; see [`Hamilton`].
    pub fn draw_path<'a>(
        &self,
        parameters: &[f64],
        log_densities: &ArrayRef2<f64>,
        filter: &'a mut Hamilton,
        rng: &mut Stream,
    ) -> Result<&'a [usize]> {
        let rows = log_densities.nrows();
        require(rows <= self.periods, "number of rows of log densities", "at most that of the periods")?;
        let chain = self.markov_chain(parameters)?.with_memory(self.periods - rows)?;
        Ok(filter.draw_regimes(&chain, log_densities, rng)?)
    }

    /// Moves the parameters, given the path. A stationary first regime depends on them too, so the
    /// usual conjugate draw is then a Metropolis proposal (Del Negro and Schorfheide 2010,
    /// Algorithm 5.2).
    pub fn update(&self, parameters: &mut [f64], path: &[usize], step: &mut Step<'_>) -> Result<()> {
        self.markov_chain(parameters)?;
        check_shape("path of the regimes", &[path.len()], &[self.periods])?;
        require(path.iter().all(|&regime| regime < self.count), "regimes of a path", "below their number")?;
        let accepted = self.advance(parameters, path, step.rng())?;
        accepted.into_iter().for_each(|accepted| step.count_proposal("transitions", accepted));
        Ok(())
    }

    /// [`update`](Self::update), unchecked. It returns the fate of any proposal.
    pub(crate) fn advance(
        &self,
        parameters: &mut [f64],
        path: &[usize],
        rng: &mut Stream,
    ) -> Result<Option<bool>> {
        let candidate = match &self.law {
            Law::Table(table) => table.draw(path, rng),
            Law::Probit(probit) => probit.draw(parameters, path, rng)?,
        };
        let initial = |parameters: &[f64]| match &self.law {
            Law::Table(_) => self.markov_chain(parameters).map(|chain| chain.initial()[path[0]]),
            Law::Probit(probit) => Ok(probit.initial(parameters, path[0])),
        };
        let accepted = match self.start.is_none() && self.count > 1 {
            true if candidate == parameters => Some(false),
            true => Some(accepts((initial(&candidate)? / initial(parameters)?).ln(), rng)),
            false => None,
        };
        if accepted != Some(false) {
            parameters.copy_from_slice(&candidate);
        }
        Ok(accepted)
    }

    /// The law of the path, with matrices for some `further` periods.
    pub(crate) fn extended(&self, parameters: &[f64], further: usize) -> Result<MarkovChain> {
        check_shape("parameters of the transitions", &[parameters.len()], &[self.width()])?;
        let chain = match &self.law {
            Law::Table(table) => MarkovChain::new(&table.matrix(parameters), self.start.as_deref())?,
            Law::Probit(probit) => {
                let steps = self.periods - 1 + further;
                let matrices = Array3::from_shape_vec((steps, 2, 2), probit.matrices(parameters, steps)?);
                MarkovChain::varying(&matrices.expect("four values a step"), self.start.as_deref())?
            }
        };
        Ok(if self.has_breaks { chain.ending_in(self.count - 1)? } else { chain })
    }

    /// Whether other series move its transitions.
    pub(crate) fn has_drivers(&self) -> bool {
        matches!(self.law, Law::Probit(_))
    }

    pub(crate) fn width(&self) -> usize {
        match &self.law {
            Law::Table(table) => table.cells.len(),
            Law::Probit(probit) => 2 * probit.names.len(),
        }
    }

    /// The prior mean of the parameters.
    pub(crate) fn typical(&self) -> Vec<f64> {
        match &self.law {
            Law::Table(table) => table.prior_mean(),
            Law::Probit(probit) => probit.prior.repeat(2).0.iter().map(|(mean, _)| *mean).collect(),
        }
    }

    /// The transition matrix, with any drivers at their means.
    pub(crate) fn usual_matrix(&self, parameters: &[f64]) -> Array2<f64> {
        match &self.law {
            Law::Table(table) => table.matrix(parameters),
            Law::Probit(probit) => matrix_of([parameters[0], parameters[probit.names.len()]]),
        }
    }

    fn spells(&self) -> Option<Spells> {
        let Law::Table(table) = &self.law else { return None };
        (self.has_breaks && self.count > 1)
            .then(|| Spells::new(table.weight(0, 0), table.weight(0, 1), self.count - 1, self.periods))
    }

    /// The log of the probability that the prior gives to the paths that are counted.
    pub(crate) fn log_mass(&self) -> f64 {
        self.spells().map_or(0.0, |spells| spells.log_inside)
    }

    /// Whether the prior is the same if regime `order[i]` is called `i`.
    pub(crate) fn is_symmetric(&self, order: &[usize]) -> bool {
        let mut pairs = (0..self.count).flat_map(|i| (0..self.count).map(move |j| (i, j)));
        let same_start =
            self.start.as_ref().is_none_or(|law| (0..self.count).all(|i| law[i] == law[order[i]]));
        match &self.law {
            Law::Table(table) => {
                same_start && pairs.all(|(i, j)| table.weight(i, j) == table.weight(order[i], order[j]))
            }
            Law::Probit(_) => same_start,
        }
    }

    /// Calls regime `order[i]` `i`, where the prior is symmetric in that.
    pub(crate) fn relabel(&self, parameters: &mut [f64], order: &[usize]) {
        match &self.law {
            Law::Table(table) => {
                let matrix = table.matrix(parameters);
                parameters
                    .iter_mut()
                    .zip(&table.cells)
                    .for_each(|(to, &(i, j))| *to = matrix[[order[i], order[j]]]);
            }
            Law::Probit(probit) => parameters.rotate_left(order[0] * probit.names.len()),
        }
    }

    /// Appends the parameters in coordinates that have no bounds.
    pub(crate) fn push_free(&self, parameters: &[f64], free: &mut Vec<f64>) {
        match &self.law {
            Law::Table(table) => table.push_free(parameters, free),
            Law::Probit(_) => free.extend(parameters),
        }
    }

    /// The parameters at the next such coordinates, and the log prior density of those.
    pub(crate) fn take_free(&self, free: &mut impl Iterator<Item = f64>) -> (Vec<f64>, f64) {
        match &self.law {
            Law::Table(table) => table.take_free(free),
            Law::Probit(probit) => {
                let parameters: Vec<f64> = free.take(self.width()).collect();
                let log_prior = probit.prior.repeat(2).log_density(&parameters);
                (parameters, log_prior)
            }
        }
    }
}
