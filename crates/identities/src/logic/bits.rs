//! Vectors of bits. Operators on constants are folded, which is how the interpreter computes.

use std::ops::{Add, BitAnd, BitOr, BitXor, Div, Mul, Neg, Not, Rem, Shl, Shr, Sub};

use super::Prop;
use super::graph::{Head, Node, Sort};

/// It has fewer than 128 bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Bits {
    pub(super) node: Node,
    pub width: u32,
    pub known: Option<u128>,
}

fn nodes(operands: &[Bits]) -> Vec<Node> {
    operands.iter().map(|operand| operand.node).collect()
}

impl Bits {
    pub(super) fn of(head: Head, width: u32, operands: Vec<Node>) -> Self {
        Self { node: Node::new(head, Sort::Bits(width), operands), width, known: None }
    }

    /// The lowest bits of `number`.
    pub fn number(width: u32, number: i128) -> Self {
        let number = number as u128 & ((1 << width) - 1);
        Self { known: Some(number), ..Self::builtin(&format!("(_ bv{number} {width})"), width, &[]) }
    }

    /// A constant of the same width.
    pub fn like(self, number: i128) -> Self {
        Self::number(self.width, number)
    }

    /// A variable, or a function of which nothing is known.
    pub fn free(name: &str, width: u32, operands: &[Self]) -> Self {
        Self::of(Head::Free(name.to_owned()), width, nodes(operands))
    }

    /// `function` is one of SMT-LIB's.
    pub fn builtin(function: &str, width: u32, operands: &[Self]) -> Self {
        Self::of(Head::Builtin(function.to_owned()), width, nodes(operands))
    }

    /// As [`Self::builtin`], for a function that gives a float, which only others of SMT-LIB's can take.
    pub fn float(function: &str, operands: &[Self]) -> Self {
        let node = Node::new(Head::Builtin(function.to_owned()), Sort::Float, nodes(operands));
        Self { node, width: operands[0].width, known: None }
    }

    pub fn signed(self) -> Option<i128> {
        self.known.map(|number| (number << (128 - self.width)) as i128 >> (128 - self.width))
    }

    fn binary(self, function: &'static str, other: Self, fold: fn(u128, u128) -> Option<u128>) -> Self {
        assert_eq!(self.width, other.width, "{function}");
        let is_costly = ["bvmul", "bvudiv", "bvurem", "bvsdiv", "bvsrem"].contains(&function);
        match (self.known, other.known) {
            (Some(a), Some(b)) if let Some(result) = fold(a, b) => self.like(result as i128),
            (_, None) if is_costly => Self::of(Head::Costly(function), self.width, nodes(&[self, other])),
            _ => Self::builtin(function, self.width, &[self, other]),
        }
    }

    pub fn signed_quotient(self, divisor: Self) -> Self {
        self.binary("bvsdiv", divisor, |_, _| None)
    }

    pub fn signed_remainder(self, divisor: Self) -> Self {
        self.binary("bvsrem", divisor, |_, _| None)
    }

    pub fn signed_shift(self, count: Self) -> Self {
        match count.known.map(|count| count.min((self.width - 1).into()) as u32) {
            Some(count) => self.slice(count, self.width - count).sign_extended(self.width),
            None => Self::builtin("bvashr", self.width, &[self, count]),
        }
    }

    /// `width` bits, from the bit `first` up.
    pub fn slice(self, first: u32, width: u32) -> Self {
        match self.known {
            _ if width == self.width => self,
            Some(number) => Self::number(width, (number >> first) as i128),
            None => Self::builtin(&format!("(_ extract {} {first})", first + width - 1), width, &[self]),
        }
    }

    /// Cut down, or filled with zeros.
    pub fn resized(self, width: u32) -> Self {
        if width <= self.width {
            self.slice(0, width)
        } else {
            self.under(Self::number(width - self.width, 0))
        }
    }

    pub fn sign_extended(self, width: u32) -> Self {
        match self.signed() {
            _ if width == self.width => self,
            Some(number) => Self::number(width, number),
            None => Self::builtin(&format!("(_ sign_extend {})", width - self.width), width, &[self]),
        }
    }

    pub fn under(self, high: Self) -> Self {
        match self.known.zip(high.known) {
            Some((low, top)) => Self::number(self.width + high.width, (top << self.width | low) as i128),
            None => Self::builtin("concat", self.width + high.width, &[high, self]),
        }
    }

    pub fn equals(self, other: Self) -> Prop {
        assert_eq!(self.width, other.width);
        match self.known.zip(other.known) {
            None if self != other => Prop::test("=", &[self, other]),
            _ => (self == other).into(),
        }
    }

    pub fn is(self, number: i128) -> Prop {
        self.equals(self.like(number))
    }

    pub fn below(self, other: Self) -> Prop {
        self.known
            .zip(other.known)
            .map_or_else(|| Prop::test("bvult", &[self, other]), |(a, b)| (a < b).into())
    }

    pub fn at_most(self, other: Self) -> Prop {
        !other.below(self)
    }

    pub fn signed_below(self, other: Self) -> Prop {
        self.signed()
            .zip(other.signed())
            .map_or_else(|| Prop::test("bvslt", &[self, other]), |(a, b)| (a < b).into())
    }

    pub fn bit(self, position: u32) -> Prop {
        self.slice(position, 1).is(1)
    }

    fn zeros_before(self, position: impl Fn(u32) -> u32) -> Self {
        let none = self.like(self.width.into());
        (0..self.width)
            .rev()
            .fold(none, |more, count| self.bit(position(count)).choose(self.like(count.into()), more))
    }

    pub fn leading_zeros(self) -> Self {
        self.zeros_before(|count| self.width - 1 - count)
    }

    pub fn trailing_zeros(self) -> Self {
        self.zeros_before(|count| count)
    }

    pub fn count_ones(self) -> Self {
        let enough = self.width.ilog2() + 1;
        let ones = (0..self.width).map(|position| self.slice(position, 1).resized(enough));
        ones.fold(Self::number(enough, 0), Add::add).resized(self.width)
    }
}

macro_rules! operators {
    ($($name:ident $method:ident $function:literal $fold:expr;)*) => {$(
        impl $name for Bits {
            type Output = Self;

            fn $method(self, other: Self) -> Self {
                self.binary($function, other, $fold)
            }
        }
    )*};
}

operators! {
    Add add "bvadd" u128::checked_add;
    Sub sub "bvsub" |a, b| Some(a.wrapping_sub(b));
    Mul mul "bvmul" |a, b| Some(a.wrapping_mul(b));
    Div div "bvudiv" u128::checked_div;
    Rem rem "bvurem" u128::checked_rem;
    BitAnd bitand "bvand" |a, b| Some(a & b);
    BitOr bitor "bvor" |a, b| Some(a | b);
    BitXor bitxor "bvxor" |a, b| Some(a ^ b);
    Shl shl "bvshl" |a, count| Some(a << count.min(127));
    Shr shr "bvlshr" |a, count| Some(a >> count.min(127));
}

impl Not for Bits {
    type Output = Self;

    fn not(self) -> Self {
        self ^ self.like(-1)
    }
}

impl Neg for Bits {
    type Output = Self;

    fn neg(self) -> Self {
        self.like(0) - self
    }
}
