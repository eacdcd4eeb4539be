//! The rules, and a way to watch the kernel apply them.

use std::fmt;

use lockstep_il::Term;

use crate::{Both, PairId, Side};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rule {
    /// Starts on a pair, or with `None` on the roots.
    Extension(Option<PairId>),
    SimLetOp(Side),
    SimExpansionClosed(Side),
    IfElimination(Side),
    /// Splits on this side's conditional.
    SimCond(Side),
    SimLetCall,
    StoreElimination(Side),
    Application(PairId),
    BisimTerm,
    SimError,
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Extension(_) => "Extension",
            Self::SimLetOp(_) => "Sim-Let-Op",
            Self::SimExpansionClosed(_) => "Sim-Expansion-Closed",
            Self::IfElimination(_) => "If-Elimination",
            Self::SimCond(_) => "Sim-Cond",
            Self::SimLetCall => "Sim-Let-Call",
            Self::StoreElimination(_) => "Store-Elimination",
            Self::Application(_) => "Application",
            Self::BisimTerm => "Bisim-Term",
            Self::SimError => "Sim-Error",
        })
    }
}

/// Sees a derivation, depth first. It cannot influence the verdict.
pub trait Observer {
    /// `rule` was applied to the terms `at`, under `depth` case splits.
    fn applied(&mut self, rule: Rule, at: Both<Term>, depth: u32);
    /// The latest [`Rule::Extension`] has failed, and starts again.
    fn retracted(&mut self) {}
}

/// The observer that costs nothing.
pub struct Unobserved;

impl Observer for Unobserved {
    fn applied(&mut self, _: Rule, _: Both<Term>, _: u32) {}
}
