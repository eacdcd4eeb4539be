//! What the kernel is given. None of it is trusted.

use std::fmt;
use std::ops::{Index, IndexMut};

use cranelift_entity::{PrimaryMap, entity_impl};
use lockstep_il::{Term, Value, Var};

/// What is proved of two programs. It displays as `bisim` or `sim`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Relation {
    /// The same system calls, result, divergence and traps.
    #[default]
    Bisim,
    /// As `Bisim` until the left program is stuck; from there the right may do anything.
    Sim,
}

impl fmt::Display for Relation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if *self == Self::Bisim { "bisim" } else { "sim" })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Side {
    Left,
    Right,
}

impl Side {
    pub const BOTH: [Self; 2] = [Self::Left, Self::Right];

    pub fn other(self) -> Self {
        match self {
            Self::Left => Self::Right,
            Self::Right => Self::Left,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Left => "left",
            Self::Right => "right",
        }
    }
}

/// One of something for each side.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Both<T> {
    pub left: T,
    pub right: T,
}

impl<T> Both<T> {
    pub fn new(left: T, right: T) -> Self {
        Self { left, right }
    }

    pub fn from_fn(mut make: impl FnMut(Side) -> T) -> Self {
        Self::new(make(Side::Left), make(Side::Right))
    }

    /// Stops at the left side's error.
    pub fn try_from_fn<E>(mut make: impl FnMut(Side) -> Result<T, E>) -> Result<Self, E> {
        Ok(Self::new(make(Side::Left)?, make(Side::Right)?))
    }

    pub fn as_ref(&self) -> Both<&T> {
        Both::new(&self.left, &self.right)
    }
}

impl<T> Index<Side> for Both<T> {
    type Output = T;

    fn index(&self, side: Side) -> &T {
        match side {
            Side::Left => &self.left,
            Side::Right => &self.right,
        }
    }
}

impl<T> IndexMut<Side> for Both<T> {
    fn index_mut(&mut self, side: Side) -> &mut T {
        match side {
            Side::Left => &mut self.left,
            Side::Right => &mut self.right,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operand {
    Var(Side, Var),
    Const(Value),
    /// Any value that is true, or one that is false. Of a comparison, that states a range.
    Truth(bool),
    /// What the expression of this term gives if it is evaluated now, which does not fail.
    Value(Side, Term),
    /// Any value with no bit set outside this mask. Whoever makes the claim sees to it that the variable
    /// is an integer of the mask's width.
    Within(Value),
}

/// `var`, on `side`, has the value of `equals`.
///
/// Assuming one overwrites what was known of `var`. So to say that several variables are equal,
/// equate each with the same constant, or with the same one of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Equality {
    pub side: Side,
    pub var: Var,
    pub equals: Operand,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct PairId(u32);
entity_impl!(PairId);

/// Two terms that are related whenever `equalities` hold.
///
/// For two functions, `terms` are their bodies: the paper's Idx, with `equalities` as Param and
/// Arg. Any other term may stand for a function that one side has lost by inlining.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pair {
    pub terms: Both<Term>,
    /// A side that stays where it is until the other can go no further alone.
    pub held: Option<Side>,
    pub equalities: Vec<Equality>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ProofRelation {
    pub pairs: PrimaryMap<PairId, Pair>,
    /// *Twins*: a variable of each side that are equal at every pair. No variable has two twins.
    pub frame: Vec<Both<Var>>,
}

impl FromIterator<Pair> for ProofRelation {
    fn from_iter<I: IntoIterator<Item = Pair>>(pairs: I) -> Self {
        Self { pairs: pairs.into_iter().collect(), frame: Vec::new() }
    }
}
