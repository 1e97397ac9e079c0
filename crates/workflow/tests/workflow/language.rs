//! What statements mean, against values worked out by hand.

use macrobayes_testing::{assert_close, assert_error, number};
use macrobayes_workflow::ModelFile;
use ndarray::array;

use crate::{AR, example, folder, json, rho_after, solve};

#[test]
fn macro_expressions() {
    for (expression, value) in [
        ("1 + 2*3 - 2^2/8", 6.5),
        ("-2^2", -4.0),
        ("length([1, 2] + (3:2:7))", 5.0),
        ("sum([i^2 for i in 1:4 when mod(i, 2) == 0])", 20.0),
        ("sum([i in 1:4 when i > 2])", 7.0),
        ("([5, 6, 7] - [6])[2]", 7.0),
        ("length(([1, 2] | [2, 3]) * ([1, 2, 3] & [3, 4, 1]))", 6.0),
        ("(real) (\"0.\" + (string) 25)", 0.25),
        ("(real) (\"b\" in [\"a\", \"b\"] && !defined(nothing) || undefined)", 1.0),
        ("length(\"hello\"[2:4])", 3.0),
        ("twice(twice(3))", 12.0),
        ("0.1 + 0.2", 0.3),
    ] {
        let text = format!("@#define twice(x) = 2*x\n@#define v = {expression}\nrho = (@{{v}})/32;");
        assert_eq!(rho_after(&text), value / 32.0, "{expression}");
    }
}

#[test]
fn macro_blocks_and_definitions_from_outside() {
    let text = format!(
        "{AR}@#ifndef case\n@#define case = 1\n@#endif\nrho = 0\n@#for (a, b) in [(1, 2), (3, 4), (5, 6)] when a < 5\n\
         @# if case == 1\n+ @{{a}}/10\n@# elseif case == 2 // a comment\n+ @{{b}}/10\n@# else\n+ 0.1\n@# endif\n@#endfor\n;"
    );
    let rho = |file: ModelFile| number(&json(&file).unwrap()["parameters"]["rho"]);
    let with = |case: i32| rho(ModelFile::reader().define("case", case).parse(&text).unwrap());
    assert_close(
        &array![rho(ModelFile::parse(&text).unwrap()), with(2), with(3)],
        &array![0.4, 0.6, 0.2],
        1e-15,
        "rho",
    );
}

#[test]
fn errors_point_into_included_files() {
    let main = b"@#include \"ar.inc\"\n@#include \"more.inc\"\n";
    let path =
        folder("include", &[("m.mod", main), ("ar.inc", AR.as_bytes()), ("more.inc", b"\n\nrho = 2*;\n")]);
    assert_error(ModelFile::read(path), &["more.inc, line 3", "found `;`"]);
    assert_error(
        ModelFile::read(folder("cycle", &[("m.mod", b"@#include \"m.mod\"")])),
        &["more than 20 deep"],
    );
}

#[test]
fn encodings_line_ends_and_comments() {
    let text = format!("// Gal\u{ed}\n% it's\n/* rho = 9;\n*/ {AR}rho = /* no */ 0.25; % rho = 1;\n");
    let utf16: Vec<u8> = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let latin: Vec<u8> = text.replace('\n', "\r\n").chars().map(|c| c as u8).collect();
    for bytes in [utf16, latin, format!("\u{feff}{text}").into_bytes(), text.replace('\n', "\r").into_bytes()]
    {
        let file = ModelFile::read(folder("encodings", &[("m.mod", &bytes)])).unwrap();
        assert_eq!(json(&file).unwrap()["parameters"]["rho"], 0.25);
    }
}

#[test]
fn inline_matlab() {
    assert_eq!(rho_after("a = 2; b = a^-1 ... more\n + 0.25 % done\nrho = b;"), 0.75);
    assert_eq!(rho_after("set_param_value('rho', rho/2)\ndisp('it''s; rho = 3'), close all"), 0.25);
    // The copy in MATLAB's workspace keeps its value, and setting that copy changes no parameter.
    assert_eq!(rho_after("set_param_value('rho', 0.1);\nset_param_value('rho', rho/4);"), 0.125);
    assert_eq!(rho_after("a = 1; rho = 0.9;"), 0.5);
    assert_eq!(
        rho_after("verbatim;\nv = [1 2\n3 4]';\nfor i = 1:2\nfprintf('%d', v(i));\nend\nend;\nrho = 0.1;"),
        0.1
    );
    assert_eq!(rho_after("stoch_simul(order=1);\nrho = 0.9;\nanything(at, all)"), 0.5);
    let explosive = format!("{AR}rho = 1.5;\n");
    assert_error(solve(&explosive), &["no stable solution"]);
    assert_eq!(
        solve(&format!("{explosive}options_.qz_criterium = 1 + 1;")).unwrap()["irf"]["e"]["x"][1],
        3.0
    );
    let notes = ModelFile::parse(&format!("{AR}figure\nstoch_simul;\nplot(1)")).unwrap().notes().join("\n");
    assert!(
        ["line 6: MATLAB", "line 7: the file asks for order 2", "line 8: the file is not read"]
            .iter()
            .all(|note| notes.contains(note)),
        "{notes}"
    );
}

#[test]
fn past_expectations_and_static_equations() {
    let answer = solve(
        "var x surprise walk; varexo e;
         model; x = 1 + 0.5*x(-1) + e; surprise = x - EXPECTATION(-1)(x);
         [dynamic] walk = walk(-1) + e; [static] walk = 3*x; end;
         shocks; var e = 1; end;",
    )
    .unwrap();
    assert_eq!(answer["variables"].as_array().unwrap().len(), 3);
    assert_eq!(answer["nonstationary"][0], "walk");
    let found = [
        &answer["steady_state"]["walk"],
        &answer["standard_deviation"]["surprise"],
        &answer["irf"]["e"]["surprise"][1],
    ];
    assert_close(
        &found.iter().copied().map(number).collect::<ndarray::Array1<f64>>(),
        &array![6.0, 1.0, 0.0],
        1e-12,
        "values",
    );
}

#[test]
fn a_numerical_steady_state_follows_the_parameters() {
    let model = ModelFile::read(example("rbc/rbc.mod")).unwrap().model().unwrap();
    for [share, beta] in [[0.36, 0.99], [0.05, 0.8], [0.8, 0.95]] {
        let capital = f64::powf(share * beta, 1.0 / (1.0 - share));
        let solution = model.solve(&[share, beta]).unwrap();
        let found =
            array![solution.steady_state()[0], solution.transition()[[0, 0]], solution.impact()[[0, 0]]];
        assert_close(&found, &array![capital, share, capital], 1e-11, "the policy of Brock and Mirman");
    }
}

#[test]
fn moments_with_and_without_the_filter() {
    let solution = ModelFile::parse(AR).unwrap().solve().unwrap();
    let frequencies = (0..4000).map(|i| (std::f64::consts::PI * (f64::from(i) + 0.5) / 4000.0).cos());
    let spectrum =
        |cosine: f64| (1.0 - 1.0 / (1.0 + 6400.0 * (1.0 - cosine).powi(2))).powi(2) * 4.0 / (1.25 - cosine);
    let [variance, covariance] =
        [0, 1].map(|lag| frequencies.clone().map(|c| spectrum(c) * c.powi(lag)).sum::<f64>() / 4000.0);
    for (filter, expected) in
        [(None, array![16.0 / 3.0, 0.5]), (Some(1600.0), array![variance, covariance / variance])]
    {
        let moments = solution.moments(filter).unwrap();
        assert_close(
            &array![moments.standard_deviations()[0].powi(2), moments.autocorrelations()[0]],
            &expected,
            1e-9,
            "moments",
        );
    }
}
