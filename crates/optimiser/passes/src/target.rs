//! What the passes must know of the form that a program will be written in.

use cranelift_entity::{EntityRef, EntitySet, SecondaryMap};
use lockstep_analysis::{Accesses, Flow, Liveness};
use lockstep_il::{Action, Fun, Key, Program, Semantics, Term, Value, Var};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// Scopes must stay lexical, and a constant costs no more than a variable.
    Text(Semantics),
    /// Only the flow of control matters, and each byte counts.
    Bytecode,
}

/// A variable's type. One variable stands in for another only within a sort.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Sort(pub u32);

#[derive(Clone, Debug)]
pub struct Target {
    pub form: Form,
    pub sorts: SecondaryMap<Var, Sort>,
    /// Variables whose assignments and reads all stay, because validation depends on them.
    pub anchored: EntitySet<Var>,
    /// The variables of the proof's frame, in ascending order. They count as live everywhere, so no list has them.
    pub framed: Vec<Var>,
    /// Functions that no application may bypass.
    pub pinned: EntitySet<Fun>,
    /// Functions within a `try` or a handler.
    pub guarded: EntitySet<Fun>,
    /// The system calls after which the rest of the block is not written: throws and tail calls.
    pub leaving: EntitySet<Action>,
    /// The functions that stand for the equal ends of several blocks.
    pub shared: EntitySet<Fun>,
    /// The functions that jumps reach past a state machine's switch. Each keeps a pair at a place of
    /// its own, or else the kernel could take one arrival at the switch for the next.
    pub states: EntitySet<Fun>,
    /// The variables whose assignments at a join were copied to the jumps that go past it.
    pub copied: EntitySet<Var>,
    /// For a term that a pass has made to move another, or a part of it: that one.
    pub stands_for: SecondaryMap<Term, Option<Term>>,
    /// For a function that a pass has made: the one that it must be written just before.
    pub placed_before: SecondaryMap<Fun, Option<Fun>>,
    /// Variables that have lost an assignment. Where one is dead, it may not have its old value.
    pub(crate) stale: EntitySet<Var>,
    /// The variables from this one on have no name in a proof after their last read.
    pub first_fleeting: Option<Var>,
    /// The value of an opaque operator on constants, where the kernel knows it too.
    pub fold: fn(Key, &[Value]) -> Option<Value>,
}

impl Target {
    pub fn new(form: Form) -> Self {
        let (sorts, anchored, pinned) = (SecondaryMap::new(), EntitySet::new(), EntitySet::new());
        let (guarded, placed_before) = (EntitySet::new(), SecondaryMap::new());
        Self {
            form,
            sorts,
            anchored,
            framed: Vec::new(),
            pinned,
            guarded,
            leaving: EntitySet::new(),
            shared: EntitySet::new(),
            states: EntitySet::new(),
            stands_for: SecondaryMap::new(),
            copied: EntitySet::new(),
            placed_before,
            stale: EntitySet::new(),
            first_fleeting: None,
            fold: |_, _| None,
        }
    }

    pub fn liveness(&self, program: &Program, flow: &Flow) -> Liveness {
        Liveness::of(program, flow, &Accesses::of(program, flow), &self.framed)
    }

    /// Whether no exception handler bears on the function.
    #[inline]
    pub(crate) fn is_plain(&self, fun: Fun) -> bool {
        !self.pinned.contains(fun) && !self.guarded.contains(fun)
    }

    /// As [`Self::is_plain`], for each block.
    pub fn plain_blocks(&self, flow: &Flow) -> Vec<bool> {
        let mut is_plain = vec![true; flow.block_count()];
        if self.pinned.is_empty() && self.guarded.is_empty() {
            return is_plain;
        }
        for block in flow.blocks().skip(1) {
            let inherited = || is_plain[flow.predecessors(block)[0].index()];
            is_plain[block.index()] = flow.fun(block).map_or_else(inherited, |fun| self.is_plain(fun));
        }
        is_plain
    }

    /// Whether all uses of the variable must keep one name.
    #[inline]
    pub(crate) fn is_whole(&self, var: Var) -> bool {
        self.anchored.contains(var) || self.framed.binary_search(&var).is_ok()
    }

    #[inline]
    pub(crate) fn is_fleeting(&self, var: Var) -> bool {
        self.first_fleeting.is_some_and(|first| var >= first)
    }

    #[inline]
    pub(crate) fn interchangeable(&self, a: Var, b: Var) -> bool {
        self.sorts[a] == self.sorts[b] && !self.anchored.contains(a) && !self.anchored.contains(b)
    }
}

/// The bytes that bytecode takes to push `value`. Reading a variable takes two.
#[inline]
pub fn encoded_size(value: Value) -> u32 {
    match (value, value.as_int()) {
        (_, Some(number)) => 1 + (65 - (number ^ (number >> 63)).leading_zeros()).div_ceil(7),
        (Value::F32(_), _) => 5,
        _ => 9,
    }
}
