//! Smets and Wouters (2007), from 1965Q1 with a presample of one year.

use macrobayes::mcmc::Target;
use macrobayes::prelude::*;
use macrobayes::workflow::ModelFile;

/// Each parameter's mean in Tables 1A and 1B, and the mode that the authors' files store, to
/// eight decimals.
const PUBLISHED: [(&str, f64, f64); 36] = [
    ("csadjcost", 5.74, 5.48819701),
    ("csigma", 1.38, 1.39519290),
    ("chabb", 0.71, 0.71240064),
    ("cprobw", 0.7, 0.73754132),
    ("csigl", 1.83, 1.91988384),
    ("cprobp", 0.66, 0.65626626),
    ("cindw", 0.58, 0.59199831),
    ("cindp", 0.24, 0.22835402),
    ("czcap", 0.54, 0.54721313),
    ("cfc", 1.6, 1.61497959),
    ("crpi", 2.04, 2.02946740),
    ("crr", 0.81, 0.81532487),
    ("cry", 0.08, 0.08468691),
    ("crdy", 0.22, 0.22292571),
    ("constepinf", 0.78, 0.81798222),
    ("constebeta", 0.16, 0.16065411),
    ("constelab", 0.53, -0.10306517),
    ("ctrend", 0.43, 0.43202637),
    ("calfa", 0.19, 0.19280046),
    ("crhoa", 0.95, 0.95877410),
    ("crhob", 0.22, 0.18243935),
    ("crhog", 0.97, 0.97616142),
    ("crhoqs", 0.71, 0.70956932),
    ("crhoms", 0.15, 0.12713148),
    ("crhopinf", 0.89, 0.90380734),
    ("crhow", 0.96, 0.97185377),
    ("cmap", 0.69, 0.74487185),
    ("cmaw", 0.84, 0.88814593),
    ("cgy", 0.52, 0.52612122),
    ("stderr ea", 0.45, 0.45178828),
    ("stderr eb", 0.23, 0.24246070),
    ("stderr eg", 0.53, 0.52001032),
    ("stderr eqs", 0.45, 0.45010691),
    ("stderr em", 0.24, 0.23983933),
    ("stderr epinf", 0.14, 0.14112385),
    ("stderr ew", 0.24, 0.24439160),
];

fn estimation(lik_init: u8) -> Dsge {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/smets_wouters/smets_wouters.mod");
    let data = crate::read("smets_wouters_2007.csv").between("1965Q1", "2004Q4").unwrap();
    ModelFile::reader()
        .define("lik_init", lik_init)
        .read(path)
        .unwrap()
        .dsge_with(data)
        .unwrap()
        .build()
        .unwrap()
}

#[test]
#[ignore = "needs MACROBAYES_REFERENCE_DIR"]
fn the_log_posterior_at_the_stored_mode() {
    let dsge = estimation(1);
    let mode = dsge.model().values(&PUBLISHED.map(|(name, _, mode)| (name, mode))).unwrap();
    let found = dsge.log_density(&mode, &mut dsge.workspace()).unwrap();
    assert!((found + 844.4873).abs() < 1e-4, "{found}");
}

#[test]
#[ignore = "needs MACROBAYES_REFERENCE_DIR"]
fn the_posterior_means() {
    let summary = estimation(2).sample(&Sampler::new().chains(2)).unwrap().summary();
    for (name, mean, _) in PUBLISHED {
        let row = summary.row(name).unwrap();
        // The tables have two decimals, which is coarse beside the sd of a persistence.
        assert!((row.mean - mean).abs() < 0.5 * row.sd + 0.005, "{name} is not near {mean}\n{summary}");
    }
}
