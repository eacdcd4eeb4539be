//! What the module rule is given. None of it is trusted.

use cranelift_entity::PrimaryMap;
use lockstep_il::Value;
use lockstep_kernel::Both;

use crate::{ByEntity, Entity, EntityIndex, FuncIdx, Space};

/// A place in a body at which a proof can be cut.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Point {
    /// Before the instruction with this number in its body; in IL, the term with this number.
    Before(u32),
    /// Where the `try` or `try_table` with this instruction number starts to look for a handler.
    Handler(u32),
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
    Reduced { params: Vec<Param>, kept_results: Vec<bool> },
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

    pub fn keeps_everything(&self) -> bool {
        match self {
            Self::Shared => true,
            Self::Reduced { params, kept_results } => {
                params.iter().all(|&param| param == Param::Kept) && !kept_results.contains(&false)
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
