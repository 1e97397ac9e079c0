//! A damaged file gives an answer or an error, never a panic.

use macrobayes_testing::{reference_path, seeded};
use macrobayes_workflow::ModelFile;
use proptest::prelude::*;
use proptest::sample::{Index, select};

use crate::example;

const PIECES: &str = "; , ( ) [ ] { } ' \" $ # = ^ - * / 0 -1 1e308 1e-320 nan inf 999 (+2) (-3) end; model; var x \
    \n /* % // ... \u{e9} @{ \n@#if \n@#else\n \n@#endif\n \n@#for \n@#define verbatim; steady; stoch_simul; \
    estimation; stderr corr diff( steady_state( EXPECTATION(-1)( \noptions_. \nif \nset_param_value( 1:9 \nend\n \nfor \nM_.params= .prior( model_remove( var(log)";

fn originals() -> Vec<String> {
    let ours =
        ["rbc/rbc.mod", "sticky_prices/sticky_prices.mod", "stochastic_growth/growth.mod"].map(example);
    let references =
        ["language", "nk3_priors", "wide_start"].map(|name| reference_path(&format!("dsge/{name}.mod")));
    let read = |path| {
        std::fs::read_to_string(path)
            .unwrap()
            .replace("nk3_data.csv", &reference_path("dsge/nk3_data.csv").to_string_lossy())
    };
    ours.iter().chain(&references).map(read).collect()
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn edits_never_panic(
        original in select(originals()),
        edits in prop::collection::vec((any::<Index>(), 0..6usize, select(PIECES.split(' ').chain([""; 9]).collect::<Vec<_>>())), 1..4),
    ) {
        let mut letters: Vec<char> = original.chars().collect();
        for (place, length, piece) in edits {
            let start = place.index(letters.len());
            letters.splice(start..letters.len().min(start + length), piece.chars());
        }
        let outcome = ModelFile::parse(&String::from_iter(letters)).and_then(|file| {
            let _ = (file.report(), file.model());
            file.to_json()
        });
        match outcome {
            Ok(text) => prop_assert!(text.parse::<macrobayes_testing::Value>().unwrap()["steady_state"].is_object()),
            Err(error) => prop_assert!(error.to_string().len() > 10),
        }
    }
}
