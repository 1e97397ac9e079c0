//! The sampler that all models with hidden regimes share.
//!
//! A sweep draws the path, the equations and the transitions, and then sorts the regimes. The path
//! is drawn afresh each time, so it is no part of a chain's state.
//!
//! An ordering cuts the prior to the values that keep it. Where the prior of the transitions is
//! symmetric in some relabelling, the sampler may leave that region and be relabelled into it;
//! otherwise the move is refused.

use std::ops::Range;
use std::sync::Arc;

use macrobayes_data::Dataset;
use macrobayes_distributions::{Stream, draw_place};
use macrobayes_mcmc::{Quantity, Step};
use macrobayes_statespace::{Hamilton, MarkovChain};
use ndarray::{Array2, s};

use super::equations::{GibbsState, Structure};
use super::form::{Form, log_densities};
use super::layout::Key;
use super::trend::TrendFilter;
use crate::ChainState;
use crate::analysis::Simulated;
use crate::blocks::{RegimeChain, Regimes};
use crate::chain::{DRAWS, Sweep, kernel};
use crate::dense::normals;
use crate::design::Design;
use crate::error::{Result, check_shape, require};
use crate::var::{Completable, Gaps};

/// The most periods times histories, which bounds the filter's tables at 800 MB.
const MOST_CELLS: usize = 50_000_000;

/// What the error variances switch with.
#[derive(Clone, Debug)]
pub(super) enum Variance {
    Common,
    Switching,
    Own(Box<Regimes>),
}

/// The settings that all builders share.
#[derive(Clone, Debug)]
pub(super) struct Plan {
    pub(super) lags: usize,
    pub(super) regimes: Regimes,
    pub(super) variance: Variance,
    pub(super) stationary: bool,
}

/// Checked chains, with the parameters that a user orders them by.
pub(super) struct Chains {
    chains: Vec<(RegimeChain, Option<String>)>,
    memory: usize,
    pub(super) counts: [usize; 2],
    /// The chain of the variances.
    pub(super) variance: Option<usize>,
    stationary: bool,
}

impl Chains {
    /// Whether the user has said what orders some regimes.
    pub(super) fn has_chosen_order(&self) -> bool {
        self.chains.iter().any(|(_, ordering)| ordering.is_some())
    }
}

impl Plan {
    pub(super) fn new(lags: usize, variance: Variance) -> Self {
        Self { lags, regimes: Regimes::markov(2), variance, stationary: false }
    }

    /// The chains, which begin `memory` periods before the first that is explained.
    pub(super) fn chains(&self, design: &Design, memory: usize) -> Result<Chains> {
        require(!self.stationary || design.lags > 0, "number of lags of a stationary model", "at least 1")?;
        let (second, variance) = match &self.variance {
            Variance::Common => (None, None),
            Variance::Switching => (None, Some(0)),
            Variance::Own(regimes) => (Some(&**regimes), Some(1)),
        };
        let periods = &design.data.periods()[design.lags - memory..];
        let over = |regimes: &Regimes| Ok((regimes.over(periods)?, regimes.ordering.clone()));
        let chains = [&self.regimes].into_iter().chain(second).map(over).collect::<Result<Vec<_>>>()?;
        let counts = [0, 1].map(|i| chains.get(i).map_or(1, |(chain, _)| chain.count));
        Ok(Chains { chains, memory, counts, variance, stationary: self.stationary })
    }
}

#[derive(Clone, Debug)]
pub(super) struct Chain {
    pub(super) law: RegimeChain,
    /// Where its parameters lie.
    pub(super) range: Range<usize>,
    /// What orders its regimes, unless time does or there is only one.
    pub(super) key: Option<Key>,
}

#[derive(Clone, Debug)]
pub(super) struct Markov {
    pub(super) frame: Arc<Structure>,
    pub(super) chains: Vec<Chain>,
    pub(super) memory: usize,
    pub(super) variance_chain: Option<usize>,
    pub(super) gaps: Gaps,
}

impl Markov {
    /// `usual` names the parameter that orders a chain if the user has not.
    pub(super) fn new(frame: Structure, chains: Chains, usual: &str) -> Result<Self> {
        let (mut end, mut placed) = (frame.layout.width, Vec::new());
        for (i, (law, ordering)) in chains.chains.into_iter().enumerate() {
            let key = frame.layout.key(i, ordering.as_deref(), usual)?;
            require(
                key.is_some() || law.count == 1,
                "parameters that switch with each chain",
                "at least one",
            )?;
            let range = end..end + law.width();
            end = range.end;
            placed.push(Chain { range, key: key.filter(|_| !law.has_breaks && law.count > 1), law });
        }
        let model = Self {
            frame: Structure { stationary: chains.stationary, ..frame }.into(),
            chains: placed,
            memory: chains.memory,
            variance_chain: chains.variance,
            gaps: None,
        };
        let cells = model.law(&model.typical(), 0)?.histories().saturating_mul(model.frame.design.periods());
        let cells = model.check_trend()?.saturating_mul(cells);
        require(
            cells <= MOST_CELLS,
            "number of periods times that of lagged regimes to enumerate",
            "at most 50 million",
        )?;
        Ok(model)
    }

    /// Fails unless the filter of any trend suits the chains. Gives the factor by which that filter is larger.
    fn check_trend(&self) -> Result<usize> {
        if !self.frame.equations.has_trend() {
            return Ok(1);
        }
        let suits = matches!(&self.chains[..], [only] if only.law.count <= 2 && !only.law.has_breaks);
        require(suits, "regimes of a switching trend", "at most two, on one chain without breaks")?;
        Ok(self.frame.design.periods().div_ceil(2))
    }

    /// The transitions at their prior means, after zeros for the equations.
    pub(super) fn typical(&self) -> Vec<f64> {
        let transitions = self.chains.iter().flat_map(|chain| chain.law.typical());
        std::iter::repeat_n(0.0, self.frame.layout.width).chain(transitions).collect()
    }

    /// The law of the states, with matrices for some `further` periods.
    pub(super) fn law(&self, values: &[f64], further: usize) -> Result<MarkovChain> {
        self.join(|chain| chain.law.extended(&values[chain.range.clone()], further))
    }

    pub(super) fn join(&self, each: impl Fn(&Chain) -> Result<MarkovChain>) -> Result<MarkovChain> {
        let first = each(&self.chains[0])?.with_memory(self.memory)?;
        self.chains[1..].iter().try_fold(first, |joint, chain| Ok(joint.and(&each(chain)?)?))
    }

    fn log_densities(&self, values: &[f64]) -> Result<Array2<f64>> {
        Ok(log_densities(&self.frame.columns, &self.frame.forms(values)?, self.memory))
    }

    /// The filter that takes the place of Hamilton's, if there is a trend.
    fn trend_filter(&self, values: &[f64]) -> Result<Option<TrendFilter>> {
        let run = || TrendFilter::run(&self.frame.design, &self.frame.forms(values)?, &self.law(values, 0)?);
        self.frame.equations.has_trend().then(run).transpose()
    }

    pub(super) fn log_likelihood(&self, values: &[f64]) -> Result<f64> {
        check_shape("list of parameters", &[values.len()], &[self.width()])?;
        require(values.iter().all(|x| x.is_finite()), "parameters", "finite")?;
        if self.gaps.is_some() {
            return self.at_draw(values).and_then(|(model, parameters)| model.log_likelihood(parameters));
        }
        if let Some(filter) = self.trend_filter(values)? {
            return Ok(filter.log_likelihood);
        }
        Ok(Hamilton::new().log_likelihood(&self.law(values, 0)?, &self.log_densities(values)?)?)
    }

    pub(super) fn draw_path(&self, values: &[f64], rng: &mut Stream) -> Result<Vec<usize>> {
        if let Some(filter) = self.trend_filter(values)? {
            return Ok(filter.draw(rng));
        }
        Ok(Hamilton::new().draw_regimes(&self.law(values, 0)?, &self.log_densities(values)?, rng)?.into())
    }

    /// The smoothed and the filtered probabilities, by period and state.
    pub(super) fn probabilities(&self, values: &[f64], filter: &mut Hamilton) -> Result<[Array2<f64>; 2]> {
        if let Some(filter) = self.trend_filter(values)? {
            return Ok(filter.probabilities(self.frame.layout.states()));
        }
        let (law, logs) = (self.law(values, 0)?, self.log_densities(values)?);
        Ok([filter.smooth(&law, &logs)?.to_owned(), filter.filter(&law, &logs)?.to_owned()])
    }

    /// Each chain that is out of order, with its regimes from lowest to highest.
    pub(super) fn disorders(&self, values: &[f64]) -> Vec<(usize, Vec<usize>)> {
        let orders = self
            .chains
            .iter()
            .enumerate()
            .filter_map(|(i, chain)| Some((i, self.frame.layout.order(chain.key?, values))));
        orders.filter(|(_, order)| !order.is_sorted()).collect()
    }

    /// Calls regime `order[i]` of a chain `i`: in the equations, and in the transitions where their
    /// prior allows.
    pub(super) fn relabel(&self, chain: usize, order: &[usize], values: &mut [f64]) {
        let Chain { law, range, .. } = &self.chains[chain];
        self.frame.layout.relabel(chain, order, values);
        if law.is_symmetric(order) {
            law.relabel(&mut values[range.clone()], order);
        }
    }

    pub(super) fn sort(&self, values: &mut [f64]) {
        self.disorders(values).into_iter().for_each(|(chain, order)| self.relabel(chain, &order, values));
    }

    /// Whether relabellings that leave the prior as it is can put the values in order.
    pub(super) fn can_sort(&self, values: &[f64]) -> bool {
        self.disorders(values).iter().all(|(i, order)| self.chains[*i].law.is_symmetric(order))
    }

    /// Whether some chain has regimes that its prior tells apart.
    pub(super) fn has_fixed_labels(&self) -> bool {
        self.chains.iter().filter(|chain| chain.key.is_some()).any(|Chain { law, .. }| {
            (1..law.count).any(|i| {
                let mut order: Vec<usize> = (0..law.count).collect();
                order.swap(0, i);
                !law.is_symmetric(&order)
            })
        })
    }

    /// The equations and then the transitions, given the states.
    pub(super) fn update(&self, path: &[usize], gibbs: &mut GibbsState<'_>) -> Result<()> {
        self.frame.equations.update(&self.frame, path, gibbs)?;
        for (i, chain) in self.chains.iter().enumerate() {
            let own: Vec<usize> = path.iter().map(|&state| self.frame.layout.regime(i, state)).collect();
            let accepted = chain.law.advance(&mut gibbs.values[chain.range.clone()], &own, gibbs.rng)?;
            gibbs.proposals.extend(accepted.map(|accepted| ("transitions", accepted)));
        }
        self.sort(gibbs.values);
        Ok(())
    }

    pub(super) fn draw_prior(&self, rng: &mut Stream) -> Result<ChainState> {
        let mut values = self.typical();
        self.frame.draw_prior(&mut values, rng)?;
        self.sort(&mut values);
        for chain in &self.chains {
            values[chain.range.clone()].copy_from_slice(&chain.law.draw_prior(rng));
        }
        self.with_simulated_gaps(ChainState::new(values), rng, Self::simulate)
    }

    /// A draw of the states since the chains began, given the data, and of those `horizon` periods after them.
    pub(super) fn states_ahead(
        &self,
        values: &[f64],
        horizon: usize,
        rng: &mut Stream,
    ) -> Result<Vec<usize>> {
        let (law, mut path) = (self.law(values, horizon)?, self.draw_path(values, rng)?);
        for (t, matrix) in (path.len() - 1..).map_while(|t| Some((t, law.transition(t)?))).take(horizon) {
            path.push(draw_place(matrix.row(path[t]).iter().copied(), rng));
        }
        Ok(path)
    }

    /// Values from row `first` on, given the states since the chains began.
    pub(super) fn run(
        &self,
        forms: &[Form],
        first: usize,
        path: &[usize],
        rng: &mut Stream,
    ) -> Result<Simulated> {
        let design = &self.frame.design;
        let means = Form::means_along(forms, path);
        let (path, means) = (&path[first - design.lags..], means.slice(s![first - design.lags.., ..]));
        let count = path.len() - self.memory;
        let (n, terms) = (design.variables(), design.terms_from(first, count)?);
        let (shocks, terms) = (normals((count, n), rng), terms.as_slice().unwrap_or_default());
        let before = design.data.values().slice_move(s![first - design.lags..first, ..]);
        let gaps =
            before.indexed_iter().map(|((t, i), y)| if self.memory > 0 { y - means[[t, i]] } else { *y });
        let mut series: Vec<f64> = gaps.chain(std::iter::repeat_n(0.0, count * n)).collect();
        for (t, shocks) in shocks.as_slice().unwrap_or_default().chunks(n).enumerate() {
            let ((past, next), size) = (series.split_at_mut((design.lags + t) * n), terms.len() / count);
            let form = &forms[path[self.memory + t]];
            form.add_expected(past, &terms[t * size..][..size], 1.0, &mut next[..n]);
            form.add_shocks(shocks, &mut next[..n]);
        }
        let values = Array2::from_shape_fn((count, n), |(t, i)| {
            series[(design.lags + t) * n + i] + means[[self.memory + t, i]]
        });
        Ok(Form::simulated(values, &shocks, |t| &forms[path[self.memory + t]]))
    }

    pub(super) fn simulate(&self, parameters: &ChainState, rng: &mut Stream) -> Result<Dataset> {
        if let Some(hidden) = &self.gaps {
            return self.simulate_with_gaps(hidden, parameters, rng, Self::simulate);
        }
        let (values, design) = (parameters.checked(self.width())?, &self.frame.design);
        let law = self.law(values, 0)?.with_memory(0)?;
        let unseen = Array2::zeros((self.memory + design.periods(), law.regimes()));
        let path = Hamilton::new().draw_regimes(&law, &unseen, rng)?.to_vec();
        let simulated =
            design.with_path(&self.run(&self.frame.forms(values)?, design.lags, &path, rng)?.path)?;
        // The regressors of a mean are not among its data.
        if self.memory > 0 { Ok(simulated) } else { design.with_exogenous(&simulated) }
    }
}

impl Sweep for Markov {
    fn layout(&self) -> Vec<Quantity> {
        let transitions =
            self.chains.iter().zip(["", "variance_"]).map(|(chain, prefix)| chain.law.quantity(prefix));
        self.frame
            .layout
            .quantities()
            .into_iter()
            .chain(transitions.filter(|quantity| quantity.size() > 0))
            .chain(self.gap_quantity())
            .collect()
    }

    fn width(&self) -> usize {
        self.chains.last().map_or(0, |chain| chain.range.end) + self.gap_width()
    }

    fn first(&self, rng: &mut Stream) -> Result<ChainState> {
        if let Some(hidden) = &self.gaps {
            return self.first_with_gaps(hidden, rng);
        }
        self.best_pilot(rng).map(ChainState::new)
    }

    fn sweep(&self, state: &mut ChainState, step: &mut Step<'_>) -> Result<()> {
        if let Some(hidden) = &self.gaps {
            return self.sweep_with_gaps(hidden, state, step);
        }
        let path = self.draw_path(&state.values, step.rng())?;
        let (is_ordered, stationary) = (self.has_fixed_labels(), self.frame.stationary);
        let region = |values: &[f64]| {
            (!is_ordered || self.can_sort(values)) && (!stationary || self.frame.is_stationary(values))
        };
        let mut gibbs =
            GibbsState::new(&mut state.values, (is_ordered || stationary).then_some(&region), step.rng());
        self.update(&path, &mut gibbs)?;
        let name = |block| match (block == GibbsState::REGION && stationary, is_ordered) {
            (true, true) => "ordering and stationarity",
            (true, false) => "stationarity",
            (false, _) => block,
        };
        gibbs.proposals.into_iter().for_each(|(block, accepted)| step.count_proposal(name(block), accepted));
        Ok(())
    }

    /// Regimes that the data hardly tell apart give an effective draw in 20 sweeps or more, but a small model's are cheap.
    fn draws(&self) -> usize {
        if self.width() - self.gap_width() <= 25 { 4 * DRAWS } else { 2 * DRAWS }
    }
}

kernel!(Markov);
