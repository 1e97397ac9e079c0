//! Geweke's joint-distribution test of every sampler, each with a control that has another prior.

use macrobayes_data::{Dataset, Frequency};
use macrobayes_distributions::{InverseGammaVariance, Prior, Stream};
use macrobayes_mcmc::{JointModel, JointTest, Kernel, McmcError, Step};
use macrobayes_models::blocks::VolatilityPrior;
use macrobayes_models::factor::{ConditionalCapm, FactorBuilder, FactorModel, FactorPrior, Normalisation};
use macrobayes_models::mixed::{Aggregation, MixedFrequencyVar};
use macrobayes_models::panel::{LinearRestrictions, PanelVar, RestrictedVar};
use macrobayes_models::var::{Bvar, Minnesota, VarPrior};
use macrobayes_models::{ChainState, Generative, ModelError};
use macrobayes_testing::joint_chains;
use ndarray::s;

use super::{monthly, noise, without};

/// Builds a model whose prior is the true one if the number is 1.
type Build<'a, M> = &'a (dyn Fn(&Dataset, f64) -> Result<M, ModelError> + Sync);

struct Case<'a, M> {
    truth: M,
    build: Build<'a, M>,
    stretch: f64,
    /// Simulated values that the sampler does not see, but keeps at the end of its state.
    carried: &'a [(usize, usize)],
}

impl<M: Generative<Parameters = ChainState> + Kernel<State = ChainState>> JointModel for Case<'_, M> {
    /// With the carried values as the sampler last left them.
    type Parameters = (ChainState, Vec<f64>);
    type Data = Dataset;

    fn draw_prior(&self, rng: &mut Stream) -> Result<Self::Parameters, McmcError> {
        Ok((self.truth.draw_prior(rng).unwrap(), Vec::new()))
    }

    fn simulate(&self, (state, _): &Self::Parameters, rng: &mut Stream) -> Result<Dataset, McmcError> {
        Ok(self.truth.simulate(state, rng).unwrap())
    }

    fn update(
        &self,
        (state, drawn): &mut Self::Parameters,
        data: &Dataset,
        step: &mut Step<'_>,
    ) -> Result<(), McmcError> {
        let seen = without(data.values().to_owned(), |t, i| self.carried.contains(&(t, i)));
        let model = (self.build)(&seen, self.stretch).unwrap();
        let values =
            state.values().iter().copied().chain(self.carried.iter().map(|&cell| data.values()[cell]));
        let (mut whole, mut workspace) = (ChainState::new(values.collect()), model.workspace());
        (0..2).try_for_each(|_| model.step(&mut whole, &mut workspace, step))?;
        let (own, rest) = whole.values().split_at(state.values().len());
        (*state, *drawn) = (ChainState::new(own.into()), rest.into());
        Ok(())
    }

    /// The state, and how far the data lie from others that it gives. A sampler that ignores the
    /// data, or reads them in the wrong period, widens that distance.
    fn statistics(&self, (state, drawn): &Self::Parameters, data: &Dataset) -> Vec<f64> {
        let mut values = data.values().to_owned();
        self.carried.iter().zip(drawn).for_each(|(&cell, &value)| values[cell] = value);
        let gaps = (&values - &self.truth.simulate(state, &mut Stream::new(1, 0)).unwrap().values()).abs();
        let steps = &values.slice(s![1.., ..]) - &values.slice(s![..-1, ..]);
        state.values().iter().chain(&gaps).chain(&steps).copied().filter(|x| !x.is_nan()).collect()
    }
}

fn check<M>(data: &Dataset, carried: &[(usize, usize)], chains: usize, build: Build<'_, M>)
where
    M: Generative<Parameters = ChainState> + Kernel<State = ChainState>,
{
    let case = Case { truth: build(data, 1.0).unwrap(), build, stretch: 1.0, carried };
    let report = JointTest::new().steps(6).chains(joint_chains(chains)).run(&case).unwrap();
    let control = JointTest::new().steps(4).chains(200).run(&Case { stretch: 3.0, ..case }).unwrap();
    println!("{report}\ncontrol {control}");
    assert!(report.passed(), "{report}");
    assert!(control.z_scores().iter().any(|z| z.abs() > 8.0), "control {control}");
}

/// Eight periods, with a late start, an early end, a lone gap and a double one.
fn ragged(series: usize) -> Dataset {
    without(noise((8, series), 0), |t, i| matches!((t, i), (0 | 1, 1) | (7, 2) | (3, 0) | (4 | 5, 3)))
}

fn check_factors(series: usize, chains: usize, builder: impl Fn(&Dataset) -> FactorBuilder + Sync) {
    check(&ragged(series), &[], chains, &|data, stretch| {
        let prior = FactorPrior::default()
            .loading_sd(0.8)
            .variance(InverseGammaVariance::from_shape_scale(3.0, 1.5 * stretch)?)
            .persistence_sd(0.6);
        builder(data)
            .prior(prior.intercept_sd(0.7).coefficient_drift(0.1).loading_drift(0.3))
            .unscaled()
            .build()
    });
}

#[test]
fn var_factors_under_each_normalisation() {
    for normalisation in [Normalisation::UnitShocks, Normalisation::UnitLoadings, Normalisation::NamedFactors]
    {
        check_factors(5, 300, |data| {
            let model = FactorModel::builder(data).factors(2).lags(2).idiosyncratic_lags(2);
            model.normalisation(normalisation).anchors(["s3", "s1"])
        });
    }
}

/// The first quarter's growth reaches back before the data, and the last is under way.
#[test]
fn quarterly_series_beside_monthly_ones() {
    let data =
        without(noise((15, 5), 0), |t, i| i > 2 && t % 3 != 1 || (t, i) == (14, 1) || (t, i) == (7, 4));
    let changes = [|model| model, |model: FactorBuilder| model.drifting_loadings()];
    for change in changes {
        check(&data, &[], 300, &|data, stretch| {
            let prior =
                FactorPrior::default().variance(InverseGammaVariance::from_shape_scale(3.0, 1.5 * stretch)?);
            let model = FactorModel::builder(data).aggregate("s3", Frequency::Quarterly, Aggregation::Growth);
            let model = model.aggregate("s4", Frequency::Quarterly, Aggregation::Average);
            change(model)
                .prior(prior.loading_sd(0.8).persistence_sd(0.6).loading_drift(0.3))
                .unscaled()
                .build()
        });
    }
}

#[test]
fn a_world_factor_with_groups() {
    check_factors(6, 300, |data| {
        FactorModel::builder(data).lags(2).group("east", ["s0", "s1", "s2"]).group("west", ["s3", "s4", "s5"])
    });
}

#[test]
fn a_hierarchy() {
    for normalisation in [Normalisation::UnitShocks, Normalisation::UnitLoadings] {
        check_factors(6, 300, |data| {
            let model =
                FactorModel::builder(data).factors(0).group("a", ["s0", "s1"]).group("b", ["s2", "s3"]);
            model.group("c", ["s4", "s5"]).group("world", ["a", "b", "c"]).normalisation(normalisation)
        });
    }
}

/// The observed factor has a gap too.
#[test]
fn a_favar() {
    check_factors(5, 400, |data| {
        FactorModel::favar(data, ["s3"]).slow(["s0", "s1"]).lags(2).idiosyncratic_lags(1)
    });
}

#[test]
fn stochastic_trends_beside_a_stationary_group() {
    for (lags, normalisation) in [(0, Normalisation::UnitLoadings), (2, Normalisation::UnitShocks)] {
        check_factors(4, 300, |data| {
            let model = FactorModel::builder(data).lags(lags).group("some", ["s1", "s2", "s3"]);
            model.stochastic_trends().normalisation(normalisation)
        });
    }
}

#[test]
fn idiosyncratic_terms_that_follow_a_var() {
    check(&monthly(noise((6, 3), 0)), &[], 300, &|data, stretch| {
        let prior =
            FactorPrior::default().variance(InverseGammaVariance::from_shape_scale(3.0, 1.5 * stretch)?);
        FactorModel::builder(data).idiosyncratic_lags(2).idiosyncratic_var().prior(prior).unscaled().build()
    });
}

#[test]
fn loadings_with_fixed_priors_and_a_var_with_a_prior_mean() {
    check(&ragged(5), &[], 400, &|data, stretch| {
        let prior = FactorPrior::default()
            .fixed_loadings(0.5 * stretch, 0.4)
            .own_lag(0.6)
            .cross_tightness(1.0)
            .decay(2.0);
        let model = FactorModel::favar(data, ["s3"]).lags(2).loading_prior("s2", "factor 1", -1.0, 0.3);
        model.prior(prior).unscaled().build()
    });
}

#[test]
fn drift_in_every_loading() {
    check_factors(4, 300, |data| {
        FactorModel::builder(data).drifting_anchors().loading_prior("s2", "factor 1", -1.0, 0.3)
    });
}

fn volatility() -> VolatilityPrior {
    VolatilityPrior::random_walk().level(-0.5, 0.6).shock_variance(Prior::gamma(0.2, 0.1).unwrap())
}

#[test]
fn drifting_dynamics_with_constant_variances() {
    check_factors(4, 300, |data| FactorModel::builder(data).lags(2).drifting_dynamics());
}

#[test]
fn drifting_dynamics_or_loadings_with_stochastic_volatility() {
    for drifting in [FactorBuilder::drifting_dynamics, FactorBuilder::drifting_loadings] {
        check(&ragged(4), &[], 250, &|data, stretch| {
            let prior = FactorPrior::default().coefficient_drift(0.06 * stretch).loading_drift(0.2 * stretch);
            let model = FactorModel::builder(data).group("some", ["s1", "s2", "s3"]).prior(prior).unscaled();
            drifting(model).stochastic_volatility(volatility()).build()
        });
    }
}

#[test]
fn everything_drifting_with_autoregressive_volatility() {
    check(&ragged(4), &[], 250, &|data, stretch| {
        let prior = FactorPrior::default().coefficient_drift(0.06 * stretch).loading_drift(0.2 * stretch);
        let law = VolatilityPrior::autoregressive().level(-0.5, 0.6).persistence(Prior::beta(0.6, 0.15)?);
        let model =
            FactorModel::builder(data).drifting_dynamics().drifting_loadings().prior(prior).unscaled();
        model.stochastic_volatility(law.shock_variance(Prior::gamma(0.2, 0.1)?)).build()
    });
}

#[test]
fn the_apt() {
    check_factors(5, 400, |data| FactorModel::apt(data).factors(2));
}

#[test]
fn the_conditional_capm_with_a_latent_and_an_observed_market() {
    for observed in [false, true] {
        let data =
            if observed { ragged(5) } else { without(noise((8, 4), 0), |t, i| t == 2 * i + 1 && i < 3) };
        check(&data, &[], 800, &|data, stretch| {
            let model = ConditionalCapm::builder(data, ["s0", "s1", "s2"])
                .instruments(data.names().last())
                .beta_sd(0.5 * stretch);
            if observed { model.market("s3") } else { model }.unscaled().build()
        });
    }
}

#[test]
fn the_conditional_capm_with_shocks_to_its_alphas() {
    check(&without(noise((6, 3), 0), |t, i| t == 2 * i + 1), &[], 800, &|data, stretch| {
        ConditionalCapm::builder(data, ["s0", "s1", "s2"])
            .alpha_shocks(0.8 * stretch.powi(2))
            .unscaled()
            .build()
    });
}

fn minnesota(stretch: f64) -> Minnesota {
    let prior =
        Minnesota::default().own_lag(0.4).tightness(0.2).deterministic_sd(1.0).degrees_of_freedom(8.0);
    prior.scales(&[stretch, 2.0, 0.5]).levels(&[0.0; 3])
}

/// The first whole quarter straddles the periods that are conditioned on.
#[test]
fn mixed_frequencies() {
    let data =
        without(noise((13, 3), 0), |t, i| if i == 0 { t == 6 || t == 12 } else { t % 3 != 1 || t == 1 });
    for aggregations in
        [[Aggregation::Average, Aggregation::EndOfPeriod], [Aggregation::Sum, Aggregation::Average]]
    {
        check(&data, &[], 400, &|data, stretch| {
            let prior: VarPrior = match aggregations[0] {
                Aggregation::Sum => minnesota(stretch).independent(0.7),
                _ => minnesota(stretch).into(),
            };
            let model = MixedFrequencyVar::builder(data).lags(3).prior(prior).stable();
            let model =
                model.aggregate("s1", Frequency::Quarterly, aggregations[0]).first_values("s1", 1.0, 2.0);
            model.aggregate("s2", Frequency::Quarterly, aggregations[1]).first_values("s2", -1.0, 0.5).build()
        });
    }
}

fn with_late_gaps() -> Dataset {
    without(noise((8, 3), 0), |t, i| matches!((t, i), (3..5, 0) | (4, 1) | (7, 2)))
}

#[test]
fn an_ordinary_var_with_gaps() {
    check(&with_late_gaps(), &[], 400, &|data, stretch| {
        Bvar::builder(data)
            .lags(2)
            .trend()
            .prior(minnesota(stretch).independent(0.7))
            .exclude("s0", "s2")
            .build_with_gaps()
    });
}

fn restrictions() -> LinearRestrictions {
    LinearRestrictions::new()
        .common()
        .own_lags()
        .parameter("tie", &[("s0", "s1(-2)", 1.0), ("s2", "s0(-1)", -0.5)])
}

#[test]
fn hard_and_soft_restrictions() {
    for looseness in [Some(0.0), Some(0.2), None] {
        check(&with_late_gaps(), &[], 300, &|data, stretch| {
            let model =
                RestrictedVar::builder(data, restrictions()).lags(2).scales(&[stretch * stretch, 2.0, 0.5]);
            let model = model.parameter_sd(0.3).constant_sd(1.0);
            match looseness {
                Some(value) => model.looseness(value).build(),
                None => model.looseness_prior(Prior::gamma(0.2, 0.1)?).build(),
            }
        });
    }
}

#[test]
fn panel_vars_with_constant_drifting_and_reverting_parameters() {
    for kind in 0..3 {
        check(&monthly(noise((8, 3), 0)), &[(3, 0), (4, 0), (4, 1), (7, 2)], 300, &|data, stretch| {
            let model =
                PanelVar::builder(data, restrictions()).lags(2).scales(&[stretch * stretch, 2.0, 0.5]);
            let model = model.parameter_sd(0.3).constant_sd(1.0).looseness_prior(Prior::gamma(0.25, 0.1)?);
            match kind {
                0 => model.build(),
                1 => model.drifting(0.1).build(),
                _ => model.drifting(0.1).mean_reverting(0.7).build(),
            }
        });
    }
}

/// With so loose a prior, a missing value has much to say of the next errors' variance.
#[test]
fn a_gap_in_a_short_panel() {
    check(&monthly(noise((4, 2), 0)), &[(2, 0)], 1000, &|data, stretch| {
        let model = PanelVar::builder(data, LinearRestrictions::new().own_lags());
        let model = model.scales(&[stretch * stretch, 2.0]).parameter_sd(0.3).constant_sd(1.0);
        model.looseness_prior(Prior::gamma(1.0, 0.2)?).build()
    });
}
