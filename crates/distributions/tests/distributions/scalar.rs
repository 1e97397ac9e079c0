use approx::{assert_abs_diff_eq, assert_relative_eq};
use macrobayes_distributions::functions::*;
use macrobayes_distributions::*;
use macrobayes_testing::{assert_close, assert_error, items, number, reference, vector};
use ndarray::{Array1, array};
use rand::distr::Distribution;

use crate::assert_mean;

const INF: f64 = f64::INFINITY;

/// Draws must fall below each quantile with its probability.
fn assert_quantiles(law: &impl Distribution<f64>, quantiles: &Array1<f64>, probabilities: &Array1<f64>) {
    assert_mean(probabilities, |rng| {
        let x = law.sample(rng);
        quantiles.mapv(|q| f64::from(x < q))
    });
}

#[test]
fn priors_match_scipy() {
    type Make = fn(f64, f64) -> Result<Prior, DistributionError>;
    let reference = reference("mcmc/distributions");
    for (name, keys, natural, by_moments) in [
        ("beta", ["a", "b"], Prior::beta_shapes as Make, Prior::beta as Make),
        ("gamma", ["shape", "scale"], Prior::gamma_shape_scale, Prior::gamma),
        (
            "inverse_gamma",
            ["shape", "scale"],
            Prior::inverse_gamma_variance_shape_scale,
            Prior::inverse_gamma_variance,
        ),
    ] {
        for case in items(&reference["cases"][name]) {
            let (inputs, expected) = (&case["inputs"], &case["expected"]);
            let (mean, sd) = (number(&expected["mean"]), number(&expected["var"]).sqrt());
            for prior in [
                natural(number(&inputs[keys[0]]), number(&inputs[keys[1]])).unwrap(),
                by_moments(mean, sd).unwrap(),
            ] {
                let densities = vector(&inputs["x"]).mapv(|x| prior.log_density(x));
                assert_close(&densities, &vector(&expected["logpdf"]), 1e-11, name);
                assert_close(&array![prior.mean(), prior.sd()], &array![mean, sd], 1e-12, name);
                assert_mean(&array![mean], |rng| array![prior.sample(rng)]);
            }
        }
    }
}

#[test]
fn truncated_normals_match_sixty_digit_arithmetic() {
    for case in items(&reference("mcmc/distributions")["cases"]["truncated_normal"]) {
        let (inputs, expected) = (&case["inputs"], &case["expected"]);
        let (lower, upper) =
            (inputs["lower"].as_f64().unwrap_or(-INF), inputs["upper"].as_f64().unwrap_or(INF));
        let law = TruncatedNormal::new(number(&inputs["mu"]), number(&inputs["sd"]), lower, upper).unwrap();
        let (probabilities, quantiles) = (vector(&inputs["probs"]), vector(&expected["quantiles"]));
        assert_close(&probabilities.mapv(|p| law.quantile(p)), &quantiles, 1e-11, "quantiles");
        assert_close(
            &quantiles.mapv(|x| law.log_density(x)),
            &vector(&expected["logpdf_at_quantiles"]),
            1e-10,
            "density",
        );
        assert_relative_eq!(law.log_mass(), number(&expected["log_mass"]), max_relative = 1e-12);
        assert_relative_eq!(law.mean(), number(&expected["mean"]), max_relative = 1e-12);
        assert_relative_eq!(law.variance(), number(&expected["var"]), max_relative = 1e-9);
        assert_quantiles(&law, &quantiles, &probabilities);
    }
}

#[test]
fn every_branch_of_the_truncated_normal_sampler_is_exact() {
    let probabilities = array![0.05, 0.3, 0.7, 0.95];
    for (lower, upper) in
        [(-0.6, 0.3), (-0.1, 1.0), (0.2, 1.0), (0.5, 1.5), (-3.0, -2.9), (-INF, INF), (1.0, 1.0 + 1e-9)]
    {
        let law = TruncatedNormal::new(0.0, 1.0, lower, upper).unwrap();
        assert_quantiles(&law, &probabilities.mapv(|p| law.quantile(p)), &probabilities);
    }
}

#[test]
fn priors_match_dynare() {
    for model in ["dsge/ireland_us", "dsge/nk_us"] {
        let estimation = &reference(model)["estimation"];
        let mut log_prior = 0.0;
        for (name, stored) in estimation["priors"].as_object().unwrap() {
            let (mean, sd) = (number(&stored["mean"]), stored["sd"].as_f64().unwrap_or(INF));
            let prior = match stored["shape"].as_str().unwrap() {
                "beta" => Prior::beta(mean, sd),
                "gamma" => Prior::gamma(mean, sd),
                "inv_gamma1" => Prior::inverse_gamma_sd(mean, sd),
                _ => Prior::inverse_gamma_variance(mean, sd),
            }
            .unwrap();
            log_prior += prior.log_density(number(&estimation["initial"]["values"][name]));
            // Dynare's default bounds cut 1e-10 off each tail; on Octave, its gamma quantiles are inexact there.
            if stored["shape"] != "gamma" {
                assert_relative_eq!(
                    prior.quantile(1.0 - 1e-10),
                    number(&stored["bounds"][1]),
                    max_relative = 1e-4
                );
            }
        }
        assert_abs_diff_eq!(log_prior, number(&estimation["initial"]["log_prior"]), epsilon = 1e-7);
    }
    // SciPy's value.
    assert_relative_eq!(
        Prior::gamma(0.3, 0.1).unwrap().quantile(1.0 - 1e-10),
        1.421_543,
        max_relative = 1e-6
    );
    let diffuse = InverseGammaSd::from_mean_sd(0.3, INF).unwrap();
    assert_eq!(diffuse.square().shape(), 1.0);
    assert_relative_eq!(diffuse.square().scale(), 0.09 / std::f64::consts::PI, max_relative = 1e-14);
}

#[test]
fn density_quantiles_moments_and_draws_of_each_prior_agree() {
    let by_moments = [
        Prior::normal,
        Prior::beta,
        Prior::gamma,
        Prior::inverse_gamma_variance,
        Prior::inverse_gamma_sd,
        Prior::lognormal,
        Prior::weibull,
        Prior::uniform_mean_sd,
    ];
    let mut priors =
        vec![Prior::beta_between(1.0, 0.5, -1.0, 4.0).unwrap(), Prior::lognormal_of_log(-1.0, 0.3).unwrap()];
    for make in by_moments {
        for sd in [0.1, 1e-3, 1e-5] {
            let prior = make(0.4, sd).unwrap();
            assert_relative_eq!(prior.mean(), 0.4, max_relative = 1e-12);
            assert_relative_eq!(prior.sd(), sd, max_relative = 1e-4);
            assert_abs_diff_eq!(prior.cdf(0.4 + sd), normal_cdf(1.0), epsilon = 0.06);
        }
        let prior = make(0.4, 0.1).unwrap();
        priors.extend([prior, prior.shifted(2.0).unwrap()]);
        priors.extend(
            [(0.35, INF), (-INF, 0.45), (0.5, 0.51)]
                .map(|(lower, upper)| prior.bounded(lower, upper).unwrap()),
        );
    }
    for prior in priors {
        let (lower, upper) = (prior.quantile(1e-11), prior.quantile(1.0 - 1e-11));
        let (steps, width) = (200_000, upper - lower);
        let integral = |f: &dyn Fn(f64) -> f64| {
            let nodes = (0..steps).map(|i| lower + width * (f64::from(i) + 0.5) / f64::from(steps));
            nodes.map(|x| f(x) * prior.log_density(x).exp()).sum::<f64>() * width / f64::from(steps)
        };
        let (mean, median) = (prior.mean(), prior.quantile(0.5));
        assert_abs_diff_eq!(integral(&|_| 1.0), 1.0, epsilon = 1e-7);
        assert_abs_diff_eq!(integral(&|x| f64::from(x < median)), 0.5, epsilon = 2e-4);
        assert_abs_diff_eq!(integral(&|x| x), mean, epsilon = 1e-6);
        assert_relative_eq!(integral(&|x| (x - mean).powi(2)).sqrt(), prior.sd(), max_relative = 1e-4);
        let probabilities = array![0.05, 0.5, 0.9];
        assert_quantiles(&prior, &probabilities.mapv(|p| prior.quantile(p)), &probabilities);
        assert_eq!(prior.log_density(prior.support().0 - 1e-9), -INF);
    }
}

#[test]
fn bounds_rescale_the_density_only_when_asked() {
    let normal = Prior::normal(0.0, 1.0).unwrap();
    assert_abs_diff_eq!(
        normal.bounded(0.0, INF).unwrap().log_density(1.0),
        normal.log_density(1.0) + 2f64.ln(),
        epsilon = 1e-15
    );
    assert_eq!(normal.bounded_without_rescaling(0.0, INF).unwrap().log_density(1.0), normal.log_density(1.0));
    assert_eq!(Prior::inverse_gamma_sd(1.0, INF).unwrap().bounded(0.5, INF).unwrap().sd(), INF);
}

#[test]
fn normal_quantiles_invert_the_cdf_in_far_tails() {
    assert_abs_diff_eq!(normal_quantile(0.975), 1.959_963_984_540_054, epsilon = 1e-14);
    for x in [-37.0, -30.5, -8.0, -0.3, 0.0, 2.0] {
        assert_abs_diff_eq!(normal_quantile(normal_log_cdf(x).exp()), x, epsilon = 1e-13);
    }
    assert!(normal_quantile(1.5).is_nan() && normal_quantile(f64::NAN).is_nan());
}

#[test]
fn approximations_for_huge_shapes_join_the_series() {
    assert_abs_diff_eq!(gamma_cdf(1e6, 1.001e6), gamma_cdf(1e6 + 1e-6, 1.001e6), epsilon = 1e-7);
    assert_abs_diff_eq!(beta_cdf(3.0, 1e7, 4e-7), beta_cdf(3.0, 1e7 + 1e-3, 4e-7), epsilon = 1e-7);
    assert_abs_diff_eq!(
        beta_cdf(1e7, 3.0, 1.0 - 4e-7),
        beta_cdf(1e7 + 1e-3, 3.0, 1.0 - 4e-7),
        epsilon = 1e-7
    );
    assert_abs_diff_eq!(beta_cdf(1e6, 3e6, 0.2502), beta_cdf(1e6 + 1e-6, 3e6, 0.2502), epsilon = 1e-4);
}

#[test]
fn impossible_priors_name_the_cause() {
    assert_error(Prior::beta(0.5, 0.6), &["beta", "standard deviation must be below 0.5000"]);
    assert_error(Prior::beta(1.2, 0.1), &["mean must be between 0 and 1"]);
    assert_error(Prior::gamma(-1.0, 0.1), &["gamma", "mean", "-1"]);
    assert_error(Prior::normal(0.0, f64::NAN), &["standard deviation", "NaN"]);
    assert_error(Prior::inverse_gamma_sd(1.0, 0.0), &["standard deviation must be above 0"]);
    assert_error(Prior::uniform(1.0, 1.0), &["upper bound"]);
    assert_error(Prior::beta(0.5, 0.2).unwrap().bounded(2.0, 3.0), &["[2, 3]", "none of the probability"]);
    assert_error(TruncatedNormal::new(0.0, 1.0, 2.0, 1.0), &["above the lower bound"]);
}

/// With 3 degrees of freedom, the density and its integrals have closed forms.
#[test]
fn a_student_prior_and_its_positive_half() {
    use std::f64::consts::PI;
    let (prior, root) = (Prior::student(1.0, 2.0, 3.0).unwrap(), 3f64.sqrt());
    for x in [-40.0, -1.5, 0.2, 0.9, 6.0] {
        let (density, cdf) = (
            2.0 / (PI * root * (1.0 + x * x / 3.0f64).powi(2)),
            0.5 + ((x / root).atan() + root * x / (3.0 + x * x)) / PI,
        );
        assert_relative_eq!(prior.log_density(1.0 + 2.0 * x).exp(), density / 2.0, max_relative = 1e-12);
        assert_relative_eq!(
            prior.log_density_slope(1.0 + 2.0 * x),
            -2.0 * x / (3.0 + x * x),
            max_relative = 1e-12
        );
        assert_relative_eq!(prior.cdf(1.0 + 2.0 * x), cdf, max_relative = 1e-9);
    }
    let (half, mean) = (prior.bounded(1.0, INF).unwrap(), 2.0 * root / PI);
    assert_close(
        &array![half.mean(), half.sd()],
        &array![1.0 + 2.0 * mean, 2.0 * (3.0 - mean * mean).sqrt()],
        1e-12,
        "moments",
    );
    let probabilities = array![0.05, 0.3, 0.7, 0.95];
    assert_quantiles(&half, &probabilities.mapv(|p| half.quantile(p)), &probabilities);
    assert_error(Prior::student(0.0, 1.0, 2.0), &["degrees of freedom", "above 2"]);
}
