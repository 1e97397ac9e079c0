//! The joint law of parameters, data and missing values, under the sweep of each family that takes gaps.

use macrobayes_data::{Dataset, Frequency};
use macrobayes_distributions::{InverseGammaVariance, Prior};
use ndarray::{Array1, array};

use super::*;
use crate::Generative;
use crate::calendar::{Aggregate, Aggregation};
use crate::joint_tests::{JointLaw, fixed_minnesota, noise};
use crate::regression::{Regression, RegressionPrior};
use crate::var::{Bvar, SteadyStateVar, Svar};
use crate::vecm::Vecm;

type DrawPrior<M> = fn(&M, &mut Stream) -> Result<ChainState>;
type Simulate<M> = fn(&M, &ChainState, &mut Stream) -> Result<Dataset>;

/// A fault: the last equation says nothing of the values before it.
pub(crate) fn without_last_equation(shocks: &mut LinearShocks) {
    shocks.of_period.last_mut().unwrap().1 = 0.0;
}

/// `model` is of complete data, and its last series loses its first value and the two before its last.
#[track_caller]
pub(crate) fn check<M: Completable>(
    (model, data): (&M, &Dataset),
    (draw_prior, simulate): (DrawPrior<M>, Simulate<M>),
    chains: usize,
    fault: fn(&mut LinearShocks),
) {
    let (periods, n) = data.values().dim();
    let hide = |complete: &Dataset| {
        let mut values = complete.values().slice(s![.., ..n]).to_owned();
        [0, periods - 3, periods - 2].into_iter().for_each(|t| values[[t, n - 1]] = f64::NAN);
        let mut hidden = Hidden::new(Dataset::new(data.names(), data.periods()[0], values)?, Vec::new())?;
        hidden.first_values.fill((0.5, 1.5));
        Ok::<_, crate::ModelError>(hidden)
    };
    let pattern = hide(data).unwrap();
    // The state is the parameters, and any missing values that a sweep has drawn in place of the true ones.
    let law = JointLaw::<(ChainState, Option<Vec<f64>>), Dataset> {
        draw_prior: &|rng| Ok((draw_prior(model, rng)?, None)),
        simulate: &|(parameters, _), rng| simulate(&model.with_drawn_start(&pattern, rng)?, parameters, rng),
        statistics: &|(parameters, drawn), complete| {
            let missing = drawn.clone().unwrap_or_else(|| pattern.missing_in(&complete.values()));
            let completed = model.with_data(hide(complete).unwrap().filled(&missing), None).unwrap();
            let shocks = completed.shocks(&parameters.values, &mut Stream::new(0, 0)).unwrap();
            let sizes =
                shocks.errors.rows().into_iter().zip(&shocks.of_period).flat_map(|(errors, (which, _))| {
                    shocks.whitenings[*which].slice(s![.., shocks.lags * n..]).dot(&errors)
                });
            parameters.values.iter().chain(&missing).copied().chain(sizes).collect()
        },
    };
    let sweep = |adjust, (state, drawn): &mut (ChainState, _), complete: &Dataset, step: &mut Step<'_>| {
        let hidden = Arc::new(hide(complete)?);
        let model = model.with_data(hidden.filled(&[]), Some(hidden.clone()))?;
        state.values.extend(&hidden.missing_in(&complete.values())[..model.gap_width()]);
        *drawn = Some(model.adjusted_sweep(&hidden, adjust, state, step)?);
        state.values.truncate(model.width() - model.gap_width());
        Ok(())
    };
    law.check(
        chains,
        &|state, data, step| sweep((|_| ()) as fn(&mut LinearShocks), state, data, step),
        &|state, data, step| sweep(fault, state, data, step),
    );
}

#[track_caller]
fn check_family<M>(model: Result<M>, data: &Dataset, chains: usize, fault: fn(&mut LinearShocks))
where
    M: Completable + Generative<Parameters = ChainState>,
{
    check((&model.unwrap(), data), (M::draw_prior, M::simulate), chains, fault);
}

#[test]
fn constant_vars() {
    let (data, prior) = (noise(7, 2), || fixed_minnesota(2).own_lag(0.6).tightness(0.2));
    let steady = SteadyStateVar::builder(&data)
        .prior(prior().independent(0.5))
        .mean("a", 0.0, 1.0)
        .mean("b", 1.0, 1.0);
    check_family(steady.trend("b", 0.0, 0.2).build(), &data, 600, without_last_equation);
    let svar =
        Svar::builder(&data).lags(2).prior(prior()).equation("first", ["a"]).equation("second", ["a", "b"]);
    // The signs of its equations are normalised by a sweep, but not in the prior.
    let svar = svar.build().unwrap();
    check((&svar, &data), (Svar::normalised_prior_draw, Svar::simulate), 2500, without_last_equation);
    let vecm = Vecm::builder(&data).short_run_prior(prior().own_lag(0.0)).restricted_constant();
    check_family(vecm.build(), &data, 1500, without_last_equation);
}

/// The second control takes Student errors to be normal.
#[test]
fn regressions() {
    let (data, variance) = (noise(8, 1), InverseGammaVariance::from_shape_scale(3.0, 2.0).unwrap());
    let (mean, covariance) = (array![0.6, 0.0], array![[0.1, 0.0], [0.0, 1.0]]);
    let model = || Regression::builder(&data, "a").lags(1);
    let conjugate = || model().prior(RegressionPrior::conjugate(&mean, &covariance, variance));
    check_family(conjugate().stationary().build(), &data, 600, without_last_equation);
    check_family(conjugate().average_over(["constant"], 0.5).build(), &data, 600, without_last_equation);
    let fat = model()
        .prior(RegressionPrior::independent(&mean, &covariance, variance))
        .autoregressive_errors(1, 0.5);
    let fat = fat.student_errors_with_prior(Prior::gamma(2.0, 1.0).unwrap().shifted(1.0).unwrap());
    check_family(fat.build(), &data, 1500, |shocks| shocks.of_period.fill((0, 1.0)));
}

#[test]
fn period_by_period_gives_the_law_of_a_constant_var() {
    let mut values = noise(14, 2).values().to_owned();
    (0..14).filter(|t| t % 3 != 2 || *t == 8).for_each(|t| values[[t, 1]] = f64::NAN);
    values[[6, 0]] = f64::NAN;
    let data = Dataset::new(["a", "b"], "2000M01".parse().unwrap(), values).unwrap();
    let aggregate = Aggregate::new(&data, ("b", 1), Frequency::Quarterly, Aggregation::Sum).unwrap();
    let hidden = Hidden::new(data, vec![aggregate]).unwrap();
    let var = Bvar::builder(&hidden.guesses).lags(2).prior(fixed_minnesota(2)).build().unwrap();
    let (form, design) = (var.form(&var.draw_prior(&mut Stream::new(0, 0)).unwrap().values), &*var.design);
    let fast = || hidden.conditional(design, &form).unwrap();
    let plain =
        || hidden.law_of_steps(&hidden.guesses.values(), &LinearShocks::of_form(design, &form).unwrap());
    let [one, other] = [fast(), plain()].map(|law| Array1::from(law.mean().unwrap()));
    approx::assert_abs_diff_eq!(one, other, epsilon = 1e-9);

    // The density of the steps is that of the completed data over that of the observed.
    let steps = noise(hidden.count(), 1).values().column(0).to_vec();
    let completed = hidden.observations_at(design, &steps).unwrap();
    let wanted = completed.log_likelihood(&form.coefficients, &form.covariance).unwrap()
        + hidden.log_prior_of_steps(2, &steps)
        - hidden.log_likelihood(design, &form).unwrap();
    approx::assert_abs_diff_eq!(plain().log_density(&steps).unwrap(), wanted, epsilon = 1e-8);
}
