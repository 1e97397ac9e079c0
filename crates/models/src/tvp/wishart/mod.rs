//! The VAR of Uhlig (1997), whose error precision is hit by matrix beta shocks.

mod filter;
mod law;
mod posterior;
mod proposal;

use std::sync::Arc;

use law::PrecisionProcess;
use macrobayes_data::{DataError, Dataset, IntoDataset};
use macrobayes_distributions::Stream;
use ndarray::{Array3, Axis, concatenate, s};
pub use posterior::WishartPosterior;
use proposal::Proposal;

use super::factors::row_start;
use super::gaps::Gaps;
use super::places::{LogVariances, Places, Track};
use crate::analysis::Paths;
use crate::blocks::ConjugateRegression;
use crate::chain::first_stationary;
use crate::dense::{solve_upper, triangle};
use crate::design::{Design, Terms};
use crate::error::{Result, position, require};
use crate::paths::{Layout, complete_rows, interpolated};
use crate::var::{Frame, Minnesota, Stability, VarPrior};
use crate::{ChainState, Generative, ModelError};

/// The most coefficients. Importance weights collapse long before that.
const MOST_COEFFICIENTS: usize = 500;

/// A VAR with constant coefficients, whose error precision follows `H[t+1] = U' Theta U / lambda`,
/// where `H[t] = U' U` and `Theta` is matrix beta with `(nu + k) / 2` and `1 / 2`.
///
/// The precisions integrate out exactly, and the `k` coefficients of each equation are drawn by
/// importance sampling. Unlike those of a [`TvpVar`](super::TvpVar), the results do not depend on the
/// order of the variables.
#[derive(Clone, Debug)]
pub struct WishartVar {
    places: Arc<Places>,
    width: usize,
    law: PrecisionProcess,
    proposal: Proposal,
    stability: Option<Stability>,
}

/// Checks a [`WishartVar`].
#[derive(Debug)]
#[must_use]
pub struct WishartBuilder {
    data: std::result::Result<Dataset, DataError>,
    lags: usize,
    prior: Minnesota,
    degrees_of_freedom: f64,
    discount: Option<f64>,
    stable: bool,
}

impl WishartBuilder {
    /// Sets the number of lags.
    pub fn lags(self, lags: usize) -> Self {
        Self { lags, ..self }
    }

    /// Sets the conjugate prior of the coefficients and the first covariance. Its degrees of freedom
    /// are replaced by `nu`.
    pub fn prior(self, prior: Minnesota) -> Self {
        Self { prior, ..self }
    }

    /// Sets `nu`. The larger it is, the less the covariance moves; 20 suits quarterly data.
    pub fn degrees_of_freedom(self, degrees_of_freedom: f64) -> Self {
        Self { degrees_of_freedom, ..self }
    }

    /// Sets `lambda`, the weight on the past, in place of `nu / (nu + 1)`.
    pub fn discount(self, discount: f64) -> Self {
        Self { discount: Some(discount), ..self }
    }

    /// Cuts the prior to stable coefficients.
    pub fn stable(self) -> Self {
        Self { stable: true, ..self }
    }

    /// Checks the data and the prior, and fits the importance density at the posterior mode.
    pub fn build(self) -> Result<WishartVar> {
        require(self.lags > 0, "number of lags", "at least 1")?;
        let (data, nu) = (self.data?, self.degrees_of_freedom);
        let design = Design::checked(interpolated(&data)?, self.lags, Terms::constant())?;
        let ((k, n), periods, discount) =
            (design.shape(), design.periods(), self.discount.unwrap_or(nu / (nu + 1.0)));
        require(k * n <= MOST_COEFFICIENTS, "number of coefficients for importance sampling", "at most 500")?;
        require(
            nu.is_finite() && nu > n as f64 + 1.0,
            "degrees of freedom",
            "above the number of variables plus 1",
        )?;
        require(discount > 0.0 && discount <= 1.0, "discount", "above 0 and at most 1")?;
        let prior = VarPrior::from(self.prior.degrees_of_freedom(nu)).resolved(&design, periods)?;
        let prior = ConjugateRegression::of_rows(&prior.conjugate_law(&Frame::of(&design))?.root, k, nu);
        if !prior.is_proper() {
            return Err(ModelError::ImproperPrior);
        }
        let (law, mut layout) =
            (PrecisionProcess { prior, degrees: nu + k as f64, discount }, Layout::default());
        let proposal = Proposal::new(&law, &design, &complete_rows(&data, self.lags))?;
        let coefficients = Track::constant(layout.reserve(k * n).start, k * n);
        let relations = Track::varying(layout.reserve(periods * row_start(n)).start, row_start(n));
        let log_variances = LogVariances { start: layout.reserve(periods * n).start, in_time: n, across: 1 };
        let (gaps, stability) =
            (Gaps::new(&data, &design, &mut layout)?, self.stable.then(|| Stability::new(&design)));
        let places = Places {
            data,
            design: design.into(),
            gaps,
            coefficients,
            relations,
            log_variances,
            tails: None,
            is_regression: false,
        };
        Ok(WishartVar { places: places.into(), width: layout.width, law, proposal, stability })
    }
}

impl WishartVar {
    /// A VAR of all the series, with one lag, a constant, the default [`Minnesota`] prior and `nu = 20`.
    pub fn builder(data: impl IntoDataset) -> WishartBuilder {
        let (data, prior) = (data.into_dataset(), Minnesota::default());
        WishartBuilder { data, lags: 1, prior, degrees_of_freedom: 20.0, discount: None, stable: false }
    }

    /// Uhlig's recursions, which are discounted least squares: the estimate of one equation's
    /// coefficients from the data up to each period, and then of its next error's `volatility`. A
    /// period with a gap among its values or lags changes nothing.
    pub fn recursions(&self, equation: &str) -> Result<Paths> {
        let Places { data, design, .. } = &*self.places;
        let ((k, _), i) = (design.shape(), position("variable", design.names(), equation)?);
        let (mut root, mut values) =
            (self.law.prior.root.clone(), Array3::zeros((1, design.periods(), k + 1)));
        for (t, complete) in complete_rows(data, design.lags).into_iter().enumerate() {
            if complete {
                root = triangle(&concatenate![Axis(0), root, design.rows.slice(s![t..=t, ..])])
                    * self.law.discount.sqrt();
            }
            let mean = solve_upper(&root.slice(s![..k, ..k]), &root.slice(s![..k, k + i..=k + i]));
            values.slice_mut(s![0, t, ..k]).assign(&mean.column(0));
            values[[0, t, k]] = (root.slice(s![k.., k + i]).pow2().sum() / self.law.prior.nu).sqrt();
        }
        Ok(Paths::new([&design.regressors[..], &["volatility".into()]].concat(), design.timeline(), values))
    }

    /// A state from the coefficients, the gaps, and the Cholesky factor of each period's covariance.
    fn state(&self, coefficients: &[f64], gaps: &[f64], roots: &[ndarray::Array2<f64>]) -> Vec<f64> {
        let (mut state, places) = (vec![0.0; self.width], &*self.places);
        state[places.coefficients.range(0)].copy_from_slice(coefficients);
        state[places.gaps.at.clone()].copy_from_slice(gaps);
        for (t, root) in roots.iter().enumerate() {
            let (earlier, log_variances) = state.split_at_mut(places.log_variances.place(t, 0));
            super::factors::split(root, &mut earlier[places.relations.range(t)], log_variances);
        }
        state
    }
}

impl Generative for WishartVar {
    type Parameters = ChainState;

    fn draw_prior(&self, rng: &mut Stream) -> Result<ChainState> {
        let Places { design, gaps, .. } = &*self.places;
        let holds = self.stability.as_ref().map(|test| |draw: &(Vec<f64>, _)| test.clone().holds(&draw.0));
        let (coefficients, covariance) = first_stationary(holds, || {
            self.law
                .prior
                .draw(rng)
                .map(|(coefficients, covariance)| (Vec::from_iter(coefficients), covariance))
        })?;
        let mut roots = vec![crate::dense::lower_root(&covariance)?];
        roots.extend(self.law.forward(&roots[0], design.periods() - 1, rng)?);
        Ok(ChainState::new(self.state(&coefficients, &gaps.guesses(design, rng), &roots)))
    }

    fn simulate(&self, parameters: &ChainState, rng: &mut Stream) -> Result<Dataset> {
        self.places.simulate(parameters.checked(self.width)?, rng)
    }
}
