//! Code changes nothing outside the interpreter, and cannot run away.

use macrobayes_matlab::{Fault, Files, Workspace};
use macrobayes_testing::assert_error;

use crate::{among, folder, x_after};

#[test]
fn nothing_is_written_or_started() {
    let place = folder("writing", &[("keep.txt", "1")]);
    let (workspace, path) = (Workspace::new(Files::below(&place, &[])), place.display());
    for (code, note) in [
        (format!("delete('{path}/keep.txt')"), "`delete` is not run"),
        (format!("f = fopen('{path}/new.txt', 'w'); fprintf(f, 'a'); fclose(f);"), "`fopen` is not run"),
        (format!("a = 1; save('{path}/new.mat', 'a'); save keep.txt a -ascii"), "writes no file"),
        (format!("mkdir('{path}/new')"), "`mkdir` is not run"),
    ] {
        let mut workspace = workspace.clone();
        workspace.run_text(&code).unwrap();
        assert!(workspace.take_notes()[0].1.contains(note), "{code}");
    }
    for code in
        [format!("system('touch {path}/new')"), format!("!touch {path}/new"), "x = unix('date');".into()]
    {
        let error = x_after(&workspace, &format!("x = 1;\n{code}")).unwrap_err();
        assert!(
            matches!(error.fault(), Fault::Forbidden { .. }) && error.place().unwrap().line == 2,
            "{code}"
        );
    }
    for change in ["f = fopen('keep.txt', 'w');", "delete keep.txt", "a = 2; save keep.txt a -ascii"] {
        assert!(x_after(&workspace, &format!("{change}\nx = csvread('keep.txt');")).is_err(), "{change}");
    }
    assert_eq!(x_after(&workspace, "f = fopen('keep.txt', 'r'); x = csvread('keep.txt');").unwrap(), [1.0]);
    assert_eq!(place.read_dir().unwrap().count(), 1);
    assert_eq!(std::fs::read_to_string(place.join("keep.txt")).unwrap(), "1");
}

#[test]
fn only_allowed_folders_are_read() {
    let top = folder("reading", &[("model/own.txt", "1"), ("other/far.txt", "2"), ("other/far.m", "x = 2;")]);
    let (model, other) = (top.join("model"), top.join("other"));
    let mut attempts = vec![
        "x = load('../other/far.txt');".into(),
        format!("x = load('{}/far.txt');", other.display()),
        "cd ../other; x = load('far.txt');".into(),
        "run ../other/far.m".into(),
        "x = exist('../other/far.txt', 'file');".to_owned(),
    ];
    #[cfg(unix)]
    {
        std::os::unix::fs::symlink(&other, model.join("link")).unwrap();
        attempts.push("x = load('link/far.txt');".into());
    }
    let [closed, open] = [&[][..], &[other]].map(|allowed| Workspace::new(Files::below(&model, allowed)));
    for code in attempts {
        assert!(matches!(x_after(&closed, &code).unwrap_err().fault(), Fault::Outside { .. }), "{code}");
        assert_eq!(x_after(&open, &code).unwrap(), [2.0], "{code}");
    }
    assert_error(x_after(&closed, "addpath ../other; far"), &["`far` is no variable"]);
    assert_eq!(x_after(&closed, "x = load('../model/own.txt');").unwrap(), [1.0]);
    // What was read is enough to run the code again.
    let again = Workspace::new(Files::only(open.files().recorded()));
    assert_eq!(x_after(&again, "run ../other/far.m").unwrap(), [2.0]);
}

#[test]
fn steps_depth_and_memory_are_bounded() {
    let workspace = among(
        "limits",
        &[("again.m", "function y = again(x)\ny = again(x) + again(x);"), ("loop.m", "loop")],
    );
    let deep = format!("x = {}1{};", "([-".repeat(5000), "])".repeat(5000));
    for (code, cause) in [
        ("while 1, end", "20,000,000 steps"),
        ("while 1, try, error('a'), end, end", "20,000,000 steps"),
        ("x = again(1);", "calls itself"),
        ("loop", "calls itself"),
        ("code = 'eval(code)'; eval(code)", "calls itself"),
        ("f = @(g) [[[[[g(g)]]]]]; x = f(f);", "calls itself"),
        ("x = 1; while 1, x = {x}; end", "nested too deeply"),
        ("x = @sin; while 1, x = @(v) x(v); end", "nested too deeply"),
        ("x = 1; while 1, x = {x, x, x, x}; end", "20,000,000 steps"),
        (&deep, "nested too deeply"),
        ("x = zeros(1e9);", "10,000,000 elements"),
        ("x = 1:Inf;", "10,000,000 elements"),
        ("x(1e6, 1e6) = 1;", "10,000,000 elements"),
        ("x = (1:1e5)' + (1:1e5);", "10,000,000 elements"),
        ("x = 'ab'; for i = 1:99, x = [x x]; end", "10,000,000 elements"),
        ("x = ones(3000)*ones(3000);", "20,000,000 steps"),
        ("x = {}; while 1, x{end + 1} = zeros(3000); end", "100,000,000 numbers"),
    ] {
        assert_error(x_after(&workspace, code), &[cause]);
    }
    assert_eq!(x_after(&workspace, &format!("x = 0{};", " + 1".repeat(50_000))).unwrap(), [50_000.0]);
}
