use macrobayes_data::{Dataset, Frequency, IntoDataset};
use macrobayes_mcmc::{MarginalLikelihood, Sampler};

use super::pattern::Pattern;
use super::prior::VarShape;
use super::{FactorModel, FactorPrior};
use crate::blocks::VolatilityPrior;
use crate::calendar::{Aggregate, Aggregation, joined};
use crate::error::{Result, require};
use crate::{Comparison, Model, Posterior};

/// How the factors are told apart, in terms of the loadings of as many anchor series (Del Negro
/// and Schorfheide 2010, examples 6.1 to 6.3).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Normalisation {
    /// The loadings are lower triangular with a positive diagonal, and the factors' shocks are
    /// uncorrelated with unit variance.
    UnitShocks,
    /// They are lower triangular with a unit diagonal, and the shocks are uncorrelated.
    UnitLoadings,
    /// They are the identity, so each factor is the common part of its anchor. The shocks may be correlated.
    NamedFactors,
}

/// Checks a [`FactorModel`].
#[derive(Debug)]
#[must_use]
pub struct FactorBuilder {
    data: Result<Dataset>,
    settings: Settings,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Settings {
    pub(super) factors: usize,
    pub(super) lags: usize,
    pub(super) idiosyncratic_lags: usize,
    normalisation: Option<Normalisation>,
    pub(super) anchors: Vec<String>,
    pub(super) groups: Vec<(String, Vec<String>)>,
    pub(super) observed: Vec<String>,
    pub(super) slow: Vec<String>,
    augmented: bool,
    pub(super) independent: bool,
    pub(super) priced: bool,
    pub(super) drifting_dynamics: bool,
    pub(super) drifting_loadings: bool,
    pub(super) drifting_anchors: bool,
    pub(super) trends: bool,
    pub(super) idiosyncratic_var: bool,
    /// The series, the factor, and the prior mean and standard deviation.
    pub(super) loading_priors: Vec<(String, String, (f64, f64))>,
    pub(super) volatility: Option<VolatilityPrior>,
    pub(super) prior: FactorPrior,
    pub(super) unscaled: bool,
    pub(super) kept: Option<usize>,
    aggregates: Vec<(String, Frequency, Aggregation)>,
}

pub(super) fn owned(names: impl IntoIterator<Item = impl AsRef<str>>) -> Vec<String> {
    names.into_iter().map(|name| name.as_ref().to_owned()).collect()
}

impl FactorModel {
    /// A dynamic factor model of all the series: one factor, with one lag for it and for each
    /// idiosyncratic term.
    pub fn builder(data: impl IntoDataset) -> FactorBuilder {
        let settings = Settings { factors: 1, lags: 1, idiosyncratic_lags: 1, ..Settings::default() };
        FactorBuilder { data: data.into_dataset().map_err(Into::into), settings }
    }

    /// A FAVAR (Bernanke, Boivin and Eliasz 2005): the `observed` series come after the latent
    /// factors in their VAR. The idiosyncratic terms have no lags unless they are set.
    pub fn favar(
        data: impl IntoDataset,
        observed: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> FactorBuilder {
        Self::builder(data)
            .idiosyncratic_lags(0)
            .with(|s| (s.observed, s.augmented) = (owned(observed), true))
    }

    /// The APT model of some returns (Geweke and Zhou 1996): nothing has lags, and the draws include
    /// the `pricing_error`, the `zero_beta_rate`, each factor's `premium` and each `mean_return`.
    pub fn apt(returns: impl IntoDataset) -> FactorBuilder {
        Self::builder(returns).lags(0).idiosyncratic_lags(0).with(|s| s.priced = true)
    }
}

impl FactorBuilder {
    fn with(mut self, change: impl FnOnce(&mut Settings)) -> Self {
        change(&mut self.settings);
        self
    }

    /// Adds the series of a data set of a lower frequency, such as quarterly growth of GDP beside monthly
    /// indicators with [`Aggregation::Growth`]. Each is a weighted sum of a hidden series that has an equation like
    /// the others. The sample is lengthened if they end later; a sum that reaches back before it is left out.
    pub fn join(mut self, lower: impl IntoDataset, aggregation: Aggregation) -> Self {
        self.data = self.data.and_then(|data| {
            let lower = lower.into_dataset()?;
            let each = lower.names().iter().map(|name| (name.clone(), lower.frequency(), aggregation));
            self.settings.aggregates.extend(each);
            joined(&data, &lower, aggregation)
        });
        self
    }

    /// Says the same of a series of the data. Each value stands in the last row of its period.
    pub fn aggregate(self, series: &str, frequency: Frequency, aggregation: Aggregation) -> Self {
        self.with(|s| s.aggregates.push((series.into(), frequency, aggregation)))
    }

    /// Puts all the series so far in this order.
    pub fn order(mut self, series: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        self.data = self.data.and_then(|data| {
            let ordered = data.select(series)?;
            require(
                ordered.names().len() == data.names().len(),
                "order of the series",
                "a list of all of them",
            )?;
            Ok(ordered)
        });
        self
    }

    /// Sets the number of factors that are common to all series: `factor 1`, `factor 2` and so on.
    pub fn factors(self, count: usize) -> Self {
        self.with(|s| s.factors = count)
    }

    /// Sets the number of lags of the factors.
    pub fn lags(self, lags: usize) -> Self {
        self.with(|s| s.lags = lags)
    }

    /// Sets the number of lags of each idiosyncratic term.
    pub fn idiosyncratic_lags(self, lags: usize) -> Self {
        self.with(|s| s.idiosyncratic_lags = lags)
    }

    /// Sets the normalisation. A FAVAR has named factors, a model that changes over time has unit
    /// loadings, and the others default to unit shocks.
    pub fn normalisation(self, normalisation: Normalisation) -> Self {
        self.with(|s| s.normalisation = Some(normalisation))
    }

    /// Sets the series that normalise the common factors, one for each. By default they are the
    /// first ones, or the first slow ones. Each should have much in common with the panel, and
    /// little with the other anchors.
    pub fn anchors(self, series: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        self.with(|s| s.anchors = owned(series))
    }

    /// Adds a factor that moves only its `members`. These are series or, for a hierarchy, groups that
    /// were added earlier. Its anchor is the first member that is not yet one.
    pub fn group(self, name: &str, members: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        self.with(|s| s.groups.push((name.into(), owned(members))))
    }

    /// Gives each factor an autoregression of its own in place of the VAR. Groups and anything that
    /// changes over time imply this.
    pub fn independent_factors(self) -> Self {
        self.with(|s| s.independent = true)
    }

    /// Sets the series of a FAVAR that the observed factors do not move within the period. The
    /// anchors are always slow.
    pub fn slow(self, series: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        self.with(|s| s.slow = owned(series))
    }

    /// Makes all autoregressive coefficients random walks that stay stationary, and gives each
    /// factor a drifting constant (Blake and Mumtaz 2017, chapter 7).
    pub fn drifting_dynamics(self) -> Self {
        self.with(|s| s.drifting_dynamics = true)
    }

    /// Makes the free loadings random walks (Del Negro and Otrok 2008).
    pub fn drifting_loadings(self) -> Self {
        self.with(|s| s.drifting_loadings = true)
    }

    /// The same for the anchors' loadings too. Their first values are `N(1, 0.01²)`, which fixes the factors'
    /// scales in the first period only.
    pub fn drifting_anchors(self) -> Self {
        self.with(|s| (s.drifting_loadings, s.drifting_anchors) = (true, true))
    }

    /// Makes each common factor a stochastic trend for series in levels (Canova 2007, example 11.1). Its changes
    /// follow an autoregression of its own around a `trend_drift`, which is standard normal, as is its first value.
    ///
    /// Each series is then measured from its first value, in standard deviations of its changes, and the
    /// intercepts' prior is wider by the number of periods.
    pub fn stochastic_trends(self) -> Self {
        self.with(|s| s.trends = true)
    }

    /// Makes the idiosyncratic terms one VAR with uncorrelated shocks, so that each responds to the lags of the
    /// others (Canova 2007, section 11.1). It suits a few series, which may have no gaps.
    pub fn idiosyncratic_var(self) -> Self {
        self.with(|s| s.idiosyncratic_var = true)
    }

    /// Gives the loading of one standardised series on one factor the prior `N(mean, sd²)`, as
    /// [`FactorPrior::fixed_loadings`] does for all.
    pub fn loading_prior(self, series: &str, factor: &str, mean: f64, sd: f64) -> Self {
        self.with(|s| s.loading_priors.push((series.into(), factor.into(), (mean, sd))))
    }

    /// Gives the shocks of each factor and each idiosyncratic term a volatility of their own.
    pub fn stochastic_volatility(self, prior: VolatilityPrior) -> Self {
        self.with(|s| s.volatility = Some(prior))
    }

    /// Sets the prior.
    pub fn prior(self, prior: FactorPrior) -> Self {
        self.with(|s| s.prior = prior)
    }

    /// Takes the series as they are, in place of standardising them. The prior then does not depend
    /// on the data, and has to suit their units.
    pub fn unscaled(self) -> Self {
        self.with(|s| s.unscaled = true)
    }

    /// Sets the most paths that a chain keeps; see [`ChainState`](crate::ChainState).
    pub fn kept_paths(self, most: usize) -> Self {
        self.with(|s| s.kept = Some(most))
    }

    /// Checks the data, and that the factors are identified.
    ///
    /// # Errors
    ///
    /// - [`TooManyFactors`](crate::ModelError::TooManyFactors) if there are too few series to identify the
    ///   factors.
    /// - [`UnknownName`](crate::ModelError::UnknownName) if an anchor, a slow series or a member of a group
    ///   is not in the data.
    /// - [`TooFewRows`](crate::ModelError::TooFewRows) if the sample is too short for the lags.
    /// - [`Setting`](crate::ModelError::Setting) for options that do not go together.
    ///
    /// # Examples
    ///
    /// ```
    /// use macrobayes_data::samples;
    /// use macrobayes_models::ModelError;
    /// use macrobayes_models::factor::FactorModel;
    ///
    /// let data = samples::us_panel().select(["INDPRO", "PAYEMS", "W875RX1", "CMRMTSPLx"])?;
    /// let model = FactorModel::builder(&data).lags(2).anchors(["INDPRO"]).build()?;
    ///
    /// let crowded = FactorModel::builder(&data).factors(4).build();
    /// assert!(matches!(crowded, Err(ModelError::TooManyFactors { .. })));
    /// # Ok::<(), macrobayes_models::ModelError>(())
    /// ```
    pub fn build(self) -> Result<FactorModel> {
        let (data, mut settings) = (self.data?, self.settings);
        let normalisation = settings.resolve()?;
        let pattern = Pattern::new(data.names(), &settings, normalisation)?;
        require(
            !(pattern.is_hierarchy() && settings.changes()),
            "parameters of a hierarchy",
            "constant over time",
        )?;
        let (aggregates, mut values) =
            (Aggregate::all(&data, &settings.aggregates)?, data.values().to_owned());
        aggregates.iter().for_each(|one| one.clear_early(&mut values));
        let data =
            if aggregates.is_empty() { data } else { Dataset::new(data.names(), data.periods()[0], values)? };
        FactorModel::new((data, aggregates), &settings, pattern, normalisation)
    }

    /// The posterior probability of each number of common factors, all equally likely beforehand (Del Negro and
    /// Schorfheide 2010, section 6.2.2). It samples a model for each. Any anchors serve in their order.
    ///
    /// # Errors
    /// If one of the models cannot be built, or has no [marginal likelihood](super::FactorPosterior::marginal_likelihood).
    pub fn compare_counts(
        self,
        counts: impl IntoIterator<Item = usize>,
        sampler: &Sampler,
    ) -> Result<Comparison> {
        let data = self.data?;
        let of_count = |count: usize| {
            let mut settings = Settings { factors: count, ..self.settings.clone() };
            settings.anchors.truncate(count);
            let posterior = Self { data: Ok(data.clone()), settings }.build()?.sample(sampler)?;
            let estimate = posterior.marginal_likelihood()?;
            let doubt = posterior.summary().warnings().first().cloned();
            Ok((count, doubt.into_iter().fold(estimate, MarginalLikelihood::with_warning)))
        };
        Comparison::new(counts.into_iter().map(of_count).collect::<Result<Vec<_>>>()?)
    }
}

/// The parts of a model that change over time.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Changes {
    pub(super) dynamics: bool,
    pub(super) loadings: bool,
    pub(super) volatility: bool,
}

impl Settings {
    pub(super) fn what_changes(&self) -> Changes {
        Changes {
            dynamics: self.drifting_dynamics,
            loadings: self.drifting_loadings,
            volatility: self.volatility.is_some(),
        }
    }

    pub(super) fn changes(&self) -> bool {
        self.what_changes() != Changes::default()
    }

    /// Refuses what cannot be combined, and fills in what is implied.
    fn resolve(&mut self) -> Result<Normalisation> {
        use Normalisation::{NamedFactors, UnitLoadings, UnitShocks};
        self.prior.check()?;
        let uncorrelated = self.lags == 0 && self.normalisation != Some(NamedFactors);
        self.independent |= self.changes() || !self.groups.is_empty() || uncorrelated || self.trends;
        let is_plain = !self.changes() && !self.augmented && !self.priced;
        require(
            is_plain || !self.trends,
            "model with stochastic trends",
            "constant over time, and no FAVAR or APT",
        )?;
        let is_factor = |(name, ..): &(String, _, _)| self.observed.contains(name);
        require(
            self.aggregates.is_empty() || !(self.trends || self.idiosyncratic_var || self.priced),
            "model with series of a lower frequency",
            "no APT, and one without stochastic trends or an idiosyncratic VAR",
        )?;
        require(!self.aggregates.iter().any(is_factor), "observed factors", "of the model's own frequency")?;
        require(self.factors > 0 || !self.trends, "number of common factors that are trends", "at least 1")?;
        require(
            !self.idiosyncratic_var || (is_plain && self.idiosyncratic_lags > 0),
            "model whose idiosyncratic terms are a VAR",
            "constant over time, no FAVAR or APT, and one with idiosyncratic lags",
        )?;
        require(
            !self.independent || self.prior.var == VarShape::default(),
            "factors under a prior with `own_lag`, `cross_tightness` or `decay`",
            "one VAR with constant parameters",
        )?;
        require(self.augmented || self.slow.is_empty(), "model with slow series", "a FAVAR")?;
        let (default, only) = if self.augmented {
            require(!self.observed.is_empty(), "number of observed factors of a FAVAR", "at least 1")?;
            require(
                !self.independent,
                "factors of a FAVAR",
                "a VAR with lags, no groups and constant parameters",
            )?;
            (NamedFactors, Some("`NamedFactors` in a FAVAR"))
        } else if self.priced {
            let plain = self.lags == 0 && self.groups.is_empty() && !self.changes();
            require(plain, "factors of the APT", "without lags or groups, and with constant parameters")?;
            (UnitShocks, Some("`UnitShocks` in the APT"))
        } else if self.changes() {
            (UnitLoadings, Some("`UnitLoadings` in a model that changes over time"))
        } else {
            (UnitShocks, None)
        };
        let normalisation = self.normalisation.unwrap_or(default);
        only.map_or(Ok(()), |only| require(normalisation == default, "normalisation", only))?;
        let correlated = !self.independent && self.lags > 0;
        require(
            normalisation != NamedFactors || correlated,
            "named factors",
            "a VAR with lags and without groups",
        )?;
        for &(mean, sd) in self.loading_priors.iter().map(|own| &own.2).chain(&self.prior.fixed_loadings) {
            let valid = mean.is_finite() && (1e-50..1e50).contains(&sd);
            require(valid, "prior of a loading", "finite, with a positive standard deviation")?;
            require(
                mean == 0.0 || normalisation != UnitShocks,
                "normalisation under loadings with a prior mean",
                "`UnitLoadings` or `NamedFactors`",
            )?;
        }
        Ok(normalisation)
    }
}
