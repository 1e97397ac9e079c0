//! Regressions for US inflation, after Blake and Mumtaz (2017, chapter 1 and section 5.3.1).

use std::process::ExitCode;

use macrobayes::ndarray::{Array1, Array2};
use macrobayes::prelude::*;
use macrobayes_examples::Example;

fn main() -> ExitCode {
    Example::run("regression", |example| {
        let data = samples::us_quarterly().between("1959Q2", "2009Q3")?;
        let (mean, covariance) = (Array1::zeros(3), Array2::eye(3));
        let variance = InverseGammaVariance::from_shape_scale(0.5, 0.05)?;
        let prior = RegressionPrior::independent(&mean, &covariance, variance);
        let ar2 = || Regression::builder(&data, "infl").lags(2).stationary().prior(prior.clone());

        let normal = ar2().build()?.sample(&example.sampler())?;
        println!("An AR(2) for inflation\n\n{}\n", normal.summary());
        let conjugate = ar2().prior(RegressionPrior::conjugate(&mean, &covariance, variance));
        let conjugate = conjugate.build()?.sample(&example.sampler())?;
        let priors = [
            ("independent prior", normal.marginal_likelihood()?),
            ("conjugate prior", conjugate.marginal_likelihood()?),
        ];
        println!("{}\n", Comparison::new(priors)?);
        example.save("forecast", normal.forecast(12)?.plot())?;

        let serial = ar2().autoregressive_errors(1, 1.0).build()?.sample(&example.sampler())?;
        println!("With AR(1) errors\n\n{}\n", serial.summary());
        let student =
            ar2().student_errors_with_prior(Prior::gamma(10.0, 7.0)?).build()?.sample(&example.sampler())?;
        println!("With Student-t errors\n\n{}\n", student.summary());
        example.save("student", student.plot_densities())?;

        let (others, lags) = (["unemp", "tbilrate"], ["infl(-2)", "infl(-3)", "infl(-4)"]);
        let average = Regression::builder(&data, "infl").lags(4).regressors(others);
        let average =
            average.average_over(lags.into_iter().chain(others), 0.5).build()?.sample(&example.sampler())?;
        println!("Averaged over 32 sets of regressors: {}\n", average.marginal_likelihood()?);
        println!("{}\n", average.inclusion_probabilities()?.table());

        let curve = NonlinearRegression::builder(&data, "tbilrate")
            .regressors(["unemp"])
            .parameter("level", Prior::gamma(5.0, 3.0)?)
            .parameter("elasticity", Prior::normal(0.0, 1.0)?)
            .variance(Prior::inverse_gamma_variance(5.0, 5.0)?)
            .build(|b, x| b[0] * (x[0] / 6.0).powf(b[1]))?
            .sample(&example.sampler())?;
        println!("The bill rate as a power of unemployment\n\n{}", curve.summary());
        example.save("nonlinear", curve.plot_densities())
    })
}
