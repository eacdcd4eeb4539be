//! The statements of the block that is being scheduled, and the values that they give.

use cranelift_entity::entity_impl;
use lockstep_il::{Region, Term, Var, Writes};

/// An assignment or a system call.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Statement(u32);
entity_impl!(Statement);

/// A value that the block assigns.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Definition(u32);
entity_impl!(Definition);

#[derive(Clone, Copy, Default)]
pub(super) struct Effects {
    pub can_fail: bool,
    pub reads: Option<Region>,
    /// `Some` for a system call.
    pub writes: Option<Writes>,
}

impl Effects {
    pub(super) fn must_not_pass(self, other: Self) -> bool {
        self.writes.is_some_and(|writes| {
            let changes = |region| writes == Writes::Everything || writes == Writes::Only(region);
            other.writes.is_some() || other.can_fail || other.reads.is_some_and(changes)
        })
    }
}

#[derive(Clone, Copy)]
pub(super) struct DefinitionData {
    pub var: Var,
    /// The statement that gives only this value, if there is one.
    pub statement: Option<Statement>,
    pub uses: u32,
    /// The uses that have not been written yet.
    pub unwritten: u32,
    pub outlives_block: bool,
}

#[derive(Clone, Copy)]
pub(super) struct StatementData {
    pub term: Term,
    pub effects: Effects,
    /// Where its operands and its definitions start.
    pub first_operand: u32,
    pub first_definition: u32,
    pub pushes: u16,
    /// The nearest earlier statement that is not written yet.
    pub previous: Option<Statement>,
}
