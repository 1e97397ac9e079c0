#[path = "../ireland_2004/model.rs"]
#[allow(dead_code, reason = "the shipped data are not used here")]
mod ireland;
mod smets_wouters;

use macrobayes::mcmc::{ModeSearch, Rejection, Target};
use macrobayes::models::dsge::DsgeWorkspace;
use macrobayes::prelude::*;

fn ireland_data(from: &str) -> Dataset {
    crate::read("ireland_2004.csv").between(from, "2003Q1").unwrap().demean()
}

/// The posterior without its prior, which still supplies bounds and starts: there are several modes.
struct Likelihood(Dsge);

impl Target for Likelihood {
    type Workspace = DsgeWorkspace;

    fn names(&self) -> Vec<String> {
        self.0.names()
    }

    fn start(&self) -> Vec<f64> {
        self.0.start()
    }

    fn workspace(&self) -> DsgeWorkspace {
        self.0.workspace()
    }

    fn log_density(&self, point: &[f64], workspace: &mut DsgeWorkspace) -> Result<f64, Rejection> {
        Ok(self.0.log_density(point, workspace)? - self.0.model().log_prior(point).unwrap())
    }

    fn bounds(&self) -> Vec<(f64, f64)> {
        self.0.bounds()
    }

    fn draw_start(&self, rng: &mut Stream) -> Option<Vec<f64>> {
        self.0.draw_start(rng)
    }
}

#[test]
#[ignore = "needs MACROBAYES_REFERENCE_DIR"]
fn irelands_maximum_likelihood_estimates() {
    // The whole sample; the last four are the shocks' standard deviations.
    let published =
        [0.0617, 0.0836, 0.0, 0.3597, 0.2536, 0.0347, 0.9470, 0.9625, 0.0405, 0.0012, 0.0109, 0.0031];
    let model = ireland::model(0.0).unwrap();
    let dsge = Dsge::builder(ireland_data("1948Q2").values(), &model).build().unwrap();
    let mode = ModeSearch::new().starts(32).run(&Likelihood(dsge)).unwrap();
    for (i, (name, expected)) in model.parameters().iter().zip(published).enumerate() {
        let found = if i < 8 { mode.point()[i] } else { 0.01 * mode.point()[i].sqrt() };
        assert!((found - expected).abs() < 1e-4 + 0.01 * expected, "{name}: {found} against {expected}");
    }
}

/// Chib and Ramamurthy (2014) report about 1070 for this Gaussian model, from a particle filter.
/// Dynare's exact filter gives about 1107.9.
#[test]
#[ignore = "needs MACROBAYES_REFERENCE_DIR"]
fn the_gaussian_marginal_likelihood_with_measurement_errors() {
    let dsge = Dsge::builder(ireland_data("1980Q1").values(), &ireland::model(1e-5f64.sqrt()).unwrap())
        .build()
        .unwrap();
    let evidence = dsge.sample(&Sampler::new()).unwrap().marginal_likelihood().unwrap();
    assert!((evidence.log_value() - 1107.9).abs() < 0.25, "{evidence}");
}

/// Their Table 2. As in the paper, fewer degrees of freedom fit better; `docs/dsge-shocks.md` says
/// why the levels differ.
#[test]
#[ignore = "needs MACROBAYES_REFERENCE_DIR"]
fn chib_and_ramamurthys_student_shocks() {
    let model = ireland::model(1e-5f64.sqrt()).unwrap();
    let dsge = Dsge::builder(ireland_data("1980Q1").values(), &model).build().unwrap();
    let sampler = Sampler::new().chains(2).warm_up(5000).draws(40_000);
    let mut values = Vec::new();
    for degrees in [5.0, 10.0, 15.0, 30.0] {
        let student = MixtureDsge::builder(&dsge).all_shocks(ShockLaw::student(degrees)).build().unwrap();
        let posterior = student.sample(&sampler).unwrap();
        let evidence = posterior.marginal_likelihood().unwrap();
        let means = Vec::from_iter(posterior.summary().rows().iter().map(|row| row.mean));
        println!("{degrees} degrees of freedom: {evidence}\n{}", posterior.summary());
        // Their filter, with enough particles, gives the same likelihood.
        let [exact, theirs] =
            [(FilterMethod::MixtureKalman, 2000), (FilterMethod::Auxiliary, 20_000)].map(|(method, size)| {
                student.log_likelihood(&means, &ParticleFilter::new(method, size)).unwrap()
            });
        println!("at the mean, mixture Kalman {exact}, auxiliary {theirs}");
        let error = exact.standard_error().unwrap().hypot(theirs.standard_error().unwrap());
        assert!((exact.log_value() - theirs.log_value()).abs() < 5.0 * error);
        values.push(evidence.log_value());
    }
    assert!(values[0] > values[3] && values[3] > 1107.9, "{values:?}");
}
