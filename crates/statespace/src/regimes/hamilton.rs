//! The filter's workspace, and the passes that go backwards.

use macrobayes_distributions::draw_place;
use macrobayes_linalg::kernels::exponentiate;
use ndarray::{ArrayRef2, ArrayView2};
use rand::Rng;

use super::MarkovChain;
use super::forward::{Forward, largest, origins};
use crate::StateSpaceError;
use crate::error::Result;

/// The likelihood, regime probabilities and regime draws of a [`MarkovChain`] that is not observed.
///
/// The data enter as `log_densities`: a row for each period, and a column for each regime. If the
/// chain has a memory there is a column for each history, with the oldest regime as the leading
/// digit and the current one as the last. A row of zeros is a missing observation, and minus
/// infinity rules a regime out. Nothing underflows, however far apart the densities are.
///
/// Time is linear in the number of periods, and repeated calls allocate nothing.
///
/// ```
/// use macrobayes_statespace::{Hamilton, MarkovChain};
/// use ndarray::{Array2, array};
///
/// let chain = MarkovChain::new(&array![[0.8, 0.2], [0.1, 0.9]], None)?;
/// let (growth, means) = ([1.2, 0.9, -1.1, -0.8, 1.0], [-1.0, 1.0]);
/// let log_densities = Array2::from_shape_fn((5, 2), |(t, j)| -2.0 * f64::powi(growth[t] - means[j], 2));
/// assert!(Hamilton::new().smooth(&chain, &log_densities)?[[2, 0]] > 0.99);
/// # Ok::<(), macrobayes_statespace::StateSpaceError>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Hamilton {
    forward: Forward,
    weights: Vec<f64>,
    /// The smoothed law of the histories in a period, and in the one before.
    later: Vec<f64>,
    earlier: Vec<f64>,
    marginals: Vec<f64>,
    path: Vec<usize>,
}

fn add_marginal(law: &[f64], marginal: &mut [f64]) {
    for histories in law.chunks_exact(marginal.len()) {
        marginal.iter_mut().zip(histories).for_each(|(sum, p)| *sum += p);
    }
}

impl Hamilton {
    /// An empty workspace.
    pub fn new() -> Self {
        Self::default()
    }

    fn run(&mut self, chain: &MarkovChain, log_densities: &ArrayRef2<f64>) -> Result<f64> {
        let (periods, columns) = log_densities.dim();
        if periods == 0 {
            return Err(StateSpaceError::NoPeriods);
        } else if columns != chain.histories() {
            let (part, expected) = ("row of log densities", vec![chain.histories()]);
            return Err(StateSpaceError::Shape { part, expected, found: vec![columns] });
        }
        let expected = periods + chain.memory - 1;
        if let Some(found) = chain.steps().filter(|&found| found < expected) {
            return Err(StateSpaceError::Periods { part: "transition matrix", expected, found });
        }
        self.forward.run(chain, log_densities.as_standard_layout().as_slice().unwrap_or_default())
    }

    /// Sets `later` to the filtered law of the histories in a period.
    fn load(&mut self, width: usize, period: usize) {
        self.forward.filtered[period * width..][..width].clone_into(&mut self.later);
        if self.forward.in_logs {
            exponentiate(&mut self.later);
        }
        let total: f64 = self.later.iter().sum();
        self.later.iter_mut().for_each(|p| *p /= total);
    }

    /// Sets `weights` in proportion to the chance of each origin in `period` of the `next` history.
    fn weigh(&mut self, chain: &MarkovChain, width: usize, period: usize, next: usize) {
        let (row, matrix) = (&self.forward.filtered[period * width..], chain.matrix(period + chain.memory));
        let origins = origins(chain.regimes, width, next);
        self.weights.clear();
        if self.forward.in_logs {
            let log = |p: f64| if p > 0.0 { p.ln() } else { f64::NEG_INFINITY };
            self.weights.extend(origins.map(|(from, cell)| row[from] + log(matrix[cell])));
            let top = largest(&self.weights);
            self.weights.iter_mut().for_each(|x| *x -= top);
            exponentiate(&mut self.weights);
        } else {
            self.weights.extend(origins.map(|(from, cell)| row[from] * matrix[cell]));
        }
    }

    /// The forward pass, and marginals of zero.
    fn begin_table(&mut self, chain: &MarkovChain, log_densities: &ArrayRef2<f64>) -> Result<()> {
        self.run(chain, log_densities)?;
        self.marginals.clear();
        self.marginals.resize(log_densities.nrows() * chain.regimes, 0.0);
        Ok(())
    }

    fn table(&self, regimes: usize) -> ArrayView2<'_, f64> {
        ArrayView2::from_shape((self.marginals.len() / regimes, regimes), &self.marginals)
            .expect("whole rows")
    }

    /// The log density of all the data.
    pub fn log_likelihood(&mut self, chain: &MarkovChain, log_densities: &ArrayRef2<f64>) -> Result<f64> {
        self.run(chain, log_densities)
    }

    /// The probability of each regime given the data up to each period, by period and regime.
    pub fn filter(
        &mut self,
        chain: &MarkovChain,
        log_densities: &ArrayRef2<f64>,
    ) -> Result<ArrayView2<'_, f64>> {
        let (k, (periods, width)) = (chain.regimes, log_densities.dim());
        self.begin_table(chain, log_densities)?;
        for period in 0..periods {
            self.load(width, period);
            add_marginal(&self.later, &mut self.marginals[period * k..][..k]);
        }
        Ok(self.table(k))
    }

    /// The probability of each regime given all the data, by period and regime.
    pub fn smooth(
        &mut self,
        chain: &MarkovChain,
        log_densities: &ArrayRef2<f64>,
    ) -> Result<ArrayView2<'_, f64>> {
        let (k, (periods, width)) = (chain.regimes, log_densities.dim());
        self.begin_table(chain, log_densities)?;
        self.load(width, periods - 1);
        add_marginal(&self.later, &mut self.marginals[(periods - 1) * k..]);
        for period in (0..periods - 1).rev() {
            self.earlier.clear();
            self.earlier.resize(width, 0.0);
            for next in 0..width {
                if self.later[next] > 0.0 {
                    self.weigh(chain, width, period, next);
                    let share = self.later[next] / self.weights.iter().sum::<f64>();
                    for ((from, _), weight) in origins(k, width, next).zip(&self.weights) {
                        self.earlier[from] += share * weight;
                    }
                }
            }
            std::mem::swap(&mut self.later, &mut self.earlier);
            add_marginal(&self.later, &mut self.marginals[period * k..][..k]);
        }
        Ok(self.table(k))
    }

    /// Draws all regimes at once, given all the data. The path begins with those that the first
    /// period remembers.
    pub fn draw_regimes<R: Rng + ?Sized>(
        &mut self,
        chain: &MarkovChain,
        log_densities: &ArrayRef2<f64>,
        rng: &mut R,
    ) -> Result<&[usize]> {
        self.run(chain, log_densities)?;
        let (k, (periods, width)) = (chain.regimes, log_densities.dim());
        self.path.resize(periods + chain.memory, 0);
        self.load(width, periods - 1);
        let (mut history, stride) = (draw_place(self.later.iter().copied(), rng), width / k);
        for period in (0..periods - 1).rev() {
            self.path[period + 1 + chain.memory] = history % k;
            self.weigh(chain, width, period, history);
            history = history / k + draw_place(self.weights.iter().copied(), rng) * stride;
        }
        for regime in self.path[..=chain.memory].iter_mut().rev() {
            (*regime, history) = (history % k, history / k);
        }
        Ok(&self.path)
    }
}
