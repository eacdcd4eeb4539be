//! Why the kernel said no.

use std::fmt;

use lockstep_il::Term;

use crate::{Both, Equality, Rule, Side};

/// The rule that could not be applied to the terms `at`, and its missing premise.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rejection {
    pub rule: Rule,
    pub at: Both<Term>,
    pub reason: Reason,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason {
    /// The proof relation names a term or a variable that the programs lack, or has a pair or a twin twice.
    Malformed,
    /// The two sides do different kinds of thing: call the system, return, or get stuck.
    DifferentBehaviour,
    DifferentActions,
    /// The arguments at this position are not known to be equal.
    DifferentArguments(usize),
    /// The results at this position are not known to be equal.
    DifferentResults(usize),
    /// Only this side has evaluated an expression that can fail.
    MayFailAlone(Side),
    EqualityFails(Equality),
    /// The pair would be assumed in its own proof without a step on this side.
    NoProgress(Side),
    /// The paths are too long or too many: a loop or a join has no pair.
    OutOfBudget,
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Malformed => f.write_str(
                "the certificate names a place or a variable that does not exist, or repeats a pair",
            ),
            Self::DifferentBehaviour => f.write_str("the two sides do not both make a call, return or trap"),
            Self::DifferentActions => f.write_str("the two sides make different calls"),
            Self::DifferentArguments(position) => write!(f, "argument {} may differ", position + 1),
            Self::DifferentResults(position) => write!(f, "result {} may differ", position + 1),
            Self::MayFailAlone(side) => {
                write!(f, "the {} side may trap where the other does not", side.name())
            }
            Self::EqualityFails(_) => f.write_str("an equality of the proof relation may not hold"),
            Self::NoProgress(side) => {
                write!(f, "the {} side does not move while the other loops", side.name())
            }
            Self::OutOfBudget => f.write_str("a loop or a join has no pair, and unfolding it does not end"),
        }
    }
}

impl fmt::Display for Rejection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.rule, self.reason)
    }
}

impl std::error::Error for Rejection {}
