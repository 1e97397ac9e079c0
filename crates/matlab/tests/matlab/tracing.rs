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
fn what_cannot_be_followed_is_unknown() {
    for code in [
        "x = fzero(@(v) v - a, 1);",
        "x = fsolve(@(v, b) v - b, 1, [], a);",
        "x = eval(num2str(a));",
        "x = numel(1:a);",
        "x = sort([a 1]);",
        "x = [a 1; 1 2] \\ [1; 1];",
        "[~, x] = max([1 a]);",
        "x = isequal(a, 4);",
    ] {
        assert_error(traced(code).get("x").cloned().map(Value::known).unwrap(), &["differentiating"]);
    }
}
