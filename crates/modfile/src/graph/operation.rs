//! The elementary functions, with their values and derivatives.

use std::f64::consts::FRAC_2_SQRT_PI;

use super::{Graph, Slot};

/// A function of two numbers, or from [`Sqrt`](Self::Sqrt) on, of one. A comparison gives 0 or 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the names are those of mathematics")]
pub enum Operation {
    Add,
    Sub,
    Mul,
    Div,
    Power,
    Min,
    Max,
    Less,
    Equal,
    Sqrt,
    Cbrt,
    Exp,
    Ln,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Abs,
    Sign,
    Floor,
    Erf,
    Erfc,
}

use Operation::*;

impl Operation {
    pub(crate) fn named(name: &str) -> Option<Self> {
        Some(match name {
            "min" => Min,
            "max" => Max,
            "sqrt" => Sqrt,
            "cbrt" => Cbrt,
            "exp" => Exp,
            "log" | "ln" => Ln,
            "sin" => Sin,
            "cos" => Cos,
            "tan" => Tan,
            "asin" => Asin,
            "acos" => Acos,
            "atan" => Atan,
            "sinh" => Sinh,
            "cosh" => Cosh,
            "tanh" => Tanh,
            "abs" => Abs,
            "sign" => Sign,
            "floor" => Floor,
            "erf" => Erf,
            "erfc" => Erfc,
            _ => return None,
        })
    }

    pub(crate) fn is_unary(self) -> bool {
        self >= Sqrt
    }

    #[inline]
    pub(crate) fn evaluate(self, a: f64, b: f64) -> f64 {
        match self {
            Add => a + b,
            Sub => a - b,
            Mul => a * b,
            Div => a / b,
            Power => a.powf(b),
            Min | Max | Less | Equal | Sign if a.is_nan() || b.is_nan() => f64::NAN,
            Min => a.min(b),
            Max => a.max(b),
            Less => f64::from(a < b),
            Equal => f64::from(a == b),
            Sqrt => a.sqrt(),
            Cbrt => a.cbrt(),
            Exp => a.exp(),
            Ln => a.ln(),
            Sin => a.sin(),
            Cos => a.cos(),
            Tan => a.tan(),
            Asin => a.asin(),
            Acos => a.acos(),
            Atan => a.atan(),
            Sinh => a.sinh(),
            Cosh => a.cosh(),
            Tanh => a.tanh(),
            Abs => a.abs(),
            Sign => f64::from(a > 0.0) - f64::from(a < 0.0),
            Floor => a.floor(),
            Erf => special::Error::error(a),
            Erfc => special::Error::compl_error(a),
        }
    }

    /// The values of the two [`partial`](Self::partial) derivatives.
    #[inline]
    pub(super) fn slopes(self, a: f64, b: f64, result: f64) -> [f64; 2] {
        let first = match self {
            Add => return [1.0, 1.0],
            Sub => return [1.0, -1.0],
            Mul => return [b, a],
            Div => return [b.recip(), -result / b],
            Power => return [b * a.powf(b - 1.0), if result == 0.0 { 0.0 } else { result * a.ln() }],
            Min => return [f64::from(a < b), f64::from(a >= b)],
            Max => return [f64::from(b < a), f64::from(b >= a)],
            Less | Equal | Sign | Floor => 0.0,
            Sqrt => 0.5 / result,
            Cbrt => (3.0 * result * result).recip(),
            Exp => result,
            Ln => a.recip(),
            Sin => a.cos(),
            Cos => -a.sin(),
            Tan => 1.0 + result * result,
            Asin => (1.0 - a * a).sqrt().recip(),
            Acos => -(1.0 - a * a).sqrt().recip(),
            Atan => (1.0 + a * a).recip(),
            Sinh => a.cosh(),
            Cosh => a.sinh(),
            Tanh => 1.0 - result * result,
            Abs => Sign.evaluate(a, 0.0),
            Erf => FRAC_2_SQRT_PI * (-a * a).exp(),
            Erfc => -FRAC_2_SQRT_PI * (-a * a).exp(),
        };
        [first, 0.0]
    }

    /// The derivative of `result`, which is this operation on `a` and `b`, in one operand. At a
    /// tie, `min` and `max` follow the second.
    pub(super) fn partial(self, g: &mut Graph, [a, b, result]: [Slot; 3], second: bool) -> Slot {
        let one = Graph::ONE;
        match (self, second) {
            (Add, _) | (Sub, false) => one,
            (Sub, true) => Graph::MINUS_ONE,
            (Mul, false) => b,
            (Mul, true) => a,
            (Div, false) => g.apply(Div, one, b),
            (Div, true) => g.chain(result, &[(Div, b), (Mul, Graph::MINUS_ONE)]),
            (Power, false) => {
                let exponent = g.apply(Sub, b, one);
                g.chain(a, &[(Power, exponent), (Mul, b)])
            }
            (Power, true) => g.chain(a, &[(Ln, a), (Mul, result)]),
            (Min | Max, _) => {
                let first = if self == Min { g.apply(Less, a, b) } else { g.apply(Less, b, a) };
                if second { g.apply(Sub, one, first) } else { first }
            }
            (Less | Equal | Sign | Floor, _) => Graph::ZERO,
            (Sqrt | Cbrt, _) => {
                let (degree, power) = if self == Sqrt { (2.0, -1.0) } else { (3.0, -2.0) };
                let steps = [(Power, g.number(power)), (Div, g.number(degree))];
                g.chain(result, &steps)
            }
            (Exp, _) => result,
            (Ln, _) => g.apply(Div, one, a),
            (Sin, _) => g.apply(Cos, a, a),
            (Cos, _) => g.chain(a, &[(Sin, a), (Mul, Graph::MINUS_ONE)]),
            (Tan, _) => g.chain(result, &[(Mul, result), (Add, one)]),
            (Asin | Acos, _) => {
                let root = g.chain(a, &[(Mul, a), (Mul, Graph::MINUS_ONE), (Add, one), (Sqrt, a)]);
                g.apply(Div, if self == Asin { one } else { Graph::MINUS_ONE }, root)
            }
            (Atan, _) => g.chain(a, &[(Mul, a), (Add, one), (Power, Graph::MINUS_ONE)]),
            (Sinh, _) => g.apply(Cosh, a, a),
            (Cosh, _) => g.apply(Sinh, a, a),
            (Tanh, _) => g.chain(result, &[(Mul, result), (Mul, Graph::MINUS_ONE), (Add, one)]),
            (Abs, _) => g.apply(Sign, a, a),
            (Erf | Erfc, _) => {
                let scale = g.number(if self == Erf { FRAC_2_SQRT_PI } else { -FRAC_2_SQRT_PI });
                g.chain(a, &[(Mul, a), (Mul, Graph::MINUS_ONE), (Exp, a), (Mul, scale)])
            }
        }
    }
}
