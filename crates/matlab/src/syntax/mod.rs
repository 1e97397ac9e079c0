//! From text to statements.

mod expression;
mod line;
mod scanner;
mod statement;
mod tree;

pub use line::logical_line;
pub use tree::Script;
pub(crate) use tree::*;
