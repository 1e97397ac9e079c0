//! Counterfactuals, generalised responses and local projections.

use macrobayes_linalg::solve;
use macrobayes_models::capability::{AnalysisSettings, Results};
use macrobayes_models::var::{Counterfactual, Identified, ProjectionPrior, Recursive, Restrictions};
use macrobayes_testing::{assert_close, assert_error};
use ndarray::{Ix3, concatenate};

use super::*;

fn paths(shocks: &Identified, counterfactual: &Counterfactual) -> Array3<f64> {
    shocks.counterfactual(counterfactual).unwrap().values().into_dimensionality::<Ix3>().unwrap().to_owned()
}

/// Also with gaps, which each draw must fill the same way in both.
#[test]
fn a_history_without_a_shock_lacks_its_contribution() {
    let data = with_gaps(&us(), &[[50, 1], [191, 2]]);
    let sampler = one_chain(20, 10);
    let plain = Bvar::builder(&data)
        .lags(2)
        .build_with_gaps()
        .unwrap()
        .sample(&sampler)
        .unwrap()
        .with_analysis_draws(10);
    let volatile = full_svar(&data).lags(2).build_with_volatility(1.0).unwrap().sample(&sampler).unwrap();
    let signs = plain.identify(&Restrictions::new().positive("a", "c", 0..=1)).unwrap();
    for shocks in [signs, volatile.identified().unwrap()] {
        let parts = shocks.historical_decomposition().unwrap();
        let expected = parts.draws().slice(s![.., .., .., 1..]).sum_axis(Axis(3));
        assert_close(&paths(&shocks, &Counterfactual::new().without("a")), &expected, 1e-8, "the sample");
    }
    let whole = volatile.identified().unwrap().historical_decomposition().unwrap().draws().sum_axis(Axis(3));
    assert_close(&whole, &volatile.completed_data().unwrap().draws().slice(s![.., 2.., ..]), 1e-8, "gaps");
}

#[test]
fn one_period_without_a_shock_lacks_its_responses() {
    let shocks = us_posterior(10).identify(&Recursive).unwrap();
    let found = paths(&shocks, &Counterfactual::new().without("unemp").from("2005Q1").to("2005Q1"));
    let sizes = shocks.structural_shocks().unwrap().draws().slice(s![.., -12..-11, 1..2]).to_owned();
    let effects = &shocks.impulse_responses(12).unwrap().draws().index_axis(Axis(3), 1) * &sizes;
    assert_close(
        &(found + effects),
        &us().values().slice(s![-12.., ..]).broadcast((10, 12, 3)).unwrap(),
        1e-10,
        "data",
    );
}

#[test]
fn a_held_variable_keeps_its_path() {
    let (shocks, data) = (us_posterior(10).identify(&Recursive).unwrap(), us());
    let held = |values: &[f64]| {
        Counterfactual::new().holding("tbilrate", values, "tbilrate").from("2003Q1").to("2004Q4")
    };
    let found = paths(&shocks, &held(&[2.0]));
    assert!(found.slice(s![.., ..8, 2]).iter().all(|rate| (rate - 2.0).abs() < 1e-10));
    // The last recursive shock reaches the others only a period later.
    assert_close(&found.slice(s![0, 0, ..2]), &data.values().slice(s![-20, ..2]), 1e-10, "impact");
    assert!((found[[0, 1, 0]] - data.values()[[173, 0]]).abs() > 1e-3);
    let actual = data.values().slice(s![-20..-12, 2]).to_vec();
    assert_close(
        &paths(&shocks, &held(&actual)).slice(s![3, .., ..]),
        &data.values().slice(s![-20.., ..]),
        1e-9,
        "data",
    );
    let [mild, wild] =
        [2.0, 12.0].map(|rate| shocks.counterfactual(&held(&[rate])).unwrap().warnings().len());
    assert_eq!([mild, wild], [0, 1]);
}

#[test]
fn a_generalised_response_is_a_recursive_one_with_its_variable_first() {
    let fit = |data: Dataset| Bvar::builder(data).lags(2).least_squares().unwrap();
    let found = fit(us()).generalised_responses(8).unwrap();
    let first = fit(us().select(["tbilrate", "infl", "unemp"]).unwrap())
        .identify(&Recursive)
        .unwrap()
        .impulse_responses(8)
        .unwrap();
    for name in us().names() {
        let [found, expected] = [&found, &first].map(|all| all.of(name, "tbilrate").unwrap().mean());
        assert_close(&found, &expected, 1e-9, name);
    }
}

/// The rows that a gap touches are left out. The sum over two horizons needs their joint law.
#[test]
fn flat_projections_are_least_squares_with_robust_errors() {
    let data = with_gaps(&us(), &[[100, 1]]);
    let posterior =
        Bvar::builder(&data).lags(1).build_with_gaps().unwrap().sample(&one_chain(20, 4000)).unwrap();
    let shocks = posterior.with_analysis_draws(4000).identify(&Recursive).unwrap();
    let found = shocks.local_projections(5, ProjectionPrior::Flat).unwrap();
    // The last shock moves only the last variable on impact, so these are draws of that one's coefficient.
    let slopes = &found.draws().slice(s![.., .., 1, 2]) / &found.draws().slice(s![.., ..1, 2, 2]);
    let by_hand = |horizon: usize| {
        let all = data.values();
        let rows = Vec::from_iter((1..192 - horizon).filter(|&t| ![t - 1, t, t + horizon].contains(&100)));
        let at = |shift: usize| all.select(Axis(0), &Vec::from_iter(rows.iter().map(|t| t + shift - 1)));
        let (x, y) = (
            concatenate![Axis(1), at(1), at(0), Array2::ones((rows.len(), 1))],
            at(1 + horizon).column(1).to_owned(),
        );
        let weights = solve(&x.t().dot(&x), &x.t()).unwrap();
        let residuals = (&y - x.dot(&weights.dot(&y))) / (1.0 - &x.dot(&weights).diag()).sqrt();
        let mut scores = ndarray::Array1::zeros(192);
        rows.iter().enumerate().for_each(|(i, &t)| scores[t] = weights[[2, i]] * residuals[i]);
        (weights.row(2).dot(&y), scores)
    };
    let [third, fourth] = [3, 4].map(by_hand);
    let sum = (third.0 + fourth.0, &third.1 + &fourth.1);
    for (draws, (mean, scores)) in
        [(slopes.column(3).to_owned(), third), (&slopes.column(3) + &slopes.column(4), sum)]
    {
        let sd = scores.dot(&scores).sqrt();
        assert!(
            (draws.mean().unwrap() - mean).abs() < 0.08 * sd && (draws.std(1.0) / sd - 1.0).abs() < 0.06,
            "{mean}, {sd}"
        );
    }
}

#[test]
fn a_model_that_lacks_an_analysis_says_so() {
    let mut settings = AnalysisSettings::default();
    (settings.generalised_responses, settings.local_projections) = (true, Some(ProjectionPrior::Var));
    settings.counterfactuals = vec![("calm".into(), Counterfactual::new().without("infl"))];
    let switching = full_switching(&us()).build().unwrap().sample(&one_chain(0, 5)).unwrap();
    for (name, axes) in [("generalised_responses", 4), ("local_projections", 5), ("counterfactual_calm", 3)] {
        assert_eq!(
            Results::new(&us_posterior(5), &settings).get(name).unwrap().draws().unwrap().dims().len(),
            axes
        );
        assert_error(Results::new(&switching, &settings).get(name).unwrap().draws(), &["this model has no"]);
    }
}
