//! How the US bill rate has answered inflation: a regression with drifting coefficients by Gibbs
//! sampling, and then as a state-space model of one's own (Blake and Mumtaz 2017, section 5.3.3).

use std::process::ExitCode;

use macrobayes::ndarray::{Array2, Array3, array};
use macrobayes::prelude::*;
use macrobayes_examples::{Example, data};

fn main() -> ExitCode {
    Example::run("tvp_regression", |example| {
        let data = data::quarterly()?;
        let training = TrainingSample::new(20).reused().coefficient_drift(0.5);
        let model = TvpVar::regression(&data, "rate", ["inflation"]).training(training).build()?;
        let gibbs = model.sample(&example.sampler())?;
        println!("The bill rate on inflation, by Gibbs sampling\n\n{}\n", gibbs.summary());

        let shrunk = TvpVar::regression(&data, "rate", ["inflation", "growth"])
            .training(training.drift_shrinkage(0.5));
        let constancy = shrunk.build()?.sample(&example.sampler())?.constancy_probabilities()?;
        println!(
            "With growth too, the probability that each coefficient is constant\n\n{}\n",
            constancy.table()
        );

        let inflation = data.series("inflation")?;
        let regressors = |(t, _, j): (usize, usize, usize)| [1.0, inflation.values()[t]][j];
        let template = StateSpace::builder()
            .loadings(&Array3::from_shape_fn((data.periods().len(), 1, 2), regressors))
            .transition(&Array2::eye(2))
            .shock_covariance(&Array2::eye(2))
            .start(Start::known(&array![3.0, 0.0], &array![[4.0, 0.0], [0.0, 0.25]]))
            .build()?;
        let model = StateSpaceModel::builder(data.select(["rate"])?, template)
            .states(["constant", "inflation"])
            .parameter("error_sd", Prior::gamma(0.5, 0.25)?)
            .parameter("constant_drift_sd", Prior::gamma(0.3, 0.2)?)
            .parameter("slope_drift_sd", Prior::gamma(0.05, 0.03)?)
            .build(|sd, system| {
                system.set_measurement_variances(&array![sd[0] * sd[0]])?;
                system.set_shock_covariance(&Array2::from_diag(&array![sd[1], sd[2]].pow2()))
            })?;
        let metropolis = model.sample(&example.sampler())?;
        println!("With other priors, by Metropolis on the Kalman likelihood\n\n{}", metropolis.summary());

        let figure = gibbs.coefficients("rate")?.plot().title("Coefficients of the bill rate");
        example.save("coefficients", figure.compare("Metropolis model", &metropolis.states()?.plot()))
    })
}
