//! Spectra, shares in the unconditional variance, and the most central rotation.

use std::f64::consts::{PI, TAU};

use macrobayes_mcmc::Sampler;
use macrobayes_models::Model;
use macrobayes_models::var::{Bvar, Recursive, Redraw, ReducedForm, Restrictions, VarPosterior};
use macrobayes_models::vecm::Vecm;
use macrobayes_testing::assert_error;
use ndarray::{Array2, Axis, array, s};

use super::{known, known_form, moving_average, noise, us};

#[test]
fn the_spectrum_is_the_transform_of_the_autocovariances() {
    let (form, spectrum) = (known_form(), known(1).spectrum(9).unwrap());
    assert_eq!(spectrum.dims(), ["draw", "frequency", "series"]);
    assert_eq!(spectrum.labels("frequency").unwrap()[0], "0.0000");
    let weights = moving_average(&form.coefficients(), 3, 600);
    let autocovariance = |lag: usize| {
        let each = weights[lag..]
            .iter()
            .zip(&weights)
            .map(|(later, now)| later.dot(&form.covariance()).dot(&now.t()));
        each.fold(Array2::<f64>::zeros((3, 3)), |sum, part| sum + part)
    };
    let all = Vec::from_iter((0..300).map(autocovariance));
    for (place, i) in (0..27).map(|cell| (cell / 3, cell % 3)) {
        let waves = (1..300).map(|lag| 2.0 * all[lag][[i, i]] * (lag as f64 * PI * place as f64 / 8.0).cos());
        let expected = (all[0][[i, i]] + waves.sum::<f64>()) / TAU;
        assert!((spectrum.values()[[0, place, i]] / expected - 1.0).abs() < 1e-7, "{place}, {i}");
    }
}

#[test]
fn unconditional_shares_are_the_limit_of_those_in_forecast_errors() {
    let signs = Restrictions::new().positive("up", "a", 0..=0).negative("up", "b", 0..=0);
    for shocks in [known(3).identify(&Recursive).unwrap(), known(3).identify(&signs).unwrap()] {
        let (shares, ahead) =
            (shocks.unconditional_variance_shares().unwrap(), shocks.variance_decomposition(600).unwrap());
        assert_eq!(shares.labels("shock").unwrap(), ahead.shocks());
        let gaps = &shares.values() - &ahead.draws().slice(s![.., -1.., .., ..]).into_dyn();
        assert!(gaps.iter().all(|gap| gap.abs() < 1e-9) && shares.warnings().is_empty());
    }
}

#[test]
fn draws_that_are_not_stationary_are_left_out_with_a_warning() {
    let short = us().between("1965Q1", "1980Q4").unwrap();
    let posterior = Bvar::builder(short).lags(2).build().unwrap().sample(&Sampler::new().draws(50)).unwrap();
    let stable =
        (0..200).filter(|&draw| posterior.reduced_form(draw).unwrap().largest_root().unwrap() < 1.0).count();
    assert!((1..200).contains(&stable), "{stable}");
    for result in
        [posterior.spectrum(3), posterior.identify(&Recursive).unwrap().unconditional_variance_shares()]
    {
        let result = result.unwrap();
        assert_eq!(result.shape()[0], stable);
        assert!(result.warnings()[0].starts_with(&format!("{} of 200 draws", 200 - stable)));
    }
    let walk = ReducedForm::new(1, array![[1.0], [0.0]], array![[1.0]]).unwrap();
    assert_error(
        VarPosterior::known(noise(5, 1, 0), walk).unwrap().spectrum(3),
        &["stationary at some draw"],
    );
    let vecm = Vecm::builder(us()).build().unwrap().sample(&Sampler::new().warm_up(0).draws(5)).unwrap();
    assert_error(vecm.spectrum(3), &["unit root"]);
    assert_error(known(1).spectrum(1), &["from 2 to 1000"]);
}

/// With uncorrelated errors the admitted rotations are a quarter of a circle, whose middle is at 45 degrees.
#[test]
fn the_most_central_rotation_is_the_middle_of_the_identified_set() {
    let form = ReducedForm::new(1, Array2::zeros((3, 2)), array![[1.0, 0.0], [0.0, 1e4]]).unwrap();
    let posterior = VarPosterior::known(noise(5, 2, 0), form).unwrap().with_analysis_draws(200);
    let signs = || Restrictions::new().positive("up", "a", 0..=0).positive("up", "b", 0..=0);
    let shocks = posterior.identify(&signs().most_central(101)).unwrap();
    let angles = shocks
        .impacts()
        .index_axis(Axis(2), 0)
        .map_axis(Axis(1), |impact| (impact[1] / 100.0).atan2(impact[0]));
    // The sd of the median of so many uniform angles.
    let sd = PI / 4.0 / 103f64.sqrt();
    assert!((angles.mean().unwrap() - PI / 4.0).abs() < 4.5 * sd / 200f64.sqrt());
    assert!((angles.std(1.0) / sd - 1.0).abs() < 0.25 && shocks.warnings().is_empty());
    assert!((shocks.diagnostics()[0].1 - 0.5).abs() < 0.02);

    let hurried = posterior.identify(&signs().most_central(101).tries(1)).unwrap();
    assert!(hurried.warnings()[0].contains("fewer rotations"));
    assert_error(posterior.identify(&signs().most_central(2)), &["at least 3"]);
    assert_error(posterior.identify(&signs().most_central(9).redraw(Redraw::Both)), &["central rotation"]);
    assert_error(
        posterior.identify(&signs().most_central(9).positive_shock("up", "2000Q3")),
        &["central rotation"],
    );
}
