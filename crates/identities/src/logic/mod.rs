//! Formulas about vectors of bits, and Z3 to prove them.

mod bits;
mod graph;
mod solver;

use std::ops::{BitAnd, BitOr, Not};

pub use self::bits::Bits;
use self::graph::{Head, Node, Sort};
pub use self::solver::{Solver, Unproved};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Prop {
    node: Node,
    pub known: Option<bool>,
}

impl Prop {
    pub fn variable(name: &str) -> Self {
        Self { node: Node::new(Head::Free(name.to_owned()), Sort::Truth, Vec::new()), known: None }
    }

    fn of(function: &str, operands: Vec<Node>) -> Self {
        Self { node: Node::new(Head::Builtin(function.to_owned()), Sort::Truth, operands), known: None }
    }

    /// `function` is one of SMT-LIB's.
    pub fn test(function: &str, operands: &[Bits]) -> Self {
        Self::of(function, operands.iter().map(|operand| operand.node).collect())
    }

    pub fn implies(self, conclusion: Self) -> Self {
        !self | conclusion
    }

    pub fn iff(self, other: Self) -> Self {
        self.implies(other) & other.implies(self)
    }

    pub fn all(parts: impl IntoIterator<Item = Self>) -> Self {
        parts.into_iter().fold(true.into(), BitAnd::bitand)
    }

    pub fn choose(self, then: Bits, otherwise: Bits) -> Bits {
        match self.known {
            Some(true) => then,
            Some(false) => otherwise,
            None => Bits::of(
                Head::Builtin("ite".to_owned()),
                then.width,
                vec![self.node, then.node, otherwise.node],
            ),
        }
    }

    /// One if it holds, and else zero.
    pub fn as_bits(self, width: u32) -> Bits {
        self.choose(Bits::number(width, 1), Bits::number(width, 0))
    }
}

impl From<bool> for Prop {
    fn from(holds: bool) -> Self {
        Self { known: Some(holds), ..Self::of(&holds.to_string(), Vec::new()) }
    }
}

impl Not for Prop {
    type Output = Self;

    fn not(self) -> Self {
        self.known.map_or_else(|| Self::of("not", vec![self.node]), |holds| (!holds).into())
    }
}

impl BitAnd for Prop {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        match (self.known, other.known) {
            (Some(false), _) | (_, Some(true)) => self,
            (Some(true), _) | (_, Some(false)) => other,
            _ => Self::of("and", vec![self.node, other.node]),
        }
    }
}

impl BitOr for Prop {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        !(!self & !other)
    }
}
