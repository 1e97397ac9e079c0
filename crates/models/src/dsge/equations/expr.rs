//! Expressions, built by Rust's operators.

use std::ops::{Add, Div, Mul, Neg, Sub};

use macrobayes_equilibrium::Node;
use macrobayes_modfile::Operation;

use super::Equations;

/// A variable, shock or parameter of some [`Equations`], or a formula of them.
///
/// Expressions combine with each other and with numbers through `+`, `-`, `*` and `/`.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Expr<'a> {
    pub(super) owner: &'a Equations,
    pub(super) node: usize,
}

/// An [`Expr`] or a number.
pub trait Operand: sealed::Sealed {}

impl Operand for f64 {}
impl Operand for Expr<'_> {}

pub(super) mod sealed {
    use super::{Equations, Expr, Node};

    pub trait Sealed {
        /// The place of its node in `equations`.
        fn node_in(self, equations: &Equations) -> usize;
    }

    impl Sealed for f64 {
        fn node_in(self, equations: &Equations) -> usize {
            equations.push(Node::Number(self)).node
        }
    }

    impl Sealed for Expr<'_> {
        fn node_in(self, equations: &Equations) -> usize {
            if std::ptr::eq(self.owner, equations) { self.node } else { equations.push(Node::Foreign).node }
        }
    }
}

impl<'a> Expr<'a> {
    fn apply(self, operation: Operation, other: impl Operand) -> Self {
        self.owner.push(Node::Apply(operation, self.node, other.node_in(self.owner)))
    }

    /// The expression with every variable and shock dated `periods` earlier.
    pub fn lag(self, periods: u16) -> Self {
        self.owner.push(Node::Shift(self.node, -i64::from(periods)))
    }

    /// Today's expectation of the expression `periods` later.
    pub fn lead(self, periods: u16) -> Self {
        self.owner.push(Node::Shift(self.node, periods.into()))
    }

    /// A power.
    pub fn pow(self, exponent: impl Operand) -> Self {
        self.apply(Operation::Power, exponent)
    }

    /// The square root.
    pub fn sqrt(self) -> Self {
        self.apply(Operation::Sqrt, self)
    }

    /// The exponential.
    pub fn exp(self) -> Self {
        self.apply(Operation::Exp, self)
    }

    /// The natural logarithm.
    pub fn ln(self) -> Self {
        self.apply(Operation::Ln, self)
    }

    /// The larger of the two. Only foreseen paths see the kink: an approximation takes the side of the steady state.
    pub fn max(self, other: impl Operand) -> Self {
        self.apply(Operation::Max, other)
    }

    /// The smaller of the two, as [`max`](Self::max) is the larger.
    pub fn min(self, other: impl Operand) -> Self {
        self.apply(Operation::Min, other)
    }
}

impl Neg for Expr<'_> {
    type Output = Self;

    fn neg(self) -> Self {
        -1.0 * self
    }
}

macro_rules! operators {
    ($($operator:ident $method:ident),*) => {$(
        impl<T: Operand> $operator<T> for Expr<'_> {
            type Output = Self;

            fn $method(self, other: T) -> Self {
                self.apply(Operation::$operator, other)
            }
        }

        impl<'a> $operator<Expr<'a>> for f64 {
            type Output = Expr<'a>;

            fn $method(self, other: Expr<'a>) -> Expr<'a> {
                other.owner.push(Node::Number(self)).apply(Operation::$operator, other)
            }
        }
    )*};
}

operators!(Add add, Sub sub, Mul mul, Div div);
