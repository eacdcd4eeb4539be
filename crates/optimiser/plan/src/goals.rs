//! What the optimiser is asked to do to a module's code.

use lockstep_kernel::Relation;
use lockstep_passes::{Level, Pass};

#[derive(Clone, Debug)]
pub struct Goals {
    pub passes: Vec<Pass>,
    /// Decides what pays.
    pub level: Level,
    pub relation: Relation,
    /// Patterns of the names of functions that are never inlined.
    pub no_inline: Vec<String>,
    /// Whether one piece of code may stand for several places of the input.
    pub shares_code: bool,
}

impl Goals {
    /// All of `level`'s passes.
    pub fn new(level: Level, relation: Relation) -> Self {
        Self { passes: Pass::of_level(level), level, relation, no_inline: Vec::new(), shares_code: true }
    }

    pub fn runs(&self, pass: Pass) -> bool {
        self.passes.contains(&pass)
    }

    /// Whether the plan needs to know of each call, and of what each function uses.
    pub(crate) fn looks_across_calls(&self) -> bool {
        [Pass::Globals, Pass::Tables, Pass::Inline, Pass::Specialize].into_iter().any(|pass| self.runs(pass))
    }

    /// Whether the passes change nothing in a function that has no dead code.
    pub(crate) fn only_removes(&self) -> bool {
        self.passes.iter().all(|pass| matches!(pass, Pass::Uce | Pass::Dve | Pass::Link))
    }
}
