//! The assignments that a path has made since its pair.

use cranelift_entity::SecondaryMap;
use lockstep_il::{Term, Var};
use lockstep_kernel::{Both, Side};

#[derive(Default)]
pub(super) struct Trail {
    latest: Both<SecondaryMap<Var, Option<Term>>>,
    /// What each assignment has displaced.
    log: Vec<(Side, Var, Option<Term>)>,
}

impl Trail {
    pub fn assign(&mut self, side: Side, var: Var, term: Term) {
        self.log.push((side, var, self.latest[side][var].replace(term)));
    }

    pub fn latest(&self, side: Side, var: Var) -> Option<Term> {
        self.latest[side][var]
    }

    pub fn mark(&self) -> usize {
        self.log.len()
    }

    pub fn restore(&mut self, mark: usize) {
        for (side, var, before) in self.log.drain(mark..).rev() {
            self.latest[side][var] = before;
        }
    }
}
