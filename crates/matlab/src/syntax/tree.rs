//! Parsed code. Chains of operators are flat, so that the depth of a tree is that of its brackets.

use std::sync::Arc;

use crate::{Place, Value};

pub(crate) type Name = Arc<str>;

/// Parsed code: statements, and the functions that follow them.
#[derive(Debug, Default)]
pub struct Script {
    pub(crate) body: Vec<Statement>,
    pub(crate) functions: Vec<Function>,
}

#[derive(Debug)]
pub(crate) struct Function {
    pub(crate) name: Name,
    pub(crate) inputs: Vec<Name>,
    pub(crate) outputs: Vec<Name>,
    pub(crate) body: Vec<Statement>,
}

#[derive(Debug)]
pub(crate) struct Statement {
    /// None in the library and in `eval`, whose faults are their caller's.
    pub(crate) place: Option<Place>,
    pub(crate) action: Action,
}

#[derive(Debug)]
pub(crate) enum Action {
    Evaluate(Expression),
    /// A target named `~` drops its value.
    Assign(Vec<Target>, Expression),
    If(Vec<(Expression, Vec<Statement>)>, Vec<Statement>),
    Switch(Expression, Vec<(Expression, Vec<Statement>)>, Vec<Statement>),
    For(Name, Expression, Vec<Statement>),
    While(Expression, Vec<Statement>),
    Try(Vec<Statement>, Option<Name>, Vec<Statement>),
    Global(Vec<Name>),
    Jump(Flow),
}

/// Where to go after a statement.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Flow {
    Next,
    Break,
    Continue,
    Return,
}

#[derive(Debug)]
pub(crate) struct Target {
    pub(crate) name: Name,
    pub(crate) suffixes: Vec<Suffix>,
}

#[derive(Debug)]
pub(crate) enum Expression {
    Constant(Value),
    /// A variable or a function, with any indices, arguments and fields.
    Reference(Name, Vec<Suffix>),
    /// Indices of what is no name, which Octave allows.
    Indexed(Box<Expression>, Vec<Suffix>),
    End,
    Negative(Box<Expression>),
    Not(Box<Expression>),
    /// Applied from the left. A transpose ignores its operand.
    Chain(Box<Expression>, Vec<(Operator, Expression)>),
    /// The first value, any step, and the last.
    Range(Vec<Expression>),
    Matrix(Vec<Vec<Expression>>),
    Cell(Vec<Vec<Expression>>),
    Handle(Name),
    Lambda(Arc<Lambda>),
}

#[derive(Debug)]
pub(crate) enum Suffix {
    Parentheses(Vec<Expression>),
    Braces(Vec<Expression>),
    Field(Name),
    NamedField(Expression),
}

#[derive(Debug)]
pub(crate) struct Lambda {
    pub(crate) inputs: Vec<Name>,
    pub(crate) body: Expression,
    /// Those in its body, any of which may be a variable to capture.
    pub(crate) names: Vec<Name>,
}

/// What a function handle calls.
#[derive(Debug)]
pub struct Handle {
    pub(crate) code: Code,
    /// The file whose functions it sees.
    pub(crate) home: Option<Arc<Script>>,
}

#[derive(Debug)]
pub(crate) enum Code {
    Named(Name),
    Anonymous(Arc<Lambda>, Vec<(Name, Value)>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operator {
    OrElse,
    AndThen,
    Or,
    And,
    Less,
    AtMost,
    Greater,
    AtLeast,
    Equal,
    Unequal,
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Min,
    Max,
    MatrixProduct,
    RightDivision,
    LeftDivision,
    MatrixPower,
    Transpose,
}

impl Expression {
    /// Calls `visit` with every name of a variable or a function.
    pub(crate) fn names(&self, visit: &mut dyn FnMut(&Name)) {
        match self {
            Self::Reference(name, suffixes) => {
                visit(name);
                suffixes.iter().for_each(|suffix| suffix.names(visit));
            }
            Self::Indexed(inside, suffixes) => {
                inside.names(visit);
                suffixes.iter().for_each(|suffix| suffix.names(visit));
            }
            Self::Negative(inside) | Self::Not(inside) => inside.names(visit),
            Self::Chain(first, rest) => {
                first.names(visit);
                rest.iter().for_each(|(_, operand)| operand.names(visit));
            }
            Self::Range(parts) => parts.iter().for_each(|part| part.names(visit)),
            Self::Matrix(rows) | Self::Cell(rows) => rows.iter().flatten().for_each(|item| item.names(visit)),
            Self::Handle(name) => visit(name),
            Self::Lambda(lambda) => lambda.names.iter().for_each(visit),
            Self::Constant(_) | Self::End => {}
        }
    }
}

impl Suffix {
    fn names(&self, visit: &mut dyn FnMut(&Name)) {
        match self {
            Self::Parentheses(items) | Self::Braces(items) => items.iter().for_each(|item| item.names(visit)),
            Self::NamedField(name) => name.names(visit),
            Self::Field(_) => {}
        }
    }
}

impl Action {
    /// Its own expressions, and the blocks inside it.
    pub(crate) fn parts(&self) -> (Vec<&Expression>, Vec<&[Statement]>) {
        match self {
            Self::Evaluate(value) | Self::Assign(_, value) => (vec![value], Vec::new()),
            Self::If(branches, otherwise) | Self::Switch(_, branches, otherwise) => {
                let subject = if let Self::Switch(subject, ..) = self { Some(subject) } else { None };
                let blocks = branches.iter().map(|(_, block)| &block[..]).chain([&otherwise[..]]);
                (branches.iter().map(|(test, _)| test).chain(subject).collect(), blocks.collect())
            }
            Self::For(_, value, body) | Self::While(value, body) => (vec![value], vec![body]),
            Self::Try(body, _, rescue) => (Vec::new(), vec![body, rescue]),
            Self::Global(_) | Self::Jump(_) => (Vec::new(), Vec::new()),
        }
    }
}
