//! The marginal likelihood of a model with indicators, against draws from its prior.

use macrobayes::distributions::functions::LN_TWO_PI;
use macrobayes::linalg::Cholesky;
use macrobayes::ndarray::Array2;
use macrobayes::prelude::*;
use macrobayes::rand::distr::Distribution;

use super::weighted::WeightedDraws;
use super::{assert_evidence, column};

/// The prior of `rho` has a fifth of its mass where the model is explosive, and is rescaled.
#[test]
fn the_marginal_likelihood_is_that_of_the_joint_normal_over_the_prior() {
    let (own, indicator, rho) =
        ([0.6, -0.4, 0.9, 0.2], [1.5, f64::NAN, 1.1, 0.3], Prior::uniform(0.2, 1.2).unwrap());
    let m = Equations::new();
    let x = m.variable("x");
    m.equation(x, m.parameter("rho", rho) * x.lag(1) + m.shock("e", 1.0));
    m.observe("y", x).error_sd(0.5);
    let dsge = Dsge::builder(column(&own), &m.build().unwrap()).renormalise_prior().build().unwrap();
    let data = Dataset::new(["z"], dsge.data().periods()[0], column(&indicator)).unwrap();
    let (variance, persistence) =
        (InverseGammaVariance::from_shape_scale(4.0, 2.0).unwrap(), Prior::beta(0.5, 0.2).unwrap());
    let (stable, intercept, loading) = (
        Prior::uniform(0.2, 1.0).unwrap(),
        Prior::normal(0.5, 1.0).unwrap(),
        Prior::normal(1.0, 0.5).unwrap(),
    );

    for is_serial in [false, true] {
        let exact = WeightedDraws::new(|rng| {
            let [rho, intercept, loading] = [stable, intercept, loading].map(|prior| prior.sample(rng));
            let (variance, link) = (variance.sample(rng), f64::from(is_serial) * persistence.sample(rng));
            let (periods, loadings) =
                ([0i32, 1, 2, 3, 0, 2, 3], [1.0, 1.0, 1.0, 1.0, loading, loading, loading]);
            let covariance = Array2::from_shape_fn((7, 7), |(i, j)| {
                let lag = (periods[i] - periods[j]).abs();
                let error = if i.min(j) > 3 {
                    variance * link.powi(lag) / (1.0 - link * link)
                } else {
                    0.25 * f64::from(i == j)
                };
                loadings[i] * loadings[j] * rho.powi(lag) / (1.0 - rho * rho) + error
            });
            let (root, mut gaps) = (
                Cholesky::new(&covariance).unwrap(),
                [own.to_vec(), [0, 2, 3].map(|t| indicator[t] - intercept).to_vec()].concat(),
            );
            root.solve_lower(&mut gaps);
            (
                Vec::new(),
                -0.5 * (root.log_determinant() + gaps.iter().map(|z| z * z + LN_TWO_PI).sum::<f64>()),
            )
        });
        let builder = DsgeDfm::builder(&dsge, &data).indicator("z", ["x"]).variance_prior(variance);
        let builder = builder.intercept_prior(0.5, 1.0).loading_prior(1.0, 0.5);
        let model =
            if is_serial { builder.serial_correlation(persistence) } else { builder }.build().unwrap();
        let found = model
            .sample(&Sampler::new().chains(2).warm_up(300).draws(3000))
            .unwrap()
            .marginal_likelihood()
            .unwrap();
        assert_evidence(&found, exact.log_evidence(), exact.slack());
        // It explains the indicator too.
        assert!(found.log_bayes_factor(&found.clone().fitted_to(dsge.data().values())).is_err());
    }
}
