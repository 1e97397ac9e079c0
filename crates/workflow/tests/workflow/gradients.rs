//! The exact gradient against finite differences.

use macrobayes_distributions::Stream;
use macrobayes_mcmc::{ModeSearch, Target};
use macrobayes_models::Generative;
use macrobayes_models::dsge::{Dsge, DsgeStart};
use macrobayes_testing::reference_path;
use macrobayes_workflow::ModelFile;
use ndarray::Array2;

use crate::example;

/// As a share of the prior's spread.
const STEP: f64 = 5e-3;

/// At the initial values and at some draws from the prior.
#[track_caller]
fn assert_exact(dsge: &Dsge, name: &str) {
    let rng = &mut Stream::new(3, 0);
    assert_exact_at(dsge, (0..3).map(|_| dsge.draw_prior(rng).unwrap()).chain([dsge.start()]), name);
}

#[track_caller]
fn assert_exact_at(dsge: &Dsge, points: impl IntoIterator<Item = Vec<f64>>, name: &str) {
    let workspace = &mut dsge.workspace();
    for point in points {
        let mut gradient = vec![f64::NAN; point.len()];
        let value = dsge.gradient(&point, &mut gradient, workspace).unwrap().unwrap();
        let plain = dsge.log_density(&point, workspace).unwrap();
        assert!((value / plain - 1.0).abs() < 1e-8, "{name}: {value} against {plain}");
        for (i, prior) in dsge.model().priors().iter().enumerate() {
            let (lower, upper) = prior.support();
            let unit =
                (prior.quantile(0.84) - prior.quantile(0.5)).min(point[i] - lower).min(upper - point[i]);
            // Far out in the prior both filters round coarsely, and the gap between them measures that.
            let mut rounding = 1e-10 * value.abs();
            let mut at = |steps: f64| {
                let mut moved = point.clone();
                moved[i] += STEP * steps * unit;
                let value = dsge.log_density(&moved, workspace).unwrap();
                rounding +=
                    (value - dsge.gradient(&moved, &mut point.clone(), workspace).unwrap().unwrap()).abs();
                value
            };
            let difference = (8.0 * (at(1.0) - at(-1.0)) - at(2.0) + at(-2.0)) / (12.0 * STEP);
            let found = gradient[i] * unit;
            assert!(
                (found - difference).abs() < 1e-5 * difference.abs() + rounding / STEP,
                "{name}, {}: {found} against {difference}",
                dsge.names()[i]
            );
        }
    }
}

#[test]
fn model_files_have_exact_gradients() {
    let references = ["nk_us", "ireland_us", "nk3_priors", "wide_start"]
        .map(|name| reference_path(&format!("dsge/{name}.mod")));
    let examples = ["smets_wouters/smets_wouters.mod", "smets_wouters/wide_start.mod"];
    for path in references.into_iter().chain(examples.map(example)) {
        assert_exact(&ModelFile::read(&path).unwrap().dsge().unwrap(), path.to_str().unwrap());
    }
    let nonlinear = ModelFile::read(example("stochastic_growth/growth.mod")).unwrap();
    let builder = nonlinear.dsge_with(nonlinear.dsge().unwrap().data()).unwrap();
    assert_exact(&builder.start(DsgeStart::Wide(10.0)).build().unwrap(), "growth");
}

/// Draws from the prior are too far from the data for the Chandrasekhar recursions.
#[test]
fn so_has_smets_wouters_at_its_mode() {
    let dsge = ModelFile::read(example("smets_wouters/smets_wouters.mod")).unwrap().dsge().unwrap();
    let mode = ModeSearch::new().starts(1).run(&dsge).unwrap();
    let near = mode.point().iter().zip(dsge.start()).map(|(top, start)| 0.9 * top + 0.1 * start);
    assert_exact_at(&dsge, [near.collect()], "near the mode");
}

#[test]
fn so_has_a_numerical_steady_state_with_gaps_in_the_data() {
    let file = ModelFile::reader().define("habit", "0.4").read(example("rbc/rbc.mod")).unwrap();
    let mut data = Array2::from_shape_fn((60, 2), |(t, i)| [0.35, 1.0][i] + 0.1 * ((t * t + i) as f64).sin());
    for gap in [[0, 0], [20, 0], [20, 1], [41, 1], [59, 0]] {
        assert_exact(&file.dsge_with(data.clone()).unwrap().presample(gap[0] / 10).build().unwrap(), "rbc");
        data[gap] = f64::NAN;
    }
}

#[test]
fn beyond_the_determinacy_boundary_is_a_rejection() {
    let dsge = ModelFile::read(example("smets_wouters/smets_wouters.mod")).unwrap().dsge().unwrap();
    let rng = &mut Stream::new(1, 0);
    let mut draws = std::iter::repeat_with(|| dsge.draw_start(rng).unwrap());
    let point = draws.find(|point| dsge.model().solve(point).is_err()).unwrap();
    let outcome = dsge.gradient(&point, &mut point.clone(), &mut dsge.workspace());
    assert_eq!(outcome.unwrap().unwrap_err().reason(), "indeterminacy");

    let diffuse = ModelFile::read(reference_path("dsge/diffuse_start.mod")).unwrap().dsge().unwrap();
    assert!(diffuse.gradient(&diffuse.start(), &mut [0.0; 2], &mut diffuse.workspace()).is_none());
}
