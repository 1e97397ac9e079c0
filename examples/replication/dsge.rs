#[path = "../ireland_2004/model.rs"]
#[allow(dead_code, reason = "the shipped data are not used here")]
mod ireland;
mod smets_wouters;

use macrobayes::linalg::solve;
use macrobayes::mcmc::{ModeSearch, Rejection, Target};
use macrobayes::models::dsge::DsgeWorkspace;
use macrobayes::ndarray::{Array2, Axis};
use macrobayes::prelude::*;
use macrobayes_examples::policy::{self, Rule};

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

/// The posterior means of their Table 2, for 5, 10, 15 and 30 degrees of freedom.
const TABLE_2: [(f64, [f64; 12]); 4] = [
    (5.0, [0.0713, 0.0392, 0.0316, 0.6563, 0.2960, 0.0885, 0.9580, 0.9467, 14.928, 0.0155, 0.5169, 0.0526]),
    (10.0, [0.0893, 0.0527, 0.0627, 0.6677, 0.4215, 0.1261, 0.9544, 0.8990, 17.569, 0.0118, 0.5723, 0.0902]),
    (15.0, [0.0930, 0.0691, 0.0801, 0.5876, 0.4021, 0.1646, 0.9464, 0.8689, 17.500, 0.0067, 0.6267, 0.0789]),
    (30.0, [0.1003, 0.0750, 0.0513, 0.6510, 0.3435, 0.1002, 0.9351, 0.9428, 14.623, 0.0210, 0.6375, 0.0740]),
];

/// Prints our version of that table, which `docs/dsge-shocks.md` discusses. Their means and ranking
/// are those of the model without measurement errors.
#[test]
#[ignore = "needs MACROBAYES_REFERENCE_DIR"]
fn chib_and_ramamurthys_student_shocks() {
    let dsges = [0.0, 1e-5f64.sqrt()].map(|error_sd| {
        Dsge::builder(ireland_data("1980Q1").values(), &ireland::model(error_sd).unwrap()).build().unwrap()
    });
    let (sampler, mut values) = (Sampler::new().chains(2).warm_up(3000), Vec::new());
    for (degrees, theirs) in TABLE_2 {
        let [exact, noisy] = dsges
            .each_ref()
            .map(|dsge| MixtureDsge::builder(dsge).all_shocks(ShockLaw::student(degrees)).build().unwrap());
        let posterior = exact.sample(&sampler.clone().draws(12_000)).unwrap();
        let (summary, evidence) = (posterior.summary(), posterior.marginal_likelihood().unwrap());
        let with_errors = noisy.sample(&sampler.clone().draws(4000)).unwrap().marginal_likelihood().unwrap();
        println!("\n{degrees} degrees of freedom: {evidence}; with errors {with_errors}\n{summary}");
        values.push(evidence.log_value());
        if degrees == 15.0 {
            let mut pairs = summary.rows().iter().zip(theirs);
            assert!(pairs.all(|(row, theirs)| (row.mean - theirs).abs() < 0.6 * row.sd));
            let [ours, theirs] = [(FilterMethod::MixtureKalman, 500), (FilterMethod::Auxiliary, 10_000)].map(
                |(method, size)| noisy.log_likelihood(&theirs, &ParticleFilter::new(method, size)).unwrap(),
            );
            println!("with errors at their means: mixture Kalman {ours}, auxiliary {theirs}");
            let error = ours.standard_error().unwrap().hypot(theirs.standard_error().unwrap());
            assert!((ours.log_value() - theirs.log_value()).abs() < 5.0 * error);
        }
    }
    let normal =
        dsges[0].sample(&Sampler::new().chains(2).draws(1000)).unwrap().marginal_likelihood().unwrap();
    println!("\nnormal shocks: {normal}");
    values.push(normal.log_value());
    assert!(values.is_sorted_by(|a, b| a > b), "{values:?}");
}

/// The cycle of the Hodrick-Prescott filter with a smoothing of 1600.
fn cycle(levels: &Array2<f64>) -> Array2<f64> {
    let weight = |(row, t): (usize, usize)| *[1.0, -2.0, 1.0].get(t.wrapping_sub(row)).unwrap_or(&0.0);
    let second = Array2::from_shape_fn((levels.nrows() - 2, levels.nrows()), weight);
    let smoother: Array2<f64> = Array2::<f64>::eye(levels.nrows()) + second.t().dot(&second) * 1600.0;
    levels - solve(&smoother, levels).unwrap()
}

#[test]
#[ignore = "needs MACROBAYES_REFERENCE_DIR"]
fn lubik_and_schorfheide_find_determinacy_only_after_1982() {
    let fred = crate::read("fred_qd.csv").between("1959Q1", "1998Q4").unwrap();
    let logs = |name| fred.series(name).unwrap().log().unwrap();
    let output = cycle(&(100.0 * &logs("GDPC1").values()).insert_axis(Axis(1)));
    let data = Dataset::from_series([
        ("output", Dataset::new(["x"], fred.periods()[0], output).unwrap().series("x").unwrap()),
        ("inflation", logs("CPIAUCSL").difference().scale(400.0).unwrap()),
        ("rate", fred.series("FEDFUNDS").unwrap()),
    ])
    .unwrap();
    let sunspots =
        Sunspots::new(["pie"], Prior::inverse_gamma_sd(0.25, 0.13).unwrap()).centred_at("psi_pie", 1.01);
    let [before, after] = [("1960Q1", "1979Q2"), ("1982Q4", "1997Q4")].map(|(from, to)| {
        let model = policy::model(Rule::Smoothing).unwrap();
        let dsge = Dsge::builder(data.between(from, to).unwrap(), &model).build().unwrap();
        let posterior =
            Indeterminacy::new(&dsge, &sunspots).unwrap().sample(&Sampler::new().chains(2)).unwrap();
        println!("{from} to {to}\n{}", posterior.comparison().unwrap());
        posterior.probability_of_determinacy().unwrap()
    });
    assert!(before < 0.01 && after > 0.5, "{before} and {after}");
}
