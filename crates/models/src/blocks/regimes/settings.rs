//! What a user says of the regimes.

use macrobayes_data::{Dataset, Period};
use ndarray::{Array2, ArrayRef2};

use super::RegimeChain;
use super::chain::Law;
use super::probit::Probit;
use super::table::{Outcome, Table};
use crate::ModelError;
use crate::error::{Result, check_shape, require};

const MOST_REGIMES: usize = 32;

/// How regimes follow one another, and the prior of that.
///
/// | Setting | Default |
/// |---|---|
/// | `persistence` | 8 and 2; for breaks, the number of periods and 1 |
/// | `probit_prior` | `N(1, 0.5²)` for the constant; for a slope, mean 0 and one over its driver's sd |
/// | `starting_from` | the stationary probabilities; for breaks, the first regime |
/// | `ordered_by` | the model's choice |
#[derive(Clone, Debug)]
#[must_use]
pub struct Regimes {
    count: usize,
    kind: Kind,
    persistence: Option<(f64, f64)>,
    probit_prior: Option<Vec<(f64, f64)>>,
    start: Option<Vec<f64>>,
    pub(crate) ordering: Option<String>,
}

#[derive(Clone, Debug)]
enum Kind {
    Free,
    Ladder,
    Restricted(Array2<f64>),
    Breaks,
    Probit(Dataset),
}

impl Regimes {
    fn of(count: usize, kind: Kind) -> Self {
        Self { count, kind, persistence: None, probit_prior: None, start: None, ordering: None }
    }

    /// Regimes any of which may follow any other. One regime gives the model without switching.
    pub fn markov(count: usize) -> Self {
        Self::of(count, Kind::Free)
    }

    /// Regimes that move only to a neighbour, and to either with the same probability (Sims and
    /// Zha 2006).
    pub fn ladder(count: usize) -> Self {
        Self::of(count, Kind::Ladder)
    }

    /// Row `i` of `weights` is the Dirichlet prior of the moves from regime `i`. A weight of zero
    /// forbids a move.
    pub fn restricted(weights: &ArrayRef2<f64>) -> Self {
        Self::of(weights.nrows(), Kind::Restricted(weights.to_owned()))
    }

    /// Change points (Chib 1998): each regime leads only to the next, and all `count` breaks fall
    /// inside the sample.
    pub fn breaks(count: usize) -> Self {
        Self::of(count.saturating_add(1), Kind::Breaks)
    }

    /// Two regimes, of which regime `i` lasts into the next period with probability
    /// `Phi(constant[i] + (z - mean of z)' slopes[i])` (Filardo and Gordon 1998). The `drivers` `z`
    /// are lined up by date, and the mean is over the sample.
    pub fn probit(drivers: &Dataset) -> Self {
        Self::of(2, Kind::Probit(drivers.clone()))
    }

    /// Gives the probability of staying in a regime the prior `Beta(stay, leave)`. The other
    /// regimes that can follow share `leave` equally.
    pub fn persistence(self, stay: f64, leave: f64) -> Self {
        Self { persistence: Some((stay, leave)), ..self }
    }

    /// Sets the normal prior of a probit's constant and then of each slope, as mean and sd.
    pub fn probit_prior(self, moments: &[(f64, f64)]) -> Self {
        Self { probit_prior: Some(moments.into()), ..self }
    }

    /// Fixes the probabilities of the first regime.
    pub fn starting_from(self, probabilities: &[f64]) -> Self {
        Self { start: Some(probabilities.into()), ..self }
    }

    /// Numbers a model's regimes so that this parameter rises from each to the next. It is named
    /// as in the draws but without the regime: `variance`, or `mean[growth]`.
    pub fn ordered_by(self, parameter: &str) -> Self {
        Self { ordering: Some(parameter.into()), ..self }
    }

    fn outcomes(&self, from: usize, periods: usize) -> Vec<Outcome> {
        let k = self.count;
        let usual = if matches!(self.kind, Kind::Breaks) { (periods as f64, 1.0) } else { (8.0, 2.0) };
        let (stay, leave) = self.persistence.unwrap_or(usual);
        let (to, others) = (|j, weight| Outcome { weight, targets: vec![j] }, (0..k).filter(|&j| j != from));
        let moves: Vec<Outcome> = match &self.kind {
            Kind::Restricted(weights) => {
                return (0..k).map(|j| to(j, weights[[from, j]])).filter(|one| one.weight != 0.0).collect();
            }
            Kind::Ladder if k > 1 => {
                vec![Outcome { weight: leave, targets: others.filter(|j| j.abs_diff(from) == 1).collect() }]
            }
            Kind::Breaks => others.filter(|&j| j == from + 1).map(|j| to(j, leave)).collect(),
            _ => others.map(|j| to(j, leave / (k - 1) as f64)).collect(),
        };
        [to(from, stay)].into_iter().chain(moves).collect()
    }

    /// Checks the settings for a path over these consecutive periods.
    pub fn over(&self, periods: &[Period]) -> Result<RegimeChain> {
        let (k, ordered) = (self.count, matches!(self.kind, Kind::Breaks));
        require((1..=MOST_REGIMES).contains(&k), "number of regimes", "from 1 to 32")?;
        let needed = if ordered { k.max(2) } else { 2 };
        if periods.len() < needed {
            return Err(ModelError::TooFewRows { found: periods.len(), needed });
        }
        let has_own_prior = matches!(self.kind, Kind::Restricted(_) | Kind::Probit(_));
        let fits = !has_own_prior || self.persistence.is_none();
        require(fits, "persistence", "left unset for restricted or probit regimes, which have other priors")?;
        let fits = !ordered || (self.start.is_none() && self.ordering.is_none());
        require(fits, "start and ordering of breaks", "left unset, since time orders them")?;
        if let Kind::Restricted(weights) = &self.kind {
            check_shape("weights of the transitions", weights.shape(), &[k, k])?;
        }
        let law = match &self.kind {
            Kind::Probit(drivers) => Law::Probit(Probit::new(drivers, periods, self.probit_prior.clone())?),
            _ => {
                require(self.probit_prior.is_none(), "prior of a probit", "set only for probit regimes")?;
                Law::Table(Table::new((0..k).map(|from| self.outcomes(from, periods.len())).collect())?)
            }
        };
        let start =
            if ordered { Some((0..k).map(|j| f64::from(j == 0)).collect()) } else { self.start.clone() };
        let chain = RegimeChain { count: k, periods: periods.len(), law, start, has_breaks: ordered };
        chain.markov_chain(&chain.typical()).map(|_| chain)
    }
}
