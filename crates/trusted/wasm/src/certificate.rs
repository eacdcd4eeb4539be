//! What the module rule is given. None of it is trusted.

use cranelift_entity::PrimaryMap;
use lockstep_il::Value;
use lockstep_kernel::Both;

use crate::{ByEntity, Entity, EntityIndex, FuncIdx, GlobalIdx, Space, TableIdx, TypeIdx};

/// A place in a body at which a proof can be cut.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Point {
    /// Before the instruction with this number; in IL, the term with this number. The instructions
    /// of an unfolded callee are counted after those of its call.
    Before(u32),
    /// Where the `try` or `try_table` with this instruction number starts to look for a handler.
    Handler(u32),
}

/// What a call instruction stands for, if that is not just a call of the function that it names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CallSite {
    /// Counted as for a [`Point`].
    pub instruction: u32,
    /// The function that it calls, or on the left a variant of that.
    pub callee: FuncIdx,
    /// For `call_indirect`: the index that it is always given.
    pub slot: Option<u32>,
    /// Whether the callee's body takes the place of the call.
    pub is_unfolded: bool,
}

/// How to lift one side of a pair of bodies.
#[derive(Clone, Debug, Default)]
pub struct Guide {
    pub cuts: Vec<Point>,
    /// In the order of their instructions.
    pub calls: Vec<CallSite>,
}

/// A claim about all code of the left module that runs. No host can reach what it speaks of.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum ModuleFact {
    /// The global always has its first value.
    Constant(GlobalIdx),
    Unread(GlobalIdx),
    /// The table never changes.
    Fixed(TableIdx),
    /// Nothing reads the table but calls of these types.
    CalledOnlyAs(TableIdx, Vec<TypeIdx>),
}

/// What becomes of a parameter of a left function.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Param {
    /// It is the right function's next parameter.
    Kept,
    Dead,
    /// The right function lacks it, and every call passes this value.
    Constant(Value),
}

/// Param and Arg for a pair of functions.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Signature {
    /// The two have the same type, and may be imported, exported or referred to.
    Shared,
    /// The left function is only ever called, so some of its parameters and results may be gone.
    Reduced {
        params: Vec<Param>,
        kept_results: Vec<bool>,
        /// The right function has a parameter for each of these at its end, and is passed them.
        added: Vec<Value>,
    },
}

impl Signature {
    pub fn param(&self, position: usize) -> Param {
        match self {
            Self::Shared => Param::Kept,
            Self::Reduced { params, .. } => params[position],
        }
    }

    pub fn keeps_result(&self, position: usize) -> bool {
        match self {
            Self::Shared => true,
            Self::Reduced { kept_results, .. } => kept_results[position],
        }
    }

    pub fn added(&self) -> &[Value] {
        if let Self::Reduced { added, .. } = self { added } else { &[] }
    }

    pub fn keeps_everything(&self) -> bool {
        match self {
            Self::Shared => true,
            Self::Reduced { params, kept_results, added } => {
                params.iter().all(|&param| param == Param::Kept)
                    && !kept_results.contains(&false)
                    && added.is_empty()
            }
        }
    }
}

/// The proof relation one level up: which entities of two modules are paired.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Correspondence {
    /// The right index of each left entity.
    pub partners: ByEntity<Option<u32>>,
    /// By left function. Says nothing for one with no partner.
    pub signatures: PrimaryMap<FuncIdx, Signature>,
    /// The functions that have further pairs. Each *variant* is numbered after the left module's own
    /// functions, and has a partner and a signature as they do.
    pub variants: Vec<FuncIdx>,
    pub facts: Vec<ModuleFact>,
    /// The function exports that the user had removed.
    pub dropped_exports: Vec<String>,
}

impl Correspondence {
    pub fn partner<I: EntityIndex>(&self, left: I) -> Option<I> {
        Some(left.renumbered((*self.partners.get(left)?)?))
    }

    pub fn pairs(&self, space: Space) -> impl Iterator<Item = Both<Entity>> + '_ {
        let pair = move |(left, right): (u32, &Option<u32>)| {
            Some(Both::new(space.entity(left), space.entity((*right)?)))
        };
        (0..).zip(&self.partners.0[space]).filter_map(pair)
    }

    pub fn function_pairs(&self) -> impl Iterator<Item = Both<FuncIdx>> + '_ {
        let pair = |(left, right): (u32, &Option<u32>)| Some(Both::new(FuncIdx(left), FuncIdx((*right)?)));
        (0..).zip(&self.partners.0[Space::Function]).filter_map(pair)
    }
}
