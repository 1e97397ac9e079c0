//! Bounds that keep any code from exhausting the stack, the memory or the user's patience.

/// Brackets, blocks, or cells and structs inside each other.
pub(crate) const NESTING: usize = 50;
/// Calls of functions, scripts and `eval` inside each other.
pub(crate) const CALLS: usize = 40;
/// All of those together, while code runs.
pub(crate) const LEVELS: usize = 250;
/// Of one array.
pub(crate) const ELEMENTS: usize = 10_000_000;
/// Statements and operations.
pub(crate) const STEPS: usize = 20_000_000;
/// The numbers that all steps together make, which bounds the memory too.
pub(crate) const NUMBERS: usize = 100_000_000;
/// Bytes of a file, and of what a MAT-file unpacks to.
pub(crate) const FILE: usize = 1 << 28;
/// Bytes of code in one file or `eval`.
pub(crate) const CODE: usize = 64 << 20;
/// Operations that a trace records.
pub(crate) const TRACE: usize = 200_000;
pub(crate) const NOTES: usize = 100;
