use macrobayes_matlab::Workspace;
use macrobayes_testing::assert_error;

use crate::{CASES, among, x_after};

#[test]
fn cases_agree_with_octave() {
    let answers = include_str!("answers.txt");
    assert_eq!(CASES.lines().count(), answers.lines().count());
    let mut failures = Vec::new();
    for (code, answer) in CASES.lines().zip(answers.lines()) {
        let expected: Vec<f64> = answer.split(' ').map(|number| number.parse().unwrap()).collect();
        let found = x_after(&Workspace::default(), &format!("{code}\nx = [size(x), double(x(:))'];"));
        let is_close = |(a, b): (&f64, &f64)| (a - b).abs() <= 1e-9 * b.abs().max(1e-3);
        if !found.as_ref().is_ok_and(|x| x.len() == expected.len() && x.iter().zip(&expected).all(is_close)) {
            failures.push(format!("{code}\n gives {found:?},\n Octave {expected:?}"));
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn scripts_functions_and_tables_in_the_folder() {
    let workspace = among(
        "files",
        &[
            ("setup.m", "%{\nrate = 9;\n%}\r\nrate = ... half\r\n 0.5; % no more\nglobal scale\nscale = 10;"),
            (
                "pair.m",
                "function [a, b] = pair(x, y)\nglobal scale\nif nargin < 2, y = 1; end\na = twice(x) + y;\n\
                 if nargout < 2, return; end\nb = scale;\nend\nfunction y = twice(x)\ny = 2*x;\nend",
            ),
            ("gap.m", "function r = gap(v, target)\nr = log(v) - target;"),
            ("more/three.m", "function y = three\ny = 3;"),
            ("table.txt", "% header\n1, 2\n\n3;4;\n"),
        ],
    );
    for (code, expected) in [
        ("setup; [a, b] = pair(rate); x = [a, b, pair(1, 5)];", &[2.0, 10.0, 7.0][..]),
        ("addpath more; x = three;", &[3.0]),
        ("here = cd; cd more; x = three; cd(here); load table.txt; x = x*table(:, 2);", &[6.0, 12.0]),
        (
            "a = 4; b = 5; save kept a; a = 0; b = 0; load kept; s = load('kept.mat'); x = [a, b, s.a];",
            &[4.0, 0.0, 4.0],
        ),
        // The first of Newton's steps ends where the logarithm is complex.
        ("[v, flag] = csolve('gap', 9, [], 1e-8, 99, 0); x = [round(1e12*v)/1e12, flag];", &[1.0, 0.0]),
        ("[v, ~, flag] = fsolve(@(v) v^2 + 1, 1); x = flag;", &[-2.0]),
        ("try, load nothing; x = 1; catch, x = 2; end", &[2.0]),
    ] {
        assert_eq!(x_after(&workspace, code).unwrap(), expected, "{code}");
    }
}

#[test]
fn what_cannot_be_computed_stops_only_what_needs_it() {
    let workspace = among(
        "unknown",
        &[
            ("broken.m", "function [a, b] = broken(x)\na = 1;\nb = mystery(x);"),
            ("draw.m", "function draw(y)\nfor i = 1:numel(y), plot(y(i)); if i > 2, return, end, end"),
            ("commas.txt", "1,5;2,5"),
            ("tune.m", "function tune(y)\nglobal g\nif y > 0, return, end\ng = 2;"),
        ],
    );
    for code in [
        "y = mystery(2); x = 1; plot(y); hold on; h = figure; draw(y)",
        "[x, y] = broken(2);",
        "s.a = 1; s.b = rand; x = s.a;",
        "x = 1; if rand > 0.5, y = 2; error('no'), end",
    ] {
        assert_eq!(x_after(&workspace, code).unwrap(), [1.0], "{code}");
    }
    for (code, phrases) in [
        ("y = mystery(2);\nx = y + 1;", ["line 1", "`mystery` is no variable"]),
        ("[y, x] = broken(2);", ["broken.m, line 3", "`mystery`"]),
        ("x = 1;\nif rand > 0.5, x = 2; end", ["line 2", "random numbers"]),
        ("x = 1;\nmystery;", ["line 2", "`mystery`"]),
        ("x = 1; y = rand;\neval(['x = ' num2str(y)]);", ["line 1", "random numbers"]),
        ("global g; g = 1; y = rand;\ntune(y); x = g;", ["line 1", "random numbers"]),
        ("x = 1; try, x = mystery(1); catch, x = 2; end", ["line 1", "`mystery`"]),
        ("x = load('commas.txt');", ["line 1", "both commas and semicolons"]),
        ("x = max(sqrt(-4), 0);", ["line 1", "complex"]),
        ("x = fsolve(@(v) v^2 + 1, 1);", ["line 1", "finds no root"]),
        ("x = std([1 2], 0, 1, 'omitnan');", ["line 1", "cannot take 3 argument"]),
        ("x = [1 2; 2 4] \\ [1; 1];", ["line 1", "singular"]),
        ("x = 1;\nerror('beta is %d', 3)", ["line 2", "beta is 3"]),
        ("x = 1;\nx = (1 + ;", ["line 2", "expected a value"]),
    ] {
        assert_error(x_after(&workspace, code), &phrases);
    }
}
