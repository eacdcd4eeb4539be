//! What the passes must know of the form that a program will be written in.

use cranelift_entity::{EntitySet, SecondaryMap};
use lockstep_il::{Fun, Semantics, Value, Var};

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
    /// Functions that no application may bypass.
    pub pinned: EntitySet<Fun>,
    /// Variables that have lost an assignment. Where one is dead, it may not have its old value.
    pub(crate) stale: EntitySet<Var>,
    /// The variables from this one on have no name in a proof after their last read.
    pub first_fleeting: Option<Var>,
}

impl Target {
    pub fn new(form: Form) -> Self {
        let (sorts, anchored, pinned) = (SecondaryMap::new(), EntitySet::new(), EntitySet::new());
        Self { form, sorts, anchored, pinned, stale: EntitySet::new(), first_fleeting: None }
    }

    pub(crate) fn is_fleeting(&self, var: Var) -> bool {
        self.first_fleeting.is_some_and(|first| var >= first)
    }

    pub(crate) fn interchangeable(&self, a: Var, b: Var) -> bool {
        self.sorts[a] == self.sorts[b] && !self.anchored.contains(a) && !self.anchored.contains(b)
    }
}

/// The bytes that bytecode takes to push `value`. Reading a variable takes two.
pub fn encoded_size(value: Value) -> u32 {
    match (value, value.as_int()) {
        (_, Some(number)) => 1 + (65 - (number ^ (number >> 63)).leading_zeros()).div_ceil(7),
        (Value::F32(_), _) => 5,
        _ => 9,
    }
}
