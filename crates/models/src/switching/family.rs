//! What the public models of this module have in common.

/// Makes a model whose field `inner` is a sampler with a `posterior` a `Model`, a `Kernel` and
/// `Generative`.
macro_rules! wrapper {
    ($model:ty, $posterior:ty) => {
        const _: () = {
            use macrobayes_distributions::Stream;
            use macrobayes_mcmc::{Draws, Quantity, Sampler, Step};
            use $crate::chain::{ChainState, Sweep, check_draws};
            use $crate::error::Result;

            impl $model {
                /// The posterior from the draws of a run of this model.
                pub fn posterior(&self, draws: Draws) -> Result<$posterior> {
                    check_draws(self, &draws).map(|()| <$posterior>::new(self.inner.clone(), draws))
                }
            }

            impl $crate::Model for $model {
                type Posterior = $posterior;

                fn sample(&self, sampler: &Sampler) -> Result<$posterior> {
                    self.posterior($crate::chain::sample_draws(self, sampler)?)
                }
            }

            impl Sweep for $model {
                fn layout(&self) -> Vec<Quantity> {
                    self.inner.layout()
                }

                fn width(&self) -> usize {
                    self.inner.width()
                }

                fn first(&self, rng: &mut Stream) -> Result<ChainState> {
                    self.inner.first(rng)
                }

                fn sweep(&self, state: &mut ChainState, step: &mut Step<'_>) -> Result<()> {
                    self.inner.sweep(state, step)
                }

                fn is_direct(&self) -> bool {
                    self.inner.is_direct()
                }

                fn draws(&self) -> usize {
                    self.inner.draws()
                }
            }

            /// Simulated data keep the periods that are conditioned on, and have new regimes.
            impl $crate::Generative for $model {
                type Parameters = ChainState;

                fn draw_prior(&self, rng: &mut Stream) -> Result<ChainState> {
                    self.inner.draw_prior(rng)
                }

                fn simulate(
                    &self,
                    parameters: &ChainState,
                    rng: &mut Stream,
                ) -> Result<macrobayes_data::Dataset> {
                    self.inner.simulate(parameters, rng)
                }
            }
        };
        $crate::chain::kernel!($model);
    };
}
pub(super) use wrapper;

/// The same for a model with hidden regimes, whose builder has a field `plan`.
macro_rules! hidden_regimes {
    ($model:ty, $builder:ty) => {
        $crate::switching::family::wrapper!($model, $crate::switching::SwitchingPosterior);

        impl $model {
            /// The log-likelihood, summed over all paths of the regimes, at values in the order of
            /// the draws. With breaks it includes the probability that all fall inside the sample. With gaps it is
            /// that of the data as those values complete them.
            pub fn log_likelihood(&self, values: &[f64]) -> $crate::error::Result<f64> {
                self.inner.log_likelihood(values)
            }
        }

        impl $builder {
            /// Sets the number of lags. As many first periods are conditioned on.
            pub fn lags(mut self, lags: usize) -> Self {
                self.plan.lags = lags;
                self
            }

            /// Sets how the regimes follow one another. The default is `Regimes::markov(2)`.
            pub fn regimes(mut self, regimes: $crate::blocks::Regimes) -> Self {
                self.plan.regimes = regimes;
                self
            }

            /// Cuts the prior to the values at which each regime would be stationary if it lasted for
            /// ever. The marginal likelihood rescales it.
            pub fn stationary(mut self) -> Self {
                self.plan.stationary = true;
                self
            }
        }
    };
    ($model:ty, $builder:ty, variances) => {
        $crate::switching::family::hidden_regimes!($model, $builder);

        impl $builder {
            /// Says whether the error variances switch with the regimes, or are common to all.
            pub fn switching_variance(mut self, switches: bool) -> Self {
                use $crate::switching::markov::Variance;
                self.plan.variance = if switches { Variance::Switching } else { Variance::Common };
                self
            }

            /// Lets the error variances switch with a second, independent chain.
            pub fn variance_regimes(mut self, regimes: $crate::blocks::Regimes) -> Self {
                self.plan.variance = $crate::switching::markov::Variance::Own(regimes.into());
                self
            }
        }
    };
}
pub(super) use hidden_regimes;
