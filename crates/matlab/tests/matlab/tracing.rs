use macrobayes_matlab::{Guard, Operand, Step, Trace, Value, Workspace};
use macrobayes_testing::assert_error;

fn traced(code: &str) -> Workspace {
    let (mut workspace, mut trace) = (Workspace::default(), Trace::default());
    workspace.set("a", trace.input(4.0).into());
    workspace.replace_trace(Some(trace));
    workspace.run_text(code).unwrap();
    workspace
}

#[test]
fn arithmetic_is_followed_through_containers_and_branches() {
    let mut workspace =
        traced("s.v = [0; a]; c = {s}; eval('b = c{1}.v(end);'); if b < 5, x = sqrt(b) + 2*3; end");
    let (x, trace) = (workspace.get("x").unwrap().number().unwrap(), workspace.replace_trace(None).unwrap());
    let (input, constant) = (Operand::Step(0), Operand::Constant);
    let steps = [
        Step::Input,
        Step::Apply("sqrt", input, constant(0.0)),
        Step::Apply("+", Operand::Step(1), constant(6.0)),
    ];
    assert_eq!((trace.steps(), trace.operand(x), trace.value(x)), (&steps[..], Operand::Step(2), 8.0));
    assert_eq!(trace.guards(), [Guard { is_equality: false, sides: [input, constant(5.0)], outcome: true }]);
}

#[test]
fn a_traced_system_has_the_plain_solution() {
    let code = "x = [0 a 1; 1 2 a; a*a 1 3] \\ [1 a; 2 0; a 5];";
    let mut workspace = traced(code);
    let (trace, x) = (workspace.replace_trace(None).unwrap(), workspace.get("x").unwrap().numbers().unwrap());
    let plain = crate::x_after(&Workspace::default(), &format!("a = 4; {code}")).unwrap();
    assert_eq!(x.shape(), (3, 2));
    assert!(x.items().iter().zip(plain).all(|(&traced, plain)| (trace.value(traced) - plain).abs() < 1e-14));
}

#[test]
fn what_cannot_be_followed_is_unknown() {
    for code in [
        "x = fzero(@(v) v - a, 1);",
        "x = fsolve(@(v, b) v - b, 1, [], a);",
        "x = eval(num2str(a));",
        "x = numel(1:a);",
        "x = sort([a 1]);",
        "x = [a; 1] \\ [1; 1];",
        "[~, x] = max([1 a]);",
        "x = isequal(a, 4);",
    ] {
        assert_error(traced(code).get("x").cloned().map(Value::known).unwrap(), &["differentiating"]);
    }
}
