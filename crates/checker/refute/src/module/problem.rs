//! What is asked of the search, and what it finds.

use lockstep_kernel::{Both, Relation};
use lockstep_wasm::{FuncIdx, Module};

/// A place where the proof stopped.
#[derive(Clone, Copy, Debug)]
pub struct Suspect {
    pub function: FuncIdx,
    pub offset: u64,
}

pub struct Problem<'a> {
    pub modules: Both<&'a Module<'a>>,
    pub relation: Relation,
    /// The left side's exports that the right may lack.
    pub dropped_exports: &'a [String],
    pub suspects: Both<Vec<Suspect>>,
    /// Multiplies the budget.
    pub effort: u32,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Counterexample {
    /// What the host does, and what both sides do alike. Empty for a difference in the interfaces.
    pub steps: Vec<String>,
    /// What each side does then.
    pub behaviours: Both<String>,
}

/// The engine's reason for not running a module.
#[derive(Debug)]
pub struct Unsupported(pub String);
