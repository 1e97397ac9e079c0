//! Fat tails, common and factor volatility, and shrinkage in models that change over time.

use macrobayes_data::{Dataset, samples};
use macrobayes_distributions::functions::LN_TWO_PI;
use macrobayes_distributions::{InverseGammaVariance, Prior, Stream, standard_normal};
use macrobayes_linalg::Cholesky;
use macrobayes_mcmc::{ImportanceWeights, Sampler};
use macrobayes_models::blocks::{Shrinkage, VolatilityPrior, draw_covariance};
use macrobayes_models::tvp::{TrainingSample, TvpBuilder, TvpPosterior, TvpVar};
use macrobayes_models::var::{Minnesota, Recursive};
use macrobayes_models::{Model, Posterior};
use macrobayes_testing::assert_error;
use ndarray::{Array1, Array2, Axis, array, s};
use rand::RngExt;
use rand::distr::Distribution;

use super::{edited, lettered, normals, one_chain, us, white_noise};

const PERIODS: usize = 5;

/// Log variances whose law is known, and that law.
fn walk() -> VolatilityPrior {
    VolatilityPrior::random_walk().level(0.0, 1.0).fixed_shock_sd(0.5)
}

fn draw_walk(rng: &mut Stream) -> Array1<f64> {
    let mut path = Array1::from_shape_fn(PERIODS, |t| if t == 0 { 1.0 } else { 0.5 } * standard_normal(rng));
    path.accumulate_axis_inplace(Axis(0), |before, now| *now += before);
    path.exp()
}

/// The covariances of two errors with their own volatilities, which `outlier` may multiply. A relation is
/// standard normal if the scales are 1.
fn draw_cholesky(outlier: &dyn Fn(usize, &mut Stream) -> f64, rng: &mut Stream) -> Vec<Array2<f64>> {
    let (paths, relation) = ([draw_walk(rng), draw_walk(rng)], standard_normal(rng));
    let in_period = |t: usize| {
        let [a, b] = [0, 1].map(|j| paths[j][t] * outlier(j, rng).powi(2));
        array![[a, relation * a], [relation * a, relation * relation * a + b]]
    };
    (0..PERIODS).map(in_period).collect()
}

fn log_mean(draw: &mut dyn FnMut(&mut Stream) -> f64) -> (f64, f64) {
    let rng = &mut Stream::new(0, 0);
    ImportanceWeights::new(&Vec::from_iter((0..100_000).map(|_| draw(rng)))).unwrap().log_mean()
}

#[track_caller]
fn assert_evidence(posterior: &TvpPosterior, (expected, error): (f64, f64)) {
    let found = posterior.marginal_likelihood().unwrap();
    let error = error.hypot(found.standard_error().unwrap());
    println!("{found} against {expected} ({error})");
    assert!(
        (found.log_value() - expected).abs() < 5.0 * error && error < 0.07,
        "{found}, not {expected} ({error})"
    );
}

/// Holds the marginal likelihood of a VAR(1) without a constant against the mean likelihood of draws that `covariances`
/// and `spread`, the factor on a coefficient's prior sd, make by hand. The last value is missing.
#[track_caller]
fn check_evidence(
    series: usize,
    law: impl FnOnce(TvpBuilder) -> TvpBuilder,
    spread: impl Fn(&mut Stream) -> Array2<f64>,
    covariances: impl Fn(&mut Stream) -> Vec<Array2<f64>>,
) {
    let data = edited(&white_noise(PERIODS + 1, series), |values| {
        values[[3, 0]] = 5.0;
        values[[PERIODS, series - 1]] = f64::NAN;
    });
    let prior = Minnesota::default().own_lag(0.0).scales(&vec![1.0; series]).degrees_of_freedom(7.0);
    let model = law(TvpVar::builder(&data).without_constant().constant_coefficients(prior.independent(1.0)));
    let posterior = model.kept_paths(4000).build().unwrap().sample(&one_chain(8000).chains(2)).unwrap();
    let (values, mut cholesky) = (data.values(), Cholesky::default());
    let expected = log_mean(&mut |rng| {
        let coefficients = spread(rng).mapv_into(|factor| 0.2 * factor * standard_normal(rng));
        let errors = &values.slice(s![1.., ..]) - values.slice(s![..-1, ..]).dot(&coefficients);
        let mut total = 0.0;
        for (errors, covariance) in errors.rows().into_iter().zip(covariances(rng)) {
            let mut shocks = Vec::from_iter(errors.iter().copied().filter(|x| !x.is_nan()));
            cholesky.factor(&covariance.slice(s![..shocks.len(), ..shocks.len()])).unwrap();
            cholesky.solve_lower(&mut shocks);
            total -=
                0.5 * (cholesky.log_determinant() + shocks.iter().map(|z| z * z + LN_TWO_PI).sum::<f64>());
        }
        total
    });
    assert_evidence(&posterior, expected);
}

fn unshrunk(series: usize) -> impl Fn(&mut Stream) -> Array2<f64> {
    move |_| Array2::ones((series, series))
}

#[test]
fn the_marginal_likelihood_with_student_errors_and_common_volatility() {
    let tails = Prior::gamma(5.0, 2.0).unwrap();
    let law = |model: TvpBuilder| model.common_volatility(walk()).student_errors(tails);
    check_evidence(2, law, unshrunk(2), |rng| {
        let (covariance, nu) =
            (draw_covariance(&(Array2::eye(2) * 4.0), 7.0, rng).unwrap(), tails.sample(rng));
        let mixing = InverseGammaVariance::from_shape_scale(0.5 * nu, 0.5 * nu).unwrap();
        draw_walk(rng).iter().map(|common| &covariance * (common * mixing.sample(rng))).collect()
    });
}

#[test]
fn the_marginal_likelihood_with_outliers_and_a_horseshoe() {
    let chance = Prior::beta(0.15, 0.08).unwrap();
    let law = |model: TvpBuilder| {
        model.stochastic_volatility(walk()).outliers_with_prior(chance).shrinkage(Shrinkage::horseshoe())
    };
    let cauchy = |rng: &mut Stream| standard_normal(rng) / standard_normal(rng);
    let spread = |rng: &mut Stream| {
        let globals = [cauchy(rng), cauchy(rng)];
        Array2::from_shape_fn((2, 2), |(r, i)| globals[usize::from(r == i)] * cauchy(rng))
    };
    check_evidence(2, law, spread, |rng| {
        let chances = [chance.sample(rng), chance.sample(rng)];
        draw_cholesky(
            &|j, rng| if rng.random::<f64>() < chances[j] { rng.random_range(2..=20).into() } else { 1.0 },
            rng,
        )
    });
}

#[test]
fn the_marginal_likelihood_with_two_volatility_factors_and_a_search() {
    let law = |model: TvpBuilder| {
        model.factor_volatility(2, walk()).shrinkage(Shrinkage::stochastic_search(0.3, 0.1))
    };
    let spread = |rng: &mut Stream| {
        Array2::from_shape_simple_fn((3, 3), || if rng.random::<f64>() < 0.3 { 1.0 } else { 0.1 })
    };
    check_evidence(3, law, spread, |rng| {
        let loadings = Array2::from_shape_simple_fn((3, 2), || standard_normal(rng));
        let paths = [(); 5].map(|()| draw_walk(rng));
        let entry = |t: usize, (i, j): (usize, usize)| {
            (0..2).map(|f| loadings[[i, f]] * loadings[[j, f]] * paths[3 + f][t]).sum::<f64>()
                + f64::from(i == j) * paths[i][t]
        };
        (0..PERIODS).map(|t| Array2::from_shape_fn((3, 3), |at| entry(t, at))).collect()
    });
}

#[test]
fn the_chance_of_being_constant_and_the_marginal_likelihood_are_those_of_weighted_prior_draws() {
    let data = edited(&white_noise(10 + PERIODS, 2), |values| {
        values.slice_mut(s![12.., 0]).mapv_inplace(|y| y + 4.0)
    });
    let training = TrainingSample::new(10).coefficient_drift(3.0);
    let model =
        |training| TvpVar::regression(&data, "a", ["b"]).training(training).stochastic_volatility(walk());
    let plain = model(training).build().unwrap();
    let (mean, covariance) = plain.coefficient_prior().unwrap().normal_prior();
    let (root, scales) = (Cholesky::new(&covariance).unwrap(), 1.5 * covariance.diag().sqrt());
    let draw = |constant: Option<usize>, rng: &mut Stream| {
        let drifts = [(); 2].map(|()| f64::from(rng.random::<f64>() < 0.4));
        let sds = Array1::from_shape_fn(2, |j| drifts[j] * scales[j] * standard_normal(rng));
        let mut now = root.lower().dot(&Array1::from_shape_simple_fn(2, || standard_normal(rng))) + mean;
        let mut total = if constant.is_some_and(|j| drifts[j] > 0.0) { f64::NEG_INFINITY } else { 0.0 };
        for (row, variance) in data.values().slice(s![10.., ..]).rows().into_iter().zip(draw_walk(rng)) {
            total -=
                0.5 * (LN_TWO_PI + variance.ln() + (row[0] - now[0] - now[1] * row[1]).powi(2) / variance);
            now += &sds.mapv(|sd| sd * standard_normal(rng));
        }
        total
    };
    let model = model(training.drift_shrinkage(0.4)).kept_paths(4000).build().unwrap();
    let (posterior, whole) =
        (model.sample(&one_chain(8000).chains(2)).unwrap(), log_mean(&mut |rng| draw(None, rng)));
    assert_evidence(&posterior, whole);
    for (j, found) in posterior.constancy_probabilities().unwrap().values().iter().enumerate() {
        let expected = (log_mean(&mut |rng| draw(Some(j), rng)).0 - whole.0).exp();
        assert!((found - expected).abs() < 0.04, "{found}, not {expected}");
    }
}

#[test]
fn shrinking_the_drift_tells_a_drifting_coefficient_from_constant_ones() {
    let mut values = normals(240, 3);
    for (t, mut row) in values.rows_mut().into_iter().enumerate() {
        row[0] += 1.0 + 0.5 * row[1] + (t as f64 / 30.0).sin() * row[2];
    }
    let model = TvpVar::regression(lettered(values), "a", ["b", "c"]);
    let model = model.training(TrainingSample::new(20).coefficient_drift(0.5).drift_shrinkage(0.5));
    let found = model.build().unwrap().sample(&one_chain(1000)).unwrap().constancy_probabilities().unwrap();
    let found = Vec::from_iter(found.values().iter().copied());
    assert!(found[0] > 0.6 && found[1] > 0.6 && found[2] < 0.01, "{found:?}");
}

fn constant(data: &Dataset) -> TvpBuilder {
    TvpVar::builder(data).lags(2).constant_coefficients(Minnesota::default().independent(0.5))
}

/// With a volatility for each orthogonal error, the same comparison fails.
#[test]
fn under_factor_volatility_the_order_of_the_series_does_not_matter() {
    let largest_gap = |law: fn(TvpBuilder) -> TvpBuilder| {
        let [one, other] = [["infl", "unemp", "tbilrate"], ["tbilrate", "unemp", "infl"]].map(|order| {
            let model = law(constant(&us().select(order).unwrap())).build().unwrap();
            model.sample(&one_chain(4000).chains(2).warm_up(500)).unwrap().summary()
        });
        let shared = one.rows().iter().filter(|row| {
            ["coefficient", "volatility_shock"].iter().any(|start| row.name.starts_with(start))
        });
        let gaps = shared.map(|row| {
            let twin = other.row(&row.name).unwrap();
            ((row.mean - twin.mean).abs() / row.mcse.hypot(twin.mcse), (row.mean - twin.mean).abs() / row.sd)
        });
        gaps.fold((0.0, 0.0), |(a, b): (f64, f64), (errors, sds)| (a.max(errors), b.max(sds)))
    };
    let factor = largest_gap(|model| model.factor_volatility(1, VolatilityPrior::autoregressive()));
    let cholesky = largest_gap(|model| model.stochastic_volatility(VolatilityPrior::autoregressive()));
    println!("the largest gaps in simulation errors and in sds: {factor:?}, against {cholesky:?}");
    assert!(factor.0 < 5.0 && cholesky.0 > 10.0, "{factor:?}, against {cholesky:?}");
}

/// Each forecast covers the next half year, and together they cover 2020M07 to 2024M12.
#[test]
fn after_2020_a_var_with_outliers_scores_better_than_one_without() {
    let panel = samples::us_panel().select(["PAYEMS", "INDPRO", "UNRATE", "PCEPI"]).unwrap();
    let (mut scores, prior) = ([0.0; 2], Minnesota::default().own_lags(&[0.0, 0.0, 1.0, 0.0]));
    let data = panel.between("1995M01", "2024M12").unwrap();
    for end in data.periods().iter().rev().step_by(6).skip(1).take(9) {
        for (score, has_outliers) in scores.iter_mut().zip([false, true]) {
            let model = TvpVar::builder(data.between("1995M01", *end).unwrap()).lags(3);
            let model = model.constant_coefficients(prior.clone().independent(0.5));
            let model = model.stochastic_volatility(VolatilityPrior::random_walk());
            let posterior =
                if has_outliers { model.outliers() } else { model }.build().unwrap().sample(&one_chain(500));
            let outcomes = data.between(end.offset(1), end.offset(6)).unwrap();
            *score += posterior.unwrap().log_scores(outcomes).unwrap().values().mean().unwrap() / 9.0;
        }
    }
    println!("mean log scores without and with outliers: {scores:?}");
    assert!(scores[1] > scores[0], "{scores:?}");
}

/// A shock of 12 sds in the last period changes neither the responses nor the width of the next forecast much.
#[test]
fn a_large_shock_passes() {
    let data = edited(&white_noise(150, 2), |values| values[[149, 0]] = 12.0);
    let model =
        || TvpVar::builder(&data).constant_coefficients(Minnesota::default().own_lag(0.0).independent(1.0));
    let student = model().student_errors(Prior::gamma(10.0, 7.0).unwrap());
    for (model, name) in
        [(student, "all"), (model().stochastic_volatility(VolatilityPrior::random_walk()).outliers(), "a")]
    {
        let posterior = model.build().unwrap().sample(&one_chain(1000)).unwrap();
        assert!(posterior.error_scales().unwrap().variable(name).unwrap().median()[148] > 3.0);
        let responses = posterior.identify_at("2037Q2", &Recursive).unwrap().impulse_responses(1).unwrap();
        assert!((responses.of("a", "a").unwrap().median()[0] - 1.0).abs() < 0.3);
        let ends = posterior.forecast(1).unwrap().variable("b").unwrap().quantiles(&[0.16, 0.84]).unwrap();
        assert!(ends[[0, 1]] - ends[[0, 0]] < 3.5, "{ends}");
        let parts = posterior.historical_decomposition(&Recursive).unwrap();
        assert!((parts.draws().slice(s![0, -1, 0, ..]).sum() - 12.0).abs() < 1e-8);
    }
}

#[test]
fn options_that_do_not_go_together_are_refused() {
    let (data, tails) = (us(), Prior::gamma(10.0, 5.0).unwrap());
    let volatile = || constant(&data).stochastic_volatility(walk());
    assert_error(constant(&data).outliers().build(), &["outliers", "stochastic volatility"]);
    assert_error(constant(&data).common_volatility(walk()).outliers().build(), &["outliers", "common"]);
    assert_error(volatile().outliers().student_errors(tails).build(), &["not both"]);
    assert_error(volatile().outliers_with_prior(tails).build(), &["chance of an outlier", "from 0 to 1"]);
    assert_error(
        volatile().student_errors(Prior::normal(5.0, 1.0).unwrap()).build(),
        &["degrees of freedom"],
    );
    assert_error(volatile().common_volatility(walk()).build(), &["only one of"]);
    assert_error(
        constant(&data).common_volatility(walk()).factor_volatility(1, walk()).build(),
        &["only one of"],
    );
    assert_error(
        constant(&data).factor_volatility(3, walk()).build(),
        &["factors", "below the number of series"],
    );
    assert_error(
        constant(&data).factor_volatility(1, walk()).drifting_relations().build(),
        &["drifting relations"],
    );
    assert_error(
        TvpVar::builder(&data).shrinkage(Shrinkage::horseshoe()).build(),
        &["constant", "drift_shrinkage"],
    );
    let shrunk = |chance| TvpVar::builder(&data).training(TrainingSample::new(40).drift_shrinkage(chance));
    assert_error(shrunk(1.0).build(), &["probability of drift"]);
    for model in [shrunk(0.5).stable(), shrunk(0.5).mean_reverting(0.9)] {
        assert_error(model.build(), &["drift is shrunk", "random walks"]);
    }
    let plain = volatile().build().unwrap().sample(&Sampler::new().chains(1).warm_up(5).draws(5)).unwrap();
    assert_error(plain.error_scales(), &["fat-tailed"]);
    assert_error(plain.constancy_probabilities(), &["constant"]);
    assert_error(plain.inclusion_probabilities(), &["inclusion"]);
}
