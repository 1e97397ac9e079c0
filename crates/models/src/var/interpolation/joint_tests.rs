//! The moves of a hidden series, against the plain marginal likelihood and the joint law.

use approx::assert_abs_diff_eq;
use macrobayes_data::{Dataset, Frequency};
use macrobayes_mcmc::Step;

use super::*;
use crate::blocks::Observations;
use crate::calendar::{Aggregate, Aggregation};
use crate::dense::normals;
use crate::joint_tests::{JointLaw, fixed_minnesota};
use crate::paths::column;
use crate::{ChainState, Generative};

/// Monthly `a`, with a gap, and `b` as often as an aggregate of quarters shows it.
fn data(months: usize) -> Dataset {
    let mut values = normals((months, 2), &mut Stream::new(0, 0));
    (0..months).filter(|t| t % 3 != 2).for_each(|t| values[[t, 1]] = f64::NAN);
    values[[4, 0]] = f64::NAN;
    Dataset::new(["a", "b"], "2000M01".parse().unwrap(), values).unwrap()
}

fn model(data: &Dataset, aggregation: Aggregation) -> Result<(Bvar, Hidden, Interpolation)> {
    let aggregate = Aggregate::new(data, ("b", 1), Frequency::Quarterly, aggregation)?;
    let mut hidden = Hidden::new(data.clone(), vec![aggregate])?;
    hidden.first_values[1] = (0.5, 1.0);
    let prior = fixed_minnesota(2).tightness(0.2).co_persistence(1.0);
    let var = Bvar::builder(&hidden.guesses).lags(2).prior(prior).build_hiding(&hidden)?;
    let moves = Interpolation::all(&var, &hidden)?.remove(0);
    Ok((var, hidden, moves))
}

#[test]
fn a_mixture_has_the_marginal_likelihood_of_its_sum() {
    for volatility in [None, Some(Volatility { first: 15, peaks: [3.0, 8.0, 2.0], decay: 0.6 })] {
        let ((var, hidden, moves), weights) = (model(&data(25), Aggregation::Average).unwrap(), [0.7, -0.4]);
        let (Law::Conjugate(prior), moves) = (&var.law, Interpolation { volatility, ..moves }) else {
            unreachable!()
        };
        let scales = column((2..25).map(|t| volatility.map_or(1.0, |volatility| volatility.at(t))));
        let plain = |values: Array2<f64>| {
            let rows = var.design.with_values(values).unwrap().rows / &scales;
            prior.log_marginal_likelihood(&Observations::of_rows(&rows, prior.regressors).unwrap()).unwrap()
        };
        let (parts, mut paths) = (normals((2, 25), &mut Stream::new(1, 0)), hidden.series_at(&[]));
        paths.extend(parts.rows().into_iter().map(|part| part.to_vec()));
        let (mut mixture, mut values) =
            (Mixture::new(&moves, &var.design, &paths).unwrap(), hidden.guesses.values().to_owned());
        for (part, weight) in weights.into_iter().enumerate() {
            let before = plain(values.clone());
            values.column_mut(1).scaled_add(weight, &parts.row(part));
            mixture.draw_weight(1 + part, |log_density| {
                let gain = log_density(weight) - log_density(0.0);
                assert_abs_diff_eq!(gain, plain(values.clone()) - before, epsilon = 1e-9);
                weight
            });
        }
    }
}

/// The control counts the indicator's direction among those that a change of scale stretches.
#[test]
fn the_rescaling_of_hidden_values_has_its_jacobian() {
    for aggregation in [Aggregation::Average, Aggregation::EndOfPeriod] {
        let (var, hidden, _) = model(&data(10), aggregation).unwrap();
        let law = JointLaw::<ChainState, Dataset> {
            draw_prior: &|rng| var.draw_prior(rng),
            simulate: &|state, rng| hidden.simulate(&var.design, &var.form(&state.values), rng),
            statistics: &|state, _| state.values.clone(),
        };
        let run = |excess: f64, state: &mut ChainState, data: &Dataset, step: &mut Step<'_>| {
            let (var, hidden, moves) = model(data, aggregation)?;
            let mut steps = hidden.draw_steps(&var.design, &var.form(&state.values), step.rng())?;
            moves.update_with_jacobian(moves.remaining() + excess, &var, &hidden, &mut steps, step.rng())?;
            var.sweep_given(&hidden.observations_at(&var.design, &steps)?, state, step)
        };
        law.check(2000, &|state, data, step| run(0.0, state, data, step), &|state, data, step| {
            run(1.0, state, data, step)
        });
    }
}
