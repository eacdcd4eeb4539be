//! What the optimiser is asked to do to a module's code.

use lockstep_kernel::Relation;
use lockstep_passes::Pass;

#[derive(Clone, Debug)]
pub struct Goals {
    pub passes: Vec<Pass>,
    pub relation: Relation,
}

impl Goals {
    pub fn runs(&self, pass: Pass) -> bool {
        self.passes.contains(&pass)
    }

    /// Whether the passes change nothing in a function that has no dead code.
    pub(crate) fn only_removes(&self) -> bool {
        self.passes.iter().all(|pass| matches!(pass, Pass::Uce | Pass::Dve | Pass::Link))
    }
}
