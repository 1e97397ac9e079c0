//! Bounds that keep any input from exhausting the stack, the memory or the user's patience.

/// Parentheses, operators, macro blocks or macro calls inside each other.
pub(crate) const NESTING: usize = 100;
pub(crate) const INCLUDE_DEPTH: usize = 20;
/// Bytes in one file, and in the text after macro expansion.
pub(crate) const TEXT: usize = 16 << 20;
/// Lines, operations and array elements that the macro processor handles.
pub(crate) const MACRO_STEPS: usize = 5_000_000;
/// Variables with one for each further lead and lag; also shocks.
pub(crate) const VARIABLES: usize = 2000;
pub(crate) const PARAMETERS: usize = 20_000;
pub(crate) const OFFSET: i64 = 1000;
/// Nodes of the expression graph that are made or visited.
pub(crate) const GRAPH_STEPS: usize = 10_000_000;
pub(crate) const RESTRICTIONS: usize = 10_000;
/// Those that a file finds before its computation, and the steps of a homotopy between two of them.
pub(crate) const STEADY_STATES: usize = 1000;
pub(crate) const HOMOTOPY_STEPS: usize = 10_000;
/// Those that a run of a file computes, also in its loops.
pub(crate) const COMMANDS: usize = 1000;
pub(crate) const DATED_SHOCKS: usize = 100_000;
pub(crate) const PERIODS: usize = 1_000_000;
pub(crate) const NOTES: usize = 200;
