//! Instructions whose locals and labels have no numbers yet.

use cranelift_entity::packed_option::PackedOption;
use cranelift_entity::{PrimaryMap, entity_impl};
use lockstep_analysis::Block;
use lockstep_il::{Action, IntOp, List, Opaque, Pool, Term, Token, Value, Var, Width};
use lockstep_wasm::lift::{Scope, Try};
use smallvec::SmallVec;
use wasmparser::ValType;

use super::references::BranchOn;

/// A `block`, `loop`, `if` or `try`, or the function's own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Frame(u32);
entity_impl!(Frame);

impl Frame {
    pub const FUNCTION: Self = Self(0);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum FrameKind {
    Function,
    Block,
    Loop,
    If,
    Try(Try),
}

#[derive(Clone, Debug)]
pub(super) struct FrameData {
    pub kind: FrameKind,
    pub results: SmallVec<[ValType; 1]>,
    /// A block that nothing branches to is left out.
    pub is_needed: bool,
    /// For a `try_table`, the label of each clause.
    pub catches: List<Frame>,
}

/// A value that waits on the stack past a cut.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Held(u32);
entity_impl!(Held);

#[derive(Clone, Copy, Debug)]
pub(super) enum Item {
    Get(Var),
    Set(Var),
    Tee(Var),
    Drop,
    Const(Value),
    Int(IntOp, Width),
    /// With the variable that it was assigned to, which has its type.
    Select(Var),
    Opaque(Opaque),
    Action {
        action: Action,
        pops: u16,
        pushes: u16,
    },
    Rethrow(Scope),
    Open(Frame),
    Else,
    /// The legacy clause of the innermost frame at this position.
    Catch(u32),
    /// This many values, which a guarded call or a legacy `catch` has left.
    Arrive(u16),
    Close,
    Br(Frame),
    BrIf(Frame),
    BrOn(BranchOn, Frame),
    BrTable(List<Frame>),
    Return,
    Unreachable,
    /// Where a cut's block starts.
    Mark(Block),
    /// The value on top stays there until it is released.
    Hold(Held),
    Release(Held),
    Nothing,
}

impl Item {
    /// The variable whose local it names.
    pub fn accessed(self) -> Option<Var> {
        if let Self::Get(var) | Self::Set(var) | Self::Tee(var) = self { Some(var) } else { None }
    }

    /// The variable or the constant that it pushes.
    pub fn token(self) -> Option<Token> {
        match self {
            Self::Get(var) => Some(Token::Var(var)),
            Self::Const(value) => Some(Token::Const(value)),
            _ => None,
        }
    }
}

/// What an item was written for.
#[derive(Clone, Copy, Debug)]
pub(super) struct Owner {
    pub block: Block,
    /// `None` for what comes before the block's first term.
    pub term: PackedOption<Term>,
}

/// A whole body, without its last `end`.
#[derive(Default)]
pub(super) struct Structured {
    pub items: Vec<Item>,
    pub frames: PrimaryMap<Frame, FrameData>,
    pub labels: Pool<Frame>,
    /// The variable or the constant that each is the value of.
    pub held: PrimaryMap<Held, Token>,
    /// For each item, if the function is traced.
    pub owners: Vec<Owner>,
    /// Likewise: the position of each `if` and `br_if`, and the arm that a true condition leads to.
    pub tests: Vec<(u32, Block)>,
}

impl Structured {
    /// Puts each of `added` before the item at its position, whose owner it takes, and before those
    /// that are listed for that position earlier.
    pub fn insert(&mut self, mut added: Vec<(usize, Item)>) {
        added.reverse();
        added.sort_by_key(|&(position, _)| position);
        if !self.owners.is_empty() {
            let owners: Vec<_> =
                added.iter().map(|&(position, _)| (position, self.owners[position])).collect();
            insert(&mut self.owners, &owners);
        }
        insert(&mut self.items, &added);
        for (test, _) in &mut self.tests {
            *test += added.partition_point(|&(position, _)| position <= *test as usize) as u32;
        }
    }
}

/// `added` is in the order of its positions.
fn insert<T: Copy>(list: &mut Vec<T>, added: &[(usize, T)]) {
    let mut end = list.len();
    list.extend(added.iter().map(|&(_, element)| element));
    for (earlier, &(position, element)) in added.iter().enumerate().rev() {
        list.copy_within(position..end, position + earlier + 1);
        (list[position + earlier], end) = (element, position);
    }
}

/// The bytes that negating the condition which `items` end with adds.
pub(super) fn negation_cost(items: &[Item]) -> i32 {
    match items.last() {
        Some(Item::Int(IntOp::Eqz, Width::W32)) => -1,
        Some(Item::Int(op, _)) if op.negated().is_some() => 0,
        _ => 1,
    }
}

/// Negates the condition that `items` end with. Its value may change, beyond being true or not.
pub(super) fn negate(items: &mut Vec<Item>) {
    match items.last_mut() {
        Some(Item::Int(IntOp::Eqz, Width::W32)) => _ = items.pop(),
        Some(Item::Int(op, _)) if let Some(negated) = op.negated() => *op = negated,
        _ => items.push(Item::Int(IntOp::Eqz, Width::W32)),
    }
}
